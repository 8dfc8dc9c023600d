"""Re-hump fewer wagons by solving a day or two again, with the rest of the plan held."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from humpyard.clock import HOUR, Span
from humpyard.intervals import repeats
from humpyard.results import Status
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.settled import without_idle_pull_backs
from humpyard.scheduling.subproblem import Subproblem, free_jobs
from humpyard.solvers.bounds.rehumped import Lead
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model


class Kind(NamedTuple):
    """A kind of neighbourhood, with the ``work`` that it gets and its ``minutes`` at first.

    Within ``reach`` minutes on each side, rows and pull-backs are chosen afresh too, though the
    trains there keep their times. ``from_below`` starts from no mixing at all, and finds plans that
    are unlike the best. Without it, the search starts from that plan.
    """

    minutes: int
    work: float
    reach: int = 0
    from_below: bool = False


@dataclass(frozen=True)
class NeighbourhoodTuning:
    """The search that lowers the wagons re-humped."""

    kinds: tuple[Kind, ...] = (
        Kind(36 * HOUR, 0.06, from_below=True),
        Kind(24 * HOUR, 0.06),
        Kind(12 * HOUR, 0.04, reach=72 * HOUR, from_below=True),
    )
    """They take turns."""
    stretch: float = 1.1
    """The factor by which a kind grows after it was solved, and shrinks after it was too hard."""
    shortest: int = 4 * HOUR
    """Minutes under which none shrinks."""
    lead_work: float = 0.1
    """Work for following a lead."""


class Neighbourhoods:
    """``best`` never re-humps more. Plans that are only as good are kept too, to move it on.

    It has only the ``searched`` jobs, so that no other stands in their way.
    """

    def __init__(self, best: Schedule, searched: Set[int], budget: Budget) -> None:
        self.problem, self._searched = best.problem, searched
        self.start_from(best)
        self.tuning = budget.tuning(NeighbourhoodTuning)
        self._minutes = [float(kind.minutes) for kind in self.tuning.kinds]
        self._random, self._turn = Random(budget.seed), 0

    def start_from(self, schedule: Schedule) -> None:
        self.best = schedule.updated(Schedule(self.problem))
        self.best.starts = {job: at for job, at in schedule.starts.items() if job in self._searched}

    def try_one(self, periods: Sequence[Span], budget: Budget) -> bool:
        """Round a mixed row that comes in one of these periods. False if there is none."""
        if (minute := self._crowded_minute(periods)) is None:
            return False
        rank = self._turn % len(self._minutes)
        self._turn += 1
        kind, half = self.tuning.kinds[rank], int(self._minutes[rank] / 2)
        subproblem = _freed(self.best, (minute - half, minute + half), kind.reach)
        is_solved = self._solve(
            subproblem, kind.work, None if kind.from_below else self.best, budget
        )
        first, last = self.problem.week or self.problem.horizon
        factor = self.tuning.stretch if is_solved else 1 / self.tuning.stretch
        minutes = min(self._minutes[rank] * factor, 2 * (last - first))
        self._minutes[rank] = max(minutes, self.tuning.shortest)
        return True

    def follow(self, lead: Lead, budget: Budget) -> None:
        """Solve its days again, starting from its decisions."""
        hint = self.best.updated(lead.schedule)
        self._solve(_freed(self.best, lead.span, 0), self.tuning.lead_work, hint, budget)

    def _crowded_minute(self, periods: Sequence[Span]) -> int | None:
        """One at which a row waits on the mixing track. The more it costs, the likelier it is."""
        best, mixing = self.best, self.problem.mixing
        assert mixing
        stays, weights = [], []
        for number, rehumped in sorted(best.rehumped_by_row.items()):
            source, (job, moved) = mixing.rows[number].source, best.rides(number)[-1]
            assert source is not None
            if any(start <= self.problem.windows[source][0] < end for start, end in periods):
                stays.append((best.starts[source], best.starts[job] + moved))
                weights.append(rehumped)
        if not stays:
            return None
        [stay] = self._random.choices(stays, weights)
        return self._random.randint(*stay)

    def _solve(
        self, subproblem: Subproblem, work: float, hint: Schedule | None, budget: Budget
    ) -> bool:
        """Whether it is proved that these jobs can do no better than they now do."""
        by_row = self.best.rehumped_by_row
        old = sum(by_row.get(number, 0) for number in subproblem.rows)
        model, seed = Model(subproblem, budget), self._random.randrange(1 << 30)
        rehumped = model.objectives.rehumped()
        if hint:
            model.hint(hint)
            solution = model.solve(work, rehumped, under=old + 1, seed=seed)
        else:
            solution = model.solve(work, rehumped, under=old, from_below=True, seed=seed)
        if solution.schedule:
            found = without_idle_pull_backs(self.best.updated(solution.schedule))
            if found.rehumped <= self.best.rehumped:
                self.best = found
        return solution.status in (Status.OPTIMAL, Status.INFEASIBLE)


def _freed(schedule: Schedule, span: Span, reach: int) -> Subproblem:
    """The jobs that run within a span may move in it. Rows and pull-backs are free further out."""
    problem, mixing = schedule.problem, schedule.problem.mixing
    assert mixing
    wide = span[0] - reach, span[1] + reach
    limits = {}
    for job in problem.jobs_during(*wide):
        if problem.is_optional(job):
            limits[job] = problem.windows[job]
        if problem.is_optional(job) or job not in schedule.starts:
            continue
        start, end = schedule.span(job)
        if moves := repeats((start, start + 1), span, problem.week):
            moved = min(moves, key=abs)
            limits[job] = span[0] - moved, max(start, span[1] - moved - (end - start))
    if reach:
        for row in mixing.rows:
            if row.source is not None and row.source not in limits:
                start = schedule.starts[row.source]
                stay = start, schedule.starts[row.target] - row.lag
                if repeats(stay, span, problem.week) and repeats(
                    (start, start + 1), wide, problem.week
                ):
                    limits[row.source] = start, start
    placed = schedule.updated(Schedule(problem))
    first, last = wide[0], wide[1] + max(job.duration for job in problem.jobs)
    # A train may take a track of another length only if the whole of its stay is looked at.
    for site in (site for site in problem.tracks if site.sizes):
        for use in problem.uses_during(site, *span):
            begins, ends = use.lasts(schedule.starts)
            if begins < span[1] and span[0] < ends:
                placed.track_assignments.pop((site.name, use.owner), None)
                first, last = min(first, begins), max(last, ends)
    return free_jobs(problem, limits, (first, last), placed, limits=limits)
