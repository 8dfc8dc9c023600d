"""``humpyard solve``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal, cast

import typer

import humpyard as hy
from humpyard.cli import common
from humpyard.cli.common import finish, plain_errors, say, warn_of_no_effect
from humpyard.cli.inputs import load_yard
from humpyard.errors import InputError
from humpyard.files import free_name_beside
from humpyard.yard.margins import BUFFER

verbs = typer.Typer()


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
    as_json: common.AsJson = False,
) -> None:
    """Plan a yard and write the deliverable; if there is no plan, say why."""
    if not gantt:
        warn_of_no_effect(context, "without --gantt", "--gantt-by", "--from", "--to")
    if not output:
        warn_of_no_effect(context, "without -o", "--ids", "--lang")
    # The library warns of the other formulation, but cannot tell this one from its default.
    if engine != common.Engine.GUROBI and formulation == common.Formulation.INDEXED:
        warn_of_no_effect(context, "without --engine gurobi", "--formulation")
    with plain_errors(as_json):
        if output:
            from humpyard.workbook.writing import check_table_output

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
            buffer=buffer,
            time_limit=time_limit,
            effort=effort,
            seed=seed,
            workers=workers,
            progress=True,
        )
        if result.status == hy.Status.INFEASIBLE:
            say("There is no plan. Looking for the reason and for repairs; Ctrl-C cuts this short.")
        plan, why = result.plan, result.explanation
        written = {
            "output": save_plan(plan, output, int(ids), lang) if plan and output else None,
            "gantt": _draw(plan, gantt, gantt_by, start, end) if plan and gantt else None,
        }
    lines = [str(part) for part in (result, result.figures) if part]
    lines += [f"Wrote {path}" for path in written.values() if path]
    if why:
        lines.append(str(why))
    elif not plan:
        lines.append("Give it longer with --time-limit, or ask humpyard explain.")
    elif not output:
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
    from humpyard.views.period import parse_range
    from humpyard.views.style import check_chart_path

    check_chart_path(path, [yard_path])
    parse_range(start, end)
    if by == Chart.SHIFT and milestone < 3:
        raise InputError("a chart by shift needs --milestone 3")


def _draw(plan: "hy.Plan", path: Path, by: Chart, start: str | None, end: str | None) -> Path:
    from humpyard.views.style import save_figure

    if by is Chart.OCCUPANCY:
        save_figure(hy.plot_occupancy(plan, start=start, end=end), path)
    else:
        rows = cast('Literal["machine", "track", "shift"]', by.value)
        save_figure(hy.plot_gantt(plan, rows, start=start, end=end), path)
    return path
