"""Recognise a cube on disk, and open it."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
CREATOR = "availability-sweep"


def attributes_at(path: Path) -> dict[str, Any] | None:
    """The attributes of the cube at a path, or None if no cube of ours is there."""
    try:
        attributes: dict[str, Any] = json.loads((path / "zarr.json").read_bytes())["attributes"]
        is_ours = attributes["creator"] == CREATOR and "format_version" in attributes
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return attributes if is_ours else None


def check_format(path: Path, attributes: dict[str, Any]) -> None:
    if attributes["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{path} is a cube of format {attributes['format_version']}, and this release reads "
            f"format {FORMAT_VERSION}. Upgrade {CREATOR}."
        )


def open_cube(path: Path) -> "xr.Dataset":
    """Lazily: values are read when they are used."""
    import xarray as xr

    attributes = attributes_at(path)
    if attributes is None:
        cause = "is not a cube" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Give a folder written by 'sweep run'.")
    check_format(path, attributes)
    cube: xr.Dataset = xr.open_zarr(path)
    return cube
