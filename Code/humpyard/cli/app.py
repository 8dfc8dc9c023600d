"""The ``humpyard`` command. Verbs import solvers and pandas only when they run."""

from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from humpyard.cli import (
    book,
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
    warm_up,
    workbook,
)
from humpyard.cli.process import command_process


class _Verbs(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _untype_flags(self, ctx)
        return super().parse_args(ctx, args)


def _untype_flags(command: Any, context: Any) -> None:
    """Typer's help would show ``<bool>`` after each flag, as if it took a value."""
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for verb in getattr(command, "commands", {}).values():
        _untype_flags(verb, context)


app = typer.Typer(
    cls=_Verbs,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for module in (solve, book, check, explain, tradeoff, replan, sweep, report):
    app.add_typer(module.verbs)
for module in (workbook, generate, export, demo, warm_up):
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
    with command_process():
        app(prog_name="humpyard")
