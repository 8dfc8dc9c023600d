"""What a re-plan returns."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from humpyard.api.replan.changes import added_shifts, changes_frame, moved_tasks
from humpyard.display import html_table
from humpyard.problem.rules import Rules
from humpyard.results import BaseResult, Status
from humpyard.yard.activity import Delay
from humpyard.yard.clock import show, to_datetime
from humpyard.yard.parts import DEP
from humpyard.yard.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

_WORDS = {
    "delay": "minutes of delay",
    "missed": "missed wagons",
    "left_behind": "of which left behind",
    "added_shifts": "added shifts",
    "moved": "moved tasks",
    "minutes_moved": "minutes moved",
}


@dataclass(frozen=True, repr=False)
class Replanned(BaseResult):
    """``plan`` is for the yard after the events. Figures are None where there is no plan.

    ``optimal`` means that every objective is proved least; ``proved`` names those that are. If
    no plan keeps the timetable, ``delays`` gives the way out, whether or not it was allowed.
    """

    status: Status
    plan: Plan | None
    before: Plan
    now: datetime
    reasons: tuple[str, ...]
    """Why no plan keeps the timetable, if that is so."""
    seconds: float
    _proved: tuple[str, ...] = field(compare=False)
    _delays: tuple[Delay, ...] = ()

    @property
    def proved(self) -> tuple[str, ...]:
        has_crews = Rules.of(self.before).has_crews
        return tuple(name for name in self._proved if has_crews or name != "added_shifts")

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
    def added_shifts(self) -> int | None:
        if self.plan is None or self.plan.shifts is None:
            return None
        return len(added_shifts(self.before, self.plan))

    @property
    def moved(self) -> int | None:
        """The tasks that start at another time, but for those that are reported to have."""
        return sum(map(bool, self._moves)) if self.plan else None

    @property
    def minutes_moved(self) -> int | None:
        return sum(self._moves) if self.plan else None

    @property
    def changes(self) -> "pd.DataFrame":
        """A row for each train, wagon, shift and task that changed."""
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
            "reasons": list(self.reasons),
            "seconds": round(self.seconds, 3),
        }

    def __str__(self) -> str:
        if self._delays and not self.plan:
            doubt = "" if "delay" in self.proved else " (not proved least)"
            found = "no plan" if self.status == Status.INFEASIBLE else "no plan was found that"
            way_out = f"One exists with {self.delay} minutes of delay in all{doubt}:"
            heading = "\n  ".join(
                [f"{self.status.value}: {found} keeps the timetable", *self.reasons]
            )
            return "\n  ".join([f"{heading}\n{way_out}", *self._late_trains()])
        if self.status == Status.INFEASIBLE:
            return "\n  ".join(["infeasible: no plan survives these events", *self.reasons])
        if self.plan is None:
            return "unknown: stopped before finding a plan or proving that there is none"
        parts = []
        for name, words in _WORDS.items():
            value = getattr(self, name)
            if value is not None and {"left_behind": self.missed, "delay": value}.get(name, True):
                sure = not value or name in (*self.proved, "left_behind")
                parts.append(f"{words} {value}{'' if sure else ' (not proved least)'}")
        heading = f"{self.status.value}: {', '.join(parts)} ({self.seconds:.1f} s)"
        return "\n  ".join([heading, *self._late_trains(), *self._missed_wagons()])

    def _summary(self) -> str:
        return str(self).partition("\n")[0] if self.plan else str(self)

    def _late_trains(self) -> Iterator[str]:
        for train, due, time in self._delays:
            does = "leaves at" if train.direction == DEP else "waits outside until"
            yield f"{train} {does} {show(time)}, {time - due} min late"

    def _missed_wagons(self) -> Iterator[str]:
        """A line for each train that is missed, and each that is taken instead."""
        alike: dict[tuple[object, object], list[str]] = defaultdict(list)
        for missed in self.plan.missed if self.plan else ():
            wagon = missed.wagon
            group = f" ({wagon.count} wagons)" * (wagon.count > 1)
            alike[wagon.booked, missed.onward].append(f"{wagon.id}{group}")
        for (booked, onward), names in alike.items():
            fate = f"on {onward} instead" if onward else "left behind"
            yield f"wagon{'s' * (len(names) > 1)} {', '.join(names)} for {booked}: {fate}"

    def _repr_html_(self) -> str:
        is_way_out = self._delays and not self.plan
        return super()._repr_html_() + html_table(self.delays if is_way_out else self.changes)
