"""Put the report's tables, charts, script and style into one file."""

import json
from collections.abc import Mapping
from html import escape
from pathlib import Path
from string import Template

from plotly.offline import get_plotlyjs

from humpyard.clock import DAY, Span, day_of
from humpyard.io.files import FilePath, check_output
from humpyard.presentation.agenda import agendas
from humpyard.presentation.lanes import extent
from humpyard.presentation.language import (
    conventions,
    current_language,
    localised,
    period_words,
    speaking,
    tr,
)
from humpyard.views import style
from humpyard.views.papers.pages import colour_key, shift_css, shift_pages
from humpyard.views.report import summary
from humpyard.views.report.figures import (
    Figure,
    agents,
    connections_figure,
    drawn_span,
    gantt_figure,
    journeys,
    occupancy_figure,
    stamp,
    totals_figure,
)
from humpyard.views.report.summary import headline, usage
from humpyard.views.words import asset, origin, save_page
from humpyard.yard.activity import Shift
from humpyard.yard.checker import check_as_made
from humpyard.yard.figures import count_figures
from humpyard.yard.parts import Language
from humpyard.yard.plan import Plan, as_plan

_LONGEST_OPENING = 16 * DAY


def write_report(
    plan: Plan, path: FilePath, *, buffer: int | None = None, language: Language | None = None
) -> Path:
    """Write a plan, valid or not, as one HTML page with charts that zoom. It needs no network.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    path : str or os.PathLike
        The file to write. It may not be the plan's or the yard's own.
    buffer : int, optional
        A margin under so many minutes is tight, from 0 to 1,440; 0 leaves the count out. By
        default it is that of the run that made the plan, or 15.
    language : {"fr", "en"}, optional
        The language of its words. By default it is the yard's.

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
    with speaking(language, plan.yard.lang):
        save_page(_page(plan, buffer), target)
    return target


def _page(plan: Plan, buffer: int | None) -> str:
    span, verdict = extent(plan, shifts=True), check_as_made(plan)
    figures, shifts = count_figures(plan, buffer), agendas(plan)
    ranks = {agenda.shift: rank for rank, agenda in enumerate(shifts)}
    data = {
        "charts": _charts(plan, drawn_span(plan), ranks),
        "repeats": plan.yard.repeats,
        "words": _script_words(),
        "locale": _plotly_locale(),
        "trains": journeys(plan, ranks),
        "agents": agents(plan, shifts),
        "range": [stamp(minute) for minute in span],
        "opening": [stamp(span[0]), stamp(min(span[1], span[0] + _LONGEST_OPENING))],
        "days": [
            {
                "name": localised(day_of(zero), "%a %d/%m/%Y"),
                "range": [stamp(zero), stamp(zero + DAY)],
            }
            for zero in range(span[0] // DAY * DAY, span[1], DAY)
        ],
    }
    colours = {"ink": style.INK, "result": style.RESULT, "trouble": style.TROUBLE}
    return Template(asset("report/page.html")).substitute(
        {f"say_{name}": escape(words) for name, words in _page_words().items()},
        language=current_language(),
        title=escape(tr("Yard plan, {period}", period=period_words(*span))),
        sources=escape(origin(plan)),
        colours="".join(f"--{name}: {colour};" for name, colour in colours.items()),
        css=shift_css() + asset("report/page.css"),
        headline=headline(plan, verdict, figures),
        usage=usage(plan, figures),
        verdict=summary.verdict(verdict),
        missed=summary.missed(plan),
        delays=summary.delays(plan),
        works=summary.works(plan.yard),
        pull_backs=summary.pull_backs(plan),
        standing=summary.standing(plan.yard),
        rota=summary.rota(plan),
        staffing=summary.staffing(plan),
        strips=colour_key(plan, shifts)
        + "".join(page.html() for page in shift_pages(plan, shifts)),
        unattended=summary.unattended(plan),
        # With no "<" in it, no name can end the script element that holds the data.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=asset("report/charts.js") + asset("report/page.js"),
    )


def _charts(plan: Plan, span: Span, agents: Mapping[Shift, int]) -> dict[str, Figure]:
    """The figures, by the id of the element that each goes in."""
    kinds = ("machine", "track", "shift") if plan.by_shift else ("machine", "track")
    charts = {by: gantt_figure(plan, by, span, agents) for by in kinds} | {
        "occupancy": occupancy_figure(plan, span),
        "connections": connections_figure(plan, span),
        "totals": totals_figure(plan),
    }
    # With the same margin, a time lies at the same place in each chart.
    aligned = [charts[name]["layout"] for name in ("machine", "track", "occupancy", "connections")]
    widest = max(layout["margin"]["l"] for layout in aligned)
    for layout in aligned:
        layout["margin"]["l"] = widest
    return charts


def _page_words() -> dict[str, str]:
    """Those of ``page.html``, where each has ``say_`` before its name."""
    return {
        "no_script": tr("The charts need JavaScript."),
        "show": tr("Show"),
        "whole": tr("the whole plan"),
        "zoomed": tr("a zoomed range"),
        "follow": tr("Follow"),
        "no_train": tr("no train"),
        "or": tr("or"),
        "no_agent": tr("no agent"),
        "hint": tr(
            "Drag across a chart to zoom, double-click to zoom out, "
            "click a bar to follow its train."
        ),
        "machines": tr("Machines"),
        "tracks": tr("Tracks"),
        "occupancy": tr("Occupancy"),
        "flows": tr("Wagon flows"),
        "connections": tr("A line for each connection, from its arrival to its departure."),
        "totals": tr("Wagons between train numbers, over the whole plan."),
        "shifts": tr("Shifts"),
        "rows": tr("A row for each shift. Pick a day, or zoom in, to read its tasks."),
    }


def _script_words() -> dict[str, str]:
    """Those of ``page.js``."""
    return {
        "task": tr("Task"),
        "site": tr("Site"),
        "when": tr("When"),
        "shift": tr("Shift"),
        "track": tr("Track"),
        "wagons": tr("Wagons"),
        "wait": tr("In the yard"),
        "goTo": tr("Wagons go to"),
        "comeFrom": tr("Wagons come from"),
        "noConnections": tr("No connections."),
        "printed": tr("Charts and shifts from {start} to {end}."),
    }


def _plotly_locale() -> dict[str, object]:
    """The weekdays and numbers of the axes, and the names of the buttons."""
    known = conventions(current_language())
    return {
        "moduleType": "locale",
        # Under the name of one of plotly's own, this would replace it, and not just add to it.
        "name": "humpyard",
        "format": {
            # Plotly's week begins on Sunday.
            "shortDays": [known.weekdays[-1], *known.weekdays[:-1]],
            "decimal": known.decimal,
            "thousands": known.thousands,
        },
        "dictionary": {
            "Zoom": tr("Zoom"),
            "Pan": tr("Pan"),
            "Zoom in": tr("Zoom in"),
            "Zoom out": tr("Zoom out"),
            "Download plot as a PNG": tr("Download plot as a PNG"),
        },
    }


__all__ = ["write_report"]
