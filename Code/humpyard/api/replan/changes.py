"""What differs between two plans of a yard, as one table."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from humpyard.clock import show, show_span, to_datetime, to_minute
from humpyard.yard.activity import Activity, Delay, Mark, Shift
from humpyard.yard.parts import PASS, REP, TrainId, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.rules import is_reported
from humpyard.yard.stays import Stay
from humpyard.yard.words import count

if TYPE_CHECKING:
    import pandas as pd

_MOST_CHANGES_PRINTED = 30
_STRAIGHT = "straight"


Change = dict[str, object]
"""A row of the table, by column."""
_Changes = Iterator[Change]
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
    new = {(activity.train, activity.task): activity for activity in after.activities}
    pairs = [(old, new.get((old.train, old.task))) for old in before.activities]
    # A plan may list its machine tasks alone, which cancels none of the others.
    known = [(old, now) for old, now in pairs if now or not has_train(after, old.train)]
    return [(old, now) for old, now in known if now != old]


def has_train(plan: Plan, train: TrainId) -> bool:
    """Whether its yard has this train, or it makes this pull-back."""
    return train in (plan.humps if train.direction == REP else plan.yard.times)


def moved_tasks(before: Plan, after: Plan) -> list[tuple[Activity, Activity]]:
    """Each task that the re-plan, and not a report or a mark, gives another start."""
    return [
        (old, new)
        for old, new in changed_tasks(before, after)
        if new and new.start != old.start
        if not is_reported(after, new) and not _is_as_marked(before, new)
    ]


def _is_as_marked(before: Plan, new: Activity) -> bool:
    return Mark(new.train, new.task, new.start) in before.unkept_marks


def handed_over(before: Plan, after: Plan) -> list[tuple[Activity, Activity]]:
    """Each task that keeps its start, and has an agent that it did not have."""
    return [
        (old, new)
        for old, new in changed_tasks(before, after)
        if new and _kind_of_change(before, after, old, new) == "task handed over"
    ]


def changed_stays(before: Plan, after: Plan) -> list[tuple[Stay, Stay]]:
    """Each stay that is on another track."""
    was = {(stay.site, stay.train): stay for stay in before.stays}
    pairs = [(was.get((new.site, new.train), new), new) for new in after.stays]
    return [(old, new) for old, new in pairs if old.track_name != new.track_name]


def resized_tasks(before: Plan, after: Plan) -> list[tuple[Activity, Activity]]:
    """Each task that lasts longer or less long, as reported or because its wagons have changed."""
    old = {(activity.train, activity.task): activity for activity in before.activities}
    pairs = [(old.get((new.train, new.task), new), new) for new in after.activities]
    return [(was, now) for was, now in pairs if was.duration != now.duration]


def added_shifts(before: Plan, after: Plan) -> list[Shift]:
    return [shift for shift in after.by_shift if shift not in before.by_shift]


def added_pull_backs(before: Plan, after: Plan) -> list[TrainId]:
    return [train for train in after.pull_backs if train not in before.humps]


def rerouted_rows(before: Plan, after: Plan) -> list[tuple[Wagon, TrainId | None, TrainId | None]]:
    """Each row that leaves and changes its way, with the old pull-back and the new, if any."""
    if not (before.mixed or after.mixed):
        return []
    was = {(row.wagon, row.arrival): row.pull_back for row in before.mixed}
    now = {(row.wagon, row.arrival): row.pull_back for row in after.mixed}
    rows = []
    for wagon in after.served_yard.wagons:
        if wagon.arrival and wagon.departure:
            old, new = was.get((wagon.id, wagon.arrival)), now.get((wagon.id, wagon.arrival))
            if old != new:
                rows.append((wagon, old, new))
    return rows


def added_rehumped(before: Plan, after: Plan) -> int:
    """The wagons re-humped more, each for every ride that it gains. Rides saved are not counted."""
    rides = {(stay.wagon.id, stay.wagon.arrival): len(stay.rides) for stay in before.mixing_stays}
    added = 0
    for wagon, _, _, ridden in after.mixing_stays:
        added += wagon.count * max(0, len(ridden) - rides.get((wagon.id, wagon.arrival), 0))
    return added


def work_rows(before: Plan, after: Plan) -> list[Change]:
    """The changes that those who do the work must be told of."""
    parts = (_pull_backs, _ways, _tasks, _tracks)
    return [row for part in parts for row in part(before, after)]


def change_rows(before: Plan, after: Plan, delays: Sequence[Delay] = ()) -> list[Change]:
    parts = (
        _wagons,
        _pull_backs,
        _ways,
        _shifts,
        _breaks,
        _tasks,
        _added_tasks,
        _durations,
        _tracks,
    )
    rows = list(_trains(before, after, {late.train for late in delays}))
    return rows + [row for part in parts for row in part(before, after)]


def described(rows: Sequence[Change]) -> list[str]:
    """A line for each of the first changes, and one for the number of the others."""
    lines = [_in_words(row) for row in rows[:_MOST_CHANGES_PRINTED]]
    if left_out := len(rows) - len(lines):
        lines.append(f"and {count(left_out, 'more change')}, which -o and --json list")
    return lines


def _in_words(row: Change) -> str:
    subject = " of ".join(str(row[column]) for column in ("what", "train") if row.get(column))
    moments = (row.get("before"), row.get("after"))
    times = [to_minute(moment) for moment in moments if isinstance(moment, datetime)]
    parts = [subject]
    if row["change"] == "shift added" and times:
        return f"shift added: {subject}, from {show(times[0])} to {row['to']}"
    if len(set(times)) == 2 and row["change"] != "track changed":
        parts.append(f"from {show_span(*times)}")
    elif times:
        parts.append(f"at {show(times[-1])}")
    if row.get("from") != row.get("to"):
        sides = (f"{side} {row[side]}" for side in ("from", "to") if row.get(side))
        parts.append(" ".join(sides))
    return f"{row['change']}: {', '.join(parts)}"


def changes_frame(before: Plan, after: Plan, delays: Sequence[Delay] = ()) -> "pd.DataFrame":
    return as_frame([*change_rows(before, after, delays), *_people(before, after)], before, after)


def as_frame(rows: Sequence[Change], before: Plan, after: Plan) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    has_groups = any(wagon.count > 1 for plan in (before, after) for wagon in plan.yard.wagons)
    return frame if has_groups else frame.drop(columns="wagons")


def _trains(before: Plan, after: Plan, delayed: set[TrainId]) -> _Changes:
    for train in before.yard.times | after.yard.times:
        old = before.yard.times.get(train)
        new = after.yard.times.get(train)
        if old != new:
            if old is None:
                change = "train added"
            elif new is None:
                change = "train cancelled"
            elif train in delayed:
                change = "train delayed"
            else:
                change = "train retimed"
            yield {"change": change, "train": train.label, **_times(old, new)}
        if train.direction == PASS and old is not None and new is not None:
            old = before.yard.by_id[train].last_minute
            new = after.yard.by_id[train].last_minute
            if old != new:
                row = {"change": "train retimed", "train": train.label, "what": "departure"}
                yield row | _times(old, new)


def _wagons(before: Plan, after: Plan) -> _Changes:
    was, now = _departures_taken(before), _departures_taken(after)
    for key in was | now:
        (earlier, old), (later, new) = (
            assignment.get(key, (None, None)) for assignment in (was, now)
        )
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


def _departures_taken(
    plan: Plan,
) -> dict[tuple[str, TrainId | None], tuple[Wagon | None, TrainId | None]]:
    """By id and arrival, each wagon and the train on which it leaves."""
    onward = {missed.wagon: missed.onward for missed in plan.missed}
    return {(w.id, w.arrival): (w, onward.get(w, w.departure)) for w in plan.yard.wagons}


def _pull_backs(before: Plan, after: Plan) -> _Changes:
    """The times are the starts of their tasks on the hump."""
    was = {train: before.humps[train].start for train in before.pull_backs}
    now = {train: after.humps[train].start for train in after.pull_backs}
    starts = was | now
    for train in sorted(starts, key=starts.__getitem__):
        old, new = was.get(train), now.get(train)
        if old == new:
            continue
        if old is None:
            change = "pull-back added"
        else:
            change = "pull-back dropped" if new is None else "pull-back moved"
        yield {"change": change, "train": train.label, **_times(old, new)}


def _ways(before: Plan, after: Plan) -> _Changes:
    for wagon, old, new in rerouted_rows(before, after):
        yield {
            "change": "wagon rerouted",
            "train": wagon.arrival and wagon.arrival.label,
            "what": wagon.id,
            "wagons": wagon.count,
            "from": old.label if old else _STRAIGHT,
            "to": new.label if new else _STRAIGHT,
        }


def _shifts(before: Plan, after: Plan) -> _Changes:
    for shift in added_shifts(before, after):
        start, end = after.shift_hours(shift) or (None, None)
        row = {"change": "shift added", "what": shift.label, "to": end and show(end)}
        yield row | _times(None, start)
    for shift in added_shifts(after, before):
        start, _ = before.shift_hours(shift) or (None, None)
        yield {"change": "shift dropped", "what": shift.label, **_times(start, None)}


def _people(before: Plan, after: Plan) -> _Changes:
    for shift in sorted(before.postings.keys() | after.postings.keys()):
        old, new = before.postings.get(shift), after.postings.get(shift)
        if old == new:
            continue
        if old and new:
            change = "person changed"
        else:
            change = "person called in" if new else "person stood down"
        yield {
            "change": change,
            "what": shift.label,
            "from": old and old.person,
            "to": new and new.person,
            **_times(old.start if old else None, new.start if new else None),
        }


def _breaks(before: Plan, after: Plan) -> _Changes:
    was = {break_.shift: break_.start for break_ in before.all_breaks}
    for shift, start, _ in after.all_breaks:
        if was.get(shift, start) != start:
            yield {"change": "break moved", "what": shift.label, **_times(was[shift], start)}


def _kind_of_change(before: Plan, after: Plan, old: Activity, new: Activity | None) -> str:
    if new is None:
        return "task cancelled"
    if is_reported(after, new):
        return "task reported"
    if _is_as_marked(before, new):
        return "task moved by hand"
    if len(new.shifts) < len(old.shifts):
        return "task unstaffed"
    return "task moved" if new.start != old.start else "task handed over"


def _tasks(before: Plan, after: Plan) -> _Changes:
    for old, new in changed_tasks(before, after):
        yield {
            "change": _kind_of_change(before, after, old, new),
            "train": old.train.label,
            "what": old.task.name,
            "from": _crew(old),
            "to": new and _crew(new),
            **_times(old.start, new.start if new else None),
        }


def _added_tasks(before: Plan, after: Plan) -> _Changes:
    for new in (activity for activity in after.activities if not has_train(before, activity.train)):
        described = {"train": new.train.label, "what": new.task.name, "to": _crew(new)}
        yield {"change": "task added", **described, **_times(None, new.start)}


def _crew(activity: Activity) -> str | None:
    return ";".join(shift.label for shift in activity.shifts) or None


def _durations(before: Plan, after: Plan) -> _Changes:
    """The times are the task's ends, and the minutes what its duration gains."""
    for old, new in resized_tasks(before, after):
        yield {
            "change": "task lengthened" if new.duration > old.duration else "task shortened",
            "train": old.train.label,
            "what": old.task.name,
            **_times(old.end, new.end),
            "minutes": new.duration - old.duration,
        }


def _tracks(before: Plan, after: Plan) -> _Changes:
    for old, new in changed_stays(before, after):
        yield {
            "change": "track changed",
            "train": new.train.label,
            "what": new.site,
            "from": old.track_name or None,
            "to": new.track_name or None,
            **_times(old.start, new.start),
            "minutes": None,
        }


def _times(old: int | None, new: int | None) -> dict[str, object]:
    return {
        "before": None if old is None else to_datetime(old),
        "after": None if new is None else to_datetime(new),
        "minutes": None if old is None or new is None else new - old,
    }
