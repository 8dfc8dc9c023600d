"""Put stays on tracks of different lengths, for a plan that does not name its tracks.

Whether that can be done is a hard question in general, so this search may give up.
"""

from collections.abc import Sequence

from humpyard.yard.clock import Span

_MOST_DEAD_ENDS = 50_000
"""It then stops, after a few seconds. Plans that humpyard writes name their tracks."""


def fit_on_tracks(
    spans: Sequence[Span], needs: Sequence[float], lengths: Sequence[float]
) -> list[int] | None:
    """For each span, sorted by start, a track as long as it needs. None if no way is found."""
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
        return (
            []
            if state() in dead_ends
            else sorted({lengths[t]: t for t in free[::-1]}.values(), key=lengths.__getitem__)
        )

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
