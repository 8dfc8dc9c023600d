"""What has really happened by now: the plan's past, less whatever the events contradict."""

from typing import NamedTuple

from humpyard.yard.activity import Activity, Break, Shift
from humpyard.yard.parts import ARR, TrainId, Wagon
from humpyard.yard.past.shifts import PastShifts
from humpyard.yard.past.tasks import Contradiction, PastTasks, Work
from humpyard.yard.past.tracks import PastTracks
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay
from humpyard.yard.yard import Yard


class Past(NamedTuple):
    """It is of no use if there are ``contradictions``, which are between the reports themselves."""

    now: int
    done: dict[Work, Activity]
    """The tasks that have started. Any other that the plan has before now is released."""
    rides: dict[Wagon, TrainId | None]
    """By booked wagon, the train on which the plan sends it, if that still holds."""
    settled: set[Wagon]
    """The wagons that are sorted for that train, or left behind, for good."""
    stays: dict[tuple[str, TrainId], Stay]
    """By site and train, the stays on named tracks that have begun."""
    overdue: set[TrainId]
    """The trains that were due by now, but have found no track or cannot have been ready."""
    absent: frozenset[Shift]
    breaks: dict[Shift, Break]
    """Those that have begun."""
    contradictions: list[Contradiction]


def find_past(plan: Plan, yard: Yard, now: int, absent: frozenset[Shift] = frozenset()) -> Past:
    """``yard`` is the plan's after some events, by which the ``absent`` shifts are not worked."""
    tasks = PastTasks(plan, yard, now)
    shifts, tracks = PastShifts(tasks, absent), PastTracks(tasks)
    if absent or not _only_later_arrivals_differ(plan.yard, yard, now):
        tasks.take_reports()
        shifts.release_the_absent()
        tasks.release_the_interrupted()
        tasks.release_the_dependent()
        # What one rule releases may hold a track for longer, or be what another task waited for.
        while not tasks.contradictions and (
            tasks.release_from_machines() or shifts.release_from_agents() or tracks.turn_one_away()
        ):
            tasks.release_the_dependent()
        stays, overdue = tracks.named, tracks.outside | tasks.overdue_departures()
    else:
        stays, overdue = tracks.as_planned(), set()
    rides, settled = tasks.rides, tasks.settled_wagons()
    breaks = shifts.breaks_taken()
    faults = tasks.contradictions
    return Past(now, tasks.done, rides, settled, stays, overdue, absent, breaks, faults)


def _only_later_arrivals_differ(before: Yard, after: Yard, now: int) -> bool:
    """The commonest events, which contradict nothing."""
    if (before.disruptions, before.wagons) != (after.disruptions, after.wagons):
        return False
    return before.times.keys() == after.times.keys() and all(
        time == after.times[train]
        or (train.direction == ARR and min(time, after.times[train]) >= now)
        for train, time in before.times.items()
    )
