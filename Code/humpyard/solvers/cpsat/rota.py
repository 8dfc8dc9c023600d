"""Give one roster's shifts to people who must have their rest.

The fewest people are sought from a bound upwards, with one model for each number of people.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from random import Random
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr, LinearExprT

from humpyard.clock import DAY, WEEK, Span
from humpyard.results import Status, status_of
from humpyard.scheduling.shift_rules import (
    Cycles,
    RestRules,
    RotaProblem,
    Turn,
    Turns,
    first_rota,
    least_people,
    unworkable,
    worked_by,
)
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.solver import LEAN, LightModel, run_cpsat

_LIGHT_LP = LEAN | {"linearization_level": 1}
_FULL_LP: dict[str, Any] = LEAN | {"linearization_level": 2}
_LOCAL = {"use_ls_only": True, "cp_model_probing_level": 0, "symmetry_level": 0}

Works = Mapping[Span, IntVar]
"""By cycle, whether one person works it."""


class Rota(NamedTuple):
    """No rota has fewer people than ``bound``. ``turns`` is None if no rota was found."""

    status: Status
    turns: Turns | None
    people: int | None
    bound: int


class Shortage(NamedTuple):
    """The shifts from the first day to the last need at least so many more people."""

    first_day: int
    last_day: int
    lacking: int


@dataclass(frozen=True)
class RotaTuning:
    """Work is CP-SAT's deterministic time, so the same shifts always get the same rota."""

    quick_work: float = 0.03
    """For a first try at giving some shifts to so many people, with no presolve and no LP."""
    filling_work: float = 0.3
    """For each later try: a local search, and then a search that can prove them too few."""
    sharing_work: float = 0.05
    """For one trade of a week's shifts, which shares their burdens more evenly."""
    people_at_once: int = 5
    """The most people in such a trade. With many more, so little work finds nothing."""
    patience: int = 8
    """Trades in a row that gain nothing, beyond one for each week, after which sharing ends."""
    days_at_once: int = 14
    """A longer rota is filled a week at a time, so that its cost grows with its length."""
    days_ahead: int = 3
    """The days after such a week that are filled with it, so that it leaves them people."""


# The rest rules, over booleans that say who works which cycle.


def state_rest(model: CpModel, works: Works, rules: RestRules) -> None:
    """One person has their rest."""
    _state_rest(model, works, rules, None)


def state_grid_rest(model: CpModel, lines: Sequence[Works], rules: RestRules, week: Span) -> None:
    """Whoever works these lines in turn has their rest. Every cycle starts within ``week``."""
    period = len(lines) * WEEK
    works = {}
    # Earlier laps come before the one whose rules are stated, with the same variables.
    for earlier in range(0, rules.reach + period, period):
        for rank, line in enumerate(lines):
            later = rank * WEEK - earlier
            for (start, end), literal in line.items():
                if start + later >= week[0] - rules.reach:
                    works[start + later, end + later] = literal
    _state_rest(model, works, rules, (week[0], week[0] + period))


def _state_rest(model: CpModel, works: Works, rules: RestRules, lap: Span | None) -> None:
    spans = sorted(works)
    # Of the shifts that are under way or being rested from at one time, at most one is worked.
    for clique in _cliques(spans, rules.daily_rest):
        if len(clique) > 1 and (lap is None or clique[-1][0] >= lap[0]):
            model.add(LinearExpr.sum([works[span] for span in clique]) <= 1)
    weeks: dict[int, list[Span]] = defaultdict(list)
    for start, end in spans:
        for week in {start // WEEK, (end - 1) // WEEK}:
            if lap is None or lap[0] <= week * WEEK < lap[1]:
                weeks[week * WEEK].append((start, end))
    for monday, within in sorted(weeks.items()):
        starting = [works[span] for span in within if span[0] >= monday]
        if len(starting) > rules.shifts_per_week:
            model.add(LinearExpr.sum(starting) <= rules.shifts_per_week)
        _state_weekly_rest(model, works, within, monday, rules)
    _state_days_in_a_row(model, works, rules.days_in_a_row, lap)


def _cliques(spans: Sequence[Span], rest: int) -> Iterator[list[Span]]:
    """The largest sets of these sorted spans in which no two are ``rest`` minutes apart."""
    clique: list[Span] = []
    for span in spans:
        clashing = [other for other in clique if other[1] + rest > span[0]]
        if len(clashing) < len(clique):
            yield clique
        clique = [*clashing, span]
    if clique:
        yield clique


def _state_weekly_rest(
    model: CpModel, works: Works, spans: Sequence[Span], monday: int, rules: RestRules
) -> None:
    """A rest is taken, and no shift that overlaps it is worked."""
    rests = _weekly_rests(spans, monday, rules.weekly_rest)
    if [] in rests:
        return
    taken = [model.new_bool_var("") for _ in rests]
    model.add_bool_or(taken)
    for is_taken, overlapping in zip(taken, rests, strict=True):
        model.add_bool_and([~works[span] for span in overlapping]).only_enforce_if(is_taken)


def _weekly_rests(spans: Sequence[Span], monday: int, minutes: int) -> list[list[Span]]:
    """For each time worth trying for the week's rest, the spans that overlap it.

    A rest may as well begin with the week, or at the end of a shift.
    """
    if not minutes:
        return [[]]
    rests: list[list[Span]] = []
    for begins in sorted({monday, *(end for _, end in spans)}):
        if begins + minutes <= monday + WEEK:
            overlapping = [(a, b) for a, b in spans if a < begins + minutes and begins < b]
            if rests and set(overlapping) <= set(rests[-1]):
                rests.pop()
            rests.append(overlapping)
    return rests


def _state_days_in_a_row(model: CpModel, works: Works, most: int, lap: Span | None) -> None:
    """Of any ``most + 1`` days in a row, one is free."""
    by_day: dict[int, list[IntVar]] = defaultdict(list)
    for (start, _), literal in works.items():
        by_day[start // DAY].append(literal)
    is_free: dict[int, IntVar] = {}
    for last in sorted(by_day):
        days = range(last - most, last + 1)
        if (lap and last * DAY < lap[0]) or not all(day in by_day for day in days):
            continue
        for day in days:
            if day not in is_free:
                is_free[day] = model.new_bool_var("")
                model.add_bool_and([~one for one in by_day[day]]).only_enforce_if(is_free[day])
        model.add_bool_or([is_free[day] for day in days])


# One roster's shifts, some of which already have their people.


def _cover(
    model: CpModel,
    alike: Mapping[Cycles, int],
    staffed: Mapping[Span, list[IntVar]],
    may_leave: bool = False,
) -> dict[tuple[Cycles, Span], IntVar]:
    """Count the shifts that are alike and take each cycle. Each cycle is staffed for as many."""
    counts = {}
    needed: dict[Span, list[IntVar]] = defaultdict(list)
    for cycles, number in alike.items():
        for span in cycles:
            counts[cycles, span] = model.new_int_var(0, number, "")
            needed[span].append(counts[cycles, span])
        taken = LinearExpr.sum([counts[cycles, span] for span in cycles])
        model.add_linear_constraint(taken, 0 if may_leave else number, number)
    for span, shifts in needed.items():
        model.add(LinearExpr.sum(staffed.get(span, [])) == LinearExpr.sum(shifts))
    return counts


class _Model:
    """The ``free`` shifts go to ``people``, who also work their ``fixed`` turns.

    Shifts with the same cycles are alike, so a variable says only that a person works a cycle.
    """

    def __init__(
        self,
        problem: RotaProblem,
        people: Sequence[int],
        free: Sequence[int],
        fixed: Turns,
        may_leave: bool = False,
    ) -> None:
        self.problem, self.model = problem, LightModel()
        self.alike: dict[Cycles, list[int]] = defaultdict(list)
        for shift in free:
            self.alike[problem.shifts[shift]].append(shift)
        spans = sorted({span for cycles in self.alike for span in cycles})
        self.worked = worked_by(fixed)
        self.works = {person: self._variables(person, spans) for person in people}
        if problem.week:
            state_grid_rest(self.model, list(self.works.values()), problem.rules, problem.week)
        staffed = {
            span: [works[span] for works in self.works.values() if span in works] for span in spans
        }
        numbers = {cycles: len(shifts) for cycles, shifts in self.alike.items()}
        self.counts = _cover(self.model, numbers, staffed, may_leave)

    def _variables(self, person: int, spans: Sequence[Span]) -> dict[Span, IntVar]:
        problem, model, reach = self.problem, self.model, self.problem.rules.reach
        first, last = spans[0][0] - reach, spans[-1][0] + reach
        near = [span for span in self.worked.get(person, ()) if first <= span[0] <= last]
        works = {
            span: model.new_bool_var("")
            for span in spans
            if span not in near and not problem.is_absent(person, span[0] // DAY)
        }
        if not problem.week:
            state_rest(model, works | dict.fromkeys(near, model.new_constant(1)), problem.rules)
        return works

    def newcomers(self) -> dict[int, IntVar]:
        """For each person with no fixed turn, whether they get one."""
        found = {}
        for person, works in self.works.items():
            if person not in self.worked:
                found[person] = self.model.new_bool_var("")
                idle = [~literal for literal in works.values()]
                self.model.add_bool_and(idle).only_enforce_if(~found[person])
        return found

    def hint(self, turns: Turns) -> None:
        taken = set(turns.values())
        for person, works in self.works.items():
            for span, literal in works.items():
                self.model.add_hint(literal, (person, span) in taken)

    def solve(self, budget: Budget, work: float, **parameters: Any) -> tuple[Status, Turns]:
        run = run_cpsat(self.model, budget, workers=1, work=work, **parameters)
        turns: Turns = {}
        if run.found:
            people: dict[Span, list[int]] = defaultdict(list)
            for person, works in self.works.items():
                for span, literal in works.items():
                    if run.solver.value(literal):
                        people[span].append(person)
            waiting = {cycles: iter(shifts) for cycles, shifts in self.alike.items()}
            for (cycles, span), count in self.counts.items():
                for _ in range(run.solver.value(count)):
                    turns[next(waiting[cycles])] = Turn(people[span].pop(0), span)
        return run.status, turns

    def satisfy(self, number: int, budget: Budget) -> tuple[Status, Turns]:
        """The model must allow no more than ``number`` people."""
        tuning, problem = budget.tuning(RotaTuning), self.problem
        status, turns = self.solve(budget, tuning.quick_work, **LEAN)
        if status != Status.UNKNOWN:
            return status, turns
        mondays = sorted({cycles[0][0] // WEEK * WEEK for cycles in self.alike})
        if any(_are_too_few(problem, number, monday, budget) for monday in mondays):
            return Status.INFEASIBLE, {}
        status, turns = self.solve(budget, tuning.filling_work, **_LOCAL)
        if status != Status.UNKNOWN:
            return status, turns
        return self.solve(budget, tuning.filling_work)


# The fewest people.


def fewest_people(problem: RotaProblem, budget: Budget, known: Turns | None = None) -> Rota:
    """With no list of people a rota is always found, unless nobody may work some shift.

    It has no more people than a lawful rota that is ``known``. A grid's last line is not empty.
    """
    if not problem.shifts:
        return Rota(Status.OPTIMAL, {}, 0, 0)
    bound = least_people(problem)
    if unworkable(problem):
        return Rota(Status.INFEASIBLE, None, None, bound)
    status, best = _any_rota(problem, budget)
    if known and (not best or problem.count(known) <= problem.count(best)):
        best = known
    if not best:
        if status == Status.INFEASIBLE:
            bound = max(bound, len(problem.listed or ()) + 1)
        return Rota(status, None, None, bound)
    # Whatever fewer people can do, more can, so a proof for one number holds for those below.
    for number in range(bound, problem.count(best)):
        status, turns = _fill(problem, number, budget)
        if turns:
            best = turns
        if turns or budget.over:
            break
        if status == Status.INFEASIBLE:
            bound = number + 1
    people = problem.count(best)
    return Rota(status_of(True, people == bound), best, people, bound)


def _are_too_few(problem: RotaProblem, number: int, monday: int, budget: Budget) -> bool:
    """A proof from one week and its edges, which counts those who take each weekly rest.

    The rules of one person are added up over each such group, so nobody has to be told apart.
    """
    rules, model = problem.rules, LightModel()
    alike = Counter(
        tuple((start + later, end + later) for start, end in cycles)
        for cycles in problem.shifts
        for later in ((-WEEK, 0, WEEK) if problem.week else (0,))
        if monday - 2 * DAY <= cycles[0][0] + later < monday + WEEK + 2 * DAY
    )
    spans = sorted({span for cycles in alike for span in cycles})
    within = [span for span in spans if span[1] > monday and span[0] < monday + WEEK]
    # Each limit is some spans, and how many of them one person may work.
    limits = [(clique, 1) for clique in _cliques(spans, rules.daily_rest)]
    limits.append(([span for span in within if span[0] >= monday], rules.shifts_per_week))
    for first in {span[0] // DAY for span in spans}:
        days = [span for span in spans if 0 <= span[0] // DAY - first <= rules.days_in_a_row]
        pairs = ((one, other) for one in days for other in days if one[0] // DAY == other[0] // DAY)
        if all(other[0] < one[1] + rules.daily_rest for one, other in pairs):
            limits.append((days, rules.days_in_a_row))
    groups, staffed = [], defaultdict(list)
    for overlapping in _weekly_rests(within, monday, rules.weekly_rest):
        groups.append(model.new_int_var(0, number, ""))
        works = {s: model.new_int_var(0, number, "") for s in spans if s not in overlapping}
        for limited, most in limits:
            worked = LinearExpr.sum([works[span] for span in limited if span in works])
            model.add(worked <= most * groups[-1])
        for span, workers in works.items():
            staffed[span].append(workers)
    _cover(model, alike, staffed)
    model.add(LinearExpr.sum(groups) <= number)
    work = budget.tuning(RotaTuning).quick_work
    return run_cpsat(model, budget, workers=1, work=work, **_FULL_LP).status == Status.INFEASIBLE


def _any_rota(problem: RotaProblem, budget: Budget) -> tuple[Status, Turns]:
    if problem.listed is not None and least_people(problem) > len(problem.listed):
        return Status.INFEASIBLE, {}
    turns = first_rota(problem)
    if problem.listed is None or (turns and problem.count(turns) <= len(problem.listed)):
        return Status.FEASIBLE, turns
    return _fill(problem, len(problem.listed), budget)


def _fill(problem: RotaProblem, number: int, budget: Budget) -> tuple[Status, Turns]:
    """Give all the shifts to at most so many people."""
    tuning, days = budget.tuning(RotaTuning), problem.days
    if len(days) <= tuning.days_at_once:
        return _fill_at_once(problem, number, range(len(problem.shifts)), budget)
    people = problem.most_present(number)
    turns: Turns = {}
    for monday in _mondays(days):
        last = monday + 6 + tuning.days_ahead
        # If the weeks before leave this one too few people, the last of them is filled again.
        for first in (monday, monday - 7):
            if not (free := problem.between(first, last)):
                break
            fixed = {shift: turn for shift, turn in turns.items() if problem.day(shift) < first}
            _, found = _Model(problem, people, free, fixed).satisfy(number, budget)
            if found:
                turns = fixed | found
                break
            # Leaving the other shifts out relaxes the problem.
            if _fill_at_once(problem, number, free, budget)[0] == Status.INFEASIBLE:
                return Status.INFEASIBLE, {}
        else:
            return _fill_at_once(problem, number, range(len(problem.shifts)), budget)
    return Status.FEASIBLE, turns


def _mondays(days: range) -> range:
    return range(days.start // 7 * 7, days.stop, 7)


def _fill_at_once(
    problem: RotaProblem, number: int, free: Sequence[int], budget: Budget
) -> tuple[Status, Turns]:
    people, days = problem.most_present(number), {problem.day(shift) for shift in free}
    if problem.listed and any(problem.is_absent(one, day) for one in people for day in days):
        # Others may be absent for longer, but on days when they are less needed.
        people = list(range(len(problem.listed)))
    stated = _Model(problem, people, free, {})
    if len(people) > number:
        stated.model.add(LinearExpr.sum(list(stated.newcomers().values())) <= number)
    if problem.week:
        # A grid may be turned at will, so one shift is put on its last line.
        last_line = stated.works[number - 1]
        stated.model.add_bool_or([last_line[hours] for hours in problem.shifts[free[0]]])
    return stated.satisfy(number, budget)


def find_shortage(problem: RotaProblem, budget: Budget) -> Shortage:
    """For listed people who are proved too few: a short period in which they lack the most."""
    listed, days = list(problem.listed or ()), problem.days

    def is_short(extra: int, first: int, last: int) -> bool:
        shifts = [problem.shifts[shift] for shift in problem.between(first, last)]
        part = replace(problem, shifts=shifts, listed=listed + [()] * extra)
        return bool(shifts) and _any_rota(part, budget)[0] == Status.INFEASIBLE

    lacking = 1
    while is_short(lacking, days[0], days[-1]):
        lacking += 1
    # Each bisection keeps a period that is proved short, should no other be.
    last = days[bisect_left(days[:-1], True, key=lambda day: is_short(lacking - 1, days[0], day))]
    back = range(last, days[0] - 1, -1)
    first = back[bisect_left(back[:-1], True, key=lambda day: is_short(lacking - 1, day, last))]
    return Shortage(first, last, lacking)


# Burdens, shared evenly.


class Burden(NamedTuple):
    """Each person costs ``weight`` times the square of the number of such shifts that they work."""

    is_borne_in: Callable[[Span], bool]
    weight: int


def share_evenly(
    problem: RotaProblem, turns: Turns, burdens: Sequence[Burden], budget: Budget
) -> Turns:
    """A dated rota of the same people, whose burdens cost no more.

    A few people at a time trade the shifts of a week, until the loads differ by at most one.
    """
    tuning, days, people = budget.tuning(RotaTuning), problem.days, sorted(worked_by(turns))
    parts = [problem.between(monday, monday + 6) for monday in _mondays(days)]
    if len(days) <= tuning.days_at_once:
        parts = [sorted(turns)]
    chance, failures = Random(budget.seed), 0
    is_whole = len(parts) == 1 and len(people) <= tuning.people_at_once
    for part in cycle(filter(None, parts)):
        loads = [_loads(turns, people, burden) for burden in burdens]
        uneven = [load for load in loads if max(load.values()) - min(load.values()) > 1]
        if not uneven or budget.over or failures >= tuning.patience + len(parts):
            break
        chance.shuffle(people)
        load = chance.choice(uneven)
        extremes = [max(people, key=load.__getitem__), min(people, key=load.__getitem__)]
        group = list(dict.fromkeys([*extremes, *people]))[: tuning.people_at_once]
        traded = _traded(problem, turns, sorted(group), part, burdens, budget)
        failures = failures + 1 if traded is turns else 0
        turns = traded
        if is_whole:
            break
    return turns


def _traded(
    problem: RotaProblem,
    turns: Turns,
    people: Sequence[int],
    shifts: Sequence[int],
    burdens: Sequence[Burden],
    budget: Budget,
) -> Turns:
    def cost(rota: Turns) -> int:
        loads = ((burden, _loads(rota, people, burden).values()) for burden in burdens)
        return sum(burden.weight * load**2 for burden, theirs in loads for load in theirs)

    free = {shift: turns[shift] for shift in shifts if turns[shift].person in people}
    if not free:
        return turns
    fixed = {shift: turn for shift, turn in turns.items() if shift not in free}
    stated = _Model(problem, people, list(free), fixed)
    stated.hint(free)
    stated.model.minimize(LinearExpr.sum([_squares(stated, burden) for burden in burdens]))
    _, found = stated.solve(budget, budget.tuning(RotaTuning).sharing_work, **_LIGHT_LP)
    return fixed | found if found and cost(fixed | found) < cost(turns) else turns


def _loads(turns: Turns, people: Sequence[int], burden: Burden) -> dict[int, int]:
    worked = worked_by(turns)
    return {person: sum(map(burden.is_borne_in, worked[person])) for person in people}


def _squares(stated: _Model, burden: Burden) -> LinearExprT:
    squares = []
    for person, works in stated.works.items():
        literals = [literal for span, literal in works.items() if burden.is_borne_in(span)]
        weeks = {span[0] // WEEK for span in works}
        least = sum(map(burden.is_borne_in, stated.worked.get(person, ())))
        most = least + min(len(literals), len(weeks) * stated.problem.rules.shifts_per_week)
        load = stated.model.new_int_var(least, most, "")
        stated.model.add(load == least + LinearExpr.sum(literals))
        square = stated.model.new_int_var(least**2, most**2, "")
        # The square lies above the chord from each whole number to the next.
        for low in range(least, most):
            stated.model.add(square >= (2 * low + 1) * load - low * (low + 1))
        squares.append(square)
    return burden.weight * LinearExpr.sum(squares)


# Shifts that come to a rota which is already handed out.


def take_on(
    problem: RotaProblem,
    people: Sequence[int],
    fixed: Turns,
    free: Sequence[int],
    budget: Budget,
    kept: Turns | None = None,
) -> Turns:
    """People for as many of the free shifts of a dated rota as can have one.

    After that, the most turns are ``kept``, the fewest people are new, and the first are preferred.
    """
    kept = kept or {}
    stated = _Model(problem, people, free, fixed, may_leave=True)
    works, old_hands = stated.works, {turn.person for turn in kept.values()}
    taken = [(rank, one) for rank, person in enumerate(people) for one in works[person].values()]
    staying = [works[person][hours] for person, hours in kept.values() if hours in works[person]]
    new = [is_new for person, is_new in stated.newcomers().items() if person not in old_hands]
    per_newcomer = len(people) * len(free)
    per_turn_kept = per_newcomer * (len(people) + 1)
    per_shift = per_turn_kept * (len(free) + 1)
    stated.model.maximize(
        LinearExpr.sum([(per_shift - rank) * literal for rank, literal in taken])
        + per_turn_kept * LinearExpr.sum(staying)
        - per_newcomer * LinearExpr.sum(new)
    )
    stated.hint(kept)
    # This has a budget of its own: a plan found just before the time limit still needs its people.
    work = budget.tuning(RotaTuning).filling_work
    _, turns = stated.solve(Budget(seed=budget.seed), work, **_LIGHT_LP)
    # The model does not tell apart the shifts of one cycle, so each goes back to its own person.
    for shift, turn in kept.items():
        other = next((other for other, its in turns.items() if its == turn), shift)
        if shift in turns and turns[shift].hours == turn.hours:
            turns[other], turns[shift] = turns[shift], turns[other]
    return turns
