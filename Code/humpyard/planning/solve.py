"""Solve a problem with the default engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from humpyard.planning.crews import CrewSearch, CrewTuning, ShortStaffSearch
from humpyard.planning.mixing.crews import MixedCrewSearch
from humpyard.planning.mixing.search import MixingSearch
from humpyard.planning.peak import PeakSearch
from humpyard.results import Status
from humpyard.scheduling.features import Feature
from humpyard.scheduling.parts import Resource, TrackAssignment
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule, SearchResult
from humpyard.scheduling.settled import relaxed
from humpyard.scheduling.subproblem import free_jobs
from humpyard.solvers.bounds.shifts import find_shortages
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model


def solve_problem(problem: Problem, budget: Budget, any_plan: bool = False) -> SearchResult:
    """Rule the problem out if that is plain, or else search it."""
    if is_plainly_infeasible(problem, budget):
        return SearchResult(Status.INFEASIBLE)
    return search(problem, budget, any_plan)


def is_plainly_infeasible(problem: Problem, budget: Budget) -> bool:
    """Whether a job has no start, a train is too long, or a count shows too few agents."""
    if problem.impossible or problem.too_large:
        return True
    return problem.has_crews and any(find_shortages(relaxed(problem), budget))


def search(
    problem: Problem, budget: Budget, any_plan: bool = False, seeds: Sequence[Schedule] = ()
) -> SearchResult:
    """With ``any_plan``, the first plan ends the search. Crews start from the ``seeds``."""
    if problem.mixing and problem.has_crews:
        return MixedCrewSearch(problem, budget, any_plan, seeds).run()
    if problem.can_mix:
        return MixingSearch(problem, budget, minimise=not any_plan).run()
    if problem.allows_unstaffed:
        return ShortStaffSearch(problem, budget, any_plan).run()
    if problem.has_crews:
        return CrewSearch(problem, budget, any_plan, seeds).run()
    if not any_plan and (found := _settled_without_pins(problem, budget)):
        return found
    peak_search = PeakSearch(problem, budget, minimise=not any_plan)
    status = peak_search.run()
    has_bound = problem.peak_resource and status != Status.INFEASIBLE
    return SearchResult(status, peak_search.best, peak_search.bound if has_bound else None)


def _settled_without_pins(problem: Problem, budget: Budget) -> SearchResult | None:
    """A plan that is the best of a relaxation, and obeys the pins after all, is the best."""
    if (alike := without_pins(problem)) is None:
        return None
    peak_search = PeakSearch(alike, budget.part())
    peak_search.roll_first_passes()
    if peak_search.best is None or peak_search.peak > peak_search.bound:
        return None
    if (schedule := with_pins(peak_search.best, problem, budget)) is None:
        return None
    budget.record("peak", peak_search.peak, peak_search.bound)
    return SearchResult(Status.OPTIMAL, schedule, peak_search.bound)


def search_short_of_staff(short: Problem, staffed: Problem, budget: Budget) -> SearchResult:
    """Jobs of ``short`` may lack agents, and those of ``staffed`` may not.

    If every job can have its agents, the result is that of the usual search, which is the better.
    """
    first = None
    if not is_plainly_infeasible(staffed, budget):
        share = budget.tuning(CrewTuning).staffing_share
        part = budget.part(share, budget.effort and share * budget.effort)
        first = search(staffed, part, any_plan=True).schedule
        budget.charge(part.charged)
    if first is None:
        found = search(short, budget)
        if found.schedule is None or found.schedule.unstaffed:
            return found
        first = found.schedule.moved_to(staffed)
    return search(staffed, budget, seeds=[first])._replace(unstaffed_bound=0)


# A short cut where tracks differ only in that instructions name a few of them.
#
# Choosing a track for every train slows a search by half, and seldom binds. So the jobs are first
# timed as if those tracks were all alike, which is a relaxation, and the tracks are given
# afterwards. If that cannot be done, the caller searches the whole problem.


@dataclass(frozen=True)
class PinTuning:
    """Giving the tracks afterwards."""

    work_per_job: float = 1e-4
    """Work for that, by the problem's jobs. It seldom needs any search at all."""


def without_pins(problem: Problem) -> Problem | None:
    """None if no track is pinned, or if the tracks differ in other ways too."""
    if Feature.PINNED_TRACKS not in problem.features or Feature.NAMED_TRACKS in problem.features:
        return None
    alike = {resource: replace(resource, sizes={}) for resource in problem.resources}
    peak_resource = problem.peak_resource and alike[problem.peak_resource]
    resources = list(alike.values())
    # The trains that are pinned to one track still take turns on it.
    for site in problem.tracks:
        for size in site.sizes:
            uses = tuple(use for use in site.uses if size in (use.only_sizes or ()))
            if len(uses) > 1:
                resources.append(Resource(site.kind, f"{site.name}/{size}", 1, uses))
    return replace(problem, resources=resources, peak_resource=peak_resource)


def with_pins(schedule: Schedule, problem: Problem, budget: Budget) -> Schedule | None:
    """A whole schedule of the relaxation, with tracks that obey the pins, if any are found."""
    timing = problem.without_agents()
    # This is one of the quick steps, which run even when the time is over.
    quick = Budget(seed=budget.seed)
    model = Model(free_jobs(timing, (), timing.horizon, Schedule(timing, schedule.starts)), quick)
    # A train takes a track that is pinned for another only if it must.
    unpinned = {
        (site.name, use.owner): TrackAssignment(max(site.sizes, key=site.sizes.__getitem__), 0)
        for site in problem.tracks
        if site.sizes
        for use in site.uses
    }
    model.hint(Schedule(timing, track_assignments=unpinned))
    found = model.solve(budget.tuning(PinTuning).work_per_job * len(problem.jobs)).schedule
    if found is None:
        return None
    tracks = Schedule(problem, track_assignments=found.track_assignments)
    return schedule.moved_to(problem).updated(tracks)
