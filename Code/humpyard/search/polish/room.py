"""What each resource has free at each minute, as single jobs are moved."""

from collections import defaultdict

import numpy as np

from humpyard.problem.parts import Use
from humpyard.problem.schedule import Schedule
from humpyard.yard.clock import Span


class FreeUnits:
    """The units of one resource, or of one size of it, that are free at each minute of a span."""

    def __init__(self, span: Span, units: int) -> None:
        self._origin, self._free = span[0], np.full(span[1] - span[0], units, np.int32)

    def take(self, start: int, end: int, units: int = 1) -> None:
        self._free[self._minutes(start, end)] -= units

    def limit_to(self, units: int) -> None:
        np.minimum(self._free, units, out=self._free)

    def lacking(self, start: int, end: int, units: int = 1) -> Span | None:
        """The first and the last minute of a period at which so many are not free, if any."""
        if start >= end:
            return None
        minutes = (self._free[self._minutes(start, end)] < units).nonzero()[0]
        return (start + int(minutes[0]), start + int(minutes[-1])) if len(minutes) else None

    def _minutes(self, start: int, end: int) -> slice:
        return slice(max(0, start - self._origin), max(0, end - self._origin))


class Room:
    """Each use keeps its size of unit, and the peak's resource has no more units than ``cap``."""

    def __init__(self, schedule: Schedule, cap: int) -> None:
        problem = schedule.problem
        self.starts = dict(schedule.starts)
        self._turns: dict[int, list[tuple[FreeUnits, int]]] = defaultdict(list)
        """By job, the units that it holds alone, each with the minutes for which it does."""
        self._stays: dict[int, dict[FreeUnits, list[Use]]] = defaultdict(dict)
        """By job, the other uses that it may open or close."""
        span = problem.horizon[0], problem.horizon[1] + problem.overhang
        for resource in problem.resources:
            free = FreeUnits(span, resource.units)
            for loss in resource.losses:
                free.take(*loss)
            if resource is problem.peak_resource:
                free.limit_to(cap)
            by_size = {size: FreeUnits(span, units) for size, units in resource.sizes.items()}
            for size, losses in resource.size_losses.items():
                for loss in losses:
                    by_size[size].take(*loss)
            for use in resource.uses:
                self._add(use, free)
                if stand := schedule.stands.get((resource.name, use.train)) if by_size else None:
                    self._add(use, by_size[stand.size])

    def reach(self, job: int, earliest: int, latest: int) -> Span:
        """Narrow a job's window to where the uses that it opens or closes have units to grow in."""
        for free, uses in self._stays[job].items():
            begins = [use.lasts(self.starts)[0] for use in uses if job in use.openers]
            # Each use that begins later than a minute needs one more unit to cover it.
            for units, begin in enumerate(sorted(begins, reverse=True), 1):
                if lacking := free.lacking(earliest, begin, units):
                    earliest = lacking[1] + 1
            offsets = [use.offset for use in uses if job == use.closer]
            for offset in offsets:
                if lacking := free.lacking(
                    self.starts[job] + offset, latest + offset, len(offsets)
                ):
                    latest = lacking[0] - offset
        return earliest, latest

    def lift(self, job: int) -> None:
        """Give back the units that a job holds alone, until it is put down again."""
        for free, minutes in self._turns[job]:
            free.take(self.starts[job], self.starts[job] + minutes, -1)

    def next_chance(self, job: int, start: int, way: int) -> int:
        """``start`` if a lifted job has its units then; else the next minute to try, that way."""
        for free, minutes in self._turns[job]:
            if lacking := free.lacking(start, start + minutes):
                return lacking[1] + 1 if way > 0 else lacking[0] - minutes
        return start

    def put_down(self, job: int, start: int) -> None:
        for free, minutes in self._turns[job]:
            free.take(start, start + minutes)
        if start == self.starts[job]:
            return
        held = [(free, use) for free, uses in self._stays[job].items() for use in uses]
        old = [use.lasts(self.starts) for _, use in held]
        self.starts[job] = start
        for (free, use), span in zip(held, old, strict=True):
            if (new := use.lasts(self.starts)) != span:
                free.take(*span, -1)
                free.take(*new)

    def _add(self, use: Use, free: FreeUnits) -> None:
        free.take(*use.lasts(self.starts))
        if use.job is not None:
            self._turns[use.job].append((free, use.offset))
            return
        for job in {*use.openers, use.closer}:
            if job is not None:
                self._stays[job].setdefault(free, []).append(use)
