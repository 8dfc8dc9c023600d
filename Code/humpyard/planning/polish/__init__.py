"""The fewest stale departures, then the fewest tight margins, then little needless standing.

Single jobs slide first, which is quick and meets most of the weightiest wishes. CP-SAT then frees
the jobs round the wishes that are left, and last the jobs slide towards their ideal starts. Every
step keeps the peak and the agents, and is counted in work, so the polish repeats unless the clock
cuts it short.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf

from humpyard.clock import Span
from humpyard.planning.polish.slides import Slides
from humpyard.results import Status
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import Subproblem, free_jobs
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.margins import SoftConstraint, ideal_starts, margin_constraints
from humpyard.translate.plans import from_plan, to_plan
from humpyard.tuning import Sweep
from humpyard.yard.plan import Plan


def polish(plan: Plan, buffer: int, budget: Budget) -> Plan:
    """A plan with the same connections, no higher peak and no more shifts. It is not checked yet.

    With no time left, as after Ctrl-C, jobs still slide if that takes only a moment.
    """
    tuning, tasks = budget.tuning.polish, len(plan.activities)
    grace = tuning.grace_after_ctrl_c if budget.interrupted else tuning.grace
    if not tasks or tuning.slide_seconds * tasks > budget.remaining + grace:
        return plan
    schedule = from_plan(plan)
    problem, cap = schedule.problem, schedule.peak
    soft_constraints: dict[int, list[SoftConstraint]] = defaultdict(list)
    for soft_constraint in margin_constraints(problem, buffer):
        for job in (
            sorted(soft_constraint.jobs) if soft_constraint.is_possible(problem.window) else ()
        ):
            soft_constraints[job].append(soft_constraint)

    def slid(schedule: Schedule, ideal: Mapping[int, int]) -> Schedule:
        allowed = budget if budget.remaining > grace else Budget(grace)
        return Slides(schedule, cap, soft_constraints, ideal, allowed).run()

    windows = WindowSearch(slid(schedule, {}), cap, soft_constraints)
    sweeping = budget.part(effort=None if budget.effort is None else budget.left)
    sweeping.time_limit -= tasks * (
        tuning.crew_slide_seconds if problem.pools else tuning.slide_seconds
    )
    fewest = inf
    for cycle in range(tuning.cycles):
        if (unmet := len(windows.unmet(soft_constraints))) in (0, fewest) or not sweeping.left:
            break
        fewest = unmet
        for sweep in tuning.crew_sweeps if problem.pools else tuning.sweeps:
            windows.sweep(sweep, budget.seed + cycle, sweeping)
    budget.charge(sweeping.charged)
    schedule = slid(windows.schedule, ideal_starts(problem, buffer))
    return replace(to_plan(schedule), yard=plan.yard, missed=plan.missed)


# Meet more wishes by freeing the jobs round those that are unmet, hours or days at a time.


class WindowSearch:
    """``schedule`` only gets better. It keeps within ``cap``, and calls in no other agent."""

    def __init__(
        self, schedule: Schedule, cap: int, soft_constraints: Mapping[int, list[SoftConstraint]]
    ) -> None:
        self.schedule, self.problem, self._cap = schedule, schedule.problem, cap
        self._soft_constraints = soft_constraints
        self._settled: dict[SoftConstraint, int] = defaultdict(int)
        """By wish, the most jobs round it among which nothing better has been proved to exist."""

    def unmet(self, jobs: Iterable[int]) -> list[SoftConstraint]:
        """Among the wishes that these jobs have a part in."""
        return [
            soft_constraint
            for soft_constraint in self._of(jobs)
            if not soft_constraint.is_met(self.schedule.starts)
        ]

    def sweep(self, sweep: Sweep, seed: int, budget: Budget) -> None:
        """Go through the horizon once, with a window round each wish that is still worth a try."""
        minutes, (opens, closes) = sorted(self.schedule.starts.values()), self.problem.horizon
        size = min(sweep.jobs, len(minutes))
        overlap = min(int(size * budget.tuning.polish.overlap), budget.tuning.polish.most_overlap)
        waiting = [
            soft_constraint
            for soft_constraint in self.unmet(self._soft_constraints)
            if self._settled[soft_constraint] < size
        ]
        waiting.sort(key=self._due)
        dues, rank = [*map(self._due, waiting)], 0
        while rank < len(waiting) and budget.left:
            if waiting[rank].is_met(self.schedule.starts):
                rank += 1
                continue
            first = max(0, min(bisect_left(minutes, dues[rank]) - overlap, len(minutes) - size))
            start, end, beyond = minutes[first] if first else opens, closes, len(waiting)
            if (last := first + size) < len(minutes):
                end, beyond = minutes[last], bisect_left(dues, minutes[last - overlap // 2])
            inside, rank = waiting[rank : max(beyond, rank + 1)], max(beyond, rank + 1)
            if self._improve(self._free((start, end), inside), sweep, seed, budget):
                self._settled.update(dict.fromkeys(inside, size))

    def _of(self, jobs: Iterable[int]) -> list[SoftConstraint]:
        return list(
            dict.fromkeys(
                soft_constraint
                for job in jobs
                for soft_constraint in self._soft_constraints.get(job, ())
            )
        )

    def _due(self, soft_constraint: SoftConstraint) -> int:
        """The minute round which jobs must make way for it."""
        earlier, later, minutes = soft_constraint.gaps[0]
        if later is None:
            return -minutes
        return minutes if earlier is None else self.schedule.starts[later]

    def _free(self, span: Span, soft_constraints: Iterable[SoftConstraint]) -> Subproblem:
        """The jobs within a period, and those of a train that must come days later to be in it."""
        problem, schedule, (start, end) = self.problem, self.schedule, span
        starts, jobs = schedule.starts, problem.jobs
        near = [job for job in problem.jobs_during(*span) if start <= starts[job]]
        for soft_constraint in soft_constraints:
            if soft_constraint.comes_first and not soft_constraint.is_met(starts):
                near += problem.chain[jobs[max(soft_constraint.jobs)].train]
        limits = {
            job: (min(start, starts[job]), end - jobs[job].duration)
            for job in near
            if schedule.span(job)[1] <= end
        }
        placed = schedule.updated(Schedule(problem))
        for site in problem.tracks:
            for use in problem.uses_during(site, *span) if site.sizes else ():
                if start <= (stay := use.lasts(starts))[0] and stay[1] <= end:
                    placed.track_assignments.pop((site.name, use.train), None)
        since = min([start, *(earliest for earliest, _ in limits.values())])
        return free_jobs(problem, limits, (since, end), placed, limits=limits)

    def _improve(self, subproblem: Subproblem, sweep: Sweep, seed: int, budget: Budget) -> bool:
        """Whether it is proved that these jobs can do no better than they now do."""
        schedule = self.schedule
        soft_constraints = [
            soft_constraint
            for soft_constraint in self._of(subproblem.free)
            if soft_constraint.is_possible(subproblem.window)
        ]
        weights = {
            soft_constraint: len(soft_constraints) if soft_constraint.comes_first else 1
            for soft_constraint in soft_constraints
        }

        def cost(starts: Mapping[int, int]) -> int:
            return sum(
                weight
                for soft_constraint, weight in weights.items()
                if not soft_constraint.is_met(starts)
            )

        if not (old := cost(schedule.starts)):
            return True
        model = Model(subproblem, budget, cap=self._cap, usable=+schedule.agents)
        for pool in model.pools:
            model.call_in(pool, schedule.agents[pool], exactly=True)
        unmet, work = model.objectives.unmet(weights), model.work_for(sweep.work_per_job)
        if sweep.by_cores:
            solution = model.solve(work, unmet, under=old, by_cores=True, seed=seed)
        else:
            model.hint(schedule)
            solution = model.solve(work, unmet, seed=seed)
        found = solution.schedule and schedule.updated(solution.schedule)
        # One that is only as good is kept too, since it may leave the next window a way on.
        if found and cost(found.starts) <= old:
            self.schedule = found
        return solution.status in (Status.OPTIMAL, Status.INFEASIBLE)
