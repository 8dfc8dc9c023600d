"""The people of a rota: their names, what each one works, and the checker's rule 9."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from humpyard.clock import DAY, HOUR, WEEK, Span, show, show_day, show_span, to_datetime
from humpyard.errors import suggestion
from humpyard.yard.activity import Posting, Shift, Violation
from humpyard.yard.parts import Roster
from humpyard.yard.plan import Plan
from humpyard.yard.rules import Violations
from humpyard.yard.words import hours_and_minutes
from humpyard.yard.yard import Yard

RULE = 9
NIGHT: Span = (22 * HOUR, DAY + 6 * HOUR)
LEAST_OF_A_NIGHT = 3 * HOUR
_SATURDAY = 6


# Names, and the lines of a grid that they stand for.


def listed_people(yard: Yard, roster: str) -> list[str]:
    """The names that the yard lists for a roster, in their order. There may be none."""
    return [person.name for person in yard.people if person.roster == roster]


def name_of_line(yard: Yard, roster: str, line: int) -> str:
    """A roster's person of this rank, counted from 1: a listed one, or else ``roster 3``."""
    names = listed_people(yard, roster)
    return names[line - 1] if names else f"{roster} {line}"


def line_of(yard: Yard, roster: str, person: str) -> int | None:
    """The reverse of ``name_of_line``, or None if the roster has no such person."""
    if names := listed_people(yard, roster):
        return names.index(person) + 1 if person in names else None
    found = re.fullmatch(rf"{re.escape(roster)} ([1-9][0-9]{{0,3}})", person)
    return int(found[1]) if found else None


def roster_of(yard: Yard, person: str) -> str | None:
    """The roster that lists this name or, failing that, whose unlisted people have such names."""
    rosters = [known.roster for known in yard.people if known.name == person]
    rosters += [roster.name for roster in yard.rosters if line_of(yard, roster.name, person)]
    return next(iter(rosters), None)


def days_absent(yard: Yard, person: str) -> set[date]:
    """The days on which a person starts no shift, as the list of people or an event has them."""
    days = {day for known in yard.people if known.name == person for day in known.absences}
    if all(roster.name != person for roster in yard.rosters):
        days |= {day for name, day in yard.disruptions.absences if name == person}
    return days


# What each person works.


def is_night(start: int, end: int) -> bool:
    """Whether a shift has at least three hours between 22:00 and 06:00."""
    today = start // DAY * DAY
    minutes = 0
    for day in (today - DAY, today, today + DAY):
        minutes += max(0, min(end, day + NIGHT[1]) - max(start, day + NIGHT[0]))
    return minutes >= LEAST_OF_A_NIGHT


def is_weekend(day: date) -> bool:
    return day.isoweekday() >= _SATURDAY


@dataclass(frozen=True)
class Tally:
    """What one person works or, in a standard week, one line of a roster's grid.

    ``line`` is the person's rank in the roster, or None for a name that the roster does not have.
    The postings are in order of time.
    """

    person: str
    roster: str
    line: int | None
    postings: tuple[Posting, ...]

    @property
    def minutes(self) -> int:
        """The minutes at work, each shift counting for its whole cycle."""
        return sum(posting.end - posting.start for posting in self.postings)

    @property
    def nights(self) -> int:
        """The shifts that have at least three hours between 22:00 and 06:00."""
        return sum(is_night(posting.start, posting.end) for posting in self.postings)

    @property
    def weekends(self) -> int:
        """The shifts that start on a Saturday or a Sunday."""
        return sum(is_weekend(posting.shift.day) for posting in self.postings)


def tallies(plan: Plan) -> list[Tally]:
    """One for each person whom the rota needs, by roster and line. A grid's empty lines count."""
    if not plan.postings:
        return []
    yard = plan.yard
    by_roster: dict[str, dict[str, list[Posting]]] = {roster.name: {} for roster in yard.rosters}
    for posting in sorted(plan.rota, key=lambda posting: (posting.start, posting.shift)):
        worked = by_roster.setdefault(posting.shift.roster, {})
        worked.setdefault(posting.person, []).append(posting)
    found = []
    for roster, worked in by_roster.items():
        lines = {person: line_of(yard, roster, person) for person in worked}
        if yard.repeats:
            for line in range(1, max(filter(None, lines.values()), default=0)):
                lines[name_of_line(yard, roster, line)] = line
        for person in sorted(lines, key=lambda name: (not lines[name], lines[name] or 0, name)):
            found.append(Tally(person, roster, lines[person], tuple(worked.get(person, ()))))
    return found


def people_needed(plan: Plan) -> int | None:
    """How many people a plan's rota needs, or None if it has no rota."""
    return len(tallies(plan)) or None


def count_people(number: int) -> str:
    return "1 person" if number == 1 else f"{number:,} people"


# Rule 9.


def each_shift_has_one_person(plan: Plan) -> Violations:
    if not plan.rota:
        return
    people: dict[Shift, list[str]] = defaultdict(list)
    for posting in plan.rota:
        people[posting.shift].append(posting.person)
        if posting.shift not in plan.by_shift:
            yield _fault(posting, f"has shift {posting.shift.label}, which holds no task")
    for shift, work in plan.by_shift.items():
        if len(names := people[shift]) != 1:
            who = f"{len(names)} people: {', '.join(names)}" if names else "nobody"
            when = to_datetime(work[0].start)
            yield Violation(RULE, f"shift {shift.label} has {who}", None, when)


def people_are_of_their_rosters(plan: Plan) -> Violations:
    rosters = {person.name: person.roster for person in plan.yard.people}
    for tally in tallies(plan):
        if tally.line is not None:
            continue
        if tally.person in rosters:
            why = f"belongs to {rosters[tally.person]}"
        elif names := listed_people(plan.yard, tally.roster):
            why = f"is not among the people of {tally.roster}{suggestion(tally.person, names)}"
        else:
            why = f"{tally.roster} lists nobody, so its people are called {tally.roster} 1, "
            why += f"{tally.roster} 2 and so on"
        first = tally.postings[0]
        yield _fault(first, f"has shift {first.shift.label}, but {why}")


def postings_hold_their_shifts(plan: Plan) -> Violations:
    rosters = {roster.name: roster for roster in plan.yard.rosters}
    for posting in plan.rota:
        shift, hours = posting.shift, (posting.start, posting.end)
        if shift not in plan.by_shift or shift.roster not in rosters:
            continue
        has = f"has shift {shift.label} from {show_span(*hours)}"
        if hours not in [cycle.span(shift.day) for cycle in rosters[shift.roster].cycles]:
            yield _fault(posting, f"{has}, which is no cycle of {shift.roster} on that day")
            continue
        # Work that no cycle holds is already a fault of rule 7.
        fitting = plan.cycles_for(shift)
        if fitting and hours not in fitting:
            work = plan.by_shift[shift]
            holds_work = all(hours[0] <= one.start and one.end <= hours[1] for one in work)
            what = "break" if holds_work else "work"
            yield _fault(posting, f"{has}, which does not hold its {what}")


def nobody_works_while_absent(plan: Plan) -> Violations:
    for tally in tallies(plan):
        absent = days_absent(plan.yard, tally.person)
        for posting in tally.postings:
            if (shift := posting.shift).day in absent:
                yield _fault(posting, f"has shift {shift.label}, but is absent on that day")


def people_have_their_rest(plan: Plan) -> Violations:
    rosters = {roster.name: roster for roster in plan.yard.rosters}
    grids: dict[str, list[Tally]] = defaultdict(list)
    for tally in tallies(plan):
        if tally.roster not in rosters:
            continue
        if not plan.yard.repeats:
            yield from _lack_of_rest(rosters[tally.roster], _turns(tally, 0), None)
        elif tally.line:
            grids[tally.roster].append(tally)
    for name, grid in grids.items():
        turns = [turn for weeks, line in enumerate(grid) for turn in _turns(line, weeks)]
        yield from _lack_of_rest(rosters[name], turns, len(grid))


class _Turn(NamedTuple):
    """A posting at the time when one person comes to it: so many weeks on, in a grid."""

    start: int
    end: int
    posting: Posting

    def later(self, weeks: int) -> "_Turn":
        return _Turn(self.start + weeks * WEEK, self.end + weeks * WEEK, self.posting)


def _turns(tally: Tally, weeks: int) -> list[_Turn]:
    return [_Turn(posting.start, posting.end, posting).later(weeks) for posting in tally.postings]


def _lack_of_rest(roster: Roster, turns: list[_Turn], lines: int | None) -> Violations:
    """``turns`` are one person's, in order. With ``lines``, they come again after so many weeks."""
    before = [turn.later(-lines) for turn in turns] if lines else []
    yield from _short_daily_rests(roster, [*before[-1:], *turns])
    yield from _short_weekly_rests(roster, turns, before)
    yield from _full_weeks(roster, turns)
    yield from _long_runs(roster, turns, lines)


def _short_daily_rests(roster: Roster, turns: list[_Turn]) -> Violations:
    for earlier, turn in pairwise(turns):
        if (rest := turn.start - earlier.end) >= roster.daily_rest:
            continue
        shift, other = turn.posting.shift.label, f"shift {earlier.posting.shift.label}"
        if earlier.posting.person != turn.posting.person:
            other += f" of {earlier.posting.person}"
        if rest < 0:
            yield _fault(turn.posting, f"starts shift {shift} before {other} is over")
        else:
            has = f"has {hours_and_minutes(rest)} of rest between {other} and shift {shift}"
            yield _fault(turn.posting, f"{has}, but needs {hours_and_minutes(roster.daily_rest)}")


def _short_weekly_rests(roster: Roster, turns: list[_Turn], before: list[_Turn]) -> Violations:
    """A grid's weeks are those of its lines, the first of which follows the turns ``before``."""
    weeks: dict[int, list[_Turn]] = defaultdict(list)
    for turn in [*before, *turns]:
        for week in {turn.start // WEEK, (turn.end - 1) // WEEK}:
            weeks[week].append(turn)
    if before:
        last = turns[-1].start // WEEK
        first = before[-1].start // WEEK + 1
        weeks = {week: within for week, within in weeks.items() if first <= week <= last}
    for week, within in weeks.items():
        free_from, longest = week * WEEK, 0
        for turn in within:
            longest = max(longest, turn.start - free_from)
            free_from = max(free_from, turn.end)
        longest = max(longest, (week + 1) * WEEK - free_from)
        if longest < roster.weekly_rest:
            has = f"has at most {hours_and_minutes(longest)} of unbroken rest"
            needs = f"needs {hours_and_minutes(roster.weekly_rest)}"
            when = "the week" if before else f"the week from {show(week * WEEK)}"
            if before and within[-1].start < week * WEEK:
                when = "the week after"
            yield _fault(within[-1].posting, f"{has} in {when}, but {needs}")


def _full_weeks(roster: Roster, turns: list[_Turn]) -> Violations:
    shifts = Counter(turn.start // WEEK for turn in turns)
    last = {turn.start // WEEK: turn.posting for turn in turns}
    for week, number in shifts.items():
        if number > roster.shifts_per_week:
            limit = f"may start at most {roster.shifts_per_week}"
            yield _fault(last[week], f"starts {number} shifts in one week, but {limit}")


def _long_runs(roster: Roster, turns: list[_Turn], lines: int | None) -> Violations:
    limit = f"may do so on at most {roster.days_in_a_row}"
    by_day = {turn.start // DAY: turn.posting for turn in turns}
    days = set(by_day)
    if lines and len(days) == 7 * lines:
        yield _fault(turns[0].posting, f"starts a shift on every day of the grid, but {limit}")
        return
    if lines:
        days |= {day + 7 * laps for day in by_day for laps in (-lines, lines)}
    for last, posting in by_day.items():
        if last + 1 in days:
            continue
        length = 1
        while last - length in days:
            length += 1
        if length > roster.days_in_a_row:
            run = f"{length} days in a row, up to {show_day(posting.shift.day)}"
            yield _fault(posting, f"starts a shift on {run}, but {limit}")


def _fault(posting: Posting, fault: str) -> Violation:
    return Violation(RULE, f"{posting.person} {fault}", None, to_datetime(posting.start))
