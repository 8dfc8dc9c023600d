"""Where scenarios run: on local processes, which never outlive the sweep, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from typing import Any, ParamSpec, TypeVar

from humpyard.errors import HumpyardError, InputError
from humpyard.studies.sweep.study import installed_release

P = ParamSpec("P")
T = TypeVar("T")
_UNGUARDED = 'no process could start; in a script, call sweep under if __name__ == "__main__":'
_DIED = "the process that was solving it died; it may have run out of memory"


class Processes(Executor):
    """Each process has its own pool, since in a shared pool one death fails every waiting task."""

    def __init__(self, count: int) -> None:
        named = multiprocessing.current_process().name != "MainProcess"
        if named and multiprocessing.parent_process() is None:
            # This is a worker that is still importing the user's script.
            raise HumpyardError(_UNGUARDED)
        # A forked copy of a process that has run a solver's threads can hang.
        self._context = multiprocessing.get_context("spawn")
        # Nothing is sent down this pipe. A worker ends when it closes.
        self._lifeline, self._parent_end = self._context.Pipe(duplex=False)
        self._threads = ThreadPoolExecutor(count)
        self._pools: dict[int, ProcessPoolExecutor] = {}

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return self._threads.submit(self._call, lambda pool: pool.submit(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the processes at once, whatever they are doing."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._parent_end.close()
        self._threads.shutdown()
        for pool in self._pools.values():
            pool.shutdown()
        self._lifeline.close()

    def _call(self, submit: Callable[[Executor], Future[T]]) -> T:
        thread = threading.get_ident()
        is_starting = thread not in self._pools
        if is_starting:
            self._pools[thread] = ProcessPoolExecutor(
                1, self._context, initializer=_end_with_parent, initargs=(self._lifeline,)
            )
        try:
            if is_starting:
                # A trivial task tells a process that cannot start from one that dies later.
                self._pools[thread].submit(os.getpid).result()
                is_starting = False
            return submit(self._pools[thread]).result()
        except BrokenProcessPool:
            self._pools.pop(thread).shutdown()
            raise HumpyardError(_UNGUARDED if is_starting else _DIED) from None


def _end_with_parent(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when it lets go of the lifeline or is killed."""

    def watch() -> None:
        wait([lifeline])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


# Scenarios on a Dask cluster, which may be empty, out of date, or lost on the way.


_CONNECT_SECONDS = 10
# Often enough to tell someone who is waiting, and seldom enough to spare the scheduler.
_COUNT_WORKERS_SECONDS = 5.0


class Cluster:
    """A connection to a scheduler, whose ``executor`` takes the scenarios."""

    def __init__(self, client: Any, address: str) -> None:
        self.executor: Executor = client.get_executor(pure=False)
        self._client, self._address = client, address
        self._next_count = 0.0
        self._was_empty = False

    def require_alive(self) -> None:
        """Raise HumpyardError if the scheduler is lost, and warn when it has no workers."""
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() < self._next_count:
            return
        self._next_count = time.monotonic() + _COUNT_WORKERS_SECONDS
        try:
            is_empty = not self._client.nthreads(callback_timeout=_CONNECT_SECONDS)
        except (OSError, CancelledError, AttributeError) as error:
            raise self._lost() from error
        if is_empty and not self._was_empty:
            # A batch queue may take hours to start workers, so this is no error.
            message = f"the Dask scheduler at {self._address} has no workers; waiting for one"
            warnings.warn(message, stacklevel=2)
        self._was_empty = is_empty

    def _lost(self) -> HumpyardError:
        return HumpyardError(
            f"lost the Dask scheduler at {self._address}; with a journal, the sweep can resume"
        )


@contextmanager
def dask_cluster(address: str) -> Iterator[Cluster]:
    """Connect to the scheduler at an address such as ``tcp://host:8786``."""
    try:
        import distributed
    except ImportError:
        raise HumpyardError(
            "a Dask scheduler needs the extra: pip install 'humpyard[dask]'"
        ) from None
    if not address.strip():
        raise InputError("the scheduler's address is empty; expected one like tcp://host:8786")
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        _require_the_package(client, address)
        yield Cluster(client, address)


def _require_the_package(client: Any, address: str) -> None:
    """A scheduler solves nothing, but it unpickles every task."""
    try:
        client.run_on_scheduler(installed_release)
    except Exception as error:
        raise HumpyardError(
            f"the Dask scheduler at {address} cannot load this release of humpyard "
            f"({type(error).__name__}: {error}); install it there, as on every worker"
        ) from error
