"""Sparse matrices times batches of vectors, as a few gathers of whole rows of points.

Transitions with the same rate share one stored row, so a point costs memory for its vectors and
none for its matrix.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from kernels.problem import Factors, Problem, Term, Vector, stored, values_of

_WIDEST_UNROLLED = 40


def inflows(problem: Problem) -> list[Vector]:
    """For each state, the rates into it, as a vector over their sources."""
    terms: list[list[Term]] = [[] for _ in range(problem.size)]
    for source, target, factor, scale in problem.transitions:
        terms[target].append(Term(source, factor, scale))
    return list(map(tuple, terms))


def width_class(terms: int) -> int:
    """Rows of one class are padded to one width, which wastes under a third."""
    return terms if terms < 4 else int(np.ceil(np.log(terms) / np.log(1.4)))


def by_length(rows: Sequence[Vector]) -> np.ndarray:
    """An order that puts the rows of each width class side by side."""
    return np.argsort([width_class(len(row)) for row in rows], kind="stable")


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
        return self._add_up(0, lambda at, which: _gather(vectors, at) * _gather(values, which))

    def times_matrices(
        self,
        matrices: Float[Array, "point state column"],
        values: Float[Array, "point coefficient"],
    ) -> Float[Array, "point row column"]:
        def products(at: np.ndarray, which: np.ndarray) -> Array:
            return _gather(matrices, np.s_[:, at]) * _gather(values, np.s_[:, which])[..., None]

        return self._add_up(1, products)

    def _add_up(self, axis: int, products: Callable[[np.ndarray, np.ndarray], Array]) -> Array:
        width, rows = self.states.shape
        if width > _WIDEST_UNROLLED and rows == 1:
            # XLA reduces several times faster without the axis of length one.
            return products(self.states[:, 0], self.coefficients[:, 0]).sum(axis, keepdims=True)
        if width > _WIDEST_UNROLLED:
            return products(self.states, self.coefficients).sum(axis=axis)
        return reduce(jnp.add, map(products, self.states, self.coefficients))


@dataclass(frozen=True)
class Grouped:
    """A square matrix, with its rows and columns reordered so that like rows are together."""

    order: np.ndarray
    parts: tuple[tuple[slice, Rows], ...]

    @classmethod
    def of(
        cls, rows: Sequence[Vector], shared: Coefficients, keep_order: bool = False
    ) -> "Grouped":
        classes = [width_class(len(row)) for row in rows]
        order = np.arange(len(rows)) if keep_order else by_length(rows)
        position, parts = np.argsort(order), []
        for _, group in itertools.groupby(order.tolist(), classes.__getitem__):
            numbers = list(group)
            place = slice(position[numbers[0]], position[numbers[-1]] + 1)
            parts.append((place, Rows.of([rows[number] for number in numbers], position, shared)))
        return cls(order, tuple(parts))

    def times(
        self,
        vectors: Float[Array, "row point"],
        values: Float[Array, "coefficient point"],
        diagonal: Float[Array, "row point"],
    ) -> Float[Array, "row point"]:
        """The vectors, the diagonal and the result are all in this matrix's order."""
        rows = [vectors[at] * diagonal[at] + part.times(vectors, values) for at, part in self.parts]
        return stored(jnp.concatenate(rows))


def _gather(values: Array, index: Any) -> Array:
    return values.at[index].get(mode="promise_in_bounds")
