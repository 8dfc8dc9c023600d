"""The old plan laid over the yard as the events leave it: what is past, and what is still open."""

from collections.abc import Collection, Container, Iterable, Mapping
from copy import copy
from dataclasses import fields, replace
from typing import Any

from humpyard.clock import DAY, WEEK, Span
from humpyard.intervals import overloads
from humpyard.planning.replan.mixing import OldMixing, with_openers
from humpyard.planning.replan.objectives import (
    CHANGED,
    MISSED,
    Order,
    Score,
    ScoredSchedule,
)
from humpyard.planning.replan.shifts import OldShifts, ShiftCaps, pools_of_leavers
from humpyard.scheduling.features import (
    ANY_YARD,
    CREW_RULES,
    INSTRUCTIONS,
    REPORTS,
    Feature,
    require_support,
)
from humpyard.scheduling.parts import NEVER, Job, JobKind, Key, TrackAssignment
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import Subproblem, free_jobs
from humpyard.translate.features import Rules
from humpyard.translate.past import Past, find_past
from humpyard.translate.sizes import size_of, track_sizes
from humpyard.translate.to_problem import (
    Assignment,
    Candidates,
    trains_in_time,
    translate,
    unloading_job,
    work_of,
)
from humpyard.yard.activity import Activity, Mark
from humpyard.yard.mixing import row_key
from humpyard.yard.parts import REP, TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | REPORTS
    | {Feature.DELAYS, Feature.SHORT_STAFF, Feature.MIXING, Feature.BLOCKS}
)


class _NamedAgentsProblem(Problem):
    """Agents who are alike are told apart all the same, so that tasks can be kept with theirs."""

    @property
    def tells_agents_apart(self) -> bool:
        return bool(self.pools)


class ReplanState:
    """``problem`` holds only the connections of the wagons that are already sorted.

    ``rules`` may add a cap to the plan's own. Wagons do not take the trains ``ruled_out`` for them,
    and those not yet sorted take none if the ``order`` does not count them. Trains may be late by
    ``most_delay`` minutes in all. Agents are told apart if the yard's rules or the order need that,
    or ``with_names``. A roster has no more shifts in a cycle than its ``caps`` give.
    """

    def __init__(
        self,
        plan: Plan,
        yard: Yard,
        now: int,
        past: Past | None = None,
        *,
        rules: Rules | None = None,
        order: Order | None = None,
        most_delay: int = 0,
        ruled_out: Mapping[Wagon, Container[TrainId | None]] | None = None,
        with_names: bool = False,
        caps: ShiftCaps | None = None,
    ) -> None:
        self.plan, self.yard, self.now = plan, yard, now
        self.rules = rules or Rules.of(plan)
        self.order = order = order or Order.named((), with_mixing=bool(yard.pull_back_windows))
        self.most_delay = most_delay
        self.caps = caps or {}
        self._ruled_out = ruled_out
        self._with_names = with_names or CHANGED in order
        self.facts = facts = past or find_past(plan, yard, now)
        self.runs = {w: [w.booked, *yard.later_trains(w)] for w in facts.assignment if w.booked}
        """By wagon that leaves: its own departure, then the later ones that it may take."""
        self.sorted_assignment = {wagon: facts.assignment[wagon] for wagon in facts.settled}
        assignment = {
            wagon: train_taken
            for wagon, train_taken in facts.assignment.items()
            if wagon not in facts.settled
        }
        self._sorted_only = dict.fromkeys(assignment) | self.sorted_assignment
        self._with_wagons_removed = {run for wagon in assignment for run in self.runs[wagon]}
        self._options = self._translation_options()
        self._limits: dict[int, Span] = {}

        problem = self._translate(self.rules, self._sorted_only, {}, self._with_wagons_removed)
        require_support(problem.features, SUPPORTS, "re-planning")
        self.mixing = OldMixing(problem, plan, facts)
        self._read_jobs(problem)
        self._read_marks(problem)
        self.problem = self._limited(problem)
        self._place_new_jobs()
        gaps = {(short.train, short.task): agents for short, agents in plan.unstaffed.items()}
        self.known_gaps = {
            index: gaps[job.key] for index, job in enumerate(problem.jobs) if job.key in gaps
        }
        """By job, the agents that it already lacks in the old plan. Those are no reason to move."""
        self.shifts = OldShifts(self.problem, plan, yard, facts, self.activities, self.past)
        self.old = self._schedule(plan, self.activities, assignment if MISSED in order else {})
        self.old.track_assignments |= {
            key: TrackAssignment(
                track_sizes(yard, yard.site(stay.site))[stay.track_name], stay.start
            )
            for key, stay in facts.stays.items()
            if self.rules.counts_tracks
        }
        barred = ruled_out or {}
        self.choices = {
            wagon: [run for run in self._runs_in_time(wagon) if run not in barred.get(wagon, ())]
            for wagon in self.old.assignment
        }
        self.best_assignment = {
            wagon: next(iter(runs), None) for wagon, runs in self.choices.items()
        }
        """The first run that each wagon could make if it had the yard to itself."""
        self.since = min(
            [now, *(self._unloaded_from(w) for w, runs in self.choices.items() if runs)]
        )
        """Tracks count from this minute: a wagon that is given a train holds one once unloaded."""

    def varied(self, **changes: Any) -> "ReplanState":
        """The state that these other arguments would have made."""
        arguments: dict[str, Any] = {
            "plan": self.plan,
            "yard": self.yard,
            "now": self.now,
            "past": self.facts,
            "rules": self.rules,
            "order": self.order,
            "most_delay": self.most_delay,
            "ruled_out": self._ruled_out,
            "caps": self.caps,
        }
        return ReplanState(**(arguments | changes))

    def in_order(self, order: Order) -> "ReplanState":
        """The same state, with its objectives ranked otherwise."""
        assert sorted(order) == sorted(self.order)
        twin = copy(self)
        twin.order = order
        return twin

    @property
    def may_lapse(self) -> bool:
        """Whether the wagons that a train takes can decide if one of its tasks lapses."""
        return any(t.minutes_per_wagon and t.validity is not None for t in self.yard.tasks)

    def problem_with(
        self, assignment: Assignment, candidates: Candidates, relaxed: bool = False
    ) -> Problem:
        """Wagons that are not yet sorted, and are in neither mapping, take no train.

        A ``relaxed`` problem allows for the departures that they might take after all.
        """
        choices = self.choices.items() if relaxed else ()
        with_wagons_removed = {
            run for w, runs in choices for run in runs if run not in candidates.get(w, ())
        }
        wagons = {**self._sorted_only, **assignment}
        return self._limited(self._translate(self.rules, wagons, candidates, with_wagons_removed))

    def without_open_wagons(self, rules: Rules) -> Problem:
        """The relaxation in which no train waits for a wagon that is not yet sorted."""
        problem = self._translate(rules, self._sorted_only, {}, self._with_wagons_removed)
        return self._limited(problem)

    def late_by_at_most(self, problem: Problem, minutes: int) -> Problem:
        limits = {job: (self._limits[job], due) for job, due in problem.timetabled.items()}
        return problem.narrowed(
            {job: (first, min(last, due + minutes)) for job, ((first, last), due) in limits.items()}
        )

    def jobs_of(self, trains: Collection[TrainId]) -> list[int]:
        """Those that have not started."""
        problem = self.problem
        jobs = {job for train in trains for job in problem.chain[train]}
        jobs |= {job for job in problem.timetabled if problem.jobs[job].owner in trains}
        if problem.mixing:
            jobs -= problem.ruled_out
        return sorted(job for job in jobs if job not in self.past)

    def trains_at_work(self, spans: Iterable[Span], reach: int) -> set[TrainId]:
        """Those that the old plan works on within ``reach`` minutes of a span, from now on.

        A pull-back that it does not make is among them if it could be made then.
        """
        near = overloads([(start - reach, end + reach) for start, end in spans], 0)
        trains = {
            activity.train
            for job, activity in enumerate(self.activities)
            if job not in self.past
            and job not in self.old.skipped
            and any(activity.start < end and start < activity.end for start, end in near)
        }
        for train, job in self.mixing.on_hump.items():
            first, last = self.problem.windows[job]
            if job in self.old.skipped and any(first < b and a <= last for a, b in near):
                trains.add(train)
        return trains

    def relaxed(self, problem: Problem, trains: set[TrainId]) -> Subproblem:
        """These trains' jobs may go anywhere, and other trains' future jobs are left out."""
        anywhere = dict.fromkeys(self.jobs_of(trains), problem.horizon)
        return self.free(problem, trains, anywhere, None)

    def free(
        self,
        problem: Problem,
        trains: set[TrainId],
        limits: dict[int, Span],
        others: Schedule | None,
    ) -> Subproblem:
        """Free these trains' jobs within their limits, and count tracks to the horizon's end."""
        kept_trains = problem.chain.keys() - trains if others else set()
        kept = [job for job in others.starts if job not in limits] if others else self.past
        if problem.mixing:
            kept = [job for job in kept if job not in problem.ruled_out]
        placed = self._placed(problem, others or self.old, kept, kept_trains)
        if problem.mixing:
            self._place_mixing(placed, limits, others)
        since = min([self.since, *(problem.windows[job][0] for job in limits)])
        return free_jobs(problem, limits, (since, problem.horizon[1]), placed, limits=limits)

    def _placed(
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
        track_assignments = {
            (site, train): assigned
            for (site, train), assigned in schedule.track_assignments.items()
            if train in kept_trains or (site, train) in self.facts.stays
        }
        placed = Schedule(
            problem, starts, track_assignments=track_assignments, durations=schedule.durations
        )
        self.shifts.staff(placed, schedule)
        return placed

    def _place_mixing(
        self, placed: Schedule, freed: Container[int], others: Schedule | None
    ) -> None:
        """A row may change its way if a job at either end of it is freed, or if it has a choice."""
        problem, mixing = placed.problem, placed.problem.mixing
        assert mixing
        if others is None:
            ways = self.old.delivered_by
            placed.delivered_by = {key: ways.get(key) for key in self.mixing.delivered}
            return
        placed.skipped = others.skipped
        placed.delivered_by = {row.key: others.delivered_by.get(row.key) for row in mixing.rows}
        for row in mixing.rows:
            if row.choice or row.source in freed or row.target in freed:
                placed.delivered_by.pop(row.key, None)
        starts = with_openers(others, problem).starts
        placed.starts |= {opener: starts[opener] for opener in mixing.openers.values()}

    def taken_from(self, found: Schedule) -> Schedule:
        """A model's solution, less its openers."""
        if self.problem.mixing:
            known = len(self.activities)
            found.starts = {job: start for job, start in found.starts.items() if job < known}
        return found

    def leaving_rows(self, schedule: Schedule) -> dict[Key, tuple[int, int]]:
        """By key of each row that is humped and leaves, its source and its number of wagons."""
        if not self.mixing.on_hump and not self.mixing.ways:
            return {}
        trains = {train.id for train in self.yard.arrivals}
        sources = {train: unloading_job(self.problem, self.yard, train) for train in trains}
        return {
            row_key(wagon): (sources[wagon.arrival], wagon.count)
            for wagon, train in (self.sorted_assignment | schedule.assignment).items()
            if train and wagon.arrival
        }

    def schedule_of(self, plan: Plan) -> Schedule | None:
        """Another repair of the old plan, unless a wagon takes a train that is not open to it."""
        onward = {missed.wagon: missed.onward for missed in plan.missed}
        assignment = {wagon: onward.get(wagon, wagon.departure) for wagon in self.choices}
        if any(
            train_taken not in (None, *self.choices[wagon])
            for wagon, train_taken in assignment.items()
        ):
            return None
        if not self.mixing.on_hump.keys() >= set(plan.pull_backs):
            return None
        planned = {(activity.train, activity.task): activity for activity in plan.all_activities}
        activities = [
            planned.get(work_of(job)) or _implied(job, plan.yard.times.get(job.owner, self.now))
            for job in self.problem.jobs[: len(self.activities)]
        ]
        return self._schedule(plan, activities, assignment)

    def skipped(self, wagon: Wagon, train_taken: TrainId | None) -> int:
        """The runs that a wagon lets go by."""
        return 0 if train_taken == wagon.booked else [*self.runs[wagon], None].index(train_taken)

    def scored(self, schedule: Schedule) -> ScoredSchedule:
        late = [
            (w.count, runs)
            for w, train_taken in schedule.assignment.items()
            if (runs := self.skipped(w, train_taken))
        ]
        moves = [abs(schedule.starts.get(job, start) - start) for job, start in self.listed.items()]
        leaving = self.leaving_rows(schedule)
        score = Score(
            delay=sum(schedule.starts[job] - due for job, due in self.problem.timetabled.items()),
            missed=sum(count for count, _ in late),
            onward=sum(count * runs for count, runs in late),
            unstaffed=self._newly_unstaffed(schedule),
            added_shifts=self.shifts.added_in(schedule),
            rerouted=self.mixing.rerouted(schedule, leaving),
            added_rehumped=self.mixing.added_rehumped(schedule, leaving),
            changed=len(self.changed_jobs(schedule)) if CHANGED in self.order else 0,
            moved=sum(map(bool, moves)),
            minutes_moved=sum(moves),
        )
        return ScoredSchedule(schedule, score)

    def changed_jobs(self, schedule: Schedule) -> list[int]:
        """The listed jobs that move, or lose an agent. Agents must be told apart."""
        return [
            job
            for job, start in self.listed.items()
            if schedule.starts.get(job, start) != start or self.agents_lost(schedule, job)
        ]

    def agents_lost(self, schedule: Schedule, job: int) -> int:
        """How many of a job's old agents, of those who still come to work, do not do it now."""
        if job in schedule.skipped:
            return 0
        crew = schedule.crew_of.get(job, ())
        return sum(agent not in crew for agent in self.old.crew_of.get(job, ()))

    def _newly_unstaffed(self, schedule: Schedule) -> int:
        if not self.rules.allow_unstaffed:
            return 0
        future = (job for job in schedule.starts if job not in self.past)
        return sum(schedule.unstaffed_in(job, self.known_gaps.get(job, 0)) for job in future)

    def _translation_options(self) -> dict[str, Any]:
        yard = self.yard
        first = yard.first_minute
        starts = [activity.start for activity in self.plan.all_activities]
        begun = min([first, *starts, *(start for start, _ in yard.reported.values())])
        horizon = min(begun, max(self.now, first - WEEK)) - DAY, yard.last_minute + self.most_delay
        delays = {"most_delay": self.most_delay, "most_wait": self.most_delay}
        return {
            "horizon": horizon,
            "past": self.facts,
            "own_pools": pools_of_leavers(self.plan, yard, self.facts),
            **delays,
        }

    def _translate(
        self,
        rules: Rules,
        assignment: Assignment,
        candidates: Candidates,
        with_wagons_removed: Container[TrainId],
    ) -> Problem:
        options = {
            "assignment": assignment,
            "candidates": candidates,
            "with_wagons_removed": with_wagons_removed,
            **self._options,
        }
        problem = translate(self.yard, rules, with_reports=True, **options)
        if self._with_names:
            parts = {field.name: getattr(problem, field.name) for field in fields(problem)}
            problem = _NamedAgentsProblem(**parts)
        return problem

    def _limited(self, problem: Problem) -> Problem:
        """Held to the past and to the marks. A pull-back that has begun or is marked is made."""
        marked = {mark.train for mark in self.marks.values() if mark.train.direction == REP}
        problem = problem.with_mixing_held(self.mixing.begun | marked, self.mixing.held)
        return problem.narrowed(self._limits)

    def _read_jobs(self, problem: Problem) -> None:
        """Sort the jobs into those that are past, planned or new, and limit their starts."""
        now, facts, yard = self.now, self.facts, self.yard
        planned = {
            (activity.train, activity.task): activity for activity in self.plan.all_activities
        }
        self.activities: list[Activity] = []
        """By job, what is known of it, or else what the old plan says."""
        self.past: dict[int, int] = {}
        """The starts of the jobs that have started."""
        self.listed: dict[int, int] = {}
        """The old starts of the other jobs that the plan lists: only these can be said to move."""
        self.new: list[int] = []
        """The jobs of the trains that the old plan does not have."""
        openers = len(problem.mixing.openers) if problem.mixing else 0
        for index, job in enumerate(problem.jobs[: len(problem.jobs) - openers]):
            work = work_of(job)
            last = problem.horizon[1]
            if job.kind is JobKind.OPEN_ENDED:
                # Delays give no more time for the work that has no deadline of its own.
                last = yard.last_minute - job.duration
            if index in problem.timetabled:
                due = problem.timetabled[index]
                activity = _implied(job, due)
                if due < now and job.owner not in facts.overdue:
                    self.past[index] = due
            elif known := facts.started.get(work):
                activity = known
                self.past[index] = known.start
            elif known := planned.get(work):
                activity = known
                if not activity.implied:
                    self.listed[index] = activity.start
            else:
                activity = _implied(job, now)
                if job.owner.direction != REP or job.owner in self.mixing.begun:
                    self.new.append(index)
            self.activities.append(activity)
            is_unrecorded = (
                activity.implied and activity.start < now and index not in problem.timetabled
            )
            first = problem.horizon[0] if is_unrecorded else now
            self._limits[index] = first, last
        self._limits |= {job: (start, start) for job, start in self.past.items()}

    def _read_marks(self, problem: Problem) -> None:
        """Hold each marked job at its mark. One that is before now leaves the job no start.

        A mark is void if its task has begun, or was to have begun as marked and must be redone.
        """
        marks = {(mark.train, mark.task): mark for mark in self.plan.marks}
        self.marks: dict[int, Mark] = {}
        for job, old_start in list(self.listed.items()):
            mark = marks.get(work_of(problem.jobs[job]))
            if mark and max(old_start, mark.start) >= self.now:
                self.marks[job] = mark
                first, last = self._limits[job]
                self._limits[job] = max(first, mark.start), min(last, mark.start)
                del self.listed[job]

    def _place_new_jobs(self) -> None:
        """The search looks first where they hold a track least: just after or before the train."""
        for job in self.new:
            earliest, latest = self.problem.windows[job]
            has_deadline = self.problem.jobs[job].kind is not JobKind.OPEN_ENDED
            start = max(earliest, latest - self.most_delay) if has_deadline else earliest
            self.activities[job] = replace(self.activities[job], start=start)

    def _schedule(self, plan: Plan, activities: list[Activity], assignment: Assignment) -> Schedule:
        mixing = self.mixing.decisions_of(plan)
        starts = {j: a.start for j, a in enumerate(activities) if j not in mixing.skipped}
        durations = {j: a.duration for j, a in enumerate(activities) if a.task.minutes_per_wagon}
        track_assignments = {}
        for site in (site for site in self.problem.tracks if site.sizes):
            sizes = track_sizes(self.yard, self.yard.site(site.name))
            for stay in plan.stays:
                if stay.site == site.name and stay.train in self.yard.times:
                    track_assignments[site.name, stay.train] = TrackAssignment(
                        sizes[stay.track_name], stay.start
                    )
        schedule = Schedule(
            self.problem,
            starts,
            assignment=assignment,
            track_assignments=track_assignments,
            durations=durations,
            skipped=mixing.skipped,
            delivered_by=mixing.delivered_by,
        )
        self.shifts.staff_as_in(plan, activities, schedule)
        return schedule

    def _unloaded_from(self, wagon: Wagon) -> int:
        if wagon.arrival is None:
            return self.yard.comes(wagon)
        return self.problem.windows[unloading_job(self.problem, self.yard, wagon.arrival)][0]

    def _runs_in_time(self, wagon: Wagon) -> list[TrainId]:
        """The wagon's runs that it could be in time for, and that have room for it alone."""
        problem, size = self.problem, size_of(self.yard, wagon.length)
        runs = []
        for run in trains_in_time(problem, self.yard, wagon, self.runs[wagon]):
            has_room = not size or problem.spare_length.get(run, size) >= size
            if has_room and self.past.keys().isdisjoint(problem.chain[run]):
                runs.append(run)
        if wagon.arrival and self.facts.ways.get(wagon, wagon.arrival) is None:
            ready = self._soonest_delivery(wagon.arrival)
            return [run for run in runs if ready <= problem.windows[problem.chain[run][0]][1]]
        return runs

    def _soonest_delivery(self, arrival: TrainId) -> int:
        """When a pull-back could have delivered an arrival's row that is on the mixing track."""
        problem, ready = self.problem, NEVER
        since = self.activities[unloading_job(problem, self.yard, arrival)].end
        for job in self.mixing.to_come - problem.ruled_out:
            first, last = problem.windows[job]
            if since <= last:
                ready = min(ready, max(first, since) + problem.jobs[job].duration)
        return ready


def _implied(job: Job, start: int) -> Activity:
    train, task = work_of(job)
    return Activity(train, task, start, implied=True, extra=job.duration - task.duration)
