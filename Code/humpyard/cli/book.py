"""``humpyard book``."""

from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli import common
from humpyard.cli.common import finish, plain_errors, say
from humpyard.cli.inputs import load_yard

verbs = typer.Typer()
_REASONS_SHOWN = 20


@verbs.command()
def book(
    yard_path: common.YardPath,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The booked yard to write (.xlsx).")
    ] = None,
    grid: common.Grid = 1,
    max_peak: common.MaxPeak = None,
    time_limit: common.TimeLimit = 60.0,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
) -> None:
    """Give each wagon that has a destination a train: the fewest left behind, then least dwell."""
    from humpyard.workbook.booked_writer import write_booked_yard
    from humpyard.workbook.writing import check_table_output

    with plain_errors(as_json):
        if output:
            check_table_output(output, [yard_path], (".xlsx",))
        yard = load_yard(yard_path, booking=True)
        if not yard.unbooked:
            say("warning: there is nothing to book: no row has a destination and no departure")
        booking = hy.book(
            yard,
            grid=grid,
            max_peak=max_peak,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            progress=True,
        )
        written = output if booking.yard else None
        if booking.yard and output:
            write_booked_yard(booking.yard, output)
    lines = [str(booking), *booking.reasons[:_REASONS_SHOWN]]
    if (hidden := len(booking.reasons) - _REASONS_SHOWN) > 0:
        lines.append(f"And {hidden} more, which --json lists.")
    if written:
        lines.append(f"Wrote {written}")
    elif booking.yard:
        say("The booking was not saved: name its workbook with -o booked.xlsx")
    elif booking.status == hy.Status.INFEASIBLE:
        lines.append("humpyard explain says why.")
    else:
        lines.append("Give it longer with --time-limit.")
    finish(as_json, {**booking.to_dict(), "output": written}, "\n".join(lines), bool(booking.yard))
