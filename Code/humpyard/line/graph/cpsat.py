"""The alternative graph on CP-SAT: a segment is a machine, and any other pair has a literal."""

from collections.abc import Sequence

from ortools.sat.python import cp_model

from humpyard.line.graph.problem import Selection, TickGraph
from humpyard.line.results import watch_clock
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.solver import run_cpsat


def select(
    problem: TickGraph,
    windows: tuple[list[int], list[int]],
    hint: Sequence[int] | None,
    budget: Budget,
) -> Selection:
    watch_clock(budget)
    model = cp_model.CpModel()
    known = None if hint is None else problem.schedule(hint)
    earliest, latest = windows
    starts = [model.new_int_var(*window, "") for window in zip(earliest, latest, strict=True)]
    if known:
        for variable, time in zip(starts, known.times, strict=True):
            model.add_hint(variable, time)
    for before, after, length in problem.fixed:
        model.add(starts[after] >= starts[before] + length)
    machines = _machines(problem)
    for users in machines.values():
        stays = []
        for index in users:
            held = model.new_int_var(
                problem.fixed[index].length + problem.setup, latest[problem.end] + problem.setup, ""
            )
            stays.append(
                model.new_interval_var(starts[index], held, starts[index + 1] + problem.setup, "")
            )
            if known:
                model.add_hint(held, known.times[index + 1] + problem.setup - known.times[index])
        model.add_no_overlap(stays)
    for rank, pair in enumerate(problem.pairs):
        if problem.segments[rank] not in machines:
            watch_clock(budget)
            second = model.new_bool_var("")
            for (before, after, length), chosen in zip(pair, (~second, second), strict=True):
                model.add(starts[after] >= starts[before] + length).only_enforce_if(chosen)
            if hint:
                model.add_hint(second, hint[rank])
    model.minimize(starts[problem.end])

    def record(found: cp_model.CpSolverSolutionCallback) -> None:
        best, bound = found.objective_value, found.best_objective_bound
        budget.record("makespan", best / problem.scale, bound / problem.scale)

    outcome = run_cpsat(
        model, budget, on_solution=record, cp_model_probing_level=0, linearization_level=0
    )
    if not outcome.found:
        return Selection(outcome.status)
    times = [outcome.solver.value(start) for start in starts]
    # A pair's second arc is chosen only where its first does not hold.
    choices = [int(times[lag.after] < times[lag.before] + lag.length) for lag, _ in problem.pairs]
    return Selection(outcome.status, choices, round(outcome.solver.best_objective_bound))


def _machines(problem: TickGraph) -> dict[str, list[int]]:
    """The segments on which every two operations conflict: no train uses them twice."""
    graph = problem.graph
    return {
        segment: users
        for segment, users in graph.users.items()
        if graph.pairs is None and len({graph.nodes[index].train for index in users}) == len(users)
    }
