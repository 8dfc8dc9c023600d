"""The alternative graph on CP-SAT: a literal for each pair."""

from collections.abc import Sequence

from ortools.sat.python import cp_model

from humpyard.line.graph.problem import Problem, Selection
from humpyard.solving.cpsat import run_cpsat
from humpyard.solving.search import Search, Status


def select(
    problem: Problem,
    windows: tuple[list[int], list[int]],
    hint: Sequence[int] | None,
    search: Search,
) -> Selection:
    model = cp_model.CpModel()
    starts = [model.new_int_var(*window, "") for window in zip(*windows, strict=True)]
    for before, after, length in problem.fixed:
        model.add(starts[after] >= starts[before] + length)
    seconds = []
    for pair in problem.pairs:
        if search.over:
            return Selection(Status.UNKNOWN)
        seconds.append(second := model.new_bool_var(""))
        for (before, after, length), chosen in zip(pair, (~second, second), strict=True):
            model.add(starts[after] >= starts[before] + length).only_enforce_if(chosen)
    if problem.graph.pairs is None:
        _segments_are_machines(model, problem, starts)
    model.minimize(starts[-1])
    if hint is not None and (known := problem.schedule(hint)):
        for variable, value in zip([*seconds, *starts], [*hint, *known.times], strict=True):
            model.add_hint(variable, value)

    def record(found: cp_model.CpSolverSolutionCallback) -> None:
        best, bound = found.objective_value, found.best_objective_bound
        search.record("makespan", best / problem.scale, bound / problem.scale)

    outcome = run_cpsat(model, search, on_solution=record, cp_model_probing_level=0)
    if not outcome.found:
        return Selection(outcome.status)
    choices = [outcome.solver.value(second) for second in seconds]
    return Selection(outcome.status, choices, round(outcome.solver.best_objective_bound))


def _segments_are_machines(
    model: cp_model.CpModel, problem: Problem, starts: Sequence[cp_model.IntVar]
) -> None:
    """Implied by the pairs, but it bounds the makespan by the load of the busiest segment."""
    for users in problem.graph.users.values():
        one_a_train = {problem.graph.nodes[index].train: index for index in users}.values()
        model.add_no_overlap(
            model.new_fixed_size_interval_var(
                starts[i], problem.fixed[i].length + problem.setup, ""
            )
            for i in one_a_train
        )
