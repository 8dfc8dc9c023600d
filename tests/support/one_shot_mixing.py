"""The one model of ``one_shot_replan``, taught pull-backs, the mixing track and blocks."""

from itertools import permutations

from ortools.sat.python import cp_model

from support.facts import exact, minute_of
from support.one_shot_replan import _least, _OneShot


def best_figures(old, yard, now, past, outside):
    """The least of each objective in turn, by name. After a delay, only the wagons are counted."""
    shot, figures = _WithMixing(old, yard, minute_of(now), past, outside), {}
    for name, cost in shot.costs().items():
        shot.model.minimize(cost)
        figures[name] = _least(shot.model)
        if figures[name] is None or (name == "missed" and figures["delay"]):
            break
        shot.model.add(cost == figures[name])
    figures.pop("onward", None)
    return figures


class _WithMixing(_OneShot):
    def __init__(self, old, yard, now, past, outside):
        self.yard, self.made, self.blocks, self.on_mixing_track = yard, {}, [], []
        self.onward, self.rerouted, self.rehumped = [], [], []
        self.old_ways = {(row.wagon, row.arrival): row.pull_back for row in old.mixed}
        self.again = next((t for t in yard.tasks if t.direction == "REP" and t.machine), None)
        super().__init__(old, yard, now, past, outside)
        self._order_blocks()
        if (metres := yard.formation.mixing_length) is not None:
            spans, lengths = (
                [s for s, _ in self.on_mixing_track],
                [n for _, n in self.on_mixing_track],
            )
            self.model.add_cumulative(spans, lengths, int(exact(metres) * 100))

    def costs(self):
        model, moved, minutes = self.model, [], []
        marks = {(mark.train, mark.task): mark.start for mark in self.old.marks}
        for done in self.old.activities:
            if (work := (done.train, done.task)) not in self.starts or work in self.past:
                continue
            if work in marks and max(marks[work], done.start) >= self.now:
                model.add(self.starts[work] == marks[work])
                model.add_bool_and(self._is_made(done.train))
            else:
                moved.append(model.new_bool_var(""))
                minutes.append(model.new_int_var(0, self.last - self.first + 10_000, ""))
                made = self.made.get(done.train, True)
                model.add(minutes[-1] >= self.starts[work] - done.start).only_enforce_if(made)
                model.add(minutes[-1] >= done.start - self.starts[work]).only_enforce_if(made)
                model.add(minutes[-1] == 0).only_enforce_if(~moved[-1])
        begun = {train for train, _ in self.past}
        added = [made for t, made in self.made.items() if t not in {*self.old.pull_backs, *begun}]
        return {
            "delay": sum(time - self.facts.times[train] for train, time in self.times.items()),
            "missed": self.missed,
            "onward": sum(self.onward),
            "rerouted": sum(self.rerouted) + sum(added),
            "moved": sum(moved),
            "added_rehumped": sum(self.rehumped),
            "minutes_moved": sum(minutes),
        }

    def _add_train(self, train, is_outside):
        if train.direction != "REP":
            return super()._add_train(train, is_outside)
        model, (ready, closes) = self.model, self.facts.pull_backs[train]
        made = self.made[train] = model.new_bool_var("")
        for task in self.facts.tasks_of("REP"):
            done = self.past.get((train, task))
            length = done.duration if done else task.duration
            allowed = self._allowed(task, length)
            if done:
                allowed = cp_model.Domain(done.start, done.start)
                model.add(made == 1)
            start = model.new_int_var_from_domain(allowed, "")
            model.add(start >= ready).only_enforce_if(made)
            self.starts[train, task], ready = start, start + length
            self.ends[train, task] = ready
        model.add(ready <= closes).only_enforce_if(made)

    def _ways_of(self, wagon):
        """Those that are left to it, with None for going straight, and whether it is delivered."""
        if not (hump := self.past.get((wagon.arrival, self.facts.hump))):
            return [None, *self.made], False
        old = self.old_ways.get((wagon.id, wagon.arrival))
        again = self.past.get((old, self.again))
        if old is None or (again and again.start >= hump.end):
            return [old], True
        return [train for train in self.made if (train, self.again) not in self.past], False

    def _misses(self, wagon):
        facts, model, booked = self.facts, self.model, wagon.booked
        due = minute_of(wagon.cancelled.time) if wagon.cancelled else facts.times[booked]
        later = [t for t in facts.feeders if t.number == booked.number and facts.times[t] > due]
        runs = [booked, *sorted(later, key=facts.times.get)]
        takes = {train: model.new_bool_var("") for train in runs if train in facts.feeders}
        stays = model.new_bool_var("")
        model.add_exactly_one(stays, *takes.values())
        skipped = sum(runs.index(train) * flag for train, flag in takes.items())
        self.onward.append(wagon.count * (skipped + len(runs) * stays))

        left, is_delivered = self._ways_of(wagon)
        ways = {way: model.new_bool_var("") for way in left}
        model.add_exactly_one(stays, *ways.values())
        start, end = self._delivery(wagon, ways)
        key, first_task = (wagon.id, wagon.arrival), facts.tasks_of("DEP")[0]
        self.rerouted += [flag for way, flag in ways.items() if way != self.old_ways.get(key)]
        planned = {(w.id, w.arrival): w.booked for w in self.old.yard.wagons}
        ride = {(w.id, w.arrival): w.departure for w in self.old.served_yard.wagons}.get(key)
        is_sorted = is_delivered and planned.get(key) == booked and ride in (None, *takes)
        for train, flag in takes.items():
            if is_sorted or (train, first_task) in self.past:
                model.add(flag == (is_sorted and train == ride))
            model.add(end <= self.starts[train, first_task]).only_enforce_if(flag)
            opens = model.new_int_var(self.first, self.last, "")
            model.add(opens == start).only_enforce_if(flag)
            model.add(opens == self.last).only_enforce_if(~flag)
            self.openers[train].append(opens)
            if wagon.destination in (order := self.yard.by_id[train].block_order):
                self.blocks.append((train, order.index(wagon.destination), flag, start, end))
        return 1 - takes.get(booked, 0)

    def _delivery(self, wagon, ways):
        """Its start and its end."""
        model, hump = self.model, (wagon.arrival, self.facts.hump)
        start, end = (model.new_int_var(self.first, self.last, "") for _ in range(2))
        is_mixed = model.new_bool_var("")
        model.add(is_mixed == sum(flag for way, flag in ways.items() if way))
        for way, flag in ways.items():
            work = (way, self.again) if way else hump
            model.add(start == self.starts[work]).only_enforce_if(flag)
            model.add(end == self.ends[work]).only_enforce_if(flag)
            if way:
                model.add_implication(flag, self.made[way])
                model.add(start >= self.ends[hump]).only_enforce_if(flag)
        size = model.new_int_var(0, self.last - self.first, "")
        stay = model.new_optional_interval_var(self.starts[hump], size, end, is_mixed, "")
        self.on_mixing_track.append((stay, int(exact(wagon.length) * 100)))
        rides = []
        for train, made in self.made.items():
            before, after, rides_it = (model.new_bool_var("") for _ in range(3))
            model.add(self.starts[train, self.again] < self.ends[hump]).only_enforce_if(before)
            model.add(self.starts[train, self.again] > start).only_enforce_if(after)
            model.add_bool_or(~is_mixed, ~made, before, after, rides_it)
            rides.append(rides_it)
        stays = self.old.mixing_stays
        had = sum(
            len(s.rides) for s in stays if (s.wagon.id, s.wagon.arrival) == (wagon.id, hump[0])
        )
        gained = model.new_int_var(0, len(rides), "")
        model.add(gained >= sum(rides) - had)
        self.rehumped.append(wagon.count * gained)
        return start, end

    def _order_blocks(self):
        for (train, block, flag, _, end), behind in permutations(self.blocks, 2):
            if train == behind[0] and block < behind[1]:
                self.model.add(end <= behind[3]).only_enforce_if(flag, behind[2])

    def _is_made(self, train):
        return self.made.get(train, True)
