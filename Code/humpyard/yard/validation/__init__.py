"""What makes the parts of a yard a yard. The same checks serve workbooks and Python objects.

A field may hold anything, such as None for a cell that could not be read, so that one pass finds
every fault.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from humpyard.errors import Fault, InputError, bounded
from humpyard.yard.parts import (
    Machine,
    Person,
    PullBackWindows,
    Roster,
    Site,
    Task,
    Train,
    Wagon,
    Walk,
)
from humpyard.yard.validation import mixing, resources, traffic
from humpyard.yard.validation.faults import PartFault, PartFaults

KINDS = {
    "sites": Site,
    "machines": Machine,
    "tasks": Task,
    "trains": Train,
    "wagons": Wagon,
    "rosters": Roster,
    "walks": Walk,
    "people": Person,
    "pull_back_windows": PullBackWindows,
}
Parts = Mapping[str, Sequence[Any]]


def find_faults(parts: Parts) -> PartFaults:
    yield from resources.sites_are_sound(parts["sites"])
    yield from resources.machines_are_sound(parts["machines"])
    yield from resources.tasks_are_sound(parts["tasks"], parts["sites"])
    yield from resources.equipment_is_known(parts["tasks"], parts["machines"], parts["sites"])
    yield from resources.each_machine_has_its_task(parts["tasks"], parts["machines"])
    yield from resources.sites_have_roles(parts["tasks"], parts["sites"])
    yield from resources.rosters_are_sound(parts["rosters"], parts["sites"])
    yield from resources.skills_are_known(parts["rosters"], parts["tasks"])
    yield from resources.breaks_fit_their_cycles(parts["rosters"])
    yield from resources.walks_join_sites(parts["walks"], parts["sites"])
    yield from resources.people_are_sound(parts["people"], parts["rosters"], parts["trains"])
    yield from mixing.windows_are_sound(parts["pull_back_windows"])
    yield from mixing.pull_backs_have_their_tasks(parts["pull_back_windows"], parts["tasks"])
    yield from mixing.mixing_track_is_sound(parts["sites"], parts["tasks"])
    yield from traffic.trains_are_sound(parts["trains"])
    yield from traffic.trains_have_their_details(parts["trains"], parts["sites"])
    yield from traffic.horizon_is_plausible(parts["trains"])
    yield from traffic.wagons_name_trains(parts["wagons"], parts["trains"])
    yield from traffic.wagons_suit_the_calendar(parts["wagons"], parts["trains"])


def require_consistent(parts: Parts) -> None:
    """Raise InputError with every fault, each named as in ``sites[1].tracks``."""
    strangers = (
        PartFault(table, row, "", f"expected a {kind.__name__}, not {part!r}")
        for table, kind in KINDS.items()
        for row, part in enumerate(parts[table])
        if not isinstance(part, kind)
    )
    for found in (strangers, find_faults(parts)):
        if faults := bounded(_fault(parts, fault) for fault in found):
            raise InputError(faults)


def _fault(parts: Parts, fault: PartFault) -> Fault:
    if fault.row is None:
        return Fault(fault.message, fault.table)
    place = f"{fault.table}[{fault.row}]"
    if not fault.field:
        return Fault(fault.message, place)
    value = parts[fault.table][fault.row]
    for name in fault.field.split("."):
        value = getattr(value, name)
    return Fault(fault.message, f"{place}.{fault.field}", value=str(value))
