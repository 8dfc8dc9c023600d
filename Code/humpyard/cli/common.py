"""What every verb shares: options, output and exit codes."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from humpyard.errors import HumpyardError, InputError

if TYPE_CHECKING:
    import pandas as pd


class Engine(StrEnum):
    CPSAT = "cpsat"
    GUROBI = "gurobi"


class Formulation(StrEnum):
    INDEXED = "indexed"
    BIGM = "bigm"


class Ids(StrEnum):
    EDITION_2024 = "2024"
    EDITION_2025 = "2025"


YardPath = Annotated[
    Path, typer.Argument(metavar="YARD", help="The yard: a workbook, or a folder of CSV files.")
]
PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's workbook.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
Milestone = Annotated[
    int, typer.Option(min=1, max=3, help="1: any plan. 2: least formation peak. 3: fewest shifts.")
]
Grid = Annotated[
    int, typer.Option(min=1, help="Start tasks without a machine on multiples of these minutes.")
]
MaxPeak = Annotated[int | None, typer.Option(min=0, help="Use at most so many formation tracks.")]
TimeLimit = Annotated[float | None, typer.Option(help="Stop after so many seconds.")]
Effort = Annotated[
    float | None,
    typer.Option(help="Milestone 3: a budget of work, about seconds, that always gives one plan."),
]
Seed = Annotated[int, typer.Option(help="The seed of the search.")]
Workers = Annotated[int | None, typer.Option(help="Solver threads.", show_default="all cores")]
EngineOption = Annotated[Engine, typer.Option(help="The solver. cpsat needs no licence.")]
FormulationOption = Annotated[Formulation, typer.Option(help="Which MILP Gurobi is given.")]
IdsOption = Annotated[Ids, typer.Option(help="The edition whose task ids are written.")]
ChartPath = Annotated[Path | None, typer.Option(help="Draw a chart in this .png, .svg or .pdf.")]
EventsPath = Annotated[Path | None, typer.Option("--events", help="A table of events.")]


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
    """Turn the errors meant for users into a message and exit 2."""
    try:
        yield
    except HumpyardError as error:
        say(f"error: {error}")
        if as_json:
            problems = error.problems if isinstance(error, InputError) else ()
            listed = [asdict(problem) for problem in problems]
            print(json.dumps({"status": "error", "error": str(error), "problems": listed}))
        raise typer.Exit(2) from error


def records(table: "pd.DataFrame") -> object:
    """A table's rows for JSON, with null for what is missing."""
    return json.loads(table.to_json(orient="records", date_format="iso", date_unit="s"))


def _plain(value: object) -> object:
    return value.isoformat() if isinstance(value, date) else str(value)
