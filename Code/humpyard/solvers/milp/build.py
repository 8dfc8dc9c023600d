"""Put a yard's MILP together in any formulation, and read a plan from its values."""

from collections.abc import Callable, Iterator
from pathlib import Path

import gurobipy as gp
from gurobipy import GRB

from humpyard.errors import InputError
from humpyard.scheduling.features import (
    ANY_YARD,
    CREW_RULES,
    INSTRUCTIONS,
    Feature,
    require_support,
)
from humpyard.scheduling.parts import Resource, TrackAssignment
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp.crews import CrewConstraints
from humpyard.solvers.milp.outcome import MilpTuning
from humpyard.solvers.milp.plain import SUPPORTS as PLAIN_SUPPORTS
from humpyard.solvers.milp.plain import Plain
from humpyard.solvers.milp.plain_mixing import PlainMixing
from humpyard.solvers.milp.resources import BigM, Indexed, Lengths, add_tracks
from humpyard.translate.features import Rules
from humpyard.translate.plans import to_plan
from humpyard.translate.to_problem import work_of
from humpyard.yard.parts import Task, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

# Put ``indexed`` or ``bigm`` together, and read a plan from the values of its variables.


SUPPORTS = ANY_YARD | CREW_RULES | INSTRUCTIONS | {Feature.PRECEDENCE_LAGS, Feature.SHORT_STAFF}
_USE_PLAIN = ": use --formulation plain or, in Python, formulation='plain'"


FORMULATIONS: dict[str, type[Indexed | BigM]] = {"indexed": Indexed, "bigm": BigM}


class Fast:
    """``peak`` and ``shifts`` are None where tracks and crews do not count."""

    def __init__(self, model: gp.Model, problem: Problem, formulation: str, budget: Budget) -> None:
        advice = _USE_PLAIN if problem.features & PLAIN_SUPPORTS else ""
        require_support(problem.features, SUPPORTS, f"the formulation {formulation!r}", advice)
        self.model, self.problem = model, problem
        self.peak: gp.Var | None = None
        self.shifts: gp.Var | None = None
        self.unstaffed: gp.Var | None = None
        self._crews: CrewConstraints | None = None
        self._lengths: dict[Resource, Lengths] = {}
        self._timing = timing = FORMULATIONS[formulation](model, problem, budget)
        self.origin, self.s = timing.origin, timing.start
        self.jobs = [work_of(job) for job in problem.jobs]
        if problem.impossible or problem.too_large:
            self._contradict()
            return
        timing.add_rules()
        if problem.peak_resource:
            self._lengths = {site: Lengths(timing, site) for site in problem.tracks if site.sizes}
            self.peak = add_tracks(timing, problem.peak_resource, self._lengths)
        if problem.has_crews:
            self._crews = CrewConstraints(timing)
            self.shifts, self.unstaffed = self._crews.shifts, self._crews.unstaffed

    def schedule(self, value: Callable[[gp.Var], float]) -> Schedule:
        starts = {job: round(value(start)) + self.origin for job, start in enumerate(self.s)}
        duties = self._crews.duties(value, starts) if self._crews else ()
        schedule = Schedule.of_duties(self.problem, starts, duties)
        schedule.track_assignments = {
            (site.name, use.owner): TrackAssignment(size, use.lasts(starts)[0])
            for site, lengths in self._lengths.items()
            for use, size in lengths.chosen(value)
        }
        return schedule

    def crew_choices(self, schedule: Schedule) -> Iterator[gp.Var]:
        """The binaries that are 1 where agents work as in this schedule."""
        if self._crews:
            yield from self._crews.choices(schedule.duties())

    def _contradict(self) -> None:
        """The usual variables, and an unmeetable row for each job or train that cannot fit."""
        names = self._timing.names
        if self.problem.peak_resource:
            self.peak = self.model.addVar(vtype=GRB.INTEGER, name="peak")
        if self.problem.has_crews:
            self.shifts = self.model.addVar(vtype=GRB.INTEGER, name="shifts")
        for job in self.problem.impossible:
            self.model.addLConstr(self.s[job] <= -1, name=f"no_time_for({names.job[job]})")
        for train in self.problem.too_large:
            fits = self.model.addVar(0, 0, name=f"fits({names.train[train]})")
            self.model.addLConstr(fits >= 1, name=f"too_long({names.train[train]})")


# A yard's MILP in any formulation, with its objective.


type GurobiModel = gp.Model
type GurobiVar = gp.Var


class YardModel:
    """``start`` has a variable for each train and task, in minutes from ``origin``.

    If the budget runs out, the building stops short, and the model must not be used.
    """

    def __init__(
        self,
        model: gp.Model,
        yard: Yard,
        rules: Rules,
        problem: Problem,
        formulation: str,
        budget: Budget,
    ) -> None:
        self.model = model
        self.yard = yard
        self.rules = rules
        self.problem = problem
        stated: Plain | Fast
        self.unstaffed: gp.Var | None = None
        self.rehumped: gp.Var | None = None
        self._most_rehumped = 0
        if formulation == "plain":
            if rules.allow_unstaffed:
                raise InputError("the formulation 'plain' cannot leave tasks unstaffed")
            statement = PlainMixing if yard.pull_back_windows or yard.has_blocks else Plain
            stated = statement(model, yard, rules, problem.horizon[0])
            self.rehumped, self._most_rehumped = stated.rehumped, stated.most_rehumped
        else:
            stated = Fast(model, problem, formulation, budget)
            self.unstaffed = stated.unstaffed
        self.stated = stated
        self.origin, self.peak, self.shifts = stated.origin, stated.peak, stated.shifts
        self.start: dict[tuple[TrainId, Task], gp.Var] = dict(
            zip(stated.jobs, stated.s, strict=True)
        )
        # GLPK refuses an .lp file whose objective has no term, so one that is always 0 stands in.
        self._stand_in = None if self.goals else model.addVar(0, 0, name="no_objective")
        model.setObjective(self.objective(), GRB.MINIMIZE)
        model.update()

    @property
    def goals(self) -> dict[str, gp.Var]:
        """What the milestone minimises, the most important first."""
        last = {"peak": self.peak} if self.rehumped is None else {"rehumped": self.rehumped}
        ranked = {"unstaffed_minutes": self.unstaffed, "shifts": self.shifts, **last}
        return {name: goal for name, goal in ranked.items() if goal is not None}

    def objective(self) -> gp.LinExpr:
        """The goals as one sum, for other solvers: each outweighs all that follow it."""
        if self._stand_in is not None:
            return self._stand_in + 0
        uses = self.problem.peak_resource.uses if self.problem.peak_resource else ()
        # Several runs of one train may stand side by side in a standard week.
        highest_peak = self.yard.formation.tracks if self.yard.repeats else len(uses)
        most = highest_peak if self.rehumped is None else self._most_rehumped
        weights = {"shifts": most + 1, "peak": 1, "rehumped": 1}
        most_shifts = sum(job.agents for job in self.problem.jobs)
        weights["unstaffed_minutes"] = (most_shifts + 1) * weights["shifts"]
        return gp.quicksum(weights[name] * goal for name, goal in self.goals.items())

    @property
    def has_users_objective(self) -> bool:
        model = self.model
        model.update()
        is_linear = not (model.IsQP or model.IsMultiObj or model.NumPWLObjVars)
        if not is_linear or model.ModelSense != GRB.MINIMIZE or model.ObjCon:
            return True
        own = self.objective()
        weights = {own.getVar(term).index: own.getCoeff(term) for term in range(own.size())}
        return weights != {index: cost for index, cost in enumerate(model.getAttr("Obj")) if cost}

    def plan(self, value: Callable[[gp.Var], float]) -> Plan:
        """The plan that these values of the variables stand for. It is not checked yet."""
        if isinstance(self.stated, Plain):
            return self.stated.plan(value)
        return to_plan(self.stated.schedule(value), self.yard, self.rules)

    def is_large(self, budget: Budget) -> bool:
        """Whether it is worth asking the default engine first."""
        return (
            max(self.model.NumVars, self.model.NumConstrs) > budget.tuning(MilpTuning).large_model
        )

    def write(self, path: Path, shown_as: object) -> None:
        try:
            self.model.write(str(path))
        except gp.GurobiError as error:
            cause = error.message.replace(str(path), str(shown_as))
            raise InputError(f"cannot write {shown_as}: {cause}") from error
