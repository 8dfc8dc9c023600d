"""``humpyard report``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import AsJson, EventsPath, PlanPath, YardPath, finish, plain_errors
from humpyard.cli.inputs import load_yard, name_unread_events
from humpyard.files import check_output

verbs = typer.Typer()


@verbs.command()
def report(
    yard_path: YardPath,
    plan_path: PlanPath,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    events: EventsPath = None,
    as_json: AsJson = False,
) -> None:
    """Write a plan's figures, verdict and charts as one HTML page that works offline."""
    with plain_errors(as_json):
        check_output(output, (yard_path, plan_path, events))
        yard = load_yard(yard_path)
        name_unread_events(plan_path, events)
        if events:
            yard = hy.apply_events(yard, hy.read_events(events, yard))
        plan = hy.read_plan(plan_path, yard)
        verdict = hy.check(plan)
        hy.write_report(plan, output)
    figures = {**asdict(verdict), "valid": verdict.valid, "output": output}
    finish(as_json, figures, f"{verdict.headline}\nWrote {output}", verdict.valid)
