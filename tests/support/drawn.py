"""Read back what a matplotlib chart shows."""

from dataclasses import replace
from itertools import combinations

from matplotlib.dates import num2date
from matplotlib.text import Text


def in_english(plan):
    """The plan of the same yard with an English workbook, whose views are in English."""
    return replace(plan, yard=replace(plan.yard, lang="en"))


def boxes(ax, name):
    """``(left, right, middle height)`` of each box that the legend calls ``name``."""
    found = [
        path.get_extents()
        for collection in ax.collections
        if collection.get_label() == name
        for path in collection.get_paths()
    ]
    return [(box.x0, box.x1, round((box.y0 + box.y1) / 2, 6)) for box in found]


def spans(ax, name):
    """The same on an axis of dates, as ``(start, end, row)``."""
    return [(moment(left), moment(right), row) for left, right, row in boxes(ax, name)]


def moment(x):
    return num2date(round(x * 86_400) / 86_400).replace(tzinfo=None, microsecond=0)


def shown(ax):
    """Draw the figure, and give every piece of text that is then visible on the axes."""
    ax.figure.draw_without_rendering()
    ticks = [*ax.get_xticklabels(), *ax.get_yticklabels()]
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    own = [child for child in ax.get_children() if isinstance(child, Text)]
    return [text for text in (*own, *ticks, *legend) if text.get_visible() and text.get_text()]


def words(ax):
    return [text.get_text() for text in shown(ax)]


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def overlaps(texts):
    """The pairs among these pieces of text that cover each other."""
    extents = sorted((text.get_window_extent().extents.tolist(), text.get_text()) for text in texts)
    return [
        (one, other)
        for (a, one), (b, other) in combinations(extents, 2)
        if b[0] < a[2] and b[1] < a[3] and a[1] < b[3]
    ]
