"""The old plan's shifts, as agents of the problem's pools."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence

from humpyard.clock import Span
from humpyard.scheduling.parts import Agent, Pool
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Schedule
from humpyard.translate.hours import pool_of_leaver, shift_rules, visits_of
from humpyard.translate.past import Past
from humpyard.yard.activity import Activity, Break, Shift
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

ShiftCaps = Mapping[tuple[str, Span], int]
"""By roster and the hours of one cycle on one day, the most shifts that have people."""


def pools_of_leavers(plan: Plan, yard: Yard, facts: Past) -> list[Pool]:
    """An agent who leaves in mid-shift is like no other, and so has a pool alone."""
    return [
        pool_of_leaver(yard, shift, hours, shift in facts.breaks)
        for shift, leaves in yard.leavers.items()
        if shift in plan.by_shift and (hours := plan.shift_hours(shift)) and hours[0] < leaves
    ]


class OldShifts:
    """``activities`` are by job, and ``past`` has the jobs that have started."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        yard: Yard,
        facts: Past,
        activities: Sequence[Activity],
        past: Container[int],
    ) -> None:
        self._problem = problem
        self._plan = plan
        self._yard = yard
        self._facts = facts
        self._activities, self._past = activities, past
        self.pools = {s: pool for s, pool in self._pools_in(plan).items() if s not in facts.absent}
        """By shift that is still worked. It has none if its roster has no agent left that day."""
        self.named = {Agent(pool, shift.number): shift for shift, pool in self.pools.items()}
        self.breaks_taken = {
            agent: facts.breaks[shift].start
            for agent, shift in self.named.items()
            if shift in facts.breaks
        }
        self._under_way: dict[Shift, list[Activity]] = defaultdict(list)
        for activity in facts.started.values():
            if activity.end > facts.now:
                for shift in activity.shifts:
                    self._under_way[shift].append(activity)
        self.rostered = Counter(self.pools.values())
        """By pool, the shifts of the old plan: only those beyond them count as added."""
        at_work = (
            {shift for activity in facts.started.values() for shift in activity.shifts}
            if self.pools
            else ()
        )
        self.begun = Counter(pool for shift, pool in self.pools.items() if shift in at_work)
        self.in_doubt = (
            {*self._without_their_agent(), *self._out_of_reach()} if problem.has_crews else set()
        )
        """The future jobs that their planned agents may not be able to do."""

    def staff_as_in(self, plan: Plan, activities: Sequence[Activity], schedule: Schedule) -> None:
        """Give each job of a schedule the agents that a plan gives it."""
        if not self._problem.pools:
            return
        pools = self.pools if plan is self._plan else self._pools_in(plan) | self.pools
        agents = {shift: Agent(pool, shift.number) for shift, pool in pools.items()}
        crews = {
            job: crew
            for job, activity in enumerate(activities)
            if (crew := tuple(agents[shift] for shift in activity.shifts if shift in agents))
        }
        schedule.breaks = {
            agents[break_.shift]: self._start_of(break_)
            for break_ in plan.all_breaks
            if break_.shift in agents
        }
        schedule.staff(crews)

    def staff(self, placed: Schedule, schedule: Schedule) -> None:
        """Give the placed jobs the agents that they have in a schedule."""
        if not placed.problem.pools:
            return
        placed.staff({job: crew for job, crew in schedule.crew_of.items() if job in placed.starts})
        # Two shifts that have begun stay two, even if one agent could have done their work.
        for pool, begun in self.begun.items():
            placed.call_in(pool, max(begun, placed.agents[pool]))

    def added_in(self, schedule: Schedule) -> int:
        if self._problem.tells_agents_apart:
            return len({a for crew in schedule.crew_of.values() for a in crew} - self.named.keys())
        return (schedule.agents - self.rostered).total()

    def _start_of(self, break_: Break) -> int:
        """A break waits for a task under way that is reported to run into it.

        No model need move it, since the shift may have no job to free.
        """
        for activity in self._under_way.get(break_.shift, ()):
            if activity.start < break_.end and break_.start < activity.end:
                return activity.end
        return break_.start

    def _pools_in(self, plan: Plan) -> dict[Shift, int]:
        pools = {(p.hours, p.roster_day): index for index, p in enumerate(self._problem.pools)}
        alone = {pool.roster: index for index, pool in enumerate(self._problem.pools)}
        leavers, found = self._yard.leavers, {}
        if pools:
            for shift in plan.by_shift:
                if shift in leavers:
                    pool = alone.get(shift.label)
                else:
                    pool = pools.get((plan.shift_hours(shift) or (0, 0), (shift.roster, shift.day)))
                if pool is not None:
                    found[shift] = pool
        return found

    def _without_their_agent(self) -> Iterator[int]:
        """Their agent is absent or gone, is kept by a reported task, or is one too many."""
        pools = self._problem.pools
        days = Counter(pools[pool].roster_day for pool in self.pools.values())
        short = {pool.roster_day for pool in pools if days[pool.roster_day] > pool.agents}
        busy_until = self._kept_by_reports()
        for job, activity in enumerate(self._activities):
            if job in self._past:
                continue
            for shift in activity.shifts:
                pool = pools[self.pools[shift]] if shift in self.pools else None
                is_kept = activity.start < busy_until.get(shift, activity.start)
                if not pool or pool.roster_day in short or activity.end > pool.end or is_kept:
                    yield job
                elif self.pools[shift] not in self._problem.jobs[job].eligible_pools:
                    # An instruction has since given the task to another roster.
                    yield job

    def _out_of_reach(self) -> Iterator[int]:
        """A cancelled train's job may have been their agent's short cut from the job before.

        Or a task that has run long has left too little of the agent's cap on work.
        """
        if not self._problem.walks and not any(p.has_work_cap for p in self._problem.pools):
            return
        work = defaultdict(list)
        for job, activity in enumerate(self._activities):
            for shift in activity.shifts:
                work[shift].append(job)
        break_starts = {break_.shift: break_.start for break_ in self._plan.all_breaks}
        for shift, jobs in work.items():
            jobs.sort(key=lambda job: self._activities[job].start)
            visits = visits_of(self._activities[job] for job in jobs)
            rules = shift_rules(self._plan, shift)
            for rank in (*rules.too_soon(visits, break_starts.get(shift)), *rules.too_much(visits)):
                if jobs[rank] not in self._past:
                    yield jobs[rank]

    def _kept_by_reports(self) -> dict[Shift, int]:
        """By shift, until when a newly reported task, a walk and a break may keep its agent."""
        yard, known = self._yard, self._plan.yard.reported
        after = max(yard.walk_minutes.values(), default=0)
        after += max((roster.break_minutes for roster in yard.rosters), default=0)
        until: dict[Shift, int] = {}
        for (train, task), activity in self._facts.started.items():
            if yard.reported.get((train, task.name)) == known.get((train, task.name)):
                continue
            for shift in activity.shifts:
                until[shift] = max(activity.end + after, until.get(shift, activity.end))
        return until
