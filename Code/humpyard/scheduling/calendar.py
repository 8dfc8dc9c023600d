"""The minutes at which a task may start, given its grid, its closures and the shifts."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from copy import copy
from math import gcd, lcm

import numpy as np

from humpyard.clock import DAY, Span

NEVER = 10**12


class Calendar:
    """Allowed starts, kept as runs of consecutive multiples of ``unit``."""

    def __init__(
        self,
        horizon: Span,
        duration: int,
        step: int,
        closed: Iterable[Span],
        staffed: Iterable[Span] | None = None,
    ) -> None:
        self.step, self.closed = step, sorted(closed)
        # The grid restarts at midnight, so a step that does not divide a day has a finer unit.
        self.unit = gcd(step, DAY)
        first = -(-horizon[0] // self.unit)
        minutes = np.arange(first * self.unit, horizon[1] - duration + 1, self.unit)

        def between(low: int, high: int) -> slice:
            return slice(
                max(0, -(-low // self.unit) - first), max(0, high // self.unit + 1 - first)
            )

        allowed = np.full(len(minutes), staffed is None)
        for start, end in staffed or ():
            allowed[between(start, end - duration)] = True
        for start, end in self.closed:
            allowed[between(start - duration + 1, end - 1)] = False
        if step != self.unit:
            allowed &= minutes % DAY % step == 0
        edges = np.flatnonzero(np.diff(allowed, prepend=False, append=False)) + first
        self._firsts: list[int] = edges[::2].tolist()
        self._lasts: list[int] = (edges[1::2] - 1).tolist()

    def on_multiples(self, minutes: int) -> "Calendar":
        """Only those of its starts that are multiples of so many minutes, which divide a day."""
        coarser = copy(self)
        coarser.unit = lcm(self.unit, minutes)
        factor = coarser.unit // self.unit
        runs = [
            (-(-a // factor), b // factor) for a, b in zip(self._firsts, self._lasts, strict=True)
        ]
        coarser._firsts = [first for first, last in runs if first <= last]
        coarser._lasts = [last for first, last in runs if first <= last]
        return coarser

    def at_or_after(self, minute: int) -> int:
        """The first allowed start from ``minute`` on, or ``NEVER``."""
        slot = -(-minute // self.unit)
        run = bisect_left(self._lasts, slot)
        if run == len(self._lasts):
            return NEVER
        # This test is quicker than max(), and every window is worked out here.
        first = self._firsts[run]
        return (slot if slot > first else first) * self.unit

    def at_or_before(self, minute: int) -> int:
        """The last allowed start up to ``minute``, or ``-NEVER``."""
        slot = minute // self.unit
        run = bisect_right(self._firsts, slot) - 1
        if run < 0:
            return -NEVER
        last = self._lasts[run]
        return (slot if slot < last else last) * self.unit

    def runs(self, earliest: int, latest: int) -> list[tuple[int, int]]:
        """The allowed starts between two minutes, as inclusive ranges counted in ``unit``."""
        low, high = -(-earliest // self.unit), latest // self.unit
        if low > high:
            return []
        within = slice(bisect_left(self._lasts, low), bisect_right(self._firsts, high))
        firsts, lasts = self._firsts[within], self._lasts[within]
        if firsts:
            firsts[0], lasts[-1] = max(low, firsts[0]), min(high, lasts[-1])
        return list(zip(firsts, lasts, strict=True))

    def starts(self, earliest: int, latest: int) -> list[int]:
        """Every allowed start between two minutes, both included."""
        runs = self.runs(earliest, latest)
        return [slot * self.unit for first, last in runs for slot in range(first, last + 1)]
