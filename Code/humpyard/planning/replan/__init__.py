"""Repair a plan after events, leaving the past alone."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from humpyard.errors import Fault, InputError
from humpyard.model.cpsat.replan.engine import repair
from humpyard.model.cpsat.replan.situation import Situation
from humpyard.planning.replan.contradictions import contradictions
from humpyard.planning.replan.result import Replanned
from humpyard.solving.search import Search
from humpyard.workbook import cells
from humpyard.yard.activity import Shift
from humpyard.yard.checker import check, checked
from humpyard.yard.clock import to_minute
from humpyard.yard.events import AgentAbsent, Event, apply_events
from humpyard.yard.plan import Plan

_MOST_VIOLATIONS_SHOWN = 5


def replan(
    plan: Plan,
    now: datetime | str,
    events: Iterable[Event] = (),
    *,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Replanned:
    """Fit a valid plan to events that its yard does not know of yet.

    What started before ``now`` stays as it was. In order, the new plan misses the fewest wagon
    connections, adds the fewest shifts, moves the fewest tasks, and moves them by the least.
    The search stops after a fixed amount of work, so that it repeats; with a ``time_limit`` it
    goes on until all that is proved or the time is up.
    """
    search = Search(time_limit, seed, workers, progress)
    moment, events = _moment(now), tuple(events)
    require_valid(plan)
    yard, minute = apply_events(plan.yard, events), to_minute(moment)
    if faults := list(contradictions(plan, minute, events)):
        raise InputError(faults)
    absent = {
        Shift(e.day, e.roster, e.shift) for e in events if isinstance(e, AgentAbsent) and e.shift
    }
    answer = search.run(lambda: repair(Situation(plan, yard, minute, absent), search, not events))
    # With the old plan's source, so that the new one is not written over it.
    new = checked(replace(answer.plan, source=plan.source)) if answer.plan else None
    return Replanned(
        answer.status, new, plan, moment, answer.reasons, search.elapsed, answer.proved
    )


def require_valid(plan: Plan) -> None:
    if violations := check(plan).violations:
        name = plan.source.name if plan.source else "the plan"
        headline = f"it must be valid for its yard to start with; violations: {len(violations)}"
        shown = [headline, *map(str, violations[:_MOST_VIOLATIONS_SHOWN])]
        raise InputError(Fault("\n  ".join(shown), name))


def _moment(now: datetime | str) -> datetime:
    if isinstance(now, datetime) and now == now:
        now = now.replace(second=0, microsecond=0)
    try:
        return cells.moment(cells.tidy(now))
    except cells.CellError as error:
        raise InputError(Fault(str(error), "now", value=str(now))) from None
