"""Why no plan keeps the timetable."""

from humpyard.problem.rules import Rules
from humpyard.search.replan.search import RepairSearch
from humpyard.search.replan.state import ReplanState
from humpyard.yard.clock import show, show_span


def trains_out_of_time(state: ReplanState) -> tuple[str, ...]:
    problem, jobs = state.problem, state.problem.jobs
    overdue = sorted(state.facts.overdue, key=lambda train: (state.yard.times[train], train))
    limits = "closures, outages and shifts" if state.rules.has_crews else "closures and outages"
    reasons = [
        f"{train} cannot have {'left' if train in state.yard.feeders else 'come in'} at "
        f"{show(state.yard.times[train])}"
        for train in overdue
    ]
    for train in dict.fromkeys(jobs[job].train for job in problem.impossible):
        to_do = [jobs[job] for job in problem.chain[train] if job not in state.past]
        if train in overdue:
            continue
        if not to_do:
            last = state.activities[problem.chain[train][-1]]
            if last.end > jobs[problem.chain[train][-1]].deadline:
                reasons.append(f"{last.task.name} of {train} lasts until {show(last.end)}")
            continue
        if not set(problem.impossible).intersection(problem.chain[train]) - state.past.keys():
            continue
        due = min(to_do[-1].deadline, problem.horizon[1])
        deadline = "the plan ends" if due == problem.horizon[1] else "it leaves"
        reasons.append(
            f"{train} has {sum(job.duration for job in to_do)} min of work left, from "
            f"{to_do[0].task.name} on, which does not fit around the {limits} before {deadline} "
            f"at {show(due)}"
        )
    return tuple(reasons)


def shortage(search: RepairSearch) -> str:
    """Lift one kind of limit at a time, to see which of them the proof needs."""
    state, rules = search.state, search.state.rules.without_crews()

    def has_no_plan(eased: Rules) -> bool:
        return search.refutes(state.without_open_wagons(eased))

    if any(task.validity is not None for task in state.yard.tasks) and not has_no_plan(state.rules):
        return "a task would lapse before its train leaves, or not fit, whichever wagons it takes"
    if state.rules.has_crews and not has_no_plan(rules):
        short = "agents"
    elif not rules.counts_tracks or has_no_plan(rules.without_tracks()):
        short = "machine slots"
    elif rules.max_peak is not None and not has_no_plan(rules.capped(None)):
        short = f"tracks under the cap of {rules.max_peak}"
    else:
        names = [site.name for site in state.problem.tracks]
        sites = [name for name in names if not has_no_plan(rules.with_ample([("tracks", name)]))]
        short = f"tracks on {' or '.join(sites)}" if sites else "tracks"
    spans = search.affected.spans
    when = show_span(min(spans)[0], max(end for _, end in spans))
    return f"there are too few {short} for the work from {when}, even if no train waits for a wagon"
