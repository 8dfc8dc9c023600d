"""Check anyone's plan against the rules."""

from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

from humpyard.display import html_table
from humpyard.errors import InputError
from humpyard.yard import rules
from humpyard.yard.activity import Violation
from humpyard.yard.clock import DAY
from humpyard.yard.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

_RULES_FROM_MILESTONE = (
    (1, rules.each_task_once),
    (1, rules.missed_wagons_exist),
    (1, rules.tasks_in_order),
    (1, rules.wagons_arrive_first),
    (1, rules.machines_take_turns),
    (1, rules.other_tasks_on_grid),
    (1, rules.nothing_during_closures),
    (2, rules.tracks_suffice),
    (3, rules.shifts_cover_tasks),
    (3, rules.rosters_within_limits),
)


@dataclass(frozen=True)
class Verdict:
    """Every violation, and the plan's figures. ``missed`` counts wagons that miss their train."""

    violations: tuple[Violation, ...]
    milestone: int
    peak: int
    shifts: int | None
    missed: int

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [asdict(violation) for violation in self.violations]
        return pd.DataFrame(rows, columns=["rule", "train", "time", "message"])

    @property
    def headline(self) -> str:
        count = len(self.violations)
        verdict = "Valid" if self.valid else f"{count} violation{'s' * (count > 1)}"
        shifts = "" if self.shifts is None else f", {self.shifts} shifts"
        missed = f", missed wagons: {self.missed}" if self.missed else ""
        return (
            f"{verdict} for milestone {self.milestone}: formation peak {self.peak}{shifts}{missed}"
        )

    def __str__(self) -> str:
        return "\n".join([self.headline, *map(str, self.violations)])

    def _repr_html_(self) -> str:
        return html_table(self.table, self.headline)


def check(plan: Plan, *, milestone: int | None = None, grid: int | None = None) -> Verdict:
    """List every rule that the plan breaks. The milestone and grid default to the plan's own."""
    if milestone is not None or grid is not None:
        milestone = plan.milestone if milestone is None else milestone
        plan = replace(plan, milestone=milestone, grid=plan.grid if grid is None else grid)
    require_known_rules(plan.milestone, plan.grid)
    found = list(plan.defects)
    for since, rule in _RULES_FROM_MILESTONE:
        if plan.milestone >= since:
            found.extend(rule(plan))
    found.sort(key=lambda violation: (violation.rule, violation.time or datetime.min))
    return Verdict(tuple(found), plan.milestone, plan.peak, plan.shifts, len(plan.missed))


def require_known_rules(milestone: int, grid: int) -> None:
    if milestone not in (1, 2, 3):
        raise InputError(f"the milestone must be 1, 2 or 3, not {milestone!r}")
    if not isinstance(grid, int) or not 1 <= grid <= DAY:
        raise InputError(f"the grid must be whole minutes from 1 to {DAY}, not {grid!r}")


def checked(plan: Plan) -> Plan:
    """The gate that every plan made by the package passes before a user sees it."""
    verdict = check(plan)
    if not verdict.valid:
        raise RuntimeError(f"humpyard made an invalid plan; please report this bug.\n{verdict}")
    return plan
