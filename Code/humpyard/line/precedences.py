"""Earliest times under precedences that are added one decision at a time."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Lag(NamedTuple):
    """Event ``after`` comes at least ``length`` later than event ``before``."""

    before: int
    after: int
    length: int


class Precedences:
    """``times`` are the earliest that meet every lag; ``causes`` say which event sets each."""

    def __init__(self, releases: Sequence[int], pinned: Iterable[int] = ()) -> None:
        self.times = list(releases)
        self.causes: list[int | None] = [None] * len(releases)
        self._pinned = set(pinned)
        self._lags: list[list[Lag]] = [[] for _ in releases]

    def add(self, lags: Iterable[Lag]) -> list[int] | None:
        """Add all the lags and return the events that moved, or add none and return None."""
        added = []
        former: dict[int, tuple[int, int | None]] = {}
        for lag in lags:
            added.append(lag)
            self._lags[lag.before].append(lag)
            if not self._push(lag, former):
                for undone in added:
                    self._lags[undone.before].pop()
                for event, state in former.items():
                    self.times[event], self.causes[event] = state
                return None
        return list(former)

    def _push(self, new: Lag, former: dict[int, tuple[int, int | None]]) -> bool:
        """Pass a lag's delay on, noting in ``former`` how to undo it. False if it cannot hold."""
        times, waiting = self.times, deque([new])
        while waiting:
            before, after, length = waiting.popleft()
            if times[before] + length > times[after]:
                # A delay that comes back to its own cause is a deadlock.
                if after == new.before or after in self._pinned:
                    return False
                former.setdefault(after, (times[after], self.causes[after]))
                times[after] = times[before] + length
                self.causes[after] = before
                waiting.extend(self._lags[after])
        return True


def upstream_first(lags: Sequence[Lag], events: int) -> list[Lag]:
    """The lags in an order in which adding one moves nothing else, as far as cycles allow."""
    leaving: list[list[Lag]] = [[] for _ in range(events)]
    for lag in lags:
        leaving[lag.before].append(lag)
    # A depth-first search finishes an event after all those that it leads to.
    seen: set[int] = set()
    finished = []
    for root in range(events):
        if root in seen:
            continue
        seen.add(root)
        path = [(root, iter(leaving[root]))]
        while path:
            event, unexplored = path[-1]
            after = next((lag.after for lag in unexplored if lag.after not in seen), None)
            if after is None:
                finished.append(event)
                path.pop()
            else:
                seen.add(after)
                path.append((after, iter(leaving[after])))
    return [lag for event in reversed(finished) for lag in leaving[event]]
