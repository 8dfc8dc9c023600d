"""What may happen to trains and wagons."""

from dataclasses import KW_ONLY, dataclass
from datetime import datetime

from humpyard.yard.events.base import Located
from humpyard.yard.parts import Train, TrainId, Wagon


@dataclass(frozen=True)
class LateArrival(Located):
    """An arrival's new time. The train keeps its id, even if it now comes on another day.

    A through train still leaves on time if its tasks fit in what is left of its stay. Otherwise
    it leaves later by as much as it is late.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's arrivals or through trains.
    time : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    """

    train: TrainId
    time: datetime


@dataclass(frozen=True)
class CancelledArrival(Located):
    """Neither the train nor its wagons come. The departures that they were for still run.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's arrivals or through trains.
    """

    train: TrainId


@dataclass(frozen=True)
class MovedDeparture(Located):
    """A departure's new time, earlier or later.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's departures or through trains.
    time : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    """

    train: TrainId
    time: datetime


@dataclass(frozen=True)
class CancelledDeparture(Located):
    """The train does not run. Its wagons stay, unless ``replan`` finds them a later train.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's departures or through trains.
    """

    train: TrainId


@dataclass(frozen=True)
class ExtraArrival(Located):
    """An arrival that is not in the timetable. ``ExtraWagon`` gives it wagons.

    Parameters
    ----------
    number : str or int
        Its number or name, which no other arrival of that day has.
    time : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    """

    number: str | int
    time: datetime

    @property
    def added(self) -> Train:
        """The train that the yard gains."""
        return Train.arrival(self.number, self.time)

    @property
    def train(self) -> TrainId:
        """Its id, for other events to name it by."""
        return self.added.id


@dataclass(frozen=True)
class ExtraDeparture(Located):
    """A departure that is not in the timetable. ``ExtraWagon`` and ``RebookedWagon`` load it.

    Parameters
    ----------
    number : str or int
        Its number or name, which no other departure of that day has.
    time : datetime.datetime
        On a whole minute, with no time zone, and within 20 days of the yard's trains.
    max_length : float, optional
        The most metres that it may take, more than 0.
    destinations : tuple of str, default ()
        Those that it serves. Wagons that miss a train to one of them may take it.
    """

    number: str | int
    time: datetime
    _: KW_ONLY
    max_length: float | None = None
    destinations: tuple[str, ...] = ()

    @property
    def added(self) -> Train:
        """The train that the yard gains."""
        return Train.departure(
            self.number, self.time, max_length=self.max_length, destinations=self.destinations
        )

    @property
    def train(self) -> TrainId:
        """Its id, for other events to name it by."""
        return self.added.id


@dataclass(frozen=True)
class ExtraWagon(Located):
    """A wagon, or a group, that the yard did not expect.

    Parameters
    ----------
    wagon : Wagon
        Its trains are the yard's, or extra ones that are listed before it.
    """

    wagon: Wagon


@dataclass(frozen=True)
class RebookedWagon(Located):
    """A wagon, or a group, is now booked on another departure, even if it is already sorted.

    Parameters
    ----------
    wagon : str
        The ``id`` of one of the yard's wagons.
    departure : TrainId
        The ``id`` of one of the yard's departures, or of an extra one that is listed before.
    arrival : TrainId, optional
        The train that brings it. It is needed only if several wagons have that ``id``.
    """

    wagon: str
    departure: TrainId
    arrival: TrainId | None = None


@dataclass(frozen=True)
class DefectiveWagon(Located):
    """A wagon, or a group, is taken out. It comes and is humped, but leaves on no train.

    Parameters
    ----------
    wagon : str
        The ``id`` of one of the yard's wagons.
    arrival : TrainId, optional
        The train that brings it. It is needed only if several wagons have that ``id``.
    """

    wagon: str
    arrival: TrainId | None = None
