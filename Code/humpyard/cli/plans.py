"""The verbs that take a plan: check, report, papers and robustness."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import (
    AllowUnstaffed,
    AsJson,
    Buffer,
    EventsPath,
    PlanPath,
    YardPath,
    finish,
    load_yard,
    name_unread_events,
    plain_errors,
    records,
    say,
)
from humpyard.io.files import check_output
from humpyard.yard.checker import check_as_made

# ``humpyard check``.


verbs = typer.Typer()


@verbs.command()
def check(
    yard_path: YardPath,
    plan_path: PlanPath,
    milestone: Annotated[
        int | None, typer.Option(min=1, max=3, help="Whose rules.", show_default="the plan's")
    ] = None,
    grid: Annotated[
        int | None, typer.Option(min=1, help="The grid of rule 4.", show_default="the plan's")
    ] = None,
    allow_unstaffed: AllowUnstaffed = False,
    events: EventsPath = None,
    buffer: Buffer = None,
    as_json: AsJson = False,
) -> None:
    """Check anyone's plan, and list every violation by rule, train and time."""
    from humpyard.yard.figures import count_figures

    with plain_errors(as_json):
        yard = load_yard(yard_path)
        name_unread_events(plan_path, events)
        if events:
            yard = hy.apply_events(yard, hy.read_events(events, yard))
        plan = hy.read_plan(plan_path, yard)
        verdict = hy.check(plan, milestone=milestone, grid=grid, allow_unstaffed=allow_unstaffed)
        figures = count_figures(plan, buffer)
    if plan.allows_unstaffed and verdict.milestone == 3 and not allow_unstaffed:
        say("This plan lists tasks that lack agents, which only --allow-unstaffed lets pass.")
    found = {**asdict(verdict), "valid": verdict.valid, "figures": figures.to_dict()}
    # The violations of an invalid plan are what its reader needs, and they stand alone.
    text = f"{verdict}\n{figures}" if verdict.valid else str(verdict)
    finish(as_json, found, text, verdict.valid)


# ``humpyard report`` and ``humpyard papers``.


class By(StrEnum):
    SHIFT = "shift"
    MACHINE = "machine"


@verbs.command()
def report(
    yard_path: YardPath,
    plan_path: PlanPath,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    events: EventsPath = None,
    buffer: Buffer = None,
    as_json: AsJson = False,
) -> None:
    """Write a plan's figures, verdict and charts as one HTML page that works offline."""
    with plain_errors(as_json):
        plan = _load_plan(yard_path, plan_path, events, output)
        hy.write_report(plan, output, buffer=buffer)
    _finish(plan, output, as_json)


@verbs.command()
def papers(
    yard_path: YardPath,
    plan_path: PlanPath,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Pages as .html, or the shifts as .ics.")
    ],
    by: Annotated[By | None, typer.Option(help="Whose pages.", show_default="both")] = None,
    day: Annotated[str | None, typer.Option(help="Keep what starts on this day.")] = None,
    only: Annotated[str | None, typer.Option(help="Keep one roster, shift or machine.")] = None,
    events: EventsPath = None,
    as_json: AsJson = False,
) -> None:
    """Write a page to print for each shift and each machine's day, or a calendar of shifts."""
    with plain_errors(as_json):
        plan = _load_plan(yard_path, plan_path, events, output)
        hy.write_papers(plan, output, by.value if by else None, day=day, only=only)
    _finish(plan, output, as_json)


def _load_plan(yard_path: Path, plan_path: Path, events: Path | None, output: Path) -> "hy.Plan":
    check_output(output, (yard_path, plan_path, events))
    yard = load_yard(yard_path)
    name_unread_events(plan_path, events)
    if events:
        yard = hy.apply_events(yard, hy.read_events(events, yard))
    return hy.read_plan(plan_path, yard)


def _finish(plan: "hy.Plan", output: Path, as_json: bool) -> None:
    verdict = check_as_made(plan)
    figures = {**asdict(verdict), "valid": verdict.valid, "output": output}
    finish(as_json, figures, f"{verdict.headline}\nWrote {output}", verdict.valid)


# ``humpyard robustness``.


@verbs.command()
def robustness(
    yard_path: YardPath,
    plan_path: PlanPath,
    events: EventsPath = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A workbook for the four whole tables.")
    ] = None,
    buffer: Buffer = None,
    as_json: AsJson = False,
) -> None:
    """Show a plan's margins and figures, how late its arrivals may be, and its wagons' dwell."""
    from humpyard.io.writing import check_table_output, frame_table, write_book

    with plain_errors(as_json):
        if output:
            check_table_output(output, (yard_path, plan_path, events), (".xlsx",))
        yard = load_yard(yard_path)
        name_unread_events(plan_path, events)
        if events:
            yard = hy.apply_events(yard, hy.read_events(events, yard))
        plan = hy.read_plan(plan_path, yard)
        if not (verdict := check_as_made(plan)).valid:
            say(f"warning: {verdict.headline}; see humpyard check")
        found = hy.robustness(plan, buffer=buffer)
        names = ("connections", "arrivals", "dwell", "margins")
        tables = {name: getattr(found, name) for name in names}
        if output:
            write_book([frame_table(name.title(), rows) for name, rows in tables.items()], output)
    figures = {name: records(rows) for name, rows in tables.items()}
    figures |= {"figures": found.figures.to_dict(), "output": output}
    finish(as_json, figures, f"{found}\nWrote {output}" if output else f"{found}")
