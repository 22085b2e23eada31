import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.stats import binom, poisson

import sweep
from tests import oracles

METHODS = ["expm", "rk4", "uniformization"]
TIMES = {
    "even": [0, 2e3, 4e3, 6e3],
    "offset": [0.5, 1e6 + 0.5, 2e6 + 0.5],
    "uneven": [1e-4, 0.3, 77, 1e5, 3.3e9],
}


@pytest.mark.parametrize("spacing", TIMES)
@pytest.mark.parametrize("ring", [True, False], ids=["irreducible", "reducible"])
def test_rates_over_ten_decades_match_mpmath(spacing, ring):
    seed = list(TIMES).index(spacing) + 10 * ring
    Q = oracles.random_generators(seed, size=6, count=4, ring=ring)
    p0 = np.eye(6)[0]
    expected = np.array([oracles.transient(one, p0, TIMES[spacing]) for one in Q])
    for method in METHODS:
        found = sweep.transient(Q, p0, TIMES[spacing], method)
        assert_allclose(found, expected, rtol=0, atol=1e-9 if method != "expm" else 1e-13)
        assert_allclose(found, expected, rtol=1e-6, atol=1e-60)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("times", [[1, 2, 3], [0.1, 0.7, 9]], ids=["even", "uneven"])
def test_larger_matrices_match_scipy(method, times):
    Q = oracles.random_generators(1, size=23, count=11, decades=(-2, 0.5), density=0.1)
    p0 = np.random.default_rng(2).dirichlet(np.ones(23), size=11)
    expected = [[start @ expm(one * t) for t in times] for one, start in zip(Q, p0, strict=True)]
    assert_allclose(sweep.transient(Q, p0, times, method), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_any_norm(method):
    lam, mu = 1e-9, 10.0 ** np.array([-3, 0, 6, 15, 40, 200])
    Q = np.array([oracles.generator(2, [(0, 1, lam), (1, 0, rate)]) for rate in mu])
    times = np.array([1e-3, 1, 1e12])
    total = lam + mu[:, None]
    down = lam / total * -np.expm1(-total * times)
    assert_allclose(sweep.transient(Q, [1, 0], times, method)[..., 1], down, rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_slow_leak_from_a_fast_pair_survives_a_long_horizon(method):
    Q = oracles.generator(3, [(0, 1, 1e5), (1, 0, 3e5), (1, 2, 1e-11)])
    times = [1e11, 2e11]
    expected = oracles.transient(Q, [1, 0, 0], times)
    assert_allclose(sweep.transient(Q, [1, 0, 0], times, method), expected, rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("times", [[0.01, 0.02], [1e-3, 0.4, 30]], ids=["even", "uneven"])
def test_states_many_failures_away_keep_their_relative_accuracy(method, times):
    units, lam, mu = 30, 1e-2, 0.5
    moves = [(k, k + 1, (units - k) * lam) for k in range(units)]
    moves += [(k + 1, k, (k + 1) * mu) for k in range(units)]
    found = sweep.transient(
        oracles.generator(units + 1, moves), np.eye(units + 1)[0], times, method
    )
    down = lam / (lam + mu) * -np.expm1(-(lam + mu) * np.array(times))
    expected = binom.pmf(np.arange(units + 1), units, down[:, None])
    assert expected.min() < 1e-100
    assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_long_cycle(method):
    size, times = 60, np.array([10.0, 95, 400, 3000])
    Q = oracles.generator(size, [(k, (k + 1) % size, 1.0) for k in range(size)])
    jumps = poisson.pmf(np.arange(100 * size), times[:, None])
    expected = jumps.reshape(len(times), -1, size).sum(axis=1)
    assert_allclose(sweep.transient(Q, np.eye(size)[0], times, method), expected, 0, 1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_no_time_and_no_transitions(method):
    Q = oracles.generator(2, [(0, 1, 1.0)])
    assert_allclose(sweep.transient(Q, [0.25, 0.75], [0], method), [[0.25, 0.75]], rtol=1e-15)
    assert_allclose(sweep.transient(0 * Q, [0.25, 0.75], [5], method), [[0.25, 0.75]], rtol=1e-15)


def test_rk4_with_a_step_is_the_textbook_method():
    Q = oracles.generator(3, [(0, 1, 9.0), (1, 2, 13.0), (2, 0, 4.0), (1, 0, 0.5)])
    p0, times = np.array([1.0, 0, 0]), [0.3, 0.35, 1.1]
    expected = [oracles.rk4(Q, p0, 0.1, t) for t in times]
    assert abs(expected[0] - p0 @ expm(0.3 * Q)).max() > 1e-3
    assert_allclose(sweep.transient(Q, p0, times, "rk4", step=0.1), expected, rtol=0, atol=1e-14)


def test_rk4_refuses_an_unstable_step_and_accepts_the_limit_it_names():
    Q = oracles.generator(2, [(0, 1, 12.0), (1, 0, 12.0)])
    with pytest.raises(sweep.InputError, match=r"unstable.*limit is 0\.116\b"):
        sweep.transient(Q, [1, 0], [1e4], "rk4", step=0.1161)
    assert_allclose(sweep.transient(Q, [1, 0], [1e4], "rk4", step=0.116), [[0.5, 0.5]], atol=1e-12)


def test_rk4_meets_a_tighter_tolerance():
    Q, times = oracles.generator(2, [(0, 1, 64.0), (1, 0, 64.0)]), np.array([0.008, 0.016, 0.024])
    found = sweep.transient(Q, [1, 0], times, "rk4", tolerance=1e-13)
    assert_allclose(found[:, 0], (1 + np.exp(-128 * times)) / 2, rtol=0, atol=1e-13)
