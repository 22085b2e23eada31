"""The variables, coordinates and attributes of a cube, wherever it is kept."""

import json
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from sweep import __version__
from sweep.cube.identity import CREATOR, FORMAT_VERSION
from sweep.plan.plan import Plan
from sweep.plan.status import Status
from sweep.study.schema import to_json

_LIBRARIES = ("jax", "jaxlib", "numpy", "scipy", "xarray", "zarr", "dask")
_PLURAL_UNITS = (
    *("days", "hours", "minutes", "seconds"),
    *("milliseconds", "microseconds", "nanoseconds"),
)


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    own_shape: tuple[int, ...]
    """Its shape at one point."""
    fill: np.generic
    attributes: dict[str, Any]


def variables(plan: Plan) -> dict[str, Variable]:
    axes = tuple(plan.grid.axes)
    measures = {
        name: Variable(
            axes + measure.dimensions,
            plan.own_shape(measure),
            np.float64(np.nan),
            {"long_name": measure.long_name, "units": _units(measure.units, plan)},
        )
        for name, measure in plan.measures.items()
    }
    flags = {
        "long_name": "Status of each point",
        "flag_values": [status.value for status in Status],
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    return measures | {"status": Variable(axes, (), np.int8(Status.PENDING), flags)}


def coordinates(plan: Plan) -> dict[str, tuple[np.ndarray, dict[str, Any]]]:
    found = {name: (values, {"long_name": name}) for name, values in plan.grid.axes.items()}
    used = {dimension for measure in plan.measures.values() for dimension in measure.dimensions}
    if "time" in used:
        found["time"] = plan.times, {"long_name": "Time", "units": _units("{time}", plan)}
    if "state" in used:
        found["state"] = np.array(list(plan.states), dtype=object), {"long_name": "State"}
    return found


def attributes(plan: Plan) -> dict[str, Any]:
    """Nested values are JSON text, which every format that xarray writes can hold."""
    versions = {CREATOR: __version__} | {name: version(name) for name in _LIBRARIES}
    return {
        "creator": CREATOR,
        "format_version": FORMAT_VERSION,
        "title": plan.study.name or "Untitled study",
        "study": to_json(plan.study),
        "methods": json.dumps(plan.methods),
        "versions": json.dumps(versions),
    }


def _units(template: str, plan: Plan) -> str:
    units = template.format(time=plan.study.time_unit or "time unit")
    # xarray may read numbers in 'days' as timedeltas, but leaves 'day' alone.
    return units.removesuffix("s") if units.lower() in _PLURAL_UNITS else units
