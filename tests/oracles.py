"""Slow, obvious solutions in high precision. They share nothing with the kernels."""

import mpmath
import numpy as np


def generator(size, transitions):
    Q = np.zeros((size, size))
    for source, target, rate in transitions:
        Q[source, target] += rate
    return with_diagonal(Q)


def with_diagonal(rates):
    Q = np.array(rates, dtype=float)
    every = np.arange(Q.shape[-1])
    Q[..., every, every] = 0
    Q[..., every, every] = -Q.sum(axis=-1)
    return Q


def random_generators(seed, size, count, decades=(-8, 2), density=0.3, ring=True):
    """One pattern with log-uniform rates. A ring through all states makes it irreducible."""
    random = np.random.default_rng(seed)
    pattern = random.random((size, size)) < density
    if ring:
        order = random.permutation(size)
        pattern[order, np.roll(order, 1)] = True
    return with_diagonal(pattern * 10.0 ** random.uniform(*decades, (count, size, size)))


def exact(Q):
    """The diagonal is summed again, as a rounded one would leak probability."""
    matrix = mpmath.matrix(np.asarray(Q).tolist())
    for i in range(matrix.rows):
        matrix[i, i] = -mpmath.fsum(matrix[i, j] for j in range(matrix.rows) if j != i)
    return matrix


def _floats(row):
    return np.array([float(value) for value in row])


def _row(values):
    return mpmath.matrix([np.asarray(values, dtype=float).tolist()])


@mpmath.workdps(90)
def transient(Q, p0, times):
    matrix = exact(Q)
    return np.array([_floats(_row(p0) * mpmath.expm(matrix * float(t))) for t in times])


@mpmath.workdps(90)
def occupation(Q, p0, times):
    """Expected time in each state up to each t, from the exponential of [[0, p0], [0, Q]]."""
    size = len(Q)
    matrix = mpmath.zeros(size + 1)
    matrix[1:, 1:] = exact(Q)
    matrix[0, 1:] = _row(p0)
    return np.array([_floats(mpmath.expm(matrix * float(t))[0, 1:]) for t in times])


@mpmath.workdps(700)
def limit(Q, p0):
    """The limit of s p0 (sI - Q)^-1 as s → 0, which holds for reducible chains too."""
    s = mpmath.mpf(10) ** -450
    resolvent = (s * mpmath.eye(len(Q)) - exact(Q)).T
    return _floats(mpmath.lu_solve(resolvent, _row(p0).T) * s)


@mpmath.workdps(700)
def stays_before_failure(Q, p0, up):
    """Expected time in each up state before the first failure; infinite in a trap."""
    matrix, s = exact(Q), mpmath.mpf(10) ** -450
    inner = mpmath.matrix([[s * (i == j) - matrix[j, i] for j in up] for i in up])
    return _floats(mpmath.lu_solve(inner, _row(np.asarray(p0)[up]).T))


def rk4(Q, p, step, until):
    whole = int(until / step + 1e-12)
    for h in [step] * whole + [until - whole * step]:
        k1 = p @ Q
        k2 = (p + h / 2 * k1) @ Q
        k3 = (p + h / 2 * k2) @ Q
        k4 = (p + h * k3) @ Q
        p = p + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return p
