"""``humpyard sweep``."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import (
    AsJson,
    ChartPath,
    EventsPath,
    Grid,
    LanguageOption,
    Milestone,
    Seed,
    TimeLimit,
    YardPath,
    finish,
    language_code,
    load_yard,
    name_unread_events,
    plain_errors,
    records,
    say,
    warn_of_no_effect,
)

verbs = typer.Typer()
_INTERRUPTED = 130


@verbs.command()
def sweep(
    context: typer.Context,
    yard_path: YardPath,
    scenarios: Annotated[Path, typer.Argument(metavar="SCENARIOS", help="A table of scenarios.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The table to write: .csv or .xlsx.")
    ] = None,
    chart: ChartPath = None,
    milestone: Milestone = 2,
    plan_path: Annotated[
        Path | None, typer.Option("--plan", help="The plan that random delays are re-planned from.")
    ] = None,
    grid: Grid = 1,
    effort: Annotated[
        float | None, typer.Option(help="Solver work for each scenario at milestone 3.")
    ] = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    processes: Annotated[
        int | None, typer.Option(help="Scenarios solved at once.", show_default="one a core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Solver threads a scenario.", show_default="cores shared out")
    ] = None,
    journal: Annotated[
        Path | None,
        typer.Option(help="Save results here, to resume from.", show_default="OUTPUT.journal"),
    ] = None,
    language: LanguageOption = None,
    as_json: AsJson = False,
    events: EventsPath = None,
) -> None:
    """Solve many variants of a yard, or re-plan many random delays, into one table."""
    from humpyard.io.writing import check_table_output, write_table

    if not chart:
        warn_of_no_effect(context, "without --chart", "--language")
    with plain_errors(as_json), _no_logs() if scheduler else nullcontext():
        inputs = (yard_path, scenarios, plan_path, events)
        if output:
            journal = journal or output.with_name(f"{output.name}.journal")
            check_table_output(output, (*inputs, journal))
        if chart:
            from humpyard.views.style import check_chart_path, save_figure

            check_chart_path(chart, (*inputs, journal))
        yard = load_yard(yard_path)
        if events:
            yard = hy.apply_events(yard, hy.read_events(events, yard))
        plan = None
        if plan_path:
            name_unread_events(plan_path, events)
            plan = hy.read_plan(plan_path, yard)
            # A re-plan's yard has the trains that it delayed at their new times.
            yard = plan.yard
        try:
            table = hy.sweep(
                yard,
                scenarios,
                milestone=milestone,
                plan=plan,
                grid=grid,
                effort=effort,
                time_limit=time_limit,
                seed=seed,
                processes=processes,
                scheduler=scheduler,
                workers=workers,
                journal=journal,
                progress=True,
            )
        except KeyboardInterrupt:
            say("Interrupted; the same command resumes." if journal else "Interrupted.")
            raise typer.Exit(_INTERRUPTED) from None
        if plan and "late_arrivals" in table and table["late_arrivals"].notna().all():
            # The library warns of other values, but cannot tell these from its defaults.
            unused = []
            if milestone == 2 and plan.milestone != 2:
                unused.append("--milestone")
            if grid == 1 and plan.grid != 1:
                unused.append("--grid")
            reason = "when every scenario re-plans the plan as it was made"
            warn_of_no_effect(context, reason, *unused)
        if output:
            write_table(table, output, name="Sweep")
        if chart:
            save_figure(hy.plot_sweep(table, language=language_code(language) or yard.lang), chart)
    failed = table.dropna(subset="error")
    shown = table.loc[:, :"minutes_moved"].dropna(axis="columns", how="all")
    lines = [shown.astype("string").fillna("").to_string(index=False)]
    lines += [f"{row.scenario} failed: {row.error}" for row in failed.itertuples()]
    lines += [f"Wrote {path}" for path in (output, chart) if path]
    figures = {"rows": records(table), "failed": len(failed), "output": output, "chart": chart}
    finish(as_json, figures, "\n".join(lines), success=len(failed) < len(table))


@contextmanager
def _no_logs() -> Iterator[None]:
    """Dask logs a traceback for a lost connection, which the sweep reports in one line."""
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
