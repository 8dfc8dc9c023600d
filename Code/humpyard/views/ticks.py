"""Ticks that are chosen when a chart is drawn, so that their labels fit at any size or zoom."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import cast

from matplotlib.axis import Axis
from matplotlib.dates import date2num
from matplotlib.ticker import Formatter, Locator

from humpyard.yard.clock import DAY, WEEK, to_datetime

_STEPS = (1, 5, 15, 30, 60, 120, 180, 360, 720, DAY, 2 * DAY, WEEK, 2 * WEEK, 4 * WEEK)


def date_number(moment: datetime) -> float:
    """Where a moment is on a matplotlib axis of dates."""
    return float(date2num(moment))  # type: ignore[no-untyped-call]


def room(ticker: Locator) -> tuple[float, float, float]:
    """The lowest and highest values that a locator's axis shows, and its length in points."""
    axis = cast(Axis, ticker.axis)
    box = axis.axes.bbox
    low, high = sorted(axis.get_view_interval())
    pixels = box.width if axis is axis.axes.xaxis else box.height
    return low, high, max(1.0, pixels * 72 / axis.axes.figure.dpi)


def round_step(least: float) -> int:
    """The first round number of minutes that is no less than ``least``."""
    return next((step for step in _STEPS if step >= least), math.ceil(least / WEEK) * WEEK)


class TimeLocator(Locator):
    """Round times on an axis of dates; weeks begin on Mondays."""

    def __call__(self) -> Sequence[float]:
        low, high, points = room(self)
        origin = date_number(to_datetime(0))
        first, last = round((low - origin) * DAY), round((high - origin) * DAY)
        step = round_step((last - first) * 62 / points)
        return [origin + minute / DAY for minute in range(-(-first // step) * step, last + 1, step)]


class TimeFormatter(Formatter):
    """The hour, with the date under the first tick and each midnight."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{_moment(x):%d/%m/%Y %H:%M}"

    def format_ticks(self, values: list[float]) -> list[str]:
        moments = [_moment(value) for value in values]
        if not any(moment.hour or moment.minute for moment in moments):
            return [f"{moment:%a %d/%m}" for moment in moments]
        return [
            f"{moment:%H:%M}"
            if rank and (moment.hour or moment.minute)
            else f"{moment:%H:%M}\n{moment:%a %d/%m}"
            for rank, moment in enumerate(moments)
        ]


class HourLocator(Locator):
    """Round times on an axis of hours."""

    def __call__(self) -> Sequence[float]:
        low, high, points = room(self)
        step = round_step((high - low) * 60 * 38 / points)
        first = math.ceil(low * 60 / step) * step
        return [minute / 60 for minute in range(first, round(high * 60) + 1, step)]


class SpacedLocator(Locator):
    """Those of the given places that are at least ``points`` apart."""

    def __init__(self, places: Sequence[float], points: float) -> None:
        self._places, self._points = places, points

    def __call__(self) -> Sequence[float]:
        low, high, points = room(self)
        gap = (high - low) * self._points / points
        kept: list[float] = []
        for place in self._places:
            if low <= place <= high and (not kept or place - kept[-1] >= gap):
                kept.append(place)
        return kept


def _moment(value: float) -> datetime:
    return to_datetime(round((value - date_number(to_datetime(0))) * DAY))
