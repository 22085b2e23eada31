"""Start a Dask cluster on this machine, or connect to the user's."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Client, LocalCluster

from sweep.errors import InputError


@contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    """Worker processes that listen on loopback only."""
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            # Left to itself, the scheduler's web server binds every interface.
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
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
