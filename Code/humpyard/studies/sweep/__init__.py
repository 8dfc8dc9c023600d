"""Solve many variants of a yard side by side, into one table."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from queue import Empty, SimpleQueue

import pandas as pd

from humpyard.errors import Fault, InputError
from humpyard.io.files import FilePath
from humpyard.io.scenarios import read_scenarios
from humpyard.solvers.budget import usable_cores
from humpyard.studies.sweep.study import (
    FIGURES,
    OF_MIXING,
    Journal,
    Processes,
    RunFigures,
    Study,
    accepted,
    dask_cluster,
    failure,
)
from humpyard.yard.plan import Plan, as_plan, as_yard
from humpyard.yard.scenario import CHANGES, LENGTHS, Scenario
from humpyard.yard.validation.faults import is_amount, no_dates
from humpyard.yard.yard import Yard

__all__ = ["Scenario", "sweep"]

# On Windows, Ctrl-C is heard only between waits.
_POLL_SECONDS = 0.2


def sweep(
    yard: Yard,
    scenarios: Iterable[Scenario] | FilePath,
    *,
    milestone: int = 2,
    plan: Plan | None = None,
    grid: int = 1,
    effort: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    processes: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    journal: FilePath | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Solve variants of a yard, or re-plan random delays, into one table.

    Without a ``time_limit``, the table repeats on one platform with one release, however the
    scenarios are shared out.

    Parameters
    ----------
    yard : Yard
        The yard that each scenario changes.
    scenarios : iterable of Scenario, or str or path
        The scenarios, with distinct names, or the file of their table.
    milestone : {1, 2, 3}, optional
        What variants are solved for: any plan, the least peak, or the fewest shifts. In a yard with
        pull-backs, 2 is the fewest wagons re-humped.
    plan : Plan, optional
        A valid plan for the yard. Scenarios with late arrivals need it, and re-plan it. A
        standard week can have no such scenario.
    grid : int, optional
        In variants, tasks without a machine start on multiples of so many minutes.
    effort : float, optional
        The work for each variant at milestone 3, or at 2 in a yard with pull-backs; 20 unless
        there is a ``time_limit``.
    time_limit : float, optional
        Seconds for each scenario.
    seed : int, optional
        The seed of each search, from 0. A scenario has its own seed for drawing delays.
    processes : int, optional
        How many local processes solve at once; by default, one a core. A script must then call
        this under ``if __name__ == "__main__":``.
    executor : concurrent.futures.Executor, optional
        Run on this executor instead. It is not shut down.
    scheduler : str, optional
        Run on the Dask cluster at this address instead. The scheduler and every worker need this
        release of humpyard.
    workers : int, optional
        Solver threads for each scenario. By default local processes share out the cores, and
        anything else gets one.
    journal : str or path, optional
        A file to which results are added as they arrive. Those in it are not solved again.
    progress : bool, optional
        Whether to print a line on standard error for each result.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario, in their order. One that fails has the status ``error``.

    Raises
    ------
    InputError
        For what would fail every scenario.
    HumpyardError
        If the Dask scheduler cannot be used, or is lost.

    Warns
    -----
    UserWarning
        If no scenario uses an argument, or the cluster has no workers.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> scenarios = [hy.Scenario(f"{n} tracks", tracks={"Formation": n}) for n in (1, 2)]
    >>> with ThreadPoolExecutor(1) as executor:
    ...     list(hy.sweep(yard, scenarios, executor=executor)["status"])
    ['infeasible', 'optimal']
    """
    yard = as_yard(yard)
    plan = None if plan is None else as_plan(plan)
    source = scenarios if isinstance(scenarios, str | os.PathLike) else None
    listed = _listed(yard, scenarios, plan)
    if sum(choice is not None for choice in (processes, executor, scheduler)) > 1:
        raise InputError("choose one of a number of processes, an executor and a scheduler")
    if processes is not None and not (isinstance(processes, int) and processes >= 1):
        raise InputError(f"the number of processes must be 1 or more, not {processes}")
    study = Study(yard, plan, milestone, grid, effort, time_limit, seed)
    study.require_sound(workers)
    _warn_of_unused(study, listed)
    keys = study.keys(listed)
    cluster = None
    with ExitStack() as stack:
        inputs = [source, yard.source, plan.source if plan else None]
        saved = stack.enter_context(Journal(journal, inputs))
        results = dict(saved.results)
        waiting = {key: one for key, one in zip(keys, listed, strict=True) if key not in results}
        if progress and (known := sum(key in results for key in keys)):
            print(f"{known} of {len(keys)} results are already in {journal}", file=sys.stderr)
        if waiting and scheduler is not None:
            cluster = stack.enter_context(dask_cluster(scheduler))
            executor = cluster.executor
        elif waiting and executor is None:
            processes = processes or max(1, usable_cores() // (workers or 1))
            count = min(processes, len(waiting))
            executor = stack.enter_context(Processes(count))
            workers = workers or max(1, usable_cores() // count)
        require_alive = cluster.require_alive if cluster else lambda: None
        arriving = (
            _run(study, waiting, executor, workers or 1, stack, require_alive) if executor else ()
        )
        for finished, (key, figures) in enumerate(arriving, 1):
            results[key] = figures
            saved.add(key, figures)
            if progress:
                state = f"{waiting[key].name}: {figures['status']}"
                print(f"[{finished}/{len(waiting)}] {state}", file=sys.stderr, flush=True)
    table = tidy_table(listed, [results[key] for key in keys])
    return table if yard.pull_back_windows else table.drop(columns=list(OF_MIXING))


def _listed(yard: Yard, given: Iterable[Scenario] | FilePath, plan: Plan | None) -> list[Scenario]:
    listed = read_scenarios(given, yard) if isinstance(given, str | os.PathLike) else list(given)
    for one in listed:
        if not isinstance(one, Scenario):
            raise InputError(f"expected a Scenario, not {one!r}")
        if one.late_arrivals and yard.repeats:
            raise InputError(Fault(no_dates("late arrivals to re-plan"), one.name))
        if one.late_arrivals and plan is None:
            raise InputError(f"scenario {one.name!r} has late arrivals: give a plan to re-plan")
    if twice := [name for name, count in Counter(s.name for s in listed).items() if count > 1]:
        raise InputError(f"several scenarios have the same name: {', '.join(twice)}")
    return listed


def _warn_of_unused(study: Study, scenarios: list[Scenario]) -> None:
    delayed = [bool(scenario.late_arrivals) for scenario in scenarios]
    if study.plan is not None and not any(delayed):
        warnings.warn("the plan has no effect: no scenario has late arrivals", stacklevel=3)
    if study.plan is not None and all(delayed):
        unused = {
            "milestone": study.milestone not in (2, study.plan.milestone),
            "grid": study.grid not in (1, study.plan.grid),
            "effort": study.effort is not None,
        }
        reason = "every scenario re-plans the plan as it was made"
        for name, is_unused in unused.items():
            if is_unused:
                warnings.warn(f"the {name} has no effect: {reason}", stacklevel=3)


def _run(
    study: Study,
    waiting: Mapping[str, Scenario],
    pool: Executor,
    workers: int,
    stack: ExitStack,
    require_alive: Callable[[], None],
) -> Iterator[tuple[str, RunFigures]]:
    """Results as they arrive.

    ``require_alive`` raises if no more can. It is called before a failure is reported, since a lost
    scheduler is not the scenario's fault.
    """
    futures: dict[Future[RunFigures], str] = {}
    finished: SimpleQueue[Future[RunFigures]] = SimpleQueue()
    for key, scenario in waiting.items():
        try:
            future = pool.submit(study.run, scenario, workers)
        except Exception as error:
            require_alive()
            yield key, failure(error)
        else:
            futures[future] = key
            future.add_done_callback(finished.put)
            # An interrupted sweep leaves nothing queued on an executor that outlives it.
            stack.callback(future.cancel)
    while futures:
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except Empty:
            require_alive()
            continue
        try:
            figures = accepted(future.result())
        except Exception as error:
            require_alive()
            figures = failure(error)
        yield futures.pop(future), figures


# A sweep's results as one tidy table. It holds no timings, so that it repeats.


def tidy_table(scenarios: Sequence[Scenario], results: Sequence[RunFigures]) -> pd.DataFrame:
    """After the results comes a column for each thing that some scenario sets."""
    settings = [_settings(scenario) for scenario in scenarios]
    rows = [
        {**figures, "scenario": scenario.name, **setting}
        for scenario, figures, setting in zip(scenarios, results, settings, strict=True)
    ]
    types = {"scenario": "string", "status": "string", **dict.fromkeys(FIGURES, "Int64")}
    types["error"] = "string"
    for setting in settings:
        for name, value in setting.items():
            if types.get(name) != "string":
                types[name] = _column_type(name, value)
    return pd.DataFrame(rows, columns=list(types), dtype=object).astype(types)


def _settings(scenario: Scenario) -> dict[str, object]:
    if scenario.late_arrivals:
        return {name: getattr(scenario, name) for name in ("late_arrivals", "max_delay", "seed")}
    settings = {}
    for kind, field in CHANGES.items():
        for name, value in getattr(scenario, field).items():
            settings[f"{kind}:{name}"] = _closures_text(value) if kind == "closures" else value
    return settings


def _closures_text(closures: object) -> str:
    """A scenario that failed may hold anything here."""
    if not isinstance(closures, tuple | list):
        return str(closures)
    return ";".join(map(str, closures)) or "0"


def _column_type(name: str, value: object) -> str:
    if name.partition(":")[0] in LENGTHS:
        return "Float64" if value is None or is_amount(value) else "string"
    return "Int64" if pd.api.types.is_integer(value) else "string"
