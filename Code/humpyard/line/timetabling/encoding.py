"""The timetable's rules as clauses, for CaDiCaL or any other SAT solver."""

from collections.abc import Collection, Iterable
from itertools import pairwise

from pysat.card import CardEnc, EncType

from humpyard.errors import InputError
from humpyard.line.results import watch_clock
from humpyard.line.timetabling.network import Network, Segment, Service, Station, TimetabledRun
from humpyard.solvers.budget import Budget

TRUE, FALSE = 1, -1
MOST_LITERALS = 60_000_000
_CLAUSES_BETWEEN_CHECKS = 4096


class Formula:
    """A formula in conjunctive normal form, as it is built.

    ``any_of`` and ``all_of`` give a literal that implies its condition, not the converse.
    """

    def __init__(self, budget: Budget) -> None:
        self.variables = TRUE
        self.clauses = [[TRUE]]
        self._budget, self._literals = budget, 0
        self._known: dict[tuple[bool, tuple[int, ...]], int] = {}

    def new(self) -> int:
        self.variables += 1
        return self.variables

    def add(self, *literals: int) -> None:
        self.clauses.append([literal for literal in literals if literal != FALSE] or [FALSE])
        self._literals += len(literals)
        if len(self.clauses) % _CLAUSES_BETWEEN_CHECKS == 0:
            self.require_room(0)
            watch_clock(self._budget)

    def require_room(self, literals: int) -> None:
        if self._literals + literals > MOST_LITERALS:
            raise InputError("the formula is too large; ask for fewer trains, slots or changes")

    def at_most(self, bound: int, literals: list[int]) -> None:
        if bound >= len(literals):
            return
        kind = EncType.pairwise if bound == 1 and len(literals) <= 6 else EncType.seqcounter
        encoded = CardEnc.atmost(literals, bound, top_id=self.variables, encoding=kind)
        self.variables = max(self.variables, encoded.nv)
        for clause in encoded.clauses:
            self.add(*clause)

    def any_of(self, literals: Iterable[int]) -> int:
        possible = tuple(literal for literal in literals if literal != FALSE)
        return self._gate(possible, needs_all=False) if possible else FALSE

    def all_of(self, *literals: int) -> int:
        return FALSE if FALSE in literals else self._gate(literals, needs_all=True)

    def _gate(self, literals: tuple[int, ...], *, needs_all: bool) -> int:
        if len(literals) == 1:
            return literals[0]
        if (needs_all, literals) not in self._known:
            self._known[needs_all, literals] = gate = self.new()
            if needs_all:
                for literal in literals:
                    self.add(-gate, literal)
            else:
                self.add(-gate, *literals)
        return self._known[needs_all, literals]


class Encoding:
    """``at[train][slot][place]`` is a variable; places are the stations, then the segments."""

    def __init__(self, network: Network, service: Service, budget: Budget) -> None:
        self.network, self.service, self.places = network, service, network.places
        self.formula = formula = Formula(budget)
        formula.require_room(
            20 * (1 + service.slow + service.fast) * service.slots * len(self.places)
        )
        self.trains = [(f"slow{rank + 1}", False) for rank in range(service.slow)]
        self.trains += [(f"fast{rank + 1}", True) for rank in range(service.fast)]
        self.at = [
            [[formula.new() for _ in self.places] for _ in range(service.slots)]
            for _ in self.trains
        ]
        for (_, fast), at in zip(self.trains, self.at, strict=True):
            self._one_place_a_slot(at)
            self._moves_follow_the_map(at, fast)
            self._stays_last(at)
        self._places_within_capacity()
        self._every_journey_is_offered()
        self._like_trains_in_order()

    def runs(self, true: Collection[int]) -> tuple[TimetabledRun, ...]:
        """The timetable in which these variables are true."""
        runs = []
        for (train, fast), at in zip(self.trains, self.at, strict=True):
            ranks = [[literal in true for literal in now].index(True) for now in at]
            runs.append(TimetabledRun(train, fast, tuple(self.places[rank] for rank in ranks)))
        return tuple(runs)

    def _one_place_a_slot(self, at: list[list[int]]) -> None:
        for now in at:
            self.formula.add(*now)
            self.formula.at_most(1, now)

    def _moves_follow_the_map(self, at: list[list[int]], fast: bool) -> None:
        stations = {station.name: rank for rank, station in enumerate(self.network.stations)}
        exits: list[list[int]] = [[] for _ in stations]
        for rank, segment in enumerate(self.network.segments, len(stations)):
            exits[stations[segment.start]].append(rank)
        onward = [[rank, *ways] for rank, ways in enumerate(exits)]
        for rank, segment in enumerate(self.network.segments, len(stations)):
            end = stations[segment.end]
            may_pass = fast and not self.network.stations[end].big
            onward.append([rank, end, *(exits[end] if may_pass else ())])
        # The backward clauses are implied, but let the solver reason back from an arrival.
        backward: list[list[int]] = [[] for _ in onward]
        for place, nexts in enumerate(onward):
            for there in nexts:
                backward[there].append(place)
        for now, then in pairwise(at):
            for place in range(len(onward)):
                self.formula.add(-now[place], *(then[there] for there in onward[place]))
                self.formula.add(-then[place], *(now[there] for there in backward[place]))

    def _stays_last(self, at: list[list[int]]) -> None:
        for rank, place in enumerate(self.places):
            here = [now[rank] for now in at]
            least = place.time if isinstance(place, Segment) else self.service.dwell
            for slot in range(1, len(here)):
                for later in here[slot + 1 : slot + least]:
                    # A train that has just come is still here later.
                    self.formula.add(here[slot - 1], -here[slot], later)
            if self.service.max_delay and isinstance(place, Segment):
                for slot in range(len(here) - 2 * least):
                    self.formula.add(*(-literal for literal in here[slot : slot + 2 * least + 1]))

    def _places_within_capacity(self) -> None:
        for rank, place in enumerate(self.places):
            capacity = place.capacity if isinstance(place, Station) else 1
            for slot in range(self.service.slots):
                self.formula.at_most(capacity, [at[slot][rank] for at in self.at])

    def _every_journey_is_offered(self) -> None:
        stations = range(len(self.network.stations))
        windows = self.service.windows
        if not windows:
            return
        for origin in stations:
            journeys = [self._journeys(origin, slot) for slot in range(windows[-1].stop)]
            for goal in stations:
                if goal != origin:
                    for window in windows:
                        self.formula.add(*(journeys[slot][goal] for slot in window))

    def _journeys(self, origin: int, start: int) -> list[int]:
        """For each station: whoever boards at the origin in this slot can be there in time."""
        any_of, all_of = self.formula.any_of, self.formula.all_of
        stations = range(len(self.network.stations))
        slots = range(start + 1, min(self.service.slots, start + self.service.journey + 1))

        def direct(goal: int, within: range) -> int:
            if goal == origin:
                return FALSE
            return any_of(
                all_of(at[start][origin], any_of(at[slot][goal] for slot in within))
                for at in self.at
            )

        # A leg takes three slots or more, and no journey needs to change twice at a station.
        changes = min(self.service.changes, len(stations), len(slots) // 3)
        if not changes:
            return [direct(goal, slots) for goal in stations]
        first_leg = [[at[start][origin]] * len(slots) for at in self.at]
        nowhere = [[FALSE] * len(stations)] * len(slots)
        arrived = self._ride(slots, first_leg, nowhere, excluded=origin)
        for _ in range(changes):
            aboard = [self._board(at, slots, arrived) for at in self.at]
            arrived = self._ride(slots, aboard, arrived)
        return arrived[-1]

    def _ride(
        self,
        slots: range,
        aboard: list[list[int]],
        before: list[list[int]],
        excluded: int | None = None,
    ) -> list[list[int]]:
        """By slot and station: the passenger has got there, on this leg or on one ``before``."""
        any_of, all_of = self.formula.any_of, self.formula.all_of
        arrived = [[FALSE] * len(before[0])]
        for step, slot in enumerate(slots):
            row = []
            for station, earlier in enumerate(arrived[-1]):
                rides = (
                    all_of(on[step], at[slot][station])
                    for on, at in zip(aboard, self.at, strict=True)
                )
                if station == excluded:
                    row.append(FALSE)
                else:
                    row.append(any_of([earlier, before[step][station], *rides]))
            arrived.append(row)
        return arrived[1:]

    def _board(self, at: list[list[int]], slots: range, arrived: list[list[int]]) -> list[int]:
        """By slot: the passenger has changed to this train in an earlier slot."""
        aboard = [FALSE, FALSE]
        for slot, waiting in zip(slots[1:-1], arrived, strict=False):
            meets = map(self.formula.all_of, waiting, at[slot], strict=False)
            aboard.append(self.formula.any_of([aboard[-1], *meets]))
        return aboard

    def _like_trains_in_order(self) -> None:
        """Trains of a kind are interchangeable, so sort them by where they first differ."""
        is_fast = [fast for _, fast in self.trains]
        for rank, (lower, higher) in enumerate(pairwise(self.at)):
            if is_fast[rank] != is_fast[rank + 1]:
                continue
            alike_so_far = TRUE
            for mine, theirs in zip(lower, higher, strict=True):
                still_alike = self.formula.new()
                for place in range(len(self.places)):
                    self.formula.add(-alike_so_far, -theirs[place], *mine[: place + 1])
                    if place < len(self.network.stations):
                        self.formula.add(-alike_so_far, -mine[place], -theirs[place], still_alike)
                alike_so_far = still_alike
