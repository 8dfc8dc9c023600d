"""Find every conflict of a yard that has no plan: set each aside, and look at what is left."""

from collections.abc import Iterator

from humpyard.diagnosis.conflict import find_conflict
from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.findings import Conflict
from humpyard.diagnosis.plain_conflicts import (
    impossible_tasks,
    long_trains,
    short_connection,
    too_few_agents,
)
from humpyard.diagnosis.tight import tight_connections
from humpyard.diagnosis.variants import excerpt, without_wagons
from humpyard.engines.bounds.shortage import find_shortages
from humpyard.results import Status
from humpyard.yard.yard import Yard


def find_conflicts(feasibility: Feasibility, yard: Yard) -> tuple[list[Conflict], bool]:
    """The conflicts, and whether the rest of the yard is known to have no other."""
    found = list(impossible_tasks(feasibility.far_sighted(yard), yard))
    if found:
        feasibility = feasibility.without_crews()
    if any(impossible_tasks(feasibility.far_sighted(yard), yard)):
        return found, False
    problem, whole = feasibility.far_sighted(yard), yard
    too_tight = tight_connections(problem)
    found += [short_connection(problem, yard, tight) for tight in too_tight]
    yard = without_wagons(yard, {wagon for tight in too_tight for wagon in tight.wagons})
    found += long_trains(problem, whole)
    if problem.too_large:
        yard = excerpt(yard, yard.times.keys() - set(problem.too_large))
        if not yard.trains:
            return found, True
    shortages = list(_shortages(feasibility, yard))
    found += shortages

    # The simplest rules first, so that nothing is blamed on crews that tracks alone rule out.
    searched = 0
    last = feasibility.without_crews() if shortages else feasibility
    for stricter in (last.without_crews(), last) if last.rules.has_crews else (last,):
        while stricter.refutes(yard):
            if searched == last.tuning.most_conflicts or (found and _is_half_time(last)):
                return found, False
            found.append(find_conflict(stricter, yard))
            searched += 1
            yard = excerpt(yard, yard.times.keys() - found[-1].yard.times.keys())
    return found, last.ask(yard).status != Status.UNKNOWN


def _shortages(feasibility: Feasibility, yard: Yard) -> Iterator[Conflict]:
    problem = feasibility.problem(yard)
    if not problem.impossible:
        for shortage in sorted(find_shortages(problem, feasibility.budget)):
            yield too_few_agents(yard, shortage)


def _is_half_time(feasibility: Feasibility) -> bool:
    """The other half is kept for the repairs."""
    return feasibility.budget.remaining < feasibility.budget.elapsed
