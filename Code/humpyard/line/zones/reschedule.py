"""Reschedule the trains of a line for the least weighted delay."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from humpyard.line.answer import DEFAULT_TIME_LIMIT, Answer
from humpyard.line.zones.checker import total_delay, violations
from humpyard.line.zones.groups import GroupSearch
from humpyard.line.zones.steps import Rules, Times, Traffic
from humpyard.solving.search import Search, Status

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = [
    "train",
    "zone",
    "arrival",
    "departure",
    "arrival_delay",
    "departure_delay",
    "option",
    "itinerary",
]


@dataclass(frozen=True, kw_only=True, repr=False)
class Rescheduling(Answer):
    """``traffic`` includes the delays. ``baseline`` is what first come, first served costs."""

    traffic: Traffic
    rules: Rules
    times: Times
    baseline: int | None = None

    @property
    def objective(self) -> int | None:
        return total_delay(self.traffic, self.rules, self.times) if self.found else None

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = []
        for index, (arrival, departure) in sorted(self.times.items()):
            step = self.traffic.steps[index]
            delays = arrival - step.min_arrival, departure - step.min_departure
            rows.append(
                (step.train, step.zone, arrival, departure, *delays, step.option, step.itinerary)
            )
        return pd.DataFrame(rows, columns=_COLUMNS)

    def _violations(self) -> list[str]:
        return violations(self.traffic, self.rules, self.times)

    def _own_figures(self) -> dict[str, object]:
        return {"baseline": self.baseline}


def reschedule(
    traffic: Traffic,
    *,
    delays: Mapping[str, int] | None = None,
    objective: str = "arrival",
    setup: int = 0,
    keep_order: bool = False,
    free_start: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Rescheduling:
    """Choose times and itineraries for the least weighted sum of arrival or departure delays.

    ``delays`` holds trains in their first zone for so many seconds. ``setup`` separates
    consecutive trains that leave a zone by different ways. ``keep_order`` forbids overtaking, and
    ``free_start`` lets a train wait before its first zone.
    """
    rules = Rules(objective, setup, keep_order, free_start)
    traffic = traffic.delayed(delays or {})
    search = Search(time_limit, seed, workers, progress)
    groups = GroupSearch(traffic, rules, search)
    status = search.run(groups.run)
    return Rescheduling(
        status=status,
        bound=None if status == Status.INFEASIBLE else groups.bound,
        seconds=search.elapsed,
        source=traffic.source,
        traffic=traffic,
        rules=rules,
        times=groups.best or {},
        baseline=total_delay(traffic, rules, groups.baseline) if groups.baseline else None,
    )._checked()
