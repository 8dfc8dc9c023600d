"""The walks between an agent's jobs, as CP-SAT constraints.

Any two jobs of an agent are at least the least walk apart. That says all, unless a job on a third
site is a short cut: only then does the model follow each agent from one job to the next.
"""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExprT, LiteralT

from humpyard.engines.cpsat.agents import Agents, Workday
from humpyard.problem.parts import Pool
from humpyard.problem.walks import Walks, least_walks


class _Visit(NamedTuple):
    """A job that an agent may do. It lies within ``opens`` and ``closes``."""

    job: int
    site: str
    start: LinearExprT
    end: LinearExprT
    opens: int
    closes: int
    is_made: IntVar


class Walking:
    def __init__(self, agents: Agents) -> None:
        self.agents, self.model, self.variables = agents, agents.model, agents.variables
        self.subproblem, self.problem = agents.subproblem, agents.problem
        self._precedes: dict[tuple[int, int, int], IntVar] = {}

    def add_all(self) -> None:
        problem, agents = self.problem, self.agents
        walks = {pool: self._walks_of(pool) for pool in problem.pools_during(*self.subproblem.span)}
        for index, (_, has_short_cuts) in walks.items():
            # An agent who loses a free job may lose a short cut between two others.
            if has_short_cuts and index not in self.variables.agents:
                agents.keep_placed(index)
        for agent, day in agents.budget.in_time(agents.workdays.items()):
            if agent.pool not in walks:
                walks[agent.pool] = self._walks_of(agent.pool)
            (least, has_short_cuts), pool = walks[agent.pool], problem.pools[agent.pool]
            if least or has_short_cuts:
                visits = list(self._visits(day, pool))
                self._keep_apart(visits, least)
                rested = self._leave_room_for_break(visits, least, day, pool)
                if has_short_cuts:
                    self._follow(visits, rested, day, pool)

    def _walks_of(self, index: int) -> tuple[Walks, bool]:
        """A pool's least walks, and whether the true ones must be added.

        They must not where a job is left out, since that one could be the short cut.
        """
        problem, subproblem, pool = self.problem, self.subproblem, self.problem.pools[index]
        shortest = {
            site: least for site, least in problem.shortest_jobs.items() if site in pool.sites
        }
        least = least_walks(problem.walks, shortest)
        pairs = permutations(shortest, 2)
        if all(least.get(pair) == problem.walks.get(pair) for pair in pairs):
            return least, False
        return least, all(
            job in subproblem.free or job in subproblem.placed.starts
            for job in problem.jobs_during(*pool.hours)
            if problem.jobs[job].agents and problem.jobs[job].site in pool.sites
        )

    def _visits(self, day: Workday, pool: Pool) -> Iterator[_Visit]:
        variables, jobs = self.variables, self.problem.jobs
        for job in day.staying:
            span = self.subproblem.placed.span(job)
            yield _Visit(job, jobs[job].site, *span, *span, day.works)
        for job, does in day.does.items():
            first, last = self.subproblem.free[job]
            closes = min(pool.end, last + jobs[job].duration + variables.most_extra(job))
            start, end = variables.starts[job], variables.end(job)
            yield _Visit(job, jobs[job].site, start, end, max(first, pool.start), closes, does)

    def _keep_apart(self, visits: list[_Visit], least: Walks) -> None:
        for visit, rival in combinations(visits, 2):
            walk = least.get((visit.site, rival.site))
            if walk and visit.closes + walk > rival.opens and rival.closes + walk > visit.opens:
                orders = self._before(visit, rival, walk), self._before(rival, visit, walk)
                self.model.add_bool_or(~visit.is_made, ~rival.is_made, *orders)

    def _before(self, visit: _Visit, later: _Visit, walk: int) -> IntVar:
        """If true, there is time to walk from one to the other. All agents share it."""
        if (key := (visit.job, later.job, walk)) not in self._precedes:
            self._precedes[key] = self.model.new_bool_var("")
            self.model.add(visit.end + walk <= later.start).only_enforce_if(self._precedes[key])
        return self._precedes[key]

    def _leave_room_for_break(
        self, visits: list[_Visit], least: Walks, day: Workday, pool: Pool
    ) -> dict[int, IntVar]:
        """The gap round the break holds the walk too. Gives, by job, whether it comes after."""
        if day.break_start is None:
            return {}
        model, minutes, rested = self.model, pool.break_minutes, {}
        # A site with no job on one side of the break takes a value that binds nothing.
        far = minutes + max(least.values(), default=0)
        sites = dict.fromkeys(visit.site for visit in visits)
        leaves = {site: model.new_int_var(pool.start - far, pool.end, "") for site in sites}
        reaches = {site: model.new_int_var(pool.start, pool.end + far, "") for site in sites}
        for site in sites:
            model.add(leaves[site] <= day.break_start)
            model.add(reaches[site] >= day.break_start + minutes)
        for visit in visits:
            after = rested[visit.job] = model.new_bool_var("")
            model.add_implication(after, visit.is_made)
            model.add(visit.end <= leaves[visit.site]).only_enforce_if(visit.is_made, ~after)
            model.add(visit.start >= reaches[visit.site]).only_enforce_if(after)
        for (origin, destination), walk in least.items():
            if origin in sites and destination in sites:
                model.add(leaves[origin] + walk + minutes <= reaches[destination])
        return rested

    def _follow(
        self, visits: list[_Visit], rested: dict[int, IntVar], day: Workday, pool: Pool
    ) -> None:
        """The agent's jobs make one round from node 0, with the true walk on each arc."""
        model = self.model
        arcs: list[tuple[int, int, LiteralT]] = [(0, 0, ~day.works)]
        for node, visit in enumerate(visits, 1):
            arcs += [(0, node, model.new_bool_var("")), (node, 0, model.new_bool_var(""))]
            arcs.append((node, node, ~visit.is_made))
        for (node, visit), (next_node, later) in permutations(enumerate(visits, 1), 2):
            walk = self.problem.walks.get((visit.site, later.site), 0)
            if visit.opens + walk < later.closes:
                follows = model.new_bool_var("")
                arcs.append((node, next_node, follows))
                model.add(visit.end + walk <= later.start).only_enforce_if(follows)
                if rested and walk:
                    holds_both = model.add(visit.end + walk + pool.break_minutes <= later.start)
                    holds_both.only_enforce_if(follows, ~rested[visit.job], rested[later.job])
        model.add_circuit(arcs)
