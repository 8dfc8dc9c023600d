"""Each agent's own shift, for problems that tell a pool's agents apart."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import accumulate

from ortools.sat.python.cp_model import IntVar, LinearExpr

from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.intervals import Intervals
from humpyard.engines.cpsat.variables import Variables
from humpyard.problem.parts import Agent
from humpyard.problem.schedule import Crew, Schedule


@dataclass
class Workday:
    """An agent's variables. ``does`` has the free jobs, and ``staying`` the placed ones."""

    works: IntVar
    break_start: IntVar | None
    staying: list[int]
    does: dict[int, IntVar] = field(default_factory=dict)


class Agents:
    """Those who have a placed job, or are ``named``, keep their identity. The others are alike."""

    def __init__(self, variables: Variables, budget: Budget, named: Collection[Agent]) -> None:
        self.variables, self.model, self.budget = variables, variables.model, budget
        self.subproblem, self.problem = variables.subproblem, variables.problem
        self.intervals, self._named = Intervals(variables), named
        self.workdays: dict[Agent, Workday] = {}
        self._newcomers: dict[int, list[Agent]] = {}
        if self.problem.tells_agents_apart:
            for pools, room in self.subproblem.placed.room(variables.agents):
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
            day, rest = self.workdays[agent], schedule.breaks.get(hinted)
            for job, does in day.does.items():
                if job in schedule.crew_of:
                    self.model.add_hint(does, hinted in schedule.crew_of[job])
            if day.break_start is not None and rest is not None:
                self.model.add_hint(day.break_start, rest)

    def keep_breaks(self, taken: Mapping[Agent, int], since: int, named_only: bool) -> None:
        for agent, day in self.workdays.items():
            if (start := day.break_start) is not None and (agent in self._named or not named_only):
                rule = start == taken[agent] if agent in taken else start >= since
                self.model.add(rule).only_enforce_if(day.works)

    def read(self, value: Callable[[IntVar], int]) -> tuple[dict[int, Crew], dict[Agent, int]]:
        """A solution's crews and breaks."""
        crew_of: dict[int, Crew] = defaultdict(tuple)
        breaks = {}
        for agent, day in self.workdays.items():
            jobs = [job for job, does in day.does.items() if value(does)]
            for job in jobs:
                crew_of[job] += (agent,)
            if day.break_start is not None and (jobs or day.staying):
                breaks[agent] = value(day.break_start)
        return crew_of, breaks

    def _staying(self, pool: int) -> dict[Agent, list[int]]:
        free, work = self.subproblem.free, self.subproblem.placed.work_in(pool)
        kept = {agent: [job for job in jobs if job not in free] for agent, jobs in work.items()}
        return {agent: jobs for agent, jobs in kept.items() if jobs}

    def _add_pool(self, pool: int, most: int) -> None:
        joins = self.variables.joins[pool]
        known: dict[Agent, list[int]] = {a: [] for a in sorted(self._named) if a.pool == pool}
        known |= self._staying(pool)
        for agent, jobs in known.items():
            self._add_agent(agent, jobs, joins)
        taken = [agent.number for agent in (*known, *self.subproblem.placed.work_in(pool))]
        seats = sum(self.problem.jobs[job].agents for job in joins)
        first = max(taken, default=0) + 1
        newcomers = [Agent(pool, first + rank) for rank in range(min(seats, most - len(known)))]
        self._newcomers[pool] = newcomers
        self._add_newcomers(newcomers, sorted(joins))
        working = [self.workdays[a].works for a in (*known, *newcomers) if a in self.workdays]
        self.model.add(self.variables.agents[pool] >= LinearExpr.sum(working))

    def _add_newcomers(self, newcomers: list[Agent], jobs: list[int]) -> None:
        """They are numbered in the order of the lowest-numbered job that each does."""
        model, ahead = self.model, None
        for rank, agent in enumerate(self.budget.in_time(newcomers)):
            seats = accumulate(self.problem.jobs[job].agents for job in jobs)
            within_reach = [job for job, count in zip(jobs, seats, strict=True) if count > rank]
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
        model, pool, placed = self.model, self.problem.pools[agent.pool], self.subproblem.placed
        works = model.new_bool_var("")
        rest = model.new_int_var(*pool.break_starts, "") if pool.break_minutes else None
        day = self.workdays[agent] = Workday(works, rest, staying)
        day.does = {job: model.new_bool_var("") for job in jobs}
        model.add_max_equality(works, [1] if staying else [0, *day.does.values()])
        busy = [self.intervals.of_job(job, does) for job, does in day.does.items()]
        busy += [self.intervals.period(*placed.span(job)) for job in staying]
        if rest is not None:
            busy.append(model.new_fixed_size_interval_var(rest, pool.break_minutes, ""))
        model.add_no_overlap(busy)

        # This follows from the above, but it is what the LP can use.
        minutes = [self.problem.jobs[job].duration for job in day.does]
        room = pool.working_minutes - sum(self.problem.jobs[job].duration for job in staying)
        model.add(LinearExpr.weighted_sum(list(day.does.values()), minutes) <= room * works)
        return day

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
                self.model.add(LinearExpr.sum(crew) == needed)
