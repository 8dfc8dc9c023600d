"""Solve many variants of a yard side by side, into one table."""

import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, as_completed
from contextlib import ExitStack

import pandas as pd

from humpyard.errors import InputError
from humpyard.files import FilePath
from humpyard.planning.sweep.executors import Processes, dask_executor
from humpyard.planning.sweep.journal import Journal
from humpyard.planning.sweep.study import Figures, Study, failure
from humpyard.planning.sweep.table import tidy_table
from humpyard.solving.search import usable_cores
from humpyard.workbook.scenarios import read_scenarios
from humpyard.yard.plan import Plan
from humpyard.yard.scenario import Scenario
from humpyard.yard.yard import Yard

__all__ = ["Scenario", "sweep"]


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
    """A row for each scenario, in their order; ``scenarios`` may be the path of their table.

    Variants of the yard are solved at ``milestone``, and random delays re-planned against ``plan``.
    They run on local ``processes``, on an ``executor``, or on the Dask cluster at ``scheduler``,
    with ``workers`` solver threads each. Without a ``time_limit`` the table is the same on all.
    Results are added to the ``journal`` file as they arrive, and those in it are not solved again.
    """
    source = scenarios if isinstance(scenarios, str | os.PathLike) else None
    listed = _listed(yard, scenarios, plan)
    if sum(choice is not None for choice in (processes, executor, scheduler)) > 1:
        raise InputError("choose one of a number of processes, an executor and a scheduler")
    if processes is not None and not (isinstance(processes, int) and processes >= 1):
        raise InputError(f"the number of processes must be 1 or more, not {processes}")
    study = Study(yard, plan, milestone, grid, effort, time_limit, seed)
    study.require_sound(workers)
    keys = study.keys(listed)
    with ExitStack() as stack:
        inputs = [source, yard.source, plan.source if plan else None]
        saved = stack.enter_context(Journal(journal, inputs))
        results = dict(saved.results)
        waiting = {key: one for key, one in zip(keys, listed, strict=True) if key not in results}
        if progress and (known := sum(key in results for key in keys)):
            print(f"{known} of {len(keys)} results are already in {journal}", file=sys.stderr)
        if waiting and scheduler is not None:
            executor = stack.enter_context(dask_executor(scheduler))
        elif waiting and executor is None:
            count = min(processes or max(1, usable_cores() // (workers or 1)), len(waiting))
            executor = stack.enter_context(Processes(count))
            workers = workers or max(1, usable_cores() // count)
        arriving = _run(study, waiting, executor, workers or 1, stack) if executor else ()
        for done, (key, figures) in enumerate(arriving, 1):
            results[key] = figures
            saved.add(key, figures)
            if progress:
                state = f"{waiting[key].name}: {figures['status']}"
                print(f"[{done}/{len(waiting)}] {state}", file=sys.stderr, flush=True)
    return tidy_table(listed, [results[key] for key in keys])


def _listed(yard: Yard, given: Iterable[Scenario] | FilePath, plan: Plan | None) -> list[Scenario]:
    listed = read_scenarios(given, yard) if isinstance(given, str | os.PathLike) else list(given)
    for one in listed:
        if not isinstance(one, Scenario):
            raise InputError(f"expected a Scenario, not {one!r}")
        if one.late_arrivals and plan is None:
            raise InputError(f"scenario {one.name!r} has late arrivals: give a plan to re-plan")
    if twice := [name for name, count in Counter(s.name for s in listed).items() if count > 1]:
        raise InputError(f"several scenarios have the same name: {', '.join(twice)}")
    return listed


def _run(
    study: Study, waiting: Mapping[str, Scenario], pool: Executor, workers: int, stack: ExitStack
) -> Iterator[tuple[str, Figures]]:
    futures: dict[Future[Figures], str] = {}
    for key, scenario in waiting.items():
        try:
            future = pool.submit(study.run, scenario, workers)
        except Exception as error:
            yield key, failure(error)
        else:
            futures[future] = key
            # An interrupted sweep leaves nothing queued on an executor that outlives it.
            stack.callback(future.cancel)
    for future in as_completed(futures):
        try:
            yield futures[future], future.result()
        except Exception as error:
            yield futures[future], failure(error)
