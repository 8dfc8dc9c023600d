"""What every chart shares: colours, literal text, axes and saving. It changes no global setting."""

import re
import sys
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from humpyard.errors import InputError
from humpyard.files import FilePath, check_output, whole_file
from humpyard.views.ticks import TimeFormatter, TimeLocator, date_number

# Hues from Okabe and Ito's and Paul Tol's sets for colour-blind readers. Each has one meaning.
RECEPTION = "#0072b2"
"""Arrivals: the reception site and the hump, DEB."""
FORMATION = "#e69f00"
"""Making up trains: the formation site and FOR."""
DEPARTURE = "#009e73"
"""Leaving: DEG and the departure site."""
THROUGH = "#cc79a7"
"""Through trains, and a site that only they use."""
RETURN = "#aaaaaa"
"""A machine's return after a task."""
WALK = "#555555"
"""An agent's walk from one site to another."""
BREAK = "#f0e442"
"""An agent's break."""
TROUBLE = "#a50f15"
"""Whatever is wrong, late or missed."""
RESULT = "#332288"
"""What a run found."""
LIMIT = "#222222"
"""A capacity or a bound; drawn dashed."""
CLOSED = "#8c8c8c"
"""A closure or an outage; drawn with ``CLOSED_STYLE``."""
NEUTRAL = "#dddddd"
"""Background: grid lines, or what did not change."""
ON_DUTY = "#f4f4f4"
SERIES = ("#332288", "#cc79a7", "#56b4e9", "#999933")
"""For categories with no colour of their own, such as the two directions of a line."""
INK = "#222222"

CLOSED_STYLE: Mapping[str, Any] = {
    "facecolor": "#c8c8c84d",
    "edgecolor": CLOSED,
    "hatch": "///",
    "linewidth": 0,
}

LETTER_INCHES = 0.068
"""The mean width of a letter in a legend, or in the name of a row."""
_LONGEST_NAME = 56
# JSON can spell half of a surrogate pair, which no font draws. SVG cannot hold the last two.
_NO_CHARACTER = re.compile(r"[\ud800-\udfff\ufffe\uffff]")

# Without a date in the file, two runs write the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}


def tint(colour: str, strength: float = 0.5) -> str:
    """A paler shade of a colour."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def ink_on(colour: str) -> str:
    """Black or white, whichever reads better on a colour."""
    red, green, blue = to_rgb(colour)
    return (
        "#000000"
        if 0.2126 * red**2.2 + 0.7152 * green**2.2 + 0.0722 * blue**2.2 > 0.2
        else "#ffffff"
    )


def literal(text: object) -> str:
    """Users' text, such that matplotlib neither typesets it nor drops it from a legend."""
    shown = re.sub(r"[\x00-\x1f\x7f]", " ", str(text)).replace("$", r"\$")
    shown = _NO_CHARACTER.sub("\N{REPLACEMENT CHARACTER}", shown)
    return f"\N{ZERO WIDTH SPACE}{shown}" if shown.startswith("_") else shown


def shortened(name: str) -> str:
    """A name without its middle, if it would leave no room for the chart."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def axes(ax: Axes | None = None, size: tuple[float, float] = (10, 5)) -> Axes:
    """The given axes, or new ones on a figure of ``size`` inches, in the package's style."""
    if ax is None:
        ax = _figure(size).add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def time_axis(ax: Axes, start: datetime, end: datetime) -> None:
    """Make x a day-first axis of datetimes, with as many ticks as there is room for."""
    ax.xaxis_date()
    ax.set_xlim(date_number(start), date_number(end))
    ax.xaxis.set_major_locator(TimeLocator())
    ax.xaxis.set_major_formatter(TimeFormatter())
    ax.grid(axis="x", color=NEUTRAL, linewidth=0.6)


def heading(ax: Axes, title: str, key: Mapping[str, Artist] | None = None) -> None:
    """A title and, between it and the chart where it hides nothing, a legend of literal labels."""
    # The layout is not settled yet, and will take the room for the rows' names from the axes.
    names = max((len(label.get_text()) for label in ax.get_yticklabels()), default=0)
    beside_names = ax.figure.bbox.width / ax.figure.dpi - names * LETTER_INCHES - 0.3
    inches = min(ax.bbox.width / ax.figure.dpi, beside_names)
    labels = [literal(shortened(label)) for label in key or ()]
    columns = max(1, len(labels))
    while columns > 1 and _legend_inches(labels, columns) > inches:
        columns -= 1
    rows = -(-len(labels) // columns)
    ticks = 28 if ax.xaxis.get_major_ticks(1)[0].label2.get_visible() else 0
    pad = 10 + 14 * rows + ticks
    ax.set_title(literal(title), loc="left", y=1, pad=pad, fontweight="bold", fontsize=12)
    if key:
        ax.legend(
            list(key.values()),
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            bbox_transform=ax.transAxes
            + ScaledTranslation(0, ticks / 72, ax.figure.dpi_scale_trans),
            ncols=columns,
            frameon=False,
            fontsize=9,
            borderaxespad=0.2,
            columnspacing=1.4,
        )


def check_chart_path(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> Path:
    """Raise InputError now if ``save_figure`` would refuse this path."""
    if Path(path).suffix.lower() not in _METADATA:
        raise InputError(f"cannot write {path}: a chart's name must end in .png, .svg or .pdf")
    return check_output(path, inputs)


def save_figure(
    chart: Axes | Figure, path: FilePath, inputs: Iterable[FilePath | None] = ()
) -> Path:
    """Write a chart as PNG, SVG or PDF, as the path's suffix says."""
    target = check_chart_path(path, inputs)
    suffix = target.suffix.lower()
    figure = chart if isinstance(chart, Figure) else chart.figure.figure
    with whole_file(target) as scratch, matplotlib.rc_context({"svg.hashsalt": "humpyard"}):
        figure.savefig(scratch, format=suffix[1:], dpi=130, metadata=_METADATA[suffix])
    return target


def _legend_inches(labels: list[str], columns: int) -> float:
    """Matplotlib shares the labels evenly among all the columns."""
    widest = [max(map(len, column)) for column in np.array_split(np.array(labels), columns)]
    return sum(0.55 + LETTER_INCHES * letters for letters in widest)


def _figure(size: tuple[float, float]) -> Figure:
    """Through pyplot only where someone may look at it: a command needs no display."""
    if hasattr(sys, "ps1") or {"matplotlib.pyplot", "ipykernel"} & sys.modules.keys():
        import matplotlib.pyplot as plt

        return plt.figure(figsize=size, layout="constrained")
    return Figure(figsize=size, layout="constrained")
