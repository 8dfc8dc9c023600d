"""What the page shows of a train, or of an agent, that is followed."""

from collections.abc import Mapping
from typing import Any

from humpyard.views import tables
from humpyard.views.agenda import Agenda
from humpyard.views.report.figures import stamp
from humpyard.views.words import crew, load, track_name, units_held
from humpyard.yard.activity import Shift
from humpyard.yard.clock import show, show_span
from humpyard.yard.parts import ARR, Train, TrainId
from humpyard.yard.plan import Plan


def agents(plan: Plan, shifts: list[Agenda]) -> list[dict[str, Any]]:
    """For each shift: its name, its hours and the place in ``yard.trains`` of each step's train."""
    ranks = {train.id: rank for rank, train in enumerate(plan.yard.trains)}
    return [
        {
            "name": f"{agenda.agent} {agenda.when}",
            "label": agenda.shift.label,
            "hours": [stamp(minute) for minute in agenda.hours],
            "range": [stamp(agenda.hours[0] - 30), stamp(agenda.hours[1] + 30)],
            "trains": [step.activity and ranks.get(step.activity.train) for step in agenda.steps],
        }
        for agenda in shifts
    ]


def journeys(plan: Plan, agents: Mapping[Shift, int]) -> list[dict[str, Any]]:
    """For each of ``yard.trains``: its tasks, its stays and its connections, as rows of text."""
    yard = plan.yard
    ranks = {train.id: rank for rank, train in enumerate(yard.trains)}
    spans = {train.id: [train.minute, train.last_minute] for train in yard.trains}
    found: dict[TrainId, dict[str, Any]] = {
        train.id: _heading(plan, train) for train in yard.trains
    }
    for activity in sorted(plan.all_activities, key=lambda activity: activity.task.order):
        if activity.train in found:
            held = units_held(plan, activity)
            name = activity.task.name + (f" ({held})" if held else "")
            when = show_span(activity.start, activity.end)
            when += " (not listed; fitted in)" * activity.implied
            who = [agents[shift] for shift in activity.shifts] or crew(activity)
            found[activity.train]["tasks"].append([name, activity.task.site, when, who])
            spans[activity.train] += [activity.start, activity.end]
    for stay in sorted(plan.stays, key=lambda stay: stay.start):
        track = track_name(yard.site(stay.site), stay.track)
        found[stay.train]["stays"].append([track, show_span(stay.start, stay.end)])
    for arrival, departure, missed, wagons in tables.flows(plan).itertuples(index=False):
        link = {"wagons": wagons, "missed": missed}
        if departure is None:
            found[arrival]["links"].append(link | {"name": "stay in the yard", "wait": ""})
            continue
        comes, leaves = yard.times.get(arrival, yard.opening), yard.times[departure]
        link["wait"] = _hours(leaves - comes)
        source = {"train": ranks[arrival]} if arrival else {"name": "stock"}
        found[departure]["links"].append(link | source | {"time": stamp(comes)})
        spans[departure].append(comes)
        if arrival:
            found[arrival]["links"].append(
                link | {"train": ranks[departure], "time": stamp(leaves)}
            )
            spans[arrival].append(leaves)
    for train, minutes_seen in spans.items():
        found[train]["range"] = [stamp(min(minutes_seen) - 60), stamp(max(minutes_seen) + 60)]
    return list(found.values())


def _heading(plan: Plan, train: Train) -> dict[str, Any]:
    event = f"{'arrives' if train.id.direction == ARR else 'leaves'} {show(train.minute)}"
    serves = f"Serves {', '.join(train.destinations)}" if train.destinations else ""
    return {
        "name": train.id.label,
        "event": f"stops {show_span(train.minute, train.last_minute)}" if train.leaves else event,
        "notes": list(filter(None, (load(plan.served_yard, train.id), serves))),
        "time": stamp(train.minute),
        "arrival": train.id.direction == ARR,
        "tasks": [],
        "stays": [],
        "links": [],
    }


def _hours(wait: int) -> str:
    hours, minutes = divmod(abs(wait), 60)
    return f"{'-' * (wait < 0)}{hours} h {minutes:02d}"
