"""Repair a plan after events, leaving the past alone."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from humpyard.api.replan.contradictions import contradictions
from humpyard.api.replan.result import Replanned
from humpyard.engines.budget import Budget
from humpyard.errors import Fault, InputError
from humpyard.search.replan.repair import repair
from humpyard.search.replan.state import ReplanState
from humpyard.workbook import cells
from humpyard.yard.activity import Shift
from humpyard.yard.arguments import as_plan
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

    Parameters
    ----------
    plan : Plan or Result
        A plan that is valid for its yard.
    now : datetime or str
        The present, on the yard's wall clock. Text is day first: ``"02/03/2027 10:00"``.
    events : iterable of events
        What has happened or will: ``LateArrival``, ``CancelledArrival``, ``MovedDeparture``,
        ``Outage``, ``TracksLost`` or ``AgentAbsent``. With none, nothing moves.
    time_limit : float, optional
        Go on until every objective is proved, or for so many seconds. By default, the search stops
        after a fixed amount of work, so that it repeats.
    seed : int
        The seed of the search, from 0 to 2,000,000,000.
    workers : int, optional
        Threads once past that amount of work, from 1 to 1024. By default, one for each core.
    progress : bool
        Whether to show the progress on standard error.

    Returns
    -------
    Replanned
        The new plan and what changed, or the reasons why no plan survives.

    Raises
    ------
    InputError
        If the plan is not valid, or an event names nothing in the yard or contradicts the past.

    Examples
    --------
    >>> from datetime import timedelta
    >>> import humpyard as hy
    >>> yard = hy.read_yard(hy.sample("small"))
    >>> train = yard.arrivals[-1]
    >>> late = hy.LateArrival(train.id, train.time + timedelta(minutes=10))
    >>> hy.replan(hy.solve(yard).plan, train.time, [late]).missed
    0
    """
    budget = Budget(time_limit, seed, workers, progress)
    return replan_within(budget, as_plan(plan), _moment(now), tuple(events))


def replan_within(
    budget: Budget, plan: Plan, moment: datetime, events: Sequence[Event]
) -> Replanned:
    require_valid(plan)
    yard, minute = apply_events(plan.yard, events), to_minute(moment)
    if faults := list(contradictions(plan, minute, events)):
        raise InputError(faults)
    absent = {
        Shift(e.day, e.roster, e.shift) for e in events if isinstance(e, AgentAbsent) and e.shift
    }
    answer = budget.run(lambda: repair(ReplanState(plan, yard, minute, absent), budget, not events))
    # With the old plan's source, so that the new one is not written over it.
    new = checked(replace(answer.plan, source=plan.source)) if answer.plan else None
    status, _, proved, reasons = answer
    return Replanned(status, new, plan, moment, reasons, budget.elapsed, proved)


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
