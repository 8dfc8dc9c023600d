"""The old plan's pull-backs and mixed rows: what is past, what no longer works, what changes.

A re-plan's schedules hold no openers, since those are numbered by the wagons of each problem.
"""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from itertools import combinations

from humpyard.clock import Span
from humpyard.intervals import profile
from humpyard.scheduling.mixing import PullBack, Row, Ways
from humpyard.scheduling.parts import JobKind, Key
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.translate.past import Past
from humpyard.translate.to_problem import work_of
from humpyard.yard.activity import Missed
from humpyard.yard.completion import unlisted_tasks
from humpyard.yard.mixing import row_key
from humpyard.yard.parts import REP, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.words import listed, plural
from humpyard.yard.yard import Yard


class OldMixing:
    """It is empty for a yard that has neither windows nor blocks."""

    def __init__(self, problem: Problem, plan: Plan, facts: Past) -> None:
        self._problem = problem
        jobs = problem.mixing.pull_backs if problem.mixing else ()
        self.on_hump: dict[TrainId, int] = {problem.jobs[job].owner: job for job in jobs}
        """By pull-back, its job on the hump."""
        self.begun = {train for train, _ in facts.started if train.direction == REP}
        self.made = self.begun.union(filter(self.on_hump.__contains__, plan.pull_backs))
        """The pull-backs that are planned, or reported."""
        self.ways: dict[Key, TrainId] = {(m.wagon, m.arrival): m.pull_back for m in plan.mixed}
        """By key of a row that is planned to be mixed, its pull-back."""
        self.rides = {row_key(stay.wagon): len(stay.rides) for stay in plan.mixing_stays}
        self.to_come = frozenset(j for j in jobs if work_of(problem.jobs[j]) not in facts.started)
        """The jobs on the hump that have not started."""
        self.held: dict[Key, frozenset[int] | None] = {}
        """The ways that are left to the rows that have been humped."""
        for wagon, by in facts.ways.items():
            if by is None:
                self.held[row_key(wagon)] = self.to_come
            elif by.direction == REP:
                self.held[row_key(wagon)] = frozenset([self.on_hump[by]])
            else:
                self.held[row_key(wagon)] = None
        self.delivered = {row_key(wagon) for wagon, by in facts.ways.items() if by}

    def decisions_of(self, plan: Plan) -> Schedule:
        """The pull-backs that a plan does without, and the way of each of its rows."""
        problem = self._problem
        if problem.mixing is None:
            return Schedule(problem)
        unmade = self.on_hump.keys() - self.begun - plan.humps.keys()
        ways: dict[Key, PullBack | None] = {row_key(wagon): None for wagon in plan.yard.wagons}
        for wagon, arrival, train in plan.mixed:
            if train in self.on_hump:
                ways[wagon, arrival] = PullBack(self.on_hump[train])
        skipped = [job for train in unmade for job in problem.chain[train]]
        return Schedule(problem, skipped=skipped, delivered_by=ways)

    def rerouted(self, schedule: Schedule, leaving: Container[Key]) -> int:
        """The ``leaving`` rows whose way changes, and the pull-backs that are added."""
        jobs = self._problem.jobs
        new = {key: jobs[way.job].owner for key, way in schedule.delivered_by.items() if way}
        changed = {key for key, _ in new.items() ^ self.ways.items()}
        made = {train for train, job in self.on_hump.items() if job in schedule.starts}
        return sum(key in leaving for key in changed) + len(made - self.made)

    def added_rehumped(self, schedule: Schedule, leaving: Mapping[Key, tuple[int, int]]) -> int:
        """``leaving`` has, by key of each row that leaves, its source and its number of wagons."""
        starts = [schedule.starts[job] for job in self.on_hump.values() if job in schedule.starts]
        added = 0
        for key, way in schedule.delivered_by.items():
            if way and key in leaving and way.job in schedule.starts:
                source, wagons = leaving[key]
                since, last = schedule.span(source)[1], schedule.starts[way.job]
                rides = sum(since <= start <= last for start in starts)
                added += wagons * max(0, rides - self.rides.get(key, 0))
        return added


def ways_of(schedule: Schedule) -> Ways:
    """Those that hold each row to the way that it has."""
    ways = schedule.delivered_by.items()
    return {key: frozenset([way.job]) if way else None for key, way in ways}


def with_openers(schedule: Schedule, problem: Problem) -> Schedule:
    """A whole schedule, in which each of this problem's trains takes its track when it must."""
    if (mixing := problem.mixing) is None:
        return schedule
    starts = {}
    for target, opener in mixing.openers.items():
        first = schedule.starts[target]
        for row in (mixing.rows[number] for number in mixing.rows_for[target]):
            job = _deliverer(schedule, row)
            if job is not None and _is_taken(schedule, problem, row):
                # The job of stock that has a choice is in no schedule, and has only one start.
                is_stock = problem.jobs[job].kind is JobKind.MOMENT
                first = min(first, problem.windows[job][0] if is_stock else schedule.starts[job])
        starts[opener] = problem.jobs[opener].calendar.at_or_before(first)
    return schedule.updated(Schedule(problem, starts))


def _is_taken(schedule: Schedule, problem: Problem, row: Row) -> bool:
    if row.choice is None:
        return True
    number, option = row.choice
    return bool(schedule.assignment.get(problem.choices[number].wagons[0]) == option)


def _deliverer(schedule: Schedule, row: Row) -> int | None:
    way = schedule.delivered_by.get(row.key)
    return way.job if way else row.source


# Where a whole schedule breaks the rules of mixing. No wagon of the problem may have a choice.


def jobs_at_fault(schedule: Schedule, problem: Problem) -> Iterator[int]:
    """The jobs of the rows that are delivered too early, too late, out of order, or never."""
    if (mixing := problem.mixing) is None:
        return
    for target, numbers in mixing.rows_for.items():
        rows = [mixing.rows[number] for number in numbers]
        astray = [row for row in rows if not _is_delivered(schedule, row)]
        for one, other in combinations((row for row in rows if row.block is not None), 2):
            ahead, behind = sorted((one, other), key=lambda row: row.block or 0)
            is_late = _delivery(schedule, ahead)[1] > _delivery(schedule, behind)[0]
            if ahead.block != behind.block and is_late:
                astray += [ahead, behind]
        for row in astray:
            jobs = row.source, _deliverer(schedule, row), target
            yield from (job for job in jobs if job is not None)
    yield from _too_long(schedule, problem)


def _is_delivered(schedule: Schedule, row: Row) -> bool:
    way = schedule.delivered_by.get(row.key)
    if way is None or row.source is None:
        return row.may_have(None)
    start, end = schedule.span(way.job)
    is_in_time = schedule.span(row.source)[1] <= start and end <= schedule.starts[row.target]
    return is_in_time and row.may_have(way)


def _delivery(schedule: Schedule, row: Row) -> Span:
    job = _deliverer(schedule, row)
    return (row.lag, row.lag) if job is None else schedule.span(job)


def _too_long(schedule: Schedule, problem: Problem) -> Iterator[int]:
    """The jobs at both ends of each stay that is on the mixing track while it has too much."""
    assert problem.mixing
    if (length := problem.mixing.length) is None:
        return
    stays = []
    for row in problem.mixing.rows:
        if (way := schedule.delivered_by.get(row.key)) and row.source is not None:
            start, end = schedule.starts[row.source], schedule.span(way.job)[1]
            if start < end:
                stays.append((start, end, row.size, (row.source, way.job, row.target)))
    for minute, load in profile(stay[:3] for stay in stays):
        if load > length:
            yield from (
                job for start, end, _, jobs in stays if start <= minute < end for job in jobs
            )


def idle_pull_backs(schedule: Schedule, problem: Problem) -> list[int]:
    """The jobs on the hump that deliver nothing, and need not be done."""
    if (mixing := problem.mixing) is None:
        return []
    useful = {way.job for row in mixing.rows if (way := schedule.delivered_by.get(row.key))}
    made = [job for job in mixing.pull_backs if job in schedule.starts]
    return [job for job in made if problem.is_optional(job) and job not in useful]


def without_pull_backs(plan: Plan, trains: Container[TrainId]) -> Plan:
    """The rows that they deliver are left behind."""
    theirs = {(row.wagon, row.arrival) for row in plan.mixed if row.pull_back in trains}
    missed = [one for one in plan.missed if row_key(one.wagon) not in theirs]
    missed += [Missed(wagon) for wagon in plan.yard.wagons if row_key(wagon) in theirs]
    return replace(
        plan,
        activities=tuple(one for one in plan.activities if one.train not in trains),
        mixed=tuple(row for row in plan.mixed if row.pull_back not in trains),
        missed=tuple(missed),
    )


# What has happened, and a plan cannot say.


def unfinished_pull_backs(plan: Plan, yard: Yard, past: Past) -> frozenset[TrainId]:
    """Those that have begun and have a task to come, unless a report says that they have begun."""
    begun = {train for train, _ in past.started if train.direction == REP}
    unlisted, unfinished = unlisted_tasks(plan.yard, plan.activities), set()
    for train in begun - {train for train, _ in yard.reported}:
        is_open = past.now < yard.pull_backs[train].last_minute
        for task in yard.tasks_of(REP):
            if (train, task) not in past.started and (is_open or task not in unlisted):
                unfinished.add(train)
    return frozenset(unfinished)


def history_lost(old: Plan, new: Plan, past: Past) -> Iterator[str]:
    """A warning for whatever has happened on the mixing track that the new plan cannot say."""
    kept = {(activity.train, activity.task, activity.start) for activity in new.activities}
    begun = (a for a in past.started.values() if a.train.direction == REP)
    for train in dict.fromkeys(a.train for a in begun if (a.train, a.task, a.start) not in kept):
        yield (
            f"pull-back {train} has begun, but cannot be finished in its window; the plan takes "
            "it as not begun, and its wagons as still on the mixing track"
        )
    staying = {(w.id, w.arrival) for w in new.served_yard.wagons if w.departure is None}
    humped = {train for train, hump in old.humps.items() if (train, hump.task) in past.started}
    rows = [m.wagon for m in old.mixed if (m.wagon, m.arrival) in staying and m.arrival in humped]
    if rows:
        yield (
            f"no train now takes {plural('wagon', len(rows))} {listed(rows)}, which went to the "
            "mixing track; the plan has such wagons as set aside at the hump, and counts neither "
            "their rides nor their length there"
        )
