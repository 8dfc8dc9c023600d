"""Rule 3 for each pair of jobs that may meet on a machine: one goes first, if they share a unit."""

import gurobipy as gp

from humpyard.engines.gurobi.timing import Timing
from humpyard.problem.parts import Resource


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
        name, units = self._name(job), range(1, min(most, self.machine.units) + 1)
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
        is_named = self.timing.jobs[jobs[0]].task.machine == self.machine.name
        machine = [] if is_named else [names.resource[self.machine]]
        return ",".join([*machine, *(names.job[job] for job in jobs)])
