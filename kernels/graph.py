"""Questions about a problem's state diagram, answered on the host."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from kernels.problem import Problem, Transition, Vector, states_of


def adjacency(size: int, sources: np.ndarray, targets: np.ndarray) -> csr_array:
    return csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))


def distances(problem: Problem) -> np.ndarray:
    """The fewest moves from an initial state to each state; infinite if it is unreachable."""
    moves = adjacency(problem.size, problem.sources, problem.targets)
    starts = states_of(problem.initial)
    return np.asarray(csgraph.dijkstra(moves, indices=starts, unweighted=True, min_only=True))


def reachable_part(problem: Problem) -> tuple[Problem, np.ndarray]:
    """The problem without the states that cannot be reached, and the states that remain."""
    kept = np.flatnonzero(np.isfinite(distances(problem)))
    return renumbered(problem, kept), kept


def renumbered(problem: Problem, states: np.ndarray) -> Problem:
    """The problem on these states, in this order. None of them may lead to any other state."""
    number = {state: index for index, state in enumerate(states.tolist())}

    def part(vector: Vector) -> Vector:
        kept = (term for term in vector if term.state in number)
        return tuple(term._replace(state=number[term.state]) for term in kept)

    transitions = tuple(
        Transition(number[source], number[target], factor, scale)
        for source, target, factor, scale in problem.transitions
        if source in number
    )
    return Problem(
        len(states),
        transitions,
        part(problem.initial),
        tuple(map(part, problem.instant)),
        tuple(map(part, problem.cumulative)),
        problem.probabilities,
        problem.varying,
    )


def closed_classes(size: int, sources: np.ndarray, targets: np.ndarray) -> list[np.ndarray]:
    """The sets of states that, once entered, are never left."""
    count, label = csgraph.connected_components(
        adjacency(size, sources, targets), connection="strong"
    )
    left = label[sources][label[sources] != label[targets]]
    return [np.flatnonzero(label == closed) for closed in np.setdiff1d(np.arange(count), left)]


def neighbours(problem: Problem) -> list[set[int]]:
    """The states joined to each state, in either direction."""
    joined: list[set[int]] = [set() for _ in range(problem.size)]
    for move in problem.transitions:
        joined[move.source].add(move.target)
        joined[move.target].add(move.source)
    return joined


def longest_path_bound(problem: Problem) -> int:
    """No path without a repeated state has more moves than this."""
    # A state with one neighbour can only begin or end such a path.
    inner = sum(len(joined) > 1 for joined in neighbours(problem))
    return min(problem.size - 1, inner + 1)


@dataclass(frozen=True)
class Ordering:
    """The order in which states are eliminated, and the fill that this causes."""

    states: tuple[int, ...]
    fronts: tuple[np.ndarray, ...]
    """For each state in that order, the later states it is joined to when its turn comes."""

    @property
    def updates(self) -> int:
        """Multiply-adds in one elimination."""
        return sum(len(front) ** 2 for front in self.fronts)

    @property
    def edges(self) -> int:
        return sum(len(front) for front in self.fronts)

    @property
    def operations(self) -> int:
        """With those for the pivots and one reward."""
        return self.updates + 3 * self.edges


def minimum_degree(problem: Problem, last: int, most_updates: float = np.inf) -> Ordering | None:
    """Eliminate the state with the fewest neighbours first, and `last` at the end.

    Gives up, with None, once the elimination is seen to need more than `most_updates`.
    """
    # Sets are bits of an integer, so merging a front into a neighbour is one operation.
    joined = [sum(1 << state for state in states) for states in neighbours(problem)]
    queue = [(bits.bit_count(), state) for state, bits in enumerate(joined) if state != last]
    heapq.heapify(queue)
    fronts: dict[int, np.ndarray] = {}
    updates = 0
    while queue:
        degree, pivot = heapq.heappop(queue)
        if pivot in fronts or degree != joined[pivot].bit_count():
            continue
        fronts[pivot] = _members(joined[pivot])
        if len(fronts) + degree == problem.size:
            # The rest are all joined to each other, and any order costs the same.
            rest = np.append(fronts[pivot][fronts[pivot] != last], last)
            fronts |= {state: rest[k + 1 :] for k, state in enumerate(rest.tolist())}
            break
        updates += degree**2
        if updates > most_updates:
            return None
        for state in fronts[pivot].tolist():
            joined[state] = (joined[state] | joined[pivot]) ^ (1 << state | 1 << pivot)
            if state != last:
                heapq.heappush(queue, (joined[state].bit_count(), state))
    fronts[last] = _members(0)
    ordering = Ordering(tuple(fronts), tuple(fronts.values()))
    return ordering if ordering.updates <= most_updates else None


def _members(bits: int) -> np.ndarray:
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))
