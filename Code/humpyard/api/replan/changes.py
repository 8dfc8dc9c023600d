"""What differs between two plans of a yard, as one table."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from humpyard.yard.activity import Activity, Delay, Shift
from humpyard.yard.clock import to_datetime
from humpyard.yard.parts import PASS, TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.rules import is_reported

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


def moved_tasks(before: Plan, after: Plan) -> list[tuple[Activity, Activity]]:
    """Each task that the re-plan, and not a report, gives another start."""
    return [
        (old, new)
        for old, new in changed_tasks(before, after)
        if new and new.start != old.start and not is_reported(after, new)
    ]


def resized_tasks(before: Plan, after: Plan) -> list[tuple[Activity, Activity]]:
    """Each task that lasts longer or less long, as reported or because its wagons have changed."""
    old = {(done.train, done.task): done for done in before.activities}
    pairs = [(old.get((new.train, new.task), new), new) for new in after.activities]
    return [(was, now) for was, now in pairs if was.duration != now.duration]


def added_shifts(before: Plan, after: Plan) -> list[Shift]:
    return [shift for shift in after.by_shift if shift not in before.by_shift]


def changes_frame(before: Plan, after: Plan, delays: Sequence[Delay] = ()) -> "pd.DataFrame":
    import pandas as pd

    parts = (_wagons, _shifts, _breaks, _tasks, _added_tasks, _durations, _tracks)
    rows = list(_trains(before, after, {late.train for late in delays}))
    rows += [row for part in parts for row in part(before, after)]
    frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    has_groups = any(wagon.count > 1 for plan in (before, after) for wagon in plan.yard.wagons)
    return frame if has_groups else frame.drop(columns="wagons")


def _trains(before: Plan, after: Plan, delayed: set[TrainId]) -> Rows:
    for train in before.yard.times | after.yard.times:
        if (old := before.yard.times.get(train)) != (new := after.yard.times.get(train)):
            change = "train delayed" if train in delayed else "train retimed"
            change = "train added" if old is None else "train cancelled" if new is None else change
            yield {"change": change, "train": train.label, **_times(old, new)}
        if train.direction == PASS and old is not None and new is not None:
            old, new = before.yard.by_id[train].last_minute, after.yard.by_id[train].last_minute
            if old != new:
                row = {"change": "train retimed", "train": train.label, "what": "departure"}
                yield row | _times(old, new)


def _wagons(before: Plan, after: Plan) -> Rows:
    was, now = _rides(before), _rides(after)
    for key in was | now:
        (earlier, old), (later, new) = (rides.get(key, (None, None)) for rides in (was, now))
        if not later:
            change = "wagon cancelled"
        elif not earlier:
            change = "wagon added"
        elif (earlier.booked or earlier.destination) and not (later.booked or later.destination):
            change = "wagon taken out"
        elif new == old:
            continue
        elif new == later.booked == earlier.booked:
            change = "wagon restored"
        else:
            change = "wagon rebooked" if new else "wagon left behind"
        wagon = later or earlier
        assert wagon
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


def _rides(plan: Plan) -> dict[tuple[str, TrainId | None], tuple[Wagon | None, TrainId | None]]:
    """By id and arrival, each wagon and the train on which it leaves."""
    onward = {missed.wagon: missed.onward for missed in plan.missed}
    return {(w.id, w.arrival): (w, onward.get(w, w.departure)) for w in plan.yard.wagons}


def _shifts(before: Plan, after: Plan) -> Rows:
    for shift in added_shifts(before, after):
        start, _ = after.shift_hours(shift) or (None, None)
        yield {"change": "shift added", "what": shift.label, **_times(None, start)}
    for shift in added_shifts(after, before):
        start, _ = before.shift_hours(shift) or (None, None)
        yield {"change": "shift dropped", "what": shift.label, **_times(start, None)}


def _breaks(before: Plan, after: Plan) -> Rows:
    was = {rest.shift: rest.start for rest in before.all_breaks}
    for shift, start, _ in after.all_breaks:
        if was.get(shift, start) != start:
            yield {"change": "break moved", "what": shift.label, **_times(was[shift], start)}


def _tasks(before: Plan, after: Plan) -> Rows:
    for old, new in changed_tasks(before, after):
        change = "task cancelled"
        if new and is_reported(after, new):
            change = "task reported"
        elif new:
            change = "task moved" if new.start != old.start else "task handed over"
        yield {
            "change": change,
            "train": old.train.label,
            "what": old.task.name,
            "from": _crew(old),
            "to": new and _crew(new),
            **_times(old.start, new.start if new else None),
        }


def _added_tasks(before: Plan, after: Plan) -> Rows:
    for new in (done for done in after.activities if done.train not in before.yard.times):
        described = {"train": new.train.label, "what": new.task.name, "to": _crew(new)}
        yield {"change": "task added", **described, **_times(None, new.start)}


def _crew(done: Activity) -> str | None:
    return ";".join(shift.label for shift in done.shifts) or None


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
