"""The zone model's rules between trains."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product

from humpyard.engines.budget import Budget
from humpyard.line.answer import OutOfTimeError, watch_clock
from humpyard.line.engines.zone_model import Literal, ZoneModel
from humpyard.line.zones.steps import Step
from humpyard.line.zones.windows import Windows


def add_conflicts(runs: ZoneModel, budget: Budget) -> bool:
    """Keep the trains apart; False if the search was over before every rule was added."""
    conflicts = _Conflicts(runs, budget)
    try:
        for rule in (conflicts.take_turns, conflicts.no_passing, conflicts.setup_times):
            for visits in _by_zone(runs.steps):
                rule(visits)
    except OutOfTimeError:
        return False
    return not budget.over


def inseparable(steps: Sequence[Step], windows: Windows) -> Iterator[tuple[str, str]]:
    """Pairs of trains at a junction where one train, by coming between two, can spare a setup."""
    for visits in _by_zone(steps):
        if _is_junction(visits, steps, windows) and not _all_pass_once(visits, steps, windows):
            yield from ((steps[visits[0]].train, steps[index].train) for index in visits)


def _by_zone(steps: Sequence[Step]) -> list[list[int]]:
    visits: dict[str, list[int]] = defaultdict(list)
    for index, step in enumerate(steps):
        visits[step.zone].append(index)
    return list(visits.values())


def _is_junction(visits: list[int], steps: Sequence[Step], windows: Windows) -> bool:
    return len({steps[after].zone for index in visits for after in windows.onward[index]}) > 1


def _all_pass_once(visits: list[int], steps: Sequence[Step], windows: Windows) -> bool:
    trains = {steps[index].train for index in visits}
    return len(trains) == len(visits) and all(windows.onward[index] for index in visits)


class _Conflicts:
    """Each rule takes the visits to one zone, as indices of steps."""

    def __init__(self, runs: ZoneModel, budget: Budget) -> None:
        self.budget = budget
        self.runs, self.model, self.require = runs, runs.model, runs.require
        self.steps, self.rules, self.windows = runs.steps, runs.rules, runs.windows
        self.arrival, self.departure = runs.arrival, runs.departure
        self.leads: dict[tuple[int, int], Literal] = {}
        """For two trains' steps in a zone: the former clears it before the latter arrives."""

    def take_turns(self, visits: list[int]) -> None:
        for mine, theirs in combinations(visits, 2):
            watch_clock(self.budget)
            if self.steps[mine].train == self.steps[theirs].train:
                continue
            order = self.model.new_bool_var("")
            for first, second, leads in ((mine, theirs, order), (theirs, mine, ~order)):
                self.leads[first, second] = leads
                clear = self.departure[first] <= self.arrival[second]
                self.require(clear, first, second, given=leads)
                due_first = self.steps[first].min_arrival < self.steps[second].min_arrival
                if self.rules.keep_order and due_first:
                    self.require(leads == 1, first, second)
                    self.require(self.arrival[first] < self.arrival[second], first, second)

    def no_passing(self, visits: list[int]) -> None:
        """Two trains that cross the same boundary are in the same order on both sides of it.

        That rules out a swap, and lets the solver decide once for a whole stretch of line.
        """
        steps, windows = self.steps, self.windows
        for mine, theirs in permutations(visits, 2):
            watch_clock(self.budget)
            if steps[mine].train >= steps[theirs].train:
                continue
            beside = windows.onward[theirs] + windows.before[theirs]
            for onward, neighbour in product(windows.onward[mine], beside):
                if not steps[onward].zone == steps[neighbour].zone != steps[mine].zone:
                    continue
                involved = mine, onward, theirs, neighbour
                if self._takes_time(mine, onward) and self._takes_time(
                    *sorted((theirs, neighbour))
                ):
                    self.require(
                        self.leads[mine, theirs] == self.leads[onward, neighbour], *involved
                    )
                elif neighbour < theirs and steps[onward].overlap == steps[theirs].overlap == 0:
                    self.require(self.arrival[onward] != self.arrival[theirs], *involved)

    def _takes_time(self, left: int, entered: int) -> bool:
        durations = self.steps[left].min_duration, self.steps[entered].min_duration
        return min(durations) > 0 and sum(durations) > self.steps[entered].overlap

    def setup_times(self, visits: list[int]) -> None:
        steps, onward = self.steps, self.windows.onward
        if not (self.rules.setup and _is_junction(visits, steps, self.windows)):
            return
        # If each train passes once, two that diverge have two neighbours between them that do,
        # so it is enough to know which leads.
        simple = _all_pass_once(visits, steps, self.windows)
        follows = self.leads if simple else self._succession(visits)
        for first, second in permutations(visits, 2):
            watch_clock(self.budget)
            for ways in product(onward[first], onward[second]):
                if (first, second) in self.leads and steps[ways[0]].zone != steps[ways[1]].zone:
                    ready = self.departure[first] + self.rules.setup <= self.arrival[second]
                    self.require(ready, first, second, *ways, given=follows[first, second])

    def _succession(self, visits: list[int]) -> dict[tuple[int, int], Literal]:
        """For two steps in a zone: the latter comes directly after the former."""
        follows: dict[tuple[int, int], Literal] = {}
        arcs: list[tuple[int, int, Literal]] = [(0, 0, self.model.new_bool_var(""))]
        for first, second in permutations(visits, 2):
            watch_clock(self.budget)
            follows[first, second] = literal = self.model.new_bool_var("")
            arcs.append((first + 1, second + 1, literal))
            # Steps at the same instant are taken in the order of the table.
            middles = [self.arrival[index] + self.departure[index] for index in (first, second)]
            self.model.add(middles[0] + int(first > second) <= middles[1]).only_enforce_if(literal)
        for index in visits:
            arcs.append((0, index + 1, self.model.new_bool_var("")))
            arcs.append((index + 1, 0, self.model.new_bool_var("")))
            arcs += [(index + 1, index + 1, ~run) for run in self.runs.if_run[index]]
        self.model.add_circuit(arcs)
        return follows
