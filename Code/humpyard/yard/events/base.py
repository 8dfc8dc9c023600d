"""What all events share: the place in a file that they came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from humpyard.errors import Fault

Problems = Iterator[tuple[str, str]]
"""A field's name, and what is wrong with it."""


@dataclass(frozen=True)
class Located:
    _cells: Mapping[str, Fault] = field(
        default_factory=dict, kw_only=True, compare=False, repr=False
    )
    """Where each field was read from, if from a file."""


def located(event: Located, index: int, name: str, message: str) -> Fault:
    """A fault at the cell that an event's field came from, or else at ``events[index].name``."""
    if name in event._cells:
        return replace(event._cells[name], message=message)
    return Fault(message, f"events[{index}].{name}", value=str(getattr(event, name)))
