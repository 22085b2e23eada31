"""Choose the kernels for a problem's limit as t → ∞."""

from functools import lru_cache

import numpy as np

from kernels import gth, gth_looped
from kernels.graph import closed_classes, distances, minimum_degree
from kernels.problem import Kernel, Problem

_LONGEST_TRACE = 1500
"""Operations past which straight-line code takes too long to compile."""


@lru_cache(maxsize=64)
def plan(problem: Problem) -> tuple[Kernel, ...]:
    """Kernels to try in turn: each takes the points that the one before did not trust."""
    classes = closed_classes(problem.size, problem.sources, problem.targets)
    # The recurrent state nearest the start stays recurrent when failure rates go to zero.
    root = int(classes[0][np.argmin(distances(problem)[classes[0]])])
    ordering = minimum_degree(problem, last=root)
    general = gth_looped.plan(problem, ordering, wide=True)
    earning = {term.state for reward in problem.cumulative for term in reward}
    if len(classes) > 1 or not earning.isdisjoint(classes[0].tolist()):
        return (general,)
    if ordering.updates + 3 * ordering.edges > _LONGEST_TRACE:
        return gth_looped.plan(problem, ordering, wide=False), general
    return gth.plan(problem, ordering), general
