"""Shifts as iCalendar (RFC 5545). Times are floating: the yard's clock has no time zone."""

from collections.abc import Hashable, Iterable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from uuid import NAMESPACE_OID, uuid5

from icalendar import Calendar, Event

from humpyard.clock import to_datetime
from humpyard.presentation.agenda import Agenda, Lines, PaperLine, agendas
from humpyard.presentation.language import tr
from humpyard.views.papers.pages import Revision
from humpyard.views.papers.people import day_off, diaries
from humpyard.yard.plan import Plan

# A sequence is a signed 32-bit integer, so seconds from here last until 2088.
_FIRST_SEQUENCE = datetime(2020, 1, 1, tzinfo=UTC)


class _Entry(NamedTuple):
    """``key`` stays the same from one plan to the next, so that a calendar can replace the entry.

    A day off has dates, and not times, for its ``start`` and ``end``.
    """

    key: str
    start: date
    end: date
    summary: str
    places: str = ""
    steps: tuple[str, ...] = ()
    is_withdrawn: bool = False


def shift_calendar(
    plan: Plan, since: Plan | None, found: Sequence[Revision], warning: str
) -> bytes:
    """An event for each shift."""
    entries: dict[Hashable, _Entry] = {}
    if since:
        lines = Lines(since)
        entries |= {one.shift: _withdrawn(_shift(lines, one)) for one in agendas(since)}
    lines = Lines(plan)
    entries |= {agenda.shift: _shift(lines, agenda) for agenda in agendas(plan)}
    return _calendar(plan, [entries[revision.page.subject] for revision in found], warning)


def personal_calendars(
    plan: Plan, since: Plan | None, people: Iterable[str], day: date | None, warning: str
) -> dict[str, bytes]:
    """By person, an event for each shift and day off, or for those that differ from ``since``."""
    new, old = _diary_entries(plan, day), _diary_entries(since, day) if since else {}
    calendars = {}
    for person in people:
        now, before = new.get(person, []), old.get(person, [])
        kept = {entry.key for entry in now}
        entries = [entry for entry in now if entry not in before]
        entries += [_withdrawn(entry) for entry in before if entry.key not in kept]
        calendars[person] = _calendar(plan, entries, warning)
    return calendars


def _diary_entries(plan: Plan, only_day: date | None) -> dict[str, list[_Entry]]:
    """An entry is known by its person and day, so a shift can replace a day off."""
    lines = Lines(plan)
    found: dict[str, list[_Entry]] = {}
    for person, diary in diaries(plan).items():
        for day, shifts in diary.items():
            if only_day not in (None, day):
                continue
            summary = f"{person}, {day_off(plan, person, day)}"
            entries = [_shift(lines, agenda) for agenda in shifts]
            entries = entries or [_Entry("", day, day + timedelta(days=1), summary)]
            for rank, entry in enumerate(entries):
                found.setdefault(person, []).append(entry._replace(key=f"{person} {day} {rank}"))
    return found


def _shift(lines: Lines, agenda: Agenda) -> _Entry:
    label = agenda.shift.label
    return _Entry(
        label,
        to_datetime(agenda.hours[0]),
        to_datetime(agenda.hours[1]),
        f"{agenda.person}, {label}" if agenda.person else label,
        ", ".join(dict.fromkeys(step.place for step in agenda.steps if step.activity)),
        tuple(_sentence(lines.of(step, agenda.shift)) for step in agenda.steps),
    )


def _withdrawn(entry: _Entry) -> _Entry:
    steps = (tr("This shift is withdrawn."),) if entry.steps else ()
    return entry._replace(steps=steps, is_withdrawn=True)


def _calendar(plan: Plan, entries: Iterable[_Entry], warning: str) -> bytes:
    written = datetime.now(UTC)
    # A calendar keeps the event with the highest sequence. A plan that is solved afresh knows
    # nothing of those before it, so only the clock can put them in order.
    sequence = max(0, (written - _FIRST_SEQUENCE) // timedelta(seconds=1))
    sites = sorted(site.name for site in plan.yard.sites)
    status = "TENTATIVE" if warning else "CONFIRMED"
    calendar = Calendar()
    calendar.add("prodid", "-//humpyard//shifts//EN")
    calendar.add("version", "2.0")
    for entry in entries:
        event = Event()
        event.add("uid", uuid5(NAMESPACE_OID, repr((sites, entry.key))).hex)
        event.add("sequence", sequence)
        event.add("dtstamp", written)
        event.add("last-modified", written)
        event.add("dtstart", entry.start)
        event.add("dtend", entry.end)
        event.add("summary", entry.summary)
        event.add("location", entry.places)
        event.add("description", "\n".join(filter(None, (warning, *entry.steps))))
        event.add("status", "CANCELLED" if entry.is_withdrawn else status)
        # A day off does not make its owner look busy.
        event.add("transp", "OPAQUE" if entry.steps else "TRANSPARENT")
        calendar.add_component(event)
    return bytes(calendar.to_ical())


def _sentence(line: PaperLine) -> str:
    parts = (
        f"{line.hours} {line.task}",
        line.train and tr("train {train} ({due})", train=line.train, due=line.due),
        line.site,
        line.track and tr("track {track}", track=line.track),
        line.who and tr("with {others}", others=line.who),
    )
    return ", ".join(filter(None, parts))
