"""Bounds on an expression over a span of time, by interval arithmetic on the device."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import jax.numpy as jnp

from sweep.expressions.tree import Call, Expression, Name


class Interval(NamedTuple):
    low: Any
    high: Any
    switches: Any = False
    """Whether a comparison, `floor` or `ceil` may change value inside it."""


Bounds = tuple[Any, Any]


def _hull(*values: Any) -> Bounds:
    return reduce(jnp.fmin, values), reduce(jnp.fmax, values)


def _corners(function: Callable[[Any, Any], Any], a: Interval, b: Interval) -> Bounds:
    return _hull(*(function(x, y) for x in a[:2] for y in b[:2]))


def _rising(function: Callable[..., Any], *arguments: Interval) -> Bounds:
    return function(*(a.low for a in arguments)), function(*(a.high for a in arguments))


def _has_zero(a: Interval) -> Any:
    return (a.low <= 0) & (a.high >= 0)


def _divide(a: Interval, b: Interval) -> Bounds:
    low, high = _corners(jnp.divide, a, b)
    return jnp.where(_has_zero(b), -jnp.inf, low), jnp.where(_has_zero(b), jnp.inf, high)


def _power(base: Interval, exponent: Interval) -> Bounds:
    nearest_zero = jnp.clip(0.0, base.low, base.high)
    turning = Interval(nearest_zero, nearest_zero)
    low, high = _hull(*_corners(jnp.power, base, exponent), *_corners(jnp.power, turning, exponent))
    has_pole = (base.low < 0) & (base.high >= 0) & (exponent.low < 0)
    return jnp.where(has_pole, -jnp.inf, low), high


def _log(a: Interval, base: Interval | None = None) -> Bounds:
    natural = _rising(lambda x: jnp.log(jnp.maximum(x, 0)), a)
    return natural if base is None else _divide(Interval(*natural), Interval(*_log(base)))


def _wave(function: Callable[[Any], Any], peak: float, a: Interval) -> Bounds:
    def reaches(phase: float) -> Any:
        return jnp.floor((a.high - phase) / (2 * jnp.pi)) >= (a.low - phase) / (2 * jnp.pi)

    low, high = _hull(function(a.low), function(a.high))
    return jnp.where(reaches(peak + jnp.pi), -1, low), jnp.where(reaches(peak), 1, high)


def _equal(a: Interval, b: Interval) -> Bounds:
    may_hold = (a.low <= b.high) & (b.low <= a.high)
    return 1.0 * (may_hold & (a.low == a.high) & (b.low == b.high)), 1.0 * may_hold


def _unequal(a: Interval, b: Interval) -> Bounds:
    low, high = _equal(a, b)
    return 1 - high, 1 - low


def _choose(condition: Interval, chosen: Interval, other: Interval) -> Bounds:
    never, always = (condition.low == 0) & (condition.high == 0), ~_has_zero(condition)
    either = _hull(*chosen[:2], *other[:2])
    low, high = (jnp.select([always, never], [chosen[k], other[k]], either[k]) for k in range(2))
    return low, high


def _ordered(compare: Callable[[Any, Any], Any]) -> Callable[[Interval, Interval], Bounds]:
    return partial(_corners, lambda x, y: 1.0 * compare(x, y))


_STEPWISE: dict[str, Callable[..., Bounds]] = {
    "<": _ordered(jnp.less),
    "<=": _ordered(jnp.less_equal),
    ">": _ordered(jnp.greater),
    ">=": _ordered(jnp.greater_equal),
    "==": _equal,
    "!=": _unequal,
    "floor": partial(_rising, jnp.floor),
    "ceil": partial(_rising, jnp.ceil),
}
_OPERATIONS: dict[str, Callable[..., Bounds]] = {
    **_STEPWISE,
    "+": partial(_rising, jnp.add),
    "-": lambda a, b: (a.low - b.high, a.high - b.low),
    "*": partial(_corners, jnp.multiply),
    "/": _divide,
    "negate": lambda a: (-a.high, -a.low),
    "?": _choose,
    "min": partial(_rising, lambda *values: reduce(jnp.minimum, values)),
    "max": partial(_rising, lambda *values: reduce(jnp.maximum, values)),
    "exp": partial(_rising, jnp.exp),
    "log": _log,
    "sqrt": partial(_rising, lambda x: jnp.sqrt(jnp.maximum(x, 0))),
    "pow": _power,
    "sin": partial(_wave, jnp.sin, jnp.pi / 2),
    "cos": partial(_wave, jnp.cos, 0.0),
}


def enclose(expression: Expression, names: Mapping[str, Interval]) -> Interval:
    if isinstance(expression, Name):
        return names[expression.name]
    assert isinstance(expression, Call), "constants are looked up by name too"
    arguments = [enclose(argument, names) for argument in expression.arguments]
    low, high = _OPERATIONS[expression.operation](*arguments)
    switches = reduce(jnp.logical_or, (argument.switches for argument in arguments))
    if expression.operation == "?":
        condition, chosen, other = arguments
        is_taken = (condition.low != 0) | (condition.high != 0)
        switches = (
            condition.switches
            | (is_taken & chosen.switches)
            | (_has_zero(condition) & other.switches)
        )
    # A switch inside a part that stands still changes nothing.
    return Interval(low, high, (switches | (expression.operation in _STEPWISE)) & (low != high))
