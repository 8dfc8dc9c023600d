"""Narrow a yard that has no plan down to its conflicts, and put them into words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from humpyard.clock import WEEK, Span, show, to_datetime
from humpyard.intervals import Load, folded, overloads
from humpyard.planning.diagnosis.blocks import blocks_out_of_order
from humpyard.planning.diagnosis.feasibility import PLANNED, Feasibility, excerpt, without_wagons
from humpyard.planning.diagnosis.findings import Conflict
from humpyard.planning.diagnosis.instructions import Instructed, rulings_at, with_only
from humpyard.planning.diagnosis.limits import (
    ORDER_TOLD,
    BlockOrder,
    Closed,
    MachineUnits,
    MixingLength,
    PeakCap,
    RareSkill,
    RosterSize,
    TrackCount,
    TrackLengths,
    limits_of,
)
from humpyard.planning.diagnosis.mixing import windows_given, with_ideal_mixing
from humpyard.planning.diagnosis.plain_conflicts import (
    impossible_tasks,
    long_trains,
    short_connection,
    tight_connections,
    too_few_agents,
    who_know,
)
from humpyard.planning.diagnosis.windows import windows_in_reach
from humpyard.results import Status
from humpyard.scheduling.parts import Job, Resource
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.settled import relaxed
from humpyard.solvers.bounds.shifts import find_shortages
from humpyard.translate.hours import is_eligible
from humpyard.translate.to_problem import work_of
from humpyard.yard.edits import Edit, edited
from humpyard.yard.instructions import task_words
from humpyard.yard.parts import TrainId
from humpyard.yard.words import during, listed, sentence
from humpyard.yard.yard import Yard

# Narrow a yard that has no plan down to the trains at fault.


def first_bad_period(feasibility: Feasibility, yard: Yard) -> list[TrainId]:
    """Consecutive trains that have no plan: a short run, and about the first such to end.

    The yard must be known to have no plan.
    """
    guess = feasibility.tuning.first_guess

    def refuted(some: Sequence[TrainId]) -> bool:
        return feasibility.refutes(excerpt(yard, set(some)))

    def shortened(trains: list[TrainId]) -> list[TrainId]:
        head = trains[: _fewest(guess, len(trains), lambda count: refuted(trains[:count]))]
        return head[-_fewest(guess, len(head), lambda count: refuted(head[-count:])) :]

    if suspects := feasibility.refuted_suspect(yard):
        return [train for train in yard.times if train in suspects]
    period = shortened(list(yard.times))
    if yard.repeats and 2 * len(period) > len(yard.trains):
        # Trouble that crosses Sunday midnight needs both ends of the week, but not its middle.
        middle = len(period) // 2
        return shortened(period[middle:] + period[:middle])
    return period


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


def needed[T](items: Sequence[T], refuted: Callable[[list[T]], bool]) -> list[T]:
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


def find_conflict(feasibility: Feasibility, whole: Yard) -> Conflict:
    """The yard must be known to have no plan."""
    trains = trains_at_fault(feasibility, whole)
    yard = excerpt(whole, set(trains))
    feasibility.suspect(whole, trains)
    every = list(limits_of(yard, feasibility.rules))
    statuses: dict[frozenset[Edit], Status] = {}

    def status(kept: list[Edit]) -> Status:
        if (key := frozenset(kept)) not in statuses:
            eased, its_yard = feasibility.edited(yard, set(every) - key)
            statuses[key] = eased.ask(its_yard).status
        return statuses[key]

    limits = needed(every, lambda kept: status(kept) == Status.INFEASIBLE)
    irreducible = all(
        feasibility.ask(excerpt(whole, set(trains) - {train})).status in PLANNED for train in trains
    ) and all(status([kept for kept in limits if kept != spared]) in PLANNED for spared in limits)
    may_mix = False
    if yard.pull_back_windows and any(_calls_for_mixing(yard, limit) for limit in limits):
        ideal = with_ideal_mixing(*feasibility.edited(yard, set(every) - set(limits)))
        may_mix = ideal != Status.INFEASIBLE
    return replace(_describe(feasibility, yard, whole, limits, may_mix), irreducible=irreducible)


def _calls_for_mixing(yard: Yard, limit: Edit) -> bool:
    if isinstance(limit, TrackCount | TrackLengths | PeakCap):
        return limit.site == yard.formation.name
    return isinstance(limit, BlockOrder | MixingLength)


def _describe(
    feasibility: Feasibility, yard: Yard, whole: Yard, limits: list[Edit], may_mix: bool
) -> Conflict:
    """With ``may_mix``, the conflict rests on the yard's windows too."""
    sites = tuple(
        dict.fromkeys(limit.site for limit in limits if isinstance(limit, TrackCount | PeakCap))
    )
    machines = tuple(limit.machine for limit in limits if isinstance(limit, MachineUnits))
    rosters = tuple(limit.roster for limit in limits if isinstance(limit, RosterSize))
    skills = tuple(limit.task for limit in limits if isinstance(limit, RareSkill))
    places = tuple(limit.place for limit in limits if isinstance(limit, Instructed))
    these = f"these {len(yard.trains)} trains" if len(yard.trains) > 1 else "this train"
    span = _covering([(train.minute, train.last_minute) for train in yard.trains], yard.week)
    kind, text = "hours", f"the work on {these} cannot be done in time"
    remarks: list[str] = []
    # The hours at which a rare skill is wanted are those at which nobody may have it.
    timing = feasibility.without_crews() if skills else feasibility
    if problem := place_in(timing.problem(yard), timing.problem(whole)):
        concerned = _jobs_concerned(problem, yard)
        if skills:
            jobs = [j for j, job in concerned.items() if work_of(job).task.name in skills]
            kind, span = "agents", extent(problem, jobs) if jobs else span
            text = f"too few agents{who_know(skills)} {during(yard, span)} for {these}"
        elif rosters:
            jobs = [
                index
                for index, job in concerned.items()
                if job.agents
                and any(is_eligible(yard.roster(name), work_of(job).task) for name in rosters)
            ]
            worked = tuple(dict.fromkeys(problem.jobs[job].location for job in jobs))
            kind, span = "agents", extent(problem, jobs) if jobs else span
            sites = tuple(dict.fromkeys(worked + sites))
            text = f"too few agents on {listed(worked)} {during(yard, span)} for {these}"
        elif sites:
            site = yard.formation.name if yard.formation.name in sites else sites[0]
            kind = "tracks"
            span, when = _crowding(problem, site, limits) or (span, "")
            text = f"too few tracks on {site} {when}{during(yard, span)} for {these}"
            remarks += _meeting_themselves(problem, site)
            if yard.pull_back_windows and site == yard.formation.name and not may_mix:
                remarks.append("no mixing can help, since their own work needs the tracks")
        elif machines:
            busy = [r for r in problem.resources if r.kind == "machine" and r.name in machines]
            jobs = [job for machine in busy for use in machine.uses for job in use.openers]
            kind, span = (
                "machines",
                extent(problem, [job for job in jobs if job in concerned] or jobs),
            )
            text = f"too little time on {listed(machines)} {during(yard, span)} for {these}"
    minutes = [*span, yard.trains[0].minute, yard.trains[-1].minute]
    for ruling in (ruling for place in places for ruling in rulings_at(yard, place)):
        minutes += filter(None, (ruling.earliest_start, ruling.latest_end))
    reach = yard.week or (min(minutes), max(minutes))
    limits = [
        replace(limit, during=reach) if isinstance(limit, Closed) else limit for limit in limits
    ]
    told = sorted(limits, key=lambda limit: ORDER_TOLD.index(type(limit)))
    given = [limit.describe(yard) for limit in told]
    if feasibility.rules.has_crews:
        given.append("each task must fit in a shift")
    if may_mix:
        given.append(windows_given(yard))
    if kind != "agents" and any(isinstance(limit, BlockOrder) for limit in limits):
        if kind != "tracks":
            text = f"the blocks of {these} cannot be put in order in time"
        kind = "blocks"
    elif kind != "agents" and may_mix:
        lack = (
            "too little room to mix" if MixingLength() in limits else "no pull-back in time to mix"
        )
        kind, text = "mixing", f"{text}, and {lack} wagons instead"
    if places and kind == "hours":
        kind, text = "instruction", f"the work on {these} cannot be done as instructed"
    said = [f"{text}: {listed(given)}" if given else text, *remarks]
    said += _plainly_against(feasibility, yard, whole, places)
    return Conflict(
        kind,
        " ".join(map(sentence, dict.fromkeys(said))),
        yard,
        to_datetime(span[0]),
        to_datetime(span[1]),
        sites=sites,
        machines=machines,
        rosters=rosters,
        skills=skills,
        instructions=places,
        closures=tuple(
            limit.describe(yard) for limit in dict.fromkeys(limits) if isinstance(limit, Closed)
        ),
    )


def _jobs_concerned(problem: Problem, yard: Yard) -> dict[int, Job]:
    """All but those of the pull-backs that could not serve these trains."""
    near = {window.id for window in windows_in_reach(yard)}
    return {
        index: job
        for index, job in enumerate(problem.jobs)
        if not problem.is_optional(index) or (job.owner in near and index not in problem.ruled_out)
    }


def _plainly_against(
    feasibility: Feasibility, yard: Yard, whole: Yard, places: Sequence[str]
) -> Iterator[str]:
    """What rules out an instruction of an excerpt whatever the other trains and instructions."""
    if not places:
        return
    free = with_only(whole, ())
    problem = place_in(feasibility.problem(with_only(yard, ())), feasibility.problem(free))
    if problem is None:
        return
    jobs = {(job.owner, work_of(job).task.name): index for index, job in enumerate(problem.jobs)}
    for place in places:
        for instruction, train, task, start, end in rulings_at(yard, place):
            job = jobs[train, task.name]
            earliest, latest = problem.windows[job]
            work = f"{task_words(task)} of {train}"
            if end is not None and end < (soonest := earliest + problem.jobs[job].duration):
                yield f"in any case, {work} cannot end before {show(soonest)}"
            if start is not None and start > latest:
                yield f"in any case, {work} must start by {show(latest)}"
            roster = instruction.roster if feasibility.rules.has_crews else None
            if roster and not is_eligible(yard.roster(roster), task):
                yield f"roster {roster} does not know {task.name!r} on {task.site}"


def place_in(problem: Problem, wider: Problem) -> Problem | None:
    """An excerpt's problem, in the windows that the whole yard leaves it if it leaves any."""
    limits = {
        job: wider.windows[same]
        for train, chain in problem.chain.items()
        for job, same in zip(chain, wider.chain[train], strict=True)
    }
    return next((p for p in (problem.narrowed(limits), problem) if not p.impossible), None)


def extent(problem: Problem, jobs: list[int]) -> Span:
    """The period in which these jobs must be done."""
    windows = [(problem.windows[job], problem.jobs[job].duration) for job in jobs]
    return _covering([(first, last + minutes) for (first, last), minutes in windows], problem.week)


def _covering(spans: Sequence[Span], week: Span | None) -> Span:
    """The shortest period that holds these spans or, in a standard week, a repeat of each."""
    if week is None:
        return min(start for start, _ in spans), max(end for _, end in spans)
    # Each lasts a minute longer here, so that a train's single minute counts.
    taken = _weekly_overloads([(start, end + 1) for start, end in spans], 0, week)
    # The period begins after the longest lull, and ends where that comes again.
    ends = [taken[-1][1] - WEEK, *(end for _, end in taken[:-1])]
    lulls = zip(ends, (start for start, _ in taken), strict=True)
    since, until = max(lulls, key=lambda lull: lull[1] - lull[0])
    return week if since == until else (until, since - 1 + WEEK)


def _weekly_overloads(spans: Sequence[Span], units: int, week: Span) -> list[Span]:
    """Each begins within the week. The last may run on past Sunday midnight."""
    over = overloads(folded(spans, week), units)
    if len(over) > 1 and (over[0][0], over[-1][1]) == week:
        return [*over[1:-1], (over[-1][0], over[0][1] + WEEK)]
    return over


def _overloads(
    problem: Problem, spans: Sequence[Span], tracks: int, lost: Sequence[Load]
) -> list[Span]:
    if problem.week:
        return _weekly_overloads(spans, tracks, problem.week)
    return overloads(spans, tracks, lost)


def _meeting_themselves(problem: Problem, name: str) -> Iterator[str]:
    """The trains of a standard week that are still on a site when their next run needs it."""
    if problem.week is None:
        return
    site = next(site for site in problem.tracks if site.name == name)
    for use in site.uses:
        start, end = use.surely(problem.window)
        if end - start > WEEK:
            stays = f"train {use.owner} stands on {name} for over a week"
            yield f"{stays}, so that its next run needs another track meanwhile"


def surely_crowded(
    problem: Problem, site: Resource, tracks: int, lost: Sequence[Load]
) -> Span | None:
    """The first period all through which the site is short of tracks, however the work is timed."""
    over = _overloads(problem, [use.surely(problem.window) for use in site.uses], tracks, lost)
    return over[0] if over else None


def maybe_crowded(
    problem: Problem, site: Resource, tracks: int, lost: Sequence[Load]
) -> Span | None:
    """The period outside which the site cannot come to be short of tracks."""
    stays = [use.possibly(problem.window) for use in site.uses]
    if not (over := _overloads(problem, stays, tracks, lost)):
        return None
    # A site only overflows when a train comes or a track goes.
    if problem.week:
        start, end = _covering(over, problem.week)
        if end - start == WEEK:
            return problem.week
        begins = (use.begins(problem.window) for use in site.uses)
        comings = folded([(first, last + 1) for first, last in begins], (start, start + WEEK))
        last = max(until - 1 for since, until in comings if since < end)
        return start, max(start + 1, min(end, last))
    rises = [use.begins(problem.window)[1] for use in site.uses] + [start for start, _, _ in lost]
    return over[0][0], max(over[0][0] + 1, min(over[-1][1], max(rises)))


def _crowding(problem: Problem, name: str, limits: list[Edit]) -> tuple[Span, str] | None:
    """When the site is short of tracks, and the words that lead up to that period."""
    site = next(site for site in problem.tracks if site.name == name)
    capacities = []
    if TrackCount(name) in limits:
        capacities.append((site.units, site.losses))
    for limit in limits:
        if isinstance(limit, PeakCap) and limit.site == name:
            capacities.append((limit.tracks, ()))
    if spans := [
        span for capacity in capacities if (span := surely_crowded(problem, site, *capacity))
    ]:
        return min(spans), ""
    if spans := [
        span for capacity in capacities if (span := maybe_crowded(problem, site, *capacity))
    ]:
        span = _covering(spans, problem.week)
        return span, "" if span == problem.week else "at some time "
    return None


# Find every conflict of a yard that has no plan: set each aside, and look at what is left.


def find_conflicts(feasibility: Feasibility, yard: Yard) -> tuple[list[Conflict], bool]:
    """The conflicts, and whether the rest of the yard is known to have no other."""
    # The conflicts that need no solver name no instruction, so they must hold without any.
    whole = with_only(yard, ())
    found = list(impossible_tasks(feasibility.far_sighted(whole), whole))
    if found:
        feasibility = feasibility.without_crews()
    problem = feasibility.far_sighted(whole)
    if any(impossible_tasks(problem, whole)):
        return found, False
    too_tight = tight_connections(problem, whole)
    found += [short_connection(problem, whole, tight) for tight in too_tight]
    yard = without_wagons(yard, {wagon for tight in too_tight for wagon in tight.wagons})
    found += long_trains(problem, whole)
    if problem.too_large:
        yard = excerpt(yard, yard.times.keys() - set(problem.too_large))
        if not yard.trains:
            return found, True
    if yard.has_blocks:
        free = with_only(yard, ())
        for conflict, departures in blocks_out_of_order(feasibility.problem(free), free):
            found.append(conflict)
            feasibility.suspect(free, conflict.yard.times)
            yard = edited(yard, map(BlockOrder, departures))
    shortages = list(_shortages(feasibility, with_only(yard, ())))
    found += shortages

    # The simplest rules first, so that nothing is blamed on crews that tracks alone rule out.
    searched = 0
    last = feasibility.without_crews() if shortages else feasibility
    stages = [last]
    if last.rules.has_crews:
        stages.insert(0, last.without_crews())
    for stricter in stages:
        while stricter.refutes(yard):
            if searched == last.tuning.most_conflicts or (found and _is_half_time(last)):
                return found, False
            found.append(find_conflict(stricter, yard))
            searched += 1
            if places := found[-1].instructions:
                yard = edited(yard, map(Instructed, places))
            else:
                yard = excerpt(yard, yard.times.keys() - found[-1].yard.times.keys())
    return found, last.ask(yard).status != Status.UNKNOWN


def _shortages(feasibility: Feasibility, yard: Yard) -> Iterator[Conflict]:
    problem = relaxed(feasibility.problem(yard))
    if not problem.impossible:
        for shortage in sorted(find_shortages(problem, feasibility.budget)):
            yield too_few_agents(problem, yard, shortage)


def _is_half_time(feasibility: Feasibility) -> bool:
    """The other half is kept for the repairs."""
    return feasibility.budget.remaining < feasibility.budget.elapsed
