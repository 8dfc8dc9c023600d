"""``humpyard generate``"""

from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import AsJson, Lang, LangOption, finish, plain_errors

verbs = typer.Typer()


@verbs.command()
def generate(
    output: Annotated[Path, typer.Option("--output", "-o", help="The workbook to write.")],
    days: Annotated[int, typer.Option(help="For how many days trains arrive.")] = 7,
    trains_per_day: Annotated[int, typer.Option(help="Trains each way on an average day.")] = 16,
    seed: Annotated[int, typer.Option(help="The same seed gives the same yard.")] = 0,
    as_json: AsJson = False,
    features: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Further rules, with commas: machines, lengths, calendar, destinations, crews, "
            "or all.",
        ),
    ] = None,
    lang: LangOption = Lang.FR,
) -> None:
    """Make up a realistic yard that has a plan at every milestone."""
    from humpyard.workbook.writing import check_table_output
    from humpyard.workbook.yard_writer import write_generated_yard

    with plain_errors(as_json):
        check_table_output(output, suffixes=(".xlsx",))
        yard = hy.generate_yard(
            days=days, trains_per_day=trains_per_day, seed=seed, features=features or ()
        )
        write_generated_yard(yard, output, lang.value)
    counts = {
        "arrivals": len(yard.arrivals),
        "departures": len(yard.departures),
        "wagons": sum(wagon.count for wagon in yard.wagons),
    }
    listed = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    finish(as_json, {"output": output, **counts}, f"Wrote {output}: {listed}")
