"""Which limits a conflict rests on: lift each, and see whether there is still no plan."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.variants import ample_agents, with_agents
from humpyard.problem.rules import ResourceKind
from humpyard.results import Status
from humpyard.yard.clock import Span
from humpyard.yard.parts import Closure, Machine, Site
from humpyard.yard.yard import Yard

Closable = TypeVar("Closable", Site, Machine)
Outages = tuple[tuple[str, Span], ...]


class Limit(NamedTuple):
    """A limit that can be lifted.

    ``kind`` is site or machine (closed ``when``), validity, walk, break, team, roster, lengths,
    tracks, cap or queue. A walk is named by its position among the yard's.
    """

    kind: str
    name: str
    when: Closure | Span | None = None


def limits_of(feasibility: Feasibility, yard: Yard) -> Iterator[Limit]:
    """In the order in which to try to do without them."""
    for site in yard.sites:
        yield from (Limit("site", site.name, closure) for closure in site.closures)
    for machine in yard.machines:
        yield from (Limit("machine", machine.name, closure) for closure in machine.closures)
    yield from (Limit("site", *outage) for outage in yard.disruptions.site_outages)
    yield from (Limit("machine", *outage) for outage in yard.disruptions.machine_outages)
    yield from (Limit("validity", task.name) for task in yard.tasks if task.validity is not None)
    if feasibility.rules.has_crews:
        yield from (
            Limit("walk", str(rank)) for rank, walk in enumerate(yard.walks) if walk.minutes
        )
        yield from (Limit("break", roster.name) for roster in yard.rosters if roster.break_minutes)
        yield from dict.fromkeys(Limit("team", task.name) for task in yard.tasks if task.agents > 1)
        yield from (Limit("roster", roster.name) for roster in yard.rosters)
    if feasibility.rules.counts_tracks:
        yield from (Limit("lengths", site.name) for site in yard.sites if site.named_tracks)
        yield from (Limit("tracks", site.name) for site in yard.sites)
    if feasibility.rules.max_peak is not None:
        yield Limit("cap", yard.formation.name)
    yield from (Limit("queue", machine.name) for machine in yard.machines)


def status_without(feasibility: Feasibility, yard: Yard, lifted: Iterable[Limit]) -> Status:
    gone = set(lifted)

    def names(kind: str) -> list[str]:
        return [limit.name for limit in gone if limit.kind == kind]

    def kept(kind: str, outages: Outages) -> Outages:
        return tuple(outage for outage in outages if Limit(kind, *outage) not in gone)

    def reopened(kind: str, part: Closable) -> Closable:
        closures = [when for when in part.closures if Limit(kind, part.name, when) not in gone]
        return replace(part, closures=tuple(closures))

    known = yard.disruptions
    losses = replace(
        known,
        site_outages=kept("site", known.site_outages),
        machine_outages=kept("machine", known.machine_outages),
        absences=tuple(absent for absent in known.absences if absent[0] not in names("roster")),
    )
    sites = tuple(
        replace(
            reopened("site", site),
            named_tracks=() if site.name in names("lengths") else site.named_tracks,
        )
        for site in yard.sites
    )
    tasks = tuple(
        replace(t, validity=None) if t.name in names("validity") else t for t in yard.tasks
    )
    machines = tuple(reopened("machine", machine) for machine in yard.machines)
    yard = replace(yard, sites=sites, machines=machines, tasks=tasks, disruptions=losses)
    yard = _without_crew_rules(yard, gone)
    yard = with_agents(yard, dict.fromkeys(names("roster"), ample_agents(yard)))
    ample: list[tuple[ResourceKind, str]] = [("tracks", name) for name in names("tracks")]
    ample += [("machine", name) for name in names("queue")]
    rules = feasibility.rules.with_ample(ample)
    return feasibility.under(rules.capped(None) if names("cap") else rules).ask(yard).status


def _without_crew_rules(yard: Yard, gone: set[Limit]) -> Yard:
    walks = (walk for rank, walk in enumerate(yard.walks) if Limit("walk", str(rank)) not in gone)
    rosters = (
        replace(r, break_minutes=0) if Limit("break", r.name) in gone else r for r in yard.rosters
    )
    tasks = (
        replace(t, agents=min(t.agents, 1)) if Limit("team", t.name) in gone else t
        for t in yard.tasks
    )
    return replace(yard, walks=tuple(walks), rosters=tuple(rosters), tasks=tuple(tasks))
