"""The yard's MILP in the user's hands: build it, add to it, then solve it or write it out."""

import math
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Self

from humpyard.api.milp.result import MilpResult, milp_result
from humpyard.api.request import Request
from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.build import Model, Var, YardModel
from humpyard.engines.gurobi.clash import Clash, Edits
from humpyard.engines.gurobi.engine import MilpAnswer, optimise
from humpyard.engines.gurobi.highs import Highs
from humpyard.engines.gurobi.solver import Gurobi, new_model
from humpyard.errors import Fault, InputError, suggestion
from humpyard.files import FilePath, check_output, whole_file
from humpyard.problem.translate import translate
from humpyard.results import Status
from humpyard.search.solve import solve_problem
from humpyard.yard.arguments import as_yard
from humpyard.yard.checker import check
from humpyard.yard.clock import to_minute
from humpyard.yard.parts import Task, Train, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

SOLVERS = ("gurobi", "highs")


class Milp:
    """A built model. It lasts for as long as it is used, or until its ``with`` block ends."""

    def __init__(self, yard: Yard, request: Request) -> None:
        self._yard, self._request, self._is_open = yard, request, True
        problem = translate(yard, request.rules)
        self._env, model = new_model("yard")
        self._model = YardModel(model, problem, request.formulation, Budget())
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
    def model(self) -> Model:
        """The gurobipy model, to which constraints and an objective may be added."""
        return self._built.model

    @property
    def peak(self) -> Var:
        """At least the most formation tracks in use at once."""
        if self._built.peak is None:
            raise InputError("milestone 1 does not count tracks; build milestone 2 or 3")
        return self._built.peak

    @property
    def shifts(self) -> Var:
        """At least the number of shifts."""
        if self._built.shifts is None:
            raise InputError("only milestone 3 counts shifts")
        return self._built.shifts

    def start(self, train: Train | TrainId | str, task: Task | str) -> Var:
        """The variable for when a task starts, in model time.

        Parameters
        ----------
        train : Train, its id, or its label
            One of the yard's trains.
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
            raise InputError(f"{label} has {fault}" + f"; its tasks are {names}" * bool(tasks))
        return self._built.start[self._trains[label], found[0]]

    def time(self, moment: datetime) -> int:
        """Convert to model time, which is minutes from the start of the horizon.

        Parameters
        ----------
        moment : datetime
            A time on the yard's wall clock.
        """
        if not isinstance(moment, datetime):
            raise InputError(f"a moment must be a datetime, not {moment!r}")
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

        def value(variable: Var) -> float:
            number = values.get(variable.VarName, 0)
            if not (math.isfinite(number) and variable.LB - 0.5 < number < variable.UB + 0.5):
                limits = f"from {variable.LB:g} to {variable.UB:g}"
                raise InputError(f"{variable.VarName} must be {limits}, not {number}")
            return number

        plan = self._built.stated.plan(value)
        faults = [str(violation) for violation in check(plan).violations]
        if (cap := self._request.max_peak) is not None and plan.peak > cap:
            faults.append(f"the formation peak is {plan.peak}, over the cap of {cap}")
        if faults:
            raise InputError(Fault(f"the values are not a solution: {fault}") for fault in faults)
        return plan

    @cached_property
    def _trains(self) -> dict[str, TrainId]:
        return {train.label: train for train in self._yard.by_id}


def build_milp(
    yard: Yard,
    milestone: int = 2,
    *,
    formulation: str = "indexed",
    grid: int = 1,
    max_peak: int | None = None,
) -> Milp:
    """Build the yard's MILP, which needs no full licence. A ``with`` block frees it at its end.

    Parameters
    ----------
    yard : Yard
        The yard to model.
    milestone : {1, 2, 3}
        Any plan (1), the least formation peak (2) or the fewest shifts (3).
    formulation : {"indexed", "bigm", "plain"}
        A binary for each machine slot; start times tied by big-M constraints; or the latter with
        no reductions and only the rules of the Woippy yard, which is the one to read.
    grid : int
        Tasks without a machine start on multiples of so many minutes, from 1 to 1440.
    max_peak : int, optional
        Use at most so many formation tracks at once, at milestone 2 or 3.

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
    request = Request(milestone, grid, max_peak, "gurobi", formulation)
    request.require_rosters(yard)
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
