"""Conflicts that need no solver: an impossible task, a long train, a short connection, too
few agents.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import cache
from itertools import product
from typing import NamedTuple

from humpyard.clock import WEEK, Span, daily_span, day_of, show_day, show_span, to_datetime
from humpyard.intervals import into
from humpyard.planning.diagnosis.feasibility import Feasibility, excerpt
from humpyard.planning.diagnosis.findings import Conflict
from humpyard.planning.diagnosis.limits import RareSkill
from humpyard.scheduling.parts import NEVER, Job, JobKind, Pool
from humpyard.scheduling.problem import Problem
from humpyard.solvers.bounds.shifts import Shortage
from humpyard.translate.hours import (
    eligible_pools,
    find_pools,
    is_eligible,
    needs_a_skill,
    staffed_periods,
    task_calendar,
)
from humpyard.translate.to_problem import unloading_job, work_of
from humpyard.yard.edits import edited, leaves
from humpyard.yard.parts import DEP, Task, TrainId, Wagon
from humpyard.yard.trains import weeks_on
from humpyard.yard.validation.traffic import LONGEST_STAY_WEEKS
from humpyard.yard.words import clock, count, during, listed, sentence, timed
from humpyard.yard.yard import Yard


def impossible_tasks(far_sighted: Problem, yard: Yard) -> Iterator[Conflict]:
    seen = set()
    # No plan need make a pull-back.
    for job in (job for job in far_sighted.jobs if job.kind is not JobKind.OPTIONAL):
        (train, task), minutes = work_of(job), job.duration
        if task not in seen and job.calendar.at_or_after(far_sighted.horizon[0]) == NEVER:
            name = f"{task.name!r} ({count(minutes, 'minute')} on {task.site})"
            is_staffed = far_sighted.has_crews and task.agents > 0
            crews = _why_no_crew(far_sighted, yard, task, minutes) if is_staffed else None
            hours = " and the rosters' hours" if is_staffed else ""
            skills = _skills_for(yard, [job])
            if crews:
                message = f"No roster can ever do the task {name}: {crews}."
            else:
                message = (
                    f"The task {name} can never be done: the closures, the times at which it may "
                    f"start{hours} leave it no room in the week."
                )
            if skills:
                message += f" It is first needed for train {timed(yard, train)}."
            yield Conflict(
                "task",
                message,
                with_its_wagons(yard, {train}),
                sites=(task.site,),
                machines=task.machines,
                rosters=tuple(r.name for r in yard.rosters if crews and is_eligible(r, task)),
                irreducible=minutes == task.duration,
                skills=skills,
            )
            seen.add(task)


def long_trains(problem: Problem, yard: Yard) -> Iterator[Conflict]:
    for train in problem.too_large:
        length, most = yard.lengths[train], yard.by_id[train].max_length
        limits = [f"may take only {most:g} m"] if problem.spare_length.get(train, 0) < 0 else []
        used = [site for site in problem.tracks if any(use.owner == train for use in site.uses)]
        short = {
            site.name: max(site.sizes) for site in used if length > max(site.sizes, default=length)
        }
        limits += [
            f"the longest track of {site} has {size / 100:g} m" for site, size in short.items()
        ]
        message = sentence(
            f"train {timed(yard, train)} is {length / 100:g} m long, but {listed(limits)}"
        )
        time = yard.by_id[train].time
        concerned = excerpt(yard, {train, *yard.feeders.get(train, ())})
        yield Conflict("length", message, concerned, time, time, sites=tuple(short))


class TightConnection(NamedTuple):
    """``path`` is each job at its earliest, as (job, waits from, starts); it may stop short."""

    arrival: TrainId | None
    """None for stock."""
    departure: TrainId
    stay: Span
    """When the wagons come, and when they are to leave."""
    wagons: tuple[Wagon, ...]
    path: tuple[tuple[int, Span], ...]
    ready: int | None
    """When the departure could leave at the earliest; None if not within the horizon."""


def tight_connections(problem: Problem, yard: Yard) -> list[TightConnection]:
    """In order of departure."""

    @cache
    def earliest(arrival: TrainId | None, departure: TrainId, stay: Span) -> TightConnection:
        inbound = range(0)
        if arrival:
            inbound = range(problem.chain[arrival].start, unloading_job(problem, yard, arrival) + 1)
        minute, path = stay[0], []
        for job in (*inbound, *problem.chain[departure]):
            start = problem.jobs[job].calendar.at_or_after(minute)
            if start > problem.horizon[1]:
                path.append((job, (minute, problem.horizon[1])))
                return TightConnection(arrival, departure, stay, (), tuple(path), None)
            path.append((job, (minute, start)))
            minute = start + problem.jobs[job].duration
        return TightConnection(arrival, departure, stay, (), tuple(path), minute)

    late: dict[TightConnection, list[Wagon]] = {}
    for wagon in yard.wagons:
        if wagon.departure is None:
            continue
        way = earliest(wagon.arrival, wagon.departure, (yard.comes(wagon), leaves(yard, wagon)))
        if way.ready is None or way.ready > way.stay[1]:
            late.setdefault(way, []).append(wagon)
    found = [way._replace(wagons=tuple(wagons)) for way, wagons in late.items()]
    return sorted(found, key=lambda tight: yard.times[tight.departure])


def unavoidable_delays(feasibility: Feasibility, yard: Yard) -> dict[TrainId, int] | None:
    """What short connections call for; None if one of them cannot be made even weeks later."""
    late: dict[TrainId, int] = {}
    for tight in tight_connections(feasibility.far_sighted(yard), yard):
        if tight.ready is None:
            return None
        train = tight.departure
        late[train] = max(late.get(train, 0), tight.ready - tight.stay[1])
    return late if can_wait(yard, late) else None


def can_wait(yard: Yard, late: Mapping[TrainId, int]) -> bool:
    """Whether a standard week's wagons would stay for no more weeks than it can state."""
    if yard.week is None:
        return True
    last = yard.week[1] + LONGEST_STAY_WEEKS * WEEK
    return all(leaves(yard, w) + late[t] < last for t in late for w in yard.carried[t])


def next_runs(yard: Yard, too_tight: Iterable[TightConnection]) -> dict[Wagon, TrainId]:
    """By wagon of a standard week, the next run of its train that it could make, if any."""
    ready = {wagon: tight.ready for tight in too_tight for wagon in tight.wagons}
    runs: dict[str, list[tuple[int, TrainId, tuple[str, ...]]]] = defaultdict(list)
    for weeks, train in product(range(LONGEST_STAY_WEEKS + 1), yard.departures):
        run = train.minute + weeks * WEEK, weeks_on(train.id, weeks), train.destinations
        runs[train.id.number].append(run)
    found = {}
    for wagon in yard.wagons:
        if (
            wagon.departure is None
            or (soonest := ready.get(wagon, leaves(yard, wagon) + 1)) is None
        ):
            continue
        goes_alike = ((), yard.by_id[wagon.departure].destinations)
        for minute, later, destinations in runs[wagon.departure.number]:
            suits = destinations in goes_alike or wagon.destination in (None, *destinations)
            if minute >= soonest and suits:
                found[wagon] = later
                break
    return found


def short_connection(far_sighted: Problem, yard: Yard, tight: TightConnection) -> Conflict:
    arrival, departure, (start, end), wagons, path, ready = tight
    today = day_of(start)
    work = sum(far_sighted.jobs[job].duration for job, _ in path)
    several = len(wagons) > 1
    names = listed(wagon.id for wagon in wagons)
    source = (
        timed(yard, arrival, today) if arrival else f"the stock (there at {clock(start, today)})"
    )
    who = f"wagon{'s' * several} {names} of {source}"
    has, needs, comes = ("have", "need", "come") if several else ("has", "needs", "comes")
    target = timed(yard, departure, today if end == yard.times[departure] else None)
    if end < start:
        text = f"{who} {comes} in {count(start - end, 'minute')} after {target} has left"
    else:
        text = f"{who} {has} {count(end - start, 'minute')} to make {target}"
    waits = [(far_sighted.jobs[job], span) for job, span in path if span[0] < span[1]]
    closures = tuple(dict.fromkeys(text for wait in waits for text in _closures(yard, *wait)))
    causes = list(closures)
    untaught = [wait for wait in waits if _waits_for_a_skill(far_sighted, yard, *wait)]
    skills = _skills_for(yard, (job for job, _ in untaught))
    causes += [
        f"an agent who knows {work_of(job).task.name!r} ({show_span(*span)})"
        for job, span in untaught
    ]
    if any(not _closures(yard, *wait) and wait not in untaught for wait in waits):
        rests = ", a break" if any(roster.break_minutes for roster in yard.rosters) else ""
        crews = f"a shift{rests} or " if far_sighted.has_crews else ""
        causes.append(f"{crews}the next allowed start")
    if ready is None:
        text += ", and could not be ready in four weeks"
    elif end - start < work:
        text += f", and {needs} {work:,}" + (" minutes" if end < start else "")
        if causes:
            text += f", and {ready - start - work:,} more to wait for {listed(causes)}"
    else:
        text += f", and {needs} {ready - start:,}: {work:,} of work, the rest to wait for "
        text += listed(causes)
    message = sentence(f"on {show_day(today)}, {text}")
    period = to_datetime(min(start, end)), to_datetime(max(start, end))
    trains = {arrival, departure} if arrival else {departure}
    alone = with_its_wagons(yard, trains)
    return Conflict(
        "connection",
        message,
        alone,
        *period,
        closures=closures,
        irreducible=len(alone.trains) == len(trains),
        skills=skills,
    )


def _waits_for_a_skill(problem: Problem, yard: Yard, job: Job, wait: Span) -> bool:
    """Whether a job could start sooner if every agent on its site knew the task."""
    task = work_of(job).task
    if not job.agents or not needs_a_skill(yard, task):
        return False
    taught = edited(yard, [RareSkill(task.name)])
    step, pools = job.calendar.step, _every_pool(problem, yard)
    calendar = task_calendar(taught, task, step, problem.horizon, pools, job.duration)
    return calendar.at_or_after(wait[0]) < wait[1]


def _every_pool(problem: Problem, yard: Yard) -> list[Pool]:
    """A standard week's problem has those of one week alone."""
    return find_pools(yard, problem.horizon) if yard.repeats else problem.pools


def who_know(skills: Sequence[str]) -> str:
    """The words that follow "agents", if any."""
    return f" who know {listed(map(repr, skills))}" if skills else ""


def _skills_for(yard: Yard, jobs: Iterable[Job]) -> tuple[str, ...]:
    tasks = dict.fromkeys(work_of(job).task for job in jobs if job.agents)
    return tuple(dict.fromkeys(task.name for task in tasks if needs_a_skill(yard, task)))


def too_few_agents(problem: Problem, yard: Yard, shortage: Shortage) -> Conflict:
    span, sites, rosters, work, supply, _ = shortage
    if yard.week:
        first = into(span[0], yard.week)
        span = first, first + span[1] - span[0]
    jobs = [problem.jobs[job] for job in shortage.jobs]
    trains = {job.owner for job in jobs}
    skills = _skills_for(yard, jobs)
    # The trains at the other end of each connection are what ties the work to the period.
    pairs = [(w.arrival, w.departure) for w in yard.wagons if w.arrival and w.departure]
    concerned = trains.union(*(pair for pair in pairs if not trains.isdisjoint(pair)))
    crews = listed(f"{name} ({count(yard.roster(name).agents, 'agent')})" for name in rosters)
    need = "needs" if len(trains) == 1 else "need"
    message = (
        f"Too few agents{who_know(skills)} on {listed(sites)} {during(yard, span)}: "
        f"{count(len(trains), 'train')} {need} at least "
        f"{count(work, 'minute')} of work there in that time, and {crews or 'the rosters'} "
        f"can give at most {supply:,}."
    )
    start, end = map(to_datetime, span)
    alone = with_its_wagons(yard, concerned)
    return Conflict("agents", message, alone, start, end, sites, rosters=rosters, skills=skills)


def with_its_wagons(yard: Yard, trains: Set[TrainId]) -> Yard:
    """An excerpt in which these trains' tasks last as long as they do in the whole yard."""
    if any(task.minutes_per_wagon for task in yard.tasks_of(DEP)):
        trains = trains | {feeder for train in trains for feeder in yard.feeders.get(train, ())}
    return excerpt(yard, trains)


def _why_no_crew(problem: Problem, yard: Yard, task: Task, minutes: int) -> str | None:
    knowing = [roster for roster in yard.rosters if is_eligible(roster, task)]
    if not knowing:
        return f"none of them knows {'that task' if needs_a_skill(yard, task) else task.site}"
    staffed = [roster for roster in knowing if roster.agents and roster.weekdays and roster.cycles]
    if not staffed:
        names = listed(roster.name for roster in knowing)
        what = "task" if needs_a_skill(yard, task) else "site"
        return f"no agent works in {names}, and no other knows the {what}"
    hours = [daily_span(cycle.start, cycle.end) for roster in staffed for cycle in roster.cycles]
    if (longest := max(end - start for start, end in hours)) < minutes:
        return f"the longest shift on that site lasts {count(longest, 'minute')}"
    if (most := max(roster.max_work or minutes for roster in staffed)) < minutes:
        return f"a shift may hold at most {count(most, 'minute')} of tasks"
    every = _every_pool(problem, yard)
    pools = [every[number] for number in sorted(eligible_pools(yard, task, every))]
    stretches = [end - start for pool in pools for start, end in pool.stretches]
    if (longest := max(stretches, default=minutes)) < minutes:
        return f"a break leaves at most {count(longest, 'minute')} on either side of it"
    if task.agents > 1 and not staffed_periods(pools, task.agents, minutes):
        return f"it needs {task.agents} agents, and so many are never there together for that long"
    return None


def _closures(yard: Yard, job: Job, wait: Span) -> list[str]:
    """The closures that a task waits for."""
    task = work_of(job).task
    since = wait[0]
    until = wait[1] + job.duration
    closed = [(task.site, span) for span in yard.site_closed(task.site, since, until)]
    for name in task.machines:
        closed += [(name, span) for span in yard.machine_closed(name, since, until)]
    return [f"the closure of {name} ({show_span(*span)})" for name, span in closed]
