"""Check anyone's plan against the rules."""

from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

from humpyard.clock import DAY, is_standard, show_time
from humpyard.collecting import rare_collections
from humpyard.errors import InputError
from humpyard.results import html_table
from humpyard.yard import crew_rules, mixing_rules, people, rules
from humpyard.yard.activity import Violation
from humpyard.yard.plan import Plan, as_plan
from humpyard.yard.words import plural

if TYPE_CHECKING:
    import pandas as pd

_RULES_FROM_MILESTONE = (
    (1, rules.each_task_once),
    (1, rules.marks_are_kept),
    (1, rules.missed_wagons_exist),
    (1, rules.tasks_in_order),
    (1, rules.nothing_lapses),
    (1, rules.wagons_arrive_first),
    (1, rules.departures_have_room),
    (1, rules.machines_take_turns),
    (1, rules.other_tasks_on_grid),
    (1, rules.nothing_during_closures),
    (1, rules.tasks_start_as_reported),
    (1, rules.units_in_service_suffice),
    (1, rules.instructions_are_obeyed),
    (1, mixing_rules.mixed_rows_exist),
    (1, mixing_rules.pull_backs_in_their_windows),
    (1, mixing_rules.rows_are_mixed_before_their_pull_back),
    (1, mixing_rules.blocks_come_in_order),
    (2, mixing_rules.mixing_track_suffices),
    (2, rules.tracks_out_are_empty),
    (2, rules.tracks_suffice),
    (2, rules.trains_fit_their_tracks),
    (2, rules.pinned_tracks_carry_over),
    (3, crew_rules.tasks_have_their_agents),
    (3, crew_rules.agents_may_do_their_tasks),
    (3, crew_rules.shifts_hold_their_work),
    (3, crew_rules.shifts_are_not_overworked),
    (3, crew_rules.rosters_within_limits),
    (3, crew_rules.each_shift_has_one_break),
    (3, crew_rules.breaks_are_rests),
    (3, crew_rules.agents_have_time_to_walk),
    (3, rules.nobody_works_after_leaving),
    (3, people.each_shift_has_one_person),
    (3, people.people_are_of_their_rosters),
    (3, people.postings_hold_their_shifts),
    (3, people.nobody_works_while_absent),
    (3, people.people_have_their_rest),
)


@dataclass(frozen=True)
class Verdict:
    """What ``check`` found.

    Attributes
    ----------
    violations : tuple of Violation
        Every broken rule, by rule and time.
    milestone : {1, 2, 3}
        Whose rules were applied.
    peak : int
        The most formation tracks in use at once.
    shifts : int or None
        The number of shifts, at milestone 3.
    missed : int
        How many wagons miss their train.
    delay : int
        The minutes by which the plan itself makes trains late, in all.
    unstaffed_minutes : int
        The minutes of work with nobody, at milestone 3.
    people : int or None
        How many people its rota needs, if it has one.
    rehumped : int or None
        The wagons re-humped, if the yard has windows for pull-backs.
    """

    violations: tuple[Violation, ...]
    milestone: int
    peak: int
    shifts: int | None
    missed: int
    delay: int = 0
    unstaffed_minutes: int = 0
    people: int | None = None
    rehumped: int | None = None

    @property
    def valid(self) -> bool:
        """Whether no rule is broken."""
        return not self.violations

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each violation: ``rule``, ``train``, ``time`` and ``message``.

        The times of a standard week are text, such as ``Tue 09:05``.
        """
        import pandas as pd

        rows = [asdict(violation) for violation in self.violations]
        for row in rows:
            if row["time"] and is_standard(row["time"]):
                row["time"] = show_time(row["time"])
        return pd.DataFrame(rows, columns=["rule", "train", "time", "message"])

    @property
    def headline(self) -> str:
        """The verdict and the figures, in one line."""
        count = len(self.violations)
        verdict = "Valid" if self.valid else f"{count} {plural('violation', count)}"
        figures = [f"formation peak {self.peak}"]
        if self.shifts is not None:
            figures.append(f"{self.shifts} shifts")
        if self.people is not None:
            figures.append(people.count_people(self.people))
        if self.rehumped is not None:
            figures.append(f"wagons re-humped: {self.rehumped}")
        if self.missed:
            figures.append(f"missed wagons: {self.missed}")
        if self.delay:
            figures.append(f"minutes of delay: {self.delay}")
        if self.unstaffed_minutes and (self.valid or self.shifts):
            figures.append(f"minutes of work with nobody: {self.unstaffed_minutes}")
        return f"{verdict} for milestone {self.milestone}: {', '.join(figures)}"

    def __str__(self) -> str:
        return "\n".join([self.headline, *map(str, self.violations)])

    def _repr_html_(self) -> str:
        return html_table(self.table, self.headline)


def check(
    plan: Plan,
    *,
    milestone: int | None = None,
    grid: int | None = None,
    allow_unstaffed: bool = False,
) -> Verdict:
    """List every rule that a plan breaks.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    milestone : {1, 2, 3}, optional
        Whose rules apply: 2 adds the tracks, and 3 the shifts and any rota. By default it is the
        plan's own.
    grid : int, optional
        Tasks without a machine must start on multiples of these minutes, from 1 to 1,440. By
        default it is the plan's own.
    allow_unstaffed : bool
        Whether a task may have fewer agents than it needs, or none.

    Returns
    -------
    Verdict
        The violations, by rule and time, and the figures counted from the plan.

    Raises
    ------
    InputError
        If there is no plan, or the milestone or grid is out of range.

    Examples
    --------
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> hy.check(hy.Plan(yard, activities=())).valid
    False
    """
    plan = as_plan(plan)
    if milestone is not None or grid is not None:
        milestone = plan.milestone if milestone is None else milestone
        plan = replace(plan, milestone=milestone, grid=plan.grid if grid is None else grid)
    require_known_rules(plan.milestone, plan.grid)
    found = [one for one in plan.defects if one.rule != people.RULE or plan.milestone == 3]
    with rare_collections():
        for since, rule in _RULES_FROM_MILESTONE:
            is_lifted = allow_unstaffed and rule is crew_rules.tasks_have_their_agents
            if plan.milestone >= since and not is_lifted:
                found.extend(rule(plan))
    found.sort(key=lambda violation: (violation.rule, violation.time or datetime.min))
    return Verdict(
        tuple(found),
        plan.milestone,
        plan.peak,
        plan.shifts,
        plan.missed_count,
        plan.delay,
        plan.unstaffed_minutes,
        people.people_needed(plan),
        plan.rehumped if plan.yard.pull_back_windows else None,
    )


def require_known_rules(milestone: int, grid: int) -> None:
    if milestone not in (1, 2, 3):
        raise InputError(f"the milestone must be 1, 2 or 3, not {milestone!r}")
    if not isinstance(grid, int) or not 1 <= grid <= DAY:
        raise InputError(f"the grid must be whole minutes from 1 to {DAY}, not {grid!r}")


def check_as_made(plan: Plan) -> Verdict:
    """A plan that owns up to its unstaffed tasks is not faulted for them."""
    return check(plan, allow_unstaffed=plan.allows_unstaffed)


def checked(plan: Plan) -> Plan:
    """The gate that every plan made by the package passes before a user sees it."""
    verdict = check_as_made(plan)
    if not verdict.valid:
        raise RuntimeError(f"humpyard made an invalid plan; please report this bug.\n{verdict}")
    return plan
