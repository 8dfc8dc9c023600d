"""The old plan laid over the yard as the events leave it: what is past, and what is still open."""

from collections import Counter
from collections.abc import Collection, Container, Mapping
from typing import Any, NamedTuple

from humpyard.problem.calendar import NEVER
from humpyard.problem.parts import Stand
from humpyard.problem.problem import Problem
from humpyard.problem.rules import Rules
from humpyard.problem.schedule import Schedule
from humpyard.problem.sizes import track_size
from humpyard.problem.translate import Offers, Rides, translate, unloading_task
from humpyard.yard.activity import Shift
from humpyard.yard.clock import DAY, WEEK, Span
from humpyard.yard.parts import TrainId, Wagon, centimetres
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
    """``problem`` holds only the connections of the wagons that are already sorted.

    ``rules`` may add a cap to the plan's own. Wagons do not take the trains ``ruled_out`` for them.
    """

    def __init__(
        self,
        plan: Plan,
        yard: Yard,
        now: int,
        absent: Collection[Shift] = (),
        *,
        rules: Rules | None = None,
        ruled_out: Mapping[Wagon, Container[TrainId | None]] | None = None,
    ) -> None:
        self.plan, self.yard, self.now, self.absent = plan, yard, now, absent
        self.rules = rules or Rules.of(plan)
        first = min(
            yard.trains[0].minute,
            yard.opening if None in {w.arrival for w in yard.wagons} else NEVER,
        )
        begun = min((done.start for done in plan.all_activities), default=first)
        self._horizon = min(begun, first, max(now, first - WEEK)) - DAY, yard.last_minute
        self.runs = {w: [w.departure, *yard.later_trains(w)] for w in yard.wagons if w.departure}
        """By wagon that leaves: its own departure, then the later ones that it may take."""
        self.sorted_rides, rides = self._read_rides()
        self._no_rides = dict.fromkeys(rides) | self.sorted_rides
        self._limits: dict[int, Span] = {}

        problem = self.without_open_wagons(self.rules)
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
        durations = {
            j: a.duration for j, a in enumerate(self.activities) if a.task.minutes_per_wagon
        }
        self.old = Schedule(self.problem, starts, pool_of, rides, self._read_stands(), durations)
        self.standing = {key for key, stand in self.old.stands.items() if stand.since < now}
        """The sites and trains of the stays that have begun."""
        present = {shift: pool for shift, pool in self.shift_pools.items() if shift not in absent}
        at_work = {self.activities[job].shift for job in self.past}
        self.rostered = Counter(present.values())
        """By pool, the shifts of the old plan: only those beyond them count as added."""
        self.begun = Counter(pool for shift, pool in present.items() if shift in at_work)
        barred = ruled_out or {}
        self.choices = {
            w: [run for run in self._runs_in_time(w) if run not in barred.get(w, ())] for w in rides
        }
        self.best_rides = {wagon: next(iter(runs), None) for wagon, runs in self.choices.items()}
        """The first run that each wagon could make if it had the yard to itself."""

    def problem_with(self, rides: Rides, offers: Offers, relaxed: bool = False) -> Problem:
        """Wagons that are not yet sorted, and are in neither mapping, take no train.

        A ``relaxed`` problem allows for the departures that they might take after all.
        """
        choices = self.choices.items() if relaxed else ()
        lightened = {run for w, runs in choices for run in runs if run not in offers.get(w, ())}
        return self._translate(self.rules, {**self._no_rides, **rides}, offers, lightened)

    def without_open_wagons(self, rules: Rules) -> Problem:
        """The relaxation in which no train waits for a wagon that is not yet sorted."""
        unsorted = self.runs.keys() - self.sorted_rides.keys()
        lightened = {run for wagon in unsorted for run in self.runs[wagon]}
        return self._translate(rules, self._no_rides, {}, lightened)

    def _translate(
        self, rules: Rules, rides: Rides, offers: Offers, lightened: Container[TrainId]
    ) -> Problem:
        yard = self.yard
        options: dict[str, Any] = {"horizon": self._horizon, "lightened": lightened}
        return translate(yard, rules, rides=rides, offers=offers, **options).narrowed(self._limits)

    def placed(
        self,
        problem: Problem,
        schedule: Schedule,
        jobs: Collection[int],
        kept_trains: Container[TrainId],
    ) -> Schedule:
        """These jobs of a schedule, and these trains' tracks, for the others to be fitted round.

        A train that stands on a track stays on it in any case.
        """
        starts = {job: schedule.starts[job] for job in jobs}
        pool_of = {job: schedule.pool_of[job] for job in jobs} if problem.pools else {}
        stands = {
            (site, train): stand
            for (site, train), stand in schedule.stands.items()
            if train in kept_trains or (site, train) in self.standing
        }
        placed = Schedule(problem, starts, pool_of, None, stands, schedule.durations)
        # Two shifts that have begun stay two, even if one agent could have done their work.
        for pool, begun in self.begun.items() if problem.pools else ():
            placed.call_in(pool, max(begun, placed.agents[pool]))
        return placed

    def skipped(self, wagon: Wagon, ride: TrainId | None) -> int:
        """The runs that a wagon lets go by."""
        return 0 if ride == wagon.departure else [*self.runs[wagon], None].index(ride)

    def scored(self, schedule: Schedule) -> Repair:
        late = [
            (w.count, runs) for w, ride in schedule.rides.items() if (runs := self.skipped(w, ride))
        ]
        moves = [abs(schedule.starts[job] - start) for job, start in self.listed.items()]
        added = (schedule.agents - self.rostered).total()
        missed, skipped = sum(count for count, _ in late), sum(count * runs for count, runs in late)
        return Repair(schedule, Score(missed, skipped, added, sum(map(bool, moves)), sum(moves)))

    def _read_rides(self) -> tuple[dict[Wagon, TrainId | None], dict[Wagon, TrainId | None]]:
        """The old plan's rides: of the wagons on their formation tracks, and of the others."""
        unloading = unloading_task(self.yard)
        past = (done for done in self.plan.activities if done.start < self.now)
        unloaded = {done.train for done in past if done.task == unloading}
        onward = {missed.wagon: missed.onward for missed in self.plan.missed}
        settled: dict[Wagon, TrainId | None] = {}
        still_open: dict[Wagon, TrainId | None] = {}
        for wagon in self.runs:
            ride = onward.get(wagon, wagon.departure)
            if wagon in onward and ride not in self.runs[wagon]:
                ride = None
            (settled if wagon.arrival is None or wagon.arrival in unloaded else still_open)[
                wagon
            ] = ride
        return settled, still_open

    def _runs_in_time(self, wagon: Wagon) -> list[TrainId]:
        """The wagon's runs that it could be in time for, and that have room for it alone."""
        problem = self.problem
        job = problem.unloading[wagon.arrival]
        ready = problem.windows[job][0] + problem.jobs[job].duration
        size = centimetres(wagon.length)
        in_time = (
            run for run in self.runs[wagon] if ready <= problem.windows[problem.chain[run][0]][1]
        )
        return [run for run in in_time if not size or problem.room.get(run, size) >= size]

    def _read_stands(self) -> dict[tuple[str, TrainId], Stand]:
        """The old plan's tracks. An arrival that now comes later has not taken its track yet."""
        stands, times = {}, self.yard.times
        for site in (site for site in self.problem.tracks if site.sizes):
            tracks = self.yard.site(site.name).named_tracks
            for stay in self.plan.stays:
                if stay.site == site.name and stay.train in times:
                    moved = (
                        0
                        if stay.train in self.yard.feeders
                        else times[stay.train] - self.plan.yard.times[stay.train]
                    )
                    size = track_size(tracks[stay.track - 1])
                    stands[site.name, stay.train] = Stand(size, stay.start + moved)
        return stands

    def _read_shifts(self) -> dict[Shift, int]:
        """Each shift's pool. It has none if its roster has no agent left on that day."""
        pools = {(p.hours, p.roster_day): index for index, p in enumerate(self.problem.pools)}
        keys = {
            shift: (hours, (shift.roster, shift.day))
            for shift in self.plan.by_shift
            if pools and (hours := self.plan.shift_hours(shift))
        }
        return {shift: pools[key] for shift, key in keys.items() if key in pools}
