"""Roll through the horizon with CP-SAT, holding the peak at a cap.

Each step places a few days and keeps the first of them. When a step fails, the same days are
solved with the past left out. That is a relaxation, so a failure there raises the bound for the
whole problem; otherwise the past is to blame, and is undone. Each pass tries harder than the last,
until a step takes in the whole horizon, so in the end the passes settle any problem.
"""

from bisect import bisect_left
from collections.abc import Set

from humpyard.engines.bounds.peak import PeakBound
from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model, Solution
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import Subproblem, free_jobs
from humpyard.results import Status
from humpyard.yard.clock import DAY, WEEK, Span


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
        placed, stands = Schedule(problem), Schedule(problem).stands
        done, undone, stride, settled = opens, 0, 1, 0
        while done < closes:
            if budget.over or cap >= under or self.hard_steps > most_hard_steps:
                return None
            step_end = self._step_end(done)
            since, until = max(opens, done - undone), step_end + lookahead
            settled = self._count_settled(placed, done, settled)
            released = self._jobs[settled : bisect_left(self._releases, until)]
            free = [job for job in released if placed.starts.get(job, since) >= since]
            placed.stands = {key: stand for key, stand in stands.items() if stand.since < since}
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
                stands = placed.stands = placed.stands | solution.schedule.stands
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
