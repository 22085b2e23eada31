from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep.study.axes import Range


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"start": 0.1, "stop": 0.7, "step": 0.2}, [0.1, 0.3, 0.5, 0.7]),
        ({"start": -0.3, "stop": 0.1, "step": 0.1}, [-0.3, -0.2, -0.1, 0, 0.1]),
        ({"start": 0, "stop": 100, "step": 30}, [0, 30, 60, 90]),
        ({"start": 3, "stop": 1, "step": -1}, [3, 2, 1]),
        ({"start": 2, "stop": 2, "step": 1}, [2]),
        ({"start": 0, "stop": 0.4, "count": 5}, [0, 0.1, 0.2, 0.3, 0.4]),
        ({"start": 1e-30, "stop": 1, "count": 2}, [1e-30, 1]),
        ({"start": 1, "stop": 1e-30, "count": 2}, [1, 1e-30]),
        ({"start": 3e-6, "stop": 3e-3, "count": 4, "scale": "log"}, [3e-6, 3e-5, 3e-4, 3e-3]),
    ],
)
def test_values_are_the_ones_a_user_would_type(keys, expected):
    assert Range(**keys).values().tolist() == expected


def test_decimal_steps_land_on_decimals_and_include_stop():
    random = np.random.default_rng(0)
    for start, step, count, places in random.integers(1, [9999, 999, 200, 12], (300, 4)).tolist():
        expected = [float(Decimal(start + k * step).scaleb(-places)) for k in range(count + 1)]
        axis = Range(start=expected[0], stop=expected[-1], step=float(f"{step}e-{places}"))
        assert axis.values().tolist() == expected


def test_other_values_move_by_no_more_than_rounding():
    axis = Range(start=np.pi * 1e-9, stop=np.e, count=1001, scale="log")
    assert_allclose(axis.values(), np.geomspace(np.pi * 1e-9, np.e, 1001), rtol=3e-14)
