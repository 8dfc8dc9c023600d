"""Windows for pull-backs as periods of the week, and the edits that add or lengthen one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from humpyard.clock import DAY, WEEK, WEEKDAYS, Span, daily_span, to_datetime
from humpyard.intervals import repeats
from humpyard.yard.edits import Change, Draft, Remedy, leaves
from humpyard.yard.parts import REP, Cycle, PullBackWindows, Train, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.trains import in_its_week, weeks_on
from humpyard.yard.words import count, listed
from humpyard.yard.yard import Yard

ANY_WEEK: Span = (0, WEEK)
"""A weekly period is counted from Monday at midnight. It begins within these minutes."""


def weekly(span: Span) -> Span:
    return span[0] % WEEK, span[0] % WEEK + span[1] - span[0]


def span_of(window: Train) -> Span:
    return window.minute, window.last_minute


def weekly_windows(rows: Iterable[PullBackWindows]) -> list[Span]:
    """In order."""
    spans: set[Span] = set()
    for row in rows:
        for window in row.windows:
            start, end = daily_span(window.start, window.end)
            spans.update((start + (day - 1) * DAY, end + (day - 1) * DAY) for day in row.weekdays)
    return sorted(spans)


def pull_back_minutes(yard: Yard) -> int:
    return sum(task.duration for task in yard.tasks_of(REP))


def stays_of(yard: Yard) -> set[Span]:
    """From when each row that could be mixed comes, until it leaves."""
    return {(yard.comes(w), leaves(yard, w)) for w in yard.wagons if w.arrival and w.departure}


def windows_in_reach(yard: Yard) -> list[Train]:
    """Those that are open at some time while a row that could be mixed is in the yard."""
    stays = stays_of(yard)
    return [
        window
        for window in yard.pull_backs.values()
        if any(repeats(span_of(window), stay, yard.week) for stay in stays)
    ]


def without(span: Span, taken: Iterable[Span]) -> list[Span]:
    """What is left of a weekly period, once these others are cut out of it."""
    cuts = [(a + moved, b + moved) for a, b in taken for moved in repeats((a, b), span, ANY_WEEK)]
    left, since = [], span[0]
    for start, end in [*sorted(cuts), (span[1], span[1])]:
        if since < start:
            left.append(weekly((since, start)))
        since = max(since, end)
    return left


def _as_rows(windows: Iterable[Span]) -> tuple[PullBackWindows, ...]:
    """The weekdays that have the same hours share a row."""
    by_day: dict[int, list[Cycle]] = defaultdict(list)
    for window in sorted(windows):
        by_day[1 + window[0] // DAY].append(_hours(window))
    by_hours: dict[tuple[Cycle, ...], list[int]] = defaultdict(list)
    for day, hours in by_day.items():
        by_hours[tuple(hours)].append(day)
    return tuple(PullBackWindows(tuple(days), hours) for hours, days in by_hours.items())


def _hours(window: Span) -> Cycle:
    return Cycle(to_datetime(window[0]).time(), to_datetime(window[1]).time())


def _named(window: Span) -> str:
    return f"{WEEKDAYS[window[0] // DAY]} {_hours(window)}"


@dataclass(frozen=True)
class AddWindow(Remedy):
    """It is cut out of any window that it overlaps, whose rest stays if a pull-back fits in it."""

    window: Span

    def apply(self, draft: Draft) -> None:
        windows = [self.window]
        for old in weekly_windows(draft.pull_back_windows):
            windows += self._rest_of(old, draft.before)
        draft.pull_back_windows = _as_rows(windows)

    def describe(self, yard: Yard) -> str:
        text = f"add the window {_named(self.window)} for a pull-back"
        windows = weekly_windows(yard.pull_back_windows)
        if cut := [_named(old) for old in windows if without(old, [self.window]) != [old]]:
            return f"{text}, by cutting it out of {listed(cut)}"
        return text

    def change(self, yard: Yard) -> Change:
        return Change("window", yard.formation.name, None, _named(self.window))

    def _rest_of(self, old: Span, yard: Yard) -> Iterator[Span]:
        for rest in without(old, [self.window]):
            if rest == old or rest[1] - rest[0] >= pull_back_minutes(yard):
                yield rest


@dataclass(frozen=True)
class LengthenWindow(Remedy):
    """It opens so many minutes ``sooner`` or, if not, closes so many later."""

    window: Span
    sooner: bool
    minutes: int

    @property
    def longer(self) -> Span:
        start, end = self.window
        return weekly((start - self.minutes, end) if self.sooner else (start, end + self.minutes))

    def apply(self, draft: Draft) -> None:
        others = [old for old in weekly_windows(draft.pull_back_windows) if old != self.window]
        draft.pull_back_windows = _as_rows([*others, self.longer])

    def describe(self, yard: Yard) -> str:
        minutes = count(self.minutes, "minute")
        way = f"open {minutes} sooner" if self.sooner else f"close {minutes} later"
        return f"let the window {_named(self.window)} {way}, as {_named(self.longer)}"

    def change(self, yard: Yard) -> Change:
        return Change("window", yard.formation.name, _named(self.window), _named(self.longer))


def in_the_windows_of(plan: Plan, yard: Yard) -> Plan | None:
    """The same plan, unchecked, for a yard with other windows. None if some pull-back has none."""
    labels: dict[TrainId, TrainId] = {}
    for train in plan.pull_backs:
        start = plan.humps[train].start
        holding = (one for one in yard.pull_backs.values() if one.minute <= start < one.last_minute)
        if (window := next(holding, None)) is None:
            return None
        labels[train] = window.id
    activities = (replace(one, train=labels.get(one.train, one.train)) for one in plan.activities)
    mixed = []
    for row in plan.mixed:
        train, weeks = in_its_week(row.pull_back)
        mixed.append(row._replace(pull_back=weeks_on(labels[train], weeks)))
    return replace(plan, yard=yard, activities=tuple(activities), mixed=tuple(mixed))
