import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import sweep
from sweep.expressions.intervals import Interval, enclose
from sweep.expressions.parsing import parse
from sweep.expressions.tree import evaluate
from tests import oracles
from tests.studies import diagram, machine

TIMES = np.array([0, 40, 365.25, 1000])


def wearing(rate, **keys):
    model = diagram([("up", "down", rate), ("down", "up", "mu")], up=["up"])
    return machine(**{"model": model, "times": TIMES, "measures": ["reliability"], **keys})


def test_reliability_is_the_exponential_of_the_gathered_hazard():
    years, days = np.divmod(TIMES, 365)
    hazards = {
        "2.5 / 900 * (t / 900)^1.5": (TIMES / 900) ** 2.5,
        "1.2 / 900 * (t / 900)^0.2": (TIMES / 900) ** 1.2,
        "1e-3 * (1 + sin(7 * t))": 1e-3 * (TIMES + (1 - np.cos(7 * TIMES)) / 7),
        "t - 365 * floor(t / 365) < 90 ? 2e-3 : 0": 2e-3 * (90 * years + np.minimum(days, 90)),
        "1e-3 + 50 * (t > 500) * (t < 500.002)": 1e-3 * TIMES + 0.1 * (TIMES > 500),
        "floor(t * 50) == 30001": 0.02 * (TIMES > 600),
        "exp(-((t - 700) / 0.05)^2)": 0.05 * np.sqrt(np.pi) * (TIMES > 700),
        "1e-3 * t / (t + 100)": 1e-3 * (TIMES - 100 * np.log1p(TIMES / 100)),
    }
    rate = " + ".join(f"(case == {k} ? ({text}) : 0)" for k, text in enumerate(hazards))
    cube = sweep.run(wearing(rate, sweep={"case": range(len(hazards))}))
    assert_allclose(cube.reliability, np.exp(-np.array([*hazards.values()])), rtol=0, atol=1e-9)


def test_subsystems_that_age_match_scipy():
    times = TIMES / 5
    pumps = {
        "units": 2,
        "required": 1,
        "failure": "lam * (1 + t / 200)",
        "repair": "2 + cos(t / 9)",
    }
    measures = ["state_probability", "uptime", "unavailability"]
    keys = {"sweep": {"lam": [1e-4, 0.3]}, "times": times[::-1], "measures": measures}
    cube = sweep.run(sweep.Study(model={"subsystems": {"pumps": pumps}}, **keys)).sortby("time")
    for lam in keys["sweep"]["lam"]:

        def slope(t, y, lam=lam):
            fail, mend = lam * (1 + t / 200), 2 + np.cos(t / 9)
            Q = oracles.generator(
                3, [(0, 1, 2 * fail), (1, 2, fail), (1, 0, mend), (2, 1, 2 * mend)]
            )
            return [*(y[:3] @ Q), y[2]]

        options = {"t_eval": times, "rtol": 1e-13, "atol": 1e-18, "max_step": 0.25}
        exact = solve_ivp(slope, (0, 200), [1, 0, 0, 0], "DOP853", **options).y
        assert_allclose(cube.state_probability.sel(lam=lam), exact[:3].T, rtol=0, atol=1e-9)
        assert_allclose(cube.uptime.sel(lam=lam), times - exact[3], rtol=0, atol=1e-9)


def test_a_rate_that_goes_bad_marks_only_its_own_point():
    study = wearing(
        "a == 3 ? 1 / t : a == 4 ? sqrt(9 - t) : 1e-3 - a * 1e-6 * t", sweep={"a": [0, 2, 3, 4]}
    )
    with pytest.warns(UserWarning, match="1 negative_rate, 2 non_finite_rate"):
        cube = sweep.run(study)
    assert_allclose(cube.reliability[0], np.exp(-1e-3 * TIMES), rtol=0, atol=1e-9)
    assert cube.reliability[1:].isnull().all()


def test_a_fixed_step_is_the_textbook_method_until_it_is_unstable():
    keys = {"sweep": {"a": [0.5, 9]}, "times": [2], "solver": {"method": "rk4", "step": 0.5}}
    with pytest.warns(UserWarning, match="1 unstable_step"):
        cube = sweep.run(wearing("a * t", **keys))
    p, h = 1.0, 0.5
    for t in np.arange(0, 2, h):
        k1 = -0.5 * t * p
        k2 = -0.5 * (t + h / 2) * (p + h / 2 * k1)
        k3 = -0.5 * (t + h / 2) * (p + h / 2 * k2)
        p += h / 6 * (k1 + 2 * k2 + 2 * k3 - 0.5 * (t + h) * (p + h * k3))
    assert_allclose(cube.reliability[0], p, rtol=1e-14)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"measures": ["steady_availability"]}, "need never settle"),
        ({"measures": ["mttf"]}, "need never settle"),
        ({"solver": {"method": "expm"}}, "needs rk4"),
        ({"solver": {"precision": "float32"}}, "needs float64"),
        ({"model": diagram([(0, 1, 1)], up=[0], rewards={"x": {0: "t"}})}, "only a rate"),
    ],
)
def test_what_cannot_be_had_is_refused(keys, message):
    with pytest.raises(sweep.InputError, match=message):
        wearing("t", **keys)


def test_intervals_hold_every_value_in_their_span():
    random = np.random.default_rng(0)
    start = random.uniform(-8, 8, 300)
    end = start + 10 ** random.uniform(-3, 1, 300)
    inside = np.linspace(start, end, 50)
    fixed = {"a": np.full(300, 2.0), "b": np.full(300, -3.0)}
    unary = ["-X", "exp(X)", "log(X)", "log(X, a)", "sqrt(X)", "floor(X)", "ceil(X)", "sin(X)"]
    binary = ["cos(X) - t", "X * t", "a / X", "X^a", "X^b", "a^X", "min(X, t, a)", "max(X, b)"]
    choices = ["X < a", "b >= X", "X > t ? t : b", "floor(X) == a", "X != a"]
    for outer, inner in itertools.product(unary + binary + choices, ["t", "(a * sin(t) + t / b)"]):
        tree = parse(outer.replace("X", inner))
        names = {name: Interval(x, x) for name, x in fixed.items()} | {"t": Interval(start, end)}
        with jax.enable_x64(True):
            low, high, _ = map(np.asarray, enclose(tree, names))
        values = evaluate(tree, fixed | {"t": inside})
        slack = 1e-12 * (1 + abs(values))
        is_outside = (values < low - slack) | (values > high + slack)
        assert not is_outside.any(), (outer, inner)
