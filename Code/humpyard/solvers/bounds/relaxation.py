"""The shift-level relaxation: which hours each job falls in, and how many agents each pool gets.

Jobs may be split, and only sums of work must fit. Machines and walks are left out. Every plan is a
solution, so it gives bounds. It assumes that no job needs more than one agent.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from humpyard.clock import Span
from humpyard.scheduling.parts import Pool, Use
from humpyard.scheduling.subproblem import Subproblem
from humpyard.solvers.scip import Program

Sum = tuple[int, list[int]]
"""A constant plus variables."""


class Option(NamedTuple):
    """A range of starts for a job, within ``hours`` or, if that is None, in any other pool."""

    job: int
    earliest: int
    latest: int
    hours: Span | None
    variable: int


def _working_minutes(pool: Pool, period: Span) -> int:
    """The most that an agent can work in a part of the shift, wherever the break falls."""
    (start, end), length = period, pool.break_minutes
    earliest, latest = pool.break_starts
    rest = min(length, end - start, earliest + length - start, end - latest)
    return end - start - max(0, rest)


class Relaxation:
    """``agents`` gives the variable of each pool that is counted.

    Work that is done in their hours earns ``reward`` a minute.
    """

    def __init__(
        self,
        program: Program,
        subproblem: Subproblem,
        agents: dict[int, int],
        reward: float,
    ) -> None:
        self.program, self.subproblem, self.problem = program, subproblem, subproblem.problem
        self.placed, self.agents, self.budget = subproblem.placed, agents, program.budget
        self.reward, self.bucket = reward, self.budget.tuning.crews.idle_bucket
        self.options: dict[int, list[Option]] = {}
        self._pools: dict[Span, list[int]] = defaultdict(list)
        for pool in agents:
            self._pools[self.problem.pools[pool].hours].append(pool)

    def add_rules(self) -> None:
        self.each_job_somewhere()
        self.jobs_in_order()
        self.rosters_within_limits()
        self.work_fits()
        self.tracks_suffice()

    def each_job_somewhere(self) -> None:
        for job in self.budget.in_time(self.subproblem.free):
            self.options[job] = []
            for low, high, hours in self._ranges(job):
                minutes = self.problem.jobs[job].duration if hours else 0
                share = self.program.variable(0, 1, -self.reward * minutes)
                self.options[job].append(Option(job, low, high, hours, share))
            self.program.exactly_one(option.variable for option in self.options[job])

    def jobs_in_order(self) -> None:
        for job, options in self.budget.in_time(self.options.items()):
            for before in self.problem.before[job]:
                if before not in self.options:
                    continue
                duration = self.problem.jobs[before].duration
                for minute in sorted({option.latest for option in options}):
                    certain, ended = self._maybe_started(before, minute - duration)
                    if not certain:
                        started = [(way.variable, 1) for way in options if way.latest <= minute]
                        self.program.at_most(started + [(share, -1) for share in ended], 0)

    def rosters_within_limits(self) -> None:
        for pools, room in self.placed.room(self.agents):
            self.program.at_most([(self.agents[pool], 1) for pool in pools], room)

    def work_fits(self) -> None:
        """For each set of sites, their work fits the agents who know any of them."""
        by_hours: dict[Span, list[Option]] = defaultdict(list)
        for options in self.options.values():
            for option in options:
                if option.hours:
                    by_hours[option.hours].append(option)
        names = sorted(self.problem.staffed_sites)
        subsets = [set(some) for size in (1, 2, len(names)) for some in combinations(names, size)]
        for hours, options in self.budget.in_time(by_hours.items()):
            crews = {
                tuple(p for p in self._pools[hours] if sites & self.problem.pools[p].sites): sites
                for sites in subsets
            }
            start, end = max(hours[0], self.subproblem.span[0]), hours[1]
            cuts = [cut for cut in range(*hours, self.bucket) if cut > start]
            periods = [(start, end), *((cut, end) for cut in cuts), *((start, cut) for cut in cuts)]
            for pools, sites in crews.items():
                theirs = [way for way in options if self.problem.jobs[way.job].site in sites]
                self._someone_is_there(theirs, pools)
                for period in periods if theirs else ():
                    self._fit(theirs, pools, period)

    def tracks_suffice(self) -> None:
        """Count trains once a bucket."""
        problem, window, (start, end) = self.problem, self.subproblem.window, self.subproblem.span
        minutes = range(start + self.bucket, end + 1, self.bucket)
        for site in problem.tracks:
            tracks = problem.peak_limit if site is problem.peak_resource else site.units
            extents = [(*use.possibly(window), use) for use in self.subproblem.uses(site)]
            for minute in self.budget.in_time(minutes):
                near = [use for begins, ends, use in extents if begins <= minute < ends]
                if len(near) > tracks:
                    self.program.at_most([(self._present(use, minute), 1) for use in near], tracks)

    def _ranges(self, job: int) -> Iterable[tuple[int, int, Span | None]]:
        if not self.problem.jobs[job].agents:
            yield *self.subproblem.free[job], None
        pools = self.problem.pools_for(job, *self.subproblem.free[job])
        calendar = self.problem.jobs[job].calendar
        elsewhere: dict[bool, Span] = {}
        by_hours = {self.problem.pools[pool].hours: window for pool, window in pools.items()}
        for hours, (low, high) in sorted(by_hours.items()):
            if hours not in self._pools:
                past = hours[0] < self.subproblem.span[0]
                first, last = elsewhere.get(past, (low, high))
                elsewhere[past] = min(first, low), max(last, high)
                continue
            while low <= high:
                edge = low + self.bucket - (low - hours[0]) % self.bucket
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
        is_thin = len(by_job) <= self.budget.tuning.crews.thin_traffic
        for shares in by_job.values() if is_thin else ():
            self.program.at_most(shares + [(self.agents[pool], -1) for pool in pools], 0)

    def _fit(self, options: list[Option], pools: Sequence[int], period: Span) -> None:
        (start, end), jobs = period, self.problem.jobs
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
        working = {self.agents[p]: _working_minutes(self.problem.pools[p], period) for p in pools}
        self.program.at_most(work + [(count, -minutes) for count, minutes in working.items()], 0)
        # Long jobs leave a remainder that no other long job can use.
        few = self.budget.tuning.crews.few_in_a_shift
        for long in {duration for _, duration in inside}:
            fitting, remainder = divmod(end - start, long)
            if fitting < few and remainder * few >= long:
                counts = [(part, duration // long) for part, duration in inside if duration >= long]
                room = [(count, -(minutes // long)) for count, minutes in working.items()]
                self.program.at_most(counts + room, 0)

    def _present(self, use: Use, minute: int) -> int:
        arrivals = [self._surely_started(job, minute) for job in use.openers]
        arrivals += [(1, [])] if use.begins_by <= minute else []
        by = minute - use.offset
        gone = (0, []) if use.closer is None else self._maybe_started(use.closer, by)
        present = self.program.variable(0, 1)
        for certain, came in [(1, [])] if (1, []) in arrivals else arrivals:
            if certain or came:
                terms = [(way, 1) for way in came] + [(way, -1) for way in (present, *gone[1])]
                self.program.at_most(terms, gone[0] - certain)
        return present

    def _surely_started(self, job: int, minute: int) -> Sum:
        if job not in self.options:
            return int(self.subproblem.window(job)[1] <= minute), []
        return self._sum(job, [option for option in self.options[job] if option.latest < minute])

    def _maybe_started(self, job: int, by: int) -> Sum:
        if job not in self.options:
            return int(self.subproblem.window(job)[0] <= by), []
        return self._sum(job, [option for option in self.options[job] if option.earliest <= by])

    def _sum(self, job: int, options: list[Option]) -> Sum:
        if len(options) == len(self.options[job]):
            return 1, []
        return 0, [option.variable for option in options]
