"""A yard's parts while they are edited, and what must follow a train that changes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any, Literal

from humpyard.clock import WEEK, to_datetime, to_minute
from humpyard.yard.instructions import Instruction, Runs
from humpyard.yard.parts import REP, Disruptions, Train, TrainId, Wagon
from humpyard.yard.yard import Yard

_LOSSES = ("site_outages", "machine_outages", "lost_tracks", "unit_outages", "track_outages")
"""The fields of ``Disruptions`` whose entries are a name, a period and perhaps one more value."""


class Draft:
    """A yard's parts while they are edited, and the options of a run that an edit may change."""

    def __init__(self, before: Yard, max_peak: int | None = None) -> None:
        self.before, known = before, before.disruptions
        self.sites = {site.name: site for site in before.sites}
        self.machines = {machine.name: machine for machine in before.machines}
        self.rosters = {roster.name: roster for roster in before.rosters}
        self.tasks, self.walks = list(before.tasks), list(before.walks)
        self.instructions = list(before.instructions)
        self.pull_back_windows = before.pull_back_windows
        self.trains = dict(before.by_id)
        self.wagons = {(wagon.id, wagon.arrival): wagon for wagon in before.wagons}
        self.losses: dict[str, list[Any]] = {name: list(getattr(known, name)) for name in _LOSSES}
        self.absences, self.leavers = list(known.absences), list(known.leavers)
        self.named_absences: set[tuple[str, date, int]] = {leaver[:3] for leaver in known.leavers}
        """The roster, day and number of each shift whose agent is known to be away."""
        self.reported = dict(before.reported)
        self.cancelled: set[TrainId] = set()
        self.max_peak = max_peak
        self.unlimited: set[tuple[Literal["machine", "tracks"], str]] = set()

    def with_all(self, edits: Iterable["Edit"]) -> "Draft":
        for edit in edits:
            edit.apply(self)
        return self

    def yard(self) -> Yard:
        before = self.before
        losses: dict[str, Any] = {name: tuple(entries) for name, entries in self.losses.items()}
        disruptions = Disruptions(
            **losses,
            absences=tuple(self.absences),
            stock_since=before.disruptions.stock_since,
            leavers=tuple(self.leavers),
            done=tuple((*key, span) for key, span in self.reported.items()),
            cancelled=before.disruptions.cancelled.union(self.cancelled).difference(self.trains),
        )
        standing = list(self._standing_instructions())
        after = replace(
            before,
            sites=tuple(self.sites.values()),
            machines=tuple(self.machines.values()),
            tasks=tuple(self.tasks),
            trains=tuple(sorted(self.trains.values(), key=lambda train: (train.time, train.id))),
            wagons=tuple(self.wagons.values()),
            rosters=tuple(self.rosters.values()),
            walks=tuple(self.walks),
            instructions=tuple(i for i in standing if not _names_a_pull_back(i)),
            pull_back_windows=self.pull_back_windows,
            disruptions=disruptions,
        )
        # Stock does not come later because the first day's trains are gone.
        if after.opening > before.opening and any(w.arrival is None for w in before.wagons):
            after = replace(after, disruptions=replace(disruptions, stock_since=before.opening))
        if any(map(_names_a_pull_back, standing)):
            # Only the new yard can tell which windows it has.
            followed = (_in_its_window(one, before, after.pull_backs) for one in standing)
            after = replace(after, instructions=tuple(filter(None, followed)))
        return after

    def _standing_instructions(self) -> Iterator[Instruction]:
        """An instruction goes with its last train, and its times stay put when a train moves.

        Otherwise "not before 13:00" would hold for a day a train that came ten minutes after that.
        A standard workbook can state only times of day, so there they are left as they are.
        """
        if not self.instructions:
            return
        runs, before = Runs(self.trains.values(), self.tasks, self.before.pull_backs), self.before
        for instruction in self.instructions:
            rulings = runs.rulings_of(instruction)
            old = {ruling.train: ruling for ruling in before.runs.rulings_of(instruction)}
            kept = [old.get(ruling.train, ruling) for ruling in rulings]
            times = instruction.earliest_start, instruction.latest_end
            is_pinned = not before.repeats and any(isinstance(when, time) for when in times)
            if is_pinned and any(map(self._has_moved, old)):
                yield from (ruling.dated() for ruling in kept)
            elif rulings:
                yield instruction

    def _has_moved(self, train: TrainId) -> bool:
        return train in self.trains and self.trains[train].time != self.before.by_id[train].time

    def retime(self, train: TrainId, time: datetime) -> None:
        """A reported task that now lapses is to be done again, and so are those after it."""
        if train not in self.trains:
            return
        self.trains[train] = replace(self.trains[train], time=time)
        has_lapsed = False
        for task in self.before.tasks_of(train.direction):
            span = self.reported.get((train, task.name))
            if span and task.validity is not None:
                has_lapsed |= span[1] + task.validity < to_minute(time)
            if span and has_lapsed:
                del self.reported[train, task.name]

    def postpone(self, departure: TrainId, minutes: int) -> None:
        """In a standard week, one that passes Sunday midnight is the next week's run from then on.

        It keeps its id, so that edits can be heaped up. ``Rename`` gives it that of its new day.
        """
        minute, week = self.trains[departure].minute + minutes, self.before.week
        weeks = (minute - week[0]) // WEEK if week else 0
        self.retime(departure, to_datetime(minute - weeks * WEEK))
        if not weeks:
            return
        for key, wagon in self.wagons.items():
            if wagon.departure == departure:
                self.wagons[key] = replace(wagon, weeks_later=wagon.weeks_later + weeks)
        if any(_sooner(one, weeks) != one for one in self.instructions):
            for rank in self.single_out(departure):
                self.instructions[rank] = _sooner(self.instructions[rank], weeks)

    def single_out(self, train: TrainId) -> list[int]:
        """Give a train instructions of its own, for those that it shares. Returns their ranks."""
        runs, instructions = Runs(self.trains.values(), self.tasks, self.before.pull_backs), []
        for instruction in self.instructions:
            concerned = [run.id for run, _ in runs.work_of(instruction)]
            if train in concerned:
                instructions += [replace(instruction, train=run) for run in concerned]
            else:
                instructions.append(instruction)
        self.instructions = instructions
        return [rank for rank, instruction in enumerate(instructions) if instruction.train == train]

    def cancel(self, train: TrainId) -> None:
        """An arrival's wagons do not come, and a departure's stay."""
        gone = self.trains.pop(train, None)
        self.cancelled.add(train)
        self.reported = {key: span for key, span in self.reported.items() if key[0] != train}
        for key, wagon in list(self.wagons.items()):
            if wagon.arrival == train:
                del self.wagons[key]
            elif wagon.departure == train:
                self.wagons[key] = replace(wagon, departure=None, cancelled=gone)

    def wagons_named(self, name: str) -> list[Wagon]:
        return [wagon for wagon in self.wagons.values() if wagon.id == name]

    def wagon_meant(self, name: str, arrival: TrainId | None) -> Wagon | None:
        """Its arrival is needed only if several wagons have that name."""
        namesakes = self.wagons_named(name)
        if arrival is None and len(namesakes) == 1:
            return namesakes[0]
        return next((wagon for wagon in namesakes if wagon.arrival == arrival), None)


def _names_a_pull_back(instruction: Instruction) -> bool:
    return isinstance(instruction.train, TrainId) and instruction.train.direction == REP


def _in_its_window(
    instruction: Instruction, before: Yard, windows: Mapping[TrainId, Train]
) -> Instruction | None:
    """A pull-back's label is only a rank, so its instruction goes to the window most like its own.

    It lapses if no window is left at those hours.
    """
    if not _names_a_pull_back(instruction):
        return instruction
    (old,) = before.runs.trains_of(instruction)

    def shared_minutes(new: Train) -> int:
        return min(old.last_minute, new.last_minute) - max(old.minute, new.minute)

    new = max(windows.values(), key=shared_minutes, default=None)
    if new is None or shared_minutes(new) <= 0:
        return None
    if new.time != old.time and not before.repeats:
        (ruling,) = before.runs.rulings_of(instruction)
        instruction = ruling.dated()
    return replace(instruction, train=new.id)


def _sooner(instruction: Instruction, weeks: int) -> Instruction:
    """A time of day follows its train by itself."""
    start, end, shift = instruction.earliest_start, instruction.latest_end, timedelta(weeks=weeks)
    return replace(
        instruction,
        earliest_start=start - shift if isinstance(start, datetime) else start,
        latest_end=end - shift if isinstance(end, datetime) else end,
    )


class Edit(ABC):
    """One change to a yard."""

    @abstractmethod
    def apply(self, draft: Draft) -> None:
        """Make the change. What it names must be in the draft."""

    @abstractmethod
    def describe(self, yard: Yard) -> str:
        """The change in words, for the yard as it was before."""
