"""Put ``indexed`` or ``bigm`` together, and read a plan from the values of its variables."""

from collections.abc import Callable, Iterator

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.bigm import BigM
from humpyard.engines.gurobi.crews import Crews
from humpyard.engines.gurobi.indexed import Indexed
from humpyard.engines.gurobi.lengths import Lengths
from humpyard.engines.gurobi.tracks import add_tracks
from humpyard.problem.from_plan import from_plan
from humpyard.problem.parts import Resource, Stand
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.problem.to_plan import to_plan
from humpyard.yard.plan import Plan

FORMULATIONS: dict[str, type[Indexed | BigM]] = {"indexed": Indexed, "bigm": BigM}


class Fast:
    """``peak`` and ``shifts`` are None where tracks and crews do not count."""

    def __init__(self, model: gp.Model, problem: Problem, formulation: str, budget: Budget) -> None:
        self.model, self.problem = model, problem
        self.peak: gp.Var | None = None
        self.shifts: gp.Var | None = None
        self._crews: Crews | None = None
        self._lengths: dict[Resource, Lengths] = {}
        self._timing = timing = FORMULATIONS[formulation](model, problem, budget)
        self.origin, self.s = timing.origin, timing.start
        self.jobs = [(job.train, job.task) for job in problem.jobs]
        if problem.impossible or problem.too_large:
            self._contradict()
            return
        timing.add_rules()
        if problem.peak_resource:
            self._lengths = {site: Lengths(timing, site) for site in problem.tracks if site.sizes}
            self.peak = add_tracks(timing, problem.peak_resource, self._lengths)
        if problem.rules.has_crews:
            self._crews = Crews(timing)
            self.shifts = self._crews.shifts

    def plan(self, value: Callable[[gp.Var], float]) -> Plan:
        starts = {job: round(value(start)) + self.origin for job, start in enumerate(self.s)}
        duties = self._crews.duties(value, starts) if self._crews else ()
        schedule = Schedule.of_duties(self.problem, starts, duties)
        schedule.stands = {
            (site.name, use.train): Stand(size, use.lasts(starts)[0])
            for site, lengths in self._lengths.items()
            for use, size in lengths.chosen(value)
        }
        return to_plan(schedule)

    def crew_choices(self, plan: Plan) -> Iterator[gp.Var]:
        """The binaries that are 1 where agents work as in this plan."""
        if self._crews:
            yield from self._crews.choices(from_plan(plan).duties())

    def _contradict(self) -> None:
        """The usual variables, and an unmeetable row for each job or train that cannot fit."""
        names = self._timing.names
        if self.problem.rules.counts_tracks:
            self.peak = self.model.addVar(vtype=GRB.INTEGER, name="peak")
        if self.problem.rules.has_crews:
            self.shifts = self.model.addVar(vtype=GRB.INTEGER, name="shifts")
        for job in self.problem.impossible:
            self.model.addLConstr(self.s[job] <= -1, name=f"no_time_for({names.job[job]})")
        for train in self.problem.too_large:
            fits = self.model.addVar(0, 0, name=f"fits({names.train[train]})")
            self.model.addLConstr(fits >= 1, name=f"too_long({names.train[train]})")
