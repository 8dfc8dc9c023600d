"""``humpyard validate`` and ``humpyard template``."""

from pathlib import Path
from typing import Annotated

import typer

from humpyard.cli.common import AsJson, YardPath, finish, plain_errors, say

verbs = typer.Typer()
MOST_WARNINGS_SHOWN = 10


@verbs.command()
def validate(yard_path: YardPath, as_json: AsJson = False) -> None:
    """List every problem in a yard's workbook, with its sheet and cell."""
    from humpyard.workbook.yard_reader import read_yard

    with plain_errors(as_json):
        yard = read_yard(yard_path)
    shown = len(yard.file_warnings) + MOST_WARNINGS_SHOWN
    for warning in yard.warnings[:shown]:
        say(f"warning: {warning}")
    if (hidden := len(yard.warnings) - shown) > 0:
        say(f"... and {hidden} more warnings (--json lists them all)")
    counts = {
        "arrivals": len(yard.arrivals),
        "departures": len(yard.departures),
        "wagons": len(yard.wagons),
        "rosters": len(yard.rosters),
    }
    listed = ", ".join(
        f"{count} {name[: -1 if count == 1 else None]}" for name, count in counts.items()
    )
    text = f"Valid: {listed}, {yard.trains[0].time:%d/%m/%Y} to {yard.trains[-1].time:%d/%m/%Y}"
    finish(as_json, {"status": "valid", "problems": [], "warnings": yard.warnings, **counts}, text)


@verbs.command()
def template(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The .xlsx workbook to create.")],
    as_json: AsJson = False,
) -> None:
    """Write a yard's workbook to fill in, with example rows, notes and drop-down lists."""
    from humpyard.workbook.template import write_template

    with plain_errors(as_json):
        write_template(file)
    finish(as_json, {"output": file}, f"Wrote {file}")
