"""A cube in a Zarr store. Each block is one chunk of each variable, so writers never meet."""

import warnings
from pathlib import Path

import numpy as np
import zarr
from zarr.codecs import BloscCodec

from sweep.blocks.computing import Block
from sweep.cube import layout
from sweep.plan.grid import Region
from sweep.plan.plan import Plan

_CODEC = BloscCodec(cname="lz4", clevel=1, shuffle="shuffle")


def create(path: Path, plan: Plan) -> None:
    """Write the metadata and coordinates. Every point is pending."""
    group = zarr.create_group(path, zarr_format=3, attributes=layout.attributes(plan))
    for name, (labels, attributes) in layout.coordinates(plan).items():
        is_text = labels.dtype == object
        array = group.create_array(
            name,
            shape=labels.shape,
            chunks=labels.shape,
            dtype=str if is_text else labels.dtype,
            fill_value="" if is_text else np.nan,
            dimension_names=(name,),
            attributes=attributes,
        )
        array[:] = labels
    for name, variable in layout.variables(plan).items():
        group.create_array(
            name,
            shape=plan.grid.shape + variable.own_shape,
            chunks=plan.blocks.shape + variable.own_shape,
            dtype=variable.fill.dtype,
            fill_value=variable.fill,
            compressors=_CODEC,
            # One folder a variable, not one a row of chunks: shared file systems count them.
            chunk_key_encoding={"name": "default", "separator": "."},
            dimension_names=variable.dimensions,
            attributes=variable.attributes,
        )
    with warnings.catch_warnings():
        # Zarr warns when this is written, and xarray when it is missing.
        warnings.filterwarnings("ignore", message="Consolidated metadata")
        zarr.consolidate_metadata(group.store)


class ZarrCube:
    def __init__(self, path: Path) -> None:
        group = zarr.open_group(path, mode="r+")
        # Skips a pass over each chunk that looks for one holding only the fill value.
        self.arrays = {
            name: array.with_config({"write_empty_chunks": True}) for name, array in group.arrays()
        }

    @property
    def block_shape(self) -> tuple[int, ...]:
        return self.arrays["status"].chunks

    def write(self, block: Block) -> None:
        for name, values in block.values.items():
            self.arrays[name][block.region] = values
        # Last, so that a point is never marked before its values are there.
        self.arrays["status"][block.region] = block.status

    def status(self, region: Region) -> np.ndarray:
        return np.asarray(self.arrays["status"][region])
