"""The parameter grid, and its division into blocks. It is never built whole."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

Region = tuple[slice, ...]


@dataclass(frozen=True)
class Grid:
    axes: Mapping[str, np.ndarray]
    structural: tuple[str, ...] = ()
    """The axes along which the chain itself changes. A block has one value of each."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    def block_shape(self, most_points: int) -> tuple[int, ...]:
        """Whole trailing axes and part of one more, so only a block's first axis is cut short."""
        shape: list[int] = []
        room = most_points
        for name in reversed(list(self.axes)):
            length = 1 if name in self.structural else len(self.axes[name])
            pieces = -(-length // max(room, 1))
            shape.insert(0, -(-length // pieces))
            room = room // length
        return tuple(shape)

    def structure_at(self, region: Region) -> tuple[int, ...]:
        parts = dict(zip(self.axes, region, strict=True))
        return tuple(parts[name].start for name in self.structural)

    def probe(self, most_points: int) -> dict[str, np.ndarray]:
        """Every point of a small grid; the corners and a fixed sample of a large one."""
        if self.points <= most_points:
            chosen = np.indices(self.shape).reshape(len(self.shape), self.points)
        else:
            random = np.random.default_rng(0)
            ends = [(values.argmin(), values.argmax()) for values in self.axes.values()]
            corners = np.array(list(itertools.islice(itertools.product(*ends), most_points // 2)))
            sample = random.integers(self.shape, size=(most_points - len(corners), len(ends)))
            chosen = np.vstack([corners, sample]).T
        return {name: self.axes[name][at] for name, at in zip(self.axes, chosen, strict=True)}


@dataclass(frozen=True)
class Blocks:
    """Boxes of one shape that cover the grid, numbered in row-major order."""

    grid_shape: tuple[int, ...]
    shape: tuple[int, ...]

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(
            -(-whole // part) for whole, part in zip(self.grid_shape, self.shape, strict=True)
        )

    @property
    def count(self) -> int:
        return math.prod(self.counts)

    @property
    def points(self) -> int:
        """In a block that is not cut short by the edge of the grid."""
        return math.prod(self.shape)

    def region(self, number: int) -> Region:
        slices: list[slice] = []
        for axis in reversed(range(len(self.shape))):
            number, place = divmod(number, self.counts[axis])
            start = place * self.shape[axis]
            slices.insert(0, slice(start, min(start + self.shape[axis], self.grid_shape[axis])))
        return tuple(slices)


def shape_of(region: Region) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in region)
