import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import simpson

import sweep
from sweep.study.measures import catalogue
from tests import oracles
from tests.studies import diagram, machine, study_of_batch

UP, DOWN = [0, 1, 2, 3], [4, 5]
P0 = np.array([0.7, 0.2, 0, 0, 0.1, 0])
PROFIT = np.array([3.0, 1.5, 0, 0.25, -2, 0])


def run_batch(Q, **keys):
    rewards = {"profit": {state: value for state, value in enumerate(PROFIT) if value}}
    return sweep.run(study_of_batch(Q, UP, P0, rewards, **keys))


def chains(seed):
    """Rates over ten decades; in every other chain about half of them are zero."""
    Q = oracles.random_generators(seed, size=6, count=6, density=0.4)
    Q[1::2] *= np.random.default_rng(seed).random(Q[1::2].shape) < 0.5
    return oracles.with_diagonal(Q)


@pytest.mark.parametrize("times", [[0, 50, 100], [1e7, 1e-3, 40]], ids=["even", "uneven"])
def test_measures_over_time_match_mpmath(times):
    Q = chains(seed=int(times[0] > 0))
    stopped = Q.copy()
    stopped[:, DOWN] = 0
    p = np.array([oracles.transient(one, P0, times) for one in Q])
    stays = np.array([oracles.occupation(one, P0, times) for one in Q])
    surviving = np.array([oracles.transient(one, P0, times) for one in stopped])
    uptime, span = stays[..., UP].sum(-1), np.array(times, float)
    expected = {
        "availability": p[..., UP].sum(-1),
        "unavailability": p[..., DOWN].sum(-1),
        "uptime": uptime,
        "interval_availability": np.where(span > 0, uptime / np.maximum(span, 1e-99), 0.9),
        "reliability": surviving[..., UP].sum(-1),
        "state_probability": p,
        "instant_profit": p @ PROFIT,
        "cumulative_profit": stays @ PROFIT,
    }
    for method in ("expm", "rk4", "uniformization"):
        cube = run_batch(Q, times=times, measures=list(expected), solver={"method": method})
        for name, values in expected.items():
            assert_allclose(cube[name], values, rtol=1e-13, atol=1e-9, err_msg=f"{name} {method}")


@pytest.mark.parametrize("seed", range(3))
def test_long_run_measures_match_mpmath(seed):
    Q = chains(seed)
    limit = np.array([oracles.limit(one, P0) for one in Q])
    stays = np.array([oracles.stays_before_failure(one, P0, UP) for one in Q])
    up, down = limit[:, UP].sum(-1), limit[:, DOWN].sum(-1)
    frequency = (limit[:, UP] * Q[:, UP][..., DOWN].sum(-1)).sum(-1)
    with np.errstate(all="ignore"):
        expected = {
            "steady_availability": up,
            "steady_unavailability": down,
            "steady_state_probability": limit,
            "steady_profit": limit @ PROFIT,
            "failure_frequency": frequency,
            "mut": up / frequency,
            "mdt": down / frequency,
            "mtbf": 1 / frequency,
            "mttf": stays.sum(-1),
            "profit_before_failure": np.where(PROFIT[UP] == 0, 0, stays * PROFIT[UP]).sum(-1),
        }
    cube = run_batch(Q, measures=list(expected))
    assert (cube.status == 1).all()
    for name, values in expected.items():
        assert_allclose(cube[name], values, rtol=1e-12, err_msg=name)


def test_tiny_unavailability_and_huge_mttf():
    units, lam, times = 8, 1e-5, np.array([0.1, 10, 1e4])
    moves = [(k, k + 1, f"{units - k} * lam") for k in range(units)]
    moves += [(k + 1, k, k + 1) for k in range(units)]
    measures = ["unavailability", "steady_unavailability", "mttf"]
    model = diagram(moves, up=range(units))
    cube = sweep.run(
        sweep.Study(model=model, parameters={"lam": lam}, times=times, measures=measures)
    )
    one_down = lam / (1 + lam)
    assert_allclose(cube.steady_unavailability, one_down**units, rtol=1e-12)
    assert_allclose(cube.unavailability, (one_down * -np.expm1(-(1 + lam) * times)) ** units, 1e-6)
    # The mean time from k to k + 1 failed units, by the birth-death recurrence.
    passage, total = 0, 0
    for k in range(units):
        passage = (1 + k * passage) / ((units - k) * lam)
        total += passage
    assert total > 1e39
    assert_allclose(cube.mttf, total, rtol=1e-12)


def test_a_failure_that_may_never_come():
    moves = [("new", "safe", "escape"), ("new", "broken", 2), ("broken", "new", 1)]
    rewards = {"wear": {"new": 3}, "cost": {"new": 1, "safe": -1}}
    model = diagram(moves, up=["new", "safe"], rewards=rewards)
    measures = ["mttf", "wear_before_failure", "cost_before_failure"]
    cube = sweep.run(sweep.Study(model=model, sweep={"escape": [0, 1e-300, 4]}, measures=measures))
    assert_array_equal(cube.mttf, [0.5, np.inf, np.inf])
    assert_allclose(cube.wear_before_failure, [1.5, 1.5, 0.5], rtol=1e-15)
    assert_array_equal(cube.cost_before_failure, [0.5, -np.inf, -np.inf])


@pytest.mark.parametrize(("up", "mttf"), [(["a", "b"], np.inf), (["b"], 0), ([], 0)])
def test_every_measure_when_the_start_is_down_or_nothing_is(up, mttf):
    model = diagram([("a", "b", 1), ("b", "a", 3)], up=up)
    cube = sweep.run(sweep.Study(model=model, times=range(7), measures=list(catalogue([]))))
    assert cube.status == 1
    assert cube.mttf == mttf
    assert_allclose(cube.reliability, 1 if mttf else 0, rtol=1e-14)
    assert_allclose(cube.availability + cube.unavailability, 1, rtol=1e-14)


def test_simpsons_rules():
    measures = ["availability", "uptime_simpson13", "uptime_simpson38"]
    cube = sweep.run(machine(times={"start": 0, "stop": 12, "step": 2}, measures=measures))
    a = cube.availability.to_numpy()
    assert_allclose(cube.uptime_simpson13, simpson(a, dx=2), rtol=1e-14)
    assert_allclose(cube.uptime_simpson38, 3 * 2 / 8 * (a @ [1, 3, 3, 2, 3, 3, 1]), rtol=1e-14)
    with pytest.raises(sweep.InputError, match="evenly spaced"):
        machine(times=[0, 1, 3], measures=["uptime_simpson13"])
