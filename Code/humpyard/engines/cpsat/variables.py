"""The decisions of a subproblem, as CP-SAT variables."""

from collections import defaultdict
from collections.abc import Container
from itertools import chain

from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LinearExpr, LinearExprT

from humpyard.engines.budget import Budget
from humpyard.problem.parts import Choice, Resource, Use
from humpyard.problem.subproblem import Subproblem
from humpyard.yard.clock import Span
from humpyard.yard.parts import TrainId


class Variables:
    """Free jobs join only ``usable`` pools."""

    def __init__(
        self,
        model: CpModel,
        subproblem: Subproblem,
        budget: Budget,
        usable: Container[int] | None,
    ) -> None:
        self.model, self.subproblem, self.problem = model, subproblem, subproblem.problem
        self.slots = {job: self._slot(job, window) for job, window in subproblem.free.items()}
        """By free job, its start in units of its calendar, whose closures its domain leaves out."""
        self.starts: dict[int, LinearExpr] = {
            job: slot if (unit := self.problem.jobs[job].calendar.unit) == 1 else slot * unit
            for job, slot in self.slots.items()
        }
        self.rides = [] if subproblem.impossible else self._rides()
        """By choice, then by train that the wagons could be in time for: whether they take it."""
        self.joining: dict[TrainId, list[tuple[Choice, IntVar]]] = defaultdict(list)
        """The same by train."""
        for choice, rides in zip(self.problem.choices, self.rides, strict=False):
            for train, ride in rides.items():
                self.joining[train].append((choice, ride))
        self.extra: dict[int, IntVar] = {}
        """By free job that may grow, the minutes by which it does."""
        self._grown_starts: dict[int, LinearExprT] = {}
        for job in self.problem.growth:
            if job in self.starts:
                self._grow(job)
        self.sizes = {r: self._sizes(r) for r in self.problem.resources if r.sizes}
        """By resource, use and size of unit: whether it has that size, or None if it surely has."""
        self.joins: dict[int, dict[int, IntVar]] = defaultdict(dict)
        """By pool, then by free job: whether an agent of that pool does the job."""
        for job, window in budget.in_time(subproblem.free.items() if self.problem.pools else ()):
            for pool in self.problem.pools_for(job, *window):
                if usable is None or pool in usable:
                    self.joins[pool][job] = model.new_bool_var("")
        self.agents = {pool: self._agents(pool) for pool in self.joins}
        """By pool that a free job may join, its shifts."""

    def end(self, job: int) -> LinearExprT:
        """When a job ends. For one that is left out, that is its earliest end."""
        return self.after_start(job, self.problem.jobs[job].duration)

    def after_start(self, job: int, minutes: int) -> LinearExprT:
        """So many minutes after a job starts, and later by as much as the job grows."""
        if job not in self.starts:
            return self.subproblem.window(job)[0] + minutes
        return self._grown_starts.get(job, self.starts[job]) + minutes

    def latest_start(self, job: int) -> LinearExprT:
        """When a job starts. For one that is left out, that is its latest start."""
        return self.starts[job] if job in self.starts else self.subproblem.window(job)[1]

    def most_extra(self, job: int | None) -> int:
        return self.problem.growth[job].most if job is not None and job in self.extra else 0

    def _grow(self, job: int) -> None:
        (first, last), most = self.subproblem.free[job], self.problem.growth[job].most
        self.extra[job] = self.model.new_int_var(0, most, "")
        # An interval's end may hold only one variable.
        self._grown_starts[job] = self.model.new_int_var(first, last + most, "")
        self.model.add(self._grown_starts[job] == self.extra[job] + self.starts[job])

    def _sizes(self, resource: Resource) -> dict[Use, dict[int, IntVar | None]]:
        sizes = {}
        for use in self.subproblem.uses(resource):
            stand = self.subproblem.placed.stands.get((resource.name, use.train))
            fitting = [
                size for size in ([stand.size] if stand else resource.sizes) if size >= use.size
            ]
            is_open = len(fitting) > 1
            sizes[use] = {
                size: self.model.new_bool_var("") if is_open else None for size in fitting
            }
        return sizes

    def _slot(self, job: int, window: Span) -> IntVar:
        runs = self.problem.jobs[job].calendar.runs(*window)
        if len(runs) == 1:
            return self.model.new_int_var(*runs[0], "")
        return self.model.new_int_var_from_domain(Domain.from_flat_intervals([*chain(*runs)]), "")

    def _rides(self) -> list[dict[TrainId, IntVar]]:
        window, rides = self.subproblem.window, []
        for _, before, after, *_ in self.problem.choices:
            ready = window(before)[0] + self.problem.jobs[before].duration
            in_time = [train for train, job in after.items() if ready <= window(job)[1]]
            rides.append({train: self.model.new_bool_var("") for train in in_time})
        return rides

    def _agents(self, pool: int) -> IntVar:
        placed = self.subproblem.placed
        most = max(placed.agents[pool], self.problem.pools[pool].agents)
        jobs = placed.members[pool].union(self.joins[pool])
        seats = sum(self.problem.jobs[job].agents for job in jobs)
        return self.model.new_int_var(0, min(most, seats), "")
