"""The matrix exponential of a generator, by scaling and squaring with no linear solve.

With Λ the largest exit rate, exp(hQ) = exp(-Λh) exp(h(Q + ΛI)), and the series of the second
factor has no negative term. Cut at degree 16, it leaves out the paths with more than 16 jumps in
one step: for Λh ≤ 1 that is a probability of 1e-15, and after the rows are rescaled it acts as
a relative error of 2e-14 in time, not one that adds up over steps.

An entry's relative error after N steps is at most N (C/N)^17 / 17!, where C = Λt + D and D is
the longest path without a repeated state (after Xue and Ye 2013). So C/N is kept below 2 as well.

The cost is 6 + log2(N) products of n-by-n matrices a point.
"""

from functools import lru_cache

import numpy as np

from kernels import squaring
from kernels.problem import Kernel, Problem

_RULE = squaring.Rule("expm", degree=16, shifted=True, jumps=1.0, path_jumps=2.0)


@lru_cache(maxsize=64)
def plan(problem: Problem, times: tuple[float, ...]) -> Kernel:
    return squaring.plan(problem, np.array(times), _RULE)
