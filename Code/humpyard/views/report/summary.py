"""The report's tables, as HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import compress

import pandas as pd

from humpyard.views import style
from humpyard.views.markup import table
from humpyard.views.staffing import shade
from humpyard.views.tables import staffing_grid
from humpyard.views.words import crew, wagon_count
from humpyard.yard.checker import Verdict
from humpyard.yard.clock import show, show_span
from humpyard.yard.parts import Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

# So many fit across A4, with room for one more and the totals.
_DAYS_ACROSS = 11


def verdict(checked: Verdict) -> str:
    state = "valid" if checked.valid else "invalid"
    rows = [
        (
            violation.rule,
            violation.train or "",
            f"{violation.time:%d/%m/%Y %H:%M}" if violation.time else "",
            violation.message,
        )
        for violation in checked.violations
    ]
    listed = _table(("Rule", "Train", "Time", "Violation"), rows)
    return f'<p class="verdict {state}">{escape(checked.headline)}</p>{listed}'


def missed(plan: Plan) -> str:
    rows = [
        (
            _group(missed.wagon),
            missed.wagon.arrival or "stock",
            missed.wagon.booked,
            missed.onward or "left behind",
        )
        for missed in plan.missed
    ]
    listed = _table(("Wagon", "Arrives on", "Misses", "Leaves on"), rows)
    return f"<h2>Missed wagons</h2>{listed}" if rows else ""


def delays(plan: Plan) -> str:
    rows = [(train, show(due), show(time), time - due) for train, due, time in plan.delays]
    listed = _table(("Train", "Due", "Delayed to", "Minutes"), rows)
    return f'<section id="delays"><h2>Delays</h2>{listed}</section>' if rows else ""


def standing(yard: Yard) -> str:
    """The wagons that lack an arrival or a departure, if there are any."""
    rows = [
        (
            _group(wagon),
            f"{wagon.length:g}" if wagon.length else "",
            wagon.destination or "",
            wagon.arrival or "stock",
            wagon.booked or ("not booked yet" if wagon.destination else "stays"),
        )
        for wagon in yard.wagons
        if not (wagon.arrival and wagon.booked)
    ]
    names = ("Wagon", "Metres", "Destination", "Arrives on", "Leaves on")
    filled = [any(column) for column in zip(*rows, strict=True)]
    listed = _table([*compress(names, filled)], ([*compress(row, filled)] for row in rows))
    title = "<h2>Stock, and wagons that stay</h2>"
    return f'<section id="standing">{title}{listed}</section>' if rows else ""


def works(yard: Yard) -> str:
    """The dated outages and losses of tracks, if there are any."""
    known = yard.disruptions
    wholes = (*known.machine_outages, *known.site_outages)
    losses = [(span, name, "out of service") for name, span in wholes]
    losses += [
        (span, site, f"{n} track{'s' * (n > 1)} lost") for site, span, n in known.lost_tracks
    ]
    losses += [
        (span, f"{name} {part}", "out of service")
        for outages in (known.unit_outages, known.track_outages)
        for name, span, part in outages
    ]
    rows = [
        (name, what, show(start), show(end) if end <= yard.last_minute else "beyond this plan")
        for (start, end), name, what in sorted(losses)
    ]
    listed = _table(("Where", "What", "From", "Until"), rows)
    return f'<section id="works"><h2>Dated works</h2>{listed}</section>' if rows else ""


def staffing(plan: Plan) -> str:
    if not plan.by_shift:
        return "<p>This plan has no shifts; they come with milestone 3.</p>"
    grid = staffing_grid(plan)
    cells = {}
    for cell in grid.to_dict("records"):
        colour = shade(cell["utilisation"])
        place = tuple(None if pd.isna(cell[key]) else cell[key] for key in ("roster", "day"))
        cells[place] = (
            f'<td style="background:{colour};color:{style.ink_on(colour)}">'
            f"{'<br>'.join(cell['text'].splitlines())}</td>"
        )
    days, rosters = ([*sorted(grid[key].dropna().unique()), None] for key in ("day", "roster"))
    blocks = []
    for first in range(0, max(1, len(days) - 2), _DAYS_ACROSS):
        block = days[first : first + _DAYS_ACROSS if first + _DAYS_ACROSS < len(days) - 2 else None]
        head = "".join(f"<th>{f'{day:%a<br>%d/%m}' if day else 'all days'}</th>" for day in block)
        body = "".join(
            f"<tr><th>{escape(style.shortened(roster or 'all rosters'))}</th>"
            f"{''.join(cells.get((roster, day), '<td></td>') for day in block)}</tr>"
            for roster in rosters
        )
        blocks.append(f'<table class="grid"><tr><th></th>{head}</tr>{body}</table>')
    return (
        "<p>Shifts started out of the agents available, and the share of their time at work.</p>"
        f'<div class="scroll">{"".join(blocks)}</div>'
    )


def unattended(plan: Plan) -> str:
    """The tasks that no row of the shift chart has."""
    rows = [
        (show_span(done.start, done.end), done.task.name, done.train, crew(done) or "none given")
        for done in plan.activities
        if plan.by_shift and not done.shifts
    ]
    listed = _table(("When", "Task", "Train", "Agents"), rows)
    return f'<section id="unattended"><h2>Tasks in no shift</h2>{listed}</section>' if rows else ""


def _group(wagon: Wagon) -> str:
    return f"{wagon.id} ({wagon_count(wagon.count)})" if wagon.count > 1 else wagon.id


def _table(names: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    listed = table(names, rows)
    return f'<div class="scroll">{listed}</div>' if listed else ""
