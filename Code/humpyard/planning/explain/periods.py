"""When a conflict happens."""

from itertools import pairwise

from humpyard.model.slicing import Part, Slicer
from humpyard.model.windows import find_windows
from humpyard.planning.diagnosis.oracle import Oracle
from humpyard.yard.clock import Span
from humpyard.yard.stays import profile
from humpyard.yard.yard import Yard

Load = tuple[int, int, int]


def place_in(oracle: Oracle, yard: Yard, whole: Yard) -> Part | None:
    """An excerpt's jobs, in the windows that the whole yard leaves them if it leaves any."""
    problem, wider = oracle.problem(yard), oracle.problem(whole)
    earliest, latest = find_windows(wider)
    limits = {
        job: (earliest[same], latest[same])
        for train, chain in problem.chain.items()
        for job, same in zip(chain, wider.chain[train], strict=True)
    }
    for windows in (find_windows(problem, limits), find_windows(problem)):
        if not windows.impossible:
            return Slicer(problem, windows).whole()
    return None


def extent(part: Part, jobs: list[int]) -> Span:
    """The period in which these jobs must be done."""
    ends = [part.free[job][1] + part.problem.jobs[job].duration for job in jobs]
    return min(part.free[job][0] for job in jobs), max(ends)


def surely_crowded(part: Part, site: str, room: int, lost: list[Load]) -> Span | None:
    """The first period all through which the site is over its room, however the work is timed."""
    stays = [(part.begins(hold)[1], part.ends(hold)[0], 1) for hold in part.holds[site]]
    if not (over := _over(stays + lost, room)):
        return None
    first, last = over[0]
    for start, end in over:
        last = end if start == last else last
    return first, last


def maybe_crowded(part: Part, site: str, room: int, lost: list[Load]) -> Span | None:
    """The period outside which the site cannot come to be over its room."""
    holds = part.holds[site]
    stays = [(part.begins(hold)[0], part.ends(hold)[1], 1) for hold in holds]
    if not (over := _over(stays + lost, room)):
        return None
    # A site only overflows when a train comes or a track goes.
    last_rise = max([part.begins(hold)[1] for hold in holds] + [start for start, _, _ in lost])
    return over[0][0], max(over[0][0] + 1, min(over[-1][1], last_rise))


def _over(loads: list[Load], room: int) -> list[Span]:
    steps = pairwise(profile(load for load in loads if load[0] < load[1]))
    return [(start, end) for (start, load), (end, _) in steps if load > room]
