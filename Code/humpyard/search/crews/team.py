"""Local searches side by side, which now and then all go on from the best plan of any."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from humpyard.engines.budget import Budget
from humpyard.engines.local.crews.layout import crew_cell, lay_out_crews
from humpyard.engines.local.crews.search import CrewLocalSearch
from humpyard.engines.local.tables import FAR, lay_out
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule


class Team:
    """Its rounds are counted in moves, so under an effort the clock decides nothing.

    Each search starts from one of the ``seeds``, in turn, or from nothing if there is none.
    """

    def __init__(
        self, problem: Problem, budget: Budget, cell: int, seeds: Sequence[Schedule] = ()
    ) -> None:
        self.budget = budget
        layout, tables = lay_out(problem, range(len(problem.jobs)), crew_cell(problem, cell))
        shared = lay_out_crews(layout, tables, budget.tuning.staffing.run)
        self.cell, self._fewest = layout.cell, FAR
        self._searches = [
            CrewLocalSearch(shared, budget, number, seeds[number % len(seeds)] if seeds else None)
            for number in range(budget.batch)
        ]
        self._leader = self._searches[0]

    def run_round(self, moves: int, floor: int) -> Schedule | None:
        """So many moves each. Returns a plan if it is the best yet; one at ``floor`` will do."""
        with ThreadPoolExecutor(min(self.budget.workers, len(self._searches))) as threads:
            list(threads.map(lambda search: search.run(moves, floor), self._searches))
        leader = min(self._searches, key=lambda search: search.fewest)
        if leader.fewest >= self._fewest:
            return None
        self._leader, self._fewest = leader, leader.fewest
        for search in self._searches:
            if search.fewest > leader.fewest:
                search.follow(leader)
        return leader.best()

    def lower_cap(self, cap: int) -> None:
        """From now on, seek a plan within this cap, with no more shifts than the best."""
        self._fewest = FAR
        for search in self._searches:
            search.follow(self._leader, cap)
