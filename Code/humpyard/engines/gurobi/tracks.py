"""Rule 6 and the formation peak, stated only at the minutes when a site can be at its fullest."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import gurobipy as gp
from gurobipy import GRB

from humpyard.engines.gurobi.lengths import Lengths
from humpyard.engines.gurobi.timing import Term, Timing
from humpyard.problem.parts import Resource, Use


@dataclass
class _Count:
    """The trains on a site at some minute: those there in every plan, and those that may be."""

    sure: list[Use] = field(default_factory=list)
    unsure: list[Use] = field(default_factory=list)

    @property
    def most(self) -> int:
        return len(self.sure) + len(self.unsure)


def add_tracks(timing: Timing, formation: Resource, lengths: Mapping[Resource, Lengths]) -> gp.Var:
    """Keep within the tracks and within the cap. Returns the peak."""
    model, problem = timing.model, timing.problem
    counts = {site: _count(timing, site) for site in problem.tracks}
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


def _presence(timing: Timing, site: Resource, minute: int, count: _Count) -> Callable[[Use], Term]:
    """Whether a train is there. Its variables are made once, and only if they are needed."""
    return cache(lambda use: timing.present(site, use, minute) if use in count.unsure else 1)


def _count(timing: Timing, site: Resource) -> dict[int, _Count]:
    minutes = _fullest_minutes(timing, site)
    counts = {minute: _Count() for minute in minutes}
    for use in timing.budget.in_time(site.uses):
        first_entry, last_entry = use.begins(timing.problem.window)
        first_exit, last_exit = use.ends(timing.problem.window)
        for minute in minutes[bisect_left(minutes, first_entry) : bisect_left(minutes, last_exit)]:
            if last_entry <= minute < first_exit:
                counts[minute].sure.append(use)
            else:
                counts[minute].unsure.append(use)
    return counts


def _fullest_minutes(timing: Timing, site: Resource) -> list[int]:
    """A site is fullest just after a track is taken, and also just before one is freed.

    Either list would do. Where entries are not fixed, the exits are fixed or on a machine's slots.
    """
    if all(not use.openers for use in site.uses):
        entries = {use.begins_by for use in site.uses} | {start for start, _, _ in site.losses}
        return sorted(entries)
    exits = {end for _, end, _ in site.losses}
    for use in timing.budget.in_time(site.uses):
        starts = [0] if use.closer is None else timing.allowed_starts(use.closer)
        exits.update(start + use.offset for start in starts)
    return sorted(minute - 1 for minute in exits)
