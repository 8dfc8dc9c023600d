"""The smallest repairs of each kind: to the traffic, and to the yard's resources."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from humpyard.planning.diagnosis.conflicts import first_bad_period
from humpyard.planning.diagnosis.feasibility import (
    Feasibility,
    delayed,
    excerpt,
    without_wagons,
)
from humpyard.planning.diagnosis.findings import Conflict, Repair
from humpyard.planning.diagnosis.instructions import (
    until_an_end_slips,
    with_only,
)
from humpyard.planning.diagnosis.mixing_repairs import (
    fewer_closures,
    further_windows,
    further_windows_and_metres,
    longer_window,
)
from humpyard.planning.diagnosis.plain_conflicts import (
    can_wait,
    next_runs,
    tight_connections,
    unavoidable_delays,
)
from humpyard.planning.diagnosis.resources import ResourceRepairs
from humpyard.results import Status
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.cpsat.model import Model, Solution
from humpyard.solvers.cpsat.objectives import Sum
from humpyard.translate.plans import missed_wagons
from humpyard.yard import edits
from humpyard.yard.edits import BookLater, DelayDeparture, MissTrain, SetMixingLength
from humpyard.yard.parts import TrainId, Wagon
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
    solution = _fewest_moved(model, model.objectives.assignment(moved), work, floor, most)
    if solution.schedule is None:
        return TrafficChange(None, floor, solution.status == Status.INFEASIBLE)
    taken = solution.schedule.assignment
    return TrafficChange({w: w.count for w in own if taken[w] != own[w]}, solution.bound)


def _miss(
    feasibility: Feasibility, work: float, yard: Yard, floor: int, most: int
) -> TrafficChange[Wagon]:
    if floor > most:
        return TrafficChange(None, hopeless=True)
    model = feasibility.with_optional_wagons(yard)
    solution = _fewest_moved(model, model.objectives.left_behind(), work, floor, most)
    if solution.schedule is None:
        return TrafficChange(None, floor, solution.status == Status.INFEASIBLE)
    return TrafficChange(
        {missed.wagon: missed.wagon.count for missed in missed_wagons(solution.schedule, yard)},
        solution.bound,
    )


def _fewest_moved(model: Model, wagons: Sum, work: float, floor: int, most: int) -> Solution:
    """Where wagons mix, a search that comes down from a first plan hardly gets anywhere."""
    if model.problem.can_mix:
        solution = model.solve(work, wagons, under=most + 1, by_cores=True)
        if solution.status != Status.UNKNOWN:
            return replace(solution, bound=max(floor, solution.bound))
    return model.solve(work, model.objectives.known_to_reach(wagons, floor, most))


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
    feasibility: Feasibility, yard: Yard, conflicts: Sequence[Conflict]
) -> tuple[list[Repair], list[str]]:
    """The repairs, and notes. Rosters may be taught the tasks that the conflicts name.

    Their instructions are eased first, since that is the cheapest repair.
    """
    skills = list(dict.fromkeys(task for conflict in conflicts for task in conflict.skills))
    places = list(dict.fromkeys(place for one in conflicts for place in one.instructions))
    repairs: list[Repair] = []
    notes: list[str] = []
    work = feasibility.tuning.repair_work[feasibility.rules.has_crews]

    def resources(late: Mapping[TrainId, int]) -> ResourceRepairs:
        return ResourceRepairs(feasibility, yard, _delays(yard, late), skills)

    def none_by(means: str, hopeless: bool) -> None:
        notes.append(_none_by(feasibility, means, hopeless))

    # Connections that no track or agent can save need their delays in any such repair.
    lenient, ample = resources({}).unlimited()
    late = unavoidable_delays(lenient, with_only(ample, ())) or {}
    repairs += resources(late).eased_instructions(places)
    at_fault = [conflict for conflict in conflicts if conflict.kind in ("mixing", "blocks")]
    longer = _longer_mixing_track(resources(late), notes) if at_fault else []
    additions = list(resources(late).in_a_share().repairs())
    repairs += longer + _for_mixing(resources(late), at_fault, notes, is_mended=bool(longer))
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


def repairs_in_case(feasibility: Feasibility, yard: Yard) -> list[Repair]:
    """For a yard that can mix, and of which it was not settled whether it has a plan."""
    if not (yard.pull_back_windows and feasibility.rules.counts_tracks):
        return []
    resources = ResourceRepairs(feasibility, yard, ())
    found = resources.in_a_share().longer_mixing_track(), resources.more_formation_tracks()
    return list(filter(None, found))


def _none_by(feasibility: Feasibility, means: str, hopeless: bool) -> str:
    if hopeless:
        return f"No plan can be had by {means} alone."
    limit = "in time" if feasibility.budget.over else "with the effort allowed"
    return f"No repair by {means} was found {limit}; there may be one."


def _longer_mixing_track(resources: ResourceRepairs, notes: list[str]) -> list[Repair]:
    """One repair at most. If there is none, a note is added."""
    if not resources.has_short_mixing_track:
        return []
    part = resources.in_a_share()
    if repair := part.longer_mixing_track():
        return [repair]
    hopeless = part.feasibility.refutes(edits.edited(part.yard, [SetMixingLength(None)]))
    notes.append(_none_by(part.feasibility, "a longer mixing track", hopeless))
    return []


def _for_mixing(
    resources: ResourceRepairs, conflicts: Sequence[Conflict], notes: list[str], is_mended: bool
) -> list[Repair]:
    """For conflicts over mixing and blocks: windows, closures and orders. The notes are added to.

    ``is_mended`` says whether a longer mixing track is enough alone.
    """
    found = []
    if conflicts and resources.yard.pull_back_windows:
        found.append(longer_window(resources.in_a_share(), conflicts[0]))
        found.append(further_windows(part := resources.in_a_share()))
        if resources.has_short_mixing_track and not (is_mended or any(found)):
            found.append(further_windows_and_metres(part := resources.in_a_share()))
        if not any(found):
            notes.append(_none_by(part.feasibility, "longer or further windows", hopeless=False))
        if any(conflict.closures or conflict.kind == "blocks" for conflict in conflicts):
            found.append(fewer_closures(resources.in_a_share()))
    ordered = [train for one in conflicts for train in one.trains if one.kind == "blocks"]
    if departures := list(dict.fromkeys(train.id for train in ordered if train.block_order)):
        found.append(resources.in_a_share().freed_blocks(departures))
    return list(filter(None, found))


def _delays(yard: Yard, minutes: Mapping[TrainId, int]) -> list[DelayDeparture]:
    """In order of departure."""
    return [DelayDeparture(train, minutes[train]) for train in yard.times if minutes.get(train)]


def _misses(yard: Yard, wagons: Iterable[Wagon], runs: Runs) -> list[edits.Remedy]:
    """In order of departure, and then of name."""
    leaves = {wagon: yard.times[wagon.departure] for wagon in wagons if wagon.departure}
    in_order = sorted(leaves, key=lambda w: (leaves[w], w.id))
    return [BookLater(w, runs[w]) if w in runs else MissTrain(w) for w in in_order]
