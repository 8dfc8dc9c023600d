"""The checker's rule 10: pull-backs, the mixing track, and the order of a train's blocks."""

from collections import Counter
from itertools import groupby, pairwise

from humpyard.clock import WEEK, show, show_span, to_datetime
from humpyard.intervals import pieces
from humpyard.yard.activity import Violation
from humpyard.yard.mixing import Delivery
from humpyard.yard.parts import HUMP, PULL_BACKS_SHEET, REP, centimetres, in_metres
from humpyard.yard.plan import Plan
from humpyard.yard.rules import Violations, violation_at
from humpyard.yard.trains import in_its_week
from humpyard.yard.words import listed

RULE = 10


def mixed_rows_exist(plan: Plan) -> Violations:
    if not plan.mixed:
        return
    yard = plan.served_yard
    wagons = {(wagon.id, wagon.arrival): wagon for wagon in yard.wagons}
    counts = Counter((row.wagon, row.arrival) for row in plan.mixed)
    for row in {(row.wagon, row.arrival): row for row in plan.mixed}.values():
        wagon, (pull_back, _) = wagons.get((row.wagon, row.arrival)), in_its_week(row.pull_back)
        if not yard.pull_back_windows:
            fault = f"is mixed, but the yard has no sheet {PULL_BACKS_SHEET[yard.lang]!r}"
        elif wagon is None or wagon.arrival is None:
            fault = "is mixed, but that train does not bring it"
        elif counts[row.wagon, row.arrival] > 1:
            fault = "is listed as mixed more than once"
        elif wagon.departure is None:
            fault = "is mixed, but has no departure to be delivered to"
        elif pull_back not in plan.pull_backs:
            fault = f"is delivered by {pull_back}, which is not a pull-back of the plan"
        else:
            continue
        yield Violation(0, f"wagon {row.wagon} {fault}", row.arrival.label)


def pull_backs_in_their_windows(plan: Plan) -> Violations:
    if not plan.yard.pull_backs:
        return
    for activity in plan.all_activities:
        if window := plan.yard.pull_backs.get(activity.train):
            opens, closes = window.minute, window.last_minute
            if activity.start < opens or activity.end > closes:
                fault = f"is not within its window, {show_span(opens, closes)}"
                yield violation_at(RULE, activity, fault)


def rows_are_mixed_before_their_pull_back(plan: Plan) -> Violations:
    for stay in plan.mixing_stays:
        assert stay.wagon.arrival
        train, weeks = in_its_week(stay.rides[-1])
        pull_back, hump = plan.humps[train], plan.humps[stay.wagon.arrival]
        if pull_back.start + weeks * WEEK < hump.end:
            since = f"on the mixing track only from {show(hump.end)}"
            fault = f"delivers wagon {stay.wagon.id} of {hump.train}, which is {since}"
            yield violation_at(RULE, pull_back, fault)


def blocks_come_in_order(plan: Plan) -> Violations:
    """A row whose destination is not among its train's blocks may stand anywhere."""
    for train in (train for train in plan.yard.departures if train.block_order):
        ahead: Delivery | None = None
        for block in train.block_order:
            rows = [one for one in plan.deliveries[train.id] if one.wagon.destination == block]
            first = min(rows, key=lambda delivery: delivery.start, default=None)
            if ahead and first and first.start < ahead.end:
                message = (
                    f"gets {_described(first)} at {show(first.start)}, but "
                    f"{_described(ahead)}, which stands ahead of it, is there only at "
                    f"{show(ahead.end)}"
                )
                yield Violation(RULE, message, train.id.label, to_datetime(first.start))
            so_far = [ahead, *rows] if ahead else rows
            ahead = max(so_far, key=lambda delivery: delivery.end, default=None)


def mixing_track_suffices(plan: Plan) -> Violations:
    if (metres := plan.yard.formation.mixing_length) is None:
        return
    most = centimetres(metres)
    for is_over, run in groupby(pairwise(plan.mixing_load), key=lambda step: step[0][1] > most):
        if not is_over:
            continue
        period = list(run)
        worst, load = max((step[0] for step in period), key=lambda point: point[1])
        present = [
            stay.wagon
            for stay in plan.mixing_stays
            for start, end in pieces((stay.start, stay.end), plan.yard.week)
            if start <= worst < end
        ]
        start, end = period[0][0][0], period[-1][1][0]
        message = (
            f"the mixing track holds up to {in_metres(load)} on {in_metres(most)}, "
            f"{show_span(start, end)}: {listed(f'wagon {wagon.id}' for wagon in present)}"
        )
        last = present[-1].arrival
        yield Violation(RULE, message, last and last.label, to_datetime(start))


def _described(delivery: Delivery) -> str:
    wagon, by = delivery.wagon, delivery.by
    if by is None:
        way = "in stock"
    else:
        way = f"by pull-back {by}" if by.direction == REP else f"by {HUMP} of {by}"
    return f"wagon {wagon.id} (block {wagon.destination}, {way})"
