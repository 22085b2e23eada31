import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.cli.planning import describe
from sweep.plan.plan import make_plan
from tests.studies import machine

MEASURES = ["state_probability", "uptime", "failure_frequency"]


@pytest.fixture
def study():
    axes = {"mu": [0.5, 1], "lam": [0.1, 0.2, 0.3]}
    return machine(name="Press", time_unit="days", sweep=axes, times=[1, 2], measures=MEASURES)


def files(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def test_plain_xarray_opens_a_cube_with_no_warning(study, tmp_path):
    sweep.run(study, tmp_path / "cube")
    script = """
import sys, xarray
cube = xarray.open_zarr(sys.argv[1]).load()
assert "sweep" not in sys.modules
assert cube.state_probability.dims == ("mu", "lam", "time", "state")
assert cube.state.values.tolist() == ["up", "down"]
assert cube.status.dtype == "int8" and (cube.status == 1).all()
assert cube.time.dtype == cube.uptime.dtype == "float64"
assert [cube[name].units for name in ("time", "uptime")] == ["day", "day"]
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script, tmp_path / "cube"], check=True)


@pytest.mark.parametrize("axes", [{}, {"mu": [0.5, 1]}], ids=["one point", "swept"])
def test_disk_and_memory_hold_the_same(axes, tmp_path):
    study = machine(sweep=axes, times=[1, 2], measures=MEASURES)
    xr.testing.assert_identical(sweep.run(study, tmp_path / "a" / "b").load(), sweep.run(study))


def test_attributes_are_enough_to_run_it_again(study):
    cube = sweep.run(study)
    assert cube.attrs["format_version"] == 1
    assert json.loads(cube.attrs["methods"])["long_run"] == ["gth"]
    assert json.loads(cube.attrs["versions"])["numpy"] == np.__version__
    assert all({"long_name", "units"} <= set(cube[name].attrs) for name in MEASURES)
    xr.testing.assert_identical(sweep.run(sweep.Study(**json.loads(cube.attrs["study"]))), cube)


def test_the_plan_counts_the_files(study, tmp_path):
    sweep.run(study, tmp_path)
    assert f"in {len(files(tmp_path))} files" in describe(make_plan(study))


def test_running_again_computes_only_the_missing_blocks(tmp_path):
    axis = {"start": 0.1, "stop": 1, "count": 4000}
    study = machine(sweep={"lam": axis, "mu": axis})
    whole = sweep.run(study, tmp_path).load()
    lost, *kept = sorted((tmp_path / "steady_availability").glob("c.*"))
    assert kept
    written = [chunk.stat().st_mtime_ns for chunk in kept]
    lost.unlink()
    (tmp_path / "status" / lost.name).unlink()
    assert xr.open_zarr(tmp_path).status[0, 0].to_numpy() == 0
    xr.testing.assert_identical(sweep.run(study, tmp_path).load(), whole)
    assert [chunk.stat().st_mtime_ns for chunk in kept] == written


def test_another_study_is_refused_until_overwrite_is_asked_for(tmp_path):
    sweep.run(machine(), tmp_path / "cube")
    before, other = files(tmp_path), machine(parameters={"lam": 0.5, "mu": 0.5})
    with pytest.raises(sweep.InputError, match=r"parameters\.lam is 0\.01 there and 0\.5 here"):
        sweep.run(other, tmp_path / "cube")
    assert files(tmp_path) == before
    assert sweep.run(other, tmp_path / "cube", overwrite=True).steady_availability == 0.5
    assert [path.name for path in tmp_path.iterdir()] == ["cube"]


def test_axes_in_another_order_are_another_study(tmp_path):
    sweep.run(machine(sweep={"lam": [1, 2], "mu": [1, 2]}), tmp_path)
    with pytest.raises(sweep.InputError, match="another order"):
        sweep.run(machine(sweep={"mu": [1, 2], "lam": [1, 2]}), tmp_path)


def test_only_cubes_are_ever_replaced(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    xr.Dataset({"a": 1}).to_zarr(tmp_path / "theirs.zarr", consolidated=False)
    before = files(tmp_path)
    for path in (tmp_path, tmp_path / "notes.txt", tmp_path / "theirs.zarr"):
        with pytest.raises(sweep.InputError, match="not a cube"):
            sweep.run(machine(), path, overwrite=True)
    with pytest.raises(sweep.InputError, match="cannot write"):
        sweep.run(machine(), tmp_path / "notes.txt" / "cube")
    assert files(tmp_path) == before


def test_a_newer_format_is_refused(tmp_path):
    sweep.run(machine(), tmp_path)
    metadata = json.loads((tmp_path / "zarr.json").read_text())
    metadata["attributes"]["format_version"] = 2
    (tmp_path / "zarr.json").write_text(json.dumps(metadata))
    with pytest.raises(sweep.InputError, match="format 2"):
        sweep.run(machine(), tmp_path)


def test_a_cube_too_large_for_memory_is_refused_with_both_sizes():
    axis = {"start": 0.1, "stop": 1, "count": 1_000_000}
    with pytest.raises(sweep.InputError, match=r"needs 9 TB and .*B of memory is free"):
        sweep.run(machine(sweep={"lam": axis, "mu": axis}))
