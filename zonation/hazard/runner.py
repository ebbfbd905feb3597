"""Running a job over blocks of cells, on this machine's threads or on a Dask cluster."""

import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from zonation.errors import ZonationError
from zonation.version import __version__

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Runner:
    """Where blocks run. The values do not depend on it."""

    workers: int | None = None  # threads; None: one a core
    scheduler: str | None = None  # the address of a dask.distributed scheduler

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise ZonationError(f"workers must be at least 1, not {self.workers}")

    def map(self, job: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        """The job's results, in the tasks' order. Only a few are in memory at a time."""
        if self.scheduler is not None:
            yield from map_on_cluster(job, tasks, self.scheduler)
            return
        allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
        workers = self.workers or allowed or os.cpu_count() or 1
        pending: deque[Future[Result]] = deque()
        # The blocks already fill the cores; a threaded matrix product would fight them.
        with threadpool_limits(limits=1, user_api="blas"), ThreadPoolExecutor(workers) as pool:
            try:
                for task in tasks:
                    pending.append(pool.submit(job, task))
                    if len(pending) > 4 * workers:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                pool.shutdown(cancel_futures=True)


# Blocks on a dask.distributed cluster. The job travels in the task graph, never by disk.

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 60


def map_on_cluster(
    job: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Iterator[Result]:
    """The job's results, in the tasks' order. What a lost worker held is computed again."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ZonationError("--scheduler needs Dask: install zonation's 'dask' extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ZonationError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        # Scattered data would die with its worker; the result of a task can be made again.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            loaded = client.submit(_load, pickle.dumps(job), __version__, pure=False)
        window = 4 * max(sum(client.nthreads().values()), 2)
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                pending.append(client.submit(_run, loaded, task, pure=False))
                if len(pending) > window:
                    yield _result(client, pending.popleft(), address)
            while pending:
                yield _result(client, pending.popleft(), address)
        except KilledWorker as error:
            raise ZonationError(f"{address}: workers keep dying; check their memory") from error
        except (OSError, CancelledError) as error:
            raise ZonationError(f"{address}: the Dask scheduler was lost") from error


def _result(client: Any, future: Any, address: str) -> Any:
    """Wait as long as the cluster has workers, and a while longer for some to join."""
    last_staffed = time.monotonic()
    while True:
        try:
            return future.result(timeout=5)
        except TimeoutError:
            if client.nthreads():
                last_staffed = time.monotonic()
            elif time.monotonic() - last_staffed > _WAIT_FOR_WORKERS_SECONDS:
                raise ZonationError(f"{address}: the Dask cluster has no workers") from None


def _load(payload: bytes, version: str) -> Any:
    if version != __version__:
        raise ZonationError(f"a Dask worker has zonation {__version__}; this build needs {version}")
    return pickle.loads(payload)


def _run(job: Callable[[Task], Result], task: Task) -> Result:
    with threadpool_limits(limits=1, user_api="blas"):
        return job(task)
