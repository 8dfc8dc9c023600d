"""The report's headline figures and tables, as HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import compress

import pandas as pd

from humpyard.views import style
from humpyard.views.staffing import shade
from humpyard.views.tables import staffing_grid
from humpyard.views.words import wagon_count
from humpyard.yard.checker import Verdict
from humpyard.yard.clock import show
from humpyard.yard.parts import Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


def headline(plan: Plan, checked: Verdict) -> str:
    yard, proof = plan.yard, plan.proof
    cards = []
    if plan.shifts is not None:
        bound = _bound(plan, checked, plan.shifts, proof.shifts_bound if proof else None)
        capped = proof and proof.max_peak is not None
        cap = f", with the peak capped at {proof.max_peak}" if proof and capped else ""
        cards.append(_card("shifts", "Shifts", plan.shifts, bound + cap))
    bound = _bound(plan, checked, plan.peak, proof.peak_bound if proof else None)
    cards.append(_card("peak", "Formation peak (tracks)", plan.peak, bound))
    each_way = f"{len(yard.arrivals)} in, {len(yard.departures)} out"
    each_way += f", {len(yard.through_trains)} through" * bool(yard.through_trains)
    cards.append(_card("trains", "Trains", len(yard.trains), each_way))
    counts = {
        "in stock": sum(w.count for w in yard.wagons if not w.arrival),
        "staying": sum(w.count for w in yard.wagons if not (w.departure or w.destination)),
        "to book": sum(w.count for w in yard.wagons if w.destination and not w.departure),
    }
    notes = [f"{plan.missed_count} missed", *(f"{n} {words}" for words, n in counts.items() if n)]
    total = sum(wagon.count for wagon in yard.wagons)
    cards.append(_card("wagons", "Wagons", total, ", ".join(notes)))
    return "".join(cards)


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
    table = _table(("Rule", "Train", "Time", "Violation"), rows)
    return f'<p class="verdict {state}">{escape(checked.headline)}</p>{table}'


def missed(plan: Plan) -> str:
    rows = [
        (
            _group(missed.wagon),
            missed.wagon.arrival or "stock",
            missed.wagon.departure,
            missed.onward or "left behind",
        )
        for missed in plan.missed
    ]
    table = _table(("Wagon", "Arrives on", "Misses", "Leaves on"), rows)
    return f"<h2>Missed wagons</h2>{table}" if rows else ""


def standing(yard: Yard) -> str:
    """The wagons that lack an arrival or a departure, if there are any."""
    rows = [
        (
            _group(wagon),
            f"{wagon.length:g}" if wagon.length else "",
            wagon.destination or "",
            wagon.arrival or "stock",
            wagon.departure or ("not booked yet" if wagon.destination else "stays"),
        )
        for wagon in yard.wagons
        if not (wagon.arrival and wagon.departure)
    ]
    names = ("Wagon", "Metres", "Destination", "Arrives on", "Leaves on")
    filled = [any(column) for column in zip(*rows, strict=True)]
    table = _table([*compress(names, filled)], ([*compress(row, filled)] for row in rows))
    title = "<h2>Stock, and wagons that stay</h2>"
    return f'<section id="standing">{title}{table}</section>' if rows else ""


def works(yard: Yard) -> str:
    """The dated outages and losses of tracks, if there are any."""
    known = yard.disruptions
    outages = (*known.machine_outages, *known.site_outages)
    losses = [(span, name, "out of service") for name, span in outages]
    losses += [
        (span, site, f"{n} track{'s' * (n > 1)} lost") for site, span, n in known.lost_tracks
    ]
    rows = [
        (name, what, show(start), show(end) if end <= yard.last_minute else "beyond this plan")
        for (start, end), name, what in sorted(losses)
    ]
    table = _table(("Where", "What", "From", "Until"), rows)
    return f'<section id="works"><h2>Dated works</h2>{table}</section>' if rows else ""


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
            f"{cell['text']}<br>{cell['utilisation']:.0%}</td>"
        )
    days, rosters = ([*sorted(grid[key].dropna().unique()), None] for key in ("day", "roster"))
    head = "".join(f"<th>{f'{day:%a %d/%m}' if day else 'all days'}</th>" for day in days)
    body = "".join(
        f"<tr><th>{escape(roster or 'all rosters')}</th>"
        f"{''.join(cells.get((roster, day), '<td></td>') for day in days)}</tr>"
        for roster in rosters
    )
    return (
        "<p>Shifts started out of the agents available, and the share of their time at work.</p>"
        f'<div class="scroll"><table class="grid"><tr><th></th>{head}</tr>{body}</table></div>'
        "<p>A row for each shift. Pick a day, or zoom in, to read its tasks.</p>"
    )


def _group(wagon: Wagon) -> str:
    return f"{wagon.id} ({wagon_count(wagon.count)})" if wagon.count > 1 else wagon.id


def _bound(plan: Plan, checked: Verdict, value: int, bound: int | None) -> str:
    """The gap is counted afresh: the plan may have been edited since its run."""
    if plan.proof is None:
        return "no bound or gap: the plan carries no record of a humpyard run"
    if bound is None:
        return "no bound or gap: the run gave none for this figure"
    if not checked.valid or value < bound:
        return f"no gap: the run's bound of {bound} does not apply to this plan"
    if value == bound:
        return f"bound {bound}, gap 0%: proved least"
    return f"bound {bound}, gap {(value - bound) / value:.1%}"


def _card(name: str, title: str, value: int, note: str) -> str:
    return f'<div class="card" id="figure-{name}">{title}<b>{value}</b>{escape(note)}</div>'


def _table(names: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f"<th>{name}</th>" for name in names)
    body = "".join(
        f"<tr>{''.join(f'<td>{escape(str(cell))}</td>' for cell in row)}</tr>" for row in rows
    )
    return f'<div class="scroll"><table><tr>{head}</tr>{body}</table></div>' if body else ""
