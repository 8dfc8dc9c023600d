"""Scenarios on a Dask cluster, which may be empty, out of date, or lost on the way."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from humpyard.api.sweep.release import installed_release
from humpyard.errors import HumpyardError, InputError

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
