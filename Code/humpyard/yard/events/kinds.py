"""What may happen to a yard: one class for each kind of event."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import date, datetime, timedelta

from humpyard.clock import Span, show, show_span, to_minute
from humpyard.errors import Fault
from humpyard.yard.edits import Draft, Edit, place_named, task_named
from humpyard.yard.parts import PASS, Train, TrainId, Wagon
from humpyard.yard.validation.traffic import LAST_YEAR
from humpyard.yard.words import count
from humpyard.yard.yard import Yard

Problems = Iterator[tuple[str, str]]
"""A field's name, and what is wrong with it."""


@dataclass(frozen=True)
class Located(Edit):
    """What all events share: the place in a file that they came from.

    ``apply`` trusts what an event names, so ``problems_with`` must have passed it first.
    """

    _cells: Mapping[str, Fault] = field(
        default_factory=dict, kw_only=True, compare=False, repr=False
    )
    """Where each field was read from, if from a file."""


def located(event: Located, index: int, name: str, message: str) -> Fault:
    """A fault at the cell that an event's field came from, or else at ``events[index].name``."""
    if name in event._cells:
        return replace(event._cells[name], message=message)
    return Fault(message, f"events[{index}].{name}", value=str(getattr(event, name)))


# What may happen to trains and wagons.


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

    def apply(self, draft: Draft) -> None:
        train = draft.trains.get(self.train)
        draft.retime(self.train, self.time)
        if train and train.leaves:
            work = sum(task.duration for task in draft.before.tasks_of(PASS))
            if train.leaves - self.time < timedelta(minutes=max(work, 1)):
                leaves = train.leaves + (self.time - train.time)
                draft.trains[self.train] = replace(draft.trains[self.train], leaves=leaves)

    def describe(self, yard: Yard) -> str:
        return f"{self.train} comes at {_shown(self.time)}"


@dataclass(frozen=True)
class CancelledArrival(Located):
    """Neither the train nor its wagons come. The departures that they were for still run.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's arrivals or through trains.
    """

    train: TrainId

    def apply(self, draft: Draft) -> None:
        draft.cancel(self.train)

    def describe(self, yard: Yard) -> str:
        return f"{self.train} is cancelled"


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

    def apply(self, draft: Draft) -> None:
        if self.train.direction != PASS:
            draft.retime(self.train, self.time)
        elif self.train in draft.trains:
            draft.trains[self.train] = replace(draft.trains[self.train], leaves=self.time)

    def describe(self, yard: Yard) -> str:
        return f"{self.train} leaves at {_shown(self.time)}"


@dataclass(frozen=True)
class CancelledDeparture(Located):
    """The train does not run. Its wagons stay, unless ``replan`` finds them a later train.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's departures or through trains.
    """

    train: TrainId

    def apply(self, draft: Draft) -> None:
        draft.cancel(self.train)

    def describe(self, yard: Yard) -> str:
        return f"{self.train} is cancelled"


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

    def apply(self, draft: Draft) -> None:
        draft.trains[self.train] = self.added

    def describe(self, yard: Yard) -> str:
        return f"an extra train {self.number} comes at {_shown(self.time)}"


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

    def apply(self, draft: Draft) -> None:
        draft.trains[self.train] = self.added

    def describe(self, yard: Yard) -> str:
        return f"an extra train {self.number} leaves at {_shown(self.time)}"


@dataclass(frozen=True)
class ExtraWagon(Located):
    """A wagon, or a group, that the yard did not expect.

    Parameters
    ----------
    wagon : Wagon
        Its trains are the yard's, or extra ones that are listed before it.
    """

    wagon: Wagon

    def apply(self, draft: Draft) -> None:
        draft.wagons[self.wagon.id, self.wagon.arrival] = self.wagon

    def describe(self, yard: Yard) -> str:
        return f"there is an extra wagon {self.wagon.id}"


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

    def apply(self, draft: Draft) -> None:
        if wagon := draft.wagon_meant(self.wagon, self.arrival):
            rebooked = replace(wagon, departure=self.departure, cancelled=None)
            draft.wagons[wagon.id, wagon.arrival] = rebooked

    def describe(self, yard: Yard) -> str:
        return f"wagon {self.wagon} is booked on {self.departure}"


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

    def apply(self, draft: Draft) -> None:
        if wagon := draft.wagon_meant(self.wagon, self.arrival):
            taken_out = replace(wagon, departure=None, destination=None, cancelled=None)
            draft.wagons[wagon.id, wagon.arrival] = taken_out

    def describe(self, yard: Yard) -> str:
        return f"wagon {self.wagon} is taken out"


# What may happen to machines, tracks, agents and tasks.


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

    def apply(self, draft: Draft) -> None:
        if place := place_named(draft.before, self.resource):
            draft.losses[place.field].append((place.name, period(self), *place.part))

    def describe(self, yard: Yard) -> str:
        return f"{self.resource} is out of service from {show_span(*period(self))}"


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

    def apply(self, draft: Draft) -> None:
        draft.losses["lost_tracks"].append((self.site, period(self), self.tracks))

    def describe(self, yard: Yard) -> str:
        return f"{self.site} loses {count(self.tracks, 'track')} at {_shown(self.start)}"


@dataclass(frozen=True)
class AgentAbsent(Located):
    """A roster has one agent fewer on a day, or one of its people starts no shift that day.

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
    person : str, optional
        In place of ``shift``, a name as in a rota. The roster may then start as many shifts as
        before, so that someone else can stand in.
    """

    roster: str
    day: date
    shift: int | None = None
    leaves: datetime | None = field(default=None, kw_only=True)
    person: str | None = field(default=None, kw_only=True)

    def apply(self, draft: Draft) -> None:
        draft.absences.append((self.person or self.roster, self.day))
        if self.shift:
            draft.named_absences.add((self.roster, self.day, self.shift))
        if self.shift and self.leaves:
            draft.leavers.append((self.roster, self.day, self.shift, to_minute(self.leaves)))

    def describe(self, yard: Yard) -> str:
        who = self.person or f"an agent of {self.roster}"
        return f"{who} is away on {self.day:%d/%m/%Y}"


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

    def apply(self, draft: Draft) -> None:
        for kind, rank in reversed(self.losses_ended(draft)):
            name, (start, _), *part = draft.losses[kind][rank]
            if start < to_minute(self.time):
                draft.losses[kind][rank] = (name, (start, to_minute(self.time)), *part)
            else:
                del draft.losses[kind][rank]

    def describe(self, yard: Yard) -> str:
        return f"{self.resource} is back in service at {_shown(self.time)}"

    def losses_ended(self, draft: Draft) -> list[tuple[str, int]]:
        """The field of ``Disruptions`` and the rank of each loss that this cuts short."""
        place = place_named(draft.before, self.resource)
        minute = to_minute(self.time)
        assert place

        def running(kind: str) -> list[tuple[str, int]]:
            found = []
            for rank, (name, (start, end), *part) in enumerate(draft.losses[kind]):
                is_same_part = kind == "lost_tracks" or tuple(part) == place.part
                if name == place.name and is_same_part and start <= minute <= end:
                    found.append((kind, rank))
            return found

        if place.field == "site_outages":
            return running("site_outages") or running("lost_tracks")
        return running(place.field)


@dataclass(frozen=True)
class TaskDone(Located):
    """A task's true start and end. They may be off its slots, in a closure or past its shift.

    Parameters
    ----------
    train : TrainId
        The ``id`` of one of the yard's trains, or of one of its ``pull_backs``.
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

    def apply(self, draft: Draft) -> None:
        if task := task_named(draft.before, self.train.direction, self.task):
            draft.reported[self.train, task.name] = period(self)

    def describe(self, yard: Yard) -> str:
        return f"{self.task} of {self.train} runs from {show_span(*period(self))}"


def period(event: Outage | TracksLost | TaskDone) -> Span:
    return to_minute(event.start), to_minute(event.end or FOR_GOOD)


Event = (
    LateArrival
    | CancelledArrival
    | ExtraArrival
    | MovedDeparture
    | CancelledDeparture
    | ExtraDeparture
    | ExtraWagon
    | RebookedWagon
    | DefectiveWagon
    | Outage
    | OutageEnded
    | TracksLost
    | AgentAbsent
    | TaskDone
)
"""Anything that may happen to a yard once it is planned."""


def _shown(time: datetime) -> str:
    return show(to_minute(time))
