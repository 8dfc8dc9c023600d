"""The time-indexed formulation: for each machine job and slot, has the job started by then?"""

from bisect import bisect_right
from itertools import pairwise

import gurobipy as gp

from humpyard.engines.gurobi.pairs import take_turns_in_pairs
from humpyard.engines.gurobi.timing import Term, Timing
from humpyard.problem.parts import Resource, Use


class Indexed(Timing):
    def add_rules(self) -> None:
        # A job with other equipment alone may start on any minute, which makes too many slots.
        jobs = [index for index, job in enumerate(self.jobs) if job.task.machine]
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
        name, slots = self.names.job[job], [slot - self.origin for slot in self._slots[job]]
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
