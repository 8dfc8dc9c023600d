"""The smallest repairs of each kind, and those that change the traffic."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from humpyard.planning.diagnosis.conflicts import first_bad_period
from humpyard.planning.diagnosis.feasibility import (
    Feasibility,
    delayed,
    departures_with_wagons_removed,
    excerpt,
    without_wagons,
)
from humpyard.planning.diagnosis.findings import Repair
from humpyard.planning.diagnosis.instructions import with_only
from humpyard.planning.diagnosis.plain_conflicts import tight_connections
from humpyard.planning.diagnosis.resource_repairs import ResourceRepairs
from humpyard.results import Status
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.plans import missed_wagons
from humpyard.translate.to_problem import translate
from humpyard.yard.edits import DelayDeparture, MissTrain
from humpyard.yard.parts import TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

# The least change to the traffic that gives a yard a plan, found where the trouble is.
#
# A region is a set of trains that has no plan alone. Each gets its own least change. Regions share
# no departure, so their costs add up to a lower bound; if the whole yard then has a plan, the
# change is the least. If not, the trains still at fault make a new region, or enlarge those they
# touch.


K = TypeVar("K")


@dataclass(frozen=True)
class TrafficChange(Generic[K]):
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


class TrafficRemedy(NamedTuple, Generic[K]):
    solve: Callable[[Yard, int, int], TrafficChange[K]]
    """The least change to an excerpt that costs from one figure to another."""
    apply: Callable[[Yard, Mapping[K, int]], Yard]


def least_change(
    feasibility: Feasibility, yard: Yard, remedy: TrafficRemedy[K], most: int
) -> TrafficChange[K]:
    """The change comes with a plan for the whole changed yard, and costs at most ``most``."""
    regions: dict[frozenset[TrainId], TrafficChange[K]] = {}
    while True:
        costs = {key: cost for made in regions.values() for key, cost in (made.costs or {}).items()}
        bound = sum(made.bound for made in regions.values())
        changed = remedy.apply(yard, costs)
        answer = feasibility.ask(changed)
        if answer.plan is not None and sum(costs.values()) <= most:
            return TrafficChange(costs, bound, plan=answer.plan)
        if answer.status != Status.INFEASIBLE:
            return TrafficChange(None, bound)
        trains = set(first_bad_period(feasibility, changed))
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
    remedy = TrafficRemedy(partial(_delay, feasibility, work), delayed)
    most = feasibility.tuning.longest_delay
    return _on_top_of(late, least_change(feasibility, delayed(yard, late), remedy, most))


def unavoidable_delays(feasibility: Feasibility, yard: Yard) -> dict[TrainId, int] | None:
    """What short connections call for; None if one of them cannot be made even weeks later."""
    late: dict[TrainId, int] = {}
    for tight in tight_connections(feasibility.far_sighted(yard), yard):
        if tight.ready is None:
            return None
        train = tight.departure
        late[train] = max(late.get(train, 0), tight.ready - yard.times[train])
    return late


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
        problem = translate(
            yard,
            feasibility.rules,
            most_delay=limit,
            with_wagons_removed=departures_with_wagons_removed(yard),
        )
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


def _on_top_of(first: Mapping[K, int], change: TrafficChange[K]) -> TrafficChange[K]:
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

    wagons = fewest_wagons(feasibility, yard, work)
    if wagons.plan and wagons.costs:
        misses = _misses(yard, wagons.costs)
        least = wagons.cost == wagons.bound
        repairs.append(Repair.of(misses, yard, least, wagons.plan, feasibility.rules.max_peak))
    else:
        none_by("leaving wagons behind", wagons.hopeless)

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


def _misses(yard: Yard, wagons: Iterable[Wagon]) -> list[MissTrain]:
    """In order of departure, and then of name."""
    leaves = {wagon: yard.times[wagon.departure] for wagon in wagons if wagon.departure}
    return [MissTrain(wagon) for wagon in sorted(leaves, key=lambda w: (leaves[w], w.id))]
