"""Which train stands where and when, and how full each site is."""

from bisect import bisect_left
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import count, pairwise
from math import inf
from typing import NamedTuple

from humpyard.clock import STANDARD_WEEK, Span
from humpyard.intervals import colour, folded, into, most_at_once, pieces, weekly_lanes
from humpyard.yard.activity import Activity, Berth, Mixed
from humpyard.yard.mixing import find_deliveries, find_mixing_stays
from humpyard.yard.parts import DEP, HUMP, PULL, Site, TrainId, centimetres
from humpyard.yard.yard import Yard


class Stay(NamedTuple):
    """A train's time on a site.

    ``track`` counts from 1, in the order of the site's named tracks if it has them. It is 0 for a
    train that has no track among those.
    """

    site: str
    start: int
    train: TrainId
    end: int
    track: int = 0
    track_name: str = ""


def find_stays(
    yard: Yard,
    activities: Iterable[Activity],
    berths: Sequence[Berth] = (),
    mixed: Sequence[Mixed] = (),
) -> tuple[Stay, ...]:
    """Every stay, on the track that ``berths`` gives it, or else on one that is free and fits."""
    stays = unplaced_stays(yard, activities, mixed)
    placed: list[Stay] = []
    for site in yard.sites:
        here = [stay for stay in stays if stay.site == site.name]
        spans = [(stay.start, stay.end) for stay in here]
        names = [track.name for track in site.named_tracks]
        if not names:
            given = tracks_given(berths, site)
            wishes = [made_up_number(site, given.get(stay.train, "")) for stay in here]
            tracks = _numbered_tracks(site, here, wishes) if given else colour(spans)
            names = [made_up_name(site, rank + 1) for rank in range(max(tracks, default=-1) + 1)]
        elif given := tracks_given(berths, site):
            ranks = {name: rank for rank, name in enumerate(names)}
            tracks = [ranks.get(given.get(stay.train, ""), -1) for stay in here]
        else:
            needs = [yard.lengths[stay.train] for stay in here]
            tracks = fit_on_tracks(spans, needs, track_lengths(site)) or [-1] * len(here)
        placed += [
            stay._replace(track=track + 1, track_name=names[track] if track >= 0 else "")
            for stay, track in zip(here, tracks, strict=True)
        ]
    return tuple(placed)


def made_up_name(site: Site, number: int) -> str:
    """That of a track, counted from 1, on a site that does not name its tracks."""
    return f"{site.name}_{number}"


def made_up_number(site: Site, name: str) -> int | None:
    """The number in such a name, if the site has that track."""
    prefix, _, digits = name.rpartition("_")
    if prefix == site.name and digits.isdecimal() and 1 <= int(digits) <= site.tracks:
        return int(digits)
    return None


def _numbered_tracks(site: Site, stays: Sequence[Stay], wishes: Sequence[int | None]) -> list[int]:
    """Tracks that are all alike, counted from 0. A train has the one that it wishes if it is free.

    Any other takes the first free track that no later train wishes for meanwhile.
    """
    free_from: dict[int, int] = {}
    tracks = []
    for rank, (stay, wish) in enumerate(zip(stays, wishes, strict=True)):
        busy = {number for number, minute in free_from.items() if minute > stay.start}
        if wish is None or wish in busy:
            meanwhile = bisect_left(stays, stay.end, rank, key=lambda later: later.start)
            wish = _first_not_in(busy.union(wishes[rank:meanwhile]))
            if wish > site.tracks:
                wish = _first_not_in(busy)
        free_from[wish] = stay.end
        tracks.append(wish - 1)
    return tracks


def _first_not_in(numbers: Container[int | None]) -> int:
    return next(number for number in count(1) if number not in numbers)


def unplaced_stays(
    yard: Yard, activities: Iterable[Activity], mixed: Sequence[Mixed]
) -> list[Stay]:
    """Every stay, by site and start, with no track yet."""
    return sorted(stay for stay in _stays(yard, activities, mixed) if stay.start < stay.end)


def tracks_given(berths: Iterable[Berth], site: Site) -> dict[TrainId, str]:
    return {berth.train: berth.track for berth in berths if berth.site == site.name}


def track_lengths(site: Site) -> list[float]:
    """The centimetres of each named track."""
    return [inf if t.length is None else centimetres(t.length) for t in site.named_tracks]


def _stays(yard: Yard, activities: Iterable[Activity], mixed: Sequence[Mixed]) -> Iterator[Stay]:
    first_task = yard.tasks_of(DEP)[0]
    humped = {}
    begun = {}
    pulled = {}
    for activity in activities:
        if activity.task.machine == HUMP:
            humped[activity.train] = activity
        elif activity.task.machine == PULL:
            pulled[activity.train] = activity
        # Names are compared first because that is quicker.
        elif activity.task.name == first_task.name and activity.task == first_task:
            begun[activity.train] = activity
    for train, hump in humped.items():
        if train in yard.times:
            yield Stay(yard.reception.name, yard.times[train], train, hump.end)
    deliveries = find_deliveries(yard, humped, find_mixing_stays(yard, humped, mixed))
    for train, pull in pulled.items():
        if train in deliveries:
            # The track is taken when the first of the train's wagons roll onto it.
            starts = [delivery.start for delivery in deliveries[train]]
            if not any(delivery.by for delivery in deliveries[train]):
                starts.append(begun.get(train, pull).start)
            start = min(starts)
            yield Stay(yard.formation.name, start, train, pull.end)
            yield Stay(yard.departure.name, pull.start, train, yard.times[train])
    for through in yard.through_trains:
        yield Stay(through.site or "", through.minute, through.id, through.last_minute)


# The stays of a standard week.
#
# A plan gives the track on which each stay begins. Tracks that are alike may swap their names at
# Sunday midnight, since a train that stands for over a week cannot have the same one every week.


def find_weekly_stays(
    yard: Yard, activities: Iterable[Activity], berths: Sequence[Berth], mixed: Sequence[Mixed]
) -> dict[Stay, list[Stay]]:
    """Every stay, with its pieces within the week. The first piece is where it begins."""
    stays = unplaced_stays(yard, activities, mixed)
    found = {}
    for site in yard.sites:
        here = [stay for stay in stays if stay.site == site.name]
        cut = [
            [
                stay._replace(start=start, end=end, track=track)
                for start, end in pieces((stay.start, stay.end), STANDARD_WEEK)
            ]
            for stay, track in zip(here, _first_tracks(site, here, berths), strict=True)
        ]
        _carry_over(cut, track_kinds(yard, site))
        if not site.named_tracks:
            _make_room(site, cut)
        for stay, its_pieces in zip(here, cut, strict=True):
            named = [_with_name(site, piece, piece.track) for piece in its_pieces]
            found[_with_name(site, stay, named[0].track)] = named
    return found


def track_kinds(yard: Yard, site: Site) -> list[object]:
    """By track, a value that is the same for those that can stand in for one another."""
    lengths = track_lengths(site) or [inf] * site.tracks
    if not (pinned := {name for where, name in yard.pinned_tracks if where == site.name}):
        return [*lengths]
    pairs = zip(site.track_names, lengths, strict=True)
    return [name if name in pinned else length for name, length in pairs]


def swapped_tracks(stays: Iterable[Stay], cut: Iterable[Stay]) -> dict[tuple[str, str], list[str]]:
    """By site and name, what a track that swaps is called this week, next week, and so on round.

    ``cut`` has the pieces of the stays, which are those of a valid plan.
    """
    by_train: dict[tuple[str, TrainId], list[Stay]] = {}
    for piece in sorted(cut, key=lambda piece: -piece.end):
        by_train.setdefault((piece.site, piece.train), []).append(piece)
    following = {}
    for stay in stays:
        first = into(stay.start, STANDARD_WEEK), stay.track
        later = [p for p in by_train[stay.site, stay.train] if (p.start, p.track) != first]
        for before, after in pairwise([stay, *later]):
            if before.track != after.track:
                following[stay.site, before.track_name] = after.track_name
    preceding = {(site, after): before for (site, before), after in following.items()}
    turns = {}
    for site, name in {*following, *preceding}:
        names = [name]
        while following.get((site, names[-1]), name) != name:
            names.append(following[site, names[-1]])
        # A track that is empty at midnight takes the name that is left over.
        earlier = [name]
        while preceding.get((site, earlier[0]), name) not in names:
            earlier.insert(0, preceding[site, earlier[0]])
        turns[site, name] = names + earlier[:-1]
    return turns


def _first_tracks(site: Site, stays: Sequence[Stay], berths: Iterable[Berth]) -> list[int]:
    """Counted from 1, and 0 for none. Tracks are sought only where they are not named."""
    given = tracks_given(berths, site)
    if site.named_tracks:
        numbers = {name: number for number, name in enumerate(site.track_names, 1)}
        return [numbers.get(given.get(stay.train, ""), 0) for stay in stays]
    if given:
        return [made_up_number(site, given.get(stay.train, "")) or 0 for stay in stays]
    spans = [(stay.start, stay.end) for stay in stays]
    peak = most_at_once(folded(spans, STANDARD_WEEK))
    return [lane + 1 for lane in weekly_lanes(spans, STANDARD_WEEK, peak)]


def _carry_over(cut: list[list[Stay]], kinds: Sequence[object]) -> None:
    """Give each piece that goes on from last week its own track if it is free, or one like it.

    The longest goes first: any track that would do for it would do for the others too.
    """
    needed_from = dict.fromkeys(range(1, len(kinds) + 1), STANDARD_WEEK[1])
    for first, *_ in cut:
        if first.track in needed_from:
            needed_from[first.track] = min(needed_from[first.track], first.start)
    carried = [(its, rank) for its in cut for rank in range(1, len(its))]
    wished = {its[rank].track for its, rank in carried}
    used = {first.track for first, *_ in cut}
    for its, rank in sorted(carried, key=lambda pair: -pair[0][pair[1]].end):
        piece = its[rank]
        if not 1 <= piece.track <= len(kinds):
            continue
        free = [
            track
            for track, minute in needed_from.items()
            if minute >= piece.end and kinds[track - 1] == kinds[piece.track - 1]
        ]
        free.sort(key=lambda track: (track != piece.track, track not in used, track in wished))
        its[rank] = piece._replace(track=free[0] if free else 0)
        needed_from.pop(its[rank].track, None)


def _make_room(site: Site, cut: list[list[Stay]]) -> None:
    """On tracks with no names, a piece whose track is taken gets another."""
    places = [(its, rank) for its in cut for rank in range(len(its))]
    places.sort(key=lambda place: (place[0][place[1]].start, not place[0][place[1]].track))
    in_order = [its[rank] for its, rank in places]
    tracks = _numbered_tracks(site, in_order, [piece.track or None for piece in in_order])
    for (its, rank), track in zip(places, tracks, strict=True):
        its[rank] = its[rank]._replace(track=track + 1)


def _with_name(site: Site, stay: Stay, track: int) -> Stay:
    if not site.named_tracks:
        return stay._replace(track=track, track_name=made_up_name(site, track))
    return stay._replace(track=track, track_name=site.track_names[track - 1] if track else "")


# Put stays on tracks of different lengths, for a plan that does not name its tracks.
#
# Whether that can be done is a hard question in general, so this search may give up.


_MOST_DEAD_ENDS = 50_000
"""The search gives up after so many, in a few seconds. Our own plans name their tracks."""


def first_crowd(
    spans: Sequence[Span], needs: Sequence[float], lengths: Sequence[float]
) -> list[int]:
    """The first spans that meet, and outnumber the tracks that could take any of them.

    ``spans`` must be sorted by start, and the indices that are returned are in that order too.
    """
    longest_first = sorted(lengths, reverse=True)
    present: list[int] = []
    for index, (start, _) in enumerate(spans):
        present = [*(earlier for earlier in present if spans[earlier][1] > start), index]
        present.sort(key=lambda rank: -needs[rank])
        for place, rank in enumerate(present):
            if place == len(lengths) or needs[rank] > longest_first[place]:
                return sorted(present[: place + 1])
    return []


class _TrackChoice(NamedTuple):
    """The track of one span, and what is needed to go back on that choice."""

    track: int
    was_free_from: int
    untried: list[int]


def fit_on_tracks(
    spans: Sequence[Span], needs: Sequence[float], lengths: Sequence[float]
) -> list[int] | None:
    """For each span, sorted by start, a track as long as it needs. None if no way is found."""
    if first_crowd(spans, needs, lengths):
        return None
    by_length = sorted(range(len(lengths)), key=lengths.__getitem__)
    free_from = [min(spans, default=(0, 0))[0]] * len(lengths)
    dead_ends: set[tuple[int, tuple[tuple[float, int], ...]]] = set()
    chosen: list[_TrackChoice] = []

    def state() -> tuple[int, tuple[tuple[float, int], ...]]:
        """All that the rest of the search depends on: the next span, and the busy tracks."""
        start = spans[len(chosen)][0]
        tracks = zip(lengths, free_from, strict=True)
        busy = [(length, until) for length, until in tracks if until > start]
        return len(chosen), tuple(sorted(busy))

    def options() -> list[int]:
        """One free track of each sufficient length, since those of one length are alike."""
        if state() in dead_ends:
            return []
        start, need = spans[len(chosen)][0], needs[len(chosen)]
        first_of_length: dict[float, int] = {}
        for track in by_length:
            if free_from[track] <= start and lengths[track] >= need:
                first_of_length.setdefault(lengths[track], track)
        return list(first_of_length.values())

    while len(chosen) < len(spans):
        untried = options()
        while not untried:
            dead_ends.add(state())
            if not chosen or len(dead_ends) > _MOST_DEAD_ENDS:
                return None
            undone = chosen.pop()
            free_from[undone.track] = undone.was_free_from
            untried = undone.untried
        track = untried[0]
        _, end = spans[len(chosen)]
        chosen.append(_TrackChoice(track, free_from[track], untried[1:]))
        free_from[track] = end
    return [choice.track for choice in chosen]


# Number the units of a machine that its tasks hold.


def number_units(turns: Sequence[Span], outages: Sequence[tuple[int, Span]]) -> list[int]:
    """A unit for each turn, counted from 1. Turns are sorted, and avoid the units that are out.

    That may fail only where a turn meets the outages of two different units.
    """
    spans = [*turns, *(span for _, span in outages)]
    in_order = sorted(range(len(spans)), key=lambda rank: spans[rank][0])
    lanes = colour([spans[rank] for rank in in_order])
    unit_of = {rank: lane + 1 for rank, lane in zip(in_order, lanes, strict=True)}
    for outage, (wanted, _) in enumerate(outages, len(turns)):
        given = unit_of[outage]
        # Two units can swap all their work for as long as one of them is busy.
        blocks: list[list[int]] = []
        busy_until = None
        for rank in in_order:
            if unit_of[rank] not in (given, wanted):
                continue
            start, end = spans[rank]
            if busy_until is None or start >= busy_until:
                blocks.append([])
            blocks[-1].append(rank)
            busy_until = max(end, busy_until or end)
        for rank in next(block for block in blocks if outage in block):
            unit_of[rank] = wanted if unit_of[rank] == given else given
    return [unit_of[rank] for rank in range(len(turns))]
