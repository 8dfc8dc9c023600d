"""Turn a yard and its rules into a problem. Each rule is stated once, here or in ``hours.py``."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from math import gcd
from typing import NamedTuple

from humpyard.clock import WEEK, Span
from humpyard.errors import InputError
from humpyard.intervals import Load, totals
from humpyard.scheduling.features import Feature, Features
from humpyard.scheduling.mixing import Mixing, Row
from humpyard.scheduling.parts import (
    NEVER,
    Calendar,
    Choice,
    Job,
    JobKind,
    OptionalOpener,
    Pool,
    Resource,
    TimeLag,
    Use,
    VariableDuration,
    WaitLimit,
)
from humpyard.scheduling.problem import Problem, most_in_use
from humpyard.translate.features import Rules, features_of
from humpyard.translate.hours import (
    eligible_pools,
    find_pools,
    first_minute,
    is_allowed,
    task_calendar,
    weekly_horizon,
    weekly_limits,
    workforce_of,
)
from humpyard.translate.instructions import Instructions
from humpyard.translate.mixing import booked_rows, chosen_rows, opener_unit
from humpyard.translate.past import Past
from humpyard.translate.sizes import size_of, track_sizes
from humpyard.yard.parts import (
    ARR,
    DEP,
    HUMP,
    PULL,
    REP,
    Direction,
    Site,
    Task,
    TrainId,
    Wagon,
    centimetres,
    lost_units,
    periods_out,
)
from humpyard.yard.trains import in_its_week, taking
from humpyard.yard.yard import Yard, feeder_runs

Assignment = Mapping[Wagon, TrainId | None]
"""The departure that each wagon leaves on, if any. It may be a later week's run: see ``taking``."""
Candidates = Mapping[Wagon, Sequence[TrainId]]
"""The departures between which each wagon may choose. It may also take none."""


def translate(
    yard: Yard,
    rules: Rules,
    *,
    assignment: Assignment | None = None,
    candidates: Candidates | None = None,
    most_delay: int = 0,
    most_wait: int = 0,
    horizon: Span | None = None,
    with_wagons_removed: Container[TrainId] = (),
    with_reports: bool = False,
    own_pools: Sequence[Pool] = (),
    past: Past | None = None,
) -> Problem:
    """The problem of planning a yard.

    Wagons leave on their own trains, but for those listed in ``assignment`` or ``candidates``.
    Departures may leave up to ``most_delay`` minutes late, and arrivals wait outside for
    ``most_wait``. With one ``horizon``, jobs and pools have the same numbers whatever the wagons
    do.

    Taking wagons off a departure relaxes the problem, but for one rule: a task that gets shorter
    may lapse. To have a true relaxation, list
    such departures in ``with_wagons_removed``.

    Only the CP-SAT model keeps the yard's ``Disruptions.reports``, so a caller must ask for the
    problem ``with_reports``, and give the ``own_pools`` of the agents who leave in mid-shift.
    A re-plan gives its ``past``, which instructions do not bind.
    """
    if not with_reports and (reports := yard.disruptions.reports):
        raise InputError(f"this yard's events include {reports[0]}, which is only for replan")
    translation = _Translation(
        yard, rules, assignment or {}, candidates or {}, most_delay, most_wait, with_wagons_removed
    )
    return translation.problem(horizon, own_pools, past)


class Work(NamedTuple):
    """What a job stands for. It is the job's key, which no solver opens."""

    train: TrainId
    task: Task


def work_of(job: Job) -> Work:
    work: Work = job.key
    return work


def unloading_job(problem: Problem, yard: Yard, arrival: TrainId) -> int:
    """The arrival's job that sends each of its wagons to its train, for good."""
    return problem.chain[arrival][yard.tasks_of(ARR).index(yard.machine_task(HUMP))]


def trains_in_time(
    problem: Problem, yard: Yard, wagon: Wagon, departures: Iterable[TrainId]
) -> list[TrainId]:
    """Those that a wagon could be sorted in time for, if it had the yard to itself."""
    ready = yard.comes(wagon)
    if wagon.arrival:
        job = unloading_job(problem, yard, wagon.arrival)
        ready = problem.windows[job][0] + problem.jobs[job].duration
    in_time = []
    for run in departures:
        train, weeks = in_its_week(run)
        chain = problem.chain.get(train)
        if chain and ready <= problem.windows[chain[0]][1] + weeks * WEEK:
            in_time.append(run)
    return in_time


class _Step(NamedTuple):
    task: Task
    minutes: int
    calendar: Calendar
    eligible_pools: frozenset[int]


@dataclass
class _Translation:
    yard: Yard
    rules: Rules
    assignment: Assignment
    candidates: Candidates
    most_delay: int
    most_wait: int
    with_wagons_removed: Container[TrainId]
    jobs: list[Job] = field(default_factory=list)
    before: list[dict[int, int]] = field(default_factory=list)
    chain: dict[TrainId, range] = field(default_factory=dict)
    entering: dict[TrainId, int] = field(default_factory=dict)
    leaving: dict[TrainId, int] = field(default_factory=dict)
    variable_durations: dict[int, VariableDuration] = field(default_factory=dict)
    time_lags: list[TimeLag] = field(default_factory=list)
    wait_limits: list[WaitLimit] = field(default_factory=list)

    def problem(
        self, horizon: Span | None, own_pools: Sequence[Pool], past: Past | None
    ) -> Problem:
        yard, rules = self.yard, self.rules
        self.instructions = Instructions(yard, past)
        self._load_trains()
        self.limits = self._weekly_limits() if yard.repeats else {}
        self.horizon = span = horizon or self._with_windows(self._horizon())
        self.shifts = pools = find_pools(yard, span, own_pools) if rules.has_crews else None
        if yard.week and pools is not None:
            pools = [pool for pool in find_pools(yard, yard.week) if pool.start >= yard.week[0]]
        self.pools = pools
        self.calendar = cache(self._calendar)
        self.steps = cache(self._steps)
        self.eligible = {task: eligible_pools(yard, task, pools or ()) for task in yard.tasks}
        self.wagons_count = any(task.minutes_per_wagon for task in yard.tasks)
        self.any_minute = Calendar(span, 0, 1, ())
        for train in (*yard.arrivals, *yard.departures, *yard.through_trains):
            self._tasks_in_order(train.id)
        timetabled = (self.entering | self.leaving).items()
        self.humps = self._jobs_of(yard.machine_task(HUMP))
        self._wagons_arrive_first()
        if past:
            # A re-plan needs them to have the same numbers whichever wagons have a choice.
            self._add_pull_backs()
        choices = self._choices()
        self.mixing = self._mixing(choices) if yard.pull_back_windows or yard.has_blocks else None
        tracks = self._tracks(choices) if rules.counts_tracks else {}
        return Problem(
            objective=rules.objective_in(yard),
            max_peak=rules.max_peak,
            features=self._features(),
            horizon=span,
            jobs=self.jobs,
            before=self.before,
            chain=self.chain,
            resources=[*self._machines(), *tracks.values()],
            peak_resource=tracks.get(yard.formation.name),
            pools=pools or [],
            spare_length=self._spare_lengths(),
            choices=choices,
            variable_durations=self.variable_durations,
            time_lags=self.time_lags,
            wait_limits=self.wait_limits,
            timetabled={job: yard.times[train] for train, job in timetabled},
            walks=yard.walk_minutes if rules.has_crews else {},
            week=yard.week,
            workforces={roster.name: workforce_of(yard, roster) for roster in yard.rosters},
            mixing=self.mixing,
        )

    def _horizon(self) -> Span:
        yard = self.yard
        if yard.repeats:
            weeks = [wagon.weeks_later for wagon in self._leaving_wagons()]
            first, last = weekly_horizon(yard, self.limits.values(), max(weeks, default=0))
            return first, last + self.most_delay
        empty = sum(not self.carried[train.id] for train in yard.departures)
        return first_minute(yard, self.rules, empty), yard.last_minute + self.most_delay

    def _with_windows(self, horizon: Span) -> Span:
        """A pull-back's first tasks may come before any train does, or its last after the week."""
        windows = self.yard.pull_backs.values()
        first = min([horizon[0], *(window.minute for window in windows)])
        return first, max([horizon[1], *(window.last_minute for window in windows)])

    def _leaving_wagons(self) -> list[Wagon]:
        """Each as it is booked and, if it has a choice, as it would be on each candidate."""
        booked = [wagon for train in self.yard.departures for wagon in self.carried[train.id]]
        return booked + [taking(w, run) for w, runs in self.candidates.items() for run in runs]

    def _weekly_limits(self) -> dict[TrainId, Span]:
        sure = [wagon for train in self.yard.departures for wagon in self.carried[train.id]]
        limits = weekly_limits(self.yard, self.rules, sure, self._leaving_wagons()[len(sure) :])
        # A departure that may be late lets its feeders be humped later too.
        for train in self.yard.arrivals:
            release, deadline = limits[train.id]
            limits[train.id] = release, deadline + self.most_delay
        return limits

    def _features(self) -> Features:
        features = set(features_of(self.yard, self.rules.milestone))
        if self.rules.allow_unstaffed:
            features.add(Feature.SHORT_STAFF)
        if self.candidates:
            features.add(Feature.WAGON_CHOICES)
        if self.most_delay or self.most_wait:
            features.add(Feature.DELAYS)
        if any(any(lags.values()) for lags in self.before):
            features.add(Feature.PRECEDENCE_LAGS)
        return frozenset(features)

    def _load_trains(self) -> None:
        """Find the wagons that each train surely carries, and count those that it may carry too."""
        self.carried: dict[TrainId | None, list[Wagon]] = defaultdict(list)
        self.may_carry: Counter[TrainId] = Counter()
        for wagon in self.yard.wagons:
            self.carried[wagon.arrival].append(wagon)
            # Hashing a wagon is slow enough to be worth sparing where the mappings are empty.
            if self.candidates and wagon in self.candidates:
                trains = [in_its_week(run)[0] for run in self.candidates[wagon]]
                self.may_carry.update(dict.fromkeys(trains, wagon.count))
                continue
            if self.assignment and wagon in self.assignment:
                wagon = taking(wagon, self.assignment[wagon])
            if wagon.departure:
                self.carried[wagon.departure].append(wagon)

    def _stock_times(self, train: TrainId) -> list[int]:
        return [self.yard.comes(wagon) for wagon in self.carried[train] if wagon.arrival is None]

    def _length(self, train: TrainId) -> int:
        """That of its wagons, or a through train's own."""
        lengths = [wagon.length for wagon in self.carried[train] if wagon.length]
        return sum(
            size_of(self.yard, metres) for metres in (*lengths, self.yard.by_id[train].length)
        )

    def _jobs_of(self, task: Task) -> dict[TrainId, int]:
        rank = self.yard.tasks_of(task.direction).index(task)
        chains = self.chain.items()
        return {train: chain[rank] for train, chain in chains if train.direction == task.direction}

    def _calendar(
        self, task: Task, minutes: int, rosters: frozenset[str] = frozenset()
    ) -> Calendar:
        shifts = self.shifts and [pool for pool in self.shifts if is_allowed(pool, rosters)]
        if self.rules.allow_unstaffed:
            # A task that nobody need do may lie outside every shift.
            shifts = None
        return task_calendar(self.yard, task, self.rules.grid, self.horizon, shifts, minutes)

    def _steps(self, direction: Direction, wagons: int) -> list[_Step]:
        """The tasks of a train with so many wagons."""
        steps = []
        for task in self.yard.tasks_of(direction):
            minutes = task.minutes_for(wagons)
            steps.append(_Step(task, minutes, self.calendar(task, minutes), self.eligible[task]))
        return steps

    def _tasks_in_order(self, train: TrainId) -> None:
        """Rule 1: a train's jobs follow one another, after it comes and before it leaves."""
        time = self.yard.times.get(train, 0)
        if self.most_wait and train.direction == ARR:
            self.entering[train] = self._add_moment(train, "comes in", time, time + self.most_wait)
        first = len(self.jobs)
        self._add_tasks(train)
        if self.yard.has_instructions:
            for job in range(first, len(self.jobs)):
                self._obeys_instructions(job)
                self._does_not_wait_too_long(job)
        if self.most_delay and train.direction == DEP:
            self.leaving[train] = self._add_moment(train, "leaves", time, time + self.most_delay)
        self.chain[train] = range(first, len(self.jobs))
        for job in self.chain[train][1:]:
            self.before[job] = {job - 1: 0}
        if train in self.entering:
            self.before[first] = {self.entering[train]: 0}
        if train.direction != DEP:
            return
        for job, task in enumerate(self.yard.tasks_of(DEP), first):
            may_be_longer = task.minutes_per_wagon and train in self.with_wagons_removed
            if task.validity is not None and not may_be_longer:
                self._does_not_lapse(job, task.validity)

    def _stay(self, train: TrainId) -> tuple[JobKind, int, int]:
        """The kind, the release and the deadline of a train's jobs."""
        if window := self.yard.pull_backs.get(train):
            is_begun = any(reported == train for reported, _ in self.yard.reported)
            return JobKind.DUE if is_begun else JobKind.OPTIONAL, window.minute, window.last_minute
        yard, time = self.yard, self.yard.times[train]
        if train.direction == ARR:
            if yard.pull_backs and not yard.repeats:
                # The last window may carry the horizon past the end of an arrival's work.
                return JobKind.OPEN_ENDED, time, yard.last_minute + self.most_delay
            return JobKind.OPEN_ENDED, time, NEVER
        if train.direction != DEP:
            return JobKind.DUE, time, yard.by_id[train].last_minute
        is_held_back = self.carried[train] or yard.tasks_of(DEP)[0].validity is not None
        kind = JobKind.DUE if is_held_back else JobKind.UNPROMPTED
        return kind, max(self._stock_times(train), default=-NEVER), time + self.most_delay

    def _add_tasks(self, train: TrainId) -> None:
        kind, release, deadline = self._stay(train)
        if limits := self.limits.get(train):
            release, deadline = max(release, limits[0]), min(deadline, limits[1])
        wagons = sum(wagon.count for wagon in self.carried[train]) if self.wagons_count else 0
        reported, has_crews = self.yard.reported, self.rules.has_crews
        for task, minutes, calendar, pools in self.steps(train.direction, wagons):
            if reported and (span := reported.get((train, task.name))):
                minutes = span[1] - span[0]
                calendar = Calendar(span, minutes, 1, ())
            elif task.minutes_per_wagon and self.may_carry[train]:
                most = task.minutes_for(wagons + self.may_carry[train]) - minutes
                self.variable_durations[len(self.jobs)] = VariableDuration(task.rate, wagons, most)
            job = Job(
                key=Work(train, task),
                owner=train,
                kind=kind,
                duration=minutes,
                calendar=calendar,
                release=release,
                deadline=deadline,
                agents=task.agents if has_crews else 0,
                eligible_pools=pools,
                location=task.site,
                has_variable_duration=bool(task.minutes_per_wagon),
            )
            self.jobs.append(job)
            self.before.append({})

    def _add_moment(self, train: TrainId, name: str, earliest: int, latest: int) -> int:
        work = Work(train, Task(train.direction, 0, name, 0, self.yard.departure.name))
        self.jobs.append(Job(work, train, JobKind.MOMENT, 0, self.any_minute, earliest, latest))
        self.before.append({})
        return len(self.jobs) - 1

    def _does_not_lapse(self, index: int, validity: int) -> None:
        """Rule 1: the job ends at most so many minutes before its train leaves."""
        job, growth = self.jobs[index], self.variable_durations.get(index)
        ends_from = self.yard.times[job.owner] - validity
        release = ends_from - job.duration - (growth.most if growth else 0)
        self.jobs[index] = job._replace(release=max(job.release, release))
        if self.leaving:
            self.time_lags.append(TimeLag(self.leaving[job.owner], index, -validity, to_end=True))
        elif growth:
            self.time_lags.append(TimeLag(None, index, ends_from, to_end=True))

    def _obeys_instructions(self, index: int) -> None:
        """Rule 8: the job keeps to its times, and to its roster."""
        job = self.jobs[index]
        train, task = work_of(job)
        release, deadline, rosters = self.instructions.terms(train, task)
        job = job._replace(release=max(job.release, release), deadline=min(job.deadline, deadline))
        if rosters and self.pools:
            pools = [pool for pool in job.eligible_pools if is_allowed(self.pools[pool], rosters)]
            calendar = self.calendar(task, job.duration, rosters)
            job = job._replace(eligible_pools=frozenset(pools), calendar=calendar)
        self.jobs[index] = job

    def _does_not_wait_too_long(self, index: int) -> None:
        """Rule 8: the job starts soon enough after its train comes in, whenever that is."""
        job = self.jobs[index]
        train, task = work_of(job)
        if task.max_wait is None or not self.instructions.limits_wait(train, task):
            return
        due = self.yard.times[train]
        if train in self.entering:
            last = self.instructions.end_of_wait(task, due + self.most_wait)
            pauses = self.instructions.closed(task, (due, last))
            self.wait_limits.append(WaitLimit(self.entering[train], index, task.max_wait, pauses))
        else:
            last = self.instructions.end_of_wait(task, due)
        self.jobs[index] = job._replace(deadline=min(job.deadline, last + job.duration))

    def _wagons_arrive_first(self) -> None:
        """Rule 2: work on a departure waits for the hump of each train that brings it a wagon."""
        for train in self.yard.departures:
            # Of two weeks' runs of one feeder, the later is listed last, and is the one that binds.
            runs = feeder_runs(self.carried[train.id])
            self.before[self.chain[train.id][0]] = {self.humps[feeder]: lag for feeder, lag in runs}

    def _spare_lengths(self) -> dict[TrainId, int]:
        """Rule 2: a departure takes no more than its greatest length."""
        limited = [(train.id, train.max_length) for train in self.yard.departures]
        return {
            train: size_of(self.yard, most) - self._length(train) for train, most in limited if most
        }

    def _choices(self) -> list[Choice]:
        """Rule 2 for the wagons that have candidates.

        Those of one train with the same candidates lose nothing by staying together, unless their
        length, their number or their block counts.
        """
        groups: dict[tuple[object, ...], list[Wagon]] = defaultdict(list)
        for wagon, departures in self.candidates.items():
            alone = wagon if wagon.length or self.variable_durations else None
            block = wagon.destination if self.yard.has_blocks else None
            groups[wagon.arrival, wagon.since, alone, block, *departures].append(wagon)
        stock = {self.yard.comes(wagon) for wagon in self.candidates if wagon.arrival is None}
        moments = {
            minute: self._add_moment(self.yard.trains[0].id, "opens", minute, minute)
            for minute in sorted(stock)
        }

        def unloading(wagon: Wagon) -> int:
            return self.humps[wagon.arrival] if wagon.arrival else moments[self.yard.comes(wagon)]

        choices = []
        for wagons in groups.values():
            options = {run: in_its_week(run) for run in self.candidates[wagons[0]]}
            choice = Choice(
                wagons=tuple(wagons),
                before=unloading(wagons[0]),
                after={run: self.chain[train][0] for run, (train, _) in options.items()},
                wagon_count=sum(wagon.count for wagon in wagons),
                size=sum(size_of(self.yard, wagon.length) for wagon in wagons),
                lags={run: -weeks * WEEK for run, (_, weeks) in options.items()},
            )
            choices.append(choice)
        return choices

    def _add_pull_backs(self) -> None:
        for train in self.yard.pull_backs:
            if train not in self.chain:
                self._tasks_in_order(train)

    def _mixing(self, choices: list[Choice]) -> Mixing:
        """Rule 10: a row may be mixed, and blocks are delivered in their order."""
        yard = self.yard
        self._add_pull_backs()
        first_job = min([len(self.jobs), *(self.chain[train].start for train in yard.pull_backs)])
        by_target: dict[int, list[Row]] = defaultdict(list)
        for train in (train.id for train in yard.departures):
            target = self.chain[train][0]
            by_target[target] += booked_rows(yard, train, self.carried[train], target, self.humps)
        for row in chosen_rows(yard, choices, self.jobs):
            by_target[row.target].append(row)
        on_hump = [task for task in yard.tasks_of(REP) if task.machine == HUMP]
        pull_backs = [job for task in on_hump for job in self._jobs_of(task).values()]
        unit = gcd(*(self.jobs[job].calendar.unit for job in pull_backs))
        calendar, openers = cache(self.any_minute.on_multiples), {}
        for target, rows in by_target.items():
            if self.rules.counts_tracks and any(row.may_be_mixed for row in rows):
                opener = self._add_moment(self.jobs[target].owner, "takes its track", -NEVER, NEVER)
                minutes = calendar(opener_unit(rows, self.jobs, unit))
                self.jobs[opener] = self.jobs[opener]._replace(calendar=minutes)
                openers[target] = opener
        metres = yard.formation.mixing_length
        is_limited = self.rules.counts_tracks and metres is not None
        is_ample_hump = ("machine", HUMP) in self.rules.unlimited
        return Mixing(
            rows=[row for rows in by_target.values() for row in rows],
            pull_backs=pull_backs,
            length=centimetres(metres or 0) if is_limited else None,
            openers=openers,
            first_job=first_job,
            is_hump_shared=is_ample_hump or yard.machine(HUMP).units > 1,
        )

    def _machines(self) -> list[Resource]:
        """Rule 3: a unit does one task at a time, and needs its recovery after each."""
        resources = []
        for machine in self.yard.machines:
            uses = [
                Use(train, (job,), job, self.jobs[job].duration + machine.recovery)
                for task in self.yard.tasks
                if machine.name in task.machines
                for train, job in self._jobs_of(task).items()
            ]
            is_ample = ("machine", machine.name) in self.rules.unlimited
            losses = () if is_ample else tuple(totals(lost_units(self.yard.disruptions, machine)))
            ample = most_in_use(uses, self.horizon, self.yard.week)
            units = ample if is_ample else min(machine.units, ample)
            units = machine.units if losses else units
            resources.append(Resource("machine", machine.name, units, tuple(uses), losses))
        return resources

    def _tracks(self, choices: list[Choice]) -> dict[str, Resource]:
        """Rule 6: a train holds a track on each site that it stands on."""
        yard = self.yard
        as_candidate: dict[TrainId, list[OptionalOpener]] = defaultdict(list)
        for index, choice in enumerate(choices):
            for run, job in choice.after.items():
                opener = OptionalOpener(choice.before, index, run, choice.lags[run])
                as_candidate[self.jobs[job].owner].append(opener)
        stays: dict[str, list[Use]] = {site.name: [] for site in yard.sites}
        for train, hump in self._jobs_of(yard.machine_task(HUMP)).items():
            waits = Use(train, (), hump, self.jobs[hump].duration, begins_by=yard.times[train])
            if train in self.entering:
                waits = waits._replace(openers=(self.entering[train],), begins_by=NEVER)
            stays[yard.reception.name].append(waits)
        for train, pull in self._jobs_of(yard.machine_task(PULL)).items():
            openers = tuple(self.before[self.chain[train][0]] or self.chain[train][:1])
            begins_by = min(self._stock_times(train), default=NEVER)
            optional = tuple(as_candidate[train])
            forms = Use(train, openers, pull, self.jobs[pull].duration, begins_by, optional)
            if yard.repeats and self.carried[train]:
                # Of two weeks' runs of one feeder, the earlier opens the track.
                lags = {self.humps[f]: lag for f, lag in reversed(feeder_runs(self.carried[train]))}
                forms = forms._replace(opener_lags=tuple(lags[job] for job in openers))
            if self.mixing and (moment := self.mixing.openers.get(self.chain[train][0])):
                forms = Use(train, (moment,), pull, forms.offset, begins_by)
            stays[yard.formation.name].append(forms)
            leaves = (self.leaving[train], 0) if self.leaving else (None, yard.times[train])
            stays[yard.departure.name].append(Use(train, (pull,), *leaves))
        for through in yard.through_trains:
            passes = Use(through.id, (), None, through.last_minute, begins_by=through.minute)
            stays[through.site or ""].append(passes)
        return {site.name: self._site(site, stays[site.name]) for site in yard.sites}

    def _site(self, site: Site, uses: list[Use]) -> Resource:
        """Rule 6: some tracks may be lost for a while, and each takes trains up to its length."""
        by_track = track_sizes(self.yard, site)
        if by_track:
            uses = [self._sized(use, site, by_track) for use in uses]
        if ("tracks", site.name) in self.rules.unlimited:
            return _ample_site(site, uses, most_in_use(uses, self.horizon, self.yard.week))
        lost = totals(self.yard.lost_tracks(site.name))
        losses = tuple((start, end, min(count, site.tracks)) for start, end, count in lost)
        sizes = dict(sorted(Counter(by_track.values()).items()))
        size_losses: dict[int, tuple[Load, ...]] = defaultdict(tuple)
        for track, span in periods_out(self.yard.disruptions.track_outages, site.name):
            size_losses[by_track[track]] += ((*span, 1),)
        return Resource(
            "tracks", site.name, site.tracks, tuple(uses), losses, sizes, dict(size_losses)
        )

    def _sized(self, use: Use, site: Site, by_track: Mapping[str, int]) -> Use:
        """Rule 8: a train that is told its track may have only that track's size."""
        use = use._replace(size=self._length(use.owner))
        if tracks := self.instructions.tracks(site.name, use.owner):
            sizes = [by_track[track] for track in tracks] if len(tracks) == 1 else []
            return use._replace(only_sizes=frozenset(sizes))
        return use


def _ample_site(site: Site, uses: list[Use], ample: int) -> Resource:
    """Each train has a track of any length, unless it is told which to take."""
    if all(use.only_sizes is None for use in uses):
        return Resource("tracks", site.name, ample, tuple(uses))
    pinned = sorted({size for use in uses for size in use.only_sizes or ()})
    largest = 1 + max([*pinned, *(use.size for use in uses)])
    sizes = dict.fromkeys(pinned, 1) | {largest: ample}
    return Resource("tracks", site.name, sum(sizes.values()), tuple(uses), sizes=sizes)
