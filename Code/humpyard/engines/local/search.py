"""Drive the compiled moves: from any timing to one that keeps to the resources, under a cap."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from humpyard.engines.budget import Budget
from humpyard.engines.compiling import MachineCode
from humpyard.engines.local.moves import relieve
from humpyard.engines.local.tables import Layout, Settings, State, Tables, coarsest_cell
from humpyard.problem.parts import Stand
from humpyard.problem.problem import Problem
from humpyard.problem.schedule import Schedule


def examples() -> dict[Callable[..., Any], tuple[object, ...]]:
    ints: Any = np.zeros(1, np.int32)
    tables = Tables(*[ints] * len(Tables._fields))._replace(allowed=ints.astype(np.uint8))
    state = State(*[ints] * len(State._fields))._replace(random=ints.astype(np.uint64))
    settings = Settings(*[0] * len(Settings._fields))._replace(temperature=0.0)
    return {relieve: (tables, state, 0, settings, 0, 0)}


CODE = MachineCode(examples)


class LocalSearch:
    """It keeps its timing and its weights from one call to the next, so a lower cap starts well.

    ``CODE`` must be loaded before it searches.
    """

    def __init__(self, problem: Problem, searched: Collection[int], budget: Budget) -> None:
        self.problem, self.budget, tuning = problem, budget, budget.tuning.local
        self.layout = Layout(problem, searched, coarsest_cell(problem, searched))
        tables = self.layout.tables()
        if tables is None:
            self.layout = Layout(problem, searched, 1)
            tables = self.layout.tables()
        assert tables is not None
        self._tables, cell = tables, self.layout.cell
        self._settings = Settings(
            moves=max(tuning.moves, int(tuning.moves_per_job * len(searched))),
            aimed=tuning.aimed,
            swapped=tuning.swapped,
            resized=tuning.resized,
            reach=max(1, tuning.reach // cell),
            leap=max(1, tuning.leap // cell),
            scales=tuning.scales,
            weight=tuning.weight,
            increment=tuning.increment,
            decay=tuning.decay,
            decay_rounds=tuning.decay_rounds,
            temperature=tuning.temperature * tuning.weight / cell,
        )
        self._cap, self._rounds = problem.peak_limit, 0
        self._state = self._first_state(tables)

    def search(
        self, cap: int, moves: int, until: Callable[[], bool]
    ) -> tuple[Schedule | None, int]:
        """A schedule of the searched jobs, if found within about so many moves; and those made."""
        layout, state, settings = self.layout, self._state, self._settings
        state.room[:] += layout.room(cap) - layout.room(self._cap)
        self._cap, first = cap, self._rounds
        rounds = max(1, self.budget.tuning.local.moves_between_looks // settings.moves)
        while (self._rounds - first) * settings.moves < moves and not until():
            used = CODE.functions[relieve](
                self._tables, state, layout.cells, settings, self._rounds, rounds
            )
            self._rounds += used
            if used < rounds:
                return self._schedule(), (self._rounds - first) * settings.moves
        return None, (self._rounds - first) * settings.moves

    def hardest_minutes(self, count: int, apart: int) -> list[int]:
        """When overloads have weighed most of late: times at which the cap may be impossible."""
        layout = self.layout
        weights = self._state.weight.reshape(-1, layout.cells).max(axis=0) - self._settings.weight
        minutes: list[int] = []
        while len(minutes) < count and weights[cell := int(weights.argmax())] > 0:
            minutes.append(layout.origin + cell * layout.cell)
            weights[max(0, cell - apart // layout.cell) : cell + apart // layout.cell + 1] = 0
        return minutes

    def _first_state(self, tables: Tables) -> State:
        """Each job starts when it is first worth starting."""
        layout, uses = self.layout, len(tables.row)
        wanted = self.problem.worthwhile_starts(self.budget.tuning.peak.head_start)
        start = np.zeros(len(layout.jobs), np.int32)
        for rank, job in enumerate(layout.jobs):
            before = tables.before[tables.before_from[rank] : tables.before_from[rank + 1]]
            ready = max([tables.earliest[rank], *(start[before] + tables.duration[before])])
            cell = min(max(ready, layout.up(wanted[job])), tables.latest[rank])
            while not tables.allowed[tables.calendar[rank] + cell]:
                cell += 1
            start[rank] = cell
        begin, end = tables.begins_by.copy(), tables.offset.copy()
        room = layout.room(self._cap)
        for use in range(uses):
            openers = tables.openers[tables.openers_from[use] : tables.openers_from[use + 1]]
            begin[use] = min([begin[use], *start[openers]])
            end[use] += start[tables.closer[use]] if tables.closer[use] >= 0 else 0
            for row in {tables.row[use], tables.first_size[use]} - {-1}:
                room[row * layout.cells + begin[use] : row * layout.cells + end[use]] -= 1
        links = len(tables.before) + len(start)
        return State(
            start,
            begin,
            end,
            size=tables.first_size.copy(),
            room=room,
            weight=np.full(len(room), self._settings.weight, np.int32),
            overloaded=np.zeros(len(room), np.int32),
            moved=np.zeros(len(start) + 1, np.int32),
            old_start=np.full(len(start), -1, np.int32),
            changed=np.zeros(3 * uses, np.int32),
            stack=np.zeros(2 * links, np.int32),
            random=np.random.default_rng(self.budget.seed).integers(1, 2**63, 1, np.uint64),
        )

    def _schedule(self) -> Schedule:
        layout, state = self.layout, self._state
        minutes = (layout.origin + layout.cell * state.start.astype(np.int64)).tolist()
        schedule = Schedule(self.problem, dict(zip(layout.jobs, minutes, strict=True)))
        for (_, use), row in zip(layout.uses, state.size.tolist(), strict=True):
            resource, size = layout.rows[row]
            if row >= 0 and size is not None:
                schedule.stands[resource.name, use.train] = Stand(
                    size, use.lasts(schedule.starts)[0]
                )
        return schedule
