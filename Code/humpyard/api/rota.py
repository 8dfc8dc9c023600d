"""Give each shift of a plan a person. Rosters share nobody, so each is a problem of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from humpyard.clock import DAY, day_of, midnight, show_day
from humpyard.errors import Fault, InputError
from humpyard.results import BaseResult, Status, html_table, status_of
from humpyard.scheduling.shift_rules import RestRules, RotaProblem, Turn, Turns, unworkable
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.rota import (
    Burden,
    Rota,
    fewest_people,
    find_shortage,
    share_evenly,
)
from humpyard.yard import people
from humpyard.yard.activity import Posting, Violation
from humpyard.yard.checker import check_as_made, checked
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


def rest_rules(roster: Roster) -> RestRules:
    return RestRules(
        daily_rest=roster.daily_rest,
        weekly_rest=roster.weekly_rest,
        shifts_per_week=roster.shifts_per_week,
        days_in_a_row=roster.days_in_a_row,
    )


class Staff:
    """One roster's shifts in a plan. The solver's person 0 is the roster's first."""

    def __init__(self, plan: Plan, roster: Roster) -> None:
        self.yard, self.roster = plan.yard, roster
        self.shifts = [shift for shift in plan.by_shift if shift.roster == roster.name]
        self.is_listed = bool(people.listed_people(plan.yard, roster.name))
        cycles = [tuple(plan.cycles_for(shift)) for shift in self.shifts]
        absences = _absences(plan.yard, roster, len(self.shifts))
        self.problem = RotaProblem(cycles, rest_rules(roster), plan.yard.week, absences)

    def name(self, person: int) -> str:
        return people.name_of_line(self.yard, self.roster.name, person + 1)

    def number(self, name: str) -> int:
        line = people.line_of(self.yard, self.roster.name, name)
        assert line
        return line - 1

    def turns(self, postings: Sequence[Posting]) -> Turns:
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


def _absences(yard: Yard, roster: Roster, shifts: int) -> list[set[int]] | None:
    """By person, the days away. It is None if the roster has as many people as it needs."""
    names = people.listed_people(yard, roster.name)
    if not names:
        return None
    return [{midnight(day) // DAY for day in people.days_absent(yard, name)} for name in names]
