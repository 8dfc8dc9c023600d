"""The head of the report: the objectives, the margins, and what the yard is judged on."""

from html import escape

from humpyard.views.markup import table
from humpyard.views.words import is_replanned, usage_name
from humpyard.yard.checker import Verdict
from humpyard.yard.figures import Figures
from humpyard.yard.plan import Plan


def headline(plan: Plan, checked: Verdict, figures: Figures) -> str:
    return "".join([*_objectives(plan, checked), *_traffic(plan), *_quality(plan, figures)])


def usage(plan: Plan, figures: Figures) -> str:
    rows = [
        (
            usage_name(plan.yard, use) + " (busiest)" * (use == figures.bottleneck),
            f"{use.used / 60:,.1f}",
            f"{use.available / 60:,.1f}",
            f"{use.share:.0%}",
        )
        for use in figures.usage
    ]
    return table(("Use of", "Hours used", "Hours available", "Share"), rows)


def _objectives(plan: Plan, checked: Verdict) -> list[str]:
    proof, cards = plan.proof, []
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
    each_way += f", {len(yard.through_trains)} through" * bool(yard.through_trains)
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
