"""``humpyard generate``"""

from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import AsJson, finish, plain_errors
from humpyard.files import check_output

verbs = typer.Typer()


@verbs.command()
def generate(
    output: Annotated[Path, typer.Option("--output", "-o", help="The workbook to write.")],
    days: Annotated[int, typer.Option(help="For how many days trains arrive.")] = 7,
    trains_per_day: Annotated[int, typer.Option(help="Trains each way on an average day.")] = 16,
    seed: Annotated[int, typer.Option(help="The same seed gives the same yard.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Make up a realistic yard that has a plan at every milestone."""
    with plain_errors(as_json):
        check_output(output)
        yard = hy.generate_yard(days=days, trains_per_day=trains_per_day, seed=seed)
        hy.write_yard(yard, output)
    counts = {
        "arrivals": len(yard.arrivals),
        "departures": len(yard.departures),
        "wagons": len(yard.wagons),
    }
    listed = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    finish(as_json, {"output": output, **counts}, f"Wrote {output}: {listed}")
