"""Give each shift of a plan a person. Rosters share nobody, so each is a problem of its own."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from humpyard.clock import DAY, WEEK, Span, day_of, midnight, show_day
from humpyard.errors import Fault, InputError
from humpyard.planning.replan.keeping import keep_breaks
from humpyard.planning.replan.shifts import ShiftCaps
from humpyard.results import BaseResult, Status, html_table, status_of
from humpyard.scheduling.shift_rules import (
    RotaProblem,
    Turn,
    Turns,
    unworkable,
    worked_by,
)
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.rota import (
    Burden,
    Rota,
    fewest_people,
    find_shortage,
    share_evenly,
    take_on,
)
from humpyard.translate.hours import rest_rules
from humpyard.yard import people
from humpyard.yard.activity import Posting, Shift, Violation
from humpyard.yard.checker import check_as_made, checked
from humpyard.yard.events import AgentAbsent, Event, absent_shifts
from humpyard.yard.parts import Roster
from humpyard.yard.people import count_people
from humpyard.yard.plan import Plan, as_plan
from humpyard.yard.words import count, hours_and_minutes, listed, plural
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd

_MOST_VIOLATIONS_SHOWN = 5


class Headcount(NamedTuple):
    """``people`` is None if the roster has no rota."""

    roster: str
    people: int | None
    bound: int


@dataclass(frozen=True, repr=False)
class Rostered(BaseResult):
    """``plan`` is the same plan with a rota. If it is ``optimal``, no rota has fewer people."""

    status: Status
    plan: Plan | None
    reasons: tuple[str, ...]
    """For each roster that has no rota, why."""
    seconds: float
    _headcounts: tuple[Headcount, ...]

    @property
    def people(self) -> int | None:
        return sum(one.people or 0 for one in self._headcounts) if self.plan else None

    @property
    def people_bound(self) -> int:
        """No rota for these shifts has fewer people."""
        return sum(one.bound for one in self._headcounts)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each person, with ``shifts``, ``hours``, ``nights`` and ``weekends``."""
        import pandas as pd

        rows = [
            (one.person, one.roster, len(one.postings), one.minutes / 60, one.nights, one.weekends)
            for one in (people.tallies(self.plan) if self.plan else ())
        ]
        names = ["person", "roster", "shifts", "hours", "nights", "weekends"]
        return pd.DataFrame(rows, columns=names)

    def to_dict(self) -> dict[str, object]:
        """The figures, as ``rota --json`` prints them."""
        return {
            "status": self.status.value,
            "people": self.people,
            "people_bound": self.people_bound,
            "shifts": self.plan.shifts if self.plan else None,
            "reasons": list(self.reasons),
            "seconds": round(self.seconds, 3),
        }

    def __str__(self) -> str:
        if self.plan is None:
            return "\n  ".join([f"{self.status.value}: no rota for these shifts", *self.reasons])
        figures = f"{count_people(self.people or 0)} for {count(self.plan.shifts or 0, 'shift')}"
        if self.status != Status.OPTIMAL:
            figures += f", and at least {self.people_bound} are needed"
        heading = f"{self.status.value}: {figures} ({self.seconds:.1f} s)"
        return "\n  ".join([heading, *self._rosters(self.plan)])

    def _summary(self) -> str:
        return str(self).partition("\n")[0]

    def _rosters(self, plan: Plan) -> Iterator[str]:
        tallies = people.tallies(plan)
        for roster, number, bound in self._headcounts:
            theirs = [tally for tally in tallies if tally.roster == roster]
            doubt = "" if number == bound else f" (at least {bound})"
            if plan.yard.repeats:
                yield f"{roster}: a grid of {count(len(theirs), 'line')}{doubt}"
                continue
            shares = [
                _from_to([len(tally.postings) for tally in theirs], "shift"),
                _from_to([tally.nights for tally in theirs], "night"),
                _from_to([tally.weekends for tally in theirs], "weekend shift"),
            ]
            yield f"{roster}: {count_people(len(theirs))}{doubt}, each with {listed(shares)}"

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_table(self.table)


def _from_to(numbers: Sequence[int], noun: str) -> str:
    least, most = min(numbers), max(numbers)
    return count(most, noun) if least == most else f"{least} to {most} {plural(noun, 2)}"


def rota(
    plan: Plan, *, time_limit: float | None = None, seed: int = 0, progress: bool = False
) -> Rostered:
    """Give each shift a person: the fewest people, then nights and weekends shared evenly.

    No task or break moves. Where several cycles hold a shift's work, the rota chooses one. For a
    standard week, it builds each roster's rotating grid.

    Parameters
    ----------
    plan : Plan or result
        A valid plan of milestone 3. Any rota that it has is replaced.
    time_limit : float, optional
        Stop after so many seconds at most. By default, the search stops after a fixed amount of
        work, so that it repeats.
    seed : int
        The seed of the search, from 0 to 2,000,000,000.
    progress : bool
        Whether to show the progress on standard error.

    Returns
    -------
    Rostered
        The plan with its rota or, where the listed people are too few, when and by how many.

    Raises
    ------
    InputError
        If the plan has no shifts, or is not valid.

    Examples
    --------
    >>> import humpyard as hy
    >>> plan = hy.solve(hy.read_yard(hy.sample("tiny")), milestone=3).plan
    >>> result = hy.rota(plan)
    >>> result.people == result.people_bound == hy.check(result.plan).people
    True
    """
    budget, plan = Budget(time_limit, seed, progress=progress), as_plan(plan)
    if plan.shifts is None:
        raise InputError("a rota needs shifts, and this plan has none; solve milestone 3 first")
    require_none([one for one in check_as_made(plan).violations if one.rule != people.RULE], plan)
    return budget.run(lambda: rota_within(budget, plan))


def rota_within(budget: Budget, plan: Plan) -> Rostered:
    """The plan must be valid, but for its rota. If that is lawful, the new one is no larger."""
    plan = replace(plan, defects=()) if plan.defects else plan
    is_lawful = bool(plan.rota) and check_as_made(plan).valid
    staffs = [Staff(plan, roster) for roster in plan.yard.rosters]
    found = {
        staff: fewest_people(staff.problem, budget, staff.turns(plan.rota) if is_lawful else None)
        for staff in staffs
        if staff.shifts
    }
    counts = tuple(Headcount(one.roster.name, its.people, its.bound) for one, its in found.items())
    if failed := {staff: its for staff, its in found.items() if its.turns is None}:
        reasons = tuple(staff.why_not(its, budget) for staff, its in failed.items())
        is_sure = any(its.status == Status.INFEASIBLE for its in failed.values())
        return Rostered(status_of(False, is_sure), None, reasons, budget.elapsed, counts)
    postings = [
        posting
        for staff, its in found.items()
        for posting in staff.postings(staff.shared(its.turns or {}, budget))
    ]
    new = checked(replace(plan, rota=tuple(postings)))
    # Sharing may leave someone idle, where the fewest people were not proved.
    rosters = [tally.roster for tally in people.tallies(new)]
    counts = tuple(one._replace(people=rosters.count(one.roster)) for one in counts)
    is_proved = all(one.people == one.bound for one in counts)
    return Rostered(status_of(True, is_proved), new, (), budget.elapsed, counts)


def require_none(violations: Sequence[Violation], plan: Plan) -> None:
    """Refuse the plan that a verb starts from, if it has these faults."""
    if violations:
        name = plan.source.name if plan.source else "the plan"
        headline = f"it must be valid for its yard to start with; violations: {len(violations)}"
        shown = [headline, *map(str, violations[:_MOST_VIOLATIONS_SHOWN])]
        raise InputError(Fault("\n  ".join(shown), name))


# From a plan to the solver's problem, and back.


class Staff:
    """One roster's shifts in a plan. The solver's person 0 is the roster's first."""

    def __init__(self, plan: Plan, roster: Roster, yard: Yard | None = None) -> None:
        """The absences are those of ``yard``, which is by default the plan's."""
        self.yard, self.roster = yard or plan.yard, roster
        self.shifts = [shift for shift in plan.by_shift if shift.roster == roster.name]
        self.is_listed = bool(people.listed_people(plan.yard, roster.name))
        cycles = [tuple(plan.cycles_for(shift)) for shift in self.shifts]
        absences = _absences(self.yard, roster.name, plan.rota, len(self.shifts))
        self.problem = RotaProblem(cycles, rest_rules(roster), plan.yard.week, absences)

    def name(self, person: int) -> str:
        return people.name_of_line(self.yard, self.roster.name, person + 1)

    def number(self, name: str) -> int:
        line = people.line_of(self.yard, self.roster.name, name)
        assert line
        return line - 1

    def known(self, postings: Iterable[Posting]) -> list[int]:
        """The listed people or, if there are none, those who have one of these postings."""
        if self.is_listed:
            return list(range(len(self.problem.listed or ())))
        roster = self.roster.name
        return sorted({self.number(one.person) for one in postings if one.shift.roster == roster})

    def in_order_of_call(self, postings: Sequence[Posting], shifts: int) -> list[int]:
        """Who could be asked to work so many more shifts: first those who have the fewest."""
        worked = Counter(one.person for one in postings)
        known = sorted(self.known(postings), key=lambda person: worked[self.name(person)])
        if self.is_listed:
            return known
        away = {person for person, days in enumerate(self.problem.listed or ()) if days}
        unused = (person for person in itertools.count() if person not in {*known, *away})
        return [*known, *itertools.islice(unused, shifts)]

    def turns(self, postings: Iterable[Posting]) -> Turns:
        ranks = {shift: rank for rank, shift in enumerate(self.shifts)}
        return {
            ranks[shift]: Turn(self.number(name), (start, end))
            for name, shift, start, end in postings
            if shift in ranks
        }

    def postings(self, turns: Turns) -> list[Posting]:
        return [
            Posting(self.name(person), self.shifts[rank], *hours)
            for rank, (person, hours) in turns.items()
        ]

    def shared(self, turns: Turns, budget: Budget) -> Turns:
        """A grid shares everything already, since everyone works each of its lines in turn."""
        if self.yard.repeats:
            return turns
        # Any gain in nights and weekends outweighs one in the number of shifts.
        weight = len(self.shifts) ** 2
        burdens = [
            Burden(lambda hours: people.is_night(*hours), weight),
            Burden(lambda hours: people.is_weekend(day_of(hours[0])), weight),
            Burden(lambda _: True, 1),
        ]
        turns = share_evenly(self.problem, turns, burdens, budget)
        if self.problem.listed is not None:
            return turns
        # Those who have no names are numbered in the order in which they first come to work.
        in_order = sorted(turns.values(), key=lambda turn: turn.hours)
        order = list(dict.fromkeys(turn.person for turn in in_order))
        return {rank: Turn(order.index(person), hours) for rank, (person, hours) in turns.items()}

    def why_not(self, found: Rota, budget: Budget) -> str:
        name, problem = self.roster.name, self.problem
        if ranks := unworkable(problem):
            rest = f"a weekly rest of {hours_and_minutes(self.roster.weekly_rest)}"
            labels = listed(self.shifts[rank].label for rank in ranks)
            return f"nobody in {name} can have {rest} and work {labels}"
        if found.status != Status.INFEASIBLE:
            return f"{name}: the search stopped before finding a rota or proving that there is none"
        first, last, lacking = find_shortage(problem, budget)
        since, until = (show_day(day_of(day * DAY)) for day in (first, last))
        when = f"on {since}" if first == last else f"from {since} to {until}"
        shifts = count(len(problem.between(first, last)), "shift")
        staff = range(len(problem.listed or ()))
        away = [
            self.name(person)
            for person in staff
            if any(problem.is_absent(person, day) for day in range(first, last + 1))
        ]
        note = f", with {listed(away)} absent" if away else ""
        if away and first != last:
            note += " for some of that time"
        has = f"it has {shifts} then, and lists {count_people(len(staff))}{note}"
        return f"{name} is {count_people(lacking)} short {when}: {has}"


def _absences(
    yard: Yard, roster: str, rota: Sequence[Posting], shifts: int
) -> list[set[int]] | None:
    """By person, the days away. It is None if there are as many as are needed, and none is away."""
    names = people.listed_people(yard, roster)
    if not names:
        away = [people.line_of(yard, roster, name) for name, _ in yard.disruptions.absences]
        if not any(away):
            return None
        posted = [people.line_of(yard, roster, posting.person) for posting in rota]
        enough = max(filter(None, [*away, *posted])) + shifts
        names = [people.name_of_line(yard, roster, line + 1) for line in range(enough)]
    return [{midnight(day) // DAY for day in people.days_absent(yard, name)} for name in names]


# A rota that is already handed out, carried over to a re-plan.


class Vacancy(NamedTuple):
    """A shift whose person is absent. The ``candidates`` could each work it beside their own."""

    shift: Shift
    absent: str
    candidates: tuple[str, ...]
    free_before: tuple[str, ...]
    """Those who could have worked it as the old rota stood."""
    needs_swaps: bool = False
    """Whether its stand-in is free only because colleagues have changed shift."""


def absent_people(plan: Plan, events: Sequence[Event]) -> list[Event]:
    """Events that name the people of the absent shifts, so that no later re-plan calls them in."""
    named = [
        AgentAbsent(shift.roster, shift.day, person=posting.person)
        for shift in sorted(absent_shifts(events))
        if (posting := plan.postings.get(shift))
    ]
    return [event for event in named if event not in events]


class KeptRota:
    """The old plan's rota, on the ``yard`` that the events leave, with stand-ins where it can.

    ``unworked`` are the shifts of absent agents that the re-plan must do without.
    """

    def __init__(
        self, old: Plan, yard: Yard, now: int, absent: frozenset[Shift], budget: Budget
    ) -> None:
        self._old, self._now, self._budget = old, now, budget
        self.postings = dict(old.postings)
        self.vacancies: list[Vacancy] = []
        self.unworked = absent
        self._listing: list[Staff] = []
        if self.postings:
            staffs = [Staff(old, roster, yard) for roster in yard.rosters]
            self._listing = [staff for staff in staffs if staff.is_listed]
            for staff in staffs:
                self._find_stand_ins(staff)
            self.unworked = frozenset(old.postings.keys() - self.postings.keys())
        self._standing = [one for one in old.rota if self.postings.get(one.shift) == one]

    def _find_stand_ins(self, staff: Staff) -> None:
        old, yard = self._old, staff.yard
        vacant = {
            rank: self.postings.pop(shift)
            for rank, shift in enumerate(staff.shifts)
            if shift in self.unworked
            or shift.day in people.days_absent(yard, old.postings[shift].person)
        }
        if not vacant:
            return
        # The re-plan keeps a shift in its cycle, so a stand-in must work that one.
        cycles = [(old.postings[shift][2:],) for shift in staff.shifts]
        problem, fixed = replace(staff.problem, shifts=cycles), staff.turns(self.postings.values())
        worked, wanted = worked_by(fixed), []
        shifts_on = Counter(
            staff.shifts[rank].day for rank in fixed if staff.shifts[rank] not in yard.leavers
        )
        for rank, (absent, shift, start, end) in vacant.items():
            known = staff.known(old.rota)
            able = [one for one in known if problem.may_take(one, worked[one], (start, end))]
            names = tuple(map(staff.name, able))
            self.vacancies.append(Vacancy(shift, absent, names, names))
            has_begun = old.by_shift[shift][0].start < self._now or shift in yard.leavers
            if not has_begun and shifts_on[shift.day] < yard.agents_on(staff.roster, shift.day):
                shifts_on[shift.day] += 1
                wanted.append(rank)
        if wanted:
            to_ask = staff.in_order_of_call(old.rota, len(wanted))
            found = take_on(problem, to_ask, fixed, wanted, self._budget)
            self.postings |= {posting.shift: posting for posting in staff.postings(found)}

    def carried_to(self, new: Plan, may_swap: bool = False) -> Plan:
        """The new plan with the same people on its old shifts, and whoever may on the others.

        With ``may_swap``, shifts that have not begun change hands if that staffs more of them.
        """
        if not self._old.postings:
            return new
        postings = []
        for roster in new.yard.rosters:
            staff = Staff(replace(new, rota=self._old.rota), roster)
            postings += staff.postings(self._turns(staff, may_swap and staff.is_listed))
        return replace(new, rota=tuple(postings))

    def is_whole(self, new: Plan) -> bool:
        """Whether a plan that the rota was carried to has all the people that it needs."""
        return not self._old.postings or len(new.rota) == len(new.by_shift)

    def swaps_in(self, new: Plan) -> int:
        """How many shifts have changed hands, but for those of the absent."""
        return sum(new.postings.get(one.shift, one) != one for one in self._standing)

    def with_old_ids(self, new: Plan) -> Plan:
        """A shift that is added in the very hours of an unworked one is that one, by a stand-in."""
        old, names = self._old, {}
        added = sorted(new.postings.keys() - old.postings.keys())
        lost = sorted(old.postings.keys() - self.postings.keys() - new.yard.leavers.keys())
        for shift in lost:
            twins = [
                twin
                for twin in added
                if twin not in names and twin[:2] == shift[:2]
                if new.postings[twin][2:] == old.postings[shift][2:]
            ]
            if twins:
                names[twins[0]] = shift
        if not names:
            return new
        revived = set(names.values())
        # The shifts that are really added close up, so that their numbers have no gap.
        for _, group in itertools.groupby(added, key=lambda shift: shift[:2]):
            ids = list(group)
            names |= zip([one for one in ids if one not in names], ids, strict=False)
        new = with_shifts_renamed(new, names)
        as_before = self._with_old_work(new, revived)
        return as_before if check_as_made(as_before).valid else new

    def _with_old_work(self, new: Plan, revived: set[Shift]) -> Plan:
        """The search did not know these shifts, so it may have shared out their tasks afresh."""
        crews = {
            (old.train, old.task, old.start): old.shifts
            for shift in revived
            for old in self._old.by_shift[shift]
            if old.start >= self._now
        }
        activities = []
        for activity in new.activities:
            crew = crews.get((activity.train, activity.task, activity.start), ())
            is_staffed = crew and len(crew) >= len(activity.shifts)
            activities.append(activity.done_by(crew) if is_staffed else activity)
        new = replace(new, activities=tuple(activities))
        breaks = [b for b in self._old.breaks if b.shift in revived and b.start >= self._now]
        return replace(new, breaks=keep_breaks(breaks, new)) if breaks else new

    def vacancies_in(self, new: Plan) -> Iterator[Vacancy]:
        """The candidates are judged by the new rota, so whoever takes a shift is one of them."""
        for vacancy in self.vacancies:
            staff = Staff(new, new.yard.roster(vacancy.shift.roster))
            posting = new.postings.get(vacancy.shift)
            _, _, start, end = posting or self._old.postings[vacancy.shift]
            worked = worked_by(staff.turns(one for one in new.rota if one != posting))
            able = [
                staff.name(person)
                for person in staff.known([*self._old.rota, *new.rota])
                if staff.problem.may_take(person, worked[person], (start, end))
            ]
            needs_swaps = False
            if posting:
                person = staff.number(posting.person)
                own = worked_by(staff.turns(self._standing))[person]
                needs_swaps = not staff.problem.may_take(person, own, (start, end))
            yield vacancy._replace(candidates=tuple(able), needs_swaps=needs_swaps)

    def _turns(self, staff: Staff, may_swap: bool) -> Turns:
        problem, old = staff.problem, staff.turns(self.postings.values())
        kept = {rank: turn for rank, turn in old.items() if turn.hours in problem.shifts[rank]}
        if len(kept) == len(staff.shifts):
            return kept
        fixed = kept
        if may_swap:
            fixed = {rank: turn for rank, turn in kept.items() if turn.hours[0] < self._now}
        free = [rank for rank in range(len(staff.shifts)) if rank not in fixed]
        # Someone who has gone home is not called back, even if their shift is left with no work.
        gone = [
            Turn(staff.number(person), (start, end))
            for person, shift, start, end in self.postings.values()
            if shift.roster == staff.roster.name
            if shift in staff.yard.leavers and shift not in staff.shifts
        ]
        worked = fixed | dict(enumerate(gone, len(staff.shifts)))
        to_ask = staff.in_order_of_call([*self._old.rota, *self.postings.values()], len(free))
        # Only a shift that was handed out is a swap: another choice of stand-in costs nothing.
        handed_out = staff.turns(self._old.rota)
        movable = {
            rank: turn
            for rank, turn in kept.items()
            if rank not in fixed and turn == handed_out[rank]
        }
        cycles = [
            (kept[rank].hours,) if rank in kept else its for rank, its in enumerate(problem.shifts)
        ]
        problem = replace(problem, shifts=cycles)
        return fixed | take_on(problem, to_ask, worked, free, self._budget, movable)

    def caps(self, *, nobody_moves: bool) -> dict[tuple[str, Span], int]:
        """For the rosters that list their people, how many could work each cycle of each day.

        Every lawful rota keeps within these, unless they are for one in which ``nobody_moves``.
        """
        caps = {}
        held = list(self.postings.values())
        if not nobody_moves:
            held = [one for one in held if one.start < self._now and one in self._old.rota]
        for staff in self._listing:
            yard, worked = staff.yard, worked_by(staff.turns(held))
            first = max(self._now, yard.first_minute - WEEK)
            for day in range(first - DAY, yard.last_minute + WEEK, DAY):
                for hours in {cycle.span(day_of(day)) for cycle in staff.roster.cycles}:
                    caps[staff.roster.name, hours] = sum(
                        hours in worked[one] or staff.problem.may_take(one, worked[one], hours)
                        for one in staff.known(())
                    )
        return caps


def with_shifts_renamed(plan: Plan, names: Mapping[Shift, Shift]) -> Plan:
    """A shift that is not in ``names`` keeps its id."""

    def name(shift: Shift) -> Shift:
        return names.get(shift, shift)

    activities = tuple(one.done_by(sorted(map(name, one.shifts))) for one in plan.activities)
    breaks = tuple(one._replace(shift=name(one.shift)) for one in plan.breaks)
    postings = tuple(one._replace(shift=name(one.shift)) for one in plan.rota)
    return replace(plan, activities=activities, breaks=breaks, rota=postings)


def lowered_caps(caps: ShiftCaps, short: Plan) -> ShiftCaps:
    """No more shifts than have people, in each cycle in which this plan has one with nobody."""
    posted = Counter((one.shift.roster, (one.start, one.end)) for one in short.rota)
    lowered = dict(caps)
    for shift in short.by_shift.keys() - short.postings.keys():
        for hours in short.cycles_for(shift):
            key = shift.roster, hours
            lowered[key] = min(posted[key], caps.get(key, posted[key]))
    return lowered
