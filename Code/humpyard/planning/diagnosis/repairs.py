"""The smallest repairs of each kind: to the traffic, and to the yard's resources."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, floor
from typing import NamedTuple

from humpyard.planning.diagnosis.conflicts import first_bad_period
from humpyard.planning.diagnosis.feasibility import (
    Feasibility,
    ample_agents,
    ample_tracks,
    delayed,
    excerpt,
    without_wagons,
)
from humpyard.planning.diagnosis.findings import Repair
from humpyard.planning.diagnosis.instructions import (
    easings_of,
    moved_to,
    places_of,
    until_an_end_slips,
    with_only,
)
from humpyard.planning.diagnosis.limits import RareSkill
from humpyard.planning.diagnosis.plain_conflicts import (
    can_wait,
    next_runs,
    tight_connections,
    unavoidable_delays,
)
from humpyard.results import Status
from humpyard.scheduling.settled import relaxed
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.bounds.shifts import find_shortages
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.hours import unknown_sites
from humpyard.translate.plans import Answer, missed_wagons
from humpyard.yard import edits
from humpyard.yard.checker import check
from humpyard.yard.edits import BookLater, DelayDeparture, MissTrain
from humpyard.yard.parts import Roster, Site, TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.trains import in_its_week, weeks_on
from humpyard.yard.yard import Yard

# The least change to the traffic that gives a yard a plan, found where the trouble is.
#
# A region is a set of trains that has no plan alone. Each gets its own least change. Regions share
# no departure, so their costs add up to a lower bound; if the whole yard then has a plan, the
# change is the least. If not, the trains still at fault make a new region, or enlarge those they
# touch.


@dataclass(frozen=True)
class TrafficChange[K]:
    """``costs`` has what changes: a row's wagons, or a train's minutes. None if nothing was found.

    No change costs less than ``bound``; ``hopeless`` means that none within the limit will do.
    """

    costs: Mapping[K, int] | None
    bound: int = 0
    hopeless: bool = False
    plan: Plan | None = None

    @property
    def cost(self) -> int:
        return sum((self.costs or {}).values())


class TrafficRemedy[K](NamedTuple):
    solve: Callable[[Yard, int, int], TrafficChange[K]]
    """The least change to an excerpt that costs from one figure to another."""
    apply: Callable[[Yard, Mapping[K, int]], Yard | None]
    """None if no workbook could state the changed yard."""


def least_change[K](
    feasibility: Feasibility, yard: Yard, remedy: TrafficRemedy[K], most: int
) -> TrafficChange[K]:
    """The change comes with a plan for the whole changed yard, and costs at most ``most``."""
    regions: dict[frozenset[TrainId], TrafficChange[K]] = {}
    while True:
        costs = {key: cost for made in regions.values() for key, cost in (made.costs or {}).items()}
        bound = sum(made.bound for made in regions.values())
        if (changed := remedy.apply(yard, costs)) is None:
            return TrafficChange(None, bound)
        answer = feasibility.ask(changed)
        if answer.plan is not None and sum(costs.values()) <= most:
            return TrafficChange(costs, bound, plan=answer.plan)
        if answer.status != Status.INFEASIBLE:
            return TrafficChange(None, bound)
        trains = set(first_bad_period(feasibility, changed))
        # A wagon that was moved onto one of these trains brings in the train that it left.
        aboard = {(w.id, w.arrival) for w in changed.wagons if w.departure in trains}
        trains.update(
            w.departure for w in yard.wagons if w.departure and (w.id, w.arrival) in aboard
        )
        departures = {train for train in trains if train in yard.feeders}
        trains.update(*(yard.feeders[train] for train in departures))
        touched = [region for region in regions if not region.isdisjoint(departures)]
        region = frozenset(trains.union(*touched))
        if region in regions or feasibility.budget.over:
            return TrafficChange(None, bound)
        floor = sum(regions.pop(old).bound for old in touched)
        others = bound - floor
        change = remedy.solve(excerpt(yard, region), max(1, floor), most - others)
        if change.costs is None:
            return TrafficChange(None, others + max(1, floor), change.hopeless)
        regions[region] = change


# The fewest wagons left behind, and the fewest minutes of delay, that give a yard a plan.


Runs = Mapping[Wagon, TrainId]
"""In a standard week, the later run that each wagon may take in place of its own."""


def fewest_wagons(
    feasibility: Feasibility, yard: Yard, work: float, most: int | None = None
) -> TrafficChange[Wagon]:
    """``work`` limits each solver call."""
    too_tight = tight_connections(feasibility.without_wagons(yard), yard)
    lost = {wagon: wagon.count for tight in too_tight for wagon in tight.wagons}
    room = (sum(w.count for w in yard.wagons) if most is None else most) - sum(lost.values())
    remedy = TrafficRemedy(partial(_miss, feasibility, work), without_wagons)
    return _on_top_of(lost, least_change(feasibility, without_wagons(yard, lost), remedy, room))


def fewest_minutes(feasibility: Feasibility, yard: Yard, work: float) -> TrafficChange[TrainId]:
    if (late := unavoidable_delays(feasibility, yard)) is None:
        return TrafficChange(None, hopeless=True)
    remedy = TrafficRemedy(partial(_delay, feasibility, work), _delayed_if_wagons_can_wait)
    most, yard = feasibility.tuning.longest_delay, delayed(yard, late)
    change = least_change(feasibility, yard, remedy, most)
    # The search holds each instruction to its day, so it proves nothing of longer delays.
    if (slips := until_an_end_slips(yard)) <= most:
        change = replace(change, bound=min(change.bound, slips), hopeless=False)
    return _on_top_of(late, change)


def _delayed_if_wagons_can_wait(yard: Yard, minutes: Mapping[TrainId, int]) -> Yard | None:
    return delayed(yard, minutes) if can_wait(yard, minutes) else None


def fewest_rebooked(
    feasibility: Feasibility, yard: Yard, work: float
) -> tuple[TrafficChange[Wagon], Runs]:
    """In a standard week a wagon would miss its train for ever, so it takes the next run."""
    too_tight = tight_connections(feasibility.without_wagons(yard), yard)
    runs = next_runs(yard, too_tight)
    forced = {wagon: wagon.count for tight in too_tight for wagon in tight.wagons}
    if not forced.keys() <= runs.keys():
        return TrafficChange(None, hopeless=True), runs

    def rebooked(yard: Yard, wagons: Iterable[Wagon]) -> Yard:
        return edits.edited(yard, (BookLater(wagon, runs[wagon]) for wagon in wagons))

    free = {wagon: run for wagon, run in runs.items() if wagon not in forced}
    remedy = TrafficRemedy(partial(_rebook, feasibility, work, free), rebooked)
    most = sum(wagon.count for wagon in free)
    return _on_top_of(forced, least_change(feasibility, rebooked(yard, forced), remedy, most)), runs


def _rebook(
    feasibility: Feasibility, work: float, runs: Runs, yard: Yard, floor: int, most: int
) -> TrafficChange[Wagon]:
    """A wagon whose next run is outside the excerpt takes none of its trains."""
    if floor > most:
        return TrafficChange(None, hopeless=True)
    own = {
        w: weeks_on(w.departure, w.weeks_later) for w in yard.wagons if w.departure and w in runs
    }
    targets = {wagon: in_its_week(run)[0] for wagon, run in runs.items()}
    candidates = {w: [own[w], runs[w]] if targets[w] in yard.times else [own[w]] for w in own}
    model = feasibility.with_choices(yard, candidates, (targets[w] for w in runs if w not in own))

    def is_stranded(wagon: Wagon, run: TrainId | None) -> int:
        return run is None and len(candidates[wagon]) > 1

    def moved(wagon: Wagon, run: TrainId | None) -> int:
        return 0 if run == own[wagon] else wagon.count

    model.require(model.objectives.assignment(is_stranded) <= 0)
    cost = model.objectives.known_to_reach(model.objectives.assignment(moved), floor, most)
    if (solution := model.solve(work, cost)).schedule is None:
        return TrafficChange(None, floor, solution.status == Status.INFEASIBLE)
    taken = solution.schedule.assignment
    return TrafficChange({w: w.count for w in own if taken[w] != own[w]}, solution.bound)


def _miss(
    feasibility: Feasibility, work: float, yard: Yard, floor: int, most: int
) -> TrafficChange[Wagon]:
    if floor > most:
        return TrafficChange(None, hopeless=True)
    model = feasibility.with_optional_wagons(yard)
    cost = model.objectives.known_to_reach(model.objectives.left_behind(), floor, most)
    if (solution := model.solve(work, cost)).schedule is None:
        return TrafficChange(None, floor, solution.status == Status.INFEASIBLE)
    return TrafficChange(
        {missed.wagon: missed.wagon.count for missed in missed_wagons(solution.schedule, yard)},
        solution.bound,
    )


def _delay(
    feasibility: Feasibility, work: float, yard: Yard, floor: int, most: int
) -> TrafficChange[TrainId]:
    """Short delays keep the windows narrow and the search quick, so they are tried first."""
    while floor <= most:
        limit = min(most, floor + max(feasibility.tuning.first_delay, 2 * floor))
        problem = feasibility.with_delays(yard, limit)
        model = Model(whole(problem), feasibility.budget)
        cost = model.objectives.known_to_reach(model.objectives.delay(), floor, limit)
        if (solution := model.solve(work, cost)).schedule:
            starts, due = solution.schedule.starts, problem.timetabled
            late = {problem.jobs[j].owner: starts[j] - due[j] for j in due if starts[j] > due[j]}
            return TrafficChange(late, solution.bound)
        if solution.status != Status.INFEASIBLE:
            return TrafficChange(None, floor)
        floor = limit + 1
    return TrafficChange(None, hopeless=True)


def _on_top_of[K](first: Mapping[K, int], change: TrafficChange[K]) -> TrafficChange[K]:
    costs = None if change.costs is None else Counter(first) + Counter(change.costs)
    return replace(change, costs=costs, bound=change.bound + sum(first.values()))


# The smallest repairs of each kind, and a word on the kinds that gave none.


def find_repairs(
    feasibility: Feasibility, yard: Yard, skills: Sequence[str] = (), places: Sequence[str] = ()
) -> tuple[list[Repair], list[str]]:
    """The repairs, and notes. Rosters may be taught the tasks that are named in ``skills``.

    The instructions at these ``places`` are eased first, since that is the cheapest repair.
    """
    repairs: list[Repair] = []
    notes: list[str] = []
    work = feasibility.tuning.repair_work[feasibility.rules.has_crews]

    def resources(late: Mapping[TrainId, int]) -> ResourceRepairs:
        return ResourceRepairs(feasibility, yard, _delays(yard, late), skills)

    def none_by(means: str, hopeless: bool) -> None:
        if hopeless:
            notes.append(f"No plan can be had by {means} alone.")
        else:
            limit = "in time" if feasibility.budget.over else "with the effort allowed"
            notes.append(f"No repair by {means} was found {limit}; there may be one.")

    # Connections that no track or agent can save need their delays in any such repair.
    lenient, ample = resources({}).unlimited()
    late = unavoidable_delays(lenient, with_only(ample, ())) or {}
    repairs += resources(late).eased_instructions(places)
    additions = list(resources(late).repairs())
    repairs += additions
    if (
        all(repair.kind == "units" for repair in additions)
        and not late
        and feasibility.rules.counts_tracks
    ):
        means = "more tracks or agents" if feasibility.rules.has_crews else "more tracks"
        none_by(means, lenient.refutes(ample))

    if yard.repeats:
        wagons, runs = fewest_rebooked(feasibility, yard, work)
    else:
        wagons, runs = fewest_wagons(feasibility, yard, work), {}
    if wagons.plan and wagons.costs:
        misses = _misses(yard, wagons.costs, runs)
        least = wagons.cost == wagons.bound
        repairs.append(Repair.of(misses, yard, least, wagons.plan, feasibility.rules.max_peak))
    else:
        means = "booking wagons on the next run" if yard.repeats else "leaving wagons behind"
        none_by(means, wagons.hopeless)

    minutes = fewest_minutes(feasibility, yard, work)
    if minutes.plan and minutes.costs:
        delays = _delays(yard, minutes.costs)
        least = minutes.cost == minutes.bound
        repairs.append(Repair.of(delays, yard, least, minutes.plan, feasibility.rules.max_peak))
    else:
        hours = feasibility.tuning.longest_delay // 60
        none_by(f"later departures (up to {hours} hours in all)", minutes.hopeless)

    # Some faults may yield only to delays, and others only to tracks or agents.
    if not repairs and (both := fewest_minutes(lenient, ample, work)).costs:
        mixed = resources(both.costs).repairs()
        least = both.cost == both.bound
        repairs += [replace(repair, smallest=repair.smallest and least) for repair in mixed]
    if not repairs and (resort := resources(late).last_resort()):
        repairs.append(resort)
    return repairs, notes


def _delays(yard: Yard, minutes: Mapping[TrainId, int]) -> list[DelayDeparture]:
    """In order of departure."""
    return [DelayDeparture(train, minutes[train]) for train in yard.times if minutes.get(train)]


def _misses(yard: Yard, wagons: Iterable[Wagon], runs: Runs) -> list[edits.Remedy]:
    """In order of departure, and then of name."""
    leaves = {wagon: yard.times[wagon.departure] for wagon in wagons if wagon.departure}
    in_order = sorted(leaves, key=lambda w: (leaves[w], w.id))
    return [BookLater(w, runs[w]) if w in runs else MissTrain(w) for w in in_order]


# Repairs that leave the traffic alone: more tracks, agents or machines; eased instructions.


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

    def last_resort(self) -> Repair | None:
        """A repair that may raise every figure, the machines' too, and ease any instruction."""
        easings = self._easings(places_of(self.yard))
        return self._least([*self._units(), *self._joint_capacities(), *easings])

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
        return [*longest, *self._capacities()]

    def _units(self) -> Iterator[Capacity]:
        jobs = len(self.yard.trains) * len(self.yard.tasks)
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
        """Raise these together until there is a plan, then lower each as far as it will go."""
        rises = self._enough(start or {capacity: capacity.most for capacity in capacities})
        if rises is None:
            return None
        for capacity in capacities:
            too_low = -1
            while rises[capacity] - too_low > 1:
                # Most repairs are small, so small rises are tried first.
                rise = min(max(too_low + 1, 2 * too_low), (too_low + rises[capacity]) // 2)
                if (lower := self._enough({**rises, capacity: rise})) is None:
                    too_low = rise
                else:
                    rises = lower
        raised = [c for c in capacities if rises[c]]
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
