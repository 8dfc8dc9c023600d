"""The ``humpyard`` command. Verbs import solvers and pandas only when they run."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Annotated, Any, TextIO

import typer
from typer.core import TyperGroup

from humpyard.cli import line, planning, plans, replanning, setup
from humpyard.cli.common import say
from humpyard.collecting import rare_collections


class _Verbs(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _hide_flag_types(self, ctx)
        return super().parse_args(ctx, args)


def _hide_flag_types(command: Any, context: Any) -> None:
    """Typer's help would show ``<bool>`` after each flag, as if it took a value."""
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for verb in getattr(command, "commands", {}).values():
        _hide_flag_types(verb, context)


app = typer.Typer(
    cls=_Verbs,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for module in (planning, plans, replanning, setup):
    app.add_typer(module.verbs)
app.add_typer(line.verbs, name="line")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"humpyard {version('humpyard')}")
        raise typer.Exit


@app.callback()
def _describe(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan a freight marshalling yard.

    Exit 0: a plan, or a valid one. 1: no plan, or violations. 2: bad input or usage.
    """


def main() -> None:
    """Run the command on ``sys.argv``, and exit."""
    # Collecting the libraries' objects as the process ends would take a fifth of a short run.
    atexit.register(gc.freeze)
    with command_process(), rare_collections():
        app(prog_name="humpyard")


# What only the command may change in its process: signals and the standard streams.


@contextmanager
def command_process() -> Iterator[None]:
    """Let SIGTERM act as Ctrl-C, and end with exit 2 if the result could not be printed."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.stdout = output = _guarded(sys.stdout, descriptor=1)
    sys.stderr = _guarded(sys.stderr, descriptor=2)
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
            _redirect_to_null(self.fileno(), os.O_WRONLY)
        return len(text)


def _guarded(stream: TextIO | None, descriptor: int) -> TextIO:
    if stream is None:
        # Writing still fails, but no file that is opened later can take the stream's number.
        _redirect_to_null(descriptor, os.O_RDONLY)
        buffer = io.BufferedWriter(io.FileIO(descriptor, "w", closefd=False))
        return _Stream(buffer, "utf-8", "backslashreplace")
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    # A Windows console may have no character for one in a train's name.
    return _Stream(stream.buffer, stream.encoding, "backslashreplace")


def _redirect_to_null(descriptor: int, mode: int) -> None:
    if (opened := os.open(os.devnull, mode)) != descriptor:
        os.dup2(opened, descriptor)
        os.close(opened)
    os.set_inheritable(descriptor, True)
