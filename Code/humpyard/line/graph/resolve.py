"""Decide who goes first at each conflict, for the least makespan."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING

from humpyard.errors import InputError, SolverError
from humpyard.io.files import FilePath
from humpyard.line.graph.graph import Graph, read_graph, violations
from humpyard.line.graph.problem import Selection, TickGraph
from humpyard.line.results import (
    DEFAULT_TIME_LIMIT,
    OVERTIME,
    LineResult,
    OutOfTimeError,
    given_or_read,
)
from humpyard.results import Status
from humpyard.solvers.budget import Budget

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Resolution(LineResult):
    """What ``resolve`` returns.

    Attributes
    ----------
    status, found, objective, bound, gap, seconds, engine
        As for every result of the line. The objective is the makespan.
    graph : Graph
        What was solved.
    starts : sequence of float
        The time of each of ``graph.nodes``.
    choices : sequence of int
        For each of ``graph.alternatives``, the arc that holds: 0 or 1.
    critical : sequence of int
        The nodes of a longest path, which ``critical_path`` names.
    conflicts : pandas.DataFrame
        A row for each conflict: ``segment``, ``first`` and ``second``.
    table : pandas.DataFrame
        A row for each operation: ``train``, ``segment``, ``start``, ``end``, ``wait`` and
        ``critical``.
    source : Path or None
        The file that the input was read from, which no output may replace.
    """

    graph: Graph
    starts: Sequence[float] = ()
    choices: Sequence[int] = ()
    critical: Sequence[int] = ()

    @property
    def objective(self) -> float | None:
        return max(self.starts, default=None)

    @property
    def critical_path(self) -> list[str]:
        """The operations, as ``train.segment``, of a chain that sets the makespan."""
        nodes = (self.graph.nodes[index] for index in self.critical)
        return [node.name for node in nodes if node.segment]

    @property
    def conflicts(self) -> "pd.DataFrame":
        """Who goes first at each conflict. In a listed pair, the train that the other waits for."""
        import pandas as pd

        nodes, rows = self.graph.nodes, []
        for pair, choice in zip(self.graph.each_alternative(), self.choices, strict=False):
            before, after, _ = pair.arcs[choice]
            rows.append((nodes[after].segment, nodes[before].train, nodes[after].train))
        return pd.DataFrame(rows, columns=["segment", "first", "second"])

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        rows, critical = [], set(self.critical)
        for index, (node, start) in enumerate(zip(self.graph.nodes, self.starts, strict=False)):
            if node.segment:
                end = self.starts[index + 1]
                wait = max(0.0, round(end - start - node.running, 5))
                rows.append((node.train, node.segment, start, end, wait, index in critical))
        return pd.DataFrame(rows, columns=["train", "segment", "start", "end", "wait", "critical"])

    def _violations(self) -> list[str]:
        return violations(self.graph, self.starts)


def resolve(
    graph: Graph | FilePath,
    *,
    engine: str = "cpsat",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Resolution:
    """Decide who goes first at each conflict, for the least makespan, with the earliest starts.

    Parameters
    ----------
    graph : Graph or path-like
        The trains, or a file that ``read_graph`` reads.
    engine : {"cpsat", "gurobi"}, default "cpsat"
        The solver. Gurobi's pip licence stops short of 1,000 conflicts.
    time_limit : float or None, default 60
        Seconds, more than 0, or None for no limit. Ctrl-C stops the search as the limit does.
    seed : int, default 0
        From 0 to 2,000,000,000. With one worker, a search that ends well within its limit repeats.
    workers : int, optional
        The solver's threads, from 1 to 1024. By default there is one for each core.
    progress : bool, default False
        Show the best value and the bound on standard error.

    Returns
    -------
    Resolution
        Its solution, if it has one, has passed the checker.

    Raises
    ------
    SolverError
        If Gurobi cannot be used.

    Warns
    -----
    UserWarning
        If the graph has a ``setup`` that its ``pairs`` leave without effect.

    Examples
    --------
    >>> from humpyard import line
    >>> runs = {"A": line.Run([("bridge", 2)]), "B": line.Run([("bridge", 6)], release=1)}
    >>> line.resolve(line.Graph(runs, setup=1)).objective
    9.0
    """
    if engine not in ("cpsat", "gurobi"):
        raise InputError(f"the engine is 'cpsat' or 'gurobi', not {engine!r}")
    budget = Budget(time_limit, seed, workers, progress)
    graph = given_or_read(graph, Graph, read_graph)
    if graph.setup and graph.pairs is not None:
        warnings.warn("setup has no effect, because pairs lists the conflicts", stacklevel=2)
    unsolved = Resolution(status=Status.UNKNOWN, engine=engine, source=graph.source, graph=graph)
    result = budget.run(lambda: _solve(unsolved, budget))
    return replace(result._checked(), seconds=budget.elapsed)


def _solve(unsolved: Resolution, budget: Budget) -> Resolution:
    try:
        # Listing the conflicts is about a third of the work that the first schedule takes.
        problem = TickGraph(unsolved.graph, Budget((budget.remaining + OVERTIME) / 3))
    except OutOfTimeError:
        return unsolved
    selection = _select(problem, unsolved.engine, budget)
    result = replace(unsolved, status=selection.status)
    if selection.choices is None:
        return result
    return _scheduled(result, problem, selection.choices, selection.bound)


def _select(problem: TickGraph, engine: str, budget: Budget) -> Selection:
    ceiling, hint = problem.first_choices(budget) or (problem.horizon, None)
    windows = problem.windows(ceiling, budget)
    if windows is None:
        return Selection(Status.INFEASIBLE)
    select = import_module(f"humpyard.line.graph.{engine}").select
    found = Selection(Status.UNKNOWN)
    with suppress(OutOfTimeError):
        found = select(problem, windows, hint, budget)
    if found.choices is None and hint is not None:
        found = Selection(Status.FEASIBLE, hint)
    earliest, _ = windows
    return found._replace(bound=max(found.bound, earliest[problem.end]))


def _scheduled(
    result: Resolution, problem: TickGraph, choices: Sequence[int], bound: int
) -> Resolution:
    """Times come from the choices by longest paths, so they carry none of a solver's rounding."""
    clock = problem.schedule(choices)
    if clock is None:
        raise SolverError("the solver's rounding hid a deadlock; use the default engine")
    makespan = clock.times[problem.end]
    critical = []
    ends = (index for index, node in enumerate(problem.graph.nodes) if not node.segment)
    event: int | None = max(ends, key=lambda index: clock.times[index])
    while event is not None:
        critical.append(event)
        event = clock.causes[event]
    proved = result.status == Status.OPTIMAL or bound >= makespan
    return replace(
        result,
        status=Status.OPTIMAL if proved else Status.FEASIBLE,
        bound=(makespan if proved else bound) / problem.scale,
        starts=tuple(time / problem.scale for time in clock.times[:-1]),
        choices=tuple(choices),
        critical=tuple(reversed(critical)),
    )
