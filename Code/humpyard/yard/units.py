"""Number the units of a machine that its tasks hold."""

from collections.abc import Sequence

from humpyard.yard.clock import Span
from humpyard.yard.stays import colour


def number_units(turns: Sequence[Span], outages: Sequence[tuple[int, Span]]) -> list[int]:
    """A unit for each turn, counted from 1. Turns are sorted, and avoid the units that are out.

    That may fail only where a turn meets the outages of two different units.
    """
    spans = [*turns, *(span for _, span in outages)]
    in_order = sorted(range(len(spans)), key=lambda rank: spans[rank][0])
    lanes = colour([spans[rank] for rank in in_order])
    unit_of = {rank: lane + 1 for rank, lane in zip(in_order, lanes, strict=True)}
    for outage, (wanted, _) in enumerate(outages, len(turns)):
        pair = unit_of[outage], wanted
        # Two units can swap all their work for as long as one of them is busy.
        blocks: list[list[int]] = []
        busy_until = None
        for rank in (rank for rank in in_order if unit_of[rank] in pair):
            start, end = spans[rank]
            if busy_until is None or start >= busy_until:
                blocks.append([])
            blocks[-1].append(rank)
            busy_until = max(end, busy_until or end)
        for rank in next(block for block in blocks if outage in block):
            unit_of[rank] = sum(pair) - unit_of[rank]
    return [unit_of[rank] for rank in range(len(turns))]
