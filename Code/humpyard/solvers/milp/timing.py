"""What ``indexed`` and ``bigm`` share: the start of each job, within its window."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, field

import gurobipy as gp
from gurobipy import GRB

from humpyard.clock import Span
from humpyard.scheduling.parts import Resource, Use
from humpyard.scheduling.problem import Problem
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp.outcome import VariableNames

# What the time windows decide in advance, for ``indexed`` and ``bigm``.
#
# Nothing here is a variable or a constraint. It says which of them are needed, and how small each
# big-M may be, so that the other files only state the model.


@dataclass
class Count:
    """The trains on a site at some minute: those there in every plan, and those that may be."""

    sure: list[Use] = field(default_factory=list)
    unsure: list[Use] = field(default_factory=list)

    @property
    def most(self) -> int:
        return len(self.sure) + len(self.unsure)


class Reductions:
    """Times are the yard's minutes. Where some job has no start, every window is the horizon."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._jobs, self._in_time = problem, problem.jobs, budget.in_time
        windows = [problem.horizon] * len(problem.jobs) if problem.impossible else problem.windows
        self.earliest = [first for first, _ in windows]
        self.latest = [last for _, last in windows]

    def overrun(self, job: int, lag: int, later: int) -> int:
        """The most by which ``s_job + lag <= s_later`` can fail. At 0 or less, it always holds."""
        return self.latest[job] + lag - self.earliest[later]

    def allowed_starts(self, job: int) -> list[int]:
        return self._jobs[job].calendar.starts(self.earliest[job], self.latest[job])

    def opening_windows(self, job: int) -> list[Span]:
        """First and last start of each run of starts a step apart; none if the bounds suffice."""
        calendar = self._jobs[job].calendar
        if calendar.step == 1:
            windows = calendar.runs(self.earliest[job], self.latest[job])
            return windows if len(windows) > 1 else []
        windows = []
        for start in self.allowed_starts(job):
            if windows and start == windows[-1][1] + calendar.step:
                windows[-1] = (windows[-1][0], start)
            else:
                windows.append((start, start))
        return windows if self.earliest[job] < self.latest[job] else []

    def in_order(self, machine: Resource) -> list[int]:
        return sorted(machine.jobs, key=self.earliest.__getitem__)

    def pairs_that_may_meet(self, machine: Resource) -> Iterator[tuple[int, int]]:
        jobs = self.in_order(machine)
        for rank, job in self._in_time(enumerate(jobs)):
            for rival in (jobs[later] for later in range(rank + 1, len(jobs))):
                if self.overrun(job, machine.jobs[job], rival) <= 0:
                    break
                yield job, rival

    def crowded_slots(self, machine: Resource) -> Iterator[tuple[int, list[int]]]:
        """The slots in which more jobs may hold a machine than it has units, with those jobs."""
        slots = sorted({slot for job in machine.jobs for slot in self.allowed_starts(job)})
        rivals: defaultdict[int, list[int]] = defaultdict(list)
        for job, minutes in machine.jobs.items():
            first = bisect_left(slots, self.earliest[job])
            for slot in slots[first : bisect_left(slots, self.latest[job] + minutes)]:
                rivals[slot].append(job)
        return ((s, rivals[s]) for s in self._in_time(slots) if len(rivals[s]) > machine.units)

    def waits(self, job: int, slotted: Container[int]) -> Iterator[tuple[int, int, int]]:
        """``(slot, before, deadline)``: to start by the slot, a job before must by the deadline."""
        needed_by: defaultdict[int, dict[int, int]] = defaultdict(dict)
        for slot in self.allowed_starts(job):
            for before, deadline in self._deadlines(job, slot, slotted):
                # Of the slots that set the same deadline, the last implies the others.
                needed_by[before][deadline] = slot
        for before, slots in needed_by.items():
            for deadline, slot in slots.items():
                if deadline < self.latest[before]:
                    yield slot, before, deadline

    def may_follow(self, job: int, starts: Span, lag: int, later: int, its_starts: Span) -> bool:
        """Whether one agent could do both jobs in this order, each starting within its span."""
        same_train = self._jobs[job].owner == self._jobs[later].owner
        return starts[0] + lag <= its_starts[1] and (job < later or not same_train)

    def counts(self, site: Resource) -> dict[int, Count]:
        """The trains on a site, at each minute at which it can be at its fullest."""
        minutes = self._fullest_minutes(site)
        counts = {minute: Count() for minute in minutes}
        for use in self._in_time(site.uses):
            first_entry, last_entry = use.begins(self._problem.window)
            first_exit, last_exit = use.ends(self._problem.window)
            first = bisect_left(minutes, first_entry)
            last = bisect_left(minutes, last_exit)
            for minute in minutes[first:last]:
                if last_entry <= minute < first_exit:
                    counts[minute].sure.append(use)
                else:
                    counts[minute].unsure.append(use)
        return counts

    def _deadlines(
        self, job: int, start: int, slotted: Container[int]
    ) -> Iterator[tuple[int, int]]:
        """The slotted jobs next before this one, each with its last start that allows ``start``."""
        for before in self._problem.before[job]:
            gap = self._problem.start_gap(before, job)
            deadline = self._jobs[before].calendar.at_or_before(start - gap)
            if before in slotted:
                yield before, deadline
            else:
                yield from self._deadlines(before, deadline, slotted)

    def _fullest_minutes(self, site: Resource) -> list[int]:
        """A site is fullest just after a track is taken, and also just before one is freed.

        Either list would do. Where entries are not fixed, exits are, or are on a machine's slots.
        """
        if all(not use.openers for use in site.uses):
            entries = {use.begins_by for use in site.uses} | {start for start, _, _ in site.losses}
            return sorted(entries)
        exits = {end for _, end, _ in site.losses}
        for use in self._in_time(site.uses):
            starts = [0] if use.closer is None else self.allowed_starts(use.closer)
            exits.update(start + use.offset for start in starts)
        return sorted(minute - 1 for minute in exits)


# What ``indexed`` and ``bigm`` share: a start for each job, and rules 1, 2, 4 and 5.


Term = gp.Var | gp.LinExpr | int


class Timing(ABC):
    """Methods take the yard's minutes; the model counts them from ``origin``."""

    def __init__(self, model: gp.Model, problem: Problem, budget: Budget) -> None:
        self.model, self.problem, self.jobs = model, problem, problem.jobs
        self.budget, self.reduced = budget, Reductions(problem, budget)
        self.earliest, self.latest = self.reduced.earliest, self.reduced.latest
        self.names = VariableNames(problem)
        self.origin: int = problem.horizon[0]
        self.start: list[gp.Var] = [
            model.addVar(low - self.origin, high - self.origin, 0, GRB.INTEGER, f"start({name})")
            for low, high, name in zip(self.earliest, self.latest, self.names.job, strict=True)
        ]

    @abstractmethod
    def add_rules(self) -> None:
        """Rules 1 to 5."""

    @abstractmethod
    def present(self, site: Resource, use: Use, minute: int) -> Term:
        """At least 1 if the train stands on the site at that minute, and otherwise free to be 0."""

    @property
    def machines(self) -> list[Resource]:
        return [resource for resource in self.problem.resources if resource.kind == "machine"]

    def keep_order(self) -> None:
        """Rules 1 and 2. Arrival and departure times are in the bounds of the starts."""
        for job, earlier in self.budget.in_time(enumerate(self.problem.before)):
            for before in earlier:
                gap = self.problem.start_gap(before, job)
                if self.reduced.overrun(before, gap, job) > 0:
                    same_train = self.jobs[before].owner == self.jobs[job].owner
                    rule = "task_order" if same_train else "wagons_first"
                    self.model.addLConstr(
                        self.start[before] + gap <= self.start[job],
                        name=f"{rule}({self.names.job[before]},{self.names.job[job]})",
                    )

    def start_when_open(self, job: int) -> None:
        """Rules 4 and 5: pick an opening window, then a whole number of grid steps into it."""
        model = self.model
        name = self.names.job[job]
        step = self.jobs[job].calendar.step
        if not (windows := self.reduced.opening_windows(job)):
            return
        lengths = [(last - first) // step for first, last in windows]
        steps = model.addVar(0, max(lengths), 0, GRB.INTEGER, f"steps({name})")
        opens = gp.LinExpr(self.earliest[job] - self.origin)
        if len(windows) > 1:
            chosen = [self.binary(f"opening({name},{first - self.origin})") for first, _ in windows]
            opens += gp.LinExpr([first - self.earliest[job] for first, _ in windows], chosen)
            model.addLConstr(gp.quicksum(chosen) == 1, name=f"one_opening({name})")
            model.addLConstr(steps <= gp.LinExpr(lengths, chosen), name=f"before_closure({name})")
        model.addLConstr(self.start[job] == opens + step * steps, name=f"on_grid({name})")

    def entered(self, moment: gp.Var, earliest: int, minute: int, name: str) -> gp.Var:
        """A binary that must be 1 if ``moment``, never before ``earliest``, is by ``minute``."""
        entered = self.binary(f"entered({name})")
        big_m = minute + 1 - earliest
        self.model.addLConstr(
            moment >= minute + 1 - self.origin - big_m * entered, name=f"counts_entry({name})"
        )
        return entered

    def binary(self, name: str) -> gp.Var:
        return self.model.addVar(vtype=GRB.BINARY, name=name)

    def stay_name(self, site: Resource, use: Use, minute: int) -> str:
        return f"{self.names.resource[site]},{self.names.train[use.owner]},{minute - self.origin}"
