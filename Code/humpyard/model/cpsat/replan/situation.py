"""The old plan laid over the yard as the events leave it: what is past, and what is still open."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from humpyard.model.problem import Problem
from humpyard.model.staffing import Staffing
from humpyard.model.windows import find_windows
from humpyard.yard.activity import Shift
from humpyard.yard.clock import DAY, WEEK, Span
from humpyard.yard.parts import HUMP, TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

Rides = Mapping[Wagon, TrainId | None]
"""The departure that each wagon leaves on, if any."""


class Score(NamedTuple):
    """The objectives, in rank. ``skipped`` counts the runs of their trains that wagons miss."""

    missed: int
    skipped: int
    added: int
    moved: int
    minutes: int


MISSED, SKIPPED, ADDED, MOVED, MINUTES = range(len(Score._fields))


@dataclass(frozen=True)
class Repair:
    """Every job's start and pool, and the ride of every wagon that is not yet humped."""

    starts: Mapping[int, int]
    pool_of: Mapping[int, int]
    rides: Rides
    score: Score


class _Problem(Problem):
    """With one horizon whatever the connections, so that jobs and pools keep their numbers."""

    def __init__(self, yard: Yard, plan: Plan, opens: int) -> None:
        self._opens = opens
        super().__init__(yard, plan.milestone, plan.grid)

    def _first_minute(self) -> int:
        return self._opens


class Situation:
    """``problem`` holds only the connections of the wagons that are already humped."""

    def __init__(self, plan: Plan, yard: Yard, now: int, absent: Collection[Shift] = ()) -> None:
        self.plan, self.yard, self.now, self.absent = plan, yard, now, absent
        first = yard.trains[0].minute
        begun = min(one.start for one in plan.all_activities)
        self._opens = min(begun, first, max(now, first - WEEK)) - DAY
        self._read_wagons()
        self.problem = self.problem_with({})
        activities = {(one.train, one.task): one for one in plan.all_activities}
        self.old = [activities[job.train, job.task] for job in self.problem.jobs]
        self.starts = {job: one.start for job, one in enumerate(self.old)}
        self.past = {j: one.start for j, one in enumerate(self.old) if not one.implied}
        self.past = {job: start for job, start in self.past.items() if start < now}
        self.limits: dict[int, Span] = {
            job: (now, yard.last_minute) for job, start in self.starts.items() if start >= now
        }
        self.limits |= {job: (start, start) for job, start in self.past.items()}
        self.windows = find_windows(self.problem, self.limits)
        self.choices = {wagon: self._choices(wagon) for wagon in self.rides}
        self.best_rides = {wagon: next(iter(runs), None) for wagon, runs in self.choices.items()}
        """The first run that each wagon could make if it had the yard to itself."""
        self._read_shifts()

    def problem_with(self, rides: Rides) -> Problem:
        taken = {**self.humped, **rides}.items()
        wagons = tuple(replace(wagon, departure=train) for wagon, train in taken if train)
        return _Problem(replace(self.yard, wagons=wagons), self.plan, self._opens)

    def runs(self, wagon: Wagon) -> list[TrainId]:
        """The wagon's own departure, then the later ones with its number."""
        booked, times = wagon.departure, self.yard.times
        return [booked, *(one for one in self._runs[booked.number] if times[one] > times[booked])]

    def skipped(self, wagon: Wagon, ride: TrainId | None) -> int:
        return 0 if ride == wagon.departure else [*self.runs(wagon), None].index(ride)

    def repair(self, starts: Mapping[int, int], pool_of: Mapping[int, int], rides: Rides) -> Repair:
        """The old plan with these changes, scored."""
        starts, pool_of = {**self.starts, **starts}, {**self.pool_of, **pool_of}
        rides = {**self.rides, **rides}
        skipped = [self.skipped(*ride) for ride in rides.items()]
        agents = Staffing(self.problem, starts, pool_of).agents
        moves = [abs(starts[j] - one.start) for j, one in enumerate(self.old) if not one.implied]
        added = (agents - self.rostered).total()
        score = Score(
            sum(map(bool, skipped)), sum(skipped), added, sum(map(bool, moves)), sum(moves)
        )
        return Repair(starts, pool_of, rides, score)

    def _read_wagons(self) -> None:
        self._runs: dict[str, list[TrainId]] = defaultdict(list)
        for train in self.yard.departures:
            self._runs[train.id.number].append(train.id)
        humps = (one for one in self.plan.activities if one.task.machine == HUMP)
        humped = {one.train for one in humps if one.start < self.now}
        onward = {missed.wagon: missed.onward for missed in self.plan.missed}
        self.humped: dict[Wagon, TrainId | None] = {}
        self.rides: dict[Wagon, TrainId | None] = {}
        for wagon in self.yard.wagons:
            ride = onward.get(wagon, wagon.departure)
            if wagon in onward and ride not in self.runs(wagon):
                ride = None
            (self.humped if wagon.arrival in humped else self.rides)[wagon] = ride

    def _choices(self, wagon: Wagon) -> list[TrainId]:
        problem, (earliest, latest) = self.problem, self.windows
        hump = problem.machine_job[wagon.arrival, HUMP]
        ready = earliest[hump] + problem.jobs[hump].duration
        return [run for run in self.runs(wagon) if ready <= latest[problem.chain[run].start]]

    def _read_shifts(self) -> None:
        """A shift has no pool if its roster has no agent left on that day."""
        pools = {pool[:4]: index for index, pool in enumerate(self.problem.pools)}
        self.shift_pools: dict[Shift, int] = {}
        for shift in self.plan.by_shift if self.plan.milestone == 3 else ():
            key = (*(self.plan.shift_hours(shift) or ()), shift.roster, shift.day)
            if key in pools:
                self.shift_pools[shift] = pools[key]
        self.pool_of = {
            job: self.shift_pools[one.shift]
            for job, one in enumerate(self.old)
            if one.shift in self.shift_pools
        }
        present = [shift for shift in self.shift_pools if shift not in self.absent]
        begun = {self.old[job].shift for job in self.past}
        self.rostered = Counter(self.shift_pools[shift] for shift in present)
        """By pool, the shifts of the old plan: only those beyond them count as added."""
        self.begun = Counter(self.shift_pools[shift] for shift in present if shift in begun)
