"""Fit the other tasks around a plan that gives its machine tasks only, or leaves out its waits."""

from collections.abc import Iterator
from dataclasses import replace

from humpyard.clock import DAY, WEEK, Span, day_of, show_span
from humpyard.yard.activity import Activity
from humpyard.yard.parts import DEP, Task, TrainId
from humpyard.yard.yard import Yard


def timed(yard: Yard, activity: Activity) -> Activity:
    """The activity with the minutes that its train's wagons add."""
    extra = yard.minutes_of(activity.train, activity.task) - activity.task.duration
    return activity if extra == activity.extra else replace(activity, extra=extra)


def implied_activities(yard: Yard, given: tuple[Activity, ...], grid: int) -> list[Activity]:
    """The unlisted tasks, each where it constrains the rest least: if they fit at all, they fit so.

    A plan that lists any task without a machine is taken to list all that need an agent, since the
    crew sheet does. If it lists any other, it is taken as whole. A task that needs other equipment
    is never added, since its place depends on the other trains.
    """
    if not (unlisted := unlisted_tasks(yard, given)):
        return []
    starts = {(activity.train, activity.task): activity.start for activity in given}
    implied: list[Activity] = []
    begun = {activity.train for activity in given}
    for train in (*yard.times, *filter(begun.__contains__, yard.pull_backs)):
        tasks = yard.tasks_of(train.direction)
        if all((train, task) in starts for task in tasks if task not in unlisted):
            implied += [
                timed(yard, fitted)
                for fitted in _fit_train(yard, train, starts, grid)
                if not fitted.task.equipment
            ]
    return implied


def unlisted_tasks(yard: Yard, given: tuple[Activity, ...]) -> set[Task]:
    """The tasks that these activities leave to be implied, for every train alike."""
    listed = [activity.task for activity in given if activity.task.machine is None]
    if not all(task.agents for task in listed):
        return set()
    return {task for task in yard.tasks if not (task.machine or (listed and task.agents))}


def _fit_train(
    yard: Yard, train: TrainId, starts: dict[tuple[TrainId, Task], int], grid: int
) -> Iterator[Activity]:
    tasks = yard.tasks_of(train.direction)
    minutes = {task: yard.minutes_of(train, task) for task in tasks}
    first = 0
    # A closure that moves one task moves those beyond it too, up to the next listed task.
    closure = None
    if train.direction == DEP:
        # The tasks before a departure's first listed one go as late as they can.
        first = next(rank for rank, task in enumerate(tasks) if (train, task) in starts)
        following = starts[train, tasks[first]]
        for task in reversed(tasks[:first]):
            ends = [ruling.latest_end for ruling in yard.rulings.get((train, task), ())]
            wanted = min(end for end in (following, *ends) if end is not None) - minutes[task]
            following, met = nearest_open(yard, task, minutes[task], wanted, grid, step=-1)
            closure = met or closure
            yield Activity(train, task, following, implied=True, displaced_by=closure)
    # All other tasks go as early as they can.
    ready, closure = (yard.pull_backs.get(train) or yard.by_id[train]).minute, None
    for task in tasks[first:]:
        if (train, task) in starts:
            start, closure = starts[train, task], None
        else:
            if task.validity is not None:
                ready = max(ready, yard.times[train] - task.validity - minutes[task])
            firsts = [ruling.earliest_start for ruling in yard.rulings.get((train, task), ())]
            ready = max(minute for minute in (ready, *firsts) if minute is not None)
            start, met = nearest_open(yard, task, minutes[task], ready, grid, step=1)
            closure = met or closure
            yield Activity(train, task, start, implied=True, displaced_by=closure)
        ready = start + minutes[task]


def nearest_open(
    yard: Yard, task: Task, minutes: int, wanted: int, grid: int, step: int
) -> tuple[int, str | None]:
    """The nearest start on the grid and outside closures, and the first closure in the way.

    ``step`` is 1 to look later, and -1 to look earlier. If the site never opens, the start is
    ``wanted``.
    """
    outages = sum(end - start for _, (start, end) in yard.disruptions.site_outages)
    start, met = wanted, None
    while abs(start - wanted) <= 2 * WEEK + outages:
        if start % DAY % grid:
            start += step
        elif closed := yard.site_closed(task.site, start, start + minutes):
            closes, reopens = closed[0]
            met = met or f"the closure of site {task.site}, {show_span(closes, reopens)}"
            start = reopens if step > 0 else closes - minutes
        else:
            return start, met
    return wanted, None


def soonest_end(
    yard: Yard, train: TrainId, last: Task, *, staffed: bool = False, since: int | None = None
) -> int:
    """When a train's tasks could be over, up to the ``last``, if no other train were in the way.

    They begin when it arrives, or at ``since``. If they are to be ``staffed``, each also waits for
    a shift of a roster that knows its site.
    """
    ready = yard.times[train] if since is None else since
    for task in yard.tasks_of(train.direction):
        if task.order > last.order:
            break
        firsts = [ruling.earliest_start for ruling in yard.rulings.get((train, task), ())]
        ready = max(minute for minute in (ready, *firsts) if minute is not None)
        minutes, ahead = yard.minutes_of(train, task), (ready, ready + 2 * WEEK)
        closed = yard.site_closed(task.site, *ahead)
        for machine in task.machines:
            closed += yard.machine_closed(machine, *ahead)
        shifts = _shifts_on(yard, task.site, ready) if staffed and task.agents else []
        chances = {ready, *(end for _, end in closed), *(start for start, _ in shifts)}
        for start in sorted(chance for chance in chances if chance >= ready):
            end = start + minutes
            is_closed = any(closes < end and start < opens for closes, opens in closed)
            is_staffed = not shifts or any(since <= start and end <= to for since, to in shifts)
            if is_staffed and not is_closed:
                ready = start
                break
        ready += minutes
    return ready


def _shifts_on(yard: Yard, site: str, minute: int) -> list[Span]:
    """The hours of those that may work on a site, for a week from about this minute."""
    days = [day_of(minute + day * DAY) for day in range(-1, 8)]
    return [
        cycle.span(day)
        for roster in yard.rosters
        for day in days
        if site in roster.sites and yard.agents_on(roster, day)
        for cycle in roster.cycles
    ]
