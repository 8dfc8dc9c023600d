"""What every verb shares: options, output and exit codes."""

import json
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated, Any

import typer

import humpyard as hy
from humpyard.errors import HumpyardError, InputError, SolverError
from humpyard.yard.parts import Language, as_language
from humpyard.yard.validation.traffic import booking_warnings
from humpyard.yard.words import stamp

if TYPE_CHECKING:
    import pandas as pd


class Engine(StrEnum):
    CPSAT = "cpsat"
    GUROBI = "gurobi"


class Formulation(StrEnum):
    INDEXED = "indexed"
    BIGM = "bigm"
    PLAIN = "plain"


class Ids(StrEnum):
    EDITION_2024 = "2024"
    EDITION_2025 = "2025"


class Lang(StrEnum):
    FR = "fr"
    EN = "en"


YardPath = Annotated[
    Path, typer.Argument(metavar="YARD", help="The yard: a workbook, or a folder of CSV files.")
]
PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's workbook.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
Milestone = Annotated[
    int,
    typer.Option(
        min=1,
        max=3,
        help="1: any plan. 2: least formation peak or, with pull-backs, fewest wagons re-humped. "
        "3: fewest shifts.",
    ),
]
Grid = Annotated[
    int, typer.Option(min=1, help="Start tasks without a machine on multiples of these minutes.")
]
MaxPeak = Annotated[int | None, typer.Option(min=0, help="Use at most so many formation tracks.")]
AllowUnstaffed = Annotated[
    bool, typer.Option("--allow-unstaffed", help="Milestone 3: tasks may lack agents, if need be.")
]
TimeLimit = Annotated[float | None, typer.Option(help="Stop after so many seconds.")]
Effort = Annotated[
    float | None,
    typer.Option(help="Milestone 3: a budget of work, about seconds, that always gives one plan."),
]
Buffer = Annotated[
    int | None,
    typer.Option(help="Minutes under which a margin is tight.", show_default="the plan's, or 15"),
]
Seed = Annotated[int, typer.Option(help="The seed of the search.")]
Workers = Annotated[int | None, typer.Option(help="Solver threads.", show_default="all cores")]
EngineOption = Annotated[Engine, typer.Option(help="The solver. cpsat needs no licence.")]
FormulationOption = Annotated[Formulation, typer.Option(help="Which MILP Gurobi is given.")]
IdsOption = Annotated[Ids, typer.Option(help="The edition whose task ids are written.")]
LangOption = Annotated[Lang, typer.Option(help="The language of sheets and columns.")]
PlanLang = Annotated[
    Lang | None, typer.Option(help="The language of the plan's sheets.", show_default="the yard's")
]
ChartPath = Annotated[Path | None, typer.Option(help="Draw a chart in this .png, .svg or .pdf.")]
EventsPath = Annotated[Path | None, typer.Option("--events", help="A table of events.")]
LanguageOption = Annotated[
    Lang | None,
    typer.Option(help="The language of charts, papers and the report.", show_default="the yard's"),
]


def language_code(language: Lang | None) -> Language | None:
    return as_language(language) if language else None


def say(message: str) -> None:
    """A message for the user that is not the result."""
    print(message, file=sys.stderr)


def finish(as_json: bool, figures: Mapping[str, object], text: str, success: bool = True) -> None:
    """Print the result, and exit with 1 if there is no plan or it is invalid."""
    print(json.dumps(figures, default=_plain, allow_nan=False) if as_json else text)
    if not success:
        raise typer.Exit(1)


@contextmanager
def plain_errors(as_json: bool) -> Iterator[None]:
    """Print each warning for users as one line; make an error for users a message and exit 2."""
    try:
        with _plain_warnings():
            yield
    except HumpyardError as error:
        message = str(error)
        if isinstance(error, SolverError) and error.for_command:
            message = error.for_command
        say(f"error: {message}")
        if as_json:
            problems = error.problems if isinstance(error, InputError) else ()
            listed = [asdict(problem) for problem in problems]
            print(json.dumps({"status": "error", "error": message, "problems": listed}))
        raise typer.Exit(2) from error


@contextmanager
def _plain_warnings() -> Iterator[None]:
    said: set[str] = set()
    show_as_usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, UserWarning):
            show_as_usual(message, category, *place, **more)
        elif (text := " ".join(str(message).split())) not in said:
            said.add(text)
            say(f"warning: {text}")

    with warnings.catch_warnings(action="always", category=UserWarning):
        # Some libraries' notices to developers are of both kinds.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.showwarning = show
        yield


def warn_of_no_effect(context: typer.Context, reason: str, *flags: str) -> None:
    """Say in one line that those of the flags that were typed have no effect, and why."""
    typed = [
        flag
        for option in context.command.params
        for flag in option.opts
        if flag in flags
        and (source := context.get_parameter_source(option.name or ""))
        and source.name == "COMMANDLINE"
    ]
    if len(typed) == 1:
        say(f"warning: {typed[0]} has no effect {reason}")
    elif typed:
        say(f"warning: {', '.join(typed[:-1])} and {typed[-1]} have no effect {reason}")


def records(table: "pd.DataFrame") -> object:
    """A table's rows for JSON, with null for what is missing."""
    return json.loads(table.to_json(orient="records", date_format="iso", date_unit="s"))


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return stamp(value)
    return value.isoformat() if isinstance(value, date) else str(value)


# What the verbs say about their input files: whatever was left unread, or is doubtful.
#
# The readers of plans, events, scenarios and line files issue Python warnings, which the command
# prints. A yard keeps its own in ``warnings``, so they are printed here.


# So many characters name a dozen columns, in a few lines of a terminal.
_LONGEST_WARNING = 400


def load_yard(path: Path, booking: bool = False) -> "hy.Yard":
    """Read a yard and print its warnings, less those that ``booking`` is about to mend."""
    yard = hy.read_yard(path)
    mended = set(booking_warnings(yard.trains, yard.wagons)) if booking else set()
    for warning in yard.warnings:
        if warning not in mended:
            brief = shorten(warning, _LONGEST_WARNING, placeholder=" ... (see humpyard validate)")
            say(f"warning: {brief}")
    return yard


def name_unread_events(plan_path: Path, events: Path | None) -> None:
    """A re-planned plan lists its events, but only ``replan`` reads them unasked."""
    if not events:
        from humpyard.io.events import SHEET, has_recorded_events

        if has_recorded_events(plan_path):
            say(
                f"warning: {plan_path.name}: sheet not read: {SHEET!r}; the plan is judged on "
                "the yard without these events, unless the plan's file is also given as --events"
            )
