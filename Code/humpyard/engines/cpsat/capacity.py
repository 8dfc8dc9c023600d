"""The rules on resources, as CP-SAT constraints: enough units, and units that are large enough."""

from collections.abc import Iterable, Mapping, Sequence

from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.intervals import Intervals
from humpyard.engines.cpsat.variables import Variables
from humpyard.problem.loads import Load, fits, most_at_once, totals
from humpyard.problem.parts import Resource, Use


class Capacity:
    def __init__(self, variables: Variables, budget: Budget) -> None:
        self.variables, self.model, self.budget = variables, variables.model, budget
        self.subproblem, self.intervals = variables.subproblem, Intervals(variables)

    def units_suffice(self, resource: Resource, cap: int | None) -> None:
        """A cap counts the uses alone, whereas the units are also taken by the losses."""
        uses = self.subproblem.uses(resource)
        if cap is not None and cap < resource.units:
            self.at_most(uses, cap)
            if not resource.losses:
                return
        self.at_most(uses, resource.units, resource.losses)

    def units_are_large_enough(self, resource: Resource) -> None:
        """Each use keeps to one size of unit, which is at least its own."""
        sizes = self.variables.sizes.get(resource, {})
        for use, options in sizes.items():
            if not options:
                self.model.add(False)
            elif len(options) > 1:
                self.model.add_exactly_one(flag for flag in options.values() if flag is not None)
            if joining := self.variables.joining.get(use.train):
                chosen = sum(
                    min(size, use.size + sum(c.size for c, _ in joining))
                    * (1 if flag is None else flag)
                    for size, flag in options.items()
                )
                self.model.add(
                    use.size + LinearExpr.sum([c.size * ride for c, ride in joining]) <= chosen
                )
        for size, units in resource.sizes.items() if len(resource.sizes) > 1 else ():
            flags = {use: options[size] for use, options in sizes.items() if size in options}
            self.at_most(flags, units, resource.size_losses.get(size, ()), flags)
            # This follows from the sizes above, but it propagates before any is chosen.
            needing = [use for use, options in sizes.items() if min(options, default=0) >= size]
            larger = sum(count for other, count in resource.sizes.items() if other >= size)
            if larger < resource.units:
                self.at_most(needing, larger)

    def at_most(
        self,
        uses: Iterable[Use],
        units: LinearExprT,
        losses: Sequence[Load] = (),
        present: Mapping[Use, IntVar | None] | None = None,
    ) -> None:
        """These uses, where ``present``, and the losses never take more than so many units."""
        moving, fixed, present, made = {}, [], present or {}, self.intervals
        for use in self.budget.in_time(uses):
            (start, end), moves = made.reach(use)
            if start < end and (moves or (present and present[use] is not None)):
                moving[use] = (start, end), moves
            elif start < end:
                fixed.append((start, end))
        reaches = [reach for reach, _ in moving.values()]
        if not isinstance(units, int):
            self.model.add(units >= most_at_once(fixed))
        elif fits(reaches + fixed, units, losses):
            return
        elif not fits(fixed, units, losses):
            # This is settled here, since CP-SAT can crash on a constraint with no variable in it.
            self.model.add(False)
            return
        if not moving:
            return
        first, last = min(reaches)[0], max(end for _, end in reaches)
        taken = totals([*((start, end, 1) for start, end in fixed), *losses])
        taken = [load for load in taken if load[0] < last and load[1] > first]
        if not present and made.are_turns(list(moving)):
            intervals = made.turns(list(moving), taken)
        else:
            intervals = [
                made.of(use, reach, present.get(use))
                if moves
                else made.period(*reach, present[use])
                for use, (reach, moves) in moving.items()
            ]
            intervals += [made.period(start, end) for start, end, _ in taken]
        if isinstance(units, int) and units == 1 and all(use.job is not None for use in moving):
            self.model.add_no_overlap(intervals)
        else:
            self.model.add_cumulative(intervals, [1] * len(moving) + [n for *_, n in taken], units)
