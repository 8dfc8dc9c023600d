"""The least peak, or any plan.

Most yards are settled by rolling through the horizon at the bound. Where that meets hard steps, a
local search lowers the peak while CP-SAT raises the bound, where that search is stuck. The two work
side by side, in rounds that are counted in moves and in solver work. A search that ends by proof
therefore repeats, whatever the number of cores.
"""

from bisect import bisect_left
from collections.abc import Set
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from math import inf
from typing import TYPE_CHECKING

from humpyard.clock import DAY, WEEK, Span
from humpyard.intervals import overloads
from humpyard.results import Status, status_of
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import Subproblem, free_jobs
from humpyard.solvers.bounds.peak import PeakBound
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model, Solution
from humpyard.solvers.list_scheduler import list_schedule

if TYPE_CHECKING:
    from humpyard.solvers.local.timing_search import LocalSearch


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
        from humpyard.solvers.local.timing_search import CODE, LocalSearch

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


# Roll through the horizon with CP-SAT, holding the peak at a cap.
#
# Each step places a few days and keeps the first of them. When a step fails, the same days are
# solved with the past left out. That is a relaxation, so a failure there raises the bound for the
# whole problem; otherwise the past is to blame, and is undone. Each pass tries harder than the
# last, until a step takes in the whole horizon, so in the end the passes settle any problem.


class Rolling:
    """Only the ``searched`` jobs are placed. Without ``minimise``, the cap is the problem's own."""

    def __init__(
        self, problem: Problem, searched: Set[int], bound: PeakBound, budget: Budget, minimise: bool
    ) -> None:
        self.problem, self.bound, self.tuning = problem, bound, budget.tuning.peak
        self._searched, self._minimise = searched, minimise
        release = problem.worthwhile_starts(self.tuning.head_start)
        self._jobs = sorted(sorted(searched), key=release.__getitem__)
        self._releases = [release[job] for job in self._jobs]
        self._pass = -1
        self.hard_steps = 0
        """The steps so far that were neither solved nor ruled out."""

    @property
    def busiest_day(self) -> int:
        """The most jobs that come up within 24 hours."""
        releases = self._releases
        return max(
            (bisect_left(releases, at + DAY) - rank for rank, at in enumerate(releases)), default=0
        )

    def roll(self, under: int, budget: Budget, most_hard_steps: float) -> Schedule | None:
        """One pass, for a peak ``under`` a value. It gives way on the cap where it must.

        It gives up once ``hard_steps`` is over the limit.
        """
        problem, lookahead = self.problem, self.tuning.lookahead
        opens, closes = problem.horizon
        self._pass += 1
        cap = self.bound.value if self._minimise else problem.peak_limit
        placed, track_assignments = Schedule(problem), Schedule(problem).track_assignments
        done, undone, stride, settled = opens, 0, 1, 0
        while done < closes:
            if budget.over or cap >= under or self.hard_steps > most_hard_steps:
                return None
            step_end = self._step_end(done)
            since, until = max(opens, done - undone), step_end + lookahead
            settled = self._count_settled(placed, done, settled)
            released = self._jobs[settled : bisect_left(self._releases, until)]
            free = [job for job in released if placed.starts.get(job, since) >= since]
            placed.track_assignments = {
                key: assigned
                for key, assigned in track_assignments.items()
                if assigned.since < since
            }
            step = free_jobs(problem, free, (since, until), placed, within=(since, closes))
            began, solution = budget.charged, self._solve(step, cap, budget)
            if (
                solution.status == Status.INFEASIBLE
                and budget.charged - began > self.tuning.costly_step
            ):
                # A higher bound from the days ahead makes this step easier too.
                self.bound.examine_minutes((since - lookahead, until + WEEK), budget, self._pass)
            if solution.schedule:
                done, undone, stride = (step_end if until < closes else closes), 0, 1
                for job, start in solution.schedule.starts.items():
                    placed.starts.pop(job, None)
                    if start < done:
                        placed.starts[job] = start
                track_assignments = placed.track_assignments = (
                    placed.track_assignments | solution.schedule.track_assignments
                )
            elif self.bound.value > cap or self._rules_out(
                cap, (since - lookahead, until), solution.status, budget
            ):
                cap = self.bound.value
            elif since > opens and undone < self._most_undone(solution.status):
                undone = 2 * undone or DAY
            else:
                cap, undone = max(cap + 1, min(cap + stride, under - 1)), 0
                stride *= 2
        return placed

    def _count_settled(self, placed: Schedule, done: int, known: int) -> int:
        """How many of the first jobs start too long ago to be undone: at least ``known``."""
        last = done - max(DAY, 2 * self._most_undone(Status.INFEASIBLE))
        while known < len(self._jobs) and placed.starts.get(self._jobs[known], last) < last:
            known += 1
        return known

    def _most_undone(self, status: Status) -> int:
        """A step that was too hard gets no easier by growing, so the first pass moves on."""
        if status == Status.UNKNOWN and not self._pass:
            return 0
        return self.tuning.most_undone << self._pass

    def _step_end(self, start: int) -> int:
        longest = self.tuning.step
        beyond = bisect_left(self._releases, start) + self.tuning.step_jobs
        full = self._releases[beyond] if beyond < len(self._releases) else start + longest
        return max(start + longest // 6, min(start + longest, full))

    def _rules_out(self, cap: int, span: Span, status: Status, budget: Budget) -> bool:
        """After a failed step, try to prove that the peak is over ``cap``."""
        has_past = span[0] + self.tuning.lookahead > self.problem.horizon[0]
        if status == Status.INFEASIBLE and has_past:
            jobs = self._searched & set(self.problem.jobs_during(*span))
            status = self._solve(free_jobs(self.problem, jobs, span), cap, budget).status
        if status == Status.INFEASIBLE:
            self.bound.raise_to(cap + 1)
        elif status == Status.UNKNOWN:
            self.bound.examine_minutes((span[0], span[1] + WEEK), budget, self._pass)
            self.hard_steps += self.bound.value <= cap
        return self.bound.value > cap

    def _solve(self, subproblem: Subproblem, cap: int, budget: Budget) -> Solution:
        model = Model(subproblem, budget, cap=cap)
        work = model.work_for(self.tuning.work_per_job) * self.tuning.growth**self._pass
        # From the third pass on, every other one has presolve and the LP, for counting proofs.
        return model.solve(work, with_lp=self._pass >= 2 and self._pass % 2 == 0)
