"""Repairs that leave the traffic alone: more tracks, agents or machines; eased instructions."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, floor

from humpyard.planning.diagnosis.feasibility import (
    Feasibility,
    ample_agents,
    ample_tracks,
)
from humpyard.planning.diagnosis.findings import Repair
from humpyard.planning.diagnosis.instructions import (
    easings_of,
    moved_to,
    places_of,
)
from humpyard.planning.diagnosis.limits import BlockOrder, RareSkill
from humpyard.results import Status
from humpyard.scheduling.settled import relaxed
from humpyard.solvers.bounds.shifts import find_shortages
from humpyard.translate.hours import unknown_sites
from humpyard.translate.plans import Answer
from humpyard.yard import edits
from humpyard.yard.checker import check
from humpyard.yard.parts import Roster, Site, TrainId, centimetres
from humpyard.yard.plan import Plan
from humpyard.yard.words import timed
from humpyard.yard.yard import Yard


@dataclass(frozen=True, eq=False)
class Capacity:
    """A whole figure that can be raised from ``now`` by up to ``most``."""

    now: int
    most: int
    edit: Callable[[int], edits.Remedy]
    """Gives the edit that sets the figure."""
    needed_by: Callable[[Plan], int] | None = None
    """Gives a figure that is high enough for a plan, where the plan can tell."""


Rises = Mapping[Capacity, int]


class ResourceRepairs:
    """``made`` are edits of the ``original`` yard that every repair includes.

    ``skills`` names the tasks that rosters may be taught.
    """

    def __init__(
        self,
        feasibility: Feasibility,
        original: Yard,
        made: Sequence[edits.Remedy],
        skills: Sequence[str] = (),
    ) -> None:
        self.skills = skills
        self.feasibility, self.original, self.made = feasibility, original, made
        self.yard = edits.edited(original, made)

    @property
    def max_peak(self) -> int | None:
        return self.feasibility.rules.max_peak

    @property
    def has_short_mixing_track(self) -> bool:
        """Whether it could not take every wagon at once."""
        return bool(self._mixing_lengths())

    def after(self, more: Iterable[edits.Remedy]) -> "ResourceRepairs":
        """The repairs that include these edits too."""
        return ResourceRepairs(self.feasibility, self.original, [*self.made, *more], self.skills)

    def in_a_share(self) -> "ResourceRepairs":
        """For one kind of repair, which must leave the others time."""
        part = self.feasibility.sparing(self.yard, self.feasibility.tuning.mixing_repair_share)
        return ResourceRepairs(part, self.original, self.made, self.skills)

    def repairs(self) -> Iterator[Repair]:
        """One for each figure that is enough alone; if none is, one that raises several.

        Machines are dear, so one is only offered alone.
        """
        if self._ask({}).plan is not None:
            return
        tried = [self._least([capacity]) for capacity in self._capacities()]
        tried += [self._least_lengthening(site) for site in self.yard.sites]
        if not any(tried):
            tried.append(self._more_agents() or self._least(self._joint_capacities()))
        tried += [self._least([capacity]) for capacity in self._units()]
        yield from filter(None, tried)

    def eased_instructions(self, places: Sequence[str]) -> list[Repair]:
        """One for each term of these instructions that is enough alone; or else one for several."""
        blamed = self._easings(places)
        repairs = list(filter(None, (self._least([capacity]) for capacity in blamed)))
        if repairs or not blamed:
            return repairs
        others = self._easings([place for place in places_of(self.yard) if place not in places])
        joint = self._least(blamed) or self._least([*others, *blamed])
        return [joint] if joint else []

    def more_formation_tracks(self) -> Repair | None:
        return self._least([self._tracks(self.yard.formation)])

    def longer_mixing_track(self) -> Repair | None:
        return self._least(lengths) if (lengths := self._mixing_lengths()) else None

    def least_of(self, remedies: Sequence[edits.Remedy]) -> Repair | None:
        """Those of these edits that are needed, if all together are enough."""
        return self._least(list(map(_made_or_not, remedies))) if remedies else None

    def freed_blocks(self, departures: Sequence[TrainId]) -> Repair | None:
        """Some of these departures give up the order of their blocks or, if need be, others too."""
        blamed = [FreeBlocks(train) for train in departures]
        others = [edit for edit in self._block_orders() if edit not in blamed]
        return self.least_of(blamed) or self.least_of([*others, *blamed])

    def last_resort(self) -> Repair | None:
        """A repair that may raise every figure, ease any instruction, and free any blocks."""
        easings = self._easings(places_of(self.yard))
        orders = map(_made_or_not, self._block_orders())
        return self._least([*self._units(), *orders, *self._joint_capacities(), *easings])

    def _block_orders(self) -> list["FreeBlocks"]:
        return [FreeBlocks(train.id) for train in self.yard.departures if train.block_order]

    def _mixing_lengths(self) -> list[Capacity]:
        """One, if the mixing track's length can bind."""
        yard, metres = self.yard, self.yard.formation.mixing_length
        if metres is None or not (yard.pull_back_windows and self.feasibility.rules.counts_tracks):
            return []
        # In a standard week, a row may meet its own repeats there.
        every = sum(centimetres(w.length) * (2 * w.weeks_later + 1) for w in yard.wagons)
        if (most := ceil(every / 100)) <= metres:
            return []
        now = floor(metres)
        return [Capacity(now, most - now, edits.SetMixingLength, _metres_mixed)]

    def _easings(self, places: Sequence[str]) -> list[Capacity]:
        return [
            Capacity(0, easing.most, easing.edit, easing.needed_by)
            for place in places
            for easing in easings_of(self.yard, place)
        ]

    def unlimited(self) -> tuple[Feasibility, Yard]:
        """The rules and the yard with every figure but the machines' raised past any need."""
        return self._with({capacity: capacity.most for capacity in self._joint_capacities()})

    def _ask(self, rises: Rises) -> Answer:
        feasibility, yard = self._with(rises)
        return feasibility.ask(yard)

    def _with(self, rises: Rises) -> tuple[Feasibility, Yard]:
        return self.feasibility.edited(self.yard, _edits_for(rises))

    def _joint_capacities(self) -> list[Capacity]:
        """Lengths come first, since tracks that are added are as long as the longest."""
        longest = [capacity for site in self.yard.sites for capacity in self._lengths(site)[-1:]]
        return [*self._mixing_lengths(), *longest, *self._capacities()]

    def _units(self) -> Iterator[Capacity]:
        jobs = (len(self.yard.trains) + len(self.yard.pull_backs)) * len(self.yard.tasks)
        for machine in self.yard.machines:
            edit = partial(edits.SetUnits, machine.name)
            needed = partial(_units_used, machine.name)
            yield Capacity(machine.units, jobs, edit, needed)

    def _lengths(self, site: Site) -> list[Capacity]:
        """One for a track of each length that is too short for some train, the shortest first."""
        if not self.feasibility.rules.counts_tracks:
            return []
        longest = ceil(max(self.yard.lengths.values()) / 100)
        names = {track.length: track.name for track in site.named_tracks if track.length}
        capacities = []
        for metres in sorted(names):
            if metres < longest:
                edit = partial(edits.SetTrackLength, site.name, names[metres])
                capacities.append(Capacity(floor(metres), longest - floor(metres), edit))
        return capacities

    def _least_lengthening(self, site: Site) -> Repair | None:
        """The track that needs the fewest metres."""
        found = filter(None, (self._least([capacity]) for capacity in self._lengths(site)))
        return min(found, key=_metres_added, default=None)

    def _capacities(self) -> Iterator[Capacity]:
        """Skills, the cap, the tracks, the trains' lengths, the agents, and sites nobody knows."""
        yard, rules = self.yard, self.feasibility.rules
        for name in self.skills:
            yield from (_lesson(roster, name) for roster in RareSkill(name).untaught(yard))
        if (cap := rules.max_peak) is not None:
            edit = partial(edits.RaiseMaxPeak, cap)
            yield Capacity(
                cap, ample_tracks(yard, len(yard.departures)), edit, lambda plan: plan.peak
            )
        if rules.counts_tracks:
            yield from map(self._tracks, yard.sites)
        for train in yard.departures:
            metres = ceil(yard.lengths[train.id] / 100)
            if train.max_length and metres > train.max_length:
                now = floor(train.max_length)
                yield Capacity(now, metres - now, partial(edits.SetMaxLength, train.id))
        if rules.has_crews:
            for roster in yard.rosters:
                yield self._agents(roster)
                for site in sorted(unknown_sites(yard)):
                    yield _training(roster.name, site)

    def _tracks(self, site: Site) -> Capacity:
        lost = sum(tracks for _, _, tracks in self.yard.lost_tracks(site.name))
        most = ample_tracks(self.yard, len(self.yard.trains)) + lost
        edit = partial(edits.SetTracks, site.name)
        return Capacity(site.tracks, most, edit, lambda plan: plan.peaks[site.name] + lost)

    def _agents(self, roster: Roster) -> Capacity:
        edit = partial(edits.SetAgents, roster.name)
        needed = partial(_agents_used, roster.name)
        return Capacity(roster.agents, ample_agents(self.yard), edit, needed)

    def _more_agents(self) -> Repair | None:
        """Start from what counting calls for, since there is time for only a few crew searches."""
        lacking = agents_lacking(self.feasibility, self.yard)
        short = {self._agents(r): lacking[r.name] for r in self.yard.rosters if lacking[r.name]}
        if not short:
            return None
        for spare in self.feasibility.tuning.spare_agents:
            rises = {capacity: agents + spare for capacity, agents in short.items()}
            if self._ask(rises).plan is not None:
                return self._least(list(short), rises)
        return None

    def _least(self, capacities: list[Capacity], start: Rises | None = None) -> Repair | None:
        rises = self.least_rises(capacities, start)
        return self.repair_by(rises) if rises else None

    def least_rises(self, capacities: list[Capacity], start: Rises | None = None) -> Rises | None:
        """Raise these together until there is a plan, then lower each as far as it will go."""
        rises = self._enough(start or {capacity: capacity.most for capacity in capacities})
        if rises is None:
            return None
        for capacity in capacities:
            too_low = -1
            while rises[capacity] - too_low > 1:
                # Most repairs are small, so small rises are tried first.
                rise = min(max(too_low + 1, 2 * too_low), (too_low + rises[capacity]) // 2)
                if rise and self._may_be_slow({**rises, capacity: rise}):
                    rise = too_low + ceil((rises[capacity] - too_low) / 3)
                if (lower := self._enough({**rises, capacity: rise})) is None:
                    too_low = rise
                else:
                    rises = lower
        return rises

    def _may_be_slow(self, rises: Rises) -> bool:
        """Where wagons mix, a rise that is only just too small or just enough is hard to settle.

        A larger one then comes first, so that there is a fair answer when the time is over.
        """
        if not self.yard.pull_back_windows:
            return False
        feasibility, yard = self._with(rises)
        return feasibility.refuted_suspect(yard) is None

    def repair_by(self, rises: Rises) -> Repair | None:
        raised = [capacity for capacity in rises if rises[capacity]]
        plan = self._ask(rises).plan
        if plan is None or not raised:
            return None
        with_less = (self._ask({**rises, capacity: rises[capacity] - 1}) for capacity in raised)
        smallest = all(answer.status == Status.INFEASIBLE for answer in with_less)
        max_peak = self._with(rises)[0].rules.max_peak
        return Repair.of([*self.made, *_edits_for(rises)], self.original, smallest, plan, max_peak)

    def _enough(self, rises: Rises) -> dict[Capacity, int] | None:
        """If the rises give a plan: the same, less whatever that plan leaves unused."""
        answer = self._ask(rises)
        if answer.plan is None:
            return None
        used = dict(rises)
        for capacity, rise in rises.items():
            if capacity.needed_by:
                used[capacity] = min(rise, max(0, capacity.needed_by(answer.plan) - capacity.now))
        feasibility, yard = self._with(used)
        plan = moved_to(answer.plan, yard)
        # With named tracks, the plan may use those that were added though it has others to spare.
        if plan.berths and not check(plan).valid:
            return dict(rises)
        feasibility.learn(yard, replace(answer, plan=plan))
        return used


@dataclass(frozen=True)
class FreeBlocks(edits.Remedy):
    departure: TrainId

    def apply(self, draft: edits.Draft) -> None:
        BlockOrder(self.departure).apply(draft)

    def describe(self, yard: Yard) -> str:
        return f"let the blocks of {timed(yard, self.departure)} stand in any order"

    def change(self, yard: Yard) -> edits.Change:
        order = ";".join(yard.by_id[self.departure].block_order)
        return edits.Change("block_order", self.departure.label, order, None)


def _made_or_not(remedy: edits.Remedy) -> Capacity:
    """Its figure is 1 if the edit is made."""
    return Capacity(0, 1, lambda _: remedy)


def _metres_mixed(plan: Plan) -> int:
    return ceil(max((load for _, load in plan.mixing_load), default=0) / 100)


def _edits_for(rises: Rises) -> list[edits.Remedy]:
    return [capacity.edit(capacity.now + rise) for capacity, rise in rises.items() if rise]


def _training(roster: str, site: str) -> Capacity:
    """Its figure is 1 if the roster knows the site."""

    def is_needed(plan: Plan) -> bool:
        shifts = [work for shift, work in plan.by_shift.items() if shift.roster == roster]
        return any(activity.task.site == site for work in shifts for activity in work)

    return Capacity(0, 1, lambda _: edits.TeachSite(roster, site), is_needed)


def _lesson(roster: str, task: str) -> Capacity:
    """Its figure is 1 if the roster knows the task."""

    def is_needed(plan: Plan) -> bool:
        shifts = [work for shift, work in plan.by_shift.items() if shift.roster == roster]
        return any(activity.task.name == task for work in shifts for activity in work)

    return Capacity(0, 1, lambda _: edits.TeachTask(roster, task), is_needed)


def _agents_used(roster: str, plan: Plan) -> int:
    days = [shift.day for shift in plan.by_shift if shift.roster == roster]
    days += [day for name, day in plan.yard.disruptions.absences if name == roster]
    return max(Counter(days).values(), default=0)


def _units_used(machine: str, plan: Plan) -> int:
    return max((units.get(machine, 0) for units in plan.units.values()), default=0)


def _metres_added(repair: Repair) -> float:
    change = repair.changes[-1]
    return float(change.after or 0) - float(change.before or 0)


def agents_lacking(feasibility: Feasibility, yard: Yard) -> Counter[str]:
    """By roster, so many more agents a day that counting shows no shortage. A plan may need more.

    Each shortage is made up by the roster that can be called on most widely.
    """
    added: Counter[str] = Counter()
    while not feasibility.budget.over:
        more = [edits.SetAgents(name, yard.roster(name).agents + added[name]) for name in added]
        problem = relaxed(feasibility.problem(edits.edited(yard, more)))
        shortages = [] if problem.impossible else list(find_shortages(problem, feasibility.budget))
        short = {max(map(yard.roster, s.rosters), key=_reach).name for s in shortages if s.rosters}
        if not short:
            break
        added.update(short)
    return added


def _reach(roster: Roster) -> tuple[int, int]:
    return len(roster.weekdays) * len(roster.cycles), len(roster.sites)
