"""The ``humpyard`` command. Verbs import solvers and pandas only when they run."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from humpyard.cli import (
    check,
    demo,
    explain,
    export,
    generate,
    line,
    replan,
    report,
    solve,
    sweep,
    tradeoff,
    workbook,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for module in (solve, check, explain, tradeoff, replan, sweep, report, workbook, generate, export):
    app.add_typer(module.verbs)
app.add_typer(demo.verbs)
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
    # A Windows console may have no character for one in a train's name.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="humpyard")
