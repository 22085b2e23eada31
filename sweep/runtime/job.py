"""The work on one block, which is the same in this process and on any Dask worker."""

import threading
import uuid
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sweep.blocks.computing import Block, BlockComputer
from sweep.blocks.devices import find_device
from sweep.cube.memory import MemoryCube
from sweep.cube.store import ZarrCube
from sweep.errors import InputError
from sweep.plan.plan import make_plan
from sweep.plan.status import Status
from sweep.study.loading import from_json

_preparing = threading.Lock()


class Outcome(NamedTuple):
    counts: np.ndarray
    """Points of each status."""
    block: Block | None = None
    """Only when the worker has no cube to write to."""


def count_statuses(status: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(Status), np.int64)
    counts[Status.OK] = np.count_nonzero(status == Status.OK.value)
    if counts[Status.OK] == status.size:
        return counts
    return np.bincount(status.ravel(), minlength=len(Status))


def do_block(computer: BlockComputer, cube: MemoryCube | ZarrCube | None, number: int) -> Outcome:
    block = computer.compute(number)
    if cube is not None:
        cube.write(block)
    return Outcome(count_statuses(block.status), block if cube is None else None)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to rebuild the plan, which it does once."""

    study: str
    block_shape: tuple[int, ...]
    device: str
    path: Path | None
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Keeps a worker from reusing what it opened for an earlier cube at the same path."""


def do_block_of(job: Job, number: int) -> Outcome:
    with _preparing:
        computer, cube = _prepare(job)
    return do_block(computer, cube, number)


@lru_cache(maxsize=4)
def _prepare(job: Job) -> tuple[BlockComputer, ZarrCube | None]:
    if job.path and not job.path.exists():
        raise InputError(f"{job.path}: a worker cannot see the cube. Use a shared file system.")
    plan = replace(make_plan(from_json(job.study)), block_shape=job.block_shape)
    return BlockComputer(plan, find_device(job.device)), ZarrCube(job.path) if job.path else None
