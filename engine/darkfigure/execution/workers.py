"""Doing tasks on this machine's threads, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeVar

from .._version import __version__
from ..errors import InputError
from ..settings import Settings
from ..threads import allowed_threads
from .chunks import Outcome, do_chunk
from .planning import Task

Kept = TypeVar("Kept")
_CONNECT_SECONDS, _WORKER_SECONDS = 4, 600
log = logging.getLogger("darkfigure")


def _locally(tasks: dict[int, Task], keep: Callable[[int, Outcome], Kept], threads: int | None) -> Iterator[Kept]:
    def do(number: int) -> Kept:
        return keep(number, do_chunk(tasks[number].load()))

    if len(tasks) <= 1 or (threads := threads or allowed_threads()) == 1:
        return map(do, tasks)
    from joblib import Parallel, delayed

    # Kernels are serial and release the GIL, so these threads are the only level of parallelism.
    pool = Parallel(threads, backend="threading", return_as="generator_unordered", batch_size=1)
    return pool(delayed(do)(number) for number in tasks)


def _version() -> str:
    return __version__


def _on_cluster(tasks: dict[int, Task], keep: Callable[[int, Outcome], Kept], address: str) -> Iterator[Kept]:
    """Counts go to the workers and tables come back, so they need no shared files. Dask reruns a lost worker's."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install the extra darkfigure[cluster].") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        cure = "Check the address, and that `dask scheduler` is running there."
        raise InputError(f"--scheduler {address}: cannot reach a Dask scheduler. {cure}") from None
    with client:
        try:
            if not client.nthreads():
                log.warning("Waiting for workers to join %s …", address)
                client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            if others := set(client.run(_version).values()) - {__version__}:
                raise InputError(
                    f"--scheduler {address}: a worker has darkfigure {min(others)}. Install {__version__}."
                )
            waiting, numbers, running = iter(tasks), dict[object, int](), distributed.as_completed(loop=client.loop)
            while True:
                for number in islice(waiting, max(2 * sum(client.nthreads().values()) + 1 - len(numbers), 0)):
                    future = client.submit(do_chunk, tasks[number].load(), pure=False)
                    numbers[future.key] = number
                    running.add(future)
                if not numbers:
                    return
                future = next(running)
                yield keep(numbers.pop(future.key), future.result())
        except ImportError:
            raise InputError(f"--scheduler {address}: a worker lacks darkfigure. Install it on every worker.") from None
        except (
            distributed.KilledWorker,
            distributed.CancelledError,
            distributed.comm.CommClosedError,
            TimeoutError,
        ) as error:
            raise ConnectionError(f"the cluster at {address} failed ({type(error).__name__})") from None


def execute(tasks: dict[int, Task], keep: Callable[[int, Outcome], Kept], settings: Settings) -> Iterator[Kept]:
    """Hand each task's outcome to `keep` as soon as it is done, in any order."""
    if settings.scheduler:
        return _on_cluster(tasks, keep, settings.scheduler)
    return _locally(tasks, keep, settings.threads)
