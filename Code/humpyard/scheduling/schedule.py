"""Some or all of a problem's decisions, as a search changes them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from typing import final

from humpyard.clock import Span
from humpyard.intervals import most_at_once, overloads
from humpyard.scheduling.parts import Agent, Duty, Resource, RosterDay, TrackAssignment
from humpyard.scheduling.problem import Problem
from humpyard.yard.parts import TrainId, Wagon
from humpyard.yard.stays import colour

Crew = tuple[Agent, ...]
"""The agents who do a job together."""


@final
class Schedule:
    """Jobs' starts, their pools where crews are planned, the trains that wagons chose,
    and the size of each unit that a train is given.

    Where the problem ``tells_agents_apart``, jobs are given their agents in ``crew_of``, and
    ``pool_of`` follows: it has the pool of each job's first agent.
    """

    def __init__(
        self,
        problem: Problem,
        starts: Mapping[int, int] | None = None,
        pool_of: Mapping[int, int] | None = None,
        assignment: Mapping[Wagon, TrainId | None] | None = None,
        track_assignments: Mapping[tuple[str, TrainId], TrackAssignment] | None = None,
        durations: Mapping[int, int] | None = None,
        *,
        crew_of: Mapping[int, Crew] | None = None,
        breaks: Mapping[Agent, int] | None = None,
    ) -> None:
        self.problem = problem
        self.starts: dict[int, int] = {}
        self.pool_of: dict[int, int] = {}
        self.crew_of: dict[int, Crew] = {}
        self.breaks = dict(breaks or {})
        """By agent, when the break starts."""
        self.assignment = dict(assignment or {})
        self.track_assignments = dict(track_assignments or {})
        """By resource whose units have sizes, and by train."""
        self.durations = dict(durations or {})
        """For the jobs whose duration depends on the rides. Others last as the problem says."""
        self.members: dict[int, set[int]] = defaultdict(set)
        """By pool, its jobs."""
        self.agents: Counter[int] = Counter()
        """By pool, its agents who have work: if they are alike, the most jobs that run at once."""
        self._called: Counter[RosterDay] = Counter()
        self.place(starts or {}, pool_of or {}, crew_of)

    @classmethod
    def of_duties(
        cls, problem: Problem, starts: Mapping[int, int], duties: Iterable[Duty]
    ) -> "Schedule":
        """A schedule in which these agents work. A job is in as many duties as it needs agents."""
        crew_of: dict[int, Crew] = defaultdict(tuple)
        breaks = {}
        for number, duty in enumerate(duties):
            agent = Agent(duty.pool, number)
            for job in duty.jobs:
                crew_of[job] += (agent,)
            if duty.break_start is not None:
                breaks[agent] = duty.break_start
        return cls(problem, starts, crew_of=crew_of, breaks=breaks)

    def duties(self) -> list[Duty]:
        """Each agent's shift, in order of pool."""
        return [
            Duty(pool, tuple(jobs), self.breaks.get(agent))
            for pool in sorted(self.members)
            for agent, jobs in self.work_in(pool).items()
        ]

    def work_in(self, pool: int) -> dict[Agent, list[int]]:
        """The pool's agents who have work, each with their jobs in order of time."""
        jobs = sorted(sorted(self.members.get(pool, ())), key=self.span)
        crews = [self.crew_of.get(job, ()) for job in jobs]
        if not self.problem.tells_agents_apart:
            # Agents who are alike keep the work that they were given, unless fewer could do it.
            lanes = colour([self.span(job) for job in jobs])
            if not all(crews) or len(set(crews)) > len(set(lanes)):
                crews = [(Agent(pool, lane),) for lane in lanes]
        work: dict[Agent, list[int]] = defaultdict(list)
        for job, crew in zip(jobs, crews, strict=True):
            for agent in crew:
                work[agent].append(job)
        return {agent: work[agent] for agent in sorted(work) if agent.pool == pool}

    def place(
        self,
        starts: Mapping[int, int],
        pool_of: Mapping[int, int],
        crew_of: Mapping[int, Crew] | None = None,
    ) -> None:
        """Give jobs new starts and pools. A job that has a pool must be in both, or in neither."""
        self.starts.update(starts)
        crew_of = crew_of or {}
        if self.problem.tells_agents_apart:
            self._place_crews(crew_of)
            return
        for job in pool_of if self.crew_of else ():
            self.crew_of.pop(job, None)
        self.crew_of.update(crew_of)
        pool_of = {**pool_of, **{job: crew[0].pool for job, crew in crew_of.items()}}
        left = {self.pool_of[job] for job in pool_of if job in self.pool_of}
        touched = left.union(pool_of.values())
        for pool in touched:
            # This makes a new set, since copies share the old one.
            self.members[pool] = self.members[pool].difference(pool_of)
        for job, pool in pool_of.items():
            self.pool_of[job] = pool
            self.members[pool].add(job)
        for pool in touched:
            self.call_in(pool, most_at_once(map(self.span, self.members[pool])))

    def _place_crews(self, crew_of: Mapping[int, Crew]) -> None:
        touched = {
            a.pool for job, crew in crew_of.items() for a in crew + self.crew_of.get(job, ())
        }
        for pool in touched:
            self.members[pool] = self.members[pool].difference(crew_of)
        for job, crew in crew_of.items():
            self.crew_of[job], self.pool_of[job] = tuple(sorted(crew)), min(crew).pool
            for agent in crew:
                self.members[agent.pool].add(job)
        for pool in touched:
            self.call_in(pool, len(self.work_in(pool)))

    def call_in(self, pool: int, agents: int) -> None:
        """Set the number of a pool's agents."""
        self._called[self.problem.pools[pool].roster_day] += agents - self.agents[pool]
        self.agents[pool] = agents

    def updated(self, changes: "Schedule") -> "Schedule":
        """A copy with the decisions of ``changes``."""
        twin = copy(self)
        twin.starts, twin.pool_of = self.starts.copy(), self.pool_of.copy()
        twin.members, twin.agents = self.members.copy(), self.agents.copy()
        twin.assignment, twin._called = self.assignment | changes.assignment, self._called.copy()
        twin.durations = self.durations | changes.durations
        twin.track_assignments = self.track_assignments | changes.track_assignments
        twin.crew_of, twin.breaks = self.crew_of.copy(), self.breaks | changes.breaks
        twin.place(changes.starts, changes.pool_of, changes.crew_of)
        return twin

    def span(self, job: int) -> Span:
        return self.starts[job], self.starts[job] + self.durations.get(
            job, self.problem.jobs[job].duration
        )

    @property
    def shifts(self) -> int:
        return self._called.total()

    def spare(self, pool: int) -> int:
        """The agents that the pool's roster has left on its day."""
        return self.problem.pools[pool].agents - self._called[self.problem.pools[pool].roster_day]

    def room(self, pools: Iterable[int]) -> list[tuple[list[int], int]]:
        """These pools by roster and day, each group with the most agents that it may have."""
        days: dict[RosterDay, list[int]] = defaultdict(list)
        for pool in pools:
            days[self.problem.pools[pool].roster_day].append(pool)
        return [
            (group, self.spare(group[0]) + sum(self.agents[pool] for pool in group))
            for group in days.values()
        ]

    def held(self, resource: Resource) -> list[Span]:
        """When each use of a resource lasts. Every job must be placed, and no choice be open."""
        return [use.lasts(self.starts) for use in resource.uses]

    @property
    def peak(self) -> int:
        resource = self.problem.peak_resource
        return most_at_once(self.held(resource)) if resource else 0

    def crowding(self, resource: Resource) -> Iterator[tuple[Span, list[TrainId]]]:
        """When the resource, or its units of one size, have too many uses, and whose those are."""
        held = list(zip(resource.uses, self.held(resource), strict=True))
        groups = [(held, resource.units, resource.losses)]
        for size, units in resource.sizes.items():
            track_assignments = (
                self.track_assignments.get((resource.name, use.train)) for use, _ in held
            )
            alike = [
                pair
                for pair, assigned in zip(held, track_assignments, strict=True)
                if assigned and assigned.size == size
            ]
            groups.append((alike, units, resource.size_losses.get(size, ())))
        for uses, units, losses in groups:
            for start, end in overloads([span for _, span in uses], units, losses):
                yield (start, end), [use.train for use, (a, b) in uses if a < end and start < b]
