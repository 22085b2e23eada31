"""Long-run values by GTH elimination, traced as straight-line arithmetic on batch vectors.

Eliminating state k leaves the chain as seen only in the other states:

    q[i,j] += q[i,k] q[k,j] / s[k],    s[k] = Σ_j q[k,j].

The exit rate s[k] is summed, not read from the diagonal, so nothing is ever subtracted and each
result has a relative error of a few roundings a state, however small it is (Grassmann, Taksar
and Heyman 1985; O'Cinneide 1993). A reward rides along as r[i] += q[i,k] r[k] / s[k], so the
last state, the root, ends up holding the reward of a whole cycle for each unit of time in it.

The cost is Σ (neighbours of k)² multiply-adds a point, and the trace is as long. Every state
must be able to reach the root. A point where one cannot, or where weights leave the range of a
float, is not trusted; `gth_looped` solves it.
"""

from collections.abc import Iterable
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from kernels.arithmetic import safe_magnitude
from kernels.graph import Ordering
from kernels.problem import Answer, Factors, Kernel, Problem, Vector

Values = Float[Array, " point"]
Sparse = dict[int, Values]


class _Pivot(NamedTuple):
    state: int
    exit_rate: Values
    holding_time: Values
    rates_out: Sparse
    weights_in: Sparse
    """q[i,k] / s[k]: time spent in the pivot for each unit of time in state i."""


def plan(problem: Problem, ordering: Ordering) -> Kernel:
    operations = ordering.updates + 3 * ordering.edges
    return Kernel(
        "gth",
        partial(_solve, problem, ordering),
        cpu_tile=8192,
        nanoseconds=5 + 0.3 * operations,
        scratch_bytes=8 * (2 * ordering.edges + 3 * problem.size),
    )


def _solve(problem: Problem, ordering: Ordering, factors: Factors) -> Answer:
    rows = list(factors)
    zero = jnp.zeros_like(rows[0])
    root = ordering.states[-1]
    pivots = _eliminate(problem, ordering, rows)

    def sparse(vector: Vector) -> Sparse:
        values: Sparse = {}
        for state, factor, scale in vector:
            _add(values, state, scale * rows[factor])
        return values

    cycle = _fold_rewards(pivots, dict.fromkeys(ordering.states, zero + 1))
    root_probability = 1 / cycle[root]
    # A lost (underflowed) term matters only if multiplied by one of these. A zero pivot
    # makes the sum infinite, and a NaN fails the comparison too.
    largest = _sum((p.exit_rate + p.holding_time for p in pivots), cycle[root])
    largest = _sum((cycle[p.state] for p in pivots), largest)

    instant = tuple(
        _fold_rewards(pivots, sparse(reward)).get(root, zero) * root_probability
        for reward in problem.instant
    )
    cumulative: tuple[Values, ...] = ()
    if problem.cumulative:
        first_stays = _fold_initial(pivots, sparse(problem.initial))
        cumulative = tuple(
            _dot(first_stays, _fold_rewards(pivots, sparse(reward)), zero)
            for reward in problem.cumulative
        )
    probabilities = None
    if problem.probabilities:
        limit = {root: root_probability}
        for pivot in reversed(pivots):
            limit[pivot.state] = _dot(pivot.weights_in, limit, zero)
        probabilities = jnp.stack([limit[state] for state in range(problem.size)], axis=-1)
    return Answer(instant, cumulative, probabilities, largest < safe_magnitude(factors.dtype))


def _eliminate(problem: Problem, ordering: Ordering, rows: list[Values]) -> list[_Pivot]:
    rates: list[Sparse] = [{} for _ in range(problem.size)]
    for source, target, factor, scale in problem.transitions:
        _add(rates[source], target, scale * rows[factor])
    pivots = []
    for state, front in zip(ordering.states[:-1], ordering.fronts, strict=False):
        exit_rate = reduce(add, rates[state].values())
        holding_time = 1 / exit_rate
        weights_in = {
            source: rates[source].pop(state) * holding_time
            for source in front.tolist()
            if state in rates[source]
        }
        for source, weight in weights_in.items():
            for target, rate in rates[state].items():
                if target != source:
                    _add(rates[source], target, weight * rate)
        pivots.append(_Pivot(state, exit_rate, holding_time, rates[state], weights_in))
    return pivots


def _fold_rewards(pivots: list[_Pivot], reward: Sparse) -> Sparse:
    """Credit each state with what is earned on its excursions to earlier pivots."""
    for pivot in pivots:
        if pivot.state in reward:
            for source, weight in pivot.weights_in.items():
                _add(reward, source, weight * reward[pivot.state])
    return reward


def _fold_initial(pivots: list[_Pivot], mass: Sparse) -> Sparse:
    """The time spent in each pivot before any later state is first entered."""
    stays: Sparse = {}
    for pivot in pivots:
        if pivot.state in mass:
            stays[pivot.state] = mass[pivot.state] * pivot.holding_time
            for target, rate in pivot.rates_out.items():
                _add(mass, target, stays[pivot.state] * rate)
    return stays


def _add(values: Sparse, state: int, amount: Values) -> None:
    values[state] = values[state] + amount if state in values else amount


def _sum(terms: Iterable[Values], start: Values) -> Values:
    return reduce(add, terms, start)


def _dot(left: Sparse, right: Sparse, zero: Values) -> Values:
    return _sum((value * right[state] for state, value in left.items() if state in right), zero)
