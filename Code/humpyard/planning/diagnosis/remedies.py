"""The fewest wagons left behind, and the fewest minutes of delay, that give a yard a plan."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import ceil
from typing import TypeVar

from ortools.sat.python.cp_model import CpSolver, LinearExprT

from humpyard.model.cpsat.schedule import LEAN, ScheduleModel
from humpyard.planning.diagnosis.excerpt import delayed, without_wagons
from humpyard.planning.diagnosis.models import late_departures, optional_wagons
from humpyard.planning.diagnosis.oracle import Oracle
from humpyard.planning.diagnosis.regions import Change, Remedy, least_change
from humpyard.planning.diagnosis.tight import tight_connections
from humpyard.solving.cpsat import run_cpsat
from humpyard.solving.search import Status
from humpyard.yard.clock import DAY
from humpyard.yard.parts import TrainId, Wagon
from humpyard.yard.yard import Yard

K = TypeVar("K")
LONGEST_DELAY = 2 * DAY
"""The most minutes of delay in all that are tried, beyond what short connections call for."""
_FIRST_DELAY = 60


def fewest_wagons(
    oracle: Oracle, yard: Yard, work: float, most: int | None = None
) -> Change[Wagon]:
    """``work`` limits each solver call."""
    lost = {one: 1 for tight in tight_connections(oracle.problem(yard)) for one in tight.wagons}
    room = (len(yard.wagons) if most is None else most) - len(lost)
    remedy = Remedy(partial(_miss, oracle, work), without_wagons)
    return _on_top_of(lost, least_change(oracle, without_wagons(yard, lost), remedy, room))


def fewest_minutes(oracle: Oracle, yard: Yard, work: float) -> Change[TrainId]:
    if (late := unavoidable_delays(oracle, yard)) is None:
        return Change(None, hopeless=True)
    remedy = Remedy(partial(_delay, oracle, work), delayed)
    return _on_top_of(late, least_change(oracle, delayed(yard, late), remedy, LONGEST_DELAY))


def unavoidable_delays(oracle: Oracle, yard: Yard) -> dict[TrainId, int] | None:
    """What short connections call for; None if one of them cannot be made even weeks later."""
    late: dict[TrainId, int] = {}
    for tight in tight_connections(oracle.far_sighted(yard)):
        if tight.ready is None:
            return None
        train = tight.departure
        late[train] = max(late.get(train, 0), tight.ready - yard.times[train])
    return late


def _miss(oracle: Oracle, work: float, yard: Yard, floor: int, most: int) -> Change[Wagon]:
    if floor > most or (model := optional_wagons(oracle, yard)) is None:
        return Change(None, hopeless=True)

    def read(solver: CpSolver) -> dict[Wagon, int]:
        return {missed.wagon: 1 for missed in model.read_missed(solver)}

    return _minimise(oracle, work, model, model.left_behind, (floor, most), read)


def _delay(oracle: Oracle, work: float, yard: Yard, floor: int, most: int) -> Change[TrainId]:
    """Short delays keep the windows narrow and the search quick, so they are tried first."""
    while floor <= most:
        limit = min(most, floor + max(_FIRST_DELAY, 2 * floor))
        if model := late_departures(oracle, yard, limit):
            limits = (floor, limit)
            change = _minimise(oracle, work, model, model.total_delay, limits, model.read_delays)
            if not change.hopeless:
                return change
        floor = limit + 1
    return Change(None, hopeless=True)


def _minimise(
    oracle: Oracle,
    work: float,
    model: ScheduleModel,
    cost: LinearExprT,
    limits: tuple[int, int],
    read: Callable[[CpSolver], dict[K, int]],
) -> Change[K]:
    floor, most = limits
    # The floor is known, and goes on a variable of its own so that it rules out no solution.
    paid = model.model.new_int_var(floor, most, "")
    model.model.add(paid >= cost)
    model.model.minimize(paid)
    outcome = run_cpsat(model.model, oracle.search, workers=1, work=work, **LEAN)
    if not outcome.found:
        return Change(None, floor, outcome.status == Status.INFEASIBLE)
    return Change(read(outcome.solver), max(floor, ceil(outcome.solver.best_objective_bound)))


def _on_top_of(first: Mapping[K, int], change: Change[K]) -> Change[K]:
    costs = None if change.costs is None else Counter(first) + Counter(change.costs)
    return replace(change, costs=costs, bound=change.bound + sum(first.values()))
