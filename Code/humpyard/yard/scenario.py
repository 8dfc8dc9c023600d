"""A variant of a yard, or of its week's luck, to ask "what if?" about."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import timedelta
from random import Random

from humpyard.errors import Fault, InputError, suggestion
from humpyard.yard.changes import with_track_count
from humpyard.yard.clock import WEEK
from humpyard.yard.consistency.faults import EXPECTED_NAME, is_name, is_whole
from humpyard.yard.events import LateArrival
from humpyard.yard.parts import MACHINES, Closure
from humpyard.yard.yard import Yard


@dataclass(frozen=True)
class Scenario:
    """Changes to a yard, which is then solved; or random delays, to which a plan is re-planned.

    Parameters
    ----------
    name : str
        What the sweep's table calls it.
    tracks : mapping of str to int, optional
        The number of tracks, 0 or more, by site.
    agents : mapping of str to int, optional
        The number of agents, 0 or more, by roster.
    closures : mapping of str to sequence of Closure, optional
        By site or machine. These replace its weekly closures.
    durations : mapping of str to int, optional
        Minutes from 1 to 10,080, by task, or by machine for its task.
    late_arrivals : int, default 0
        How many arrivals are late, up to all of the yard's. It excludes the changes above.
    max_delay : int, default 120
        Each of them is late by 1 to so many minutes, which is at most 10,080.
    seed : int, default 0
        Draws those arrivals and their delays; from 0 to 2**63.

    Raises
    ------
    InputError
        If a value is out of range, or delays are combined with changes.

    Examples
    --------
    >>> Scenario("fewer tracks", tracks={"formation": 12}).tracks
    {'formation': 12}
    """

    name: str
    _: KW_ONLY
    tracks: Mapping[str, int] = field(default_factory=dict)
    agents: Mapping[str, int] = field(default_factory=dict)
    closures: Mapping[str, Sequence[Closure]] = field(default_factory=dict)
    durations: Mapping[str, int] = field(default_factory=dict)
    late_arrivals: int = 0
    max_delay: int = 120
    seed: int = 0

    def __post_init__(self) -> None:
        if not is_name(self.name):
            raise InputError(Fault(EXPECTED_NAME, "the scenario's name", value=str(self.name)))
        for kind in ("tracks", "agents", "closures", "durations"):
            if not isinstance(getattr(self, kind), Mapping):
                raise InputError(Fault(f"expected {kind} as a dict by name", self.name))
        for kind, least, most in (
            ("late_arrivals", 0, 10**6),
            ("max_delay", 1, WEEK),
            ("seed", 0, 2**63),
        ):
            if not is_whole(getattr(self, kind), least, most):
                message = f"{kind} must be a whole number from {least} to {most}"
                raise InputError(Fault(message, self.name, value=str(getattr(self, kind))))
        if self.late_arrivals and (self.tracks or self.agents or self.closures or self.durations):
            message = (
                "delays are re-planned against a plan of the yard as it is, so it cannot change"
            )
            raise InputError(Fault(message, self.name))


def names_for(kind: str, yard: Yard) -> list[str]:
    """What a scenario's ``tracks``, ``agents``, ``closures`` or ``durations`` may name."""
    sites = [site.name for site in yard.sites]
    return {
        "tracks": sites,
        "agents": [roster.name for roster in yard.rosters],
        "closures": [*sites, *(machine.name for machine in yard.machines)],
        "durations": [*dict.fromkeys(task.name for task in yard.tasks), *MACHINES],
    }[kind]


def unknown_name(name: str, known: Sequence[str]) -> str:
    listed = f"; there are: {', '.join(known)}" if known else ""
    return (
        f"the yard has nothing of this kind named {name!r}{suggestion(str(name), known) or listed}"
    )


def vary(yard: Yard, scenario: Scenario) -> Yard:
    """The yard with the scenario's changes."""
    if faults := list(_unknown_names(yard, scenario)):
        raise InputError(faults)
    closures = {name: tuple(listed) for name, listed in scenario.closures.items()}
    minutes = scenario.durations
    tasks = [
        replace(
            task, duration=minutes.get(task.name, minutes.get(task.machine or "", task.duration))
        )
        for task in yard.tasks
    ]
    linked = {task.machine: task.duration for task in tasks}
    sites = [replace(site, closures=closures.get(site.name, site.closures)) for site in yard.sites]
    return replace(
        yard,
        sites=tuple(with_track_count(s, scenario.tracks.get(s.name, s.tracks)) for s in sites),
        machines=tuple(
            replace(
                machine,
                duration=linked.get(machine.name, machine.duration),
                closures=closures.get(machine.name, machine.closures),
            )
            for machine in yard.machines
        ),
        tasks=tuple(tasks),
        rosters=tuple(
            replace(r, agents=scenario.agents.get(r.name, r.agents)) for r in yard.rosters
        ),
    )


def draw_delays(yard: Yard, scenario: Scenario) -> list[LateArrival]:
    if scenario.late_arrivals > len(yard.arrivals):
        raise InputError(f"late_arrivals is more than the yard's {len(yard.arrivals)} arrivals")
    # Only random() is promised to give the same numbers in every release of Python.
    draw = Random(int(scenario.seed)).random
    lots = sorted((draw(), rank, draw()) for rank in range(len(yard.arrivals)))
    late = [(yard.arrivals[rank], share) for _, rank, share in lots[: scenario.late_arrivals]]
    return [
        LateArrival(train.id, train.time + timedelta(minutes=1 + int(share * scenario.max_delay)))
        for train, share in late
    ]


def _unknown_names(yard: Yard, scenario: Scenario) -> Iterator[Fault]:
    for kind in ("tracks", "agents", "closures", "durations"):
        known = names_for(kind, yard)
        for name in getattr(scenario, kind):
            if name not in known:
                yield Fault(unknown_name(name, known), kind)
