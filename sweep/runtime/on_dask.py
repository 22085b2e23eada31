"""Run blocks on a Dask cluster."""

from collections.abc import Generator, Iterable
from itertools import islice

from distributed import Client, Future, as_completed, get_worker

from sweep.runtime.allocator import keep_buffers
from sweep.runtime.job import Job, Outcome, worker_for

_BLOCKS_IN_FLIGHT_A_THREAD = 3


def run_blocks(client: Client, job: Job, numbers: Iterable[int]) -> Generator[Outcome]:
    """Sends block numbers, a few at a time: a task costs the scheduler up to 1 ms.

    The job goes with each. As a shared dependency it would draw every task to one worker.
    """
    waiting = iter(numbers)
    in_flight: set[Future[Outcome]] = set()
    finishing = as_completed(loop=client.loop)

    def top_up() -> None:
        room = _BLOCKS_IN_FLIGHT_A_THREAD * max(sum(client.nthreads().values()), 1)
        for number in islice(waiting, max(room - len(in_flight), 0)):
            future = client.submit(_do_block, job, number, key=f"block-{job.run}-{number}")
            in_flight.add(future)
            finishing.add(future)

    try:
        top_up()
        for finished in finishing.batches():
            outcomes = client.gather(finished)
            in_flight.difference_update(finished)
            top_up()
            yield from outcomes
    finally:
        if client.status == "running":
            client.cancel(list(in_flight))


def _do_block(job: Job, number: int) -> Outcome:
    keep_buffers()
    # A cluster on one machine numbers its workers; others name them by address.
    worker = get_worker()
    shares_devices = isinstance(worker.name, int) and worker.nanny is not None
    return worker_for(job, worker.name if shares_devices else None).do_block(number)
