"""What makes the parts of a yard a yard. The same checks serve workbooks and Python objects.

A field may hold anything, such as None for a cell that could not be read, so that one pass finds
every flaw.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from humpyard.errors import Fault, InputError
from humpyard.yard.consistency import resources, traffic
from humpyard.yard.consistency.flaws import Flaw, Flaws
from humpyard.yard.parts import Machine, Roster, Site, Task, Train, Wagon

KINDS = {
    "sites": Site,
    "machines": Machine,
    "tasks": Task,
    "trains": Train,
    "wagons": Wagon,
    "rosters": Roster,
}
Parts = Mapping[str, Sequence[Any]]


def find_flaws(parts: Parts) -> Flaws:
    yield from resources.sites_are_sound(parts["sites"])
    yield from resources.machines_are_sound(parts["machines"])
    yield from resources.tasks_are_sound(parts["tasks"], parts["sites"])
    yield from resources.each_machine_has_its_task(parts["tasks"], parts["machines"])
    yield from resources.sites_have_roles(parts["tasks"], parts["sites"])
    yield from resources.rosters_are_sound(parts["rosters"], parts["sites"])
    yield from traffic.trains_are_sound(parts["trains"])
    yield from traffic.horizon_is_plausible(parts["trains"])
    yield from traffic.wagons_name_trains(parts["wagons"], parts["trains"])


def require_consistent(parts: Parts) -> None:
    """Raise InputError with every flaw, each named as in ``sites[1].tracks``."""
    strangers = [
        Flaw(table, row, "", f"expected a {kind.__name__}, not {part!r}")
        for table, kind in KINDS.items()
        for row, part in enumerate(parts[table])
        if not isinstance(part, kind)
    ]
    if flaws := strangers or list(find_flaws(parts)):
        raise InputError(_fault(parts, flaw) for flaw in flaws)


def _fault(parts: Parts, flaw: Flaw) -> Fault:
    if flaw.row is None:
        return Fault(flaw.message, flaw.table)
    place = f"{flaw.table}[{flaw.row}]"
    if not flaw.field:
        return Fault(flaw.message, place)
    value = parts[flaw.table][flaw.row]
    for name in flaw.field.split("."):
        value = getattr(value, name)
    return Fault(flaw.message, f"{place}.{flaw.field}", value=str(value))
