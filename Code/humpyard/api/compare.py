"""Set two plans of a yard side by side: their figures, and all that differs between them."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from humpyard.api.replan.changes import (
    Change,
    added_shifts,
    as_frame,
    change_rows,
    changed_stays,
    changed_tasks,
    described,
    handed_over,
)
from humpyard.api.rota import with_shifts_renamed
from humpyard.clock import show_time
from humpyard.errors import InputError
from humpyard.results import html_table
from humpyard.yard.activity import Shift
from humpyard.yard.checker import check_as_made
from humpyard.yard.figures import count_figures
from humpyard.yard.parts import REP, Task
from humpyard.yard.plan import Plan, as_plan

if TYPE_CHECKING:
    import pandas as pd

_Figure = int | float | None

_WORDS = {
    "milestone": "milestone",
    "violations": "violations",
    "peak": "formation peak",
    "rehumped": "wagons re-humped",
    "pull_backs": "pull-backs",
    "shifts": "shifts",
    "people": "people",
    "unstaffed_minutes": "minutes of work with nobody",
    "missed": "missed wagons",
    "delay": "minutes of delay",
    "tight_margins": "tight margins",
    "stale_departures": "stale departures",
    "mean_dwell": "mean wagon dwell, minutes",
    "shift_use": "share of shifts at work",
    "site_changes": "changes of site",
    "marks": "marked tasks",
}
_COUNTS = {
    "moved": "moved tasks",
    "minutes_moved": "minutes moved",
    "handed_over": "tasks handed over",
    "track_changes": "track changes",
    "added_shifts": "added shifts",
    "dropped_shifts": "dropped shifts",
    "wagon_changes": "wagon changes",
    "added_pull_backs": "added pull-backs",
    "dropped_pull_backs": "dropped pull-backs",
    "moved_pull_backs": "moved pull-backs",
}


@dataclass(frozen=True, repr=False)
class Comparison:
    """What ``compare`` found. Shifts are compared only if both plans have them.

    Attributes
    ----------
    before, after : Plan
        The old plan and the new.
    """

    before: Plan
    after: Plan

    @property
    def figures(self) -> "pd.DataFrame":
        """A row for each ``figure`` that either plan has: ``old``, ``new`` and ``difference``."""
        import pandas as pd

        columns = ["figure", "old", "new", "difference"]
        return pd.DataFrame(self._figure_rows, columns=columns, dtype=object)

    @property
    def changes(self) -> "pd.DataFrame":
        """A row for each train, wagon, shift, task and track that changed, as in a re-plan.

        The times of a standard week are text, such as ``Tue 09:05``.
        """
        frame = as_frame(self._rows, self.before, self.after)
        return with_weekdays(frame) if self.after.yard.repeats else frame

    def to_dict(self) -> dict[str, object]:
        """The figures and the counts of changes, as ``compare --json`` prints them."""
        old, new = self._figures
        return {"old": dict(old), "new": dict(new), **self._counts}

    @cached_property
    def _old_names(self) -> dict[Shift, Shift]:
        """By shift of the old plan, the name under which it is compared."""
        has_crews = self.before.shifts is not None and self.after.shifts is not None
        return _matched_shifts(self.before, self.after) if has_crews else {}

    @cached_property
    def aligned(self) -> tuple[Plan, Plan]:
        """The two plans, with one name for a shift that is only renumbered, or else no shifts."""
        if self.before.shifts is None or self.after.shifts is None:
            return _without_crews(self.before), _without_crews(self.after)
        return with_shifts_renamed(self.before, self._old_names), self.after

    @cached_property
    def _rows(self) -> list[Change]:
        """The old plan's shifts are told by the names that they have in it."""
        labels = {name.label: shift.label for shift, name in self._old_names.items()}
        crews = {
            (old.train.label, old.task.name): ";".join(shift.label for shift in old.shifts)
            for old in self.before.activities
        }
        delays = [late for late in self.after.delays if late not in self.before.delays]
        rows = change_rows(*self.aligned, delays)
        for row in rows:
            if row["change"] == "shift dropped":
                row["what"] = labels[str(row["what"])]
            elif str(row["change"]).startswith("task") and row.get("from"):
                row["from"] = crews[str(row["train"]), str(row["what"])]
        return rows

    @cached_property
    def _counts(self) -> dict[str, int | None]:
        before, after = self.aligned
        moves = [abs(new.start - old.start) for old, new in changed_tasks(before, after) if new]
        has_crews = after.shifts is not None
        counts = {
            "moved": sum(map(bool, moves)),
            "minutes_moved": sum(moves),
            "handed_over": len(handed_over(before, after)) if has_crews else None,
            "track_changes": len(changed_stays(before, after)),
            "added_shifts": len(added_shifts(before, after)) if has_crews else None,
            "dropped_shifts": len(added_shifts(after, before)) if has_crews else None,
            "wagon_changes": sum(str(row["change"]).startswith("wagon") for row in self._rows),
        }
        if self._can_mix:
            changes = Counter(row["change"] for row in self._rows)
            for kind in ("added", "dropped", "moved"):
                counts[f"{kind}_pull_backs"] = changes[f"pull-back {kind}"]
        return counts

    @property
    def _can_mix(self) -> bool:
        return bool(self.before.yard.pull_back_windows or self.after.yard.pull_back_windows)

    @cached_property
    def _figures(self) -> tuple[dict[str, _Figure], dict[str, _Figure]]:
        """Margins are judged by one buffer, the old plan's."""
        buffer = count_figures(self.before).buffer
        old, new = _figures_of(self.before, buffer), _figures_of(self.after, buffer)
        if self._can_mix:
            for figures, plan in ((old, self.before), (new, self.after)):
                figures |= {"rehumped": plan.rehumped, "pull_backs": len(plan.pull_backs)}
        return old, new

    @property
    def _figure_rows(self) -> list[tuple[str, _Figure, _Figure, _Figure]]:
        rows = []
        for name, words in _WORDS.items():
            old, new = (figures.get(name) for figures in self._figures)
            if old is not None or new is not None:
                difference = None if old is None or new is None else round(new - old, 4)
                rows.append((words, old, new, difference))
        return rows

    @property
    def headline(self) -> str:
        """The counts of changes, in one line."""
        if not self._rows:
            return "No task, track, shift or wagon has changed"
        counts = [(words, self._counts.get(name)) for name, words in _COUNTS.items()]
        told = [f"{words} {number}" for words, number in counts if number]
        return ", ".join(told or [f"changes {len(self._rows)}"]).capitalize()

    def __str__(self) -> str:
        width = max(map(len, _WORDS.values()))
        lines = [f"{'':{width}} {'old':>8} {'new':>8}"]
        for words, old, new, difference in self._figure_rows:
            sides = " ".join(f"{'-' if value is None else value:>8}" for value in (old, new))
            gain = f" {difference:+8g}" if difference else ""
            lines.append(f"{words:{width}} {sides}{gain}")
        return "\n".join([*lines, "\n  ".join([self.headline, *described(self._rows)])])

    def __repr__(self) -> str:
        return f"<Comparison {self.headline}>"

    def _repr_html_(self) -> str:
        return html_table(self.figures, "Comparison") + html_table(self.changes, self.headline)


def compare(old: Plan, new: Plan) -> Comparison:
    """Set two plans' figures side by side, and list each task, track, shift and wagon that differs.

    The plans may be of different milestones, list machine tasks only, be invalid, or follow
    different events. What only one of them says is no change, and nor is a shift's number.
    If either yard has pull-backs, those are compared too, and so are the wagons re-humped.

    Parameters
    ----------
    old, new : Plan or result
        Two plans of one yard, or results that have them.

    Returns
    -------
    Comparison
        Its ``figures`` and ``changes`` are tables, and ``plot_changes`` draws it.

    Raises
    ------
    InputError
        If either is no plan, or their yards have no train in common.

    Examples
    --------
    >>> import humpyard as hy
    >>> plan = hy.solve(hy.read_yard(hy.sample("tiny"))).plan
    >>> hy.compare(plan, plan).changes.empty
    True
    """
    before, after = as_plan(old), as_plan(new)
    if before.yard.times.keys().isdisjoint(after.yard.times):
        raise InputError("the plans are of different yards: they have no train in common")
    if _tasks_of_trains(before) != _tasks_of_trains(after):
        raise InputError("the plans are of different yards: their trains have different tasks")
    return Comparison(before, after)


def _tasks_of_trains(plan: Plan) -> list[Task]:
    """Those of pull-backs are left out, so that a yard can be set beside itself with mixing."""
    return [task for task in plan.yard.tasks if task.direction != REP]


def with_weekdays(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A table of a standard week, with its times as text, since their dates mean nothing."""
    texts = {
        name: frame[name].astype(object).map(show_time, na_action="ignore").astype("string")
        for name in frame.select_dtypes("datetime")
    }
    return frame.assign(**{str(name): column for name, column in texts.items()})


def _figures_of(plan: Plan, buffer: int) -> dict[str, _Figure]:
    verdict, figures = check_as_made(plan), count_figures(plan, buffer)
    return {
        "milestone": plan.milestone,
        "violations": len(verdict.violations),
        "peak": plan.peak,
        "shifts": plan.shifts,
        "people": verdict.people,
        "unstaffed_minutes": None if plan.shifts is None else plan.unstaffed_minutes,
        "missed": plan.missed_count,
        "delay": plan.delay,
        "tight_margins": figures.tight_margins,
        "stale_departures": figures.stale_departures,
        "mean_dwell": None if figures.mean_dwell is None else round(figures.mean_dwell, 1),
        "shift_use": None if figures.shift_use is None else round(figures.shift_use, 4),
        "site_changes": figures.site_changes,
        "marks": len(plan.marks),
    }


def _without_crews(plan: Plan) -> Plan:
    activities = tuple(activity.done_by(()) for activity in plan.activities)
    return replace(
        plan, activities=activities, breaks=(), rota=(), milestone=min(plan.milestone, 2)
    )


def _matched_shifts(before: Plan, after: Plan) -> dict[Shift, Shift]:
    """By old shift, the new one that it is, or else a name that no new one has.

    A shift keeps its roster and its hours. Those that share the most tasks are paired first.
    """
    crews = {(new.train, new.task): new.shifts for new in after.activities}
    shared = Counter(
        (shift, twin)
        for old in before.activities
        for shift in old.shifts
        for twin in crews.get((old.train, old.task), ())
    )
    old_hours = {shift: before.shift_hours(shift) for shift in before.by_shift}
    new_hours = {shift: after.shift_hours(shift) for shift in after.by_shift}
    pairs = [
        (shift, twin)
        for shift, hours in old_hours.items()
        for twin in new_hours
        if (shift.day, shift.roster, hours) == (twin.day, twin.roster, new_hours[twin])
        # The yard tells that an agent has gone home by the shift's number, which is thus its own.
        if shift == twin or not {shift, twin} & after.yard.leavers.keys()
    ]
    pairs.sort(key=lambda pair: (-shared[pair], pair[0] != pair[1]))
    names: dict[Shift, Shift] = {}
    taken = set()
    for shift, twin in pairs:
        if shift not in names and twin not in taken:
            names[shift] = twin
            taken.add(twin)
    highest = max((shift.number for shift in new_hours), default=0)
    for shift in old_hours:
        names.setdefault(shift, shift._replace(number=highest + 1 + shift.number))
    return names
