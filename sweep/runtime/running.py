"""Run a study, from its plan to its cube."""

import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sweep.blocks.devices import check_device_name, find_devices, is_cpu
from sweep.cube import folder
from sweep.cube.identity import open_cube
from sweep.cube.memory import MemoryCube
from sweep.cube.store import ZarrCube
from sweep.errors import InputError
from sweep.plan.plan import Plan, doubts, make_plan
from sweep.plan.status import Status
from sweep.runtime import in_process
from sweep.runtime.job import Job, Worker, count_statuses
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
    plan = make_plan(study, on_cpu=runs_on_cpu(device, client))
    for note in doubts(plan):
        warnings.warn(note, stacklevel=2)
    if path is None:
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


def runs_on_cpu(device: str, client: "Client | None") -> bool:
    """Asks a worker if there are any, as this machine may have no GPU while they do."""
    check_device_name(device)
    if client is None or device == "cpu":
        return device == "cpu" or is_cpu(device)
    return bool(client.submit(is_cpu, device, pure=False).result())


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
        worker = Worker(plan, find_devices(device), cube)
        outcomes = in_process.run_blocks(worker.do_block, numbers, len(worker.busy))
    else:
        from sweep.runtime import on_dask

        job = Job(
            None if path else to_json(plan.study), plan.blocks.shape, device, plan.on_cpu, path
        )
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
