"""The classical fourth-order Runge-Kutta method for p' = pQ.

With constant rates, one step multiplies p by R = I + hQ + (hQ)²/2 + (hQ)³/6 + (hQ)⁴/24. N steps
are taken at once, in whichever of two ways costs less:

- by `squaring`, in 2 + log2(N) dense products;
- by `powers`: R^N is a polynomial in P = I + Q/Λ, whose terms past about Λt are negligible.

Either way the result is that of N single steps, and a short step costs next to nothing.

Stability: the eigenvalues of Q lie in the disc of radius Λ around -Λ, where Λ is the largest
exit rate. That disc fits the method's region exactly when Λh ≤ 1.3926.

Accuracy: to leading order the error at t is t h⁴ ‖p(t)Q⁵‖ / 120. Writing p(t) as a Poisson
mixture bounds ‖p(t)Q⁵‖ by Λ⁵ min(32, √120 (Λt)^-2.5), so the error never exceeds 0.18 (Λh)⁴,
however long the horizon.
"""

import math
from dataclasses import replace
from functools import lru_cache, partial

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels import powers, squaring
from kernels.graph import longest_path_bound
from kernels.problem import Answer, Factors, Kernel, Problem, exit_rates
from kernels.times import whole_steps

STABILITY_LIMIT = 1.3926
"""The largest stable product of step and exit rate."""
MOST_TABULATED_JUMPS = 5000
"""Past this Λt, the coefficients for `by_powers` take too long to find."""

_ERROR_CONSTANT = 2 * 0.18
_MOST_JUMPS = 0.01
"""Keeps small probabilities to a relative error under 1e-7, whatever the tolerance."""


def _rule(problem: Problem, horizon: float, tolerance: float, step: float | None) -> squaring.Rule:
    if problem.cumulative:
        # An integral gathers the error over the whole horizon.
        tolerance /= max(1.0, horizon)
    jumps = (max(tolerance, 1e-16) / _ERROR_CONSTANT) ** 0.25
    return squaring.Rule("rk4", 4, shifted=False, jumps=jumps, path_jumps=_MOST_JUMPS, step=step)


@lru_cache(maxsize=64)
def by_squaring(
    problem: Problem, times: tuple[float, ...], tolerance: float, step: float | None
) -> Kernel:
    """With a `step`, points where it is unstable are not trusted."""
    kernel = squaring.plan(problem, np.array(times), _rule(problem, times[-1], tolerance, step))
    if step is None:
        return kernel

    def solve(factors: Factors) -> Answer:
        answer = kernel.solve(factors)
        stable = step * exit_rates(problem, factors).max(axis=0) <= STABILITY_LIMIT
        return answer._replace(trusted=answer.trusted & stable)

    return replace(kernel, solve=solve)


@lru_cache(maxsize=64)
def by_powers(
    problem: Problem, times: tuple[float, ...], tolerance: float, step: float | None, pace: float
) -> Kernel:
    """Points with an exit rate over `pace`, which `step` must be stable for, are not trusted."""
    if step is None:
        rule, first = _rule(problem, times[-1], tolerance, step), next(t for t in times if t > 0)
        depth = longest_path_bound(problem)
        step = min(rule.jumps / pace, rule.path_jumps / (pace + depth / first))
    table = _coefficients(np.array(times), step, pace)
    count, means = table.shape[1], np.maximum(pace * np.array(times)[:, None], 1e-300)
    sizes = abs(table) * np.maximum(1, np.arange(count) / means)
    tails = sizes[:, ::-1].cumsum(axis=1)[:, ::-1]

    def column(values: np.ndarray, k: Array) -> Array:
        return jnp.asarray(values)[:, jnp.minimum(k.astype(int), count - 1)]

    def weights(fastest: Array) -> powers.Weights:
        usable = fastest <= pace
        return powers.Weights(
            jnp.asarray(pace), usable, partial(column, table), partial(column, tails)
        )

    # Cut off far enough out that the sum is RK4's own result.
    cut = 1e-4 * tolerance
    return powers.plan("rk4", problem, np.array(times), cut, pace * times[-1], weights)


def _coefficients(times: np.ndarray, step: float, pace: float) -> np.ndarray:
    """[time, k]: the coefficient of P^k in the steps up to each time, then a column of zeros."""
    jumps = pace * times[-1]
    # Near the stability limit, coefficients that alternate in sign reach out to 1.5 Λt.
    count = int(1.6 * jumps + 32 * math.sqrt(jumps) + 200)

    def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        both = np.convolve(left, right)[:count]
        both[abs(both) < 1e-250] = 0
        return np.asarray(np.trim_zeros(both, "b") / both.sum())

    def one_step(length: float) -> np.ndarray:
        scaled = np.polynomial.Polynomial([-pace * length, pace * length])
        return np.asarray((1 + scaled * (1 + scaled * (12 + scaled * (4 + scaled)) / 24)).coef)

    @lru_cache
    def steps(number: int) -> np.ndarray:
        if number < 2:
            return one_step(step * number)
        return product(steps(number // 2), steps(number - number // 2))

    table, so_far, taken = np.zeros((len(times), count + 1)), np.ones(1), 0
    for row, time, whole in zip(table, times, map(int, whole_steps(times, step)), strict=True):
        so_far, taken = product(so_far, steps(whole - taken)), whole
        found = product(so_far, one_step(min(max(time - whole * step, 0), step)))
        row[: len(found)] = found
    return table
