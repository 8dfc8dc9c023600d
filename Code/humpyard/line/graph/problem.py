"""The graph in whole ticks, with a first schedule and the time windows that it gives."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from humpyard.errors import InputError
from humpyard.line.graph.graph import Graph
from humpyard.line.precedences import Lag, Precedences, upstream_first
from humpyard.line.results import watch_clock
from humpyard.results import Status
from humpyard.solvers.budget import Budget

_FINEST = 10**6
_LARGEST_SUM = 2**60


class Selection(NamedTuple):
    """What an engine found: which arc of each pair holds, and a bound in ticks."""

    status: Status
    choices: Sequence[int] | None = None
    bound: int = 0


class TickGraph:
    """Its events are the graph's nodes, and then ``end``, whose time is the makespan."""

    def __init__(self, graph: Graph, deadline: Budget | None = None) -> None:
        self.graph, self.end = graph, len(graph.nodes)
        releases = [graph.trains[node.train].release for node in graph.nodes]
        lags = {lag for pair in graph.pairs or () for _, _, lag in pair}
        times = {*releases, *(node.running for node in graph.nodes), *lags, graph.setup}
        exact = {time: Fraction(float(time)).limit_denominator(10 * _FINEST) for time in times}
        self.scale = min(_FINEST, lcm(*(time.denominator for time in exact.values())))
        """Ticks in a unit of time."""
        ticks = {time: round(fraction * self.scale) for time, fraction in exact.items()}
        self.setup = ticks[graph.setup]
        self.releases = [*(ticks[release] for release in releases), 0]
        self.fixed = [
            Lag(index, index + 1 if node.segment else self.end, ticks[node.running])
            for index, node in enumerate(graph.nodes)
        ]
        self.pairs: list[list[Lag]] = []
        self.segments: list[str | None] = []
        """The segment that each pair is for, unless the graph lists its pairs."""
        for arcs, segment in graph.each_alternative():
            if deadline:
                watch_clock(deadline)
            self.pairs.append([Lag(start, to, ticks[lag]) for start, to, lag in arcs])
            self.segments.append(segment)
        longest = [lag.length for lag in self.fixed]
        for pair in self.pairs:
            for lag in pair:
                longest[lag.before] = max(longest[lag.before], lag.length)
        self.horizon = max(self.releases) + sum(longest)
        """No path is longer, since it leaves each node once."""
        if self.horizon * self.end > _LARGEST_SUM:
            raise InputError("the times are too large for so many decimals; round them")

    def schedule(self, choices: Iterable[int] = ()) -> Precedences | None:
        """The earliest times with these arcs of the pairs, or None if they deadlock."""
        chosen = [pair[choice] for pair, choice in zip(self.pairs, choices, strict=False)]
        clock = Precedences(self.releases)
        lags = upstream_first([*self.fixed, *chosen], len(self.releases))
        return None if clock.add(lags) is None else clock

    def first_choices(self, budget: Budget) -> tuple[int, list[int]] | None:
        """The makespan and choices of a greedy rule, or of the order of release if that is better.

        The order of release never deadlocks segments.
        """
        by_release = [
            int(self._release_order(first) > self._release_order(second))
            for first, second in self.pairs
        ]
        valid = []
        for choices in (by_release, self._greedy(by_release, budget)):
            if choices is not None and (plan := self.schedule(choices)):
                valid.append((plan.times[self.end], choices))
        return min(valid, default=None)

    def _greedy(self, by_release: list[int], budget: Budget) -> list[int] | None:
        """Each train in turn goes before or after each earlier one, whichever delays less."""
        meetings = defaultdict(list)
        for rank, pair in enumerate(self.pairs):
            if budget.over:
                return None
            earlier, later = sorted(self._release_order(lag) for lag in pair)
            meetings[later, earlier].append(rank)
        clock, choices = Precedences(self.releases), list(by_release)
        clock.add(self.fixed)

        def lags_of(order: dict[int, int]) -> list[Lag]:
            return [self.pairs[rank][choice] for rank, choice in order.items()]

        def delay(order: dict[int, int]) -> int:
            times = clock.times
            return max(times[lag.before] + lag.length - times[lag.after] for lag in lags_of(order))

        for _, ranks in sorted(meetings.items()):
            kept = {rank: by_release[rank] for rank in ranks}
            swapped = {rank: 1 - by_release[rank] for rank in ranks}
            for order in sorted((kept, swapped), key=delay):
                if clock.add(lags_of(order)) is not None:
                    break
            else:
                return None
            if budget.over:
                return None
            for rank, choice in order.items():
                choices[rank] = choice
        return choices

    def _release_order(self, lag: Lag) -> tuple[int, str]:
        """Sorts the trains by release, for the train that this lag lets go first."""
        return self.releases[lag.before], self.graph.nodes[lag.before].train

    def windows(self, ceiling: int, budget: Budget) -> tuple[list[int], list[int]] | None:
        """Each event's earliest and latest time for a makespan within ``ceiling``, if there is one.

        An arc that cannot fit forces the other of its pair, which narrows the windows again.
        """
        heads = Precedences(self.releases)
        tails = Precedences([0] * len(self.releases))

        def fits(lag: Lag) -> bool:
            return heads.times[lag.before] + lag.length + tails.times[lag.after] <= ceiling

        forced, undecided = self.fixed, self.pairs
        while forced:
            forced = upstream_first(forced, len(self.releases))
            backwards = [Lag(after, before, length) for before, after, length in reversed(forced)]
            if (
                heads.add(forced) is None
                or tails.add(backwards) is None
                or heads.times[-1] > ceiling
            ):
                return None
            if budget.over:
                break
            options = [[lag for lag in pair if fits(lag)] for pair in undecided]
            if not all(options):
                return None
            forced = [pair[0] for pair in options if len(pair) == 1]
            undecided = [pair for pair in options if len(pair) == 2]
            if budget.over:
                break
        return heads.times, [ceiling - tail for tail in tails.times]
