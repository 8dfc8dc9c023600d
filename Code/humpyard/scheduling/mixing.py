"""The part of a problem in which each row of wagons goes straight to its train, or is mixed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from humpyard.scheduling.parts import Key


class PullBack(NamedTuple):
    """A job that takes all the mixed rows. Where time repeats, it is ``moved`` by whole weeks."""

    job: int
    moved: int = 0


class Row(NamedTuple):
    """Wagons that their ``source`` job delivers or, if they are mixed, a later pull-back.

    The ``target`` job starts once they have been delivered. It sees the times of the source and of
    the pull-backs ``lag`` minutes later. With no source, they are there at the minute ``lag``.
    """

    key: Key
    source: int | None
    lag: int
    target: int
    wagon_count: int
    size: int
    may_be_mixed: bool
    block: int | None = None
    """Its delivery ends before that of any row starts that has this target and a higher block."""
    choice: tuple[int, Key] | None = None
    """If given, it exists only where the choice of that number takes that option."""
    only_by: frozenset[int] | None = None
    """If given, it must be mixed, and be delivered by one of these pull-backs."""

    def may_have(self, way: PullBack | None) -> bool:
        """Whether ``only_by`` allows this pull-back or, with None, going straight."""
        return self.only_by is None or (way is not None and way.job in self.only_by)


Ways = Mapping[Key, frozenset[int] | None]
"""By key of a row, the pull-backs of which one must deliver it, or None if it must go straight."""


@dataclass(frozen=True, eq=False)
class Mixing:
    """A mixed row rides each pull-back after its source has ended, until one delivers it.

    It takes up its size from the start of its source to the end of that one.
    """

    rows: Sequence[Row]
    pull_backs: Sequence[int]
    """In order of time, with windows that do not overlap."""
    length: int | None
    """The most size that may be taken up at once, if there is a limit."""
    openers: Mapping[int, int]
    """By target, the moment that opens its use of a track: no delivery starts before that."""
    first_job: int
    """The jobs from this one on are those moments, and the chains of the pull-backs."""
    is_hump_shared: bool
    """Whether a source can run while a pull-back does."""

    def held_to(self, ways: Ways) -> "Mixing":
        rows = []
        for row in self.rows:
            if row.key in ways:
                row = row._replace(may_be_mixed=ways[row.key] is not None, only_by=ways[row.key])
            rows.append(row)
        return replace(self, rows=rows)

    @property
    def is_stock_in_order(self) -> bool:
        """Whether the rows with no source come in the order of their blocks."""
        stock = sorted(
            (row.target, row.block, row.lag)
            for row in self.rows
            if row.source is None and row.block is not None
        )
        return all(one[0] != other[0] or one[2] <= other[2] for one, other in pairwise(stock))

    @cached_property
    def rows_for(self) -> dict[int, list[int]]:
        """By target, the numbers of its rows."""
        found = defaultdict(list)
        for number, row in enumerate(self.rows):
            found[row.target].append(number)
        return dict(found)

    @cached_property
    def rows_called(self) -> dict[Key, list[int]]:
        """By key, the numbers of its rows. There are several only where wagons choose a train."""
        found = defaultdict(list)
        for number, row in enumerate(self.rows):
            found[row.key].append(number)
        return dict(found)

    @cached_property
    def targets_of(self) -> dict[int, set[int]]:
        """By source, target or opener, the targets on whose rows it bears."""
        found: dict[int, set[int]] = defaultdict(set)
        for row in self.rows:
            for job in (row.source, row.target, self.openers.get(row.target)):
                if job is not None:
                    found[job].add(row.target)
        return dict(found)
