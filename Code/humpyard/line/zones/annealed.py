"""A plan for a large rescheduling, from the dispatching search.

A dispatching problem has no ``fixed`` steps and no setup times. Its plan is therefore taken as the
trains' wishes, which first come, first served then makes obey every rule.
"""

from itertools import pairwise

from humpyard.engines.budget import Budget
from humpyard.errors import InputError
from humpyard.line.dispatching.problem import DelayCost, DispatchProblem, Operation
from humpyard.line.zones.first_come import first_come_first_served
from humpyard.line.zones.steps import Rules, Times, Traffic
from humpyard.line.zones.windows import Windows

_SHARE_OF_TIME = 0.3
"""Of the time limit, at most. The rest goes to the bound, which a good plan also helps."""
_ROUNDS = 4
"""Of annealing. Later ones gain little on a corridor."""


def annealed_plan(traffic: Traffic, rules: Rules, windows: Windows, budget: Budget) -> Times | None:
    """None if no plan is found in time, or the line is beyond a dispatching problem's limits."""
    # A small rescheduling never gets here, and should not wait for numba to load.
    from humpyard.line.dispatching.solver import anneal_only

    routes = [[at for leg in legs for way in leg for at in way] for legs in traffic.routes.values()]
    try:
        problem = translate(traffic, rules, windows, routes)
    except InputError:
        return None
    events = anneal_only(problem, budget.part(_SHARE_OF_TIME), _ROUNDS)
    events.sort(key=lambda event: event.train)
    wishes = {}
    for (arrival, train, operation), (onward, _, following) in pairwise(events):
        if 0 < operation <= len(routes[train]):
            is_last = following > len(routes[train])
            overlap = 0 if is_last else traffic.steps[routes[train][following - 1]].overlap
            wishes[routes[train][operation - 1]] = arrival, onward + overlap
    if not wishes:
        return None
    for index, (arrival, departure) in wishes.items():
        wishes[index] = arrival, max(departure, traffic.steps[index].min_departure)
    return first_come_first_served(traffic, rules, budget, wishes)


def translate(
    traffic: Traffic, rules: Rules, windows: Windows, routes: list[list[int]]
) -> DispatchProblem:
    """Each train has an entry, an operation for each of its steps in ``routes``, and an exit.

    An operation ends as the train enters the next zone, so the overlap is a release time, and a
    departure is priced at the next step. Where itineraries differ in those, one stands for all.
    """
    trains, objective = [], []
    for train, route in enumerate(routes):
        number = {index: rank for rank, index in enumerate(route, 1)}
        operations = [Operation([number[index] for index in route if not windows.before[index]])]
        for index in route:
            step, onward = traffic.steps[index], windows.onward[index]
            overlap = max((traffic.steps[after].overlap for after in onward), default=0)
            successors = [number[after] for after in onward] or [len(route) + 1]
            is_pinned = not (rules.free_start or windows.before[index])
            operations.append(
                Operation(
                    successors,
                    max(0, step.min_duration - overlap),
                    [(step.zone, overlap)],
                    windows.earliest[index][0],
                    step.min_arrival if is_pinned else None,
                )
            )
            if rules.objective == "arrival":
                objective.append(DelayCost(train, number[index], step.min_arrival, step.weight))
            for before in windows.before[index][:1] if rules.objective == "departure" else ():
                left = traffic.steps[before]
                due = max(0, left.min_departure - step.overlap)
                objective.append(DelayCost(train, number[index], due, left.weight))
        last = traffic.steps[route[-1]]
        if rules.objective == "departure":
            objective.append(DelayCost(train, len(route) + 1, last.min_departure, last.weight))
        ends = (traffic.steps[index].min_departure for index in route if not windows.onward[index])
        trains.append([*operations, Operation([], start_lb=min(ends))])
    return DispatchProblem(trains, objective)
