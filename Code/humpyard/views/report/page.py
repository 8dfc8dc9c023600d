"""Put the report's tables, charts, script and style into one file."""

import json
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from plotly.offline import get_plotlyjs

from humpyard.files import FilePath, check_output, whole_file
from humpyard.views import style
from humpyard.views.period import extent
from humpyard.views.report import summary
from humpyard.views.report.figures import Figure, gantt_figure, occupancy_figure, stamp
from humpyard.views.report.journeys import journeys
from humpyard.views.report.wagons import connections_figure, totals_figure
from humpyard.yard.arguments import as_plan
from humpyard.yard.checker import check
from humpyard.yard.clock import DAY, Span, day_of, show_span
from humpyard.yard.plan import Plan

_LONGEST_OPENING = 16 * DAY


def write_report(plan: Plan, path: FilePath) -> Path:
    """Write a plan, valid or not, as one HTML page with charts that zoom. It needs no network.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    path : str or os.PathLike
        The file to write. It may not be the plan's or the yard's own.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        If there is no plan, or the file cannot be written.
    """
    plan = as_plan(plan)
    target = check_output(path, (plan.source, plan.yard.source))
    page = _page(plan)
    with whole_file(target) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace", newline="\n")
    return target


def _page(plan: Plan) -> str:
    span, verdict = extent(plan, shifts=True), check(plan)
    names = " / ".join(source.name for source in (plan.yard.source, plan.source) if source)
    data = {
        "charts": _charts(plan, span),
        "trains": journeys(plan),
        "range": [stamp(minute) for minute in span],
        "opening": [stamp(span[0]), stamp(min(span[1], span[0] + _LONGEST_OPENING))],
        "days": [
            {"name": f"{day_of(zero):%a %d/%m/%Y}", "range": [stamp(zero), stamp(zero + DAY)]}
            for zero in range(span[0] // DAY * DAY, span[1], DAY)
        ],
    }
    colours = {"ink": style.INK, "result": style.RESULT, "trouble": style.TROUBLE}
    return Template(_asset("page.html")).substitute(
        title=escape(f"Yard plan, {show_span(*span)}"),
        sources=escape(names),
        colours="".join(f"--{name}: {colour};" for name, colour in colours.items()),
        css=_asset("page.css"),
        headline=summary.headline(plan, verdict),
        verdict=summary.verdict(verdict),
        missed=summary.missed(plan),
        works=summary.works(plan.yard),
        standing=summary.standing(plan.yard),
        staffing=summary.staffing(plan),
        # With no "<" in it, no name can end the script element that holds the data.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=_asset("charts.js") + _asset("page.js"),
    )


def _charts(plan: Plan, span: Span) -> dict[str, Figure]:
    """The figures, by the id of the element that each goes in."""
    kinds = ("machine", "track", "shift") if plan.by_shift else ("machine", "track")
    charts = {by: gantt_figure(plan, by, span) for by in kinds} | {
        "occupancy": occupancy_figure(plan, span),
        "connections": connections_figure(plan, span),
        "totals": totals_figure(plan),
    }
    if any(site.named_tracks for site in plan.yard.sites):
        # Their names are long. With the same margin, a time lies at the same place in each chart.
        for name in ("machine", "occupancy", "connections"):
            margin = charts[name]["layout"]["margin"]
            margin["l"] = max(margin["l"], charts["track"]["layout"]["margin"]["l"])
    return charts


def _asset(name: str) -> str:
    return files("humpyard.views.report").joinpath(name).read_text(encoding="utf-8")
