"""A plain CP-SAT model of a DISPLIB problem: an optional interval for each use of a resource.

Time is cut into ticks, and a resource changes hands a tick late, which orders the events of one
instant. A train that comes back to a resource waits for its own release time, so the model is a
little stricter than the rules, and its bound is not reported.
"""

from collections import defaultdict

from ortools.sat.python import cp_model

from humpyard.engines.cpsat.solver import run_cpsat
from humpyard.line.dispatching.problem import Event

TICKS = 256


def solve(problem, search):
    """The best events found, or None, and the seconds at which the first came."""
    model, horizon = cp_model.CpModel(), (problem.horizon + 1) * TICKS
    starts, runs, intervals = {}, {}, defaultdict(list)
    for number, train in enumerate(problem.trains):
        if search.over:
            return None, None
        starts[number], runs[number] = add_train(model, train, horizon, intervals)
    for uses in intervals.values():
        model.add_no_overlap(uses)
    costs = []
    for term in problem.objective:
        start, run = starts[term.train][term.operation], runs[term.train][term.operation]
        delay, is_late = model.new_int_var(0, problem.horizon, ""), model.new_bool_var("")
        model.add(start < (term.threshold + delay + 1) * TICKS).only_enforce_if(run)
        model.add(start < term.threshold * TICKS).only_enforce_if(run, ~is_late)
        costs.append(term.coeff * delay + term.increment * is_late)
    model.minimize(sum(costs))
    found = []
    outcome = run_cpsat(model, search, on_solution=lambda _: found.append(search.elapsed))
    if not outcome.found:
        return None, None
    ticks = sorted(
        (outcome.solver.value(start), number, index)
        for number in starts
        for index, start in enumerate(starts[number])
        if outcome.solver.value(runs[number][index])
    )
    return [Event(tick // TICKS, number, index) for tick, number, index in ticks], found[0]


def add_train(model, train, horizon, intervals):
    def time(least=0):
        return model.new_int_var(least, 2 * horizon, "")

    starts = [time(operation.start_lb * TICKS) for operation in train]
    runs = [model.new_bool_var("") for _ in train]
    clear = [{name: time() for name, _ in operation.resources} for operation in train]
    entering = defaultdict(list)
    model.add(runs[0] == 1)
    for index, operation in enumerate(train):
        start, run, end = starts[index], runs[index], time()
        latest = horizon if operation.start_ub is None else (operation.start_ub + 1) * TICKS
        model.add(start < latest).only_enforce_if(run)
        if index:
            model.add(sum(entering[index]) == run)
        arcs = {successor: model.new_bool_var("") for successor in operation.successors}
        if arcs:
            model.add(sum(arcs.values()) == run)
            model.add(end >= start + operation.min_duration * TICKS)
        else:
            model.add(end >= horizon)
        for successor, taken in arcs.items():
            entering[successor].append(taken)
            model.add(starts[successor] == end).only_enforce_if(taken)
        for name, release in dict(operation.resources).items():
            own, until = clear[index][name], time()
            model.add(own >= end + release * TICKS + 1).only_enforce_if(run)
            kept = [successor for successor in arcs if name in clear[successor]]
            for successor in kept:
                model.add(clear[successor][name] >= own).only_enforce_if(arcs[successor])
                model.add(until == end).only_enforce_if(arcs[successor])
            model.add(until == own).only_enforce_if([~arcs[successor] for successor in kept])
            intervals[name].append(model.new_optional_interval_var(start, time(), until, run, ""))
    return starts, runs
