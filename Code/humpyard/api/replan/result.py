"""What a re-plan returns."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from humpyard.api.replan.changes import added_shifts, changed_tasks, changes_frame
from humpyard.display import html_table
from humpyard.problem.rules import Rules
from humpyard.results import BaseResult, Status
from humpyard.yard.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

_WORDS = {
    "missed": "missed wagons",
    "left_behind": "of which left behind",
    "added_shifts": "added shifts",
    "moved": "moved tasks",
    "minutes_moved": "minutes moved",
}


@dataclass(frozen=True, repr=False)
class Replanned(BaseResult):
    """``plan`` is for the yard after the events. Figures are None where there is no plan.

    ``optimal`` means that every objective is proved least; ``proved`` names those that are.
    """

    status: Status
    plan: Plan | None
    before: Plan
    now: datetime
    reasons: tuple[str, ...]
    """Why no plan survives the events, if that is so."""
    seconds: float
    _ranks_proved: int = field(compare=False)

    @property
    def proved(self) -> tuple[str, ...]:
        crews = "added_shifts" if Rules.of(self.before).has_crews else None
        ranks = ("missed", "onward", crews, "moved", "minutes_moved")
        return tuple(name for name in ranks[: self._ranks_proved] if name)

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
        """The tasks that start at another time."""
        return sum(map(bool, self._moves)) if self.plan else None

    @property
    def minutes_moved(self) -> int | None:
        return sum(self._moves) if self.plan else None

    @property
    def changes(self) -> "pd.DataFrame":
        """A row for each train, wagon, shift and task that changed."""
        return changes_frame(self.before, self.plan or self.before)

    @cached_property
    def _moves(self) -> list[int]:
        pairs = changed_tasks(self.before, self.plan or self.before)
        return [abs(new.start - old.start) for old, new in pairs if new]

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
        if self.status == Status.INFEASIBLE:
            return "\n  ".join(["infeasible: no plan survives these events", *self.reasons])
        if self.plan is None:
            return "unknown: stopped before finding a plan or proving that there is none"
        parts = []
        for name, words in _WORDS.items():
            value = getattr(self, name)
            if value is not None and (name != "left_behind" or self.missed):
                sure = not value or name in (*self.proved, "left_behind")
                parts.append(f"{words} {value}{'' if sure else ' (not proved least)'}")
        return f"{self.status.value}: {', '.join(parts)} ({self.seconds:.1f} s)"

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_table(self.changes)
