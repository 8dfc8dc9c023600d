"""Which rules a plan must keep. This is the one place that says what a milestone means."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from humpyard.scheduling.parts import Objective, ResourceKind
from humpyard.yard.plan import Plan


@dataclass(frozen=True)
class Rules:
    """A milestone, with the grid of the tasks that need no machine and a cap on the peak.

    ``unlimited`` names resources that are treated as ample, to see whether a conflict needs them.
    """

    milestone: int = 2
    grid: int = 1
    max_peak: int | None = None
    unlimited: frozenset[tuple[ResourceKind, str]] = frozenset()
    allow_unstaffed: bool = False

    @classmethod
    def of(cls, plan: Plan) -> "Rules":
        return cls(plan.milestone, plan.grid, allow_unstaffed=plan.allows_unstaffed)

    @property
    def counts_tracks(self) -> bool:
        return self.milestone >= 2

    @property
    def has_crews(self) -> bool:
        return self.milestone == 3

    @property
    def objective(self) -> Objective | None:
        if self.has_crews:
            return "shifts"
        return "peak" if self.counts_tracks else None

    def without_crews(self) -> "Rules":
        return replace(self, milestone=min(self.milestone, 2), allow_unstaffed=False)

    def fully_staffed(self) -> "Rules":
        return replace(self, allow_unstaffed=False)

    def without_tracks(self) -> "Rules":
        """Machines and timing alone."""
        return replace(self, milestone=1, max_peak=None, allow_unstaffed=False)

    def with_ample(self, resources: Iterable[tuple[ResourceKind, str]]) -> "Rules":
        return replace(self, unlimited=frozenset(resources))

    def capped(self, max_peak: int | None) -> "Rules":
        return replace(self, max_peak=max_peak)
