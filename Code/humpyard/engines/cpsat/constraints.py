"""The rules of a subproblem, as CP-SAT constraints: one method for each."""

from collections import defaultdict
from collections.abc import Sequence

from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.variables import Variables
from humpyard.problem.loads import Load, fits, most_at_once, totals
from humpyard.problem.parts import Resource


class Constraints:
    """Calendars need no constraint, since they are in the domains of the starts."""

    def __init__(self, variables: Variables, budget: Budget) -> None:
        self.variables, self.model, self.budget = variables, variables.model, budget
        self.subproblem, self.problem = variables.subproblem, variables.problem

    def add_all(self, cap: int | None, put_off_to: int | None) -> None:
        self.jobs_in_order()
        self.wagons_wait_for_their_train()
        for resource in self.problem.resources:
            self.units_suffice(resource, cap if resource is self.problem.peak_resource else None)
        self.each_job_in_a_shift(put_off_to)
        for pool in self.budget.in_time(self.variables.agents):
            self.agents_suffice(pool)
        self.rosters_within_limits()

    def jobs_in_order(self) -> None:
        free, variables, jobs = self.subproblem.free, self.variables, self.problem.jobs
        for job, (earliest, _) in self.budget.in_time(free.items()):
            for before in self.problem.before[job]:
                if before in free and free[before][1] + jobs[before].duration > earliest:
                    self.model.add(variables.end(before) <= variables.starts[job])

    def wagons_wait_for_their_train(self) -> None:
        """The optional precedences. Every job that they name must be free or placed."""
        variables = self.variables
        for choice, rides in zip(self.problem.choices, variables.rides, strict=False):
            self.model.add_at_most_one(rides.values())
            for train, ride in rides.items():
                in_time = variables.end(choice.before) <= variables.start(choice.after[train])
                self.model.add(in_time).only_enforce_if(ride)

    def units_suffice(self, resource: Resource, cap: int | None) -> None:
        """A cap counts the uses alone, whereas the units are also taken by the losses."""
        if cap is not None and cap < resource.units:
            self.at_most(resource, cap)
            if not resource.losses:
                return
        self.at_most(resource, resource.units, resource.losses)

    def at_most(self, resource: Resource, units: LinearExprT, losses: Sequence[Load] = ()) -> None:
        """The resource's uses and these losses never take more than so many units."""
        moving, fixed = {}, []
        for use in self.budget.in_time(self.subproblem.uses(resource)):
            (start, end), moves = self.variables.reach(use)
            if start < end and moves:
                moving[use] = start, end
            elif start < end:
                fixed.append((start, end))
        if not isinstance(units, int):
            self.model.add(units >= most_at_once(fixed))
        elif fits([*moving.values(), *fixed], units, losses):
            return
        elif not fits(fixed, units, losses):
            # This is settled here, since CP-SAT can crash on a constraint with no variable in it.
            self.model.add(False)
            return
        if not moving:
            return
        first, last = min(moving.values())[0], max(end for _, end in moving.values())
        taken = totals([*((start, end, 1) for start, end in fixed), *losses])
        taken = [load for load in taken if load[0] < last and load[1] > first]
        if isinstance(units, int) and units == 1 and all(use.job is not None for use in moving):
            self.model.add_no_overlap(self.variables.turns(list(moving), taken))
            return
        intervals = [self.variables.interval(use, reach) for use, reach in moving.items()]
        intervals += [self.variables.period(start, end) for start, end, _ in taken]
        self.model.add_cumulative(intervals, [1] * len(moving) + [n for *_, n in taken], units)

    def each_job_in_a_shift(self, put_off_to: int | None) -> None:
        variables, model, free = self.variables, self.model, self.subproblem.free
        ways: dict[int, list[IntVar]] = defaultdict(list)
        for index, joins in self.budget.in_time(variables.joins.items()):
            pool = self.problem.pools[index]
            for job, joined in joins.items():
                ways[job].append(joined)
                if pool.start > free[job][0]:
                    model.add(variables.starts[job] >= pool.start).only_enforce_if(joined)
                if pool.end < free[job][1] + self.problem.jobs[job].duration:
                    model.add(variables.end(job) <= pool.end).only_enforce_if(joined)
        for job, put_off in variables.put_off.items():
            ways[job].append(put_off)
            if put_off_to is not None and free[job][0] < put_off_to:
                model.add(variables.starts[job] >= put_off_to).only_enforce_if(put_off)
        for job in free:
            if self.problem.jobs[job].agents:
                model.add_exactly_one(ways[job])

    def agents_suffice(self, pool: int) -> None:
        """A pool runs no more jobs at once than it has agents."""
        variables, model, jobs = self.variables, self.model, self.problem.jobs
        placed, joins = self.subproblem.placed, variables.joins[pool]
        agents = variables.agents[pool]
        staying = sorted(placed.members[pool].difference(self.subproblem.free))
        durations = [jobs[job].duration for job in joins]
        busy = [
            model.new_optional_fixed_size_interval_var(variables.starts[job], duration, joined, "")
            for (job, joined), duration in zip(joins.items(), durations, strict=True)
        ]
        busy += [variables.period(*placed.span(job)) for job in staying]
        model.add_cumulative(busy, [1] * len(busy), agents)

        # These follow from the above, but they are what the LP and the propagation can use.
        length = self.problem.pools[pool].end - self.problem.pools[pool].start
        work = LinearExpr.weighted_sum(list(joins.values()), durations)
        model.add(work + sum(jobs[job].duration for job in staying) <= length * agents)
        longest = max(durations)
        if length % longest and length // longest < self.budget.tuning.crews.few_in_a_shift:
            long = [joined for job, joined in joins.items() if jobs[job].duration == longest]
            long_staying = sum(jobs[job].duration >= longest for job in staying)
            model.add(LinearExpr.sum(long) + long_staying <= length // longest * agents)

    def rosters_within_limits(self) -> None:
        agents = self.variables.agents
        for pools, room in self.subproblem.placed.room(agents):
            self.model.add(sum(agents[pool] for pool in pools) <= room)
