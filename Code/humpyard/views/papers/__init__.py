"""Choose the papers that are asked for, and write them as one file."""

from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from html import escape
from itertools import compress
from pathlib import Path
from typing import Literal
from uuid import NAMESPACE_OID, uuid5

from icalendar import Calendar, Event

from humpyard.clock import DAY, HOUR, day_of, midnight, to_datetime
from humpyard.errors import InputError, suggestion
from humpyard.io.files import FilePath, check_output, whole_file
from humpyard.views import style
from humpyard.views.agenda import Agenda, AgendaStep, Lines, PaperLine, agendas
from humpyard.views.lanes import TEAM, merged, stacked, step_bar, task_colours
from humpyard.views.markup import asset, save_page, table
from humpyard.views.tables import require_shifts
from humpyard.views.words import machine_name, origin, parse_day
from humpyard.yard.activity import Activity
from humpyard.yard.arguments import as_plan
from humpyard.yard.checker import check_as_made
from humpyard.yard.figures import machine_closures
from humpyard.yard.parts import Machine, periods_out
from humpyard.yard.plan import Plan

_CALENDAR, _PAGES = (".ics",), (".html", ".htm")


Orders = dict[tuple[date, Machine], list[Activity]]
Gaps = dict[date, list[Activity]]
"""The tasks that lack agents, by the day on which they start."""


def write_papers(
    plan: Plan,
    path: FilePath,
    by: Literal["shift", "machine"] | None = None,
    *,
    day: date | str | None = None,
    only: str | None = None,
) -> Path:
    """Write a page for each shift and for each machine's day, or the shifts as a calendar.

    If the plan breaks a rule, every page and entry says so. Tasks that lack agents are listed
    before the shifts, a day to a page.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    path : str or os.PathLike
        The file to write: ``.html`` for pages that print on A4, or ``.ics`` for iCalendar.
    by : {"shift", "machine"}, optional
        Write only the shifts' pages, or only the machines' running orders. By default, both.
    day : datetime.date or str, optional
        Keep the shifts and running orders that start on this day. Text is day first.
    only : str, optional
        Keep those of one roster, shift or machine. A shift is named as in ``crew_1_01/03/2027``,
        or without its date for that of every day.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        If there is no plan, nothing is as asked, or the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import humpyard as hy
    >>> result = hy.solve(hy.read_yard(hy.sample("tiny")))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hy.write_papers(result, f"{folder}/hump.html", only="DEB").name
    'hump.html'
    """
    plan = as_plan(plan)
    target = check_output(path, (plan.source, plan.yard.source))
    is_calendar = target.suffix.lower() in _CALENDAR
    if not is_calendar and target.suffix.lower() not in _PAGES:
        raise InputError(f"cannot write {path}: the papers' name must end in .html or .ics")
    if by not in (None, "shift", "machine"):
        raise InputError(f"papers are by shift or by machine, not {by!r}")
    if is_calendar and by == "machine":
        raise InputError(f"cannot write {path}: a calendar holds shifts; machines need .html")
    shifts, orders = _chosen(plan, "shift" if is_calendar else by, day, only)
    verdict = check_as_made(plan)
    warning = "" if verdict.valid else f"Not a valid plan. {verdict.headline}."
    if is_calendar:
        with whole_file(target) as scratch:
            scratch.write_bytes(calendar(plan, shifts, warning))
    else:
        gaps = _gaps_by_day(plan, day) if only is None and by != "machine" else {}
        save_page(_document(plan, shifts, gaps, orders, warning), target)
    return target


def _chosen(
    plan: Plan, by: str | None, day: date | str | None, only: str | None
) -> tuple[list[Agenda], Orders]:
    if by == "shift":
        require_shifts(plan)
    shifts = [] if by == "machine" else agendas(plan)
    orders = {} if by == "shift" else running_orders(plan)
    if not (shifts or orders):
        raise InputError("this plan has no tasks to print")
    if only is not None:
        known = {name for agenda in shifts for name in _names(agenda)}
        known |= {machine.name for _, machine in orders}
        if only not in known:
            kinds = {"shift": "roster or shift", None: "roster, shift or machine"}.get(by, by)
            hint = suggestion(str(only), sorted(known))
            raise InputError(f"no {kinds} named {only!r} works in this plan{hint}")
        shifts = [agenda for agenda in shifts if only in _names(agenda)]
        orders = {key: work for key, work in orders.items() if key[1].name == only}
    if day is not None:
        wanted = parse_day(day)
        days = {agenda.shift.day for agenda in shifts} | {key[0] for key in orders}
        if wanted not in days:
            raise InputError(
                f"nothing{f' of {only}' if only else ''} starts on {wanted:%d/%m/%Y}; the first "
                f"day is {min(days):%d/%m/%Y}, and the last {max(days):%d/%m/%Y}"
            )
        shifts = [agenda for agenda in shifts if agenda.shift.day == wanted]
        orders = {key: work for key, work in orders.items() if key[0] == wanted}
    return shifts, orders


def _gaps_by_day(plan: Plan, only_on: date | str | None) -> Gaps:
    gaps: Gaps = {}
    for activity in plan.unstaffed:
        day = day_of(activity.start)
        if only_on is None or day == parse_day(only_on):
            gaps.setdefault(day, []).append(activity)
    return gaps


def _names(agenda: Agenda) -> tuple[str, ...]:
    return agenda.shift.roster, agenda.agent, agenda.shift.label


def _document(plan: Plan, shifts: list[Agenda], gaps: Gaps, orders: Orders, warning: str) -> str:
    """Each page says which plan it is from, since pages are handed out singly."""
    head = f'<p class="source">{escape(origin(plan))}</p>'
    head += f'<p class="warning">{escape(warning)}</p>' if warning else ""
    sections = (
        *gap_sections(plan, gaps),
        *shift_sections(plan, shifts),
        *order_sections(plan, orders),
    )
    title = " and ".join((["shifts"] if shifts else []) + (["running orders"] if orders else []))
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<link rel="icon" href="data:,"><title>{title.capitalize()}</title>',
            f"<style>{asset('papers/shifts.css')}{asset('papers/pages.css')}</style></head><body>",
            *(f"<article>{head}{section}</article>" for section in sections),
            "</body></html>\n",
        ]
    )


# A shift as HTML: a strip of its hours over a table of its steps. The report has these too.


# More hours than these would touch on a telephone.
_MOST_TICKS = 12


def shift_sections(plan: Plan, agendas: list[Agenda]) -> Iterator[str]:
    lines, colours = Lines(plan), task_colours(plan.yard)
    for agenda in agendas:
        rows = [lines.of(step, agenda.shift) for step in agenda.steps]
        kept = slice(None if any(row.who for row in rows) else -1)
        names = ("Time", "Task", "Train", "", "Site", "Track", "With")[kept]
        yield (
            '<section class="shift">'
            f"<h3>{escape(agenda.shift.label)} <span>{agenda.when}</span></h3>"
            f"{_strip(plan, agenda, colours)}{table(names, (row[kept] for row in rows))}</section>"
        )


def gap_sections(plan: Plan, gaps: Gaps) -> Iterator[str]:
    """A page for each day, for whoever must find the hands."""
    lines = Lines(plan)
    names = ("Time", "Task", "Train", "", "Site", "Track", "Agents")
    for day, work in gaps.items():
        rows = [lines.of(AgendaStep.of_task(activity)) for activity in work]
        minutes = sum(activity.duration * plan.unstaffed[activity] for activity in work)
        yield (
            f'<section class="gaps"><h3>Tasks short of agents <span>{day:%a %d/%m/%Y}</span></h3>'
            f'<p class="warning">{minutes:,} minutes of work have nobody.</p>'
            f"{table(names, rows)}</section>"
        )


def colour_key(plan: Plan, agendas: list[Agenda]) -> str:
    """What the strips' colours mean, for where their tables are not shown."""
    bars = [step_bar(plan, step, agenda.shift) for agenda in agendas for step in agenda.steps]
    kinds = {bar.kind for bar in bars}
    key = {kind: colour for kind, colour in task_colours(plan.yard).items() if kind in kinds}
    key |= {f"{TEAM} (underlined)": style.LIMIT for bar in bars if bar.team}
    marks = (f'<span style="--key:{colour}">{escape(kind)}</span>' for kind, colour in key.items())
    return f'<p class="key">{"".join(marks)}</p>'


def _strip(plan: Plan, agenda: Agenda, colours: Mapping[str, str]) -> str:
    """Places are shares of the strip, so it fits any page or screen with no script."""
    start, end = agenda.hours

    def share(minutes: int) -> str:
        return f"{minutes / (end - start):.2%}"

    marks = []
    for bar in stacked((step_bar(plan, step, agenda.shift) for step in agenda.steps), start, end):
        left, right = max(bar.start, start), min(bar.end, end)
        colour = colours.get(bar.kind, style.NEUTRAL)
        look = f"left:{share(left - start)};width:{share(right - left)};"
        look += f"background:{colour};color:{style.ink_on(colour)}"
        if bar.levels > 1:
            look += f";top:{bar.level / bar.levels:.0%};height:{1 / bar.levels:.0%}"
        kinds = "bar" + " team" * bar.team + " fault" * bar.fault
        marks.append(f'<div class="{kinds}" style="{look}"><span>{escape(bar.text)}</span></div>')
    every = HOUR * -(-(end - start) // (HOUR * _MOST_TICKS))
    marks += [
        f'<time style="left:{share(minute - start)}">{to_datetime(minute):%H:%M}</time>'
        for minute in range(-(-start // HOUR) * HOUR, end - every // 2, every)
    ]
    return f'<div class="strip">{"".join(marks)}</div>'


# A machine's running order for each day, as HTML.


def running_orders(plan: Plan) -> Orders:
    """Each machine's tasks, by the day on which they start."""
    found: Orders = {}
    for machine in plan.yard.machines:
        for activity in plan.all_activities:
            if machine.name in activity.task.machines:
                found.setdefault((day_of(activity.start), machine), []).append(activity)
    return dict(sorted(found.items(), key=lambda order: order[0][0]))


def order_sections(plan: Plan, orders: Orders) -> Iterator[str]:
    lines = Lines(plan)
    for (day, machine), work in orders.items():
        since, until = midnight(day), midnight(day) + DAY
        steps = [
            AgendaStep(max(start, since), min(end, until), "closed")
            for start, end in merged(machine_closures(plan.yard, machine, since, until))
        ]
        steps += [
            AgendaStep(max(start, since), min(end, until), f"unit {unit} closed")
            for unit, (start, end) in periods_out(plan.yard.disruptions.unit_outages, machine.name)
            if start < until and end > since
        ]
        steps = sorted([*steps, *map(AgendaStep.of_task, work)], key=lambda step: step.start)
        rows = [
            (line.hours, line.train or line.task, line.due, line.track or line.site)
            + ((line.task, line.who) if line.train else ("", ""))
            for line in map(lines.of, steps)
        ]
        # Where every row has the same task, it is named once, and the others fit on a line.
        tasks = {row[4] for row in rows} - {""}
        kept = (True, True, True, True, len(tasks) > 1, bool(plan.by_shift))
        names = [*compress(("Time", "Train", "", "Track", "Task", "Agents"), kept)]
        notes = [f"Tasks: {len(work)}" if len(tasks) > 1 else f"{min(tasks)}: {len(work)} to do"]
        notes += [f"{machine.recovery} minutes of return after each"] if machine.recovery else []
        yield (
            f'<section class="order"><h3>{escape(machine_name(machine))} '
            f"<span>Running order, {day:%a %d/%m/%Y}</span></h3><p>{escape('; '.join(notes))}</p>"
            f"{table(names, ([*compress(row, kept)] for row in rows))}</section>"
        )


# Shifts as iCalendar (RFC 5545).


# A sequence is a signed 32-bit integer, so seconds from here last until 2088.
_FIRST_SEQUENCE = datetime(2020, 1, 1, tzinfo=UTC)


def calendar(plan: Plan, agendas: list[Agenda], warning: str) -> bytes:
    """An event for each shift. Times are floating: the yard's clock has no time zone."""
    lines, written = Lines(plan), datetime.now(UTC)
    # A calendar keeps the event with the highest sequence. A plan that is solved afresh knows
    # nothing of those before it, so only the clock can put them in order.
    sequence = max(0, (written - _FIRST_SEQUENCE) // timedelta(seconds=1))
    sites = sorted(site.name for site in plan.yard.sites)
    shifts = Calendar()
    shifts.add("prodid", "-//humpyard//shifts//EN")
    shifts.add("version", "2.0")
    for agenda in agendas:
        steps = [_sentence(lines.of(step, agenda.shift)) for step in agenda.steps]
        places = dict.fromkeys(step.place for step in agenda.steps if step.activity)
        event = Event()
        # A shift keeps its id from one plan to the next, so that a calendar can replace it.
        event.add("uid", uuid5(NAMESPACE_OID, repr((sites, agenda.shift.label))).hex)
        event.add("sequence", sequence)
        event.add("dtstamp", written)
        event.add("last-modified", written)
        event.add("dtstart", to_datetime(agenda.hours[0]))
        event.add("dtend", to_datetime(agenda.hours[1]))
        event.add("summary", agenda.shift.label)
        event.add("location", ", ".join(places))
        event.add("description", "\n".join(filter(None, (warning, *steps))))
        event.add("status", "TENTATIVE" if warning else "CONFIRMED")
        shifts.add_component(event)
    return bytes(shifts.to_ical())


def _sentence(line: PaperLine) -> str:
    parts = (
        f"{line.hours} {line.task}",
        line.train and f"train {line.train} ({line.due})",
        line.site,
        line.track and f"track {line.track}",
        line.who and f"with {line.who}",
    )
    return ", ".join(filter(None, parts))
