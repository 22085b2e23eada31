import psutil
import pytest
import xarray as xr

import sweep
from sweep.plan.plan import make_plan
from sweep.runtime.clusters import local_cluster
from tests.studies import PUMPS, command, machine

AXES = {
    "lam": {"start": 0, "stop": 1, "count": 1401},
    "mu": {"start": 0.1, "stop": 1, "count": 1003},
}
STUDY = machine(
    sweep=AXES, times=[1, 2], measures=["availability", "mttf"], solver={"method": "expm"}
)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as running:
        yield running


@pytest.fixture(scope="module")
def expected():
    assert make_plan(STUDY).blocks.count > 4
    return sweep.run(STUDY)


def test_workers_write_the_same_cube_and_send_back_no_values(
    client, expected, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    # Only this process is patched, so a write here would show.
    monkeypatch.setattr("sweep.cube.store.ZarrCube.write", None)
    xr.testing.assert_identical(sweep.run(STUDY, "cube", client=client).load(), expected)
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_cluster_can_fill_a_cube_in_memory(client, expected):
    xr.testing.assert_identical(sweep.run(STUDY, client=client), expected)


def test_workers_do_not_reuse_a_replaced_cube(client, tmp_path):
    sweep.run(machine(), tmp_path, client=client)
    cube = sweep.run(machine(sweep={"mu": [0.01, 0.03]}), tmp_path, client=client, overwrite=True)
    assert cube.steady_availability.to_numpy() == pytest.approx([0.5, 0.75])


def test_the_command_uses_a_scheduler_and_leaves_it_running(client, tmp_path):
    (tmp_path / "pumps.yaml").write_text(PUMPS)
    address = client.scheduler.address
    done = command("run", "pumps.yaml", "-o", "cube", "--scheduler", address, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (xr.open_zarr(tmp_path / "cube").status == 1).all()
    assert len(client.nthreads()) == 2


def test_a_local_cluster_listens_on_loopback_only(client):
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [socket for process in family for socket in process.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}
