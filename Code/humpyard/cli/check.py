"""``humpyard check``."""

from dataclasses import asdict
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import AsJson, Buffer, EventsPath, PlanPath, YardPath, finish, plain_errors
from humpyard.cli.inputs import load_yard, name_unread_events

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
        verdict = hy.check(plan, milestone=milestone, grid=grid)
        figures = count_figures(plan, buffer)
    found = {**asdict(verdict), "valid": verdict.valid, "figures": figures.to_dict()}
    # The violations of an invalid plan are what its reader needs, and they stand alone.
    text = f"{verdict}\n{figures}" if verdict.valid else str(verdict)
    finish(as_json, found, text, verdict.valid)
