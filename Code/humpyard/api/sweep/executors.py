"""Scenarios on local processes, which never outlive the sweep."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection, wait
from typing import ParamSpec, TypeVar

from humpyard.errors import HumpyardError

P = ParamSpec("P")
T = TypeVar("T")
_UNGUARDED = 'no process could start; in a script, call sweep under if __name__ == "__main__":'
_DIED = "the process that was solving it died; it may have run out of memory"


class Processes(Executor):
    """A pool of one for each process: in a shared pool, one death fails every waiting task."""

    def __init__(self, count: int) -> None:
        named = multiprocessing.current_process().name != "MainProcess"
        if named and multiprocessing.parent_process() is None:
            # This is a worker that is still importing the user's script.
            raise HumpyardError(_UNGUARDED)
        # A forked copy of a process that has run a solver's threads can hang.
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._held = self._context.Pipe(duplex=False)
        self._threads = ThreadPoolExecutor(count)
        self._pools: dict[int, ProcessPoolExecutor] = {}

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return self._threads.submit(self._call, lambda pool: pool.submit(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the processes at once, whatever they are doing."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._held.close()
        self._threads.shutdown()
        for pool in self._pools.values():
            pool.shutdown()
        self._lifeline.close()

    def _call(self, submit: Callable[[Executor], Future[T]]) -> T:
        thread = threading.get_ident()
        fresh = thread not in self._pools
        if fresh:
            self._pools[thread] = ProcessPoolExecutor(1, self._context, _obey, (self._lifeline,))
        try:
            if fresh:
                self._pools[thread].submit(os.getpid).result()
                fresh = False
            return submit(self._pools[thread]).result()
        except BrokenProcessPool:
            self._pools.pop(thread).shutdown()
            raise HumpyardError(_UNGUARDED if fresh else _DIED) from None


def _obey(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when it lets go of the lifeline or is killed."""

    def watch() -> None:
        wait([lifeline])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
