"""Rule 7. A shift is a chain of jobs in one pool, so each link in a chain saves an agent.

A job has a demand for each agent that it needs, and chains run through demands. A link leaves time
for the walk. Where there is a break, each demand is before it or after it, and the link from the
one kind to the other leaves time for it too.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from itertools import pairwise, permutations
from typing import NamedTuple

import gurobipy as gp
from gurobipy import GRB

from humpyard.clock import Span
from humpyard.scheduling.parts import Duty
from humpyard.solvers.milp.timing import Timing


class Demand(NamedTuple):
    job: int
    number: int


class CrewConstraints:
    """``shifts`` is the number of shifts, and ``unstaffed`` any minutes of work with nobody."""

    def __init__(self, timing: Timing) -> None:
        self._timing, self._model, self._names = timing, timing.model, timing.names
        self._pools, self._jobs = timing.problem.pools, timing.jobs
        self._starts_in: defaultdict[int, dict[Demand, Span]] = defaultdict(dict)
        self._links: defaultdict[tuple[Demand, Demand], dict[int, gp.Var]] = defaultdict(dict)
        self._rested: dict[tuple[Demand, int], gp.Var] = {}

        self._lacking: dict[Demand, gp.Var] = {}
        in_time = timing.budget.in_time
        demands = [
            Demand(j, rank + 1) for j, job in enumerate(self._jobs) for rank in range(job.agents)
        ]
        self._done_by = {demand: self._choose_pool(demand) for demand in in_time(demands)}
        agents = {pool: self._chain_jobs(pool) for pool in in_time(sorted(self._starts_in))}
        self._one_task_at_a_time()
        self._limit_work()
        self._limit_rosters(agents)
        self.shifts = self._model.addVar(vtype=GRB.INTEGER, name="shifts")
        self._model.addLConstr(self.shifts == gp.quicksum(agents.values()), name="count_shifts")
        self.unstaffed = self._count_unstaffed() if timing.problem.allows_unstaffed else None

    def duties(self, value: Callable[[gp.Var], float], starts: Mapping[int, int]) -> Iterator[Duty]:
        """A solution's chains, each with its break as early as its demands allow."""
        following = {
            demand: later
            for (demand, later), links in self._links.items()
            if sum(map(value, links.values())) > 0.5
        }
        for first in sorted(self._done_by.keys() - following.values()):
            choice, chain = self._done_by[first], [first]
            if first in self._lacking and value(self._lacking[first]) > 0.5:
                continue
            pool = max(choice, key=lambda pool: value(choice[pool]))
            # Links can go round in a circle, if a user has removed a rule.
            while following.get(chain[-1], first) not in chain:
                chain.append(following[chain[-1]])
            break_start = None
            if self._pools[pool].break_minutes:
                early = [demand.job for demand in chain if value(self._rested[demand, pool]) < 0.5]
                ends = [starts[job] + self._jobs[job].duration for job in early]
                break_start = max([self._pools[pool].break_starts[0], *ends])
            yield Duty(pool, tuple(demand.job for demand in chain), break_start)

    def choices(self, duties: Iterable[Duty]) -> Iterator[gp.Var]:
        """The binaries that put these duties' demands in their pools, and link them in turn."""
        taken: Counter[int] = Counter()
        for duty in duties:
            taken.update(duty.jobs)
            chain = [Demand(job, taken[job]) for job in duty.jobs]
            options = [self._done_by[demand] for demand in chain]
            options += [self._links.get(pair, {}) for pair in pairwise(chain)]
            yield from (by_pool[duty.pool] for by_pool in options if duty.pool in by_pool)

    def _name(self, *demands: Demand) -> str:
        return ",".join(
            self._names.job[job] + (f",agent{number}" if self._jobs[job].agents > 1 else "")
            for job, number in demands
        )

    def _choose_pool(self, demand: Demand) -> dict[int, gp.Var]:
        timing = self._timing
        model = self._model
        name = self._name(demand)
        job = demand.job
        earliest, latest = timing.earliest[job], timing.latest[job]
        chosen = {}
        delay, advance = gp.LinExpr(), gp.LinExpr()
        for pool, (first, last) in timing.problem.pools_for(job, earliest, latest).items():
            self._starts_in[pool][demand] = first, last
            chosen[pool] = timing.binary(f"done_by({name},{self._names.pool[pool]})")
            delay += (first - earliest) * chosen[pool]
            advance += (latest - last) * chosen[pool]
            if self._pools[pool].break_minutes:
                self._avoid_break(demand, pool, chosen[pool])
        start = timing.start[job] + timing.origin
        ways = gp.quicksum(chosen.values())
        if timing.problem.allows_unstaffed:
            self._lacking[demand] = timing.binary(f"nobody({name})")
            ways += self._lacking[demand]
        model.addLConstr(ways == 1, name=f"one_shift({name})")
        model.addLConstr(start >= earliest + delay, name=f"after_shift_begins({name})")
        model.addLConstr(start <= latest - advance, name=f"before_shift_ends({name})")
        return chosen

    def _avoid_break(self, demand: Demand, pool: int, done_by_pool: gp.Var) -> None:
        """The job starts after the earliest break would end, or ends before the latest starts."""
        timing, model, job = self._timing, self._model, demand.job
        name = f"{self._name(demand)},{self._names.pool[pool]}"
        (_, closes), (opens, _) = self._pools[pool].stretches
        rested = self._rested[demand, pool] = timing.binary(f"rested({name})")
        start = timing.start[job]
        earliest = timing.earliest[job]
        latest = timing.latest[job]
        model.addLConstr(rested <= done_by_pool, name=f"rests_in_shift({name})")
        if (delay := opens - earliest) > 0:
            after = start + timing.origin >= earliest + delay * rested
            model.addLConstr(after, name=f"after_break({name})")
        if (advance := latest + self._jobs[job].duration - closes) > 0:
            before = start + timing.origin <= latest - advance * (done_by_pool - rested)
            model.addLConstr(before, name=f"before_break({name})")

    def _chain_jobs(self, pool: int) -> gp.Var:
        """Link the pool's jobs into chains. Returns the number of chains, each an agent's shift."""
        model, starts = self._model, self._starts_in[pool]
        name, hours = self._names.pool[pool], self._pools[pool]
        into: dict[Demand, list[gp.Var]] = {demand: [] for demand in starts}
        out_of: dict[Demand, list[gp.Var]] = {demand: [] for demand in starts}
        may_follow = self._timing.reduced.may_follow
        for demand, later in self._timing.budget.in_time(permutations(starts, 2)):
            if may_follow(
                demand.job, starts[demand], self._lag(demand, later), later.job, starts[later]
            ):
                link = self._timing.binary(f"next({self._name(demand, later)},{name})")
                self._links[demand, later][pool] = link
                out_of[demand].append(link)
                into[later].append(link)

        agents = model.addVar(0, hours.agents, 0, GRB.INTEGER, f"agents({name})")
        chains, work = gp.LinExpr(), gp.LinExpr()
        for demand in starts:
            done_by_pool = self._done_by[demand][pool]
            where = f"{self._name(demand)},{name}"
            for rule, links in (
                ("one_task_before", into[demand]),
                ("one_task_after", out_of[demand]),
            ):
                if links:
                    model.addLConstr(gp.quicksum(links) <= done_by_pool, name=f"{rule}({where})")
            team = (
                self._done_by[Demand(demand.job, rank + 1)][pool] for rank in range(demand.number)
            )
            model.addLConstr(gp.quicksum(team) <= agents, name=f"needs_agent({where})")
            chains += done_by_pool - gp.quicksum(into[demand])
            work += self._jobs[demand.job].duration * done_by_pool
        model.addLConstr(agents == chains, name=f"count_agents({name})")
        capacity = self._timing.problem.shift_rules[pool].capacity
        # Like needs_agent, implied for whole numbers; without them the LP bound is 0.
        model.addLConstr(work <= capacity * agents, name=f"workload({name})")
        return agents

    def _lag(self, demand: Demand, later: Demand) -> int:
        """The least minutes from one start to the next: the job, and the walk."""
        job, walks = self._jobs[demand.job], self._timing.problem.walks
        return job.duration + walks.get((job.location, self._jobs[later.job].location), 0)

    def _one_task_at_a_time(self) -> None:
        timing = self._timing
        for (demand, later), links in timing.budget.in_time(self._links.items()):
            lag, name = self._lag(demand, later), self._name(demand, later)
            self._follows(
                demand, later, lag, gp.quicksum(links.values()), f"one_task_at_a_time({name})"
            )
            for pool, link in links.items():
                if minutes := self._pools[pool].break_minutes:
                    where = f"{name},{self._names.pool[pool]}"
                    rests = self._rested[later, pool] - self._rested[demand, pool]
                    self._model.addLConstr(rests >= link - 1, name=f"stays_rested({where})")
                    both = link + rests - 1
                    self._follows(demand, later, lag + minutes, both, f"holds_break({where})")

    def _follows(
        self, demand: Demand, later: Demand, lag: int, when: gp.LinExpr, name: str
    ) -> None:
        """If ``when`` is 1, the later job starts at least ``lag`` minutes after the first does."""
        timing = self._timing
        if (big_m := timing.reduced.overrun(demand.job, lag, later.job)) > 0:
            slack = big_m * (1 - when)
            rule = timing.start[demand.job] + lag <= timing.start[later.job] + slack
            self._model.addLConstr(rule, name=name)

    def _limit_work(self) -> None:
        """Each demand carries the minutes of work of its chain so far, up to its pool's cap."""
        model, worked = self._model, {}
        for pool, starts in self._timing.budget.in_time(self._starts_in.items()):
            if not self._pools[pool].has_work_cap:
                continue
            for demand in starts:
                name = f"worked({self._name(demand)},{self._names.pool[pool]})"
                least, most = self._jobs[demand.job].duration, self._pools[pool].max_work
                worked[demand, pool] = model.addVar(least, most, name=name)
        for (demand, later), links in self._timing.budget.in_time(self._links.items()):
            for pool, link in links.items():
                if (demand, pool) in worked and (later, pool) in worked:
                    so_far = worked[demand, pool] + self._jobs[later.job].duration
                    slack = self._pools[pool].max_work * (1 - link)
                    name = f"work_adds_up({self._name(demand, later)},{self._names.pool[pool]})"
                    model.addLConstr(so_far <= worked[later, pool] + slack, name=name)

    def _count_unstaffed(self) -> gp.Var:
        minutes = [self._jobs[demand.job].duration * flag for demand, flag in self._lacking.items()]
        unstaffed = self._model.addVar(vtype=GRB.INTEGER, name="unstaffed_minutes")
        self._model.addLConstr(unstaffed == gp.quicksum(minutes), name="count_unstaffed")
        return unstaffed

    def _limit_rosters(self, agents: dict[int, gp.Var]) -> None:
        cycles: defaultdict[tuple[str, date, int], list[gp.Var]] = defaultdict(list)
        for index, count in agents.items():
            pool = self._pools[index]
            cycles[pool.roster, pool.day, pool.agents].append(count)
        for (roster, day, limit), counts in cycles.items():
            name = f"roster_size({self._names.roster[roster]},{day:%Y%m%d})"
            self._model.addLConstr(gp.quicksum(counts) <= limit, name=name)
