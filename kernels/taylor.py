"""The Taylor polynomial of a matrix's exponential, by whichever scheme costs less."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from kernels.dense import Layout, Matrices
from kernels.problem import Factors, Problem, stored
from kernels.sparse import Coefficients, Grouped, by_length

_COST_OF_A_SPARSE_TERM = 3
"""In multiply-adds of a dense product."""


def is_sparse(layout: Layout, degree: int) -> bool:
    terms = sum(map(len, layout.rows)) + layout.order
    dense_products = 2 * (math.isqrt(degree) - 1)
    cheaper = _COST_OF_A_SPARSE_TERM * degree * terms < dense_products * layout.order**2
    return cheaper and not layout.points_last


def best_order(problem: Problem) -> np.ndarray:
    """States with rows of like length side by side, which the sparse scheme needs."""
    return by_length(Layout(problem).rows[: problem.size])


def polynomial(
    layout: Layout,
    degree: int,
    step: Array,
    diagonal: Float[Array, "order point"],
    factors: Factors,
) -> Matrices:
    """Of `step` times the generator with the given diagonal. `degree` is a perfect square."""
    if is_sparse(layout, degree):
        return _horner(layout, degree, step, diagonal, factors)
    return _paterson_stockmeyer(layout, degree, stored(layout.generator(diagonal, factors) * step))


def _horner(
    layout: Layout,
    degree: int,
    step: Array,
    diagonal: Float[Array, "order point"],
    factors: Factors,
) -> Matrices:
    """One sparse product a degree."""
    shared = Coefficients(layout.rows)
    parts = Grouped.of(layout.rows, shared, keep_order=True).parts
    rates, own = stored(shared.values(factors).T * step), stored(diagonal.T[..., None] * step)
    identity = layout.identity(factors.dtype)

    def multiply(total: Matrices, weight: Array) -> tuple[Matrices, None]:
        products = [
            (part.times_matrices(total, rates) + own[:, at] * total[:, at]) * weight
            + identity[:, at]
            for at, part in parts
        ]
        return stored(jnp.concatenate(products, axis=1)), None

    weights = (1 / np.arange(degree, 0, -1)).astype(factors.dtype)
    return lax.scan(multiply, identity.repeat(len(rates), axis=0), jnp.array(weights), unroll=2)[0]


def _paterson_stockmeyer(layout: Layout, degree: int, scaled: Matrices) -> Matrices:
    """Degree w² in 2(w - 1) dense products."""
    width = math.isqrt(degree)
    powers = [layout.identity(scaled.dtype), scaled]
    for _ in range(width - 1):
        powers.append(layout.product(powers[-1], scaled))
    coefficients = [1 / math.factorial(k) for k in range(degree + 1)]
    *lower, top = np.reshape(coefficients[:-1], (width, width)).astype(scaled.dtype)

    def add_block(total: Matrices, weights: Array | np.ndarray) -> Matrices:
        for k in range(width):
            total += powers[k] * weights[k]
        return total

    def horner(total: Matrices, weights: Array) -> tuple[Matrices, None]:
        return add_block(layout.product(total, powers[width]), weights), None

    total = add_block(powers[width] * coefficients[-1], top)
    return lax.scan(horner, total, jnp.array(lower), reverse=True)[0]
