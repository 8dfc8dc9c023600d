"""The report's tables, as HTML."""

from collections.abc import Iterable, Sequence
from datetime import date
from html import escape
from itertools import groupby

import pandas as pd

from humpyard.clock import show
from humpyard.presentation.agenda import due, in_the_week
from humpyard.presentation.lanes import (
    RotaRow,
    rota_days,
    rota_headings,
    rota_key,
    rota_note,
    rota_rows,
)
from humpyard.presentation.language import (
    agents_lacking,
    crew,
    current_language,
    localised,
    period_words,
    tr,
    tr_count,
    train_label,
    usage_name,
    wagon_count,
)
from humpyard.presentation.mixing import mixing_gauge, riders, size_words
from humpyard.views import style
from humpyard.views.papers.pages import key_of
from humpyard.views.report.figures import missed_count, staying_count
from humpyard.views.usage_charts import shade, staffing_grid
from humpyard.views.words import filled_columns, is_replanned, table, verdict_line
from humpyard.yard.checker import Verdict
from humpyard.yard.figures import Figures
from humpyard.yard.parts import Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.words import hours_and_minutes
from humpyard.yard.yard import Yard

# So many fit across A4, with room for one more and the totals.
_DAYS_ACROSS = 11
# A rota's cells are wider. One with more days than these is shown a week at a time.
_MOST_ROTA_DAYS = 10


def verdict(checked: Verdict) -> str:
    state = "valid" if checked.valid else "invalid"
    rows = [
        (
            _rule(violation.rule),
            violation.train or "",
            localised(violation.time, "%d/%m/%Y %H:%M") if violation.time else "",
            violation.message,
        )
        for violation in checked.violations
    ]
    listed = _table((tr("Rule"), tr("Train"), tr("Time"), tr("Violation")), rows)
    if rows and current_language() != "en":
        note = tr("Each violation is worded in English, as humpyard check prints it.")
        listed = f"<p>{escape(note)}</p>{listed}"
    return f'<p class="verdict {state}">{escape(verdict_line(checked))}</p>{listed}'


def _rule(number: int) -> str:
    """A rule's name tells what is wrong even to a reader who cannot follow the message."""
    names = {
        0: tr("consistency of the plan"),
        1: tr("order of tasks"),
        2: tr("wagons"),
        3: tr("machines"),
        4: tr("grid"),
        5: tr("closures"),
        6: tr("tracks"),
        7: tr("shifts"),
        8: tr("instructions"),
        9: tr("rota"),
        10: tr("mixing and blocks"),
    }
    return f"{number} ({names[number]})" if number in names else str(number)


def missed(plan: Plan) -> str:
    rows = [
        (
            _group(missed.wagon),
            missed.wagon.arrival or tr("stock"),
            missed.wagon.booked,
            missed.onward or tr("left behind"),
        )
        for missed in plan.missed
    ]
    listed = _table((tr("Wagon"), tr("Arrives on"), tr("Misses"), tr("Leaves on")), rows)
    return f"<h2>{tr('Missed wagons')}</h2>{listed}" if rows else ""


def delays(plan: Plan) -> str:
    rows = [(train, show(due), show(time), time - due) for train, due, time in plan.delays]
    listed = _table((tr("Train"), tr("Due"), tr("Delayed to"), tr("Minutes")), rows)
    return f'<section id="delays"><h2>{tr("Delays")}</h2>{listed}</section>' if rows else ""


def pull_backs(plan: Plan) -> str:
    """What each pull-back takes, and which trains it feeds."""
    rows, taken = [], riders(plan)
    for hump in in_the_week(plan, [plan.humps[train] for train in taken]):
        window, own = plan.yard.pull_backs.get(hump.train), taken[hump.train]
        fed = {row.wagon.departure: None for row in own if row.is_delivered}
        back = [row.wagon for row in own if not row.is_delivered]
        row = (
            train_label(hump.train),
            period_words(hump.start, hump.end),
            due(window) if window else "",
            size_words([row.wagon for row in own]),
            ", ".join(train_label(train) for train in fed if train),
            size_words(back) if back else "",
        )
        rows.append(row)
    names = [tr("Pull-back"), tr("When"), "", tr("Takes"), tr("Delivers to")]
    listed = _table(*filled_columns([*names, tr("Back to the mixing track")], rows))
    return f'<section id="pull-backs"><h2>{tr("Pull-backs")}</h2>{listed}</section>' if rows else ""


def standing(yard: Yard) -> str:
    """The wagons that lack an arrival or a departure, if there are any."""
    rows = [
        (
            _group(wagon),
            localised(wagon.length, "g") if wagon.length else "",
            wagon.destination or "",
            train_label(wagon.arrival) if wagon.arrival else tr("stock"),
            wagon.booked or (tr("not booked yet") if wagon.destination else tr("stays")),
        )
        for wagon in yard.wagons
        if not (wagon.arrival and wagon.booked)
    ]
    names = (tr("Wagon"), tr("Metres"), tr("Destination"), tr("Arrives on"), tr("Leaves on"))
    listed = _table(*filled_columns(names, rows))
    title = f"<h2>{tr('Stock, and wagons that stay')}</h2>"
    return f'<section id="standing">{title}{listed}</section>' if rows else ""


def works(yard: Yard) -> str:
    """The dated outages and losses of tracks, if there are any."""
    known = yard.disruptions
    wholes = (*known.machine_outages, *known.site_outages)
    losses = [(span, name, tr("out of service")) for name, span in wholes]
    losses += [
        (span, site, tr_count("{n} track lost", "{n} tracks lost", n))
        for site, span, n in known.lost_tracks
    ]
    losses += [
        (span, f"{name} {part}", tr("out of service"))
        for outages in (known.unit_outages, known.track_outages)
        for name, span, part in outages
    ]
    rows = [
        (name, what, show(start), show(end) if end <= yard.last_minute else tr("beyond this plan"))
        for (start, end), name, what in sorted(losses)
    ]
    listed = _table((tr("Where"), tr("What"), tr("From"), tr("Until")), rows)
    return f'<section id="works"><h2>{tr("Dated works")}</h2>{listed}</section>' if rows else ""


def staffing(plan: Plan) -> str:
    if not plan.by_shift:
        return f"<p>{tr('This plan has no shifts; they come with milestone 3.')}</p>"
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
        names = [localised(day, "%a %d/%m") if day else None for day in block]
        head = "".join(
            f"<th>{name.replace(' ', '<br>') if name else tr('all days')}</th>" for name in names
        )
        body = "".join(
            f"<tr><th>{escape(style.shortened(roster or tr('all rosters')))}</th>"
            f"{''.join(cells.get((roster, day), '<td></td>') for day in block)}</tr>"
            for roster in rosters
        )
        blocks.append(f'<table class="grid"><tr><th></th>{head}</tr>{body}</table>')
    note = tr("Shifts started out of the agents available, and the share of their time at work.")
    return f'<p>{note}</p><div class="scroll">{"".join(blocks)}</div>'


def rota(plan: Plan) -> str:
    """People by days, if the plan has a rota. Their totals end the last table."""
    if not plan.postings:
        return ""
    days, rows = rota_days(plan), list(rota_rows(plan))
    across = 7 if len(days) > _MOST_ROTA_DAYS else len(days)
    tables = [
        _rota_table(days, rows, range(first, min(first + across, len(days))))
        for first in range(0, len(days), across)
    ]
    note = f"<p>{rota_note(plan)}</p>{key_of(rota_key())}"
    return f'<section id="rota"><h2>{tr("Rota")}</h2>{note}<div>{"".join(tables)}</div></section>'


def _rota_table(days: Sequence[date], rows: Sequence[RotaRow], shown: range) -> str:
    is_last = shown.stop == len(days)
    names = ["", *(localised(days[rank], "%a %d/%m") for rank in shown)]
    names += rota_headings() if is_last else ()
    body = ""
    for roster, people in groupby(rows, key=lambda row: row.tally.roster):
        heading = escape(style.shortened(roster))
        body += f'<tbody><tr><th scope="rowgroup" colspan="{len(names)}">{heading}</th></tr>'
        for tally, totals, cells in people:
            body += f'<tr><th scope="row">{escape(style.shortened(tally.person))}</th>'
            for text, colour in cells[shown.start : shown.stop]:
                look = (
                    f' style="background:{colour};color:{style.ink_on(colour)}"' if colour else ""
                )
                body += f"<td{look}>{text}</td>"
            if is_last:
                body += "".join(f"<td>{localised(total, 'g')}</td>" for total in totals)
            body += "</tr>"
        body += "</tbody>"
    head = "".join(f"<th>{name}</th>" for name in names)
    return f'<table class="grid"><thead><tr>{head}</tr></thead>{body}</table>'


def unattended(plan: Plan) -> str:
    """The tasks that are in no shift, or lack some of their agents."""
    rows = [
        (
            period_words(activity.start, activity.end),
            activity.task.name,
            train_label(activity.train),
            crew(plan, activity) or tr("none given"),
        )
        for activity in in_the_week(plan, plan.activities)
        if (plan.by_shift and not activity.shifts) or agents_lacking(plan, activity)
    ]
    listed = _table((tr("When"), tr("Task"), tr("Train"), tr("Agents")), rows)
    title = (
        tr("Tasks in no shift, or short of agents") if plan.unstaffed else tr("Tasks in no shift")
    )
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
            usage_name(plan.yard, use)
            + (f" ({tr('busiest')})" if use == figures.bottleneck else ""),
            localised(use.used / 60, ",.1f"),
            localised(use.available / 60, ",.1f"),
            localised(use.share, ".0%"),
        )
        for use in figures.usage
    ]
    return table((tr("Use of"), tr("Hours used"), tr("Hours available"), tr("Share")), rows)


def _objectives(plan: Plan, checked: Verdict) -> list[str]:
    proof, cards = plan.proof, []
    if minutes := plan.unstaffed_minutes:
        bound = _bound(plan, checked, minutes, proof.unstaffed_bound if proof else None)
        cards.append(_card("unstaffed", tr("Work with nobody (minutes)"), minutes, bound))
    if checked.people is not None:
        bound = _bound(plan, checked, checked.people, proof.people_bound if proof else None)
        cards.append(_card("people", tr("People"), checked.people, bound))
    if plan.shifts is not None:
        bound = _bound(plan, checked, plan.shifts, proof.shifts_bound if proof else None)
        if proof and proof.max_peak is not None:
            bound = tr("{bound}, with the peak capped at {cap}", bound=bound, cap=proof.max_peak)
        cards.append(_card("shifts", tr("Shifts"), plan.shifts, bound))
    bound = _bound(plan, checked, plan.peak, proof.peak_bound if proof else None)
    if gauge := mixing_gauge(plan):
        bound = _bound(plan, checked, plan.rehumped, proof.rehumped_bound if proof else None)
        cards.append(_card("rehumped", tr("Wagons re-humped"), plan.rehumped, bound))
        most = gauge.peak_words(gauge.peak)
        cards.append(_card("pull-backs", tr("Pull-backs"), len(plan.pull_backs), most))
        bound = tr("of {n}, which are taken as given", n=plan.yard.formation.tracks)
    return [*cards, _card("peak", tr("Formation peak (tracks)"), plan.peak, bound)]


def _traffic(plan: Plan) -> list[str]:
    yard = plan.yard
    each_way = [
        tr_count("{n} in", "{n} in", len(yard.arrivals)),
        tr_count("{n} out", "{n} out", len(yard.departures)),
    ]
    if yard.through_trains:
        each_way.append(tr_count("{n} through", "{n} through", len(yard.through_trains)))
    notes = [missed_count(plan.missed_count)]
    if stock := sum(w.count for w in yard.wagons if not w.arrival):
        notes.append(tr("{n} in stock", n=stock))
    if staying := sum(w.count for w in yard.wagons if not (w.booked or w.destination)):
        notes.append(staying_count(staying))
    if unbooked := sum(w.count for w in yard.unbooked):
        notes.append(tr("{n} to book", n=unbooked))
    total = sum(wagon.count for wagon in yard.wagons)
    return [
        _card("trains", tr("Trains"), len(yard.trains), ", ".join(each_way)),
        _card("wagons", tr("Wagons"), total, ", ".join(notes)),
    ]


def _quality(plan: Plan, figures: Figures) -> list[str]:
    booked = tr_count("of {n} wagon booked", "of {n} wagons booked", figures.connections)
    cards = [_card("connections", tr("Connections made"), figures.connections_made, booked)]
    if plan.delays:
        late = tr("trains made late: {n}", n=len(plan.delays))
        cards.append(_card("delay", tr("Delay"), f"{plan.delay} min", late))
    if figures.mean_dwell is not None:
        hours = f"{localised(figures.mean_dwell / 60, '.1f')} h"
        cards.append(_card("dwell", tr("Mean wagon dwell"), hours, tr("from arrival to departure")))
    if figures.buffer:
        under = tr_count("under {n} minute", "under {n} minutes", figures.buffer)
        cards.append(_card("tight", tr("Tight margins"), figures.tight_margins, under))
    early = tr("ready over 24 hours early")
    cards.append(_card("stale", tr("Stale departures"), figures.stale_departures, early))
    if figures.longest_wait is not None:
        wait = hours_and_minutes(figures.longest_wait)
        longest = tr("for their first task; longest: {wait}", wait=wait)
        cards.append(_card("waits", tr("Arrivals waiting over 2 h"), figures.long_waits, longest))
    if figures.early_shifts:
        before = tr("before the day of the first train")
        cards.append(_card("early", tr("Early shifts"), figures.early_shifts, before))
    if figures.shift_use is not None:
        changes = tr("changes of site: {n}", n=figures.site_changes)
        cards.append(
            _card("work", tr("Shift time on tasks"), localised(figures.shift_use, ".0%"), changes)
        )
    if busiest := figures.bottleneck:
        name = usage_name(plan.yard, busiest)
        cards.append(
            _card("busiest", tr("Busiest"), tr("{share:.0%} in use", share=busiest.share), name)
        )
    if figures.binding:
        tracks = usage_name(plan.yard, figures.binding)
        needed = tr("{tracks}, all of which every plan needs", tracks=tracks)
        cards.append(_card("bottleneck", tr("Bottleneck"), plan.yard.formation.tracks, needed))
    return cards


def _bound(plan: Plan, checked: Verdict, value: int, bound: int | None) -> str:
    """The gap is counted afresh: the plan may have been edited since its run."""
    if is_replanned(plan):
        return tr("no bound or gap: re-planned to change little, not to make this least")
    if plan.proof is None:
        return tr("no bound or gap: the plan carries no record of a humpyard run")
    if bound is None:
        return tr("no bound or gap: the run gave none for this figure")
    if not checked.valid or value < bound:
        return tr("no gap: the run's bound of {bound} does not apply to this plan", bound=bound)
    if value == bound:
        return tr("bound {bound}, gap {gap:.0%}: proved least", bound=bound, gap=0)
    return tr("bound {bound}, gap {gap:.1%}", bound=bound, gap=(value - bound) / value)


def _card(name: str, title: str, value: object, note: str) -> str:
    return f'<div class="card" id="figure-{name}">{title}<b>{value}</b>{escape(note)}</div>'
