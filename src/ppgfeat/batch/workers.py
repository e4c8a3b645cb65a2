"""Running jobs on joblib's or Dask's workers, which may die."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any, Protocol, TypeVar

from ppgfeat._checks import require

Job = TypeVar("Job")
Result = TypeVar("Result")
Ended = Generator[tuple[Job, Result | None], None, None]

PATIENCE = 60  # s without any worker; a nanny restarts one in a few
POLL = 0.05  # s between looks at Dask's futures


class Workers(Protocol):
    """A way to run jobs."""

    def run(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Ended[Job, Result]:
        """Yield each job as it ends, with None for its result if a worker died meanwhile."""


class ClusterLostError(Exception):
    """A cluster has lost its scheduler, or all its workers for good."""


class LocalWorkers:
    """joblib's processes. When one dies, joblib ends them all."""

    def __init__(self, n_jobs: int | None) -> None:
        self._joblib = require("joblib", "batch")
        self._n_jobs = n_jobs

    def run(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Ended[Job, Result]:
        """Yield each job as it ends, with None for its result if a worker died meanwhile."""
        waiting = deque(enumerate(jobs))
        started: dict[int, Job] = {}

        def calls() -> Iterator[Any]:
            while waiting:
                number, job = waiting.popleft()
                started[number] = job
                yield self._joblib.delayed(_numbered)(number, work, job)

        while waiting:
            parallel = self._joblib.Parallel(self._n_jobs, return_as="generator_unordered", batch_size=1)
            try:
                for number, result in parallel(calls()):
                    yield started.pop(number), result
            except BrokenExecutor:
                while started:
                    yield started.pop(min(started)), None


class DaskWorkers:
    """A Dask cluster. Its scheduler waits for ever for a worker, so we keep watch."""

    def __init__(self, client: Any) -> None:
        self._distributed = require("distributed", "dask")
        self._client = client
        self._last_worker: float | None = None  # a cluster that starts empty may be waiting in a queue
        self._last_look = -float("inf")

    def run(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Ended[Job, Result]:
        """Yield each job as it ends, with None for its result if it kept killing workers."""
        futures = {}
        try:
            self._watch()
            for job in jobs:
                futures[self._client.submit(work, job, pure=False)] = job
            ending = self._distributed.as_completed(futures, loop=self._client.loop)
            while futures:
                while not ending.has_ready():
                    self._watch()
                    time.sleep(POLL)
                future = next(ending)
                result = self._result(future)
                future.release()
                yield futures.pop(future), result
        finally:
            if futures and self._client.status == "running":
                self._client.cancel(list(futures))

    def _result(self, future: Any) -> Any:
        """Fetch a result, which blocks for as long as its worker is dead and not replaced."""
        while True:
            try:
                return future.result(timeout=PATIENCE / 10)
            except self._distributed.KilledWorker:
                return None
            except CancelledError:
                raise ClusterLostError("the cluster dropped the work, as on a restart; run again") from None
            except TimeoutError:
                self._watch()

    def _watch(self) -> None:
        now = time.monotonic()
        if now - self._last_look < PATIENCE / 60:
            return
        self._last_look = now
        try:
            any_worker = bool(self._client.nthreads())
        except (OSError, RuntimeError) as error:
            raise ClusterLostError(f"the cluster's scheduler does not answer ({error}); run again") from None
        if any_worker:
            self._last_worker = now
        elif self._last_worker is not None and now - self._last_worker > PATIENCE:
            raise ClusterLostError(f"the cluster has had no worker for {PATIENCE:g} s; run again when it has")


def _numbered(number: int, work: Callable[[Job], Result], job: Job) -> tuple[int, Result]:
    return number, work(job)
