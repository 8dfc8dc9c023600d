"""Plan a yard."""

from humpyard.errors import InputError
from humpyard.model.problem import Answer
from humpyard.planning.request import Request, require_rosters, run_engine
from humpyard.planning.result import Result, conclude
from humpyard.solving.search import Search, Status
from humpyard.yard.yard import Yard

CREW_SECONDS = 60.0


def solve(
    yard: Yard,
    milestone: int = 2,
    *,
    engine: str = "cpsat",
    formulation: str = "indexed",
    grid: int = 1,
    max_peak: int | None = None,
    allow_missed: bool = False,
    time_limit: float | None = None,
    effort: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Result:
    """Find any plan (milestone 1), the least formation peak (2) or the fewest shifts (3).

    Milestones 1 and 2 run until proved, and milestone 3 for 60 s, unless ``time_limit`` says
    otherwise. ``effort`` replaces that clock by a budget of work, so that the plan repeats.
    A time limit or Ctrl-C returns the best plan so far. With ``allow_missed``, a yard that has no
    plan gets one with the fewest wagons left behind.
    """
    request = Request(milestone, grid, max_peak, engine, formulation, effort)
    if allow_missed and engine != "cpsat":
        raise InputError("only the cpsat engine can choose wagons to leave behind")
    if milestone == 3:
        require_rosters(yard)
        if time_limit is None and effort is None:
            time_limit = CREW_SECONDS
    search = Search(time_limit, seed, workers, progress)

    def job() -> Answer:
        answer = run_engine(yard, request, search)
        if allow_missed and answer.status == Status.INFEASIBLE:
            from humpyard.planning.missed import leave_fewest_behind

            return leave_fewest_behind(yard, request, search)
        return answer

    return conclude(yard, request, search.run(job), search)
