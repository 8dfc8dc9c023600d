"""Where the old plan no longer works, and the jobs to free around there."""

from collections.abc import Iterable, Iterator

from humpyard.clock import Span
from humpyard.planning.replan.mixing import idle_pull_backs, jobs_at_fault, with_openers
from humpyard.planning.replan.objectives import DELAY, MISSED, Score
from humpyard.planning.replan.state import ReplanState
from humpyard.scheduling.features import ANY_YARD, CREW_RULES, INSTRUCTIONS, REPORTS, Feature
from humpyard.scheduling.parts import Resource
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import Subproblem
from humpyard.translate.to_problem import unloading_job
from humpyard.yard.parts import TrainId


class AffectedJobs:
    """Judged on ``all_connections_kept``, in which each wagon makes the first run that it could.

    ``floor`` bounds the score of that problem's plans, and its wagons and shifts those of any.
    """

    def __init__(self, state: ReplanState) -> None:
        self.state = state
        self.all_connections_kept = state.problem_with(state.best_assignment, {})
        future = state.old.starts.keys() - state.past.keys()
        self._nearest = state.past | {job: self._nearest_start(job) for job in future}
        # A pull-back that cannot stay where it is may be dropped, and has then not moved.
        optional = filter(self.all_connections_kept.is_optional, future)
        starts = self._nearest | {job: state.old.starts[job] for job in optional}
        ideal = Schedule(self.all_connections_kept, starts, assignment=state.best_assignment)
        floor = state.scored(ideal).score
        # The ideal has no crews, so only its moves are known to be changes.
        self.floor = floor._replace(
            unstaffed=0, rerouted=0, changed=min(floor.changed, floor.moved)
        )
        if DELAY in state.order:
            queueing = least_wait(self.all_connections_kept, state.now)
            self.floor = self.floor._replace(delay=self.floor.delay + queueing)
        self.spans: list[Span] = []
        """When the old plan does not work."""
        self._trains: set[TrainId] = set()
        displaced = [job for job, old in state.old.starts.items() if self._nearest[job] != old]
        unplanned = (*state.new, *state.shifts.in_doubt, *self._lengthened(), *self._not_ready())
        self._mark({*displaced, *unplanned, *self._reconnected(), *self._out_of_order()})
        self._find_crowding()
        self._find_faults_of_mixing()

    def allow_for(self, schedule: Schedule) -> None:
        """Free what this repair moves too, as far as it does."""
        old, problem = self.state.old, self.all_connections_kept
        moved = {j: at for j, at in schedule.starts.items() if at != old.starts.get(j)}
        self._nearest |= moved
        self._mark([*moved, *(schedule.skipped - old.skipped)])
        if problem.mixing is None:
            return
        for row in problem.mixing.rows:
            if schedule.delivered_by.get(row.key) != old.delivered_by.get(row.key):
                self._trains.add(problem.jobs[row.target].owner)

    def keeps_all_connections(self, score: Score) -> bool:
        """Whether any plan as good as this score has every wagon on its first run."""
        does_as_well = (score.missed, score.onward) == (self.floor.missed, self.floor.onward)
        return does_as_well and self.state.order.has_wagons_first

    def floor_under(self, score: Score) -> Score:
        """Bounds for the plans that do as well by the wagons as this score."""
        if self.keeps_all_connections(score):
            return self.floor
        return self.floor._replace(changed=0, moved=0, minutes_moved=0)

    def trains_within(self, reach: int) -> set[TrainId]:
        """The trains at fault, and those with work within ``reach`` minutes of an affected span."""
        trains = self._trains | self.state.trains_at_work(self.spans, reach)
        return trains | self._pull_backs_of(trains)

    def _pull_backs_of(self, trains: set[TrainId]) -> set[TrainId]:
        """Those that deliver these trains' rows, so that one that is left idle can be dropped.

        The rows of the trains at fault may also have any other that is in time for them.
        """
        problem, ways, jobs = self.all_connections_kept, self.state.old.delivered_by, set()
        if problem.mixing is None:
            return set()
        for number, row in enumerate(problem.mixing.rows):
            ends = {problem.jobs[job].owner for job in (row.source, row.target) if job is not None}
            if (way := ways.get(row.key)) and not trains.isdisjoint(ends):
                jobs.add(way.job)
            if not self._trains.isdisjoint(ends):
                jobs.update(pull_back.job for pull_back in problem.pull_backs_for[number])
        return {problem.jobs[job].owner for job in jobs}

    def restricted(self, problem: Problem, trains: set[TrainId], reach: int) -> Subproblem:
        """These trains' jobs may stray by ``reach`` minutes; all others stay as they were."""
        old = self.state.old
        between = {job: self._between(job) for job in self.state.jobs_of(trains)}
        limits = {job: (first - reach, last + reach) for job, (first, last) in between.items()}
        limits |= dict.fromkeys(old.skipped.intersection(limits), problem.horizon)
        return self.state.free(problem, trains, limits, old)

    def _mark(self, jobs: Iterable[int]) -> None:
        for job in jobs:
            first, last = self._between(job)
            self.spans.append((first, last + self.all_connections_kept.jobs[job].duration))
            self._trains.add(self.all_connections_kept.jobs[job].owner)

    def _nearest_start(self, job: int) -> int:
        old = self.state.old.starts[job]
        calendar = self.all_connections_kept.jobs[job].calendar
        earliest, latest = self.all_connections_kept.windows[job]
        if self.all_connections_kept.mixing and job in self.all_connections_kept.ruled_out:
            return old
        if earliest <= old <= latest and calendar.at_or_after(old) == old:
            return old
        wanted = min(max(old, earliest), latest)
        either = calendar.at_or_before(wanted), calendar.at_or_after(wanted)
        return min(either, key=lambda start: abs(start - old))

    def _between(self, job: int) -> Span:
        if job in self.state.old.skipped:
            return self.state.problem.windows[job]
        old, nearest = self.state.old.starts[job], self._nearest[job]
        return min(old, nearest), max(old, nearest)

    def _not_ready(self) -> Iterator[int]:
        """A train's time and its old work, where their windows allow each but not both."""
        old, problem = self.state.old, self.all_connections_kept
        for job in problem.timetabled:
            if any(old.span(before)[1] > old.starts[job] for before in problem.before[job]):
                yield from (*problem.before[job], job)
            if any(old.starts[after] < old.starts[job] for after in problem.after[job]):
                yield from (job, *problem.after[job])

    def _out_of_order(self) -> Iterator[int]:
        """The old plan is valid, but for the trains on which the planner has been at work."""
        state, problem = self.state, self.all_connections_kept
        for job in state.jobs_of({mark.train for mark in state.marks.values()}):
            for before in problem.before[job]:
                if state.old.span(before)[1] > state.old.starts[job]:
                    yield from (before, job)

    def _lengthened(self) -> Iterator[int]:
        jobs = self.all_connections_kept.jobs
        return (job for job, old in self.state.old.durations.items() if jobs[job].duration > old)

    def _reconnected(self) -> Iterator[int]:
        """The jobs at both ends of each wagon that must, or could, change trains."""
        for wagon, best in self.state.best_assignment.items():
            if best != (old := self.state.old.assignment[wagon]):
                ends = (
                    [unloading_job(self.all_connections_kept, self.state.yard, wagon.arrival)]
                    if wagon.arrival
                    else []
                )
                if not ends or ends[0] in self.state.past:
                    ends += [
                        self.all_connections_kept.chain[train][0] for train in (best, old) if train
                    ]
                yield from ends
                self._trains.update(train for train in (best, old) if train)

    def _find_faults_of_mixing(self) -> None:
        state, problem = self.state, self.all_connections_kept
        if problem.mixing is None:
            return
        jobs = {*jobs_at_fault(state.old, problem), *(problem.ruled_out - state.old.skipped)}
        if MISSED in state.order:
            jobs.update(idle_pull_backs(state.old, problem))
        self._mark(jobs - state.past.keys())

    def _find_crowding(self) -> None:
        old = with_openers(self.state.old, self.all_connections_kept)
        cap = self.all_connections_kept.max_peak
        resources = list(self.all_connections_kept.resources)
        if cap is not None and (capped := self.all_connections_kept.peak_resource):
            resources.append(Resource(capped.kind, capped.name, cap, capped.uses))
        for resource in resources:
            for span, trains in old.crowding(resource):
                self.spans.append(span)
                self._trains.update(trains)
            if not resource.sizes:
                continue
            for use in resource.uses:
                size = old.size_given(resource, use)
                if size is not None and not use.fits(size):
                    self.spans.append(use.lasts(old.starts))
                    self._trains.add(use.owner)


# A bound on how long trains wait outside, by counting. The solver cannot see it in a long queue.
#
# Sort the entries to a site of n tracks, and the starts of the jobs that free a track. Entry k
# comes no sooner than job k - n has freed one. On a machine of m units, job k starts no sooner than
# job k - m has left it. Neither depends on which train is which.


LEAST_WAIT_SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | REPORTS
    | {Feature.DELAYS, Feature.SHORT_STAFF, Feature.MIXING, Feature.BLOCKS}
)


def least_wait(problem: Problem, now: int) -> int:
    """The minutes by which trains must come in later than their windows say, in all."""
    if not problem.features <= LEAST_WAIT_SUPPORTS:
        return 0
    return sum(_least_wait_for(site, problem, now) for site in problem.tracks)


def _least_wait_for(site: Resource, problem: Problem, now: int) -> int:
    """Other uses of the site and of the machines, and their losses, could only add to it."""
    window, timetabled = problem.window, problem.timetabled
    uses = {
        use.closer: use
        for use in site.uses
        if use.closer is not None and use.openers and use.openers[0] in timetabled
        if use.ends(window)[1] > now
    }
    if not uses or not site.units or problem.impossible:
        return 0
    machines = [
        (machine.units, min(machine.jobs[job] for job in uses))
        for machine in problem.resources
        if machine.kind == "machine" and uses.keys() <= machine.jobs.keys()
    ]
    calendars = {problem.jobs[job].calendar for job in uses}
    starts: list[int] = []
    for rank, earliest in enumerate(sorted(window(job)[0] for job in uses)):
        free = [starts[rank - units] + turn for units, turn in machines if rank >= units]
        starts.append(min(calendar.at_or_after(max([earliest, *free])) for calendar in calendars))
    held = min(use.offset for use in uses.values())
    entries = sorted(use.begins(window)[0] for use in uses.values())[site.units :]
    return sum(max(0, start + held - entry) for start, entry in zip(starts, entries, strict=False))
