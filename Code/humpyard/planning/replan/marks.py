"""When a planner's marks leave no plan: the fewest of them that clash, and why.

Every plan that is found breaks some marks, and a clash must hold one of those. So the search tries
the smallest set that meets all such breaches so far. The first that has no plan is the smallest
clash. It is judged on a relaxation, so a clash that is named is a true one.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import count

from humpyard.clock import show, show_span, to_datetime
from humpyard.planning.replan.objectives import CHANGED, MISSED, Order
from humpyard.planning.replan.state import ReplanState
from humpyard.planning.replan.widening import RepairModel, ReplanTuning, renewed
from humpyard.results import Status
from humpyard.scheduling.problem import Problem
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Solution
from humpyard.translate.features import Rules
from humpyard.yard.checker import check
from humpyard.yard.parts import ARR, DEP, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.words import count as counted
from humpyard.yard.words import listed

Clash = tuple[int, ...]
"""Marked jobs that cannot all start as marked."""


class MarkClashes:
    """``state`` is proved to have no plan, by the jobs' windows or by these ``trains`` alone."""

    def __init__(self, state: ReplanState, budget: Budget, trains: set[TrainId]) -> None:
        self.marks = state.marks
        order = Order(objective for objective in state.order if objective != CHANGED)
        self.state = state.varied(plan=replace(state.plan, marks=()), order=order)
        self.budget = renewed(budget)
        self.tuning = budget.tuning(ReplanTuning)
        self._moved = [j for j, mark in self.marks.items() if mark.start != state.old.starts[j]]
        self._proof_trains = trains | {mark.train for mark in self.marks.values()}
        starts = [self.marks[job].start for job in self._moved]
        near = state.trains_at_work([(at, at + 1) for at in starts], self.tuning.clash_reach)
        self._trains = self._proof_trains | near
        self._is_fewest = True

    def find(self) -> list[Clash]:
        """Each mark that fails by its window, or else one clash, unless no mark is to blame."""
        problem = self.state.problem
        # With its wagons held, the plan is being mended, and worked before it was marked.
        if problem.impossible or (not self.state.facts.held and self._is_refuted((), problem)):
            return []
        alone: list[Clash] = [(job,) for job in self.marks if not self._is_in_window(job, problem)]
        if alone:
            return alone
        everything = tuple(self.marks)
        if not self._is_refuted(everything, problem):
            # The proof is harder to find among more trains.
            self._trains = self._proof_trains
            if self.state.choices and not self._is_refuted(everything, problem):
                # The proof lay in the wagons' choice of trains, and says nothing of the marks.
                return []
        breaches: list[set[int]] = []
        while not self.budget.over and self.budget.charged < self.tuning.clash_effort:
            tried = smallest_hitting_set(breaches)
            solution = self._solve(tried, problem, keep_the_rest=True)
            if solution.status == Status.INFEASIBLE:
                return [tried] if tried else []
            starts = solution.schedule.starts if solution.schedule else {}
            self._is_fewest &= bool(starts)
            broken = {job for job, mark in self.marks.items() if starts.get(job) != mark.start}
            if not broken.difference(tried):
                break
            breaches.append(broken.difference(tried))
        self._is_fewest = len(everything) == 1
        return [everything]

    def explain(self, clash: Clash) -> str:
        marks = listed(str(self.marks[job]) for job in clash)
        if len(clash) == 1:
            return f"{marks} cannot hold: {self._why(clash)}"
        doubt = "" if self._is_fewest else " (fewer of them may clash)"
        return f"{marks} cannot hold together{doubt}: {self._why(clash)}"

    def _why(self, clash: Clash) -> str:
        state = self.state
        if len(clash) == 1 and (broken := self._rule_broken_by(clash[0])):
            return broken
        # Wagons that are not yet sorted bind nothing here, even if the planner wants them kept.
        past = state.facts._replace(settled=state.facts.settled - state.facts.held)
        loose = state.varied(past=past) if state.facts.held else state
        problem = self._narrowed(clash, loose.problem)
        if len(clash) == 1 and problem.impossible:
            return self._outside_window(clash[0], loose.problem)
        if problem.impossible:
            return "that leaves too little time for the work that must come between them"
        if loose is not state and not self._is_refuted(clash, loose.problem):
            return self._wagons_at_stake(clash, loose)

        @cache
        def has_no_plan(eased: Rules) -> bool:
            return self._is_refuted(clash, loose.without_open_wagons(eased))

        if not has_no_plan(state.rules):
            return "no plan has all the other tasks in time"
        return f"there would be too few {what_is_short(state, has_no_plan)}"

    def _rule_broken_by(self, job: int) -> str | None:
        """What the checker says of the task at its mark, in a plan that has nothing else."""
        state, mark = self.state, self.marks[job]
        if mark.start < state.now:
            return f"that is in the past, since it is now {show(state.now)}"
        activity = replace(state.activities[job].done_by(()), start=mark.start)
        alone = Plan(state.yard, (activity,), 1, state.rules.grid)
        if activity.task.minutes_per_wagon or state.most_delay:
            # Its length, or its train's time, is still open.
            return None
        for violation in check(alone).violations:
            if violation.rule and violation.time == to_datetime(mark.start):
                return violation.message + self._nearest_starts(job, state.problem)
        return None

    def _outside_window(self, job: int, problem: Problem) -> str:
        start, (earliest, latest) = self.marks[job].start, problem.windows[job]
        yard, name = self.state.yard, self.marks[job].train
        if window := yard.pull_backs.get(name):
            hours = show_span(window.minute, window.last_minute)
            reason = f"the pull-back's tasks would not fit in its window, {hours}"
            if earliest > latest:
                return reason
            if not earliest <= start <= latest:
                return reason + self._nearest_starts(job, problem)
        train = window or yard.by_id[name]
        if start < earliest:
            arrives = "" if train.id.direction == DEP else f"; it arrives at {show(train.minute)}"
            return f"the train cannot be ready for it before {show(earliest)}{arrives}"
        if start > latest:
            leaves = f"; it leaves at {show(train.last_minute)}"
            leaves = "" if train.id.direction == ARR else leaves
            return f"to leave time for what follows, it must start by {show(latest)}{leaves}"
        nearest = self._nearest_starts(job, problem)
        crewless = self.state.without_open_wagons(self.state.rules.without_crews())
        if crewless.jobs[job].calendar.at_or_after(start) == start:
            return f"no shift of the agents who can do it covers the whole task{nearest}"
        return f"it would be off its slots, or meet a closure{nearest}"

    def _nearest_starts(self, job: int, problem: Problem) -> str:
        start, (earliest, latest) = self.marks[job].start, problem.windows[job]
        calendar = problem.jobs[job].calendar
        either = (
            calendar.at_or_before(min(start, latest)),
            calendar.at_or_after(max(start, earliest)),
        )
        nearest = [show(at) for at in dict.fromkeys(either) if earliest <= at <= latest]
        return f"; try {' or '.join(nearest)}"

    def _wagons_at_stake(self, clash: Clash, loose: ReplanState) -> str:
        """``loose`` is the state in which the wagons that are not yet sorted may change trains."""
        plan = replace(loose.plan, marks=tuple(self.marks[job] for job in clash))
        marked = loose.varied(plan=plan)
        lost = [
            (wagon, train)
            for wagon, train in marked.old.assignment.items()
            if train and train not in marked.choices[wagon]
        ]
        advice = "--allow-missed lets wagons miss their trains"
        if not lost or MISSED not in loose.order:
            return f"no plan would keep every wagon on its train; {advice}"
        wagons = counted(sum(wagon.count for wagon, _ in lost), "wagon")
        trains = listed(sorted({train.label for _, train in lost}))
        nearest = self._nearest_starts(clash[0], self.state.problem) if len(clash) == 1 else ""
        return f"{wagons} would miss {trains}{nearest}; {advice}"

    def _is_in_window(self, job: int, problem: Problem) -> bool:
        start, (earliest, latest) = self.marks[job].start, problem.windows[job]
        return (
            earliest <= start <= latest and problem.jobs[job].calendar.at_or_after(start) == start
        )

    def _narrowed(self, jobs: Clash, problem: Problem) -> Problem:
        limits = {}
        for job in jobs:
            (first, last), start = problem.limits[job], self.marks[job].start
            limits[job] = max(first, start), min(last, start)
        made = [self.marks[job].train for job in jobs if problem.is_optional(job)]
        return problem.with_mixing_held(made, {}).narrowed(limits)

    def _is_refuted(self, jobs: Clash, problem: Problem) -> bool:
        return self._solve(jobs, problem).status == Status.INFEASIBLE

    def _solve(self, jobs: Clash, problem: Problem, keep_the_rest: bool = False) -> Solution:
        """With these marks. To ``keep_the_rest`` is to break as few of the others as it can."""
        problem = self._narrowed(jobs, problem)
        if problem.impossible:
            return Solution(Status.INFEASIBLE)
        if self.state.most_delay:
            # Trains may then wait for days, which with agents makes too large a model.
            problem = problem.without_agents()
        subproblem = self.state.relaxed(problem, self._trains)
        repairing = RepairModel(self.state, subproblem, self.budget, relaxed=True)
        repairing.hint(self.state.old)
        model = repairing.model
        if not keep_the_rest:
            return model.solve(self.tuning.clash_work)
        broken, _ = model.objectives.moves({job: mark.start for job, mark in self.marks.items()})
        return model.solve(self.tuning.clash_work, broken)


def smallest_hitting_set(sets: Sequence[set[int]]) -> tuple[int, ...]:
    """The fewest members that leave none of these sets without one. No set may be empty."""

    def extended(chosen: tuple[int, ...], room: int) -> tuple[int, ...] | None:
        unmet = [members for members in sets if members.isdisjoint(chosen)]
        if not unmet:
            return chosen
        if not room:
            return None
        smallest = min(unmet, key=len)
        for member in sorted(smallest):
            if (found := extended((*chosen, member), room - 1)) is not None:
                return found
        return None

    attempts = (extended((), size) for size in count())
    return tuple(sorted(next(found for found in attempts if found is not None)))


def what_is_short(state: ReplanState, has_no_plan: Callable[[Rules], bool]) -> str:
    """Lift one kind of limit at a time, to see which of them the proof needs."""
    rules = state.rules.without_crews()
    if state.rules.has_crews and not has_no_plan(rules):
        return "agents"
    if not rules.counts_tracks or has_no_plan(rules.without_tracks()):
        return "machine slots"
    if rules.max_peak is not None and not has_no_plan(rules.capped(None)):
        return f"tracks under the cap of {rules.max_peak}"
    names = [site.name for site in state.problem.tracks]
    sites = [name for name in names if not has_no_plan(rules.with_ample([("tracks", name)]))]
    return f"tracks on {' or '.join(sites)}" if sites else "tracks"
