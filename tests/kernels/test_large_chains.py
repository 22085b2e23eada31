"""Independent groups of units, whose joint law is a product of binomials."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom

import sweep
from sweep.plan.plan import make_plan
from tests import oracles
from tests.studies import diagram, trusted_by_first_kernel

UNITS = np.array([3, 3, 3, 4])
FAILED = np.array(list(itertools.product(*(range(units + 1) for units in UNITS))))
UP = (FAILED < UNITS).all(axis=1)
WEIGHTS = np.array([1, 2, 0.5, 3])


def lattice(**keys):
    number = {tuple(state): k for k, state in enumerate(FAILED)}
    moves = [(k, k, 0) for k in range(len(FAILED))]
    for (k, state), (group, change) in itertools.product(
        enumerate(FAILED), enumerate(np.eye(4, dtype=int))
    ):
        if state[group] < UNITS[group]:
            worse = number[tuple(state + change)]
            moves.append((k, worse, f"{WEIGHTS[group] * (UNITS - state)[group]} * lam"))
            moves.append((worse, k, f"{state[group] + 1} * mu"))
    return sweep.Study(model=diagram(moves, up=np.flatnonzero(UP)), **keys)


def probabilities(lam, mu, time=np.inf):
    rate = WEIGHTS * lam + mu
    return binom.pmf(FAILED, UNITS, WEIGHTS * lam / rate * -np.expm1(-rate * time)).prod(axis=1)


def test_sweeps_pin_every_probability_and_leave_hard_points_to_elimination():
    lam, mu = [1e-5, 1e-3, 0.01, 0.02, 30], [1, 0]
    study = lattice(sweep={"mu": mu, "lam": lam}, measures=["steady_state_probability"])
    assert make_plan(study).methods["long_run"] == ["gauss_seidel", "gth"]
    assert trusted_by_first_kernel(study).tolist()[:4] == [True] * 4
    assert not trusted_by_first_kernel(study)[4:].any()
    expected = [[probabilities(failure, repair) for failure in lam] for repair in mu]
    assert np.min(expected[0]) < 1e-60
    assert_allclose(sweep.run(study).steady_state_probability, expected, rtol=1e-12)


def test_sweeps_give_tiny_rewards():
    lam = [0, 1e-14, 1e-3, 0.05]
    keys = {"sweep": {"lam": lam}, "parameters": {"mu": 1}}
    study = lattice(measures=["steady_unavailability"], **keys)
    assert trusted_by_first_kernel(study).all()
    expected = [probabilities(failure, 1)[~UP].sum() for failure in lam]
    assert_allclose(sweep.run(study).steady_unavailability, expected, rtol=1e-12)


def test_sweeps_give_mttf():
    """Failure comes at one rate from every state, so it is exponential."""
    model = lattice(parameters={"lam": 0, "mu": 0}, measures=["mttf"]).model
    moves = [(move.source, move.target, move.rate) for move in model.transitions]
    moves += [(state, "failed", "shock") for state in model.states]
    study = sweep.Study(
        model=diagram(moves, up=model.states, initial={0: 0.5, 1: 0.25, "failed": 0.25}),
        parameters={"lam": 0.01, "mu": 1},
        sweep={"shock": [1e-20, 1e-3, 0.5]},
        measures=["mttf"],
    )
    assert make_plan(study).methods["first_failure"][0] == "gauss_seidel"
    assert trusted_by_first_kernel(study).all()
    cube = sweep.run(study)
    assert_allclose(cube.mttf, 0.75 / cube.shock, rtol=1e-12)


@pytest.mark.parametrize("method", ["auto", "rk4"])
def test_curves_need_no_matrix(method):
    lam, times = [1e-6, 0.1], [0.01, 3, 10]
    keys = {"sweep": {"lam": lam}, "parameters": {"mu": 1}, "times": times}
    study = lattice(measures=["state_probability"], solver={"method": method}, **keys)
    (task,) = make_plan(study).tasks.values()
    assert task.choice.first.scratch_bytes < 8 * len(FAILED) ** 2 / 4
    assert trusted_by_first_kernel(study).all()
    expected = [[probabilities(failure, 1, time) for time in times] for failure in lam]
    found = sweep.run(study).state_probability
    assert_allclose(found, expected, rtol=0, atol=1e-9)
    assert_allclose(found, expected, rtol=1e-6)


def test_sparse_rk4_is_the_textbook_method_near_its_limit():
    size, step, times = 60, 0.65, [1.3, 7, 40]
    Q = oracles.generator(
        size, [(k, (k + jump) % size, 1.0) for k in range(size) for jump in (1, 7)]
    )
    p0 = np.eye(size)[0]
    keys = {"times": times, "measures": ["state_probability"]}
    moves = [(k, k, 0) for k in range(size)] + [(i, j, 1) for i, j in np.argwhere(Q > 0)]
    study = sweep.Study(model=diagram(moves), solver={"method": "rk4", "step": step}, **keys)
    (task,) = make_plan(study).tasks.values()
    assert task.choice.first.scratch_bytes < 8 * size**2
    expected = [oracles.rk4(Q, p0, step, time) for time in times]
    assert_allclose(sweep.run(study).state_probability, expected, rtol=0, atol=1e-12)


def test_a_large_chain_that_ends_in_a_small_class_solves_only_that():
    model = lattice(parameters={"lam": 0, "mu": 0}, measures=["mttf"]).model
    moves = [(move.source, move.target, move.rate) for move in model.transitions]
    moves += [(model.states[-1], "a", "exit"), ("a", "b", 1), ("b", "a", 3)]
    keys = {"parameters": {"lam": 0.1, "mu": 1}, "sweep": {"exit": [1, 0]}}
    study = sweep.Study(model=diagram(moves), measures=["steady_state_probability"], **keys)
    assert trusted_by_first_kernel(study).tolist() == [True, False]
    expected = [[*0 * UP, 0.75, 0.25], [*probabilities(0.1, 1), 0, 0]]
    assert_allclose(sweep.run(study).steady_state_probability, expected, rtol=1e-12)
