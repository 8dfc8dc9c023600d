"""Rule 6 and the formation peak, stated only at the minutes when a site can be at its fullest."""

from bisect import bisect_left
from dataclasses import dataclass, field

import gurobipy as gp
from gurobipy import GRB

from humpyard.model.gurobi.timing import Timing
from humpyard.model.problem import Hold
from humpyard.yard.parts import Site


@dataclass
class _Count:
    """The trains on a site at some minute: those there in every plan, and those that may be."""

    sure: int = 0
    unsure: list[Hold] = field(default_factory=list)

    @property
    def most(self) -> int:
        return self.sure + len(self.unsure)


def add_tracks(timing: Timing, max_peak: int | None) -> gp.Var:
    """Keep within the tracks and within ``max_peak``. Returns the peak."""
    model, yard = timing.model, timing.problem.yard
    formation = yard.formation
    counts = {site: _count(timing, site) for site in yard.sites}
    least = max((count.sure for count in counts[formation].values()), default=0)
    peak = model.addVar(least, len(yard.departures), 0, GRB.INTEGER, "peak")
    if max_peak is not None:
        model.addLConstr(peak <= max_peak, name="max_peak")
    model.addLConstr(peak <= formation.tracks, name="formation_tracks")

    for site in yard.sites:
        losses = yard.lost_tracks(site.name)
        for minute, count in counts[site].items():
            lost = sum(tracks for start, end, tracks in losses if start <= minute < end)
            usable = max(0, site.tracks - lost)
            limits: dict[str, gp.Var | int] = {}
            if site == formation and count.most > least:
                limits["below_peak"] = peak
            if count.most > usable and (site != formation or lost):
                limits["tracks_suffice"] = usable
            if limits:
                present = (timing.present(site.name, hold, minute) for hold in count.unsure)
                trains = count.sure + gp.quicksum(present)
                where = f"{timing.names.site[site.name]},{minute - timing.origin}"
                for rule, limit in limits.items():
                    model.addLConstr(trains <= limit, name=f"{rule}({where})")
    return peak


def _count(timing: Timing, site: Site) -> dict[int, _Count]:
    holds = timing.problem.holds[site.name]
    minutes = _fullest_minutes(timing, site, holds)
    counts = {minute: _Count() for minute in minutes}
    for hold in holds:
        first_entry, last_entry = timing.begins_between(hold)
        first_exit, last_exit = timing.ends_between(hold)
        for minute in minutes[bisect_left(minutes, first_entry) : bisect_left(minutes, last_exit)]:
            if last_entry <= minute < first_exit:
                counts[minute].sure += 1
            else:
                counts[minute].unsure.append(hold)
    return counts


def _fullest_minutes(timing: Timing, site: Site, holds: list[Hold]) -> list[int]:
    """A site is fullest just after a track is taken, and also just before one is freed.

    Either list would do. Reception's entries are fixed, and elsewhere the exits are fixed or on
    the machine's slots, so these are the short ones.
    """
    yard = timing.problem.yard
    losses = yard.lost_tracks(site.name)
    if site == yard.reception:
        return sorted({hold.time for hold in holds} | {start for start, _, _ in losses})
    exits = {end for _, end, _ in losses}
    for hold in holds:
        if hold.closer is None:
            exits.add(hold.time)
        else:
            duration = timing.jobs[hold.closer].duration
            exits.update(start + duration for start in timing.allowed_starts(hold.closer))
    return sorted(minute - 1 for minute in exits)
