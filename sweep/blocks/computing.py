"""The values of every measure in one block."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.batching import Solver
from sweep.blocks.expansion import factor_source
from sweep.chain.chain import Chain
from sweep.plan.grid import Region, shape_of
from sweep.plan.plan import Plan
from sweep.plan.status import Status
from sweep.plan.structures import Place
from sweep.plan.tasks import Task
from sweep.study.measures import Expectation


@dataclass(frozen=True)
class Block:
    region: Region
    values: dict[str, np.ndarray]
    status: np.ndarray


class BlockComputer:
    """Holds a plan's solvers on one device, so that each compiles once."""

    def __init__(self, plan: Plan, device: Any) -> None:
        self.plan = plan
        self.device = device
        self.solvers = {
            (place, analysis): Solver(task.choice, plan.blocks.points, device)
            for place, structure in plan.structures.items()
            for analysis, task in structure.tasks.items()
        }

    def compute(self, number: int) -> Block:
        plan = self.plan
        region = plan.blocks.region(number)
        shape, place = shape_of(region), plan.grid.structure_at(region)
        shapes = {name: shape + plan.own_shape(measure) for name, measure in plan.measures.items()}
        if place not in plan.structures:
            nothing = {name: np.full(whole, np.nan) for name, whole in shapes.items()}
            return Block(region, nothing, np.full(shape, Status.IMPOSSIBLE_STRUCTURE, np.int8))

        found, status = self._solve(place, region)
        failed = status != Status.OK.value
        if failed.any():
            for value in found.values():
                value[failed] = np.nan
        values = {}
        for name, measure in plan.measures.items():
            with np.errstate(all="ignore"):
                value = measure.formula(*(found[need] for need in measure.needs), times=plan.times)
            values[name] = value.reshape(shapes[name])
        return Block(region, values, status.reshape(shape))

    def _solve(
        self, place: Place, region: Region
    ) -> tuple[dict[Expectation, np.ndarray], np.ndarray]:
        """The expectations and the status of the region's points, in row-major order."""
        plan, structure = self.plan, self.plan.structures[place]
        count = math.prod(shape_of(region))
        tables, checked = structure.factors.evaluate(self._parameters(region))
        # Only the block's leading axis can be cut short, so its real points come first.
        status = np.broadcast_to(checked, plan.blocks.shape).flatten()[:count]
        factors_at = factor_source(tables, plan.blocks.shape, self.device)
        found: dict[Expectation, np.ndarray] = {}
        for analysis, task in structure.tasks.items():
            answer = self.solvers[place, analysis].solve(factors_at, count)
            found |= self._expectations(structure.chain, task, answer)
            if answer.lowest_rate is not None:
                status[(answer.lowest_rate < 0) & (status == Status.OK)] = Status.NEGATIVE_RATE
                status[np.isnan(answer.lowest_rate) & (status == Status.OK)] = (
                    Status.NON_FINITE_RATE
                )
            if not answer.trusted.all():
                unstable = analysis.has_times and plan.study.solver.step
                fault = Status.UNSTABLE_STEP if unstable else Status.OUT_OF_RANGE
                status[~answer.trusted & (status == Status.OK)] = fault
        return found, status

    def _parameters(self, region: Region) -> dict[str, Any]:
        """Each axis along its own dimension, padded to the one shape that all blocks share."""
        plan = self.plan
        padded = [
            np.pad(values[part], (0, length - len(values[part])), mode="edge")
            for values, part, length in zip(
                plan.grid.axes.values(), region, plan.blocks.shape, strict=True
            )
        ]
        return {**plan.study.parameters, **dict(zip(plan.grid.axes, np.ix_(*padded), strict=True))}

    def _expectations(self, chain: Chain, task: Task, answer: Any) -> dict[Expectation, np.ndarray]:
        """An answer's arrays, with the cube's order of times and all of its states."""
        by_kind = {"instant": iter(answer.instant), "cumulative": iter(answer.cumulative)}
        times, states = self.plan.times, self.plan.states
        found = {}
        for need in task.needs:
            if need.kind == "probabilities":
                value = np.zeros((*answer.probabilities.shape[:-1], len(states)))
                value[..., [states[chain.states[own]] for own in task.states]] = (
                    answer.probabilities
                )
            else:
                value = next(by_kind[need.kind])
            if need.analysis.has_times and (np.diff(times) < 0).any():
                value = value[:, np.argsort(np.argsort(times))]
            found[need] = value
        return found
