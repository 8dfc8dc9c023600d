"""What callers see of the package, as plain data that two releases can be compared by."""

import inspect
import json
from enum import Enum

import pandas as pd
import typer

import humpyard as hy
from humpyard.cli.app import app

# These are only returned, so their members are promised and their constructors are not.
RETURNED = {"Plan", "Result", "Status", "line.Rescheduling", "line.Resolution", "line.Timetable"}
RETURNED |= {"Booking", "line.Dispatch"}


def signatures():
    """Each public name's arguments in order, as ``kind name`` or ``kind name=default``."""
    public = {name: getattr(hy, name) for name in hy.__all__ if name != "line"}
    public |= {f"line.{name}": getattr(hy.line, name) for name in hy.line.__all__}
    for name in ("Train.arrival", "Train.departure", "Train.through"):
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


def results():
    """One of each kind of object that the verbs take or return."""
    tiny, full = (hy.read_yard(hy.sample(name)) for name in ("tiny", "full"))
    solved = hy.solve(full, 3, effort=0.1)
    plan, why = solved.plan, hy.explain(tiny, max_peak=1)
    service = {"slow": 2, "fast": 1, "slots": 30, "window": 12, "journey": 12, "dwell": 2}
    line = hy.line
    with hy.build_milp(tiny, 2) as milp:
        changed = milp.solve()
    return {
        "yard": full,
        "site": full.formation,
        "machine": full.machines[0],
        "task": full.tasks[0],
        "roster": full.rosters[0],
        "train": full.trains[0],
        "wagon": full.wagons[0],
        "result": solved,
        "figures": solved.figures,
        "plan": plan,
        "activity": plan.activities[0],
        "stay": plan.stays[0],
        "verdict": hy.check(plan),
        "explanation": why,
        "conflict": why.conflicts[0],
        "repair": why.repairs[0],
        "change": why.repairs[0].changes[0],
        "booking": hy.book(full),
        "replanned": hy.replan(plan, full.arrivals[0].time),
        "robustness": hy.robustness(plan),
        "changed MILP": changed,
        "scenario": hy.Scenario("a"),
        "dispatch": line.dispatch(hy.sample("line/valley.json"), workers=1),
        "rescheduling": line.reschedule(line.read_steps(hy.sample("line/approach.csv"))),
        "resolution": line.resolve(line.read_graph(hy.sample("line/crossing.json"))),
        "timetable": line.timetable(line.read_map(hy.sample("line/loop.txt")), **service),
    }


def shape_of(result, members):
    """Its JSON keys, and each of these members with its columns if it is a table."""
    keys = list(result.to_dict()) if hasattr(result, "to_dict") else []
    found = {name: getattr(result, name) for name in members}
    columns = {
        name: list(map(str, value.columns)) if isinstance(value, pd.DataFrame) else []
        for name, value in found.items()
    }
    return {"keys": keys, "members": columns}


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
        wagons=[
            (wagon.id, _label(wagon.arrival), _label(wagon.departure)) for wagon in yard.wagons
        ],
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
        named_tracks=[
            (site.name, track.name, track.length)
            for site in yard.sites
            for track in site.named_tracks
        ],
        machine_details=_fields(yard.machines, "name units step recovery"),
        task_details=_fields(yard.tasks, "name equipment minutes_per_wagon validity agents"),
        train_details=_fields(yard.trains, "id max_length destinations leaves site length"),
        wagon_details=_fields(yard.wagons, "id count length destination"),
        breaks=_fields(yard.rosters, "name break_minutes break_window"),
        walks=_fields(yard.walks, "origin destination minutes"),
    )


def _label(train):
    return train and train.label


def _fields(parts, names):
    return [[getattr(part, name) for name in names.split()] for part in parts]


def plan_content(plan):
    """All that a plan holds, through its documented members."""
    columns = ["train", "task", "machine", "site", "start", "end", "minutes", "shift", "roster"]
    return _as_text(
        figures=[(plan.milestone, plan.grid, plan.peak, plan.shifts)],
        peaks=plan.peaks.items(),
        tasks=plan.tasks[columns].astype(object).fillna("").itertuples(index=False),
        missed=[(missed.wagon.id, missed.onward and missed.onward.label) for missed in plan.missed],
        times=[(train.id.label, train.time) for train in plan.yard.trains],
        breaks=[(rest.shift.label, rest.start, rest.end) for rest in plan.breaks],
        tracks=[(stay.site, stay.train.label, stay.track_name) for stay in plan.stays],
    )


def _as_text(**tables):
    return {
        name: sorted(json.dumps(list(row), default=str).replace('"', "'") for row in rows)
        for name, rows in tables.items()
    }
