"""Dispatch trains for the least cost of delay, or check anyone's solution."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from humpyard.io.files import FilePath
from humpyard.line.dispatching.files import read_problem, read_solution
from humpyard.line.dispatching.problem import DispatchProblem, Event
from humpyard.line.results import DEFAULT_TIME_LIMIT, LineResult, given_or_read
from humpyard.solvers.budget import Budget, usable_cores

if TYPE_CHECKING:
    import pandas as pd


_COLUMNS = ["train", "operation", "start", "end", "wait", "resources"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Dispatch(LineResult):
    """What ``dispatch`` returns.

    Attributes
    ----------
    status, found, objective, bound, gap, seconds, engine
        As for every result of the line. The objective is the sum of the problem's delay costs.
    problem : DispatchProblem
        What was solved.
    events : sequence of (time, train, operation)
        The operations' starts, in order. Within an instant, what frees a resource comes first.
    first_seconds : float or None
        When the first solution was found.
    table : pandas.DataFrame
        A row for each operation that is run, train by train: ``train``, ``operation``, ``start``,
        ``end`` (missing for an exit), ``wait`` and ``resources``. The wait is the time beyond what
        the operation's least duration and the next one's earliest start require.
    source : Path or None
        The file that the input was read from, which no output may replace.
    """

    problem: DispatchProblem
    events: Sequence[Event] = ()
    first_seconds: float | None = None

    @cached_property
    def objective(self) -> int | None:
        return sum(train_costs(self.problem, self.events)) if self.found else None

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        events = sorted(self.events, key=lambda event: event.train)
        rows = []
        for (start, train, index), after in zip(events, [*events[1:], None], strict=False):
            operations = self.problem.trains[train]
            end, wait = None, 0
            if after and after.train == train:
                ready = start + operations[index].min_duration
                end = after.time
                wait = after.time - max(ready, operations[after.operation].start_lb)
            names = ", ".join(name for name, _ in operations[index].resources)
            rows.append((train, index, start, end, wait, names))
        return pd.DataFrame(rows, columns=_COLUMNS).astype({"end": "Int64"})

    def _violations(self) -> list[str]:
        return violations(self.problem, self.events)

    def _own_figures(self) -> dict[str, object]:
        first = self.first_seconds
        return {"first_seconds": None if first is None else round(first, 2)}


def dispatch(
    problem: DispatchProblem | FilePath,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Dispatch:
    """Choose each train's route and times, free of conflicts and deadlocks, for the least cost.

    Parameters
    ----------
    problem : DispatchProblem or path-like
        The problem, or its file in DISPLIB's JSON.
    time_limit : float or None, default 60
        Seconds, more than 0. With None the search runs until it has a proof, which on a large
        problem is never. Ctrl-C stops it as the limit does, and keeps the best solution.
    seed : int, default 0
        From 0 to 2,000,000,000. With one worker, a search that ends well within its limit repeats.
    workers : int, optional
        The most threads, from 1 to 1024. By default, and at most, there is one for each core.
    progress : bool, default False
        Show the best cost and the bound on standard error.

    Returns
    -------
    Dispatch
        Its solution, if it has one, has passed the checker.

    Warns
    -----
    UserWarning
        If there are more workers than cores.

    Examples
    --------
    >>> from humpyard import line
    >>> crossing = [line.Operation([1], 60, [("bridge", 10)]), line.Operation([])]
    >>> late = [line.DelayCost(train, 1, threshold=60, coeff=1 + train) for train in (0, 1)]
    >>> result = line.dispatch(line.DispatchProblem([crossing, crossing], late))
    >>> print(result.status, result.objective, result.events[0])
    optimal 70 Event(time=0, train=1, operation=0)
    """
    budget = Budget(time_limit, seed, workers, progress)
    known = given_or_read(problem, DispatchProblem, read_problem)
    if budget.workers > (cores := usable_cores()):
        warnings.warn(f"more workers than the {cores} cores have no effect", stacklevel=2)
    # Checking a solution, or reading a problem, should not wait for the solvers to load.
    from humpyard.line.dispatching.search import solve

    outcome = budget.run(lambda: solve(known, budget))
    result = Dispatch(
        status=outcome.status,
        bound=outcome.bound,
        engine="annealing+cpsat",
        source=known.source,
        problem=known,
        events=outcome.events,
        first_seconds=budget.history[0].seconds if budget.history else None,
    )
    return replace(result._checked(), seconds=budget.elapsed)


@dataclass(frozen=True)
class SolutionCheck:
    """What ``check_solution`` returns.

    Attributes
    ----------
    violations : list of str
        Each rule that is broken, as ``rule: what happened``.
    objective : int
        The cost of the events, counted from the problem.
    stated_objective : int or None
        The file's ``objective_value``, if it has one. A wrong one is a violation.
    valid : bool
        Whether there are no violations.
    """

    violations: list[str]
    objective: int
    stated_objective: int | None

    @property
    def valid(self) -> bool:
        return not self.violations


def check_solution(
    problem: DispatchProblem | FilePath, solution: Dispatch | FilePath
) -> SolutionCheck:
    """Check anyone's solution to a dispatching problem, with no logic of the solver's.

    Parameters
    ----------
    problem : DispatchProblem or path-like
        The problem, or its file in DISPLIB's JSON.
    solution : Dispatch or path-like
        A result that has a solution, or a solution's file in DISPLIB's JSON.

    Returns
    -------
    SolutionCheck

    Raises
    ------
    InputError
        If a file is malformed. A solution that merely breaks rules is no error.

    Examples
    --------
    >>> from humpyard import line
    >>> quick, slow = ([line.Operation([1], time), line.Operation([])] for time in (60, 90))
    >>> result = line.dispatch(line.DispatchProblem([quick]))
    >>> line.check_solution(line.DispatchProblem([slow]), result).violations
    ['duration: train 0 spends 60 in operation 0, which takes 90']
    """
    known = given_or_read(problem, DispatchProblem, read_problem)
    if isinstance(solution, Dispatch):
        solution.require_solution("check")
        events, stated = solution.events, None
    else:
        events, stated = read_solution(solution)
    broken = violations(known, events)
    cost = sum(train_costs(known, events))
    if stated not in (None, cost):
        broken.append(f"objective: the file states {stated}, but the events cost {cost}")
    return SolutionCheck(broken, cost, stated)


# Check a solution to a dispatching problem, and count its cost. The solver uses none of this.


def train_costs(problem: DispatchProblem, events: Sequence[Event]) -> list[int]:
    """What each train adds to the objective."""
    starts = {(event.train, event.operation): event.time for event in events}
    costs = [0] * len(problem.trains)
    for term in problem.objective:
        start = starts.get((term.train, term.operation))
        if start is not None and start >= term.threshold:
            costs[term.train] += term.coeff * (start - term.threshold) + term.increment
    return costs


def violations(problem: DispatchProblem, events: Sequence[Event]) -> list[str]:
    """Every rule that the events break, each as ``rule: what happened``."""
    if unknown := list(_known_operations(problem, events)):
        return unknown
    return [
        *_in_order_of_time(events),
        *_within_bounds(problem, events),
        *_whole_routes(problem, events),
        *_exclusive_resources(problem, events),
    ]


def _known_operations(problem: DispatchProblem, events: Sequence[Event]) -> Iterator[str]:
    for rank, (_, train, operation) in enumerate(events):
        if not 0 <= train < len(problem.trains):
            yield f"unknown: events[{rank}] names train {train}, which the problem lacks"
        elif not 0 <= operation < len(problem.trains[train]):
            yield f"unknown: events[{rank}] names operation {operation}, which train {train} lacks"


def _in_order_of_time(events: Sequence[Event]) -> Iterator[str]:
    for rank, (earlier, later) in enumerate(pairwise(events), 1):
        if later.time < earlier.time:
            yield f"order: events[{rank}] is at {later.time}, but follows one at {earlier.time}"


def _within_bounds(problem: DispatchProblem, events: Sequence[Event]) -> Iterator[str]:
    for time, train, index in events:
        operation = problem.trains[train][index]
        what = f"train {train} starts operation {index} at {time}"
        if time < operation.start_lb:
            yield f"early: {what}, before {operation.start_lb}"
        if operation.start_ub is not None and time > operation.start_ub:
            yield f"late: {what}, after {operation.start_ub}"


def _whole_routes(problem: DispatchProblem, events: Sequence[Event]) -> Iterator[str]:
    runs: dict[int, list[Event]] = defaultdict(list)
    for event in events:
        runs[event.train].append(event)
    for train, operations in enumerate(problem.trains):
        if not (run := runs[train]):
            yield f"route: train {train} has no events"
            continue
        if run[0].operation != 0:
            yield f"route: train {train} begins with operation {run[0].operation}, not its entry"
        if run[-1].operation != len(operations) - 1:
            yield f"route: train {train} ends with operation {run[-1].operation}, not its exit"
        for left, entered in pairwise(run):
            operation = operations[left.operation]
            spent = entered.time - left.time
            if entered.operation not in operation.successors:
                yield (
                    f"route: train {train} cannot go from operation {left.operation} "
                    f"to {entered.operation}"
                )
            if spent < operation.min_duration:
                yield (
                    f"duration: train {train} spends {spent} in operation {left.operation}, "
                    f"which takes {operation.min_duration}"
                )


def _exclusive_resources(problem: DispatchProblem, events: Sequence[Event]) -> Iterator[str]:
    """Replay the events in the order given, which also decides within one instant."""
    held: dict[int, Sequence[tuple[str, int]]] = {}
    holders: dict[str, set[int]] = defaultdict(set)
    releases: dict[str, dict[int, int]] = defaultdict(dict)
    for time, train, index in events:
        for resource, release_time in held.get(train, ()):
            holders[resource].discard(train)
            releases[resource][train] = max(time + release_time, releases[resource].get(train, 0))
        held[train] = problem.trains[train][index].resources
        for resource, _ in held[train]:
            what = f"train {train} takes {resource} at {time} (operation {index})"
            if rivals := holders[resource] - {train}:
                yield f"conflict: {what}, while train {min(rivals)} holds it"
            for rival, released in list(releases[resource].items()):
                if released <= time:
                    del releases[resource][rival]
                elif rival != train and rival not in rivals:
                    yield f"release: {what}, but train {rival} releases it at {released}"
            holders[resource].add(train)
