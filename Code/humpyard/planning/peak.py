"""The least peak, or any plan.

Most yards are settled by a *pass* through the horizon with the peak capped at its bound, in *steps*
of a few days. Where steps are too hard, a local search lowers the peak. Meanwhile CP-SAT examines
the hours in which that search is stuck, to raise the bound. The two work side by side, in *rounds*
that are counted in moves and in solver work. A search that ends by proof therefore gives the same
plan every time, whatever the number of cores. ``budget.py`` says what *work* and *effort* are.
"""

from bisect import bisect_left
from collections.abc import Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count
from math import inf
from typing import TYPE_CHECKING

from humpyard.clock import DAY, HOUR, WEEK, Span
from humpyard.intervals import folded, into, overloads
from humpyard.results import Status, status_of
from humpyard.scheduling.parts import NEVER, JobKind, Key, TrackAssignment
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import Subproblem, free_jobs
from humpyard.solvers.bounds.peak import PeakBound, PeakBoundTuning
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model, Solution
from humpyard.solvers.list_scheduler import list_schedule
from humpyard.solvers.local import TIMING_SEARCH_SUPPORTS

if TYPE_CHECKING:
    from humpyard.solvers.local.timing_search import LocalSearch


@dataclass(frozen=True)
class PeakTuning:
    """The search for the least peak. Each pass, and each round, allows more than the one before."""

    step: int = 2 * DAY
    """Minutes kept from each step. Longer steps cost more than they save in undoing."""
    step_jobs: int = 200
    """Jobs. Dense traffic gets shorter steps, down to a sixth, to keep to about so many."""
    lookahead: int = 16 * HOUR
    """Minutes placed beyond a step and thrown away, so that the step leaves a way on."""
    work_per_job: float = 1e-4
    """Work for a step of the first pass. Most steps need far less."""
    growth: int = 4
    """The factor on that work from pass to pass, so that the last pass outweighs all before."""
    most_undone: int = 2 * DAY
    """Minutes of the past that the first pass may undo before it gives way."""
    first_passes: int = 2
    """Passes before the local search is loaded, which takes longer than most yards need."""
    most_jobs_for_first_passes: int = 240
    """Jobs in a day, or some 60 trains each way, beyond which those passes are not worth trying."""
    most_jobs_for_cheap_pass: int = 120
    """Jobs in a day beyond which a pass is too slow to be run just for a crew plan's peak bound."""
    costly_step: float = 0.08
    """Effort. A step that took more to fail is unlike most, so crowded minutes are examined."""
    most_hard_steps: int = 1
    """Steps that may prove too hard in those passes, before they are given up."""
    round_moves: int = 400_000
    """Moves of the local search in the first round: about a third of a second."""
    round_jobs: int = 2000
    """Jobs. A larger problem gets more moves, in proportion."""
    round_effort: float = 0.3
    """Effort for the bound in that round, to take about as long."""
    round_growth: float = 1.5
    """The factor on both from round to round, so that neither side waits long for the other."""
    rounds_per_pass: int = 4
    """Rounds after which a pass is tried even if the bound has used all its effort."""
    times_examined: int = 2
    """Times at which the local search is stuck that are examined in a round."""


class PeakSearch:
    """Call ``run``; then ``best`` is the best schedule, ``peak`` its peak, and ``bound`` proved.

    Crews are left out. Without ``minimise``, any plan within the cap ends the search.
    """

    def __init__(self, problem: Problem, budget: Budget, minimise: bool = True) -> None:
        self.problem = problem.without_agents()
        self.budget = budget
        self.tuning = budget.tuning(PeakTuning)
        self._minimise = minimise and problem.peak_resource is not None
        self.best: Schedule | None = None
        self.peak = problem.peak_limit + 1
        """It starts over the limit, so a bound that reaches it proves that there is no plan."""
        self._searched = jobs_worth_searching(problem)
        self._bound = PeakBound(self.problem, self._searched, self._report)
        self._rolling = Rolling(self.problem, self._searched, self._bound, budget, self._minimise)
        self._local: LocalSearch | None = None

    @property
    def bound(self) -> int:
        return self._bound.value

    def roll(self, passes: int, most_hard_steps: float = inf) -> Status:
        """Search with CP-SAT alone, which spares a small problem the loading of compiled code."""
        self._keep(list_schedule(self.problem))
        for _ in range(passes):
            if not self._is_over() and self._rolling.hard_steps <= most_hard_steps:
                self._keep(self._rolling.run_pass(self.peak, self.budget, most_hard_steps))
        return status_of(self.best is not None, self._is_settled())

    def bound_cheaply(self, known: Schedule | None) -> Status:
        """One pass or, in dense traffic that has a plan, a count where that is most crowded."""
        resource = self.problem.peak_resource
        is_dense = self._rolling.busiest_day > self.tuning.most_jobs_for_cheap_pass
        if not (known and resource and is_dense):
            return self.roll(1, self.tuning.most_hard_steps)
        held = folded(known.held(resource), self.problem.week)
        crowded = overloads(held, known.peak - 1)[: self.tuning.times_examined]
        for start, end in crowded:
            self._bound.examine((start + end) // 2, self.budget)
        return Status.FEASIBLE

    def roll_first_passes(self) -> None:
        """Those that settle most yards in a moment."""
        is_busy = self._rolling.busiest_day > self.tuning.most_jobs_for_first_passes
        self.roll(0 if is_busy else self.tuning.first_passes, self.tuning.most_hard_steps)

    def run(self, rounds: int | None = None) -> Status:
        self.roll_first_passes()
        for round_ in count():
            if round_ == rounds or self._is_over():
                break
            if local := self._local_search():
                self._side_by_side(local, round_)
            else:
                self._keep(self._rolling.run_pass(self.peak, self.budget, inf))
        return status_of(self.best is not None, self._is_settled())

    def _is_settled(self) -> bool:
        return self.bound >= self.peak or (self.best is not None and not self._minimise)

    def _is_over(self) -> bool:
        return self.budget.over or self._is_settled()

    def _local_search(self) -> "LocalSearch | None":
        """None if it cannot search this problem or has no job to move, or after Ctrl-C."""
        if not self.problem.features <= TIMING_SEARCH_SUPPORTS:
            return None
        from humpyard.solvers.local.timing_search import CODE, LocalSearch

        if self._local is None and self._searched and CODE.load(self.budget):
            self._local = LocalSearch(self.problem, self._searched, self.budget)
        return self._local

    def _side_by_side(self, local: "LocalSearch", round_: int) -> None:
        """Whichever side settles the search stops the other. The local search's plan wins a tie."""
        tuning = self.tuning
        # Rounds stop growing once they take hours, which keeps their moves within 64 bits.
        size = tuning.round_growth ** min(round_, 30)
        proving = self.budget.part(effort=tuning.round_effort * size)
        apart = self.budget.tuning(PeakBoundTuning).radii[0]
        stuck_at = local.hardest_minutes(tuning.times_examined, apart)
        under = self.peak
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
        is_pass_due = budget.left or round_ % self.tuning.rounds_per_pass == 0
        if self._is_settled() or not round_ or not is_pass_due:
            return None
        # This pass gives up at its first hard step.
        return self._rolling.run_pass(under, budget, self._rolling.hard_steps)

    def _keep(self, found: Schedule | None) -> None:
        if found is None:
            return
        if (peak := completed(found).peak) < self.peak:
            self.best, self.peak = found, peak
        self._report()

    def _report(self) -> None:
        is_asked = self._minimise and self.problem.objective == "peak"
        if is_asked and self.bound <= self.problem.peak_limit:
            self.budget.record("peak", self.peak if self.best else None, self.bound)


def completed(found: Schedule) -> Schedule:
    """The same schedule, with their earliest starts for the jobs that were not searched."""
    problem = found.problem
    for index, job in enumerate(problem.jobs):
        if index not in found.starts and index not in found.skipped:
            ends = [found.span(before)[1] + lag for before, lag in problem.before[index].items()]
            found.starts[index] = job.calendar.at_or_after(max([problem.windows[index][0], *ends]))
    return found


def jobs_worth_searching(problem: Problem) -> set[int]:
    """The jobs that bear on a resource, and those that lie between two of them.

    Any other job loses nothing by starting as soon as it can.
    """
    uses = [use for resource in problem.resources for use in resource.uses]
    bearing = {job for use in uses for job in (*use.openers, use.closer) if job is not None}
    if problem.mixing:
        bearing.update(problem.mixing.rows_for, range(problem.mixing.first_job, len(problem.jobs)))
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


@dataclass
class _Pass:
    """How far one pass through the horizon has come."""

    placed: Schedule
    cap: int
    placed_until: int
    undone: int = 0
    """The minutes before ``placed_until`` that the next step places again."""
    cap_step: int = 1
    """The tracks by which the cap gives way next."""
    frozen_jobs: int = 0
    """How many of the first jobs are too far back to be undone."""
    tracks: dict[tuple[str, Key], TrackAssignment] = field(default_factory=dict)
    """Those of the steps that have been kept."""

    def advance(self, step: Schedule, until: int) -> None:
        """Keep the jobs of a step that start before a minute."""
        self.placed_until, self.undone, self.cap_step = until, 0, 1
        for job, start in step.starts.items():
            self.placed.starts.pop(job, None)
            if start < until:
                self.placed.starts[job] = start
        if step.problem.mixing:
            self._keep_mixing(step)
        self.tracks = self.placed.track_assignments | step.track_assignments
        self.placed.track_assignments = self.tracks

    def _keep_mixing(self, step: Schedule) -> None:
        """A row's way is decided when its source starts."""
        placed, mixing = self.placed, step.problem.mixing
        assert mixing
        placed.skipped = step.skipped.union(placed.skipped.difference(step.starts))
        for job in step.skipped:
            placed.starts.pop(job, None)
        for key, pull_back in step.delivered_by.items():
            placed.delivered_by.pop(key, None)
            if mixing.rows[mixing.rows_called[key][0]].source in placed.starts:
                placed.delivered_by[key] = pull_back

    def undo_more(self) -> None:
        self.undone = max(DAY, 2 * self.undone)

    def give_way(self, under: int) -> None:
        """Raise the cap, by more each time, but stay ``under`` a value for as long as can be."""
        self.cap = max(self.cap + 1, min(self.cap + self.cap_step, under - 1))
        self.cap_step, self.undone = 2 * self.cap_step, 0


class Rolling:
    """Only the ``searched`` jobs are placed. Without ``minimise``, the cap is the problem's own."""

    def __init__(
        self, problem: Problem, searched: Set[int], bound: PeakBound, budget: Budget, minimise: bool
    ) -> None:
        self.problem = problem
        self.bound = bound
        self.tuning = budget.tuning(PeakTuning)
        self._searched, self._minimise = searched, minimise
        release = problem.worthwhile_starts()
        if problem.mixing:
            # Without its last jobs, an empty train would seem to give its track back at once.
            for index, job in enumerate(problem.jobs):
                if job.kind is JobKind.UNPROMPTED:
                    release[index] = release[problem.chain[job.owner][0]]
        self._jobs = sorted(searched - problem.ruled_out, key=lambda job: (release[job], job))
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

    def run_pass(self, under: int, budget: Budget, most_hard_steps: float) -> Schedule | None:
        """One pass, for a peak ``under`` a value. It gives way on the cap where it must.

        It gives up once ``hard_steps`` is over the limit.
        """
        opens, closes = self.problem.horizon
        self._pass += 1
        cap = self.bound.value if self._minimise else self.problem.peak_limit
        state = _Pass(
            Schedule(self.problem, skipped=self.problem.ruled_out), cap, placed_until=opens
        )
        while state.placed_until < closes:
            if budget.over or state.cap >= under or self.hard_steps > most_hard_steps:
                return None
            since = max(opens, state.placed_until - state.undone)
            step_end = self._step_end(state.placed_until)
            until = step_end + self.tuning.lookahead
            solution = self._try_step(state, (since, until), budget)
            if solution.schedule:
                state.advance(solution.schedule, step_end if until < closes else closes)
            elif self.bound.value > state.cap or self._try_to_raise_bound(
                state.cap, (since, until), solution.status, budget
            ):
                state.cap = self.bound.value
            elif since > opens and state.undone < self._most_undone(solution.status):
                state.undo_more()
            else:
                state.give_way(under)
        return state.placed

    def _try_step(self, state: _Pass, span: Span, budget: Budget) -> Solution:
        """Place the jobs that come up before a span ends, but for those placed before it."""
        (since, until), placed = span, state.placed
        state.frozen_jobs = self._count_frozen(placed, state.placed_until, state.frozen_jobs)
        released = self._jobs[state.frozen_jobs : bisect_left(self._releases, until)]
        free = [job for job in released if placed.starts.get(job, since) >= since]
        placed.track_assignments = {
            key: assigned for key, assigned in state.tracks.items() if assigned.since < since
        }
        limits = dict.fromkeys(free, (since, NEVER))
        if free:
            limits |= self._met_again(placed, span)
        step = free_jobs(self.problem, limits, span, placed, limits=limits)
        began = budget.charged
        solution = self._solve(step, state.cap, budget)
        if (
            solution.status == Status.INFEASIBLE
            and budget.charged - began > self.tuning.costly_step
        ):
            # A higher bound from the days ahead makes this step easier too.
            ahead = since - self.tuning.lookahead, until + WEEK
            self.bound.examine_minutes(ahead, budget, self._pass)
        return solution

    def _met_again(self, placed: Schedule, span: Span) -> dict[int, Span]:
        """Where time repeats, the last steps meet the jobs of the first. Those may move again.

        Each keeps within the span, where the step sees all that the move changes.
        """
        if (week := self.problem.week) is None:
            return {}
        limits = {}
        for job, start in placed.starts.items():
            moved = into(start, (span[0], span[0] + week[1] - week[0])) - start
            last = span[1] - moved - self.problem.jobs[job].duration
            if moved > 0 and start <= last:
                limits[job] = span[0] - moved, last
        return limits

    def _count_frozen(self, placed: Schedule, placed_until: int, known: int) -> int:
        """How many of the first jobs start too long ago to be undone: at least ``known``."""
        last = placed_until - max(DAY, 2 * self._most_undone(Status.INFEASIBLE))
        while known < len(self._jobs):
            job = self._jobs[known]
            is_skipped = job in placed.skipped and self.problem.jobs[job].deadline < last
            if not (is_skipped or placed.starts.get(job, last) < last):
                break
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

    def _try_to_raise_bound(self, cap: int, step: Span, status: Status, budget: Budget) -> bool:
        """After a failed step, try to prove that the peak is over ``cap``."""
        has_past = step[0] > self.problem.horizon[0]
        span = step[0] - self.tuning.lookahead, step[1]
        if status == Status.INFEASIBLE and has_past:
            jobs = self._searched & set(self.problem.jobs_during(*span))
            status = self._solve(free_jobs(self.problem, jobs, span), cap, budget).status
        if status == Status.INFEASIBLE:
            self.bound.raise_to(cap + 1)
        elif status == Status.UNKNOWN:
            self.bound.examine_minutes((span[0], span[1] + WEEK), budget, self._pass)
            if self.bound.value <= cap:
                self.hard_steps += 1
        return self.bound.value > cap

    def _solve(self, subproblem: Subproblem, cap: int, budget: Budget) -> Solution:
        model = Model(subproblem, budget, cap=cap)
        work = model.work_for(self.tuning.work_per_job) * self.tuning.growth**self._pass
        # From the third pass on, every other one has presolve and the LP, for counting proofs.
        return model.solve(work, with_lp=self._pass >= 2 and self._pass % 2 == 0)
