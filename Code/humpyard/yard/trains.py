"""A yard's traffic: its trains, and the wagons that they bring and take away."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import date, datetime, timedelta
from datetime import time as time_of_day
from typing import Final, Literal, NamedTuple, Self

from humpyard.clock import STANDARD_MONDAY, is_standard, show_day, standard_day, to_minute
from humpyard.errors import InputError

Direction = Literal["ARR", "DEP", "PASS", "REP"]
ARR: Final = "ARR"
DEP: Final = "DEP"
PASS: Final = "PASS"
REP: Final = "REP"
"""A pull-back, which is labelled and worked like a train, but is not among a yard's trains."""


def weekly(weekday: int, at: time_of_day) -> datetime:
    """Give a time of the standard week, for a train of a timetable that repeats.

    Parameters
    ----------
    weekday : int
        From 1 for Monday to 7 for Sunday. 8 is the next Monday, on which a through train may leave.
    at : datetime.time
        The time of day.

    Returns
    -------
    datetime.datetime
        Only its weekday and its time mean anything.

    Examples
    --------
    >>> from datetime import time
    >>> Train.arrival(41264, weekly(2, time(9, 5))).id.label
    '41264#Tue#A'
    """
    if isinstance(weekday, bool) or weekday not in range(1, 9) or not isinstance(at, time_of_day):
        raise InputError(f"expected a weekday from 1 to 8 and a time, not {weekday!r} and {at!r}")
    return datetime.combine(standard_day(weekday), at)


class TrainId(NamedTuple):
    """What names a train. It stays the same when the train runs late.

    Parameters
    ----------
    number : str
        Its number or name, which may repeat daily.
    day : datetime.date
        Its date in the timetable.
    direction : {"ARR", "DEP", "PASS", "REP"}
        Whether it arrives, leaves or passes through. ``"REP"`` is a pull-back, whose number is
        the rank of its window in that day.
    """

    number: str
    day: date
    direction: Direction

    @property
    def label(self) -> str:
        """The id as in ``41264#31/08/2027#A`` or, in a standard week, ``41264#Tue#A``."""
        return f"{self.number}#{show_day(self.day)}#{self.direction[0]}"

    def __str__(self) -> str:
        return self.label


def weeks_on(train: TrainId, weeks: int) -> TrainId:
    """A standard week's train, as it runs again so many weeks later."""
    return train._replace(day=train.day + timedelta(weeks=weeks))


def in_its_week(run: TrainId) -> tuple[TrainId, int]:
    """The reverse: the yard's own train, and the weeks. A dated train is only itself."""
    weeks = (run.day - STANDARD_MONDAY).days // 7 if is_standard(run.day) else 0
    return weeks_on(run, -weeks) if weeks else run, weeks


@dataclass(frozen=True)
class Train:
    """A train and its time. Make one with ``arrival``, ``departure`` or ``through``.

    Parameters
    ----------
    id : TrainId
        Its number, date and direction.
    time : datetime.datetime
        When it arrives or leaves: on a whole minute of the yard's clock, with no time zone, from
        1970 to 2199, or else ``weekly``. For a through train, when it arrives.
    max_length : float, optional
        The most metres that a departure may take.
    destinations : tuple of str, default ()
        Those that a departure serves.
    leaves : datetime.datetime, optional
        When a through train leaves, after it has arrived.
    site : str, optional
        The name of the site on which a through train stands.
    length : float, default 0
        A through train's metres. Other trains are as long as their wagons.
    block_order : tuple of str, default ()
        For a departure: destinations, in the order in which their wagons must reach its track.

    Examples
    --------
    >>> Train.arrival(41264, datetime(2027, 8, 31, 9, 5)).id.label
    '41264#31/08/2027#A'
    """

    id: TrainId
    time: datetime
    _: KW_ONLY
    max_length: float | None = None
    destinations: tuple[str, ...] = ()
    leaves: datetime | None = None
    site: str | None = None
    length: float = 0
    block_order: tuple[str, ...] = ()

    @classmethod
    def arrival(cls, number: str | int, time: datetime) -> Self:
        """Make a train that arrives.

        Parameters
        ----------
        number : str or int
            Its number or name, which may repeat daily.
        time : datetime.datetime
            When it arrives: on a whole minute of the yard's clock, with no time zone, from 1970 to
            2199.

        Returns
        -------
        Train
            Its id has the date of ``time``.
        """
        return cls(TrainId(str(number), time.date(), ARR), time)

    @classmethod
    def departure(
        cls,
        number: str | int,
        time: datetime,
        *,
        max_length: float | None = None,
        destinations: Iterable[str] = (),
        block_order: Iterable[str] = (),
    ) -> Self:
        """Make a train that leaves.

        Parameters
        ----------
        number : str or int
            Its number or name, which may repeat daily.
        time : datetime.datetime
            When it leaves: on a whole minute of the yard's clock, with no time zone, from 1970 to
            2199.
        max_length : float, optional
            The most metres that it may take, more than 0.
        destinations : iterable of str, default ()
            Those that it serves.
        block_order : iterable of str, default ()
            Destinations, in the order in which their wagons must stand in it.

        Returns
        -------
        Train
            Its id has the date of ``time``.
        """
        served = (destinations,) if isinstance(destinations, str) else tuple(destinations)
        train = TrainId(str(number), time.date(), DEP)
        blocks = (block_order,) if isinstance(block_order, str) else tuple(block_order)
        return cls(train, time, max_length=max_length, destinations=served, block_order=blocks)

    @classmethod
    def through(
        cls, number: str | int, time: datetime, leaves: datetime, site: str, *, length: float = 0
    ) -> Self:
        """Make a train that stands in the yard for a while, and is not humped.

        Parameters
        ----------
        number : str or int
            Its number or name, which may repeat daily.
        time, leaves : datetime.datetime
            When it arrives, and the later time at which it leaves.
        site : str
            The name of the site of which it holds a track meanwhile.
        length : float, default 0
            Its metres.

        Returns
        -------
        Train
            Its id has the date of ``time``.
        """
        train = TrainId(str(number), time.date(), PASS)
        return cls(train, time, leaves=leaves, site=site, length=length)

    @property
    def minute(self) -> int:
        """Its time, in minutes of the yard's clock."""
        return to_minute(self.time)

    @property
    def last_minute(self) -> int:
        """When a through train leaves; for any other, its time."""
        return to_minute(self.leaves or self.time)


@dataclass(frozen=True)
class Wagon:
    """A wagon, or a group that stays together, and the trains that it comes and goes on.

    Parameters
    ----------
    id : str
        Its name, unique on its arrival.
    arrival : TrainId or None
        The ``id`` of the train that brings it. With None it is stock, in the yard from the start.
    departure : TrainId or None
        The ``id`` of the train that takes it away. With None it stays, unless ``book`` places it.
    count : int, default 1
        How many wagons the group has, from 1 to 1,000,000.
    length : float, default 0
        Metres, for the whole group.
    destination : str, optional
        Where it is going.
    weeks_later : int, default 0
        In a standard week, how many Sunday midnights pass before it leaves, from 0 to 8.
    since : datetime.datetime, optional
        For stock, when it is on its track. By default that is 00:00 on the first train's day.
    cancelled : Train, optional
        The departure that it was booked on, if an event has cancelled that. It then has none.
    """

    id: str
    arrival: TrainId | None
    departure: TrainId | None
    _: KW_ONLY
    count: int = 1
    length: float = 0
    destination: str | None = None
    weeks_later: int = 0
    since: datetime | None = None
    cancelled: Train | None = field(default=None, repr=False)

    def __hash__(self) -> int:
        # These tell a yard's wagons apart, and are quicker to hash than every field.
        return hash((self.id, self.arrival))

    @property
    def booked(self) -> TrainId | None:
        """The departure that it is booked on, even if that is cancelled."""
        return self.cancelled.id if self.cancelled else self.departure


def taking(wagon: Wagon, run: TrainId | None) -> Wagon:
    """The wagon, booked on a departure that may be a later week's run, or on none."""
    train, weeks = in_its_week(run) if run else (None, 0)
    return replace(wagon, departure=train, weeks_later=weeks)


def moved_train(train: Train, minutes: int) -> Train:
    """The same train, whole weeks later or sooner. Its id has the day of its time."""
    by = timedelta(minutes=minutes)
    time, leaves = train.time + by, train.leaves and train.leaves + by
    return replace(train, id=train.id._replace(day=time.date()), time=time, leaves=leaves)
