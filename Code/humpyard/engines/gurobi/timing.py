"""What ``indexed`` and ``bigm`` share: a start for each job, and rules 1, 2, 4 and 5."""

from abc import ABC, abstractmethod

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.names import Names
from humpyard.engines.gurobi.reductions import Reductions
from humpyard.problem.parts import Resource, Use
from humpyard.problem.problem import Problem

Term = gp.Var | gp.LinExpr | int


class Timing(ABC):
    """Methods take the yard's minutes; the model counts them from ``origin``."""

    def __init__(self, model: gp.Model, problem: Problem, budget: Budget) -> None:
        self.model, self.problem, self.jobs = model, problem, problem.jobs
        self.budget, self.reduced = budget, Reductions(problem, budget)
        self.earliest, self.latest = self.reduced.earliest, self.reduced.latest
        self.names = Names(problem)
        self.origin: int = problem.horizon[0]
        self.start: list[gp.Var] = [
            model.addVar(low - self.origin, high - self.origin, 0, GRB.INTEGER, f"start({name})")
            for low, high, name in zip(self.earliest, self.latest, self.names.job, strict=True)
        ]

    @abstractmethod
    def add_rules(self) -> None:
        """Rules 1 to 5."""

    @abstractmethod
    def present(self, site: Resource, use: Use, minute: int) -> Term:
        """At least 1 if the train stands on the site at that minute, and otherwise free to be 0."""

    @property
    def machines(self) -> list[Resource]:
        return [resource for resource in self.problem.resources if resource.kind == "machine"]

    def keep_order(self) -> None:
        """Rules 1 and 2. Arrival and departure times are in the bounds of the starts."""
        for job, earlier in self.budget.in_time(enumerate(self.problem.before)):
            for before in earlier:
                duration = self.jobs[before].duration
                if self.reduced.overrun(before, duration, job) > 0:
                    same_train = self.jobs[before].train == self.jobs[job].train
                    rule = "task_order" if same_train else "wagons_first"
                    self.model.addLConstr(
                        self.start[before] + duration <= self.start[job],
                        name=f"{rule}({self.names.job[before]},{self.names.job[job]})",
                    )

    def start_when_open(self, job: int) -> None:
        """Rules 4 and 5: pick an opening window, then a whole number of grid steps into it."""
        model, name, step = self.model, self.names.job[job], self.jobs[job].calendar.step
        if not (windows := self.reduced.opening_windows(job)):
            return
        lengths = [(last - first) // step for first, last in windows]
        steps = model.addVar(0, max(lengths), 0, GRB.INTEGER, f"steps({name})")
        opens = gp.LinExpr(self.earliest[job] - self.origin)
        if len(windows) > 1:
            chosen = [self.binary(f"opening({name},{first - self.origin})") for first, _ in windows]
            opens += gp.LinExpr([first - self.earliest[job] for first, _ in windows], chosen)
            model.addLConstr(gp.quicksum(chosen) == 1, name=f"one_opening({name})")
            model.addLConstr(steps <= gp.LinExpr(lengths, chosen), name=f"before_closure({name})")
        model.addLConstr(self.start[job] == opens + step * steps, name=f"on_grid({name})")

    def entered(self, moment: gp.Var, earliest: int, minute: int, name: str) -> gp.Var:
        """A binary that must be 1 if ``moment``, never before ``earliest``, is by ``minute``."""
        entered = self.binary(f"entered({name})")
        big_m = minute + 1 - earliest
        self.model.addLConstr(
            moment >= minute + 1 - self.origin - big_m * entered, name=f"counts_entry({name})"
        )
        return entered

    def binary(self, name: str) -> gp.Var:
        return self.model.addVar(vtype=GRB.BINARY, name=name)

    def stay_name(self, site: Resource, use: Use, minute: int) -> str:
        return f"{self.names.resource[site]},{self.names.train[use.train]},{minute - self.origin}"
