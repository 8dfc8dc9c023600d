"""The verbs between a standard week and dated yards: fold and unroll."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import (
    AsJson,
    Ids,
    IdsOption,
    YardPath,
    finish,
    load_yard,
    plain_errors,
    warn_of_no_effect,
)
from humpyard.errors import Fault, InputError
from humpyard.io.files import whole_file

verbs = typer.Typer()


@verbs.command()
def fold(
    yard_path: YardPath,
    output: Annotated[Path, typer.Option("--output", "-o", help="The standard workbook to write.")],
    as_json: AsJson = False,
) -> None:
    """Turn a dated yard into a standard week, and say what did not fit the pattern.

    The first few misfits of each kind are printed. --json lists them all.
    """
    from humpyard.io.writing import check_table_output

    with plain_errors(as_json):
        check_table_output(output, [yard_path], (".xlsx",))
        folded = hy.fold(load_yard(yard_path))
        hy.write_yard(folded.yard, output)
    misfits = [misfit._asdict() for misfit in folded.misfits]
    figures = {"output": output, **_counts(folded.yard), "misfits": misfits}
    finish(as_json, figures, f"{folded}\nWrote {output}")


@verbs.command()
def unroll(
    context: typer.Context,
    yard_path: Annotated[Path, typer.Argument(metavar="STANDARD", help="A standard week.")],
    start: Annotated[str, typer.Option(help="The first day, day first, such as 31/08/2027.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The dated yard to write.")],
    plan_path: Annotated[
        Path | None, typer.Argument(metavar="PLAN", help="A valid plan for that week.")
    ] = None,
    weeks: Annotated[int, typer.Option(help="How many weeks.")] = 1,
    plan_output: Annotated[Path | None, typer.Option(help="The dated plan to write.")] = None,
    ids: IdsOption = Ids.EDITION_2025,
    as_json: AsJson = False,
) -> None:
    """Give dates to a standard week and to its plan, for works, events and replan."""
    from humpyard.io.writing import check_table_output, is_untouched

    if not plan_output:
        warn_of_no_effect(context, "without --plan-output", "--ids")
    with plain_errors(as_json):
        if plan_output and not plan_path:
            raise InputError("--plan-output needs the standard plan: humpyard unroll STANDARD PLAN")
        if plan_output and plan_output.resolve() == output.resolve():
            raise InputError(f"-o and --plan-output are both {output}; choose two names")
        for path in filter(None, (output, plan_output)):
            check_table_output(path, (yard_path, plan_path), (".xlsx",))
        first_day, yard = _day(start), load_yard(yard_path)
        standard = hy.read_plan(plan_path, yard) if plan_path and yard.repeats else yard
        dated = hy.unroll(standard, first_day, weeks=weeks)
        # The yard takes its name last, so that a plan that cannot be written leaves neither file.
        expendable = partial(is_untouched, makers=["write_yard", "generate"])
        with whole_file(output, expendable=expendable) as scratch:
            hy.write_yard(dated.yard, scratch)
            if dated.plan and plan_output:
                hy.write_plan(dated.plan, plan_output, ids=int(ids))
    figures = {"output": output, "plan_output": plan_output, **_counts(dated.yard)}
    figures["peak"] = dated.plan.peak if dated.plan else None
    figures["shifts"] = dated.plan.shifts if dated.plan else None
    written = f"{output} and {plan_output}" if plan_output else output
    finish(as_json, {**figures, "notes": dated.notes}, f"{dated}\nWrote {written}")


def _day(typed: str) -> date:
    from humpyard.io import cells

    try:
        # A bare number would be read as a spreadsheet's count of days.
        if typed.strip().isdecimal():
            raise cells.CellError("expected a date such as 31/08/2027, day first")
        return cells.day(typed)
    except cells.CellError as error:
        raise InputError(Fault(str(error), "--start", value=typed)) from None


def _counts(yard: "hy.Yard") -> dict[str, object]:
    return {
        "arrivals": len(yard.arrivals),
        "departures": len(yard.departures),
        "wagons": sum(wagon.count for wagon in yard.wagons),
    }
