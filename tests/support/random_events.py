"""Random events of every kind, each reported when it happens, and what they may do to the past."""

from dataclasses import replace
from datetime import timedelta
from itertools import cycle, product
from random import Random

import humpyard as hy
from humpyard.clock import to_datetime, to_minute
from humpyard.translate.past import find_past
from humpyard.yard.activity import Shift
from support.brute_force import Timings


def minutes(count):
    return timedelta(minutes=count)


class Dispatcher:
    """Reports so many ``steps`` over a plan's trains, going round the kinds in a random order."""

    def __init__(self, plan, seed, steps, kinds=None):
        self.random = random = Random(seed)
        first, last = plan.yard.trains[0].minute, max(done.start for done in plan.activities)
        self._times = iter(sorted(random.randint(first, max(first, last)) for _ in range(steps)))
        draws = [getattr(self, name) for name in dir(self) if name.startswith("draw_")]
        draws = [draw for draw in draws if not kinds or draw.__name__[5:] in kinds]
        self._has_reports = kinds is None
        self._draws = cycle(random.sample(draws, len(draws)))
        self._ending = None
        self.now, self.extras = first, 0

    def report(self, plan):
        """The time of the next step, and its events. The plan is the last step's."""
        self.plan, self.yard, self.now = plan, plan.yard, max(self.now, next(self._times))
        if ending := self._ending:
            self._ending, self.now = None, to_minute(ending.time)
            return ending.time, [ending]
        self.moment = to_datetime(self.now)
        events = self.next_events()
        return self.moment, events

    def next_events(self):
        return next(events for draw in self._draws if (events := draw()))

    def _later(self, least, most):
        return self.moment + minutes(self.random.randint(least, most))

    def _next_of(self, trains):
        """The train that is due soonest, or is up to half an hour overdue."""
        witnessed = {train for train, _ in self.yard.reported}
        due = (t for t in trains if t.minute >= self.now - 30 and t.id not in witnessed)
        return next(due, None)

    def _wagons_to_leave(self):
        times = self.yard.times
        served = self.plan.served_yard.wagons
        return [w for w in served if not w.departure or times[w.departure] >= self.now]

    def _extra_number(self):
        self.extras += 1
        return f"extra {self.extras}"

    def draw_late_arrival(self):
        train = self._next_of(self.yard.arrivals)
        delay = minutes(self.random.randint(10, 180))
        return train and [hy.LateArrival(train.id, max(train.time, self.moment) + delay)]

    def draw_cancelled_arrival(self):
        train = self._next_of(self.yard.arrivals[:-1])
        return train and [hy.CancelledArrival(train.id)]

    def draw_extra_arrival(self):
        extra = hy.ExtraArrival(self._extra_number(), self._later(0, 90))
        onward = [t.id for t in self.yard.departures if t.time > extra.time + minutes(120)][:12]
        taken = self.random.sample(onward, min(2, len(onward)))
        wagons = [
            hy.Wagon(f"{extra.number}/{rank}", extra.train, t) for rank, t in enumerate(taken)
        ]
        return [extra, *map(hy.ExtraWagon, wagons)]

    def draw_held_departure(self):
        train = self._next_of(self.yard.departures)
        delay = minutes(self.random.randint(15, 120))
        return train and [hy.MovedDeparture(train.id, max(train.time, self.moment) + delay)]

    def draw_early_departure(self):
        coming = [train for train in self.yard.departures if train.minute > self.now + 70]
        sooner = minutes(self.random.randint(5, 70))
        return [hy.MovedDeparture(train.id, train.time - sooner) for train in coming[:1]]

    def draw_cancelled_departure(self):
        coming = [train.id for train in self.yard.departures[:-1] if train.minute > self.now][:12]
        return coming and [hy.CancelledDeparture(self.random.choice(coming))]

    def draw_extra_departure(self):
        extra = hy.ExtraDeparture(self._extra_number(), self._later(120, 600))
        here = [w for w in self._wagons_to_leave() if self.yard.times.get(w.arrival, 0) <= self.now]
        taken = self.random.sample(here, min(2, len(here)))
        return [extra, *(hy.RebookedWagon(w.id, extra.train, w.arrival) for w in taken)]

    def draw_late_through_train(self):
        train = self._next_of(self.yard.through_trains)
        delay = minutes(self.random.randint(5, 120))
        return train and [hy.LateArrival(train.id, max(train.time, self.moment) + delay)]

    def draw_held_through_train(self):
        staying = [t for t in self.yard.through_trains if t.last_minute >= self.now]
        delay = minutes(self.random.randint(5, 120))
        return [hy.MovedDeparture(train.id, train.leaves + delay) for train in staying[:1]]

    def draw_cancelled_through_train(self):
        coming = [train.id for train in self.yard.through_trains if train.minute > self.now]
        return [hy.CancelledArrival(train) for train in coming[:1]]

    def draw_defective_wagon(self):
        wagons = [wagon for wagon in self._wagons_to_leave() if wagon.departure][:40]
        wagon = self.random.choice(wagons) if wagons else None
        return wagon and [hy.DefectiveWagon(wagon.id, wagon.arrival)]

    def draw_machine_outage(self):
        machine = self.random.choice(self.yard.machines)
        unit = f"/{self.random.randint(1, machine.units)}" * (
            machine.units > 1 and self._has_reports
        )
        return [hy.Outage(machine.name + unit, self.moment, self._later(30, 180))]

    def draw_site_outage(self):
        site = self.random.choice(self.yard.sites)
        return [hy.Outage(site.name, self.moment, self._later(30, 120))]

    def draw_outage_that_ends_early(self):
        (outage,) = self.draw_machine_outage()
        self._ending = hy.OutageEnded(outage.resource, self._later(5, 29))
        return [outage]

    def draw_tracks_lost(self):
        """A track on which no train stands."""
        site, end = self.random.choice(self.yard.sites), self._later(60, 360)
        stays = [s for s in self.plan.stays if s.site == site.name and s.end > self.now]
        bound = [s for s in stays if s.start < self.now or s.train.direction == "PASS"]
        lost = sum(
            count for _, until, count in self.yard.lost_tracks(site.name) if until > self.now
        )
        if len(bound) + lost >= site.tracks:
            return None
        free = [t for t in site.named_tracks if t.name not in {s.track_name for s in bound}]
        if free and self._has_reports:
            return [hy.Outage(f"{site.name}/{self.random.choice(free).name}", self.moment, end)]
        return [hy.TracksLost(site.name, 1, self.moment, end)]

    def _shifts(self):
        shifts = [shift for shift in self.plan.by_shift if shift not in self.yard.leavers]
        return {shift: self.plan.shift_hours(shift) for shift in shifts}

    def draw_agent_goes_home(self):
        shifts = [
            shift for shift, (start, end) in self._shifts().items() if start <= self.now < end
        ]
        shift = self.random.choice(shifts) if shifts else None
        return shift and [hy.AgentAbsent(shift.roster, shift.day, shift.number, leaves=self.moment)]

    def draw_agent_absent(self):
        coming = sorted((hours, s) for s, hours in self._shifts().items() if hours[0] >= self.now)
        return [hy.AgentAbsent(shift.roster, shift.day, shift.number) for _, shift in coming[:1]]

    def draw_task_done(self):
        """The last task to start began a little late, and takes longer."""
        begun = [done for done in self.plan.activities if self.now - 60 < done.start < self.now]
        if not begun or any(end > begun[-1].start for _, end in self.yard.reported.values()):
            return None
        done = begun[-1]
        start = to_datetime(min(self.now, done.start + self.random.randint(0, 9)))
        end = start + minutes(done.duration + self.random.randint(1, 25))
        return [hy.TaskDone(done.train, done.task.name, start, end)]


class MixingDispatcher(Dispatcher):
    """Every other report is aimed at a pull-back or at a mixed row, which chance seldom meets."""

    def next_events(self):
        aims = [self._stop_pull_back, self._hold_up_feeder, self._change_mixed_row, self._slow_hump]
        events = self.random.random() < 0.5 and self.random.choice(aims)()
        return events or super().next_events()

    def _move_to(self, minute):
        self.now = max(self.now, minute)
        self.moment = to_datetime(self.now)

    def _stop_pull_back(self):
        work = [done for done in self.plan.activities if done.train.direction == "REP"]
        if coming := [done for done in work if done.end > self.now][:3]:
            done = self.random.choice(coming)
            self._move_to(done.start + self.random.choice((-60, 0, 0, 3)))
            return [
                hy.Outage(done.task.machine or done.task.site, self.moment, self._later(10, 120))
            ]
        return None

    def _hold_up_feeder(self):
        coming = [train for train in self.yard.arrivals if train.minute >= self.now]
        delay = minutes(self.random.randint(30, 300))
        return [hy.LateArrival(train.id, train.time + delay) for train in coming[:1]]

    def _change_mixed_row(self):
        stays = [s for s in self.plan.mixing_stays if self.yard.times[s.wagon.departure] > self.now]
        if not stays:
            return None
        wagon, start, end, _ = self.random.choice(stays)
        self._move_to(self.random.randint(start, end))
        others = [t.id for t in self.yard.departures if t.minute > self.now + 120]
        events = [hy.RebookedWagon(wagon.id, train, wagon.arrival) for train in others]
        events += [hy.DefectiveWagon(wagon.id, wagon.arrival)]
        events += [hy.CancelledDeparture(wagon.departure)] * (len(self.yard.departures) > 1)
        return [self.random.choice(events)]

    def _slow_hump(self):
        coming = [hump for hump in self.plan.humps.values() if hump.start >= self.now][:3]
        if not coming or self.yard.reported:
            return None
        done = self.random.choice(coming)
        end = done.end + self.random.randint(1, 60 if done.train.direction == "ARR" else 10)
        self._move_to(end + self.random.choice((-1, 0, 45)))
        return [hy.TaskDone(done.train, done.task.name, to_datetime(done.start), to_datetime(end))]


EVERYDAY = (
    "late_arrival",
    "cancelled_arrival",
    "held_departure",
    "early_departure",
    "machine_outage",
    "site_outage",
    "tracks_lost",
    "agent_absent",
)
"""The kinds that ``fewest_missed`` can work out."""


def everyday_events(plan, seed):
    """A time early in the plan, and one to three events then. They may contradict the past."""
    dispatcher = Dispatcher(plan, seed, steps=3, kinds=EVERYDAY)
    now, events = dispatcher.report(plan)
    for _ in range(dispatcher.random.randint(0, 2)):
        events = [*events, *dispatcher.next_events()]
    return now, events


def rewritten_past(old, new, now, events, abandoned=()):
    """What differs before ``now`` although no event contradicts it, directly or by what it undoes.

    It shares no code with the re-planner, which may have said that it has ``abandoned`` pull-backs.
    """
    now, yard = to_minute(now), new.yard
    after = {(done.train, done.task): done for done in new.activities}
    before = {(done.train, done.task): done for done in old.activities}
    reports = {(e.train, e.task) for e in events if isinstance(e, hy.TaskDone)}
    reported = [a for a in new.activities if (a.train, a.task.name) in reports]
    gone = [
        done
        for work, done in before.items()
        if done.start < now and after.get(work) != done
        if done.train in yard.times or done.train in yard.pull_backs
    ]
    keeps_a_track = bool(gone) and any(
        time < now and yard.times.get(train, time) > time for train, time in old.yard.times.items()
    )

    def stops(event, done):
        if isinstance(event, hy.Outage):
            is_needed = event.resource.split("/")[0] in (done.task.site, *done.task.machines)
            return (
                is_needed
                and to_minute(event.start) < done.end
                and done.start < to_minute(event.end)
            )
        if isinstance(event, hy.AgentAbsent):
            is_theirs = (event.day, event.roster, event.shift) in done.shifts
            return is_theirs and (not event.leaves or done.end > to_minute(event.leaves))
        return False

    def is_contradicted(done):
        train, task = done.train, done.task
        if any(stops(event, done) for event in events):
            return True
        if train.direction in ("ARR", "PASS") and yard.times[train] > old.yard.times[train]:
            return True
        if task.validity is not None and (
            task.minutes_per_wagon or done.end + task.validity < yard.times[train]
        ):
            return True
        feeders = {*old.served_yard.feeders.get(train, ())}
        feeders |= {delivery.by for delivery in old.deliveries.get(train, ())}
        earlier = [other for other in gone if other is not done and other.start <= done.start]
        return (
            (train, task.name) in reports
            or train in abandoned
            or any(other.train == train or other.train in feeders for other in earlier)
            or any(other.start <= done.start for other in reported)
            or (task.machine in ("DEB", "DEG") and (keeps_a_track or bool(earlier)))
        )

    invented = [
        done
        for work, done in after.items()
        if done.start < now and done not in reported
        # A reported task stands, in no shift, when its agent goes home before it ends.
        if work not in before or done not in (before[work], before[work].done_by(()))
    ]
    rests = {rest.shift: rest for rest in new.all_breaks}
    retaken = [
        rest for rest in old.all_breaks if rest.start < now and rests.get(rest.shift, rest) != rest
    ]
    undone = [done for done in gone if not is_contradicted(done)]
    return [*undone, *invented, *retaken, *_ways_rewritten(old, new, now)]


def _ways_rewritten(old, new, now):
    """The rows that leave, but not by the way that they had taken so far."""
    was, ways = ({(m.wagon, m.arrival): m.pull_back for m in plan.mixed} for plan in (old, new))
    past = {train: hump for train, hump in new.humps.items() if hump.start < now}
    for wagon in new.served_yard.wagons:
        if wagon.departure and (hump := past.get(wagon.arrival)):
            before, after = was.get((wagon.id, wagon.arrival)), ways.get((wagon.id, wagon.arrival))
            is_waiting = before and not (before in past and past[before].start >= hump.end)
            if (not after or after in past) if is_waiting else after != before:
                yield wagon


def releases_nothing(plan, now, events):
    """Whether the whole of the plan's past stands."""
    now = to_minute(now)
    absent = {Shift(e.day, e.roster, e.shift) for e in events if isinstance(e, hy.AgentAbsent)}
    past = find_past(plan, hy.apply_events(plan.yard, events), now, frozenset(absent))
    planned = {done for done in plan.activities if done.start < now}
    return set(past.started.values()) == planned and not past.overdue


def fewest_missed(plan, now, events):
    """Without crews. None if no plan survives. A wagon that is humped stays with its train."""
    yard, now = hy.apply_events(plan.yard, events), to_minute(now)
    past = {(one.train, one.task): one.start for one in plan.activities if one.start < now}
    tracks = {
        (stay.site, stay.train): stay.track_name
        for stay in plan.stays
        if stay.start < now
        and (stay.train.direction == "DEP" or yard.times.get(stay.train, now) < now)
    }

    def ways(wagon):
        """Its own train, then the later ones that it may take, or none."""
        is_sorted = not wagon.arrival or (wagon.arrival, yard.machine_task("DEB")) in past
        if is_sorted or not wagon.departure:
            return [wagon]
        later = [
            train.id
            for train in yard.departures
            if train.minute > yard.times[wagon.departure]
            and (
                train.id.number == wagon.departure.number or wagon.destination in train.destinations
            )
        ]
        return [wagon, *(replace(wagon, departure=train) for train in (None, *later))]

    def missed(wagons):
        return sum(wagon.count for wagon in wagons if wagon not in yard.wagons)

    for wagons in sorted(product(*map(ways, yard.wagons)), key=missed):
        if _has_plan(replace(yard, wagons=wagons), plan.grid, past, tracks, now):
            return missed(wagons)
    return None


def _has_plan(yard, grid, past, tracks, now):
    timings = Timings(yard, grid)
    allowed, timings.yard.kept_tracks = timings.allowed, tracks

    def from_now(train, task):
        if (train, task) in past:
            # It lapses if its train now leaves too much later.
            start = past[train, task]
            wait = timings.yard.times[train] - start - timings.yard.minutes[train, task]
            return [start] if task.validity is None or wait <= task.validity else []
        return [start for start in allowed(train, task) if start >= now]

    timings.allowed = from_now
    return timings.exists(yard.formation.tracks)
