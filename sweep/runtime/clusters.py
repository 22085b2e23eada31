"""Start a Dask cluster on this machine, or connect to the user's."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Client, Nanny, Scheduler, SpecCluster

from sweep.blocks.devices import check_device_name, find_devices
from sweep.errors import InputError
from sweep.runtime.gpus import visible_gpus, worker_environments
from sweep.runtime.in_process import usable_cores

# Left to themselves, Dask's web servers bind every interface even when `host` is set.
_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}


@contextmanager
def local_cluster(workers: int, device: str = "auto") -> Iterator[Client]:
    """Worker processes that listen on loopback only, each with its own GPU if there are any."""
    check_device_name(device)
    gpus = [] if device == "cpu" else visible_gpus()
    if device == "gpu" and not gpus:
        find_devices(device)
    # Two threads, so that one block is written while the next is computed.
    options = {**_LOOPBACK, "nthreads": 2, "memory_limit": 0, "silence_logs": logging.ERROR}
    nannies = {
        place: {"cls": Nanny, "options": {**options, "env": environment}}
        for place, environment in enumerate(worker_environments(workers, gpus, usable_cores()))
    }
    scheduler = {"cls": Scheduler, "options": {**_LOOPBACK, "port": 0}}
    with (
        SpecCluster(nannies, scheduler, silence_logs=logging.ERROR) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.wait_for_workers(workers)
        yield client


@contextmanager
def users_cluster(address: str) -> Iterator[Client]:
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: cannot reach a Dask scheduler at {address} ({error}). Check the "
            "address, such as tcp://host:8786, and that the scheduler is running."
        ) from None
    with client:
        yield client
