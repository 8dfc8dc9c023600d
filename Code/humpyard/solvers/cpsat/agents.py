"""Each agent's own shift, for problems that tell a pool's agents apart."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate, combinations, permutations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT, LiteralT

from humpyard.scheduling.parts import ANYONE, Agent, Pool, Walks, least_walks
from humpyard.scheduling.schedule import Crew, Schedule
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.variables import Intervals, Variables


@dataclass
class Workday:
    """An agent's variables. ``does`` has the free jobs, and ``staying`` the placed ones."""

    works: IntVar
    break_start: IntVar | None
    staying: list[int]
    does: dict[int, IntVar] = field(default_factory=dict)


class Agents:
    """Those who have a placed job, or are ``named``, keep their identity. The others are alike.

    A pool gets at most ``most_newcomers`` of those others.
    """

    def __init__(
        self, variables: Variables, budget: Budget, named: Collection[Agent], most_newcomers: int
    ) -> None:
        self._most_newcomers = most_newcomers
        self.variables, self.model, self.budget = variables, variables.model, budget
        self.subproblem, self.problem = variables.subproblem, variables.problem
        self.intervals, self._named = Intervals(variables), named
        self.workdays: dict[Agent, Workday] = {}
        self._newcomers: dict[int, list[Agent]] = {}
        if self.problem.tells_agents_apart:
            for pools, room in self.subproblem.placed.roster_limits(variables.agents):
                for pool in budget.in_time(pools):
                    self._add_pool(pool, min(room, variables.agents[pool].domain.max()))
            self._jobs_have_their_agents()

    def keep_placed(self, pool: int) -> None:
        """Add the agents of a pool that no free job may join."""
        for agent, jobs in self._staying(pool).items():
            self._add_agent(agent, jobs, ())

    def hint(self, schedule: Schedule) -> None:
        """Newcomers stand for the schedule's other agents, in the order of their first jobs."""
        stands_for = {agent: agent for agent in self.workdays}
        for pool, newcomers in self._newcomers.items():
            firsts = {
                agent: min(free)
                for agent, jobs in schedule.work_in(pool).items()
                if agent not in self.workdays or agent in newcomers
                if (free := self.variables.joins[pool].keys() & jobs)
            }
            for newcomer in newcomers:
                del stands_for[newcomer]
            stands_for |= zip(newcomers, sorted(firsts, key=firsts.__getitem__), strict=False)
        for agent, hinted in stands_for.items():
            day, break_start = self.workdays[agent], schedule.breaks.get(hinted)
            for job, does in day.does.items():
                if job in schedule.crew_of:
                    self.model.add_hint(does, hinted in schedule.crew_of[job])
            if day.break_start is not None and break_start is not None:
                self.model.add_hint(day.break_start, break_start)

    def keep_breaks(self, taken: Mapping[Agent, int], since: int, named_only: bool) -> None:
        for agent, day in self.workdays.items():
            if (start := day.break_start) is not None and (agent in self._named or not named_only):
                rule = start == taken[agent] if agent in taken else start >= since
                self.model.add(rule).only_enforce_if(day.works)

    def read(self, value: Callable[[IntVar], int]) -> tuple[dict[int, Crew], dict[Agent, int]]:
        """A solution's crews and breaks."""
        crew_of: dict[int, Crew] = defaultdict(tuple, dict.fromkeys(self.variables.lacking, ()))
        breaks = {}
        if not self.problem.tells_agents_apart:
            for pool, joins in self.variables.joins.items():
                crew_of.update((job, (Agent(pool, ANYONE),)) for job in joins if value(joins[job]))
        for agent, day in self.workdays.items():
            jobs = [job for job, does in day.does.items() if value(does)]
            for job in jobs:
                crew_of[job] += (agent,)
            if day.break_start is not None and (jobs or day.staying):
                breaks[agent] = value(day.break_start)
        return crew_of, breaks

    def _staying(self, pool: int) -> dict[Agent, list[int]]:
        is_placed, work = self.subproblem.is_placed, self.subproblem.placed.work_in(pool)
        kept = {agent: list(filter(is_placed, jobs)) for agent, jobs in work.items()}
        return {agent: jobs for agent, jobs in kept.items() if jobs}

    def _add_pool(self, pool: int, most: int) -> None:
        joins = self.variables.joins[pool]
        known: dict[Agent, list[int]] = {a: [] for a in sorted(self._named) if a.pool == pool}
        known |= self._staying(pool)
        for agent, jobs in known.items():
            self._add_agent(agent, jobs, joins)
        taken = [agent.number for agent in (*known, *self.subproblem.placed.work_in(pool))]
        demands = sum(self.problem.jobs[job].agents for job in joins)
        first = max(taken, default=0) + 1
        wanted = min(demands, most - len(known), self._most_newcomers)
        newcomers = [Agent(pool, first + rank) for rank in range(wanted)]
        self._newcomers[pool] = newcomers
        self._add_newcomers(newcomers, sorted(joins))
        working = [self.workdays[a].works for a in (*known, *newcomers) if a in self.workdays]
        self.model.add(self.variables.agents[pool] >= LinearExpr.sum(working))

    def _add_newcomers(self, newcomers: list[Agent], jobs: list[int]) -> None:
        """They are numbered in the order of the lowest-numbered job that each does."""
        model, ahead = self.model, None
        for rank, agent in enumerate(self.budget.in_time(newcomers)):
            demands = accumulate(self.problem.jobs[job].agents for job in jobs)
            within_reach = [job for job, count in zip(jobs, demands, strict=True) if count > rank]
            day = self._add_agent(agent, [], within_reach)
            if ahead is not None:
                model.add_implication(day.works, ahead.works)
                has_begun: list[IntVar] = []
                for job, does in ahead.does.items():
                    earlier, has_begun = has_begun, [model.new_bool_var("")]
                    model.add_max_equality(has_begun[0], [does, *earlier])
                    if job in day.does:
                        model.add_implication(day.does[job], has_begun[0])
            ahead = day

    def _add_agent(self, agent: Agent, staying: list[int], jobs: Collection[int]) -> Workday:
        """An agent does one thing at a time, be it a job or the break."""
        model = self.model
        pool = self.problem.pools[agent.pool]
        placed = self.subproblem.placed
        works = model.new_bool_var("")
        break_start = model.new_int_var(*pool.break_starts, "") if pool.break_minutes else None
        day = self.workdays[agent] = Workday(works, break_start, staying)
        day.does = {job: model.new_bool_var("") for job in jobs}
        model.add_max_equality(works, [1] if staying else [0, *day.does.values()])
        busy = [self.intervals.of_job(agent.pool, job, does) for job, does in day.does.items()]
        busy += [self.intervals.period(*placed.span_in(agent.pool, job)) for job in staying]
        if break_start is not None:
            busy.append(model.new_fixed_size_interval_var(break_start, pool.break_minutes, ""))
        model.add_no_overlap(busy)

        self._work_fits(day, agent.pool)
        return day

    def _work_fits(self, day: Workday, pool: int) -> None:
        """Without a cap on work this follows from the hours, but it is what the LP can use."""
        model, placed = self.model, self.subproblem.placed
        minutes = [self.problem.jobs[job].duration for job in day.does]
        work = LinearExpr.weighted_sum(list(day.does.values()), minutes)
        if self.problem.pools[pool].has_work_cap:
            for job in sorted(day.does.keys() & self.variables.extra.keys()):
                extra = model.new_int_var(0, self.variables.most_extra(job), "")
                model.add(extra == self.variables.extra[job]).only_enforce_if(day.does[job])
                work += extra
        staying = sum(end - start for start, end in map(placed.span, day.staying))
        model.add(work <= (self.problem.shift_rules[pool].capacity - staying) * day.works)

    def _jobs_have_their_agents(self) -> None:
        """A job is in the pools of its agents, and in no other."""
        takers: dict[int, dict[int, list[IntVar]]] = defaultdict(lambda: defaultdict(list))
        for agent, day in self.workdays.items():
            for job, does in day.does.items():
                takers[job][agent.pool].append(does)
        for pool, joins in self.budget.in_time(self.variables.joins.items()):
            for job, joined in joins.items():
                if self.problem.jobs[job].agents == 1:
                    self.model.add_exactly_one(~joined, *takers[job][pool])
                else:
                    self.model.add_max_equality(joined, [0, *takers[job][pool]])
        for job in self.subproblem.free:
            if (needed := self.problem.jobs[job].agents) > 1:
                crew = [does for in_pool in takers[job].values() for does in in_pool]
                lacking = self.variables.lacking.get(job, 0)
                wanted = needed * self.variables.is_made(job)
                self.model.add(LinearExpr.sum(crew) + lacking == wanted)


# The walks between an agent's jobs, as CP-SAT constraints.
#
# Any two jobs of an agent are at least the least walk apart. That says all, unless a job on a third
# site is a short cut: only then does the model follow each agent from one job to the next.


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
        self._precedes: dict[tuple[int, int, int, int | None], IntVar] = {}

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
            (least, has_short_cuts) = walks[agent.pool]
            pool = problem.pools[agent.pool]
            if least or has_short_cuts:
                visits = list(self._visits(day, agent.pool))
                self._keep_apart(visits, least, agent.pool if problem.week else None)
                after_break = self._leave_room_for_break(visits, least, day, pool)
                if has_short_cuts:
                    self._follow(visits, after_break, day, pool)

    def _walks_of(self, index: int) -> tuple[Walks, bool]:
        """A pool's least walks, and whether the true ones must be added.

        They must not where a job is left out, since that one could be the short cut.
        """
        problem = self.problem
        subproblem = self.subproblem
        pool = self.problem.pools[index]
        shortest = problem.shortest_jobs(index)
        least = least_walks(problem.walks, shortest)
        pairs = permutations(shortest, 2)
        if all(least.get(pair) == problem.walks.get(pair) for pair in pairs):
            return least, False
        return least, not any(
            subproblem.is_left_out(job)
            for job in problem.jobs_during(*pool.hours)
            if problem.jobs[job].agents and index in problem.jobs[job].eligible_pools
        )

    def _visits(self, day: Workday, number: int) -> Iterator[_Visit]:
        variables, jobs, pool = self.variables, self.problem.jobs, self.problem.pools[number]
        for job in day.staying:
            span = self.subproblem.placed.span_in(number, job)
            yield _Visit(job, jobs[job].location, *span, *span, day.works)
        for job, does in day.does.items():
            start, end, first, last = variables.in_pool(number, job)
            closes = min(pool.end, last + jobs[job].duration + variables.most_extra(job))
            yield _Visit(job, jobs[job].location, start, end, max(first, pool.start), closes, does)

    def _keep_apart(self, visits: list[_Visit], least: Walks, pool: int | None) -> None:
        """Where time repeats, the ``pool`` tells which repeats of the jobs these are."""
        for visit, rival in combinations(visits, 2):
            there = least.get((visit.site, rival.site), 0)
            back = least.get((rival.site, visit.site), 0)
            may_clash = visit.closes + there > rival.opens and rival.closes + back > visit.opens
            if (there or back) and may_clash:
                first = self._before(visit, rival, there, pool)
                second = self._before(rival, visit, back, pool)
                self.model.add_bool_or(~visit.is_made, ~rival.is_made, first, second)

    def _before(self, visit: _Visit, later: _Visit, walk: int, pool: int | None) -> IntVar:
        """If true, there is time to walk from one to the other. All agents share it."""
        if (key := (visit.job, later.job, walk, pool)) not in self._precedes:
            self._precedes[key] = self.model.new_bool_var("")
            self.model.add(visit.end + walk <= later.start).only_enforce_if(self._precedes[key])
        return self._precedes[key]

    def _leave_room_for_break(
        self, visits: list[_Visit], least: Walks, day: Workday, pool: Pool
    ) -> dict[int, IntVar]:
        """The gap round the break holds the walk too. Gives, by job, whether it comes after."""
        if day.break_start is None:
            return {}
        model = self.model
        minutes = pool.break_minutes
        after_break = {}
        # A site with no job on one side of the break takes a value that binds nothing.
        far = minutes + max(least.values(), default=0)
        sites = dict.fromkeys(visit.site for visit in visits)
        leaves = {site: model.new_int_var(pool.start - far, pool.end, "") for site in sites}
        reaches = {site: model.new_int_var(pool.start, pool.end + far, "") for site in sites}
        for site in sites:
            model.add(leaves[site] <= day.break_start)
            model.add(reaches[site] >= day.break_start + minutes)
        for visit in visits:
            after = after_break[visit.job] = model.new_bool_var("")
            model.add_implication(after, visit.is_made)
            model.add(visit.end <= leaves[visit.site]).only_enforce_if(visit.is_made, ~after)
            model.add(visit.start >= reaches[visit.site]).only_enforce_if(after)
        for (origin, destination), walk in least.items():
            if origin in sites and destination in sites:
                model.add(leaves[origin] + walk + minutes <= reaches[destination])
        return after_break

    def _follow(
        self, visits: list[_Visit], after_break: dict[int, IntVar], day: Workday, pool: Pool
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
                if after_break and walk:
                    holds_both = model.add(visit.end + walk + pool.break_minutes <= later.start)
                    holds_both.only_enforce_if(
                        follows, ~after_break[visit.job], after_break[later.job]
                    )
        model.add_circuit(arcs)
