"""The decisions of a subproblem, as CP-SAT variables."""

from collections import defaultdict
from collections.abc import Container
from itertools import chain
from math import gcd

from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar, LinearExprT

from humpyard.engines.budget import Budget
from humpyard.problem.loads import Load
from humpyard.problem.parts import Use
from humpyard.problem.subproblem import Subproblem
from humpyard.yard.clock import Span
from humpyard.yard.parts import TrainId


class Variables:
    """Free jobs join only ``usable`` pools, or else are put off to the minute ``put_off_to``."""

    def __init__(
        self,
        model: CpModel,
        subproblem: Subproblem,
        budget: Budget,
        usable: Container[int] | None,
        put_off_to: int | None,
    ) -> None:
        self.model, self.subproblem, self.problem = model, subproblem, subproblem.problem
        self.slots = {job: self._slot(job, window) for job, window in subproblem.free.items()}
        """By free job, its start in units of its calendar, whose closures its domain leaves out."""
        self.starts: dict[int, LinearExprT] = {
            job: slot * self.problem.jobs[job].calendar.unit for job, slot in self.slots.items()
        }
        self.rides = [] if subproblem.impossible else self._rides()
        """By choice, then by train that the wagons could be in time for: whether they take it."""
        self.joins: dict[int, dict[int, IntVar]] = defaultdict(dict)
        """By pool, then by free job: whether the job is done in that pool."""
        self.put_off: dict[int, IntVar] = {}
        """By free job: whether it is left without an agent for now."""
        for job, window in budget.in_time(subproblem.free.items() if self.problem.pools else ()):
            for pool in self.problem.pools_for(job, *window):
                if usable is None or pool in usable:
                    self.joins[pool][job] = model.new_bool_var("")
            if put_off_to is not None and window[1] >= put_off_to:
                self.put_off[job] = model.new_bool_var("")
        self.agents = {pool: self._agents(pool) for pool in self.joins}
        """By pool that a free job may join, its shifts."""
        self._intervals: dict[Use, IntervalVar] = {}

    def start(self, job: int) -> LinearExprT:
        """The start of a job that is free or placed."""
        return self.starts[job] if job in self.starts else self.subproblem.placed.starts[job]

    def end(self, job: int) -> LinearExprT:
        return self.start(job) + self.problem.jobs[job].duration

    def period(self, start: int, end: int) -> IntervalVar:
        return self.model.new_fixed_size_interval_var(start, end - start, "")

    def reach(self, use: Use) -> tuple[Span, bool]:
        """The period within which a use counts, and whether any decision bears on it.

        An end that no decision moves is where it surely is, cut to the subproblem's span.
        """
        subproblem, window = self.subproblem, self.subproblem.window
        if use.closer in subproblem.free and use.job is not None:
            first, last = subproblem.free[use.job]
            return (first, last + use.offset), first < last
        (first, last), (soonest, latest) = use.begins(window), use.ends(window)
        begin_moves = first < last and bool(use.optional_openers or self._movers(use, last))
        end_moves = soonest < latest and use.closer in subproblem.free
        begin = first if begin_moves else max(last, subproblem.span[0])
        end = latest if use.closer in subproblem.free else min(soonest, subproblem.span[1])
        return (begin, end), begin_moves or end_moves

    def interval(self, use: Use, reach: Span) -> IntervalVar:
        """The time for which a use surely lasts, given the decisions that bear on it."""
        if (job := use.job) is not None:
            return self.model.new_fixed_size_interval_var(self.starts[job], use.offset, "")
        if use not in self._intervals:
            self._intervals[use] = self._stay(use, *reach)
        return self._intervals[use]

    def turns(self, uses: list[Use], taken: list[Load]) -> list[IntervalVar]:
        """Intervals for single jobs and fixed periods, in the coarsest unit that suits them all."""
        lengths = {use.job: use.offset for use in uses if use.job is not None}
        units = [self.problem.jobs[job].calendar.unit for job in lengths]
        unit = gcd(*units, *lengths.values(), *(minute for load in taken for minute in load[:2]))
        interval = self.model.new_fixed_size_interval_var
        turns = [interval(self._start_in(unit, j), lengths[j] // unit, "") for j in lengths]
        return turns + [self.period(start // unit, end // unit) for start, end, _ in taken]

    def _stay(self, use: Use, first: int, latest: int) -> IntervalVar:
        model, window = self.model, self.subproblem.window
        last = max(first, use.begins(window)[1])
        begin = self._begin(use, first, last) if first < last else first
        end: LinearExprT = latest
        soonest = latest
        if use.closer is not None and use.closer in self.starts:
            soonest, end = use.ends(window)[0], self.starts[use.closer] + use.offset
        if soonest < last and not (use.closer in self.starts and self._movers(use, last)):
            # With one end left out or cut off, the stay may be empty.
            latest = max(latest, last)
            later = model.new_int_var(soonest, latest, "")
            model.add_max_equality(later, [begin, end])
            end = later
        size = model.new_int_var(max(0, soonest - last), latest - first, "")
        return model.new_interval_var(begin, size, end, "")

    def _movers(self, use: Use, last: int) -> list[int]:
        free = self.subproblem.free
        return [job for job in use.openers if job in free and free[job][0] < last]

    def _begin(self, use: Use, first: int, last: int) -> LinearExprT:
        """The first start among the use's openers, or ``last`` if that is sooner."""
        model, window, movers = self.model, self.subproblem.window, self._movers(use, last)
        if len(movers) == 1 and window(movers[0])[1] == last and not use.optional_openers:
            return self.starts[movers[0]]
        openers = [*movers, *(job for job, _ in use.optional_openers)]
        unit = gcd(last, *(self.problem.jobs[job].calendar.unit for job in openers))
        candidates = [self._start_in(unit, job) for job in movers]
        for job, choice in use.optional_openers:
            if (ride := self.rides[choice].get(use.train)) is not None:
                never = max(last, window(job)[1]) // unit
                opens = model.new_int_var(window(job)[0] // unit, never, "")
                model.add(opens == self._start_in(unit, job)).only_enforce_if(ride)
                model.add(opens == never).only_enforce_if(~ride)
                candidates.append(opens)
        slot = model.new_int_var(first // unit, last // unit, "")
        model.add_min_equality(slot, [*candidates, last // unit])
        return slot * unit

    def _start_in(self, unit: int, job: int) -> LinearExprT:
        """A job's start in a unit that divides its calendar's. This halves the work of a search."""
        if job not in self.slots:
            return self.subproblem.placed.starts[job] // unit
        return self.slots[job] * (self.problem.jobs[job].calendar.unit // unit)

    def _slot(self, job: int, window: Span) -> IntVar:
        runs = self.problem.jobs[job].calendar.runs(*window)
        return self.model.new_int_var_from_domain(Domain.from_flat_intervals([*chain(*runs)]), "")

    def _rides(self) -> list[dict[TrainId, IntVar]]:
        window, rides = self.subproblem.window, []
        for _, before, after in self.problem.choices:
            ready = window(before)[0] + self.problem.jobs[before].duration
            in_time = [train for train, job in after.items() if ready <= window(job)[1]]
            rides.append({train: self.model.new_bool_var("") for train in in_time})
        return rides

    def _agents(self, pool: int) -> IntVar:
        placed = self.subproblem.placed
        most = max(placed.agents[pool], self.problem.pools[pool].agents)
        jobs = placed.members[pool].union(self.joins[pool])
        return self.model.new_int_var(0, min(most, len(jobs)), "")
