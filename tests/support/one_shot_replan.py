"""The least delay and missed wagons, or the fewest moves, by one model of a yard without crews.

It knows units, return times, closures, outages and numbers of tracks, from the yard's ``Facts``.
Of a plan with crews it knows only that each task lies within the hours of a shift.
"""

from functools import cache
from itertools import pairwise, zip_longest

from ortools.sat.python import cp_model

from support.facts import DAY, Facts, day_of, hours_on, minute_of


def least_delay_and_missed(old, yard, now, past, outside):
    """``yard`` is the ``old`` plan's after the events, and ``past`` the activities that stay.

    The arrivals ``outside`` were due before ``now`` but have not come in.
    """
    return _OneShot(old, yard, minute_of(now), past, outside).solve()


def fewest_moves(plan):
    """The other tasks that a plan's marks must move, or None if they cannot all hold."""
    shot = _with_marks(plan)
    marked = {(mark.train, mark.task) for mark in plan.marks}
    moves = []
    for done in plan.activities:
        if (done.train, done.task) not in marked:
            moves.append(shot.model.new_bool_var(""))
            shot.model.add(shot.starts[done.train, done.task] == done.start).only_enforce_if(
                ~moves[-1]
            )
    shot.model.minimize(sum(moves))
    return _least(shot.model)


def can_keep_marks(plan):
    shot = _with_marks(plan)
    for done in plan.activities:
        shot.model.add_hint(shot.starts[done.train, done.task], done.start)
    return _least(shot.model) is not None


def _with_marks(plan):
    """Nothing has begun, no train is late, and every wagon takes its own."""
    starts = [part.start for part in (*plan.activities, *plan.marks)]
    shot = _OneShot(plan, plan.yard, min(Facts(plan.yard).opening, *starts) - DAY, (), ())
    shot.model.add(shot.missed == 0)
    for train, time in shot.times.items():
        shot.model.add(time == shot.facts.times[train])
    for mark in plan.marks:
        shot.model.add(shot.starts[mark.train, mark.task] == mark.start)
    return shot


def _least(model):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    status = solver.solve(model)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return round(solver.objective_value) if status == cp_model.OPTIMAL else None


class _OneShot:
    def __init__(self, old, yard, now, past, outside):
        self.old, self.facts, self.now = old, Facts(yard), now
        self.model, self.grid = cp_model.CpModel(), old.grid
        self.past = {(done.train, done.task): done for done in past}
        self.first = min(now, *self.facts.times.values(), *(done.start for done in past)) - 1
        self.last = self.facts.last_minute + DAY
        self.starts, self.ends, self.times = {}, {}, {}
        self._allowed = cache(self._allowed)
        for train in self.facts.times:
            self._add_train(train, train in outside)
        self.openers = {train: [] for train in self.facts.feeders}
        self.missed = sum(
            wagon.count * self._misses(wagon) for wagon in yard.wagons if wagon.booked
        )
        self._share_machines()
        self._share_tracks()

    def solve(self):
        delay = sum(self.times.values()) - sum(self.facts.times.values())
        self.model.minimize(1000 * delay + self.missed)
        return divmod(_least(self.model), 1000)

    def _add_train(self, train, is_outside):
        facts, model, due = self.facts, self.model, self.facts.times[train]
        tasks = facts.tasks_of(train.direction)
        last = self.past.get((train, tasks[-1]))
        is_over = not is_outside if train.direction == "ARR" else last and last.end <= due
        bounds = (due, due) if due < self.now and is_over else (max(due, self.now), self.last)
        time = self.times[train] = model.new_int_var(*bounds, "")
        ready = time if train.direction == "ARR" else self.first
        for task in tasks:
            done = self.past.get((train, task))
            length = done.duration if done else facts.minutes[train, task]
            allowed = (
                cp_model.Domain(done.start, done.start) if done else self._allowed(task, length)
            )
            start = model.new_int_var_from_domain(allowed, "")
            model.add(start >= ready)
            self.starts[train, task], ready = start, start + length
            self.ends[train, task] = ready
        model.add(ready <= (facts.last_minute if train.direction == "ARR" else time))

    def _allowed(self, task, length):
        closed = self.facts.closed(task, self.now, self.last)
        steps = [machine.step or machine.duration for machine in self.facts.holds[task]]
        (step,) = steps or [self.grid]
        starts = [
            start
            for start in range(self.now, self.last)
            if start % DAY % step == 0 and all(start + length <= a or b <= start for a, b in closed)
        ]
        allowed = cp_model.Domain.from_values(starts)
        if self.old.milestone == 3 and task.agents:
            shifts = [[opens, closes - length] for opens, closes in self._shifts_on(task.site)]
            return allowed.intersection_with(cp_model.Domain.from_intervals(shifts))
        return allowed

    def _shifts_on(self, site):
        return [
            hours_on(day, cycle.start, cycle.end)
            for day in map(day_of, range(self.now - DAY, self.last + DAY, DAY))
            for roster in self.facts.rosters
            if site in roster.sites and self.facts.agents_on(roster, day)
            for cycle in roster.cycles
        ]

    def _misses(self, wagon):
        facts, model, booked = self.facts, self.model, wagon.booked
        due = minute_of(wagon.cancelled.time) if wagon.cancelled else facts.times[booked]
        runs = [t for t in facts.feeders if t.number == booked.number and facts.times[t] >= due]
        assignment = {train: model.new_bool_var("") for train in runs}
        model.add_at_most_one(assignment.values())
        hump, first_task = (wagon.arrival, facts.hump), facts.tasks_of("DEP")[0]
        planned = {(w.id, w.arrival): w.booked for w in self.old.yard.wagons}
        sent = {(w.id, w.arrival): w.departure for w in self.old.served_yard.wagons}
        ride = sent.get(key := (wagon.id, wagon.arrival))
        is_sorted = hump in self.past and planned.get(key) == booked and ride in (None, *runs)
        for train, takes in assignment.items():
            if is_sorted or (train, first_task) in self.past:
                model.add(takes == (is_sorted and train == ride))
            model.add(self.ends[hump] <= self.starts[train, first_task]).only_enforce_if(takes)
            opens = model.new_int_var(self.first, self.last, "")
            model.add(opens == self.starts[hump]).only_enforce_if(takes)
            model.add(opens == self.last).only_enforce_if(~takes)
            self.openers[train].append(opens)
        return 1 - assignment.get(booked, 0)

    def _share_machines(self):
        facts = self.facts
        for machine in facts.machines:
            work = [key for key in self.starts if machine in facts.holds[key[1]]]
            turns = [(self.starts[key], self.ends[key] + machine.recovery, 1) for key in work]
            outages = [entry for entry in facts.losses.unit_outages if entry[0] == machine.name]
            edges = sorted({minute for _, span, _ in outages for minute in span})
            for start, end in pairwise(edges):
                out = {unit for _, span, unit in outages if span[0] <= start < span[1]}
                turns.append((start, end, len(out)))
            self._at_most(turns, machine.units, [self._is_made(train) for train, _ in work])

    def _is_made(self, train):
        return True

    def _share_tracks(self):
        facts = self.facts
        stays = {name: list(facts.lost_tracks(name)) for name in facts.tracks}
        for train, time in self.times.items():
            if train.direction == "ARR":
                stays[facts.reception].append((time, self.ends[train, facts.hump], 1))
                continue
            opens = self.model.new_int_var(self.first, self.last, "")
            first = self.starts[train, facts.tasks_of("DEP")[0]]
            self.model.add_min_equality(opens, [first, *self.openers[train]])
            stays[facts.formation].append((opens, self.ends[train, facts.pull], 1))
            stays[facts.departure].append((self.starts[train, facts.pull], time, 1))
        for name, held in stays.items():
            self._at_most(held, facts.tracks[name])

    def _at_most(self, loads, units, flags=()):
        """The first loads count only if their ``flags`` hold."""
        model, spans = self.model, []
        for (start, end, _), flag in zip_longest(loads, flags, fillvalue=True):
            size = model.new_int_var(0, self.last - self.first, "")
            spans.append(model.new_optional_interval_var(start, size, end, flag, ""))
        model.add_cumulative(spans, [amount for *_, amount in loads], units)
