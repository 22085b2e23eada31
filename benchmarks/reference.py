"""Availability in extended precision, by methods too slow to compete, to measure errors."""

import numpy as np
from scipy.sparse import csr_array

from benchmarks.plants import TIMES, Plant


def _inflows_and_exits(plant: Plant, x: np.ndarray) -> tuple[csr_array, np.ndarray]:
    rows, columns, from_terms = plant.entries
    values = (from_terms @ x).astype(np.longdouble) * (rows != columns)
    inflows = csr_array((values, (columns, rows)), shape=(plant.size,) * 2)
    return inflows, inflows.sum(axis=0)


def steady(plant: Plant, x: np.ndarray) -> float:
    inflows, exits = _inflows_and_exits(plant, x)
    p, change = np.eye(1, plant.size, dtype=np.longdouble)[0], 1.0
    while change > 8 * np.finfo(np.longdouble).eps:
        # Damped, since the chain of jumps may be periodic.
        following = p + 3 * (inflows @ p) / exits
        following /= following.sum()
        p, change = following, np.abs(following - p).max()
    return float(p @ plant.up)


def curve(plant: Plant, x: np.ndarray) -> np.ndarray:
    """Steps of one expected jump, each a Taylor series of 22 non-negative terms."""
    inflows, exits = _inflows_and_exits(plant, x)
    steps = int(np.ceil(exits.max() * TIMES[0]))
    h = np.longdouble(TIMES[0]) / steps

    def step(p: np.ndarray) -> np.ndarray:
        total, term = p, p
        for k in range(1, 22):
            term = ((inflows @ term).T * h + term.T * (1 - h * exits)).T / k
            total = total + term
        return total / total.sum(axis=0)

    p, values = np.eye(1, plant.size, dtype=np.longdouble)[0], []
    if plant.size < 100:
        matrix = np.linalg.matrix_power(step(np.eye(plant.size, dtype=np.longdouble)), steps)
    for _ in TIMES:
        for _ in range(steps if plant.size >= 100 else 0):
            p = step(p)
        p = matrix @ p if plant.size < 100 else p
        values.append(float(p @ plant.up))
    return np.array(values)
