"""The chart of a dispatching: which trains pay for delay, and where they wait for each other."""

from collections import Counter, defaultdict
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from humpyard.line.charts import BAR_HEIGHT, short
from humpyard.line.dispatching.checker import train_costs
from humpyard.line.dispatching.dispatch import Dispatch
from humpyard.line.inputs import require_result
from humpyard.views import style

_MOST_ROWS = 15


class _Waits(NamedTuple):
    time: Counter[str]
    trains: dict[str, set[int]]


def plot_dispatch(result: Dispatch, *, ax: Axes | None = None) -> Axes:
    """Draw the trains whose delays cost most, beside the resources that are waited for longest.

    Parameters
    ----------
    result : Dispatch
        A result that has a solution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The frame, whose ``child_axes`` are the two panels.
    """
    require_result(result, Dispatch, "dispatch")
    result.require_solution("draw")
    costs = Counter(dict(enumerate(train_costs(result.problem, result.events))))
    delayed, waits = +costs, _waits(result)
    rows = min(_MOST_ROWS, max(len(delayed), len(waits.time), 3))
    ax = style.axes(ax, (12, 1.8 + 0.3 * rows))
    ax.set_axis_off()
    left, right = (style.axes(ax.inset_axes((x, 0, 0.42, 1))) for x in (0, 0.58))
    trains = [(f"train {train}", cost, f"{cost:,}") for train, cost in delayed.most_common(rows)]
    resources = [
        (name, time, f"{time:,} ({_counted(len(waits.trains[name]), 'train')})")
        for name, time in waits.time.most_common(rows)
    ]
    for panel, bars, colour, label in (
        (left, trains, style.TROUBLE, f"cost of delay: {len(delayed)} of {len(costs)} trains"),
        (
            right,
            resources,
            style.RESULT,
            f"time waited for: {_counted(len(waits.time), 'resource')}",
        ),
    ):
        _ranking(panel, bars, rows, colour)
        panel.set_xlabel(label + (f", the top {rows} shown" if len(bars) == _MOST_ROWS else ""))
    proof = result.status if result.gap == 0 else f"{result.status}, bound {result.bound:,}"
    style.heading(ax, f"Cost of delay {result.objective:,} ({proof})")
    return ax


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def _ranking(ax: Axes, bars: list[tuple[str, int, str]], rows: int, colour: str) -> None:
    lengths = [length for _, length, _ in bars]
    drawn = ax.barh(range(len(bars)), lengths, BAR_HEIGHT, color=style.tint(colour, 0.7))
    ax.bar_label(drawn, [label for *_, label in bars], padding=3, fontsize=8, color=style.INK)
    ax.set_yticks(range(len(bars)), [short(name) for name, *_ in bars], fontsize=9)
    ax.set(ylim=(rows - 0.4, -0.6), xlim=(0, 1.3 * max(lengths, default=1)))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    ax.grid(axis="x", color=style.NEUTRAL, linewidth=0.6)


def _waits(result: Dispatch) -> _Waits:
    """A wait is put down to the resource that another train released last before it ended."""
    waits = _Waits(Counter(), defaultdict(set))
    ready: dict[int, int] = {}
    held: dict[int, list[tuple[str, int]]] = {}
    released: dict[str, tuple[int, int]] = {}
    for time, train, index in result.events:
        operation = result.problem.trains[train][index]
        for name, release_time in held.get(train, ()):
            released[name] = max(released.get(name, (-1, -1)), (time + release_time, train))
        held[train] = list(operation.resources)
        wait = time - max(operation.start_lb, ready.get(train, 0))
        causes = [
            name for name, _ in held[train] if name in released and released[name][1] != train
        ]
        if wait > 0 and causes:
            cause = max(causes, key=released.__getitem__)
            waits.time[cause] += wait
            waits.trains[cause].add(train)
        ready[train] = time + operation.min_duration
    return waits
