"""What callers see of the package, as plain data that two releases can be compared by."""

import inspect
import json
from enum import Enum

import typer

import humpyard as hy
from humpyard.cli.app import app

# These are only returned, so their members are promised and their constructors are not.
RETURNED = {"Plan", "Result", "Status", "line.Rescheduling", "line.Resolution", "line.Timetable"}


def signatures():
    """Each public name's arguments in order, as ``kind name`` or ``kind name=default``."""
    public = {name: getattr(hy, name) for name in hy.__all__ if name != "line"}
    public |= {f"line.{name}": getattr(hy.line, name) for name in hy.line.__all__}
    for name in ("Train.arrival", "Train.departure"):
        public[name] = getattr(hy.Train, name.partition(".")[2])
    return {name: [] if name in RETURNED else arguments(value) for name, value in public.items()}


def arguments(function):
    if function in (hy.HumpyardError, hy.SolverError):
        return []
    return [
        f"{parameter.kind.name.lower()} {parameter.name}{_default(parameter)}"
        for parameter in inspect.signature(function).parameters.values()
        if not parameter.name.startswith("_")
    ]


def _default(parameter):
    if parameter.default is parameter.empty:
        return ""
    is_literal = parameter.default is None or type(parameter.default) in (bool, int, float, str)
    return f"={parameter.default!r}" if is_literal or parameter.default == () else "=..."


def verbs(group=None, prefix=""):
    """Each verb's positional arguments in order, and its options by every spelling."""
    found = {}
    for name, verb in (group or typer.main.get_command(app)).commands.items():
        if hasattr(verb, "commands"):
            found |= verbs(verb, f"{prefix}{name} ")
            continue
        options = [given for given in verb.params if given.param_type_name == "option"]
        found[prefix + name] = {
            "arguments": [
                {"name": given.metavar, "required": given.required}
                for given in verb.params
                if given not in options
            ],
            "options": {flag: _option(option) for option in options for flag in option.opts},
        }
    return found


def _option(option):
    default = None if option.required else option.default
    return {
        "takes": "nothing" if option.is_flag else "many" if option.multiple else "one",
        "required": option.required,
        "default": str(default.value if isinstance(default, Enum) else default),
        "choices": [choice.value for choice in type(default)] if isinstance(default, Enum) else [],
    }


def yard_content(yard):
    """All that a yard holds, through its documented members."""

    def closures(resource):
        return [(shut.weekday, shut.start, shut.end) for shut in resource.closures]

    return _as_text(
        sites=[(site.name, site.tracks, closures(site)) for site in yard.sites],
        machines=[
            (machine.name, machine.duration, closures(machine), machine.description)
            for machine in yard.machines
        ],
        tasks=[
            (task.direction, task.order, task.name, task.duration, task.site, task.machine)
            for task in yard.tasks
        ],
        trains=[(train.id.label, train.time) for train in yard.trains],
        wagons=[(wagon.id, wagon.arrival.label, wagon.departure.label) for wagon in yard.wagons],
        rosters=[
            (
                roster.name,
                roster.weekdays,
                roster.agents,
                [(cycle.start, cycle.end) for cycle in roster.cycles],
                roster.sites,
            )
            for roster in yard.rosters
        ],
    )


def plan_content(plan):
    """All that a plan holds, through its documented members."""
    columns = ["train", "task", "machine", "site", "start", "end", "minutes", "shift", "roster"]
    return _as_text(
        figures=[(plan.milestone, plan.grid, plan.peak, plan.shifts)],
        peaks=plan.peaks.items(),
        tasks=plan.tasks[columns].astype(object).fillna("").itertuples(index=False),
        missed=[(missed.wagon.id, missed.onward and missed.onward.label) for missed in plan.missed],
    )


def _as_text(**tables):
    return {
        name: sorted(json.dumps(list(row), default=str).replace('"', "'") for row in rows)
        for name, rows in tables.items()
    }
