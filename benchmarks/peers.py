"""The other ways to get the same numbers, each written as a careful user would.

A peer takes a plant and gives a function from [point, term] rates to availability.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg
import scipy.sparse.linalg as sparse_linalg
from scipy.sparse import csc_array, csr_array

from benchmarks.plants import TIMES, Plant

Solve = Callable[[np.ndarray], np.ndarray]
GAP = TIMES[0]


def _basis(plant: Plant) -> np.ndarray:
    """[term, row, column], so that a batch of generators is one matrix product."""
    rows, columns, from_terms = plant.entries
    basis = np.zeros((len(plant.terms), plant.size, plant.size))
    basis[:, rows, columns] = from_terms.toarray().T
    return basis


def _balance(plant: Plant) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The balance equations with the first replaced by Σp = 1: basis, constant part, right side."""
    basis = _basis(plant).transpose(0, 2, 1).copy()
    basis[:, 0] = 0
    first = np.eye(plant.size)[0]
    return basis, np.outer(first, np.ones(plant.size)), first


def scipy_steady(plant: Plant) -> Solve:
    basis, _, first = _balance(plant)

    def solve(rates: np.ndarray) -> np.ndarray:
        systems = np.tensordot(rates, basis, 1)
        systems[:, 0] = 1
        return np.array([scipy.linalg.lapack.dgesv(a, first)[2] for a in systems]) @ plant.up

    return solve


def numpy_steady(plant: Plant) -> Solve:
    basis, _, first = _balance(plant)

    def solve(rates: np.ndarray) -> np.ndarray:
        systems = np.tensordot(rates, basis, 1)
        systems[:, 0] = 1
        return np.linalg.solve(systems, first) @ plant.up

    return solve


def jax_steady(plant: Plant) -> Solve:
    basis, ones, first = _balance(plant)
    return _stock(lambda x: jnp.linalg.solve(jnp.tensordot(x, basis, 1) + ones, first) @ plant.up)


def scipy_curve(plant: Plant) -> Solve:
    basis = _basis(plant) * GAP

    def solve(rates: np.ndarray) -> np.ndarray:
        states = np.empty((len(rates), len(TIMES), plant.size))
        for visited, scaled in zip(states, np.tensordot(rates, basis, 1), strict=True):
            step = scipy.linalg.expm(scaled)
            visited[0] = step[0]
            for k in range(1, len(TIMES)):
                np.dot(visited[k - 1], step, out=visited[k])
        return states @ plant.up

    return solve


def numpy_curve(plant: Plant) -> Solve:
    basis = _basis(plant) * GAP

    def solve(rates: np.ndarray) -> np.ndarray:
        steps = scipy.linalg.expm(np.tensordot(rates, basis, 1))
        states = [steps[:, :1]]
        for _ in TIMES[1:]:
            states.append(states[-1] @ steps)
        return np.concatenate(states, axis=1) @ plant.up

    return solve


def _stock(one_point: Callable) -> Solve:
    batched = jax.jit(jax.vmap(one_point))
    return lambda rates: np.asarray(batched(rates))


def _march(plant: Plant, advance: Callable) -> jax.Array:
    def step(p: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        p = advance(p)
        return p, p @ plant.up

    return jax.lax.scan(step, jnp.eye(plant.size)[0], length=len(TIMES))[1]


def jax_curve(plant: Plant) -> Solve:
    basis = _basis(plant) * GAP

    def one_point(x: jax.Array) -> jax.Array:
        step = jax.scipy.linalg.expm(jnp.tensordot(x, basis, 1))
        return _march(plant, lambda p: p @ step)

    return _stock(one_point)


def jax_rk4(plant: Plant, h: float) -> Solve:
    basis = _basis(plant)

    def one_point(x: jax.Array) -> jax.Array:
        Q = jnp.tensordot(x, basis, 1)

        def step(_: int, p: jax.Array) -> jax.Array:
            k1 = p @ Q
            k2 = (p + h / 2 * k1) @ Q
            k3 = (p + h / 2 * k2) @ Q
            return p + h / 6 * (k1 + 2 * k2 + 2 * k3 + (p + h * k3) @ Q)

        return _march(plant, lambda p: jax.lax.fori_loop(0, round(GAP / h), step, p))

    return _stock(one_point)


def diffrax_curve(plant: Plant) -> Solve:
    import diffrax

    basis = _basis(plant)

    def one_point(x: jax.Array) -> jax.Array:
        return diffrax.diffeqsolve(
            diffrax.ODETerm(lambda _, p, Q: p @ Q),
            diffrax.Tsit5(),
            t0=0,
            t1=TIMES[-1],
            dt0=None,
            y0=jnp.eye(plant.size)[0],
            args=jnp.tensordot(x, basis, 1),
            saveat=diffrax.SaveAt(ts=TIMES, fn=lambda _, p, __: p @ plant.up),
            stepsize_controller=diffrax.PIDController(rtol=1e-9, atol=1e-10),
            adjoint=diffrax.ForwardMode(),
            max_steps=None,
        ).ys

    return _stock(one_point)


def _transposed(plant: Plant, x: np.ndarray, kind: type = csr_array) -> csr_array:
    rows, columns, from_terms = plant.entries
    return kind((from_terms @ x, (columns, rows)), shape=(plant.size,) * 2)


def _sparse_steady(plant: Plant, kind: type, linear_solve: Callable) -> Solve:
    def one_point(x: np.ndarray) -> float:
        # The first state's weight is fixed at 1, which keeps the system sparse.
        balance = _transposed(plant, x, kind)
        weights = np.append(1, linear_solve(balance[1:, 1:], -balance[1:, :1].toarray()[:, 0]))
        return weights @ plant.up / weights.sum()

    return lambda rates: np.array([one_point(x) for x in rates])


def superlu_steady(plant: Plant) -> Solve:
    def linear_solve(matrix: csc_array, right: np.ndarray) -> np.ndarray:
        options = {"SymmetricMode": True}
        return sparse_linalg.splu(matrix, "MMD_AT_PLUS_A", 0, options=options).solve(right)

    return _sparse_steady(plant, csc_array, linear_solve)


def bicgstab_steady(plant: Plant) -> Solve:
    def linear_solve(matrix: csr_array, right: np.ndarray) -> np.ndarray:
        inverse = 1 / matrix.diagonal()
        jacobi = sparse_linalg.LinearOperator(matrix.shape, lambda v: inverse * v, dtype=float)
        return sparse_linalg.bicgstab(matrix, right, x0=inverse * right, rtol=1e-12, M=jacobi)[0]

    return _sparse_steady(plant, csr_array, linear_solve)


def expm_multiply_curve(plant: Plant) -> Solve:
    start = np.eye(1, plant.size)[0]

    def one_point(x: np.ndarray) -> np.ndarray:
        span = {"start": 0, "stop": TIMES[-1], "num": len(TIMES) + 1}
        return sparse_linalg.expm_multiply(_transposed(plant, x), start, **span)[1:] @ plant.up

    return lambda rates: np.array([one_point(x) for x in rates])
