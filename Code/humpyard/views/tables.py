"""The tables behind the charts and the report. Times are minutes, as in the rest of the package."""

from collections import Counter
from datetime import date

import pandas as pd

from humpyard.clock import DAY, day_of
from humpyard.intervals import profile
from humpyard.presentation.agenda import duty, require_shifts
from humpyard.presentation.lanes import extent
from humpyard.presentation.language import localised, tr
from humpyard.yard.arguments import as_plan
from humpyard.yard.parts import TrainId
from humpyard.yard.plan import Plan


def staffing(plan: Plan) -> pd.DataFrame:
    """Count shifts, work and utilisation for each day and roster that starts a shift.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.

    Returns
    -------
    pandas.DataFrame
        The columns are ``day``, ``roster``, ``agents`` (how many shifts the roster may start that
        day), ``shifts``, ``work_minutes``, ``shift_minutes`` and ``utilisation`` (the first of
        these minutes over the second, from 0 to 1). A night shift counts on its first day.
        A task counts for each of its agents; walks and breaks are not work.

    Raises
    ------
    InputError
        If there is no plan, or it has no shifts.
    """
    plan = as_plan(plan)
    require_shifts(plan)
    rosters = {roster.name: roster for roster in plan.yard.rosters}
    rows = []
    for shift, work in plan.by_shift.items():
        start, end = duty(plan, shift)
        roster = rosters.get(shift.roster)
        agents = plan.yard.agents_on(roster, shift.day) if roster else 0
        minutes = sum(activity.duration for activity in work)
        rows.append((shift.day, shift.roster, agents, 1, minutes, end - start))
    columns = ["day", "roster", "agents", "shifts", "work_minutes", "shift_minutes"]
    table = pd.DataFrame(rows, columns=columns).groupby(columns[:3], as_index=False).sum()
    return table.assign(utilisation=table["work_minutes"] / table["shift_minutes"])


def staffing_grid(plan: Plan) -> pd.DataFrame:
    """``staffing`` with totals, which have no roster or no day, and a ``text`` for each cell.

    It also has the days and rosters that start no shift, whose utilisation is not a number.
    """
    table = staffing(plan)
    worked = set(zip(table["day"], table["roster"], strict=True))
    idle = [
        (day, roster.name, plan.yard.agents_on(roster, day), 0, 0, 0)
        for day in sorted({*table["day"], *_days(plan)})
        for roster in plan.yard.rosters
        if (day, roster.name) not in worked
    ]
    if idle:
        table = pd.concat([table, pd.DataFrame(idle, columns=table.columns[:-1])])
    sums = ["shifts", "work_minutes", "shift_minutes"]
    totals = [table.groupby(key, as_index=False)[sums].sum() for key in ("day", "roster")]
    grid = pd.concat([table, *totals, table[sums].sum().to_frame().T], ignore_index=True)
    grid["utilisation"] = grid["work_minutes"] / grid["shift_minutes"]
    cells = grid[["shifts", "agents", "utilisation"]].to_numpy(object)
    grid["text"] = [_staffing_text(*cell) for cell in cells]
    return grid


def _staffing_text(shifts: int, agents: float, utilisation: float) -> str:
    text = str(shifts) if pd.isna(agents) else tr("{n} of {agents:.0f}", n=shifts, agents=agents)
    return f"{text}\n{localised(utilisation, '.0%')}" if shifts else text


def _days(plan: Plan) -> list[date]:
    """Every day from the first train or task to the last."""
    start, end = extent(plan, shifts=False)
    return [day_of(zero) for zero in range(start // DAY * DAY, end, DAY)]


def occupancy(plan: Plan, site: str, since: int, until: int) -> pd.DataFrame:
    """A site's ``trains`` and usable ``tracks`` from each ``minute`` on, up to ``until``."""
    trains = dict(plan.occupancy(site))
    lost = dict(profile(plan.yard.lost_tracks(site)))
    minutes = sorted({since, until, *trains, *lost})
    levels = pd.DataFrame({"trains": trains, "lost": lost}, index=minutes, dtype=float)
    levels = levels.ffill().fillna(0).astype(int).loc[since:until]
    levels.iloc[-1] = levels.iloc[-2]
    tracks = (plan.yard.site(site).tracks - levels["lost"]).clip(lower=0)
    return levels[["trains"]].assign(tracks=tracks).reset_index(names="minute")


def flows(plan: Plan) -> pd.DataFrame:
    """How many ``wagons`` go from each ``arrival`` to each ``departure``, or ``missed`` it.

    Stock has None for its arrival, and wagons that stay have None for their departure.
    """
    onward = {missed.wagon: missed.onward for missed in plan.missed if missed.wagon.booked}
    counts: Counter[tuple[TrainId | None, TrainId | None, bool]] = Counter()
    for wagon in plan.yard.wagons:
        goes_on = onward.get(wagon) in plan.yard.feeders
        if wagon.departure:
            counts[wagon.arrival, wagon.departure, wagon in onward] += wagon.count
        elif wagon.arrival and not goes_on:
            counts[wagon.arrival, None, False] += wagon.count
        if goes_on:
            counts[wagon.arrival, onward[wagon], False] += wagon.count
    order = sorted(counts, key=lambda flow: (flow[0] or (), flow[1] or (), flow[2]))
    rows = [(*flow, counts[flow]) for flow in order]
    return pd.DataFrame(rows, columns=["arrival", "departure", "missed", "wagons"])
