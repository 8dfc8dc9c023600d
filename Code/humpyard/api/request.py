"""What a user asks of an engine, checked before any work is done."""

from dataclasses import dataclass

from humpyard.errors import InputError, suggestion
from humpyard.translate.features import Rules
from humpyard.yard.checker import require_known_rules
from humpyard.yard.parts import ROSTERS_SHEET
from humpyard.yard.yard import Yard

ENGINES = ("cpsat", "gurobi")
FORMULATIONS = ("indexed", "bigm", "plain")
OBJECTIVES = ("shifts", "people")


@dataclass(frozen=True)
class Request:
    milestone: int = 2
    grid: int = 1
    max_peak: int | None = None
    engine: str = "cpsat"
    formulation: str = "indexed"
    effort: float | None = None
    buffer: int | None = None
    """The minutes of margin that are sought, where the verb polishes its plan."""
    allow_missed: bool = False
    allow_unstaffed: bool = False
    objective: str | None = None

    def __post_init__(self) -> None:
        require_known_rules(self.milestone, self.grid)
        for word, known in ((self.engine, ENGINES), (self.formulation, FORMULATIONS)):
            if word not in known:
                raise InputError(f"{word!r} is not {' or '.join(known)}{suggestion(word, known)}")
        if (cap := self.max_peak) is not None and not self.rules.counts_tracks:
            raise InputError("milestone 1 does not count tracks, so it cannot cap the peak")
        if cap is not None and not (isinstance(cap, int) and cap >= 0):
            raise InputError(f"the cap on the peak must be a count of tracks, not {cap}")
        if self.allow_missed and self.engine != "cpsat":
            raise InputError("only the cpsat engine can choose wagons to leave behind")
        if self.allow_unstaffed and not self.rules.has_crews:
            raise InputError(
                "only milestone 3 plans the crews, so only it can leave tasks unstaffed"
            )
        self._require_a_known_objective()

    def _require_a_known_objective(self) -> None:
        if self.objective is None:
            return
        if self.objective not in OBJECTIVES:
            near = suggestion(str(self.objective), OBJECTIVES)
            raise InputError(f"{self.objective!r} is not {' or '.join(OBJECTIVES)}{near}")
        if not self.rules.has_crews:
            raise InputError(
                f"only milestone 3 plans the crews, so only it counts {self.objective}"
            )
        if self.counts_people and self.engine != "cpsat":
            raise InputError("only the cpsat engine can seek the fewest people")
        if self.counts_people and (self.allow_missed or self.allow_unstaffed):
            raise InputError(
                "the fewest people cannot be sought while wagons may be missed or tasks left "
                "unstaffed; plan with those first, and then make a rota for that plan"
            )

    @property
    def counts_people(self) -> bool:
        return self.objective == "people"

    @property
    def rules(self) -> Rules:
        return Rules(self.milestone, self.grid, self.max_peak, allow_unstaffed=self.allow_unstaffed)

    def require_fit(self, yard: Yard) -> None:
        """Refuse what cannot be asked of this yard."""
        is_paced = (
            self.rules.objective_in(yard) in ("shifts", "rehumped") and self.engine == "cpsat"
        )
        if self.effort is not None and not is_paced:
            raise InputError(
                "an effort applies only to milestone 3, or to the wagons re-humped, "
                "on the cpsat engine"
            )
        if self.rules.has_crews and not yard.rosters:
            raise InputError(
                "milestone 3 plans the crews, but this yard has no rosters: add the sheet "
                f"{ROSTERS_SHEET[yard.lang]!r}, or ask for milestone 2"
            )
