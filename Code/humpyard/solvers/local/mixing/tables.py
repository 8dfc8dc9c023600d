"""A problem's rows and pull-backs as flat arrays, beside those of ``local/tables.py``."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

from humpyard.scheduling.mixing import PullBack
from humpyard.solvers.local.tables import FAR, CellGrid, Ints, beginnings, ints

ROW = 7000
"""The cost of re-humping a row of the yard's mean size."""
STRAIGHT, NO_WAY = -1, -2
"""In place of an option: the row is not mixed, or no pull-back that is made can deliver it."""


class MixingArrays(NamedTuple):
    """A *train* has rows, and a row has *options*: the pull-backs, or repeats, that it may meet.

    Jobs are numbered as in ``ProblemArrays``, and an array ``x_from`` is read in the same way.
    """

    wagon_cost: int
    length: int
    """The mixing track's, in ``size``s."""
    usual_size: int
    """So much too much on it costs as one cell of overload does."""

    # By train.
    target: Ints
    opener: Ints
    rows_from: Ints
    """Its rows are numbered from here, in the order of their blocks."""

    # By row.
    source: Ints
    """It is -1 for a row that is there at the cell ``lag``."""
    lag: Ints
    wagons: Ints
    size: Ints
    block: Ints
    """It is -1 for a row that may stand anywhere."""
    options_from: Ints

    # By option.
    pull_back: Ints
    moved: Ints

    # By pull-back.
    hump: Ints
    first_job: Ints
    last_job: Ints

    # By job.
    trains_from: Ints
    trains: Ints
    """Those whose deliveries may change when the job moves."""
    train_opened: Ints
    """The train of which it is the opener, or -1."""


class MixingState(NamedTuple):
    """What the search changes. Each array ``old_x`` has ``x`` as it was before the move in hand."""

    is_made: Ints
    load: Ints
    """By pull-back, made or not: the size on the mixing track when it ends."""
    load_weight: Ints

    first: Ints
    """By row, the first option in whose load it counts."""
    last: Ints
    """By row, the option that delivers it."""
    old_first: Ints
    old_last: Ints

    rehumped: Ints
    """By train, the wagons that its rows re-hump."""
    late: Ints
    """By train, the cells by which its deliveries are too late, in all."""
    late_weight: Ints
    old_rehumped: Ints
    old_late: Ints

    routed: Ints
    """The trains that the move in hand has routed again, with ``is_routed`` by train."""
    is_routed: Ints
    switched: Ints
    """The pull-back that the move in hand makes, and the one that it drops, or -1 for each."""


@dataclass(frozen=True)
class AnnealingTuning:
    """The annealing of the mixing. Costs are in the units of ``ROW``."""

    temperature: tuple[float, float] = (80.0, 20.0)
    """At the beginning and the end of a cooling."""
    weight: tuple[float, float] = (3.0, 15.0)
    """The least cost of a minute of overload, likewise. While it is low, little is mixed."""
    increment: float = 1.4
    """What that gains each time that the overload is still there."""
    moves_per_job: int = 8000
    """Moves in the first cooling."""
    growth: float = 1.5
    """The factor on those from one cooling to the next."""
    most_growth: float = 8.0
    """The highest that this gets. Several coolings then do better than a longer one."""
    hardening: float = 3.0
    """The factor on all three after a cooling that met no plan, as in a very crowded yard."""
    most_hardening: float = 300.0
    """The highest that this gets, which keeps the weights within 32 bits."""
    decay_rounds: int = 50
    """Rises between two falls of the weights."""
    aimed: int = 70
    """Percent of moves that start from an overload, if there is one."""
    delaying: int = 10
    """Percent of moves that keep a train's feeders waiting."""
    opening: int = 15
    """Percent of moves that choose when a train takes its track."""
    switching: int = 5
    """Percent of moves that make or drop a pull-back."""
    mixing: int = 15
    """Percent of moves in which a row that comes before its train has a track is mixed."""


class Shares(NamedTuple):
    """The percentages of ``AnnealingTuning``."""

    aimed: int
    delaying: int
    opening: int
    switching: int
    mixing: int


class MixingLayout:
    """Says which train, row and option is which."""

    def __init__(self, grid: CellGrid) -> None:
        problem, mixing = grid.problem, grid.problem.mixing
        assert mixing
        self.grid, self._mixing = grid, mixing
        self.pull_backs = [job for job in mixing.pull_backs if job not in problem.ruled_out]
        self.targets = list(mixing.rows_for)
        self._rows_of = [sorted(mixing.rows_for[job], key=self._block) for job in self.targets]
        self.rows = list(chain(*self._rows_of))
        self.options: list[PullBack] = [
            option for number in self.rows for option in problem.pull_backs_for[number]
        ]

    def _block(self, number: int) -> int:
        block = self._mixing.rows[number].block
        return -1 if block is None else block

    def tables(self) -> MixingArrays:
        grid, problem, mixing = self.grid, self.grid.problem, self._mixing
        rank = {job: index for index, job in enumerate(grid.jobs)}
        number_of = {job: index for index, job in enumerate(self.pull_backs)}
        rows = [mixing.rows[number] for number in self.rows]
        chains = [problem.chain[problem.jobs[job].owner] for job in self.pull_backs]
        openers = [mixing.openers.get(target) for target in self.targets]
        opened = {job: train for train, job in enumerate(openers)}
        trains = self._trains_by_job()
        # Sizes are counted in metres or the like, so that their sums keep within 32 bits.
        scale = 1 + sum(row.size for row in rows) // FAR
        sizes = [-(-row.size // scale) for row in rows]
        return MixingArrays(
            wagon_cost=max(1, ROW * len(rows) // sum(row.wagon_count for row in rows)),
            length=FAR if mixing.length is None else mixing.length // scale,
            usual_size=median_low([size for size in sizes if size] or [1]) // 4 + 1,
            target=ints(rank[job] for job in self.targets),
            opener=ints(-1 if job is None else rank[job] for job in openers),
            rows_from=beginnings(self._rows_of),
            source=ints(-1 if row.source is None else rank[row.source] for row in rows),
            lag=ints(grid.down(r.lag) if r.source is None else r.lag // grid.cell for r in rows),
            wagons=ints(row.wagon_count for row in rows),
            size=ints(sizes),
            block=ints(map(self._block, self.rows)),
            options_from=beginnings([problem.pull_backs_for[number] for number in self.rows]),
            pull_back=ints(number_of[option.job] for option in self.options),
            moved=ints(option.moved // grid.cell for option in self.options),
            hump=ints(rank[job] for job in self.pull_backs),
            first_job=ints(rank[jobs[0]] for jobs in chains),
            last_job=ints(rank[jobs[-1]] for jobs in chains),
            trains_from=beginnings(trains),
            trains=ints(chain(*trains)),
            train_opened=ints(opened.get(job, -1) for job in grid.jobs),
        )

    def _trains_by_job(self) -> list[list[int]]:
        problem, mixing = self.grid.problem, self._mixing
        found: dict[int, list[int]] = {job: [] for job in self.grid.jobs}
        for train, target in enumerate(self.targets):
            jobs = {target, mixing.openers.get(target)}
            for number in mixing.rows_for[target]:
                jobs.add(mixing.rows[number].source)
                jobs.update(option.job for option in problem.pull_backs_for[number])
            for job in jobs:
                if job is not None:
                    found[job].append(train)
        return list(found.values())


def first_mixing_state(tables: MixingArrays, is_made: Iterable[bool], weight: int) -> MixingState:
    """No row is mixed yet."""

    def filled(like: Sequence[object] | Ints, value: int) -> Ints:
        return np.full(len(like), value, np.int32)

    rows, trains = tables.source, tables.target
    return MixingState(
        is_made=ints(is_made),
        load=filled(tables.hump, 0),
        load_weight=filled(tables.hump, weight),
        first=filled(rows, 0),
        last=filled(rows, STRAIGHT),
        old_first=filled(rows, 0),
        old_last=filled(rows, STRAIGHT),
        rehumped=filled(trains, 0),
        late=filled(trains, 0),
        late_weight=filled(trains, weight),
        old_rehumped=filled(trains, 0),
        old_late=filled(trains, 0),
        routed=filled(trains, 0),
        is_routed=filled(trains, 0),
        switched=np.full(2, -1, np.int32),
    )


def mixing_example_types() -> tuple[MixingArrays, MixingState, Shares]:
    """Values of the types that the compiled code takes."""
    array: Any = np.zeros(1, np.int32)
    tables = MixingArrays(*[array] * len(MixingArrays._fields))._replace(
        wagon_cost=0, length=0, usual_size=0
    )
    return tables, MixingState(*[array] * len(MixingState._fields)), Shares(0, 0, 0, 0, 0)
