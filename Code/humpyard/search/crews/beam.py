"""From the best partial plans, make the best that are one stage longer.

The relaxation proposes agents for the stage, the best first. CP-SAT fills their shifts or finds
them too few, and the relaxation judges what is then left to do.
"""

import math
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from random import Random

from humpyard.engines.budget import Budget
from humpyard.engines.scip.lookahead import Lookahead, Tried, look_ahead, pending_jobs
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule
from humpyard.search.crews.stage import Stage
from humpyard.yard.clock import Span


@dataclass(frozen=True)
class PartialPlan:
    """A plan up to the start of a stage."""

    schedule: Schedule
    lookahead: Lookahead | None = None

    @property
    def promise(self) -> tuple[float, int]:
        return self.lookahead.shifts if self.lookahead else math.inf, self.schedule.shifts


@dataclass(frozen=True)
class _Lead:
    """A way to go on from a partial plan. Without a lookahead, agents are still to be proposed."""

    rank: float
    schedule: Schedule
    lookahead: Lookahead | None
    tried: tuple[Tried, ...] = ()
    has_sibling: bool = False
    """Whether another lead already looks for other agents."""


@dataclass(frozen=True)
class Extension:
    """Jobs are placed up to ``beyond`` minutes past the stage."""

    problem: Problem
    budget: Budget
    stage: Span
    following: Span | None
    beyond: int

    def hasty(self, beam: list[PartialPlan], random: Random) -> list[PartialPlan]:
        stage = self._stage(beam[0].schedule, random, self.budget.tuning.beam.hasty_work)
        extended = stage and stage.improvise()
        return [PartialPlan(extended)] if extended else []

    def guided(
        self, beam: list[PartialPlan], width: int, threads: Executor, random: Random
    ) -> list[PartialPlan]:
        """Follow the most promising leads, a batch at a time, until ``width`` have worked."""
        leads, attempts = self._first_leads(beam), self.budget.tuning.beam.attempts * width
        children: list[PartialPlan] = []
        running: list[Future[tuple[PartialPlan | None, list[_Lead]]]] = []
        while True:
            leads.sort(key=lambda lead: -lead.rank)
            room = min(self.budget.batch, width - len(children))
            while attempts and leads and len(running) < room:
                running.append(threads.submit(self._follow, leads.pop(), Random(random.random())))
                attempts -= 1
            if not running:
                break
            child, further = self.budget.next_result(running)
            children += [child] if child else []
            leads += further
        if not children:
            children = self._rescue(beam[0], random)
        return sorted(children, key=lambda child: child.promise)

    def _first_leads(self, beam: list[PartialPlan]) -> list[_Lead]:
        pools, tuning = self.problem.pools, self.budget.tuning.beam
        leads: list[_Lead] = []
        seen: list[list[Span]] = []
        for partial in beam:
            schedule, lookahead = partial.schedule, partial.lookahead
            if not (lookahead or leads):
                lookahead = look_ahead(schedule, self.stage, self.budget)
            if lookahead:
                hours = sorted(pools[pool].hours for pool in schedule.agents.elements())
                rank = lookahead.shifts + tuning.lookalike * seen.count(hours)
                seen.append(hours)
                leads.append(_Lead(rank, schedule, lookahead, has_sibling=True))
                tried = (Tried(lookahead.agents, False),)
                leads.append(_Lead(rank + tuning.other_agents, schedule, None, tried))
        return leads

    def _follow(self, lead: _Lead, random: Random) -> tuple[PartialPlan | None, list[_Lead]]:
        stage = self._stage(lead.schedule, random, self.budget.tuning.beam.guided_work)
        if stage is None or self.budget.over:
            return None, []
        lookahead, tried, tuning = lead.lookahead, lead.tried, self.budget.tuning.beam
        for _ in range(tuning.proposals):
            if lookahead is None:
                lookahead = look_ahead(lead.schedule, self.stage, self.budget, tried)
                if lookahead is None:
                    return None, []
                if lookahead.shifts > lead.rank + tuning.patience:
                    return None, [_Lead(lookahead.shifts, lead.schedule, lookahead, tried)]
            if extended := stage.fill(lookahead.agents, lookahead.due):
                rank = max(lead.rank, lookahead.shifts)
                further = [_Lead(rank + tuning.again, lead.schedule, lookahead, has_sibling=True)]
                if not lead.has_sibling:
                    tried = (*tried, Tried(lookahead.agents, False))
                    further.append(_Lead(rank + tuning.other_agents, lead.schedule, None, tried))
                return self._judge(extended), further
            if lead.has_sibling:
                return None, []
            tried = (*tried, Tried(lookahead.agents, True))
            lookahead = None
        return None, [replace(lead, rank=lead.rank + tuning.patience, lookahead=None, tried=tried)]

    def _rescue(self, partial: PartialPlan, random: Random) -> list[PartialPlan]:
        """No proposal worked, so CP-SAT chooses the agents."""
        stage = self._stage(partial.schedule, random, self.budget.tuning.beam.guided_work)
        lookahead = partial.lookahead
        extended = stage and lookahead and stage.top_up(lookahead.agents, lookahead.due)
        extended = extended or (stage and stage.improvise())
        return [self._judge(extended)] if extended else []

    def _stage(self, placed: Schedule, random: Random, work: float) -> Stage | None:
        problem, (now, until) = self.problem, self.stage
        # Tracks are counted up to the next stage, even across days on which no job can run.
        resumes = self.following[0] if self.following else problem.horizon[1]
        # The first stage also gives tracks to the trains that come before any job can run.
        since = now if placed.starts else min(now, problem.horizon[0])
        subproblem = pending_jobs(placed, (since, max(until + self.beyond, resumes)))
        if subproblem.impossible:
            return None
        pools = problem.pools_during(now, until)
        return Stage(subproblem, pools, until, resumes, self.budget, work, random)

    def _judge(self, schedule: Schedule) -> PartialPlan:
        lookahead = self.following and look_ahead(schedule, self.following, self.budget)
        return PartialPlan(schedule, lookahead)
