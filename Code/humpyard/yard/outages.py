"""When single units and named tracks are out of service."""

from collections.abc import Iterable
from typing import TypeVar

from humpyard.yard.clock import Span
from humpyard.yard.parts import Disruptions, Machine

Part = TypeVar("Part", int, str)


def periods_out(
    outages: Iterable[tuple[str, Span, Part]], name: str, lead: int = 0
) -> list[tuple[Part, Span]]:
    """Those of one machine or site, joined where they meet, each begun ``lead`` minutes late."""
    periods: list[tuple[Part, Span]] = []
    for part, (start, end) in sorted(
        (part, span) for whole, span, part in outages if whole == name
    ):
        if periods and periods[-1][0] == part and start <= periods[-1][1][1]:
            _, (start, earlier_end) = periods.pop()
            end = max(end, earlier_end)
        periods.append((part, (start, end)))
    return [(part, (min(start + lead, end - 1), end)) for part, (start, end) in periods]


def units_out(losses: Disruptions, machine: Machine) -> list[tuple[int, Span]]:
    """Each unit's periods, to set against tasks and their recovery, which may fall in one."""
    return periods_out(losses.unit_outages, machine.name, machine.recovery)


def lost_units(losses: Disruptions, machine: Machine) -> list[tuple[int, int, int]]:
    """The same as loads of one unit."""
    return [(*span, 1) for _, span in units_out(losses, machine)]
