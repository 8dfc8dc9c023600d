"""Shifts as iCalendar (RFC 5545)."""

from collections.abc import Hashable, Sequence
from datetime import UTC, datetime, timedelta
from uuid import NAMESPACE_OID, uuid5

from icalendar import Calendar, Event

from humpyard.clock import to_datetime
from humpyard.presentation.agenda import Agenda, Lines, PaperLine, agendas
from humpyard.presentation.language import tr
from humpyard.views.papers.pages import Revision
from humpyard.yard.plan import Plan

# A sequence is a signed 32-bit integer, so seconds from here last until 2088.
_FIRST_SEQUENCE = datetime(2020, 1, 1, tzinfo=UTC)


def shift_calendar(
    plan: Plan, since: Plan | None, found: Sequence[Revision], warning: str
) -> bytes:
    """An event for each shift. Times are floating: the yard's clock has no time zone."""
    lines, written = Lines(plan), datetime.now(UTC)
    # A calendar keeps the event with the highest sequence. A plan that is solved afresh knows
    # nothing of those before it, so only the clock can put them in order.
    sequence = max(0, (written - _FIRST_SEQUENCE) // timedelta(seconds=1))
    sites = sorted(site.name for site in plan.yard.sites)
    shifts = Calendar()
    shifts.add("prodid", "-//humpyard//shifts//EN")
    shifts.add("version", "2.0")
    known: dict[Hashable, Agenda] = {one.shift: one for one in agendas(since)} if since else {}
    known |= {agenda.shift: agenda for agenda in agendas(plan)}
    for revision in found:
        agenda = known[revision.page.subject]
        if revision.state == "withdrawn":
            status, steps = "CANCELLED", [tr("This shift is withdrawn.")]
        else:
            status = "TENTATIVE" if warning else "CONFIRMED"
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
        event.add("status", status)
        shifts.add_component(event)
    return bytes(shifts.to_ical())


def _sentence(line: PaperLine) -> str:
    parts = (
        f"{line.hours} {line.task}",
        line.train and tr("train {train} ({due})", train=line.train, due=line.due),
        line.site,
        line.track and tr("track {track}", track=line.track),
        line.who and tr("with {others}", others=line.who),
    )
    return ", ".join(filter(None, parts))
