"""Names that .lp and .mps files accept, and that stay distinct whatever the trains are called."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import TypeVar

from humpyard.problem.problem import Problem
from humpyard.yard.clock import to_datetime

Key = TypeVar("Key", bound=Hashable)
_LONGEST = 24


class Names:
    """``A50001_20270301`` is an arrival, ``A50001_20270301,task1`` a job with no machine."""

    def __init__(self, problem: Problem) -> None:
        self.train = _distinct(
            {
                train: f"{train.direction[0]}{_plain(train.number)}_{train.day:%Y%m%d}"
                for train in problem.chain
            }
        )
        self.resource = _distinct({unit: _plain(unit.name) for unit in problem.resources})
        self.roster = _distinct({pool.roster: _plain(pool.roster) for pool in problem.pools})
        self.job = [
            f"{self.train[train]},{problem.jobs[job].task.machine or f'task{rank}'}"
            for train, chain in problem.chain.items()
            for rank, job in enumerate(chain, 1)
        ]
        self.pool = _distinct(
            {
                index: f"{self.roster[pool.roster]}_{to_datetime(pool.start):%Y%m%d_%H%M}"
                for index, pool in enumerate(problem.pools)
            }
        )


def _plain(text: str) -> str:
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"\W", "_", unaccented)[:_LONGEST]


def _distinct(names: Mapping[Key, str]) -> dict[Key, str]:
    """Repeats are numbered after a dot, which no plain name holds."""
    seen: Counter[str] = Counter()
    distinct = {}
    for key, name in names.items():
        seen[name] += 1
        distinct[key] = name if seen[name] == 1 else f"{name}.{seen[name]}"
    return distinct
