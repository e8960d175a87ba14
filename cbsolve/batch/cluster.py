"""Tasks on a dask.distributed cluster. All that a task needs and gives travels with it: no file system is shared.

A Dask worker does not solve by itself. Each of its threads hands tasks to a process of its own, just as the local
executor does. So a worker may have any number of threads, and a solve that crashes or hangs costs the cluster nothing.
"""

import errno
import logging
import os
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from cbsolve.batch.executor import Executor, Lost, Task
from cbsolve.batch.local import LocalExecutor
from cbsolve.reader.errors import InputError
from cbsolve.version import __version__

CONNECT_SECONDS = 10.0
_CENSUS_SECONDS = 1.0
_WATCH_SECONDS = 0.2  # between a running task's questions to the scheduler
_LEAST_SLOTS = 8  # an adaptive cluster grows only while tasks are waiting
_NO_CACHE = "CBSOLVE_NO_CACHE"


class ClusterExecutor(Executor):
    def __init__(self, address: str, jobs: int | None, warn: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask", hint="install it: pip install 'cbsolve[cluster]'") from None
        for name in ("distributed", "distributed.client"):  # their tracebacks repeat what we report in a line
            logging.getLogger(name).setLevel(logging.CRITICAL)
        dask: Any = distributed
        try:
            self._client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            hint = "give the address that `dask scheduler` prints, as in tcp://host:8786"
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}", hint=hint) from None
        self._address, self._jobs, self._warn = address, jobs, warn
        self._name = f"cbsolve-{os.urandom(8).hex()}"
        self._stop = dask.Event(self._name, client=self._client)
        self._futures: dict[int, Any] = {}  # Dask drops a task when its future is dropped
        self._inbox: SimpleQueue[tuple[int, Any]] = SimpleQueue()
        self._submitted, self._threads, self._counted_at, self._stop_sent = 0, -1, -_CENSUS_SECONDS, False

    @property
    def slots(self) -> int:
        # Twice the threads, so that the next task is there when one ends.
        return self._jobs or max(2 * self._threads, _LEAST_SLOTS)

    def submit(self, key: int, task: Task, seconds: float | None) -> None:
        self._check_connection()
        self._submitted += 1
        arguments = pickle.dumps(task), seconds, self._name, os.environ.get(_NO_CACHE, ""), __version__
        future = self._client.submit(_relay, *arguments, key=f"{self._name}-{self._submitted}")
        self._futures[key] = future
        future.add_done_callback(lambda done: self._inbox.put((key, _result_of(done))))

    def collect(self, timeout: float) -> list[tuple[int, Any]]:
        results = []
        with suppress(Empty):
            results.append(self._inbox.get(timeout=timeout))
            while True:
                results.append(self._inbox.get_nowait())
        self._check_connection()
        self._count_threads()
        for key, _ in results:
            del self._futures[key]
        return results

    def request_stop(self) -> None:
        self._stop_sent = True
        with suppress(Exception):
            self._stop.set()

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            if self._stop_sent and self._client.status == "running":
                self._stop.clear()
        with suppress(Exception):
            self._client.close(timeout=2)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            advice = "the connection to the scheduler was lost; --resume goes on from here"
            raise ConnectionError(errno.ECONNRESET, advice, self._address)

    def _count_threads(self) -> None:
        if time.monotonic() - self._counted_at < _CENSUS_SECONDS:
            return
        with suppress(OSError):
            before, self._threads = self._threads, sum(self._client.nthreads().values())
            if before and not self._threads:
                self._warn(f"the cluster at {self._address} has no workers; waiting for some")
        self._counted_at = time.monotonic()


def _result_of(future: Any) -> Any:
    try:
        return pickle.loads(future.result())
    except BaseException as error:  # a cancelled future raises what is no Exception
        return Lost("crash", f"The cluster could not run this case ({type(error).__name__}: {error})"[:400])


# What follows runs on the cluster's workers.

_of_thread = threading.local()


def _relay(task: bytes, seconds: float | None, stop_event: str, no_cache: str, version: str) -> bytes:
    import distributed

    if version != __version__:
        return pickle.dumps(Lost("error", f"A worker has cbsolve {__version__}, but this is cbsolve {version}."))
    dask: Any = distributed
    worker = dask.get_worker()
    state = worker.state.tasks.get(worker.get_current_task())
    executors: dict[str, LocalExecutor] = vars(_of_thread).setdefault("executors", {})
    executor = executors.setdefault(no_cache, LocalExecutor(1, {_NO_CACHE: no_cache}))
    executor.submit(0, pickle.loads(task), seconds)
    try:
        while not (results := executor.collect(_WATCH_SECONDS)):
            # Dask cannot end a running task. It only marks it, when the client has left or was killed.
            if (state and state.state == "cancelled") or worker.status.name in ("closing", "closed"):
                executor.close()
                return pickle.dumps(Lost("crash", "The cluster cancelled this case."))
            if dask.Event(stop_event).is_set():
                executor.request_stop()
    except BaseException:
        executor.close()
        raise
    return pickle.dumps(results[0][1])
