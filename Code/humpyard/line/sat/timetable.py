"""Find a timetable that offers every journey, or the fewest trains that can."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING

from humpyard.line.answer import DEFAULT_TIME_LIMIT, Answer
from humpyard.line.sat.cadical import Cadical
from humpyard.line.sat.checker import label, violations
from humpyard.line.sat.encoding import Encoding
from humpyard.line.sat.formula import OutOfTimeError
from humpyard.line.sat.network import Network, Run, Service, Station
from humpyard.solving.search import Search, Status

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Timetable(Answer):
    """With ``min_fleet`` the objective counts the trains: the fewest if it equals ``bound``."""

    network: Network
    service: Service
    runs: Sequence[Run] = ()
    min_fleet: bool = False

    @property
    def objective(self) -> int | None:
        return len(self.runs) if self.found and self.min_fleet else None

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = []
        for run in self.runs:
            for place, stay in groupby(range(len(run.places)), run.places.__getitem__):
                slots, kind = list(stay), "station" if isinstance(place, Station) else "segment"
                rows.append((run.train, kind, label(place), slots[0], slots[-1]))
        return pd.DataFrame(rows, columns=["train", "kind", "place", "first_slot", "last_slot"])

    def _violations(self) -> list[str]:
        return violations(self.network, self.service, self.runs)

    def _own_figures(self) -> dict[str, object]:
        return {"slow": self.service.slow, "fast": self.service.fast}


def timetable(
    network: Network,
    *,
    slow: int,
    fast: int,
    slots: int,
    window: int,
    journey: int,
    dwell: int,
    changes: int = 0,
    sliding: bool = False,
    max_delay: bool = False,
    min_fleet: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: bool = False,
) -> Timetable:
    """Run trains for ``slots`` slots so that, in every ``window``, a passenger can leave any
    station and reach any other within ``journey`` slots and ``changes`` changes of train.

    A stop lasts at least ``dwell`` slots. ``sliding`` starts a window at every slot. ``max_delay``
    allows at most twice a segment's time. ``min_fleet`` runs as few of the trains as it can.
    """
    service = Service(
        slow=slow, fast=fast, slots=slots, window=window, journey=journey, dwell=dwell,
        changes=changes, sliding=sliding, max_delay=max_delay,
    )  # fmt: skip
    search = Search(time_limit, progress=progress)
    unsolved = Timetable(
        status=Status.UNKNOWN,
        source=network.source,
        network=network,
        service=service,
        min_fleet=min_fleet,
    )
    result = search.run(lambda: _smallest_fleet(unsolved, search))
    return replace(result._checked(), seconds=search.elapsed)


def _smallest_fleet(result: Timetable, search: Search) -> Timetable:
    """Give each undecided size a slice in turn, so that one hard proof holds up no timetable.

    One more train can block the line, so no size says anything about another. A fast train can do
    all that a slow one can, so each size takes the fast trains first.
    """
    network, stock = result.network, result.service
    most = stock.slow + stock.fast
    room = sum(station.capacity for station in network.stations) + len(network.segments)
    untried = range(0 if result.min_fleet else most, min(most, room) + 1)
    attempts: dict[int, tuple[Encoding, Cadical]] = {}
    with suppress(OutOfTimeError):
        while (attempts or untried) and not search.over:
            if untried:
                fast = min(untried[0], stock.fast)
                encoding = Encoding(
                    network, replace(stock, slow=untried[0] - fast, fast=fast), search
                )
                attempts[untried[0]], untried = (encoding, Cadical(encoding.formula)), untried[1:]
            for size, (encoding, solver) in list(attempts.items()):
                status = solver.advance(search)
                if status == Status.INFEASIBLE:
                    del attempts[size]
                elif status == Status.FEASIBLE:
                    runs = encoding.runs(solver.true)
                    result = replace(result, status=status, service=encoding.service, runs=runs)
                    attempts = {fewer: one for fewer, one in attempts.items() if fewer < size}
                    untried = range(0)
                    break
            if result.min_fleet:
                search.record("trains", result.objective, min(attempts, default=None))
    undecided = [*attempts, *untried[:1]]
    if not undecided and not result.found:
        return replace(result, status=Status.INFEASIBLE)
    return (
        replace(result, bound=min(undecided, default=len(result.runs)))
        if result.min_fleet
        else result
    )
