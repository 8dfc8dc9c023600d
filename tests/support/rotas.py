"""Plans that are little more than their shifts, and rotas found by trying them all."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from itertools import product
from random import Random

import humpyard as hy
from humpyard.clock import STANDARD_MONDAY, midnight, to_minute
from humpyard.yard.activity import Activity, Posting, Shift
from support.yards import MONDAY, TASKS, at, make_yard, roster

CYCLES = ("05:00-13:00", "09:00-17:00", "13:00-21:00", "21:00-05:00")


def shift_plan(work, standard=False, people=(), cycles=CYCLES, **rules):
    """A shift for each (day, time) in ``work``: the 45 minutes of one arrival's two tasks."""
    back = MONDAY.date() - STANDARD_MONDAY if standard else timedelta()
    times = {f"A{rank}": at(clock, day) - back for rank, (day, clock) in enumerate(work)}
    crew = roster(agents=99, cycles=cycles, **rules)
    yard = make_yard(times, {}, [], tracks=(99, 1, 1), rosters=[crew])
    machines = [replace(machine, units=99) for machine in yard.machines]
    yard = replace(yard, machines=machines, people=people)
    activities, numbers = [], Counter()
    for train in yard.trains:
        numbers[train.id.day] += 1
        shift = Shift(train.id.day, "crew", numbers[train.id.day])
        activities.append(Activity(train.id, TASKS[0], to_minute(train.time), shift))
        activities.append(Activity(train.id, TASKS[1], to_minute(train.time) + 30, shift))
    return hy.Plan(yard, tuple(activities), 3)


def posted(plan, names):
    """The plan with these people on its shifts, in order, each in its first cycle."""
    pairs = zip(names, plan.by_shift, strict=True)
    rota = [Posting(name, shift, *plan.shift_hours(shift)) for name, shift in pairs]
    return replace(plan, rota=tuple(rota))


def random_shift_plan(seed, standard, days=10):
    """The shifts crowd round a Sunday night, and the rules are tight enough for so few to bind."""
    random = Random(f"rota {seed}")
    reach = random.choice([3, 5, days])
    clocks = ("06:00", "10:00", "14:00", "18:00", "22:00")
    work = [
        (random.randrange(reach) + (5 if reach < days else 0), random.choice(clocks))
        for _ in range(random.randint(2, 5 if standard else 6))
    ]
    people = []
    if random.random() < 0.5:
        for name in ("Ana", "Ben", "Cy", "Di")[: random.randint(1 if standard else 2, 4)]:
            away = [] if standard else random.sample(work, random.randint(0, 2))
            people.append(hy.Person(name, "crew", tuple(at(c, day).date() for day, c in away)))
    return shift_plan(
        [(day % 7 if standard else day, clock) for day, clock in work],
        standard,
        people,
        daily_rest=60 * random.choice([0, 8, 12, 12, 20, 40]),
        weekly_rest=60 * random.choice([0, 35, 60, 80, 80, 95, 110]),
        shifts_per_week=random.choice([2, 3, 5]),
        days_in_a_row=random.choice([1, 2, 3, 6]),
    )


def is_rested(spans, crew):
    """One person's rules, worked out hour by hour from the first Monday."""
    monday = min(spans, default=(0, 0))[0] // 10080 * 10080
    hours = sorted(((start - monday) // 60, (end - monday) // 60) for start, end in spans)
    for rank, (_, end) in enumerate(hours):
        if any(60 * (start - end) < crew.daily_rest for start, _ in hours[rank + 1 :]):
            return False
    if any(n > crew.shifts_per_week for n in Counter(s // 168 for s, _ in hours).values()):
        return False
    days = {start // 24 for start, _ in hours}
    if any(days.issuperset(range(day, day + crew.days_in_a_row + 1)) for day in days):
        return False
    line = bytearray(168 * (max(days, default=0) // 7 + 2))
    for start, end in hours:
        line[start:end] = b"\1" * (end - start)
    rest = bytes(crew.weekly_rest // 60)
    return all(rest in line[first : first + 168] for first in range(0, len(line), 168))


def is_lawful(plan, turns):
    """``turns`` has, for each shift in order, its person's rank and its hours."""
    crew, people = plan.yard.rosters[0], plan.yard.people
    if plan.yard.repeats:
        lines = 1 + max(person for person, _ in turns)
        weeks = [(lap * lines + person, hours) for lap in range(3) for person, hours in turns]
        return is_rested([(a + 10080 * week, b + 10080 * week) for week, (a, b) in weeks], crew)
    for shift, (person, _) in zip(plan.by_shift, turns, strict=False):
        if people and shift.day in people[person].absences:
            return False
    worked = [[hours for one, hours in turns if one == person] for person in dict(turns)]
    return all(is_rested(spans, crew) for spans in worked)


def hours_for(plan, shift):
    first, last = plan.by_shift[shift][0].start, plan.by_shift[shift][-1].end
    spans = [cycle.span(shift.day) for cycle in plan.yard.rosters[0].cycles]
    assert midnight(shift.day) <= first
    return [(start, end) for start, end in spans if start <= first and last <= end]


def lawful_rotas(plan, people):
    """Every rota of these people or, in a standard week, every grid with its last line first."""
    choices = [list(product(people, hours_for(plan, shift))) for shift in plan.by_shift]
    if plan.yard.repeats:
        choices[0] = [turn for turn in choices[0] if turn[0] == people[-1]]

    def extended(turns):
        if len(turns) == len(choices):
            yield turns
            return
        for turn in choices[len(turns)]:
            if is_lawful(plan, [*turns, turn]):
                yield from extended([*turns, turn])

    return extended([])
