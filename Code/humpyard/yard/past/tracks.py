"""The tasks that have started, as the tracks allow.

A train that is held, or whose work is released, keeps its track for longer than was planned. A
train that was to take that track then cannot have done so.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from humpyard.yard.activity import Activity
from humpyard.yard.clock import show
from humpyard.yard.parts import ARR, DEP, PULL, Site, TrainId, centimetres
from humpyard.yard.past.tasks import Contradiction, PastTasks
from humpyard.yard.stays import Stay, track_lengths

_STILL_THERE = 10**12


class _Held(NamedTuple):
    """``opener`` is the task that takes the track, unless the train's coming or its stock does."""

    start: int
    train: TrainId
    end: int
    opener: Activity | None = None


class PastTracks:
    def __init__(self, tasks: PastTasks) -> None:
        self.tasks, self.plan, self.yard, self.now = tasks, tasks.plan, tasks.yard, tasks.now
        self.outside: set[TrainId] = set()
        """The arrivals that found no track."""
        self.named: dict[tuple[str, TrainId], Stay] = {}
        """The stays on named tracks, once nothing more is turned away."""
        sites = {site.name for site in self.yard.sites if site.named_tracks}
        stays = self.plan.stays if sites else ()
        self._planned = {(stay.site, stay.train): stay for stay in stays if stay.site in sites}

    def as_planned(self) -> dict[tuple[str, TrainId], Stay]:
        return {key: stay for key, stay in self._planned.items() if stay.start < self.now}

    def turn_one_away(self) -> bool:
        """Undo the first entry for which a site had no track, if there is one."""
        if self.plan.milestone < 2:
            return False
        self.named, by_site = {}, defaultdict(list)
        for name, held in self._stays():
            by_site[name].append(held)
        for site in self.yard.sites:
            # Of trains that come at one minute, those that nothing can undo go first.
            stays = sorted(by_site[site.name], key=lambda h: (h.start, bool(h.opener), h.train))
            if blocked := self._first_blocked(site, stays):
                self._turn_away(site, blocked)
                return True
        return False

    def _stays(self) -> Iterator[tuple[str, _Held]]:
        yard, done, hump = self.yard, self.tasks.done, self.tasks.hump
        for train in (train.id for train in yard.arrivals if train.id not in self.outside):
            humped = done.get((train, hump))
            if (time := yard.times[train]) < self.now or humped:
                yield yard.reception.name, _Held(time, train, _end_of(humped))
        for through in (train for train in yard.through_trains if train.minute < self.now):
            yield through.site or "", _Held(through.minute, through.id, through.last_minute)
        feeders: dict[TrainId | None, set[TrainId | None]] = defaultdict(set)
        for wagon in self.tasks.settled_wagons():
            feeders[self.tasks.rides[wagon]].add(wagon.arrival)
        pull, overdue = yard.machine_task(PULL), self.tasks.overdue_departures()
        for train in (train.id for train in yard.departures):
            pulled = done.get((train, pull))
            humps = [done[feeder, hump] for feeder in feeders[train] if feeder]
            own = (done[train, task] for task in yard.tasks_of(DEP) if (train, task) in done)
            opener = min(humps or own, key=lambda first: (first.start, first.train), default=None)
            if None in feeders[train] and yard.opening < self.now:
                yield yard.formation.name, _Held(yard.opening, train, _end_of(pulled))
            elif opener:
                yield yard.formation.name, _Held(opener.start, train, _end_of(pulled), opener)
            if pulled:
                leaves = _STILL_THERE if train in overdue else yard.times[train]
                yield yard.departure.name, _Held(pulled.start, train, leaves, pulled)

    def _first_blocked(self, site: Site, stays: list[_Held]) -> _Held | None:
        losses, present = self.yard.lost_tracks(site.name), list[_Held]()
        entries = [(held.start, held) for held in stays]
        starts = [(start, None) for start, _, _ in losses if start < self.now]
        for minute, held in sorted([*starts, *entries], key=lambda point: point[0]):
            present = [other for other in present if other.end > minute]
            lost = sum(tracks for start, end, tracks in losses if start <= minute < end)
            is_full = len(present) + bool(held) > max(0, site.tracks - lost)
            if held and (is_full or not self._take_track(site, held, present)):
                return held
            if held:
                present.append(held)
            elif standing := present if is_full else self._on_tracks_out(site, present, minute):
                trains = ", ".join(other.train.label for other in standing)
                message = f"trains stood on those tracks: {site.name} held {trains}"
                where = Contradiction(f"{message} at {show(minute)}", site=site.name)
                self.tasks.contradictions.append(where)
                break
        return None

    def _take_track(self, site: Site, held: _Held, present: list[_Held]) -> bool:
        """A train takes its planned track, or any other if its coming was not as planned."""
        if not site.named_tracks:
            return True
        taken = {self.named[site.name, other.train].track_name for other in present}
        taken |= self._out_at(site, held.start)
        wagons = self.yard.carried[held.train]
        if held.train.direction == DEP:
            wagons = [w for w, ride in self.tasks.rides.items() if ride == held.train]
        need = sum(centimetres(wagon.length) for wagon in wagons)
        need += centimetres(self.yard.by_id[held.train].length)
        free = {
            track.name: (length, rank)
            for rank, (track, length) in enumerate(
                zip(site.named_tracks, track_lengths(site), strict=True), 1
            )
            if track.name not in taken and length >= need
        }
        planned = self._planned.get((site.name, held.train))
        is_planned = held.opener and not self.tasks.is_reported(held.opener)
        if planned and planned.track_name in free:
            name = planned.track_name
        elif free and not (planned and is_planned and planned.start == held.start):
            name = min(free, key=free.__getitem__)
        else:
            return False
        stay = Stay(site.name, held.start, held.train, held.end, free[name][1], name)
        self.named[site.name, held.train] = stay
        return True

    def _out_at(self, site: Site, minute: int) -> set[str]:
        outages = self.yard.disruptions.track_outages
        return {
            track for name, (start, end), track in outages
            if name == site.name and start <= minute < end
        }  # fmt: skip

    def _on_tracks_out(self, site: Site, present: list[_Held], minute: int) -> list[_Held]:
        out = self._out_at(site, minute)
        return [h for h in present if out and self.named[site.name, h.train].track_name in out]

    def _turn_away(self, site: Site, held: _Held) -> None:
        reason = f"no track of {site.name} was free for {held.train} at {show(held.start)}"
        if held.opener:
            self.tasks.release(held.opener, reason)
        elif held.train.direction == ARR:
            self.outside.add(held.train)
            for done in [done for done in self.tasks.done.values() if done.train == held.train]:
                self.tasks.release(done, reason)
        else:
            self.tasks.contradictions.append(Contradiction(reason, held.train, site.name))


def _end_of(closer: Activity | None) -> int:
    return closer.end if closer else _STILL_THERE
