"""The sums that a search may minimise or hold within a limit."""

from collections.abc import Callable, Container, Mapping
from itertools import pairwise

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr, LinearExprT

from humpyard.clock import DAY, Span
from humpyard.scheduling.parts import Agent, Key, SoftConstraint, TrackAssignment
from humpyard.scheduling.problem import Workforce
from humpyard.scheduling.schedule import Crew
from humpyard.solvers.cpsat.agents import Agents
from humpyard.solvers.cpsat.constraints import Constraints
from humpyard.solvers.cpsat.mixing import MixingConstraints
from humpyard.solvers.cpsat.rota import Works, state_grid_rest, state_rest

Sum = LinearExpr


class Objectives:
    """Some methods add variables to the model, so call each once."""

    def __init__(self, constraints: Constraints, agents: Agents, mixing: MixingConstraints) -> None:
        self._mixing = mixing
        self._workdays = agents.workdays
        self._constraints, self._variables = constraints, constraints.variables
        self._model, self._problem = constraints.model, constraints.problem

    def peak(self, least: int, most: int) -> Sum:
        """At least the most units of the peak's resource in use at once."""
        assert self._problem.peak_resource
        peak = self._model.new_int_var(least, most, "")
        self._constraints.capacity.at_most(
            self._variables.subproblem.uses(self._problem.peak_resource), peak
        )
        return peak

    def rehumped(self, counted: Container[int] | None = None) -> Sum:
        """At least the wagons that the subproblem's rows re-hump, or those ``counted`` of them."""
        return self._mixing.rehumped(counted)

    def rerouted(self, old_ways: Mapping[Key, Key], made: Container[Key]) -> Sum:
        """The rows that change their way, and the free pull-backs that are added to those ``made``.

        ``old_ways`` has, by key of each row that was mixed, the owner of its pull-back.
        """
        jobs = self._problem.jobs
        terms: list[LinearExprT] = []
        for route in self._mixing.routes.values():
            old = old_ways.get(route.row.key)
            others = [
                flag for one, flag in route.delivered_by.items() if jobs[one.job].owner != old
            ]
            terms += [route.is_mixed] if old is None else [route.is_straight, *others]
        if self._problem.mixing:
            for job in self._problem.mixing.pull_backs:
                if job in self._variables.starts and jobs[job].owner not in made:
                    terms.append(self._variables.is_made(job))
        return LinearExpr.sum([1 * term for term in terms])

    def added_rehumped(self, old_rides: Mapping[Key, int]) -> Sum:
        """At least the wagons of each row, times the rides that it has beyond so many."""
        terms = []
        for route in self._mixing.routes.values():
            rides = [1 * ride for ride in (route.is_mixed, *route.further_rides)]
            old = old_rides.get(route.row.key, 0)
            if route.is_mixed is not False and len(rides) > old:
                added = self._model.new_int_var(0, len(rides) - old, "")
                self._model.add(added >= LinearExpr.sum(rides) - old)
                terms.append(route.row.wagon_count * added)
        return LinearExpr.sum(terms)

    def shifts(self) -> Sum:
        """The shifts of the pools that a free job may join."""
        return LinearExpr.sum(list(self._variables.agents.values()))

    def people(self, most: int | None) -> Sum:
        """At least the people who work those shifts, with their rest. No roster has over ``most``.

        With None, only the rosters that list their people count. Others can always call more.
        """
        problem, people = self._problem, []
        for roster, workforce in problem.workforces.items():
            agents = {
                problem.pools[pool].hours: count
                for pool, count in self._variables.agents.items()
                if problem.pools[pool].roster == roster
            }
            people.append(_people(self._model, agents, workforce, most, problem.week))
        return LinearExpr.sum(people)

    def unstaffed(self, excused: Mapping[int, int] | None = None) -> Sum:
        """At least the minutes of the free jobs that nobody does, but for ``excused`` agents."""
        terms = []
        for job, lacking in self._variables.lacking.items():
            if excused and job in excused:
                beyond = self._model.new_int_var(0, self._problem.jobs[job].agents, "")
                self._model.add(beyond >= lacking - excused[job])
                lacking = beyond
            terms.append(self._problem.jobs[job].duration * lacking)
            if (extra := self._variables.extra.get(job)) is not None:
                most = self._variables.most_extra(job) * self._problem.jobs[job].agents
                terms.append(product := self._model.new_int_var(0, most, ""))
                self._model.add_multiplication_equality(product, [extra, lacking])
        return LinearExpr.sum(terms)

    def added_shifts(self, rostered: Mapping[int, int]) -> Sum:
        """At least the shifts of those pools beyond so many each."""
        added = []
        for pool, agents in self._variables.agents.items():
            added.append(self._model.new_int_var(0, self._problem.pools[pool].agents, ""))
            self._model.add(agents - added[-1] <= rostered[pool])
        return LinearExpr.sum(added)

    def newcomers(self, named: Container[Agent]) -> Sum:
        """The agents who have work, other than these, where agents are told apart."""
        return LinearExpr.sum([day.works for a, day in self._workdays.items() if a not in named])

    def reassignments(self, crew_of: Mapping[int, Crew]) -> Sum:
        """The times that one of these agents leaves a free job. They must be ``named``."""
        days, free = self._workdays, self._variables.starts
        demands = [(agent, job) for job, crew in crew_of.items() if job in free for agent in crew]
        kept = [days[a].does[job] for a, job in demands if a in days and job in days[a].does]
        return len(demands) - LinearExpr.sum(kept)

    def changes(self, old_starts: Mapping[int, int], crew_of: Mapping[int, Crew]) -> Sum:
        """At least the free jobs that leave these starts, or lose one of these ``named`` agents."""
        changed: list[LinearExprT] = []
        for job, (earliest, latest) in self._variables.subproblem.free.items():
            if (old := old_starts.get(job)) is None:
                continue
            days = [self._workdays.get(agent) for agent in crew_of.get(job, ())]
            stays = [day.does[job] for day in days if day and job in day.does]
            if_made = self._if_made(job)
            if not earliest <= old <= latest or len(stays) < len(days):
                changed.append(if_made[0] if if_made else 1)
                continue
            changes = self._model.new_bool_var("")
            self._model.add(self._variables.starts[job] == old).only_enforce_if(~changes, *if_made)
            self._model.add_bool_and(stays).only_enforce_if(~changes, *if_made)
            changed.append(changes)
        return LinearExpr.sum(changed)

    def _if_made(self, job: int) -> list[IntVar]:
        """The flag of a job that may be skipped. A skipped job has not moved or changed."""
        is_made = self._variables.made.get(self._problem.jobs[job].owner)
        return [] if is_made is None else [is_made]

    def moved_breaks(self, breaks: Mapping[Agent, int]) -> Sum:
        """At least the breaks that leave these starts. Their agents must be ``named``."""
        moved = []
        for agent, day in self._workdays.items():
            if day.break_start is not None and agent in breaks:
                moved.append(self._model.new_bool_var(""))
                self._model.add(day.break_start == breaks[agent]).only_enforce_if(~moved[-1])
        return LinearExpr.sum(moved)

    def track_changes(self, track_assignments: Mapping[tuple[str, Key], TrackAssignment]) -> Sum:
        """The uses that could keep these sizes of unit, and do not."""
        kept = [
            options.get(assigned.size)
            for resource, sizes in self._variables.sizes.items()
            for use, options in sizes.items()
            if (assigned := track_assignments.get((resource.name, use.owner)))
        ]
        return LinearExpr.sum([1 - flag for flag in kept if flag is not None])

    def assignment(self, cost: Callable[[Key, Key], int]) -> Sum:
        """What the wagons that have a choice cost, by the train that each takes, if any."""
        terms: list[LinearExprT] = []
        for choice, assignment in zip(
            self._problem.choices, self._variables.assignment, strict=False
        ):
            costs = {t: sum(cost(wagon, t) for wagon in choice.wagons) for t in (None, *assignment)}
            terms += [
                costs[None],
                *((costs[t] - costs[None]) * takes for t, takes in assignment.items()),
            ]
        return LinearExpr.sum(terms)

    def left_behind(self) -> Sum:
        """The wagons that have a choice and take no train."""
        terms: list[LinearExprT] = []
        for choice, takes in zip(self._problem.choices, self._variables.assignment, strict=False):
            terms += [choice.wagon_count, *(-choice.wagon_count * flag for flag in takes.values())]
        return LinearExpr.sum(terms)

    def delay(self) -> Sum:
        """The minutes by which trains are late, in all."""
        due, starts = self._problem.timetabled, self._variables.starts
        return LinearExpr.sum([start - due[job] for job, start in starts.items() if job in due])

    def moves(self, old_starts: Mapping[int, int]) -> tuple[Sum, Sum]:
        """At least the free jobs that leave these starts, and the minutes by which they do."""
        model = self._model
        moved: list[LinearExprT] = []
        minutes: list[LinearExprT] = []
        for job, (earliest, latest) in self._variables.subproblem.free.items():
            if (old := old_starts.get(job)) is None:
                continue
            start, if_made = self._variables.starts[job], self._if_made(job)
            if not (earliest <= old <= latest or if_made):
                moved.append(1)
                minutes.append(start - old if old < earliest else old - start)
                continue
            moves = model.new_bool_var("")
            distance = model.new_int_var(0, max(old - earliest, latest - old), "")
            model.add(distance >= start - old).only_enforce_if(if_made)
            model.add(distance >= old - start).only_enforce_if(if_made)
            model.add(distance == 0).only_enforce_if(~moves)
            if earliest <= old <= latest:
                model.add(distance >= self._problem.jobs[job].calendar.unit).only_enforce_if(moves)
            moved.append(moves)
            minutes.append(distance)
        return LinearExpr.sum(moved), LinearExpr.sum(minutes)

    def unmet(self, weights: Mapping[SoftConstraint, int]) -> Sum:
        """At least the weight of those that are not met. Their other jobs must be placed."""
        start, window = self._variables.latest_start, self._variables.subproblem.window
        terms = []
        for soft_constraint, weight in weights.items():
            if doubtful := [lag for lag in soft_constraint.lags if lag.spare_within(window)[0] < 0]:
                is_unmet = self._model.new_bool_var("")
                terms.append(weight * is_unmet)
                for lag in doubtful:
                    earlier = 0 if lag.earlier is None else start(lag.earlier)
                    later = 0 if lag.later is None else start(lag.later)
                    self._model.add(later >= earlier + lag.minutes).only_enforce_if(~is_unmet)
        return LinearExpr.sum(terms)

    def known_to_reach(self, total: Sum, floor: int, most: int) -> Sum:
        """At least ``total``, and at least a known ``floor``, without ruling out any solution."""
        paid = self._model.new_int_var(floor, most, "")
        self._model.add(paid >= total)
        return paid


def _people(
    model: CpModel,
    agents: Mapping[Span, IntVar],
    workforce: Workforce,
    most: int | None,
    week: Span | None,
) -> LinearExpr:
    """Each cycle's ``agents`` are among a roster's people, of whom this gives the number.

    A roster that lists nobody has at ``most`` so many or, with None, is not counted.
    """
    rules, listed, _ = workforce
    if listed is None and most is None:
        for span, count in agents.items():
            if not rules.allow([span]):
                model.add(count == 0)
        return LinearExpr.sum([])
    size = len(listed) if listed else most or 0
    if week and most is not None:
        size = min(size, most)
    # A dated person is a grid of one line that does not turn. Of true grids, one length is chosen.
    lengths = list(range(1, size + 1)) if week else [1] * size
    is_used = [model.new_bool_var("") for _ in lengths]
    everyone: list[Works] = []
    for rank, length in enumerate(lengths):
        absences = listed[rank] if listed and not week else ()
        spans = [span for span in agents if span[0] // DAY not in absences]
        lines = [{span: model.new_bool_var("") for span in spans} for _ in range(length)]
        idle = [~works for line in lines for works in line.values()]
        model.add_bool_and(idle).only_enforce_if(~is_used[rank])
        if week:
            state_grid_rest(model, lines, rules, week)
        else:
            state_rest(model, lines[0], rules)
        everyone += lines
    if week:
        model.add_at_most_one(is_used)
    elif listed is None:
        for earlier, later in pairwise(is_used):
            model.add_implication(later, earlier)
    for span, count in agents.items():
        model.add(count <= LinearExpr.sum([works[span] for works in everyone if span in works]))
    return LinearExpr.weighted_sum(is_used, lengths)
