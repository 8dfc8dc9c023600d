"""``humpyard report`` and ``humpyard papers``."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import AsJson, Buffer, EventsPath, PlanPath, YardPath, finish, plain_errors
from humpyard.cli.inputs import load_yard, name_unread_events
from humpyard.files import check_output

verbs = typer.Typer()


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
    verdict = hy.check(plan)
    figures = {**asdict(verdict), "valid": verdict.valid, "output": output}
    finish(as_json, figures, f"{verdict.headline}\nWrote {output}", verdict.valid)
