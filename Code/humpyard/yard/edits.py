"""Changes to a yard. Events, scenarios, repairs and lifted limits are all an ``Edit``.

Edits work on a ``Draft``, so that a yard is made, and validated, only once they are all in.
"""

import itertools
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from humpyard.clock import DAY, WEEK, day_of, show, to_datetime
from humpyard.yard.draft import Draft as Draft
from humpyard.yard.draft import Edit as Edit
from humpyard.yard.instructions import task_called
from humpyard.yard.parts import (
    REP,
    Closure,
    Direction,
    PullBackWindows,
    Roster,
    Site,
    Task,
    Track,
    TrainId,
    Wagon,
)
from humpyard.yard.stays import track_lengths
from humpyard.yard.trains import taking
from humpyard.yard.validation.faults import LARGEST_COUNT, is_whole
from humpyard.yard.words import clock, count, days_or_weeks, listed, named, stamp, timed
from humpyard.yard.yard import Yard


def edited(yard: Yard, edits: Iterable[Edit]) -> Yard:
    return Draft(yard).with_all(edits).yard()


def retimed(yard: Yard, times: Mapping[TrainId, datetime]) -> Yard:
    """The yard with these of its trains at other times."""
    draft = Draft(yard)
    for train, when in times.items():
        draft.retime(train, when)
    return draft.yard()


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
    return task_called(yard.tasks_of(direction), written)


# The edits of a what-if scenario. Most can be offered as a repair too.


class Change(NamedTuple):
    """What ``name`` goes from and to. The manual lists the kinds, under explanations."""

    kind: str
    name: str
    before: float | str | None
    after: float | str | None


class Remedy(Edit):
    """An edit that an explanation may offer, and so gives as data too."""

    @abstractmethod
    def change(self, yard: Yard) -> Change:
        """For the yard as it was before."""


@dataclass(frozen=True)
class SetTracks(Remedy):
    """Named tracks that are added are as long as the longest. The shortest go first."""

    site: str
    tracks: int

    def apply(self, draft: Draft) -> None:
        site, tracks = draft.sites[self.site], self.tracks
        named_tracks = site.named_tracks
        # Any other count is left for the yard's validation to refuse.
        if named_tracks and isinstance(tracks, int) and tracks >= 0:
            named_tracks = _so_many_tracks(site, tracks)
        draft.sites[self.site] = replace(site, tracks=tracks, named_tracks=named_tracks)

    def describe(self, yard: Yard) -> str:
        before = yard.site(self.site).tracks
        return f"give {self.site} {count(self.tracks, 'track')} instead of {before}"

    def change(self, yard: Yard) -> Change:
        return Change("tracks", self.site, yard.site(self.site).tracks, self.tracks)


def _so_many_tracks(site: Site, tracks: int) -> tuple[Track, ...]:
    lengths = track_lengths(site)
    taken = {track.name for track in site.named_tracks}
    longest_first = sorted(range(len(lengths)), key=lambda rank: -lengths[rank])
    kept = [site.named_tracks[rank] for rank in sorted(longest_first[:tracks])]
    longest = site.named_tracks[longest_first[0]].length
    for number in itertools.count(1):
        if len(kept) == tracks:
            break
        if f"new {number}" not in taken:
            kept.append(Track(f"new {number}", longest))
    return tuple(kept)


@dataclass(frozen=True)
class SetTrackLength(Remedy):
    site: str
    track: str
    metres: float | None

    def apply(self, draft: Draft) -> None:
        site = draft.sites[self.site]
        tracks = [
            replace(track, length=self.metres) if track.name == self.track else track
            for track in site.named_tracks
        ]
        draft.sites[self.site] = replace(site, named_tracks=tuple(tracks))

    def describe(self, yard: Yard) -> str:
        before = _figure(self._before(yard))
        return (
            f"lengthen track {self.track} of {self.site} from {before} to {_figure(self.metres)} m"
        )

    def change(self, yard: Yard) -> Change:
        return Change("length", f"{self.site}/{self.track}", self._before(yard), self.metres)

    def _before(self, yard: Yard) -> float | None:
        tracks = yard.site(self.site).named_tracks
        return next((track.length for track in tracks if track.name == self.track), None)


@dataclass(frozen=True)
class SetSiteLength(Edit):
    """Tracks that had no names take those that a plan would give them."""

    site: str
    metres: float | None

    def apply(self, draft: Draft) -> None:
        site = draft.sites[self.site]
        names = site.track_names if is_whole(site.tracks, 0, LARGEST_COUNT) else []
        tracks = tuple(Track(name, self.metres) for name in names)
        draft.sites[self.site] = replace(site, named_tracks=tracks)

    def describe(self, yard: Yard) -> str:
        return f"let every track of {self.site} take {_figure(self.metres)} m"


@dataclass(frozen=True)
class SetMaxLength(Remedy):
    departure: TrainId
    metres: float | None

    def apply(self, draft: Draft) -> None:
        draft.trains[self.departure] = replace(draft.trains[self.departure], max_length=self.metres)

    def describe(self, yard: Yard) -> str:
        before = _figure(yard.by_id[self.departure].max_length)
        return f"let {self.departure} take {_figure(self.metres)} m instead of {before}"

    def change(self, yard: Yard) -> Change:
        before = yard.by_id[self.departure].max_length
        return Change("max_length", self.departure.label, before, self.metres)


@dataclass(frozen=True)
class SetMixingLength(Remedy):
    """None is any length."""

    metres: float | None

    def apply(self, draft: Draft) -> None:
        name = draft.before.formation.name
        draft.sites[name] = replace(draft.sites[name], mixing_length=self.metres)

    def describe(self, yard: Yard) -> str:
        before, after = (
            "any length" if metres is None else f"{metres:g} m"
            for metres in (yard.formation.mixing_length, self.metres)
        )
        return f"let the mixing track take {after} instead of {before}"

    def change(self, yard: Yard) -> Change:
        site = yard.formation
        return Change("mixing_length", site.name, site.mixing_length, self.metres)


@dataclass(frozen=True)
class SetPullBackWindows(Remedy):
    """These replace all the yard's windows. With none, nothing is mixed."""

    windows: tuple[PullBackWindows, ...]

    def apply(self, draft: Draft) -> None:
        draft.pull_back_windows = tuple(self.windows)

    def describe(self, yard: Yard) -> str:
        if not self.windows:
            return "make no pull-back"
        return f"let the windows for pull-backs be {_in_words(self.windows)}"

    def change(self, yard: Yard) -> Change:
        before, after = _in_words(yard.pull_back_windows), _in_words(self.windows)
        return Change("pull_back_windows", yard.formation.name, before or None, after or None)


def _in_words(rows: Iterable[PullBackWindows]) -> str:
    """As they would be typed in the workbook."""
    phrases = []
    for row in rows:
        hours, days = ";".join(map(str, row.windows)), ";".join(map(str, row.weekdays))
        is_daily = len(set(row.weekdays)) == 7
        phrases.append(f"{hours} every day" if is_daily else f"{hours} on weekdays {days}")
    return ", and ".join(phrases)


def _figure(metres: float | None) -> str:
    return "any" if metres is None else f"{metres:g}"


@dataclass(frozen=True)
class SetAgents(Remedy):
    roster: str
    agents: int

    def apply(self, draft: Draft) -> None:
        draft.rosters[self.roster] = replace(draft.rosters[self.roster], agents=self.agents)

    def describe(self, yard: Yard) -> str:
        before = yard.roster(self.roster).agents
        return f"give roster {self.roster} {count(self.agents, 'agent')} a day instead of {before}"

    def change(self, yard: Yard) -> Change:
        return Change("agents", self.roster, yard.roster(self.roster).agents, self.agents)


@dataclass(frozen=True)
class TeachSite(Remedy):
    roster: str
    site: str

    def apply(self, draft: Draft) -> None:
        roster = draft.rosters[self.roster]
        tasks = (*roster.tasks, *self._new_tasks(roster, draft.tasks))
        draft.rosters[self.roster] = replace(roster, sites=(*roster.sites, self.site), tasks=tasks)

    def describe(self, yard: Yard) -> str:
        let = f"let roster {self.roster} work on {self.site}"
        tasks = self._new_tasks(yard.roster(self.roster), yard.tasks)
        return f"{let}, and teach it {listed(map(repr, tasks))}" if tasks else let

    def _new_tasks(self, roster: Roster, tasks: Iterable[Task]) -> list[str]:
        """A roster that lists its tasks has to learn those of the site too."""
        names = dict.fromkeys(task.name for task in tasks if task.site == self.site and task.agents)
        return [name for name in names if roster.tasks and name not in roster.tasks]

    def change(self, yard: Yard) -> Change:
        return Change("training", self.roster, None, self.site)


@dataclass(frozen=True)
class TeachTask(Remedy):
    """For a roster that lists its tasks."""

    roster: str
    task: str

    def apply(self, draft: Draft) -> None:
        roster = draft.rosters[self.roster]
        draft.rosters[self.roster] = replace(roster, tasks=(*roster.tasks, self.task))

    def describe(self, yard: Yard) -> str:
        return f"teach roster {self.roster} the task {self.task!r}"

    def change(self, yard: Yard) -> Change:
        return Change("skill", self.roster, None, self.task)


@dataclass(frozen=True)
class SetUnits(Remedy):
    machine: str
    units: int

    def apply(self, draft: Draft) -> None:
        draft.machines[self.machine] = replace(draft.machines[self.machine], units=self.units)

    def describe(self, yard: Yard) -> str:
        before = yard.machine(self.machine).units
        return f"give machine {self.machine} {count(self.units, 'unit')} instead of {before}"

    def change(self, yard: Yard) -> Change:
        return Change("units", self.machine, yard.machine(self.machine).units, self.units)


@dataclass(frozen=True)
class RaiseMaxPeak(Remedy):
    before: int
    after: int

    def apply(self, draft: Draft) -> None:
        draft.max_peak = self.after

    def describe(self, yard: Yard) -> str:
        return f"allow a peak of {self.after} instead of {self.before}"

    def change(self, yard: Yard) -> Change:
        return Change("max_peak", yard.formation.name, self.before, self.after)


@dataclass(frozen=True)
class SetClosures(Edit):
    """For a site or a machine, or both if they share the name."""

    name: str
    closures: tuple[Closure, ...]

    def apply(self, draft: Draft) -> None:
        if self.name in draft.sites:
            draft.sites[self.name] = replace(draft.sites[self.name], closures=self.closures)
        if self.name in draft.machines:
            draft.machines[self.name] = replace(draft.machines[self.name], closures=self.closures)

    def describe(self, yard: Yard) -> str:
        return f"close {self.name} {listed(map(str, self.closures)) or 'never'}"


@dataclass(frozen=True)
class SetDuration(Edit):
    """For each task of this name, or for that of DEB, FOR or DEG. Its machine follows.

    A pull-back's time on the hump is its own, so it goes only by its name.
    """

    task: str
    minutes: int

    def apply(self, draft: Draft) -> None:
        for rank, task in enumerate(draft.tasks):
            role = None if task.direction == REP else task.machine
            if self.task in (task.name, role):
                draft.tasks[rank] = replace(task, duration=self.minutes)
                if role:
                    draft.machines[role] = replace(draft.machines[role], duration=self.minutes)

    def describe(self, yard: Yard) -> str:
        return f"let {self.task} last {count(self.minutes, 'minute')}"


@dataclass(frozen=True)
class DelayDeparture(Remedy):
    departure: TrainId
    minutes: int

    def apply(self, draft: Draft) -> None:
        draft.postpone(self.departure, self.minutes)

    def describe(self, yard: Yard) -> str:
        due = yard.times[self.departure]
        later = f"{count(self.minutes, 'minute')} later"
        then = clock(due + self.minutes, day_of(due))
        return f"let {timed(yard, self.departure)} leave {later}, at {then}"

    def change(self, yard: Yard) -> Change:
        due = yard.times[self.departure]
        before, after = to_datetime(due), to_datetime(due + self.minutes)
        return Change("delay", self.departure.label, stamp(before), stamp(after))


@dataclass(frozen=True)
class Rename(Edit):
    """Departures take new ids, all at once: one may take the id that another gives up."""

    ids: Mapping[TrainId, TrainId]

    def apply(self, draft: Draft) -> None:
        for old, new in self.ids.items():
            if new.number != old.number:
                draft.single_out(old)
        for rank, instruction in enumerate(draft.instructions):
            if isinstance(instruction.train, TrainId) and instruction.train in self.ids:
                draft.instructions[rank] = replace(instruction, train=self.ids[instruction.train])
        renamed = [replace(draft.trains.pop(old), id=new) for old, new in self.ids.items()]
        draft.trains |= {train.id: train for train in renamed}
        for key, wagon in draft.wagons.items():
            if wagon.departure and wagon.departure in self.ids:
                draft.wagons[key] = replace(wagon, departure=self.ids[wagon.departure])

    def describe(self, yard: Yard) -> str:
        return listed(f"give {timed(yard, t)} the number {self.ids[t].number}" for t in self.ids)


@dataclass(frozen=True)
class MissTrain(Remedy):
    """The wagon is one that has a departure."""

    wagon: Wagon

    def apply(self, draft: Draft) -> None:
        key = self.wagon.id, self.wagon.arrival
        if lengthens_its_arrival(self.wagon, draft.before):
            draft.wagons[key] = taking(self.wagon, None)
        else:
            del draft.wagons[key]

    def describe(self, yard: Yard) -> str:
        assert self.wagon.departure
        return f"let {named(yard, self.wagon)} miss {timed(yard, self.wagon.departure)}"

    def change(self, yard: Yard) -> Change:
        assert self.wagon.departure
        return Change("wagons", self.wagon.id, self.wagon.departure.label, None)


@dataclass(frozen=True)
class BookLater(Remedy):
    """In a standard week, a wagon takes a later ``run`` of its train: see ``taking``."""

    wagon: Wagon
    run: TrainId

    def apply(self, draft: Draft) -> None:
        draft.wagons[self.wagon.id, self.wagon.arrival] = taking(self.wagon, self.run)

    def describe(self, yard: Yard) -> str:
        old, new = (leaves(yard, wagon) for wagon in (self.wagon, taking(self.wagon, self.run)))
        later = days_or_weeks(new // DAY - old // DAY)
        run = f"{self.run.number} of {show(new)}, {later} later than it is booked"
        column = "Days after" if yard.lang == "en" else "Jours apres"
        typed = f"{self.change(yard).after} under {column!r}"
        # A row of the workbook stands for a wagon on each of its weekdays.
        if sum(wagon.id == self.wagon.id for wagon in yard.wagons) > 1:
            typed += ", in a row for that weekday alone"
        return f"book {named(yard, self.wagon)} on the {run} (type {typed})"

    def change(self, yard: Yard) -> Change:
        wagon, day = self.wagon, yard.comes(self.wagon) // DAY
        old, new = (leaves(yard, one) // DAY - day for one in (wagon, taking(wagon, self.run)))
        return Change("later_run", f"{wagon.id}/{wagon.arrival}", old, new)


def leaves(yard: Yard, wagon: Wagon) -> int:
    """When a wagon that has a departure leaves, counted from the week in which it comes."""
    assert wagon.departure
    return yard.times[wagon.departure] + wagon.weeks_later * WEEK


def lengthens_its_arrival(wagon: Wagon, yard: Yard) -> bool:
    """In metres or in minutes. If not, a wagon that takes no train may as well not be there."""
    if wagon.arrival is None:
        return False
    return bool(wagon.length) or any(task.minutes_per_wagon for task in yard.tasks)
