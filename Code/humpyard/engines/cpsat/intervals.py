"""The uses of a subproblem as CP-SAT intervals."""

from math import gcd

from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExprT

from humpyard.engines.cpsat.variables import Variables
from humpyard.problem.loads import Load
from humpyard.problem.parts import Use
from humpyard.yard.clock import Span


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
            return (first, last + use.offset + growth), first < last or growth > 0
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

    def of_job(self, job: int, present: IntVar) -> IntervalVar:
        variables, minutes = self.variables, self.problem.jobs[job].duration
        if job not in variables.extra:
            return self.model.new_optional_fixed_size_interval_var(
                variables.starts[job], minutes, present, ""
            )
        size = minutes + variables.extra[job]
        return self.model.new_optional_interval_var(
            variables.starts[job], size, variables.end(job), present, ""
        )

    def are_turns(self, uses: list[Use]) -> bool:
        """Whether each is one job of a known length."""
        return all(use.job is not None and use.job not in self.variables.extra for use in uses)

    def turns(self, uses: list[Use], taken: list[Load]) -> list[IntervalVar]:
        """Such uses and some fixed periods, in the coarsest unit that suits them all."""
        lengths = {use.job: use.offset for use in uses if use.job is not None}
        units = [self.problem.jobs[job].calendar.unit for job in lengths]
        unit = gcd(*units, *lengths.values(), *(minute for load in taken for minute in load[:2]))
        interval = self.model.new_fixed_size_interval_var
        turns = [interval(self._start_in(unit, j), lengths[j] // unit, "") for j in lengths]
        return turns + [self.period(start // unit, end // unit) for start, end, _ in taken]

    def _begin_size_end(
        self, use: Use, first: int, latest: int
    ) -> tuple[LinearExprT, LinearExprT, LinearExprT]:
        model, window, free = self.model, self.subproblem.window, self.subproblem.free
        end: LinearExprT = latest
        soonest = latest
        if use.closer is not None and use.closer in free:
            soonest, end = use.ends(window)[0], self.variables.after_start(use.closer, use.offset)
        if use.job is not None:
            return (
                self.variables.starts[use.job],
                use.offset + self.variables.extra.get(use.job, 0),
                end,
            )
        last = max(first, use.begins(window)[1])
        begin = self._begin(use, first, last) if first < last else first
        if soonest < last and not (use.closer in free and self._movers(use, last)):
            # With one end left out or cut off, the stay may be empty.
            latest = max(latest, last)
            later = model.new_int_var(soonest, latest, "")
            model.add_max_equality(later, [begin, end])
            end = later
        return begin, model.new_int_var(max(0, soonest - last), latest - first, ""), end

    def _movers(self, use: Use, last: int) -> list[int]:
        free = self.subproblem.free
        return [job for job in use.openers if job in free and free[job][0] < last]

    def _begin(self, use: Use, first: int, last: int) -> LinearExprT:
        """The first start among the use's openers, or ``last`` if that is sooner."""
        model, window, movers = self.model, self.subproblem.window, self._movers(use, last)
        if len(movers) == 1 and window(movers[0])[1] == last and not use.optional_openers:
            return self.variables.starts[movers[0]]
        openers = [*movers, *(job for job, _ in use.optional_openers)]
        unit = gcd(last, *(self.problem.jobs[job].calendar.unit for job in openers))
        candidates = [self._start_in(unit, job) for job in movers]
        for job, choice in use.optional_openers:
            if (ride := self.variables.rides[choice].get(use.train)) is not None:
                never = max(last, window(job)[1]) // unit
                opens = model.new_int_var(window(job)[0] // unit, never, "")
                model.add(opens == self._start_in(unit, job)).only_enforce_if(ride)
                model.add(opens == never).only_enforce_if(~ride)
                candidates.append(opens)
        slot = model.new_int_var(first // unit, last // unit, "")
        model.add_min_equality(slot, [*candidates, last // unit])
        return slot * unit

    def _start_in(self, unit: int, job: int) -> LinearExprT:
        """A job's start, or its latest if it is not free, in a unit that divides its calendar's.

        Counting in such slots rather than in minutes halves the work of a search.
        """
        if job not in self.variables.slots:
            return self.subproblem.window(job)[1] // unit
        return self.variables.slots[job] * (self.problem.jobs[job].calendar.unit // unit)
