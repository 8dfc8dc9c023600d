"""Where wagons go: a line for each connection, and totals between train numbers."""

from collections import Counter
from collections.abc import Sequence
from math import ceil

from humpyard.clock import Span, show
from humpyard.presentation.language import tr, tr_count
from humpyard.presentation.words import period_words, route, wagon_count
from humpyard.views import style, tables
from humpyard.views.report.figures import Figure, Trace, layout, plain, stamp
from humpyard.yard.parts import TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

_MOST_WIDTHS = 6
# Below the departures, where no connection crosses them.
_THROUGH_HEIGHT = -0.15


def connections_figure(plan: Plan, span: Span) -> Figure:
    """A line for each connection, from the arrival's time to the departure's."""
    yard = plan.yard
    lines: dict[tuple[bool, int], list[str | None]] = {}
    carried: Counter[TrainId | None] = Counter()
    staying: Counter[TrainId] = Counter()
    # With groups, each width of line stands for several wagons more than the last.
    step = ceil(max((wagon.count for wagon in yard.wagons), default=1) / _MOST_WIDTHS)
    for arrival, departure, missed, wagons in tables.flows(plan).itertuples(index=False):
        if departure is None:
            staying[arrival] += wagons
            continue
        kind = (True, 2) if missed else (False, min(ceil(wagons / step), _MOST_WIDTHS))
        comes = yard.times.get(arrival, yard.opening)
        lines.setdefault(kind, []).extend([stamp(comes), stamp(yard.times[departure]), None])
        if not missed:
            carried.update({arrival: wagons, departure: wagons})
    traces: list[Trace] = [
        _lines(ends, tr("missed"), color=style.TROUBLE, width=width, dash="dot")
        if missed
        else _lines(ends, _width_name(width, step), width=width * 0.8)
        for (missed, width), ends in sorted(lines.items())
    ]
    traces.append(_lines([], tr("followed"), color=style.RESULT, width=3) | {"uid": "followed"})
    traces += _markers(yard, carried, staying)
    rows: dict[float, str] = {0: tr("departures"), 1: tr("arrivals")}
    rows |= {_THROUGH_HEIGHT: tr("through trains")} if yard.through_trains else {}
    sides = {
        "tickvals": list(rows),
        "ticktext": list(rows.values()),
        "range": [min(rows) - 0.06, 1.06],
    }
    sides_axis = sides | {"fixedrange": True, "zeroline": False}
    return {"data": traces, "layout": layout(380, span, yaxis=sides_axis)}


def _markers(
    yard: Yard, carried: Counter[TrainId | None], staying: Counter[TrainId]
) -> list[Trace]:
    """A mark for each train, a ring round those whose wagons stay, and one for the stock."""
    ranks = {train.id: rank for rank, train in enumerate(yard.trains)}
    traces = []
    for name, trains, height, colour in (
        (tr("arrival"), yard.arrivals, 1, style.RECEPTION),
        (tr("departure"), yard.departures, 0, style.DEPARTURE),
        (tr("through train"), yard.through_trains, _THROUGH_HEIGHT, style.THROUGH),
    ):
        texts = [
            f"<b>{plain(train.id)}</b><br>{period_words(train.minute, train.last_minute)}"
            if train.leaves
            else f"<b>{plain(train.id)}</b><br>{show(train.minute)}<br>"
            + wagon_count(carried[train.id] + staying[train.id])
            + (f", {staying_count(staying[train.id])}" if train.id in staying else "")
            for train in trains
        ]
        trace = _points(name, [train.minute for train in trains], height, color=colour)
        traces.append(trace | {"customdata": [ranks[t.id] for t in trains], "hovertext": texts})
    minutes = [yard.times[train] for train in staying]
    ring = {"symbol": "circle-open", "size": 17, "color": style.INK}
    traces.append(
        _points(tr("brings wagons that stay"), minutes, 1, **ring) | {"hoverinfo": "skip"}
    )
    if carried[None]:
        # It is larger, and lies beneath, so that a train just after midnight shows too.
        stock = _points(
            tr("stock"), [yard.opening], 1, symbol="square", size=15, color=style.FORMATION
        )
        text = f"<b>{tr('stock')}</b><br>{show(yard.opening)}<br>{wagon_count(carried[None])}"
        traces.insert(0, stock | {"hovertext": [text]})
    return [trace for trace in traces if trace["x"]]


def _points(name: str, minutes: Sequence[int], height: float, **marker: object) -> Trace:
    return {
        "name": name,
        "mode": "markers",
        "x": [stamp(minute) for minute in minutes],
        "y": [height] * len(minutes),
        "marker": {"size": 10, "line": {"color": "white", "width": 1}} | marker,
        "hoverinfo": "text",
    }


def _width_name(width: int, step: int) -> str:
    least = (width - 1) * step + 1
    if width == _MOST_WIDTHS:
        return tr("{wagons} or more", wagons=wagon_count(least))
    if step == 1:
        return wagon_count(least)
    return tr("{least} to {wagons}", least=least, wagons=wagon_count(width * step))


def totals_figure(plan: Plan) -> Figure:
    """Wagons from each arrival's number to each departure's, over all days."""
    totals: Counter[tuple[str, str]] = Counter()
    for arrival, departure, missed, wagons in tables.flows(plan).itertuples(index=False):
        if not missed:
            source = arrival.number if arrival else tr("(stock)")
            totals[source, departure.number if departure else tr("(stay)")] += wagons
    rows, columns = (sorted({pair[side] for pair in totals}) for side in (0, 1))
    trace = {
        "type": "heatmap",
        "z": [[totals.get((row, column)) for column in columns] for row in rows],
        "hovertext": [
            [
                plain(_total(row, column, wagons)) if wagons else ""
                for column in columns
                for wagons in [totals[row, column]]
            ]
            for row in rows
        ],
        "hoverinfo": "text",
        "hoverongaps": False,
        "texttemplate": "%{z}" if len(columns) <= 60 else "",
        "textfont": {"size": 10},
        "zmin": 0,
        "colorscale": [[0, style.tint(style.RESULT, 0.1)], [1, style.RESULT]],
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
    }
    # The departures' numbers stand upright, so long ones take height.
    longest = max((len(style.shortened(column)) for column in columns), default=0)
    frame = layout(
        150 + 18 * min(max(len(rows), 5), 70) + 7 * max(0, longest - 12),
        xaxis=_numbers(tr("departure"), columns) | {"tickangle": -90},
        yaxis=_numbers(tr("arrival"), rows) | {"autorange": "reversed"},
        showlegend=False,
    )
    return {"data": [trace], "layout": frame}


def staying_count(wagons: int) -> str:
    return tr_count("{n} staying", "{n} staying", wagons)


def _total(arrival: str, departure: str, wagons: int) -> str:
    return tr("{route}: {wagons}", route=route(arrival, departure), wagons=wagon_count(wagons))


def _lines(ends: list[str | None], name: str, **line: object) -> Trace:
    return {
        "name": name,
        "mode": "lines",
        "x": ends,
        "y": [1, 0, None] * (len(ends) // 3),
        "line": {"color": style.CLOSED} | line,
        "hoverinfo": "skip",
    }


def _numbers(title: str, numbers: list[str]) -> dict[str, object]:
    shown = range(0, len(numbers), len(numbers) // 70 + 1)
    return {
        "title": {"text": title, "standoff": 12},
        "tickvals": list(shown),
        "ticktext": [plain(style.shortened(numbers[rank])) for rank in shown],
        "ticks": "",
        "automargin": True,
        "gridcolor": style.NEUTRAL,
        "fixedrange": True,
        "zeroline": False,
    }
