"""Put stays on tracks of different lengths, for a plan that does not name its tracks.

Whether that can be done is a hard question in general, so this search may give up.
"""

from collections.abc import Sequence

from humpyard.yard.clock import Span

_MOST_DEAD_ENDS = 50_000
"""It then stops, after a few seconds. Plans that humpyard writes name their tracks."""


def first_crowd(
    spans: Sequence[Span], needs: Sequence[float], lengths: Sequence[float]
) -> list[int]:
    """The first spans that meet, and outnumber the tracks that could take any of them.

    Spans are sorted by start. The last one listed is that which comes last.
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


def fit_on_tracks(
    spans: Sequence[Span], needs: Sequence[float], lengths: Sequence[float]
) -> list[int] | None:
    """For each span, sorted by start, a track as long as it needs. None if no way is found."""
    if first_crowd(spans, needs, lengths):
        return None
    by_length = sorted(range(len(lengths)), key=lengths.__getitem__)
    free_from = [min(spans, default=(0, 0))[0]] * len(lengths)
    dead_ends: set[tuple[int, tuple[tuple[float, int], ...]]] = set()
    chosen: list[tuple[int, int, list[int]]] = []
    """For each span so far: its track, when that was free before, and the tracks left to try."""

    def state() -> tuple[int, tuple[tuple[float, int], ...]]:
        start = spans[len(chosen)][0]
        busy = [pair for pair in zip(lengths, free_from, strict=True) if pair[1] > start]
        return len(chosen), tuple(sorted(busy))

    def options() -> list[int]:
        """One free track of each sufficient length, since those of one length are alike."""
        start, need = spans[len(chosen)][0], needs[len(chosen)]
        free = [
            track for track in by_length if free_from[track] <= start and lengths[track] >= need
        ]
        if state() in dead_ends:
            return []
        return sorted({lengths[t]: t for t in free[::-1]}.values(), key=lengths.__getitem__)

    while len(chosen) < len(spans):
        untried = options()
        while not untried:
            dead_ends.add(state())
            if not chosen or len(dead_ends) > _MOST_DEAD_ENDS:
                return None
            track, free_from[track], untried = chosen.pop()
        track = untried[0]
        chosen.append((track, free_from[track], untried[1:]))
        free_from[track] = spans[len(chosen) - 1][1]
    return [track for track, _, _ in chosen]
