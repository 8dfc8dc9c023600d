"""Narrow a yard that has no plan down to its conflicts, and put them into words."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from humpyard.clock import Span, show_span, to_datetime
from humpyard.planning.diagnosis.feasibility import Feasibility, Limit, limits_of, status_without
from humpyard.planning.diagnosis.findings import Conflict
from humpyard.planning.diagnosis.plain_conflicts import (
    impossible_tasks,
    long_trains,
    short_connection,
    tight_connections,
    too_few_agents,
)
from humpyard.planning.diagnosis.variants import excerpt, without_wagons
from humpyard.planning.diagnosis.words import (
    count,
    extent,
    listed,
    maybe_crowded,
    place_in,
    sentence,
    surely_crowded,
)
from humpyard.results import Status
from humpyard.scheduling.problem import Problem
from humpyard.solvers.bounds.shifts import find_shortages
from humpyard.yard.parts import Closure, TrainId
from humpyard.yard.yard import Yard

# Narrow a yard that has no plan down to the trains at fault.


T = TypeVar("T")


def first_bad_period(feasibility: Feasibility, yard: Yard) -> list[TrainId]:
    """Consecutive trains that have no plan: a short run, and about the first such to end.

    The yard must be known to have no plan.
    """
    trains, guess = list(yard.times), feasibility.tuning.first_guess

    def refuted(some: Sequence[TrainId]) -> bool:
        return feasibility.refutes(excerpt(yard, set(some)))

    head = trains[: _fewest(guess, len(trains), lambda count: refuted(trains[:count]))]
    return head[-_fewest(guess, len(head), lambda count: refuted(head[-count:])) :]


def trains_at_fault(feasibility: Feasibility, yard: Yard) -> list[TrainId]:
    """Trains that have no plan, none of which was proved to be spare."""

    def refuted(some: Sequence[TrainId]) -> bool:
        return feasibility.refutes(excerpt(yard, set(some)))

    trains = first_bad_period(feasibility, yard)
    while len(trains) > feasibility.tuning.first_guess and not feasibility.budget.over:
        blamed = _blamed(feasibility, excerpt(yard, set(trains)))
        if len(blamed) == len(trains) or not refuted(blamed):
            break
        trains = blamed
    return needed(trains, refuted)


def _blamed(feasibility: Feasibility, yard: Yard) -> list[TrainId]:
    """The trains whose connections the solver's own proof uses: a short cut, to be verified."""
    wagons = feasibility.with_optional_wagons(yard).wagons_at_fault(feasibility.tuning.core_work)
    blamed = {train for wagon in wagons for train in (wagon.arrival, wagon.departure)}
    return [train for train in yard.times if train in blamed]


def needed(items: Sequence[T], refuted: Callable[[list[T]], bool]) -> list[T]:
    """Drop items, many at a time and then one by one, for as long as the rest are still refuted."""
    kept, size = list(items), max(1, len(items) // 8)
    while True:
        rank = 0
        while rank < len(kept):
            if refuted(rest := kept[:rank] + kept[rank + size :]):
                kept = rest
            else:
                rank += size
        if size == 1:
            return kept
        size = size // 4 or 1


def _fewest(guess: int, most: int, enough: Callable[[int], bool]) -> int:
    """A count that is enough, given that ``most`` is, and at most a third more than the least."""
    low, high = 0, guess
    while high < most and not enough(high):
        low, high = high, 4 * high
    high = min(high, most)
    while high - low > max(1, high // 4):
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


# Narrow a yard that has no plan to one conflict, and put it in words.


_TOLD = (
    *("roster", "team", "break", "walk"),
    *("cap", "tracks", "lengths", "queue", "validity", "site", "machine"),
)
_PLANNED = (Status.OPTIMAL, Status.FEASIBLE)


def find_conflict(feasibility: Feasibility, whole: Yard) -> Conflict:
    """The yard must be known to have no plan."""
    trains = trains_at_fault(feasibility, whole)
    yard = excerpt(whole, set(trains))
    every = list(limits_of(feasibility, yard))
    statuses: dict[frozenset[Limit], Status] = {}

    def status(kept: list[Limit]) -> Status:
        if (key := frozenset(kept)) not in statuses:
            statuses[key] = status_without(feasibility, yard, set(every) - key)
        return statuses[key]

    limits = needed(every, lambda kept: status(kept) == Status.INFEASIBLE)
    irreducible = all(
        feasibility.ask(excerpt(whole, set(trains) - {train})).status in _PLANNED
        for train in trains
    ) and all(status([kept for kept in limits if kept != spared]) in _PLANNED for spared in limits)
    return replace(_describe(feasibility, yard, whole, limits), irreducible=irreducible)


def _describe(feasibility: Feasibility, yard: Yard, whole: Yard, limits: list[Limit]) -> Conflict:
    def names(*kinds: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(limit.name for limit in limits if limit.kind in kinds))

    sites, machines, rosters = names("tracks", "cap"), names("queue"), names("roster")
    these = f"these {len(yard.trains)} trains" if len(yard.trains) > 1 else "this train"
    span = yard.trains[0].minute, max(train.last_minute for train in yard.trains)
    kind, text = "hours", f"the work on {these} cannot be done in time"
    if problem := place_in(feasibility.problem(yard), feasibility.problem(whole)):
        if rosters:
            known = {site for name in rosters for site in yard.roster(name).sites}
            jobs = [j for j, job in enumerate(problem.jobs) if job.agents and job.site in known]
            worked = tuple(dict.fromkeys(problem.jobs[job].site for job in jobs))
            kind, span = "agents", extent(problem, jobs)
            sites = tuple(dict.fromkeys(worked + sites))
            text = f"too few agents on {listed(worked)} from {show_span(*span)} for {these}"
        elif sites:
            site = yard.formation.name if yard.formation.name in sites else sites[0]
            kind = "tracks"
            span, when = _crowding(feasibility, problem, site, limits) or (span, "from")
            text = f"too few tracks on {site} {when} {show_span(*span)} for {these}"
        elif machines:
            busy = [r for r in problem.resources if r.kind == "machine" and r.name in machines]
            jobs = [job for machine in busy for use in machine.uses for job in use.openers]
            kind, span = "machines", extent(problem, jobs)
            text = f"too little time on {listed(machines)} from {show_span(*span)} for {these}"
    reach = min(span[0], yard.trains[0].minute), max(span[1], yard.trains[-1].minute)
    facts = {limit: _fact(feasibility, yard, limit, reach) for limit in limits}
    given = [facts[limit] for limit in sorted(limits, key=lambda limit: _TOLD.index(limit.kind))]
    if feasibility.rules.has_crews:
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
    feasibility: Feasibility, problem: Problem, name: str, limits: list[Limit]
) -> tuple[Span, str] | None:
    """When the site is short of tracks, and the words that lead up to that period."""
    site, rooms = next(site for site in problem.tracks if site.name == name), []
    if Limit("tracks", name) in limits:
        rooms.append((site.units, site.losses))
    if Limit("cap", name) in limits and feasibility.rules.max_peak is not None:
        rooms.append((feasibility.rules.max_peak, ()))
    if spans := [span for room in rooms if (span := surely_crowded(problem, site, *room))]:
        return min(spans), "from"
    if spans := [span for room in rooms if (span := maybe_crowded(problem, site, *room))]:
        return (min(spans)[0], max(end for _, end in spans)), "at some time from"
    return None


def _fact(feasibility: Feasibility, yard: Yard, limit: Limit, reach: Span) -> str:
    kind, name, when = limit
    if when is not None:
        spans = when.spans(*reach) if isinstance(when, Closure) else [when]
        times = listed(f"from {show_span(*span)}" for span in spans) or f"every week, {when}"
        return f"{kind} {name} is closed {times}"
    if kind == "queue":
        machine = yard.machine(name)
        trains = "one train" if machine.units == 1 else f"{machine.units} trains"
        back = f", with {machine.recovery} min to return" * bool(machine.recovery)
        return f"machine {name} takes {trains} at a time{back}"
    if kind == "validity":
        minutes = next(t.validity for t in yard.tasks if t.name == name and t.validity is not None)
        return f"{name!r} lapses after {count(minutes, 'minute')}"
    if kind == "lengths":
        lengths = Counter(track.length for track in yard.site(name).named_tracks)
        alike = (
            f"{n} of {f'{metres:g} m' if metres else 'any length'}" for metres, n in lengths.items()
        )
        return f"the tracks of {name} are {listed(alike)}"
    if kind == "cap":
        return f"{name} may use only {count(feasibility.rules.max_peak or 0, 'track')}"
    if kind == "walk":
        walk = yard.walks[int(name)]
        takes = count(walk.minutes, "minute")
        return f"the walk between {walk.origin} and {walk.destination} takes at least {takes}"
    if kind == "break":
        roster = yard.roster(name)
        window = roster.break_window
        within = f" between minutes {window[0]} and {window[1]} of a shift" if window else ""
        return f"roster {name} rests for {count(roster.break_minutes, 'minute')}{within}"
    if kind == "team":
        return f"{name!r} needs {max(t.agents for t in yard.tasks if t.name == name)} agents"
    if kind == "roster":
        days = [day for roster, day in yard.disruptions.absences if roster == name]
        absent = listed(f"{days.count(day)} on {day:%d/%m/%Y}" for day in sorted(set(days)))
        agents = count(yard.roster(name).agents, "agent")
        return f"roster {name} has {agents} a day" + (f" (less {absent})" if absent else "")
    lost = listed(f"{gone} from {show_span(*span)}" for *span, gone in yard.lost_tracks(name))
    tracks = count(yard.site(name).tracks, "track")
    return f"{name} has {tracks}" + (f" (less {lost})" if lost else "")


# Find every conflict of a yard that has no plan: set each aside, and look at what is left.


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
