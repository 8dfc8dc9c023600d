"""Make up a realistic yard. A plan is built first and the yard fitted round it, so it has one."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from random import Random

from humpyard.clock import WEEK
from humpyard.errors import Fault, InputError
from humpyard.studies.generator.features import (
    chosen_features,
    with_crew_rules,
    with_destinations,
    with_lengths,
    with_machines,
    with_named_tracks,
    with_staying,
    with_stock,
    with_through_trains,
    with_validity,
    with_works,
)
from humpyard.studies.generator.layout import (
    MOST_TRAINS_PER_DAY,
    Timed,
    connect,
    crew_tasks,
    crew_week,
    lay_out,
    middle_week,
    time_tasks,
    timetable,
)
from humpyard.studies.generator.mixing import with_blocks, with_mixing_length, with_pull_backs
from humpyard.yard.activity import Mixed
from humpyard.yard.parts import DEP, HUMP, Wagon
from humpyard.yard.plan import Plan
from humpyard.yard.trains import weeks_on
from humpyard.yard.validation.traffic import LONGEST_HORIZON_DAYS
from humpyard.yard.yard import Yard

_FIRST_DAY = date(2027, 3, 1)
# The first day's trains may come late and the last day's leave early, so two more days may fit.
# For those, the yard's own check decides.
_MOST_DAYS = LONGEST_HORIZON_DAYS + 2
# By the middle of so many weeks, the queues are those of a timetable that has always run.
_WEEKS_LAID_OUT = 7


def generate_yard(
    *,
    days: int = 7,
    trains_per_day: int = 16,
    seed: int = 0,
    features: str | Iterable[str] = (),
    standard: bool = False,
) -> Yard:
    """Make up a yard that has a plan at every milestone, on a grid of 1 or 15 minutes.

    Parameters
    ----------
    days : int, optional
        For how many days trains arrive, from Monday 1 March 2027: 1 to 1,100.
    trains_per_day : int, optional
        Arrivals on an average day, from 1 to 90. About as many trains leave.
    seed : int, optional
        From 0. On one platform, the same arguments give the same yard.
    features : str or iterable of str, optional
        The further rules that it uses, as a list or as text with commas. ``"machines"``: two humps,
        slots, return times, a locomotive and minutes per wagon. ``"lengths"``: groups of wagons,
        limits on trains, and named tracks. ``"calendar"``: stock, wagons that stay, through trains,
        dated works and a brake test that lapses. ``"destinations"``: some rows are left to book.
        ``"crews"``: a task for two agents and one for none, breaks and walks. ``"all"`` is all
        five. Two more must be named. ``"mixing"``: six windows a day for pull-backs, and few
        formation tracks. ``"blocks"``: most departures have two blocks. By default it uses none.
    standard : bool, optional
        Make a standard week, in which some wagons cross Sunday midnight. ``days`` must be 7, and
        ``"calendar"`` then adds no stock and no works.

    Returns
    -------
    Yard

    Raises
    ------
    InputError
        If an argument is out of its range.

    Examples
    --------
    >>> import humpyard as hy
    >>> len(hy.generate_yard(days=1, trains_per_day=3).arrivals)
    3
    >>> hy.generate_yard(days=1, trains_per_day=3, features="machines").machine("DEB").units
    2
    """
    return generate_plan(days, trains_per_day, seed, features, standard).yard


def generate_plan(
    days: int,
    trains_per_day: int,
    seed: int,
    features: str | Iterable[str] = (),
    standard: bool = False,
) -> Plan:
    """The generated yard's witness: a valid plan with crews, far from the best."""
    _require_bearable(days, trains_per_day, seed, standard)
    features = chosen_features(features)
    random = Random(seed)
    laid_out = 7 * _WEEKS_LAID_OUT if standard else days
    yard = lay_out(timetable(_FIRST_DAY, laid_out, trains_per_day, random), random)
    if "crews" in features:
        yard = with_crew_rules(yard)
    timed = time_tasks(yard, trains_per_day)
    if standard:
        yard, timed = middle_week(yard, timed)
    wagons = _wagons(yard, timed, random)
    if not wagons or (standard and not any(wagon.weeks_later for wagon in wagons)):
        # A closure can part the only trains of a very small yard.
        return generate_plan(days, trains_per_day, random.getrandbits(32), features, standard)
    loaded = {train for wagon in wagons for train in (wagon.arrival, wagon.departure)}
    trains = tuple(train for train in yard.trains if train.id in loaded)
    yard = replace(yard, trains=trains, wagons=tuple(wagons))
    timed = [one for one in timed if one[1] in loaded]
    if "calendar" in features:
        if not standard:
            yard = with_stock(yard, timed, random)
        yard = with_staying(yard, random)
        yard, timed = with_through_trains(yard, timed, trains_per_day, random)
    if "lengths" in features:
        yard = with_lengths(yard, random)
    mixed: list[Mixed] = []
    if "mixing" in features:
        yard, timed, mixed = with_pull_backs(yard, timed)
    activities = tuple(crew_week(yard, timed) if standard else crew_tasks(yard, timed))
    plan = Plan(yard, activities, milestone=3, grid=15, mixed=tuple(mixed))
    plan = replace(plan, yard=_sized(plan, trains_per_day))
    if "mixing" in features and "lengths" in features:
        plan = with_mixing_length(plan)
    if "machines" in features:
        plan = with_machines(plan)
    if "lengths" in features:
        plan = with_named_tracks(plan)
    if "calendar" in features:
        plan = with_validity(plan) if standard else with_works(with_validity(plan))
    if "destinations" in features:
        plan = with_destinations(plan, random)
    return with_blocks(plan, random) if "blocks" in features else plan


def _wagons(yard: Yard, timed: list[Timed], random: Random) -> list[Wagon]:
    """Connections that the witness makes. In a standard week, last week's arrivals may feed too."""
    first_task = yard.tasks_of(DEP)[0]
    ends = {train: start + task.duration for start, train, task in timed if task.machine == HUMP}
    starts = {train: start for start, train, task in timed if task is first_task}
    times, humped, last_week = dict(yard.times), {}, {}
    if yard.repeats:
        for train in yard.arrivals:
            run = weeks_on(train.id, -1)
            times[run], humped[run] = train.minute - WEEK, ends[train.id] - WEEK
            last_week[run] = train.id
    humped |= {train.id: ends[train.id] for train in yard.arrivals}
    begun = {train.id: starts[train.id] for train in yard.departures}
    return [
        replace(wagon, arrival=last_week[wagon.arrival], weeks_later=1)
        if wagon.arrival in last_week
        else wagon
        for wagon in connect(times, humped, begun, random)
    ]


def _sized(plan: Plan, trains_per_day: int) -> Yard:
    """The yard with the tracks and agents that the plan needs, and some to spare."""
    yard, peaks = plan.yard, plan.peaks
    # The witness clears reception and departure at once; a good plan lets trains wait there.
    waiting_room = 3 * trains_per_day // 4
    tracks = {name: max(_with_slack(peak), waiting_room) for name, peak in peaks.items()}
    if yard.pull_back_windows:
        # So few that wagons must be mixed. Dated works take the one that is spare.
        tracks[yard.formation.name] = plan.peak + 1
    sites = [replace(site, tracks=tracks[site.name]) for site in yard.sites]
    busiest: Counter[str] = Counter()
    for shift in {shift for activity in plan.activities for shift in activity.shifts}:
        busiest[shift.roster] = max(busiest[shift.roster], shift.number)
    rosters = [replace(one, agents=_with_slack(busiest[one.name])) for one in yard.rosters]
    return replace(yard, sites=tuple(sites), rosters=tuple(rosters))


def _with_slack(needed: int) -> int:
    return needed + 1 + needed // 8


def _require_bearable(days: int, trains_per_day: int, seed: int, standard: bool) -> None:
    faults = []
    if standard and days != 7:
        faults.append(f"a standard week has 7 days, not {days!r}")
    elif not isinstance(days, int) or not 1 <= days <= _MOST_DAYS:
        faults.append(
            f"the number of days must be from 1 to {LONGEST_HORIZON_DAYS:,}, not {days!r}"
        )
    if not isinstance(trains_per_day, int) or not 1 <= trains_per_day <= MOST_TRAINS_PER_DAY:
        faults.append(
            f"the trains a day must be from 1 to {MOST_TRAINS_PER_DAY}, which is all that a "
            f"machine can handle between its closures, not {trains_per_day!r}"
        )
    if not isinstance(seed, int) or seed < 0:
        faults.append(f"the seed must be a whole number from 0, not {seed!r}")
    if faults:
        raise InputError(map(Fault, faults))
