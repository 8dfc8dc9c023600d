"""Find every fault of a yard that has no plan: set each aside, and look at what is left."""

from collections.abc import Iterator

from humpyard.model.shortage import find_shortages
from humpyard.model.windows import find_windows
from humpyard.planning.diagnosis.excerpt import excerpt, without_wagons
from humpyard.planning.diagnosis.oracle import Oracle
from humpyard.planning.diagnosis.tight import tight_connections
from humpyard.planning.explain.conflict import find_conflict
from humpyard.planning.explain.findings import Conflict
from humpyard.planning.explain.plain_faults import (
    impossible_tasks,
    short_connection,
    too_few_agents,
)
from humpyard.solving.search import Status
from humpyard.yard.yard import Yard

_MOST_SEARCHED = 10


def find_faults(oracle: Oracle, yard: Yard) -> tuple[list[Conflict], bool]:
    """The conflicts, and whether the rest of the yard is known to have no other."""
    found = list(impossible_tasks(oracle.far_sighted(yard), yard))
    if found and oracle.milestone == 3:
        oracle = oracle.at(2)
    if any(impossible_tasks(oracle.far_sighted(yard), yard)):
        return found, False
    problem = oracle.far_sighted(yard)
    tight = tight_connections(problem)
    found += [short_connection(problem, yard, one) for one in tight]
    yard = without_wagons(yard, {wagon for one in tight for wagon in one.wagons})
    shortages = list(_shortages(oracle, yard))
    found += shortages

    # The simplest rules first, so that nothing is blamed on crews that tracks alone rule out.
    searched = 0
    last = oracle.at(2) if shortages else oracle
    for rules in (last.at(2), last) if last.milestone == 3 else (last,):
        while rules.refutes(yard):
            if searched == _MOST_SEARCHED or (found and _is_half_time(oracle)):
                return found, False
            found.append(find_conflict(rules, yard))
            searched += 1
            yard = excerpt(yard, yard.times.keys() - found[-1].yard.times.keys())
    return found, last.ask(yard).status != Status.UNKNOWN


def _shortages(oracle: Oracle, yard: Yard) -> Iterator[Conflict]:
    problem = oracle.problem(yard)
    if oracle.milestone == 3 and not (windows := find_windows(problem)).impossible:
        for shortage in sorted(find_shortages(problem, windows)):
            yield too_few_agents(yard, shortage)


def _is_half_time(oracle: Oracle) -> bool:
    """The other half is kept for the repairs."""
    return oracle.search.remaining < oracle.search.elapsed
