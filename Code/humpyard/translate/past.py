"""What has really happened by now: the plan's past, less whatever the events rule out."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from humpyard.clock import Span, show, show_span
from humpyard.intervals import profile
from humpyard.translate.past_tasks import Contradiction, PastShifts, PastTasks, TrainTask
from humpyard.yard.activity import Activity, Break, Shift
from humpyard.yard.parts import (
    ARR,
    DEP,
    PULL,
    Site,
    Track,
    TrainId,
    Wagon,
    centimetres,
)
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay, track_lengths
from humpyard.yard.yard import Yard

# The tasks that have started, as the tracks allow.
#
# A train that is held, or whose work is released, keeps its track for longer than was planned. A
# train that was to take that track then cannot have done so.


_STILL_THERE = 10**12


class _Held(NamedTuple):
    """``opener`` is the task that takes the track, unless the train's coming or its stock does."""

    start: int
    train: TrainId
    end: int
    opener: Activity | None = None


class PastTracks:
    def __init__(self, tasks: PastTasks) -> None:
        self.tasks = tasks
        self.plan = tasks.plan
        self.yard = tasks.yard
        self.now = tasks.now
        self.outside: set[TrainId] = set()
        """The arrivals that found no track."""
        self.named: dict[tuple[str, TrainId], Stay] = {}
        """The stays on named tracks, once nothing more is turned away."""
        # Where an instruction names a track, it matters which one each train stands on.
        pinned = {site for site, _ in self.yard.pinned_tracks}
        self._sites = [
            replace(site, named_tracks=tuple(map(Track, site.track_names)))
            if site.name in pinned and not site.named_tracks
            else site
            for site in self.yard.sites
        ]
        sites = {site.name for site in self._sites if site.named_tracks}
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
        for site in self._sites:
            # Of trains that come at one minute, those that nothing can undo go first.
            stays = sorted(by_site[site.name], key=lambda h: (h.start, bool(h.opener), h.train))
            if blocked := self._first_blocked(site, stays):
                self._turn_away(site, blocked)
                return True
        return False

    def _stays(self) -> Iterator[tuple[str, _Held]]:
        yard = self.yard
        started = self.tasks.started
        hump = self.tasks.hump
        for train in (train.id for train in yard.arrivals if train.id not in self.outside):
            humped = started.get((train, hump))
            if (time := yard.times[train]) < self.now or humped:
                yield yard.reception.name, _Held(time, train, _end_of(humped))
        for through in (train for train in yard.through_trains if train.minute < self.now):
            yield through.site or "", _Held(through.minute, through.id, through.last_minute)
        deliveries: dict[TrainId | None, list[Activity]] = defaultdict(list)
        stocked: dict[TrainId | None, int] = {}
        for wagon in self.tasks.settled_wagons():
            taken = self.tasks.assignment[wagon]
            if delivery := self.tasks.delivery(wagon):
                deliveries[taken].append(delivery)
            else:
                stocked[taken] = min(yard.comes(wagon), stocked.get(taken, self.now))
        pull = yard.machine_task(PULL)
        overdue = self.tasks.overdue_departures()
        for train in (train.id for train in yard.departures):
            pulled = started.get((train, pull))
            humps = deliveries[train]
            own = (started[train, task] for task in yard.tasks_of(DEP) if (train, task) in started)
            opener = min(humps or own, key=lambda first: (first.start, first.train), default=None)
            stock = stocked.get(train, self.now)
            if stock < self.now and (opener is None or stock <= opener.start):
                yield yard.formation.name, _Held(stock, train, _end_of(pulled))
            elif opener:
                yield yard.formation.name, _Held(opener.start, train, _end_of(pulled), opener)
            if pulled:
                leaves = _STILL_THERE if train in overdue else yard.times[train]
                yield yard.departure.name, _Held(pulled.start, train, leaves, pulled)

    def _first_blocked(self, site: Site, stays: list[_Held]) -> _Held | None:
        losses = self.yard.lost_tracks(site.name)
        present: list[_Held] = []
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
                continue
            standing = present if is_full else self._on_tracks_out(site, present, minute)
            if standing:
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
            wagons = [
                w for w, train_taken in self.tasks.assignment.items() if train_taken == held.train
            ]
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
            for activity in [
                activity for activity in self.tasks.started.values() if activity.train == held.train
            ]:
                self.tasks.release(activity, reason)
        else:
            self.tasks.contradictions.append(Contradiction(reason, held.train, site.name))


def _end_of(closer: Activity | None) -> int:
    return closer.end if closer else _STILL_THERE


# The tasks that have started, as the mixing track and the order of blocks allow.


class PastMixing:
    def __init__(self, tasks: PastTasks) -> None:
        self.tasks, self.yard = tasks, tasks.yard

    def refuse_reports_outside_windows(self) -> None:
        for activity in self.tasks.started.values():
            window = self.yard.pull_backs.get(activity.train)
            if window and self.tasks.is_reported(activity):
                opens, closes = window.minute, window.last_minute
                if activity.start < opens or activity.end > closes:
                    hours = f"is not within its window, {show_span(opens, closes)}"
                    advice = "a plan can record it only if the yard's window is widened"
                    self.tasks.release(activity, f"{hours}; {advice}")

    def unplace_those_out_of_order(self) -> None:
        """A row that reached its train behind a later block cannot leave on it."""
        tasks, yard = self.tasks, self.yard
        if not (yard.has_blocks and yard.reported):
            return
        delivered: dict[TrainId, list[tuple[Span, int, Wagon]]] = defaultdict(list)
        for wagon in tasks.settled_wagons():
            train = tasks.assignment[wagon]
            if train and wagon.destination in (order := yard.by_id[train].block_order):
                by = tasks.delivery(wagon)
                span = (by.start, by.end) if by else (yard.comes(wagon), yard.comes(wagon))
                delivered[train].append((span, order.index(wagon.destination), wagon))
        for rows in delivered.values():
            kept: list[tuple[Span, int]] = []
            for (start, end), block, wagon in sorted(rows, key=lambda row: row[:2]):
                if any(
                    (other > block and since < end) or (other < block and start < until)
                    for (since, until), other in kept
                ):
                    tasks.unplace(wagon)
                else:
                    kept.append(((start, end), block))

    def turn_one_away(self) -> bool:
        """Undo the first humping for whose rows the mixing track had no room, if there is one."""
        tasks, metres = self.tasks, self.yard.formation.mixing_length
        if metres is None or tasks.plan.milestone < 2:
            return False
        stays = [
            (hump, _end_of(tasks.delivery(wagon)), centimetres(wagon.length))
            for wagon in tasks.assignment
            if wagon.length and (hump := tasks.mixed_by(wagon))
        ]
        for minute, load in profile((hump.start, end, length) for hump, end, length in stays):
            if load > centimetres(metres):
                coming = [hump for hump, _, _ in stays if hump.start == minute]
                last = max(coming, key=lambda hump: (not tasks.is_reported(hump), hump.train))
                tasks.release(last, "the mixing track had no room for its wagons")
                return True
        return False

    def ways(self) -> dict[Wagon, TrainId | None]:
        if not self.yard.pull_back_windows:
            return {}
        tasks, ways = self.tasks, dict[Wagon, TrainId | None]()
        for wagon in tasks.assignment:
            if delivery := tasks.delivery(wagon):
                ways[wagon] = delivery.train
            elif tasks.mixed_by(wagon):
                ways[wagon] = None
        return ways


# What has really happened by now: the plan's past, less whatever the events contradict.


class Past(NamedTuple):
    """It is of no use if there are ``contradictions``, which are between the reports themselves."""

    now: int
    started: dict[TrainTask, Activity]
    """The tasks that have started. Any other that the plan has before now is released."""
    assignment: dict[Wagon, TrainId | None]
    """By booked wagon, the train on which the plan sends it, if that still holds."""
    settled: set[Wagon]
    """The wagons that are sorted for that train, or left behind, for good."""
    stays: dict[tuple[str, TrainId], Stay]
    """By site and train, the stays on named tracks that have begun."""
    overdue: set[TrainId]
    """The trains that were due by now, but have found no track or cannot have been ready."""
    absent: frozenset[Shift]
    breaks: dict[Shift, Break]
    """Those that have begun."""
    contradictions: list[Contradiction]
    ways: dict[Wagon, TrainId | None]
    """Where wagons may be mixed, each booked one that has been humped, with the arrival or the
    pull-back that has delivered it. With None, it is still on the mixing track."""
    abandoned: frozenset[TrainId]
    """The pull-backs that had begun and cannot be finished. Their tasks count as not started."""
    held: frozenset[Wagon] = frozenset()
    """Those of the ``settled`` wagons that are not sorted yet, but may not change trains."""

    def with_wagons_held(self) -> "Past":
        """For a re-plan in which every wagon keeps the train that the plan gives it."""
        held = frozenset(self.assignment.keys() - self.settled)
        return self._replace(settled=self.settled | held, held=held)


def find_past(
    plan: Plan,
    yard: Yard,
    now: int,
    absent: frozenset[Shift] = frozenset(),
    abandoned: frozenset[TrainId] = frozenset(),
) -> Past:
    """``yard`` is the plan's after some events, by which the ``absent`` shifts are not worked."""
    tasks = PastTasks(plan, yard, now, abandoned)
    shifts, tracks, mixing = PastShifts(tasks, absent), PastTracks(tasks), PastMixing(tasks)
    if absent or abandoned or not _only_later_arrivals_differ(plan.yard, yard, now):
        tasks.take_reports()
        mixing.refuse_reports_outside_windows()
        shifts.release_the_absent()
        tasks.release_the_interrupted()
        tasks.release_the_dependent()
        # What one rule releases may hold a track for longer, or be what another task waited for.
        while not tasks.contradictions and (
            tasks.release_from_machines()
            or shifts.release_from_agents()
            or mixing.turn_one_away()
            or tracks.turn_one_away()
        ):
            tasks.release_the_dependent()
        mixing.unplace_those_out_of_order()
        stays = tracks.named
        overdue = tracks.outside | tasks.overdue_departures()
    else:
        stays, overdue = tracks.as_planned(), set()
    assignment, settled = tasks.assignment, tasks.settled_wagons()
    breaks = shifts.breaks_taken()
    faults = tasks.contradictions
    return Past(
        now,
        tasks.started,
        assignment,
        settled,
        stays,
        overdue,
        absent,
        breaks,
        faults,
        mixing.ways(),
        abandoned,
    )


def _only_later_arrivals_differ(before: Yard, after: Yard, now: int) -> bool:
    """The commonest events, which contradict nothing."""
    if (before.disruptions, before.wagons) != (after.disruptions, after.wagons):
        return False
    return before.times.keys() == after.times.keys() and all(
        time == after.times[train]
        or (train.direction == ARR and min(time, after.times[train]) >= now)
        for train, time in before.times.items()
    )
