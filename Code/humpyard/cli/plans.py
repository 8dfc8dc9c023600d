"""The verbs that take a plan: check, report, papers, replan and robustness."""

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
    ChartPath,
    EventsPath,
    Ids,
    IdsOption,
    MaxPeak,
    PlanLang,
    PlanPath,
    Seed,
    TimeLimit,
    Workers,
    YardPath,
    finish,
    load_yard,
    name_unread_events,
    plain_errors,
    records,
    say,
    warn_of_no_effect,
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


# ``humpyard replan`` and ``humpyard robustness``.


_EVENTS_HELP = """The table of events has a row for each. Columns in brackets may be empty.

event                what              other columns
late arrival         train             day, time
cancelled arrival    train             day
extra arrival        its number        day, time
moved departure      train             day, time
cancelled departure  train             day
extra departure      its number        day, time, (length, destination)
extra wagon          its id            (arrival, departure, wagons, length,
                                       destination)
rebooked wagon       wagon             departure, (arrival)
defective wagon      wagon             (arrival)
outage               machine, site,    day, time, until
                     DEB/2, site/track
outage ended         the same          day, time
tracks lost          site              day, time, tracks, (until)
agent absent         roster or shift   day, (time)
task done            train             task, day, time, until

A train is its number, with its date in day, or its label, which arrival and
departure need: 41264#31/08/2027#A. A time is 14:05 or 31/08/2027 14:05.
An agent who goes home in mid-shift is the shift's id, with the time."""


@verbs.command(epilog=_EVENTS_HELP)
def replan(
    context: typer.Context,
    yard_path: YardPath,
    plan_path: PlanPath,
    now: Annotated[str, typer.Option(help='The time, day first, such as "31/08/2027 14:00".')],
    events: EventsPath = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The new plan's workbook.")
    ] = None,
    chart: ChartPath = None,
    allow_delays: Annotated[
        bool,
        typer.Option("--allow-delays", help="If no plan is on time, make the least late one."),
    ] = False,
    allow_unstaffed: AllowUnstaffed = False,
    order: Annotated[
        str | None,
        typer.Option(
            help="The objectives that come first, such as missed,moved. By default: "
            "missed, onward, unstaffed, added_shifts, moved, minutes_moved."
        ),
    ] = None,
    max_peak: MaxPeak = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    workers: Workers = None,
    ids: IdsOption = Ids.EDITION_2025,
    lang: PlanLang = None,
    as_json: AsJson = False,
) -> None:
    """Fit a plan to what has happened: late or extra trains, outages, absences and the like."""
    from humpyard.io.deliverable.layout import CHANGES
    from humpyard.io.events import SHEET, events_frame, read_new_events, recorded_events
    from humpyard.io.writing import check_table_output

    if not output:
        warn_of_no_effect(context, "without -o", "--ids", "--lang")
    if time_limit is None:
        warn_of_no_effect(context, "without --time-limit", "--workers")
    with plain_errors(as_json):
        inputs = (yard_path, plan_path, events)
        if output:
            check_table_output(output, inputs, (".xlsx",))
        if chart:
            from humpyard.views.style import check_chart_path, save_figure

            check_chart_path(chart, inputs)
        yard = load_yard(yard_path)
        earlier = recorded_events(plan_path, yard)
        fresh = read_new_events(events, yard, earlier) if events else ()
        plan = hy.read_plan(plan_path, hy.apply_events(yard, earlier))
        if earlier:
            say(f"Events that {plan_path.name} was made for, and that still hold: {len(earlier)}")
        result = hy.replan(
            plan,
            now,
            fresh,
            allow_delays=allow_delays,
            allow_unstaffed=allow_unstaffed,
            order=order or (),
            max_peak=max_peak,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            progress=True,
        )
        cap = plan.proof.max_peak if plan.proof and max_peak is None else None
        if result.plan and cap is not None and result.plan.peak > cap:
            peak = f"the peak is now {result.plan.peak}"
            say(f"warning: {peak}, but the plan was made for {cap}; --max-peak {cap} keeps that")
        written = {"output": output, "chart": chart} if result.plan else {}
        if result.plan and output:
            # The yard's own are listed too, since that many like rows are left out on reading.
            listed = [*yard.file_events, *earlier, *fresh] if earlier or fresh else []
            sheets = {CHANGES: result.changes, SHEET: events_frame(listed)}
            hy.write_plan(
                result.plan,
                output,
                ids=int(ids),
                extra_sheets=sheets,
                lang=lang.value if lang else None,
            )
        if result.plan and chart:
            save_figure(hy.plot_changes(result), chart)
    figures = (
        {"output": None, "chart": None}
        | written
        | {"changes": records(result.changes), "delays": records(result.delays)}
    )
    lines = [str(result), *(f"Wrote {path}" for path in written.values() if path)]
    if result.delay and not result.plan:
        lines.append("--allow-delays makes that plan.")
    finish(as_json, result.to_dict() | figures, "\n".join(lines), result.plan is not None)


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
