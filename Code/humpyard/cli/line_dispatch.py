"""``humpyard line dispatch`` and ``humpyard line check``: problems in DISPLIB's JSON."""

from pathlib import Path
from typing import Annotated

import typer

from humpyard import line
from humpyard.cli.common import AsJson, ChartPath, Seed, TimeLimit, Workers, finish, plain_errors
from humpyard.cli.line_results import (
    MOST_ROWS_PRINTED,
    check_outputs,
    report,
    write_outputs,
)
from humpyard.line.answer import DEFAULT_TIME_LIMIT

verbs = typer.Typer()

ProblemPath = Annotated[
    Path, typer.Argument(metavar="PROBLEM", help="A problem in DISPLIB's JSON.")
]


@verbs.command()
def dispatch(
    problem: ProblemPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write the solution (.json) or table (.csv, .xlsx)."),
    ] = None,
    chart: ChartPath = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Route and time the trains of a DISPLIB problem for the least cost of delay."""
    from humpyard.line.writer import check_dispatch_output

    with plain_errors(as_json):
        if output:
            check_dispatch_output(output, problem)
        check_outputs(problem, None, chart)
        result = line.dispatch(
            problem, time_limit=time_limit, seed=seed, workers=workers, progress=True
        )
        write_outputs(result, output, chart, lambda: line.plot_dispatch(result))
    report(result, "cost", as_json, output, [])


@verbs.command()
def check(
    problem: ProblemPath,
    solution: Annotated[
        Path, typer.Argument(metavar="SOLUTION", help="Anyone's solution, in DISPLIB's JSON.")
    ],
    as_json: AsJson = False,
) -> None:
    """List every rule that a solution to a DISPLIB problem breaks, and count its cost."""
    with plain_errors(as_json):
        checked = line.check_solution(problem, solution)
    count = len(checked.violations)
    lines = [
        f"invalid: {count} violation{'s' * (count > 1)}",
        *checked.violations[:MOST_ROWS_PRINTED],
    ]
    if count > MOST_ROWS_PRINTED:
        lines.append(f"... and {count - MOST_ROWS_PRINTED} more; --json lists them")
    text = f"valid: cost {checked.objective}" if checked.valid else "\n".join(lines)
    figures = {
        "valid": checked.valid,
        "objective": checked.objective,
        "stated_objective": checked.stated_objective,
        "violations": checked.violations,
    }
    finish(as_json, figures, text, checked.valid)
