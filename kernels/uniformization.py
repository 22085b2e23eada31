"""Values over time by uniformization: sparse, and cheap when the chain is not stiff.

With Λ at least every exit rate, P = I + Q/Λ is a transition matrix and

    p(t) = Σ_k Poisson(k; Λt) p0 P^k.

No term is negative, and `powers` bounds what is left out. The cost is about Λt + 7 √(Λt) sparse
products a point, for all times together.
"""

from functools import lru_cache

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln, xlogy

from kernels import powers
from kernels.problem import Kernel, Problem

MOST_JUMPS = {"float64": 1e6, "float32": 1e3}
"""Each product adds a rounding error, which limits Λt."""


@lru_cache(maxsize=64)
def plan(
    problem: Problem, times: tuple[float, ...], tolerance: float, jumps: float, most_jumps: float
) -> Kernel:
    """Λt is about `jumps`. Points where it is over `most_jumps` are not trusted."""

    def weights(fastest: Array) -> powers.Weights:
        usable = fastest * times[-1] <= min(most_jumps, MOST_JUMPS[fastest.dtype.name])
        pace = jnp.maximum(jnp.where(usable, fastest, 0).max(), 1 / (times[-1] or 1))
        means = pace.astype(jnp.float64) * np.array(times)

        def tail(k: Array) -> Array:
            # Past the mean, the terms fall faster than a geometric series. Starting one term
            # early covers the factor k / Λt.
            return jnp.where(means < k, _poisson(k - 1, means) / (1 - means / k), jnp.inf)

        return powers.Weights(pace, usable, lambda k: _poisson(k[None], means[:, None]), tail)

    return powers.plan("uniformization", problem, np.array(times), tolerance, jumps, weights)


def _poisson(count: Array, mean: Array) -> Array:
    return jnp.exp(xlogy(count, mean) - mean - gammaln(count + 1))
