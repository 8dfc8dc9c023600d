"""Find a timetable that offers every journey, or the fewest trains that can."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING

from pysat.solvers import Cadical195

from humpyard.io.files import FilePath, whole_file
from humpyard.io.text import as_path
from humpyard.line.results import (
    DEFAULT_TIME_LIMIT,
    LineResult,
    OutOfTimeError,
    given_or_read,
    require_result,
)
from humpyard.line.timetabling.encoding import Encoding, Formula
from humpyard.line.timetabling.network import (
    Network,
    Service,
    Station,
    TimetabledRun,
    label,
    read_map,
    stays_of,
    violations,
)
from humpyard.results import Status
from humpyard.solvers.budget import Budget

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Timetable(LineResult):
    """What ``timetable`` returns.

    Attributes
    ----------
    status, found, objective, bound, gap, seconds, engine
        As for every result of the line. The objective is None, except with ``min_fleet``: then it
        counts the trains, and they are the fewest if it equals ``bound``.
    network : Network
        The map.
    service : Service
        The rules that were asked for, with the ``slow`` and ``fast`` trains that run.
    runs : sequence of (train, fast, places)
        Where each train is in each slot.
    min_fleet : bool
        Whether the fewest trains were sought.
    table : pandas.DataFrame
        A row for each stay: ``train``, ``kind``, ``place``, ``first_slot`` and ``last_slot``.
    source : Path or None
        The file that the input was read from, which no output may replace.
    """

    network: Network
    service: Service
    runs: Sequence[TimetabledRun] = ()
    min_fleet: bool = False

    @property
    def objective(self) -> int | None:
        return len(self.runs) if self.found and self.min_fleet else None

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = []
        for run in self.runs:
            for place, slots in stays_of(run):
                kind = "station" if isinstance(place, Station) else "segment"
                rows.append((run.train, kind, label(place), slots[0], slots[-1]))
        return pd.DataFrame(rows, columns=["train", "kind", "place", "first_slot", "last_slot"])

    def _violations(self) -> list[str]:
        return violations(self.network, self.service, self.runs)

    def _own_figures(self) -> dict[str, object]:
        return {"slow": self.service.slow, "fast": self.service.fast}


def timetable(
    network: Network | FilePath,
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
    """Run trains so that, in every window, a passenger can get from any station to any other.

    Parameters
    ----------
    network : Network or path-like
        The map, or a file that ``read_map`` reads.
    slow, fast : int
        How many trains, 0 or more, stop at every station, and how many may pass small ones.
    slots : int
        The length of the timetable, 1 or more.
    window : int
        The length of a window, 1 or more. They start at 0, ``window``, and so on, before
        ``slots - window``.
    journey : int
        The most slots, 1 or more, from the origin, inside the window, to the destination.
    dwell : int
        The fewest slots in a stop, 0 or more.
    changes : int, default 0
        The most changes of train in a journey, 0 or more.
    sliding : bool, default False
        A window starts at every slot.
    max_delay : bool, default False
        A train spends at most twice a segment's time on it.
    min_fleet : bool, default False
        Run as few of the trains as possible, taking the fast ones first.
    time_limit : float or None, default 60
        Seconds, more than 0, or None for no limit. Ctrl-C stops the search as the limit does.
    progress : bool, default False
        Show the best value and the bound on standard error.

    Returns
    -------
    Timetable
        Its solution, if it has one, has passed the checker.

    Warns
    -----
    UserWarning
        If there is no window, so that no journey is required.

    Examples
    --------
    >>> import humpyard as hy
    >>> service = {"slots": 30, "window": 12, "journey": 12, "dwell": 2}
    >>> hy.line.timetable(hy.sample("line/loop.txt"), slow=2, fast=1, **service).found
    True
    """
    service = Service(
        slow=slow, fast=fast, slots=slots, window=window, journey=journey, dwell=dwell,
        changes=changes, sliding=sliding, max_delay=max_delay,
    )  # fmt: skip
    network = given_or_read(network, Network, read_map)
    if window >= slots:
        why = "no journey is required, because the window is not shorter than the timetable"
        warnings.warn(why, stacklevel=2)
    budget = Budget(time_limit, progress=progress)
    unsolved = Timetable(
        status=Status.UNKNOWN,
        engine="cadical",
        source=network.source,
        network=network,
        service=service,
        min_fleet=min_fleet,
    )
    result = budget.run(lambda: _smallest_fleet(unsolved, budget))
    return replace(result._checked(), seconds=budget.elapsed)


def _smallest_fleet(result: Timetable, budget: Budget) -> Timetable:
    """Give each undecided size a slice in turn, so that one hard proof holds up no timetable.

    One more train can block the line, so no size says anything about another. A fast train can do
    all that a slow one can, so each size takes the fast trains first.
    """
    network, service = result.network, result.service
    available = service.slow + service.fast
    capacity = sum(station.capacity for station in network.stations) + len(network.segments)
    untried = range(0 if result.min_fleet else available, min(available, capacity) + 1)
    attempts: dict[int, tuple[Encoding, Cadical]] = {}
    with suppress(OutOfTimeError):
        while (attempts or untried) and not budget.over:
            if untried:
                size = untried[0]
                fast = min(size, service.fast)
                encoding = Encoding(network, replace(service, slow=size - fast, fast=fast), budget)
                attempts[size] = (encoding, Cadical(encoding.formula))
                untried = untried[1:]
            for size, (encoding, solver) in list(attempts.items()):
                status = solver.advance(budget)
                if status == Status.INFEASIBLE:
                    del attempts[size]
                elif status == Status.FEASIBLE:
                    runs = encoding.runs(solver.true)
                    result = replace(result, status=status, service=encoding.service, runs=runs)
                    attempts = {fewer: attempts[fewer] for fewer in attempts if fewer < size}
                    untried = range(0)
                    break
            if result.min_fleet:
                budget.record("trains", result.objective, min(attempts, default=None))
    undecided = [*attempts, *untried[:1]]
    if not undecided and not result.found:
        return replace(result, status=Status.INFEASIBLE)
    if result.min_fleet:
        return replace(result, bound=min(undecided, default=len(result.runs)))
    return result


_CLAUSES_PER_BATCH = 50_000
_WORK_PER_SLICE = 30_000_000
"""Conflicts times clauses: a fraction of a second, whatever the formula's size."""


class Cadical:
    """CaDiCaL cannot be interrupted and holds Python's lock, so it runs in slices of conflicts.

    It keeps what it learns between slices, and the answer does not depend on the machine's speed.
    """

    def __init__(self, formula: Formula) -> None:
        self._solver = Cadical195()
        # These passes ignore the budget: they would overrun a time limit, or Ctrl-C, by seconds.
        self._solver.configure({"lucky": 0, "inprocessing": 0})
        self._unloaded = iter(formula.clauses)
        self._slice = min(2000, max(10, _WORK_PER_SLICE // len(formula.clauses)))

    def advance(self, budget: Budget) -> Status:
        """Search for one more slice."""
        while not budget.over and (batch := list(islice(self._unloaded, _CLAUSES_PER_BATCH))):
            self._solver.append_formula(batch)
        if budget.over:
            return Status.UNKNOWN
        self._solver.conf_budget(self._slice)
        statuses = {True: Status.FEASIBLE, False: Status.INFEASIBLE, None: Status.UNKNOWN}
        return statuses[self._solver.solve_limited()]

    @property
    def true(self) -> set[int]:
        """The variables that are true in the solution."""
        return {literal for literal in self._solver.get_model() if literal > 0}


def write_dimacs(result: Timetable, path: FilePath) -> None:
    """Write a timetable's formula in DIMACS CNF, for any other SAT solver.

    A comment ``c variable train slot place`` explains each variable that places a train.

    Parameters
    ----------
    result : Timetable
        A result of any status. With ``min_fleet`` the formula is that of the fleet found.
    path : str or path-like
        The file, which is written whole or not at all. It may not be the map's.
    """
    require_result(result, Timetable, "timetable")
    with (
        whole_file(as_path(path), [result.source]) as scratch,
        scratch.open("w", encoding="utf-8", newline="\n") as file,
    ):
        encoding = Encoding(result.network, result.service, Budget())
        places = [" ".join(label(place).split()) for place in encoding.places]
        for (train, _), at in zip(encoding.trains, encoding.at, strict=True):
            for slot, now in enumerate(at):
                for variable, place in zip(now, places, strict=True):
                    file.write(f"c {variable} {train} {slot} {place}\n")
        clauses = encoding.formula.clauses
        file.write(f"p cnf {encoding.formula.variables} {len(clauses)}\n")
        file.writelines(f"{' '.join(map(str, clause))} 0\n" for clause in clauses)
