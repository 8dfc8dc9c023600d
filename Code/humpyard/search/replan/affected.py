"""Where the old plan no longer works, and the jobs to free around there."""

from collections import Counter
from collections.abc import Iterator

from humpyard.problem.loads import overloads
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import Subproblem, free_jobs
from humpyard.search.replan.state import ReplanState, Score
from humpyard.yard.clock import Span
from humpyard.yard.parts import TrainId


class AffectedJobs:
    """Judged on the ``hopeful`` problem, in which every wagon makes the first run that it could.

    ``floor`` bounds the score of that problem's plans, and its first three figures that of any.
    """

    def __init__(self, state: ReplanState) -> None:
        self.state, self.hopeful = state, state.problem_with(state.best_rides, {})
        self._nearest = {job: self._nearest_start(job) for job in state.old.starts}
        self.floor = state.scored(Schedule(self.hopeful, self._nearest, {}, state.best_rides)).score
        self.spans: list[Span] = []
        """When the old plan does not work."""
        self._trains: set[TrainId] = set()
        displaced = [job for job, old in state.old.starts.items() if self._nearest[job] != old]
        for job in {*displaced, *self._unstaffed(), *self._reconnected()}:
            first, last = self._between(job)
            self.spans.append((first, last + self.hopeful.jobs[job].duration))
        self._find_crowding()

    def floor_under(self, score: Score) -> Score:
        """Bounds for the plans that do as well by the wagons as this score."""
        as_hoped = score[:2] == self.floor[:2]
        return self.floor if as_hoped else self.floor._replace(moved=0, minutes=0)

    def trains_within(self, reach: int) -> set[TrainId]:
        """The trains at fault, and those with work within ``reach`` minutes of an affected span."""
        near = overloads([(start - reach, end + reach) for start, end in self.spans], 0)
        return self._trains | {
            done.train
            for job, done in enumerate(self.state.activities)
            if job not in self.state.past
            and any(done.start < end and start < done.end for start, end in near)
        }

    def restricted(self, problem: Problem, trains: set[TrainId], reach: int) -> Subproblem:
        """These trains' jobs may stray by ``reach`` minutes; all others stay as they were."""
        old, between = self.state.old, {job: self._between(job) for job in self.jobs_of(trains)}
        limits = {job: (first - reach, last + reach) for job, (first, last) in between.items()}
        return self.free(problem, trains, limits, old)

    def relaxed(self, problem: Problem, trains: set[TrainId]) -> Subproblem:
        """These trains' jobs may go anywhere, and other trains' future jobs are left out."""
        return self.free(
            problem, trains, dict.fromkeys(self.jobs_of(trains), problem.horizon), None
        )

    def free(
        self, problem: Problem, trains: set[TrainId], limits: dict[int, Span], rest: Schedule | None
    ) -> Subproblem:
        """Free these trains' jobs within their limits, and count tracks to the horizon's end."""
        state = self.state
        kept_trains = problem.chain.keys() - trains if rest else set()
        kept = [job for job in rest.starts if job not in limits] if rest else state.past
        placed = state.placed(problem, rest or state.old, kept, kept_trains)
        since = min([state.now, *(problem.windows[job][0] for job in limits)])
        return free_jobs(problem, limits, (since, problem.horizon[1]), placed, limits=limits)

    def jobs_of(self, trains: set[TrainId]) -> list[int]:
        chains, past = self.hopeful.chain, self.state.past
        return [job for train in trains for job in chains[train] if job not in past]

    def _nearest_start(self, job: int) -> int:
        old, calendar = self.state.old.starts[job], self.hopeful.jobs[job].calendar
        earliest, latest = self.hopeful.windows[job]
        if earliest <= old <= latest and calendar.at_or_after(old) == old:
            return old
        wanted = min(max(old, earliest), latest)
        either = calendar.at_or_before(wanted), calendar.at_or_after(wanted)
        return min(either, key=lambda start: abs(start - old))

    def _between(self, job: int) -> Span:
        old, nearest = self.state.old.starts[job], self._nearest[job]
        return min(old, nearest), max(old, nearest)

    def _unstaffed(self) -> Iterator[int]:
        """The future jobs of an absent agent, or of a roster that is left with too few."""
        state = self.state
        limits = {(pool.day, pool.roster): pool.agents for pool in self.hopeful.pools}
        shifts = Counter(shift[:2] for shift in state.plan.by_shift if shift not in state.absent)
        short = {day for day, count in shifts.items() if count > limits.get(day, 0)}
        for job, done in enumerate(state.activities if state.rules.has_crews else ()):
            lost = done.shift and (done.shift in state.absent or done.shift[:2] in short)
            if lost and job not in state.past:
                yield job

    def _reconnected(self) -> Iterator[int]:
        """The jobs at both ends of each wagon that must, or could, change trains."""
        for wagon, best in self.state.best_rides.items():
            if best != (old := self.state.old.rides[wagon]):
                yield self.hopeful.unloading[wagon.arrival]
                self._trains.update(train for train in (best, old) if train)

    def _find_crowding(self) -> None:
        for resource in self.hopeful.resources:
            for span, trains in self.state.old.crowding(resource):
                self.spans.append(span)
                self._trains.update(trains)
