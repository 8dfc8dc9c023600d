"""Some or all of a problem's decisions, as a search changes them: its schedule and its lineup."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, final

from humpyard.clock import DAY, Span
from humpyard.intervals import colour, folded, most_at_once, overloads
from humpyard.results import Status
from humpyard.scheduling.features import Feature
from humpyard.scheduling.mixing import PullBack
from humpyard.scheduling.parts import (
    ANYONE,
    Agent,
    Duty,
    Key,
    Resource,
    RosterDay,
    TrackAssignment,
    Use,
)
from humpyard.scheduling.problem import Problem

Crew = tuple[Agent, ...]
"""The agents who do a job together."""


@final
class Schedule:
    """Jobs' starts and crews, the trains that wagons chose, and the size of each train's track.

    Who works is held once, as each job's crew and each agent's break. ``duties`` lists the same by
    agent. Where a pool's agents are alike, a crew may be ``ANYONE`` of that pool.
    """

    def __init__(
        self,
        problem: Problem,
        starts: Mapping[int, int] | None = None,
        *,
        crew_of: Mapping[int, Crew] | None = None,
        breaks: Mapping[Agent, int] | None = None,
        assignment: Mapping[Key, Key] | None = None,
        track_assignments: Mapping[tuple[str, Key], TrackAssignment] | None = None,
        durations: Mapping[int, int] | None = None,
        skipped: Iterable[int] = (),
        delivered_by: Mapping[Key, PullBack | None] | None = None,
    ) -> None:
        self.problem = problem
        self.starts: dict[int, int] = dict(starts or {})
        self.crew_of: dict[int, Crew] = {}
        self.breaks = dict(breaks or {})
        """By agent, when the break starts."""
        self.assignment = dict(assignment or {})
        """By wagon, the train that it takes, or None."""
        self.track_assignments = dict(track_assignments or {})
        """By resource whose units have sizes, and by owner."""
        self.durations = dict(durations or {})
        """For the jobs whose duration depends on the assignment."""
        self.skipped = frozenset(skipped)
        """The optional jobs that are not done. They have no start."""
        self.delivered_by = dict(delivered_by or {})
        """By key of a row, the pull-back that delivers it, or None if it is not mixed."""
        self.members: dict[int, set[int]] = defaultdict(set)
        """By pool, its jobs."""
        self.agents: Counter[int] = Counter()
        """By pool, its agents who have work: if they are alike, the most jobs that run at once."""
        self._called: Counter[RosterDay] = Counter()
        self.staff(crew_of or {})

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
        spans = {job: self.span_in(pool, job) for job in sorted(self.members.get(pool, ()))}
        jobs = sorted(spans, key=spans.__getitem__)
        crews = [self.crew_of[job] for job in jobs]
        if not self.problem.tells_agents_apart:
            # Agents who are alike keep the work that they were given, unless fewer could do it.
            lanes = colour([spans[job] for job in jobs])
            if (Agent(pool, ANYONE),) in crews or len(set(crews)) > len(set(lanes)):
                crews = [(Agent(pool, lane),) for lane in lanes]
        work: dict[Agent, list[int]] = defaultdict(list)
        for job, crew in zip(jobs, crews, strict=True):
            for agent in crew:
                work[agent].append(job)
        return {agent: work[agent] for agent in sorted(work) if agent.pool == pool}

    def pool_of(self, job: int) -> int | None:
        """That of its first agent, if it has one."""
        crew = self.crew_of.get(job)
        return crew[0].pool if crew else None

    def staff(self, crew_of: Mapping[int, Crew]) -> None:
        """Give jobs new crews. A job that has a crew and has moved must be given it again."""
        touched: set[int] = set()
        for job, crew in crew_of.items():
            touched.update(agent.pool for agent in crew + self.crew_of.get(job, ()))
        for pool in touched:
            # This makes a new set, since copies share the old one.
            self.members[pool] = self.members[pool].difference(crew_of)
        for job, crew in crew_of.items():
            self.crew_of[job] = tuple(sorted(crew))
            for agent in crew:
                self.members[agent.pool].add(job)
        for pool in touched:
            if self.problem.tells_agents_apart:
                self.call_in(pool, len(self.work_in(pool)))
            else:
                spans = [self.span_in(pool, job) for job in self.members[pool]]
                self.call_in(pool, most_at_once(spans))

    def call_in(self, pool: int, agents: int) -> None:
        """Set the number of a pool's agents."""
        self._called[self.problem.pools[pool].roster_day] += agents - self.agents[pool]
        self.agents[pool] = agents

    def updated(self, changes: "Schedule") -> "Schedule":
        """A copy with the decisions of ``changes``."""
        twin = copy(self)
        twin.starts = self.starts | changes.starts
        twin.breaks = self.breaks | changes.breaks
        twin.assignment = self.assignment | changes.assignment
        twin.track_assignments = self.track_assignments | changes.track_assignments
        twin.durations = self.durations | changes.durations
        twin.crew_of, twin.members = self.crew_of.copy(), self.members.copy()
        twin.agents, twin._called = self.agents.copy(), self._called.copy()
        twin.delivered_by = self.delivered_by | changes.delivered_by
        twin.skipped = changes.skipped.union(self.skipped.difference(changes.starts))
        undone = [job for job in changes.skipped if twin.starts.pop(job, None) is not None]
        twin.staff({job: () for job in undone if job in twin.crew_of} | changes.crew_of)
        return twin

    def moved_to(self, problem: Problem) -> "Schedule":
        """The same decisions, for a problem that has the same jobs and pools."""
        twin = Schedule.of_duties(problem, self.starts, self.duties())
        twin.assignment = dict(self.assignment)
        twin.track_assignments = dict(self.track_assignments)
        twin.durations = dict(self.durations)
        twin.skipped, twin.delivered_by = self.skipped, dict(self.delivered_by)
        return twin

    def problem_with_its_gaps(self) -> Problem:
        """The restriction in which each job needs just the agents that it has here."""
        jobs = [
            job._replace(agents=len(self.crew_of.get(index, ())))
            for index, job in enumerate(self.problem.jobs)
        ]
        features = self.problem.features - {Feature.SHORT_STAFF} | {Feature.TASKS_FOR_NO_AGENT}
        return replace(self.problem, jobs=jobs, features=features)

    def span(self, job: int) -> Span:
        start = self.starts[job]
        return start, start + self.durations.get(job, self.problem.jobs[job].duration)

    def span_in(self, pool: int, job: int) -> Span:
        """That of the job's repeat that a pool would do."""
        start, end = self.span(job)
        moved = self.problem.in_pool(pool, start) - start
        return start + moved, end + moved

    @property
    def shifts(self) -> int:
        return self._called.total()

    @property
    def unstaffed(self) -> int:
        """The minutes of work that nobody does."""
        return sum(map(self.unstaffed_in, self.starts)) if self.problem.allows_unstaffed else 0

    def unstaffed_in(self, job: int, excused: int = 0) -> int:
        """A job's minutes, once for each agent that it lacks beyond so many."""
        start, end = self.span(job)
        lacking = self.problem.jobs[job].agents - len(self.crew_of.get(job, ()))
        return (end - start) * max(0, lacking - excused)

    def spare(self, pool: int) -> int:
        """The agents that the pool's roster has left on its day."""
        return self.problem.pools[pool].agents - self._called[self.problem.pools[pool].roster_day]

    def roster_limits(self, pools: Iterable[int]) -> list[tuple[list[int], int]]:
        """These pools by roster and day, each group with the most agents that it may have."""
        days: dict[RosterDay, list[int]] = defaultdict(list)
        for pool in pools:
            days[self.problem.pools[pool].roster_day].append(pool)
        return [
            (group, self.spare(group[0]) + sum(self.agents[pool] for pool in group))
            for group in days.values()
        ]

    def rides(self, number: int) -> list[PullBack]:
        """Those of a row. The last delivers it, and the others are placed."""
        assert self.problem.mixing
        row = self.problem.mixing.rows[number]
        if row.source is None or (last := self.delivered_by.get(row.key)) is None:
            return []
        pull_backs = self.problem.pull_backs_for[number]
        if last not in pull_backs:
            # This row is for a train that the wagons did not choose, or its pull-back is too late.
            return []
        since = self.span(row.source)[1]
        earlier = [one for one in pull_backs[: pull_backs.index(last)] if one.job in self.starts]
        return [*(one for one in earlier if self.starts[one.job] + one.moved >= since), last]

    @property
    def rehumped_by_row(self) -> dict[int, int]:
        """For each mixed row, its wagons times its rides."""
        if (mixing := self.problem.mixing) is None:
            return {}
        found = {}
        for key in (key for key, pull_back in self.delivered_by.items() if pull_back):
            # A wagon that chooses its train has the same rides in each row that is in time.
            for number in mixing.rows_called.get(key, ()):
                if rides := self.rides(number):
                    found[number] = mixing.rows[number].wagon_count * len(rides)
                    break
        return found

    @property
    def rehumped(self) -> int:
        return sum(self.rehumped_by_row.values())

    def uses_of(self, resource: Resource) -> Sequence[Use]:
        """All but those of the jobs that are skipped."""
        if not self.skipped:
            return resource.uses
        return [use for use in resource.uses if use.closer not in self.skipped]

    def held(self, resource: Resource) -> list[Span]:
        """When each use of a resource lasts. Every job must be placed, and no choice be open."""
        return [use.lasts(self.starts) for use in self.uses_of(resource)]

    @property
    def peak(self) -> int:
        resource = self.problem.peak_resource
        return most_at_once(folded(self.held(resource), self.problem.week)) if resource else 0

    def crowding(self, resource: Resource) -> Iterator[tuple[Span, list[Key]]]:
        """When the resource, or its units of one size, have too many uses, and whose those are."""
        held = [
            (use, piece)
            for use, span in zip(self.uses_of(resource), self.held(resource), strict=True)
            for piece in folded([span], self.problem.week)
        ]
        groups = [(held, resource.units, resource.losses)]
        for size, units in resource.sizes.items():
            alike = [(use, span) for use, span in held if self.size_given(resource, use) == size]
            groups.append((alike, units, resource.size_losses.get(size, ())))
        for uses, units, losses in groups:
            for start, end in overloads([span for _, span in uses], units, losses):
                owners = [use.owner for use, span in uses if span[0] < end and start < span[1]]
                yield (start, end), owners

    def size_given(self, resource: Resource, use: Use) -> int | None:
        """That of the unit that a use has, if it has been given one."""
        assigned = self.track_assignments.get((resource.name, use.owner))
        return assigned.size if assigned else None


class SearchResult(NamedTuple):
    """What a search of a whole problem returns. Its bounds hold for all of that problem."""

    status: Status
    schedule: Schedule | None = None
    peak_bound: int | None = None
    shifts_bound: int | None = None
    unstaffed_bound: int | None = None
    rehumped_bound: int | None = None


# Who works which pools.


Line = tuple[int, ...]
"""The pools of one person's shifts, in order."""


class Worked(NamedTuple):
    """One shift of one person."""

    roster: str
    person: int
    pool: int


@final
class Lineup:
    """By roster and person, a line of shifts that may lawfully be worked.

    Where time repeats, a roster's lines are those of its rotating grid, in their order.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lines: dict[str, dict[int, Line]] = {roster: {} for roster in problem.workforces}
        # A search asks the same questions again and again. Copies share the answers.
        self._are_lawful = lru_cache(maxsize=200_000)(self._judge)

    @classmethod
    def for_most_of(cls, schedule: Schedule) -> "Lineup":
        """Every listed person, and others as needed, with all the shifts that they can take."""
        lineup = cls(schedule.problem)
        for roster, (_, listed, _) in lineup.problem.workforces.items():
            lineup.lines[roster] = dict.fromkeys(range(len(listed or ())), ())
        for pool in sorted(schedule.agents.elements()):
            roster = lineup.problem.pools[pool].roster
            if not lineup.offer(pool) and (candidates := lineup.candidates(roster)):
                lineup.lines[roster][candidates[0]] = ()
                lineup.offer(pool)
        return lineup

    def copy(self) -> "Lineup":
        twin = copy(self)
        twin.lines = {roster: dict(lines) for roster, lines in self.lines.items()}
        return twin

    def cut_to(self, schedule: Schedule) -> "Lineup":
        """A copy without the shifts that have no work, nor the people who then have none."""
        twin, spare = self.copy(), self.agents() - schedule.agents
        for roster, person in sorted(self.everyone(), key=lambda who: len(self._line(*who))):
            for pool in self._line(roster, person):
                if spare[pool]:
                    spare[pool] -= 1
                    twin.take_off(roster, person, pool)
            others = {who: line for who, line in twin.lines[roster].items() if who != person}
            # A grid may need its empty line.
            if not twin._line(roster, person) and twin._allow(roster, others):
                twin.lines[roster] = others
        return twin

    @property
    def people(self) -> int:
        return sum(map(len, self.lines.values()))

    @property
    def shifts(self) -> int:
        return sum(len(line) for lines in self.lines.values() for line in lines.values())

    def beyond_the_list(self) -> dict[str, int]:
        """By roster that has a ``list_length``, the people that it has over that."""
        lengths = {name: one.list_length for name, one in self.problem.workforces.items()}
        return {name: max(0, len(self.lines[name]) - n) for name, n in lengths.items() if n}

    def everyone(self) -> list[tuple[str, int]]:
        return [(roster, person) for roster, lines in self.lines.items() for person in lines]

    def postings(self) -> list[Worked]:
        return [Worked(*who, pool) for who in self.everyone() for pool in self._line(*who)]

    def agents(self) -> Counter[int]:
        """By pool."""
        return Counter(shift.pool for shift in self.postings())

    def candidates(self, roster: str) -> list[int]:
        """The people whom a roster could still call."""
        listed, lines = self.problem.workforces[roster].listed, self.lines[roster]
        if listed is None:
            return [max(lines, default=-1) + 1]
        return [person for person in range(len(listed)) if person not in lines]

    def put_on(self, roster: str, person: int, pool: int) -> None:
        self.lines[roster][person] = tuple(sorted((*self._line(roster, person), pool)))

    def take_off(self, roster: str, person: int, pool: int) -> None:
        self.lines[roster][person] = _without(self._line(roster, person), [pool])

    def offer(self, pool: int) -> bool:
        """Give a shift to the first who may take it as well as their own. False if nobody may."""
        roster = self.problem.pools[pool].roster
        for person, line in self.lines[roster].items():
            if self._may_take(roster, person, line, pool):
                if self.rivals(pool):
                    return False
                self.put_on(roster, person, pool)
                return True
        return False

    def rivals(self, number: int) -> list[tuple[int, int]]:
        """If a pool's roster has no agent left that day: the person and pool of each shift."""
        pools, wanted = self.problem.pools, self.problem.pools[number]
        that_day = [
            (person, pool)
            for person, line in self.lines[wanted.roster].items()
            for pool in line
            if pools[pool].day == wanted.day
        ]
        return that_day if len(that_day) >= wanted.agents else []

    def ways_to_take(self, roster: str, person: int, number: int) -> list[Line]:
        """What a person could give up so as to work a pool: what clashes, and at most one more."""
        pools, line = self.problem.pools, self._line(roster, person)
        if number in line:
            return []
        rest, wanted = self.problem.workforces[roster].rules.daily_rest, pools[number]
        clashing = tuple(
            pool
            for pool in line
            if pools[pool].start < wanted.end + rest and wanted.start < pools[pool].end + rest
        )
        kept = _without(line, clashing)
        if self._may_take(roster, person, kept, number):
            return [clashing]
        return [
            (*clashing, pool)
            for pool in self._near(roster, kept, number)
            if self._may_take(roster, person, _without(kept, [pool]), number)
        ]

    def exchange(self, roster: str, one: int, other: int, first: int, last: int) -> None:
        """Two people swap their shifts from one pool to another, if that is lawful."""
        lines = dict(self.lines[roster])
        for taker, giver in ((one, other), (other, one)):
            kept = [pool for pool in self._line(roster, taker) if not first <= pool <= last]
            taken = [pool for pool in self._line(roster, giver) if first <= pool <= last]
            lines[taker] = tuple(sorted(kept + taken))
        if self._allow(roster, lines if self.problem.week else {n: lines[n] for n in (one, other)}):
            self.lines[roster] = lines

    def dismiss(self, roster: str, person: int) -> None:
        """In a grid the lines on each side then meet, and lose the shifts that that forbids."""
        lines = self.lines[roster]
        del lines[person]
        if not self._allow(roster, lines):
            self.lines[roster] = dict.fromkeys(lines, ())
            for who, line in lines.items():
                for pool in line:
                    if self._may_take(roster, who, self._line(roster, who), pool):
                        self.put_on(roster, who, pool)

    def _line(self, roster: str, person: int) -> Line:
        return self.lines[roster][person]

    def _near(self, roster: str, line: Line, number: int) -> Line:
        """The shifts that some rule ties to a pool's."""
        pools, reach = self.problem.pools, self.problem.workforces[roster].rules.reach
        return tuple(pool for pool in line if abs(pools[pool].start - pools[number].start) <= reach)

    def _may_take(self, roster: str, person: int, line: Line, pool: int) -> bool:
        """Whether a person could work this line, and a pool too."""
        longer = {person: tuple(sorted((*self._near(roster, line, pool), pool)))}
        return self._allow(roster, self.lines[roster] | longer if self.problem.week else longer)

    def _allow(self, roster: str, lines: Mapping[int, Line]) -> bool:
        if self.problem.week:
            return self._are_lawful(roster, None, tuple(lines.values()))
        is_listed = self.problem.workforces[roster].listed is not None
        return all(
            self._are_lawful(roster, person if is_listed else None, (line,))
            for person, line in lines.items()
        )

    def _judge(self, roster: str, person: int | None, lines: tuple[Line, ...]) -> bool:
        """A whole grid or, where time does not repeat, one line of one person."""
        rules, listed, _ = self.problem.workforces[roster]
        hours = [[self.problem.pools[pool].hours for pool in line] for line in lines]
        if self.problem.week:
            return rules.allow_grid(hours)
        absences = listed[person] if listed and person is not None else ()
        return rules.allow(hours[0]) and not any(start // DAY in absences for start, _ in hours[0])


def _without(line: Line, pools: Container[int]) -> Line:
    return tuple(pool for pool in line if pool not in pools)
