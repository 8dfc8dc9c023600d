"""Faults in the rosters' breaks, and in the walks between sites."""

from collections.abc import Iterator, Sequence

from humpyard.yard.clock import DAY, daily_span
from humpyard.yard.consistency.faults import (
    PartFault,
    PartFaults,
    is_whole,
    one_warning,
    repeats,
    unknown,
)
from humpyard.yard.consistency.resources import has_cycles, site_names
from humpyard.yard.parts import Roster, Site, Walk

_MINUTES = f"expected a whole number of minutes from 0 to {DAY:,}"
_WINDOW = f"expected two whole numbers of minutes from 0 to {DAY:,}, the lesser first"


def breaks_fit_their_cycles(rosters: Sequence[Roster]) -> PartFaults:
    for row, roster in enumerate(rosters):
        minutes, window = roster.break_minutes, roster.break_window
        if not (has_minutes := is_whole(minutes, 0, DAY)):
            yield PartFault("rosters", row, "break_minutes", _MINUTES)
        if window is not None and not _is_window(window):
            yield PartFault("rosters", row, "break_window", _WINDOW)
        elif has_minutes and minutes and has_cycles(roster):
            opens, closes = window or (0, DAY)
            for cycle in roster.cycles:
                start, end = daily_span(cycle.start, cycle.end)
                if min(closes, end - start) - opens < minutes:
                    part = f"minutes {opens} to {closes} of " * bool(window)
                    message = f"a break of {minutes} min does not fit in {part}the cycle {cycle}"
                    field = "break_window" if window else "break_minutes"
                    yield PartFault("rosters", row, field, message)
                    break


def walks_join_sites(walks: Sequence[Walk], sites: Sequence[Site]) -> PartFaults:
    known = site_names(sites)
    pairs: list[frozenset[str] | None] = []
    for row, walk in enumerate(walks):
        ends = {"origin": walk.origin, "destination": walk.destination}
        strange = [field for field, site in ends.items() if site not in known]
        for field in strange:
            yield PartFault("walks", row, field, unknown("site", ends[field], known), "sites")
        if not is_whole(walk.minutes, 0, DAY):
            yield PartFault("walks", row, "minutes", _MINUTES)
        elif not strange and walk.origin == walk.destination:
            yield PartFault("walks", row, "destination", "expected two different sites")
        pairs.append(None if strange else frozenset(ends.values()))
    for row in repeats(pairs):
        message = "these two sites are listed twice; a walk takes as long either way"
        yield PartFault("walks", row, "destination", message)


def crew_warnings(rosters: Sequence[Roster]) -> Iterator[str]:
    yield from one_warning(
        [roster.name for roster in rosters if roster.break_window and not roster.break_minutes],
        "roster {} has a window for its break, but no break",
        "rosters have a window for their break, but no break",
    )


def _is_window(window: object) -> bool:
    if not isinstance(window, tuple) or len(window) != 2:
        return False
    return all(is_whole(minute, 0, DAY) for minute in window) and bool(window[0] < window[1])
