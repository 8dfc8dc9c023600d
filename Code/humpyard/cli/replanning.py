"""The verbs that change a plan, and that say what has changed."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import humpyard as hy
from humpyard.cli.common import (
    AllowUnstaffed,
    AsJson,
    ChartPath,
    EventsPath,
    Ids,
    IdsOption,
    Lang,
    LanguageOption,
    MaxPeak,
    PlanLang,
    PlanPath,
    Seed,
    TimeLimit,
    Workers,
    YardPath,
    finish,
    language_code,
    load_yard,
    plain_errors,
    records,
    say,
    warn_of_no_effect,
)
from humpyard.errors import InputError

if TYPE_CHECKING:
    from humpyard.api.compare import Comparison
    from humpyard.api.replan.result import Replanned

verbs = typer.Typer()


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
agent absent         roster, shift or  day, (time)
                     person
task done            train             task, day, time, until

A train is its number, with its date in day, or its label, which arrival and
departure need: 41264#31/08/2027#A. A time is 14:05 or 31/08/2027 14:05.
An agent who goes home in mid-shift is the shift's id, with the time."""


@verbs.command(epilog=_EVENTS_HELP)
def replan(
    context: typer.Context,
    yard_path: YardPath,
    plan_path: PlanPath,
    now: Annotated[
        str | None,
        typer.Option(help='The time, day first, such as "31/08/2027 14:00". Events need it.'),
    ] = None,
    events: EventsPath = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The new plan's workbook.")
    ] = None,
    chart: ChartPath = None,
    allow_delays: Annotated[
        bool,
        typer.Option("--allow-delays", help="If no plan is on time, make the least late one."),
    ] = False,
    allow_missed: Annotated[
        bool, typer.Option("--allow-missed", help="Marks may make wagons miss their trains.")
    ] = False,
    allow_unstaffed: AllowUnstaffed = False,
    order: Annotated[
        str | None,
        typer.Option(
            help="The objectives that come first, such as missed,moved. By default: "
            "missed, onward, unstaffed, added_shifts, rerouted, changed (for marks alone), moved, "
            "added_rehumped, minutes_moved."
        ),
    ] = None,
    max_peak: MaxPeak = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    workers: Workers = None,
    ids: IdsOption = Ids.EDITION_2025,
    lang: PlanLang = None,
    language: LanguageOption = None,
    as_json: AsJson = False,
) -> None:
    """Fit a plan to what has happened, or mend one that was edited by hand.

    To move a task, change its start in the sheet of all tasks, and type x under Fixe (Fixed).
    """
    from humpyard.api.rota import absent_people
    from humpyard.io.deliverable.layout import CHANGES
    from humpyard.io.events import SHEET, events_frame, read_new_events, recorded_events
    from humpyard.yard.events import require_dates
    from humpyard.yard.people import nobody_works_while_absent

    if not output:
        warn_of_no_effect(context, "without -o", "--ids", "--lang")
    if not chart:
        warn_of_no_effect(context, "without --chart", "--language")
    if time_limit is None:
        warn_of_no_effect(context, "without --time-limit", "--workers")
    with plain_errors(as_json):
        _check_outputs(output, chart, (yard_path, plan_path, events))
        yard = load_yard(yard_path)
        require_dates(yard, "re-planning")
        earlier = recorded_events(plan_path, yard)
        fresh = read_new_events(events, yard, earlier) if events else ()
        plan = hy.read_plan(plan_path, hy.apply_events(yard, earlier))
        if earlier:
            say(f"Events that {plan_path.name} was made for, and that still hold: {len(earlier)}")
        if fresh and now is None:
            raise InputError("--events needs --now, the present time")
        if fresh or not plan.marks:
            warn_of_no_effect(context, "after events, or with no mark", "--allow-missed")
        elif max_peak is None:
            warn_of_no_effect(context, "on marks, which make no train late", "--allow-delays")
        is_at_fault = plan.defects or any(nobody_works_while_absent(plan))
        if now is None and max_peak is None and not plan.marks and not is_at_fault:
            say("warning: no task is marked with an x, and there is no --now, so nothing changes")
        result = hy.replan(
            plan,
            now,
            fresh,
            allow_delays=allow_delays,
            allow_missed=allow_missed,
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
            listed += absent_people(plan, fresh)
            sheets = {CHANGES: result.changes, SHEET: events_frame(listed)}
            hy.write_plan(
                result.plan,
                output,
                ids=int(ids),
                extra_sheets=sheets,
                lang=lang.value if lang else None,
            )
        if result.plan and chart:
            _save_chart(result, chart, language)
    figures = (
        {"output": None, "chart": None}
        | written
        | {"changes": records(result.changes), "delays": records(result.delays)}
        | {"stand_ins": records(result.stand_ins)}
    )
    lines = [str(result), *(f"Wrote {path}" for path in written.values() if path)]
    if result.delay and not result.plan:
        lines.append("--allow-delays makes that plan.")
    finish(as_json, result.to_dict() | figures, "\n".join(lines), result.plan is not None)


@verbs.command()
def rota(
    context: typer.Context,
    yard_path: YardPath,
    plan_path: PlanPath,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The plan's workbook, with its rota.")
    ] = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    ids: IdsOption = Ids.EDITION_2025,
    lang: PlanLang = None,
    as_json: AsJson = False,
) -> None:
    """Give each shift of a plan a person: the fewest, with nights and weekends shared evenly."""
    from humpyard.io.events import SHEET, events_frame, recorded_events

    if not output:
        warn_of_no_effect(context, "without -o", "--ids", "--lang")
    with plain_errors(as_json):
        _check_outputs(output, None, (yard_path, plan_path))
        yard = load_yard(yard_path)
        earlier = recorded_events(plan_path, yard)
        plan = hy.read_plan(plan_path, hy.apply_events(yard, earlier))
        result = hy.rota(plan, time_limit=time_limit, seed=seed, progress=True)
        written = output if result.plan else None
        if result.plan and output:
            sheets = {SHEET: events_frame([*yard.file_events, *earlier])} if earlier else {}
            code = language_code(lang)
            hy.write_plan(result.plan, output, ids=int(ids), extra_sheets=sheets, lang=code)
    figures = result.to_dict() | {"rota": records(result.table), "output": written}
    lines = [str(result), *([f"Wrote {written}"] if written else [])]
    finish(as_json, figures, "\n".join(lines), result.plan is not None)


@verbs.command()
def compare(
    context: typer.Context,
    yard_path: YardPath,
    old_path: Annotated[Path, typer.Argument(metavar="OLD", help="A plan's workbook.")],
    new_path: Annotated[Path, typer.Argument(metavar="NEW", help="Another plan of the yard.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A workbook for the figures and changes.")
    ] = None,
    chart: ChartPath = None,
    language: LanguageOption = None,
    as_json: AsJson = False,
) -> None:
    """Set two plans side by side, and list each task, track, shift and wagon that changed."""
    from humpyard.io.deliverable.layout import CHANGES
    from humpyard.io.events import recorded_events
    from humpyard.io.writing import frame_table, write_book

    if not chart:
        warn_of_no_effect(context, "without --chart", "--language")
    with plain_errors(as_json):
        _check_outputs(output, chart, (yard_path, old_path, new_path))
        yard = load_yard(yard_path)
        plans = []
        for path in (old_path, new_path):
            plan = hy.read_plan(path, hy.apply_events(yard, recorded_events(path, yard)))
            if plan.unkept_marks:
                say(f"warning: {path.name} is compared as it was before its edits; replan mends it")
            plans.append(plan)
        found = hy.compare(*plans)
        if output:
            sheets = {"Comparison": found.figures, CHANGES: found.changes}
            write_book([frame_table(name, frame) for name, frame in sheets.items()], output)
        if chart:
            _save_chart(found, chart, language)
    figures = {"changes": records(found.changes), "output": output, "chart": chart}
    lines = [str(found), *(f"Wrote {path}" for path in (output, chart) if path)]
    finish(as_json, found.to_dict() | figures, "\n".join(lines))


def _check_outputs(
    output: Path | None, chart: Path | None, inputs: tuple[Path | None, ...]
) -> None:
    from humpyard.io.writing import check_table_output

    if output:
        check_table_output(output, inputs, (".xlsx",))
    if chart:
        from humpyard.views.style import check_chart_path

        check_chart_path(chart, inputs)


def _save_chart(changes: "Replanned | Comparison", path: Path, language: Lang | None) -> None:
    from humpyard.views.style import save_figure

    save_figure(hy.plot_changes(changes, language=language_code(language)), path)
