"""The disjunctive formulation: start times, tied to yes-or-no choices by big-M constraints.

Each M is the largest violation that the time windows allow.
"""

import gurobipy as gp

from humpyard.model.gurobi.timing import Term, Timing
from humpyard.model.problem import Hold
from humpyard.yard.parts import MACHINES, TrainId


class BigM(Timing):
    def add_rules(self) -> None:
        self.keep_order()
        for job in range(len(self.jobs)):
            self.start_when_open(job)
        for machine in MACHINES:
            self._take_turns(machine)
        self._first_wagons: dict[TrainId, gp.Var] = {}

    def present(self, site: str, hold: Hold, minute: int) -> Term:
        name = self.stay_name(site, hold, minute)
        first_entry, last_entry = self.begins_between(hold)
        conditions = []
        if minute < last_entry:
            conditions.append(self.entered(self._entry(hold), first_entry, minute, name))
        if hold.closer is not None and minute >= self.ends_between(hold)[0]:
            conditions.append(self._not_left(hold.closer, minute, name))
        if len(conditions) == 1:
            return conditions[0]
        present = self.binary(f"present({name})")
        self.model.addLConstr(present >= gp.quicksum(conditions) - 1, name=f"holds_track({name})")
        return present

    def _take_turns(self, machine: str) -> None:
        """Rule 3, for the pairs of jobs whose windows let them meet."""
        jobs = sorted(self.machine_jobs(machine), key=self.earliest.__getitem__)
        for rank, one in enumerate(jobs):
            for other in (jobs[later] for later in range(rank + 1, len(jobs))):
                if self._overrun(one, other) <= 0:
                    break
                first = self.binary(f"goes_first({self.names.job[one]},{self.names.job[other]})")
                self._ends_before(one, other, unless=1 - first)
                self._ends_before(other, one, unless=first)

    def _overrun(self, one: int, other: int) -> int:
        """By how much, at most, ``one`` ends after ``other`` starts."""
        return self.latest[one] + self.jobs[one].duration - self.earliest[other]

    def _ends_before(self, one: int, other: int, unless: gp.Var | gp.LinExpr) -> None:
        end = self.start[one] + self.jobs[one].duration
        self.model.addLConstr(
            end <= self.start[other] + self._overrun(one, other) * unless,
            name=f"machine_exclusion({self.names.job[one]},{self.names.job[other]})",
        )

    def _entry(self, hold: Hold) -> gp.Var:
        """When a stay begins: with several feeders, no later than the first is humped."""
        if len(hold.openers) == 1:
            return self.start[hold.openers[0]]
        if hold.train not in self._first_wagons:
            train = self.names.train[hold.train]
            low, high = (minute - self.origin for minute in self.begins_between(hold))
            first_wagon = self.model.addVar(low, high, name=f"first_wagon({train})")
            for hump in hold.openers:
                self.model.addLConstr(
                    first_wagon <= self.start[hump],
                    name=f"wagon_takes_track({train},{self.names.job[hump]})",
                )
            self._first_wagons[hold.train] = first_wagon
        return self._first_wagons[hold.train]

    def _not_left(self, closer: int, minute: int, name: str) -> gp.Var:
        """A binary that must be 1 if the job that frees the track ends after ``minute``."""
        not_left = self.binary(f"not_left({name})")
        duration = self.jobs[closer].duration
        big_m = self.latest[closer] + duration - minute
        self.model.addLConstr(
            self.start[closer] + duration <= minute - self.origin + big_m * not_left,
            name=f"counts_exit({name})",
        )
        return not_left
