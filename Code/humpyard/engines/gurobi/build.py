"""Put a yard's MILP together, and read a plan from the values of its variables."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.bigm import BigM
from humpyard.engines.gurobi.crews import Crews
from humpyard.engines.gurobi.indexed import Indexed
from humpyard.engines.gurobi.lengths import Lengths
from humpyard.engines.gurobi.tracks import add_tracks
from humpyard.errors import InputError
from humpyard.problem.parts import Resource, Stand
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.problem.to_plan import to_plan
from humpyard.yard.plan import Plan

Model: TypeAlias = gp.Model
Var: TypeAlias = gp.Var
FORMULATIONS: dict[str, type[Indexed | BigM]] = {"indexed": Indexed, "bigm": BigM}


class YardModel:
    """``peak`` and ``shifts`` are None where tracks and crews do not count.

    If the budget runs out, the building stops short, and the model must not be used.
    """

    def __init__(self, model: gp.Model, problem: Problem, formulation: str, budget: Budget) -> None:
        self.model, self.problem = model, problem
        self.peak: gp.Var | None = None
        self.shifts: gp.Var | None = None
        self._crews: Crews | None = None
        self._lengths: dict[Resource, Lengths] = {}
        windows = [problem.horizon] * len(problem.jobs) if problem.impossible else problem.windows
        self.timing = FORMULATIONS[formulation](model, problem, windows, budget)
        if problem.impossible or problem.too_large:
            self._contradict()
        else:
            self.timing.add_rules()
            if problem.peak_resource:
                self._lengths = {s: Lengths(self.timing, s) for s in problem.tracks if s.sizes}
                self.peak = add_tracks(self.timing, problem.peak_resource, self._lengths)
            if problem.rules.has_crews:
                self._crews = Crews(self.timing)
                self.shifts = self._crews.shifts
        # GLPK refuses an .lp file whose objective has no term, so one that is always 0 stands in.
        stand_in = None if self.goals else model.addVar(0, 0, name="no_objective")
        model.setObjective(self.objective() if stand_in is None else stand_in + 0, GRB.MINIMIZE)
        model.update()

    @property
    def goals(self) -> dict[str, gp.Var]:
        """What the milestone minimises, the most important first."""
        ranked = {"shifts": self.shifts, "peak": self.peak}
        return {name: goal for name, goal in ranked.items() if goal is not None}

    def objective(self) -> gp.LinExpr:
        """The goals as one sum, for other solvers: a shift outweighs any peak."""
        uses = self.problem.peak_resource.uses if self.problem.peak_resource else ()
        weights = {"shifts": len(uses) + 1, "peak": 1}
        return gp.quicksum(weights[name] * goal for name, goal in self.goals.items())

    def plan(self, value: Callable[[gp.Var], float]) -> Plan:
        origin = self.timing.origin
        starts = {job: round(value(start)) + origin for job, start in enumerate(self.timing.start)}
        duties = self._crews.duties(value, starts) if self._crews else ()
        stands = {
            (site.name, use.train): Stand(size, use.lasts(starts)[0])
            for site, lengths in self._lengths.items()
            for use, size in lengths.chosen(value)
        }
        schedule = Schedule.of_duties(self.problem, starts, duties)
        schedule.stands = stands
        return to_plan(schedule)

    def write(self, path: Path, shown_as: object) -> None:
        try:
            self.model.write(str(path))
        except gp.GurobiError as error:
            cause = error.message.replace(str(path), str(shown_as))
            raise InputError(f"cannot write {shown_as}: {cause}") from error

    def _contradict(self) -> None:
        """The usual variables, and an unmeetable row for each job or train that cannot fit."""
        if self.problem.rules.counts_tracks:
            self.peak = self.model.addVar(vtype=GRB.INTEGER, name="peak")
        if self.problem.rules.has_crews:
            self.shifts = self.model.addVar(vtype=GRB.INTEGER, name="shifts")
        for job in self.problem.impossible:
            name = f"no_time_for({self.timing.names.job[job]})"
            self.model.addLConstr(self.timing.start[job] <= -1, name=name)
        for train in self.problem.too_large:
            name = self.timing.names.train[train]
            fits = self.model.addVar(0, 0, name=f"fits({name})")
            self.model.addLConstr(fits >= 1, name=f"too_long({name})")
