"""Faults in a planner's instructions. They are sought once the rest of the yard is sound."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time
from typing import NamedTuple

from humpyard.errors import suggestion
from humpyard.yard.instructions import TERMS, Instruction, Runs
from humpyard.yard.parts import Roster, Site, Task, Train, TrainId
from humpyard.yard.validation.faults import is_name, is_wall_clock, one_warning, unknown
from humpyard.yard.validation.traffic import LONGEST_LULL_DAYS, TrainDays, is_train_id

FieldFaults = Iterator[tuple[str, str]]
"""Each field at fault, with a message."""


class Referents(NamedTuple):
    """What a yard has that an instruction may name."""

    runs: Runs
    trains: Sequence[Train]
    tasks: Sequence[Task]
    rosters: Sequence[Roster]
    sites: Mapping[str, Site]
    stood_on: Mapping[str, Sequence[Site]]
    """For arrivals and for departures, the sites on which they hold a track."""


def instruction_faults(instruction: Instruction, yard: Referents) -> FieldFaults:
    """Whether it can hold is not asked: an explanation says that, with a time that would work."""
    if not (is_name(instruction.train) or is_train_id(instruction.train)):
        yield "train", "expected the id of a train, or a train's number as text"
    elif not (trains := yard.runs.trains_of(instruction)):
        yield "train", _no_such_train(instruction.train, yard)
    elif not (work := yard.runs.work_of(instruction)):
        yield "task", _no_such_task(instruction.task, trains, yard)
    else:
        # The runs of one train mostly share their faults.
        faults = (fault for run in work for fault in _term_faults(instruction, *run, yard))
        yield from dict(faults).items()


def instruction_warnings(instructions: tuple[Instruction, ...]) -> Iterator[str]:
    idle = [
        instruction.place
        for instruction in instructions
        if all(getattr(instruction, term) is None for term in TERMS)
    ]
    yield from one_warning(
        idle,
        "{} gives no time, track or roster, and plays no part",
        "instructions give no time, track or roster, and play no part",
    )


def _no_such_train(train: TrainId | str, yard: Referents) -> str:
    if isinstance(train, TrainId):
        return TrainDays(known.id for known in yard.trains).why_not(train)
    near = suggestion(train, {known.id.number for known in yard.trains})
    example = f"; expected a train's number, or a label such as {yard.trains[0].id}"
    return f"there is no train {train}{near or example}"


def _no_such_task(name: object, trains: list[Train], yard: Referents) -> str:
    directions = {train.id.direction for train in trains}
    tasks = [task for task in yard.tasks if task.direction in directions]
    known = [task.name for task in tasks] + [task.machine for task in tasks if task.machine]
    if any(name in (task.name, task.machine) for task in yard.tasks):
        return f"that task is for another kind of train; this one has: {', '.join(known) or 'none'}"
    return unknown("task", name, known)


def _term_faults(
    instruction: Instruction, train: Train, task: Task, yard: Referents
) -> FieldFaults:
    for field in ("earliest_start", "latest_end"):
        when = getattr(instruction, field)
        if when is None or is_wall_clock(when, time):
            continue
        if not is_wall_clock(when, datetime):
            yield field, "expected a datetime or a time, on a whole minute and with no time zone"
        elif abs(when - train.time).days > LONGEST_LULL_DAYS:
            far = f"over {LONGEST_LULL_DAYS} days from train {train.id}"
            yield field, f"this date is {far}; is the year mistyped?"
    if instruction.track is not None:
        site = yard.sites[task.site]
        if site.name != train.site and site not in yard.stood_on.get(train.id.direction, ()):
            yield "track", f"the train holds no track on {site.name}, the site of this task"
        elif instruction.track not in site.track_names:
            yield "track", _no_such_track(instruction.track, site)
    if instruction.roster is not None:
        rosters = [roster.name for roster in yard.rosters]
        if instruction.roster not in rosters:
            yield "roster", unknown("roster", instruction.roster, rosters)
        elif not task.agents:
            yield "roster", "this task needs no agent"


def _no_such_track(name: object, site: Site) -> str:
    known = site.track_names
    if len(known) > 1 and not site.named_tracks:
        known = [f"{known[0]} to {known[-1]}"]
    return f"{site.name} has no track {name!r}; it has: {', '.join(known) or 'none'}"
