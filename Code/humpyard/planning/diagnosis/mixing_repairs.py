"""Repairs that give mixing more room: longer or further windows, and fewer closures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from math import ceil, lcm
from typing import NamedTuple

from humpyard.clock import DAY, WEEK, WEEKDAYS, Span, show_span
from humpyard.intervals import repeats
from humpyard.planning.diagnosis.findings import Conflict, Repair
from humpyard.planning.diagnosis.limits import Closed, MachineClosed, SiteClosed, closures_of
from humpyard.planning.diagnosis.resources import Capacity, ResourceRepairs
from humpyard.planning.diagnosis.windows import (
    ANY_WEEK,
    AddWindow,
    LengthenWindow,
    in_the_windows_of,
    pull_back_minutes,
    stays_of,
    weekly,
    weekly_windows,
    without,
)
from humpyard.yard.checker import check
from humpyard.yard.edits import Change, Draft, Remedy, SetMixingLength, edited
from humpyard.yard.parts import REP, Closure
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

# One longer window.


def longer_window(resources: ResourceRepairs, conflict: Conflict) -> Repair | None:
    """Of the windows near a conflict, the one that needs the fewest minutes more at one end."""
    windows, stays = weekly_windows(resources.yard.pull_back_windows), stays_of(conflict.yard)
    around = [(windows[-1][0] - WEEK, windows[-1][1] - WEEK), *windows, (windows[0][0] + WEEK, 0)]
    best, fewest = None, DAY
    for before, (start, end), after in zip(around, windows, around[2:], strict=False):
        for sooner, gap in ((True, start - before[1]), (False, after[0] - end)):
            # A window lasts for a day at the most.
            room = min(gap, DAY - (end - start), fewest - 1)
            reach = (start - room, end) if sooner else (start, end + room)
            if room <= 0 or not any(repeats(reach, stay, ANY_WEEK) for stay in stays):
                continue
            capacity = Capacity(0, room, partial(LengthenWindow, (start, end), sooner))
            if rises := resources.least_rises([capacity]):
                best, fewest = resources.repair_by(rises), rises[capacity]
    return best


# Further windows.
#
# The week is first paved with windows. Those in which a plan makes no pull-back are taken away, and
# then each other that the yard can do without. The rest shrink to the pull-backs that they hold.


class _Added(NamedTuple):
    """Windows, and a plan for the yard that has them too."""

    windows: list[Span]
    plan: Plan


def further_windows(resources: ResourceRepairs) -> Repair | None:
    """It is proved least only if it is one window, which a pull-back fills."""
    if (added := _WindowSearch(resources).fewest()) is None:
        return None
    minutes = [end - start for start, end in added.windows]
    smallest = minutes == [pull_back_minutes(resources.yard)]
    changes = [*resources.made, *map(AddWindow, added.windows)]
    return Repair.of(changes, resources.original, smallest, added.plan, resources.max_peak)


def further_windows_and_metres(resources: ResourceRepairs) -> Repair | None:
    """For a yard that neither is enough for."""
    if (added := _WindowSearch(resources.after([SetMixingLength(None)])).fewest()) is None:
        return None
    repair = resources.after(map(AddWindow, added.windows)).longer_mixing_track()
    return repair and replace(repair, smallest=False)


class _WindowSearch:
    def __init__(self, resources: ResourceRepairs) -> None:
        self.feasibility, self.yard = resources.feasibility, resources.yard

    def fewest(self) -> _Added | None:
        if self.feasibility.ask(self.yard).plan:
            return None
        added = next(filter(None, map(self._used_of, self._pavings())), None)
        if added is None:
            return None
        for window in list(added.windows):
            if window in added.windows and len(added.windows) > 1:
                added = self._used_of([w for w in added.windows if w != window]) or added
        tight = sorted(filter(None, (_worked_in(window, added.plan) for window in added.windows)))
        return self._kept_to(tight, added.plan) or added

    def _pavings(self) -> Iterator[list[Span]]:
        """The gaps between the yard's windows come first, and wide windows before narrow ones."""
        yard, tuning = self.yard, self.feasibility.tuning
        machines = [name for task in yard.tasks_of(REP) for name in task.machines]
        slot = lcm(*(yard.machine(name).slot for name in machines))
        narrow = min(
            DAY, slot * ceil(max(tuning.narrow_window, 2 * pull_back_minutes(yard)) / slot)
        )
        wide = min(DAY, max(tuning.wide_window, narrow))
        own = weekly_windows(yard.pull_back_windows)
        gaps = without((own[0][0], own[0][0] + WEEK), own)
        stays, tried = stays_of(yard), [list[Span]()]
        for periods, width in (
            (gaps, wide),
            (gaps, narrow),
            ([ANY_WEEK], narrow),
            ([(narrow // 2, narrow // 2 + WEEK)], narrow),
        ):
            paving = [
                window
                for period in periods
                for window in _cut_up(period, width)
                if window[1] - window[0] >= pull_back_minutes(yard)
                and any(repeats(window, stay, ANY_WEEK) for stay in stays)
            ]
            if paving not in tried:
                tried.append(paving)
                yield paving

    def _used_of(self, windows: list[Span]) -> _Added | None:
        """If these windows give a plan, those of them that it uses."""
        plan = self.feasibility.ask(self._with(windows)).plan
        if plan is None:
            return None
        used = [window for window in windows if _worked_in(window, plan)]
        return self._kept_to(used, plan) or _Added(windows, plan)

    def _kept_to(self, windows: list[Span], plan: Plan) -> _Added | None:
        """The plan itself nearly always serves, which spares a search."""
        if not windows:
            return None
        yard = self._with(windows)
        kept = in_the_windows_of(plan, yard)
        if kept is None or not check(kept).valid:
            kept = self.feasibility.ask(yard).plan
        return _Added(windows, kept) if kept else None

    def _with(self, windows: Sequence[Span]) -> Yard:
        return edited(self.yard, map(AddWindow, windows))


def _cut_up(period: Span, width: int) -> Iterator[Span]:
    """Each cut is a whole number of widths from its start."""
    return map(weekly, pairwise([*range(*period, width), period[1]]))


def _worked_in(window: Span, plan: Plan) -> Span | None:
    """The part of a weekly window that holds all the pull-backs that a plan makes in it."""
    minutes = []
    for activity in plan.activities:
        if activity.train.direction == REP:
            for moved in repeats((activity.start, activity.end), window, ANY_WEEK):
                minutes += [activity.start + moved, activity.end + moved]
    return weekly((min(minutes), max(minutes))) if minutes else None


# Closures that keep pull-backs from being made.


@dataclass(frozen=True)
class Reopen(Remedy):
    closed: Closed

    def apply(self, draft: Draft) -> None:
        self.closed.apply(draft)

    def describe(self, yard: Yard) -> str:
        kind = "site" if isinstance(self.closed, SiteClosed) else "machine"
        when = "on" if isinstance(self.closed.when, Closure) else "from"
        return f"lift the closure of {kind} {self.closed.name} {when} {self._when()}"

    def change(self, yard: Yard) -> Change:
        return Change("closure", self.closed.name, self._when(), None)

    def _when(self) -> str:
        when = self.closed.when
        if isinstance(when, Closure):
            return f"{WEEKDAYS[when.weekday - 1]} {when.start:%H:%M}-{when.end:%H:%M}"
        return show_span(*when)


def fewer_closures(resources: ResourceRepairs) -> Repair | None:
    """Only those of the hump, and of what else a pull-back needs, may be lifted."""
    tasks = resources.yard.tasks_of(REP)
    needs: set[tuple[type[Closed], str]] = {(SiteClosed, task.site) for task in tasks}
    needs |= {(MachineClosed, name) for task in tasks for name in task.machines}
    closures = dict.fromkeys(closures_of(resources.yard))
    return resources.least_of([Reopen(one) for one in closures if (type(one), one.name) in needs])
