"""What an explanation is made of."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from html import escape

from humpyard.clock import DAY, WEEK, show_day, show_time
from humpyard.results import MOST_ROWS_SHOWN, BaseResult, Status, html_table
from humpyard.translate.features import Rules
from humpyard.yard.checker import checked
from humpyard.yard.edits import Change, DelayDeparture, Remedy, Rename, edited
from humpyard.yard.parts import Train, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.words import count, listed, sentence, stamp, timed
from humpyard.yard.yard import Yard


@dataclass(frozen=True)
class Conflict:
    """Things that cannot all be satisfied. ``yard`` has those trains alone, and no plan.

    ``kind`` is task, connection, length, tracks, machines, agents, hours, instruction, mixing or
    blocks. If ``irreducible``, it was proved that the conflict goes when any one of the trains or
    limits does. ``skills`` names the tasks in it that more agents could be taught, and
    ``instructions`` the places of the planner's instructions in it.
    """

    kind: str
    message: str
    yard: Yard = field(repr=False)
    start: datetime | None = field(default=None, repr=False)
    end: datetime | None = field(default=None, repr=False)
    sites: tuple[str, ...] = ()
    machines: tuple[str, ...] = ()
    rosters: tuple[str, ...] = ()
    closures: tuple[str, ...] = ()
    irreducible: bool = False
    skills: tuple[str, ...] = field(default=(), kw_only=True)
    instructions: tuple[str, ...] = field(default=(), kw_only=True)
    _is_plain: bool = field(default=False, kw_only=True, repr=False)
    """Whether its message names all its trains, though those of its kind do not always."""

    @property
    def trains(self) -> tuple[Train, ...]:
        return self.yard.trains

    def to_dict(self) -> dict[str, object]:
        return {
            "kind": self.kind,
            "message": self.message,
            "start": self.start and stamp(self.start),
            "end": self.end and stamp(self.end),
            "trains": [
                {"train": train.id.label, "time": stamp(train.time)} for train in self.trains
            ],
            "sites": list(self.sites),
            "machines": list(self.machines),
            "rosters": list(self.rosters),
            "skills": list(self.skills),
            "instructions": list(self.instructions),
            "closures": list(self.closures),
            "irreducible": self.irreducible,
        }


@dataclass(frozen=True)
class Repair:
    """Changes that give the whole yard a plan: ``plan`` is one, and has passed the checker.

    If ``smallest``, it was proved that less will not do. ``max_peak`` is the cap to solve with.
    """

    message: str
    changes: tuple[Change, ...]
    smallest: bool
    plan: Plan = field(repr=False)
    max_peak: int | None = None

    @classmethod
    def of(
        cls, edits: Sequence[Remedy], yard: Yard, smallest: bool, plan: Plan, max_peak: int | None
    ) -> "Repair":
        """``yard`` is the one before these edits, and ``plan`` is for the one after them."""
        lines = [sentence(edit.describe(yard)) for edit in edits]
        if len(lines) > 1:
            lines.insert(0, f"Make these {len(edits)} changes together:")
        if yard.repeats:
            late = [edit.departure for edit in edits if isinstance(edit, DelayDeparture)]
            plan, new_numbers = _on_their_new_days(plan, late)
            lines += new_numbers
        changes = tuple(edit.change(yard) for edit in edits)
        return cls("\n".join(lines), changes, smallest, checked(plan), max_peak)

    @property
    def kind(self) -> str:
        """The kind of its changes, or ``mixed``."""
        kinds = {change.kind for change in self.changes}
        return kinds.pop() if len(kinds) == 1 else "mixed"

    @property
    def yard(self) -> Yard:
        """The repaired yard."""
        return self.plan.yard

    def to_dict(self) -> dict[str, object]:
        return {
            "kind": self.kind,
            "message": self.message,
            "changes": [change._asdict() for change in self.changes],
            "smallest": self.smallest,
        }


def _on_their_new_days(plan: Plan, late: Iterable[TrainId]) -> tuple[Plan, list[str]]:
    """Late departures of a standard week take the ids that a workbook would give them.

    It has one run of a number on each weekday, so some need new numbers. The lines say which.
    """
    yard = plan.yard
    moved = [train for train in late if yard.by_id[train].time.date() != train.day]
    numbers = {train.number for train in yard.times}
    taken = yard.times.keys() - moved
    ids, lines = {}, []
    for old in moved:
        new = old._replace(day=yard.by_id[old].time.date())
        while new in taken or (new.number != old.number and new.number in numbers):
            new = new._replace(number=f"{new.number}b")
        taken.add(new)
        ids[old] = new
        if new.number != old.number:
            clash = f"{old.number} has another run on {show_day(new.day)}"
            lines.append(sentence(f"then {Rename({old: new}).describe(yard)}, since {clash}"))
    activities = tuple(replace(one, train=ids.get(one.train, one.train)) for one in plan.activities)
    berths = tuple(one._replace(train=ids.get(one.train, one.train)) for one in plan.berths)
    renamed = edited(yard, [Rename(ids)])
    return replace(plan, yard=renamed, activities=activities, berths=berths), lines


# An explanation as text, tables and JSON.


_MOST_CONFLICTS_SHOWN = 20
_MOST_LINES_SHOWN = 30


@dataclass(frozen=True, repr=False)
class Explanation(BaseResult):
    """With no plan: the ``conflicts``, which share no cause, and ``repairs`` to choose from.

    With a plan, and tracks that count: ``peak`` is the proved least peak, crews aside, and the one
    conflict is what stands in the way of a lower one. A yard that can mix has instead the fewest
    wagons ``rehumped`` that were found, their ``rehumped_bound``, and the conflicts that it would
    have if it mixed none. ``notes`` say what was not established.
    """

    status: Status
    milestone: int
    peak: int | None = None
    conflicts: tuple[Conflict, ...] = ()
    repairs: tuple[Repair, ...] = ()
    notes: tuple[str, ...] = ()
    rehumped: int | None = field(default=None, kw_only=True)
    rehumped_bound: int | None = field(default=None, kw_only=True)

    def to_dict(self) -> dict[str, object]:
        """As ``explain --json`` prints it."""
        return {
            "status": self.status.value,
            "milestone": self.milestone,
            "peak": self.peak,
            "rehumped": self.rehumped,
            "rehumped_bound": self.rehumped_bound,
            "conflicts": [conflict.to_dict() for conflict in self.conflicts],
            "repairs": [repair.to_dict() for repair in self.repairs],
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        blocks = [self._headline()]
        for rank, conflict in enumerate(self.conflicts[:_MOST_CONFLICTS_SHOWN], 1):
            number = f"{rank}. " if len(self.conflicts) > 1 else ""
            blocks.append("\n  ".join([number + conflict.message, *_details(conflict)]))
        if (hidden := len(self.conflicts) - _MOST_CONFLICTS_SHOWN) > 0:
            blocks.append(f"And {count(hidden, 'more fault')}, which the JSON output lists.")
        if self.repairs:
            lines = [_repair_text(repair) for repair in self.repairs]
            blocks.append("\n  ".join([self._repairs_heading(), *lines]))
        return "\n\n".join(filter(None, [*blocks, "\n".join(self.notes)]))

    def _summary(self) -> str:
        found = f"{count(len(self.conflicts), 'conflict')}, {count(len(self.repairs), 'repair')}"
        return f"{self.status.value}: {found}"

    def _repr_html_(self) -> str:
        import pandas as pd

        def table(caption: str, names: list[str], rows: list[tuple[object, ...]]) -> str:
            # pandas would cut the messages short.
            with pd.option_context("display.max_colwidth", None):
                return html_table(pd.DataFrame(rows, columns=names), caption)

        reasons: list[tuple[object, ...]] = [(why.kind, why.message) for why in self.conflicts]
        tables = [table(self._headline(), ["kind", "why"], reasons)]
        for rank, conflict in enumerate(self.conflicts[:MOST_ROWS_SHOWN], 1):
            if _lists_trains(conflict):
                caption = f"The trains of fault {rank}" if len(reasons) > 1 else "The trains"
                names = ["train", "time", "takes wagons from"]
                tables.append(table(caption, names, list(_rows(conflict))))
        if self.repairs:
            rows: list[tuple[object, ...]] = [
                (
                    repair.kind,
                    " ".join(repair.message.splitlines()),
                    "proved" if repair.smallest else "not proved",
                )
                for repair in self.repairs
            ]
            tables.append(table(self._repairs_heading(), ["kind", "repair", "smallest"], rows))
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f'{"".join(tables)}<div class="tex2jax_ignore mathjax_ignore">{notes}</div>'

    def _headline(self) -> str:
        if self.status == Status.UNKNOWN:
            return "Stopped before finding a plan or proving that there is none."
        if self.status == Status.INFEASIBLE:
            faults = f": {len(self.conflicts)} faults" if len(self.conflicts) > 1 else ""
            return f"There is no plan for milestone {self.milestone}{faults}."
        if self.rehumped is not None:
            return f"There is a plan. {self._rehumping(self.rehumped)}"
        if self.peak is None:
            return f"There is a plan for milestone {self.milestone}."
        aside = "Crews aside, the" if Rules(self.milestone).has_crews else "The"
        return f"There is a plan. {aside} least formation peak is {self.peak}."

    def _rehumping(self, wagons: int) -> str:
        if not wagons:
            text = "no wagon need be re-humped"
        elif wagons == self.rehumped_bound:
            text = f"{count(wagons, 'wagon')} must be re-humped"
        else:
            text = f"the best that was found re-humps {count(wagons, 'wagon')}"
            if self.rehumped_bound:
                text += f", and none re-humps fewer than {self.rehumped_bound:,}"
        said = sentence(f"crews aside, {text}" if Rules(self.milestone).has_crews else text)
        return f"{said} Suppose that none were mixed:" if self.conflicts else said

    def _repairs_heading(self) -> str:
        which = "Any one of these" if len(self.repairs) > 1 else "This"
        return f"{which} gives a plan, found by solving the whole yard with it:"


def _repair_text(repair: Repair) -> str:
    lines = repair.message.splitlines()
    if (hidden := len(lines) - _MOST_LINES_SHOWN) > 1:
        lines[_MOST_LINES_SHOWN:] = [f"And {hidden} more, which the JSON output lists."]
    proof = "No less will do." if repair.smallest else "Less might do: that was not settled."
    return "- " + ("\n      " if len(lines) > 1 else " ").join([*lines, proof])


def _lists_trains(conflict: Conflict) -> bool:
    """Not if the message names them, nor for a count of all the work in a period."""
    counted = conflict.kind == "agents" and not conflict.irreducible
    return not (conflict.kind in ("task", "connection") or conflict._is_plain or counted)


def _details(conflict: Conflict) -> Iterator[str]:
    if not _lists_trains(conflict):
        return
    lines = list(traffic(conflict.yard))
    if len(lines) > _MOST_LINES_SHOWN and not conflict.irreducible:
        yield f"The JSON output lists the {len(conflict.trains)} trains concerned."
        return
    yield from lines
    if not conflict.irreducible:
        yield "Fewer trains or limits may be enough to cause this."
    elif len(conflict.trains) > 1:
        yield "Without any one of these trains or limits, the others fit."


def _rows(conflict: Conflict) -> Iterator[tuple[object, ...]]:
    for train in conflict.trains:
        feeders = ", ".join(feeder.label for feeder in conflict.yard.feeders.get(train.id, ()))
        yield train.id.label, show_time(train.time), feeders


def traffic(yard: Yard) -> Iterator[str]:
    """A line for each departure, with its feeders, and for each arrival that feeds none."""
    feeding = {wagon.arrival for wagon in yard.wagons if wagon.departure}
    for train in _as_they_come(yard):
        sources = list(_sources(yard, train))
        sources += (
            ["the stock"] if any(wagon.arrival is None for wagon in yard.carried[train]) else []
        )
        length = f", {yard.lengths[train] / 100:g} m," if yard.lengths[train] else ""
        if sources:
            yield f"{timed(yard, train)}{length} takes wagons from {listed(sources)}"
        elif train not in feeding:
            yield f"{timed(yard, train)}{length.rstrip(',')}"


def _as_they_come(yard: Yard) -> list[TrainId]:
    """In a standard week they begin after the longest lull, so that Sunday may precede Monday."""
    if not yard.repeats or not yard.trains:
        return list(yard.times)
    minutes = [train.minute for train in yard.departures or yard.trains]
    lulls = zip([minutes[-1] - WEEK, *minutes], minutes, strict=False)
    since, until = max(lulls, key=lambda lull: lull[1] - lull[0])
    return sorted(yard.times, key=lambda train: (yard.times[train] - (since + until) // 2) % WEEK)


def _sources(yard: Yard, train: TrainId) -> Iterator[str]:
    """The arrivals that feed a train, in order. Weekdays alone do not show a week's wait."""
    runs = yard.feeder_runs.get(train, [])
    for feeder, lag in sorted(runs, key=lambda run: yard.times[run[0]] + run[1]):
        days = yard.times[train] // DAY - (yard.times[feeder] + lag) // DAY
        is_long = yard.repeats and days * DAY >= WEEK
        yield timed(yard, feeder) + (f" {days} days before" if is_long else "")
