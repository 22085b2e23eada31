"""Expressions as trees, and their values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """An operator or a function, with its arguments."""

    operation: str
    arguments: tuple["Expression", ...]
    depth: int = field(default=1, compare=False)


Expression = Number | Name | Call
ONE = Number(1.0)


class Function(NamedTuple):
    apply: Callable[..., Any]
    fewest_arguments: int = 1
    most_arguments: int | None = 1


def _comparison(compare: np.ufunc) -> Callable[[Any, Any], Any]:
    # NaN passes through, or a broken condition would quietly pick a branch.
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _choose(condition: Any, chosen: Any, other: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, chosen, other))


def _log(value: Any, base: Any = None) -> Any:
    return np.log(value) if base is None else np.log(value) / np.log(base)


FUNCTIONS = {
    "min": Function(lambda *values: reduce(np.minimum, values), 2, None),
    "max": Function(lambda *values: reduce(np.maximum, values), 2, None),
    "exp": Function(np.exp),
    "log": Function(_log, 1, 2),
    "sqrt": Function(np.sqrt),
    "pow": Function(np.power, 2, 2),
    "floor": Function(np.floor),
    "ceil": Function(np.ceil),
    "sin": Function(np.sin),
    "cos": Function(np.cos),
}

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "negate": np.negative,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "?": _choose,
    **{name: function.apply for name, function in FUNCTIONS.items()},
}


def evaluate(expression: Expression, values: Mapping[str, ArrayLike]) -> np.ndarray:
    """Values broadcast together. Division by zero and the like give infinity or NaN."""

    def value_of(node: Expression) -> Any:
        if isinstance(node, Call):
            return _OPERATIONS[node.operation](*map(value_of, node.arguments))
        return float(node.value) if isinstance(node, Number) else values[node.name]

    with np.errstate(all="ignore"):
        return np.asarray(value_of(expression), dtype=float)


def names_in(expression: Expression) -> set[str]:
    if isinstance(expression, Call):
        return set().union(*map(names_in, expression.arguments))
    return {expression.name} if isinstance(expression, Name) else set()


def substitute(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    """Replace names, and work out the parts that become constant."""
    if not isinstance(expression, Call):
        return (
            values.get(expression.name, expression) if isinstance(expression, Name) else expression
        )
    call = Call(expression.operation, tuple(substitute(a, values) for a in expression.arguments))
    is_constant = all(isinstance(argument, Number) for argument in call.arguments)
    return Number(float(evaluate(call, {}))) if is_constant else call


def scaled(count: int, expression: Expression) -> Expression:
    return expression if count == 1 else Call("*", (Number(count), expression))


def split_scale(expression: Expression) -> tuple[float, Expression]:
    """Take out a positive constant: `2 * lambda` is 2 times `lambda`."""
    match expression:
        case Number(scale) if 0 < scale < np.inf:
            return float(scale), ONE
        case Call("*", (Number(scale), rest) | (rest, Number(scale))) if 0 < scale < np.inf:
            return float(scale), rest
    return 1.0, expression
