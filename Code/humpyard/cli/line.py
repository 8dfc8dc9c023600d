"""``humpyard line``: the models of the line that feeds the yard."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from humpyard import line
from humpyard.cli.common import (
    AsJson,
    ChartPath,
    Engine,
    EngineOption,
    Seed,
    TimeLimit,
    Workers,
    finish,
    plain_errors,
    say,
)
from humpyard.errors import InputError
from humpyard.io.files import check_output
from humpyard.line.results import DEFAULT_TIME_LIMIT, LineResult
from humpyard.yard.words import plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_ROWS_PRINTED = 40


def check_outputs(source: Path, output: Path | None, chart: Path | None) -> None:
    if output:
        from humpyard.io.writing import check_table_output

        check_table_output(output, [source])
    if chart:
        from humpyard.views.style import check_chart_path

        check_chart_path(chart, [source])


def write_outputs(
    result: LineResult, output: Path | None, chart: Path | None, plot: "Callable[[], Axes]"
) -> None:
    """``plot`` is called only for a chart, so that matplotlib is not loaded otherwise."""
    if output and result.found:
        line.write_result(result, output)
        say(f"wrote {output}")
    if chart and result.found:
        from humpyard.views.style import save_figure

        say(f"wrote {save_figure(plot(), chart)}")


def report(
    result: LineResult,
    measure: str,
    as_json: bool,
    output: Path | None,
    notes: list[str],
    **more: object,
) -> None:
    """Print the result. ``measure`` names its objective; ``more`` adds to its JSON."""
    headline = {
        "infeasible": "infeasible: no solution exists",
        "unknown": "unknown: stopped with no solution",
    }.get(result.status, str(result.status))
    if result.objective is not None:
        headline += (
            f": {measure} {result.objective:.15g}, bound {result.bound:.15g}, gap {result.gap:.1%}"
        )
    lines = [headline, *notes]
    if result.found and not (output or as_json):
        table = result.table
        if len(table) > MOST_ROWS_PRINTED:
            lines.append(f"The table has {len(table)} rows; -o writes it.")
        elif len(table):
            is_filled = (table != "").any()
            lines.append(table.loc[:, is_filled].to_string(index=False))
    finish(as_json, result.figures | more, "\n".join(lines), result.found)


verbs = typer.Typer(
    no_args_is_help=True, help="Dispatch, reschedule, resolve or timetable the line."
)


class LineObjective(StrEnum):
    ARRIVAL = "arrival"
    DEPARTURE = "departure"


Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write the table: .csv or .xlsx.")
]


@verbs.command()
def reschedule(
    steps: Annotated[Path, typer.Argument(metavar="STEPS", help="The steps: CSV or a workbook.")],
    delay: Annotated[
        list[str] | None,
        typer.Option(metavar="TRAIN=SECONDS", help="Hold a train in its first zone. Repeatable."),
    ] = None,
    objective: Annotated[
        LineObjective, typer.Option(help="The delays to add up.")
    ] = LineObjective.ARRIVAL,
    setup: Annotated[int, typer.Option(help="Seconds to set a zone for another way out.")] = 0,
    keep_order: Annotated[bool, typer.Option("--keep-order", help="Forbid overtaking.")] = False,
    free_start: Annotated[
        bool, typer.Option("--free-start", help="Let trains wait before their first zone.")
    ] = False,
    output: Output = None,
    chart: ChartPath = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Retime and reroute trains through zones for the least weighted delay."""
    with plain_errors(as_json):
        check_outputs(steps, output, chart)
        result = line.reschedule(
            line.read_steps(steps), delays=_delays(delay or []), objective=objective.value,
            setup=setup, keep_order=keep_order, free_start=free_start,
            time_limit=time_limit, seed=seed, workers=workers, progress=True,
        )  # fmt: skip
        write_outputs(result, output, chart, lambda: line.plot_rescheduling(result))
    notes = []
    if result.baseline is not None:
        notes.append(f"First come, first served: {result.baseline}")
    if result.status == "infeasible" and not free_start:
        notes.append("Trains must start on time; --free-start lets them wait before the line.")
    report(result, "weighted delay", as_json, output, notes)


@verbs.command()
def resolve(
    graph: Annotated[
        Path, typer.Argument(metavar="GRAPH", help="The trains' operations, in JSON.")
    ],
    engine: EngineOption = Engine.CPSAT,
    output: Output = None,
    chart: ChartPath = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Decide who goes first at each conflict, for the least makespan."""
    with plain_errors(as_json):
        check_outputs(graph, output, chart)
        result = line.resolve(
            line.read_graph(graph), engine=engine.value,
            time_limit=time_limit, seed=seed, workers=workers, progress=True,
        )  # fmt: skip
        write_outputs(result, output, chart, lambda: line.plot_resolution(result))
    conflicts = result.conflicts.to_dict("records")
    notes = [f"{row['segment']}: {row['first']} before {row['second']}" for row in conflicts]
    if len(notes) > MOST_ROWS_PRINTED:
        notes[MOST_ROWS_PRINTED:] = [f"... {len(conflicts)} conflicts in all; --json lists them"]
    if result.found:
        notes.append(f"Critical path: {' > '.join(result.critical_path)}")
    more = {"conflicts": conflicts, "critical_path": result.critical_path}
    report(result, "makespan", as_json, output, notes, **more)


@verbs.command()
def timetable(
    network: Annotated[Path, typer.Argument(metavar="MAP", help="The map: one line a station.")],
    slow: Annotated[int, typer.Option(help="Trains that stop at every station.")],
    fast: Annotated[int, typer.Option(help="Trains that may pass small stations.")],
    slots: Annotated[int, typer.Option(help="The length of the timetable.")],
    window: Annotated[int, typer.Option(help="Offer every journey once in so many slots.")],
    journey: Annotated[int, typer.Option(help="The most slots that a journey may take.")],
    dwell: Annotated[int, typer.Option(help="The fewest slots that a stop lasts.")],
    changes: Annotated[int, typer.Option(help="The most changes of train in a journey.")] = 0,
    sliding: Annotated[bool, typer.Option("--sliding", help="Start a window every slot.")] = False,
    max_delay: Annotated[
        bool, typer.Option("--max-delay", help="Take at most twice a segment's time.")
    ] = False,
    min_fleet: Annotated[
        bool, typer.Option("--min-fleet", help="Run as few of these trains as possible.")
    ] = False,
    dimacs: Annotated[Path | None, typer.Option(help="Write the formula in DIMACS CNF.")] = None,
    output: Output = None,
    chart: ChartPath = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    as_json: AsJson = False,
) -> None:
    """Find a timetable that links every two stations in every window."""
    with plain_errors(as_json):
        check_outputs(network, output, chart)
        if dimacs:
            check_output(dimacs, [network, output, chart])
        result = line.timetable(
            line.read_map(network), slow=slow, fast=fast, slots=slots, window=window,
            journey=journey, dwell=dwell, changes=changes, sliding=sliding, max_delay=max_delay,
            min_fleet=min_fleet, time_limit=time_limit, progress=True,
        )  # fmt: skip
        if dimacs:
            line.write_dimacs(result, dimacs)
        write_outputs(result, output, chart, lambda: line.plot_timetable(result))
    fleet = f"Trains: {result.service.slow} slow, {result.service.fast} fast"
    report(result, "trains", as_json, output, [fleet] if result.found else [])


def _delays(given: list[str]) -> dict[str, int]:
    delays = {}
    for text in given:
        train, _, seconds = (part.strip() for part in text.rpartition("="))
        if not (train and seconds.isdecimal() and len(seconds) < 20):
            raise InputError(f"--delay takes TRAIN=SECONDS, in whole seconds, not {text!r}")
        if train in delays:
            raise InputError(f"--delay names {train!r} twice")
        delays[train] = int(seconds)
    return delays


# The last two verbs take problems in DISPLIB's JSON.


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
        f"invalid: {count} {plural('violation', count)}",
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
