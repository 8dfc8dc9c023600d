"""Many faults at once, kept readable."""

import re
from collections.abc import Iterable, Iterator

from humpyard.errors import MOST_PROBLEMS, TOO_MANY, Fault, InputError

MOST_ALIKE_SHOWN = 5


class TableError(InputError):
    """Its text abridges long runs of like faults; ``problems`` has them all."""

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return super().__str__()
        groups: dict[tuple[str | None, ...], list[Fault]] = {}
        for fault in self.problems:
            groups.setdefault(_kind(fault), []).append(fault)
        count = f"over {MOST_PROBLEMS:,}" if TOO_MANY in self.problems else len(self.problems)
        lines = [f"{count} problems:"]
        for alike in groups.values():
            listed = alike if len(alike) <= 2 * MOST_ALIKE_SHOWN else alike[:MOST_ALIKE_SHOWN]
            lines += map(str, listed)
            if hidden := len(alike) - len(listed):
                last = f", down to {alike[-1].cell}" if alike[-1].cell else ""
                lines.append(f"... and {hidden} more like these{last} (--json lists them all)")
        return "\n  ".join(lines)


class Faults:
    """A reader's faults so far. One too many raises TableError, which stops the reader."""

    def __init__(self) -> None:
        self._found: list[Fault] = []

    def __len__(self) -> int:
        return len(self._found)

    def __iter__(self) -> Iterator[Fault]:
        return iter(self._found)

    def append(self, fault: Fault) -> None:
        self._found.append(fault)
        if len(self._found) > MOST_PROBLEMS:
            self.raise_any()

    def extend(self, faults: Iterable[Fault]) -> None:
        for fault in faults:
            self.append(fault)

    def raise_any(self) -> None:
        if self._found:
            raise TableError(self._found)


def _kind(fault: Fault) -> tuple[str | None, ...]:
    """The sheet, the column, and how the message starts, names and figures apart."""
    words = re.sub(r"'[^']*'|(?<=train )\S+|\S*\d\S*", "", fault.message).split()
    return fault.sheet, (fault.cell or "").rstrip("0123456789"), *words[:3]
