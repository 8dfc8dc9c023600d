"""The yard's MILP in the user's hands: build it, add to it, then solve it or write it out."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from pathlib import Path

import gurobipy as gp

from humpyard.errors import Fault, InputError, suggestion
from humpyard.files import FilePath, check_output, whole_file
from humpyard.model.gurobi.build import YardModel
from humpyard.model.gurobi.engine import optimise
from humpyard.model.problem import Problem
from humpyard.model.windows import find_windows
from humpyard.planning.request import Request, require_rosters
from humpyard.planning.result import Result, conclude
from humpyard.solving.gurobi import gurobi_model
from humpyard.solving.search import Search
from humpyard.yard.checker import check
from humpyard.yard.clock import to_minute
from humpyard.yard.parts import Task, Train, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


class Milp:
    """A built model. It can be used until the ``with`` block of ``build_milp`` ends."""

    def __init__(self, built: YardModel, request: Request) -> None:
        self._built, self._request, self._yard = built, request, built.problem.yard

    @property
    def model(self) -> gp.Model:
        return self._built.model

    @property
    def peak(self) -> gp.Var:
        """At least the most formation tracks in use at once."""
        if self._built.peak is None:
            raise InputError("milestone 1 does not count tracks; build milestone 2 or 3")
        return self._built.peak

    @property
    def shifts(self) -> gp.Var:
        """At least the number of shifts."""
        if self._built.shifts is None:
            raise InputError("only milestone 3 counts shifts")
        return self._built.shifts

    def start(self, train: Train | TrainId | str, task: Task | str) -> gp.Var:
        """When a task starts, in model time. A label names a train; a name or machine, a task."""
        label = str(train.id if isinstance(train, Train) else train)
        if label not in self._chains:
            raise InputError(f"no train is labelled {label!r}{suggestion(label, self._chains)}")
        tasks = {job: self._built.problem.jobs[job].task for job in self._chains[label]}
        found = [job for job, one in tasks.items() if task in (one, one.name, one.machine)]
        if len(found) != 1:
            names = ", ".join(repr(one.machine or one.name) for one in tasks.values())
            fault = f"several tasks {task!r}: pass the Task" if found else f"no task {task!r}"
            raise InputError(f"{label} has {fault}; its tasks are {names}")
        return self._built.timing.start[found[0]]

    def time(self, moment: datetime) -> int:
        """A moment in model time, which is minutes from the start of the horizon."""
        if not isinstance(moment, datetime):
            raise InputError(f"a moment must be a datetime, not {moment!r}")
        return to_minute(moment) - self._built.timing.origin

    def solve(
        self,
        *,
        time_limit: float | None = None,
        seed: int = 0,
        workers: int | None = None,
        progress: bool = False,
    ) -> Result:
        """Solve the model as it stands: the status and bounds take added constraints in."""
        search = Search(time_limit, seed, workers, progress)
        answer = search.run(lambda: optimise(self._built, search))
        return conclude(self._yard, self._request, answer, search)

    def write(self, path: FilePath) -> None:
        """Write the model as it stands to an .mps or .lp file."""
        check_model_file(path, self._yard.source)
        with whole_file(path) as scratch:
            try:
                self.model.write(str(scratch))
            except gp.GurobiError as error:
                raise InputError(f"cannot write {path}: {error.message}") from error

    def plan_from(self, values: Mapping[str, float]) -> Plan:
        """The plan for another solver's values, by variable name. Those left out count as 0."""
        self.model.update()
        if not any(start.VarName in values for start in self._built.timing.start):
            example = self._built.timing.start[0].VarName
            raise InputError(f"the values name no start of this model, such as {example!r}")

        def value(variable: gp.Var) -> float:
            number = values.get(variable.VarName, 0)
            if not (math.isfinite(number) and variable.LB - 0.5 < number < variable.UB + 0.5):
                limits = f"from {variable.LB:g} to {variable.UB:g}"
                raise InputError(f"{variable.VarName} must be {limits}, not {number}")
            return number

        plan = self._built.plan(value)
        faults = [str(violation) for violation in check(plan).violations]
        if (cap := self._request.max_peak) is not None and plan.peak > cap:
            faults.append(f"the formation peak is {plan.peak}, over the cap of {cap}")
        if faults:
            raise InputError(Fault(f"the values are not a solution: {fault}") for fault in faults)
        return plan

    @cached_property
    def _chains(self) -> dict[str, range]:
        return {train.label: chain for train, chain in self._built.problem.chain.items()}


@contextmanager
def build_milp(
    yard: Yard,
    milestone: int = 2,
    *,
    formulation: str = "indexed",
    grid: int = 1,
    max_peak: int | None = None,
) -> Iterator[Milp]:
    """Build the yard's MILP, for use in a ``with`` block. Building needs no full licence."""
    request = Request(milestone, grid, max_peak, "gurobi", formulation)
    if milestone == 3:
        require_rosters(yard)
    problem = Problem(yard, milestone, grid)
    with gurobi_model("yard") as model:
        yield Milp(YardModel(model, problem, find_windows(problem), formulation, max_peak), request)


def check_model_file(path: FilePath, source: FilePath | None) -> None:
    check_output(path, [source])
    if Path(path).suffix not in (".mps", ".lp"):
        raise InputError(f"cannot write {path}: a model's name must end in .mps or .lp")


def has_impossible_tasks(milp: Milp) -> bool:
    return bool(milp._built.impossible)
