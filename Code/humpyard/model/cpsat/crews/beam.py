"""From the best beginnings of a plan, make the best that are one stage longer.

The relaxation proposes agents for the stage, the best first. CP-SAT fills their shifts or finds
them too few, and the relaxation judges what is then left to do.
"""

import math
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from random import Random

from humpyard.model.cpsat.crews.budget import Budget
from humpyard.model.cpsat.crews.outlook import Outlook, Tried, look_ahead
from humpyard.model.cpsat.crews.stage import Stage
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import Staffing
from humpyard.yard.clock import Span

# In shifts, how much less promising it is to try other agents, the same again, or a beginning
# that has the same agents as a better one.
_OTHER_AGENTS, _AGAIN, _LOOKALIKE = 0.15, 0.35, 0.2
_PATIENCE = 0.3
"""A proposal that is so much worse than its lead promised waits its turn."""
_MOST_PROPOSALS = 4
_ATTEMPTS = 4
"""For each child that is wanted."""
# CP-SAT's work on a stage, for each job.
_HASTY_WORK, _WORK = 4e-5, 3e-4


@dataclass(frozen=True)
class Beginning:
    """A plan up to the start of a stage."""

    staffing: Staffing
    outlook: Outlook | None = None

    @property
    def promise(self) -> tuple[float, int]:
        return self.outlook.shifts if self.outlook else math.inf, self.staffing.shifts


@dataclass(frozen=True)
class _Lead:
    """A way to go on from a beginning. Without an outlook, agents are still to be proposed."""

    rank: float
    staffing: Staffing
    outlook: Outlook | None
    tried: tuple[Tried, ...] = ()
    has_sibling: bool = False
    """Whether another lead already looks for other agents."""


@dataclass(frozen=True)
class Step:
    """Jobs are placed up to ``lookahead`` minutes past the stage."""

    slicer: Slicer
    peak: int
    budget: Budget
    stage: Span
    following: Span | None
    lookahead: int

    def hasty(self, beam: list[Beginning], random: Random) -> list[Beginning]:
        stage = self._stage(beam[0].staffing, random, _HASTY_WORK)
        extended = stage and stage.improvise()
        return [Beginning(extended)] if extended else []

    def guided(
        self, beam: list[Beginning], width: int, threads: Executor, random: Random
    ) -> list[Beginning]:
        """Follow the most promising leads, a batch at a time, until ``width`` have worked."""
        leads, attempts = self._first_leads(beam), _ATTEMPTS * width
        children: list[Beginning] = []
        running: list[Future[tuple[Beginning | None, list[_Lead]]]] = []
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

    def _first_leads(self, beam: list[Beginning]) -> list[_Lead]:
        pools = self.slicer.problem.pools
        leads: list[_Lead] = []
        seen: list[list[Span]] = []
        for beginning in beam:
            staffing, outlook = beginning.staffing, beginning.outlook
            if not (outlook or leads):
                outlook = self._look(staffing, self.stage)
            if outlook:
                hours = sorted(pools[pool][:2] for pool in staffing.agents.elements())
                rank = outlook.shifts + _LOOKALIKE * seen.count(hours)
                seen.append(hours)
                leads.append(_Lead(rank, staffing, outlook, has_sibling=True))
                tried = (Tried(outlook.agents, False),)
                leads.append(_Lead(rank + _OTHER_AGENTS, staffing, None, tried))
        return leads

    def _follow(self, lead: _Lead, random: Random) -> tuple[Beginning | None, list[_Lead]]:
        stage = self._stage(lead.staffing, random, _WORK)
        if stage is None or self.budget.search.over:
            return None, []
        outlook, tried = lead.outlook, lead.tried
        for _ in range(_MOST_PROPOSALS):
            if outlook is None:
                outlook = self._look(lead.staffing, self.stage, tried)
                if outlook is None:
                    return None, []
                if outlook.shifts > lead.rank + _PATIENCE:
                    return None, [_Lead(outlook.shifts, lead.staffing, outlook, tried)]
            if extended := stage.fill(outlook.agents, outlook.due):
                rank = max(lead.rank, outlook.shifts)
                further = [_Lead(rank + _AGAIN, lead.staffing, outlook, has_sibling=True)]
                if not lead.has_sibling:
                    tried = (*tried, Tried(outlook.agents, False))
                    further.append(_Lead(rank + _OTHER_AGENTS, lead.staffing, None, tried))
                return self._judge(extended), further
            if lead.has_sibling:
                return None, []
            tried = (*tried, Tried(outlook.agents, True))
            outlook = None
        return None, [replace(lead, rank=lead.rank + _PATIENCE, outlook=None, tried=tried)]

    def _rescue(self, beginning: Beginning, random: Random) -> list[Beginning]:
        """No proposal worked, so CP-SAT chooses the agents."""
        stage, outlook = self._stage(beginning.staffing, random, _WORK), beginning.outlook
        extended = stage and outlook and stage.top_up(outlook.agents, outlook.due)
        extended = extended or (stage and stage.improvise())
        return [self._judge(extended)] if extended else []

    def _stage(self, staffing: Staffing, random: Random, work: float) -> Stage | None:
        slicer, (now, until) = self.slicer, self.stage
        # Tracks are counted up to the next stage, even across days on which no job can run.
        resumes = self.following[0] if self.following else slicer.problem.horizon[1]
        span = (now, max(until + self.lookahead, resumes))
        pending = [job for job in slicer.jobs_near(*span) if job not in staffing.starts]
        part = slicer.part(pending, staffing.starts, span, within=(now, slicer.problem.horizon[1]))
        pools = slicer.problem.pools_during(now, until)
        if part is None:
            return None
        return Stage(part, staffing, pools, until, self.peak, self.budget, work, random)

    def _judge(self, staffing: Staffing) -> Beginning:
        return Beginning(staffing, self.following and self._look(staffing, self.following))

    def _look(
        self, staffing: Staffing, stage: Span, tried: tuple[Tried, ...] = ()
    ) -> Outlook | None:
        return look_ahead(self.slicer, staffing, stage, self.peak, self.budget, tried)
