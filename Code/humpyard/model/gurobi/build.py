"""Put a yard's MILP together, and read a plan from the values of its variables."""

from collections.abc import Callable

import gurobipy as gp
from gurobipy import GRB

from humpyard.model.gurobi.bigm import BigM
from humpyard.model.gurobi.crews import Crews
from humpyard.model.gurobi.indexed import Indexed
from humpyard.model.gurobi.tracks import add_tracks
from humpyard.model.problem import Problem
from humpyard.model.windows import Windows
from humpyard.yard.plan import Plan

FORMULATIONS: dict[str, type[Indexed | BigM]] = {"indexed": Indexed, "bigm": BigM}


class YardModel:
    """``peak`` and ``shifts`` are None before milestones 2 and 3."""

    def __init__(
        self,
        model: gp.Model,
        problem: Problem,
        windows: Windows,
        formulation: str,
        max_peak: int | None,
    ) -> None:
        self.model, self.problem = model, problem
        self.peak: gp.Var | None = None
        self.shifts: gp.Var | None = None
        self._done_by: list[dict[int, gp.Var]] = []
        self.impossible = windows.impossible
        if self.impossible:
            windows = Windows(*([minute] * len(problem.jobs) for minute in problem.horizon))
        self.timing = FORMULATIONS[formulation](model, problem, windows)
        if self.impossible:
            self._contradict()
        else:
            self.timing.add_rules()
            if problem.milestone >= 2:
                self.peak = add_tracks(self.timing, max_peak)
            if problem.milestone == 3:
                crews = Crews(self.timing)
                self.shifts, self._done_by = crews.shifts, crews.done_by
        model.setObjective(self.objective(), GRB.MINIMIZE)
        model.update()

    @property
    def goals(self) -> dict[str, gp.Var]:
        """What the milestone minimises, the most important first."""
        ranked = {"shifts": self.shifts, "peak": self.peak}
        return {name: goal for name, goal in ranked.items() if goal is not None}

    def objective(self) -> gp.LinExpr:
        """The goals as one sum, for other solvers: a shift outweighs any peak."""
        weights = {"shifts": len(self.problem.yard.departures) + 1, "peak": 1}
        return gp.quicksum(weights[name] * goal for name, goal in self.goals.items())

    def plan(self, value: Callable[[gp.Var], float]) -> Plan:
        starts = [round(value(start)) + self.timing.origin for start in self.timing.start]
        pools = [max(choice, key=lambda pool: value(choice[pool])) for choice in self._done_by]
        return self.problem.plan(starts, pools or None)

    def _contradict(self) -> None:
        """Jobs with no start at all: the usual variables, and an unmeetable row for each job."""
        if self.problem.milestone >= 2:
            self.peak = self.model.addVar(vtype=GRB.INTEGER, name="peak")
        if self.problem.milestone == 3:
            self.shifts = self.model.addVar(vtype=GRB.INTEGER, name="shifts")
        for job in self.impossible:
            name = f"no_time_for({self.timing.names.job[job]})"
            self.model.addLConstr(self.timing.start[job] <= -1, name=name)
