"""The least peak, or any plan: roll through the horizon with the peak held at its lower bound.

Each step places a few days and keeps the first of them. When a step fails, the same days are
solved with the past left out. That is a relaxation, so a failure there raises the bound for the
whole problem; otherwise the past is to blame, and is undone. A pass that ends at the bound is
optimal. A pass gives up on hard steps, and the next one tries harder.

Every limit is counted in solver work, on one thread, so a search that ends by proof repeats.
"""

from bisect import bisect_left
from itertools import count

from humpyard.engines.bounds.peak import crowded_minutes, peak_at, unavoidable_peak
from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model, Solution
from humpyard.engines.list_scheduler import list_schedule
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import Subproblem, free_jobs
from humpyard.results import Status, status_of
from humpyard.yard.clock import DAY, WEEK, Span


class PeakSearch:
    """Call ``run``; then ``best`` is the best schedule, ``peak`` its peak, and ``bound`` proved.

    Crews are left out. Without ``minimise``, any plan within the cap ends the search.
    """

    def __init__(self, problem: Problem, budget: Budget, minimise: bool = True) -> None:
        self.problem, self.budget, self.tuning = problem.unstaffed(), budget, budget.tuning.peak
        self.limit = problem.peak_limit
        self._minimise = minimise and problem.peak_resource is not None
        self.best: Schedule | None = None
        self.peak, self.bound = self.limit + 1, unavoidable_peak(problem)
        self._searched = _jobs_worth_searching(problem)
        release = problem.worthwhile_starts(self.tuning.head_start)
        self._jobs = sorted(sorted(self._searched), key=release.__getitem__)
        self._releases = [release[job] for job in self._jobs]
        self._examined: set[int] = set()
        self._pass = 0

    def run(self, passes: int | None = None) -> Status:
        if first := list_schedule(self.problem, self.budget.tuning):
            self._keep(first)
        for self._pass in count() if passes is None else range(passes):
            if self.budget.over or self._is_settled():
                break
            self._roll()
        return status_of(self.best is not None, self._is_settled())

    def _is_settled(self) -> bool:
        return self.bound >= self.peak or (self.best is not None and not self._minimise)

    def _roll(self) -> None:
        problem, lookahead = self.problem, self.tuning.lookahead
        opens, closes = problem.horizon
        cap = self.bound if self._minimise else self.limit
        placed, stands = Schedule(problem), Schedule(problem).stands
        done, undone, stride = opens, 0, 1
        while done < closes:
            if self.budget.over or cap >= self.peak:
                return
            step_end = self._step_end(done)
            since, until = max(opens, done - undone), step_end + lookahead
            released = self._jobs[: bisect_left(self._releases, until)]
            free = [job for job in released if placed.starts.get(job, since) >= since]
            placed.stands = {key: stand for key, stand in stands.items() if stand.since < since}
            step = free_jobs(problem, free, (since, until), placed, within=(since, closes))
            solution = self._solve(step, cap)
            if solution.schedule:
                done, undone, stride = (step_end if until < closes else closes), 0, 1
                for job, start in solution.schedule.starts.items():
                    placed.starts.pop(job, None)
                    if start < done:
                        placed.starts[job] = start
                stands = placed.stands = placed.stands | solution.schedule.stands
            elif self._rules_out(cap, (since - lookahead, until), solution.status):
                cap = self.bound
            elif since > opens and undone < self._most_undone(solution.status):
                undone = 2 * undone or DAY
            else:
                cap, undone = max(cap + 1, min(cap + stride, self.peak - 1)), 0
                stride *= 2
        self._keep(placed)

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

    def _rules_out(self, cap: int, span: Span, status: Status) -> bool:
        """After a failed step, try to prove that the peak is over ``cap``."""
        has_past = span[0] + self.tuning.lookahead > self.problem.horizon[0]
        if status == Status.INFEASIBLE and has_past:
            jobs = self._searched.intersection(self.problem.jobs_during(*span))
            status = self._solve(free_jobs(self.problem, jobs, span), cap).status
        if status == Status.INFEASIBLE:
            self.bound = cap + 1
        elif status == Status.UNKNOWN and self.problem.peak_resource:
            # A higher bound from the days ahead makes this step easier too.
            self._examine_crowded_minutes((span[0], span[1] + WEEK))
        self._report()
        return self.bound > cap

    def _examine_crowded_minutes(self, span: Span) -> None:
        crowded = crowded_minutes(self.problem, span, self.budget)
        fresh = [(estimate, minute) for estimate, minute in crowded if minute not in self._examined]
        for estimate, minute in fresh[: self.tuning.instants * 2**self._pass]:
            if estimate >= self.bound and self.bound <= self.limit and not self.budget.over:
                self._examined.add(minute)
                fewest = peak_at(self.problem, minute, self.budget)
                self.bound = max(self.bound, self.limit + 1 if fewest is None else fewest)

    def _solve(self, subproblem: Subproblem, cap: int) -> Solution:
        model = Model(subproblem, self.budget, cap=cap)
        work = model.work_for(self.tuning.work_per_job) * self.tuning.growth**self._pass
        # From the third pass on, every other one has presolve and the LP, for counting proofs.
        return model.solve(work, with_lp=self._pass >= 2 and self._pass % 2 == 0)

    def _keep(self, best: Schedule) -> None:
        problem, self.best = self.problem, best
        for index, job in enumerate(problem.jobs):
            if index not in best.starts:
                ends = [best.span(before)[1] for before in problem.before[index]]
                ready = max([problem.windows[index][0], *ends])
                best.starts[index] = job.calendar.at_or_after(ready)
        self.peak = best.peak
        self._report()

    def _report(self) -> None:
        if self._minimise and self.problem.rules.objective == "peak" and self.bound <= self.limit:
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
