"""The trains that a re-planned plan makes late."""

from collections.abc import Iterator, Sequence

from humpyard.workbook.deliverable.names import Names
from humpyard.workbook.tables import Row
from humpyard.yard.activity import Delay
from humpyard.yard.clock import DAY, to_datetime, to_minute
from humpyard.yard.parts import PASS
from humpyard.yard.plan import Plan

_LONGEST = 60 * DAY
"""Minutes. No re-plan gives a longer delay, so it is a mistyped date."""


def delay_rows(plan: Plan) -> Iterator[Sequence[object]]:
    for train, due, time in plan.delays:
        yield train.label, to_datetime(due), to_datetime(time), time - due


def read_delays(rows: Sequence[Row], names: Names) -> Iterator[Delay]:
    """Those that still hold: an event that has since given the train another time prevails."""
    seen = set()
    for row in rows:
        if not (train := names.labelled(row, "Sillon")):
            continue
        due, time = to_minute(row["Heure prévue"]), to_minute(row["Heure retardée"])
        if train in seen or train.direction == PASS:
            names.violation(row, "Sillon", "expected each late arrival or departure once", train)
        elif not 0 < time - due <= _LONGEST:
            message = f"expected a later time than is due, by up to {_LONGEST // DAY} days"
            names.violation(row, "Heure retardée", message, train)
        elif row["Minutes"] != time - due:
            names.violation(row, "Minutes", f"expected {time - due}, as the times say", train)
        elif names.yard.times[train] in (due, time):
            yield Delay(train, due, time)
        seen.add(train)
