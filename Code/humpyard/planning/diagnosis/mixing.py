"""What mixing has to do with a conflict."""

from collections.abc import Sequence
from dataclasses import replace

from humpyard.clock import WEEK, show_span
from humpyard.planning.diagnosis.feasibility import PLANNED, Feasibility
from humpyard.planning.diagnosis.findings import Conflict
from humpyard.planning.diagnosis.windows import pull_back_minutes, span_of, windows_in_reach
from humpyard.results import Status
from humpyard.scheduling.parts import Use
from humpyard.scheduling.settled import relaxed
from humpyard.yard.parts import PULL_BACKS_SHEET
from humpyard.yard.words import count, listed, plural
from humpyard.yard.yard import Yard

_MOST_WINDOWS_NAMED = 3


def with_ideal_mixing(feasibility: Feasibility, yard: Yard) -> Status:
    """Whether there would be a plan if each row came just as its train needs it.

    If not, no windows and no mixing track would do. The yard need not have any.
    """
    problem = relaxed(feasibility.without_crews().problem(yard))
    if formation := problem.peak_resource:

        def for_its_work_alone(use: Use) -> Use:
            if use.closer is None:
                return use
            return use._replace(openers=(problem.chain[use.owner][0],), opener_lags=())

        briefly = replace(formation, uses=tuple(map(for_its_work_alone, formation.uses)))
        resources = [briefly if one is formation else one for one in problem.resources]
        problem = replace(problem, resources=resources, peak_resource=briefly)
    return feasibility.settles(problem)


def windows_given(yard: Yard) -> str:
    """The windows that could serve these trains, as one of the limits of a conflict."""
    windows = windows_in_reach(yard)
    if not windows:
        return "no window for a pull-back is open while their wagons are in the yard"
    pull_back = f"one pull-back of {count(pull_back_minutes(yard), 'minute')}"
    each = " each" if len(windows) > 1 else ""
    if len(windows) > _MOST_WINDOWS_NAMED:
        return f"they have {len(windows)} windows, for {pull_back}{each}"
    hours = listed(f"from {show_span(*span_of(window))}" for window in windows)
    return f"they have only the {plural('window', len(windows))} {hours}, for {pull_back}{each}"


def what_mixing_offers(
    feasibility: Feasibility, yard: Yard, conflicts: Sequence[Conflict]
) -> list[str]:
    """Notes for a yard with no windows, if mixing bears on its conflicts."""
    if yard.pull_back_windows:
        return []
    sheet = f"the sheet {PULL_BACKS_SHEET[yard.lang]!r}"
    how = f"Give the windows for pull-backs in {sheet}, and a pull-back's tasks under the type REP."
    notes = []
    short = [one for one in conflicts if one.kind == "tracks" and yard.formation.name in one.sites]
    if any(with_ideal_mixing(feasibility, conflict.yard) in PLANNED for conflict in short):
        notes.append(
            "Mixing may do in place of more formation tracks: early wagons wait on a mixing track, "
            "and are humped again later."
        )
    if any(one.kind == "blocks" and not _has_stock_behind(one.yard) for one in conflicts):
        notes.append(
            "This yard mixes no wagons. Mixing would allow such an order of blocks, given the time "
            "for a pull-back: the later block waits on a mixing track, and is humped again."
        )
    return [*notes, how] if notes else []


def _has_stock_behind(yard: Yard) -> bool:
    """Whether stock, which cannot be mixed, must stand behind a row that comes after it."""
    for train in yard.departures:
        rank = {block: rank for rank, block in enumerate(train.block_order)}
        rows = [(rank[w.destination], w) for w in yard.carried[train.id] if w.destination in rank]
        for block, stock in (row for row in rows if row[1].arrival is None):
            ahead = (wagon for other, wagon in rows if other < block)
            if any(yard.comes(w) - w.weeks_later * WEEK >= yard.comes(stock) for w in ahead):
                return True
    return False
