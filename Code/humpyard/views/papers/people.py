"""Each person's page, calendar and file name, and the rota that they need."""

import re
import unicodedata
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import count
from typing import NamedTuple
from uuid import NAMESPACE_OID, uuid5

from icalendar import Calendar, Event

from humpyard.clock import to_datetime
from humpyard.errors import InputError
from humpyard.presentation.agenda import Agenda, AgendaStep, Lines, PaperLine, agendas
from humpyard.presentation.lanes import rota_days
from humpyard.presentation.language import agent_name, localised, shift_label, tr
from humpyard.views.papers.pages import Page, Revision, step_headings
from humpyard.views.words import filled_columns
from humpyard.yard.checker import check_as_made
from humpyard.yard.parts import REP
from humpyard.yard.people import Tally, count_people, days_absent, line_of, name_of_line, tallies
from humpyard.yard.plan import Plan

# Whom a name stands for.


def is_person(plan: Plan, name: str) -> bool:
    """Whether the plan's rota has this name, or one made for it could."""
    if any(posting.person == name for posting in plan.rota):
        return True
    return any(line_of(plan.yard, roster.name, name) for roster in plan.yard.rosters)


def person_for_place(plan: Plan, place: str) -> str:
    """A place such as ``crew_2`` is the roster's second shift of each day, and nobody's week.

    It may hold a night and then the morning, so the roster's second person takes its name. Any
    other name is returned as it is, and so is a place in a plan of a single day's shifts.
    """
    shift = next((shift for shift in plan.by_shift if agent_name(shift) == place), None)
    is_one_day = len({shift.day for shift in plan.by_shift}) == 1
    if shift is None or is_one_day or is_person(plan, place):
        return place
    why = f"{place} is a different shift each day, and one person may not be able to work them all"
    if not (plan.postings or check_as_made(plan).valid):
        warnings.warn(f"{why}; no rota can be made until the plan is valid", stacklevel=4)
        return place
    try:
        person = name_of_line(plan.yard, shift.roster, shift.number)
    except IndexError:
        raise InputError(f"{why}; name one of the people of {shift.roster} instead") from None
    warnings.warn(f"{why}, so these are the shifts of {person}; see --by person", stacklevel=4)
    return person


def with_rota(plan: Plan) -> Plan:
    """The plan with its own rota, or else with one that is made now."""
    if plan.postings:
        return plan
    from humpyard.api.rota import rota

    found = rota(plan)
    name = plan.source.name if plan.source else "the plan"
    if found.plan is None:
        raise InputError("\n  ".join([f"{name} has no rota, and none was found", *found.reasons]))
    made = f"{name} has no rota, so one of {count_people(found.people or 0)} was made"
    warnings.warn(f"{made} for these papers; humpyard rota saves one in the plan", stacklevel=4)
    return found.plan


# A person's days.


def everyone(plan: Plan) -> list[Tally]:
    """The people of the rota, and those whom a dated yard lists but who have no shift."""
    found = tallies(plan)
    if not found or plan.yard.repeats:
        return found
    at_work = {tally.person for tally in found}
    idle = [person for person in plan.yard.people if person.name not in at_work]
    return found + [Tally(person.name, person.roster, None, ()) for person in idle]


def diaries(plan: Plan) -> dict[str, dict[date, list[Agenda]]]:
    """By person, the shifts that they start on each day of the plan. A day off has none."""
    days = rota_days(plan)
    found: dict[str, dict[date, list[Agenda]]] = {
        tally.person: {day: [] for day in days} for tally in everyone(plan)
    }
    for agenda in agendas(plan):
        if agenda.person:
            found[agenda.person][agenda.shift.day].append(agenda)
    return found


def day_off(plan: Plan, person: str, day: date) -> str:
    return tr("absent") if day in days_absent(plan.yard, person) else tr("day off")


def person_pages(plan: Plan) -> Iterator[Page]:
    """A row for each shift or day off, and under each shift its steps."""
    if not plan.postings:
        return
    lines, people, known = Lines(plan), everyone(plan), diaries(plan)
    headings = (tr("Day"), *step_headings(), tr("With"))
    for tally in people:
        diary, rows = known[tally.person], []
        for day, shifts in diary.items():
            name = localised(day, "%a %d/%m")
            if not shifts:
                rows.append([name, "", day_off(plan, tally.person, day)])
            for agenda in shifts:
                hours = "-".join(f"{to_datetime(minute):%H:%M}" for minute in agenda.hours)
                rows.append([name, hours, shift_label(agenda.shift)])
                rows += [["", *lines.of(step, agenda.shift)] for step in agenda.steps]
        full_rows = [row + [""] * (len(headings) - len(row)) for row in rows]
        yield Page(
            "person",
            tally.person,
            tuple(day for day, shifts in diary.items() if shifts),
            (tally.roster, tally.person),
            tally.person,
            tally.roster,
            *filled_columns(headings, full_rows),
            notes=(_totals(tally), *_next_line(plan, tally, people)),
        )


def _totals(tally: Tally) -> str:
    return tr(
        "Shifts: {shifts}; hours: {hours:g}; nights: {nights}; weekend shifts: {weekends}",
        shifts=len(tally.postings),
        hours=round(tally.minutes / 60, 2),
        nights=tally.nights,
        weekends=tally.weekends,
    )


def _next_line(plan: Plan, tally: Tally, people: Iterable[Tally]) -> list[str]:
    """Only a standard week has a grid."""
    if not (plan.yard.repeats and tally.line):
        return []
    lines = max(other.line or 0 for other in people if other.roster == tally.roster)
    following = name_of_line(plan.yard, tally.roster, tally.line % lines + 1)
    note = tr(
        "Line {line} of a rotating grid of {lines}. The next week, work the page of {following}.",
        line=tally.line,
        lines=lines,
        following=following,
    )
    return [note]


# A person's files.


# So many characters, of up to four bytes each, fit in a file's name on any system.
_LONGEST_STEM = 50
_DEVICES_OF_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt).", re.IGNORECASE)


def file_stems(people: Iterable[str]) -> dict[str, str]:
    """By person, a name that is safe for a file on any system, and is nobody else's."""
    stems: dict[str, str] = {}
    taken = set()
    for person in sorted(set(people)):
        safe = re.sub(r"[^\w -]", "_", unicodedata.normalize("NFKC", person))
        safe = safe[:_LONGEST_STEM].strip(" -")
        if not safe or _DEVICES_OF_WINDOWS.fullmatch(safe):
            safe += "_"
        stem, numbers = safe, count(2)
        while stem.casefold() in taken:
            stem = f"{safe} ({next(numbers)})"
        stems[person] = stem
        taken.add(stem.casefold())
    return stems


# Shifts as iCalendar (RFC 5545). Times are floating: the yard's clock has no time zone.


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
        tuple(_sentence(step, lines.of(step, agenda.shift)) for step in agenda.steps),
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


def _sentence(step: AgendaStep, line: PaperLine) -> str:
    subject = tr("train {train} ({due})", train=line.train, due=line.due)
    if step.activity and step.activity.train.direction == REP:
        subject = tr("pull-back {train} ({due})", train=line.train, due=line.due)
    parts = (
        f"{line.hours} {line.task}",
        line.train and subject,
        line.site,
        line.track and tr("track {track}", track=line.track),
        line.who and tr("with {others}", others=line.who),
    )
    return ", ".join(filter(None, parts))
