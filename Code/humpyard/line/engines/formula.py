"""A formula in conjunctive normal form, as it is built."""

from collections.abc import Iterable

from pysat.card import CardEnc, EncType

from humpyard.engines.budget import Budget
from humpyard.errors import InputError
from humpyard.line.answer import watch_clock

TRUE, FALSE = 1, -1
MOST_LITERALS = 60_000_000
_CLAUSES_BETWEEN_CHECKS = 4096


class Formula:
    """``any_of`` and ``all_of`` give a literal that implies its condition, not the converse."""

    def __init__(self, budget: Budget) -> None:
        self.variables = TRUE
        self.clauses = [[TRUE]]
        self._budget, self._literals = budget, 0
        self._known: dict[tuple[bool, tuple[int, ...]], int] = {}

    def new(self) -> int:
        self.variables += 1
        return self.variables

    def add(self, *literals: int) -> None:
        self.clauses.append([literal for literal in literals if literal != FALSE] or [FALSE])
        self._literals += len(literals)
        if len(self.clauses) % _CLAUSES_BETWEEN_CHECKS == 0:
            self.require_room(0)
            watch_clock(self._budget)

    def require_room(self, literals: int) -> None:
        if self._literals + literals > MOST_LITERALS:
            raise InputError("the formula is too large; ask for fewer trains, slots or changes")

    def at_most(self, bound: int, literals: list[int]) -> None:
        if bound >= len(literals):
            return
        kind = EncType.pairwise if bound == 1 and len(literals) <= 6 else EncType.seqcounter
        encoded = CardEnc.atmost(literals, bound, top_id=self.variables, encoding=kind)
        self.variables = max(self.variables, encoded.nv)
        for clause in encoded.clauses:
            self.add(*clause)

    def any_of(self, literals: Iterable[int]) -> int:
        possible = tuple(literal for literal in literals if literal != FALSE)
        return self._gate(False, possible) if possible else FALSE

    def all_of(self, *literals: int) -> int:
        return FALSE if FALSE in literals else self._gate(True, literals)

    def _gate(self, every: bool, literals: tuple[int, ...]) -> int:
        if len(literals) == 1:
            return literals[0]
        if (every, literals) not in self._known:
            self._known[every, literals] = gate = self.new()
            for needed in [(literal,) for literal in literals] if every else [literals]:
                self.add(-gate, *needed)
        return self._known[every, literals]
