"""A plan: when each task is done, and by whom. Every figure is counted from its activities."""

import os
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from humpyard.clock import DAY, WEEK, Span, midnight, show, to_datetime, to_minute
from humpyard.errors import InputError, suggestion
from humpyard.intervals import folded, into, most_at_once, pieces, profile, weekly_lanes
from humpyard.results import html_summary
from humpyard.yard.activity import (
    Activity,
    Berth,
    Break,
    Delay,
    Mark,
    Missed,
    Mixed,
    Posting,
    Shift,
    Violation,
    break_period,
    fit_break,
)
from humpyard.yard.completion import implied_activities, timed
from humpyard.yard.mixing import (
    Delivery,
    Humps,
    MixingStay,
    find_deliveries,
    find_mixing_stays,
    humps_of,
)
from humpyard.yard.parts import REP, Roster, Task, TrainId, centimetres, units_out
from humpyard.yard.stays import Stay, find_stays, find_weekly_stays, number_units
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Proof:
    """What the run that made a plan established about it.

    Parameters
    ----------
    status : str
        ``"optimal"`` if no plan is better, and else ``"feasible"``.
    engine : str
        The solver that ran.
    peak_bound, shifts_bound : int, optional
        No plan has a lower formation peak, or fewer shifts.
    max_peak : int, optional
        The cap on the peak under which this holds.
    buffer : int, optional
        The minutes of margin that the run sought.
    unstaffed_bound : int, optional
        No plan leaves fewer minutes of work with nobody.
    people_bound : int, optional
        No plan, whatever its shifts, has a rota of fewer people.
    rehumped_bound : int, optional
        No plan re-humps fewer wagons; at milestone 3, none with as few shifts.
    """

    status: str
    engine: str
    peak_bound: int | None = None
    shifts_bound: int | None = None
    max_peak: int | None = None
    buffer: int | None = field(default=None, kw_only=True)
    unstaffed_bound: int | None = field(default=None, kw_only=True)
    people_bound: int | None = field(default=None, kw_only=True)
    rehumped_bound: int | None = field(default=None, kw_only=True)


@dataclass(frozen=True, repr=False)
class Plan:
    """Activities for a yard, under the rules of a milestone. It may be invalid: see ``check``.

    Parameters
    ----------
    yard : Yard
        The yard that it is for.
    activities : tuple of Activity
        Every task of every train, or the machine tasks only. They are kept in time order. In a
        standard week, a train's tasks may fall in the weeks before and after its own.
    milestone : {1, 2, 3}, default 2
        Whose rules apply: 2 adds the tracks, and 3 the shifts.
    grid : int, default 1
        Tasks without a machine start on multiples of these minutes, from 1 to 1,440.
    missed : tuple of Missed, default ()
        The wagons that miss their connection.
    berths : tuple of Berth, default ()
        Each train's track. Where none is given, tracks are sought. On a site that does not name
        its tracks, a train whose track is taken gets another.
    breaks : tuple of Break, default ()
        One for each shift of a roster that has breaks. If none is given, room is sought for them.
    delays : tuple of Delay, default ()
        The trains that re-plans have made late. ``yard`` already has them at their new times.
    marks : tuple of Mark, default ()
        The starts that the planner has fixed. ``replan`` moves the tasks to them.
    rota : tuple of Posting, default ()
        Who works each shift, if that has been decided.
    mixed : tuple of Mixed, default ()
        The rows of wagons that go by the mixing track. Their pull-backs are among the activities.
    allows_unstaffed : bool, default False
        Whether it was made, or written, as a plan that may leave tasks short of agents.
    now : datetime.datetime, optional
        The present of the re-plan that made it.
    proof : Proof, optional
        What the run that made it established.
    defects : tuple of Violation, default ()
        The violations of rule 0 in its file, such as a row that names no train.
    source : pathlib.Path, optional
        That file, which no output may replace.
    sheets : tuple of str, default ()
        The names of that file's sheets.
    """

    yard: Yard
    activities: tuple[Activity, ...]
    milestone: int = 2
    grid: int = 1
    missed: tuple[Missed, ...] = ()
    berths: tuple[Berth, ...] = field(default=(), kw_only=True)
    breaks: tuple[Break, ...] = field(default=(), kw_only=True)
    delays: tuple[Delay, ...] = field(default=(), kw_only=True)
    marks: tuple[Mark, ...] = field(default=(), kw_only=True)
    rota: tuple[Posting, ...] = field(default=(), kw_only=True)
    mixed: tuple[Mixed, ...] = field(default=(), kw_only=True)
    allows_unstaffed: bool = field(default=False, compare=False, kw_only=True)
    now: datetime | None = field(default=None, compare=False, kw_only=True)
    proof: Proof | None = field(default=None, compare=False, kw_only=True)
    defects: tuple[Violation, ...] = field(default=(), kw_only=True)
    source: Path | None = field(default=None, compare=False, kw_only=True)
    sheets: tuple[str, ...] = field(default=(), compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.yard, Yard):
            raise InputError("a plan is for a Yard; to get one from a file, call read_yard")
        ordered = sorted(
            self.activities,
            key=lambda activity: (activity.start, activity.train, activity.task.order),
        )
        varies = self.yard.reported or any(task.minutes_per_wagon for task in self.yard.tasks)
        if varies or any(activity.extra for activity in ordered):
            ordered = [timed(self.served_yard, activity) for activity in ordered]
        # Plans are equal whichever of a task's agents they name first.
        ordered = [a.done_by(a.shifts) if a.mates else a for a in ordered]
        object.__setattr__(self, "activities", tuple(ordered))
        object.__setattr__(self, "berths", tuple(sorted(self.berths)))
        object.__setattr__(self, "breaks", tuple(sorted(self.breaks)))
        object.__setattr__(self, "rota", tuple(sorted(self.rota)))
        object.__setattr__(self, "mixed", tuple(sorted(self.mixed)))
        marks = sorted(self.marks, key=lambda mark: (mark.start, mark.train, mark.task.order))
        object.__setattr__(self, "marks", tuple(marks))

    def marked(self, train: TrainId | str, task: str, start: datetime | None = None) -> "Plan":
        """Fix a task's start, as an ``x`` in the workbook's column ``Fixe`` does.

        Parameters
        ----------
        train : TrainId or str
            The train, or its label.
        task : str
            The task's name, or ``DEB``, ``FOR`` or ``DEG``.
        start : datetime.datetime, optional
            When it is to start. By default it stays where it is.

        Returns
        -------
        Plan
            A copy with that mark. Nothing has moved in it yet: ``replan`` mends it.

        Raises
        ------
        InputError
            If the plan does not list that task.
        """
        work = [activity for activity in self.activities if activity.train.label == str(train)]
        if not work:
            near = suggestion(str(train), [known.label for known in self.yard.times])
            raise InputError(f"the plan has no train {str(train)!r}{near}")
        found = [one for one in work if task in (one.task.name, one.task.machine)]
        if not found:
            names = ", ".join(activity.task.name for activity in work)
            raise InputError(f"the plan lists no task {task!r} for {train}; it has {names}")
        if start is not None and not isinstance(start, datetime):
            raise InputError(f"expected a datetime for the task's start, not {start!r}")
        minute = found[0].start if start is None else to_minute(start)
        mark = Mark(found[0].train, found[0].task, minute)
        others = [old for old in self.marks if (old.train, old.task) != (mark.train, mark.task)]
        return replace(self, marks=(*others, mark), proof=None)

    @cached_property
    def unkept_marks(self) -> tuple[Mark, ...]:
        """The marks whose tasks start at another time, or are not in the plan."""
        if not self.marks:
            return ()
        starts = {(activity.train, activity.task): activity.start for activity in self.activities}
        return tuple(
            mark for mark in self.marks if starts.get((mark.train, mark.task)) != mark.start
        )

    @cached_property
    def served_yard(self) -> Yard:
        """The yard with the connections that this plan makes: missed wagons moved, or staying."""
        if not self.missed:
            return self.yard
        onward = {missed.wagon: missed.onward for missed in self.missed}
        wagons = [
            replace(wagon, departure=train if train in self.yard.feeders else None, cancelled=None)
            for wagon in self.yard.wagons
            for train in [onward.get(wagon, wagon.departure)]
        ]
        return replace(self.yard, wagons=tuple(wagons))

    @cached_property
    def all_activities(self) -> tuple[Activity, ...]:
        """The activities, with the implied ones if only machine tasks were given."""
        return (*self.activities, *implied_activities(self.served_yard, self.activities, self.grid))

    @cached_property
    def stays(self) -> tuple[Stay, ...]:
        """Each train's time on each site."""
        if self.yard.repeats:
            return tuple(self._weekly_stays)
        return find_stays(self.served_yard, self.all_activities, self.berths, self.mixed)

    @cached_property
    def folded_stays(self) -> tuple[Stay, ...]:
        """The stays as one week sees them, cut at Sunday midnight. Dated stays are as they are."""
        if not self.yard.repeats:
            return self.stays
        return tuple(sorted(piece for cut in self._weekly_stays.values() for piece in cut))

    @cached_property
    def _weekly_stays(self) -> dict[Stay, list[Stay]]:
        return find_weekly_stays(self.served_yard, self.all_activities, self.berths, self.mixed)

    @cached_property
    def humps(self) -> Humps:
        """By arrival or pull-back, its task on the hump."""
        return humps_of(self.activities)

    @cached_property
    def pull_backs(self) -> tuple[TrainId, ...]:
        """Those that the plan makes, in time order."""
        return tuple(train for train in self.humps if train.direction == REP)

    @cached_property
    def mixing_stays(self) -> tuple[MixingStay, ...]:
        """Each mixed row's time on the mixing track, with the pull-backs that it rides."""
        return tuple(find_mixing_stays(self.served_yard, self.humps, self.mixed))

    @cached_property
    def deliveries(self) -> dict[TrainId, list[Delivery]]:
        """By departure, when each of its rows reaches its formation track."""
        return find_deliveries(self.served_yard, self.humps, self.mixing_stays)

    @property
    def rehumped(self) -> int:
        """The wagons that go over the hump again, each counted for every pull-back it rides."""
        return sum(stay.wagon.count * len(stay.rides) for stay in self.mixing_stays)

    @cached_property
    def mixing_load(self) -> list[tuple[int, int]]:
        """``(minute, centimetres)`` on the mixing track, from each minute until the next listed."""
        return profile(
            (start, end, centimetres(stay.wagon.length))
            for stay in self.mixing_stays
            for start, end in pieces((stay.start, stay.end), self.yard.week)
            if start < end
        )

    @cached_property
    def units(self) -> dict[tuple[TrainId, Task], dict[str, int]]:
        """For each task of each train that holds machines, the unit of each, counted from 1."""
        found: dict[tuple[TrainId, Task], dict[str, int]] = {}
        for machine in self.yard.machines:
            work = [
                activity for activity in self.activities if machine.name in activity.task.machines
            ]
            turns = [(activity.start, activity.end + machine.recovery) for activity in work]
            if week := self.yard.week:
                lanes = weekly_lanes(turns, week, most_at_once(folded(turns, week)))
                units = [lane + 1 for lane in lanes]
            else:
                units = number_units(turns, units_out(self.yard.disruptions, machine))
            for activity, unit in zip(work, units, strict=True):
                found.setdefault((activity.train, activity.task), {})[machine.name] = unit
        return found

    @property
    def missed_count(self) -> int:
        """The wagons that miss their connection, each row counting for its whole group."""
        return sum(missed.wagon.count for missed in self.missed)

    @property
    def delay(self) -> int:
        """The minutes by which re-plans have made trains late, in all."""
        return sum(late.time - late.due for late in self.delays)

    def occupancy(self, site: str) -> list[tuple[int, int]]:
        """Count the trains on a site over time.

        Parameters
        ----------
        site : str
            The name of one of the yard's sites.

        Returns
        -------
        list of (int, int)
            ``(minute, trains)``: how many stand there from each minute until the next listed.
        """
        return profile((s.start, s.end, 1) for s in self.folded_stays if s.site == site)

    @cached_property
    def peaks(self) -> dict[str, int]:
        """The most tracks in use at once, by site."""
        return {
            site.name: max((trains for _, trains in self.occupancy(site.name)), default=0)
            for site in self.yard.sites
        }

    @property
    def peak(self) -> int:
        """The most formation tracks in use at once."""
        return self.peaks[self.yard.formation.name]

    @cached_property
    def by_shift(self) -> dict[Shift, list[Activity]]:
        """Each shift's activities, in time order.

        In a standard week they are moved by whole weeks, to when that shift does them.
        """
        work: dict[Shift, list[Activity]] = {}
        for activity in self.activities:
            for shift in dict.fromkeys(activity.shifts):
                work.setdefault(shift, []).append(activity)
        if self.yard.repeats:
            work = {shift: _near(shift, activities) for shift, activities in work.items()}
        return dict(sorted(work.items()))

    @property
    def shifts(self) -> int | None:
        """The number of shifts, or None for a plan without crews."""
        return len(self.by_shift) if self.milestone == 3 else None

    @cached_property
    def unstaffed(self) -> dict[Activity, int]:
        """By activity that is short of agents, how many it lacks. Only milestone 3 has any."""
        if self.milestone != 3:
            return {}
        return {
            activity: activity.task.agents - len(activity.shifts)
            for activity in self.all_activities
            if len(activity.shifts) < activity.task.agents
            # A task that is reported as done had its agents, even if no shift holds it.
            and (activity.shifts or (activity.train, activity.task.name) not in self.yard.reported)
        }

    @property
    def unstaffed_minutes(self) -> int:
        """The minutes of work with nobody: each task counts once for each agent that it lacks."""
        return sum(activity.duration * lacking for activity, lacking in self.unstaffed.items())

    @cached_property
    def postings(self) -> dict[Shift, Posting]:
        """Each shift's row of the rota. Below milestone 3 there are none."""
        return {posting.shift: posting for posting in self.rota} if self.milestone == 3 else {}

    def shift_hours(self, shift: Shift) -> Span | None:
        """Find a shift's cycle: the rota's if that will do, and else the first of ``cycles_for``.

        Parameters
        ----------
        shift : Shift
            A key of ``by_shift``.

        Returns
        -------
        (int, int) or None
            Its start and end in minutes of the yard's clock, or None if no cycle holds its work.
        """
        spans, posting = self.cycles_for(shift), self.postings.get(shift)
        if posting and (posting.start, posting.end) in spans:
            return posting.start, posting.end
        return next(iter(spans), None)

    def cycles_for(self, shift: Shift) -> list[Span]:
        """List the cycles of a shift's roster that hold all its work, and its break.

        Parameters
        ----------
        shift : Shift
            A key of ``by_shift``.

        Returns
        -------
        list of (int, int)
            The start and end of each, in order. If none holds its break as well, they are those
            that hold its work.
        """
        work = self.by_shift[shift]
        first, last = work[0].start, max(activity.end for activity in work)
        rosters = [roster for roster in self.yard.rosters if roster.name == shift.roster]
        spans = sorted({cycle.span(shift.day) for roster in rosters for cycle in roster.cycles})
        spans = [(start, end) for start, end in spans if start <= first and last <= end]
        if len(spans) > 1 and rosters[0].break_minutes:
            return [span for span in spans if self._holds_break(shift, rosters[0], span)] or spans
        return spans

    def _holds_break(self, shift: Shift, roster: Roster, hours: Span) -> bool:
        """An agent who goes home before the break is due needs none."""
        opens, closes = break_period(roster, hours)
        leaves = self.yard.leavers.get(shift)
        is_excused = leaves is not None and leaves < closes
        if not self.breaks:
            work = self.by_shift[shift]
            return is_excused or fit_break(roster, hours, work, self.yard.walk_minutes) is not None
        listed = [break_ for break_ in self.breaks if break_.shift == shift]
        if leaves is not None and not listed:
            return is_excused
        return all(opens <= break_.start and break_.end <= closes for break_ in listed)

    @cached_property
    def all_breaks(self) -> tuple[Break, ...]:
        """The breaks or, if none is given, the earliest for which each shift has room."""
        resting = {roster.name: roster for roster in self.yard.rosters if roster.break_minutes}
        if self.breaks or not resting:
            return self.breaks
        return tuple(
            Break(shift, start, start + roster.break_minutes)
            for shift, work in self.by_shift.items()
            if (roster := resting.get(shift.roster)) and (hours := self.shift_hours(shift))
            if (start := fit_break(roster, hours, work, self.yard.walk_minutes)) is not None
        )

    @property
    def tasks(self) -> "pd.DataFrame":
        """A row for each activity. Where it has several agents, ``;`` parts their names.

        The times of a standard week are text, such as ``Tue 09:05``.
        """
        import pandas as pd

        shown = show if self.yard.repeats else to_datetime
        rows = [
            (
                activity.train.label,
                activity.task.name,
                activity.task.machine,
                activity.task.site,
                shown(activity.start),
                shown(activity.end),
                activity.duration,
                ";".join(shift.label for shift in activity.shifts) or None,
                ";".join(shift.roster for shift in activity.shifts) or None,
            )
            for activity in self.activities
        ]
        names = ["train", "task", "machine", "site", "start", "end", "minutes", "shift", "roster"]
        return pd.DataFrame(rows, columns=names)

    def _figures(self) -> dict[str, object]:
        return {
            "milestone": self.milestone,
            "tasks": len(self.activities),
            "peak": self.peak,
            "shifts": self.shifts,
            "wagons re-humped": self.rehumped if self.yard.pull_back_windows else None,
            "missed wagons": self.missed_count or None,
            "unstaffed minutes": self.unstaffed_minutes or None,
            "marks": len(self.marks) or None,
        }

    def __repr__(self) -> str:
        known = [f"{name} {value}" for name, value in self._figures().items() if value is not None]
        return f"<Plan {'; '.join(known)}>"

    def _repr_html_(self) -> str:
        return html_summary(self._figures(), "Plan")


def _near(shift: Shift, activities: list[Activity]) -> list[Activity]:
    """The repeats of these activities that lie within half a week of a shift's day, in order."""
    opens = midnight(shift.day) - 3 * DAY
    moved = [replace(a, start=into(a.start, (opens, opens + WEEK))) for a in activities]
    return sorted(moved, key=lambda activity: activity.start)


# The yard or the plan that an argument stands for, or a message that says how to get one.


def as_yard(value: object) -> Yard:
    """Check an argument that must be a yard.

    Parameters
    ----------
    value : object
        What the caller passed.

    Returns
    -------
    Yard
        The value itself.

    Raises
    ------
    InputError
        If it is anything else. The message says what to call.
    """
    if isinstance(value, Yard):
        return value
    if isinstance(value, str | os.PathLike):
        call = f"read_yard({os.fspath(value)!r})"
        raise InputError(f"expected a Yard, not a path; read it first with {call}")
    advice = "get one from read_yard, yard_from_frames or generate_yard"
    if isinstance(getattr(value, "yard", None), Yard):
        advice = "pass its .yard"
    elif isinstance(getattr(value, "plan", None), Plan):
        advice = "pass its .plan.yard"
    raise InputError(f"expected a Yard, not {_described(value)}; {advice}")


def as_plan(value: object) -> Plan:
    """Take the plan from an argument that must be a plan, or a result that has one.

    Parameters
    ----------
    value : object
        What the caller passed.

    Returns
    -------
    Plan
        The value itself, or the result's plan.

    Raises
    ------
    InputError
        If it is a result with no plan, or anything else. The message says what to call.
    """
    plan = getattr(value, "plan", value)
    if isinstance(plan, Plan):
        return plan
    if isinstance(value, str | os.PathLike):
        call = f"read_plan({os.fspath(value)!r}, yard)"
        raise InputError(f"expected a Plan, not a path; read it first with {call}")
    if plan is None and (status := getattr(value, "status", None)):
        raise InputError(f"this result has no plan: its status is {status}; explain(yard) says why")
    if value is None:
        raise InputError("expected a Plan, not None; if a result has no plan, see its status")
    advice = "get one from solve(yard) or read_plan(path, yard)"
    raise InputError(f"expected a Plan, not {_described(value)}; {advice}")


def _described(value: object) -> str:
    return "None" if value is None else f"an object of type {type(value).__name__}"
