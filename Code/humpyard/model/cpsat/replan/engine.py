"""From a situation to a new plan, or to the reason why there is none."""

from dataclasses import dataclass, replace

from humpyard.model.cpsat.replan.search import RepairSearch
from humpyard.model.cpsat.replan.shifts import keep_shifts
from humpyard.model.cpsat.replan.situation import Repair, Situation
from humpyard.solving.search import Search, Status
from humpyard.yard.activity import Activity, Missed
from humpyard.yard.clock import show, show_span
from humpyard.yard.parts import ARR
from humpyard.yard.plan import Plan


@dataclass(frozen=True)
class Repaired:
    """``proved`` counts the leading objectives of ``Score`` that are proved least."""

    status: Status
    plan: Plan | None = None
    proved: int = 0
    reasons: tuple[str, ...] = ()


def repair(situation: Situation, search: Search, keep: bool) -> Repaired:
    if situation.windows.impossible:
        return Repaired(Status.INFEASIBLE, reasons=_trains_out_of_time(situation))
    repairing = RepairSearch(situation, search)
    status = repairing.run(keep)
    if repairing.best:
        return Repaired(status, _plan(situation, repairing.best), repairing.proved)
    return Repaired(status, reasons=(_shortage(repairing),) if status == Status.INFEASIBLE else ())


def _plan(situation: Situation, best: Repair) -> Plan:
    old = situation.plan
    shifts = keep_shifts(situation, best)
    activities = [
        Activity(one.train, one.task, best.starts[job], shifts.get(job))
        for job, one in enumerate(situation.old)
        if not one.implied
    ]
    rides = {**situation.humped, **best.rides}
    missed = [
        Missed(one, rides[one]) for one in situation.yard.wagons if rides[one] != one.departure
    ]
    return Plan(situation.yard, tuple(activities), old.milestone, old.grid, tuple(missed))


def _trains_out_of_time(situation: Situation) -> tuple[str, ...]:
    yard, jobs = situation.yard, situation.problem.jobs
    limits = (
        "closures, outages and shifts" if situation.plan.milestone == 3 else "closures and outages"
    )
    left: dict[str, str] = {}
    for job in situation.windows.impossible:
        train = jobs[job].train
        if job in situation.past or train.label in left:
            continue
        to_do = [jobs[j] for j in situation.problem.chain[train] if j not in situation.past]
        due = yard.last_minute if train.direction == ARR else yard.times[train]
        deadline = "the plan ends" if train.direction == ARR else "it leaves"
        left[train.label] = (
            f"{train} has {sum(one.duration for one in to_do)} min of work left, from "
            f"{to_do[0].task.name} on, which does not fit around the {limits} before {deadline} "
            f"at {show(due)}"
        )
    return tuple(left.values())


def _shortage(repairing: RepairSearch) -> str:
    """Lift one kind of limit at a time, to see which of them the proof needs."""
    situation, yard = repairing.situation, repairing.situation.yard

    def is_impossible(milestone: int, roomy: str | None = None) -> bool:
        room = len(yard.trains) + sum(lost for *_, lost in yard.disruptions.lost_tracks)
        sites = [replace(one, tracks=room) if one.name == roomy else one for one in yard.sites]
        plan = replace(situation.plan, milestone=milestone)
        eased = Situation(plan, replace(yard, sites=tuple(sites)), situation.now)
        return repairing.is_impossible(eased)

    if situation.plan.milestone == 3 and not is_impossible(2):
        short = "agents"
    elif situation.plan.milestone == 1 or is_impossible(1):
        short = "machine slots"
    else:
        sites = [site.name for site in yard.sites if not is_impossible(2, site.name)]
        short = f"tracks on {' or '.join(sites)}" if sites else "tracks"
    when = show_span(*repairing.trouble.span)
    return f"there are too few {short} for the work from {when}, even if no train waits for a wagon"
