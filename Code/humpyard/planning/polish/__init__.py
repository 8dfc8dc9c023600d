"""The fewest stale departures, then the fewest tight margins, then little needless standing.

Single jobs slide first, which is quick and meets most of the margins that matter most. CP-SAT then
frees the jobs round the margins that are left, and last the jobs slide towards their ideal starts.
Every step keeps the peak and the agents, and is counted in work, so the polish repeats unless the
clock cuts it short.
"""

import warnings
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from humpyard.clock import DAY as DAY
from humpyard.clock import HOUR as HOUR
from humpyard.clock import Span
from humpyard.intervals import into, repeats
from humpyard.planning.polish.slides import Slides
from humpyard.planning.solve import with_pins, without_pins
from humpyard.results import Status
from humpyard.scheduling.features import ANY_YARD, CREW_RULES, INSTRUCTIONS, Feature, is_skipped
from humpyard.scheduling.features import REPORTS as REPORTS
from humpyard.scheduling.features import Features as Features
from humpyard.scheduling.features import require_support as require_support
from humpyard.scheduling.parts import SoftConstraint
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.settled import Settled
from humpyard.scheduling.subproblem import Subproblem, free_jobs
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.translate.plans import (
    Answer,
    from_plan,
    ideal_starts,
    lineup_of,
    margin_constraints,
    to_plan,
)
from humpyard.yard.checker import checked
from humpyard.yard.people import people_needed
from humpyard.yard.plan import Plan

SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | {Feature.PRECEDENCE_LAGS, Feature.SHORT_STAFF}
    | {Feature.STANDARD_WEEK}
)


class Sweep(NamedTuple):
    """One pass of the polish through the horizon, with windows of so many ``jobs``.

    ``by_cores`` starts from every margin being met, which settles an easy window at once, but gives
    nothing for a hard one. Without it, the search starts from the plan.
    """

    jobs: int
    work_per_job: float
    by_cores: bool = False


@dataclass(frozen=True)
class PolishTuning:
    """The search for margins, once the milestone's objectives are settled."""

    share: float = 0.05
    """The share of a time limit or an effort that is kept for it, at most."""
    share_for_slides: float = 0.1
    """The share of an effort that is kept for the slides besides, at most."""
    most_per_task: float = 4e-3
    """Seconds or effort that are kept for each task, at most: it seldom has a use for more."""
    sweeps: tuple[Sweep, ...] = (
        Sweep(200, 2e-5, by_cores=True),
        Sweep(60, 1e-4),
        Sweep(120, 1e-4),
        Sweep(400, 5e-5, by_cores=True),
        Sweep(240, 1e-4),
        Sweep(800, 4e-5, by_cores=True),
    )
    """The first meets most margins, small ones help crowded yards, and the last settles a week."""
    instructed_sweeps: tuple[Sweep, ...] = (
        Sweep(200, 8e-5, by_cores=True),
        Sweep(60, 1e-4),
        Sweep(120, 1e-4),
    )
    """The same with instructions. They leave margins that no plan meets, which makes the first
    sweep harder, and on which larger windows would spend most of the time for nothing."""
    crew_sweeps: tuple[Sweep, ...] = (Sweep(50, 5e-5), Sweep(30, 2e-4), Sweep(120, 1e-4))
    """The same with crews, whose models are far harder."""
    cycles: int = 3
    """Times that the sweeps are made, for as long as they gain something."""
    overlap: float = 0.4
    """The share of a window that comes before its first unmet margin."""
    most_overlap: int = 100
    """Jobs. About a day of a usual yard, beyond which jobs seldom bear on a margin."""
    slide_seconds: float = 2e-4
    """Seconds for each task that are kept for the last slides, and for naming the plan."""
    crew_slide_seconds: float = 6e-4
    """The same with crews, where jobs also pass from agent to agent."""
    grace: float = 0.3
    """Seconds for which jobs may still slide if the search has used up the time limit."""
    grace_after_ctrl_c: float = 1.0
    """The same after Ctrl-C, which is the usual end of a search on a crowded yard."""


def search_budget(budget: Budget, tasks: int) -> Budget:
    """All of a budget but the small part that is kept for polishing a plan of so many tasks."""
    tuning = budget.tuning(PolishTuning)

    def less_the_polish(total: float) -> float:
        return total - min(tuning.share * total, tuning.most_per_task * tasks)

    effort = budget.effort
    if effort is not None:
        for_slides = min(tuning.share_for_slides * effort, tuning.crew_slide_seconds * tasks)
        effort = less_the_polish(effort) - for_slides
    part = budget.part(effort=effort)
    part.time_limit = less_the_polish(budget.time_limit)
    part.history = budget.history
    return part


def polished(answer: Answer, buffer: int, budget: Budget) -> Answer:
    """The answer with its plan polished. If the polish fails, the plan is kept as it is."""
    if answer.plan is None:
        return answer
    try:
        plan = checked(polish(answer.plan, buffer, budget))
    except Exception as error:
        # If the plan was at fault already, the polish must not take the blame.
        checked(answer.plan)
        message = f"the plan is not polished, because of a fault in humpyard: {error!r}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return answer
    # An objective that was not proved may have fallen on the way, even as far as its bound.
    objective = Rules.of(plan).objective_in(plan.yard)
    if objective is None or getattr(plan, objective) == getattr(answer.plan, objective):
        return replace(answer, plan=plan)
    best = getattr(plan, objective)
    bound = getattr(answer, f"{objective}_bound")
    budget.record(objective, best, bound)
    is_staffed = plan.unstaffed_minutes == (answer.unstaffed_bound or 0)
    has_fewest_people = people_needed(plan) == answer.people_bound
    is_proved = best == bound and is_staffed and has_fewest_people and not answer.none_as_booked
    return replace(answer, plan=plan, status=Status.OPTIMAL if is_proved else answer.status)


def polish(plan: Plan, buffer: int, budget: Budget) -> Plan:
    """A plan with the same connections and mixing, no higher peak and no more shifts.

    It is not checked yet. With no time left, as after Ctrl-C, jobs still slide if that takes
    only a moment.
    """
    tuning, tasks = budget.tuning(PolishTuning), len(plan.activities)
    grace = tuning.grace_after_ctrl_c if budget.interrupted else tuning.grace
    if not tasks or tuning.slide_seconds * tasks > budget.remaining + grace:
        return plan
    yard, schedule = plan.served_yard, from_plan(plan)
    settled = Settled(schedule) if schedule.problem.mixing else None
    if settled:
        schedule = settled.schedule
    problem, cap = schedule.problem, schedule.peak
    if is_skipped(problem.features, SUPPORTS, "the polish"):
        return plan
    margins: dict[int, list[SoftConstraint]] = defaultdict(list)
    for margin in margin_constraints(
        problem, yard, buffer, settled.last_pull_back if settled else {}
    ):
        if margin.is_possible(problem.window):
            for job in sorted(margin.jobs):
                margins[job].append(margin)

    def slid(schedule: Schedule, ideal: Mapping[int, int]) -> Schedule:
        allowed = budget if budget.remaining > grace else Budget(grace)
        return Slides(schedule, cap, margins, ideal, allowed).run()

    def improved(schedule: Schedule) -> Schedule:
        schedule = _swept(WindowSearch(slid(schedule, {}), cap, margins), budget)
        return slid(schedule, ideal_starts(problem, yard, buffer))

    # With crews the polish uses up its budget, and could not be done again.
    relaxed = None if problem.pools else without_pins(problem)
    quick = relaxed and with_pins(improved(schedule.moved_to(relaxed)), problem, budget)
    schedule = quick or improved(schedule)
    if settled:
        schedule = settled.restored(schedule)
    new = to_plan(schedule, yard, Rules.of(plan), lineup_of(plan, problem))
    return replace(new, yard=plan.yard, missed=plan.missed)


def _swept(search: "WindowSearch", budget: Budget) -> Schedule:
    """Sweep the horizon for as long as that gains, and leave time for the last slides."""
    tuning, problem = budget.tuning(PolishTuning), search.problem
    sweeps, seconds_a_job = tuning.sweeps, tuning.slide_seconds
    if problem.pools:
        sweeps, seconds_a_job = tuning.crew_sweeps, tuning.crew_slide_seconds
    elif problem.features & INSTRUCTIONS:
        sweeps = tuning.instructed_sweeps
    part = budget.part(effort=None if budget.effort is None else budget.left)
    part.time_limit -= seconds_a_job * len(problem.jobs)
    fewest = inf
    for cycle in range(tuning.cycles):
        unmet = len(search.unmet())
        if unmet in (0, fewest) or not part.left:
            break
        fewest = unmet
        for sweep in sweeps:
            search.sweep(sweep, budget.seed + cycle, part)
    budget.charge(part.charged)
    return search.schedule


# Meet more margins by freeing the jobs round those that are unmet, hours or days at a time.


class WindowSearch:
    """``schedule`` only gets better. It keeps within ``cap``, and calls in no other agent."""

    def __init__(
        self, schedule: Schedule, cap: int, margins: Mapping[int, list[SoftConstraint]]
    ) -> None:
        self.schedule, self.problem, self._cap = schedule, schedule.problem, cap
        self._margins = margins
        self._settled: dict[SoftConstraint, int] = defaultdict(int)
        """By margin, the most jobs round it among which nothing better has been proved to exist."""

    def unmet(self) -> list[SoftConstraint]:
        return [
            margin for margin in self._of(self._margins) if not margin.is_met(self.schedule.starts)
        ]

    def sweep(self, sweep: Sweep, seed: int, budget: Budget) -> None:
        """Go through the horizon once, with a window round each margin that is worth a try."""
        minutes = sorted(map(self._in_week, self.schedule.starts.values()))
        (opens, closes) = self.problem.horizon
        size = min(sweep.jobs, len(minutes))
        if (week := self.problem.week) and size < len(minutes):
            # A window may reach into the week before, or the week after.
            length = week[1] - week[0]
            minutes = [minute + moved for moved in (-length, 0, length) for minute in minutes]
            opens, closes = minutes[0], minutes[-1]
        overlap = min(
            int(size * budget.tuning(PolishTuning).overlap),
            budget.tuning(PolishTuning).most_overlap,
        )
        waiting = [margin for margin in self.unmet() if self._settled[margin] < size]
        waiting.sort(key=self._due)
        dues, rank = [*map(self._due, waiting)], 0
        while rank < len(waiting) and budget.left:
            if waiting[rank].is_met(self.schedule.starts):
                rank += 1
                continue
            first = max(0, min(bisect_left(minutes, dues[rank]) - overlap, len(minutes) - size))
            start = minutes[first] if first else opens
            end = closes
            beyond = len(waiting)
            if (last := first + size) < len(minutes):
                end = minutes[last]
                beyond = bisect_left(dues, minutes[last - overlap // 2])
            inside = waiting[rank : max(beyond, rank + 1)]
            rank = max(beyond, rank + 1)
            if self._improve(self._free((start, end), inside), sweep, seed, budget):
                self._settled.update(dict.fromkeys(inside, size))

    def _of(self, jobs: Iterable[int]) -> list[SoftConstraint]:
        return list(dict.fromkeys(margin for job in jobs for margin in self._margins.get(job, ())))

    def _due(self, margin: SoftConstraint) -> int:
        """The minute round which jobs must make way for it."""
        earlier, later, minutes, _ = margin.lags[0]
        if later is None:
            return self._in_week(-minutes)
        return self._in_week(minutes if earlier is None else self.schedule.starts[later])

    def _in_week(self, minute: int) -> int:
        return into(minute, self.problem.week) if self.problem.week else minute

    def _free(self, span: Span, margins: Iterable[SoftConstraint]) -> Subproblem:
        """The jobs within a period, and those of a train that must come days later to be in it."""
        problem, schedule, (start, end) = self.problem, self.schedule, span
        starts, jobs = schedule.starts, problem.jobs
        # By job, the minutes from it to its repeat in the period: 0, unless time repeats.
        moves = {}
        for job in problem.jobs_during(*span):
            found = repeats((starts[job], starts[job] + 1), span, problem.week)
            if found:
                moves[job] = min(found, key=abs)
        for margin in margins:
            if margin.comes_first and not margin.is_met(starts):
                chain = problem.chain[jobs[max(margin.jobs)].owner]
                moves |= dict.fromkeys(chain, 0)
        limits = {
            job: (min(start - moved, starts[job]), end - moved - jobs[job].duration)
            for job, moved in moves.items()
            if schedule.span(job)[1] + moved <= end
        }
        placed = schedule.updated(Schedule(problem))
        for site in problem.tracks:
            if not site.sizes:
                continue
            for use in problem.uses_during(site, *span):
                begins, ends = use.lasts(starts)
                if start <= begins and ends <= end:
                    placed.track_assignments.pop((site.name, use.owner), None)
        since = min([start, *(earliest + moves[job] for job, (earliest, _) in limits.items())])
        return free_jobs(problem, limits, (since, end), placed, limits=limits)

    def _improve(self, subproblem: Subproblem, sweep: Sweep, seed: int, budget: Budget) -> bool:
        """Whether it is proved that these jobs can do no better than they now do."""
        schedule = self.schedule
        margins = [
            margin for margin in self._of(subproblem.free) if margin.is_possible(subproblem.window)
        ]
        weights = {margin: len(margins) if margin.comes_first else 1 for margin in margins}

        def cost(starts: Mapping[int, int]) -> int:
            return sum(weight for margin, weight in weights.items() if not margin.is_met(starts))

        if not (old := cost(schedule.starts)):
            return True
        model = Model(subproblem, budget, cap=self._cap, usable=+schedule.agents)
        for pool in model.pools:
            model.call_in(pool, schedule.agents[pool], exactly=True)
        if self.problem.allows_unstaffed:
            unstaffed = sum(map(schedule.unstaffed_in, subproblem.free))
            model.require(model.objectives.unstaffed() <= unstaffed)
        unmet = model.objectives.unmet(weights)
        work = model.work_for(sweep.work_per_job)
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
