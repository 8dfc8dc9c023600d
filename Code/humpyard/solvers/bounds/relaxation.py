"""The shift-level relaxation: which hours each job falls in, and how many agents each pool gets.

Jobs may be split, and only sums of work must fit. Machines and walks are left out. Every plan is a
solution, so it gives bounds. For a job with several agents, a share is that of its agents.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ortools.linear_solver import pywraplp  # type: ignore[attr-defined]
from ortools.linear_solver.python import model_builder_helper as builder

from humpyard.clock import DAY, Span
from humpyard.scheduling.features import ANY_YARD, CREW_RULES, INSTRUCTIONS, Feature
from humpyard.scheduling.parts import Use, WorkGroup
from humpyard.scheduling.shift_rules import FEW_IN_A_SHIFT
from humpyard.scheduling.subproblem import Subproblem
from humpyard.solvers.budget import Budget

# Small mixed-integer programs on SCIP, which comes with OR-Tools.

# Cuts, restarts, probing, sub-MIPs and strong branching cost these programs more than they save.
_SETTINGS = """
misc/catchctrlc = FALSE
separating/maxroundsroot = 0
separating/maxrounds = 0
presolving/maxrestarts = 0
propagating/probing/maxprerounds = 0
propagating/symmetry/freq = -1
propagating/symmetry/maxprerounds = 0
branching/pscost/priority = 1000000
heuristics/alns/freq = -1
heuristics/rens/freq = -1
heuristics/rins/freq = -1
heuristics/feaspump/freq = -1
"""


class TooLargeError(Exception):
    """The program has more coefficients than its allowance would solve."""


class Program:
    """A minimisation. Variables are numbers, since expression objects are slow to build.

    The ``allowance`` is in the budget's own unit. A program that outgrows it is given up while it
    is being built, with ``TooLargeError``.
    """

    def __init__(self, budget: Budget, allowance: float) -> None:
        self.budget, self._prices = budget, budget.prices
        self._allowance = min(allowance, self._prices.longest_scip_call)
        self._model = builder.ModelBuilderHelper()
        self._size = 0
        if budget.effort is None:
            affordable = self._prices.longest_scip_call
        else:
            affordable = max(self._allowance, self._prices.least_scip_call)
        self._largest_size = affordable / self._prices.per_coefficient

    def variable(self, low: float, high: float, cost: float = 0, whole: bool = False) -> int:
        variable = self._model.add_var()
        self._model.set_var_lower_bound(variable, low)
        self._model.set_var_upper_bound(variable, high)
        self._model.set_var_objective_coefficient(variable, cost)
        self._model.set_var_integrality(variable, whole)
        return variable

    def at_most(self, terms: Iterable[tuple[int, float]], limit: float) -> None:
        """No variable may stand twice in ``terms``."""
        self._add_row(terms, -math.inf, limit)

    def exactly_one(self, variables: Iterable[int]) -> None:
        self._add_row(((variable, 1) for variable in variables), 1, 1)

    def as_mps(self) -> str:
        """The program, for another solver."""
        return self._model.export_to_mps_string()

    def least_value(self, nodes: int, gap: float) -> float:
        """A proved bound on the objective, which is infinite if there is no solution.

        The search stops at an absolute ``gap``, after so many ``nodes``, or at its allowance.
        """
        budget, prices = self.budget, self._prices
        if budget.over:
            return -math.inf
        seconds = self._allowance
        per_node = self._size * prices.per_coefficient_and_node
        if budget.effort is not None:
            # Nodes repeat exactly, so the clock is left only as a safeguard.
            nodes = max(1, min(nodes, int(self._allowance / per_node)))
            seconds = prices.scip_safeguard * prices.longest_scip_call
        solver = pywraplp.Solver.CreateSolver("SCIP")
        solver.LoadModelFromProto(builder.to_mpmodel_proto(self._model))  # type: ignore[no-untyped-call]
        solver.SetSolverSpecificParametersAsString(
            f"{_SETTINGS}limits/nodes = {nodes}\nlimits/absgap = {gap}\n"
        )
        solver.SetTimeLimit(max(10, round(1000 * min(seconds, budget.remaining))))
        with budget.stoppable(solver.InterruptSolve):
            status = solver.Solve()
        budget.charge(self._size * prices.per_coefficient + solver.nodes() * per_node)
        if status == solver.INFEASIBLE:
            return math.inf
        if status in (solver.OPTIMAL, solver.FEASIBLE):
            return float(solver.Objective().BestBound())
        return -math.inf

    def _add_row(self, terms: Iterable[tuple[int, float]], low: float, high: float) -> None:
        row = self._model.add_linear_constraint()
        self._model.set_constraint_lower_bound(row, low)
        self._model.set_constraint_upper_bound(row, high)
        for variable, coefficient in terms:
            self._model.add_term_to_constraint(row, variable, coefficient)
            self._size += 1
        if self._size > self._largest_size:
            self.budget.charge(self._size * self._prices.per_coefficient_built)
            raise TooLargeError


# The relaxation itself.


SUPPORTS = ANY_YARD | CREW_RULES | INSTRUCTIONS | {Feature.PRECEDENCE_LAGS, Feature.SHORT_STAFF}


@dataclass(frozen=True)
class ShiftBoundTuning:
    """The bounds on the shifts, and the search for shortages."""

    shortage_period: int = 14 * DAY
    """Minutes. Rosters repeat weekly, so a longer period shows no new shortage."""
    shortage_jobs: int = 40
    """Jobs. Up to so many, periods also begin and end at their windows, which is slower."""
    idle_jobs: int = 200
    """Jobs in each period of the first bound on idle time, which SCIP solves in about a second."""
    idle_pools: int = 400
    """Pools. A period with more is skipped, since its program may grow with their square."""
    idle_nodes: tuple[int, int] = (100, 10_000)
    """SCIP's nodes for such a period of a small yard, at first, and at most."""
    idle_bucket: int = 160
    """Minutes between the starts that this bound tells apart: a third of a usual shift."""
    unstaffed_jobs: int = 1500
    """Jobs in each period of the bound on unstaffed work, which loses a little at every cut."""
    unstaffed_bucket: int = 480
    """Minutes between the starts that this bound tells apart. Its one program must stay small."""
    people_nodes: int = 30
    """SCIP's nodes for the bound on people, which branches only on each roster's number."""
    thin_traffic: int = 10
    """Jobs. In hours with so few, each is made to pay for a whole agent."""
    branching_jobs: int = 300
    """Jobs. With more, branching takes many times as long as the root, and proves no more."""


class Share(NamedTuple):
    """How much of a job has started by some minute: a ``constant`` plus some ``variables``."""

    constant: int
    variables: tuple[int, ...] = ()


ALL, NONE = Share(1), Share(0)


class Option(NamedTuple):
    """A range of starts for a job, within ``hours`` or, if that is None, in no counted pool."""

    job: int
    earliest: int
    latest: int
    hours: Span | None
    variable: int


class Relaxation:
    """``agents`` gives the variable of each pool that is counted.

    Work that is done in their hours earns ``reward`` a minute. Starts are told apart by the
    ``bucket`` of so many minutes.
    """

    def __init__(
        self,
        program: Program,
        subproblem: Subproblem,
        agents: dict[int, int],
        reward: float,
        bucket: int,
    ) -> None:
        self.program = program
        self.subproblem = subproblem
        self.problem = subproblem.problem
        self.placed = subproblem.placed
        self.agents = agents
        self.budget = program.budget
        self.reward = reward
        self.bucket = bucket
        self.options: dict[int, list[Option]] = {}
        self._pools: dict[Span, list[int]] = defaultdict(list)
        for pool in agents:
            self._pools[self.problem.pools[pool].hours].append(pool)

    def add_rules(self) -> None:
        self.each_job_somewhere()
        self.jobs_in_order()
        self.rosters_within_limits()
        self.work_fits()
        self.tracks_suffice()

    def each_job_somewhere(self) -> None:
        for job in self.budget.in_time(self.subproblem.free):
            self.options[job] = []
            for low, high, hours in self._ranges(job):
                work = self.problem.jobs[job].duration * self.problem.jobs[job].agents
                minutes = work if hours else 0
                share = self.program.variable(0, 1, -self.reward * minutes)
                self.options[job].append(Option(job, low, high, hours, share))
            self.program.exactly_one(option.variable for option in self.options[job])

    def jobs_in_order(self) -> None:
        for job, options in self.budget.in_time(self.options.items()):
            for before in self.problem.before[job]:
                if before not in self.options:
                    continue
                gap = self.problem.start_gap(before, job)
                for minute in sorted({option.latest for option in options}):
                    # started(job, minute) <= started(before, minute - gap)
                    started = tuple(way.variable for way in options if way.latest <= minute)
                    ready = self._maybe_started(before, minute - gap)
                    if ready != ALL:
                        self._at_most(Share(0, started), ready)

    def rosters_within_limits(self) -> None:
        for pools, room in self.placed.roster_limits(self.agents):
            self.program.at_most([(self.agents[pool], 1) for pool in pools], room)

    def work_fits(self) -> None:
        """For each set of work groups, their work fits the agents who are eligible for any."""
        by_hours: dict[Span, list[Option]] = defaultdict(list)
        for options in self.options.values():
            for option in options:
                if option.hours:
                    by_hours[option.hours].append(option)
        for hours, options in self.budget.in_time(by_hours.items()):
            by_pools: dict[tuple[int, ...], set[WorkGroup]] = defaultdict(set)
            for groups in self.problem.work_sets:
                by_pools[self._eligible(hours, groups)].update(groups)
            start, end = max(hours[0], self.subproblem.span[0]), hours[1]
            cuts = [cut for cut in range(*hours, self.bucket) if cut > start]
            periods = [(start, end), *((cut, end) for cut in cuts), *((start, cut) for cut in cuts)]
            for pools, subset in by_pools.items():
                theirs = [way for way in options if self.problem.jobs[way.job].work_group in subset]
                if not theirs:
                    continue
                self._someone_is_there(theirs, pools)
                for period in periods:
                    self._fit(theirs, pools, period)

    def _eligible(self, hours: Span, groups: Sequence[WorkGroup]) -> tuple[int, ...]:
        """The pools with these hours that may do the work of any of these groups."""
        return tuple(
            pool
            for pool in self._pools[hours]
            if any(pool in group.eligible_pools for group in groups)
        )

    def tracks_suffice(self) -> None:
        """Count trains once a bucket."""
        problem = self.problem
        window = self.subproblem.window
        start, end = self.subproblem.span
        minutes = range(start + self.bucket, end + 1, self.bucket)
        for site in problem.tracks:
            tracks = problem.peak_limit if site is problem.peak_resource else site.units
            extents = [(*use.possibly(window), use) for use in self.subproblem.uses(site)]
            for minute in self.budget.in_time(minutes):
                near = [use for begins, ends, use in extents if begins <= minute < ends]
                if len(near) > tracks:
                    self.program.at_most([(self._present(use, minute), 1) for use in near], tracks)

    def _ranges(self, job: int) -> Iterable[tuple[int, int, Span | None]]:
        if not self.problem.jobs[job].agents or self.problem.allows_unstaffed:
            yield *self.subproblem.free[job], None
        pools = self.problem.pools_for(job, *self.subproblem.free[job])
        calendar = self.problem.jobs[job].calendar
        elsewhere: dict[bool, Span] = {}
        by_hours = {self.problem.pools[pool].hours: window for pool, window in pools.items()}
        for hours, (low, high) in sorted(by_hours.items()):
            if hours not in self._pools:
                past = hours[0] < self.subproblem.span[0]
                first, last = elsewhere.get(past, (low, high))
                elsewhere[past] = min(first, low), max(last, high)
                continue
            while low <= high:
                edge = low + self.bucket - (low - hours[0]) % self.bucket
                top = min(high, calendar.at_or_before(edge - 1))
                yield low, top, hours
                low = calendar.at_or_after(top + 1)
        for low, high in elsewhere.values():
            yield low, high, None

    def _someone_is_there(self, options: list[Option], pools: Sequence[int]) -> None:
        """In thin traffic, a short job costs a whole agent and not its share of one."""
        by_job: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for option in options:
            by_job[option.job].append((option.variable, 1))
        if len(by_job) > self.budget.tuning(ShiftBoundTuning).thin_traffic:
            return
        for shares in by_job.values():
            self.program.at_most(shares + [(self.agents[pool], -1) for pool in pools], 0)

    def _fit(self, options: list[Option], pools: Sequence[int], period: Span) -> None:
        (start, end), jobs = period, self.problem.jobs
        work, inside = [], []
        for option in options:
            duration, agents = jobs[option.job].duration, jobs[option.job].agents
            sure = min(
                duration, end - start, option.earliest + duration - start, end - option.latest
            )
            if sure > 0:
                work.append((option.variable, sure * agents))
            if sure == duration:
                inside.append((option.variable, duration, agents))
        if not work:
            return
        rules = self.problem.shift_rules
        working = {self.agents[pool]: rules[pool].capacity_within(period) for pool in pools}
        self.program.at_most(work + [(count, -minutes) for count, minutes in working.items()], 0)
        # Long jobs leave a remainder that no other long job can use.
        for long in {duration for _, duration, _ in inside}:
            fitting, remainder = divmod(end - start, long)
            if fitting < FEW_IN_A_SHIFT and remainder * FEW_IN_A_SHIFT >= long:
                counts = [
                    (part, duration // long * agents)
                    for part, duration, agents in inside
                    if duration >= long
                ]
                room = [(count, -(minutes // long)) for count, minutes in working.items()]
                self.program.at_most(counts + room, 0)

    def _present(self, use: Use, minute: int) -> int:
        """A variable that is at least the share of the use that covers a minute."""
        ways_in = [self._surely_started(job, minute) for job in use.openers]
        if use.begins_by <= minute or ALL in ways_in:
            ways_in = [ALL]
        left = NONE
        if use.closer is not None:
            left = self._maybe_started(use.closer, minute - use.offset)
        present = self.program.variable(0, 1)
        for entered in ways_in:
            if entered != NONE:
                # present >= entered - left
                self._at_most(entered, Share(0, (present,)), left)
        return present

    def _at_most(self, share: Share, *limits: Share) -> None:
        """``share <= sum(limits)``"""
        terms = [(variable, 1) for variable in share.variables]
        terms += [(variable, -1) for limit in limits for variable in limit.variables]
        self.program.at_most(terms, sum(limit.constant for limit in limits) - share.constant)

    def _surely_started(self, job: int, minute: int) -> Share:
        if job not in self.options:
            return ALL if self.subproblem.window(job)[1] <= minute else NONE
        return self._share(job, [option for option in self.options[job] if option.latest < minute])

    def _maybe_started(self, job: int, by: int) -> Share:
        if job not in self.options:
            return ALL if self.subproblem.window(job)[0] <= by else NONE
        return self._share(job, [option for option in self.options[job] if option.earliest <= by])

    def _share(self, job: int, options: list[Option]) -> Share:
        if len(options) == len(self.options[job]):
            return ALL
        return Share(0, tuple(option.variable for option in options))
