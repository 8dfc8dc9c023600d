"""What differs between two plans of a yard, as one table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from humpyard.yard.activity import Activity, Shift
from humpyard.yard.clock import to_datetime
from humpyard.yard.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterator[dict[str, object]]
_COLUMNS = {
    "change": "string",
    "train": "string",
    "what": "string",
    "before": "datetime64[s]",
    "after": "datetime64[s]",
    "minutes": "Int64",
    "from": "string",
    "to": "string",
    "wagons": "Int64",
}


def changed_tasks(before: Plan, after: Plan) -> list[tuple[Activity, Activity | None]]:
    """Each task that moved or changed hands, with what it became: None if it was cancelled."""
    new = {(done.train, done.task): done for done in after.activities}
    pairs = [(old, new.get((old.train, old.task))) for old in before.activities]
    return [(old, now) for old, now in pairs if now != old]


def resized_tasks(before: Plan, after: Plan) -> list[tuple[Activity, Activity]]:
    """Each task that lasts longer or less long, because its train's wagons have changed."""
    old = {(done.train, done.task): done for done in before.activities}
    pairs = [(old.get((new.train, new.task), new), new) for new in after.activities]
    return [(was, now) for was, now in pairs if was.duration != now.duration]


def added_shifts(before: Plan, after: Plan) -> list[Shift]:
    return [shift for shift in after.by_shift if shift not in before.by_shift]


def changes_frame(before: Plan, after: Plan) -> "pd.DataFrame":
    import pandas as pd

    parts = (_trains, _wagons, _shifts, _tasks, _durations, _tracks)
    rows = [row for part in parts for row in part(before, after)]
    frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    has_groups = any(wagon.count > 1 for wagon in before.yard.wagons)
    return frame if has_groups else frame.drop(columns="wagons")


def _trains(before: Plan, after: Plan) -> Rows:
    for train, old in before.yard.times.items():
        if (new := after.yard.times.get(train)) != old:
            change = "train cancelled" if new is None else "train retimed"
            yield {"change": change, "train": train.label, **_times(old, new)}


def _wagons(before: Plan, after: Plan) -> Rows:
    was, now = ({missed.wagon: missed.onward for missed in plan.missed} for plan in (before, after))
    for wagon in before.yard.wagons:
        old, new = was.get(wagon, wagon.departure), now.get(wagon, wagon.departure)
        if wagon.arrival and wagon.arrival not in after.yard.times:
            change, new = "wagon cancelled", None
        elif new == old:
            continue
        elif new == wagon.departure:
            change = "wagon restored"
        else:
            change = "wagon rebooked" if new else "wagon left behind"
        yield {
            "change": change,
            "train": wagon.arrival and wagon.arrival.label,
            "what": wagon.id,
            "wagons": wagon.count,
            "from": old and old.label,
            "to": new and new.label,
            **_times(
                before.yard.times[old] if old else None, after.yard.times[new] if new else None
            ),
        }


def _shifts(before: Plan, after: Plan) -> Rows:
    for shift in added_shifts(before, after):
        start, _ = after.shift_hours(shift) or (None, None)
        yield {"change": "shift added", "what": shift.label, **_times(None, start)}
    for shift in added_shifts(after, before):
        start, _ = before.shift_hours(shift) or (None, None)
        yield {"change": "shift dropped", "what": shift.label, **_times(start, None)}


def _tasks(before: Plan, after: Plan) -> Rows:
    for old, new in changed_tasks(before, after):
        change = "task cancelled"
        if new:
            change = "task moved" if new.start != old.start else "task handed over"
        yield {
            "change": change,
            "train": old.train.label,
            "what": old.task.name,
            "from": old.shift and old.shift.label,
            "to": new and new.shift and new.shift.label,
            **_times(old.start, new.start if new else None),
        }


def _durations(before: Plan, after: Plan) -> Rows:
    """The times are the task's ends, and the minutes what its duration gains."""
    for old, new in resized_tasks(before, after):
        yield {
            "change": "task lengthened" if new.duration > old.duration else "task shortened",
            "train": old.train.label,
            "what": old.task.name,
            **_times(old.end, new.end),
            "minutes": new.duration - old.duration,
        }


def _tracks(before: Plan, after: Plan) -> Rows:
    """Only named tracks count: the others are alike, and are numbered afresh in each plan."""
    named = {site.name for site in before.yard.sites if site.named_tracks}
    if not named:
        return
    was = {(stay.site, stay.train): stay for stay in before.stays if stay.site in named}
    for new in after.stays:
        if (old := was.get((new.site, new.train))) and old.track_name != new.track_name:
            yield {
                "change": "track changed",
                "train": new.train.label,
                "what": new.site,
                "from": old.track_name,
                "to": new.track_name,
            }


def _times(old: int | None, new: int | None) -> dict[str, object]:
    return {
        "before": None if old is None else to_datetime(old),
        "after": None if new is None else to_datetime(new),
        "minutes": None if old is None or new is None else new - old,
    }
