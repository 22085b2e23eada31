"""Refuse an RK4 step that is too long for a chain."""

from collections.abc import Iterable
from decimal import ROUND_DOWN, Context

import numpy as np

from kernels.choice import fastest_exits
from kernels.problem import Problem
from kernels.rk4 import STABILITY_LIMIT
from sweep.errors import StudyError


def check_step(step: float, problems: Iterable[Problem], factors: np.ndarray, *path: str) -> None:
    fastest = max((fastest_exits(p, factors).max(initial=0) for p in problems), default=0)
    if step * fastest > STABILITY_LIMIT:
        # Rounded down, so that the printed limit is itself accepted.
        limit = float(Context(4, ROUND_DOWN).create_decimal(STABILITY_LIMIT / fastest))
        raise StudyError(
            f"RK4 is unstable with a step of {step:g}. The largest exit rate is {fastest:.6g}, so "
            f"the limit is {limit:g}. Lower the step, or leave it out to have one picked.",
            *path,
        )
