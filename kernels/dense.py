"""Batches of small dense matrices, laid out for the fastest product.

Small matrices are stored as (row, column, point), so that a product is a sum of elementwise
products on full SIMD vectors. Larger ones are stored as (point, row, column), and use the
backend's matrix product.
"""

from dataclasses import dataclass
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Shaped

from kernels.problem import Factors, Problem, Term, Vector, spread, states_of, stored, values_of

Matrices = Float[Array, "_ _ _"]
"""In the order of axes that their `Layout` uses."""

_LARGEST_WITH_POINTS_LAST = 28


@dataclass(frozen=True)
class Layout:
    """The matrices of one problem.

    Each cumulative reward r is an extra *counter* column: exp(t [[Q, r], [0, 0]]) holds the
    integral of exp(sQ) r beside exp(tQ).
    """

    problem: Problem

    @property
    def order(self) -> int:
        return self.problem.size + len(self.problem.cumulative)

    @property
    def points_last(self) -> bool:
        return self.order <= _LARGEST_WITH_POINTS_LAST

    @property
    def row_axis(self) -> int:
        return 0 if self.points_last else 1

    @cached_property
    def rows(self) -> list[Vector]:
        """The rates and counters in each row, as a vector over the columns."""
        rows: list[list[Term]] = [[] for _ in range(self.order)]
        for source, target, factor, scale in self.problem.transitions:
            rows[source].append(Term(target, factor, scale))
        for counter, reward in enumerate(self.problem.cumulative, self.problem.size):
            for term in reward:
                rows[term.state].append(term._replace(state=counter))
        return list(map(tuple, rows))

    def arrange(self, values: Shaped[Array | np.ndarray, "row column point"]) -> Array:
        return jnp.asarray(values if self.points_last else values.transpose(2, 0, 1))

    def by_point(self, matrices: Matrices) -> Float[Array, "point row column"]:
        return matrices.transpose(2, 0, 1) if self.points_last else matrices

    def row(self, vector: Vector, factors: Factors) -> Matrices:
        return self.arrange(spread(vector, self.order, factors)[None])

    def generator(self, diagonal: Float[Array, "order point"], factors: Factors) -> Matrices:
        """The rates and counters, around a given diagonal."""
        order = self.order
        entries = tuple(
            term._replace(state=number * order + term.state)
            for number, row in enumerate(self.rows)
            for term in row
        )
        if self.points_last:
            rest = spread(entries, order**2, factors).reshape(order, order, -1)
            return rest + self.identity(factors.dtype) * diagonal[:, None]
        places = np.append(states_of(entries), np.arange(order) * (order + 1))
        values = jnp.concatenate([values_of(entries, factors), diagonal])
        zeros = jnp.zeros((factors.shape[1], order**2), factors.dtype)
        return zeros.at[:, places].add(values.T).reshape(-1, order, order)

    def identity(self, dtype: np.dtype[np.floating]) -> Matrices:
        # A stored constant: XLA does not vectorise one that it makes from indices.
        return self.arrange(np.eye(self.order, dtype=dtype)[:, :, None])

    def product(self, left: Matrices, right: Matrices) -> Matrices:
        if not self.points_last:
            return jnp.matmul(left, right, precision="highest")
        total = left[:, :1] * right[:1]
        for k in range(1, self.order):
            total += left[:, k : k + 1] * right[k : k + 1]
        return stored(total)

    def probability(self, rows: Matrices) -> Matrices:
        """Each row's sum over the states, as a column."""
        if not self.points_last:
            return rows[..., : self.problem.size].sum(axis=2, keepdims=True)
        total = rows[:, :1]
        for state in range(1, self.problem.size):
            total += rows[:, state : state + 1]
        return total

    def stochastic(self, matrices: Matrices) -> Matrices:
        """Rescale the rows to the sums that a transition matrix has."""
        scaled = matrices * (1 / self.probability(matrices))
        if not self.problem.cumulative:
            return scaled
        is_state = self.arrange(np.arange(self.order)[:, None, None] < self.problem.size)
        return jnp.where(is_state, scaled, self.identity(matrices.dtype))
