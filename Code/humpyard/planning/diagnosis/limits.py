"""The limits that a conflict may rest on. Applying one lifts it, and describing it states it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from humpyard.clock import Span, show_span
from humpyard.planning.diagnosis.feasibility import ample_agents
from humpyard.planning.diagnosis.instructions import Instructed, places_of
from humpyard.translate.features import Rules
from humpyard.translate.hours import lacks_only_the_skill, needs_a_skill
from humpyard.yard.edits import Draft, Edit, SetMixingLength, TeachTask
from humpyard.yard.parts import Closure, Track, TrainId, Walk
from humpyard.yard.words import count, listed, plural, timed
from humpyard.yard.yard import Yard


@dataclass(frozen=True)
class RosterSize(Edit):
    roster: str

    def apply(self, draft: Draft) -> None:
        ample = ample_agents(draft.before)
        draft.rosters[self.roster] = replace(draft.rosters[self.roster], agents=ample)
        draft.absences = [absence for absence in draft.absences if absence[0] != self.roster]

    def describe(self, yard: Yard) -> str:
        days = [day for roster, day in yard.disruptions.absences if roster == self.roster]
        absent = listed(f"{days.count(day)} on {day:%d/%m/%Y}" for day in sorted(set(days)))
        size = f"roster {self.roster} has {count(yard.roster(self.roster).agents, 'agent')} a day"
        return f"{size} (less {absent})" if absent else size


@dataclass(frozen=True)
class RareSkill(Edit):
    task: str

    def apply(self, draft: Draft) -> None:
        for name in self.untaught(draft.before):
            TeachTask(name, self.task).apply(draft)

    def describe(self, yard: Yard) -> str:
        rosters = self.untaught(yard)
        does = "does" if len(rosters) == 1 else "do"
        return f"{plural('roster', len(rosters))} {listed(rosters)} {does} not know {self.task!r}"

    def untaught(self, yard: Yard) -> list[str]:
        """The rosters that work on the task's site, and do not know it."""
        tasks = [task for task in yard.tasks if task.name == self.task]
        return [r.name for r in yard.rosters if any(lacks_only_the_skill(r, t) for t in tasks)]


@dataclass(frozen=True)
class TeamSize(Edit):
    task: str

    def apply(self, draft: Draft) -> None:
        for rank, task in enumerate(draft.tasks):
            if task.name == self.task:
                draft.tasks[rank] = replace(task, agents=min(task.agents, 1))

    def describe(self, yard: Yard) -> str:
        agents = max(task.agents for task in yard.tasks if task.name == self.task)
        return f"{self.task!r} needs {agents} agents"


@dataclass(frozen=True)
class RosterBreak(Edit):
    roster: str

    def apply(self, draft: Draft) -> None:
        draft.rosters[self.roster] = replace(draft.rosters[self.roster], break_minutes=0)

    def describe(self, yard: Yard) -> str:
        roster = yard.roster(self.roster)
        rests = f"roster {self.roster} rests for {count(roster.break_minutes, 'minute')}"
        if window := roster.break_window:
            return f"{rests} between minutes {window[0]} and {window[1]} of a shift"
        return rests


@dataclass(frozen=True)
class WorkCap(Edit):
    roster: str

    def apply(self, draft: Draft) -> None:
        draft.rosters[self.roster] = replace(draft.rosters[self.roster], max_work=None)

    def describe(self, yard: Yard) -> str:
        minutes = count(yard.roster(self.roster).max_work or 0, "minute")
        return f"a shift of roster {self.roster} holds at most {minutes} of tasks"


@dataclass(frozen=True)
class WalkTime(Edit):
    walk: Walk

    def apply(self, draft: Draft) -> None:
        # Without its row, a walk would take as long as the way back.
        draft.walks[draft.walks.index(self.walk)] = replace(self.walk, minutes=0)

    def describe(self, yard: Yard) -> str:
        origin, destination, minutes = self.walk.origin, self.walk.destination, self.walk.minutes
        way = f"between {origin} and {destination}"
        if yard.walk_minutes.get((destination, origin)) != minutes:
            way = f"from {origin} to {destination}"
        return f"the walk {way} takes at least {count(minutes, 'minute')}"


@dataclass(frozen=True)
class PeakCap(Edit):
    site: str
    tracks: int

    def apply(self, draft: Draft) -> None:
        draft.max_peak = None

    def describe(self, yard: Yard) -> str:
        return f"{self.site} may use only {count(self.tracks, 'track')}"


@dataclass(frozen=True)
class TrackCount(Edit):
    site: str

    def apply(self, draft: Draft) -> None:
        draft.unlimited.add(("tracks", self.site))

    def describe(self, yard: Yard) -> str:
        losses = yard.lost_tracks(self.site)
        lost = listed(f"{tracks} from {show_span(start, end)}" for start, end, tracks in losses)
        has = f"{self.site} has {count(yard.site(self.site).tracks, 'track')}"
        return f"{has} (less {lost})" if lost else has


@dataclass(frozen=True)
class TrackLengths(Edit):
    site: str

    def apply(self, draft: Draft) -> None:
        site = draft.sites[self.site]
        # The tracks keep their names only if an instruction needs one.
        is_pinned = any(name == self.site for name, _ in draft.before.pinned_tracks)
        tracks = tuple(map(Track, site.track_names)) if is_pinned else ()
        draft.sites[self.site] = replace(site, named_tracks=tracks)

    def describe(self, yard: Yard) -> str:
        lengths = Counter(track.length for track in yard.site(self.site).named_tracks)
        alike = [
            f"{tracks} of {metres:g} m" if metres else f"{tracks} of any length"
            for metres, tracks in lengths.items()
        ]
        return f"the tracks of {self.site} are {listed(alike)}"


@dataclass(frozen=True)
class MixingLength(Edit):
    def apply(self, draft: Draft) -> None:
        SetMixingLength(None).apply(draft)

    def describe(self, yard: Yard) -> str:
        return f"the mixing track takes {yard.formation.mixing_length:g} m"


@dataclass(frozen=True)
class BlockOrder(Edit):
    departure: TrainId

    def apply(self, draft: Draft) -> None:
        draft.trains[self.departure] = replace(draft.trains[self.departure], block_order=())

    def describe(self, yard: Yard) -> str:
        blocks = " then ".join(yard.by_id[self.departure].block_order)
        return f"train {timed(yard, self.departure)} wants its blocks as {blocks}"


@dataclass(frozen=True)
class MachineUnits(Edit):
    machine: str

    def apply(self, draft: Draft) -> None:
        draft.unlimited.add(("machine", self.machine))

    def describe(self, yard: Yard) -> str:
        machine = yard.machine(self.machine)
        trains = "one train" if machine.units == 1 else f"{machine.units} trains"
        takes = f"machine {self.machine} takes {trains} at a time"
        return f"{takes}, with {machine.recovery} min to return" if machine.recovery else takes


@dataclass(frozen=True)
class Validity(Edit):
    task: str

    def apply(self, draft: Draft) -> None:
        for rank, task in enumerate(draft.tasks):
            if task.name == self.task:
                draft.tasks[rank] = replace(task, validity=None)

    def describe(self, yard: Yard) -> str:
        validities = (task.validity for task in yard.tasks if task.name == self.task)
        minutes = next(validity for validity in validities if validity is not None)
        return f"{self.task!r} lapses after {count(minutes, 'minute')}"


@dataclass(frozen=True)
class Closed(Edit):
    """A dated outage, or a weekly closure, which is told by its dates ``during`` a period."""

    name: str
    when: Closure | Span
    during: Span = field(default=(0, 0), compare=False)

    def _times(self) -> str:
        spans = self.when.spans(*self.during) if isinstance(self.when, Closure) else [self.when]
        # In a standard week, one week's closure reads like another's.
        times = dict.fromkeys(f"from {show_span(*span)}" for span in spans)
        return listed(times) or f"every week, {self.when}"

    def _others(self, closures: tuple[Closure, ...]) -> tuple[Closure, ...]:
        return tuple(closure for closure in closures if closure != self.when)

    def _end_outage(self, draft: Draft, kind: str) -> None:
        outage = self.name, self.when
        draft.losses[kind] = [other for other in draft.losses[kind] if other != outage]


class SiteClosed(Closed):
    def apply(self, draft: Draft) -> None:
        site = draft.sites[self.name]
        draft.sites[self.name] = replace(site, closures=self._others(site.closures))
        self._end_outage(draft, "site_outages")

    def describe(self, yard: Yard) -> str:
        return f"site {self.name} is closed {self._times()}"


class MachineClosed(Closed):
    def apply(self, draft: Draft) -> None:
        machine = draft.machines[self.name]
        draft.machines[self.name] = replace(machine, closures=self._others(machine.closures))
        self._end_outage(draft, "machine_outages")

    def describe(self, yard: Yard) -> str:
        return f"machine {self.name} is closed {self._times()}"


ORDER_TOLD: list[type[Edit]] = [
    Instructed,
    BlockOrder,
    RareSkill,
    RosterSize,
    TeamSize,
    RosterBreak,
    WorkCap,
    WalkTime,
    PeakCap,
    TrackCount,
    TrackLengths,
    MixingLength,
    MachineUnits,
    Validity,
    SiteClosed,
    MachineClosed,
]


def closures_of(yard: Yard) -> Iterator[Closed]:
    for site in yard.sites:
        yield from (SiteClosed(site.name, closure) for closure in site.closures)
    for machine in yard.machines:
        yield from (MachineClosed(machine.name, closure) for closure in machine.closures)
    yield from (SiteClosed(*outage) for outage in yard.disruptions.site_outages)
    yield from (MachineClosed(*outage) for outage in yard.disruptions.machine_outages)


def limits_of(yard: Yard, rules: Rules) -> Iterator[Edit]:
    """In the order in which to try to do without them."""
    yield from map(Instructed, places_of(yard))
    yield from (BlockOrder(train.id) for train in yard.departures if train.block_order)
    yield from closures_of(yard)
    yield from (Validity(task.name) for task in yard.tasks if task.validity is not None)
    if rules.has_crews:
        yield from (WalkTime(walk) for walk in yard.walks if walk.minutes)
        yield from (RosterBreak(roster.name) for roster in yard.rosters if roster.break_minutes)
        yield from (WorkCap(roster.name) for roster in yard.rosters if roster.max_work)
        yield from dict.fromkeys(TeamSize(task.name) for task in yard.tasks if task.agents > 1)
        yield from (RosterSize(roster.name) for roster in yard.rosters)
        yield from dict.fromkeys(RareSkill(t.name) for t in yard.tasks if needs_a_skill(yard, t))
    if rules.counts_tracks:
        if yard.pull_back_windows and yard.formation.mixing_length is not None:
            yield MixingLength()
        yield from (TrackLengths(site.name) for site in yard.sites if site.named_tracks)
        yield from (TrackCount(site.name) for site in yard.sites)
    if rules.max_peak is not None:
        yield PeakCap(yard.formation.name, rules.max_peak)
    yield from (MachineUnits(machine.name) for machine in yard.machines)
