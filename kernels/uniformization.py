"""Values over time by uniformization: sparse, and cheap when the chain is not stiff.

With Λ at least every exit rate, P = I + Q/Λ is a transition matrix and

    p(t) = Σ_k Poisson(k; Λt) p0 P^k.

The average up to t is the same sum over the running means of p0 P^k. No term is negative, and
what is left out is at most the Poisson tail times the largest reward. The sum stops when that is
within the tolerance, and within 1e-6 of each value.

The cost is about Λt + 7 √(Λt) sparse products a point, for all times together.
"""

import itertools
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln, xlogy
from jaxtyping import Float

from kernels.problem import (
    RELATIVE_TOLERANCE,
    Answer,
    Factors,
    Kernel,
    Problem,
    exit_rates,
    spread,
    stored,
)
from kernels.sparse import Coefficients, Rows, inflows, width_class

_STEPS_A_ROUND = 8
_MARGIN = 0.25
"""The share of each tolerance given to truncation; the rest is for rounding."""
_NEGLIGIBLE = 1e-200
"""Where the sum stops for a value that is zero, and so has no relative error to meet."""


class _Sum(NamedTuple):
    steps: Array
    vectors: Float[Array, "state point"]
    gathered: Float[Array, "cumulative point"]
    weight: Float[Array, " time"]
    weighted: Float[Array, "time output point"]


def nanoseconds(problem: Problem, times: int, jumps: float) -> float:
    """The rough cost of a point where Λt is `jumps`."""
    rewards = problem.instant + problem.cumulative
    terms = len(problem.transitions) + problem.size + sum(map(len, rewards))
    outputs = len(rewards) + problem.size * problem.probabilities
    a_step = 4 + terms * (0.22 if problem.size < 3000 else 0.6) + 0.1 * times * outputs
    return float((jumps + 7 * np.sqrt(jumps) + 12) * a_step)


@lru_cache(maxsize=64)
def plan(
    problem: Problem, times: tuple[float, ...], tolerance: float, jumps: float, most_jumps: float
) -> Kernel:
    """Λt is about `jumps`. Points where it is over `most_jumps` are not trusted."""
    outputs = len(problem.instant + problem.cumulative) + problem.size * problem.probabilities
    return Kernel(
        "uniformization",
        partial(_solve, problem, np.array(times), tolerance, most_jumps),
        cpu_tile=64 if problem.size < 100 else 32 if problem.size < 1000 else 16,
        nanoseconds=nanoseconds(problem, len(times), jumps),
        scratch_bytes=8
        * (6 * problem.size + 2 * len(problem.transitions) + 3 * outputs * (len(times) + 8)),
    )


def _solve(
    problem: Problem, times: np.ndarray, tolerance: float, most_jumps: float, factors: Factors
) -> Answer:
    size, dtype = problem.size, factors.dtype
    exits = exit_rates(problem, factors)
    # Each step adds a rounding error, so their number is limited too.
    most_jumps = min(most_jumps, max(tolerance / (4 * float(np.finfo(dtype).eps)), 100))
    trusted = exits.max(axis=0) * times[-1] <= most_jumps
    pace = jnp.maximum(jnp.where(trusted, exits.max(axis=0), 0).max(), 1 / (times[-1] or 1))
    pace = pace.astype(dtype)
    means = (pace.astype(jnp.float64) * times)[:, None]
    order, step = _stepper(problem, factors, exits, pace, trusted)
    observe = _observer(problem, factors, np.argsort(order))

    rewards = [abs(spread(r, size, factors)) for r in problem.instant + problem.cumulative]
    ones = jnp.ones((size * problem.probabilities, len(trusted)), dtype)
    largest = jnp.concatenate([*(reward.max(axis=0)[None] for reward in rewards), ones])
    cumulative = slice(len(problem.instant), len(rewards))
    spans = np.ones((len(times), len(largest), 1))
    spans[:, cumulative] = times[:, None, None]

    def add_round(total: _Sum) -> _Sum:
        vectors, seen = lax.scan(
            lambda v, _: (step(v), observe(v)), total.vectors, length=_STEPS_A_ROUND, unroll=2
        )
        k = total.steps + np.arange(_STEPS_A_ROUND)
        gathered = total.gathered
        if problem.cumulative:
            running = gathered[None] + seen[:, cumulative].cumsum(axis=0)
            seen = seen.at[:, cumulative].set(running / (k + 1).astype(dtype)[:, None, None])
            gathered = running[-1]
        weights = _poisson(k[None], means).astype(dtype)
        weighted = total.weighted + jnp.tensordot(weights, seen, 1, precision="highest")
        return _Sum(k[-1] + 1, vectors, gathered, total.weight + weights.sum(axis=1), weighted)

    def unfinished(total: _Sum) -> Array:
        # Past the mean, the tail falls faster than a geometric series.
        ratio = means / (total.steps + 1)
        tail = jnp.where(ratio < 1, _poisson(total.steps, means) / (1 - ratio), jnp.inf)[..., None]
        allowed = jnp.minimum(
            tolerance / np.maximum(spans, 1), RELATIVE_TOLERANCE * abs(total.weighted)
        )
        wanting = (tail > _NEGLIGIBLE) & (tail * largest[None] > _MARGIN * allowed)
        return jnp.any(wanting & trusted[None, None])

    total = _Sum(
        jnp.zeros(()),
        spread(problem.initial, size, factors)[order],
        jnp.zeros_like(largest[cumulative]),
        jnp.zeros(len(times), dtype),
        jnp.zeros((len(times), *largest.shape), dtype),
    )
    # The test is skipped while it cannot pass.
    total = lax.while_loop(
        lambda t: t.steps <= means.max() + 4 * means.max() ** 0.5, add_round, total
    )
    total = lax.while_loop(unfinished, add_round, total)
    values = (total.weighted * (spans / total.weight[:, None, None])).transpose(1, 2, 0)
    return Answer(
        tuple(values[: cumulative.start]),
        tuple(values[cumulative]),
        values[cumulative.stop :].transpose(1, 2, 0) if problem.probabilities else None,
        trusted,
    )


def _poisson(count: Array, mean: Array) -> Array:
    return jnp.exp(xlogy(count, mean) - mean - gammaln(count + 1))


def _stepper(
    problem: Problem, factors: Factors, exits: Array, pace: Array, trusted: Array
) -> tuple[np.ndarray, Callable[[Array], Array]]:
    """An order of the states that groups rows of like length, and v ↦ vP in that order."""
    rows = inflows(problem)
    classes = [width_class(len(row)) for row in rows]
    order = np.argsort(classes, kind="stable")
    position, shared = np.argsort(order), Coefficients(rows)
    scale = jnp.where(trusted, 1 / pace, 0)[None]
    moving, staying = shared.values(factors) * scale, jnp.maximum(1 - exits * scale, 0)[order]
    parts = []
    for _, group in itertools.groupby(order, classes.__getitem__):
        states = list(group)
        place = slice(position[states[0]], position[states[-1]] + 1)
        parts.append((place, Rows.of([rows[state] for state in states], position, shared)))

    def step(vectors: Array) -> Array:
        return stored(
            jnp.concatenate(
                [vectors[at] * staying[at] + part.times(vectors, moving) for at, part in parts]
            )
        )

    return order, step


def _observer(problem: Problem, factors: Factors, position: np.ndarray) -> Callable[[Array], Array]:
    """v ↦ its value under each reward, then its probabilities if they are wanted."""
    rewards = problem.instant + problem.cumulative
    shared = Coefficients(rewards)
    values, parts = shared.values(factors), [Rows.of([r], position, shared) for r in rewards]

    def observe(vectors: Array) -> Array:
        states = [vectors[position]] if problem.probabilities else []
        return jnp.concatenate([part.times(vectors, values) for part in parts] + states)

    return observe
