"""The report's Gantt and occupancy charts, as the plain dictionaries that plotly takes.

A bar's ``customdata`` is its train's place in `followed`, by which the page follows a train.
Its ``agents`` are the places of its shifts among all, by which the page follows an agent.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from math import ceil
from typing import Any

from humpyard.clock import DAY, STANDARD_WEEK, WEEK, Span, day_of, is_standard, to_datetime
from humpyard.presentation.agenda import Agenda, due, repeats, stay_pieces
from humpyard.presentation.lanes import GAUGE_COLOUR, Bar, extent, gantt, gauge_name
from humpyard.presentation.language import (
    block_order,
    crew,
    destinations,
    load,
    period_words,
    route,
    shift_label,
    time_words,
    tr,
    tr_count,
    track_name,
    train_label,
    units_held,
    wagon_count,
)
from humpyard.presentation.mixing import pull_back_words, riders, size_words
from humpyard.views import style, usage_charts
from humpyard.yard.activity import Shift
from humpyard.yard.parts import ARR, REP, Train, TrainId, Wagon
from humpyard.yard.plan import Plan

Figure = dict[str, Any]
Trace = dict[str, Any]
Stamp = str | dict[str, int]
_FIXED = {"itemclick": False, "itemdoubleclick": False}


def plain(text: object) -> str:
    """Users' text, such that plotly takes none of it for a tag."""
    return escape(str(text), quote=False)


def stamp(minute: int) -> Stamp:
    """A time for plotly. One of a standard week has no date, until the page's script lends one."""
    if is_standard(day_of(minute)):
        return {"sinceMonday": minute - STANDARD_WEEK[0]}
    return to_datetime(minute).isoformat(" ", "minutes")


def drawn_span(plan: Plan) -> Span:
    """A standard week has a day more at each end, so that Sunday night can be followed whole."""
    start, end = extent(plan, shifts=True)
    return (start - DAY, end + DAY) if plan.yard.repeats else (start, end)


def followed(plan: Plan) -> list[Train]:
    """What the page can follow: the yard's trains, and then the plan's pull-backs."""
    windows = plan.yard.pull_backs
    return [*plan.yard.trains, *(windows[train] for train in plan.pull_backs if train in windows)]


def _ranks(plan: Plan) -> dict[TrainId, int]:
    return {train.id: rank for rank, train in enumerate(followed(plan))}


def layout(height: int, span: Span | None = None, **more: object) -> dict[str, Any]:
    """What the charts share. Those given a ``span`` have time along x, and zoom together."""
    shared = {
        "height": height,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": style.INK},
        "margin": {"l": 130, "r": 30, "t": 40, "b": 50},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", **_FIXED},
        "showlegend": True,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": style.INK}, "align": "left"},
        "barmode": "overlay",
    }
    if span:
        is_weekly = is_standard(day_of(span[0]))
        shared["xaxis"] = {
            "type": "date",
            "range": [stamp(minute) for minute in span],
            "showgrid": True,
            "gridcolor": style.NEUTRAL,
            "tickformat": "%H:%M\n%a" if is_weekly else "%H:%M\n%a %d/%m",
            "hoverformat": "%a %H:%M" if is_weekly else "%a %d/%m/%Y %H:%M",
        }
    return shared | more


def gantt_figure(plan: Plan, by: str, span: Span, agents: Mapping[Shift, int]) -> Figure:
    chart = gantt(plan, by, *span)
    lanes = list(enumerate(chart.lanes))
    hours = [(row, lane.hours) for row, lane in lanes if lane.hours]
    closed = [(row, closure) for row, lane in lanes for closure in lane.closed]
    bars = [(row, bar) for row, lane in lanes for bar in lane.bars]
    on_duty = {"color": style.ON_DUTY, "line": {"color": style.CLOSED, "width": 0.5}}
    traces = [_spans(tr("on duty"), hours, width=0.88, marker=on_duty)]
    ranks = _ranks(plan)
    for kind in dict.fromkeys([*chart.colours, *(bar.kind for _, bar in bars)]):
        chosen = [(row, bar) for row, bar in bars if bar.kind == kind]
        colour = chart.colours.get(kind, style.NEUTRAL)
        trace = _bars(kind, chosen, colour)
        trace["customdata"] = [bar.train and ranks.get(bar.train) for _, bar in chosen]
        trace["agents"] = [[agents[shift] for shift in bar.shifts] for _, bar in chosen]
        traces.append(trace)
    traces.append(_gauges(bars))
    teams = [(row + 0.39, bar[:2]) for row, bar in bars if bar.team]
    traces.append(_spans(tr("several agents"), teams, width=0.1, marker={"color": style.LIMIT}))
    traces.append(_closures(chart.closed, closed, 1))
    faults = _bars(chart.fault, [placed for placed in bars if placed[1].fault], style.TROUBLE)
    outline = {"color": "rgba(0,0,0,0)", "line": {"color": style.TROUBLE, "width": 2}}
    traces.append(faults | {"marker": outline, "hoverinfo": "skip", "text": None})
    names = [plain(style.shortened(lane.label)) for lane in chart.lanes]
    rows = {
        "tickvals": list(range(len(names))),
        "ticktext": names,
        "range": [len(names) - 0.5, -0.5],
        "fixedrange": True,
        "automargin": True,
        "ticklabelstandoff": 5,
        "showgrid": False,
        "zeroline": False,
    }
    height = 100 + len(names) * (72 if by == "machine" else 19)
    frame = layout(height, span, yaxis=rows)
    # The page fits labels to the plot's width, so it must know the margin.
    longest = max((len(style.shortened(lane.label)) for lane in chart.lanes), default=0)
    frame["margin"]["l"] = max(frame["margin"]["l"], 20 + 7 * longest)
    return {
        "data": [trace for trace in traces if trace["x"]],
        "layout": frame,
        "rows": [{"range": [*map(stamp, lane.span)]} for lane in chart.lanes if by == "shift"],
    }


def occupancy_figure(plan: Plan, span: Span) -> Figure:
    traces: list[Trace] = []
    scales, titles = {}, []
    bands = usage_charts.bands(plan, *span)
    # The heights below are those of three bands; more make the chart taller in proportion.
    share = 3 / len(bands)
    for rank, band in enumerate(bands):
        suffix = str(rank + 1) if rank else ""
        top = 1 - rank / len(bands) - 0.05 * share
        highest = band.top * 1.05
        for trace in _band_traces(band, highest):
            first = all(other["name"] != trace["name"] for other in traces)
            traces.append(trace | {"yaxis": f"y{suffix}", "legendgroup": trace["name"]})
            traces[-1]["showlegend"] = first
        scale = {"range": [0, highest], "fixedrange": True, "nticks": min(6, int(highest) + 1)}
        scale |= {"ticksuffix": band.unit} if band.unit else {}
        scales[f"yaxis{suffix}"] = scale | {"domain": [max(0, top - 0.27 * share), top]}
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "yanchor": "bottom"}
        titles.append(place | {"text": plain(band.title), "showarrow": False})
    frame = layout(round(560 / share), span, annotations=titles, hovermode="x unified", **scales)
    frame["xaxis"]["anchor"] = f"y{len(bands)}"
    return {"data": traces, "layout": frame}


def _band_traces(band: usage_charts.Band, highest: float) -> list[Trace]:
    traces = []
    if closed := [(highest / 2, closure) for closure in band.closed]:
        traces.append(_closures(tr("site closed"), closed, highest))
    steps = {"x": [stamp(minute) for minute in band.minutes], "mode": "lines"}
    used = {
        "name": plain(style.shortened(band.name)),
        "y": band.used,
        "line": {"shape": "hv", "color": band.colour, "width": 1},
        "fill": "tozeroy",
        "fillcolor": band.colour,
        "hovertemplate": f"%{{y}} {band.meaning}<extra></extra>",
    }
    traces.append(steps | used)
    if band.available is not None:
        dash = "dot" if band.unit else "dash"
        available = {
            "name": band.limit,
            "y": band.available,
            "line": {"shape": "hv", "color": style.LIMIT, "width": 1.5, "dash": dash},
            "hovertemplate": f"%{{y}} {tr('available')}<extra></extra>",
        }
        traces.append(steps | available)
    return traces


def _spans(name: str, spans: Sequence[tuple[float, Span]], **look: object) -> Trace:
    """Horizontal bars from (height, span) pairs; plotly measures time in milliseconds."""
    return {
        "type": "bar",
        "orientation": "h",
        "name": plain(style.shortened(name)),
        "y": [row for row, _ in spans],
        "base": [stamp(start) for _, (start, _) in spans],
        "x": [(end - start) * 60_000 for _, (start, end) in spans],
        "hoverinfo": "skip",
        **look,
    }


def _closures(name: str, spans: Sequence[tuple[float, Span]], width: float) -> Trace:
    hatch = {"shape": "/", "fgcolor": style.CLOSED, "size": 7, "solidity": 0.15}
    marker = {"pattern": hatch | {"bgcolor": "rgba(200,200,200,0.3)"}}
    return _spans(name, spans, width=width, marker=marker)


def _gauges(bars: Sequence[tuple[int, Bar]]) -> Trace:
    """Each bar of the mixing track is filled from its foot, as far as that is full."""
    filled = [(row + 0.44, 0.88 * bar.share, bar[:2]) for row, bar in bars if bar.share]
    return _spans(
        gauge_name(),
        [(foot - height / 2, span) for foot, height, span in filled],
        width=[height for _, height, _ in filled],
        marker={"color": GAUGE_COLOUR, "line": {"width": 0}},
    )


def _bars(name: str, bars: Sequence[tuple[int, Bar]], colour: str) -> Trace:
    places = [(row - 0.44 + 0.88 * (bar.level + 0.5) / bar.levels, bar[:2]) for row, bar in bars]
    return _spans(
        name,
        places,
        width=[0.88 / bar.levels for _, bar in bars],
        marker={"color": colour},
        text=[plain(bar.name) for _, bar in bars],
        runs=[bar.run for _, bar in bars],
        textfont={"color": style.ink_on(colour)},
        hoverinfo="text",
        hovertext=[
            f"<b>{plain(train_label(bar.train) if bar.train else bar.kind)}</b><br>"
            f"{plain(bar.detail)}<br>{period_words(*(bar.whole or bar[:2]))}"
            for _, bar in bars
        ],
    )


# What the page shows of a train, or of an agent, that is followed.


def agents(plan: Plan, shifts: list[Agenda]) -> list[dict[str, Any]]:
    """For each shift: its name, its hours and the place in `followed` of each step's train."""
    ranks = _ranks(plan)
    # A dated shift may lie far from the charts, but its strip must still be found.
    drawn = drawn_span(plan) if plan.yard.repeats else None
    return [
        {
            "name": f"{agenda.agent} {agenda.when}",
            "label": shift_label(agenda.shift),
            "hours": [
                [stamp(minute + lag) for minute in agenda.hours]
                for lag in repeats(plan, agenda.hours, *(drawn or agenda.hours))
            ],
            "range": [stamp(agenda.hours[0] - 30), stamp(agenda.hours[1] + 30)],
            "trains": [step.activity and ranks.get(step.activity.train) for step in agenda.steps],
        }
        for agenda in shifts
    ]


def journeys(plan: Plan, agents: Mapping[Shift, int]) -> list[dict[str, Any]]:
    """For each of `followed`: its tasks, its stays and its connections, as rows of text."""
    yard, trains, ranks = plan.yard, followed(plan), _ranks(plan)
    spans = {train.id: [train.minute, train.last_minute] for train in trains}
    found = {train.id: _heading(plan, train) for train in trains}
    _add_pull_backs(plan, found)
    for activity in sorted(plan.all_activities, key=lambda activity: activity.task.order):
        if activity.train in found:
            held = units_held(plan, activity)
            name = activity.task.name + (f" ({held})" if held else "")
            when = period_words(activity.start, activity.end)
            if activity.implied:
                when = tr("{when} (not listed; fitted in)", when=when)
            who = [agents[shift] for shift in activity.shifts] or crew(plan, activity)
            found[activity.train]["tasks"].append([name, activity.task.site, when, who])
            spans[activity.train] += [activity.start, activity.end]
    for stay, cut in sorted(stay_pieces(plan).items(), key=lambda entry: entry[0].start):
        tracks = dict.fromkeys(track_name(yard.site(stay.site), piece.track) for piece in cut)
        found[stay.train]["stays"].append([" / ".join(tracks), period_words(stay.start, stay.end)])
    for arrival, departure, missed, wagons, comes, weeks in usage_charts.flows(plan):
        link = {"wagons": missed_count(wagons) if missed else str(wagons), "missed": missed}
        if departure is None:
            assert arrival
            found[arrival]["links"].append(link | {"name": tr("stay in the yard"), "wait": ""})
            continue
        leaves = yard.times[departure] + weeks * WEEK
        link["wait"] = _hours(leaves - comes)
        source = {"train": ranks[arrival]} if arrival else {"name": tr("stock")}
        found[departure]["links"].append(link | source | {"time": stamp(comes - weeks * WEEK)})
        spans[departure].append(comes - weeks * WEEK)
        if arrival:
            found[arrival]["links"].append(
                link | {"train": ranks[departure], "time": stamp(leaves)}
            )
            spans[arrival].append(leaves)
    drawn = drawn_span(plan)
    for train, minutes_seen in spans.items():
        start, end = min(minutes_seen) - 60, max(minutes_seen) + 60
        if yard.week and (start < drawn[0] or end > drawn[1]):
            start, end = yard.week
        found[train]["range"] = [stamp(start), stamp(end)]
    return list(found.values())


def _add_pull_backs(plan: Plan, found: dict[TrainId, dict[str, Any]]) -> None:
    """Tell each pull-back of the trains that it feeds, and those and its arrivals of it."""
    ranks = _ranks(plan)
    for pull_back, rows in riders(plan).items():
        if pull_back not in found:
            continue
        own = found[pull_back]
        own["notes"].append(pull_back_words(rows))
        delivered: dict[TrainId, list[Wagon]] = {}
        for wagon in (row.wagon for row in rows if row.is_delivered):
            for train in filter(None, (wagon.arrival, wagon.departure)):
                delivered.setdefault(train, []).append(wagon)
        for train, wagons in delivered.items():
            words = {"pull_back": train_label(pull_back), "wagons": size_words(wagons)}
            note = tr("By the mixing track and pull-back {pull_back}: {wagons}", **words)
            found[train]["notes"].append(note)
            found[train].setdefault("related", []).append(ranks[pull_back])
            own.setdefault("related", []).append(ranks[train])
            if train.direction != ARR:
                count = str(sum(wagon.count for wagon in wagons))
                link = {"train": ranks[train], "wagons": count, "missed": False, "wait": ""}
                own["links"].append(link)


def _heading(plan: Plan, train: Train) -> dict[str, Any]:
    is_pull_back = train.id.direction == REP
    notes = () if is_pull_back else (load(plan.served_yard, train.id), destinations(train))
    if is_pull_back:
        event = f"{tr('pull-back')}, {due(train)}"
    elif train.leaves:
        event = tr("stops {period}", period=period_words(train.minute, train.last_minute))
    elif train.id.direction == ARR:
        event = tr("arrives {when}", when=time_words(train.minute))
    else:
        event = tr("leaves {when}", when=time_words(train.minute))
    return {
        "name": train_label(train.id),
        "event": event,
        "notes": list(filter(None, (*notes, block_order(train)))),
        "time": stamp(train.minute),
        "arrival": train.id.direction in (ARR, REP),
        "tasks": [],
        "stays": [],
        "links": [],
    }


def missed_count(wagons: int) -> str:
    return tr_count("{n} missed", "{n} missed", wagons)


def _hours(wait: int) -> str:
    hours, minutes = divmod(abs(wait), 60)
    sign = "-" if wait < 0 else ""
    return f"{sign}{hours} h {minutes:02d}"


# Where wagons go: a line for each connection, and totals between train numbers.


_MOST_WIDTHS = 6
# Below the departures, where no connection crosses them.
_THROUGH_HEIGHT = -0.15


def connections_figure(plan: Plan, span: Span) -> Figure:
    """A line for each connection, from the arrival's time to the departure's."""
    yard = plan.yard
    lines: dict[tuple[bool, int], list[Stamp | None]] = {}
    carried: Counter[TrainId | None] = Counter()
    staying: Counter[TrainId] = Counter()
    # With groups, each width of line stands for several wagons more than the last.
    step = ceil(max((wagon.count for wagon in yard.wagons), default=1) / _MOST_WIDTHS)
    stock: Counter[int] = Counter()
    lags = {0}
    for arrival, departure, missed, wagons, comes, weeks in usage_charts.flows(plan):
        if departure is None:
            assert arrival
            staying[arrival] += wagons
            continue
        kind = (True, 2) if missed else (False, min(ceil(wagons / step), _MOST_WIDTHS))
        leaves = yard.times[departure] + weeks * WEEK
        for lag in repeats(plan, (min(comes, leaves) - 1, max(comes, leaves) + 1), *span):
            lines.setdefault(kind, []).extend([stamp(comes + lag), stamp(leaves + lag), None])
            lags |= {lag, lag + weeks * WEEK}
        if not missed:
            carried.update({arrival: wagons, departure: wagons})
            if arrival is None:
                stock[comes] += wagons
    traces: list[Trace] = [
        _lines(ends, tr("missed"), color=style.TROUBLE, width=width, dash="dot")
        if missed
        else _lines(ends, _width_name(width, step), width=width * 0.8)
        for (missed, width), ends in sorted(lines.items())
    ]
    # The page draws a followed train's lines again after each of these lags.
    followed = {"uid": "followed", "lags": [lag * 60_000 for lag in sorted(lags)]}
    traces.append(_lines([], tr("followed"), color=style.RESULT, width=3) | followed)
    traces += [*_stock_markers(stock), *_markers(plan, span, carried, staying)]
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
    plan: Plan, span: Span, carried: Counter[TrainId | None], staying: Counter[TrainId]
) -> list[Trace]:
    """A mark for each run of a train, and a ring round those whose wagons stay."""
    yard = plan.yard
    ranks = {train.id: rank for rank, train in enumerate(yard.trains)}
    traces, ringed = [], []
    for name, trains, height, colour in (
        (tr("arrival"), yard.arrivals, 1, style.RECEPTION),
        (tr("departure"), yard.departures, 0, style.DEPARTURE),
        (tr("through train"), yard.through_trains, _THROUGH_HEIGHT, style.THROUGH),
    ):
        minutes, owners, texts = [], [], []
        for train in trains:
            text = f"<b>{plain(train_label(train.id))}</b><br>"
            if train.leaves:
                text += period_words(train.minute, train.last_minute)
            else:
                wagons = wagon_count(carried[train.id] + staying[train.id])
                text += f"{time_words(train.minute)}<br>{wagons}"
                text += f", {staying_count(staying[train.id])}" if train.id in staying else ""
            # A train at either end of the span is in it.
            for lag in repeats(plan, (train.minute - 1, train.minute + 1), *span):
                minutes.append(train.minute + lag)
                owners.append(ranks[train.id])
                texts.append(text)
                if train.id in staying:
                    ringed.append(train.minute + lag)
        trace = _points(name, minutes, height, color=colour)
        traces.append(trace | {"customdata": owners, "hovertext": texts})
    ring = {"symbol": "circle-open", "size": 17, "color": style.INK}
    traces.append(_points(tr("brings wagons that stay"), ringed, 1, **ring) | {"hoverinfo": "skip"})
    return [trace for trace in traces if trace["x"]]


def _stock_markers(stock: Counter[int]) -> list[Trace]:
    """They are larger, and lie beneath, so that a train at the same time shows too."""
    marks = _points(tr("stock"), list(stock), 1, symbol="square", size=15, color=style.FORMATION)
    texts = [
        f"<b>{tr('stock')}</b><br>{time_words(minute)}<br>{wagon_count(wagons)}"
        for minute, wagons in stock.items()
    ]
    return [marks | {"hovertext": texts}] if stock else []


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
    for arrival, departure, missed, wagons, *_ in usage_charts.flows(plan):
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


def _lines(ends: list[Stamp | None], name: str, **line: object) -> Trace:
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
