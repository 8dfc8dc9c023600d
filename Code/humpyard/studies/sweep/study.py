"""Solve one scenario of a sweep, and keep its result in a journal."""

import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import humpyard
from humpyard.api.replan import replan, require_valid
from humpyard.api.request import Request
from humpyard.api.solve import plan_yard
from humpyard.errors import HumpyardError, InputError
from humpyard.io.files import FilePath, check_output
from humpyard.solvers.budget import Budget
from humpyard.translate.rules import Rules
from humpyard.yard.plan import Plan
from humpyard.yard.scenario import Scenario, draw_delays, vary
from humpyard.yard.validation import KINDS
from humpyard.yard.yard import Yard

RunFigures = dict[str, Any]
CREW_EFFORT = 20.0
FIGURES = (
    "peak", "peak_bound", "shifts", "shifts_bound",
    "missed", "left_behind", "added_shifts", "moved", "minutes_moved",
)  # fmt: skip


@dataclass(frozen=True)
class Study:
    """What a sweep's scenarios share. It is sent to each worker."""

    yard: Yard
    plan: Plan | None
    milestone: int
    grid: int
    effort: float | None
    time_limit: float | None
    seed: int

    def require_sound(self, workers: int | None) -> None:
        """Raise InputError now for what would fail every scenario."""
        Request(self.milestone, self.grid, effort=self.effort).require_rosters(self.yard)
        # Making a budget checks its arguments.
        Budget(self.time_limit, self.seed, workers, effort=self.effort)
        if self.plan is not None:
            if self.plan.yard != self.yard:
                raise InputError("the plan is of another yard than the one to sweep")
            require_valid(self.plan)

    def keys(self, scenarios: Sequence[Scenario]) -> list[str]:
        """For each scenario, a digest of everything that its result depends on."""
        parts = [getattr(self.yard, kind) for kind in (*KINDS, "instructions", "disruptions")]
        common = _digest(installed_release(), parts, self.time_limit, self.seed)
        solved = _digest(common, self.milestone, self.grid, self.effort)
        plan = self.plan
        replanned = plan and _digest(
            common,
            plan.activities,
            plan.missed,
            plan.berths,
            plan.breaks,
            plan.marks,
            plan.milestone,
            plan.grid,
            plan.now,
        )
        # A scenario that is only renamed keeps its result.
        return [
            _digest(replanned if one.late_arrivals else solved, replace(one, name="any"))
            for one in scenarios
        ]

    def run(self, scenario: Scenario, workers: int) -> RunFigures:
        limits: dict[str, Any] = {"time_limit": self.time_limit, "seed": self.seed}
        if scenario.late_arrivals and self.plan:
            delays = draw_delays(self.yard, scenario, self.plan.now)
            late = {event.train for event in delays}
            now = next(train.time for train in self.yard.arrivals if train.id in late)
            found = replan(self.plan, now, delays, workers=workers, **limits).to_dict()
        else:
            effort = None
            if Rules(self.milestone).has_crews:
                effort = self.effort or (None if self.time_limit else CREW_EFFORT)
            yard = vary(self.yard, scenario)
            # A sweep keeps no plan, so it has no use for margins, nor for what instructions cost.
            request = Request(self.milestone, self.grid, effort=effort, buffer=0)
            budget = Budget(workers=workers, effort=effort, **limits)
            found = budget.run(lambda: plan_yard(yard, request, budget)).to_dict()
            del found["missed"]
        figures = {name: found.get(name) for name in ("status", *FIGURES)}
        return {**figures, "release": installed_release()}


def accepted(figures: RunFigures) -> RunFigures:
    """What a worker returned, or a failure if it runs another release."""
    figures = dict(figures)
    theirs = figures.pop("release", "an earlier release")
    ours = installed_release()
    if theirs != ours:
        return failure(HumpyardError(f"the worker runs {theirs}, but this is {ours}"))
    return figures


def failure(error: Exception) -> RunFigures:
    kind = "" if isinstance(error, HumpyardError) else f"{type(error).__name__}: "
    return {"status": "error", "error": " ".join(f"{kind}{error}".split())}


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()


# Results saved as they arrive: a line of JSON each, after a line that marks the file as ours.


_MARK = b'{"humpyard sweep journal": 1}'


class Journal:
    """Without a path it keeps nothing. A failure is not saved, so that it is tried again."""

    def __init__(self, path: FilePath | None, inputs: Iterable[FilePath | None]) -> None:
        self.results: dict[str, RunFigures] = {}
        self._file = None
        if path is None:
            return
        self._path = check_output(path, inputs)
        content = self._path.read_bytes() if self._path.exists() else b""
        if not (content.startswith(_MARK) or _MARK.startswith(content)):
            raise InputError(f"cannot resume from {path}: it is not a sweep's journal")
        for line in content.splitlines()[1:]:
            # A kill can leave half a line; that scenario is solved again.
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                self.results[entry["key"]] = {name: entry[name] for name in ("status", *FIGURES)}
        self._file = self._path.open("ab", buffering=0)
        if not content.endswith(b"\n"):
            # This completes the mark of a new journal, or only ends a line that was cut short.
            self._write(_MARK[len(content) :])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()

    def add(self, key: str, figures: RunFigures) -> None:
        if figures["status"] not in ("error", "unknown"):
            self._write(json.dumps({"key": key, **figures}).encode())

    def _write(self, line: bytes) -> None:
        if self._file:
            try:
                self._file.write(line + b"\n")
                os.fsync(self._file.fileno())
            except OSError as error:
                raise InputError(f"cannot write {self._path}: {error.strerror}") from error


# Tell one release from another, so that no result is credited to code that did not make it.


@cache
def installed_release() -> str:
    """The versions, with a digest of the source: two checkouts may share a version number."""
    package = Path(humpyard.__file__).parent
    sources = {file.relative_to(package).as_posix(): file for file in package.rglob("[!.]*.py")}
    digest = sha256()
    for name in sorted(sources):
        # Read as text, a checkout with Windows line endings is the same release.
        digest.update(sources[name].read_text(encoding="utf-8", errors="replace").encode())
    return (
        f"humpyard {version('humpyard')} ({digest.hexdigest()[:8]}), ortools {version('ortools')}"
    )
