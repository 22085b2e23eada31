import numpy as np

from sweep.plan.grid import Blocks, Grid
from sweep.plan.plan import make_plan
from tests.studies import machine


def test_blocks_cover_every_point_once_and_in_order():
    random = np.random.default_rng(0)
    for _ in range(200):
        shape = tuple(random.integers(1, 7, random.integers(0, 5)).tolist())
        grid = Grid({f"x{k}": np.arange(length) for k, length in enumerate(shape)})
        most = int(random.integers(1, 60))
        blocks = Blocks(shape, grid.block_shape(most))
        numbered = np.arange(grid.points).reshape(shape)
        seen = [np.ravel(numbered[blocks.region(n)]) for n in range(blocks.count)]
        assert np.concatenate(seen).tolist() == list(range(grid.points))
        assert blocks.points <= most


def test_a_huge_grid_is_planned_without_being_built():
    axis = {"start": 1e-3, "stop": 1, "count": 1_000_000}
    plan = make_plan(machine(sweep={"lam": axis, "mu": axis}))
    assert plan.grid.points == 10**12
    assert plan.blocks.points * plan.bytes_a_point <= 32e6
    assert plan.blocks.region(plan.blocks.count - 1)[0].stop == 1_000_000
