"""A machine's running order for each day, as HTML."""

from collections.abc import Iterator
from datetime import date
from html import escape
from itertools import compress

from humpyard.views.agenda import Step
from humpyard.views.bars import merged
from humpyard.views.markup import table
from humpyard.views.papers.lines import Lines
from humpyard.views.words import machine_name
from humpyard.yard.activity import Activity
from humpyard.yard.clock import DAY, day_of, midnight
from humpyard.yard.outages import periods_out
from humpyard.yard.parts import Machine
from humpyard.yard.plan import Plan
from humpyard.yard.usage import machine_closures

Orders = dict[tuple[date, Machine], list[Activity]]


def running_orders(plan: Plan) -> Orders:
    """Each machine's tasks, by the day on which they start."""
    found: Orders = {}
    for machine in plan.yard.machines:
        for activity in plan.all_activities:
            if machine.name in activity.task.machines:
                found.setdefault((day_of(activity.start), machine), []).append(activity)
    return dict(sorted(found.items(), key=lambda order: order[0][0]))


def order_sections(plan: Plan, orders: Orders) -> Iterator[str]:
    lines = Lines(plan)
    for (day, machine), work in orders.items():
        since, until = midnight(day), midnight(day) + DAY
        steps = [
            Step(max(start, since), min(end, until), "closed")
            for start, end in merged(machine_closures(plan.yard, machine, since, until))
        ]
        steps += [
            Step(max(start, since), min(end, until), f"unit {unit} closed")
            for unit, (start, end) in periods_out(plan.yard.disruptions.unit_outages, machine.name)
            if start < until and end > since
        ]
        steps = sorted([*steps, *map(Step.of_task, work)], key=lambda step: step.start)
        rows = [
            (line.hours, line.train or line.task, line.due, line.track or line.site)
            + ((line.task, line.who) if line.train else ("", ""))
            for line in map(lines.of, steps)
        ]
        # Where every row has the same task, it is named once, and the others fit on a line.
        tasks = {row[4] for row in rows} - {""}
        kept = (True, True, True, True, len(tasks) > 1, bool(plan.by_shift))
        names = [*compress(("Time", "Train", "", "Track", "Task", "Agents"), kept)]
        notes = [f"Tasks: {len(work)}" if len(tasks) > 1 else f"{min(tasks)}: {len(work)} to do"]
        notes += [f"{machine.recovery} minutes of return after each"] * bool(machine.recovery)
        yield (
            f'<section class="order"><h3>{escape(machine_name(machine))} '
            f"<span>Running order, {day:%a %d/%m/%Y}</span></h3><p>{escape('; '.join(notes))}</p>"
            f"{table(names, ([*compress(row, kept)] for row in rows))}</section>"
        )
