"""The fewest wagons left behind, and the fewest minutes of delay, that give a yard a plan."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.regions import Change, Remedy, least_change
from humpyard.diagnosis.tight import tight_connections
from humpyard.diagnosis.variants import delayed, lightened_in, without_wagons
from humpyard.engines.cpsat.model import Model
from humpyard.problem.subproblem import whole
from humpyard.problem.to_plan import missed_wagons
from humpyard.problem.translate import translate
from humpyard.results import Status
from humpyard.yard.parts import TrainId, Wagon
from humpyard.yard.yard import Yard

K = TypeVar("K")


def fewest_wagons(
    feasibility: Feasibility, yard: Yard, work: float, most: int | None = None
) -> Change[Wagon]:
    """``work`` limits each solver call."""
    too_tight = tight_connections(feasibility.unladen(yard))
    lost = {wagon: wagon.count for tight in too_tight for wagon in tight.wagons}
    room = (sum(w.count for w in yard.wagons) if most is None else most) - sum(lost.values())
    remedy = Remedy(partial(_miss, feasibility, work), without_wagons)
    return _on_top_of(lost, least_change(feasibility, without_wagons(yard, lost), remedy, room))


def fewest_minutes(feasibility: Feasibility, yard: Yard, work: float) -> Change[TrainId]:
    if (late := unavoidable_delays(feasibility, yard)) is None:
        return Change(None, hopeless=True)
    remedy = Remedy(partial(_delay, feasibility, work), delayed)
    most = feasibility.tuning.longest_delay
    return _on_top_of(late, least_change(feasibility, delayed(yard, late), remedy, most))


def unavoidable_delays(feasibility: Feasibility, yard: Yard) -> dict[TrainId, int] | None:
    """What short connections call for; None if one of them cannot be made even weeks later."""
    late: dict[TrainId, int] = {}
    for tight in tight_connections(feasibility.far_sighted(yard)):
        if tight.ready is None:
            return None
        train = tight.departure
        late[train] = max(late.get(train, 0), tight.ready - yard.times[train])
    return late


def _miss(
    feasibility: Feasibility, work: float, yard: Yard, floor: int, most: int
) -> Change[Wagon]:
    if floor > most:
        return Change(None, hopeless=True)
    model = feasibility.with_optional_wagons(yard)
    cost = model.objectives.known_to_reach(model.objectives.left_behind(), floor, most)
    if (solution := model.solve(work, cost)).schedule is None:
        return Change(None, floor, solution.status == Status.INFEASIBLE)
    return Change(
        {missed.wagon: missed.wagon.count for missed in missed_wagons(solution.schedule)},
        solution.bound,
    )


def _delay(
    feasibility: Feasibility, work: float, yard: Yard, floor: int, most: int
) -> Change[TrainId]:
    """Short delays keep the windows narrow and the search quick, so they are tried first."""
    while floor <= most:
        limit = min(most, floor + max(feasibility.tuning.first_delay, 2 * floor))
        problem = translate(yard, feasibility.rules, most_delay=limit, lightened=lightened_in(yard))
        model = Model(whole(problem), feasibility.budget)
        cost = model.objectives.known_to_reach(model.objectives.delay(), floor, limit)
        if (solution := model.solve(work, cost)).schedule:
            starts, due = solution.schedule.starts, problem.timetabled
            late = {problem.jobs[j].train: starts[j] - due[j] for j in due if starts[j] > due[j]}
            return Change(late, solution.bound)
        if solution.status != Status.INFEASIBLE:
            return Change(None, floor)
        floor = limit + 1
    return Change(None, hopeless=True)


def _on_top_of(first: Mapping[K, int], change: Change[K]) -> Change[K]:
    costs = None if change.costs is None else Counter(first) + Counter(change.costs)
    return replace(change, costs=costs, bound=change.bound + sum(first.values()))
