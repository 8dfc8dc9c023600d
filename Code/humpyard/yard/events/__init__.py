"""What may happen to a yard once it is planned, and the yard that it leaves."""

import os
from collections.abc import Iterable, Iterator

from humpyard.errors import Fault, InputError, bounded
from humpyard.yard.arguments import as_yard
from humpyard.yard.edits import Draft
from humpyard.yard.events.faults import problems_with
from humpyard.yard.events.kinds import AgentAbsent as AgentAbsent
from humpyard.yard.events.kinds import CancelledArrival as CancelledArrival
from humpyard.yard.events.kinds import CancelledDeparture as CancelledDeparture
from humpyard.yard.events.kinds import DefectiveWagon as DefectiveWagon
from humpyard.yard.events.kinds import Event as Event
from humpyard.yard.events.kinds import ExtraArrival as ExtraArrival
from humpyard.yard.events.kinds import ExtraDeparture as ExtraDeparture
from humpyard.yard.events.kinds import ExtraWagon as ExtraWagon
from humpyard.yard.events.kinds import LateArrival as LateArrival
from humpyard.yard.events.kinds import MovedDeparture as MovedDeparture
from humpyard.yard.events.kinds import Outage as Outage
from humpyard.yard.events.kinds import OutageEnded as OutageEnded
from humpyard.yard.events.kinds import RebookedWagon as RebookedWagon
from humpyard.yard.events.kinds import TaskDone as TaskDone
from humpyard.yard.events.kinds import TracksLost as TracksLost
from humpyard.yard.events.kinds import located
from humpyard.yard.yard import Yard


def apply_events(yard: Yard, events: Iterable[Event]) -> Yard:
    """Make the yard that some events leave.

    Parameters
    ----------
    yard : Yard
        The yard before them. It is not changed.
    events : iterable of events
        Any of ``LateArrival``, ``CancelledArrival``, ``ExtraArrival``, ``MovedDeparture``,
        ``CancelledDeparture``, ``ExtraDeparture``, ``ExtraWagon``, ``RebookedWagon``,
        ``DefectiveWagon``, ``Outage``, ``OutageEnded``, ``TracksLost``, ``AgentAbsent`` and
        ``TaskDone``. They apply in order, so of two new times for one train the last holds.

    Returns
    -------
    Yard
        The yard after them.

    Raises
    ------
    InputError
        If an event is malformed, or names something that the yard does not have.

    Examples
    --------
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> after = hy.apply_events(yard, [hy.CancelledArrival(yard.arrivals[0].id)])
    >>> len(yard.arrivals) - len(after.arrivals)
    1
    """
    yard = as_yard(yard)
    if isinstance(events, str | os.PathLike):
        raise InputError(
            "expected events, not a path; read them first with read_events(path, yard)"
        )
    events = tuple(events) if isinstance(events, Iterable) else (events,)
    draft = Draft(yard)
    if faults := list(bounded(_apply_each(draft, events))):
        raise InputError(faults)
    return draft.yard()


def event_faults(yard: Yard, events: Iterable[Event]) -> list[Fault]:
    """Whatever in the events is malformed, or names something that the yard does not have."""
    return list(bounded(_apply_each(Draft(yard), events)))


def _apply_each(draft: Draft, events: Iterable[Event]) -> Iterator[Fault]:
    """An event may name what an earlier one added, so each is checked once those are applied."""
    for index, event in enumerate(events):
        if not isinstance(event, Event):
            yield Fault(f"expected an event, not {event!r}", f"events[{index}]")
        elif problems := list(problems_with(event, draft)):
            yield from (located(event, index, *problem) for problem in problems)
        else:
            event.apply(draft)
