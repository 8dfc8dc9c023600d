"""A timing as flat arrays, and the way from a schedule to those and back."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from humpyard.engines.local.tables import Ints, Layout, Tables, ints
from humpyard.problem.parts import Stand
from humpyard.problem.schedule import Schedule
from humpyard.tuning import LocalTuning


class State(NamedTuple):
    """What the search changes."""

    start: Ints
    begin: Ints
    end: Ints
    size: Ints
    """By use, the row of its size, or -1."""
    room: Ints
    """By row and cell, the units to spare. Below 0, that is an overload."""
    weight: Ints
    """By row and cell, what an overload costs."""
    overloaded: Ints
    moved: Ints
    old_start: Ints
    """By job, its start before the move in hand, or -1 if that has not touched it."""
    changed: Ints
    """The uses that the move in hand has changed, each with its old begin and end."""
    stack: Ints
    random: NDArray[np.uint64]


class Settings(NamedTuple):
    """The values of ``LocalTuning``, with its minutes counted in cells."""

    moves: int
    aimed: int
    swapped: int
    resized: int
    reach: int
    leap: int
    scales: int
    weight: int
    increment: int
    decay: int
    decay_rounds: int
    temperature: float


def settings_of(tuning: LocalTuning, cell: int) -> Settings:
    return Settings(*(getattr(tuning, name) for name in Settings._fields))._replace(
        reach=max(1, tuning.reach // cell),
        leap=max(1, tuning.leap // cell),
        temperature=tuning.temperature * tuning.weight / cell,
    )


def example_types() -> tuple[Tables, State, Settings]:
    """Values of the types that the compiled code takes."""
    array: Any = np.zeros(1, np.int32)
    tables = Tables(*[array] * len(Tables._fields))._replace(allowed=array.astype(np.uint8))
    state = State(*[array] * len(State._fields))._replace(random=array.astype(np.uint64))
    return tables, state, settings_of(LocalTuning(), 1)


def first_state(
    layout: Layout,
    tables: Tables,
    wanted: Sequence[int] | Mapping[int, int],
    room: Ints,
    weight: int,
    seed: int | Sequence[int],
) -> State:
    """Each job starts as soon after its ``wanted`` minute as it may. Its uses go in ``room``."""
    # Python reads lists several times faster than arrays.
    lists: Any = Tables._make(array.tolist() for array in tables)
    start = list(lists.earliest)
    for rank, job in enumerate(layout.jobs):
        before = lists.before[lists.before_from[rank] : lists.before_from[rank + 1]]
        ready = max([start[rank], *(start[other] + lists.duration[other] for other in before)])
        cell = min(max(ready, layout.up(wanted[job])), lists.latest[rank])
        while not lists.allowed[lists.calendar[rank] + cell]:
            cell += 1
        start[rank] = cell
    begin, end = lists.begins_by, lists.offset
    for use, closer in enumerate(lists.closer):
        openers = lists.openers[lists.openers_from[use] : lists.openers_from[use + 1]]
        begin[use] = min([begin[use], *(start[job] for job in openers)])
        end[use] += start[closer] if closer >= 0 else 0
        for row in {lists.row[use], lists.first_size[use]} - {-1}:
            room[row * layout.cells + begin[use] : row * layout.cells + end[use]] -= 1
    return State(
        ints(start),
        ints(begin),
        ints(end),
        size=tables.first_size.copy(),
        room=room,
        weight=np.full(len(room), weight, np.int32),
        overloaded=np.zeros(len(room), np.int32),
        moved=np.zeros(len(start) + 1, np.int32),
        old_start=np.full(len(start), -1, np.int32),
        changed=np.zeros(3 * len(begin), np.int32),
        stack=np.zeros(2 * (len(tables.before) + len(start)), np.int32),
        random=np.random.default_rng(seed).integers(1, 2**63, 1, np.uint64),
    )


def timing_of(layout: Layout, start: Ints, size: Ints) -> Schedule:
    """The searched jobs' starts and their uses' sizes, with no agents."""
    minutes = (layout.origin + layout.cell * start.astype(np.int64)).tolist()
    schedule = Schedule(layout.problem, dict(zip(layout.jobs, minutes, strict=False)))
    for (_, use), row in zip(layout.uses, size.tolist(), strict=True):
        resource, its_size = layout.rows[row]
        if row >= 0 and its_size is not None:
            stand = Stand(its_size, use.lasts(schedule.starts)[0])
            schedule.stands[resource.name, use.train] = stand
    return schedule
