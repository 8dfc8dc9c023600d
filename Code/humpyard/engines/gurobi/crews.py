"""Rule 7. A shift is a chain of jobs in one pool, so each link in a chain saves an agent."""

from collections import defaultdict
from datetime import date
from itertools import permutations

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.gurobi.timing import Timing
from humpyard.yard.clock import Span


class Crews:
    """``done_by[job][pool]`` is the choice of pool, and ``shifts`` the number of shifts."""

    def __init__(self, timing: Timing) -> None:
        self._timing, self._model, self._names = timing, timing.model, timing.names
        self._pools, self._jobs = timing.problem.pools, timing.jobs
        self._starts_in: defaultdict[int, dict[int, Span]] = defaultdict(dict)
        self._links: defaultdict[tuple[int, int], list[gp.Var]] = defaultdict(list)

        in_time = timing.budget.in_time
        self.done_by = [self._choose_pool(job) for job in in_time(range(len(self._jobs)))]
        agents = {pool: self._chain_jobs(pool) for pool in in_time(sorted(self._starts_in))}
        self._one_task_at_a_time()
        self._limit_rosters(agents)
        self.shifts = self._model.addVar(vtype=GRB.INTEGER, name="shifts")
        self._model.addLConstr(self.shifts == gp.quicksum(agents.values()), name="count_shifts")

    def _choose_pool(self, job: int) -> dict[int, gp.Var]:
        timing, model, name = self._timing, self._model, self._names.job[job]
        earliest, latest = timing.earliest[job], timing.latest[job]
        chosen = {}
        delay, advance = gp.LinExpr(), gp.LinExpr()
        for pool, (first, last) in timing.problem.pools_for(job, earliest, latest).items():
            self._starts_in[pool][job] = first, last
            chosen[pool] = timing.binary(f"done_by({name},{self._names.pool[pool]})")
            delay += (first - earliest) * chosen[pool]
            advance += (latest - last) * chosen[pool]
        start = timing.start[job] + timing.origin
        model.addLConstr(gp.quicksum(chosen.values()) == 1, name=f"one_shift({name})")
        model.addLConstr(start >= earliest + delay, name=f"after_shift_begins({name})")
        model.addLConstr(start <= latest - advance, name=f"before_shift_ends({name})")
        return chosen

    def _chain_jobs(self, pool: int) -> gp.Var:
        """Link the pool's jobs into chains. Returns the number of chains, each an agent's shift."""
        model, names, starts = self._model, self._names, self._starts_in[pool]
        name, hours = names.pool[pool], self._pools[pool]
        into: dict[int, list[gp.Var]] = {job: [] for job in starts}
        out_of: dict[int, list[gp.Var]] = {job: [] for job in starts}
        for job, later in self._timing.budget.in_time(permutations(starts, 2)):
            in_time = starts[job][0] + self._jobs[job].duration <= starts[later][1]
            if in_time and (job < later or self._jobs[job].train != self._jobs[later].train):
                link = self._timing.binary(f"next({names.job[job]},{names.job[later]},{name})")
                for links in (out_of[job], into[later], self._links[job, later]):
                    links.append(link)

        agents = model.addVar(0, hours.agents, 0, GRB.INTEGER, f"agents({name})")
        chains, work = gp.LinExpr(), gp.LinExpr()
        for job in starts:
            done, where = self.done_by[job][pool], f"{names.job[job]},{name}"
            for rule, links in (("one_task_before", into[job]), ("one_task_after", out_of[job])):
                if links:
                    model.addLConstr(gp.quicksum(links) <= done, name=f"{rule}({where})")
            model.addLConstr(done <= agents, name=f"needs_agent({where})")
            chains += done - gp.quicksum(into[job])
            work += self._jobs[job].duration * done
        model.addLConstr(agents == chains, name=f"count_agents({name})")
        # Like needs_agent, implied for whole numbers; without them the LP bound is 0.
        model.addLConstr(work <= (hours.end - hours.start) * agents, name=f"workload({name})")
        return agents

    def _one_task_at_a_time(self) -> None:
        timing, names = self._timing, self._names
        for (job, later), links in timing.budget.in_time(self._links.items()):
            duration = self._jobs[job].duration
            big_m = timing.latest[job] + duration - timing.earliest[later]
            if big_m > 0:
                slack = big_m * (1 - gp.quicksum(links))
                self._model.addLConstr(
                    timing.start[job] + duration <= timing.start[later] + slack,
                    name=f"one_task_at_a_time({names.job[job]},{names.job[later]})",
                )

    def _limit_rosters(self, agents: dict[int, gp.Var]) -> None:
        cycles: defaultdict[tuple[str, date, int], list[gp.Var]] = defaultdict(list)
        for index, count in agents.items():
            pool = self._pools[index]
            cycles[pool.roster, pool.day, pool.agents].append(count)
        for (roster, day, limit), counts in cycles.items():
            name = f"roster_size({self._names.roster[roster]},{day:%Y%m%d})"
            self._model.addLConstr(gp.quicksum(counts) <= limit, name=name)
