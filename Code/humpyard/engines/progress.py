"""The progress line on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

Show = Callable[[tuple[str, float]], None]
_QUIET_SECONDS = 1.0
_REMINDER_SECONDS = 15.0


@contextmanager
def progress_line(enabled: bool) -> Iterator[Show]:
    """Yield a function that takes (state, seconds): live on a terminal, throttled in a log."""
    if not enabled:
        yield lambda _: None
    elif sys.stderr.isatty():
        with Live(console=Console(stderr=True), transient=True, auto_refresh=False) as live:
            yield lambda now: live.update(Text(_line(*now)), refresh=True)
    else:
        yield _Log().show


class _Log:
    def __init__(self) -> None:
        self._state, self._seconds = "", 0.0

    def show(self, now: tuple[str, float]) -> None:
        state, seconds = now
        pause = _REMINDER_SECONDS if state == self._state else _QUIET_SECONDS
        if seconds - self._seconds >= pause:
            self._state, self._seconds = now
            print(_line(state, seconds), file=sys.stderr, flush=True)


def _line(state: str, seconds: float) -> str:
    return f"{seconds:6.1f} s  {state}"
