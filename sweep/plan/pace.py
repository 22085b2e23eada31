"""How fast a chain moves, which decides what a method over time can do with it."""

from decimal import ROUND_DOWN, Context

import numpy as np
from scipy.sparse import csr_array

from kernels.problem import Problem
from kernels.rk4 import STABILITY_LIMIT
from sweep.errors import StudyError


def fastest_exits(problem: Problem, factors: np.ndarray) -> np.ndarray:
    """The largest exit rate at each point (column) of `factors`."""
    scales = [move.scale for move in problem.transitions]
    rows = np.array([move.factor for move in problem.transitions], dtype=int)
    leaving = csr_array((scales, (problem.sources, rows)), shape=(problem.size, len(factors)))
    return np.asarray((leaving @ factors).max(axis=0))


def check_step(step: float, fastest: float, *path: str) -> None:
    if step * fastest > STABILITY_LIMIT:
        # Rounded down, so that the printed limit is itself accepted.
        limit = float(Context(4, ROUND_DOWN).create_decimal(STABILITY_LIMIT / fastest))
        raise StudyError(
            f"RK4 is unstable with a step of {step:g}. The largest exit rate is {fastest:.6g}, so "
            f"the limit is {limit:g}. Lower the step, or leave it out to have one picked.",
            *path,
        )
