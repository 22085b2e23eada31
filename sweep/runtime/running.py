"""Run a study, from its plan to its cube."""

import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sweep.blocks.computing import BlockComputer
from sweep.blocks.devices import check_device_name, find_device
from sweep.cube import folder
from sweep.cube.identity import open_cube
from sweep.cube.memory import MemoryCube
from sweep.cube.store import ZarrCube
from sweep.errors import InputError
from sweep.plan.plan import Plan, doubts, make_plan
from sweep.plan.status import Status
from sweep.runtime import in_process
from sweep.runtime.job import Job, count_statuses, do_block
from sweep.runtime.progress import progress_bar
from sweep.study.schema import Study, to_json
from sweep.wording import counted

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(
    study: Study,
    path: str | os.PathLike[str] | None = None,
    *,
    client: "Client | None" = None,
    device: str = "auto",
    overwrite: bool = False,
    progress: bool = False,
) -> "xr.Dataset":
    """Compute a study's cube.

    Args:
        study: from `sweep.load` or `sweep.Study`.
        path: a folder for a Zarr cube, which is returned lazily. A cube of the same study
            there is finished. Without a path, the cube is kept in memory.
        client: a Dask client whose workers compute and write the blocks.
        device: "auto" (a GPU if JAX finds one), "cpu" or "gpu".
        overwrite: replace the cube at `path`. Nothing but a cube is ever replaced.
        progress: show points a second and the time left, on stderr.

    Raises:
        InputError: before any work, if the study cannot be run as asked.
    """
    if not isinstance(study, Study):
        raise InputError(
            f"expected a Study, found {type(study).__name__}. Make one with sweep.load(path) "
            "or sweep.Study(...)."
        )
    plan = make_plan(study)
    for note in doubts(plan):
        warnings.warn(note, stacklevel=2)
    if path is None:
        _check_device(device, client)
        memory = MemoryCube(plan)
        counts = _fill(plan, memory, None, range(plan.blocks.count), client, device, progress)
        cube = memory.dataset()
    else:
        place = folder.local_path(path)
        counts = run_to_disk(plan, place, client, device, overwrite=overwrite, progress=progress)
        cube = open_cube(place)
    if failed := failures(counts):
        warnings.warn(failed, stacklevel=2)
    return cube


def run_to_disk(
    plan: Plan, path: Path, client: "Client | None", device: str, *, overwrite: bool, progress: bool
) -> np.ndarray:
    """Compute the blocks that the cube lacks, and count the whole cube's points by status."""
    _check_device(device, client)
    resuming = folder.can_resume(path, plan, overwrite=overwrite)
    if not resuming:
        folder.start(path, plan)
    cube = ZarrCube(path)
    plan = replace(plan, block_shape=cube.block_shape)
    counts = np.zeros(len(Status), np.int64)
    missing: Sequence[int] = range(plan.blocks.count)
    if resuming:
        missing = []
        for number in range(plan.blocks.count):
            found = count_statuses(cube.status(plan.blocks.region(number)))
            if found[Status.PENDING]:
                missing.append(number)
            else:
                counts += found
    counts += _fill(plan, cube, path, missing, client, device, progress, int(counts.sum()))
    return counts


def failures(counts: np.ndarray) -> str | None:
    failed = {status: int(counts[status]) for status in Status if status > Status.OK}
    if not any(failed.values()):
        return None
    reasons = ", ".join(f"{n:,} {status.name.lower()}" for status, n in failed.items() if n)
    return (
        f"{sum(failed.values()):,} of {counted(int(counts.sum()), 'point')} failed ({reasons}). "
        "They hold NaN, and the cube's 'status' gives the reason for each."
    )


def _check_device(device: str, client: "Client | None") -> None:
    """Before anything is written or replaced."""
    check_device_name(device)
    if client is None:
        find_device(device)
    elif device == "gpu":
        client.submit(_has_device, device, pure=False).result()


def _has_device(device: str) -> bool:
    return find_device(device) is not None


def _fill(
    plan: Plan,
    cube: MemoryCube | ZarrCube,
    path: Path | None,
    numbers: Sequence[int],
    client: "Client | None",
    device: str,
    progress: bool,
    done_before: int = 0,
) -> np.ndarray:
    if client is None:
        work = partial(do_block, BlockComputer(plan, find_device(device)), cube)
        outcomes = in_process.run_blocks(work, numbers)
    else:
        from sweep.runtime import on_dask

        job = Job(to_json(plan.study), plan.blocks.shape, device, path)
        outcomes = on_dask.run_blocks(client, job, numbers)
    counts = np.zeros(len(Status), np.int64)
    with ExitStack() as stack:
        stack.enter_context(closing(outcomes))
        if progress and numbers:
            advance = stack.enter_context(progress_bar(plan.grid.points, done_before))
        for outcome in outcomes:
            if outcome.block:
                cube.write(outcome.block)
            counts += outcome.counts
            if progress:
                advance(int(outcome.counts.sum()))
    return counts
