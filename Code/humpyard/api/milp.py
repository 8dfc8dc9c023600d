"""The yard's MILP in the user's hands: build it, add to it, then solve or export it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Self

from humpyard.api.request import Request
from humpyard.api.result import Result
from humpyard.clock import is_standard, to_minute
from humpyard.errors import Fault, InputError, suggestion
from humpyard.io.files import FilePath, check_output, whole_file
from humpyard.planning.diagnosis.feasibility import Feasibility
from humpyard.planning.diagnosis.findings import Explanation
from humpyard.planning.solve import solve_problem
from humpyard.results import Status, html_summary, html_table
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp.build import GurobiModel, GurobiVar, YardModel
from humpyard.solvers.milp.clash import Clash, Edits
from humpyard.solvers.milp.engine import MilpAnswer, optimise
from humpyard.solvers.milp.gurobi import Gurobi, new_model
from humpyard.solvers.milp.highs import Highs
from humpyard.solvers.milp.outcome import MilpRun, side_question
from humpyard.translate.to_problem import translate
from humpyard.yard.activity import Violation
from humpyard.yard.checker import check_as_made
from humpyard.yard.parts import Task, Train, TrainId
from humpyard.yard.plan import Plan, Proof, as_yard
from humpyard.yard.words import count
from humpyard.yard.yard import Yard

# What solving a model returns, once a user may have changed its rules or its objective.


_MOST_LINES_SHOWN = 20
_NO_PLAN_ANYWAY = "The yard has no plan even without your constraints: hy.explain(yard) says why."


@dataclass(frozen=True, repr=False)
class ClashExplanation(Explanation):
    """Why the user's changes leave no plan.

    Attributes
    ----------
    constraints : tuple of str
        The user's constraints and bounds that clash.
    rules : tuple of str
        The yard's rules that they clash with.
    narrowed : bool
        Whether the clash was narrowed down to these. If not, these are all that the user added.
    """

    constraints: tuple[str, ...] = ()
    rules: tuple[str, ...] = ()
    narrowed: bool = False

    def to_dict(self) -> dict[str, object]:
        """The fields, with lists for tuples."""
        lists = {"constraints": list(self.constraints), "rules": list(self.rules)}
        return super().to_dict() | lists | {"narrowed": self.narrowed}

    def __str__(self) -> str:
        blocks = [
            "\n  ".join([f"{heading}:", *_shortened(lines)])
            for heading, lines in self._lists().items()
        ]
        return "\n".join([self._headline(), *blocks, *self.notes])

    def _summary(self) -> str:
        return f"{self.status.value}: {count(len(self.constraints), 'constraint')} of yours"

    def _repr_html_(self) -> str:
        import pandas as pd

        with pd.option_context("display.max_colwidth", None):
            tables = [html_table(pd.DataFrame({h: lines})) for h, lines in self._lists().items()]
        notes = [html_table(pd.DataFrame(), note) for note in self.notes]
        return "".join([html_table(pd.DataFrame(), self._headline()), *tables, *notes])

    def _headline(self) -> str:
        if not self.narrowed:
            return "Your changes to the model leave no plan. Which of them clash was not found."
        if self.rules:
            return "Your constraints leave no plan."
        if len(self.constraints) == 1:
            return "Your constraints leave no plan: this one can never be met."
        return "Your constraints leave no plan: they contradict each other."

    def _lists(self) -> dict[str, tuple[str, ...]]:
        lists = {"Your constraints": self.constraints, "They clash with": self.rules}
        return {heading: lines for heading, lines in lists.items() if lines}


@dataclass(frozen=True, repr=False, kw_only=True)
class MilpResult(Result):
    """A result for the model as it stood: its status and bounds take the user's changes in.

    Attributes
    ----------
    violations : tuple of Violation
        The yard's rules that the plan breaks, if some were taken out of the model.
    values : mapping of str to float
        By name, the value of each variable, the user's own included.
    """

    violations: tuple[Violation, ...]
    values: Mapping[str, float] = field(compare=False)
    _solver: str = field(compare=False)
    _users_objective: MilpRun | None = field(compare=False)
    _clash: Clash | None = field(compare=False)
    _rehumped_bound: int | None = field(compare=False)

    @property
    def engine(self) -> str:
        """The solver that ran: ``"gurobi"`` or ``"highs"``."""
        return self._solver

    @property
    def rehumped_bound(self) -> int | None:
        """No solution re-humps fewer wagons; at milestone 3, none with as few shifts."""
        return self._rehumped_bound

    @property
    def objective(self) -> float | None:
        """The value of the user's objective, if there is one, or else of the milestone's."""
        return _rounded(own.objective) if (own := self._users_objective) else super().objective

    @property
    def objective_bound(self) -> float | None:
        """No solution has a better ``objective``."""
        return _rounded(own.bound) if (own := self._users_objective) else self.bound

    @property
    def gap(self) -> float | None:
        """How far the bound is from the objective, as a share of the objective."""
        best, bound = self.objective, self.objective_bound
        if best is None or bound is None:
            return None
        return abs(best - bound) / (abs(best) or abs(bound) or 1)

    @cached_property
    def explanation(self) -> Explanation | None:
        """Why there is no plan: the user's constraints, or else the yard itself."""
        if (clash := self._clash) is None:
            return None
        if not clash.is_narrowed:
            of_yard = super().explanation
            is_unsettled = of_yard and of_yard.status == Status.UNKNOWN and not clash.constraints
            if of_yard and (of_yard.status == Status.INFEASIBLE or is_unsettled):
                return of_yard
        return ClashExplanation(
            self.status,
            self._request.milestone,
            notes=(_NO_PLAN_ANYWAY,) if clash.is_narrowed and self._yard_has_no_plan() else (),
            constraints=clash.constraints,
            rules=clash.rules,
            narrowed=clash.is_narrowed,
        )

    def _yard_has_no_plan(self) -> bool:
        """A clash may name the user's constraints although the rules also clash by themselves."""
        budget = side_question(Budget())
        return Feasibility(budget, self._request.rules).without_crews().refutes(self._yard)

    def to_dict(self) -> dict[str, object]:
        """The figures of any result, with the objective and the number of violations."""
        return super().to_dict() | {
            "objective": self.objective,
            "objective_bound": self.objective_bound,
            "violations": len(self.violations),
        }

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *_shortened(tuple(map(str, self.violations)))])

    def _summary(self) -> str:
        return super().__str__()

    def _findings(self) -> list[str]:
        parts = super()._findings()
        if self.status == Status.UNBOUNDED:
            parts = ["your objective can be made ever better, so bound its variables"]
        elif self._users_objective and self.plan:
            proof = "proved" if self.status == Status.OPTIMAL else "not proved"
            if self.status != Status.OPTIMAL and self.gap is not None:
                proof = f"bound {self.objective_bound:.10g}, gap {self.gap:.1%}"
            parts = [f"your objective is {self.objective:.10g} ({proof})"]
        if self.violations:
            broken = count(len(self.violations), "violation")
            parts.append(f"the plan solves your model, but has {broken} of the yard's rules")
        return parts

    def _repr_html_(self) -> str:
        hidden = ["figures", "missed", "violations"]
        if self._users_objective:
            hidden += ["peak", "shifts", "rehumped"]
        else:
            hidden += ["objective", "objective_bound"]
        more = self.explanation or (
            check_as_made(self.plan) if self.plan and self.violations else None
        )
        summary = html_summary(self.to_dict() | dict.fromkeys(hidden), self._summary())
        return summary + (more._repr_html_() if more else "")


def milp_result(
    yard: Yard,
    request: Request,
    solver: str,
    answer: MilpAnswer,
    values: Mapping[str, float],
    clash: Clash | None,
    budget: Budget,
    *,
    is_changed: bool,
) -> MilpResult:
    """Check the plan. Its files speak of the yard, so they get no proof from a changed model."""
    plan, bounds = answer.plan, (answer.peak_bound, answer.shifts_bound)
    violations = check_as_made(plan).violations if plan else ()
    if plan and (cap := request.max_peak) is not None and plan.peak > cap:
        violations += (Violation(6, f"the formation peak is {plan.peak}, over the cap of {cap}"),)
    if plan and not violations:
        proof = Proof(Status.FEASIBLE.value, solver, None, None, request.max_peak)
        if not is_changed:
            proof = Proof(
                answer.status.value,
                solver,
                *bounds,
                request.max_peak,
                unstaffed_bound=answer.unstaffed_bound,
                rehumped_bound=answer.rehumped_bound,
            )
        plan = replace(plan, proof=proof)
    return MilpResult(
        answer.status,
        plan,
        *bounds,
        budget.elapsed,
        yard,
        request,
        tuple(budget.history),
        violations=violations,
        values=values,
        _solver=solver,
        _users_objective=answer.users_objective,
        _clash=clash,
        _rehumped_bound=answer.rehumped_bound,
    )


def _rounded(value: float | None) -> float | None:
    """Without the solver's rounding error, or a sign on 0."""
    return None if value is None else round(value, 6) + 0.0


def _shortened(lines: tuple[str, ...]) -> list[str]:
    hidden = len(lines) - _MOST_LINES_SHOWN
    return [*lines[:_MOST_LINES_SHOWN], *([f"and {hidden} more"] if hidden > 0 else [])]


# The yard's MILP in the user's hands: build it, add to it, then solve it or write it out.


SOLVERS = ("gurobi", "highs")


class Milp:
    """A built model. It lasts for as long as it is used, or until its ``with`` block ends."""

    def __init__(self, yard: Yard, request: Request) -> None:
        self._yard, self._request, self._is_open = yard, request, True
        problem = translate(yard, request.rules)
        self._env, model = new_model("yard")
        self._model = YardModel(model, yard, request.rules, problem, request.formulation, Budget())
        self._edits = Edits(self._model)
        self._as_built = model.Fingerprint

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the model and its hold on the licence now. Results and plans stay usable."""
        self._is_open = False
        self._model.model.dispose()
        self._env.dispose()

    def __repr__(self) -> str:
        asked, size = self._request, "closed"
        if self._is_open:
            self.model.update()
            size = f"{self.model.NumVars:,} variables; {self.model.NumConstrs:,} constraints"
        return f"<Milp milestone {asked.milestone}; {asked.formulation}; {size}>"

    @property
    def _built(self) -> YardModel:
        if not self._is_open:
            raise InputError(
                "this model was freed by close(), or when its with block ended; to keep one from "
                "cell to cell, write milp = build_milp(...)"
            )
        return self._model

    @property
    def model(self) -> GurobiModel:
        """The gurobipy model, to which constraints and an objective may be added."""
        return self._built.model

    @property
    def peak(self) -> GurobiVar:
        """At least the most formation tracks in use at once."""
        if self._built.peak is None:
            raise InputError("milestone 1 does not count tracks; build milestone 2 or 3")
        return self._built.peak

    @property
    def shifts(self) -> GurobiVar:
        """At least the number of shifts."""
        if self._built.shifts is None:
            raise InputError("only milestone 3 counts shifts")
        return self._built.shifts

    @property
    def rehumped(self) -> GurobiVar:
        """At least the number of wagons re-humped."""
        if self._built.rehumped is None:
            raise InputError(
                "wagons re-humped count from milestone 2, in a yard with windows for pull-backs"
            )
        return self._built.rehumped

    def start(self, train: Train | TrainId | str, task: Task | str) -> GurobiVar:
        """The variable for when a task starts, in model time.

        Parameters
        ----------
        train : Train, its id, or its label
            One of the yard's trains, or a pull-back, whose starts mean nothing unless it is made.
        task : Task or str
            One of that train's tasks, its name, or the name of a machine that it holds.
        """
        label = str(train.id if isinstance(train, Train) else train)
        if label not in self._trains:
            raise InputError(f"no train is labelled {label!r}{suggestion(label, self._trains)}")
        tasks = self._yard.tasks_of(self._trains[label].direction)
        found = [its for its in tasks if task in (its, its.name, *its.machines)]
        if len(found) != 1:
            names = ", ".join(repr(its.machine or its.name) for its in tasks)
            fault = f"several tasks {task!r}: pass the Task" if found else f"no task {task!r}"
            raise InputError(f"{label} has {fault}" + (f"; its tasks are {names}" if tasks else ""))
        if (work := (self._trains[label], found[0])) not in self._built.start:
            raise InputError(f"the model leaves out {label}, since no wagon could use its window")
        return self._built.start[work]

    def time(self, moment: datetime) -> int:
        """Convert to model time, which is minutes from the start of the horizon.

        Parameters
        ----------
        moment : datetime
            A time on the yard's wall clock. For a standard week, make it with ``weekly``.
        """
        if not isinstance(moment, datetime):
            raise InputError(f"a moment must be a datetime, not {moment!r}")
        if self._yard.repeats and not is_standard(moment):
            raise InputError("a standard week has no dates: make the moment with weekly(...)")
        if is_standard(moment) and not self._yard.repeats:
            raise InputError("this yard has dates, so the moment needs one too")
        return to_minute(moment) - self._built.origin

    def solve(
        self,
        *,
        solver: str = "gurobi",
        time_limit: float | None = None,
        seed: int = 0,
        workers: int | None = None,
        progress: bool = False,
    ) -> MilpResult:
        """Solve the model as it stands: the status and bounds take added constraints in.

        Parameters
        ----------
        solver : {"gurobi", "highs"}
            HiGHS solves the model's export, at any size and with no licence, if it is linear.
        time_limit : float, optional
            Stop after so many seconds, more than 0, or at the model's ``TimeLimit`` if sooner.
        seed : int
            The seed of the search, from 0 to 2,000,000,000.
        workers : int, optional
            Threads, from 1 to 1024. By default, one for each core.
        progress : bool
            Whether to show the progress on standard error.
        """
        if solver not in SOLVERS:
            hint = suggestion(str(solver), SOLVERS)
            raise InputError(f"the solver is 'gurobi' or 'highs', not {solver!r}{hint}")
        built, runner = self._built, Highs() if solver == "highs" else Gurobi()
        budget = Budget(time_limit, seed, workers, progress)
        if self.model.Params.TimeLimit > 0:
            budget.time_limit = min(budget.time_limit, self.model.Params.TimeLimit)
        self.model.update()
        is_changed = self.model.Fingerprint != self._as_built

        def job() -> tuple[MilpAnswer, Clash | None]:
            answer = optimise(built, runner, solve_problem, budget, self._edits.users_rows())
            has_clash = answer.status == Status.INFEASIBLE
            return answer, self._edits.clash(solve_problem, budget) if has_clash else None

        answer, clash = budget.run(job)
        if not is_changed:
            # Giving the solver a start alters the fingerprint, even once the start is taken back.
            self.model.update()
            self._as_built = self.model.Fingerprint
        values = dict(zip(self.model.getAttr("VarName"), answer.values, strict=False))
        return milp_result(
            self._yard, self._request, solver, answer, values, clash, budget, is_changed=is_changed
        )

    def write(self, path: FilePath) -> None:
        """Write the model as it stands.

        Parameters
        ----------
        path : str or Path
            The file, whose name ends in ``.mps`` or ``.lp``.
        """
        check_model_file(path, self._yard.source)
        with whole_file(path) as scratch:
            self._built.write(scratch, shown_as=path)

    def plan_from(self, values: Mapping[str, float]) -> Plan:
        """Turn another solver's solution into a checked plan.

        Parameters
        ----------
        values : mapping of str to float
            The value of each variable, by name. Those left out count as 0.
        """
        self.model.update()
        starts = list(self._built.start.values())
        if starts and not any(start.VarName in values for start in starts):
            example = starts[0].VarName
            raise InputError(f"the values name no start of this model, such as {example!r}")

        def value(variable: GurobiVar) -> float:
            number = values.get(variable.VarName, 0)
            if not (math.isfinite(number) and variable.LB - 0.5 < number < variable.UB + 0.5):
                limits = f"from {variable.LB:g} to {variable.UB:g}"
                raise InputError(f"{variable.VarName} must be {limits}, not {number}")
            return number

        plan = self._built.plan(value)
        faults = [str(violation) for violation in check_as_made(plan).violations]
        if (cap := self._request.max_peak) is not None and plan.peak > cap:
            faults.append(f"the formation peak is {plan.peak}, over the cap of {cap}")
        if faults:
            raise InputError(Fault(f"the values are not a solution: {fault}") for fault in faults)
        return plan

    @cached_property
    def _trains(self) -> dict[str, TrainId]:
        return {train.label: train for train in (*self._yard.by_id, *self._yard.pull_backs)}


def build_milp(
    yard: Yard,
    milestone: int = 2,
    *,
    formulation: str = "indexed",
    grid: int = 1,
    max_peak: int | None = None,
    allow_unstaffed: bool = False,
) -> Milp:
    """Build the yard's MILP, which needs no full licence. A ``with`` block frees it at its end.

    Parameters
    ----------
    yard : Yard
        The yard to model.
    milestone : {1, 2, 3}
        Any plan (1), the least formation peak (2) or the fewest shifts (3). With windows for
        pull-backs, the fewest wagons re-humped take the place of the peak.
    formulation : {"indexed", "bigm", "plain"}
        A binary for each machine slot; start times tied by big-M constraints; or the latter with
        no reductions and only the rules of the Woippy yard, which is the one to read. A standard
        week, a mixing track or an order of blocks needs ``"plain"``.
    grid : int
        Tasks without a machine start on multiples of so many minutes, from 1 to 1440.
    max_peak : int, optional
        Use at most so many formation tracks at once, at milestone 2 or 3.
    allow_unstaffed : bool
        At milestone 3, let tasks lack agents, and make those minutes least first. Not for plain.

    Returns
    -------
    Milp
        The Gurobi model, with its variables and the means to solve it or write it out.

    Examples
    --------
    >>> import humpyard as hy
    >>> milp = hy.build_milp(hy.read_yard(hy.sample("tiny")))
    >>> _ = milp.model.addConstr(milp.peak <= 1, "one_track")
    >>> result = milp.solve()
    >>> print(result.status, result.explanation.constraints)
    infeasible ('one_track: peak <= 1',)
    """
    yard = as_yard(yard)
    request = Request(
        milestone, grid, max_peak, "gurobi", formulation, allow_unstaffed=allow_unstaffed
    )
    request.require_fit(yard)
    return Milp(yard, request)


def check_model_file(path: FilePath, source: FilePath | None) -> None:
    check_output(path, [source])
    if Path(path).suffix not in (".mps", ".lp"):
        raise InputError(f"cannot write {path}: a model's name must end in .mps or .lp")


def why_infeasible(milp: Milp) -> str | None:
    """A cause that is plain without solving, if there is one."""
    problem = milp._built.problem
    if problem.impossible:
        return "some tasks have no possible start"
    return "some trains are too long" if problem.too_large else None
