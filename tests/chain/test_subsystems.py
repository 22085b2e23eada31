import itertools

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.sparse import csgraph
from scipy.stats import binom

import sweep
from sweep.chain.building import build_chain
from sweep.expressions.tree import evaluate
from sweep.plan.plan import make_plan
from tests import oracles
from tests.studies import plant

GROUP = {"units": 3, "required": 2, "failure": 1, "repair": 10}
SINGLE = {"failure": 2, "repair": 20}


def study(subsystems, measures=("steady_availability",), model=None, **keys):
    return sweep.Study(model={"subsystems": subsystems, **(model or {})}, measures=measures, **keys)


def generator(given, values):
    chain = build_chain(given.model, values)
    moves = [(i, j, evaluate(rate, values)) for i, j, rate in chain.transitions]
    return chain, oracles.generator(len(chain.states), moves)


def exits(subsystems, state, **model):
    chain, Q = generator(study(subsystems, model=model), {})
    row = Q[chain.states.index(state)]
    return {target: rate for target, rate in zip(chain.states, row, strict=True) if rate > 0}


@pytest.mark.parametrize("name", ["plastic_pipe", "steel_plate", "combed_yarn"])
def test_the_papers_plants_are_their_diagrams_state_for_state(name):
    described, drawn = plant(f"{name}_subsystems"), plant(name)
    random = np.random.default_rng(0)
    values = described.parameters | {key: random.random() for key in drawn.parameters if key != "r"}
    assert {key: described.parameters[key] for key in drawn.parameters} == drawn.parameters
    (ours, Q), (theirs, R) = generator(described, values), generator(drawn, values)
    assert Q.shape == R.shape
    # The rates out of a state are distinct, so they pair up the states.
    twin = {0: 0}
    for state in csgraph.breadth_first_order(Q > 0, 0, return_predecessors=False):
        for target in np.flatnonzero(Q[state] > 0):
            twin.setdefault(target, abs(R[twin[state]] - Q[state, target]).argmin())
    order = [twin[state] for state in range(len(Q))]
    assert_allclose(Q, R[np.ix_(order, order)], rtol=1e-14)
    assert {twin[state] for state in ours.up} == theirs.up
    for reward in ours.rewards.keys() & theirs.rewards.keys():
        assert {twin[k]: v for k, v in ours.rewards[reward].items()} == theirs.rewards[reward]


@pytest.mark.parametrize(
    ("keys", "state", "expected"),
    [
        ({}, "all good", {"a 1 out": 3}),
        ({"standby": "cold"}, "all good", {"a 1 out": 2}),
        ({"standby": "warm", "standby_failure": 0.25}, "all good", {"a 1 out": 2.25}),
        ({}, "a 1 out", {"all good": 10, "a 2 out": 2}),
        ({}, "a 2 out", {"a 1 out": 20}),
        ({"crews": 1}, "a 2 out", {"a 1 out": 10}),
        ({"crews": 0}, "a 2 out", {}),
        ({"repair_when": "failed"}, "a 1 out", {"a 2 out": 2}),
        ({"repair_when": "failed"}, "a 2 out", {"a 1 out": 20}),
        ({"renewal": 7}, "a 1 out", {"all good": 10, "a 2 out": 2}),
        ({"renewal": 7}, "a 2 out", {"all good": 7}),
    ],
)
def test_a_group(keys, state, expected):
    assert exits({"a": GROUP | keys}, state) == expected


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("pause", {"a 1 out": 20}),
        ("repair", {"a 1 out": 20, "b out": 10}),
        ("run", {"a 1 out": 20, "b out": 10, "a 2 out, b out": 2}),
    ],
)
def test_while_down(policy, expected):
    assert exits({"a": GROUP, "b": SINGLE}, "a 1 out, b out", while_down=policy) == expected


@pytest.mark.parametrize(("renews", "target"), [("subsystem", "a 1 out"), ("plant", "all good")])
def test_what_a_renewal_renews(renews, target):
    parts = {"a": GROUP, "b": {"failure": 1, "renewal": 5, "renews": renews}}
    assert exits(parts, "a 1 out, b out", while_down="repair") == {target: 5, "b out": 10}


@pytest.mark.parametrize(
    ("crews", "serve", "expected"),
    [
        (1, ["a", "b"], {"a 1 out, b out": 10}),
        (1, ["b", "a"], {"a 2 out": 20}),
        (2, ["a", "b"], {"a 1 out, b out": 20}),
        (2, ["b", "a"], {"a 1 out, b out": 10, "a 2 out": 20}),
    ],
)
def test_shared_crews_follow_their_priorities(crews, serve, expected):
    parts = {"a": GROUP | {"required": 1}, "b": SINGLE}
    shared = {"team": {"crews": crews, "serve": serve}}
    assert exits(parts, "a 2 out, b out", while_down="repair", shared_crews=shared) == expected


def test_a_paused_job_holds_no_shared_crew():
    shared = {"team": {"serve": ["a", "b"]}}
    assert exits({"a": GROUP, "b": SINGLE}, "a 1 out, b out", shared_crews=shared) == {
        "a 1 out": 20
    }


def test_common_causes():
    causes = {"x": {"rate": 0.5, "fails": ["a", "b"]}, "y": {"rate": 0.25, "fails": {"a": 2}}}
    parts = {"a": GROUP, "b": SINGLE}
    ordinary = {"a 1 out": 3, "b out": 2}
    shocks = {"a 3 out, b out": 0.5, "a 2 out": 0.25}
    assert exits(parts, "all good", common_causes=causes) == ordinary | shocks
    assert exits(parts, "a 3 out, b out", common_causes=causes) == {
        "a 2 out, b out": 30,
        "a 3 out": 20,
    }


def test_stages_and_the_bottleneck_capacity():
    stages = [{"rate": 3, "capacity": "c", "repair": 7}, {"rate": 5, "capacity": 0.25}]
    parts = {"a": GROUP | {"capacity": "a / 3"}, "b": SINGLE | {"stages": stages}}
    keys = {"model": {"while_down": "run"}, "sweep": {"c": [0.5, 0.9]}}
    cube = sweep.run(study(parts, ["steady_capacity"], **keys))
    b = np.cumprod([1, 3 / 7, 5 / 20, 2 / 20])
    joint = np.outer(binom.pmf(range(4), 3, 1 / 11), b / b.sum())
    expected = [
        (joint * np.minimum.outer([1, 2 / 3, 0, 0], [1, c, 0.25, 0])).sum() for c in (0.5, 0.9)
    ]
    assert_allclose(cube.steady_capacity, expected, rtol=1e-13)


@pytest.mark.parametrize("policy", ["pause", "repair", "run"])
def test_a_plant_past_the_limit_is_refused_with_its_true_size(policy, monkeypatch):
    renewed = {"failure": 1, "renewal": 1, "renews": "plant"}
    parts = {"a": GROUP, "b": SINGLE, "c": GROUP | {"units": 5}, "d": renewed}
    small = study(parts, model={"while_down": policy})
    size = len(build_chain(small.model, {}).states)
    huge = study({f"s{k}": GROUP | {"units": 10} for k in range(12)}, model={"while_down": policy})
    with pytest.raises(sweep.InputError, match=r"has [\d,]{15,} states, and the limit is 50,000"):
        sweep.run(huge)
    monkeypatch.setattr("sweep.chain.subsystems.MOST_STATES", size - 1)
    with pytest.raises(sweep.InputError, match=f"has {size} states"):
        sweep.run(small)


def test_structural_axes_share_one_cube(tmp_path):
    axes = {"n": [3, 1], "lam": [0.5, 2], "k": [1, 2], "mu": [4, 5, 6]}
    parts = {"a": {"units": "n", "required": "k", "failure": "lam / n", "repair": "mu"}}
    measures = ["steady_availability", "steady_state_probability"]
    given = study(parts, measures, {"while_down": "run"}, sweep=axes)
    assert len(make_plan(given).structures) == 3
    with pytest.warns(UserWarning, match="6 impossible_structure"):
        cube, stored = sweep.run(given), sweep.run(given, tmp_path)
    xr.testing.assert_identical(cube, stored.load())
    assert cube.steady_availability.dims == tuple(axes)
    assert cube.state.to_numpy().tolist() == ["all good", "a 1 out", "a 2 out", "a 3 out"]
    for n, lam, k, mu in itertools.product(*axes.values()):
        point = cube.sel(n=n, lam=lam, k=k, mu=mu)
        out = binom.pmf(range(4), n, lam / (lam + n * mu)) * (1 if k <= n else np.nan)
        assert point.status == (1 if k <= n else 8)
        assert_allclose(point.steady_state_probability, out, rtol=1e-13)
        assert_allclose(point.steady_availability, out[: max(n - k, 0) + 1].sum(), rtol=1e-13)


def test_three_repairmen_are_enough_for_the_yarn_plant():
    keys = {"sweep": {"r": [1, 3, 4]}, "measures": ["steady_at_least_10"]}
    cube = sweep.run(plant("combed_yarn_subsystems", **keys))
    assert_allclose(cube.steady_at_least_10, [0.9593, 0.9739, 0.9740], rtol=0, atol=5e-5)


@pytest.mark.parametrize(
    ("keys", "model", "message"),
    [
        ({"required": None}, {}, r"a\.units: .*'required'"),
        ({"required": 4}, {}, r"a\.required: 4 units are required, and there are 3"),
        ({"crews": 1.5}, {}, r"a\.crews: expected a whole number"),
        ({"standby": "warm"}, {}, "go together"),
        ({"repair": None}, {}, "give 'repair' or 'renewal'"),
        ({"repair": -1}, {}, "negative"),
        ({"renews": "plant"}, {}, "'renewal'"),
        ({"stages": [{"rate": 1, "capacity": 1}]}, {}, "one unit"),
        ({"failure": "lamda"}, {}, "unknown parameter"),
        ({"unit": 2}, {}, "Did you mean 'units'"),
        ({}, {"while_down": "stop"}, "found 'stop'"),
        ({}, {"shared_crews": {"x": {"serve": ["b"]}}}, "unknown subsystem 'b'"),
        ({}, {"shared_crews": {"x": {"serve": ["a", "a"]}}}, "served twice"),
        ({}, {"common_causes": {"x": {"rate": 1, "fails": ["b"]}}}, "unknown subsystem 'b'"),
        ({}, {"rewards": {"capacity": 1}}, "every plant has"),
    ],
)
def test_mistakes(keys, model, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(study({"a": GROUP | keys}, model=model))


def test_a_name_cannot_be_both_a_parameter_and_a_subsystem_in_a_reward():
    with pytest.raises(sweep.InputError, match="names part of the plant"):
        study({"a": GROUP}, model={"rewards": {"x": "a"}}, parameters={"a": 1})
