"""The translation of rule 8: the planner's instructions, and the longest that a train may wait."""

from typing import NamedTuple

from humpyard.clock import Span
from humpyard.intervals import overloads
from humpyard.scheduling.parts import NEVER
from humpyard.translate.past import Past
from humpyard.yard.instructions import soonest_start
from humpyard.yard.parts import Task, TrainId
from humpyard.yard.yard import Yard


class Terms(NamedTuple):
    """What the instructions on one task of one train come to."""

    release: int = -NEVER
    deadline: int = NEVER
    rosters: frozenset[str] = frozenset()
    """Each is to be the only one that does the task, so with two nobody can."""


class Instructions:
    """Those that still bind. None binds what has begun, or asks what the ``past`` has ruled out."""

    def __init__(self, yard: Yard, past: Past | None) -> None:
        self._yard, self._past = yard, past

    def terms(self, train: TrainId, task: Task) -> Terms:
        rulings = self._yard.rulings.get((train, task))
        if not rulings or self._has_begun(train, task):
            return Terms()
        soonest_end = self._soonest_start(train, task) + task.duration
        starts = [ruling.earliest_start for ruling in rulings]
        ends = [ruling.latest_end for ruling in rulings]
        return Terms(
            max((start for start in starts if start is not None), default=-NEVER),
            min((end for end in ends if end is not None and end >= soonest_end), default=NEVER),
            frozenset(filter(None, (ruling.instruction.roster for ruling in rulings))),
        )

    def tracks(self, site: str, train: TrainId) -> set[str]:
        """Those that a train is told to stand on. It can obey only if there is at most one."""
        if self._past and (site, train) in self._past.stays:
            return set()
        pins = self._yard.track_pins.get((site, train), ())
        return {instruction.track for instruction in pins if instruction.track}

    def limits_wait(self, train: TrainId, task: Task) -> bool:
        if task.max_wait is None or self._has_begun(train, task):
            return False
        if self._past is None:
            return True
        # A train that is still outside has not begun to wait.
        comes = self._yard.times[train]
        if comes >= self._past.now or train in self._past.overdue:
            return True
        return self._soonest_start(train, task) <= self.end_of_wait(task, comes)

    def end_of_wait(self, task: Task, arrival: int) -> int:
        """The last minute by which the task's site has been open for at most its ``max_wait``."""
        assert task.max_wait is not None
        last = arrival + task.max_wait
        while last < self._yard.last_minute:
            closed = self.closed(task, (arrival, last + 1))
            later = arrival + task.max_wait + sum(end - start for start, end in closed)
            if later == last:
                break
            last = later
        return last

    def closed(self, task: Task, period: Span) -> tuple[Span, ...]:
        """The closures of the task's site that meet a period, from its start on, and apart."""
        closures = self._yard.site_closed(task.site, *period)
        return tuple(overloads([(max(start, period[0]), end) for start, end in closures], 0))

    def _has_begun(self, train: TrainId, task: Task) -> bool:
        is_reported = (train, task.name) in self._yard.reported
        return is_reported or (self._past is not None and (train, task) in self._past.started)

    def _soonest_start(self, train: TrainId, task: Task) -> int:
        if self._past is None:
            return -NEVER
        tasks, started = self._yard.tasks_of(train.direction), self._past.started
        ends = {other: started[train, other].end for other in tasks if (train, other) in started}
        return soonest_start(tasks, task, self._past.now, ends)
