"""The least peak, or any plan.

Most yards are settled by rolling through the horizon at the bound. Where that meets hard steps, a
local search lowers the peak while CP-SAT raises the bound, where that search is stuck. The two work
side by side, in rounds that are counted in moves and in solver work. A search that ends by proof
therefore repeats, whatever the number of cores.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import count
from math import inf
from typing import TYPE_CHECKING

from humpyard.engines.bounds.peak import PeakBound
from humpyard.engines.budget import Budget
from humpyard.engines.list_scheduler import list_schedule
from humpyard.problem.loads import overloads
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.results import Status, status_of
from humpyard.search.rolling import Rolling

if TYPE_CHECKING:
    from humpyard.engines.local.search import LocalSearch


class PeakSearch:
    """Call ``run``; then ``best`` is the best schedule, ``peak`` its peak, and ``bound`` proved.

    Crews are left out. Without ``minimise``, any plan within the cap ends the search.
    """

    def __init__(self, problem: Problem, budget: Budget, minimise: bool = True) -> None:
        self.problem, self.budget, self.tuning = problem.unstaffed(), budget, budget.tuning.peak
        self._minimise = minimise and problem.peak_resource is not None
        self.best: Schedule | None = None
        self.peak = problem.peak_limit + 1
        self._searched = _jobs_worth_searching(problem)
        self._bound = PeakBound(self.problem, self._searched, self._report)
        self._rolling = Rolling(self.problem, self._searched, self._bound, budget, self._minimise)
        self._local: LocalSearch | None = None

    @property
    def bound(self) -> int:
        return self._bound.value

    def roll(self, passes: int, most_hard_steps: float = inf) -> Status:
        """Search with CP-SAT alone, which spares a small problem the loading of compiled code."""
        self._keep(list_schedule(self.problem, self.budget.tuning))
        for _ in range(passes):
            if not self._is_over() and self._rolling.hard_steps <= most_hard_steps:
                self._keep(self._rolling.roll(self.peak, self.budget, most_hard_steps))
        return status_of(self.best is not None, self._is_settled())

    def bound_cheaply(self, known: Schedule | None) -> Status:
        """One pass or, in dense traffic that has a plan, a count where that is most crowded."""
        resource, is_dense = (
            self.problem.peak_resource,
            self._rolling.busiest_day > self.tuning.dense_day,
        )
        if not (known and resource and is_dense):
            return self.roll(1, self.tuning.hard_steps)
        crowded = overloads(known.held(resource), known.peak - 1)[: self.tuning.places]
        for start, end in crowded:
            self._bound.examine((start + end) // 2, self.budget)
        return Status.FEASIBLE

    def run(self, rounds: int | None = None) -> Status:
        is_busy = self._rolling.busiest_day > self.tuning.busy_day
        self.roll(0 if is_busy else self.tuning.first_passes, self.tuning.hard_steps)
        for round_ in count() if rounds is None else range(rounds):
            if self._is_over():
                break
            if local := self._local_search():
                self._side_by_side(local, round_)
            else:
                self._keep(self._rolling.roll(self.peak, self.budget, inf))
        return status_of(self.best is not None, self._is_settled())

    def _is_settled(self) -> bool:
        return self.bound >= self.peak or (self.best is not None and not self._minimise)

    def _is_over(self) -> bool:
        return self.budget.over or self._is_settled()

    def _local_search(self) -> "LocalSearch | None":
        """None if no job is worth searching, or after Ctrl-C."""
        from humpyard.engines.local.search import CODE, LocalSearch

        if self._local is None and self._searched and CODE.load(self.budget):
            self._local = LocalSearch(self.problem, self._searched, self.budget)
        return self._local

    def _side_by_side(self, local: "LocalSearch", round_: int) -> None:
        """Whichever side settles the search stops the other. The local search's plan wins a tie."""
        tuning, size = self.tuning, self.tuning.round_growth ** min(round_, 30)
        proving = self.budget.part(effort=tuning.round_effort * size)
        stuck_at, under = local.hardest_minutes(tuning.places, tuning.radii[0]), self.peak
        with ThreadPoolExecutor(1) as thread:
            arguments = (stuck_at, under, round_, proving)
            proof = thread.submit(self._prove, *arguments) if self.budget.workers > 1 else None
            moves = int(tuning.round_moves * size * max(1, len(self._searched) / tuning.round_jobs))
            while moves > 0 and not self._is_over():
                found, made = local.search(self.peak - 1, moves, until=self._is_over)
                self._keep(found)
                moves -= made
            if self._is_over():
                proving.cancel()
            self._keep(proof.result() if proof else self._prove(*arguments))

    def _prove(
        self, stuck_at: list[int], under: int, round_: int, budget: Budget
    ) -> Schedule | None:
        """Raise the bound. Now and then a pass at the bound is tried too, which may give a plan."""
        self._bound.examine_periods(stuck_at, budget, round_, self._minimise, self._is_settled)
        has_time = budget.left or round_ % self.tuning.rounds_per_pass == 0
        if self._is_settled() or not round_ or not has_time:
            return None
        return self._rolling.roll(under, budget, self._rolling.hard_steps)

    def _keep(self, found: Schedule | None) -> None:
        if found is None:
            return
        for index, job in enumerate(self.problem.jobs):
            if index not in found.starts:
                ends = [found.span(before)[1] for before in self.problem.before[index]]
                ready = max([self.problem.windows[index][0], *ends])
                found.starts[index] = job.calendar.at_or_after(ready)
        if (peak := found.peak) < self.peak:
            self.best, self.peak = found, peak
        self._report()

    def _report(self) -> None:
        is_asked = self._minimise and self.problem.rules.objective == "peak"
        if is_asked and self.bound <= self.problem.peak_limit:
            self.budget.record("peak", self.peak if self.best else None, self.bound)


def _jobs_worth_searching(problem: Problem) -> set[int]:
    """The jobs that bear on a resource, and those that lie between two of them.

    Any other job loses nothing by starting as soon as it can.
    """
    uses = [use for resource in problem.resources for use in resource.uses]
    bearing = {job for use in uses for job in (*use.openers, use.closer) if job is not None}
    following, leading = set(bearing), set(bearing)
    for job in range(len(problem.jobs)):
        if job in following:
            following.update(problem.after[job])
    for job in reversed(range(len(problem.jobs))):
        if job in leading:
            leading.update(problem.before[job])
    return following & leading
