"""Lower bounds on the peak.

They assume only that each use takes one unit. Each leaves out some rules or some jobs, and never
adds one, so it holds for the whole problem.
"""

from collections.abc import Callable, Iterable, Set
from dataclasses import dataclass
from itertools import pairwise, product

from ortools.sat.python import cp_model

from humpyard.clock import HOUR, WEEK, Span
from humpyard.intervals import fits, folded, into, most_at_once
from humpyard.results import Status
from humpyard.scheduling.features import ANY_YARD, CREW_RULES, INSTRUCTIONS, Feature
from humpyard.scheduling.parts import Use
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.subproblem import free_jobs, side_by_side
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.solvers.cpsat.solver import LEAN, run_cpsat

SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | {Feature.PRECEDENCE_LAGS, Feature.SHORT_STAFF}
    | {Feature.STANDARD_WEEK, Feature.BLOCKS}
)
"""For the bounds that count. The others rest on the CP-SAT model, which has its own."""


@dataclass(frozen=True)
class PeakBoundTuning:
    """Where the bound looks, and how hard."""

    instants: int = 16
    """Crowded minutes examined for a bound after a hard step. The best are nearly always first."""
    underestimate: int = 3
    """Tracks by which such a minute's estimate may fall short, since it ignores lost tracks."""
    instant_work: float = 0.1
    """Work for one such minute, whose model the LP usually settles at once."""
    radii: tuple[int, ...] = (3 * HOUR, 6 * HOUR, 12 * HOUR)
    """Minutes on each side of such a time that are solved. Short periods are far quicker."""
    period_work: float = 0.03
    """Work for one such period in the first round."""
    period_growth: float = 1.5
    """The factor on that from round to round."""


class PeakBound:
    """``value`` only rises. Once it is over the problem's limit, there is no plan."""

    def __init__(self, problem: Problem, searched: Set[int], on_rise: Callable[[], None]) -> None:
        self.problem, self._searched, self._on_rise = problem, searched, on_rise
        self.value = unavoidable_peak(problem)
        self._minutes: dict[int, int] = {}
        """The minutes that have been examined, each with the least that it needs."""
        self._possible: list[tuple[Span, int]] = []
        """Periods, each with a cap under which its relaxation has a plan."""

    def raise_to(self, value: int) -> None:
        if value > self.value:
            self.value = value
            self._on_rise()

    def examine_minutes(self, span: Span, budget: Budget, patience: int) -> None:
        """Count the uses at the minutes of a period that look the most crowded."""
        crowded = crowded_minutes(self.problem, span, budget) if self.problem.peak_resource else []
        fresh = [pair for pair in crowded if self._in_week(pair[1]) not in self._minutes]
        for estimate, minute in fresh[: budget.tuning(PeakBoundTuning).instants * 2**patience]:
            if estimate + budget.tuning(PeakBoundTuning).underestimate > self.value:
                self.examine(minute, budget)

    def examine_periods(
        self,
        suspects: Iterable[int],
        budget: Budget,
        patience: int,
        at_bound: bool,
        until: Callable[[], bool],
    ) -> None:
        """Solve the hours round these minutes and the most crowded one, with other jobs left out.

        The cap is the bound or, without ``at_bound``, the problem's own. Short periods come first.
        """
        tuning, limit = budget.tuning(PeakBoundTuning), self.problem.peak_limit
        minutes = [*suspects, *sorted(self._minutes, key=lambda at: -self._minutes[at])[:1]]
        for minute in minutes:
            self.examine(minute, budget)
        work = tuning.period_work * tuning.period_growth ** min(patience, 30)
        for radius, minute in product(tuning.radii, minutes):
            span = (minute - radius, minute + radius)
            while budget.left and self.value <= limit and not until():
                cap = self.value if at_bound else limit
                if not self._refutes(span, cap, work, budget):
                    break
                self.raise_to(cap + 1)

    def examine(self, minute: int, budget: Budget) -> None:
        """Count the uses at one minute."""
        limit = self.problem.peak_limit
        minute = self._in_week(minute)
        if minute not in self._minutes and self.value <= limit and not budget.over:
            fewest = peak_at(self.problem, minute, budget)
            self._minutes[minute] = limit + 1 if fewest is None else fewest
            self.raise_to(self._minutes[minute])

    def _in_week(self, minute: int) -> int:
        return into(minute, self.problem.week) if self.problem.week else minute

    def _refutes(self, span: Span, cap: int, work: float, budget: Budget) -> bool:
        # A period that hardly goes beyond one that has a plan is not worth a try.
        slack = (span[1] - span[0]) // 8
        if any(
            c <= cap and a - slack <= span[0] and span[1] <= b + slack
            for (a, b), c in self._possible
        ):
            return False
        jobs = self._searched & set(self.problem.jobs_during(*span))
        solution = Model(free_jobs(self.problem, jobs, span), budget, cap=cap).solve(work)
        if solution.schedule:
            self._possible.append((span, cap))
        return solution.status == Status.INFEASIBLE


def unavoidable_peak(problem: Problem) -> int:
    """The most uses that overlap however the jobs are timed; over the limit if a site overflows."""
    if not problem.features <= SUPPORTS:
        return 0
    for site in problem.tracks:
        held = folded([use.surely(problem.window) for use in site.uses], problem.week)
        if not fits(held, site.units, site.losses):
            return problem.peak_limit + 1
    uses = problem.peak_resource.uses if problem.peak_resource else ()
    return most_at_once(folded([use.surely(problem.window) for use in uses], problem.week))


def peak_at(problem: Problem, minute: int, budget: Budget) -> int | None:
    """No plan uses fewer units at that minute. None if there is no plan at all.

    Full sites upstream and downstream push trains in. That is a counting argument, which a linear
    relaxation sees at once, and a search over start times only by enumeration.
    """
    if not problem.features <= SUPPORTS:
        return 0
    parameters = {**LEAN, "linearization_level": 2}
    work = budget.tuning(PeakBoundTuning).instant_work
    outcome = run_cpsat(_Instant(problem, minute).model, budget, workers=1, work=work, **parameters)
    if outcome.status == Status.INFEASIBLE:
        return None
    return round(outcome.solver.best_objective_bound) if outcome.found else 0


def crowded_minutes(problem: Problem, span: Span, budget: Budget) -> list[tuple[int, int]]:
    """Where ``peak_at`` is likely to be high, as ``(estimate, minute)``, the highest first."""
    if problem.week:
        span = span[0], min(span[1], span[0] + problem.week[1] - problem.week[0])
        # A stay's two ends may lie days outside the span.
        problem, _ = side_by_side(problem, (span[0] - WEEK, span[1] + WEEK))
    assert problem.peak_resource
    window = problem.window
    near = problem.uses_during(problem.peak_resource, *span)
    uses = [(use, *use.begins(window), *use.ends(window)) for use in near]
    openers = {job for use in near for job in use.openers}
    closers = {use.closer for use in near}
    upstream: list[tuple[int | None, int, int]] = []
    room_upstream = room_downstream = 0
    last_out: dict[int | None, int] = {}
    for site in problem.tracks:
        near = problem.uses_during(site, *span) if site is not problem.peak_resource else []
        if feeding := [(u.closer, *u.possibly(window)) for u in near if u.closer in openers]:
            upstream = upstream + feeding
            room_upstream = room_upstream + site.units
        if taking := {j: u.ends(window)[1] for u in near for j in u.openers if j in closers}:
            last_out.update(taking.items())
            room_downstream += site.units

    def estimate(minute: int) -> int:
        """The uses if all begin late and end early, as far as the other sites have room."""
        begun = [row for row in uses if row[1] <= minute < last_out.get(row[0].closer, row[4])]
        unopened = [use for use, _, last, _, _ in begun if last > minute]
        waiting = [job for job, start, end in upstream if start <= minute < end]
        for _ in range(len(waiting) - room_upstream):
            opener = min(waiting, key=lambda job: sum(job in use.openers for use in unopened))
            waiting.remove(opener)
            unopened = [use for use in unopened if opener not in use.openers]
        ready = [use for use, _, _, soonest, _ in begun if soonest <= minute]
        gone = sum(set(waiting).isdisjoint(use.openers) for use in ready)
        return len(begun) - len(unopened) - min(gone, room_downstream)

    rises = {start for _, start, _ in upstream} | {last for _, _, last, _, _ in uses}
    minutes = sorted(minute for minute in rises if span[0] <= minute < span[1])
    estimates = [(estimate(minute), minute) for minute in budget.in_time(minutes)]
    return sorted(estimates, key=lambda pair: -pair[0])


class _Instant:
    """Which jobs have started by one minute, and so which trains stand where."""

    def __init__(self, problem: Problem, minute: int) -> None:
        self.problem, self.minute = problem, minute
        self.model = cp_model.CpModel()
        self._started: dict[tuple[int, int], cp_model.IntVar] = {}
        for site in problem.tracks:
            near = problem.uses_during(site, minute, minute + 1)
            trains = cp_model.LinearExpr.sum([self._present(use) for use in near])
            self.model.add(trains <= site.units_at(minute))
            if site is problem.peak_resource:
                self.model.minimize(trains)
        for sooner, later in pairwise(sorted(self._started)):
            if sooner[0] == later[0]:
                self.model.add(self._started[sooner] <= self._started[later])

    def _present(self, use: Use) -> cp_model.IntVar:
        present = self.model.new_bool_var("")
        minute = self.minute - use.moved
        gone = 0 if use.closer is None else self._started_by(use.closer, minute - use.offset)
        came = [self._started_by(job, self.minute - lag) for job, lag in use.openings]
        if use.begins_by <= minute:
            self.model.add(present >= 1 - gone)
        else:
            for has_come in came:
                self.model.add(present >= has_come - gone)
        return present

    def _started_by(self, job: int, minute: int) -> cp_model.IntVar | int:
        earliest, latest = self.problem.windows[job]
        minute = self.problem.jobs[job].calendar.at_or_before(minute)
        if not earliest <= minute < latest:
            return int(minute >= latest)
        if (job, minute) not in self._started:
            started = self._started[job, minute] = self.model.new_bool_var("")
            for before in self.problem.before[job]:
                ready_by = minute - self.problem.start_gap(before, job)
                self.model.add(started <= self._started_by(before, ready_by))
        return self._started[job, minute]
