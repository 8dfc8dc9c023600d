"""The rules of a subproblem, as CP-SAT constraints: one method for each.

Resources are in ``capacity``; pairs, breaks and walks in ``agents`` and ``walks``.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from math import ceil

from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from humpyard.clock import Span
from humpyard.intervals import Load, fits, most_at_once, totals
from humpyard.scheduling.parts import Resource, Use
from humpyard.scheduling.shift_rules import FEW_IN_A_SHIFT
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.variables import Intervals, Variables


class Constraints:
    """Calendars need no constraint, since they are in the domains of the starts."""

    def __init__(self, variables: Variables, budget: Budget) -> None:
        self.variables, self.model, self.budget = variables, variables.model, budget
        self.subproblem, self.problem = variables.subproblem, variables.problem
        self.capacity = ResourceConstraints(variables, budget)

    def add_all(self, cap: int | None) -> None:
        self.jobs_in_order()
        self.time_lags_hold()
        self.waits_are_limited()
        self.wagons_wait_for_their_train()
        self.trains_have_room()
        for job in self.variables.extra:
            self.job_grows_with_its_wagons(job)
            self.grown_job_still_fits(job)
        for resource in self.problem.resources:
            self.capacity.units_suffice(
                resource, cap if resource is self.problem.peak_resource else None
            )
            self.capacity.units_are_large_enough(resource)
        self.each_job_in_a_shift()
        for pool in self.budget.in_time(self.variables.agents):
            self.agents_suffice(pool)
        self.rosters_within_limits()

    def jobs_in_order(self) -> None:
        free, variables = self.subproblem.free, self.variables
        for job, (earliest, _) in self.budget.in_time(free.items()):
            for before, lag in self.problem.before[job].items():
                gap = self.problem.jobs[before].duration + lag
                if before in free and free[before][1] + gap > earliest:
                    self.model.add(variables.after_start(before, gap) <= variables.starts[job])

    def time_lags_hold(self) -> None:
        variables = self.variables
        for earlier, later, minutes, to_end in self.problem.time_lags:
            since = minutes if earlier is None else variables.earliest_start(earlier) + minutes
            if later is None:
                self.model.add(since <= 0)
            elif later in self.subproblem.free:
                self.model.add(
                    (variables.end(later) if to_end else variables.starts[later]) >= since
                )

    def waits_are_limited(self) -> None:
        if self.subproblem.impossible:
            return
        variables, window = self.variables, self.subproblem.window
        for since, job, minutes, pauses in self.problem.wait_limits:
            if window(job)[1] - window(since)[0] > minutes:
                begins = self._less_pauses(variables.latest_start(since), pauses)
                ends = self._less_pauses(variables.earliest_start(job), pauses)
                self.model.add(ends - begins <= minutes)

    def _less_pauses(self, minute: LinearExprT, pauses: Sequence[Span]) -> LinearExpr:
        """What a clock that stops during the pauses shows at a minute."""
        shown = LinearExpr.sum([minute])
        for start, end in pauses:
            # paused = max(0, min(minute, end) - start)
            until = self.model.new_int_var(min(start, self.problem.horizon[0]), end, "")
            self.model.add_min_equality(until, [minute, end])
            paused = self.model.new_int_var(0, end - start, "")
            self.model.add_max_equality(paused, [0, until - start])
            shown = shown - paused
        return shown

    def wagons_wait_for_their_train(self) -> None:
        """The optional precedences."""
        variables = self.variables
        for choice, assignment in zip(self.problem.choices, variables.assignment, strict=False):
            self.model.add_at_most_one(assignment.values())
            for option, takes in assignment.items():
                ready = variables.end(choice.before) + choice.lags[option]
                in_time = ready <= variables.latest_start(choice.after[option])
                self.model.add(in_time).only_enforce_if(takes)

    def trains_have_room(self) -> None:
        for train, room in self.problem.spare_length.items():
            joining = self.variables.joining.get(train, ())
            if sum(choice.size for choice, _ in joining) > room:
                self.model.add(LinearExpr.sum([c.size * takes for c, takes in joining]) <= room)

    def job_grows_with_its_wagons(self, job: int) -> None:
        """The minutes for all its wagons are rounded up once."""
        rate, wagons, _ = self.problem.variable_durations[job]
        joining = self.variables.joining[self.problem.jobs[job].owner]
        count = wagons + LinearExpr.sum([choice.wagon_count * takes for choice, takes in joining])
        spare = (
            ceil(rate * wagons) + self.variables.extra[job]
        ) * rate.denominator - count * rate.numerator
        self.model.add_linear_constraint(spare, 0, rate.denominator - 1)

    def grown_job_still_fits(self, index: int) -> None:
        """Its window and its calendar allow only for its least duration."""
        variables = self.variables
        model = self.model
        job = self.problem.jobs[index]
        (first, last), end = self.subproblem.free[index], variables.end(index)
        model.add(end <= job.deadline)
        for after, lag in self.problem.after[index].items():
            model.add(end + lag <= variables.latest_start(after))
        for closes, opens in job.calendar.closed:
            if first < closes < last + job.duration + variables.most_extra(index):
                waits = model.new_bool_var("")
                model.add(variables.starts[index] >= opens).only_enforce_if(waits)
                model.add(end <= closes).only_enforce_if(~waits)

    def each_job_in_a_shift(self) -> None:
        variables, model, free = self.variables, self.model, self.subproblem.free
        ways: dict[int, list[IntVar]] = defaultdict(list)
        for index, joins in self.budget.in_time(variables.joins.items()):
            pool = self.problem.pools[index]
            for job, joined in joins.items():
                ways[job].append(joined)
                start, end, earliest, latest = variables.in_pool(index, job)
                if pool.start > earliest:
                    model.add(start >= pool.start).only_enforce_if(joined)
                longest = self.problem.jobs[job].duration + variables.most_extra(job)
                if pool.end < latest + longest:
                    model.add(end <= pool.end).only_enforce_if(joined)
        for job in free:
            if self.problem.jobs[job].agents == 1:
                nobody = [variables.lacking[job]] if job in variables.lacking else []
                if (made := variables.made.get(self.problem.jobs[job].owner)) is not None:
                    model.add_exactly_one([*ways[job], *nobody, ~made])
                else:
                    model.add_exactly_one(ways[job] + nobody)

    def agents_suffice(self, pool: int) -> None:
        """A pool runs no more jobs at once than it has agents."""
        variables, model, jobs = self.variables, self.model, self.problem.jobs
        placed, joins = self.subproblem.placed, variables.joins[pool]
        agents = variables.agents[pool]
        staying = sorted(filter(self.subproblem.is_placed, placed.members[pool]))
        durations = [jobs[job].duration for job in joins]
        busy = [self.capacity.intervals.of_job(pool, job, joined) for job, joined in joins.items()]
        busy += [self.capacity.intervals.period(*placed.span_in(pool, job)) for job in staying]
        model.add_cumulative(busy, [1] * len(busy), agents)

        # These follow from the above, but they are what the LP and the propagation can use.
        length = self.problem.shift_rules[pool].capacity
        work = LinearExpr.weighted_sum(list(joins.values()), durations)
        model.add(work + sum(jobs[job].duration for job in staying) <= length * agents)
        longest = max(durations)
        if length % longest and length // longest < FEW_IN_A_SHIFT:
            long = [joined for job, joined in joins.items() if jobs[job].duration == longest]
            long_staying = sum(jobs[job].duration >= longest for job in staying)
            model.add(LinearExpr.sum(long) + long_staying <= length // longest * agents)

    def rosters_within_limits(self) -> None:
        agents = self.variables.agents
        for pools, room in self.subproblem.placed.roster_limits(agents):
            self.model.add(sum(agents[pool] for pool in pools) <= room)


# The rules on resources, as CP-SAT constraints: enough units, and units that are large enough.


class ResourceConstraints:
    def __init__(self, variables: Variables, budget: Budget) -> None:
        self.variables, self.model, self.budget = variables, variables.model, budget
        self.subproblem = variables.subproblem
        self.intervals = Intervals(variables)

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
            if joining := self.variables.joining.get(use.owner):
                chosen = sum(
                    min(size, use.size + sum(c.size for c, _ in joining))
                    * (1 if flag is None else flag)
                    for size, flag in options.items()
                )
                self.model.add(
                    use.size + LinearExpr.sum([c.size * takes for c, takes in joining]) <= chosen
                )
        if len(resource.sizes) > 1:
            for size, units in resource.sizes.items():
                flags = {use: options[size] for use, options in sizes.items() if size in options}
                self.at_most(flags, units, resource.size_losses.get(size, ()), flags)
                # This follows from the sizes above, but it propagates before any is chosen.
                needing = [use for use, options in sizes.items() if min(options, default=0) >= size]
                larger = sum(count for other, count in resource.sizes.items() if other >= size)
                if larger < resource.units:
                    self.at_most(needing, larger)

    def at_most(
        self,
        uses: Collection[Use],
        units: LinearExprT,
        losses: Sequence[Load] = (),
        present: Mapping[Use, IntVar | None] | None = None,
    ) -> None:
        """These uses, where ``present``, and the losses never take more than so many units."""
        moving = {}
        fixed = []
        made, optional = self.intervals, self.variables.made
        is_by_size = bool(present)
        present = present or {use: optional.get(use.owner) for use in uses if optional}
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
        if not is_by_size and made.are_turns(list(moving)):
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
