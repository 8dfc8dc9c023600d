"""What a re-plan returns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from humpyard.api.rota import Vacancy
from humpyard.clock import show, show_span, to_datetime, to_minute
from humpyard.results import BaseResult, Status, html_table
from humpyard.translate.features import Rules
from humpyard.yard.activity import Activity, Delay, Mark, Shift
from humpyard.yard.parts import DEP, PASS, TrainId, Wagon
from humpyard.yard.people import people_needed
from humpyard.yard.plan import Plan
from humpyard.yard.rules import is_reported
from humpyard.yard.stays import Stay
from humpyard.yard.words import count, listed, plural

if TYPE_CHECKING:
    import pandas as pd


_WORDS = {
    "delay": "minutes of delay",
    "missed": "missed wagons",
    "left_behind": "of which left behind",
    "unstaffed_minutes": "minutes of work with nobody",
    "added_shifts": "added shifts",
    "moved": "moved tasks",
    "minutes_moved": "minutes moved",
    "handed_over": "tasks handed over",
    "track_changes": "track changes",
}
_MOST_CHANGES_PRINTED = 30


@dataclass(frozen=True, repr=False)
class Replanned(BaseResult):
    """``plan`` is for the yard after the events. Figures are None where there is no plan.

    ``optimal`` means that every objective is proved least; ``proved`` names those that are. If
    no plan keeps the timetable, ``delays`` gives the way out, whether or not it was allowed.
    """

    status: Status
    plan: Plan | None
    before: Plan
    now: datetime | None
    reasons: tuple[str, ...]
    """Why no plan keeps the timetable, if that is so."""
    seconds: float
    _proved: tuple[str, ...] = field(compare=False)
    _delays: tuple[Delay, ...] = ()
    clashing_marks: tuple[Mark, ...] = ()
    """The fewest marks that cannot all hold, if they are why there is no plan."""
    _vacancies: tuple[Vacancy, ...] = ()

    @property
    def proved(self) -> tuple[str, ...]:
        rules = Rules.of(self.plan or self.before)
        counts = {"unstaffed": rules.allow_unstaffed, "added_shifts": rules.has_crews}
        return tuple(name for name in self._proved if counts.get(name, True))

    @property
    def delay(self) -> int | None:
        """The minutes by which trains must be later than the events leave them, in all."""
        is_known = self.plan or self._delays
        return sum(late.time - late.due for late in self._delays) if is_known else None

    @property
    def delays(self) -> "pd.DataFrame":
        """A row for each of those trains: ``train``, ``due``, ``time`` and ``minutes``."""
        import pandas as pd

        rows = [
            (train.label, to_datetime(due), to_datetime(time), time - due)
            for train, due, time in self._delays
        ]
        return pd.DataFrame(rows, columns=["train", "due", "time", "minutes"])

    @property
    def missed(self) -> int | None:
        """The wagons that do not leave on their own train, those of earlier events included."""
        return self.plan.missed_count if self.plan else None

    @property
    def left_behind(self) -> int | None:
        return sum(m.wagon.count for m in self.plan.missed if not m.onward) if self.plan else None

    @property
    def unstaffed_minutes(self) -> int | None:
        """The minutes of work with nobody, those of the old plan included."""
        if self.plan is None or self.plan.shifts is None:
            return None
        return self.plan.unstaffed_minutes

    @property
    def added_shifts(self) -> int | None:
        if self.plan is None or self.plan.shifts is None:
            return None
        return len(added_shifts(self.before, self.plan))

    @property
    def moved(self) -> int | None:
        """The tasks that start at another time, but for those that are reported or marked to."""
        return sum(map(bool, self._moves)) if self.plan else None

    @property
    def minutes_moved(self) -> int | None:
        return sum(self._moves) if self.plan else None

    @property
    def handed_over(self) -> int | None:
        """The tasks that keep their start, and change agent."""
        if self.plan is None or self.plan.shifts is None:
            return None
        return len(handed_over(self.before, self.plan))

    @property
    def track_changes(self) -> int | None:
        """The stays that are on another track."""
        return len(changed_stays(self.before, self.plan)) if self.plan else None

    @property
    def people(self) -> int | None:
        """How many people the new rota needs, if there is one."""
        return people_needed(self.plan) if self.plan else None

    @property
    def new_people(self) -> tuple[str, ...]:
        """Those who had no shift in the old rota, and have one now."""
        known = {posting.person for posting in self.before.rota}
        names = (posting.person for posting in (self.plan.rota if self.plan else ()))
        return tuple(name for name in dict.fromkeys(names) if name not in known)

    @property
    def stand_ins(self) -> "pd.DataFrame":
        """A row for each absent person's ``shift``: ``absent``, ``candidates`` and ``person``.

        The candidates may lawfully work it, beside their other shifts in the new rota. The person
        is the one of them who takes it, unless it is dropped.
        """
        import pandas as pd

        rows = [
            (shift.label, absent, list(candidates), self._person_of(shift))
            for shift, absent, candidates, *_ in self._vacancies
        ]
        return pd.DataFrame(rows, columns=["shift", "absent", "candidates", "person"], dtype=object)

    def _person_of(self, shift: Shift) -> str | None:
        posting = self.plan.postings.get(shift) if self.plan else None
        return posting.person if posting else None

    @property
    def changes(self) -> "pd.DataFrame":
        """A row for each train, wagon, shift, person, task and track that changed."""
        return changes_frame(self.before, self.plan or self.before, self._delays)

    @cached_property
    def _moves(self) -> list[int]:
        pairs = moved_tasks(self.before, self.plan or self.before)
        return [abs(new.start - old.start) for old, new in pairs]

    def to_dict(self) -> dict[str, object]:
        """The figures, as ``replan --json`` prints them."""
        return {
            "status": self.status.value,
            **{name: getattr(self, name) for name in _WORDS},
            "proved": list(self.proved),
            "peak": self.plan.peak if self.plan else None,
            "shifts": self.plan.shifts if self.plan else None,
            "people": self.people,
            "new_people": list(self.new_people),
            "marks": len(self.plan.marks) if self.plan else None,
            "clashing_marks": [str(mark) for mark in self.clashing_marks],
            "reasons": list(self.reasons),
            "seconds": round(self.seconds, 3),
        }

    def __str__(self) -> str:
        reasons = [*self.reasons, *self._absences()]
        if self._delays and not self.plan:
            doubt = "" if "delay" in self.proved else " (not proved least)"
            found = "no plan" if self.status == Status.INFEASIBLE else "no plan was found that"
            way_out = f"One exists with {self.delay} minutes of delay in all{doubt}:"
            heading = "\n  ".join([f"{self.status.value}: {found} keeps the timetable", *reasons])
            return "\n  ".join([f"{heading}\n{way_out}", *self._late_trains()])
        if self.clashing_marks:
            return "\n  ".join(["infeasible: no plan keeps the marks", *self.reasons])
        if self.status == Status.INFEASIBLE:
            return "\n  ".join(["infeasible: no plan survives these events", *reasons])
        if self.plan is None:
            heading = "unknown: stopped before finding a plan or proving that there is none"
            return "\n  ".join([heading, *reasons])
        parts = []
        is_told = {
            "delay": self.delay,
            "left_behind": self.missed,
            "unstaffed_minutes": self.unstaffed_minutes,
            "handed_over": self.handed_over,
            "track_changes": self.track_changes,
        }
        for name, words in _WORDS.items():
            value = getattr(self, name)
            if value is not None and is_told.get(name, True):
                only_counted = ("left_behind", "handed_over", "track_changes")
                sure = not value or name.removesuffix("_minutes") in (*self.proved, *only_counted)
                parts.append(f"{words} {value}{'' if sure else ' (not proved least)'}")
        heading = f"{self.status.value}: {', '.join(parts)} ({self.seconds:.1f} s)"
        lines = [heading, *self._late_trains(), *self._missed_wagons(), *self._new_gaps()]
        if Rules.of(self.plan).counts_tracks and self.plan.peak > self.before.peak:
            lines.append(f"the formation peak rises from {self.before.peak} to {self.plan.peak}")
        lines += [*self._absences(), *self._calls(self.plan)]
        work = [*_tasks(self.before, self.plan), *_tracks(self.before, self.plan)]
        return "\n  ".join([*lines, *described(work)])

    def _absences(self) -> Iterator[str]:
        for shift, absent, candidates, free_before, needs_swaps in self._vacancies:
            person = self._person_of(shift)
            if needs_swaps:
                fate = f"swaps between colleagues free {person}, who takes it"
                if not free_before:
                    fate = f"nobody is free as the rota stands, but {fate}"
            elif person:
                fate = f"{listed(candidates)} may be called in; {person} takes it"
            else:
                fate = f"{listed(candidates) or 'nobody'} is free for those hours"
                if len(candidates) > 1:
                    fate = f"{listed(candidates)} are free for those hours"
                if self.plan:
                    link = ", but" if candidates else ";"
                    fate += f"{link} the work is re-planned without that shift"
            yield f"{absent} is absent from {shift.label}: {fate}"

    def _calls(self, plan: Plan) -> Iterator[str]:
        for shift in added_shifts(self.before, plan):
            tasks = count(len(plan.by_shift[shift]), "task")
            who = f"{person} on " if (person := self._person_of(shift)) else ""
            yield f"call in {who}{shift.label}, {_hours(plan, shift)}, for {tasks}"
        vacant = {vacancy.shift for vacancy in self._vacancies}
        for shift, old in self.before.postings.items():
            if shift not in vacant and (person := self._person_of(shift)) != old.person:
                fate = f"goes to {person}" if person else "is dropped"
                yield f"the shift of {old.person}, {shift.label}, {fate}"
        for person in self.new_people:
            yield f"{person} is new to the rota"

    def _summary(self) -> str:
        return str(self).partition("\n")[0] if self.plan else str(self)

    def _late_trains(self) -> Iterator[str]:
        for train, due, time in self._delays:
            does = "leaves at" if train.direction == DEP else "waits outside until"
            yield f"{train} {does} {show(time)}, {time - due} min late"

    def _missed_wagons(self) -> Iterator[str]:
        """A line for each train that is missed, and each that is taken instead."""
        alike: dict[tuple[object, object], list[str]] = defaultdict(list)
        if self.plan:
            for missed in self.plan.missed:
                wagon = missed.wagon
                group = f" ({wagon.count} wagons)" if wagon.count > 1 else ""
                alike[wagon.booked, missed.onward].append(f"{wagon.id}{group}")
        for (booked, onward), names in alike.items():
            fate = f"on {onward} instead" if onward else "left behind"
            yield f"{plural('wagon', len(names))} {', '.join(names)} for {booked}: {fate}"

    def _new_gaps(self) -> Iterator[str]:
        assert self.plan
        known = {(old.train, old.task): agents for old, agents in self.before.unstaffed.items()}
        for activity, lacking in self.plan.unstaffed.items():
            if lacking > known.get((activity.train, activity.task), 0):
                task = f"{activity.task.name} of {activity.train}"
                when = show_span(activity.start, activity.end)
                yield f"{task} lacks {count(lacking, 'agent')}, {when}"

    def _repr_html_(self) -> str:
        is_way_out = self._delays and not self.plan
        return super()._repr_html_() + html_table(self.delays if is_way_out else self.changes)


# What differs between two plans of a yard, as one table.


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
    known = [(old, now) for old, now in pairs if now or old.train not in after.yard.times]
    return [(old, now) for old, now in known if now != old]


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


def change_rows(before: Plan, after: Plan, delays: Sequence[Delay] = ()) -> list[Change]:
    parts = (_wagons, _shifts, _breaks, _tasks, _added_tasks, _durations, _tracks)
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


def _hours(plan: Plan, shift: Shift) -> str:
    hours = plan.shift_hours(shift)
    assert hours
    return show_span(*hours)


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
    for new in (
        activity for activity in after.activities if activity.train not in before.yard.times
    ):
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
