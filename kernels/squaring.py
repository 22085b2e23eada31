"""Probabilities over time from a polynomial in hQ for one short step, and repeated squaring.

`expm` and `rk4` differ only in that polynomial and its step. Squaring a transition matrix adds
non-negative numbers, so small entries keep their relative accuracy. It does double any error in
the row sums, which would swamp slow rates after 2^50 steps; rescaling the rows every few
squarings removes that, and the rounding error then grows only with the logarithm of ‖Qt‖.

Evenly spaced times share one matrix. Any other times share one ladder of matrices P(h), P(2h),
P(4h), ..., and each time takes the rungs named by the binary digits of t/h.
"""

import math
from dataclasses import dataclass
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from kernels.dense import Layout, Matrices
from kernels.graph import longest_path_bound
from kernels.problem import Answer, Factors, Kernel, Problem, exit_rates, stored
from kernels.times import Run, even_runs

_SQUARINGS_BETWEEN_RESCALINGS = {"float64": 6, "float32": 2}


@dataclass(frozen=True)
class Rule:
    """One step is the Taylor polynomial of exp(hQ), of a degree that is a perfect square."""

    method: str
    degree: int
    shifted: bool
    """Expand exp(h(Q + ΛI)), whose terms are non-negative. Λ is the largest exit rate."""
    jumps: float
    """The most that Λh may be."""
    path_jumps: float
    """The most that (Λ + D/t)h may be, so that states D moves away keep relative accuracy."""
    step: float | None = None
    """A fixed step, in place of the longest that the two bounds allow."""


def nanoseconds(problem: Problem, times: np.ndarray, jumps: float) -> float:
    """The rough cost of a point where the largest exit rate times the horizon is `jumps`."""
    layout = Layout(problem)
    order, runs = layout.order, even_runs(times)
    product = (
        (40 + 0.07 * order**3) if layout.points_last else 250 + 0.045 * order**3 + 0.4 * order**2
    )
    if runs:
        squarings = math.log2(4 + jumps / len(times))
        return (len(runs) * (7 + squarings) + 5 * len(times) / order) * product
    rungs = math.log2(4 * len(times) + jumps)
    return (7 + 1.4 * rungs + (16 + rungs) * len(times) / order) * product


def plan(problem: Problem, times: np.ndarray, rule: Rule) -> Kernel:
    layout = Layout(problem)
    runs = None if rule.step else even_runs(times)
    matrix_bytes = 8 * layout.order**2
    return Kernel(
        rule.method,
        partial(_solve, layout, times, runs, rule),
        cpu_tile=16 if layout.order < 18 else max(1, min(8, 2**17 // matrix_bytes)),
        nanoseconds=nanoseconds(problem, times, jumps=100),
        scratch_bytes=7 * matrix_bytes + 3 * 8 * layout.order * len(times),
    )


def _solve(
    layout: Layout, times: np.ndarray, runs: list[Run] | None, rule: Rule, factors: Factors
) -> Answer:
    problem = layout.problem
    depth = longest_path_bound(problem)
    exits = exit_rates(problem, factors)
    fastest = exits.max(axis=0).astype(jnp.float64)
    horizon = float(times.max())
    first = float(times[times > 0].min(initial=horizon)) or 1.0

    def steps_in(span: float, fastest: Array) -> Array:
        jumps = fastest * span
        return jnp.maximum(jumps / rule.jumps, (jumps + max(depth, 1)) / rule.path_jumps)

    # Beyond this many steps, rates that underflow in hQ could add up to something.
    most_steps = float(np.finfo(factors.dtype).max) ** 0.8
    steps = horizon / rule.step if rule.step else steps_in(first, fastest) * (horizon / first)
    trusted = jnp.broadcast_to(steps < most_steps, fastest.shape)
    pace = jnp.where(trusted, fastest, 0).max()

    def halvings(span: float) -> Array:
        return jnp.ceil(jnp.log2(jnp.maximum(steps_in(span, pace), 1))).astype(jnp.int32)

    diagonal = -jnp.pad(exits, ((0, len(problem.cumulative)), (0, 0)))
    if rule.shifted:
        diagonal += exits.max(axis=0)[None]
    generator = layout.generator(diagonal, factors)
    start = layout.row(problem.initial, factors)
    if runs:
        rows = [start] if times[0] == 0 else []
        for gap, count in runs:
            matrix = _transition_matrix(layout, rule, generator, gap, halvings(gap))
            start, visited = _march(layout, start, matrix, count)
            rows.append(visited)
        states = jnp.concatenate(rows, axis=layout.row_axis)
    else:
        step = rule.step or jnp.ldexp(2.0 ** math.floor(math.log2(first)), -halvings(first))
        states = _climb(layout, rule, generator, start, times, jnp.asarray(step))
    return _answer(layout, factors, states, trusted)


def _taylor(layout: Layout, rule: Rule, scaled: Matrices) -> Matrices:
    """Paterson and Stockmeyer's scheme: degree w² in 2(w - 1) products."""
    width = math.isqrt(rule.degree)
    powers = [layout.identity(scaled.dtype), scaled]
    for _ in range(width - 1):
        powers.append(layout.product(powers[-1], scaled))
    coefficients = [1 / math.factorial(k) for k in range(rule.degree + 1)]
    *lower, top = np.reshape(coefficients[:-1], (width, width)).astype(scaled.dtype)

    def add_block(total: Matrices, weights: Array | np.ndarray) -> Matrices:
        for k in range(width):
            total += powers[k] * weights[k]
        return total

    def horner(total: Matrices, weights: Array) -> tuple[Matrices, None]:
        return add_block(layout.product(total, powers[width]), weights), None

    # As a loop, each product is stored; unrolled, XLA recomputes it inside the next.
    total = add_block(powers[width] * coefficients[-1], top)
    total, _ = lax.scan(horner, total, jnp.array(lower), reverse=True)
    return layout.stochastic(total)


def _transition_matrix(
    layout: Layout, rule: Rule, generator: Matrices, span: float, halvings: Array
) -> Matrices:
    a_round = _SQUARINGS_BETWEEN_RESCALINGS[generator.dtype.name]

    def square_a_few_times(done: Array, matrix: Matrices) -> Matrices:
        count = jnp.minimum(halvings - done * a_round, a_round)
        return layout.stochastic(lax.fori_loop(0, count, lambda _, p: layout.product(p, p), matrix))

    step = jnp.ldexp(span, -halvings).astype(generator.dtype)
    rounds = -(-halvings // a_round)
    matrix: Matrices = lax.fori_loop(
        0, rounds, square_a_few_times, _taylor(layout, rule, stored(generator * step))
    )
    return matrix


def _march(
    layout: Layout, row: Matrices, matrix: Matrices, count: int
) -> tuple[Matrices, Matrices]:
    """The last of `count` equal steps, and all of them."""

    def advance(row: Matrices, _: None) -> tuple[Matrices, Matrices]:
        row = layout.product(row, matrix)
        return row, row.squeeze(layout.row_axis)

    last, visited = lax.scan(advance, row, length=count)
    return last, jnp.moveaxis(visited, 0, layout.row_axis)


def _climb(
    layout: Layout, rule: Rule, generator: Matrices, start: Matrices, times: np.ndarray, step: Array
) -> Matrices:
    whole_steps = jnp.floor(times / step)
    if rule.step:
        # 0.3 / 0.1 is just under 3, and means three steps.
        whole_steps = jnp.floor(times / step * (1 + 4 * np.finfo(float).eps))
    fraction = jnp.clip(times / step - whole_steps, 0, 1).astype(start.dtype)
    fraction = layout.arrange(fraction[:, None, None])
    scaled = generator * step.astype(generator.dtype)

    def horner(done: Array, rows: Matrices) -> Matrices:
        power = (rule.degree - done).astype(rows.dtype)
        return start + layout.product(rows, scaled) * (fraction / power)

    def take_rung(carry: tuple[Array, Matrices, Matrices]) -> tuple[Array, Matrices, Matrices]:
        steps_left, rows, matrix = carry
        half = jnp.floor(steps_left / 2)
        odd = layout.arrange((steps_left > 2 * half)[:, None, None])
        rows = jnp.where(odd, layout.product(rows, matrix), rows)
        return half, rows, layout.stochastic(layout.product(matrix, matrix))

    rows = lax.fori_loop(
        0, rule.degree, horner, jnp.repeat(start, len(times), axis=layout.row_axis)
    )
    rows *= layout.probability(start) / layout.probability(rows)
    _, rows, _ = lax.while_loop(
        lambda carry: (carry[0] > 0).any() & jnp.isfinite(carry[0]).all(),
        take_rung,
        (whole_steps, rows, _taylor(layout, rule, scaled)),
    )
    return jnp.asarray(rows)


def _answer(layout: Layout, factors: Factors, states: Matrices, trusted: Array) -> Answer:
    problem = layout.problem

    def expectation(reward: Matrices) -> Float[Array, "point time"]:
        return layout.by_point(layout.probability(states * reward))[..., 0]

    by_point = layout.by_point(states)
    return Answer(
        tuple(expectation(layout.row(reward, factors)) for reward in problem.instant),
        tuple(by_point[..., counter] for counter in range(problem.size, layout.order)),
        by_point[..., : problem.size] if problem.probabilities else None,
        trusted,
    )
