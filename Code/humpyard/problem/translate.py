"""Turn a yard and its rules into a problem. Each rule of the yard is stated here, once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

from humpyard.problem.calendar import NEVER, Calendar
from humpyard.problem.loads import totals
from humpyard.problem.parts import Choice, Job, Pool, Resource, Use
from humpyard.problem.problem import Problem
from humpyard.problem.rules import ResourceKind, Rules
from humpyard.yard.clock import DAY, WEEK, Span, day_of
from humpyard.yard.parts import ARR, DEP, HUMP, PULL, Task, TrainId, Wagon
from humpyard.yard.yard import Yard

Rides = Mapping[Wagon, TrainId | None]
"""The departure that each wagon leaves on, if any."""
Offers = Mapping[Wagon, Sequence[TrainId]]
"""The departures between which each wagon may choose. It may also take none."""


def translate(
    yard: Yard,
    rules: Rules,
    *,
    rides: Rides | None = None,
    offers: Offers | None = None,
    most_delay: int = 0,
    horizon: Span | None = None,
) -> Problem:
    """The problem of planning a yard.

    Wagons leave on their own trains, but for those listed in ``rides`` or ``offers``. Departures
    may leave up to ``most_delay`` minutes late. With one ``horizon``, jobs and pools have the same
    numbers whatever the wagons do.
    """
    return _Translation(yard, rules, rides or {}, offers or {}, most_delay, horizon).problem()


def unloading_task(yard: Yard) -> Task:
    """The arrivals' task that sends each wagon to its train, for good."""
    return yard.machine_task(HUMP)


def find_pools(yard: Yard, horizon: Span) -> list[Pool]:
    """Rule 7: every pool that overlaps the horizon, in order of start."""
    pools = {
        Pool(*cycle.span(day), roster.name, day, frozenset(roster.sites), agents)
        for day in map(day_of, range(horizon[0] - DAY, horizon[1] + DAY, DAY))
        for roster in yard.rosters
        if (agents := yard.agents_on(roster, day))
        for cycle in roster.cycles
    }
    overlapping = [pool for pool in pools if pool.end > horizon[0] and pool.start < horizon[1]]
    return sorted(overlapping, key=lambda pool: (pool.hours, pool.roster_day))


def task_calendar(
    yard: Yard, task: Task, grid: int, horizon: Span, pools: Sequence[Pool] | None
) -> Calendar:
    """Rules 3 to 5: a task starts on its slots, outside closures and, with crews, in a shift."""
    closed = yard.site_closed(task.site, *horizon)
    if task.machine:
        closed += yard.machine_closed(task.machine, *horizon)
    staffed = None if pools is None else [pool.hours for pool in pools if task.site in pool.sites]
    step = task.duration if task.machine else grid
    return Calendar(horizon, task.duration, step, closed, staffed)


class _Translation:
    def __init__(
        self,
        yard: Yard,
        rules: Rules,
        rides: Rides,
        offers: Offers,
        most_delay: int,
        horizon: Span | None,
    ) -> None:
        self.yard, self.rules, self.offers, self.most_delay = yard, rules, offers, most_delay
        self.carried: dict[TrainId, list[Wagon]] = {train.id: [] for train in yard.departures}
        for wagon in yard.wagons:
            if wagon not in offers and (train := rides.get(wagon, wagon.departure)):
                self.carried[train].append(wagon)
        self.horizon = horizon or (self._first_minute(), yard.last_minute + most_delay)
        self.pools = self._pools(self.horizon)
        self.calendar = cache(
            lambda task: task_calendar(yard, task, rules.grid, self.horizon, self.pools)
        )
        self.jobs: list[Job] = []
        self.before: list[list[int]] = []
        self.chain: dict[TrainId, range] = {}
        self.machine_jobs: dict[str, dict[TrainId, int]] = defaultdict(dict)
        self.leaving: dict[TrainId, int] = {}

    def problem(self) -> Problem:
        for train in (*self.yard.arrivals, *self.yard.departures):
            self._tasks_in_order(train.id)
        self._wagons_arrive_first()
        choices = self._choices()
        tracks = self._tracks(choices) if self.rules.counts_tracks else {}
        return Problem(
            self.yard,
            self.rules,
            self.horizon,
            self.jobs,
            self.before,
            self.chain,
            self.machine_jobs[HUMP],
            [*self._machines(), *tracks.values()],
            tracks.get(self.yard.formation.name),
            self.pools or [],
            choices,
            {job: self.yard.times[train] for train, job in self.leaving.items()},
        )

    def _tasks_in_order(self, train: TrainId) -> None:
        """Rule 1: a train's jobs follow one another, after it comes or before it leaves."""
        first, time = len(self.jobs), self.yard.times[train]
        release = time if train.direction == ARR else -NEVER
        deadline = time + self.most_delay if train.direction == DEP else NEVER
        for task in self.yard.tasks_of(train.direction):
            if task.machine:
                self.machine_jobs[task.machine][train] = len(self.jobs)
            agents, calendar = int(self.rules.has_crews), self.calendar(task)
            self.jobs.append(Job(train, task, task.duration, calendar, release, deadline, agents))
        if self.most_delay and train.direction == DEP:
            self.leaving[train] = len(self.jobs)
            leaves = Task(DEP, 0, "leaves", 0, self.yard.departure.name)
            any_minute = Calendar(self.horizon, 0, 1, ())
            self.jobs.append(Job(train, leaves, 0, any_minute, time, deadline))
        chain = self.chain[train] = range(first, len(self.jobs))
        self.before += [[job - 1] if job > first else [] for job in chain]

    def _wagons_arrive_first(self) -> None:
        """Rule 2: work on a departure waits for the hump of each train that brings it a wagon."""
        for train, wagons in self.carried.items():
            feeders = sorted({wagon.arrival for wagon in wagons})
            self.before[self.chain[train][0]] = [self.machine_jobs[HUMP][f] for f in feeders]

    def _choices(self) -> list[Choice]:
        """Rule 2 for wagons on offer. Those of one train with the same offers stay together."""
        groups: dict[tuple[TrainId, ...], list[Wagon]] = defaultdict(list)
        for wagon, departures in self.offers.items():
            groups[wagon.arrival, *departures].append(wagon)
        return [
            Choice(
                tuple(wagons),
                self.machine_jobs[HUMP][arrival],
                {train: self.chain[train][0] for train in departures},
            )
            for (arrival, *departures), wagons in groups.items()
        ]

    def _machines(self) -> list[Resource]:
        """Rule 3: a machine does one task at a time, and needs its recovery after each."""
        resources = []
        for machine in self.yard.machines:
            jobs = self.machine_jobs[machine.name].items()
            uses = [
                Use(train, (job,), job, self.jobs[job].duration + machine.recovery)
                for train, job in jobs
            ]
            resources.append(self._resource("machine", machine.name, 1, uses))
        return resources

    def _tracks(self, choices: list[Choice]) -> dict[str, Resource]:
        """Rule 6: a train holds a track on each site that it stands on."""
        yard = self.yard
        offered: dict[TrainId, list[tuple[int, int]]] = defaultdict(list)
        for index, choice in enumerate(choices):
            for train in choice.after:
                offered[train].append((choice.before, index))
        stays: dict[str, list[Use]] = {site.name: [] for site in yard.sites}
        for train, hump in self.machine_jobs[HUMP].items():
            waits = Use(train, (), hump, self.jobs[hump].duration, begins_by=yard.times[train])
            stays[yard.reception.name].append(waits)
        for train, pull in self.machine_jobs[PULL].items():
            first, optional = self.chain[train][0], tuple(offered[train])
            openers = tuple(self.before[first] or [first])
            forms = Use(train, openers, pull, self.jobs[pull].duration, optional_openers=optional)
            stays[yard.formation.name].append(forms)
            leaves = (self.leaving[train], 0) if self.leaving else (None, yard.times[train])
            stays[yard.departure.name].append(Use(train, (pull,), *leaves))
        return {
            site: self._resource("tracks", site, yard.site(site).tracks, uses)
            for site, uses in stays.items()
        }

    def _resource(self, kind: ResourceKind, name: str, units: int, uses: list[Use]) -> Resource:
        if (kind, name) in self.rules.unlimited:
            return Resource(kind, name, len(uses), tuple(uses))
        lost = totals(self.yard.lost_tracks(name) if kind == "tracks" else ())
        losses = tuple((start, end, min(count, units)) for start, end, count in lost)
        return Resource(kind, name, units, tuple(uses), losses)

    def _pools(self, horizon: Span) -> list[Pool] | None:
        return find_pools(self.yard, horizon) if self.rules.has_crews else None

    def _first_minute(self) -> int:
        """When work may begin.

        Nothing holds back a departure without wagons, so the horizon leaves room to make up all
        such trains, one after the other, a day before the first train of the file.
        """
        first = self.yard.trains[0].minute
        if not (empty := sum(not wagons for wagons in self.carried.values())):
            return first
        tasks = self.yard.tasks_of(DEP)
        reach = (first - (len(tasks) + 1) * WEEK, first)
        pools = self._pools(reach)
        calendars = [task_calendar(self.yard, t, self.rules.grid, reach, pools) for t in tasks]
        minute = first - DAY
        for task, calendar in list(zip(tasks, calendars, strict=True))[::-1] * empty:
            if (start := calendar.at_or_before(minute - task.duration)) >= reach[0]:
                minute = start
        return minute
