"""Share the time between annealing, which finds plans, and CP-SAT, which proves them."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from humpyard.engines.budget import Budget, usable_cores
from humpyard.line.dispatching.core import parameters
from humpyard.line.dispatching.core.annealer import Annealer, Incumbent, is_constrained
from humpyard.line.dispatching.core.plans import events_of, schedule_of
from humpyard.line.dispatching.core.tables import tabulate
from humpyard.line.dispatching.problem import DispatchProblem, Event
from humpyard.line.dispatching.proofs import Prover
from humpyard.results import Status

_POLL_SECONDS = 0.05


class Outcome(NamedTuple):
    status: Status
    events: tuple[Event, ...] = ()
    bound: int | None = None


def solve(problem: DispatchProblem, budget: Budget) -> Outcome:
    incumbent = Incumbent(tabulate(problem), budget)
    annealer = Annealer(incumbent, 0)
    prover = Prover(incumbent.tables, problem.horizon, budget)
    if not _find_first_plan(incumbent, annealer, prover):
        return Outcome(Status.INFEASIBLE)
    if incumbent.plan is None:
        return Outcome(Status.UNKNOWN, bound=incumbent.bound)
    # More annealers than cores would only make each cool faster.
    workers = min(budget.workers, usable_cores())
    with ThreadPoolExecutor(workers) as pool:
        helpers = [pool.submit(_only_anneal, incumbent, worker) for worker in range(1, workers)]
        try:
            _anneal_and_prove(incumbent, annealer, prover)
        finally:
            incumbent.is_abandoned = True
        for helper in helpers:
            helper.result()
    status = Status.OPTIMAL if incumbent.cost == incumbent.bound else Status.FEASIBLE
    return Outcome(status, tuple(events_of(incumbent.tables, incumbent.plan)), incumbent.bound)


def anneal_only(problem: DispatchProblem, budget: Budget, rounds: int) -> list[Event]:
    """The events of a good plan, or none, from one worker and with no attempt at a proof."""
    incumbent = Incumbent(tabulate(problem), budget)
    annealer = Annealer(incumbent, 0)
    for _ in range(parameters.FIRST_ATTEMPTS):
        if budget.over or annealer.try_first_plan():
            break
    for _ in range(rounds):
        if not (incumbent.plan is None or incumbent.is_final):
            annealer.run_round()
    return [] if incumbent.plan is None else events_of(incumbent.tables, incumbent.plan)


def _find_first_plan(incumbent: Incumbent, annealer: Annealer, prover: Prover) -> bool:
    """False if there is proved to be none. CP-SAT untangles the trains that insertion cannot."""
    everyone = list(range(len(incumbent.tables.least_cost)))
    constrained = [train for train in everyone if is_constrained(incumbent.tables, train)]
    subsets = [constrained, everyone] if 0 < len(constrained) < len(everyone) else [everyone]
    attempts, work = min(parameters.FIRST_ATTEMPTS, 2 * len(everyone)), parameters.FIRST_PLAN_WORK
    while not incumbent.budget.over:
        for _ in range(attempts):
            if incumbent.budget.over or annealer.try_first_plan():
                return True
        for trains in subsets:
            verdict = prover.any_plan(trains, work)
            if verdict.status == Status.INFEASIBLE:
                return False
            if not verdict.starts:
                break
            if annealer.try_first_plan(verdict.starts):
                return True
        attempts, work = 2 * attempts, 2 * work
    return True


def _anneal_and_prove(incumbent: Incumbent, annealer: Annealer, prover: Prover) -> None:
    while not incumbent.is_final:
        before, moves = incumbent.cost, annealer.run_round()
        has_stalled = incumbent.cost == before
        work = moves * (parameters.WORK_WHEN_STALLED if has_stalled else parameters.WORK_A_MOVE)
        assert incumbent.plan is not None
        if starts := prover.tighten(incumbent.plan, work):
            incumbent.offer(schedule_of(incumbent.tables, starts))
        incumbent.bound = prover.bound
        incumbent.budget.record("cost", incumbent.cost, incumbent.bound)


def _only_anneal(incumbent: Incumbent, worker: int) -> None:
    # While the kernels run as Python, a second thread would only contend for Python's lock.
    while not (incumbent.kernels.are_compiled or incumbent.is_final):
        time.sleep(_POLL_SECONDS)
    if not incumbent.is_final:
        annealer = Annealer(incumbent, worker)
        while not incumbent.is_final:
            annealer.run_round()
