"""Rule 6 and the formation peak, stated only at the minutes when a site can be at its fullest."""

from collections.abc import Callable, Mapping
from functools import cache

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.gurobi.lengths import Lengths
from humpyard.engines.gurobi.reductions import Count
from humpyard.engines.gurobi.timing import Term, Timing
from humpyard.problem.parts import Resource, Use


def add_tracks(timing: Timing, formation: Resource, lengths: Mapping[Resource, Lengths]) -> gp.Var:
    """Keep within the tracks and within the cap. Returns the peak."""
    model, problem = timing.model, timing.problem
    counts = {site: timing.reduced.counts(site) for site in problem.tracks}
    least = max((len(count.sure) for count in counts[formation].values()), default=0)
    peak = model.addVar(least, len(formation.uses), 0, GRB.INTEGER, "peak")
    if problem.rules.max_peak is not None:
        model.addLConstr(peak <= problem.rules.max_peak, name="max_peak")
    model.addLConstr(peak <= formation.units, name="formation_tracks")

    for site in problem.tracks:
        for minute, count in timing.budget.in_time(counts[site].items()):
            usable, present = site.units_at(minute), _presence(timing, site, minute, count)
            limits: dict[str, gp.Var | int] = {}
            if site is formation and count.most > least:
                limits["below_peak"] = peak
            if count.most > usable and (site is not formation or usable < site.units):
                limits["tracks_suffice"] = usable
            if limits:
                trains = len(count.sure) + gp.quicksum(map(present, count.unsure))
                where = f"{timing.names.resource[site]},{minute - timing.origin}"
                for rule, limit in limits.items():
                    model.addLConstr(trains <= limit, name=f"{rule}({where})")
            if site in lengths:
                lengths[site].suffice(minute, count.sure + count.unsure, present)
    return peak


def _presence(timing: Timing, site: Resource, minute: int, count: Count) -> Callable[[Use], Term]:
    """Whether a train is there. Its variables are made once, and only if they are needed."""
    return cache(lambda use: timing.present(site, use, minute) if use in count.unsure else 1)
