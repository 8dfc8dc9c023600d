"""The figures that a yard is judged on, counted from anyone's plan."""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Literal, NamedTuple

from humpyard.clock import DAY, HOUR, WEEK, Span, day_of
from humpyard.errors import InputError
from humpyard.intervals import folded, pieces, profile
from humpyard.results import html_summary, html_table
from humpyard.yard.parts import ARR, DEP, HUMP, REP, Machine, Roster, Site, TrainId, periods_out
from humpyard.yard.plan import Plan
from humpyard.yard.words import hours_and_minutes
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    from humpyard.yard.plan import Plan


# How close anyone's plan runs to its trains' times, counted from the plan alone.


BUFFER = 15
"""Minutes under which a margin is tight, unless the user says otherwise."""
STALE_AFTER = DAY
"""Minutes. A departure whose last task ends longer than this before it leaves is stale."""

LONG_WAIT = 2 * HOUR
"""Minutes. An arrival that stands longer than this before its first task is counted."""

MarginKind = Literal["arrival", "connection", "departure"]


class Margin(NamedTuple):
    """The minutes that a train has to spare at one of three points.

    An ``arrival`` has those before its hump, beyond what its earlier tasks take. A ``connection``
    has those from the end of a departure's last delivery to its first task. A ``departure`` has
    those from its last task until it leaves.
    """

    kind: MarginKind
    train: TrainId
    minutes: int

    def is_tight(self, buffer: int) -> bool:
        return self.minutes < buffer

    @property
    def is_stale(self) -> bool:
        return self.kind == "departure" and self.minutes > STALE_AFTER


def require_buffer(buffer: int) -> None:
    if isinstance(buffer, bool) or not isinstance(buffer, int) or not 0 <= buffer <= DAY:
        raise InputError(f"the buffer must be whole minutes from 0 to {DAY}, not {buffer!r}")


def find_margins(plan: "Plan") -> Iterator[Margin]:
    """Every margin for which the plan has the tasks, with the connections that it makes."""
    yard = plan.served_yard
    work = {(activity.train, activity.task): activity for activity in plan.all_activities}
    humping, departing = yard.machine_task(HUMP), yard.tasks_of(DEP)
    before_hump = [task for task in yard.tasks_of(ARR) if task.order < humping.order]
    for train in (arrival.id for arrival in yard.arrivals):
        if hump := work.get((train, humping)):
            ready = yard.times[train] + sum(yard.minutes_of(train, task) for task in before_hump)
            yield Margin("arrival", train, hump.start - ready)
    for train in (departure.id for departure in yard.departures):
        ends = [delivery.end for delivery in plan.deliveries[train] if delivery.by]
        if ends and (first := work.get((train, departing[0]))):
            yield Margin("connection", train, first.start - max(ends))
        if last := work.get((train, departing[-1])):
            yield Margin("departure", train, yard.times[train] - last.end)


# How much of each machine, site and roster a plan takes, out of what the yard has.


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
        if self.kind == "machine":
            return f"machine {self.name}"
        return f"{self.kind} of {self.name}"


def find_usage(plan: Plan) -> Iterator[Usage]:
    """The machines, the sites and, if the plan has shifts, the rosters."""
    yard, period = plan.yard, _period(plan)
    yield from (_of_machine(plan, machine, period) for machine in yard.machines)
    yield from (_of_site(plan, site, period) for site in yard.sites)
    if plan.by_shift:
        yield from (_of_roster(plan, roster, period) for roster in yard.rosters)


def machine_closures(yard: Yard, machine: Machine, since: int, until: int) -> list[Span]:
    """A machine that works on a single site closes with it, unless it can still pull back."""
    closed = yard.machine_closed(machine.name, since, until)
    tasks = [task for task in yard.tasks if machine.name in task.machines]
    of_pull_backs = {task.site for task in tasks if task.direction == REP}
    sites = {task.site for task in tasks if task.direction != REP} or of_pull_backs
    if len(sites) != 1:
        return closed
    idle = yard.site_closed(min(sites), since, until)
    if yard.pull_back_windows:
        for site in of_pull_backs - sites:
            idle = _in_both(idle, yard.site_closed(site, since, until))
    return closed + idle


def _in_both(spans: list[Span], others: list[Span]) -> list[Span]:
    shared = [(max(one[0], other[0]), min(one[1], other[1])) for one in spans for other in others]
    return [(start, end) for start, end in shared if start < end]


def _period(plan: Plan) -> Span:
    """From the first train, task or stay to the last; or else the standard week."""
    if plan.yard.week:
        return plan.yard.week
    spans = [(train.minute, train.last_minute) for train in plan.yard.trains]
    spans += [(activity.start, activity.end) for activity in plan.all_activities]
    spans += [(stay.start, stay.end) for stay in plan.stays]
    return min(start for start, _ in spans), max(end for _, end in spans)


def _of_machine(plan: Plan, machine: Machine, period: Span) -> Usage:
    """It is busy during its recovery too."""
    closed = machine_closures(plan.yard, machine, *period)
    work = [activity for activity in plan.all_activities if machine.name in activity.task.machines]
    turns = [(activity.start, activity.end + machine.recovery) for activity in work]
    busy = [(start, end, 1) for start, end in folded(turns, plan.yard.week)]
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
    """Each shift that it could start counts for its longest cycle, less the break, or its cap."""
    shifts = {shift: work for shift, work in plan.by_shift.items() if shift.roster == roster.name}
    days = {day_of(day * DAY) for day in range(period[0] // DAY, (period[1] - 1) // DAY + 1)}
    days |= {shift.day for shift in shifts}
    hours = [cycle.span(day_of(period[0])) for cycle in roster.cycles]
    longest = max(end - start for start, end in hours) - roster.break_minutes
    longest = min(longest, roster.max_work or longest)
    available = longest * sum(plan.yard.agents_on(roster, day) for day in days)
    used = sum(activity.duration for work in shifts.values() for activity in work)
    return Usage("agents", roster.name, used, available)


def _minutes(loads: Iterable[tuple[int, int, int]], period: Span) -> int:
    """The area under the sum of ``(start, end, amount)`` loads, where it is above 0."""
    return sum(
        max(0, level) * max(0, min(end, period[1]) - max(start, period[0]))
        for (start, level), (end, _) in pairwise(profile(loads))
    )


# What stands on the mixing track.


class MixingLevel(NamedTuple):
    """A time in which the mixing track holds so many wagons, of so many centimetres in all."""

    start: int
    end: int
    wagons: int
    length: int


def mixing_levels(plan: Plan) -> list[MixingLevel]:
    """In order, without the times when it is empty. A standard week's are from Monday to Sunday."""
    lengths = dict(plan.mixing_load)
    counts = profile(
        (start, end, stay.wagon.count)
        for stay in plan.mixing_stays
        for start, end in pieces((stay.start, stay.end), plan.yard.week)
        if start < end
    )
    return [
        MixingLevel(start, end, wagons, lengths[start])
        for (start, wagons), (end, _) in pairwise(counts)
        if wagons
    ]


# The figures that a yard is judged on, for anyone's plan.


@dataclass(frozen=True)
class Figures:
    """What a plan is judged on, beside its peak and its shifts. A group counts for all its wagons.

    Attributes
    ----------
    buffer : int
        The minutes under which a margin is tight.
    tight_margins : int
        How many are.
    stale_departures : int
        The departures whose last task ends more than 24 hours before they leave.
    mean_dwell : float or None
        Minutes from arrival to departure, over the wagons that both arrive and leave, if any do.
    connections, connections_made : int
        The wagons that are booked on a departure, and those of them that leave on it.
    usage : tuple of Usage
        Each machine, site and, if the plan has shifts, roster.
    shift_use : float or None
        The share of the shifts' minutes that is spent on tasks, if there are shifts.
    site_changes : int or None
        How often an agent's next task is on another site, if there are shifts.
    binding : Usage or None
        The formation site, if the run proved that no plan does without one of its tracks.
    long_waits : int or None
        The arrivals that wait over two hours for their first task, if the plan lists that task.
        The minutes in which the site is closed count too.
    longest_wait : int or None
        The minutes of the longest wait of any arrival for its first task.
    early_shifts : int or None
        The shifts that start before the first train's day, if there are shifts.
    pull_backs : int or None
        How many the plan makes, if the yard has windows for them.
    mixing_wagons : int or None
        The most wagons on the mixing track at once, in such a yard.
    mixing_metres : float or None
        The most metres of it that they take at once.
    """

    buffer: int
    tight_margins: int
    stale_departures: int
    mean_dwell: float | None
    connections: int
    connections_made: int
    usage: tuple[Usage, ...]
    shift_use: float | None
    site_changes: int | None
    binding: Usage | None = None
    _: KW_ONLY
    long_waits: int | None = None
    longest_wait: int | None = None
    early_shifts: int | None = None
    pull_backs: int | None = None
    mixing_wagons: int | None = None
    mixing_metres: float | None = None

    @property
    def bottleneck(self) -> Usage | None:
        """The busiest on average, unless nothing is used. It need not bind: see ``binding``."""
        busiest = max(self.usage, key=lambda usage: usage.share)
        return busiest if busiest.share else None

    def to_dict(self) -> dict[str, object]:
        """The figures, as ``--json`` prints them."""
        mixing = {
            "pull_backs": self.pull_backs,
            "mixing_wagons": self.mixing_wagons,
            "mixing_metres": self.mixing_metres,
        }
        return {
            "buffer": self.buffer,
            "tight_margins": self.tight_margins,
            "stale_departures": self.stale_departures,
            "mean_dwell": None if self.mean_dwell is None else round(self.mean_dwell, 1),
            "connections": self.connections,
            "connections_made": self.connections_made,
            "long_waits": self.long_waits,
            "longest_wait": self.longest_wait,
            "early_shifts": self.early_shifts,
            "shift_use": None if self.shift_use is None else round(self.shift_use, 4),
            "site_changes": self.site_changes,
            **({} if self.pull_backs is None else mixing),
            "bottleneck": self.bottleneck.label if self.bottleneck else None,
            "binding": self.binding.label if self.binding else None,
            "usage": [{**usage._asdict(), "share": round(usage.share, 4)} for usage in self.usage],
        }

    def __str__(self) -> str:
        margins = [f"Stale departures: {self.stale_departures}"]
        if self.buffer:
            margins.append(f"margins under {self.buffer} minutes: {self.tight_margins}")
        wagons = [f"Connections made: {self.connections_made} of {self.connections}"]
        if self.mean_dwell is not None:
            wagons.append(f"mean wagon dwell: {self.mean_dwell / 60:.1f} hours")
        lines = [margins, wagons]
        if self.pull_backs is not None:
            most = f"most wagons on the mixing track: {self.mixing_wagons}"
            length = f" ({self.mixing_metres:g} m)" if self.mixing_metres else ""
            lines.append([f"Pull-backs: {self.pull_backs}", most + length])
        if self.longest_wait is not None:
            waits = f"Arrivals that wait over two hours for their first task: {self.long_waits}"
            lines.append([waits, f"longest wait: {hours_and_minutes(self.longest_wait)}"])
        if self.shift_use is not None:
            changes = f"changes of site: {self.site_changes}"
            lines.append([f"Shifts at work: {self.shift_use:.0%}", changes])
        if self.early_shifts:
            lines.append([f"Shifts that start before the first train's day: {self.early_shifts}"])
        if busiest := self.bottleneck:
            lines.append([f"Busiest: {busiest.label}, {busiest.share:.0%} in use"])
        if self.binding:
            lines.append([f"Bottleneck: {self.binding.label}, all of which every plan needs"])
        return "\n".join("; ".join(line) for line in lines)

    def _repr_html_(self) -> str:
        import pandas as pd

        figures = self.to_dict()
        del figures["usage"]
        # In JSON the key "bottleneck" is the busiest, but a reader is told that only of what binds.
        figures["busiest"] = figures.pop("bottleneck")
        figures["bottleneck"] = figures.pop("binding")
        rows = [(usage.label, f"{usage.share:.0%}") for usage in self.usage]
        return html_summary(figures, "Figures") + html_table(
            pd.DataFrame(rows, columns=["resource", "in use"])
        )


def count_figures(plan: Plan, buffer: int | None = None) -> Figures:
    """The plan need not be valid. By default the buffer is that of the run that made it, or 15."""
    if buffer is None:
        buffer = BUFFER if plan.proof is None or plan.proof.buffer is None else plan.proof.buffer
    require_buffer(buffer)
    margins = list(find_margins(plan))
    booked = [wagon for wagon in plan.yard.wagons if wagon.booked]
    missed = {missed.wagon for missed in plan.missed}
    steps = (pair for work in plan.by_shift.values() for pair in pairwise(work))
    site_changes = sum(activity.task.site != following.task.site for activity, following in steps)
    usage = tuple(find_usage(plan))
    waits = _waits(plan)
    early_shifts = sum(shift.day < day_of(plan.yard.opening) for shift in plan.by_shift)
    figures = Figures(
        buffer=buffer,
        tight_margins=sum(margin.is_tight(buffer) for margin in margins),
        stale_departures=sum(margin.is_stale for margin in margins),
        mean_dwell=_mean_dwell(plan),
        connections=sum(wagon.count for wagon in booked),
        connections_made=sum(wagon.count for wagon in booked if wagon not in missed),
        usage=usage,
        shift_use=_shift_use(plan),
        site_changes=site_changes if plan.by_shift else None,
        binding=_binding(plan, usage),
        long_waits=sum(wait > LONG_WAIT for wait in waits) if waits else None,
        longest_wait=max(waits, default=None),
        early_shifts=early_shifts if plan.by_shift and not plan.yard.repeats else None,
    )
    if not plan.yard.pull_back_windows:
        return figures
    levels = mixing_levels(plan)
    return replace(
        figures,
        pull_backs=len(plan.pull_backs),
        mixing_wagons=max((level.wagons for level in levels), default=0),
        mixing_metres=max((level.length for level in levels), default=0) / 100,
    )


def _waits(plan: Plan) -> list[int]:
    """The minutes from each arrival to its first task. One that is only implied tells nothing."""
    first, times = plan.yard.tasks_of(ARR)[0], plan.yard.times
    return [
        a.start - times[a.train] for a in plan.activities if a.task == first and a.train in times
    ]


def _binding(plan: Plan, usage: tuple[Usage, ...]) -> Usage | None:
    """A share of the minutes proves nothing, and nor does a site that this one plan fills.

    With crews, the bound on the peak may hold only of the plans with the fewest shifts. With
    pull-backs the peak is not made least, and more re-humping may spare a track.
    """
    site = plan.yard.formation
    if plan.milestone != 2 or plan.proof is None or plan.yard.pull_back_windows:
        return None
    if not plan.proof.peak_bound == plan.peak == site.tracks:
        return None
    return next(use for use in usage if (use.kind, use.name) == ("tracks", site.name))


def _mean_dwell(plan: Plan) -> float | None:
    """Stock is left out, since nobody knows how long it has been in the yard."""
    times, minutes, wagons = plan.yard.times, 0, 0
    for wagon in plan.served_yard.wagons:
        if wagon.arrival and wagon.departure:
            leaves = times[wagon.departure] + wagon.weeks_later * WEEK
            minutes += wagon.count * (leaves - times[wagon.arrival])
            wagons += wagon.count
    return minutes / wagons if wagons else None


def _shift_use(plan: Plan) -> float | None:
    """A shift whose work fits no cycle counts for the time that its work spans."""
    worked = on_duty = 0
    for shift, work in plan.by_shift.items():
        start, end = plan.shift_hours(shift) or (
            work[0].start,
            max(activity.end for activity in work),
        )
        worked += sum(activity.duration for activity in work)
        on_duty += end - start
    return worked / on_duty if on_duty else None
