"""Where the old plan no longer works, and the part of it to free around there."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise

from humpyard.model.cpsat.replan.situation import Score, Situation
from humpyard.model.problem import Problem
from humpyard.model.slicing import Part
from humpyard.model.windows import find_windows
from humpyard.yard.clock import Span
from humpyard.yard.parts import HUMP, TrainId
from humpyard.yard.stays import find_stays, profile


class Trouble:
    """Judged on the ``hopeful`` problem, in which every wagon makes the first run that it could.

    ``floor`` bounds the score of that problem's plans, and its first three figures that of any.
    """

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.hopeful = situation.problem_with(situation.best_rides)
        self._windows = find_windows(self.hopeful, situation.limits)
        self._nearest = {job: self._nearest_start(job) for job in situation.starts}
        self.floor = situation.repair(self._nearest, {}, situation.best_rides).score
        self.floor = self.floor._replace(added=0)
        self._spans: list[Span] = []
        self._trains: set[TrainId] = set()
        for job in {*self._displaced(), *self._unstaffed(), *self._reconnected()}:
            first, last = self._between(job)
            self._spans.append((first, last + self.hopeful.jobs[job].duration))
        if situation.plan.milestone >= 2:
            self._find_crowding()

    def __bool__(self) -> bool:
        return bool(self._spans)

    @property
    def span(self) -> Span:
        return min(start for start, _ in self._spans), max(end for _, end in self._spans)

    def floor_under(self, score: Score) -> Score:
        """Bounds for the plans that do as well by the wagons as this score."""
        return (
            self.floor if score[:2] == self.floor[:2] else self.floor._replace(moved=0, minutes=0)
        )

    def trains_within(self, reach: int) -> set[TrainId]:
        """The trains at fault, and those with work within ``reach`` minutes of the trouble."""
        loads = profile((start - reach, end + reach, 1) for start, end in self._spans)
        near = [(start, end) for (start, count), (end, _) in pairwise(loads) if count]
        merged: list[Span] = []
        for start, end in near:
            merged.append((merged.pop()[0] if merged and merged[-1][1] == start else start, end))
        return self._trains | {
            one.train
            for job, one in enumerate(self.situation.old)
            if job not in self.situation.past
            and any(one.start < end and start < one.end for start, end in merged)
        }

    def restricted(self, problem: Problem, trains: set[TrainId], reach: int) -> Part | None:
        """These trains' jobs may stray by ``reach`` minutes; all others stay as they were."""
        situation, free = self.situation, self._jobs(trains)
        placed = {job: start for job, start in situation.starts.items() if job not in free}
        limits = {job: (start, start) for job, start in placed.items()}
        for job in free:
            (first, last), (low, high) = self._between(job), situation.windows
            limits[job] = max(first - reach, low[job]), min(last + reach, high[job])
        return cut_part(problem, limits, free, placed, situation.now)

    def relaxed(self, problem: Problem, trains: set[TrainId]) -> Part | None:
        """These trains' jobs may go anywhere, and other trains' future jobs are left out."""
        situation = self.situation
        return cut_part(
            problem, situation.limits, self._jobs(trains), situation.past, situation.now
        )

    def _jobs(self, trains: set[TrainId]) -> set[int]:
        chains, past = self.hopeful.chain, self.situation.past
        return {job for train in trains for job in chains[train] if job not in past}

    def _nearest_start(self, job: int) -> int:
        old, calendar = self.situation.starts[job], self.hopeful.jobs[job].calendar
        wanted = min(max(old, self._windows.earliest[job]), self._windows.latest[job])
        either = calendar.at_or_before(wanted), calendar.at_or_after(wanted)
        return min(either, key=lambda start: abs(start - old))

    def _between(self, job: int) -> Span:
        old, nearest = self.situation.starts[job], self._nearest[job]
        return min(old, nearest), max(old, nearest)

    def _displaced(self) -> Iterator[int]:
        return (job for job, old in self.situation.starts.items() if self._nearest[job] != old)

    def _unstaffed(self) -> Iterator[int]:
        situation = self.situation
        if situation.plan.milestone < 3:
            return
        shifts = Counter(one[:2] for one in situation.plan.by_shift if one not in situation.absent)
        short = {
            (day, roster)
            for (day, roster), count in shifts.items()
            if count > situation.yard.agents_on(situation.yard.roster(roster), day)
        }
        for job, one in enumerate(situation.old):
            lost = one.shift and (one.shift in situation.absent or one.shift[:2] in short)
            if lost and job not in situation.past:
                yield job

    def _reconnected(self) -> Iterator[int]:
        """The jobs at both ends of each wagon that must, or could, change trains."""
        for wagon, best in self.situation.best_rides.items():
            if best != (old := self.situation.rides[wagon]):
                yield self.hopeful.machine_job[wagon.arrival, HUMP]
                self._trains.update(train for train in (best, old) if train)

    def _find_crowding(self) -> None:
        yard = self.hopeful.yard
        stays = find_stays(yard, self.situation.old)
        for site in yard.sites:
            here = [stay for stay in stays if stay.site == site.name]
            loads = [(stay.start, stay.end, 1) for stay in here]
            steps = pairwise(profile(loads + self.hopeful.lost_tracks(site.name)))
            for (start, load), (end, _) in steps:
                if load > site.tracks:
                    self._spans.append((start, end))
                    self._trains.update(one.train for one in here if one.start <= start < one.end)


def cut_part(
    problem: Problem,
    limits: Mapping[int, Span],
    free: set[int],
    placed: Mapping[int, int],
    now: int,
) -> Part | None:
    """None if the limits leave a job no start. Tracks are counted to the end of the horizon."""
    windows = find_windows(problem, limits)
    if windows.impossible:
        return None
    spans = {job: (windows.earliest[job], windows.latest[job]) for job in sorted(free)}
    opens = min((first for first, _ in spans.values()), default=now)
    closes = max((last + problem.jobs[j].duration for j, (_, last) in spans.items()), default=now)
    neighbours = [j for j, at in placed.items() if opens - problem.jobs[j].duration < at < closes]
    whole = Part(problem, windows, spans, placed, neighbours, {}, problem.horizon)
    for site, holds in problem.holds.items():
        whole.holds[site] = [hold for hold in holds if whole.ends(hold)[1] > min(now, opens)]
    return whole
