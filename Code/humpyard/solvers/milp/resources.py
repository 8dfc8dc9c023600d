"""Machines and tracks, in the ``bigm`` and ``indexed`` formulations."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise

import gurobipy as gp
from gurobipy import GRB

from humpyard.scheduling.features import Feature
from humpyard.scheduling.parts import NEVER, Resource, Use
from humpyard.solvers.milp.timing import Count, Term, Timing
from humpyard.translate.to_problem import work_of
from humpyard.yard.parts import TrainId

# Rule 3 for each pair of jobs that may meet on a machine: one goes first, if they share a unit.


def take_turns_in_pairs(timing: Timing, machine: Resource) -> None:
    if machine.units >= len(machine.jobs):
        return
    turns = _Turns(timing, machine)
    if machine.units == 1:
        turns.on_one_unit()
    else:
        turns.on_several_units()


class _Turns:
    def __init__(self, timing: Timing, machine: Resource) -> None:
        self.timing, self.model, self.machine = timing, timing.model, machine
        self.minutes = machine.jobs
        self.jobs = timing.reduced.in_order(machine)

    def on_one_unit(self) -> None:
        for job, rival in self.timing.reduced.pairs_that_may_meet(self.machine):
            first = self.timing.binary(f"goes_first({self._name(job, rival)})")
            self._ends_before(job, rival, unless=1 - first)
            self._ends_before(rival, job, unless=first)

    def on_several_units(self) -> None:
        # Units are alike, so they can be numbered in the order of the jobs that first take them.
        units = {job: self._choose_unit(job, rank) for rank, job in enumerate(self.jobs, 1)}
        for job, rival in self.timing.reduced.pairs_that_may_meet(self.machine):
            in_turn = gp.LinExpr()
            for sooner, later in ((job, rival), (rival, job)):
                first = self.timing.binary(f"goes_first({self._name(sooner, later)})")
                self._ends_before(sooner, later, unless=1 - first)
                in_turn += first
            for unit, both in enumerate(zip(units[job], units[rival], strict=False), 1):
                self.model.addLConstr(
                    in_turn >= gp.quicksum(both) - 1,
                    name=f"share_unit({self._name(job, rival)},{unit})",
                )

    def _choose_unit(self, job: int, most: int) -> list[gp.Var]:
        name = self._name(job)
        units = range(1, min(most, self.machine.units) + 1)
        chosen = [self.timing.binary(f"on_unit({name},{unit})") for unit in units]
        self.model.addLConstr(gp.quicksum(chosen) == 1, name=f"one_unit({name})")
        return chosen

    def _ends_before(self, job: int, rival: int, unless: gp.Var | gp.LinExpr) -> None:
        timing, minutes = self.timing, self.minutes[job]
        overrun = timing.reduced.overrun(job, minutes, rival)
        self.model.addLConstr(
            timing.start[job] + minutes <= timing.start[rival] + overrun * unless,
            name=f"machine_exclusion({self._name(job, rival)})",
        )

    def _name(self, *jobs: int) -> str:
        """Two jobs may share several machines, so one that is not in their names comes first."""
        names = self.timing.names
        is_named = work_of(self.timing.jobs[jobs[0]]).task.machine == self.machine.name
        machine = [] if is_named else [names.resource[self.machine]]
        return ",".join([*machine, *(names.job[job] for job in jobs)])


# Rule 6 for named tracks. Those of one length are alike, so a stay only chooses a length.


class Lengths:
    """The choices on one site, every train of which fits at least one of its tracks."""

    def __init__(self, timing: Timing, site: Resource) -> None:
        self._timing, self._site = timing, site
        self._options = {use: self._choose(use) for use in site.uses}

    def suffice(self, minute: int, uses: Sequence[Use], present: Callable[[Use], Term]) -> None:
        """Of the trains that may be there at that minute, no more take a length than it has."""
        timing, site = self._timing, self._site
        if len(site.sizes) > 1:
            for size, tracks in site.sizes.items():
                if len(rivals := [use for use in uses if size in self._options[use]]) > tracks:
                    trains = gp.quicksum(
                        self._takes(use, size, minute, present(use)) for use in rivals
                    )
                    where = f"{timing.names.resource[site]},{minute - timing.origin}"
                    name = f"length_suffices({where},{self._name(size)})"
                    timing.model.addLConstr(trains <= tracks, name=name)

    def chosen(self, value: Callable[[gp.Var], float]) -> Iterator[tuple[Use, int]]:
        """Each stay, with the length of its track."""
        for use, options in self._options.items():
            values = {size: 1 if flag is None else value(flag) for size, flag in options.items()}
            yield use, max(values, key=values.__getitem__)

    def _choose(self, use: Use) -> Mapping[int, gp.Var | None]:
        """By length that is enough, whether the stay has it, or None if it has no other."""
        timing = self._timing
        fitting = [size for size in self._site.sizes if use.fits(size)]
        if len(fitting) == 1:
            return dict.fromkeys(fitting)
        name = f"{timing.names.resource[self._site]},{timing.names.train[use.owner]}"
        flags = {size: timing.binary(f"on_length({name},{self._name(size)})") for size in fitting}
        timing.model.addLConstr(gp.quicksum(flags.values()) == 1, name=f"one_length({name})")
        return flags

    def _takes(self, use: Use, size: int, minute: int, present: Term) -> Term:
        """At least 1 if the train is there, on a track of this length."""
        if (flag := self._options[use][size]) is None:
            return present
        if isinstance(present, int):
            return present * flag
        model = self._timing.model
        name = f"{self._timing.stay_name(self._site, use, minute)},{self._name(size)}"
        takes = model.addVar(0, 1, name=f"present_on({name})")
        model.addLConstr(takes >= present + flag - 1, name=f"holds_length({name})")
        return takes

    def _name(self, size: int) -> str:
        """A track that an instruction names has a size of its own, so sizes are not lengths."""
        if Feature.PINNED_TRACKS in self._timing.problem.features:
            return f"group{list(self._site.sizes).index(size) + 1}"
        return "any" if size == NEVER else f"{size}cm"


# Rule 6 and the formation peak, stated only at the minutes when a site can be at its fullest.


def add_tracks(timing: Timing, formation: Resource, lengths: Mapping[Resource, Lengths]) -> gp.Var:
    """Keep within the tracks and within the cap. Returns the peak."""
    model, problem = timing.model, timing.problem
    counts = {site: timing.reduced.counts(site) for site in problem.tracks}
    least = max((len(count.sure) for count in counts[formation].values()), default=0)
    peak = model.addVar(least, len(formation.uses), 0, GRB.INTEGER, "peak")
    if problem.max_peak is not None:
        model.addLConstr(peak <= problem.max_peak, name="max_peak")
    model.addLConstr(peak <= formation.units, name="formation_tracks")

    for site in problem.tracks:
        for minute, count in timing.budget.in_time(counts[site].items()):
            usable = site.units_at(minute)
            present = _presence(timing, site, minute, count)
            limits: dict[str, gp.Var | int] = {}
            if site is formation and count.most > least:
                limits["below_peak"] = peak
            if count.most > usable and (site is not formation or usable < site.units):
                limits["tracks_suffice"] = usable
            if limits:
                trains = len(count.sure) + gp.quicksum(map(present, count.unsure))
                where = f"{timing.names.resource[site]},{minute - timing.origin}"
                for rule, limit in limits.items():
                    model.addLConstr(trains <= limit, name=f"{rule}({where})")
            if site in lengths:
                lengths[site].suffice(minute, count.sure + count.unsure, present)
    return peak


def _presence(timing: Timing, site: Resource, minute: int, count: Count) -> Callable[[Use], Term]:
    """Whether a train is there. Its variables are made once, and only if they are needed."""
    return cache(lambda use: timing.present(site, use, minute) if use in count.unsure else 1)


# The disjunctive formulation: start times, tied to yes-or-no choices by big-M constraints.
#
# Each M is the largest violation that the time windows allow.


class BigM(Timing):
    def add_rules(self) -> None:
        self.keep_order()
        for job in self.budget.in_time(range(len(self.jobs))):
            self.start_when_open(job)
        for machine in self.machines:
            take_turns_in_pairs(self, machine)
        self._first_wagons: dict[TrainId, gp.Var] = {}

    def present(self, site: Resource, use: Use, minute: int) -> Term:
        name = self.stay_name(site, use, minute)
        first_entry, last_entry = use.begins(self.problem.window)
        conditions = []
        if minute < last_entry:
            conditions.append(self.entered(self._entry(use), first_entry, minute, name))
        if use.closer is not None and minute >= use.ends(self.problem.window)[0]:
            conditions.append(self._not_left(use.closer, use.offset, minute, name))
        if len(conditions) == 1:
            return conditions[0]
        present = self.binary(f"present({name})")
        self.model.addLConstr(present >= gp.quicksum(conditions) - 1, name=f"holds_track({name})")
        return present

    def _entry(self, use: Use) -> gp.Var:
        """When a stay begins: with several openers, no later than the first of them starts."""
        if len(use.openers) == 1:
            return self.start[use.openers[0]]
        if use.owner not in self._first_wagons:
            train = self.names.train[use.owner]
            low, high = (minute - self.origin for minute in use.begins(self.problem.window))
            first_wagon = self.model.addVar(low, high, name=f"first_wagon({train})")
            for opener in use.openers:
                self.model.addLConstr(
                    first_wagon <= self.start[opener],
                    name=f"wagon_takes_track({train},{self.names.job[opener]})",
                )
            self._first_wagons[use.owner] = first_wagon
        return self._first_wagons[use.owner]

    def _not_left(self, closer: int, offset: int, minute: int, name: str) -> gp.Var:
        """A binary that must be 1 if the job that frees the track ends after ``minute``."""
        not_left = self.binary(f"not_left({name})")
        big_m = self.latest[closer] + offset - minute
        self.model.addLConstr(
            self.start[closer] + offset <= minute - self.origin + big_m * not_left,
            name=f"counts_exit({name})",
        )
        return not_left


# The time-indexed formulation: for each machine job and slot, has the job started by then?


class Indexed(Timing):
    def add_rules(self) -> None:
        # A job with other equipment alone may start on any minute, which makes too many slots.
        jobs = [index for index, job in enumerate(self.jobs) if work_of(job).task.machine]
        self._slots = {job: self.reduced.allowed_starts(job) for job in self.budget.in_time(jobs)}
        self._started = {job: self._start_once(job) for job in self.budget.in_time(self._slots)}
        self.keep_order()
        for job in self.budget.in_time(range(len(self.jobs))):
            if job in self._slots:
                self._wait_slot_by_slot(job)
            else:
                self.start_when_open(job)
        for machine in self.budget.in_time(self.machines):
            if machine.jobs.keys() <= self._slots.keys():
                self._take_turns(machine)
            else:
                take_turns_in_pairs(self, machine)

    def present(self, site: Resource, use: Use, minute: int) -> Term:
        entered = self._entered(site, use, minute)
        if use.closer is None:
            return entered
        return entered - self._started_by(use.closer, minute - use.offset)

    def _started_by(self, job: int, minute: int) -> gp.Var | int:
        passed = bisect_right(self._slots[job], minute)
        if passed == len(self._slots[job]):
            return 1
        return self._started[job][passed - 1] if passed else 0

    def _start_once(self, job: int) -> list[gp.Var]:
        """A binary for each slot but the last, by which the job has started in any case."""
        name = self.names.job[job]
        slots = [slot - self.origin for slot in self._slots[job]]
        started = [self.binary(f"started({name},{slot})") for slot in slots[:-1]]
        for slot, (now, then) in zip(slots, pairwise(started), strict=False):
            self.model.addLConstr(now <= then, name=f"stays_started({name},{slot})")
        if started:
            gaps = [later - slot for slot, later in pairwise(slots)]
            self.model.addLConstr(
                self.start[job] == slots[-1] - gp.LinExpr(gaps, started), name=f"start_time({name})"
            )
        return started

    def _wait_slot_by_slot(self, job: int) -> None:
        """Rules 1 and 2 again, between machine jobs, in the form that makes the LP bound tight."""
        for slot, before, deadline in self.reduced.waits(job, self._slots):
            pair = f"{self.names.job[before]},{self.names.job[job]}"
            self.model.addLConstr(
                self._started_by(job, slot),
                gp.GRB.LESS_EQUAL,
                self._started_by(before, deadline),
                name=f"waits_for({pair},{slot - self.origin})",
            )

    def _take_turns(self, machine: Resource) -> None:
        """Rule 3: in each slot, no more jobs hold the machine than it has units."""
        for slot, rivals in self.reduced.crowded_slots(machine):
            running = gp.quicksum(
                self._started_by(job, slot) - self._started_by(job, slot - machine.jobs[job])
                for job in rivals
            )
            self.model.addLConstr(
                running <= machine.units,
                name=f"machine_exclusion({self.names.resource[machine]},{slot - self.origin})",
            )

    def _entered(self, site: Resource, use: Use, minute: int) -> gp.Var | int:
        if minute >= use.begins(self.problem.window)[1]:
            return 1
        name = self.stay_name(site, use, minute)
        openers = [job for job in use.openers if self.earliest[job] <= minute]
        first = openers[0]
        if first not in self._slots:
            # A train without wagons takes its track with its first task, which has no slots.
            return self.entered(self.start[first], self.earliest[first], minute, name)
        if len(openers) == 1:
            return self._started_by(first, minute)
        entered = self.model.addVar(0, 1, name=f"entered({name})")
        for opener in openers:
            self.model.addLConstr(
                entered >= self._started_by(opener, minute),
                name=f"wagon_takes_track({name},{self.names.job[opener]})",
            )
        return entered
