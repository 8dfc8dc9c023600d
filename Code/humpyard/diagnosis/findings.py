"""What an explanation is made of."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from humpyard.yard.parts import Train
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


@dataclass(frozen=True)
class Conflict:
    """Things that cannot all be satisfied. ``yard`` has those trains alone, and no plan.

    ``kind`` is task, connection, length, tracks, machines, agents or hours. If ``irreducible``, it
    was proved that the conflict goes when any one of the trains or limits does.
    """

    kind: str
    message: str
    yard: Yard = field(repr=False)
    start: datetime | None = None
    end: datetime | None = None
    sites: tuple[str, ...] = ()
    machines: tuple[str, ...] = ()
    rosters: tuple[str, ...] = ()
    closures: tuple[str, ...] = ()
    irreducible: bool = False

    @property
    def trains(self) -> tuple[Train, ...]:
        return self.yard.trains

    def to_dict(self) -> dict[str, object]:
        return {
            "kind": self.kind,
            "message": self.message,
            "start": self.start and self.start.isoformat(),
            "end": self.end and self.end.isoformat(),
            "trains": [
                {"train": train.id.label, "time": train.time.isoformat()} for train in self.trains
            ],
            "sites": list(self.sites),
            "machines": list(self.machines),
            "rosters": list(self.rosters),
            "closures": list(self.closures),
            "irreducible": self.irreducible,
        }


class Edit(NamedTuple):
    """One change: what ``name`` goes from and to. ``kind`` is listed in docs/explaining.md."""

    kind: str
    name: str
    before: float | str | None
    after: int | str | None


@dataclass(frozen=True)
class Repair:
    """Changes that give the whole yard a plan: ``plan`` is one, and has passed the checker.

    If ``smallest``, it was proved that less will not do. ``max_peak`` is the cap to solve with.
    """

    message: str
    changes: tuple[Edit, ...]
    smallest: bool
    plan: Plan = field(repr=False)
    max_peak: int | None = None

    @property
    def kind(self) -> str:
        """The kind of its changes, or ``mixed``."""
        kinds = {change.kind for change in self.changes}
        return kinds.pop() if len(kinds) == 1 else "mixed"

    @property
    def yard(self) -> Yard:
        """The repaired yard."""
        return self.plan.yard

    def to_dict(self) -> dict[str, object]:
        return {
            "kind": self.kind,
            "message": self.message,
            "changes": [change._asdict() for change in self.changes],
            "smallest": self.smallest,
        }
