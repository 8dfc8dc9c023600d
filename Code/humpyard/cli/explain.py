"""``humpyard explain``."""

import typer

import humpyard as hy
from humpyard.cli.common import (
    AsJson,
    Grid,
    MaxPeak,
    Milestone,
    TimeLimit,
    YardPath,
    finish,
    plain_errors,
)
from humpyard.cli.inputs import load_yard

verbs = typer.Typer()


@verbs.command()
def explain(
    yard_path: YardPath,
    milestone: Milestone = 2,
    grid: Grid = 1,
    max_peak: MaxPeak = None,
    time_limit: TimeLimit = 30.0,
    as_json: AsJson = False,
) -> None:
    """Say why a yard has no plan and what to change, or why its peak cannot be lower."""
    with plain_errors(as_json):
        yard = load_yard(yard_path)
        explanation = hy.explain(
            yard, milestone, grid=grid, max_peak=max_peak, time_limit=time_limit, progress=True
        )
    has_plan = explanation.status in (hy.Status.OPTIMAL, hy.Status.FEASIBLE)
    finish(as_json, explanation.to_dict(), str(explanation), has_plan)
