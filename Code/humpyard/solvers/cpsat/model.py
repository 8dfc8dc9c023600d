"""Build a subproblem's model, solve it within a budget, and read the decisions back."""

from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any

from ortools.sat.python.cp_model import BoundedLinearExpression, CpSolver

from humpyard.clock import Span
from humpyard.intervals import Load
from humpyard.results import Status
from humpyard.scheduling.features import (
    ANY_YARD,
    CREW_RULES,
    INSTRUCTIONS,
    REPORTS,
    Feature,
    require_support,
)
from humpyard.scheduling.parts import NEVER, Agent, Key, TrackAssignment
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import Subproblem
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.agents import Agents, Walking
from humpyard.solvers.cpsat.constraints import Constraints
from humpyard.solvers.cpsat.mixing import MixingConstraints
from humpyard.solvers.cpsat.objectives import Objectives, Sum
from humpyard.solvers.cpsat.solver import FROM_BELOW, LEAN, LightModel, run_cpsat
from humpyard.solvers.cpsat.variables import Variables

SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | REPORTS
    | {Feature.PRECEDENCE_LAGS, Feature.WAGON_CHOICES, Feature.DELAYS, Feature.SHORT_STAFF}
    | {Feature.STANDARD_WEEK, Feature.MIXING, Feature.BLOCKS}
)


@dataclass(frozen=True)
class Solution:
    """``schedule`` has the free jobs alone. ``bound`` is on the objective, if one was found."""

    status: Status
    schedule: Schedule | None = None
    bound: int = 0
    agents: Mapping[int, int] = field(default_factory=dict)


class Model:
    """Every rule of the problem is in it. ``cap`` replaces the problem's own cap on the peak.

    Free jobs join only the ``usable`` pools. Where agents are told apart, those who are ``named``
    keep their identity even if they have no placed job, and a pool has at most ``most_newcomers``
    others. Building stops when the time is over, so a model may be incomplete: ``hint`` and
    ``solve`` then do nothing.
    """

    def __init__(
        self,
        subproblem: Subproblem,
        budget: Budget,
        *,
        cap: int | None = None,
        usable: Container[int] | None = None,
        named: Collection[Agent] = (),
        most_newcomers: int = NEVER,
    ) -> None:
        self.subproblem = subproblem
        self.problem = subproblem.problem
        self.budget = budget
        require_support(self.problem.features, SUPPORTS, "the default engine")
        self._model = LightModel()
        self._variables = Variables(self._model, subproblem, budget, usable)
        self._constraints = Constraints(self._variables, budget)
        self._constraints.add_all(self.problem.max_peak if cap is None else cap)
        self._mixing = MixingConstraints(self._variables, budget)
        self._agents = Agents(self._variables, budget, named, most_newcomers)
        if self.problem.walks and self.problem.tells_agents_apart:
            Walking(self._agents).add_all()
        self.objectives = Objectives(self._constraints, self._agents, self._mixing)
        self.pools: Collection[int] = self._variables.agents
        """The pools that a free job may join."""
        budget.charge(budget.prices.per_constraint * len(self._model.proto.constraints))

    def require(self, condition: BoundedLinearExpression | bool) -> None:
        """Add a comparison between sums."""
        self._model.add(condition)

    def call_in(self, pool: int, agents: int, exactly: bool = False) -> None:
        """Give a pool at least, or exactly, so many agents, or all that it could use."""
        count = self._variables.agents[pool]
        agents = min(agents, count.domain.max())
        self._model.add(count == agents if exactly else count >= agents)

    def keep_breaks(
        self, taken: Mapping[Agent, int], since: int = -NEVER, named_only: bool = False
    ) -> None:
        """These agents' breaks start at these minutes, and every other from ``since`` on.

        With ``named_only``, the breaks of agents who are not named may be at any time.
        """
        self._agents.keep_breaks(taken, since, named_only)

    def cap_peak(self, units: int, losses: Sequence[Load]) -> None:
        assert self.problem.peak_resource
        self._constraints.capacity.at_most(
            self.subproblem.uses(self.problem.peak_resource), units, losses
        )

    def hint(self, schedule: Schedule) -> None:
        """Start the search from these decisions, as far as the model allows them."""
        if self.budget.over:
            return
        self._model.clear_hints()  # type: ignore[no-untyped-call]
        variables = self._variables
        for job, (earliest, latest) in self.subproblem.free.items():
            if earliest <= (start := schedule.starts.get(job, earliest)) <= latest:
                unit = self.problem.jobs[job].calendar.unit
                self._model.add_hint(variables.slots[job], start // unit)
        for pool, joins in variables.joins.items():
            for job, joined in joins.items():
                if job in schedule.members.get(pool, ()):
                    self._model.add_hint(joined, True)
        for job, lacking in variables.lacking.items():
            agents = len(schedule.crew_of.get(job, ()))
            self._model.add_hint(lacking, self.problem.jobs[job].agents - agents)
        self._agents.hint(schedule)
        self._mixing.hint(schedule)
        for resource, sizes in variables.sizes.items():
            # The repeats of a use share their flags, which may be hinted only once.
            for owner, options in {use.owner: flags for use, flags in sizes.items()}.items():
                assigned = schedule.track_assignments.get((resource.name, owner))
                if assigned and (flag := options.get(assigned.size)) is not None:
                    self._model.add_hint(flag, True)

    def hint_assignment(self, assignment: Mapping[Key, Key]) -> None:
        for choice, options in zip(self.problem.choices, self._variables.assignment, strict=False):
            for train, takes in options.items():
                self._model.add_hint(takes, assignment.get(choice.wagons[0]) == train)

    def work_for(self, per_job: float) -> float:
        return per_job * (len(self.subproblem.free) + self.budget.prices.overhead_jobs)

    def solve(
        self,
        work: float,
        minimise: Sum | None = None,
        *,
        under: int | None = None,
        keeping: Mapping[int, int] | None = None,
        with_lp: bool = False,
        first_only: bool = False,
        by_cores: bool = False,
        from_below: bool = False,
        seed: int | None = None,
        workers: int = 1,
    ) -> Solution:
        """Search for at most so much ``work``, which repeats exactly on one worker.

        For this call alone, the objective must come ``under`` a value, and jobs keep the starts in
        ``keeping``. ``with_lp`` suits proofs by counting, and ``by_cores`` those on a sum of flags.
        ``from_below`` is by cores too, but may give no solution until it has the best.
        """
        if self.subproblem.impossible:
            return Solution(Status.INFEASIBLE)
        if self.budget.over:
            return Solution(Status.UNKNOWN)
        model = self._model if under is None and not keeping else self._model.clone()
        if minimise is not None:
            model.minimize(minimise)
            if under is not None:
                model.add(minimise <= under - 1)
        for job, start in (keeping or {}).items():
            model.add(self._variables.starts[job] == start)
        parameters: dict[str, Any] = {"linearization_level": 2} if with_lp else dict(LEAN)
        parameters |= {"stop_after_first_solution": first_only, "optimize_with_core": by_cores}
        if from_below:
            parameters |= FROM_BELOW
        parameters["random_seed"] = self.budget.seed if seed is None else seed
        outcome = run_cpsat(model, self.budget, workers=workers, work=work, **parameters)
        if outcome.status == Status.UNKNOWN and from_below:
            # Each core has raised the bound, though no solution has come of it.
            return Solution(outcome.status, bound=ceil(outcome.solver.best_objective_bound - 1e-6))
        if not outcome.found:
            return Solution(outcome.status)
        return self._read(outcome.status, outcome.solver)

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self._model.proto.variables)

    def wagons_at_fault(self, work: float) -> list[Key]:
        """Wagons that cannot all take their only offer, by the solver's own proof; else none."""
        wagons: dict[int, tuple[Key, ...]] = {}
        model = self._model
        for choice, assignment in zip(
            self.problem.choices, self._variables.assignment, strict=False
        ):
            wagons |= {takes.index: choice.wagons for takes in assignment.values()}
            model.add_assumptions(assignment.values())
        outcome = run_cpsat(model, self.budget, workers=1, work=work, **LEAN)
        if outcome.status != Status.INFEASIBLE:
            return []
        core = outcome.solver.sufficient_assumptions_for_infeasibility()
        return [wagon for index in core for wagon in wagons[index]]

    def _read(self, status: Status, solver: CpSolver) -> Solution:
        variables, value, jobs = self._variables, solver.value, self.problem.jobs
        starts = {job: value(start) for job, start in variables.starts.items()}
        skipped = set(self.subproblem.dropped)
        for owner, is_made in variables.made.items():
            if not value(is_made):
                skipped.update(self.problem.chain[owner])
        starts = {job: start for job, start in starts.items() if job not in skipped}
        starts |= self._mixing.read_openers(solver.boolean_value, value)
        durations = {
            job: jobs[job].duration + value(variables.extra.get(job, 0))
            for job in starts
            if jobs[job].has_variable_duration
        }
        crew_of, breaks = self._agents.read(value)
        schedule = Schedule(
            self.problem,
            starts,
            crew_of=crew_of,
            breaks=breaks,
            assignment=self._read_assignment(solver),
            track_assignments=self._read_sizes(solver, starts),
            durations=durations,
            skipped=skipped,
            delivered_by=self._mixing.read(solver.boolean_value),
        )
        agents = {pool: value(count) for pool, count in variables.agents.items()}
        return Solution(status, schedule, ceil(solver.best_objective_bound - 1e-6), agents)

    def _read_assignment(self, solver: CpSolver) -> dict[Key, Key]:
        assignment: dict[Key, Key] = {}
        for choice, takes in zip(self.problem.choices, self._variables.assignment, strict=True):
            taken = next((train for train, flag in takes.items() if solver.value(flag)), None)
            assignment.update(dict.fromkeys(choice.wagons, taken))
        return assignment

    def _read_sizes(
        self, solver: CpSolver, starts: Mapping[int, int]
    ) -> dict[tuple[str, Key], TrackAssignment]:
        def window(job: int) -> Span:
            return (starts[job], starts[job]) if job in starts else self.subproblem.window(job)

        found = {}
        for resource, sizes in self._variables.sizes.items():
            for use, options in sizes.items():
                for size, flag in options.items():
                    if flag is None or solver.value(flag):
                        found[resource.name, use.owner] = TrackAssignment(
                            size, use.begins(window)[1] - use.moved
                        )
        return found
