"""Count the arithmetic that a kernel does on given inputs, loops included."""

import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from benchmarks.timing import best_seconds

_ELEMENTWISE = {"add", "add_any", "sub", "mul", "div"}


def peak_rate() -> float:
    """Float64 operations a second in a large matrix product."""
    matrix = np.random.default_rng(0).random((1500, 1500))
    return 2 * len(matrix) ** 3 / best_seconds([lambda: matrix @ matrix], rounds=3)[0]


def count(function: Callable, *arguments: Any) -> int:
    counter = _Counter()
    counter.run(jax.make_jaxpr(function)(*arguments), arguments)
    return counter.total


class _Counter:
    def __init__(self) -> None:
        self.total = 0

    def run(self, closed: Any, arguments: Any) -> list:
        jaxpr = closed.jaxpr
        names, given = [*jaxpr.constvars, *jaxpr.invars], [*closed.consts, *arguments]
        values, seen = dict(zip(names, given, strict=True)), {}

        def read(atom: Any) -> Any:
            return atom.val if isinstance(atom, Literal) else values[atom]

        for equation in jaxpr.eqns:
            inputs = [read(atom) for atom in equation.invars]
            # The compiler does a repeated operation once, so it counts once.
            sources = (float(x) if np.ndim(x) == 0 else id(x) for x in inputs)
            key = (equation.primitive, *sources, *map(str, equation.params.values()))
            if key not in seen:
                seen[key] = self.apply(equation, inputs)
            values.update(zip(equation.outvars, seen[key], strict=True))
        return [read(atom) for atom in jaxpr.outvars]

    def apply(self, equation: Any, inputs: list) -> list:
        name, params = equation.primitive.name, equation.params
        if name in ("jit", "custom_jvp_call"):
            return self.run(params.get("jaxpr") or params["call_jaxpr"], inputs)
        if name == "while":
            split = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
            tested, fixed, carry = (
                inputs[: split[0]],
                inputs[split[0] : split[1]],
                inputs[split[1] :],
            )
            while self.run(params["cond_jaxpr"], tested + carry)[0]:
                carry = self.run(params["body_jaxpr"], fixed + carry)
            return carry
        if name == "scan":
            before, whole = self.total, params["num_consts"] + params["num_carry"]
            self.run(params["jaxpr"], inputs[:whole] + [x[0] for x in inputs[whole:]])
            self.total = before + (self.total - before) * params["length"]
        result = equation.outvars[0].aval
        if np.issubdtype(result.dtype, np.floating):
            if name == "dot_general":
                contracted = params["dimension_numbers"][0][0]
                self.total += 2 * result.size * math.prod(inputs[0].shape[k] for k in contracted)
            self.total += result.size * (name in _ELEMENTWISE)
            self.total += np.size(inputs[0]) if name == "reduce_sum" else 0
        outputs = equation.primitive.bind(*inputs, **params)
        return list(outputs) if equation.primitive.multiple_results else [outputs]
