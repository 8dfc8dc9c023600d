"""Where wagons go, and each train's journey through the yard."""

from collections import Counter
from typing import Any

from humpyard.views import style, tables
from humpyard.views.marks import shortened
from humpyard.views.report.figures import Figure, Trace, layout, plain, stamp
from humpyard.yard.clock import Span, show, show_span
from humpyard.yard.parts import ARR, TrainId
from humpyard.yard.plan import Plan

_MOST_WIDTHS = 6


def connections_figure(plan: Plan, span: Span) -> Figure:
    """A line for each connection, from the arrival's time to the departure's."""
    times = plan.yard.times
    lines: dict[tuple[bool, int], list[str | None]] = {}
    carried: Counter[TrainId] = Counter()
    for arrival, departure, missed, wagons in tables.flows(plan).itertuples(index=False):
        kind = (True, 2) if missed else (False, min(wagons, _MOST_WIDTHS))
        lines.setdefault(kind, []).extend([stamp(times[arrival]), stamp(times[departure]), None])
        if not missed:
            carried.update({arrival: wagons, departure: wagons})
    traces: list[Trace] = [
        _lines(ends, "missed", color=style.TROUBLE, width=width, dash="dot")
        if missed
        else _lines(ends, _wagons(width) + " or more" * (width == _MOST_WIDTHS), width=width * 0.8)
        for (missed, width), ends in sorted(lines.items())
    ]
    traces.append(_lines([], "followed", color=style.RESULT, width=3) | {"uid": "followed"})
    ranks = {train.id: rank for rank, train in enumerate(plan.yard.trains)}
    for name, trains, height, colour in (
        ("arrival", plan.yard.arrivals, 1, style.RECEPTION),
        ("departure", plan.yard.departures, 0, style.DEPARTURE),
    ):
        traces.append(
            {
                "name": name,
                "mode": "markers",
                "x": [stamp(train.minute) for train in trains],
                "y": [height] * len(trains),
                "customdata": [ranks[train.id] for train in trains],
                "marker": {"color": colour, "size": 10, "line": {"color": "white", "width": 1}},
                "hoverinfo": "text",
                "hovertext": [
                    f"<b>{plain(train.id)}</b><br>{show(train.minute)}<br>{_wagons(carried[train.id])}"
                    for train in trains
                ],
            }
        )
    sides = {"tickvals": [0, 1], "ticktext": ["departures", "arrivals"], "range": [-0.06, 1.06]}
    sides_axis = sides | {"fixedrange": True, "zeroline": False}
    return {"data": traces, "layout": layout(380, span, yaxis=sides_axis)}


def totals_figure(plan: Plan) -> Figure:
    """Wagons from each arrival's number to each departure's, over all days."""
    totals: Counter[tuple[str, str]] = Counter()
    for arrival, departure, missed, wagons in tables.flows(plan).itertuples(index=False):
        if not missed:
            totals[arrival.number, departure.number] += wagons
    rows, columns = (sorted({pair[side] for pair in totals}) for side in (0, 1))
    trace = {
        "type": "heatmap",
        "z": [[totals.get((row, column)) for column in columns] for row in rows],
        "hovertext": [
            [
                f"{plain(row)} to {plain(column)}: {_wagons(wagons)}" if wagons else ""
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
    frame = layout(
        150 + 18 * min(max(len(rows), 5), 70),
        xaxis=_numbers("departure", columns) | {"tickangle": -90},
        yaxis=_numbers("arrival", rows) | {"autorange": "reversed"},
        showlegend=False,
    )
    return {"data": [trace], "layout": frame}


def journeys(plan: Plan) -> list[dict[str, Any]]:
    """For each of ``yard.trains``: its tasks, its stays and its connections, as rows of text."""
    times = plan.yard.times
    ranks = {train: rank for rank, train in enumerate(times)}
    spans = {train: [minute] for train, minute in times.items()}
    found: dict[TrainId, dict[str, Any]] = {
        train: {
            "name": train.label,
            "event": f"{'arrives' if train.direction == ARR else 'leaves'} {show(minute)}",
            "time": stamp(minute),
            "arrival": train.direction == ARR,
            "tasks": [],
            "stays": [],
            "links": [],
        }
        for train, minute in times.items()
    }
    for activity in sorted(plan.all_activities, key=lambda activity: activity.task.order):
        if activity.train in found:
            name = activity.task.name + (
                f" ({activity.task.machine})" if activity.task.machine else ""
            )
            when = (
                show_span(activity.start, activity.end)
                + " (not listed; fitted in)" * activity.implied
            )
            crew = activity.shift.label if activity.shift else ""
            found[activity.train]["tasks"].append([name, activity.task.site, when, crew])
            spans[activity.train] += [activity.start, activity.end]
    for stay in sorted(plan.stays, key=lambda stay: stay.start):
        found[stay.train]["stays"].append([stay.track_name, show_span(stay.start, stay.end)])
    for arrival, departure, missed, wagons in tables.flows(plan).itertuples(index=False):
        hours, minutes = divmod(abs(wait := times[departure] - times[arrival]), 60)
        link = {
            "wagons": wagons,
            "missed": missed,
            "wait": f"{'-' * (wait < 0)}{hours} h {minutes:02d}",
        }
        for train, other in ((arrival, departure), (departure, arrival)):
            found[train]["links"].append(
                link | {"train": ranks[other], "time": stamp(times[other])}
            )
            spans[train].append(times[other])
    for train, minutes_seen in spans.items():
        found[train]["range"] = [stamp(min(minutes_seen) - 60), stamp(max(minutes_seen) + 60)]
    return list(found.values())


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
        "ticktext": [plain(shortened(numbers[rank])) for rank in shown],
        "ticks": "",
        "automargin": True,
        "gridcolor": style.NEUTRAL,
        "fixedrange": True,
        "zeroline": False,
    }


def _wagons(count: int) -> str:
    return f"{count} wagon{'s' * (count != 1)}"
