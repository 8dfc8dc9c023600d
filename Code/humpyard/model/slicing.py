"""Cut a small part out of a long problem, at a cost that does not grow with the horizon."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from humpyard.model.problem import Hold, Problem
from humpyard.model.windows import Windows
from humpyard.yard.clock import DAY, Span
from humpyard.yard.stays import profile


@dataclass(frozen=True)
class Part:
    """Jobs to place, among others that are already ``placed`` or left out.

    A job left out only does what it would do anywhere in its window. So a part in which nothing
    is placed and no window is narrowed is a relaxation: if it has no plan, the whole has none.
    """

    problem: Problem
    windows: Windows
    free: dict[int, Span]
    """The earliest and latest start of each job to place."""
    placed: Mapping[int, int]
    neighbours: list[int]
    """The placed jobs that may run while a free one does."""
    holds: dict[str, list[Hold]]
    """By site, the holds that may overlap ``span``."""
    span: Span

    def window(self, job: int) -> Span:
        if job in self.free:
            return self.free[job]
        if job in self.placed:
            return self.placed[job], self.placed[job]
        return self.windows.earliest[job], self.windows.latest[job]

    def begins(self, hold: Hold) -> Span:
        """The earliest and latest minute at which a hold begins."""
        if not hold.openers:
            return hold.time, hold.time
        lows, highs = zip(*map(self.window, hold.openers), strict=True)
        return min(lows), min(highs)

    def ends(self, hold: Hold) -> Span:
        """The earliest and latest minute at which a hold ends."""
        if hold.closer is None:
            return hold.time, hold.time
        low, high = self.window(hold.closer)
        duration = self.problem.jobs[hold.closer].duration
        return low + duration, high + duration

    def most_at_once(self, site: str) -> int:
        """No way of placing the jobs puts more trains on the site."""
        return _peak((self.begins(hold)[0], self.ends(hold)[1]) for hold in self.holds[site])

    def fewest_at_peak(self, site: str) -> int:
        """Every way of placing the jobs puts this many trains on the site, at some time."""
        return _peak((self.begins(hold)[1], self.ends(hold)[0]) for hold in self.holds[site])


class Slicer:
    """Indexes jobs and holds by the days that their windows touch."""

    def __init__(self, problem: Problem, windows: Windows) -> None:
        self.problem, self.windows = problem, windows
        self._jobs: dict[int, list[int]] = defaultdict(list)
        self._holds: dict[tuple[str, int], list[int]] = defaultdict(list)
        self._extents: dict[str, list[Span]] = {}
        for job, (low, high) in enumerate(zip(*windows, strict=True)):
            for day in _days(low, high + problem.jobs[job].duration):
                self._jobs[day].append(job)
        untouched = Part(problem, windows, {}, {}, [], {}, problem.horizon)
        for site, holds in problem.holds.items():
            self._extents[site] = [(untouched.begins(h)[0], untouched.ends(h)[1]) for h in holds]
            for rank, extent in enumerate(self._extents[site]):
                for day in _days(*extent):
                    self._holds[site, day].append(rank)

    def jobs_near(self, start: int, end: int) -> list[int]:
        """The jobs that may run at some time in ``[start, end)``, in order."""
        (earliest, latest), jobs = self.windows, self.problem.jobs
        near = {job for day in _days(start, end) for job in self._jobs.get(day, ())}
        return [
            j for j in sorted(near) if earliest[j] < end and latest[j] + jobs[j].duration > start
        ]

    def holds_near(self, site: str, start: int, end: int) -> list[Hold]:
        near = {rank for day in _days(start, end) for rank in self._holds.get((site, day), ())}
        holds, extents = self.problem.holds[site], self._extents[site]
        return [holds[r] for r in sorted(near) if extents[r][0] < end and extents[r][1] > start]

    def occupancy(self, site: str, starts: Mapping[int, int]) -> list[tuple[int, int]]:
        """The trains on a site from each minute on, when every job is placed."""
        part = Part(self.problem, self.windows, {}, starts, [], {}, self.problem.horizon)
        holds = self.problem.holds[site]
        return profile((part.begins(hold)[0], part.ends(hold)[0], 1) for hold in holds)

    def peak(self, site: str, starts: Mapping[int, int]) -> int:
        return max((trains for _, trains in self.occupancy(site, starts)), default=0)

    def fits(self, starts: Mapping[int, int], peak: int) -> bool:
        """Whether a whole schedule surely keeps to the tracks, and to that peak in formation."""
        yard = self.problem.yard
        room = {site: yard.site(site).tracks for site in self.problem.holds}
        room[yard.formation.name] = peak
        within = all(self.peak(site, starts) <= tracks for site, tracks in room.items())
        return within and not yard.disruptions.lost_tracks

    def whole(self) -> Part:
        free = dict(enumerate(zip(*self.windows, strict=True)))
        problem = self.problem
        return Part(problem, self.windows, free, {}, [], problem.holds, problem.horizon)

    def part(
        self, jobs: Iterable[int], placed: Mapping[int, int], span: Span, within: Span | None = None
    ) -> Part | None:
        """Free these jobs, to run ``within`` a period. None if one of them then has no start.

        Placed jobs and tracks count during ``span`` only.
        """
        problem, (earliest, latest) = self.problem, self.windows
        opens, closes = within or problem.horizon
        order = sorted(jobs)
        lows: dict[int, int] = {}
        for job in order:
            ready = max(earliest[job], opens)
            for other in problem.before[job]:
                start = lows.get(other, placed.get(other, earliest[other]))
                ready = max(ready, start + problem.jobs[other].duration)
            lows[job] = problem.jobs[job].calendar.at_or_after(ready)
        highs: dict[int, int] = {}
        for job in reversed(order):
            _, _, duration, calendar = problem.jobs[job]
            due = min(latest[job] + duration, closes)
            for other in problem.after[job]:
                due = min(due, highs.get(other, placed.get(other, latest[other])))
            highs[job] = calendar.at_or_before(due - duration)
            if lows[job] > highs[job]:
                return None
        start, end = span
        neighbours = [
            job
            for job in self.jobs_near(start, end)
            if job in placed
            and job not in lows
            and start - problem.jobs[job].duration < placed[job] < end
        ]
        holds = {site: self.holds_near(site, start, end) for site in problem.holds}
        free = {job: (lows[job], highs[job]) for job in order}
        return Part(problem, self.windows, free, placed, neighbours, holds, span)


def _peak(spans: Iterable[Span]) -> int:
    loads = [(start, end, 1) for start, end in spans if start < end]
    return max((count for _, count in profile(loads)), default=0)


def _days(start: int, end: int) -> range:
    return range(start // DAY, end // DAY + 1)
