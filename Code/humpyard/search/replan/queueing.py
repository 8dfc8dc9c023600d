"""A bound on how long trains wait outside, by counting. The solver cannot see it in a long queue.

Sort the entries to a site of n tracks, and the starts of the jobs that free a track. Entry k comes
no sooner than job k - n has freed one. On a machine of m units, job k starts no sooner than job
k - m has left it. Neither depends on which train is which.
"""

from humpyard.problem.parts import Resource
from humpyard.problem.problem import Problem


def least_wait(problem: Problem, now: int) -> int:
    """The minutes by which trains must come in later than their windows say, in all."""
    return sum(_least_wait_for(site, problem, now) for site in problem.tracks)


def _least_wait_for(site: Resource, problem: Problem, now: int) -> int:
    """Other uses of the site and of the machines, and their losses, could only add to it."""
    window, timetabled = problem.window, problem.timetabled
    uses = {
        use.closer: use
        for use in site.uses
        if use.closer is not None and use.openers and use.openers[0] in timetabled
        if use.ends(window)[1] > now
    }
    if not uses or not site.units or problem.impossible:
        return 0
    machines = [
        (machine.units, min(machine.jobs[job] for job in uses))
        for machine in problem.resources
        if machine.kind == "machine" and uses.keys() <= machine.jobs.keys()
    ]
    calendars = {problem.jobs[job].calendar for job in uses}
    starts: list[int] = []
    for rank, earliest in enumerate(sorted(window(job)[0] for job in uses)):
        free = [starts[rank - units] + turn for units, turn in machines if rank >= units]
        starts.append(min(calendar.at_or_after(max([earliest, *free])) for calendar in calendars))
    held = min(use.offset for use in uses.values())
    entries = sorted(use.begins(window)[0] for use in uses.values())[site.units :]
    return sum(max(0, start + held - entry) for start, entry in zip(starts, entries, strict=False))
