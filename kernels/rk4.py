"""The classical fourth-order Runge-Kutta method for p' = pQ.

With constant rates one step multiplies p by I + hQ + (hQ)²/2 + (hQ)³/6 + (hQ)⁴/24, so N steps
are taken by squaring, in 2 + log2(N) matrix products. A short step costs next to nothing.

Stability: the eigenvalues of Q lie in the disc of radius Λ around -Λ, where Λ is the largest
exit rate. That disc fits the method's region exactly when Λh ≤ 1.3926.

Accuracy: to leading order the error at t is t h⁴ ‖p(t)Q⁵‖ / 120. Writing p(t) as a Poisson
mixture bounds ‖p(t)Q⁵‖ by Λ⁵ min(32, √120 (Λt)^-2.5), so the error never exceeds 0.18 (Λh)⁴,
however long the horizon.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from kernels import squaring
from kernels.problem import Answer, Factors, Kernel, Problem, exit_rates

STABILITY_LIMIT = 1.3926
"""The largest stable product of step and exit rate."""

_ERROR_CONSTANT = 2 * 0.18
_MOST_JUMPS = 0.01
"""Keeps small probabilities to a relative error under 1e-7, whatever the tolerance."""


@lru_cache(maxsize=64)
def plan(
    problem: Problem, times: tuple[float, ...], tolerance: float, step: float | None
) -> Kernel:
    """With a `step`, points where it is unstable are not trusted."""
    if problem.cumulative:
        # An integral gathers the error over the whole horizon.
        tolerance /= max(1.0, times[-1])
    jumps = (max(tolerance, 1e-16) / _ERROR_CONSTANT) ** 0.25
    rule = squaring.Rule("rk4", 4, shifted=False, jumps=jumps, path_jumps=_MOST_JUMPS, step=step)
    kernel = squaring.plan(problem, np.array(times), rule)
    if step is None:
        return kernel

    def solve(factors: Factors) -> Answer:
        answer = kernel.solve(factors)
        stable = step * exit_rates(problem, factors).max(axis=0) <= STABILITY_LIMIT
        return answer._replace(trusted=answer.trusted & stable)

    return replace(kernel, solve=solve)
