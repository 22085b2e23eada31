"""Prove, point by point, that a generator behaves like a number in a sector of the plane.

Weigh the states by their long-run probabilities π, and let F[i,j] = π[i] q[i,j] be the flows.
For any complex vector f,

    -Re <f, Qf> = ½ Σ_edges (F[i,j] + F[j,i]) |f[i] - f[j]|²,

and the imaginary part comes from the net flows F[i,j] - F[j,i] alone. Those split into
circulations, one around the cycle that each edge outside a spanning tree closes. A circulation c
around L states adds at most c cot(π/L) ½ Σ |f[i] - f[j]|² over the cycle's edges. So if on every
edge these loads add up to at most `slope` times its two flows, the numerical range of Q lies in
|Im z| ≤ -slope Re z. A reversible chain has slope 0; a long one-way cycle has a large one.

Any function g then obeys |p0 g(Q) r| ≤ (1 + √2) max|g| ‖p0/π‖ ‖r‖, with the maximum over that
sector and the norms weighted by π (Crouzeix and Palencia 2017).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.sparse import csgraph

from kernels.elimination import Sparse, Values, eliminate, rates_from, sparse, substitute
from kernels.graph import Ordering, adjacency, neighbours
from kernels.problem import Problem

_ROUNDING_OF_A_FLOW = 1e-14
Edge = tuple[int, int]


class Certificate(NamedTuple):
    edges: list[tuple[Values, Values]]
    """The load and the two-way flow of each edge that is on a cycle."""
    gains: list[Values]
    """For each instant then cumulative reward r, the factor on max|g| in the bound."""
    means: list[Values]
    """The long-run value of each of those rewards."""


def certify(problem: Problem, ordering: Ordering, rows: Sequence[Values]) -> Certificate:
    """For an irreducible pattern. A zero rate that breaks it makes the gains NaN or infinite."""
    zero = 0 * rows[0]
    rates = rates_from(problem.size, problem.transitions, rows)
    root = ordering.states[-1]
    weights = substitute(eliminate(rates, ordering), {root: zero + 1}, zero)

    def flow(source: int, target: int) -> Values:
        return weights[source] * rates[source][target] if target in rates[source] else zero

    loads: dict[Edge, Values] = {}
    for cycle in _cycles(problem, root):
        forward, backward = flow(cycle[-1], cycle[0]), flow(cycle[0], cycle[-1])
        net = abs(forward - backward) + _ROUNDING_OF_A_FLOW * forward
        load = net * (1 / math.tan(math.pi / len(cycle)))
        for a, b in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            edge = min(a, b), max(a, b)
            loads[edge] = loads.get(edge, zero) + load

    def weighted(values: Sparse, power: int) -> Values:
        return sum((weights[state] * value**power for state, value in values.items()), zero)

    # The total weight cancels between the two norms.
    start = sum(value**2 / weights[state] for state, value in sparse(problem.initial, rows).items())
    rewards = [sparse(reward, rows) for reward in problem.instant + problem.cumulative]
    total = sum(weights.values())
    return Certificate(
        [(load, flow(a, b) + flow(b, a)) for (a, b), load in loads.items()],
        [(1 + math.sqrt(2)) * (start * weighted(r, 2) + 0 * total) ** 0.5 for r in rewards],
        [weighted(reward, 1) / total for reward in rewards],
    )


def _cycles(problem: Problem, root: int) -> list[list[int]]:
    """The cycle of each edge outside a breadth-first tree. That edge joins the two ends."""
    moves = adjacency(problem.size, problem.sources, problem.targets)
    _, parent = csgraph.breadth_first_order(moves, root, directed=False)

    def path_to_root(state: int) -> list[int]:
        return [state] if state == root else [state, *path_to_root(int(parent[state]))]

    cycles = []
    for a, joined in enumerate(neighbours(problem)):
        for b in sorted(joined):
            if a < b and parent[a] != b and parent[b] != a:
                up, down = path_to_root(a), path_to_root(b)
                shared = len(set(up) & set(down))
                cycles.append(up[: len(up) - shared + 1] + down[:-shared][::-1])
    return cycles
