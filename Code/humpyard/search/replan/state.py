"""The old plan laid over the yard as the events leave it: what is past, and what is still open."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

from humpyard.problem.problem import Problem
from humpyard.problem.rules import Rules
from humpyard.problem.schedule import Schedule
from humpyard.problem.translate import Offers, Rides, translate, unloading_task
from humpyard.yard.activity import Shift
from humpyard.yard.clock import DAY, WEEK
from humpyard.yard.parts import TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


class Score(NamedTuple):
    """The objectives, in rank. ``skipped`` counts the runs of their trains that wagons miss."""

    missed: int
    skipped: int
    added: int
    moved: int
    minutes: int


MISSED, SKIPPED, ADDED, MOVED, MINUTES = range(len(Score._fields))


class Repair(NamedTuple):
    """Every job's start and pool, and the ride of every wagon that is not yet sorted."""

    schedule: Schedule
    score: Score


class ReplanState:
    """``problem`` holds only the connections of the wagons that are already sorted."""

    def __init__(self, plan: Plan, yard: Yard, now: int, absent: Collection[Shift] = ()) -> None:
        self.plan, self.yard, self.now, self.absent = plan, yard, now, absent
        self.rules = Rules.of(plan)
        first, begun = yard.trains[0].minute, min(done.start for done in plan.all_activities)
        self._horizon = min(begun, first, max(now, first - WEEK)) - DAY, yard.last_minute
        self._runs: dict[str, list[TrainId]] = defaultdict(list)
        for train in yard.departures:
            self._runs[train.id.number].append(train.id)
        self.sorted_rides, rides = self._read_rides()
        self._no_rides = dict.fromkeys(rides) | self.sorted_rides

        problem = translate(yard, self.rules, rides=self._no_rides, horizon=self._horizon)
        activities = {(done.train, done.task): done for done in plan.all_activities}
        self.activities = [activities[job.train, job.task] for job in problem.jobs]
        """By job, what the old plan says of it."""
        self.listed = {j: done.start for j, done in enumerate(self.activities) if not done.implied}
        """The old starts of the jobs that the plan lists: only these can be said to move."""
        self.past = {job: start for job, start in self.listed.items() if start < now}
        starts = {job: done.start for job, done in enumerate(self.activities)}
        self._limits = {job: (now, yard.last_minute) for job in starts if starts[job] >= now}
        self._limits |= {job: (start, start) for job, start in self.past.items()}
        self.problem = problem.narrowed(self._limits)

        self.shift_pools = self._read_shifts()
        shifts = ((job, done.shift) for job, done in enumerate(self.activities))
        pool_of = {job: self.shift_pools[its] for job, its in shifts if its in self.shift_pools}
        self.old = Schedule(self.problem, starts, pool_of, rides)
        present = {shift: pool for shift, pool in self.shift_pools.items() if shift not in absent}
        at_work = {self.activities[job].shift for job in self.past}
        self.rostered = Counter(present.values())
        """By pool, the shifts of the old plan: only those beyond them count as added."""
        self.begun = Counter(pool for shift, pool in present.items() if shift in at_work)
        self.choices = {wagon: self._runs_in_time(wagon) for wagon in rides}
        self.best_rides = {wagon: next(iter(runs), None) for wagon, runs in self.choices.items()}
        """The first run that each wagon could make if it had the yard to itself."""

    def problem_with(self, rides: Rides, offers: Offers, rules: Rules | None = None) -> Problem:
        """Wagons that are not yet sorted, and are in neither mapping, take no train."""
        rides, rules = {**self._no_rides, **rides}, rules or self.rules
        problem = translate(self.yard, rules, rides=rides, offers=offers, horizon=self._horizon)
        return problem.narrowed(self._limits)

    def placed(self, problem: Problem, schedule: Schedule, jobs: Collection[int]) -> Schedule:
        """These jobs of a schedule, for the others to be fitted round."""
        pool_of = {job: schedule.pool_of[job] for job in jobs} if problem.pools else {}
        placed = Schedule(problem, {job: schedule.starts[job] for job in jobs}, pool_of)
        # Two shifts that have begun stay two, even if one agent could have done their work.
        for pool, begun in self.begun.items() if problem.pools else ():
            placed.call_in(pool, max(begun, placed.agents[pool]))
        return placed

    def runs(self, wagon: Wagon) -> list[TrainId]:
        """The wagon's own departure, then the later ones with its number."""
        booked, times = wagon.departure, self.yard.times
        return [booked, *(run for run in self._runs[booked.number] if times[run] > times[booked])]

    def skipped(self, wagon: Wagon, ride: TrainId | None) -> int:
        return 0 if ride == wagon.departure else [*self.runs(wagon), None].index(ride)

    def scored(self, schedule: Schedule) -> Repair:
        skipped = [self.skipped(*ride) for ride in schedule.rides.items()]
        moves = [abs(schedule.starts[job] - start) for job, start in self.listed.items()]
        added = (schedule.agents - self.rostered).total()
        missed, moved = sum(map(bool, skipped)), sum(map(bool, moves))
        return Repair(schedule, Score(missed, sum(skipped), added, moved, sum(moves)))

    def _read_rides(self) -> tuple[dict[Wagon, TrainId | None], dict[Wagon, TrainId | None]]:
        """The old plan's rides: of the wagons that are already sorted, and of the others."""
        unloading = unloading_task(self.yard)
        past = (done for done in self.plan.activities if done.start < self.now)
        unloaded = {done.train for done in past if done.task == unloading}
        onward = {missed.wagon: missed.onward for missed in self.plan.missed}
        settled: dict[Wagon, TrainId | None] = {}
        still_open: dict[Wagon, TrainId | None] = {}
        for wagon in self.yard.wagons:
            ride = onward.get(wagon, wagon.departure)
            if wagon in onward and ride not in self.runs(wagon):
                ride = None
            (settled if wagon.arrival in unloaded else still_open)[wagon] = ride
        return settled, still_open

    def _runs_in_time(self, wagon: Wagon) -> list[TrainId]:
        problem = self.problem
        job = problem.unloading[wagon.arrival]
        ready = problem.windows[job][0] + problem.jobs[job].duration
        firsts = {run: problem.chain[run][0] for run in self.runs(wagon)}
        return [run for run, first in firsts.items() if ready <= problem.windows[first][1]]

    def _read_shifts(self) -> dict[Shift, int]:
        """Each shift's pool. It has none if its roster has no agent left on that day."""
        pools = {(p.hours, p.roster_day): index for index, p in enumerate(self.problem.pools)}
        keys = {
            shift: (hours, (shift.roster, shift.day))
            for shift in self.plan.by_shift
            if pools and (hours := self.plan.shift_hours(shift))
        }
        return {shift: pools[key] for shift, key in keys.items() if key in pools}
