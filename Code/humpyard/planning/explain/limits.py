"""Which limits a conflict rests on: lift each, and see whether there is still no plan."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from humpyard.planning.diagnosis.excerpt import with_agents, with_tracks
from humpyard.planning.diagnosis.models import without_queues
from humpyard.planning.diagnosis.oracle import Oracle
from humpyard.solving.search import Status
from humpyard.yard.clock import Span
from humpyard.yard.parts import Closure
from humpyard.yard.yard import Yard

_WORK = 0.3


class Limit(NamedTuple):
    """``kind`` is site or machine (closed ``when``), roster, tracks, cap or queue."""

    kind: str
    name: str
    when: Closure | Span | None = None


def limits_of(oracle: Oracle, yard: Yard) -> Iterator[Limit]:
    """In the order in which to try to do without them."""
    for site in yard.sites:
        yield from (Limit("site", site.name, closure) for closure in site.closures)
    for machine in yard.machines:
        yield from (Limit("machine", machine.name, closure) for closure in machine.closures)
    yield from (Limit("site", *outage) for outage in yard.disruptions.site_outages)
    yield from (Limit("machine", *outage) for outage in yard.disruptions.machine_outages)
    if oracle.milestone == 3:
        yield from (Limit("roster", roster.name) for roster in yard.rosters)
    if oracle.milestone >= 2:
        yield from (Limit("tracks", site.name) for site in yard.sites)
    if oracle.max_peak is not None:
        yield Limit("cap", yard.formation.name)
    yield from (Limit("queue", machine.name) for machine in yard.machines)


def status_without(oracle: Oracle, yard: Yard, lifted: Iterable[Limit]) -> Status:
    gone = set(lifted)

    def names(kind: str) -> list[str]:
        return [limit.name for limit in gone if limit.kind == kind]

    def left(kind: str, name: str, closures: tuple[Closure, ...]) -> tuple[Closure, ...]:
        return tuple(one for one in closures if Limit(kind, name, one) not in gone)

    losses = yard.disruptions
    losses = replace(
        losses,
        site_outages=tuple(one for one in losses.site_outages if Limit("site", *one) not in gone),
        machine_outages=tuple(
            one for one in losses.machine_outages if Limit("machine", *one) not in gone
        ),
        lost_tracks=tuple(one for one in losses.lost_tracks if one[0] not in names("tracks")),
        absences=tuple(one for one in losses.absences if one[0] not in names("roster")),
    )
    yard = replace(
        yard,
        sites=tuple(replace(s, closures=left("site", s.name, s.closures)) for s in yard.sites),
        machines=tuple(
            replace(m, closures=left("machine", m.name, m.closures)) for m in yard.machines
        ),
        disruptions=losses,
    )
    yard = with_tracks(yard, dict.fromkeys(names("tracks"), len(yard.trains)))
    yard = with_agents(yard, dict.fromkeys(names("roster"), len(yard.trains) * len(yard.tasks)))
    if names("cap"):
        oracle = oracle.capped(None)
    if names("queue"):
        return without_queues(oracle, yard, names("queue"), _WORK)
    return oracle.ask(yard).status
