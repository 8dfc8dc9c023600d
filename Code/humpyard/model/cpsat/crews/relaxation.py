"""The shift-level relaxation: which hours each job falls in, and how many agents each pool gets.

Jobs may be split, and only sums of work must fit. Machines are left out. With no margin and no
price on tracks, every plan is a solution, so it gives bounds; with them, it guides the search.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from humpyard.model.problem import Hold
from humpyard.model.slicing import Part
from humpyard.model.staffing import Staffing
from humpyard.solving.milp import Program
from humpyard.yard.clock import Span

_FEW = 8
_FEW_JOBS = 10

Sum = tuple[int, list[int]]
"""A constant plus variables."""


class Option(NamedTuple):
    """A range of starts for a job, within ``hours`` or, if that is None, in any other pool."""

    job: int
    earliest: int
    latest: int
    hours: Span | None
    variable: int


class Relaxation:
    """``agents`` gives the variable of each pool that is counted.

    In pools that start before ``fine_until``, starts ``bucket`` minutes apart are told apart.
    """

    def __init__(
        self,
        program: Program,
        part: Part,
        staffing: Staffing,
        agents: dict[int, int],
        bucket: int,
        fine_until: int,
    ) -> None:
        self.program, self.part, self.problem = program, part, part.problem
        self.staffing, self.agents = staffing, agents
        self.bucket, self.fine_until = bucket, fine_until
        self.options: dict[int, list[Option]] = {}
        self._pools: dict[Span, list[int]] = defaultdict(list)
        for pool in agents:
            self._pools[self.problem.pools[pool][:2]].append(pool)

    def each_job_somewhere(self, cost: Callable[[int, int, bool], float]) -> None:
        """``cost`` takes a job, its earliest start in an option, and whether that is counted."""
        for job in self.part.free:
            self.options[job] = [
                Option(
                    job, low, high, hours, self.program.variable(0, 1, cost(job, low, bool(hours)))
                )
                for low, high, hours in self._ranges(job)
            ]
            self.program.exactly_one(option.variable for option in self.options[job])

    def jobs_in_order(self) -> None:
        for job, options in self.options.items():
            for other in self.problem.before[job]:
                if other not in self.options:
                    continue
                for minute in sorted({option.latest for option in options}):
                    certain, ended = self._maybe_ended(other, minute)
                    if not certain:
                        started = [(one.variable, 1) for one in options if one.latest <= minute]
                        self.program.at_most(started + [(one, -1) for one in ended], 0)

    def rosters_within_limits(self) -> None:
        for pools, room in self.staffing.room(self.agents):
            self.program.at_most([(self.agents[pool], 1) for pool in pools], room)

    def work_fits(self, usable_share: Callable[[Span], float] = lambda _: 1.0) -> None:
        """For each set of sites, their work fits the agents who know any of them."""
        by_hours: dict[Span, list[Option]] = defaultdict(list)
        for options in self.options.values():
            for option in options:
                if option.hours:
                    by_hours[option.hours].append(option)
        names = sorted({task.site for task in self.problem.yard.tasks})
        subsets = [set(some) for size in (1, 2, len(names)) for some in combinations(names, size)]
        for hours, options in by_hours.items():
            crews = {
                tuple(p for p in self._pools[hours] if sites & self.problem.pools[p].sites): sites
                for sites in subsets
            }
            start, end = max(hours[0], self.part.span[0]), hours[1]
            cuts = [cut for cut in range(*hours, self.bucket) if cut > start]
            periods = [(start, end), *((cut, end) for cut in cuts), *((start, cut) for cut in cuts)]
            for pools, sites in crews.items():
                theirs = [one for one in options if self.problem.jobs[one.job].task.site in sites]
                self._someone_is_there(theirs, pools)
                for period in periods if theirs else ():
                    self._fit(theirs, pools, sites, period, usable_share(hours))

    def tracks_suffice(self, peak: int, price: float | None = None) -> None:
        """Count trains once a bucket. With a ``price``, a site may overflow at that cost."""
        yard, (start, end) = self.problem.yard, self.part.span
        fine = range(start + self.bucket, min(end, self.fine_until), self.bucket)
        minutes = [*fine, *range(self.fine_until, end, 2 * self.bucket)]
        for site, holds in self.part.holds.items():
            tracks = peak if site == yard.formation.name else yard.site(site).tracks
            extents = [(self.part.begins(hold)[0], self.part.ends(hold)[1], hold) for hold in holds]
            for minute in minutes:
                near = [hold for begins, ends, hold in extents if begins <= minute < ends]
                if len(near) > tracks:
                    terms = [(self._present(hold, minute), 1.0) for hold in near]
                    if price is not None:
                        terms.append((self.program.variable(0, math.inf, price), -1))
                    self.program.at_most(terms, tracks)

    def _ranges(self, job: int) -> Iterable[tuple[int, int, Span | None]]:
        (earliest, latest), (_, _, duration, calendar) = self.part.free[job], self.problem.jobs[job]
        pools = self.problem.pools_for(job, earliest, latest)
        elsewhere: dict[bool, Span] = {}
        for hours in sorted({self.problem.pools[pool][:2] for pool in pools}):
            low = calendar.at_or_after(max(hours[0], earliest))
            high = calendar.at_or_before(min(hours[1] - duration, latest))
            if hours not in self._pools:
                past = hours[0] < self.part.span[0]
                first, last = elsewhere.get(past, (low, high))
                elsewhere[past] = min(first, low), max(last, high)
                continue
            bucket = self.bucket if hours[0] < self.fine_until else hours[1] - hours[0]
            while low <= high:
                edge = low + bucket - (low - hours[0]) % bucket
                top = min(high, calendar.at_or_before(edge - 1))
                yield low, top, hours
                low = calendar.at_or_after(top + 1)
        for low, high in elsewhere.values():
            yield low, high, None

    def _someone_is_there(self, options: list[Option], pools: Sequence[int]) -> None:
        """In thin traffic, a short job costs a whole agent and not its share of one."""
        by_job: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for option in options:
            by_job[option.job].append((option.variable, 1))
        for shares in by_job.values() if len(by_job) <= _FEW_JOBS else ():
            self.program.at_most(shares + [(self.agents[pool], -1) for pool in pools], 0)

    def _fit(
        self,
        options: list[Option],
        pools: Sequence[int],
        sites: set[str],
        period: Span,
        share: float,
    ) -> None:
        (start, end), jobs, starts = period, self.problem.jobs, self.staffing.starts
        work, inside = [], []
        for option in options:
            duration = jobs[option.job].duration
            sure = min(
                duration, end - start, option.earliest + duration - start, end - option.latest
            )
            if sure > 0:
                work.append((option.variable, sure))
            if sure == duration:
                inside.append((option.variable, duration))
        if not work:
            return
        under_way = [
            j for p in pools for j in self.staffing.members[p] if jobs[j].task.site in sites
        ]
        taken = sum(max(0, min(end, starts[j] + jobs[j].duration) - start) for j in under_way)
        agents = [self.agents[pool] for pool in pools]
        self.program.at_most(work + [(one, -(end - start) * share) for one in agents], -taken)
        # Long jobs leave a remainder that no other long job can use.
        for long in {duration for _, duration in inside}:
            fitting, remainder = divmod(end - start, long)
            if fitting < _FEW and remainder * _FEW >= long:
                counts = [(one, duration // long) for one, duration in inside if duration >= long]
                self.program.at_most(counts + [(one, -fitting) for one in agents], 0)

    def _present(self, hold: Hold, minute: int) -> int:
        arrivals = [self._surely_started(job, minute) for job in hold.openers] or [(1, [])]
        gone = (0, []) if hold.closer is None else self._maybe_ended(hold.closer, minute)
        present = self.program.variable(0, 1)
        for certain, came in [(1, [])] if (1, []) in arrivals else arrivals:
            if certain or came:
                terms = [(one, 1) for one in came] + [(one, -1) for one in (present, *gone[1])]
                self.program.at_most(terms, gone[0] - certain)
        return present

    def _surely_started(self, job: int, minute: int) -> Sum:
        if job not in self.options:
            return int(self.part.window(job)[1] <= minute), []
        return self._sum(job, [one for one in self.options[job] if one.latest < minute])

    def _maybe_ended(self, job: int, minute: int) -> Sum:
        by = minute - self.problem.jobs[job].duration
        if job not in self.options:
            return int(self.part.window(job)[0] <= by), []
        return self._sum(job, [one for one in self.options[job] if one.earliest <= by])

    def _sum(self, job: int, options: list[Option]) -> Sum:
        if len(options) == len(self.options[job]):
            return 1, []
        return 0, [option.variable for option in options]
