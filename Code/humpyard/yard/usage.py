"""How much of each machine, site and roster a plan takes, out of what the yard has."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from humpyard.yard.clock import DAY, Span, day_of
from humpyard.yard.outages import periods_out
from humpyard.yard.parts import Machine, Roster, Site
from humpyard.yard.plan import Plan
from humpyard.yard.stays import profile
from humpyard.yard.yard import Yard


class Usage(NamedTuple):
    """A machine's units, a site's tracks or a roster's agents, over the plan's period.

    Attributes
    ----------
    kind : {"machine", "tracks", "agents"}
        Whether it is a machine, a site or a roster.
    name : str
        Its name in the yard.
    used, available : int
        Minutes, summed over its units, tracks or agents.
    """

    kind: Literal["machine", "tracks", "agents"]
    name: str
    used: int
    available: int

    @property
    def share(self) -> float:
        """The minutes used over those available, or 0 if none is."""
        return self.used / self.available if self.available else 0.0

    @property
    def label(self) -> str:
        """What it is, in words, such as ``machine DEB``."""
        return f"{self.kind}{' of' * (self.kind != 'machine')} {self.name}"


def find_usage(plan: Plan) -> Iterator[Usage]:
    """The machines, the sites and, if the plan has shifts, the rosters."""
    yard, period = plan.yard, _period(plan)
    yield from (_of_machine(plan, machine, period) for machine in yard.machines)
    yield from (_of_site(plan, site, period) for site in yard.sites)
    if plan.by_shift:
        yield from (_of_roster(plan, roster, period) for roster in yard.rosters)


def machine_closures(yard: Yard, machine: Machine, since: int, until: int) -> list[Span]:
    """A machine that works on a single site closes with it."""
    closed = yard.machine_closed(machine.name, since, until)
    sites = {task.site for task in yard.tasks if machine.name in task.machines}
    return closed + yard.site_closed(sites.pop(), since, until) if len(sites) == 1 else closed


def _period(plan: Plan) -> Span:
    """From the first train, task or stay to the last."""
    spans = [(train.minute, train.last_minute) for train in plan.yard.trains]
    spans += [(done.start, done.end) for done in plan.all_activities]
    spans += [(stay.start, stay.end) for stay in plan.stays]
    return min(start for start, _ in spans), max(end for _, end in spans)


def _of_machine(plan: Plan, machine: Machine, period: Span) -> Usage:
    """It is busy during its recovery too."""
    closed = machine_closures(plan.yard, machine, *period)
    work = [done for done in plan.all_activities if machine.name in done.task.machines]
    busy = [(done.start, done.end + machine.recovery, 1) for done in work]
    shut = [(*span, -max(machine.units, len(busy))) for span in closed]
    lost = [
        (*span, -1) for _, span in periods_out(plan.yard.disruptions.unit_outages, machine.name)
    ]
    available = _minutes([(*period, machine.units), *shut, *lost], period)
    return Usage("machine", machine.name, _minutes([*busy, *shut], period), available)


def _of_site(plan: Plan, site: Site, period: Span) -> Usage:
    """Trains may stand on a closed site, so only lost tracks are not available."""
    used = sum(stay.end - stay.start for stay in plan.stays if stay.site == site.name)
    lost = [(start, end, -tracks) for start, end, tracks in plan.yard.lost_tracks(site.name)]
    return Usage("tracks", site.name, used, _minutes([(*period, site.tracks), *lost], period))


def _of_roster(plan: Plan, roster: Roster, period: Span) -> Usage:
    """Each shift that it could start counts for its longest cycle, less the break."""
    shifts = {shift: work for shift, work in plan.by_shift.items() if shift.roster == roster.name}
    days = {day_of(day * DAY) for day in range(period[0] // DAY, (period[1] - 1) // DAY + 1)}
    days |= {shift.day for shift in shifts}
    hours = [cycle.span(day_of(period[0])) for cycle in roster.cycles]
    longest = max(end - start for start, end in hours) - roster.break_minutes
    available = longest * sum(plan.yard.agents_on(roster, day) for day in days)
    used = sum(done.duration for work in shifts.values() for done in work)
    return Usage("agents", roster.name, used, available)


def _minutes(loads: Iterable[tuple[int, int, int]], period: Span) -> int:
    """The area under the sum of ``(start, end, amount)`` loads, where it is above 0."""
    return sum(
        max(0, level) * max(0, min(end, period[1]) - max(start, period[0]))
        for (start, level), (end, _) in pairwise(profile(loads))
    )
