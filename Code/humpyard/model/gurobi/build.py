"""Put a yard's MILP together, and read a plan from the values of its variables."""

from collections.abc import Callable

import gurobipy as gp
from gurobipy import GRB

from humpyard.errors import InputError, suggestion
from humpyard.model.gurobi.bigm import BigM
from humpyard.model.gurobi.crews import Crews
from humpyard.model.gurobi.indexed import Indexed
from humpyard.model.gurobi.tracks import add_tracks
from humpyard.model.problem import Problem
from humpyard.model.windows import Windows
from humpyard.yard.plan import Plan

FORMULATIONS: dict[str, type[Indexed | BigM]] = {"indexed": Indexed, "bigm": BigM}


class YardModel:
    """``peak`` and ``shifts`` are None where nothing asks for them."""

    def __init__(
        self,
        model: gp.Model,
        problem: Problem,
        windows: Windows,
        formulation: str,
        max_peak: int | None,
    ) -> None:
        if formulation not in FORMULATIONS:
            hint = suggestion(str(formulation), FORMULATIONS)
            raise InputError(f"the formulation must be indexed or bigm, not {formulation!r}{hint}")
        self.model, self.problem = model, problem
        self.peak: gp.Var | None = None
        self.shifts: gp.Var | None = None
        self._done_by: list[dict[int, gp.Var]] = []
        impossible = windows.impossible
        if impossible:
            windows = Windows(*([minute] * len(problem.jobs) for minute in problem.horizon))
        self.timing = FORMULATIONS[formulation](model, problem, windows)
        with_peak = problem.milestone >= 2 or max_peak is not None
        if impossible:
            self._contradict(impossible, with_peak)
        else:
            self.timing.add_rules()
            if with_peak:
                self.peak = add_tracks(self.timing, max_peak)
            if problem.milestone == 3:
                crews = Crews(self.timing)
                self.shifts, self._done_by = crews.shifts, crews.done_by
        model.setObjective(self.objective(), GRB.MINIMIZE)
        model.update()

    @property
    def goals(self) -> dict[str, gp.Var]:
        """What the milestone minimises, the most important first."""
        if self.peak is None or self.problem.milestone == 1:
            return {}
        return (
            {"peak": self.peak}
            if self.shifts is None
            else {"shifts": self.shifts, "peak": self.peak}
        )

    def objective(self) -> gp.LinExpr:
        """The goals as one sum, for other solvers: a shift outweighs any peak."""
        weights = {"shifts": len(self.problem.yard.departures) + 1, "peak": 1}
        return gp.quicksum(weights[name] * goal for name, goal in self.goals.items())

    def plan(self, value: Callable[[gp.Var], float]) -> Plan:
        starts = [round(value(start)) + self.timing.origin for start in self.timing.start]
        pools = [max(choice, key=lambda pool: value(choice[pool])) for choice in self._done_by]
        return self.problem.plan(starts, pools or None)

    def _contradict(self, impossible: list[int], with_peak: bool) -> None:
        """Jobs with no start at all: the usual variables, and an unmeetable row for each job."""
        if with_peak:
            self.peak = self.model.addVar(vtype=GRB.INTEGER, name="peak")
        if self.problem.milestone == 3:
            self.shifts = self.model.addVar(vtype=GRB.INTEGER, name="shifts")
        for job in impossible:
            name = f"no_time_for({self.timing.names.job[job]})"
            self.model.addLConstr(self.timing.start[job] <= -1, name=name)
