"""Once a repair has its starts, keep what it can of the old plan's agents, breaks and tracks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from humpyard.planning.replan.mixing import ways_of
from humpyard.planning.replan.objectives import ADDED, CHANGED, MOVED, UNSTAFFED
from humpyard.planning.replan.state import ReplanState
from humpyard.planning.replan.widening import RepairModel, ReplanTuning
from humpyard.scheduling.parts import Agent, RosterDay
from humpyard.scheduling.schedule import Schedule
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.solver import assign_lanes
from humpyard.translate.hours import shift_rules, visits_of
from humpyard.translate.sizes import track_sizes
from humpyard.yard.activity import Berth, Break, Shift
from humpyard.yard.parts import TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay, made_up_name, made_up_number


def with_old_agents(
    state: ReplanState, schedule: Schedule, trains: set[TrainId], budget: Budget
) -> tuple[ReplanState, Schedule]:
    """The repair with each job's own agents, and a state that tells them apart.

    With every start fixed and no more shifts, it hands over the fewest tasks that have not moved.
    Then it changes the fewest other crews, and lengths of track. ``trains`` may change theirs.
    """
    work = budget.tuning(ReplanTuning).naming_work
    if state.problem.pools and not state.problem.tells_agents_apart:
        shifts = _keep_shifts(state, schedule, work)
        crews = {
            job: (Agent(schedule.crew_of[job][0].pool, shift.number),)
            for job, shift in shifts.items()
        }
        state = state.varied(with_names=True)
        schedule = schedule.moved_to(state.problem)
        schedule.staff(crews)
    old = state.old
    handed_over = [job for job in old.crew_of if state.agents_lost(schedule, job)]
    resized = [
        key
        for key, assigned in old.track_assignments.items()
        if assigned.size != schedule.track_assignments[key].size
    ]
    if MOVED not in state.order or not (handed_over or resized):
        return state, schedule

    trains = trains | state.trains_at_work(map(schedule.span, handed_over), 0)
    jobs = [job for job in state.jobs_of(trains) if job not in schedule.skipped]
    limits = {job: (schedule.starts[job],) * 2 for job in jobs}
    has_lengths = old.durations or old.track_assignments
    problem = state.problem_with(schedule.assignment, {}) if has_lengths else state.problem
    made = [train for train, job in state.mixing.on_hump.items() if job in schedule.starts]
    problem = problem.with_mixing_held(made, ways_of(schedule))
    subproblem, score = state.free(problem, trains, limits, schedule), state.scored(schedule).score
    repairing = RepairModel(state, subproblem, budget, most_added=score.added_shifts)
    model = repairing.model
    for objective in (UNSTAFFED, ADDED, CHANGED):
        model.require(repairing.costs[objective] <= score[objective])
    unmoved = {
        job: crew
        for job, crew in old.crew_of.items()
        if schedule.starts.get(job) == old.starts[job]
    }
    # One handover of a task that has not moved outweighs all the other changes.
    weight = sum(len(old.crew_of.get(job, ())) for job in limits) + len(old.track_assignments)
    cost = weight * model.objectives.reassignments(unmoved)
    cost += model.objectives.reassignments(old.crew_of)
    cost += model.objectives.track_changes(old.track_assignments)
    so_far = len(resized)
    for job in limits.keys() & handed_over:
        so_far += state.agents_lost(schedule, job) * (1 + weight * (job in unmoved))
    repairing.hint(schedule)
    found = model.solve(work, cost, under=so_far, by_cores=True).schedule
    return state, schedule.updated(state.taken_from(found)) if found else schedule


def name_shifts(
    state: ReplanState, new: Schedule
) -> tuple[dict[int, tuple[Shift, ...]], dict[Shift, Break]]:
    """By job, its shifts; and the breaks that the search gave them. Agents must be told apart."""
    pools = state.problem.pools
    names = dict(state.shifts.named)
    breaks = {}
    for agent in sorted({agent for crew in new.crew_of.values() for agent in crew}):
        roster, day = (pool := pools[agent.pool]).roster_day
        if agent not in names:
            names[agent] = Shift(
                day, roster, 1 + _last_number(state, pool.roster_day, names.values())
            )
        if pool.break_minutes:
            start = new.breaks[agent]
            breaks[names[agent]] = Break(names[agent], start, start + pool.break_minutes)
    return {j: tuple(sorted(names[a] for a in crew)) for j, crew in new.crew_of.items()}, breaks


def keep_breaks(old: Iterable[Break], new: Plan) -> tuple[Break, ...]:
    """The new plan's breaks, but the old ones wherever they still fit."""
    breaks = {break_.shift: break_ for break_ in new.breaks}
    for break_ in old:
        if _still_fits(break_, new):
            breaks[break_.shift] = break_
    return tuple(breaks.values())


def _still_fits(break_: Break, plan: Plan) -> bool:
    work = plan.by_shift.get(break_.shift)
    if not work or break_.end > plan.yard.leavers.get(break_.shift, break_.end):
        return False
    # The old break tells which of two cycles that both hold the work is the shift's.
    with_old_break = replace(plan, activities=tuple(work), breaks=(break_,))
    return shift_rules(with_old_break, break_.shift).allow(visits_of(work), break_.start)


def _last_number(state: ReplanState, roster_day: RosterDay, more: Iterable[Shift] = ()) -> int:
    known = (*state.plan.by_shift, *state.yard.leavers, *more)
    return max((s.number for s in known if (s.roster, s.day) == roster_day), default=0)


def _keep_shifts(state: ReplanState, new: Schedule, work: float) -> dict[int, Shift]:
    """Each job's shift. An added shift takes the next number of its roster and day."""
    pools, old = state.problem.pools, state.old
    days: dict[RosterDay, list[int]] = defaultdict(list)
    pool_of = {job: crew[0].pool for job, crew in new.crew_of.items() if crew}
    for job, pool in sorted(pool_of.items()):
        days[pools[pool].roster_day].append(job)
    shifts: dict[int, Shift] = {}
    for day, jobs in days.items():
        named = {job: shift for job in jobs if (shift := state.activities[job].shift)}
        same = all(
            (new.starts[job], pool_of[job]) == (old.starts.get(job), old.pool_of(job))
            for job in jobs
        )
        names, limit = set(named.values()), pools[pool_of[jobs[0]]].agents
        if same and len(names) <= limit and state.shifts.in_doubt.isdisjoint(jobs):
            shifts |= named
        else:
            lanes = _shifts_by_pool(state, new, day, sorted({pool_of[job] for job in jobs}))
            allowed = {j: [named[j]] if j in state.past else lanes[pool_of[j]] for j in jobs}
            spans = {job: new.span(job) for job in jobs}
            shifts |= assign_lanes(spans, allowed, named, limit, work)
    return shifts


def _shifts_by_pool(
    state: ReplanState, new: Schedule, roster_day: RosterDay, pools: list[int]
) -> dict[int, list[Shift]]:
    """The shifts that the jobs of these pools may be given."""
    roster, day = roster_day
    number = _last_number(state, roster_day)
    lanes = {}
    for pool in pools:
        kept = [shift for shift, its in state.shifts.pools.items() if its == pool]
        added = max(0, new.agents[pool] - state.shifts.rostered[pool])
        lanes[pool] = kept + [Shift(day, roster, number + rank + 1) for rank in range(added)]
        number += added
    return lanes


# Tracks of one length are alike to the search, and so are all those of a site that names none.


def with_old_tracks(old: Plan, new: Plan, now: int, max_peak: int | None, work: float) -> Plan:
    """The new plan, with as many trains as can be on the tracks that the old one gave them.

    Tracks that have no names get no numbers above a cap on the peak, unless they had them.
    """
    yard = new.yard
    wanted = {(stay.site, stay.train): stay.track_name for stay in old.stays}
    given = {berth.site for berth in new.berths}
    alike = [site for site in yard.sites if not site.named_tracks and site.name not in given]
    numbered = [
        Berth(site.name, stay.train, stay.track_name)
        for site in alike
        for stay in old.stays
        if stay.site == site.name
    ]
    first_try = replace(new, berths=(*new.berths, *numbered))
    berths = list(new.berths)
    for site in yard.sites:
        stays = [stay for stay in first_try.stays if stay.site == site.name]
        wishes = [wanted.get((site.name, stay.train)) for stay in stays]
        if site in alike:
            most = site.tracks
            if max_peak is not None and site == yard.formation:
                had = [made_up_number(site, wish or "") or 0 for wish in wishes]
                most = min(most, max([max_peak, *had]))
            sizes = {made_up_name(site, number): 0 for number in range(1, most + 1)}
        elif site.name in given:
            sizes = track_sizes(yard, site)
        else:
            continue
        names = _fewest_changes(stays, wishes, sizes, now, work)
        as_made = [stay.track_name for stay in new.stays if stay.site == site.name]
        if names != as_made:
            berths = [berth for berth in berths if berth.site != site.name]
            berths += [
                Berth(site.name, stay.train, name) for stay, name in zip(stays, names, strict=True)
            ]
    return replace(new, berths=tuple(berths))


def _fewest_changes(
    stays: Sequence[Stay],
    wishes: Sequence[str | None],
    sizes: Mapping[str, int],
    now: int,
    work: float,
) -> list[str]:
    """A track for each stay, of the size that it has. Those that have begun stay where they are.

    Only the stays that are off their old tracks are freed, with those that are in their way.
    """
    names = [stay.track_name for stay in stays]
    astray = [rank for rank, wish in enumerate(wishes) if wish and wish != names[rank]]
    if not astray or not sizes.keys() >= set(names):
        return names
    free = set(astray)
    for rank in astray:
        free.update(
            other
            for other, stay in enumerate(stays)
            if stay.track_name == wishes[rank] and _meet(stay, stays[rank])
        )
    free = {rank for rank in free if stays[rank].start >= now}
    allowed = {}
    for rank in sorted(free):
        taken = {
            stay.track_name
            for other, stay in enumerate(stays)
            if other not in free and _meet(stay, stays[rank])
        }
        size = sizes[names[rank]]
        open_tracks = [name for name in sizes if sizes[name] == size and name not in taken]
        # So many tracks are enough for every freed stay to have one to itself.
        own = [name for name in open_tracks if name in (names[rank], wishes[rank])]
        allowed[rank] = list(dict.fromkeys([*own, *open_tracks[: len(free)]]))
    spans = {rank: (stays[rank].start, stays[rank].end) for rank in allowed}
    preferred = {rank: wish for rank in allowed if (wish := wishes[rank])}
    better = dict(enumerate(names)) | assign_lanes(spans, allowed, preferred, len(sizes), work)
    if sum(better[rank] != wish for rank, wish in enumerate(wishes) if wish) < len(astray):
        return list(better.values())
    return names


def _meet(stay: Stay, other: Stay) -> bool:
    return stay.start < other.end and other.start < stay.end
