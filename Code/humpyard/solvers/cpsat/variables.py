"""The decisions of a subproblem, as CP-SAT variables."""

from collections import defaultdict
from collections.abc import Container
from itertools import chain
from math import gcd
from typing import NamedTuple

from ortools.sat.python.cp_model import (
    CpModel,
    Domain,
    IntervalVar,
    IntVar,
    LinearExpr,
    LinearExprT,
    LiteralT,
)

from humpyard.clock import Span
from humpyard.intervals import Load
from humpyard.scheduling.parts import Choice, Key, Resource, Use
from humpyard.scheduling.subproblem import Subproblem
from humpyard.solvers.budget import Budget


class Timing(NamedTuple):
    """A free job's ``start`` and ``end``, and the earliest and the latest start."""

    start: LinearExprT
    end: LinearExprT
    earliest: int
    latest: int


class Variables:
    """Free jobs join only ``usable`` pools."""

    def __init__(
        self,
        model: CpModel,
        subproblem: Subproblem,
        budget: Budget,
        usable: Container[int] | None,
    ) -> None:
        self.model = model
        self.subproblem = subproblem
        self.problem = subproblem.problem
        self.slots = {job: self._slot(job, window) for job, window in subproblem.free.items()}
        """By free job, its start in units of its calendar, whose closures its domain leaves out."""
        self.starts: dict[int, LinearExpr] = {
            job: slot if (unit := self.problem.jobs[job].calendar.unit) == 1 else slot * unit
            for job, slot in self.slots.items()
        }
        self.made = self._optional_chains()
        """By owner whose optional jobs are all free: whether they are done."""

        self.assignment = [] if subproblem.impossible else self._choices_of_train()
        """By choice, then by option that the wagons could be in time for: whether they take it."""
        self.joining: dict[Key, list[tuple[Choice, IntVar]]] = defaultdict(list)
        """The same by owner."""
        for choice, assignment in zip(self.problem.choices, self.assignment, strict=False):
            for option, takes in assignment.items():
                self.joining[self.problem.jobs[choice.after[option]].owner].append((choice, takes))
        self.extra: dict[int, IntVar] = {}
        """By free job that may grow, the minutes by which it does."""
        self._grown_starts: dict[int, LinearExprT] = {}
        for job in self.problem.variable_durations:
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
        self._in_pool: dict[tuple[int, int], Timing] = {}
        self.agents = {pool: self._agents(pool) for pool in self.joins}
        """By pool that a free job may join, its shifts."""
        self.lacking: dict[int, IntVar] = {}
        """By free job that may go short, the agents that it lacks."""
        if self.problem.allows_unstaffed:
            for job in subproblem.free:
                if needed := self.problem.jobs[job].agents:
                    self.lacking[job] = model.new_int_var(0, needed, "")

    def is_made(self, job: int) -> LiteralT:
        """Whether a job is done. One that is left out may be taken to be."""
        if self.subproblem.is_skipped(job):
            return False
        return self.made.get(self.problem.jobs[job].owner, True)

    def _optional_chains(self) -> dict[Key, IntVar]:
        problem, free, made = self.problem, self.subproblem.free, {}
        if problem.mixing is None:
            return {}
        for job in problem.mixing.pull_backs:
            owner = problem.jobs[job].owner
            if problem.is_optional(job) and all(other in free for other in problem.chain[owner]):
                made[owner] = self.model.new_bool_var("")
        return made

    def end(self, job: int) -> LinearExprT:
        """When a job ends. For one that is left out, that is its earliest end."""
        return self.after_start(job, self.problem.jobs[job].duration)

    def after_start(self, job: int, minutes: int) -> LinearExprT:
        """So many minutes after a job starts, and later by as much as the job grows."""
        if job not in self.starts:
            return self.subproblem.window(job)[0] + minutes
        return self._grown_starts.get(job, self.starts[job]) + minutes

    def earliest_start(self, job: int) -> LinearExprT:
        """When a job starts. For one that is left out, that is its earliest start."""
        return self.starts[job] if job in self.starts else self.subproblem.window(job)[0]

    def latest_start(self, job: int) -> LinearExprT:
        """When a job starts. For one that is left out, that is its latest start."""
        return self.starts[job] if job in self.starts else self.subproblem.window(job)[1]

    def in_pool(self, pool: int, job: int) -> Timing:
        """That of the repeat of a free job that a pool would do. Unless time repeats, its own."""
        if self.problem.week is None:
            return Timing(self.starts[job], self.end(job), *self.subproblem.free[job])
        if (pool, job) not in self._in_pool:
            self._in_pool[pool, job] = self._repeat_for(pool, job)
        return self._in_pool[pool, job]

    def _repeat_for(self, pool: int, job: int) -> Timing:
        problem, model = self.problem, self.model
        earliest, latest = self.subproblem.free[job]
        parts = problem.parts_for(pool, job, earliest, latest)
        moves = [problem.in_pool(pool, first) - first for first, _ in parts]
        if len(moves) == 1:
            start, end = self.starts[job] + moves[0], self.end(job) + moves[0]
            return Timing(start, end, earliest + moves[0], latest + moves[0])
        # The window is so long that the job may meet the pool in one week or in another.
        first, last = problem.pools[pool].hours
        moved = model.new_int_var_from_domain(Domain.from_values(moves), "")
        start = model.new_int_var(first, last, "")
        end = model.new_int_var(first, last + problem.jobs[job].duration, "")
        model.add(start == self.starts[job] + moved).only_enforce_if(self.joins[pool][job])
        model.add(end - moved == self.end(job)).only_enforce_if(self.joins[pool][job])
        return Timing(start, end, first, last)

    def most_extra(self, job: int | None) -> int:
        return (
            self.problem.variable_durations[job].most
            if job is not None and job in self.extra
            else 0
        )

    def _grow(self, job: int) -> None:
        (first, last) = self.subproblem.free[job]
        most = self.problem.variable_durations[job].most
        self.extra[job] = self.model.new_int_var(0, most, "")
        # An interval's end may hold only one variable.
        self._grown_starts[job] = self.model.new_int_var(first, last + most, "")
        self.model.add(self._grown_starts[job] == self.extra[job] + self.starts[job])

    def _sizes(self, resource: Resource) -> dict[Use, dict[int, IntVar | None]]:
        sizes = {}
        by_owner: dict[Key, dict[int, IntVar | None]] = {}
        for use in self.subproblem.uses(resource):
            if self.problem.week and use.owner in by_owner:
                # Every week's repeat has the same size.
                sizes[use] = by_owner[use.owner]
                continue
            assigned = self.subproblem.placed.track_assignments.get((resource.name, use.owner))
            candidates = [assigned.size] if assigned else resource.sizes
            fitting = [size for size in candidates if use.fits(size)]
            is_open = len(fitting) > 1
            sizes[use] = by_owner[use.owner] = {
                size: self.model.new_bool_var("") if is_open else None for size in fitting
            }
        return sizes

    def _slot(self, job: int, window: Span) -> IntVar:
        runs = self.problem.jobs[job].calendar.runs(*window)
        if len(runs) == 1:
            return self.model.new_int_var(*runs[0], "")
        return self.model.new_int_var_from_domain(Domain.from_flat_intervals([*chain(*runs)]), "")

    def _choices_of_train(self) -> list[dict[Key, IntVar]]:
        window, assignment = self.subproblem.window, []
        for choice in self.problem.choices:
            ready = window(choice.before)[0] + self.problem.jobs[choice.before].duration
            in_time = [
                option
                for option, job in choice.after.items()
                if ready + choice.lags[option] <= window(job)[1]
            ]
            assignment.append({option: self.model.new_bool_var("") for option in in_time})
        return assignment

    def _agents(self, pool: int) -> IntVar:
        placed = self.subproblem.placed
        most = max(placed.agents[pool], self.problem.pools[pool].agents)
        jobs = placed.members[pool].union(self.joins[pool])
        demands = sum(self.problem.jobs[job].agents for job in jobs)
        return self.model.new_int_var(0, min(most, demands), "")


# The uses of a subproblem as CP-SAT intervals.


class Intervals:
    """An interval covers what its use surely does, given the decisions that bear on it."""

    def __init__(self, variables: Variables) -> None:
        self.variables, self.model = variables, variables.model
        self.subproblem, self.problem = variables.subproblem, variables.problem
        self._parts: dict[Use, tuple[LinearExprT, LinearExprT, LinearExprT]] = {}

    def period(self, start: int, end: int, present: IntVar | None = None) -> IntervalVar:
        if present is None:
            return self.model.new_fixed_size_interval_var(start, end - start, "")
        return self.model.new_optional_fixed_size_interval_var(start, end - start, present, "")

    def reach(self, use: Use) -> tuple[Span, bool]:
        """The period within which a use counts, and whether any decision bears on it.

        An end that no decision moves is where it surely is, cut to the subproblem's span.
        """
        subproblem, window = self.subproblem, self.subproblem.window
        growth = self.variables.most_extra(use.closer)
        if use.closer in subproblem.free and use.job is not None:
            first, last = subproblem.free[use.job]
            reach = first + use.moved, last + use.moved + use.offset + growth
            return reach, first < last or growth > 0
        (first, last), (soonest, latest) = use.begins(window), use.ends(window)
        if use.closer not in subproblem.free and soonest <= first:
            return (first, first), False
        begin_moves = first < last and bool(use.optional_openers or self._movers(use, last))
        end_moves = soonest < latest + growth and use.closer in subproblem.free
        begin = first if begin_moves else max(last, subproblem.span[0])
        end = latest + growth if use.closer in subproblem.free else min(soonest, subproblem.span[1])
        return (begin, end), begin_moves or end_moves

    def of(self, use: Use, reach: Span, present: IntVar | None = None) -> IntervalVar:
        """For a use that some decision bears on."""
        if use not in self._parts:
            self._parts[use] = self._begin_size_end(use, *reach)
        if present is None:
            return self.model.new_interval_var(*self._parts[use], "")
        return self.model.new_optional_interval_var(*self._parts[use], present, "")

    def of_job(self, pool: int, job: int, present: IntVar) -> IntervalVar:
        """As a pool would do it."""
        variables, minutes = self.variables, self.problem.jobs[job].duration
        start, end, _, _ = variables.in_pool(pool, job)
        if job not in variables.extra:
            return self.model.new_optional_fixed_size_interval_var(start, minutes, present, "")
        size = minutes + variables.extra[job]
        return self.model.new_optional_interval_var(start, size, end, present, "")

    def are_turns(self, uses: list[Use]) -> bool:
        """Whether each is one job of a known length."""
        return all(use.job is not None and use.job not in self.variables.extra for use in uses)

    def turns(self, uses: list[Use], taken: list[Load]) -> list[IntervalVar]:
        """Such uses and some fixed periods, in the coarsest unit that suits them all."""
        lengths = {use.job: use.offset for use in uses if use.job is not None}
        units = [self.problem.jobs[job].calendar.unit for job in lengths]
        unit = gcd(*units, *lengths.values(), *(minute for load in taken for minute in load[:2]))
        model, turns = self.model, []
        for use in uses:
            assert use.job is not None
            start, size = self._start_in(unit, use.job, use.moved), use.offset // unit
            if (made := self.variables.made.get(use.owner)) is None:
                turns.append(model.new_fixed_size_interval_var(start, size, ""))
            else:
                turns.append(model.new_optional_fixed_size_interval_var(start, size, made, ""))
        return turns + [self.period(start // unit, end // unit) for start, end, _ in taken]

    def _begin_size_end(
        self, use: Use, first: int, latest: int
    ) -> tuple[LinearExprT, LinearExprT, LinearExprT]:
        model, window, free = self.model, self.subproblem.window, self.subproblem.free
        end: LinearExprT = latest
        soonest = latest
        if use.closer is not None and use.closer in free:
            soonest = use.ends(window)[0]
            end = self.variables.after_start(use.closer, use.offset + use.moved)
        if use.job is not None:
            return (
                self._start_in(1, use.job, use.moved),
                use.offset + self.variables.extra.get(use.job, 0),
                end,
            )
        last = max(first, use.begins(window)[1])
        begin = self._begin(use, first, last) if first < last else first
        both_move = use.closer in free and first < last and self._movers(use, last)
        if soonest < last and not both_move:
            # With one end left out or cut off, the stay may be empty.
            latest = max(latest, last)
            later = model.new_int_var(soonest, latest, "")
            model.add_max_equality(later, [begin, end])
            end = later
        return begin, model.new_int_var(max(0, soonest - last), latest - first, ""), end

    def _movers(self, use: Use, last: int) -> list[tuple[int, int]]:
        """Those of its ``openings`` that could open it sooner than a minute."""
        free = self.subproblem.free
        return [
            (job, lag) for job, lag in use.openings if job in free and free[job][0] + lag < last
        ]

    def _begin(self, use: Use, first: int, last: int) -> LinearExprT:
        """The first start among the use's openers, or ``last`` if that is sooner."""
        model = self.model
        window = self.subproblem.window
        movers = self._movers(use, last)
        if len(movers) == 1 and not use.optional_openers:
            [(job, lag)] = movers
            if window(job)[1] + lag == last:
                return self._start_in(1, job, lag)
        openers = [opener[0] for opener in (*movers, *use.optional_openers)]
        unit = gcd(last, *(self.problem.jobs[job].calendar.unit for job in openers))
        candidates = [self._start_in(unit, job, lag) for job, lag in movers]
        for job, choice, option, lag in use.optional_openers:
            if (takes := self.variables.assignment[choice].get(option)) is not None:
                lag += use.moved
                never = max(last, window(job)[1] + lag) // unit
                opens = model.new_int_var((window(job)[0] + lag) // unit, never, "")
                model.add(opens == self._start_in(unit, job, lag)).only_enforce_if(takes)
                model.add(opens == never).only_enforce_if(~takes)
                candidates.append(opens)
        slot = model.new_int_var(first // unit, last // unit, "")
        model.add_min_equality(slot, [*candidates, last // unit])
        return slot * unit

    def _start_in(self, unit: int, job: int, lag: int) -> LinearExprT:
        """A job's start, or its latest if it is not free, plus a lag of whole weeks.

        The unit divides that of the job's calendar. Counting in such slots rather than in minutes
        halves the work of a search.
        """
        if job not in self.variables.slots:
            return (self.subproblem.window(job)[1] + lag) // unit
        start = self.variables.slots[job] * (self.problem.jobs[job].calendar.unit // unit)
        return start + lag // unit if lag else start
