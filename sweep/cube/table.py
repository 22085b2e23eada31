"""A slice of a cube as text tables, laid out like those of the reliability literature.

Times run down the side and one parameter along the top. Measures with a single value for each
column, such as the steady availability, stand under the times.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from sweep.errors import InputError, some_of, unknown
from sweep.study.fields import to_number

_MOST_ROWS = 50
_MOST_COLUMNS = 7


@dataclass(frozen=True)
class View:
    measures: Sequence[str] = ()
    rows: str | None = None
    columns: str | None = None
    at: Mapping[str, str] = field(default_factory=dict)
    digits: int = 6
    full: bool = False


def tables(cube: xr.Dataset, view: View) -> str:
    study = json.loads(cube.attrs["study"])
    names = list(view.measures or study["measures"])
    _check(cube, view, names, study["measures"])
    pinned = {name: _find(cube[name], text) for name, text in view.at.items()}
    axes = [name for name in study["sweep"] if name not in pinned]

    # Each table is its row and column dimensions, and its measures.
    layouts: list[tuple[str | None, str | None, list[str]]] = []
    for name in sorted(names, key=lambda name: -cube[name].ndim):
        own = [str(d) for d in cube[name].dims if d not in study["sweep"] and d not in pinned]
        rows, columns = _sides(view, own, axes)
        if layouts and not own and layouts[-1][1] == columns and layouts[-1][0] not in axes:
            layouts[-1][2].append(name)
        else:
            layouts.append((rows, columns, [name]))
    parts = [str(cube.attrs["title"])]
    for rows, columns, measures in layouts:
        dimensions = dict.fromkeys(str(d) for name in measures for d in cube[name].dims)
        fixed = {
            name: pinned.get(name, _default(cube[name], study["parameters"].get(name)))
            for name in dimensions
            if name not in (rows, columns)
        }
        parts.append(_table(cube.isel(fixed), rows, columns, measures, list(fixed), view))
    return "\n\n".join(parts)


def _check(cube: xr.Dataset, view: View, names: list[str], measures: list[str]) -> None:
    for name in names:
        if name not in measures:
            raise InputError(f"--measure: {unknown('measure', name, measures)}")
    dimensions = [str(dimension) for dimension in cube.dims]
    chosen = [name for name in (view.rows, view.columns, *view.at) if name is not None]
    for name in chosen:
        if name not in dimensions:
            raise InputError(unknown("dimension", name, dimensions))
        if chosen.count(name) > 1:
            raise InputError(f"give {name!r} to only one of --rows, --columns and --at.")


def _sides(view: View, own: list[str], axes: list[str]) -> tuple[str | None, str | None]:
    """The dimensions down the side and along the top, for a measure with `own` dimensions."""
    rows, columns = (side if side in own + axes else None for side in (view.rows, view.columns))
    own, axes = ([name for name in names if name not in (rows, columns)] for names in (own, axes))
    if rows is None and own:
        rows = own.pop(0)
    rest = own + axes
    if columns is None and rest:
        columns = rest.pop(0)
    if rows is None and rest:
        rows = rest.pop(0)
    return rows, columns


def _find(labels: xr.DataArray, text: str) -> int:
    values = labels.to_numpy()
    if values.dtype.kind != "f":
        if text not in list(values):
            raise InputError(f"--at: {unknown(str(labels.name), text, map(str, values))}")
        return list(values).index(text)
    wanted = to_number(text)
    distance = np.where(values == wanted, 0, np.nan_to_num(np.abs(values - wanted), nan=np.inf))
    nearest = np.argsort(distance)
    # Close enough to take a label as a table prints it.
    if not np.isclose(values[nearest[0]], wanted, rtol=1e-5, atol=0):
        offered = some_of([_label(value) for value in np.sort(values[nearest[:3]])], 3)
        raise InputError(f"--at: {labels.name} has no value {text}. The nearest are {offered}.")
    return int(nearest[0])


def _default(labels: xr.DataArray, base: float | str | None) -> int:
    """The value nearest the base value; else the last time, or the first of anything else."""
    if labels.name == "time":
        return len(labels) - 1
    if base is None or labels.dtype.kind != "f":
        return 0
    with np.errstate(invalid="ignore"):
        return int(np.nan_to_num(np.abs(labels.to_numpy() - float(base)), nan=np.inf).argmin())


def _table(
    cube: xr.Dataset,
    rows: str | None,
    columns: str | None,
    measures: list[str],
    fixed: list[str],
    view: View,
) -> str:
    notes = []
    for side, most in ((rows, _MOST_ROWS), (columns, _MOST_COLUMNS)):
        if side and cube.sizes[side] > most and not view.full:
            notes.append(f"{most} of the {cube.sizes[side]:,} values of {side}; --full shows all.")
            cube = cube.isel({side: np.linspace(0, cube.sizes[side] - 1, most).round().astype(int)})

    labels = [_label(value) for value in cube[columns].to_numpy()] if columns else ["value"]
    cells = [[" \\ ".join(_titled(cube[side]) for side in (rows, columns) if side), *labels]]
    for name in measures:
        sides = [side for side in (rows, columns) if side in cube[name].dims]
        values = cube[name].transpose(*sides).to_numpy().reshape(-1, len(labels))
        heads = map(_label, cube[rows].to_numpy()) if rows in sides else [_titled(cube[name])]
        style = f".{view.digits}{_notation(values)}"
        for head, row in zip(heads, values, strict=True):
            cells.append([head, *(format(value, style) for value in row)])

    heading = _titled(cube[measures[0]], "long_name") if rows else "Values"
    if fixed:
        heading += " at " + ", ".join(f"{n} = {_label(cube[n].to_numpy()[()])}" for n in fixed)
    lines = _aligned(cells)
    rule = "-" * len(lines[0])
    if rows and len(measures) > 1:
        lines.insert(1 + cube.sizes[rows], rule)
    return "\n".join([heading, lines[0], rule, *lines[1:], *notes, *_gaps(cube["status"])])


def _gaps(status: xr.DataArray) -> list[str]:
    meanings = dict(
        zip(status.attrs["flag_values"], status.attrs["flag_meanings"].split(), strict=True)
    )
    reasons = [meanings[code] for code in np.unique(status.to_numpy()) if meanings[code] != "ok"]
    return [f"nan: the point's status is {' or '.join(reasons)}."] if reasons else []


def _aligned(cells: list[list[str]]) -> list[str]:
    first, *rest = (max(map(len, column)) for column in zip(*cells, strict=True))
    return [
        "  ".join([head.ljust(first), *map(str.rjust, values, rest)]) for head, *values in cells
    ]


def _titled(variable: xr.DataArray, key: str = "") -> str:
    title, units = variable.attrs.get(key, variable.name), variable.attrs.get("units", "1")
    return str(title) if units == "1" else f"{title} ({units})"


def _label(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _notation(values: np.ndarray) -> str:
    """One for a whole measure, so that its values can be compared at a glance."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    return "f" if ((sizes >= 1e-3) & (sizes < 1e9)).all() else "e"
