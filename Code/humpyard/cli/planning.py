"""The verbs that plan a yard: solve, book, explain, tradeoff, export and sweep."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal, cast

import typer

import humpyard as hy
from humpyard.cli import common
from humpyard.cli.common import (
    AsJson,
    ChartPath,
    EventsPath,
    Formulation,
    FormulationOption,
    Grid,
    LanguageOption,
    MaxPeak,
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
from humpyard.errors import InputError
from humpyard.io.files import free_name_beside
from humpyard.yard.figures import BUFFER
from humpyard.yard.parts import Language

# ``humpyard solve``.


verbs = typer.Typer()


class Objective(StrEnum):
    SHIFTS = "shifts"
    PEOPLE = "people"


class Chart(StrEnum):
    MACHINE = "machine"
    TRACK = "track"
    SHIFT = "shift"
    OCCUPANCY = "occupancy"


@verbs.command()
def solve(
    context: typer.Context,
    yard_path: common.YardPath,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The deliverable to write (.xlsx).")
    ] = None,
    milestone: common.Milestone = 2,
    engine: common.EngineOption = common.Engine.CPSAT,
    formulation: common.FormulationOption = common.Formulation.INDEXED,
    grid: common.Grid = 1,
    max_peak: common.MaxPeak = None,
    allow_missed: Annotated[
        bool, typer.Option("--allow-missed", help="If need be, leave the fewest wagons behind.")
    ] = False,
    allow_unstaffed: common.AllowUnstaffed = False,
    objective: Annotated[
        Objective | None,
        typer.Option(help="What milestone 3 makes least. With people, the plan has a rota."),
    ] = None,
    buffer: Annotated[
        int, typer.Option(help="Seek margins of so many minutes. 0 leaves the plan unpolished.")
    ] = BUFFER,
    time_limit: common.TimeLimit = None,
    effort: common.Effort = None,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    ids: common.IdsOption = common.Ids.EDITION_2025,
    lang: common.PlanLang = None,
    gantt: common.ChartPath = None,
    gantt_by: Annotated[Chart, typer.Option(help="Which chart --gantt draws.")] = Chart.MACHINE,
    start: Annotated[str | None, typer.Option("--from", help="Where the chart begins.")] = None,
    end: Annotated[str | None, typer.Option("--to", help="Where the chart ends.")] = None,
    language: LanguageOption = None,
    as_json: common.AsJson = False,
) -> None:
    """Plan a yard and write the deliverable; if there is no plan, say why."""
    if not gantt:
        warn_of_no_effect(context, "without --gantt", "--gantt-by", "--from", "--to", "--language")
    if not output:
        warn_of_no_effect(context, "without -o", "--ids", "--lang")
    # The library warns of the other formulation, but cannot tell this one from its default.
    if engine != common.Engine.GUROBI and formulation == common.Formulation.INDEXED:
        warn_of_no_effect(context, "without --engine gurobi", "--formulation")
    with plain_errors(as_json):
        if output:
            from humpyard.io.writing import check_table_output

            check_table_output(output, [yard_path], (".xlsx",))
        if gantt:
            _check_chart(gantt, yard_path, gantt_by, milestone, start, end)
        yard = load_yard(yard_path)
        result = hy.solve(
            yard,
            milestone,
            engine=engine.value,
            formulation=formulation.value,
            grid=grid,
            max_peak=max_peak,
            allow_missed=allow_missed,
            allow_unstaffed=allow_unstaffed,
            objective=objective.value if objective else None,
            buffer=buffer,
            time_limit=time_limit,
            effort=effort,
            seed=seed,
            workers=workers,
            progress=True,
        )
        if result.status == hy.Status.INFEASIBLE and not result.reasons:
            say("There is no plan. Looking for the reason and for repairs; Ctrl-C cuts this short.")
        plan, why = result.plan, result.explanation
        code = language_code(language)
        written = {
            "output": save_plan(plan, output, int(ids), lang) if plan and output else None,
            "gantt": _draw(plan, gantt, gantt_by, start, end, code) if plan and gantt else None,
        }
    lines = [str(part) for part in (result, result.figures) if part]
    lines += [f"Wrote {path}" for path in written.values() if path]
    if why:
        lines.append(str(why))
        if any(conflict.rosters for conflict in why.conflicts):
            lines.append("With --allow-unstaffed, a plan may leave some tasks without agents.")
    elif result.status == hy.Status.UNKNOWN:
        # An explanation knows nothing of people.
        otherwise = "" if result.reasons else ", or ask humpyard explain"
        lines.append(f"Give it longer with --time-limit{otherwise}.")
    elif plan and not output:
        say("The plan was not saved: name its workbook with -o plan.xlsx")
    figures = {**result.to_dict(), **written, "explanation": why.to_dict() if why else None}
    finish(as_json, figures, "\n".join(lines), plan is not None)


def save_plan(plan: "hy.Plan", path: Path, ids: int, lang: common.Lang | None = None) -> Path:
    """A file that was opened in Excel during the solve must not cost the plan."""
    try:
        hy.write_plan(plan, path, ids=ids, lang=lang.value if lang else None)
    except InputError as error:
        path = free_name_beside(path)
        try:
            hy.write_plan(plan, path, ids=ids, lang=lang.value if lang else None)
        except InputError:
            raise error from None
        say(f"warning: {error}. The plan is in {path} instead.")
    return path


def _check_chart(
    path: Path, yard_path: Path, by: Chart, milestone: int, start: str | None, end: str | None
) -> None:
    from humpyard.views.style import check_chart_path
    from humpyard.views.words import parse_range

    check_chart_path(path, [yard_path])
    parse_range(start, end)
    if by == Chart.SHIFT and milestone < 3:
        raise InputError("a chart by shift needs --milestone 3")


def _draw(
    plan: "hy.Plan",
    path: Path,
    by: Chart,
    start: str | None,
    end: str | None,
    language: Language | None,
) -> Path:
    from humpyard.views.style import save_figure

    if by is Chart.OCCUPANCY:
        save_figure(hy.plot_occupancy(plan, start=start, end=end, language=language), path)
    else:
        rows = cast('Literal["machine", "track", "shift"]', by.value)
        save_figure(hy.plot_gantt(plan, rows, start=start, end=end, language=language), path)
    return path


# ``humpyard book``.


_REASONS_SHOWN = 20


@verbs.command()
def book(
    yard_path: common.YardPath,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The booked yard to write (.xlsx).")
    ] = None,
    grid: common.Grid = 1,
    max_peak: common.MaxPeak = None,
    time_limit: common.TimeLimit = 60.0,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
) -> None:
    """Give each wagon that has a destination a train: the fewest left behind, then least dwell."""
    from humpyard.io.writing import check_table_output
    from humpyard.io.yard_writer import write_booked_yard

    with plain_errors(as_json):
        if output:
            check_table_output(output, [yard_path], (".xlsx",))
        yard = load_yard(yard_path, booking=True)
        if not yard.unbooked:
            say("warning: there is nothing to book: no row has a destination and no departure")
        booking = hy.book(
            yard,
            grid=grid,
            max_peak=max_peak,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            progress=True,
        )
        written = output if booking.yard else None
        if booking.yard and output:
            write_booked_yard(booking.yard, output)
    lines = [str(booking), *booking.reasons[:_REASONS_SHOWN]]
    if (hidden := len(booking.reasons) - _REASONS_SHOWN) > 0:
        lines.append(f"And {hidden} more, which --json lists.")
    if written:
        lines.append(f"Wrote {written}")
    elif booking.yard:
        say("The booking was not saved: name its workbook with -o booked.xlsx")
    elif booking.status == hy.Status.INFEASIBLE:
        lines.append("humpyard explain says why.")
    else:
        lines.append("Give it longer with --time-limit.")
    finish(as_json, {**booking.to_dict(), "output": written}, "\n".join(lines), bool(booking.yard))


# ``humpyard explain``.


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


# ``humpyard tradeoff``.


@verbs.command()
def tradeoff(
    context: typer.Context,
    yard_path: common.YardPath,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the table: .xlsx or .csv.")
    ] = None,
    chart: common.ChartPath = None,
    language: LanguageOption = None,
    caps: Annotated[
        list[int] | None,
        typer.Option("--max-peak", min=0, help="A cap to try; repeat it.", show_default="all"),
    ] = None,
    grid: common.Grid = 1,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for each cap.", show_default="30")
    ] = None,
    effort: common.Effort = None,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
) -> None:
    """The fewest shifts found for each cap on the formation peak."""
    from humpyard.io.writing import check_table_output, write_table
    from humpyard.views.style import check_chart_path, save_figure

    if not chart:
        warn_of_no_effect(context, "without --chart", "--language")
    with plain_errors(as_json):
        if output:
            check_table_output(output, [yard_path])
        if chart:
            check_chart_path(chart, [yard_path])
        yard = load_yard(yard_path)
        table = hy.tradeoff(
            yard,
            caps=caps,
            grid=grid,
            time_limit=time_limit,
            effort=effort,
            seed=seed,
            workers=workers,
            progress=True,
        )
        found = bool(table["shifts"].notna().any())
        written = {"output": output, "chart": chart if found else None}
        if output:
            write_table(table, output)
        if chart and found:
            save_figure(
                hy.plot_tradeoff(table, language=language_code(language) or yard.lang), chart
            )
    shown = table.assign(settled=table["settled"].map({True: "yes", False: "no"}))
    lines = [shown.astype("string").fillna("-").to_string(index=False)]
    if found and not table["settled"].all():
        lines.append("Rows that are not settled may still fall as far as their bound.")
    lines += [f"Wrote {path}" for path in written.values() if path]
    if not found:
        lines.append("No plan was found: humpyard explain --milestone 3 says why.")
    finish(as_json, {"rows": records(table), **written}, "\n".join(lines), found)


# ``humpyard export``


@verbs.command()
def export(
    yard_path: YardPath,
    output: Annotated[Path, typer.Option("--output", "-o", help="The .mps or .lp file to write.")],
    milestone: Milestone = 2,
    formulation: FormulationOption = Formulation.INDEXED,
    grid: Grid = 1,
    max_peak: MaxPeak = None,
    allow_unstaffed: common.AllowUnstaffed = False,
    as_json: AsJson = False,
) -> None:
    """Write the yard's MILP for any solver. Gurobi's pip licence writes models of any size."""
    from humpyard.api.milp import check_model_file, why_infeasible

    with plain_errors(as_json):
        check_model_file(output, yard_path)
        yard = load_yard(yard_path)
        with hy.build_milp(
            yard,
            milestone,
            formulation=formulation.value,
            grid=grid,
            max_peak=max_peak,
            allow_unstaffed=allow_unstaffed,
        ) as milp:
            milp.write(output)
            variables, constraints = milp.model.NumVars, milp.model.NumConstrs
            if cause := why_infeasible(milp):
                say(f"warning: {cause}, so the model is infeasible; `humpyard explain` says why")
    figures = {"output": output, "variables": variables, "constraints": constraints}
    finish(
        as_json, figures, f"Wrote {output}: {variables:,} variables, {constraints:,} constraints"
    )


# ``humpyard sweep``.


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
        float | None,
        typer.Option(help="Solver work a scenario: at milestone 3, or 2 with pull-backs."),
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
