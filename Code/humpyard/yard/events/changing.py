"""A yard's trains, wagons and losses, as one event after another changes them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from humpyard.clock import Span, to_minute
from humpyard.yard.events import kinds
from humpyard.yard.events.kinds import Event
from humpyard.yard.parts import PASS, Direction, Disruptions, Task, TrainId, Wagon
from humpyard.yard.validation.traffic import TrainDays
from humpyard.yard.yard import Yard

_LOSSES = ("site_outages", "machine_outages", "lost_tracks", "unit_outages", "track_outages")
"""The fields of ``Disruptions`` whose entries are a name, a period and perhaps one more value."""


class Place(NamedTuple):
    """What an outage names: the field of ``Disruptions`` for it, and the unit or track if any."""

    field: str
    name: str
    part: tuple[int | str, ...] = ()


def place_named(yard: Yard, written: str) -> Place | None:
    for machine in yard.machines:
        unit = str(written).removeprefix(f"{machine.name}/")
        is_unit = unit != written and unit.isdecimal() and 1 <= int(unit[:9]) <= machine.units
        if written == machine.name or (is_unit and machine.units == 1):
            return Place("machine_outages", machine.name)
        if is_unit:
            return Place("unit_outages", machine.name, (int(unit),))
    for site in yard.sites:
        if written == site.name:
            return Place("site_outages", site.name)
        for track in site.named_tracks:
            if written == f"{site.name}/{track.name}":
                return Place("track_outages", site.name, (track.name,))
    return None


def task_named(yard: Yard, direction: Direction, written: str) -> Task | None:
    tasks = yard.tasks_of(direction)
    by_name = {task.machine: task for task in tasks if task.machine} | {t.name: t for t in tasks}
    return by_name.get(written) if isinstance(written, str) else None


def retimed(yard: Yard, times: Mapping[TrainId, datetime]) -> Yard:
    """The yard with these of its trains at other times."""
    changing = ChangingYard(yard)
    for train, time in times.items():
        changing.retime(train, time)
    return changing.after()


class ChangingYard:
    """``apply`` trusts its event, which ``problems_with`` must have passed."""

    def __init__(self, before: Yard) -> None:
        self.before, known = before, before.disruptions
        self.trains = dict(before.by_id)
        self.wagons = {(wagon.id, wagon.arrival): wagon for wagon in before.wagons}
        self.cancelled: set[TrainId] = set()
        self.timetable: TrainDays | None = None
        """Made when a fault needs it, and dropped when a train is added."""
        self.named_absences: set[tuple[str, date, int | None]] = {
            leaver[:3] for leaver in known.leavers
        }
        self._losses: dict[str, list[Any]] = {name: [*getattr(known, name)] for name in _LOSSES}
        self._absences, self._leavers = list(known.absences), list(known.leavers)
        self._done = dict(before.reported)

    def apply(self, event: Event) -> None:
        match event:
            case kinds.LateArrival() | kinds.MovedDeparture() if event.train.direction == PASS:
                self._retime_through_train(event)
            case kinds.LateArrival() | kinds.MovedDeparture():
                self.retime(event.train, event.time)
            case kinds.CancelledArrival() | kinds.CancelledDeparture():
                self._cancel(event.train)
            case kinds.ExtraArrival() | kinds.ExtraDeparture():
                self.trains[event.train], self.timetable = event.added, None
            case kinds.ExtraWagon(wagon):
                self.wagons[wagon.id, wagon.arrival] = wagon
            case kinds.RebookedWagon():
                self._change_wagon(event, departure=event.departure)
            case kinds.DefectiveWagon():
                self._change_wagon(event, departure=None, destination=None)
            case kinds.Outage() if place := place_named(self.before, event.resource):
                self._losses[place.field].append((place.name, kinds.period(event), *place.part))
            case kinds.OutageEnded():
                self._end_early(event)
            case kinds.TracksLost():
                self._losses["lost_tracks"].append((event.site, kinds.period(event), event.tracks))
            case kinds.AgentAbsent(roster, day, shift):
                self._absences.append((roster, day))
                if shift:
                    self.named_absences.add((roster, day, shift))
                if shift and event.leaves:
                    self._leavers.append((roster, day, shift, to_minute(event.leaves)))
            case kinds.TaskDone() if task := task_named(
                self.before, event.train.direction, event.task
            ):
                self._done[event.train, task.name] = kinds.period(event)

    def retime(self, train: TrainId, time: datetime) -> None:
        """A reported task that now lapses is to be done again, and so are those after it."""
        if train not in self.trains:
            return
        self.trains[train], has_lapsed = replace(self.trains[train], time=time), False
        for task in self.before.tasks_of(train.direction) if self._done else ():
            if (span := self._done.get((train, task.name))) and task.validity is not None:
                has_lapsed |= span[1] + task.validity < to_minute(time)
            if span and has_lapsed:
                del self._done[train, task.name]

    def _retime_through_train(self, event: kinds.LateArrival | kinds.MovedDeparture) -> None:
        """One that comes too late for its tasks stays for as long as it was to stay."""
        train = self.trains.get(event.train)
        if train is None or train.leaves is None:
            return
        if isinstance(event, kinds.MovedDeparture):
            self.trains[train.id] = replace(train, leaves=event.time)
            return
        work = sum(task.duration for task in self.before.tasks_of(PASS))
        leaves = train.leaves
        if leaves - event.time < timedelta(minutes=max(work, 1)):
            leaves += event.time - train.time
        self.trains[train.id] = replace(train, time=event.time, leaves=leaves)

    def after(self) -> Yard:
        before = self.before
        losses: dict[str, Any] = {name: tuple(listed) for name, listed in self._losses.items()}
        disruptions = Disruptions(
            **losses,
            absences=tuple(self._absences),
            stock_since=before.disruptions.stock_since,
            leavers=tuple(self._leavers),
            done=tuple((*key, span) for key, span in self._done.items()),
            cancelled=before.disruptions.cancelled.union(self.cancelled).difference(self.trains),
        )
        trains, wagons = tuple(self.trains.values()), tuple(self.wagons.values())
        after = replace(before, trains=trains, wagons=wagons, disruptions=disruptions)
        if after.opening > before.opening and any(w.arrival is None for w in before.wagons):
            return replace(after, disruptions=replace(disruptions, stock_since=before.opening))
        return after

    def wagons_named(self, name: str) -> list[Wagon]:
        return [wagon for wagon in self.wagons.values() if wagon.id == name]

    def wagon_meant(self, event: kinds.RebookedWagon | kinds.DefectiveWagon) -> Wagon | None:
        namesakes = self.wagons_named(event.wagon)
        if event.arrival is None and len(namesakes) == 1:
            return namesakes[0]
        return next((wagon for wagon in namesakes if wagon.arrival == event.arrival), None)

    def losses_ended_by(self, event: kinds.OutageEnded) -> list[tuple[str, int]]:
        """The field of ``Disruptions`` and the rank of each loss that the event cuts short."""
        place, minute = place_named(self.before, event.resource), to_minute(event.time)
        assert place

        def running(field: str) -> list[tuple[str, int]]:
            return [
                (field, rank)
                for rank, (name, (start, end), *part) in enumerate(self._losses[field])
                if name == place.name and start <= minute <= end
                if field == "lost_tracks" or tuple(part) == place.part
            ]

        is_site = place.field == "site_outages"
        return running(place.field) or (running("lost_tracks") if is_site else [])

    def _end_early(self, event: kinds.OutageEnded) -> None:
        for field, rank in reversed(self.losses_ended_by(event)):
            name, (start, _), *part = self._losses[field][rank]
            span: Span = start, to_minute(event.time)
            self._losses[field][rank : rank + 1] = [(name, span, *part)] * (span[0] < span[1])

    def _cancel(self, train: TrainId) -> None:
        gone = self.trains.pop(train, None)
        self.cancelled.add(train)
        self._done = {key: span for key, span in self._done.items() if key[0] != train}
        self.wagons = {
            key: replace(w, departure=None, cancelled=gone) if w.departure == train else w
            for key, w in self.wagons.items()
            if w.arrival != train
        }

    def _change_wagon(
        self, event: kinds.RebookedWagon | kinds.DefectiveWagon, **fields: Any
    ) -> None:
        if wagon := self.wagon_meant(event):
            self.wagons[wagon.id, wagon.arrival] = replace(wagon, cancelled=None, **fields)
