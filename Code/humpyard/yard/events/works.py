"""What may happen to machines, tracks, agents and tasks."""

from dataclasses import dataclass, field
from datetime import date, datetime

from humpyard.yard.clock import Span, to_minute
from humpyard.yard.consistency.traffic import LAST_YEAR
from humpyard.yard.events.base import Located
from humpyard.yard.parts import TrainId

FOR_GOOD = datetime(LAST_YEAR, 12, 31)


@dataclass(frozen=True)
class Outage(Located):
    """A machine, a site, one unit or one named track is out of service.

    Parameters
    ----------
    resource : str
        The name of a site, or of a machine, all of whose units are then out. ``"DEB/2"`` is one
        unit of a machine, counted from 1, and ``"bowl/V3"`` is one of a site's named tracks.
    start : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    end : datetime.datetime
        After ``start``, on a whole minute.
    """

    resource: str
    start: datetime
    end: datetime


@dataclass(frozen=True)
class TracksLost(Located):
    """A site has fewer tracks, for a time or for good.

    Parameters
    ----------
    site : str
        The site's name.
    tracks : int
        How many are lost, from 1 to all of the site's.
    start : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    end : datetime.datetime, optional
        After ``start``, on a whole minute. By default the tracks never come back.
    """

    site: str
    tracks: int
    start: datetime
    end: datetime | None = None


@dataclass(frozen=True)
class AgentAbsent(Located):
    """A roster has one agent fewer on a day.

    Parameters
    ----------
    roster : str
        The roster's name.
    day : datetime.date
        The day on which the agent's shift would have started.
    shift : int, optional
        The number of that shift, 1 or more, if it is known.
    leaves : datetime.datetime, optional
        When the agent of that ``shift`` goes home, in mid-shift. By default none of it is worked.
    """

    roster: str
    day: date
    shift: int | None = None
    leaves: datetime | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class OutageEnded(Located):
    """An outage ends early. On a site that has none at that time, its lost tracks come back.

    Parameters
    ----------
    resource : str
        As in the ``Outage`` or ``TracksLost``, which the yard knows of or which is listed before.
    time : datetime.datetime
        From the start of that period to its end. At its very start, it is called off.
    """

    resource: str
    time: datetime


@dataclass(frozen=True)
class TaskDone(Located):
    """A task's true start and end. They may be off its slots, in a closure or past its shift.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's trains.
    task : str
        The name of one of that train's tasks, or DEB, FOR or DEG.
    start : datetime.datetime
        On a whole minute, with no time zone, and not after the re-plan's ``now``.
    end : datetime.datetime
        After ``start``, and within a week of it. For a task under way, it is when it will end.
    """

    train: TrainId
    task: str
    start: datetime
    end: datetime


def period(event: Outage | TracksLost | TaskDone) -> Span:
    return to_minute(event.start), to_minute(event.end or FOR_GOOD)
