"""Agents of one roster, day and cycle are interchangeable: models count them, then name them."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from humpyard.yard.activity import Shift
from humpyard.yard.clock import DAY, Span, day_of
from humpyard.yard.stays import colour
from humpyard.yard.yard import Yard


class Pool(NamedTuple):
    """``agents`` is the roster's limit for that day, shared with its other cycles."""

    start: int
    end: int
    roster: str
    day: date
    sites: frozenset[str]
    agents: int

    @property
    def roster_day(self) -> tuple[str, date]:
        return self.roster, self.day


def find_pools(yard: Yard, horizon: Span) -> list[Pool]:
    """Every pool that overlaps the horizon, in order of start."""
    pools = {
        Pool(*cycle.span(day), roster.name, day, frozenset(roster.sites), agents)
        for day in map(day_of, range(horizon[0] - DAY, horizon[1] + DAY, DAY))
        for roster in yard.rosters
        if (agents := yard.agents_on(roster, day))
        for cycle in roster.cycles
    }
    overlapping = [pool for pool in pools if pool.end > horizon[0] and pool.start < horizon[1]]
    return sorted(overlapping, key=lambda pool: pool[:4])


def name_shifts(
    pools: Sequence[Pool], pool_of: Sequence[int], spans: Sequence[Span]
) -> list[Shift]:
    """For each job, its shift: a pool gets as many as it has jobs running at once."""
    members: dict[int, list[int]] = {}
    for job in sorted(range(len(spans)), key=spans.__getitem__):
        members.setdefault(pool_of[job], []).append(job)
    started: Counter[tuple[date, str]] = Counter()
    shifts: dict[int, Shift] = {}
    for index, jobs in sorted(members.items()):
        day, roster = pools[index].day, pools[index].roster
        lanes = colour([spans[job] for job in jobs])
        for job, lane in zip(jobs, lanes, strict=True):
            shifts[job] = Shift(day, roster, started[day, roster] + lane + 1)
        started[day, roster] += max(lanes) + 1
    return [shifts[job] for job in range(len(spans))]
