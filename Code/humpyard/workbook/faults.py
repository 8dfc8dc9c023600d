"""Many faults at once, kept readable."""

import re
from collections.abc import Sequence

from humpyard.errors import Fault, InputError

MOST_ALIKE_SHOWN = 5


class TableError(InputError):
    """Its text abridges long runs of like faults; ``problems`` has them all."""

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return super().__str__()
        groups: dict[tuple[str | None, ...], list[Fault]] = {}
        for fault in self.problems:
            groups.setdefault(_kind(fault), []).append(fault)
        lines = [f"{len(self.problems)} problems:"]
        for alike in groups.values():
            listed = alike if len(alike) <= 2 * MOST_ALIKE_SHOWN else alike[:MOST_ALIKE_SHOWN]
            lines += map(str, listed)
            if hidden := len(alike) - len(listed):
                last = f", down to {alike[-1].cell}" if alike[-1].cell else ""
                lines.append(f"... and {hidden} more like these{last} (--json lists them all)")
        return "\n  ".join(lines)


def raise_faults(faults: Sequence[Fault]) -> None:
    if faults:
        raise TableError(faults)


def _kind(fault: Fault) -> tuple[str | None, ...]:
    """The sheet, the column, and how the message starts, names and figures apart."""
    words = re.sub(r"'[^']*'|(?<=train )\S+|\S*\d\S*", "", fault.message).split()
    return fault.sheet, (fault.cell or "").rstrip("0123456789"), *words[:3]
