"""Non-negative numbers for elimination: plain floats, and floats with an unbounded exponent.

The weights of a long chain can span more than the 600 orders of magnitude of a float, even when
every probability of interest is near one. `Wide` keeps its own exponent, so it neither
overflows nor underflows, and a zero is a true zero. It rounds exactly as a float does.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

_BIAS = 1023
_FRACTION_BITS = 52
_EXPONENT_OF_ZERO = -(2**40)


def safe_magnitude(dtype: DTypeLike) -> float:
    """An underflowed term stays negligible when multiplied by anything below this."""
    return float(np.cbrt(np.finfo(np.dtype(dtype)).max))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Plain:
    value: Array

    @classmethod
    def of(cls, value: Array) -> "Plain":
        return cls(value)

    def to_float(self) -> Array:
        return self.value

    def is_zero(self) -> Array:
        return self.value == 0

    def __add__(self, other: "Plain") -> "Plain":
        return Plain(self.value + other.value)

    def __mul__(self, other: "Plain") -> "Plain":
        return Plain(self.value * other.value)

    def reciprocal(self) -> "Plain":
        return Plain(1 / self.value)

    def sum(self) -> "Plain":
        """Over the first axis."""
        return Plain(self.value.sum(axis=0))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Wide:
    """`mantissa * 2**exponent`, with a float64 mantissa that is zero or in [1, 2)."""

    mantissa: Array
    exponent: Array

    @classmethod
    def of(cls, value: Array, exponent: Array | int = 0) -> "Wide":
        bits = lax.bitcast_convert_type(value, jnp.int64)
        # Two half shifts, as 2**-1023 is a denormal, which the CPU backend flushes to zero.
        shift = ((bits >> _FRACTION_BITS) & 0x7FF) - _BIAS
        mantissa = value * _power_of_two(-(shift >> 1)) * _power_of_two((shift >> 1) - shift)
        return cls(mantissa, jnp.where(value == 0, _EXPONENT_OF_ZERO, exponent + shift))

    def to_float(self) -> Array:
        half = self.exponent >> 1
        return self.mantissa * _power_of_two(half) * _power_of_two(self.exponent - half)

    def is_zero(self) -> Array:
        return self.mantissa == 0

    def __add__(self, other: "Wide") -> "Wide":
        exponent = jnp.maximum(self.exponent, other.exponent)
        return Wide.of(self._in_units_of(exponent) + other._in_units_of(exponent), exponent)

    def __mul__(self, other: "Wide") -> "Wide":
        return Wide.of(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def reciprocal(self) -> "Wide":
        return Wide.of(1 / self.mantissa, -self.exponent)

    def sum(self) -> "Wide":
        """Over the first axis."""
        exponent = self.exponent.max(axis=0)
        return Wide.of(self._in_units_of(exponent[None]).sum(axis=0), exponent)

    def _in_units_of(self, exponent: Array) -> Array:
        return self.mantissa * _power_of_two(self.exponent - exponent)


def _power_of_two(exponent: Array) -> Array:
    """Exact; zero below the range of a float and infinite above it."""
    biased = jnp.clip(exponent + _BIAS, 0, 0x7FF)
    return lax.bitcast_convert_type(biased << _FRACTION_BITS, jnp.float64)
