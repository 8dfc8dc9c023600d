"""Errors meant for users: each says where and why, and the command prints no traceback."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

MOST_PROBLEMS = 5_000
"""Problems listed before a reader stops: several for each row of a week, yet found in a moment."""


class HumpyardError(Exception):
    """Base of every error that the user can act on."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input.

    Parameters
    ----------
    message : str
        What is wrong, or what was expected.
    sheet : str, optional
        The sheet, file or argument in which it is.
    cell : str, optional
        The place within that, such as ``"B2"``, ``"row 4"`` or ``"line 7"``.
    value : str, optional
        What was found there, as text.

    Examples
    --------
    >>> print(Fault("expected a number", "Chantiers", "B2", "ten"))
    Chantiers, B2: expected a number (found 'ten')
    """

    message: str
    sheet: str | None = None
    cell: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.sheet, self.cell) if part)
        found = "" if self.value is None else f" (found {self.value!r})"
        return f"{place}: {self.message}{found}" if place else f"{self.message}{found}"


TOO_MANY = Fault(f"stopped after {MOST_PROBLEMS:,} problems; mend these, and try again")


class InputError(HumpyardError, ValueError):
    """Bad input.

    Parameters
    ----------
    problems : str, Fault or iterable of Fault
        What is wrong. An iterable is not read beyond 5,000 faults.

    Attributes
    ----------
    problems : tuple of Fault
        Every fault found. After 5,000 of them, a last one says that the search stopped.
    """

    def __init__(self, problems: str | Fault | Iterable[Fault]) -> None:
        if isinstance(problems, str):
            problems = Fault(problems)
        self.problems = (problems,) if isinstance(problems, Fault) else bounded(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n  ".join([f"{len(self.problems)} problems:", *map(str, self.problems)])


class SolverError(HumpyardError):
    """A solver cannot be used, for instance because of its licence.

    Parameters
    ----------
    *args : object
        The message, whose advice is in Python.
    for_command : str, optional
        The same with its advice in flags, where that differs.
    """

    def __init__(self, *args: object, for_command: str | None = None) -> None:
        super().__init__(*args)
        self.for_command = for_command


class UnreadInputWarning(UserWarning):
    """Something in an input file was not read, or may not be what its author meant."""


def bounded(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Take faults up to the limit.

    Parameters
    ----------
    faults : iterable of Fault
        Any number of them.

    Returns
    -------
    tuple of Fault
        At most ``MOST_PROBLEMS`` of them, followed by ``TOO_MANY`` if there are more.
    """
    first = tuple(islice(faults, MOST_PROBLEMS + 1))
    return first if len(first) <= MOST_PROBLEMS else (*first[:-1], TOO_MANY)


def nearest(word: str, choices: Iterable[str], likeness: float = 0.55) -> str | None:
    """Find the choice that is spelt most like a word, whatever their case.

    Parameters
    ----------
    word : str
        What was written.
    choices : iterable of str
        The known spellings.
    likeness : float, default 0.55
        The least similarity that counts as near, from 0 (any) to 1 (the same).

    Returns
    -------
    str or None
        The nearest choice, or None if none is near.
    """
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness)
    return by_folded[near[0]] if near else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Word a message's ending that offers the nearest spelling.

    Parameters
    ----------
    word : str
        What was written.
    choices : iterable of str
        The known spellings.

    Returns
    -------
    str
        The ending, or nothing if no choice is near.

    Examples
    --------
    >>> suggestion("machne", ["machine", "track"])
    "; did you mean 'machine'?"
    """
    near = nearest(word, choices)
    return "" if near is None else f"; did you mean {near!r}?"
