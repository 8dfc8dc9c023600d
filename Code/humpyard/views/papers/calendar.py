"""Shifts as iCalendar (RFC 5545)."""

from datetime import UTC, datetime, timedelta
from uuid import NAMESPACE_OID, uuid5

from icalendar import Calendar, Event

from humpyard.views.agenda import Agenda
from humpyard.views.papers.lines import Line, Lines
from humpyard.yard.clock import to_datetime
from humpyard.yard.plan import Plan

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


def _sentence(line: Line) -> str:
    parts = (
        f"{line.hours} {line.task}",
        line.train and f"train {line.train} ({line.due})",
        line.site,
        line.track and f"track {line.track}",
        line.who and f"with {line.who}",
    )
    return ", ".join(filter(None, parts))
