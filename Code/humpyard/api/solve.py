"""Plan a yard: once, or for each cap on the peak."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from humpyard.api.request import Request
from humpyard.api.result import Result, conclude
from humpyard.api.rota import rota_within
from humpyard.clock import WEEK
from humpyard.errors import InputError
from humpyard.planning.diagnosis.costs import find_costs
from humpyard.planning.diagnosis.missed import leave_fewest_behind
from humpyard.planning.people import Found, PeopleSearch, PeopleTuning
from humpyard.planning.polish import polished, search_budget
from humpyard.planning.solve import (
    is_plainly_infeasible,
    search,
    search_short_of_staff,
    solve_problem,
)
from humpyard.results import Status, status_of
from humpyard.scheduling.problem import Problem
from humpyard.solvers.budget import Budget
from humpyard.translate.features import Rules
from humpyard.translate.plans import Answer, answer_of, from_plan, to_plan
from humpyard.translate.to_problem import translate
from humpyard.yard.figures import BUFFER, require_buffer
from humpyard.yard.plan import Plan, as_yard
from humpyard.yard.validation.faults import first_few, no_dates
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    from humpyard.solvers.compiling import MachineCode


CREW_SECONDS = 60.0
MIXING_SECONDS_A_WEEK = 60.0


def solve(
    yard: Yard,
    milestone: int = 2,
    *,
    engine: str = "cpsat",
    formulation: str = "indexed",
    grid: int = 1,
    max_peak: int | None = None,
    allow_missed: bool = False,
    allow_unstaffed: bool = False,
    objective: str | None = None,
    buffer: int = BUFFER,
    time_limit: float | None = None,
    effort: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Result:
    """Find any plan (milestone 1), the least formation peak (2) or the fewest shifts (3).

    Where the yard has windows for pull-backs, the fewest wagons re-humped take the place of the
    least peak. A time limit or Ctrl-C returns the best plan so far. An option that has no effect
    on the run is named in a ``UserWarning``.

    Parameters
    ----------
    yard : Yard
        The yard to plan.
    milestone : {1, 2, 3}
        The rules and the objective, as above.
    engine : {"cpsat", "gurobi"}
        The solver. The default needs no licence.
    formulation : {"indexed", "bigm", "plain"}
        The MILP that Gurobi is given.
    grid : int
        Tasks without a machine start on multiples of so many minutes, from 1 to 1440.
    max_peak : int, optional
        Use at most so many formation tracks at once, at milestone 2 or 3.
    allow_missed : bool
        If the yard has no plan, give one that leaves the fewest wagons behind. Not for Gurobi.
    allow_unstaffed : bool
        At milestone 3, let tasks lack agents where the rosters cannot cover them. The minutes of
        such work are made least first, and then the shifts.
    objective : {"shifts", "people"}, optional
        What milestone 3 makes least: by default, the shifts. With ``"people"`` the plan has a rota,
        with the fewest people, and then the fewest shifts. Not for Gurobi.
    buffer : int
        Minutes, from 0 to 1440, under which a margin is tight. Once the milestone's objectives are
        settled, the plan is polished for the fewest stale departures, then the fewest tight
        margins, then little standing and few changes of site. 0 turns that off.
    time_limit : float, optional
        Stop after so many seconds, more than 0. By default, milestones 1 and 2 run until they are
        proved, and milestone 3 for 60 s. The wagons re-humped get 60 s for each week of traffic.
    effort : float, optional
        At milestone 3 or for the wagons re-humped, on the default engine: a budget of work in place
        of the clock, so that the plan repeats. A unit is about a second on two cores.
    seed : int
        The seed of the search, from 0 to 2,000,000,000.
    workers : int, optional
        Threads, from 1 to 1024. By default, one for each core. Without crews, cpsat uses two at
        most, and gives the same proved plan on any number.
    progress : bool
        Whether to show the progress on standard error.

    Returns
    -------
    Result
        The status, the bounds, and a plan that has passed the checker, if there is one. A plan
        that is proved best comes with what the yard's instructions cost.

    Raises
    ------
    InputError
        If an argument is not allowed, or milestone 3 is asked of a yard with no rosters.
    SolverError
        If Gurobi cannot be used, for instance because of its licence.

    Examples
    --------
    >>> import humpyard as hy
    >>> result = hy.solve(hy.read_yard(hy.sample("small")))
    >>> print(result.status, result.peak == result.peak_bound)
    optimal True
    """
    yard = as_yard(yard)
    require_buffer(buffer)
    request = Request(
        milestone,
        grid,
        max_peak,
        engine,
        formulation,
        effort,
        buffer,
        allow_missed,
        allow_unstaffed,
        objective,
    )
    request.require_fit(yard)
    if allow_missed and yard.repeats:
        raise InputError(no_dates("wagons that miss their train once"))
    if time_limit is None and effort is None:
        time_limit = _default_seconds(yard, request.rules)
    budget = Budget(time_limit, seed, workers, progress, effort=effort)
    if engine == "cpsat" and formulation != Request.formulation:
        message = f"the formulation {formulation!r} has no effect: it is for the gurobi engine"
        warnings.warn(f"{message}, and the cpsat engine runs", stacklevel=2)
    _warn_of_idle_instructions(yard, request.rules)
    if yard.people and request.rules.has_crews and not request.counts_people:
        message = "the yard's people play no part in a search for the fewest shifts"
        warnings.warn(f"{message}; ask for the objective 'people', or make a rota", stacklevel=2)

    return budget.run(lambda: _with_costs(plan_yard(yard, request, budget), request.rules, budget))


def _default_seconds(yard: Yard, rules: Rules) -> float | None:
    """None where a proof is the usual end of the search."""
    if rules.objective_in(yard) == "rehumped":
        weeks = round((yard.trains[-1].minute - yard.trains[0].minute) / WEEK)
        return MIXING_SECONDS_A_WEEK * max(1, weeks)
    return CREW_SECONDS if rules.has_crews else None


def _warn_of_idle_instructions(yard: Yard, rules: Rules) -> None:
    for term, counts in (("track", rules.counts_tracks), ("roster", rules.has_crews)):
        places = dict.fromkeys(i.place for i in yard.instructions if getattr(i, term))
        if places and not counts:
            message = f"milestone {rules.milestone} plans no {term}s, so that of"
            warnings.warn(f"{message} {first_few(list(places))} has no effect", stacklevel=3)


def _with_costs(result: Result, rules: Rules, budget: Budget) -> Result:
    """Plans that miss wagons, leave work undone or count people need more than one figure."""
    plan = result.plan
    if not (plan and plan.yard.has_instructions and rules.objective):
        return result
    if result.status != Status.OPTIMAL or plan.missed or plan.unstaffed_minutes or plan.rota:
        return result
    costs = find_costs(plan, rules.fully_staffed(), budget)
    return replace(result, instruction_costs=costs, seconds=budget.elapsed)


def plan_yard(yard: Yard, request: Request, budget: Budget, seeds: Sequence[Plan] = ()) -> Result:
    """The road from a yard to a checked plan: translate, bound, search, polish, check.

    The yard was validated when it was made. A search for crews starts from the ``seeds``, which
    are plans of this yard, whatever their peak.
    """
    rules = request.rules
    problem = translate(yard, rules)
    searching = search_budget(budget, len(problem.jobs) if request.buffer else 0)

    # The plain formulation takes nothing on trust from the translation.
    is_plain = request.engine == "gurobi" and request.formulation == "plain"
    if not is_plain and is_plainly_infeasible(problem, searching):
        answer = Answer(Status.INFEASIBLE)
    elif request.engine == "gurobi":
        from humpyard.solvers.milp.engine import solve_milp

        answer = solve_milp(yard, rules, problem, request.formulation, solve_problem, searching)
    elif request.counts_people:
        answer = _fewest_people(yard, rules, problem, searching)
    elif rules.allow_unstaffed:
        staffed = translate(yard, rules.fully_staffed(), horizon=problem.horizon)
        answer = answer_of(search_short_of_staff(problem, staffed, searching), yard, rules)
    else:
        found = search(problem, searching, seeds=[from_plan(plan) for plan in seeds])
        answer = answer_of(found, yard, rules)
    if request.allow_missed and answer.status == Status.INFEASIBLE:
        missing = leave_fewest_behind(yard, rules, searching)
        answer = replace(missing, none_as_booked=True)
    budget.charge(searching.charged)

    if request.buffer:
        answer = polished(answer, request.buffer, budget)
    return conclude(yard, request, answer, budget)


def _fewest_people(yard: Yard, rules: Rules, problem: Problem, budget: Budget) -> Answer:
    """Search, and then share the nights and weekends between the people who were found."""

    def search_for(problem: Problem) -> Found:
        share = 1 - budget.tuning(PeopleTuning).sharing_share
        part = budget.part(effort=budget.effort and share * budget.left)
        part.time_limit = share * budget.time_limit
        part.history = budget.history
        found = PeopleSearch(problem, part).run()
        budget.charge(part.charged)
        return found

    found = search_for(problem)
    status, schedule, peak_bound, shifts_bound, *_ = found.search
    if schedule is None:
        return Answer(status)
    if found.lineup is None:
        # A plan that may call more people shows where those who are listed fall short.
        unlisted = {
            name: one._replace(listed=None, list_length=len(one.listed) if one.listed else None)
            for name, one in problem.workforces.items()
        }
        schedule = search_for(replace(problem, workforces=unlisted)).search.schedule or schedule
    # This is one of the quick steps, which run even when the time is over, if there is no rota yet.
    allowed = budget if found.lineup else Budget(seed=budget.seed)
    rostered = rota_within(allowed, to_plan(schedule, yard, rules, found.lineup))
    if rostered.plan is None:
        return Answer(status, too_few_people=rostered.reasons)
    is_proved = (rostered.people, rostered.plan.shifts) == (found.people_bound, shifts_bound)
    status = status_of(True, is_proved)
    return Answer(
        status,
        rostered.plan,
        peak_bound,
        shifts_bound,
        people_bound=found.people_bound,
        rehumped_bound=found.search.rehumped_bound,
    )


def compiled_searches() -> "tuple[MachineCode, ...]":
    """The code that a yard's searches may need. This loads numba."""
    from humpyard.solvers.local.crews.crew_search import CODE as CREW_CODE
    from humpyard.solvers.local.mixing.annealing import CODE as MIXING_CODE
    from humpyard.solvers.local.timing_search import CODE as PEAK_CODE

    return CREW_CODE, PEAK_CODE, MIXING_CODE


# What each formation track saves in shifts.


SECONDS_EACH = 30.0


def tradeoff(
    yard: Yard,
    *,
    caps: Iterable[int] | None = None,
    grid: int = 1,
    time_limit: float | None = None,
    effort: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Find the fewest shifts for each cap on the peak. Ctrl-C returns what is known so far.

    Each cap is searched twice, for half its budget, from the plans of the caps next to it.

    Parameters
    ----------
    yard : Yard
        A yard with rosters.
    caps : iterable of int, optional
        The caps. By default, from the least possible peak to that of the best plan with no cap.
        A yard that can mix wagons must be given them.
    grid : int
        Tasks without a machine start on multiples of so many minutes, from 1 to 1440.
    time_limit : float, optional
        Seconds for each cap, more than 0. By default 30, unless an effort is given.
    effort : float, optional
        A budget of work for each cap in place of the clock, so that the table repeats.
    seed : int
        The seed of the search, from 0 to 2,000,000,000.
    workers : int, optional
        Threads, from 1 to 1024. By default, one for each core.
    progress : bool
        Whether to show the progress on standard error.

    Returns
    -------
    pandas.DataFrame
        A row for each cap: ``max_peak``, ``status``, ``shifts``, ``shifts_bound``, ``peak`` and
        ``settled``. A row that is not settled is not proved, and a longer search may lower it.

    Examples
    --------
    >>> import humpyard as hy
    >>> hy.tradeoff(hy.read_yard(hy.sample("tiny")), caps=[0])["status"].tolist()
    ['infeasible']
    """
    yard = as_yard(yard)
    Request(3, grid).require_fit(yard)
    if caps is None and yard.pull_back_windows:
        raise InputError(
            "a yard that can mix wagons has no least peak to start from; give the caps to try"
        )
    if time_limit is None and effort is None:
        time_limit = SECONDS_EACH
    # A limit that is not allowed is refused as it was given, before it is halved.
    Budget(time_limit, seed, workers, effort=effort)
    study = _Study(yard, grid, partial(Budget, seed=seed, workers=workers, progress=progress))
    halves = time_limit and time_limit / 2, effort and effort / 2
    if caps is None:
        study.solve(yard.formation.tracks, time_limit, effort)
        ((_, free),) = study.results
        if free.peak is None or free.peak_bound is None:
            caps = [yard.formation.tracks]
        else:
            caps = range(free.peak_bound, free.peak + 1)
    listed = sorted(set(caps))
    # Going down, a cap starts from the plan above it. Coming back, it has the one below it too.
    for cap in (*reversed(listed), *listed):
        if not study.is_interrupted and not study.row(cap)["settled"]:
            study.solve(cap, *halves)
    columns = ["max_peak", "status", "shifts", "shifts_bound", "peak", "settled"]
    table = pd.DataFrame([study.row(cap) for cap in listed], columns=columns)
    return table.astype(dict.fromkeys(columns[2:5], "Int64") | {"settled": "bool"})


@dataclass
class _Study:
    yard: Yard
    grid: int
    new_budget: Callable[..., Budget]
    results: list[tuple[int, Result]] = field(default_factory=list)
    """Each run, with its cap."""
    is_interrupted: bool = False

    def solve(self, cap: int, time_limit: float | None, effort: float | None) -> None:
        request = Request(3, self.grid, cap)
        budget = self.new_budget(time_limit, effort=effort)
        over = [plan for plan in self._plans() if plan.peak > cap]
        above = min(over, key=lambda plan: (plan.peak, plan.shifts), default=None)
        seeds = [plan for plan in (self._best(cap), above) if plan]
        self.results.append(
            (cap, budget.run(partial(plan_yard, self.yard, request, budget, seeds)))
        )
        self.is_interrupted = budget.interrupted

    def row(self, cap: int) -> dict[str, object]:
        """A plan counts for every cap above its peak, and a bound for every cap below its own."""
        looser = [result for other, result in self.results if other >= cap]
        if any(r.status == Status.INFEASIBLE or (r.peak_bound or 0) > cap for r in looser):
            return {"max_peak": cap, "status": Status.INFEASIBLE.value, "settled": True}
        bound = max((result.shifts_bound or 0 for result in looser), default=None)
        plan = self._best(cap)
        is_proved = plan is not None and plan.shifts == bound
        status = status_of(plan is not None, is_proved)
        figures = {"shifts": plan.shifts, "peak": plan.peak} if plan else {}
        known = {"status": status.value, "shifts_bound": bound, "settled": is_proved}
        return {"max_peak": cap, **known, **figures}

    def _plans(self) -> list[Plan]:
        return [result.plan for _, result in self.results if result.plan]

    def _best(self, cap: int) -> Plan | None:
        within = [plan for plan in self._plans() if plan.peak <= cap]
        return min(within, key=lambda plan: (plan.shifts, plan.peak), default=None)
