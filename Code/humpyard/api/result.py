"""What a solve returns, and why a yard has no plan."""

import warnings
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from humpyard.api.request import Request
from humpyard.planning.diagnosis.conflicts import find_conflict, find_conflicts
from humpyard.planning.diagnosis.costs import InstructionCost
from humpyard.planning.diagnosis.feasibility import Feasibility
from humpyard.planning.diagnosis.findings import Conflict, Explanation
from humpyard.planning.diagnosis.mixing import what_mixing_offers
from humpyard.planning.diagnosis.repairs import find_repairs, repairs_in_case
from humpyard.planning.solve import solve_problem
from humpyard.results import BaseResult, Status, html_summary, relative_gap, status_of
from humpyard.solvers.budget import Budget, Progress, history_frame
from humpyard.translate.plans import Answer, answer_of
from humpyard.yard.checker import checked
from humpyard.yard.edits import SetPullBackWindows, edited
from humpyard.yard.figures import Figures, count_figures
from humpyard.yard.people import count_people, people_needed
from humpyard.yard.plan import Plan, Proof, as_yard
from humpyard.yard.words import count
from humpyard.yard.yard import Yard

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Result(BaseResult):
    """What ``solve`` found. Figures are None where there is no plan, or they were not asked.

    Attributes
    ----------
    status : Status
        It speaks of the milestone's objective: at 2 the peak or, in a yard that can mix, the
        wagons re-humped; and at 3 the shifts, after the people if those were asked for.
    plan : Plan or None
        The best plan, which has passed the checker.
    peak_bound : int or None
        No plan has a lower peak; at milestone 3, none with as few shifts.
    shifts_bound : int or None
        No plan has fewer shifts; short of staff, none that leaves as little work with nobody;
        for the fewest people, none with as few of them.
    seconds : float
        How long the search took.
    instruction_costs : tuple or None
        The ``instructions`` without which a plan was found that beats the proved ``least``, each
        with that plan's figure as ``without``. Empty if they are proved to cost nothing, and None
        if that is not known.
    reasons : tuple of str
        Where the listed people are too few for any plan that was found: which roster is short,
        when, and by how many, in the plan that came nearest.
    """

    status: Status
    plan: Plan | None
    peak_bound: int | None
    shifts_bound: int | None
    seconds: float
    _yard: Yard = field(compare=False)
    _request: Request = field(compare=False)
    _steps: tuple[Progress, ...] = field(compare=False)
    _none_as_booked: bool = field(default=False, compare=False)
    instruction_costs: tuple[InstructionCost, ...] | None = field(default=None, kw_only=True)
    reasons: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def engine(self) -> str:
        """The engine that ran: ``"cpsat"`` or ``"gurobi"``."""
        return self._request.engine

    @property
    def peak(self) -> int | None:
        """The most formation tracks that the plan uses at once."""
        return self.plan.peak if self.plan and self._request.rules.counts_tracks else None

    @property
    def shifts(self) -> int | None:
        """The number of shifts in the plan."""
        return self.plan.shifts if self.plan else None

    @property
    def people(self) -> int | None:
        """The number of people in the plan's rota, if it has one."""
        return people_needed(self.plan) if self.plan else None

    @property
    def people_bound(self) -> int | None:
        """No plan can be worked by fewer people."""
        return self.plan.proof.people_bound if self.plan and self.plan.proof else None

    @property
    def rehumped(self) -> int | None:
        """The wagons that the plan humps again, if the yard has windows for pull-backs."""
        return self.plan.rehumped if self.plan and self._yard.pull_back_windows else None

    @property
    def rehumped_bound(self) -> int | None:
        """No plan re-humps fewer wagons; at milestone 3, none with as few shifts."""
        return self.plan.proof.rehumped_bound if self.plan and self.plan.proof else None

    @property
    def unstaffed_minutes(self) -> int | None:
        """The minutes of work that the plan leaves with nobody, at milestone 3."""
        return self.plan.unstaffed_minutes if self.plan and self.shifts is not None else None

    @property
    def unstaffed_bound(self) -> int | None:
        """No plan leaves fewer minutes of work with nobody."""
        if self.unstaffed_minutes is None:
            return None
        return (self.plan and self.plan.proof and self.plan.proof.unstaffed_bound) or 0

    @property
    def objective(self) -> float | None:
        """The value of what was optimised: peak or wagons re-humped at 2; shifts or people at 3."""
        if self._request.counts_people:
            return self.people
        if self._request.rules.objective_in(self._yard) == "rehumped":
            return self.rehumped
        return self.peak if self.shifts is None else self.shifts

    @property
    def bound(self) -> int | None:
        """The proved lower bound on the milestone's objective."""
        if self._request.counts_people:
            return self.people_bound
        if self._request.rules.objective_in(self._yard) == "rehumped":
            return self.rehumped_bound
        return self.shifts_bound if self._request.rules.has_crews else self.peak_bound

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better plan could at most save."""
        return relative_gap(self.objective, self.bound)

    @cached_property
    def figures(self) -> Figures | None:
        """The plan's margins, dwell, connections and use of the yard."""
        return count_figures(self.plan) if self.plan else None

    @property
    def history(self) -> "pd.DataFrame":
        """The search: a row each time the best value or the bound moved."""
        return history_frame(self._steps)

    @cached_property
    def explanation(self) -> Explanation | None:
        """Why there is no plan and what to change, worked out on first use; else None."""
        if (
            self.plan
            or self.reasons
            or not (self.status == Status.INFEASIBLE or self._none_as_booked)
        ):
            return None
        asked = self._request
        # If tasks may lack agents, the crews are not why there is no plan.
        rules = asked.rules.without_crews() if asked.allow_unstaffed else asked.rules
        return explain(self._yard, rules.milestone, grid=asked.grid, max_peak=asked.max_peak)

    def to_dict(self) -> dict[str, object]:
        """The figures, as ``solve --json`` prints them."""
        costs = self.instruction_costs
        return {
            "status": self.status.value,
            "milestone": self._request.milestone,
            "engine": self.engine,
            "peak": self.peak,
            "peak_bound": self.peak_bound,
            "rehumped": self.rehumped,
            "rehumped_bound": self.rehumped_bound,
            "shifts": self.shifts,
            "shifts_bound": self.shifts_bound,
            "people": self.people,
            "people_bound": self.people_bound,
            "reasons": list(self.reasons),
            "unstaffed_minutes": self.unstaffed_minutes,
            "unstaffed_bound": self.unstaffed_bound,
            "gap": None if self.gap is None else round(self.gap, 4),
            "missed": self.plan.missed_count if self.plan else None,
            "instruction_costs": None if costs is None else [cost.to_dict() for cost in costs],
            "seconds": round(self.seconds, 3),
            "figures": self.figures.to_dict() if self.figures else None,
        }

    def __str__(self) -> str:
        plain = "a valid plan" if self.plan else "there is no plan"
        found = ", ".join(self._findings()) or plain
        engine = self.engine + (f" {self._request.formulation}" if self.engine != "cpsat" else "")
        headline = f"{self.status.value}: {found} ({engine}, {self.seconds:.1f} s)"
        lines = [headline, *self._costs()]
        if self.reasons:
            verdict = "are too few" if self.status == Status.INFEASIBLE else "may yet be enough"
            lines.append(f"The listed people {verdict}. Another plan may lack fewer than this one:")
            lines += [f"  {reason}" for reason in self.reasons]
        return "\n".join(lines)

    def _costs(self) -> list[str]:
        if self.instruction_costs == ():
            if self._request.rules.objective_in(self._yard) == "rehumped":
                return ["The instructions cost no re-humping"]
            return [f"The instructions cost no {'track' if self.shifts is None else 'shift'}"]
        return [str(cost) for cost in self.instruction_costs or ()]

    def _findings(self) -> list[str]:
        parts = []
        if minutes := self.unstaffed_minutes:
            least = _at_least(minutes, self.unstaffed_bound)
            parts.append(f"{minutes} minutes of work with nobody{least}")
        if self.people is not None:
            parts.append(f"{count_people(self.people)}{_at_least(self.people, self.people_bound)}")
        if self.shifts is not None:
            parts.append(f"{self.shifts} shifts{_at_least(self.shifts, self.shifts_bound)}")
        if self.rehumped is not None:
            least = _at_least(self.rehumped, self.rehumped_bound)
            parts.append(f"{count(self.rehumped, 'wagon')} re-humped{least}")
        if self.peak is not None:
            parts.append(f"formation peak {self.peak}{_at_least(self.peak, self.peak_bound)}")
        if self.plan and self.plan.missed:
            left = sum(missed.wagon.count for missed in self.plan.missed if not missed.onward)
            parts.append(f"wagons left behind: {left}")
            if later := self.plan.missed_count - left:
                parts.append(f"on a later train: {later}")
        if self.status == Status.UNKNOWN and self._none_as_booked:
            parts.append("there is no plan as booked, and none was found by missing wagons")
        elif self.status == Status.UNKNOWN:
            parts.append("stopped before finding a plan or proving that there is none")
        return parts

    def _repr_html_(self) -> str:
        reasons = self.explanation._repr_html_() if self.explanation else ""
        judged = self.figures._repr_html_() if self.figures else ""
        run = self.to_dict()
        if not self.unstaffed_minutes:
            run |= {"unstaffed_minutes": None, "unstaffed_bound": None}
        run |= {"missed": run["missed"] or None, "figures": None}
        run["reasons"] = "; ".join(self.reasons) or None
        run["instruction_costs"] = "; ".join(self._costs()) or None
        return html_summary(run, "Result") + judged + reasons


def conclude(yard: Yard, request: Request, answer: Answer, budget: Budget) -> Result:
    """Check an engine's plan and attach what was proved about it."""
    plan = answer.plan
    if plan is not None:
        bounds = answer.peak_bound, answer.shifts_bound
        proof = Proof(
            answer.status.value,
            request.engine,
            *bounds,
            request.max_peak,
            buffer=request.buffer,
            unstaffed_bound=answer.unstaffed_bound,
            people_bound=answer.people_bound,
            rehumped_bound=answer.rehumped_bound,
        )
        plan = checked(replace(plan, proof=proof))
        if request.max_peak is not None and plan.peak > request.max_peak:
            raise RuntimeError("humpyard exceeded the cap on the peak; please report this bug")
        bounded = [
            (plan.peak, answer.peak_bound),
            (len(plan.by_shift), answer.shifts_bound),
            (plan.unstaffed_minutes, answer.unstaffed_bound),
            (people_needed(plan) or 0, answer.people_bound),
            (plan.rehumped, answer.rehumped_bound),
        ]
        if any(value < (bound or 0) for value, bound in bounded):
            raise RuntimeError("humpyard's plan beats its own bound; please report this bug")
    return Result(
        answer.status,
        plan,
        answer.peak_bound,
        answer.shifts_bound,
        budget.elapsed,
        yard,
        request,
        tuple(budget.history),
        answer.none_as_booked,
        reasons=answer.too_few_people,
    )


def _at_least(best: int, bound: int | None) -> str:
    if bound is None:
        return ""
    if bound >= best:
        return " (proved)"
    return f" (at least {bound}, gap {relative_gap(best, bound):.1%})"


# Explain a yard.


SECONDS = 30.0


def explain(
    yard: Yard,
    milestone: int = 2,
    *,
    grid: int = 1,
    max_peak: int | None = None,
    time_limit: float | None = SECONDS,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Explanation:
    """Say why there is no plan and what to change; or, if there is one, what forces its peak.

    Where the yard has windows for pull-backs, the wagons re-humped take the place of the peak.
    The answer repeats from run to run, unless ``time_limit`` or Ctrl-C cuts the search short: then
    it has what was found so far, and says so.

    Parameters
    ----------
    yard : Yard
        The yard to explain.
    milestone : {1, 2, 3}
        The rules: timing and machines (1), tracks too (2), and crews too (3).
    grid : int
        Tasks without a machine start on multiples of so many minutes, from 1 to 1440.
    max_peak : int, optional
        Use at most so many formation tracks at once, at milestone 2 or 3.
    time_limit : float or None
        Stop after so many seconds, more than 0. None lets every step run to its end.
    seed : int
        The seed of the searches, from 0 to 2,000,000,000.
    workers : int, optional
        Threads for the searches for crews, from 1 to 1024. By default, one for each core.
    progress : bool
        Whether to show the progress on standard error.

    Returns
    -------
    Explanation
        The conflicts, the repairs, and notes on what was not settled.

    Raises
    ------
    InputError
        If an argument is not allowed, or milestone 3 is asked of a yard with no rosters.

    Examples
    --------
    >>> import humpyard as hy
    >>> why = hy.explain(hy.read_yard(hy.sample("tiny")), max_peak=1)
    >>> print(why.status, why.conflicts[0].kind)
    infeasible tracks
    """
    yard = as_yard(yard)
    request = Request(milestone, grid, max_peak)
    if yard.people and request.rules.has_crews:
        message = "the yard's people play no part in an explanation, which counts only agents"
        warnings.warn(f"{message}; solve for the objective 'people' to count them", stacklevel=2)
    request.require_fit(yard)
    budget = Budget(time_limit, seed, workers, progress)
    feasibility = Feasibility(budget, request.rules)

    def job() -> Explanation:
        share = 1.0 if request.rules.has_crews else feasibility.tuning.undecided_share
        status = feasibility.sparing(yard, share).ask(yard).status
        if status == Status.UNKNOWN:
            longer = feasibility.sparing(yard, share).budget.part()
            found = solve_problem(feasibility.problem(yard), longer, any_plan=True)
            answer = answer_of(found, yard, request.rules)
            status = feasibility.learn(yard, answer).status
        if status == Status.INFEASIBLE:
            return _why_no_plan(feasibility, yard)
        if status == Status.UNKNOWN:
            return Explanation(status, milestone, repairs=tuple(repairs_in_case(feasibility, yard)))
        if not request.rules.counts_tracks:
            return Explanation(status, milestone)
        if yard.pull_back_windows:
            return _why_rehumped(feasibility, yard)
        return _why_this_peak(feasibility, yard)

    return budget.run(job)


def _why_no_plan(feasibility: Feasibility, yard: Yard) -> Explanation:
    narrowing = feasibility.sparing(yard, feasibility.tuning.conflict_share)
    conflicts, complete = find_conflicts(narrowing, yard)
    conflicts.sort(key=lambda conflict: conflict.start or datetime.min)
    offers = what_mixing_offers(feasibility, yard, conflicts)
    repairs, notes = find_repairs(feasibility, yard, conflicts)
    notes += offers
    if not complete:
        notes.insert(0, "There may be other faults besides these.")
    found = tuple(conflicts), tuple(repairs), tuple(notes)
    return Explanation(Status.INFEASIBLE, feasibility.rules.milestone, None, *found)


def _why_rehumped(feasibility: Feasibility, yard: Yard) -> Explanation:
    timing, tuning = feasibility.without_crews(), feasibility.tuning
    budget = feasibility.budget.part(tuning.rehumping_share, tuning.rehumping_effort)
    least = solve_problem(timing.problem(yard), budget)
    plans = least.schedule, feasibility.ask(yard).plan
    rehumped = min(plan.rehumped for plan in plans if plan)
    bound, conflicts, notes = least.rehumped_bound or 0, list[Conflict](), []
    if rehumped:
        conflicts, complete = find_conflicts(timing, edited(yard, [SetPullBackWindows(())]))
        conflicts.sort(key=lambda conflict: conflict.start or datetime.min)
        if conflicts:
            bound = max(bound, 1)
        if not complete:
            notes.append("There may be other reasons to mix wagons besides these.")
    if bound < rehumped:
        notes.append("The fewest wagons re-humped were not proved. A solve may find fewer.")
    is_proved = bound == rehumped and not feasibility.rules.has_crews
    return Explanation(
        status_of(True, is_proved),
        feasibility.rules.milestone,
        conflicts=tuple(conflicts),
        notes=tuple(notes),
        rehumped=rehumped,
        rehumped_bound=bound,
    )


def _why_this_peak(feasibility: Feasibility, yard: Yard) -> Explanation:
    least = solve_problem(feasibility.without_crews().problem(yard), feasibility.budget)
    if least.schedule is None or least.status != Status.OPTIMAL:
        note = "The least formation peak was not proved in time."
        return Explanation(Status.FEASIBLE, feasibility.rules.milestone, notes=(note,))
    status = Status.FEASIBLE if feasibility.rules.has_crews else Status.OPTIMAL
    if not (peak := least.schedule.peak):
        return Explanation(status, feasibility.rules.milestone, peak)
    conflict = find_conflict(feasibility.without_crews().capped(peak - 1), yard)
    message = f"Suppose that it were {peak - 1}. {conflict.message}"
    conflicts = (replace(conflict, message=message),)
    return Explanation(status, feasibility.rules.milestone, peak, conflicts)
