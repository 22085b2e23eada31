"""The kernels, for users' own batches of generator matrices."""

import warnings
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from kernels import long_run, over_time
from kernels.batching import Solver
from kernels.choice import Choice, Workload
from kernels.graph import closed_classes, reachable_part
from kernels.problem import Problem, Term, Transition
from sweep.blocks.devices import find_devices, is_cpu
from sweep.errors import InputError
from sweep.plan.stability import check_step
from sweep.study.diagram import PROBABILITY_SLACK
from sweep.study.schema import solver_settings


def transient(
    Q: ArrayLike,
    p0: ArrayLike,
    times: ArrayLike,
    method: str = "expm",
    *,
    step: float | None = None,
    tolerance: float = 1e-9,
    device: str = "auto",
) -> np.ndarray:
    """State probabilities over time, p(t) = p0 exp(Qt), in float64.

    Args:
        Q: generators, `[..., n, n]`. `Q[i, j]` is the rate from i to j, and rows sum to 0.
        p0: initial probabilities, `[..., n]`, broadcast against the generators.
        times: any times from 0 up, in any order.
        method, step, tolerance: as under `solver` in a study.
        device: "auto", "cpu" or "gpu".

    Returns:
        `p[..., time, n]`. A matrix with a negative or non-finite rate gets NaN and a warning.

    Raises:
        InputError: if the arguments are not generators, probabilities and times; if no matrix
            is usable; or if an RK4 step is unstable.
    """
    solver = solver_settings(method=method, step=step, tolerance=tolerance)
    instants = np.atleast_1d(_real_array(times, "times"))
    if (
        instants.ndim > 1
        or not instants.size
        or not (np.isfinite(instants) & (instants >= 0)).all()
    ):
        raise InputError("times must be a list of one or more finite numbers, none negative.")
    distinct, order = np.unique(instants, return_inverse=True)
    batch = _Batch.of(Q, p0)
    if not batch.usable.size:
        return np.empty((*batch.usable.shape, len(instants), batch.size))
    if solver.step:
        check_step(solver.step, [batch.problem], batch.factors)
    choice = over_time.choose(
        batch.problem,
        tuple(distinct.tolist()),
        batch.workload(device),
        solver.method,
        solver.tolerance,
        solver.step,
    )
    probabilities = batch.solve(choice, (len(distinct),), device)
    return probabilities if np.array_equal(distinct, instants) else probabilities[..., order, :]


def steady_state(Q: ArrayLike, p0: ArrayLike | None = None, *, device: str = "auto") -> np.ndarray:
    """Long-run state probabilities, each to a small relative error, in float64.

    Args:
        Q: generators, `[..., n, n]`. `Q[i, j]` is the rate from i to j, and rows sum to 0.
        p0: initial probabilities, `[..., n]`. Needed only for a chain with several closed
            classes, whose long run depends on where it starts.
        device: "auto", "cpu" or "gpu".

    Returns:
        `p[..., n]`. A matrix with a negative or non-finite rate gets NaN and a warning.

    Raises:
        InputError: if the arguments are not generators and probabilities; if no matrix is
            usable; or if `p0` is needed and missing.
    """
    batch = _Batch.of(Q, p0)
    if not batch.usable.size:
        return np.empty((*batch.usable.shape, batch.size))
    if p0 is None:
        _check_single_class(batch)
    return batch.solve(long_run.choose(batch.problem, batch.workload(device)), (), device)


@dataclass(frozen=True)
class _Batch:
    """The usable matrices of a batch, as one problem on the union of their transitions."""

    problem: Problem
    states: np.ndarray
    factors: np.ndarray
    usable: np.ndarray
    size: int

    @classmethod
    def of(cls, Q: ArrayLike, p0: ArrayLike | None) -> "_Batch":
        matrices = _real_array(Q, "Q")
        size = matrices.shape[-1] if matrices.ndim else 0
        if matrices.shape[-2:] != (size, size) or not size:
            raise InputError(f"Q must have the shape [..., n, n], not {list(matrices.shape)}.")
        initial = np.full(size, 1 / size) if p0 is None else _initial(p0, size)
        try:
            shape = np.broadcast_shapes(matrices.shape[:-2], initial.shape[:-1])
        except ValueError:
            raise InputError(
                f"the batch shapes of Q {list(matrices.shape)} and p0 {list(initial.shape)} "
                "do not broadcast."
            ) from None
        present = (matrices != 0).reshape(-1, size, size).any(axis=0)
        sources, targets = np.nonzero(present & ~np.eye(size, dtype=bool))
        starts = np.flatnonzero(initial.reshape(-1, size).any(axis=0))
        rates = matrices[..., sources, targets]
        usable = _usable(rates, sources, matrices.diagonal(axis1=-2, axis2=-1), np.asarray(Q).dtype)
        usable = np.broadcast_to(usable, shape)
        columns = [np.broadcast_to(a, (*shape, a.shape[-1])) for a in (rates, initial[..., starts])]
        problem = Problem(
            size,
            tuple(map(Transition, sources.tolist(), targets.tolist(), range(len(sources)))),
            tuple(map(Term, starts.tolist(), range(len(sources), len(sources) + len(starts)))),
            probabilities=True,
        )
        factors = np.ascontiguousarray(np.concatenate(columns, axis=-1)[usable].T)
        return cls(*reachable_part(problem), factors, usable, size)

    def workload(self, device: str) -> Workload:
        count = self.factors.shape[1]
        return Workload(self.factors[:, :: 1 + count // 256], count, is_cpu(device))

    def solve(self, choice: Choice, times: tuple[int, ...], device: str) -> np.ndarray:
        count, chosen = self.factors.shape[1], find_devices(device)[0]
        shape = (*self.usable.shape, *times, self.size)

        def factors_at(points: np.ndarray) -> Any:
            return jax.device_put(self.factors.take(points, axis=1), chosen)

        answer = Solver(choice, count, chosen).solve(factors_at, count)
        solved = self.usable.flatten()
        solved[solved] = answer.trusted
        if solved.all() and len(self.states) == self.size:
            return np.asarray(answer.probabilities.reshape(shape))
        values = np.zeros((count, *times, self.size))
        values[..., self.states] = answer.probabilities
        result = np.full((len(solved), *times, self.size), np.nan)
        result[solved] = values[answer.trusted]
        if not solved.all():
            warnings.warn(
                f"{np.count_nonzero(~solved):,} of {len(solved):,} matrices got NaN, as a rate is "
                f"negative, not finite or too large. The first is {self.name(np.argmin(solved))}.",
                stacklevel=3,
            )
        return result.reshape(shape)

    def name(self, index: Any) -> str:
        return _name(np.unravel_index(index, self.usable.shape))


def _name(index: Any) -> str:
    return f"Q[{', '.join(map(str, index))}]" if len(index) else "Q"


def _real_array(given: ArrayLike, name: str) -> np.ndarray:
    try:
        return np.asarray(given).astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a dense array of real numbers.") from None


def _slack(dtype: np.dtype[Any]) -> float:
    """How far a sum may be off, given the precision that the user worked in."""
    return max(PROBABILITY_SLACK, 64 * float(np.finfo(dtype).eps) if dtype.kind == "f" else 0)


def _initial(p0: ArrayLike, size: int) -> np.ndarray:
    initial = _real_array(p0, "p0")
    if initial.shape[-1:] != (size,):
        raise InputError(f"p0 must have the shape [..., {size}], not {list(initial.shape)}.")
    total = initial.sum(axis=-1)
    if not ((initial >= 0).all() and (abs(total - 1) <= _slack(np.asarray(p0).dtype)).all()):
        raise InputError("p0 must hold probabilities: none negative, and adding up to 1.")
    return initial


def _usable(
    rates: np.ndarray, sources: np.ndarray, diagonal: np.ndarray, dtype: np.dtype[Any]
) -> np.ndarray:
    """Which matrices have only finite, non-negative rates. Their rows must sum to zero."""
    usable = (np.isfinite(rates) & (rates >= 0)).all(axis=-1) & np.isfinite(diagonal).all(axis=-1)
    if usable.size and not usable.any():
        raise InputError(
            "Q has a negative or non-finite rate. Rates must be finite and at least 0."
        )
    exits = np.zeros(diagonal.shape)
    leaving, first = np.unique(sources, return_index=True)
    with np.errstate(all="ignore"):
        exits[..., leaving] = np.add.reduceat(rates, first, axis=-1)
        unbalanced = (abs(exits + diagonal) > _slack(dtype) * exits) & usable[..., None]
    if unbalanced.any():
        *matrix, row = at = tuple(np.argwhere(unbalanced)[0])
        raise InputError(
            f"row {row} of {_name(matrix)} sums to {exits[at] + diagonal[at]:.3g}, not 0. "
            "Q[i, j] is the rate from i to j: transpose a matrix whose columns sum to 0."
        )
    return np.asarray(usable)


def _check_single_class(batch: _Batch) -> None:
    problem = batch.problem
    positive = (batch.factors[: len(problem.transitions)] > 0).T
    distinct = positive[:1] if positive.all() else positive
    patterns = {pattern.tobytes(): index for index, pattern in enumerate(distinct)}
    for index in patterns.values():
        kept = positive[index]
        classes = closed_classes(problem.size, problem.sources[kept], problem.targets[kept])
        if len(classes) > 1:
            raise InputError(
                f"{batch.name(np.flatnonzero(batch.usable)[index])} has {len(classes)} closed "
                "classes, so its long run depends on where it starts. Give p0."
            )
