import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import sweep
from kernels import poles
from kernels.graph import minimum_degree
from kernels.problem import Problem, Term, Transition
from kernels.sector import certify
from sweep.plan.plan import make_plan
from tests import oracles
from tests.studies import diagram, plant, study_of_batch, trusted_by_first_kernel

CONTOUR = {"method": "contour"}


@pytest.mark.parametrize("degrees", [2, 31, 46])
def test_the_fit_holds_throughout_its_sector(degrees):
    times, angle, random = np.array([3.0, 10, 41]), math.radians(degrees), np.random.default_rng(0)
    fitted = poles.fit(times, angle, 1e-10)
    z = -(10 ** random.uniform(-9, 12, (20_000, 1))) * np.exp(
        1j * random.uniform(-angle, angle, (20_000, 1))
    )
    for weights, wanted in (
        (fitted.instant, np.exp(z * times)),
        (fitted.average, np.expm1(z * times) / (z * times)),
    ):
        found = (
            1 / (fitted.poles - z) @ weights + 1 / (fitted.poles.conj() - z) @ weights.conj()
        ) / 2
        assert abs(found - wanted).max() <= fitted.error <= 1e-10


@pytest.mark.parametrize("seed", range(20))
def test_the_certified_sector_holds_the_numerical_range(seed):
    Q = oracles.random_generators(seed, size=7, count=1, decades=(-2, 1), density=seed / 20)[0]
    moves = np.argwhere(Q > 0).tolist()
    problem = Problem(
        7, tuple(Transition(i, j, k) for k, (i, j) in enumerate(moves)), (Term(0, 0),)
    )
    edges = certify(problem, minimum_degree(problem, 0), list(Q[Q > 0])).edges
    angle = math.atan(max(load / flow for load, flow in edges))
    root = np.sqrt(oracles.limit(Q, np.eye(7)[0]))
    turned = root[:, None] * Q / root * np.exp(1j * (np.pi / 2 - angle))
    assert np.linalg.eigvalsh(turned + turned.conj().T).max() < 1e-13


def test_stiff_chains_with_short_cycles_match_mpmath():
    random = np.random.default_rng(0)
    Q = np.zeros((12, 7, 7))
    for up, down in [(0, 1), (0, 2), (3, 4), (3, 5)]:
        Q[:, up, down], Q[:, down, up] = 10 ** random.uniform([[-4], [-2]], [[-2], [6]], (2, 12))
    Q[:, 0, 3], Q[:, 3, 6], Q[:, 6, 0] = 1e-2, 2e-2, 10 ** random.uniform(-2, 6, 12)
    Q, p0, times = oracles.with_diagonal(Q), np.eye(7)[0], [0, 7, 11.5, 30]
    measures = ["availability", "uptime"]
    study = study_of_batch(Q, [0, 3], p0, times=times, measures=measures, solver=CONTOUR)
    assert make_plan(study).methods["over_time"] == ["contour", "expm"]
    assert trusted_by_first_kernel(study).mean() > 0.9
    p = np.array([oracles.transient(one, p0, times) for one in Q])
    stays = np.array([oracles.occupation(one, p0, times) for one in Q])
    cube = sweep.run(study)
    assert_allclose(cube.availability, p[..., [0, 3]].sum(-1), rtol=0, atol=1e-9)
    assert_allclose(cube.uptime, stays[..., [0, 3]].sum(-1), rtol=0, atol=1e-9)


def test_points_outside_the_bound_go_to_expm():
    """A ring that is reversible at most points, and one-way at the last two."""
    size, times = 24, [20.0, 40, 60]
    moves = [(k, (k + 1) % size, 1) for k in range(size)]
    moves += [((k + 1) % size, k, "max(0, min(1, 99 - x))") for k in range(size)]
    keys = {"sweep": {"x": range(101)}, "times": times, "measures": ["availability"]}
    study = sweep.Study(model=diagram(moves, up=range(12)), solver=CONTOUR, **keys)
    assert trusted_by_first_kernel(study).tolist() == [True] * 99 + [False] * 2
    Q = oracles.generator(size, moves[:size])
    expected = [expm(Q * t)[0, :12].sum() for t in times]
    assert_allclose(sweep.run(study).availability[-1], expected, rtol=0, atol=1e-9)


def test_a_tiny_value_is_not_left_to_an_absolute_bound():
    lam, times = np.append(np.linspace(0.1, 1, 99), 1e-15), np.array([1.0, 2])
    model = diagram([(0, 1, "lam"), (1, 0, 1)], up=[0])
    keys = {"sweep": {"lam": lam}, "times": times, "measures": ["unavailability"]}
    study = sweep.Study(model=model, solver=CONTOUR, **keys)
    assert trusted_by_first_kernel(study).tolist() == [True] * 99 + [False]
    expected = (lam / (1 + lam))[:, None] * -np.expm1(-np.outer(1 + lam, times))
    assert_allclose(sweep.run(study).unavailability, expected, rtol=1e-7)


def test_a_chain_with_no_bound_says_so():
    study = plant("plastic_pipe", measures=["reliability"], solver=CONTOUR)
    (task,) = make_plan(study).tasks.values()
    assert task.choice.methods == ["expm"]
    assert "no error bound" in task.choice.reason
