"""Divide times into steps."""

from typing import NamedTuple

import numpy as np


class Run(NamedTuple):
    gap: float
    steps: int


def whole_steps(times: np.ndarray, step: float) -> np.ndarray:
    # 0.3 / 0.1 is just under 3, and means three steps.
    with np.errstate(over="ignore"):
        return np.asarray(np.floor(times / step * (1 + 4 * np.finfo(float).eps)))


def even_runs(times: np.ndarray) -> list[Run] | None:
    """Equal steps from zero through increasing `times`, after a first step of any length."""
    later = times[times > 0]
    if len(later) == 0:
        return None
    first, last, count = float(later[0]), float(later[-1]), len(later)

    def matches(start: float) -> bool:
        return bool(np.allclose(np.linspace(start, last, count), later, rtol=4e-15, atol=0))

    if matches(last / count):
        return [Run(last / count, count)]
    if matches(first):
        return [Run(first, 1), Run((last - first) / (count - 1), count - 1)]
    return None
