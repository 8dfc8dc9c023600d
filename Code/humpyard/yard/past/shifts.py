"""The tasks and breaks that have started, as the agents allow."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

from humpyard.yard.activity import Activity, Break, Shift
from humpyard.yard.breaks import break_period
from humpyard.yard.past.tasks import PastTasks


def is_too_soon(
    before: Activity, after: Activity, rest: Break | None, walks: Mapping[tuple[str, str], int]
) -> bool:
    """Whether one agent's task leaves no time for the walk to it, and any break on the way."""
    needed = walks.get((before.task.site, after.task.site), 0)
    if rest and before.end <= rest.start and rest.end <= after.start:
        needed += rest.end - rest.start
    return after.start < before.end + needed


class PastShifts:
    """A reported task that its planned agents cannot have done is kept, in no shift."""

    def __init__(self, tasks: PastTasks, absent: frozenset[Shift]) -> None:
        self.tasks, self.plan, self.yard, self.absent = tasks, tasks.plan, tasks.yard, absent
        self._breaks = {rest.shift: rest for rest in self.plan.all_breaks}

    def release_the_absent(self) -> None:
        leavers = self.yard.leavers
        for done in list(self.tasks.done.values()):
            for shift in done.shifts:
                is_gone = shift in self.absent or done.end > leavers.get(shift, done.end)
                if is_gone or (self.tasks.is_reported(done) and not self._fits(done, shift)):
                    self._take_from_agents(done)

    def release_from_agents(self) -> bool:
        """Release one task that its agent was too busy for, or too far from, if there is one."""
        walks, work = self.yard.walk_minutes, defaultdict(list)
        for done in self.tasks.done.values() if self.yard.reported or walks else ():
            for shift in done.shifts:
                work[shift].append(done)
        for shift, tasks in work.items():
            rest = self._breaks.get(shift)
            for before, after in pairwise(sorted(tasks, key=lambda done: done.start)):
                if is_too_soon(before, after, rest, walks):
                    self._take_from_agents(after)
                    return True
        return False

    def breaks_taken(self) -> dict[Shift, Break]:
        return {
            shift: rest
            for shift, rest in self._breaks.items()
            if rest.start < self.tasks.now
            and shift not in self.absent
            and rest.end <= self.yard.leavers.get(shift, rest.end)
        }

    def _fits(self, done: Activity, shift: Shift) -> bool:
        """Whether it lies within the shift's hours, and leaves room for the break."""
        hours, rest = self.plan.shift_hours(shift), self._breaks.get(shift)
        if not hours or not hours[0] <= done.start <= done.end <= hours[1]:
            return False
        if rest is None or done.end <= rest.start or rest.end <= done.start:
            return rest is None or rest.start < self.tasks.now or done.end <= rest.start
        _, closes = break_period(self.yard.roster(shift.roster), hours)
        return rest.start >= self.tasks.now and done.end + rest.end - rest.start <= closes

    def _take_from_agents(self, done: Activity) -> None:
        if self.tasks.is_reported(done):
            self.tasks.done[done.train, done.task] = done.done_by(())
        else:
            self.tasks.done.pop((done.train, done.task), None)
