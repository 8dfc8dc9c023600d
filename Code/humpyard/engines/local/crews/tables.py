"""Agents and their work as flat arrays, beside those of the timing.

A *crew* is a row of cells, like a resource's: a whole pool where its agents are alike, and else one
agent. The first crews, one for each site, have no agents and hold the work that nobody does yet.
A *seat* is a job's need for one agent. A break is a job too, whose seat never changes its crew.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from humpyard.engines.local.state import Settings, State
from humpyard.engines.local.tables import Ints, Tables

Records = Any
"""An array with named fields. Compiled code reads them as attributes."""


def _fields(*names: str) -> "np.dtype[np.void]":
    return np.dtype([(name, np.int32) for name in names], align=True)


CREW = _fields(
    *("first", "last"),  # Its hours.
    "base",  # Where cell 0 of its row would be, in ``State.room``.
    "pool",
    "agents",
    "rest",  # The seat of its break, or -1.
    "walks",  # Whether it knows two sites that are some way apart.
    *("seats_from", "seats", "most_seats"),  # Its part of ``Crews.members``.
)
SEAT = _fields(
    "job",
    *("crew", "position"),  # The crew is -1 during a move. The position is in ``Crews.members``.
    *("begin", "end"),
    "site",  # A break has one too, so that a gap with a break in it must also hold the walk.
    "owner",  # For a break, its crew; otherwise -1.
    "wish",  # The crew that the move in hand means it for, or -1.
    *("old_crew", "old_site"),
)
POOL = _fields("first_crew", "last_crew", "day", "changed_at")
PROGRESS = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("since", "until"),  # The cells in which overloads are being removed.
            *("overloads", "excess"),  # As last counted: places, and units times cells.
            "kept_excess",  # That of the snapshot ``CURRENT``.
            *("shifts", "allowed", "fewest"),  # Now; at most; and in the snapshot ``BEST``.
            *("moves", "rounds", "trials"),
            *("age", "failures"),  # Trials since a shift was dropped, and drops given up.
        )
    ],
    align=True,
)
BEST, CURRENT, TRIAL = range(3)
"""The snapshots: the best plan, the state that trials start from, and the best of one trial."""


class Crews(NamedTuple):
    crews: Records
    seats: Records
    pools: Records
    progress: Records
    """It has one record."""
    seats_from: Ints
    """By job, where its seats begin."""
    members: Ints
    knows: NDArray[np.uint8]
    """By crew and site."""
    walk: Ints
    """By two sites."""
    spare: Ints
    """By roster and day, the agents who may still be called in."""
    on_duty: Ints
    """The crews that have agents, in order of start."""
    first_on_duty: Ints
    """By cell: those from this rank up to ``last_on_duty`` may be at work then."""
    last_on_duty: Ints
    overloaded_crew: Ints
    """Beside ``State.overloaded``: whose each place is, or -1 for a resource's."""
    steps: Ints
    """Rows of a seat, a start and a crew, which together make up the next move."""


class Snapshots(NamedTuple):
    """Each array has a row for each snapshot."""

    start: Ints
    size: Ints
    crew: Ints
    site: Ints
    agents: Ints


class CrewSettings(NamedTuple):
    """The values of ``StaffingTuning``, with its minutes counted in cells."""

    aimed: int
    slid: int
    filled: int
    exchanged: int
    traded: int
    slide: int
    run: int
    reach: int
    leap: int
    scales: int
    patience: int
    least_excess: int
    tolerance: float
    half_period: int
    focused: int
    focus: int
    nearby: int
    neighbourhood: int
    unchanged: int
    tabu: int
    noise: int
    blocked: int
    trials: int
    tells_apart: bool


class Search(NamedTuple):
    """All that the compiled code reads and changes."""

    tables: Tables
    state: State
    cells: int
    settings: Settings
    crews: Crews
    saved: Snapshots
    tuning: CrewSettings
