"""The report's tables, as HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import compress

import pandas as pd

from humpyard.clock import show, show_span
from humpyard.views import style
from humpyard.views.markup import table
from humpyard.views.tables import staffing_grid
from humpyard.views.usage_charts import shade
from humpyard.views.words import crew, is_replanned, usage_name, wagon_count
from humpyard.yard.checker import Verdict
from humpyard.yard.figures import Figures
from humpyard.yard.parts import Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.words import plural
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
        (span, site, f"{n} {plural('track', n)} lost") for site, span, n in known.lost_tracks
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
    """The tasks that are in no shift, or lack some of their agents."""
    rows = [
        (
            show_span(activity.start, activity.end),
            activity.task.name,
            activity.train,
            crew(plan, activity) or "none given",
        )
        for activity in plan.activities
        if (plan.by_shift and not activity.shifts) or activity in plan.unstaffed
    ]
    listed = _table(("When", "Task", "Train", "Agents"), rows)
    title = "Tasks in no shift, or short of agents" if plan.unstaffed else "Tasks in no shift"
    return f'<section id="unattended"><h2>{title}</h2>{listed}</section>' if rows else ""


def _group(wagon: Wagon) -> str:
    return f"{wagon.id} ({wagon_count(wagon.count)})" if wagon.count > 1 else wagon.id


def _table(names: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    listed = table(names, rows)
    return f'<div class="scroll">{listed}</div>' if listed else ""


# The head of the report: the objectives, the margins, and what the yard is judged on.


def headline(plan: Plan, checked: Verdict, figures: Figures) -> str:
    return "".join([*_objectives(plan, checked), *_traffic(plan), *_quality(plan, figures)])


def usage(plan: Plan, figures: Figures) -> str:
    rows = [
        (
            usage_name(plan.yard, use) + (" (busiest)" if use == figures.bottleneck else ""),
            f"{use.used / 60:,.1f}",
            f"{use.available / 60:,.1f}",
            f"{use.share:.0%}",
        )
        for use in figures.usage
    ]
    return table(("Use of", "Hours used", "Hours available", "Share"), rows)


def _objectives(plan: Plan, checked: Verdict) -> list[str]:
    proof, cards = plan.proof, []
    if minutes := plan.unstaffed_minutes:
        bound = _bound(plan, checked, minutes, proof.unstaffed_bound if proof else None)
        cards.append(_card("unstaffed", "Work with nobody (minutes)", minutes, bound))
    if plan.shifts is not None:
        bound = _bound(plan, checked, plan.shifts, proof.shifts_bound if proof else None)
        capped = proof and proof.max_peak is not None
        cap = f", with the peak capped at {proof.max_peak}" if proof and capped else ""
        cards.append(_card("shifts", "Shifts", plan.shifts, bound + cap))
    bound = _bound(plan, checked, plan.peak, proof.peak_bound if proof else None)
    return [*cards, _card("peak", "Formation peak (tracks)", plan.peak, bound)]


def _traffic(plan: Plan) -> list[str]:
    yard = plan.yard
    each_way = f"{len(yard.arrivals)} in, {len(yard.departures)} out"
    each_way += f", {len(yard.through_trains)} through" if yard.through_trains else ""
    counts = {
        "in stock": sum(w.count for w in yard.wagons if not w.arrival),
        "staying": sum(w.count for w in yard.wagons if not (w.booked or w.destination)),
        "to book": sum(w.count for w in yard.unbooked),
    }
    notes = [f"{plan.missed_count} missed", *(f"{n} {words}" for words, n in counts.items() if n)]
    total = sum(wagon.count for wagon in yard.wagons)
    return [
        _card("trains", "Trains", len(yard.trains), each_way),
        _card("wagons", "Wagons", total, ", ".join(notes)),
    ]


def _quality(plan: Plan, figures: Figures) -> list[str]:
    booked = f"of {figures.connections} wagons booked"
    cards = [_card("connections", "Connections made", figures.connections_made, booked)]
    if plan.delays:
        late = f"trains made late: {len(plan.delays)}"
        cards.append(_card("delay", "Delay", f"{plan.delay} min", late))
    if figures.mean_dwell is not None:
        hours = f"{figures.mean_dwell / 60:.1f} h"
        cards.append(_card("dwell", "Mean wagon dwell", hours, "from arrival to departure"))
    if figures.buffer:
        under = f"under {figures.buffer} minutes"
        cards.append(_card("tight", "Tight margins", figures.tight_margins, under))
    early = "ready over 24 hours early"
    cards.append(_card("stale", "Stale departures", figures.stale_departures, early))
    if figures.shift_use is not None:
        changes = f"changes of site: {figures.site_changes}"
        cards.append(_card("work", "Shift time on tasks", f"{figures.shift_use:.0%}", changes))
    if busiest := figures.bottleneck:
        name = usage_name(plan.yard, busiest)
        cards.append(_card("busiest", "Busiest", f"{busiest.share:.0%} in use", name))
    if figures.binding:
        needed = f"{figures.binding.label}, all of which every plan needs"
        cards.append(_card("bottleneck", "Bottleneck", plan.yard.formation.tracks, needed))
    return cards


def _bound(plan: Plan, checked: Verdict, value: int, bound: int | None) -> str:
    """The gap is counted afresh: the plan may have been edited since its run."""
    if is_replanned(plan):
        return "no bound or gap: re-planned to change little, not to make this least"
    if plan.proof is None:
        return "no bound or gap: the plan carries no record of a humpyard run"
    if bound is None:
        return "no bound or gap: the run gave none for this figure"
    if not checked.valid or value < bound:
        return f"no gap: the run's bound of {bound} does not apply to this plan"
    if value == bound:
        return f"bound {bound}, gap 0%: proved least"
    return f"bound {bound}, gap {(value - bound) / value:.1%}"


def _card(name: str, title: str, value: object, note: str) -> str:
    return f'<div class="card" id="figure-{name}">{title}<b>{value}</b>{escape(note)}</div>'
