"""What a re-plan returns."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from humpyard.api.replan.changes import (
    added_pull_backs,
    added_rehumped,
    added_shifts,
    changed_stays,
    changes_frame,
    described,
    handed_over,
    moved_tasks,
    rerouted_rows,
    work_rows,
)
from humpyard.api.rota import Vacancy
from humpyard.clock import show, show_span, to_datetime
from humpyard.results import BaseResult, Status, html_table
from humpyard.translate.features import Rules
from humpyard.yard.activity import Delay, Mark, Shift
from humpyard.yard.parts import DEP
from humpyard.yard.people import people_needed
from humpyard.yard.plan import Plan
from humpyard.yard.words import count, listed, plural

if TYPE_CHECKING:
    import pandas as pd


_WORDS = {
    "delay": "minutes of delay",
    "missed": "missed wagons",
    "left_behind": "of which left behind",
    "unstaffed_minutes": "minutes of work with nobody",
    "added_shifts": "added shifts",
    "rerouted": "changes to mixing",
    "moved": "moved tasks",
    "added_rehumped": "more wagons re-humped",
    "minutes_moved": "minutes moved",
    "handed_over": "tasks handed over",
    "track_changes": "track changes",
}
_OF_MIXING = ("rerouted", "added_rehumped")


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
        counts |= dict.fromkeys(_OF_MIXING, self._can_mix)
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
    def _can_mix(self) -> bool:
        return bool(self.before.yard.pull_back_windows)

    @property
    def rerouted(self) -> int | None:
        """The rows of wagons whose way changes, and the pull-backs that the re-plan adds."""
        if self.plan is None or not self._can_mix:
            return None
        reported = {train for train, _ in self.plan.yard.reported}
        added = set(added_pull_backs(self.before, self.plan)) - reported
        return len(rerouted_rows(self.before, self.plan)) + len(added)

    @property
    def added_rehumped(self) -> int | None:
        """The wagons that ride more pull-backs than they did, each for every ride that it gains."""
        return added_rehumped(self.before, self.plan) if self.plan and self._can_mix else None

    @property
    def rehumped(self) -> int | None:
        """The wagons that the new plan re-humps, past and future, if the yard can mix."""
        return self.plan.rehumped if self.plan and self._can_mix else None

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
        """A row for each train, wagon, pull-back, shift, person, task and track that changed."""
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
            "rehumped": self.rehumped,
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
            "added_rehumped": self.added_rehumped,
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
        if self._can_mix:
            lines.append(
                f"wagons re-humped: {self.rehumped}, against {self.before.rehumped} before"
            )
        lines += [*self._absences(), *self._calls(self.plan)]
        return "\n  ".join([*lines, *described(work_rows(self.before, self.plan))])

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


def _hours(plan: Plan, shift: Shift) -> str:
    hours = plan.shift_hours(shift)
    assert hours
    return show_span(*hours)
