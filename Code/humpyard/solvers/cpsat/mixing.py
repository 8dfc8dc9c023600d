"""The rules of mixing and of blocks, as CP-SAT constraints.

Each row goes through its pull-backs in order. Before each it is still ``waiting`` or it is not, and
the one at which that ends delivers it. A job that is left out counts where it is least in the way.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr, LinearExprT, LiteralT

from humpyard.scheduling.mixing import PullBack, Row
from humpyard.scheduling.parts import Key
from humpyard.scheduling.schedule import Schedule
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.variables import Variables


class Time(NamedTuple):
    """So many minutes after a job starts or, with no job, that minute."""

    job: int | None
    minutes: int

    def plus(self, minutes: int) -> "Time":
        return Time(self.job, self.minutes + minutes)


@dataclass
class Route:
    """A row's decisions. Each is a flag, or a plain truth where it is settled."""

    row: Row
    is_straight: LiteralT
    is_mixed: LiteralT
    delivered_by: dict[PullBack, LiteralT] = field(default_factory=dict)
    further_rides: list[LiteralT] = field(default_factory=list)
    """Each holds at least if it rides a pull-back that does not deliver it."""


class MixingConstraints:
    """It adds nothing to the model of a problem that has no mixing."""

    def __init__(self, variables: Variables, budget: Budget) -> None:
        self.variables, self.model = variables, variables.model
        self.subproblem, self.problem = variables.subproblem, variables.problem
        self.routes: dict[int, Route] = {}
        self._order: dict[tuple[Time, Time], LiteralT] = {}
        self._loads: dict[int, list[tuple[int, LiteralT]]] = defaultdict(list)
        if self.problem.mixing is None or self.subproblem.impossible:
            return
        self.mixing = self.problem.mixing
        for number in budget.in_time(self.subproblem.rows):
            self.routes[number] = self._route(number)
        for target, numbers in budget.in_time(self.mixing.rows_for.items()):
            if routes := [self.routes[number] for number in numbers if number in self.routes]:
                self.deliveries_come_before_the_work(target, routes)
                self.track_is_held_for_deliveries(target, routes)
                self.blocks_come_in_order(routes)
        self.mixing_track_suffices()
        self.pull_backs_deliver_something()

    # The way of one row.

    def _route(self, number: int) -> Route:
        row = self.mixing.rows[number]
        exists = self._exists(row)
        pull_backs = [
            pull_back
            for pull_back in self.problem.pull_backs_for[number]
            if self.variables.is_made(pull_back.job) is not False
        ]
        allowed = self.subproblem.may_deliver(number)
        able = [one for one in pull_backs if one in allowed and self._is_in_time(row, one)]
        if exists is False or (None in allowed and not able):
            return Route(row, exists, False)
        if None not in allowed:
            route = Route(row, False, exists)
        elif exists is True:
            is_mixed = self.model.new_bool_var("")
            route = Route(row, ~is_mixed, is_mixed)
        else:
            route = Route(row, self.model.new_bool_var(""), self.model.new_bool_var(""))
            self.model.add_exactly_one(route.is_straight, route.is_mixed, _not(exists))
        if able:
            self._rides_until_delivered(route, pull_backs[: pull_backs.index(able[-1]) + 1], able)
        else:
            _at_least_one(self.model, [_not(route.is_mixed)])
        return route

    def _exists(self, row: Row) -> LiteralT:
        if row.choice is None:
            return True
        choice, option = row.choice
        return self.variables.assignment[choice].get(option, False)

    def _is_in_time(self, row: Row, pull_back: PullBack) -> bool:
        start, end = self._pull_back_times(pull_back)
        is_after_source = self._may_precede(self._source_times(row)[1], start)
        return is_after_source and self._may_precede(end.plus(row.lag), Time(row.target, 0))

    def _rides_until_delivered(
        self, route: Route, pull_backs: list[PullBack], able: Container[PullBack]
    ) -> None:
        model, waiting = self.model, route.is_mixed
        for pull_back in pull_backs:
            delivers: LiteralT = False
            if pull_back == pull_backs[-1]:
                delivers, waiting = waiting, False
            elif pull_back in able:
                was_waiting = waiting
                delivers, waiting = model.new_bool_var(""), model.new_bool_var("")
                model.add_exactly_one(delivers, waiting, _not(was_waiting))
            if delivers is not False:
                route.delivered_by[pull_back] = delivers
            if self.subproblem.is_left_out(pull_back.job):
                self._passes_left_out(route.row, pull_back, delivers, waiting)
            else:
                self._passes(route, pull_back, delivers, waiting)

    def _passes(
        self, route: Route, pull_back: PullBack, delivers: LiteralT, waiting: LiteralT
    ) -> None:
        """A pull-back delivers only what it takes, and what it takes and keeps rides again."""
        row, is_made = route.row, self.variables.is_made(pull_back.job)
        (comes, is_there), (start, end) = self._source_times(row), self._pull_back_times(pull_back)
        is_taken = self._precedes(is_there, start)
        _at_least_one(self.model, [_not(delivers), is_made])
        if row.source is not None and self.subproblem.is_left_out(row.source):
            self._in_order(is_there, start, delivers)
        else:
            _at_least_one(self.model, [_not(delivers), is_taken])
        stays = rides_again = self._at_least_if([waiting, is_made, is_taken])
        if rides_again is not False:
            route.further_rides.append(rides_again)
        if self.mixing.length is not None and row.size:
            # The load falls only when a pull-back ends, so it is greatest just before that.
            if self.mixing.is_hump_shared:
                stays = self._at_least_if([waiting, is_made, self._precedes(comes.plus(1), end)])
            self._loads[pull_back.job] += [(row.size, delivers), (row.size, stays)]

    def _passes_left_out(
        self, row: Row, pull_back: PullBack, delivers: LiteralT, waiting: LiteralT
    ) -> None:
        """It is made only if that helps. The load is counted when its window opens."""
        comes, is_there = self._source_times(row)
        self._in_order(is_there, Time(pull_back.job, pull_back.moved), delivers)
        opens = self.problem.windows[pull_back.job][0] + pull_back.moved
        if self.mixing.length is not None and self._window(comes)[1] <= opens:
            self._loads[pull_back.job] += [(row.size, delivers), (row.size, waiting)]

    # The rules on all the rows of one target.

    def deliveries_come_before_the_work(self, target: int, routes: Iterable[Route]) -> None:
        """A precedence already says so of the sources."""
        for route in routes:
            for pull_back, delivers in route.delivered_by.items():
                end = self._pull_back_times(pull_back)[1].plus(route.row.lag)
                self._in_order(end, Time(target, 0), delivers)

    def track_is_held_for_deliveries(self, target: int, routes: Iterable[Route]) -> None:
        if (opener := self.mixing.openers.get(target)) is None:
            return
        self._in_order(Time(opener, 0), Time(target, 0), True)
        for route in routes:
            # A use begins by the time of a row that has no source, whatever its opener does.
            if route.row.source is not None:
                for flag, start, _ in self._deliveries(route):
                    self._in_order(Time(opener, 0), start, flag)

    def blocks_come_in_order(self, routes: Iterable[Route]) -> None:
        """Some minute parts each block from the next."""
        by_block: dict[int, list[tuple[LiteralT, Time, Time]]] = defaultdict(list)
        for route in routes:
            if route.row.block is not None:
                by_block[route.row.block] += self._deliveries(route)
        times = [time for ways in by_block.values() for _, *both in ways for time in both]
        minutes = [minute for time in times for minute in self._window(time)]
        if not minutes:
            return
        blocks, last_cut = sorted(by_block), None
        for earlier, later in pairwise(blocks):
            cut = self.model.new_int_var(min(minutes), max(minutes), "")
            for flag, _, end in by_block[earlier]:
                self.model.add(self._earliest(end) <= cut).only_enforce_if(flag)
            for flag, start, _ in by_block[later]:
                self.model.add(cut <= self._latest(start)).only_enforce_if(flag)
            if last_cut is not None:
                self.model.add(last_cut <= cut)
            last_cut = cut

    # The rules on each pull-back.

    def mixing_track_suffices(self) -> None:
        for loads in self._loads.values():
            assert self.mixing.length is not None
            loads = [(size, flag) for size, flag in loads if flag is not False]
            if sum(size for size, _ in loads) > self.mixing.length:
                self.model.add(_weighted(loads) <= self.mixing.length)

    def pull_backs_deliver_something(self) -> None:
        """No plan gains by one that does not, unless its task is a short cut for an agent."""
        deliveries = defaultdict(list)
        for route in self.routes.values():
            for pull_back, delivers in route.delivered_by.items():
                deliveries[pull_back.job].append(delivers)
        for job in self.mixing.pull_backs:
            owner = self.problem.jobs[job].owner
            is_made = self.variables.made.get(owner)
            if is_made is not None and not any(map(self._is_short_cut, self.problem.chain[owner])):
                _at_least_one(self.model, [~is_made, *deliveries[job]])

    def _is_short_cut(self, number: int) -> bool:
        """Whether doing a job on the way is quicker than some direct walk."""
        job, walks = self.problem.jobs[number], self.problem.walks
        for (origin, destination), minutes in walks.items():
            detour = walks.get((origin, job.location), 0) + walks.get(
                (job.location, destination), 0
            )
            if job.agents and detour + job.duration < minutes:
                return True
        return False

    # The objective, hints and solutions.

    def rehumped(self, counted: Container[int] | None = None) -> LinearExpr:
        """At least the wagons that the rows of the model re-hump, or those ``counted`` of them."""
        return _weighted(
            (route.row.wagon_count, ride)
            for number, route in self.routes.items()
            if counted is None or number in counted
            for ride in (route.is_mixed, *route.further_rides)
        )

    def hint(self, schedule: Schedule) -> None:
        hinted: dict[int, tuple[IntVar, bool]] = {}
        wishes: list[tuple[LiteralT, bool]] = [
            (is_made, self.problem.chain[owner][0] in schedule.starts)
            for owner, is_made in self.variables.made.items()
        ]
        for route in self.routes.values():
            if route.row.key in schedule.delivered_by and route.row.choice is None:
                chosen = schedule.delivered_by[route.row.key]
                wishes.append((route.is_mixed, chosen is not None))
                wishes += [(flag, one == chosen) for one, flag in route.delivered_by.items()]
        # One flag may stand for two decisions, and may be hinted only once.
        for flag, value in wishes:
            if isinstance(flag, IntVar):
                hinted.setdefault(flag.index, (flag, value))
        for flag, value in hinted.values():
            self.model.add_hint(flag, value)

    def read(self, holds: Callable[[LiteralT], bool]) -> dict[Key, PullBack | None]:
        """By key of each row in the model, the pull-back that delivers it, if any."""
        chosen: dict[Key, PullBack | None] = {route.row.key: None for route in self.routes.values()}
        for route in self.routes.values():
            if holds(route.is_mixed):
                by = next(one for one, flag in route.delivered_by.items() if holds(flag))
                chosen[route.row.key] = by
        return chosen

    def read_openers(
        self, holds: Callable[[LiteralT], bool], value: Callable[[LinearExprT], int]
    ) -> dict[int, int]:
        """Each free opener at its first delivery, so that it holds no track before it must."""
        starts: dict[int, int] = {}
        for route in self.routes.values():
            opener = self.mixing.openers.get(route.row.target)
            if opener is None or opener not in self.subproblem.free:
                continue
            minutes = [
                self.problem.windows[opener][1],
                value(self._latest(Time(route.row.target, 0))),
            ]
            if route.row.source is not None:
                for flag, start, _ in self._deliveries(route):
                    if holds(flag):
                        minutes.append(value(self._latest(start)))
            first = self.problem.jobs[opener].calendar.at_or_before(min(minutes))
            starts[opener] = min(first, starts.get(opener, first))
        return starts

    # Times, and their order.

    def _source_times(self, row: Row) -> tuple[Time, Time]:
        minutes = 0 if row.source is None else self.problem.jobs[row.source].duration
        return Time(row.source, 0), Time(row.source, minutes)

    def _pull_back_times(self, pull_back: PullBack) -> tuple[Time, Time]:
        start = Time(pull_back.job, pull_back.moved)
        return start, start.plus(self.problem.jobs[pull_back.job].duration)

    def _deliveries(self, route: Route) -> list[tuple[LiteralT, Time, Time]]:
        """Each way in which a row may be delivered, with the start and end that its target sees."""
        ways = [(route.is_straight, self._source_times(route.row))]
        ways += [(flag, self._pull_back_times(one)) for one, flag in route.delivered_by.items()]
        lag = route.row.lag
        return [(flag, a.plus(lag), b.plus(lag)) for flag, (a, b) in ways if flag is not False]

    def _window(self, time: Time) -> tuple[int, int]:
        first, last = (0, 0) if time.job is None else self.subproblem.window(time.job)
        return first + time.minutes, last + time.minutes

    def _earliest(self, time: Time) -> LinearExprT:
        return time.minutes + (0 if time.job is None else self.variables.earliest_start(time.job))

    def _latest(self, time: Time) -> LinearExprT:
        return time.minutes + (0 if time.job is None else self.variables.latest_start(time.job))

    def _may_precede(self, first: Time, second: Time) -> bool:
        return self._window(first)[0] <= self._window(second)[1]

    def _in_order(self, first: Time, second: Time, when: LiteralT) -> None:
        """``first <= second``, if a flag holds."""
        free = self.subproblem.free
        latest = self._window(first)[1 if first.job in free else 0]
        earliest = self._window(second)[0 if second.job in free else 1]
        if when is False or latest <= earliest:
            return
        if self._may_precede(first, second):
            self.model.add(self._earliest(first) <= self._latest(second)).only_enforce_if(when)
        else:
            _at_least_one(self.model, [_not(when)])

    def _precedes(self, first: Time, second: Time) -> LiteralT:
        """Whether ``first <= second`` for certain. The second job must not be left out."""
        if first.job not in self.subproblem.free:
            first = Time(None, self._window(first)[1])
        if self._window(first)[1] <= self._window(second)[0]:
            return True
        if not self._may_precede(first, second):
            return False
        if (first, second) not in self._order:
            flag = self._order[first, second] = self.model.new_bool_var("")
            self.model.add(self._latest(first) <= self._latest(second)).only_enforce_if(flag)
            self.model.add(self._latest(first) > self._latest(second)).only_enforce_if(~flag)
        return self._order[first, second]

    def _at_least_if(self, conditions: list[LiteralT]) -> LiteralT:
        """A flag that holds at least if all these do."""
        if any(condition is False for condition in conditions):
            return False
        open_ones = [condition for condition in conditions if condition is not True]
        if len(open_ones) <= 1:
            return open_ones[0] if open_ones else True
        flag = self.model.new_bool_var("")
        self.model.add_bool_or([flag, *map(_not, open_ones)])
        return flag


def _not(flag: LiteralT) -> LiteralT:
    return not flag if isinstance(flag, int) else ~flag


def _at_least_one(model: CpModel, flags: list[LiteralT]) -> None:
    if not any(flag is True for flag in flags):
        model.add_bool_or([flag for flag in flags if flag is not False])


def _weighted(terms: Iterable[tuple[int, LiteralT]]) -> LinearExpr:
    return LinearExpr.sum([weight * flag for weight, flag in terms if flag is not False])
