"""Rational approximations of exp(tz), for many times with one set of poles, on a sector.

The poles lie on the hyperbola of Weideman and Trefethen (2007). Their weights are fitted by least
squares on the sector's edge, which needs about a third fewer poles than the trapezoidal rule. The
error is then measured on a finer mesh of that edge, where an analytic function's maximum lies.
"""

from typing import NamedTuple

import numpy as np

_MOST_POLES = 48
_SHAPES = ((3, 0.7), (3, 0.8), (2, 0.9), (1.5, 0.8), (1.5, 1), (1, 1))
"""Factors on the hyperbola's scale and spacing; the best pair depends on the sector."""
_ROUNDING = 4 * np.finfo(float).eps


class Poles(NamedTuple):
    """g(z) ≈ Re Σ weight / (pole - z) for real z, with the conjugate poles implied."""

    poles: np.ndarray
    instant: np.ndarray
    """[pole, time] weights for g = exp(tz)."""
    average: np.ndarray
    """The same for its average from 0 to t."""
    error: float
    """Over the sector, with room for the rounding of the sum."""


def fit(times: np.ndarray, angle: float, error: float) -> Poles | None:
    """The fewest poles that reach `error` for |arg(-z)| ≤ `angle`, at positive times."""
    # The error is smooth in t, so a few times are enough to choose the poles.
    few = times[np.unique(np.geomspace(1, len(times), 12).round().astype(int)) - 1]
    count = 12
    while count <= _MOST_POLES:
        candidates = (_hyperbola(count, angle, times, *shape) for shape in _SHAPES)
        best = min((_weights(poles, angle, few, 12) for poles in candidates), key=lambda p: p.error)
        if best.error <= error:
            checked = _weights(best.poles, angle, times, 48)
            if checked.error <= error:
                return checked
        # No pair of poles gains more than a factor of 20.
        count += 2 * max(1, int(np.log(min(best.error, 1) / error) / np.log(20)))
    return None


def _hyperbola(
    count: int, angle: float, times: np.ndarray, scale: float, spacing: float
) -> np.ndarray:
    opening = np.linspace(np.pi / 4 - angle / 2, np.pi / 2 - angle, 200)[1:-1]
    inner, outer = 4 * opening - np.pi + 2 * angle, np.pi - 2 * opening - 2 * angle
    reach = np.arccosh((outer * times[-1] / times[0] + inner) / (inner * np.sin(opening)))
    best = np.argmax(outer / reach)
    size = scale * np.pi * inner[best] / reach[best] * count / times[-1]
    along = spacing * reach[best] / count * (np.arange(count) + 0.5)
    return np.asarray(size * (1 + np.sin(1j * along - opening[best])))


def _weights(poles: np.ndarray, angle: float, times: np.ndarray, mesh: int) -> Poles:
    """`mesh` is in points for each factor of e along the edge."""
    radii = np.exp(np.arange(np.log(1e-3 / times[-1]), np.log(1e5 / times[0]), 1 / mesh))
    edge = -np.exp(-1j * angle) * np.append(1e-20 / times[-1], radii)[:, None]
    distance = np.abs(poles - edge).min(axis=0)
    upper, lower = distance / (poles - edge) / 2, distance / (poles.conj() - edge) / 2
    basis = np.hstack([upper + lower, 1j * (upper - lower)])
    wanted = np.hstack([np.exp(edge * times), np.expm1(edge * times) / (edge * times)])
    parts, *_ = np.linalg.lstsq(
        np.vstack([basis.real, basis.imag]), np.vstack([wanted.real, wanted.imag]), rcond=1e-15
    )
    weights = parts[: len(poles)] + 1j * parts[len(poles) :]
    error = np.abs(basis @ parts - wanted).max() + _ROUNDING * np.abs(weights).sum(axis=0).max()
    instant, average = np.hsplit(weights * distance[:, None], 2)
    return Poles(poles, instant, average, 1.05 * float(error))
