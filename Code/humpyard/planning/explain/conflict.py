"""Narrow a yard that has no plan to one conflict, and put it in words."""

from dataclasses import replace

from humpyard.model.slicing import Part
from humpyard.planning.diagnosis.excerpt import excerpt
from humpyard.planning.diagnosis.narrowing import needed, trains_at_fault
from humpyard.planning.diagnosis.oracle import Oracle
from humpyard.planning.explain.findings import Conflict
from humpyard.planning.explain.limits import Limit, limits_of, status_without
from humpyard.planning.explain.periods import extent, maybe_crowded, place_in, surely_crowded
from humpyard.planning.explain.words import count, listed, sentence
from humpyard.solving.search import Status
from humpyard.yard.clock import Span, show_span, to_datetime
from humpyard.yard.parts import Closure
from humpyard.yard.yard import Yard

_TOLD = ("roster", "cap", "tracks", "queue", "site", "machine")
_PLANNED = (Status.OPTIMAL, Status.FEASIBLE)


def find_conflict(oracle: Oracle, whole: Yard) -> Conflict:
    """The yard must be known to have no plan."""
    trains = trains_at_fault(oracle, whole)
    yard = excerpt(whole, set(trains))
    every = list(limits_of(oracle, yard))
    statuses: dict[frozenset[Limit], Status] = {}

    def status(kept: list[Limit]) -> Status:
        if (key := frozenset(kept)) not in statuses:
            statuses[key] = status_without(oracle, yard, set(every) - key)
        return statuses[key]

    limits = needed(every, lambda kept: status(kept) == Status.INFEASIBLE)
    irreducible = all(
        oracle.ask(excerpt(whole, set(trains) - {train})).status in _PLANNED for train in trains
    ) and all(status([one for one in limits if one != spared]) in _PLANNED for spared in limits)
    return replace(_describe(oracle, yard, whole, limits), irreducible=irreducible)


def _describe(oracle: Oracle, yard: Yard, whole: Yard, limits: list[Limit]) -> Conflict:
    def names(*kinds: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(limit.name for limit in limits if limit.kind in kinds))

    sites, machines, rosters = names("tracks", "cap"), names("queue"), names("roster")
    these = f"these {len(yard.trains)} trains" if len(yard.trains) > 1 else "this train"
    span = yard.trains[0].minute, yard.trains[-1].minute
    kind, text = "hours", f"the work on {these} cannot be done in time"
    if part := place_in(oracle, yard, whole):
        problem = part.problem
        if rosters:
            known = {site for name in rosters for site in yard.roster(name).sites}
            jobs = [j for j, job in enumerate(problem.jobs) if job.task.site in known]
            worked = tuple(dict.fromkeys(problem.jobs[job].task.site for job in jobs))
            kind, span, sites = "agents", extent(part, jobs), tuple(dict.fromkeys(worked + sites))
            text = f"too few agents on {listed(worked)} from {show_span(*span)} for {these}"
        elif sites:
            site = yard.formation.name if yard.formation.name in sites else sites[0]
            kind, (span, when) = "tracks", _crowding(oracle, part, site, limits) or (span, "from")
            text = f"too few tracks on {site} {when} {show_span(*span)} for {these}"
        elif machines:
            jobs = [j for j, job in enumerate(problem.jobs) if job.task.machine in machines]
            kind, span = "machines", extent(part, jobs)
            text = f"too little time on {listed(machines)} from {show_span(*span)} for {these}"
    reach = min(span[0], yard.trains[0].minute), max(span[1], yard.trains[-1].minute)
    facts = {limit: _fact(oracle, yard, limit, reach) for limit in limits}
    given = [facts[limit] for limit in sorted(limits, key=lambda one: _TOLD.index(one.kind))]
    if oracle.milestone == 3:
        given.append("each task must fit in a shift")
    return Conflict(
        kind,
        sentence(f"{text}: {listed(given)}" if given else text),
        yard,
        to_datetime(span[0]),
        to_datetime(span[1]),
        sites=sites,
        machines=machines,
        rosters=rosters,
        closures=tuple(fact for limit, fact in facts.items() if limit.when),
    )


def _crowding(
    oracle: Oracle, part: Part, site: str, limits: list[Limit]
) -> tuple[Span, str] | None:
    """When the site is short of tracks, and the words that lead up to that period."""
    rooms = []
    if Limit("tracks", site) in limits:
        rooms.append((part.problem.yard.site(site).tracks, part.problem.lost_tracks(site)))
    if Limit("cap", site) in limits and oracle.max_peak is not None:
        rooms.append((oracle.max_peak, []))
    if spans := [span for room in rooms if (span := surely_crowded(part, site, *room))]:
        return min(spans), "from"
    if spans := [span for room in rooms if (span := maybe_crowded(part, site, *room))]:
        return (min(spans)[0], max(end for _, end in spans)), "at some time from"
    return None


def _fact(oracle: Oracle, yard: Yard, limit: Limit, reach: Span) -> str:
    kind, name, when = limit
    if when is not None:
        spans = when.spans(*reach) if isinstance(when, Closure) else [when]
        times = listed(f"from {show_span(*span)}" for span in spans) or f"every week, {when}"
        return f"{kind} {name} is closed {times}"
    if kind == "queue":
        return f"machine {name} takes one train at a time"
    if kind == "cap":
        return f"{name} may use only {count(oracle.max_peak or 0, 'track')}"
    if kind == "roster":
        days = [day for roster, day in yard.disruptions.absences if roster == name]
        absent = listed(f"{days.count(day)} on {day:%d/%m/%Y}" for day in sorted(set(days)))
        agents = count(yard.roster(name).agents, "agent")
        return f"roster {name} has {agents} a day" + (f" (less {absent})" if absent else "")
    lost = listed(f"{gone} from {show_span(*span)}" for *span, gone in yard.lost_tracks(name))
    tracks = count(yard.site(name).tracks, "track")
    return f"{name} has {tracks}" + (f" (less {lost})" if lost else "")
