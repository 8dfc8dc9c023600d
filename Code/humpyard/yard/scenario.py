"""A what-if question about a yard: some changes to it, or some random delays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime, timedelta
from itertools import starmap
from random import Random

from humpyard.clock import WEEK
from humpyard.errors import Fault, InputError, suggestion
from humpyard.yard import edits
from humpyard.yard.events import LateArrival
from humpyard.yard.parts import MACHINES, PULL_BACKS_SHEET, Closure, Site
from humpyard.yard.validation.faults import EXPECTED_NAME, is_name, is_whole
from humpyard.yard.yard import Yard

CHANGES = {
    "tracks": "tracks",
    "agents": "agents",
    "duration": "durations",
    "closures": "closures",
    "units": "units",
    "track length": "track_lengths",
    "max length": "max_lengths",
    "mixing length": "mixing_lengths",
}
"""What tables call each change to a yard, and its field in a ``Scenario``."""
LENGTHS = ("track length", "max length", "mixing length")
_ALL_DEPARTURES = "all"
_MOST_NAMES_LISTED = 30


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
    units : mapping of str to int, optional
        The number of units, 1 or more, by machine.
    track_lengths : mapping of str to float, optional
        Metres, more than 0: by site for all its tracks, or by ``"site/track"`` for a named track,
        which prevails. None is any length.
    max_lengths : mapping of str to float, optional
        The most metres that departures may take, more than 0: for ``"all"``, or by train number,
        which prevails. None is no limit.
    mixing_lengths : mapping of str to float, optional
        The metres of mixing track, 0 or more, by the name of the formation site. None is no limit.
        The yard must have windows for pull-backs.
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
    units: Mapping[str, int] = field(default_factory=dict)
    track_lengths: Mapping[str, float | None] = field(default_factory=dict)
    max_lengths: Mapping[str, float | None] = field(default_factory=dict)
    mixing_lengths: Mapping[str, float | None] = field(default_factory=dict)
    late_arrivals: int = 0
    max_delay: int = 120
    seed: int = 0

    def __post_init__(self) -> None:
        if not is_name(self.name):
            raise InputError(Fault(EXPECTED_NAME, "the scenario's name", value=str(self.name)))
        for kind in CHANGES.values():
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
        if self.late_arrivals and any(getattr(self, kind) for kind in CHANGES.values()):
            message = (
                "delays are re-planned against a plan of the yard as it is, so it cannot change"
            )
            raise InputError(Fault(message, self.name))


def names_for(kind: str, yard: Yard) -> list[str]:
    """What one of a scenario's mappings, such as ``tracks``, may name."""
    sites = [site.name for site in yard.sites]
    return {
        "tracks": sites,
        "agents": [roster.name for roster in yard.rosters],
        "closures": [*sites, *(machine.name for machine in yard.machines)],
        "durations": [*dict.fromkeys(task.name for task in yard.tasks), *MACHINES],
        "units": [machine.name for machine in yard.machines],
        "track_lengths": [*sites, *(name for site in yard.sites for name in _track_names(site))],
        "max_lengths": [_ALL_DEPARTURES, *sorted({train.id.number for train in yard.departures})],
        "mixing_lengths": [yard.formation.name],
    }[kind]


def unknown_name(name: str, known: Sequence[str]) -> str:
    more = ", ..." if len(known) > _MOST_NAMES_LISTED else ""
    listed = f"; there are: {', '.join(known[:_MOST_NAMES_LISTED])}{more}" if known else ""
    return (
        f"the yard has nothing of this kind named {name!r}{suggestion(str(name), known) or listed}"
    )


def no_mixing(yard: Yard) -> str:
    """Why a yard without windows has no use for a length of mixing track."""
    sheet = PULL_BACKS_SHEET[yard.lang]
    return f"the yard mixes nothing, so this would change nothing; give it a sheet {sheet!r}"


def vary(yard: Yard, scenario: Scenario) -> Yard:
    """The yard with the scenario's changes."""
    if faults := list(_unknown_names(yard, scenario)):
        raise InputError(faults)
    varied = edits.edited(yard, _edits(yard, scenario))
    for name in scenario.track_lengths:
        if name not in names_for("track_lengths", varied):
            message = f"{name} is among the tracks that this scenario takes away"
            raise InputError(Fault(message, "track_lengths"))
    return varied


def _edits(yard: Yard, scenario: Scenario) -> Iterator[edits.Edit]:
    """What names one task, track or train comes after what names several, and so prevails."""
    for name, closures in scenario.closures.items():
        yield edits.SetClosures(name, tuple(closures))
    for task in sorted(scenario.durations, key=lambda name: name not in MACHINES):
        yield edits.SetDuration(task, scenario.durations[task])
    yield from starmap(edits.SetUnits, scenario.units.items())
    yield from starmap(edits.SetAgents, scenario.agents.items())
    yield from starmap(edits.SetTracks, scenario.tracks.items())
    yield from map(edits.SetMixingLength, scenario.mixing_lengths.values())
    lengths = scenario.track_lengths
    for site in yard.sites:
        if site.name in lengths:
            yield edits.SetSiteLength(site.name, lengths[site.name])
        for name, track in _track_names(site).items():
            if name in lengths:
                yield edits.SetTrackLength(site.name, track, lengths[name])
    for train in yard.departures:
        for name in (_ALL_DEPARTURES, train.id.number):
            if name in scenario.max_lengths:
                yield edits.SetMaxLength(train.id, scenario.max_lengths[name])


def _track_names(site: Site) -> dict[str, str]:
    """Its named tracks, by what a scenario calls them: two sites may each have a track 1."""
    return {f"{site.name}/{track.name}": track.name for track in site.named_tracks}


def draw_delays(yard: Yard, scenario: Scenario, now: datetime | None = None) -> list[LateArrival]:
    """Random late arrivals. The trains that came before ``now`` cannot be late any more."""
    arrivals = [train for train in yard.arrivals if now is None or train.time >= now]
    if scenario.late_arrivals > len(arrivals):
        since = f" from {now:%d/%m/%Y %H:%M} on" if now else ""
        raise InputError(f"late_arrivals is more than the yard's {len(arrivals)} arrivals{since}")
    # Only random() is promised to give the same numbers in every release of Python.
    draw = Random(int(scenario.seed)).random
    # Each arrival draws its place in the lottery, and then its share of the longest delay.
    lots = sorted((draw(), rank, draw()) for rank in range(len(arrivals)))
    late = [(arrivals[rank], share) for _, rank, share in lots[: scenario.late_arrivals]]
    return [
        LateArrival(train.id, train.time + timedelta(minutes=1 + int(share * scenario.max_delay)))
        for train, share in late
    ]


def _unknown_names(yard: Yard, scenario: Scenario) -> Iterator[Fault]:
    if scenario.mixing_lengths and not yard.pull_back_windows:
        yield Fault(no_mixing(yard), "mixing_lengths")
    for kind in CHANGES.values():
        known = names_for(kind, yard)
        for name in getattr(scenario, kind):
            if name not in known:
                yield Fault(unknown_name(name, known), kind)
