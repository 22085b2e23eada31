"""One piece of work, timed for us and for each peer on points of the same grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import jax
import numpy as np

import sweep
from benchmarks import flops, reference
from benchmarks.peers import Solve
from benchmarks.plants import Plant
from benchmarks.timing import best_seconds, seconds
from kernels.batching import Batch, Solver, batch_for, ready_made, solve_batch
from sweep.plan.plan import make_plan

_SAMPLE = 16384
_PEER_BATCHES = (1, 16, 128, 1024, 8192)


@dataclass
class Entry:
    name: str
    is_ours: bool
    work: Callable[[], object]
    points: int
    error: float
    setup_seconds: float
    """Planning, building and compiling, with a first call."""
    flops: float | None = None
    microseconds: float = np.nan


class Race:
    def __init__(self, plant: Plant, measure: str, grid_points: int) -> None:
        self.plant, self.measure, self.grid_points = plant, measure, grid_points
        axes = plant.study(measure, grid_points).sweep
        random = np.random.default_rng(0)
        self.sample = {name: random.choice(values, _SAMPLE) for name, values in axes.items()}
        self.rates = plant.rates(self.sample)
        solve = reference.curve if measure == "availability" else reference.steady
        checked = self.rates[: 16 if plant.size < 1000 else 2]
        self.expected = np.array([solve(plant, x) for x in checked])
        self.entries: list[Entry] = []

    def _error(self, found: np.ndarray) -> float:
        return float(np.abs(found[: len(self.expected)] - self.expected).max())

    def add_peers(self, peers: Mapping[str, Callable[[Plant], Solve]]) -> None:
        for name, peer in peers.items():
            self._add_peer(name, peer)

    def _add_peer(self, name: str, peer: Callable[[Plant], Solve]) -> None:
        """At the batch size that suits it best."""
        built, found = [], []
        setup = seconds(lambda: built.append(peer(self.plant)))
        solve, costs = built[0], {}
        setup += seconds(lambda: found.append(solve(self.rates[: len(self.expected)])))
        for size in _PEER_BATCHES:
            if size < len(self.expected):
                size = len(self.expected)
            if costs and min(costs.values()) * size > 0.3:
                break
            solve(self.rates[:size])
            costs[size] = best_seconds([partial(solve, self.rates[:size])], 1)[0] / size
        size = min(costs, key=costs.__getitem__)
        work = partial(solve, self.rates[:size])
        self.entries.append(Entry(name, False, work, size, self._error(found[0]), setup))

    def add_kernel(self, *, count_flops: bool = False, **solver: object) -> None:
        """One batch of points in random order, with its factors already on the device."""
        device, plans = jax.local_devices()[0], []
        study = self.plant.study(self.measure, self.grid_points, **solver)
        setup = seconds(lambda: plans.append(make_plan(study, on_cpu=device.platform == "cpu")))
        (task,) = plans[0].tasks.values()
        kernel = task.choice.first
        batch = batch_for(kernel, self.grid_points, device)
        if batch.points < len(self.expected):
            batch = Batch(batch.tile, -(-len(self.expected) // batch.tile))
        table = np.stack(np.broadcast_arrays(*plans[0].costliest.factors.evaluate(self.sample)[0]))
        factors = jax.device_put(table.take(np.arange(batch.points), axis=1, mode="wrap"), device)

        source, numbers = ready_made(factors), np.arange(batch.points, dtype=np.int32)

        def work() -> object:
            return jax.block_until_ready(solve_batch(kernel, batch, device, source, numbers))

        setup += seconds(work)
        answer = work()
        points = batch.points
        if not answer.trusted.all():
            # The points that the first method leaves to a second count too.
            cascade, points = Solver(task.choice, _SAMPLE, device), _SAMPLE
            work = partial(cascade.solve, lambda at: jax.device_put(table.take(at, 1)), points)
            setup += seconds(work)
            answer = work()
        error = self._error(np.asarray(answer.instant[0]))
        entry = Entry(f"kernel, {kernel.method}", True, work, points, error, setup)
        if count_flops:
            entry.flops = flops.count(kernel.solve, factors[:, : batch.tile]) / batch.tile
        self.entries.append(entry)

    def add_run(self, **solver: object) -> None:
        """The whole grid, from the study to a cube in memory."""
        study, cubes = self.plant.study(self.measure, self.grid_points, **solver), []
        first = seconds(lambda: cubes.append(sweep.run(study)))
        cube = cubes[0][self.measure]
        checked = range(len(self.expected))
        found = [cube.sel({name: at[k] for name, at in self.sample.items()}) for k in checked]
        work, error = partial(sweep.run, study), self._error(np.array(found))
        setup = max(first - seconds(work), 0)
        self.entries.append(Entry("sweep.run", True, work, cubes[0].status.size, error, setup))

    def finish(self, rounds: int = 7) -> None:
        for entry, best in zip(
            self.entries, best_seconds([e.work for e in self.entries], rounds), strict=True
        ):
            entry.microseconds = 1e6 * best / entry.points

    @property
    def fastest_peer(self) -> Entry:
        """Whatever its error."""
        return min((e for e in self.entries if not e.is_ours), key=lambda e: e.microseconds)
