"""A first guess at the agents that a yard lacks, made by counting, which costs no search."""

from collections import Counter

from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.variants import with_agents
from humpyard.engines.bounds.shortage import find_shortages
from humpyard.yard.parts import Roster
from humpyard.yard.yard import Yard


def agents_lacking(feasibility: Feasibility, yard: Yard) -> Counter[str]:
    """By roster, so many more agents a day that counting shows no shortage. A plan may need more.

    Each shortage is made up by the roster that can be called on most widely.
    """
    added: Counter[str] = Counter()
    while not feasibility.budget.over:
        agents = {roster.name: roster.agents + added[roster.name] for roster in yard.rosters}
        problem = feasibility.problem(with_agents(yard, agents))
        shortages = [] if problem.impossible else list(find_shortages(problem, feasibility.budget))
        short = {max(map(yard.roster, s.rosters), key=_reach).name for s in shortages if s.rosters}
        if not short:
            break
        added.update(short)
    return added


def _reach(roster: Roster) -> tuple[int, int]:
    return len(roster.weekdays) * len(roster.cycles), len(roster.sites)
