"""Choose the kernels for a problem's values at given times."""

from functools import lru_cache

import numpy as np

from kernels import expm, rk4
from kernels.problem import Kernel, Problem


@lru_cache(maxsize=64)
def plan(
    problem: Problem,
    times: tuple[float, ...],
    method: str,
    tolerance: float,
    step: float | None,
) -> tuple[Kernel, ...]:
    """Kernels to try in turn, for increasing `times`."""
    if method == "rk4":
        return (rk4.plan(problem, np.array(times), tolerance, step),)
    return (expm.plan(problem, np.array(times)),)
