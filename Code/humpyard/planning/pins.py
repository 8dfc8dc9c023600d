"""A short cut where tracks differ only in that instructions name a few of them.

Choosing a track for every train slows a search by half, and seldom binds. So the jobs are first
timed as if those tracks were all alike, which is a relaxation, and the tracks are given afterwards.
If that cannot be done, the caller searches the whole problem.
"""

from dataclasses import dataclass, replace

from humpyard.scheduling.features import Feature
from humpyard.scheduling.parts import Resource, TrackAssignment
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import free_jobs
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model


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
