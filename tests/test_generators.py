import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

import sweep
from tests import oracles

Q = np.array([[-1.0, 1.0], [3.0, -3.0]])


def test_batch_shapes_broadcast_and_times_keep_their_order():
    batch = Q * np.array([1, 2, 3])[:, None, None, None]
    times = [2, 0, 0.5, 2]
    found = sweep.transient(batch, np.eye(2), times)
    assert found.shape == (3, 2, 4, 2)
    assert_allclose(found[2, 1], [expm(3 * Q * t)[1] for t in times], rtol=1e-13)


def test_lists_integers_and_float32_arrays_give_float64():
    for given in (Q.tolist(), Q.astype(int), jnp.asarray(Q * 0.125)):
        found = sweep.steady_state(given)
        assert found.dtype == np.float64
        assert_allclose(found, [0.75, 0.25], rtol=1e-15)


def test_empty_batches_and_single_states():
    assert sweep.steady_state(np.empty((0, 2, 2))).shape == (0, 2)
    assert sweep.transient(np.empty((0, 2, 2)), [1, 0], [1, 2, 3]).shape == (0, 3, 2)
    assert sweep.transient(Q, np.empty((0, 2)), [1]).shape == (0, 1, 2)
    assert_array_equal(sweep.steady_state([[0.0]]), [1])
    assert_array_equal(sweep.transient([[0.0]], [1], [1, 2]), [[1], [1]])


def test_a_batch_larger_than_one_call():
    lam = np.linspace(0, 1, 70_001)
    batch = oracles.with_diagonal(np.array([[0 * lam, lam], [1 - lam, 0 * lam]]).transpose(2, 0, 1))
    assert_allclose(sweep.steady_state(batch)[:, 1], lam, rtol=1e-14)


@pytest.mark.parametrize("bad", [-1.0, np.nan, np.inf])
def test_a_bad_matrix_does_not_touch_the_others(bad):
    batch = np.array([Q, [[-bad, bad], [1, -1]], Q])
    with pytest.warns(UserWarning, match=r"1 of 3 matrices got NaN.*Q\[1\]"):
        found = sweep.steady_state(batch)
    assert_array_equal(found, [[0.75, 0.25], [np.nan, np.nan], [0.75, 0.25]])


def test_several_closed_classes_need_a_start():
    forked = oracles.generator(3, [(0, 1, 1.0), (0, 2, 3.0)])
    joined = oracles.generator(3, [(0, 1, 1.0), (0, 2, 3.0), (1, 0, 1.0)])
    with pytest.raises(sweep.InputError, match=r"Q\[1\] has 2 closed classes.*p0"):
        sweep.steady_state([joined, forked])
    assert_allclose(sweep.steady_state(forked, [1, 0, 0]), [0, 0.25, 0.75], rtol=1e-15)
    assert_array_equal(sweep.steady_state(forked, [0, 1, 0]), [0, 1, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Q": Q.T}, "row 0 of Q sums to 2.*transpose"),
        ({"Q": -Q}, "negative"),
        ({"Q": np.ones((2, 3))}, "shape"),
        ({"Q": Q * 1j}, "real numbers"),
        ({"p0": [1, 1]}, "adding up to 1"),
        ({"p0": [1, 0, 0]}, "shape"),
        ({"Q": [Q] * 3, "p0": np.eye(2)}, "broadcast"),
        ({"times": [-1]}, "times"),
        ({"times": []}, "times"),
        ({"method": "euler"}, "'expm'.*found 'euler'"),
        ({"step": 0.1}, "only RK4"),
        ({"device": "tpu"}, "unknown device"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.transient(**{"Q": Q, "p0": [1, 0], "times": [1], **change})


def test_importing_and_running_leave_jax_as_it_was():
    script = """
import sys, sweep
assert "jax" not in sys.modules
sweep.run, sweep.transient
import jax, jax._src.xla_bridge as bridge
assert not bridge.backends_are_initialized()
before = dict(jax.config.values)
sweep.steady_state([[-1, 1], [1, -1]])
assert dict(jax.config.values) == before and jax.numpy.ones(1).dtype == "float32"
"""
    subprocess.run([sys.executable, "-c", script], check=True)
