"""What only the command may change in its process: signals and the standard streams."""

import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from humpyard.cli.common import say


@contextmanager
def command_process() -> Iterator[None]:
    """Let SIGTERM act as Ctrl-C, and end with exit 2 if the result could not be printed."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.stdout = output = _guarded(sys.stdout, 1)
    sys.stderr = _guarded(sys.stderr, 2)
    try:
        yield
    except SystemExit:
        if isinstance(output, _Stream) and output.failure:
            say(f"error: cannot write to standard output: {output.failure.strerror}")
            raise SystemExit(2) from None
        raise


class _Stream(io.TextIOWrapper):
    """A stream that notes a failure and goes on, so that a closed pipe does not cost a plan."""

    failure: OSError | None = None

    def write(self, text: str) -> int:
        try:
            super().write(text)
            self.flush()
        except OSError as error:
            self.failure = error
            _point_at_nothing(self.fileno(), os.O_WRONLY)
        return len(text)


def _guarded(stream: TextIO | None, descriptor: int) -> TextIO:
    if stream is None:
        # Writing still fails, but no file that is opened later can take the stream's number.
        _point_at_nothing(descriptor, os.O_RDONLY)
        buffer = io.BufferedWriter(io.FileIO(descriptor, "w", closefd=False))
        return _Stream(buffer, "utf-8", "backslashreplace")
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    # A Windows console may have no character for one in a train's name.
    return _Stream(stream.buffer, stream.encoding, "backslashreplace")


def _point_at_nothing(descriptor: int, mode: int) -> None:
    if (opened := os.open(os.devnull, mode)) != descriptor:
        os.dup2(opened, descriptor)
        os.close(opened)
    os.set_inheritable(descriptor, True)
