"""Long runs of steps, large rewards and the ends of a float's range."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from tests import oracles
from tests.studies import diagram, machine, trusted_by_first_kernel


def two_states(lam, mu, times):
    """Availability and uptime."""
    total = lam + mu
    faded = -np.expm1(-total * times)
    return 1 - lam / total * faded, (mu * times + lam / total * faded) / total


@pytest.mark.parametrize(("precision", "error"), [("float64", 3e-14), ("float32", 1e-5)])
def test_many_even_times_do_not_drift(precision, error):
    lam, times = np.geomspace(1e-4, 0.1, 16), np.arange(8761.0)
    solver = {"method": "expm", "precision": precision}
    study = machine(
        sweep={"lam": lam}, times=times, measures=["availability", "uptime"], solver=solver
    )
    cube = sweep.run(study)
    availability, uptime = two_states(lam[:, None], 0.5, times)
    assert_allclose(cube.availability, availability, rtol=error)
    assert_allclose(cube.uptime, uptime, rtol=error)


def test_many_jumps_do_not_drift_or_fall_back():
    """A far, fast state sets the pace. The first two form a machine that never gets there."""
    moves = [(0, 1, 0.0013), (1, 0, 0.03), (1, 2, "never")]
    moves += [(k, k + 1, 10) for k in range(2, 300)]
    study = sweep.Study(
        model=diagram(moves, up=[0], rewards={"x": {0: 1000}}),
        parameters={"never": 0},
        times=[8760],
        measures=["uptime", "instant_x"],
        solver={"method": "uniformization", "tolerance": 1e-12},
    )
    assert trusted_by_first_kernel(study).all()
    cube = sweep.run(study)
    availability, uptime = two_states(0.0013, 0.03, 8760)
    assert_allclose(cube.instant_x, 1000 * availability, rtol=0, atol=1e-10)
    assert_allclose(cube.uptime, uptime, rtol=0, atol=1e-9)


def test_rk4_allows_for_the_size_of_a_reward():
    model, times = diagram([(0, 1, 1), (1, 0, 1)], rewards={"x": {0: 9000}}), np.array([0.5, 1])
    cube = sweep.run(
        machine(model=model, times=times, measures=["instant_x"], solver={"method": "rk4"})
    )
    assert_allclose(cube.instant_x, 9000 * two_states(1, 1, times)[0], rtol=0, atol=1e-9)


def test_sparse_rk4_at_its_very_limit():
    moves = [(k, k + 1, 1e-3) for k in range(199)] + [(k + 1, k, 1e-3) for k in range(198)]
    Q, p0 = oracles.generator(200, [*moves, (199, 198, 1)]), np.eye(200)[0]
    found = sweep.transient(Q, p0, [4900], "rk4", step=1.3926)[0]
    assert_allclose(found, oracles.rk4(Q, p0, 1.3926, 4900), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("times", "solver"),
    [
        ([1], {"method": "rk4", "step": 1e-200}),
        ([1e-200, 1], {"method": "rk4"}),
        ([1e-200, 1], {"method": "contour"}),
    ],
)
def test_absurdly_short_times_and_steps(times, solver):
    cube = sweep.run(machine(times=times, measures=["availability"], solver=solver))
    assert_allclose(cube.availability, two_states(0.01, 0.5, np.array(times))[0], rtol=0, atol=1e-9)


def test_float32_does_not_let_a_result_underflow():
    moves = [(k, k + 1, 1e-4) for k in range(12)] + [(k + 1, k, 1) for k in range(12)]
    keys = {
        "model": diagram(moves, up=range(12)),
        "times": [0, 100],
        "solver": {"precision": "float32"},
    }
    cube = sweep.run(machine(measures=["unavailability", "mtbf", "mdt"], **keys))
    assert_allclose(cube.unavailability, [0, 0.9999e-48], rtol=1e-6)
    assert_allclose([cube.mtbf, cube.mdt], [1e48 / 0.9999, 1], rtol=1e-9)
