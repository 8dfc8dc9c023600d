"""The yard's MILP in the user's hands: build it, add to it, then solve it or write it out."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from pathlib import Path

from humpyard.api.request import Request
from humpyard.api.result import Result, conclude
from humpyard.engines.budget import Budget
from humpyard.engines.gurobi.build import Model, Var, YardModel
from humpyard.engines.gurobi.engine import optimise
from humpyard.engines.gurobi.solver import gurobi_model
from humpyard.errors import Fault, InputError, suggestion
from humpyard.files import FilePath, check_output, whole_file
from humpyard.problem.translate import translate
from humpyard.yard.arguments import as_yard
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
        if label not in self._chains:
            raise InputError(f"no train is labelled {label!r}{suggestion(label, self._chains)}")
        tasks = {job: self._built.problem.jobs[job].task for job in self._chains[label]}
        found = [job for job, its in tasks.items() if task in (its, its.name, *its.machines)]
        if len(found) != 1:
            names = ", ".join(repr(its.machine or its.name) for its in tasks.values())
            fault = f"several tasks {task!r}: pass the Task" if found else f"no task {task!r}"
            raise InputError(f"{label} has {fault}" + f"; its tasks are {names}" * bool(tasks))
        return self._built.timing.start[found[0]]

    def time(self, moment: datetime) -> int:
        """Convert to model time, which is minutes from the start of the horizon.

        Parameters
        ----------
        moment : datetime
            A time on the yard's wall clock.
        """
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
        """Solve the model as it stands: the status and bounds take added constraints in.

        Parameters
        ----------
        time_limit : float, optional
            Stop after so many seconds, more than 0.
        seed : int
            The seed of the search, from 0 to 2,000,000,000.
        workers : int, optional
            Threads, from 1 to 1024. By default, one for each core.
        progress : bool
            Whether to show the progress on standard error.
        """
        budget = Budget(time_limit, seed, workers, progress)
        answer = budget.run(lambda: optimise(self._built, budget))
        return conclude(self._yard, self._request, answer, budget)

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
        starts = self._built.timing.start
        if starts and not any(start.VarName in values for start in starts):
            example = starts[0].VarName
            raise InputError(f"the values name no start of this model, such as {example!r}")

        def value(variable: Var) -> float:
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
    """Build the yard's MILP, for use in a ``with`` block. Building needs no full licence.

    Parameters
    ----------
    yard : Yard
        The yard to model.
    milestone : {1, 2, 3}
        Any plan (1), the least formation peak (2) or the fewest shifts (3).
    formulation : {"indexed", "bigm"}
        A binary for each machine slot, or start times tied by big-M constraints.
    grid : int
        Tasks without a machine start on multiples of so many minutes, from 1 to 1440.
    max_peak : int, optional
        Use at most so many formation tracks at once, at milestone 2 or 3.

    Yields
    ------
    Milp
        The Gurobi model, with its variables and the means to solve it or write it out.

    Examples
    --------
    >>> import humpyard as hy
    >>> with hy.build_milp(hy.read_yard(hy.sample("tiny"))) as milp:
    ...     _ = milp.model.addConstr(milp.peak <= 1)
    ...     print(milp.solve().status)
    infeasible
    """
    yard = as_yard(yard)
    request = Request(milestone, grid, max_peak, "gurobi", formulation)
    request.require_rosters(yard)
    with gurobi_model("yard") as model:
        yield Milp(YardModel(model, translate(yard, request.rules), formulation, Budget()), request)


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
