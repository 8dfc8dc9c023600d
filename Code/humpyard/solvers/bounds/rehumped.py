"""A lower bound on the wagons re-humped, from a few days at a time.

A *period* counts the rows whose arrivals are ready within it. Solved with the jobs far from it left
out, and with all other rows mixed for nothing, it is a relaxation: no plan re-humps fewer of its
rows. Periods that do not overlap count different rows, so their bounds add up.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Set
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from humpyard.clock import HOUR, Span
from humpyard.results import Status
from humpyard.scheduling.parts import NEVER
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import free_jobs, whole
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model


@dataclass(frozen=True)
class RehumpedBoundTuning:
    """Which periods are solved."""

    margin: int = 18 * HOUR
    """Minutes on each side of a spell of mixing that are solved with it, at first."""
    apart: int = 24 * HOUR
    """Minutes with an empty mixing track that part two spells, at first."""
    most_jobs_at_once: int = 150
    """Jobs. A problem with no more is solved whole."""


class Spell(NamedTuple):
    """A time in which a plan's mixing track is in use, with the wagons that it re-humps then."""

    span: Span
    period: Span
    """It holds the spell's rows, and reaches halfway to the spells on each side."""
    rehumped: int


class Lead(NamedTuple):
    """A relaxation's schedule for some days, which re-humps fewer wagons than the best plan."""

    span: Span
    schedule: Schedule


class RehumpedBound:
    """``value`` only rises. Only the ``searched`` jobs are given a time."""

    def __init__(self, problem: Problem, searched: Set[int], budget: Budget) -> None:
        assert problem.mixing
        self.problem, self._searched = problem, searched
        self.tuning = budget.tuning(RehumpedBoundTuning)
        self._ready = [
            NEVER if row.source is None else problem.windows[row.source][0]
            for row in problem.mixing.rows
        ]
        self._proved: dict[Span, int] = {}
        """By period, its bound."""
        self._too_short: Counter[int] = Counter()
        """By row, the tries of its period that left too much out."""
        self._is_whole = bool(problem.week) or len(searched) <= self.tuning.most_jobs_at_once

    @property
    def value(self) -> int:
        return self.within((-NEVER, NEVER))

    def within(self, period: Span) -> int:
        """The best sum over periods that lie in this one, and do not overlap."""
        inside = [one for one in self._proved if period[0] <= one[0] and one[1] <= period[1]]
        ends, sums = [-NEVER], [0]
        for start, end in sorted(inside, key=lambda one: one[1]):
            with_it = sums[bisect_right(ends, start) - 1] + self._proved[start, end]
            ends.append(end)
            sums.append(max(sums[-1], with_it))
        return sums[-1]

    def open_spells(self, best: Schedule) -> list[Spell]:
        """Those of a whole schedule that are not proved to be the best that can be."""
        return [spell for spell in self._spells(best) if self.within(spell.period) < spell.rehumped]

    def examine(self, spell: Spell, work: float, budget: Budget) -> Lead | None:
        """Try to prove that no plan does better in a spell's period."""
        problem, tuning, own = self.problem, self.tuning, self._rows_of(spell.span)
        margin = tuning.margin << min(20, max(self._too_short[row] for row in own))
        span = spell.span[0] - margin, spell.span[1] + margin
        if self._is_whole:
            subproblem, span = whole(problem), problem.horizon
        else:
            jobs = [job for job in problem.jobs_during(*span) if job in self._searched]
            subproblem = free_jobs(problem, jobs, span)
        counted = set(self._rows_of(spell.period)).intersection(subproblem.rows)
        model = Model(subproblem, budget)
        rehumped = model.objectives.rehumped(counted)
        solution = model.solve(work, rehumped, under=spell.rehumped, from_below=True)
        least = spell.rehumped if solution.status == Status.INFEASIBLE else solution.bound
        if counted and least > 0:
            # The shorter the period that is noted, the more others it can be added to.
            minutes = [self._ready[row] for row in counted]
            period = min(minutes), max(minutes) + 1
            self._proved[period] = max(min(least, spell.rehumped), self._proved.get(period, 0))
        if solution.status == Status.OPTIMAL:
            self._too_short.update(own)
        return solution.schedule and Lead(span, solution.schedule)

    def _rows_of(self, period: Span) -> list[int]:
        return [row for row, minute in enumerate(self._ready) if period[0] <= minute < period[1]]

    def _spells(self, best: Schedule) -> list[Spell]:
        stays = []
        for row, rehumped in best.rehumped_by_row.items():
            job, moved = best.rides(row)[-1]
            stays.append((self._ready[row], best.span(job)[1] + moved, row, rehumped))
        spans: list[Span] = []
        totals: list[int] = []
        reach = -NEVER
        for start, end, row, rehumped in sorted(stays):
            # A spell whose period has left too much out takes in its neighbours on each side.
            apart = self.tuning.apart << min(20, self._too_short[row])
            is_near = spans and start < max(reach, spans[-1][1] + apart)
            reach = max(reach, end + apart)
            if spans and (self._is_whole or is_near):
                spans[-1] = spans[-1][0], max(end, spans[-1][1])
                totals[-1] += rehumped
            else:
                spans.append((start, end))
                totals.append(rehumped)
        cuts = [(earlier[1] + later[0]) // 2 for earlier, later in pairwise(spans)]
        periods = pairwise([-NEVER, *cuts, NEVER])
        return [Spell(*parts) for parts in zip(spans, periods, totals, strict=False)]
