"""Errors meant for users: each says where and why, and the command prints no traceback."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class HumpyardError(Exception):
    """Base of every error that the user can act on."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input. ``sheet`` is a sheet or file name."""

    message: str
    sheet: str | None = None
    cell: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.sheet, self.cell) if part)
        found = "" if self.value is None else f" (found {self.value!r})"
        return f"{place}: {self.message}{found}" if place else f"{self.message}{found}"


class InputError(HumpyardError, ValueError):
    """Bad input, with every fault found in ``problems``."""

    def __init__(self, problems: str | Fault | Iterable[Fault]) -> None:
        if isinstance(problems, str):
            problems = Fault(problems)
        self.problems = (problems,) if isinstance(problems, Fault) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n  ".join([f"{len(self.problems)} problems:", *map(str, self.problems)])


class SolverError(HumpyardError):
    """A solver cannot be used, for instance because of its licence."""


class UnreadInputWarning(UserWarning):
    """Something in an input file was not read, or may not be what its author meant."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A message's ending that offers the nearest spelling, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.55)
    return f"; did you mean {by_folded[near[0]]!r}?" if near else ""
