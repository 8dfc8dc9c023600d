"""The disjunctive formulation: start times, tied to yes-or-no choices by big-M constraints.

Each M is the largest violation that the time windows allow.
"""

import gurobipy as gp

from humpyard.engines.gurobi.pairs import take_turns_in_pairs
from humpyard.engines.gurobi.timing import Term, Timing
from humpyard.problem.parts import Resource, Use
from humpyard.yard.parts import TrainId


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
        if use.train not in self._first_wagons:
            train = self.names.train[use.train]
            low, high = (minute - self.origin for minute in use.begins(self.problem.window))
            first_wagon = self.model.addVar(low, high, name=f"first_wagon({train})")
            for opener in use.openers:
                self.model.addLConstr(
                    first_wagon <= self.start[opener],
                    name=f"wagon_takes_track({train},{self.names.job[opener]})",
                )
            self._first_wagons[use.train] = first_wagon
        return self._first_wagons[use.train]

    def _not_left(self, closer: int, offset: int, minute: int, name: str) -> gp.Var:
        """A binary that must be 1 if the job that frees the track ends after ``minute``."""
        not_left = self.binary(f"not_left({name})")
        big_m = self.latest[closer] + offset - minute
        self.model.addLConstr(
            self.start[closer] + offset <= minute - self.origin + big_m * not_left,
            name=f"counts_exit({name})",
        )
        return not_left
