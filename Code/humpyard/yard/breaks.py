"""Where an agent's break can fall, among the tasks of a shift."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from humpyard.yard.activity import Activity
from humpyard.yard.clock import Span
from humpyard.yard.parts import Roster


def break_period(roster: Roster, hours: Span) -> Span:
    """The part of a shift within which its break lies."""
    start, end = hours
    opens, closes = roster.break_window or (0, end - start)
    return start + opens, min(start + closes, end)


def fit_break(
    roster: Roster, hours: Span, work: Sequence[Activity], walks: Mapping[tuple[str, str], int]
) -> int | None:
    """The first minute at which the break can start, if any. ``work`` is in order of time."""
    return first_rest(roster.break_minutes, break_period(roster, hours), _gaps(hours, work, walks))


def first_rest(minutes: int, period: Span, gaps: Iterable[tuple[Span, int]]) -> int | None:
    """The first start of so long a rest within a period, in gaps that each hold some walking."""
    opens, closes = period
    for (start, end), walk in gaps:
        first = max(start, opens)
        if first + minutes <= min(end, closes) and walk + minutes <= end - start:
            return first
    return None


def _gaps(
    hours: Span, work: Sequence[Activity], walks: Mapping[tuple[str, str], int]
) -> Iterator[tuple[Span, int]]:
    """Each period without work, with the minutes of walking that it must hold."""
    free_from, site = hours[0], ""
    for activity in work:
        yield (free_from, activity.start), walks.get((site, activity.task.site), 0)
        free_from, site = max(free_from, activity.end), activity.task.site
    yield (free_from, hours[1]), 0
