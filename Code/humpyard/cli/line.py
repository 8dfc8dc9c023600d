"""``humpyard line``: the models of the line that feeds the yard."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from humpyard import line
from humpyard.cli import line_dispatch
from humpyard.cli.common import (
    AsJson,
    ChartPath,
    Engine,
    EngineOption,
    Seed,
    TimeLimit,
    Workers,
    plain_errors,
)
from humpyard.cli.line_results import (
    MOST_ROWS_PRINTED,
    check_outputs,
    report,
    write_outputs,
)
from humpyard.errors import InputError
from humpyard.files import check_output
from humpyard.line.answer import DEFAULT_TIME_LIMIT

verbs = typer.Typer(
    no_args_is_help=True, help="Dispatch, reschedule, resolve or timetable the line."
)
verbs.add_typer(line_dispatch.verbs)


class Objective(StrEnum):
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
    objective: Annotated[Objective, typer.Option(help="The delays to add up.")] = Objective.ARRIVAL,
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
    report(
        result,
        "makespan",
        as_json,
        output,
        notes,
        conflicts=conflicts,
        critical_path=result.critical_path,
    )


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
