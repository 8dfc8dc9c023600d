"""How close anyone's plan runs to its trains' times, counted from the plan alone."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from humpyard.errors import InputError
from humpyard.yard.clock import DAY
from humpyard.yard.parts import ARR, DEP, HUMP, TrainId

if TYPE_CHECKING:
    from humpyard.yard.plan import Plan

BUFFER = 15
"""Minutes under which a margin is tight, unless the user says otherwise."""
STALE_AFTER = DAY
"""Minutes. A departure whose last task ends longer than this before it leaves is stale."""

MarginKind = Literal["arrival", "connection", "departure"]


class Margin(NamedTuple):
    """The minutes that a train has to spare at one of three points.

    An ``arrival`` has those before its hump, beyond what its earlier tasks take. A ``connection``
    has those from the hump of a departure's last feeder to its first task. A ``departure`` has
    those from its last task until it leaves.
    """

    kind: MarginKind
    train: TrainId
    minutes: int

    def is_tight(self, buffer: int) -> bool:
        return self.minutes < buffer

    @property
    def is_stale(self) -> bool:
        return self.kind == "departure" and self.minutes > STALE_AFTER


def require_buffer(buffer: int) -> None:
    if isinstance(buffer, bool) or not isinstance(buffer, int) or not 0 <= buffer <= DAY:
        raise InputError(f"the buffer must be whole minutes from 0 to {DAY}, not {buffer!r}")


def find_margins(plan: "Plan") -> Iterator[Margin]:
    """Every margin for which the plan has the tasks, with the connections that it makes."""
    yard = plan.served_yard
    work = {(done.train, done.task): done for done in plan.all_activities}
    humping, departing = yard.machine_task(HUMP), yard.tasks_of(DEP)
    before_hump = [task for task in yard.tasks_of(ARR) if task.order < humping.order]
    for train in (arrival.id for arrival in yard.arrivals):
        if hump := work.get((train, humping)):
            ready = yard.times[train] + sum(yard.minutes_of(train, task) for task in before_hump)
            yield Margin("arrival", train, hump.start - ready)
    for train in (departure.id for departure in yard.departures):
        humps = [work.get((feeder, humping)) for feeder in yard.feeders[train]]
        ends = [hump.end for hump in humps if hump]
        if ends and (first := work.get((train, departing[0]))):
            yield Margin("connection", train, first.start - max(ends))
        if last := work.get((train, departing[-1])):
            yield Margin("departure", train, yard.times[train] - last.end)
