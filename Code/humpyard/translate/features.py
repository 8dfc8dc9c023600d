"""Which rules a plan must keep: what a milestone means, and which features a yard has."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, NamedTuple

from humpyard.scheduling.features import Feature, Features
from humpyard.scheduling.parts import Objective, ResourceKind
from humpyard.yard.instructions import Instruction
from humpyard.yard.parts import (
    Closure,
    Cycle,
    Disruptions,
    Machine,
    Person,
    PullBackWindows,
    Roster,
    Site,
    Task,
    Track,
    Walk,
)
from humpyard.yard.plan import Plan
from humpyard.yard.trains import Train, Wagon
from humpyard.yard.yard import Yard


@dataclass(frozen=True)
class Rules:
    """A milestone, with the grid of the tasks that need no machine and a cap on the peak.

    ``unlimited`` names resources that are treated as ample, to see whether a conflict needs them.
    """

    milestone: int = 2
    grid: int = 1
    max_peak: int | None = None
    unlimited: frozenset[tuple[ResourceKind, str]] = frozenset()
    allow_unstaffed: bool = False

    @classmethod
    def of(cls, plan: Plan) -> "Rules":
        return cls(plan.milestone, plan.grid, allow_unstaffed=plan.allows_unstaffed)

    @property
    def counts_tracks(self) -> bool:
        return self.milestone >= 2

    @property
    def has_crews(self) -> bool:
        return self.milestone == 3

    @property
    def objective(self) -> Objective | None:
        if self.has_crews:
            return "shifts"
        return "peak" if self.counts_tracks else None

    def objective_in(self, yard: Yard) -> Objective | None:
        """A yard that can mix takes its formation tracks as given."""
        if self.objective == "peak" and yard.pull_back_windows:
            return "rehumped"
        return self.objective

    def without_crews(self) -> "Rules":
        return replace(self, milestone=min(self.milestone, 2), allow_unstaffed=False)

    def fully_staffed(self) -> "Rules":
        return replace(self, allow_unstaffed=False)

    def without_tracks(self) -> "Rules":
        """Machines and timing alone."""
        return replace(self, milestone=1, max_peak=None, allow_unstaffed=False)

    def with_ample(self, resources: Iterable[tuple[ResourceKind, str]]) -> "Rules":
        return replace(self, unlimited=frozenset(resources))

    def capped(self, max_peak: int | None) -> "Rules":
        return replace(self, max_peak=max_peak)


# Which features a yard has. Every field of its parts is listed, or no yard is translated.


class Sign(NamedTuple):
    """A yard has the ``feature``, from this ``milestone`` on, if one of its parts ``shows`` it.

    ``fields`` are those of the part that the feature accounts for.
    """

    feature: Feature
    milestone: int
    part: type
    fields: str
    shows: Callable[[Any], object]


def _has_directed_walks(yard: Yard) -> bool:
    walks = yard.walk_minutes
    return any(walks.get((end, start)) != minutes for (start, end), minutes in walks.items())


def _gives_a_time(instruction: Instruction) -> bool:
    return instruction.earliest_start is not None or instruction.latest_end is not None


SIGNS = (
    Sign(Feature.THROUGH_TRAINS, 1, Train, "leaves site length", lambda train: train.leaves),
    Sign(Feature.STOCK, 1, Wagon, "arrival since", lambda w: w.departure and not w.arrival),
    Sign(Feature.STANDARD_WEEK, 1, Yard, "", lambda yard: yard.repeats),
    Sign(Feature.STANDARD_WEEK, 1, Wagon, "weeks_later", lambda wagon: wagon.weeks_later),
    Sign(Feature.MIXING, 1, Yard, "pull_back_windows", lambda yard: yard.pull_back_windows),
    Sign(Feature.BLOCKS, 1, Train, "block_order", lambda train: train.block_order),
    Sign(Feature.TRAIN_LENGTHS, 1, Train, "max_length", lambda train: train.max_length),
    Sign(Feature.MINUTES_PER_WAGON, 1, Task, "minutes_per_wagon", lambda t: t.minutes_per_wagon),
    Sign(Feature.VALIDITY, 1, Task, "validity", lambda task: task.validity is not None),
    Sign(Feature.EQUIPMENT, 1, Task, "equipment", lambda task: task.equipment),
    Sign(Feature.SEVERAL_UNITS, 1, Machine, "units", lambda machine: machine.units > 1),
    Sign(Feature.RETURN_TIMES, 1, Machine, "recovery", lambda machine: machine.recovery),
    Sign(Feature.NAMED_TRACKS, 2, Site, "named_tracks", lambda site: site.named_tracks),
    Sign(Feature.LOST_TRACKS, 2, Disruptions, "lost_tracks", lambda known: known.lost_tracks),
    Sign(Feature.TASKS_FOR_NO_AGENT, 3, Task, "agents", lambda task: task.agents == 0),
    Sign(Feature.TEAMS, 3, Task, "agents", lambda task: task.agents > 1),
    Sign(Feature.BREAKS, 3, Roster, "break_minutes break_window", lambda r: r.break_minutes),
    Sign(Feature.WALKS, 3, Walk, "origin destination minutes", lambda walk: walk.minutes),
    Sign(Feature.SKILLS, 3, Roster, "tasks", lambda roster: roster.tasks),
    Sign(Feature.DIRECTED_WALKS, 3, Yard, "", _has_directed_walks),
    Sign(Feature.WORK_CAPS, 3, Roster, "max_work", lambda roster: roster.max_work),
    Sign(Feature.TASK_WINDOWS, 1, Instruction, "earliest_start latest_end", _gives_a_time),
    Sign(Feature.PINNED_TRACKS, 2, Instruction, "track", lambda instruction: instruction.track),
    Sign(Feature.PINNED_ROSTERS, 3, Instruction, "roster", lambda instruction: instruction.roster),
    Sign(Feature.MAX_WAITS, 1, Task, "max_wait", lambda task: task.max_wait is not None),
    Sign(Feature.UNIT_OUTAGES, 1, Disruptions, "unit_outages", lambda known: known.unit_outages),
    Sign(Feature.TRACK_OUTAGES, 1, Disruptions, "track_outages", lambda d: d.track_outages),
    Sign(Feature.LEAVERS, 1, Disruptions, "leavers", lambda known: known.leavers),
    Sign(Feature.REPORTED_TASKS, 1, Disruptions, "done", lambda known: known.done),
)
# These need no feature. They are basic rules, which every solver keeps; or they only hold other
# parts; or they count only beside a feature above; or they bear on no plan.
BASIC_FIELDS: dict[type, str] = {
    Yard: "sites machines tasks trains wagons rosters walks instructions disruptions "
    "people work_until source lang file_warnings file_events",
    Site: "name tracks closures mixing_length",
    PullBackWindows: "weekdays windows",
    Track: "name length",
    Machine: "name duration closures description step",
    Task: "direction order name duration site machine",
    Train: "id time destinations",
    Wagon: "id departure count length destination cancelled",
    Roster: "name weekdays agents cycles sites "
    # The rest rules, like the people, bind only a rota.
    "daily_rest weekly_rest shifts_per_week days_in_a_row",
    Person: "name roster absences",
    Closure: "weekday start end",
    Cycle: "start end",
    Walk: "",
    Instruction: "train task place",
    Disruptions: "site_outages machine_outages absences stock_since cancelled",
}


def features_of(yard: Yard, milestone: int) -> Features:
    """Those that count at this milestone."""
    _require_every_field_listed()
    parts: dict[type, Iterable[object]] = {
        Yard: [yard],
        Site: yard.sites,
        Machine: yard.machines,
        Task: yard.tasks,
        Train: yard.trains,
        Wagon: yard.wagons,
        Roster: yard.rosters,
        Walk: yard.walks,
        Instruction: yard.instructions,
        Disruptions: [yard.disruptions],
    }
    return frozenset(
        sign.feature
        for sign in SIGNS
        if sign.milestone <= milestone and any(map(sign.shows, parts[sign.part]))
    )


def unlisted_fields(part: type) -> list[str]:
    """The fields of a part that neither table accounts for."""
    listed = BASIC_FIELDS[part].split()
    for sign in SIGNS:
        if sign.part is part:
            listed += sign.fields.split()
    return [field.name for field in fields(part) if field.name not in listed]


@cache
def _require_every_field_listed() -> None:
    for part in BASIC_FIELDS:
        for name in unlisted_fields(part):
            raise NotImplementedError(f"{part.__name__}.{name} has no feature in {__name__}")
