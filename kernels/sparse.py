"""Sparse matrices times batches of vectors, as a few gathers of whole rows of points.

Transitions with the same rate share one stored row, so a point costs memory for its vectors and
none for its matrix.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from kernels.problem import Factors, Problem, Term, Vector, values_of

_WIDEST_UNROLLED = 16


def inflows(problem: Problem) -> list[Vector]:
    """For each state, the rates into it, as a vector over their sources."""
    terms: list[list[Term]] = [[] for _ in range(problem.size)]
    for source, target, factor, scale in problem.transitions:
        terms[target].append(Term(source, factor, scale))
    return list(map(tuple, terms))


def width_class(terms: int) -> int:
    """Rows of one class are padded to one width, which wastes under a third."""
    return terms if terms < 4 else int(np.ceil(np.log(terms) / np.log(1.4)))


class Coefficients:
    """The distinct values among some vectors' terms. The first is the zero that pads rows."""

    def __init__(self, vectors: Iterable[Vector]) -> None:
        keys = dict.fromkeys([(0, 0.0), *(term[1:] for vector in vectors for term in vector)])
        self.index = {key: row for row, key in enumerate(keys)}

    def values(self, factors: Factors) -> Float[Array, "coefficient point"]:
        return values_of(tuple(Term(0, *key) for key in self.index), factors)


@dataclass(frozen=True)
class Rows:
    """Sparse rows of about the same length, as [term, row] tables."""

    states: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[Vector], position: np.ndarray, shared: Coefficients) -> "Rows":
        """`position` gives each state's place in the vectors to be multiplied."""
        states, coefficients = np.zeros((2, max(1, *map(len, rows)), len(rows)), np.int32)
        for row, terms in enumerate(rows):
            states[: len(terms), row] = [term.state for term in terms]
            coefficients[: len(terms), row] = [shared.index[term[1:]] for term in terms]
        return cls(position[states].astype(np.int32), coefficients)

    def times(
        self, vectors: Float[Array, "state point"], values: Float[Array, "coefficient point"]
    ) -> Float[Array, "row point"]:
        def products(terms: int | slice) -> Array:
            return _gather(vectors, self.states[terms]) * _gather(values, self.coefficients[terms])

        if len(self.states) > _WIDEST_UNROLLED:
            return products(slice(None)).sum(axis=0)
        return jnp.asarray(sum(map(products, range(1, len(self.states))), products(0)))


def _gather(rows: Array, index: np.ndarray) -> Array:
    return rows.at[index].get(mode="promise_in_bounds")
