"""The rules of a subproblem, as CP-SAT constraints: one method for each.

Resources are in ``capacity``; pairs, breaks and walks in ``agents`` and ``walks``.
"""

from collections import defaultdict
from math import ceil

from ortools.sat.python.cp_model import IntVar, LinearExpr

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.capacity import Capacity
from humpyard.engines.cpsat.variables import Variables


class Constraints:
    """Calendars need no constraint, since they are in the domains of the starts."""

    def __init__(self, variables: Variables, budget: Budget) -> None:
        self.variables, self.model, self.budget = variables, variables.model, budget
        self.subproblem, self.problem = variables.subproblem, variables.problem
        self.capacity = Capacity(variables, budget)

    def add_all(self, cap: int | None) -> None:
        self.jobs_in_order()
        self.nothing_lapses()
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
        free, variables, jobs = self.subproblem.free, self.variables, self.problem.jobs
        for job, (earliest, _) in self.budget.in_time(free.items()):
            for before in self.problem.before[job]:
                if before in free and free[before][1] + jobs[before].duration > earliest:
                    self.model.add(variables.end(before) <= variables.starts[job])

    def nothing_lapses(self) -> None:
        for job, (anchor, offset) in self.problem.lapses.items():
            if job in self.subproblem.free:
                since = offset if anchor is None else self.variables.after_start(anchor, offset)
                self.model.add(self.variables.end(job) >= since)

    def wagons_wait_for_their_train(self) -> None:
        """The optional precedences."""
        variables = self.variables
        for choice, rides in zip(self.problem.choices, variables.rides, strict=False):
            self.model.add_at_most_one(rides.values())
            for train, ride in rides.items():
                in_time = variables.end(choice.before) <= variables.latest_start(
                    choice.after[train]
                )
                self.model.add(in_time).only_enforce_if(ride)

    def trains_have_room(self) -> None:
        for train, room in self.problem.room.items():
            joining = self.variables.joining.get(train, ())
            if sum(choice.size for choice, _ in joining) > room:
                self.model.add(LinearExpr.sum([c.size * ride for c, ride in joining]) <= room)

    def job_grows_with_its_wagons(self, job: int) -> None:
        """The minutes for all its wagons are rounded up once."""
        rate, wagons, _ = self.problem.growth[job]
        joining = self.variables.joining[self.problem.jobs[job].train]
        count = wagons + LinearExpr.sum([choice.wagon_count * ride for choice, ride in joining])
        spare = (
            ceil(rate * wagons) + self.variables.extra[job]
        ) * rate.denominator - count * rate.numerator
        self.model.add_linear_constraint(spare, 0, rate.denominator - 1)

    def grown_job_still_fits(self, index: int) -> None:
        """Its window and its calendar allow only for its least duration."""
        variables, model, job = self.variables, self.model, self.problem.jobs[index]
        (first, last), end = self.subproblem.free[index], variables.end(index)
        model.add(end <= job.deadline)
        for after in self.problem.after[index]:
            model.add(end <= variables.latest_start(after))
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
                if pool.start > free[job][0]:
                    model.add(variables.starts[job] >= pool.start).only_enforce_if(joined)
                longest = self.problem.jobs[job].duration + variables.most_extra(job)
                if pool.end < free[job][1] + longest:
                    model.add(variables.end(job) <= pool.end).only_enforce_if(joined)
        for job in free:
            if self.problem.jobs[job].agents == 1:
                model.add_exactly_one(ways[job])

    def agents_suffice(self, pool: int) -> None:
        """A pool runs no more jobs at once than it has agents."""
        variables, model, jobs = self.variables, self.model, self.problem.jobs
        placed, joins = self.subproblem.placed, variables.joins[pool]
        agents = variables.agents[pool]
        staying = sorted(placed.members[pool].difference(self.subproblem.free))
        durations = [jobs[job].duration for job in joins]
        busy = [self.capacity.intervals.of_job(job, joined) for job, joined in joins.items()]
        busy += [self.capacity.intervals.period(*placed.span(job)) for job in staying]
        model.add_cumulative(busy, [1] * len(busy), agents)

        # These follow from the above, but they are what the LP and the propagation can use.
        length = self.problem.pools[pool].working_minutes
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
