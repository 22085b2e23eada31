import jax
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from kernels import gth, gth_looped
from kernels.graph import minimum_degree
from kernels.problem import Problem, Term, Transition
from tests import oracles


@pytest.mark.parametrize(("seed", "size", "density"), [(0, 5, 0.5), (1, 12, 0.15), (2, 20, 0.9)])
def test_every_probability_has_a_small_relative_error(seed, size, density):
    Q = oracles.random_generators(seed, size, count=3, decades=(-20, 2), density=density)
    expected = [oracles.limit(one, np.eye(size)[0]) for one in Q]
    assert_allclose(sweep.steady_state(Q), expected, rtol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_each_matrix_may_have_its_own_closed_classes(seed):
    random = np.random.default_rng(seed)
    Q = oracles.random_generators(seed, size=7, count=40, density=0.4)
    Q = oracles.with_diagonal(Q * (random.random(Q.shape) < 0.4))
    p0 = random.dirichlet(np.ones(7), size=40)
    expected = [oracles.limit(*case) for case in zip(Q, p0, strict=True)]
    assert_allclose(sweep.steady_state(Q, p0), expected, rtol=1e-12)


def birth_death(up_rates, down_rates):
    moves = [(k, k + 1, rate) for k, rate in enumerate(up_rates)]
    moves += [(k + 1, k, rate) for k, rate in enumerate(down_rates)]
    with mpmath.workdps(40):
        ratios = [mpmath.mpf(up) / down for up, down in zip(up_rates, down_rates, strict=True)]
        weights = np.cumprod([mpmath.mpf(1), *ratios])
        expected = (weights / weights.sum()).astype(float)
    return oracles.generator(len(up_rates) + 1, moves), expected


@pytest.mark.parametrize("half", [30, 150], ids=["straight-line", "looped"])
def test_weights_beyond_the_range_of_a_float(half):
    slow, fast = [10.0 ** (-450 / half)] * half, [1.0] * half
    falling = birth_death(slow + slow, fast + fast)
    rising = birth_death(fast + fast, slow + slow)
    two_wells = birth_death(slow + fast, fast + slow)
    Q, expected = zip(falling, rising, two_wells, strict=True)
    assert expected[2][0] == pytest.approx(0.5, rel=1e-2)
    assert_allclose(sweep.steady_state(np.array(Q)), expected, rtol=1e-12, atol=1e-200)


def test_rates_of_any_magnitude():
    Q = oracles.random_generators(3, size=5, count=1)[0]
    scaled = Q * 2.0 ** np.array([-900, -400, 0, 400, 1000])[:, None, None]
    expected = oracles.limit(Q, np.eye(5)[0])
    assert_allclose(sweep.steady_state(scaled), np.tile(expected, (5, 1)), rtol=1e-12)


def test_a_long_cycle_is_shared_by_holding_time():
    rates = 10.0 ** np.random.default_rng(4).uniform(-8, 2, 400)
    Q = oracles.generator(400, [(k, (k + 1) % 400, rate) for k, rate in enumerate(rates)])
    assert_allclose(sweep.steady_state(Q), (1 / rates) / (1 / rates).sum(), rtol=1e-12)


def test_the_fast_forms_trust_ordinary_points_and_no_others():
    """A fallback would hide a fast form that trusts nothing."""
    moves = (Transition(0, 1, 1), Transition(1, 0, 2))
    problem = Problem(2, moves, (Term(0, 0),), probabilities=True)
    ordering = minimum_degree(problem, last=0)
    factors = np.array([[1, 1, 1, 1], [1, 0, 0, 1e-200], [3, 3, 0, 1e-200]])
    for kernel in gth.plan(problem, ordering), gth_looped.plan(problem, ordering, wide=False):
        with jax.enable_x64(True):
            answer = jax.jit(kernel.solve)(factors)
        assert answer.trusted.tolist() == [True, True, False, False]
        assert_allclose(np.asarray(answer.probabilities)[:2], [[0.75, 0.25], [1, 0]], rtol=1e-15)
