"""The work on one block, which is the same in this process and on any Dask worker."""

import threading
import uuid
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sweep.blocks.computing import Block, BlockComputer
from sweep.blocks.devices import find_devices
from sweep.cube.identity import attributes_at
from sweep.cube.memory import MemoryCube
from sweep.cube.store import ZarrCube
from sweep.errors import InputError
from sweep.plan.plan import Plan, make_plan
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


class Worker:
    """Computes each block on the least busy of its devices, then writes it."""

    def __init__(self, plan: Plan, devices: list[Any], cube: MemoryCube | ZarrCube | None) -> None:
        self.cube = cube
        self.busy = {BlockComputer(plan, device): 0 for device in devices}
        self._counting = threading.Lock()

    def do_block(self, number: int) -> Outcome:
        with self._counting:
            computer = min(self.busy, key=self.busy.__getitem__)
            self.busy[computer] += 1
        try:
            block = computer.compute(number)
        finally:
            with self._counting:
                self.busy[computer] -= 1
        if self.cube is not None:
            self.cube.write(block)
        return Outcome(count_statuses(block.status), block if self.cube is None else None)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to rebuild the plan, which it does once."""

    study: str | None
    """As JSON; None when the cube at `path` holds it."""
    block_shape: tuple[int, ...]
    device: str
    on_cpu: bool
    path: Path | None
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Keeps a worker from reusing what it opened for an earlier cube at the same path."""


def worker_for(job: Job, place: int | None) -> Worker:
    """A process with a `place` among others that see the same devices takes just one."""
    with _preparing:
        return _prepare(job, place)


@lru_cache(maxsize=4)
def _prepare(job: Job, place: int | None) -> Worker:
    stored = attributes_at(job.path) if job.path else {"study": job.study}
    if stored is None:
        raise InputError(f"{job.path}: a worker cannot see the cube. Use a shared file system.")
    plan = make_plan(from_json(str(stored["study"])), on_cpu=job.on_cpu)
    devices = find_devices(job.device)
    if place is not None:
        devices = [devices[place % len(devices)]]
    cube = ZarrCube(job.path) if job.path else None
    return Worker(replace(plan, block_shape=job.block_shape), devices, cube)
