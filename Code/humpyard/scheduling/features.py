"""What a problem has beyond the basic rules, so that no solver ignores a rule unawares.

The checker catches a plan that breaks a forgotten rule. Nothing catches a bound that forgets a
rule which *allows* more: that is a false proof. So each solver and bound lists what it
``SUPPORTS``, and is refused or skipped on a problem that has anything else.
"""

import warnings
from enum import Enum

from humpyard.errors import InputError


class Feature(Enum):
    """Each value names the feature in a message."""

    THROUGH_TRAINS = "through trains"
    STOCK = "stock"
    TRAIN_LENGTHS = "greatest lengths of trains"
    MINUTES_PER_WAGON = "minutes for each wagon"
    VALIDITY = "tasks with a validity"
    EQUIPMENT = "other equipment"
    SEVERAL_UNITS = "machines of several units"
    RETURN_TIMES = "return times"
    NAMED_TRACKS = "named tracks"
    LOST_TRACKS = "lost tracks"
    TASKS_FOR_NO_AGENT = "tasks for no agent"
    TEAMS = "tasks for several agents"
    BREAKS = "breaks"
    WALKS = "walks"
    SKILLS = "skills by task"
    DIRECTED_WALKS = "walks that differ by direction"
    WORK_CAPS = "a cap on a shift's work"
    TASK_WINDOWS = "instructions on a task's time"
    PINNED_TRACKS = "instructions on a train's track"
    PINNED_ROSTERS = "instructions on a task's roster"
    MAX_WAITS = "tasks with a greatest wait"
    SHORT_STAFF = "tasks that may lack agents"
    STANDARD_WEEK = "a week that repeats"
    MIXING = "a mixing track"
    BLOCKS = "an order of blocks"
    PRECEDENCE_LAGS = "lags between tasks"
    WAGON_CHOICES = "wagons that choose their train"
    DELAYS = "trains that may be late"
    UNIT_OUTAGES = "an outage of one unit"
    TRACK_OUTAGES = "an outage of one named track"
    LEAVERS = "an agent who leaves in mid-shift"
    REPORTED_TASKS = "a task done"


Features = frozenset[Feature]

# These groups are closed. A new feature goes in the SUPPORTS of each solver that has learnt it.
ANY_YARD: Features = frozenset(
    {
        Feature.THROUGH_TRAINS,
        Feature.STOCK,
        Feature.TRAIN_LENGTHS,
        Feature.MINUTES_PER_WAGON,
        Feature.VALIDITY,
        Feature.EQUIPMENT,
        Feature.SEVERAL_UNITS,
        Feature.RETURN_TIMES,
        Feature.NAMED_TRACKS,
        Feature.LOST_TRACKS,
        Feature.TASKS_FOR_NO_AGENT,
        Feature.TEAMS,
        Feature.BREAKS,
        Feature.WALKS,
    }
)
CREW_RULES: Features = frozenset({Feature.SKILLS, Feature.DIRECTED_WALKS, Feature.WORK_CAPS})
INSTRUCTIONS: Features = frozenset(
    {Feature.TASK_WINDOWS, Feature.PINNED_TRACKS, Feature.PINNED_ROSTERS, Feature.MAX_WAITS}
)
"""What a planner may lay down for a task or a train."""
REPORTS: Features = frozenset(
    {Feature.UNIT_OUTAGES, Feature.TRACK_OUTAGES, Feature.LEAVERS, Feature.REPORTED_TASKS}
)
"""What only a re-plan's events can say."""


def require_support(features: Features, supports: Features, who: str, advice: str = "") -> None:
    """Refuse by name the features that ``who`` does not support."""
    if unknown := features - supports:
        raise InputError(f"{who} cannot be used, since this yard has {_names(unknown)}{advice}")


def is_skipped(features: Features, supports: Features, who: str) -> bool:
    """Whether a step that only improves a plan must stand aside. If so, the user is told."""
    if unknown := features - supports:
        warnings.warn(f"{who} is skipped, since this yard has {_names(unknown)}", stacklevel=2)
    return bool(unknown)


def _names(features: Features) -> str:
    return ", ".join(feature.value for feature in Feature if feature in features)
