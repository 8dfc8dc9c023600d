"""Has a yard a plan? Asked many times, with limits counted in work so that the answers repeat."""

from dataclasses import dataclass, field, replace

from humpyard.model.cpsat.crews.model import CrewModel
from humpyard.model.cpsat.peak import PeakSearch
from humpyard.model.cpsat.schedule import LEAN
from humpyard.model.problem import Answer, Problem
from humpyard.model.shortage import find_shortages
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import Staffing
from humpyard.model.windows import Windows, find_windows
from humpyard.planning.diagnosis.excerpt import Excerpt, excerpt
from humpyard.planning.request import Request, run_engine
from humpyard.solving.cpsat import run_cpsat
from humpyard.solving.search import Search, Status
from humpyard.yard.clock import WEEK
from humpyard.yard.yard import Yard

# An excerpt is one question among hundreds; the whole yard deserves more patience.
_PASSES = {True: 3, False: 6}
_FEW_TRAINS = 40
_QUICK_WORK = 0.02
_LP_WORK = 0.1


@dataclass(frozen=True)
class Oracle:
    search: Search
    milestone: int
    grid: int = 1
    max_peak: int | None = None
    effort: float = 0.01
    """For the crew search. The default allows its first plan, and little else."""
    share: float = 0.2
    """The most that one crew search may take of the time limit: even a first plan can be slow."""
    _known: dict[tuple[Yard, int, int | None], Answer] = field(default_factory=dict, repr=False)

    def capped(self, max_peak: int | None) -> "Oracle":
        return replace(self, max_peak=max_peak)

    def at(self, milestone: int) -> "Oracle":
        return replace(self, milestone=milestone, max_peak=self.max_peak if milestone > 1 else None)

    def problem(self, yard: Yard) -> Problem:
        return Problem(yard, self.milestone, self.grid)

    def far_sighted(self, yard: Yard) -> Problem:
        """The problem with calendars that run on for weeks, to see when things could be done."""
        return self.problem(replace(excerpt(yard, yard.times), until=yard.last_minute + 4 * WEEK))

    def refutes(self, yard: Yard) -> bool:
        """Whether the yard is proved to have no plan."""
        return self.ask(yard).status == Status.INFEASIBLE

    def ask(self, yard: Yard) -> Answer:
        """The first plan found, unchecked; for an excerpt, the status alone."""
        key = (yard, self.milestone, self.max_peak)
        if key not in self._known:
            if self.search.over:
                return Answer(Status.UNKNOWN)
            self._known[key] = self._solve(yard) if yard.trains else Answer(Status.FEASIBLE)
        return self._known[key]

    def learn(self, yard: Yard, answer: Answer) -> Answer:
        """Remember what a longer search found."""
        self._known[yard, self.milestone, self.max_peak] = answer
        return answer

    def _solve(self, yard: Yard) -> Answer:
        problem, is_excerpt = self.problem(yard), isinstance(yard, Excerpt)
        windows = find_windows(problem)
        if windows.impossible:
            return Answer(Status.INFEASIBLE)
        if self.milestone == 3:
            answer = self._with_crews(problem, windows)
            return Answer(answer.status, None if is_excerpt else answer.plan)
        rolling = PeakSearch(Slicer(problem, windows), self.search, self.max_peak, minimise=False)
        status = rolling.run(_PASSES[is_excerpt])
        if is_excerpt or rolling.starts is None:
            return Answer(status)
        return Answer(status, problem.plan(rolling.starts))

    def _with_crews(self, problem: Problem, windows: Windows) -> Answer:
        """The cheapest arguments first."""
        yard = problem.yard
        if next(find_shortages(problem, windows), None) or self.at(2).refutes(yard):
            return Answer(Status.INFEASIBLE)
        if len(yard.trains) <= _FEW_TRAINS:
            model = CrewModel(Slicer(problem, windows).whole(), Staffing(problem, {}, {}))
            model.add_rules(self.max_peak)
            model.rosters_within_limits()
            outcome = run_cpsat(model.model, self.search, workers=1, work=_QUICK_WORK, **LEAN)
            if outcome.status == Status.UNKNOWN:
                outcome = run_cpsat(
                    model.model, self.search, workers=1, work=_LP_WORK, linearization_level=2
                )
            if outcome.found:
                plan = problem.plan(model.read(outcome.solver), model.read_pools(outcome.solver))
                return Answer(Status.FEASIBLE, plan)
            if outcome.status == Status.INFEASIBLE:
                return Answer(Status.INFEASIBLE)
        request = Request(3, self.grid, self.max_peak, effort=self.effort, any_plan=True)
        return run_engine(yard, request, Unrecorded(self.search, self.share))


class Unrecorded(Search):
    """Stops with another search, but keeps figures about other yards out of its history."""

    def __init__(self, search: Search, share: float = 1.0) -> None:
        self._search = search
        self.history = []
        self.time_limit = min(search.time_limit, search.elapsed + share * search.time_limit)

    def __getattr__(self, name: str) -> object:
        return getattr(self._search, name)
