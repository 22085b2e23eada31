"""A cube held in memory."""

from typing import TYPE_CHECKING

import numpy as np
import psutil

from sweep.blocks.computing import Block
from sweep.cube import layout
from sweep.errors import InputError
from sweep.plan.plan import Plan
from sweep.wording import size_in_bytes

if TYPE_CHECKING:
    import xarray as xr


class MemoryCube:
    def __init__(self, plan: Plan) -> None:
        free = psutil.virtual_memory().available
        if plan.cube_bytes > free:
            raise InputError(
                f"the cube needs {size_in_bytes(plan.cube_bytes)} and {size_in_bytes(free)} of "
                "memory is free. Give a path to write it to, or make the study smaller."
            )
        self.plan = plan
        self.variables = layout.variables(plan)
        self.arrays = {
            name: np.empty(plan.grid.shape + variable.own_shape, variable.fill.dtype)
            for name, variable in self.variables.items()
        }

    def write(self, block: Block) -> None:
        for name, values in (*block.values.items(), ("status", block.status)):
            self.arrays[name][block.region] = values

    def dataset(self) -> "xr.Dataset":
        import xarray as xr

        data = {
            name: (variable.dimensions, self.arrays[name], variable.attributes)
            for name, variable in self.variables.items()
        }
        labels = {name: (name, *rest) for name, rest in layout.coordinates(self.plan).items()}
        return xr.Dataset(data, labels, layout.attributes(self.plan))
