"""The objectives of a repair, and the order in which they count."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from humpyard.errors import Fault, InputError, suggestion
from humpyard.scheduling.schedule import Schedule


class Score(NamedTuple):
    """``onward`` counts the runs of their trains that wagons miss.

    ``unstaffed`` counts the minutes of work that lose an agent and get no other. ``changed``
    counts the tasks that move or lose one of their agents. Marked tasks count in no move.
    ``rerouted`` counts the rows whose way changes, and the pull-backs that are added.
    ``added_rehumped`` counts a row's wagons for each ride that it gains.
    """

    delay: int
    missed: int
    onward: int
    unstaffed: int
    added_shifts: int
    rerouted: int
    changed: int
    moved: int
    added_rehumped: int
    minutes_moved: int


DELAY, MISSED, ONWARD, UNSTAFFED, ADDED, REROUTED, CHANGED, MOVED, REHUMPED, MINUTES = range(10)
MOVES = (CHANGED, MOVED, MINUTES)


class ScoredSchedule(NamedTuple):
    """Every job's start and pool, and the train of every wagon that is not yet sorted."""

    schedule: Schedule
    score: Score


class Order(tuple[int, ...]):
    """Places in a ``Score``, the most important first. An objective's place here is its rank."""

    @classmethod
    def named(
        cls, names: Sequence[str] | str, with_changed: bool = False, with_mixing: bool = False
    ) -> "Order":
        """These come first, then the others; ``onward`` keeps to ``missed`` if not named.

        ``changed`` needs a larger model, and so counts only if it is named, or ``with_changed``.
        Likewise, the objectives of mixing are left out of a yard that cannot mix.
        """
        known = Score._fields[MISSED:]
        listed = names.split(",") if isinstance(names, str) else names
        words = [str(name).strip().replace("-", "_") for name in listed]
        for rank, word in enumerate(words):
            if word not in known:
                hint = suggestion(word, known) or f"; there are: {', '.join(known)}"
                raise InputError(Fault(f"there is no such objective{hint}", "order", value=word))
            if word in words[:rank]:
                raise InputError(Fault("this objective is listed twice", "order", value=word))
        if "missed" in words and "onward" not in words:
            words.insert(words.index("missed") + 1, "onward")
        counts = {"changed": with_changed, "rerouted": with_mixing, "added_rehumped": with_mixing}
        others = [name for name in known if counts.get(name, True)]
        return cls(map(Score._fields.index, dict.fromkeys([*words, *others])))

    def as_usual(self) -> "Order":
        """The same objectives, in the order of a ``Score``."""
        return Order(sorted(self))

    def with_shifts_first(self) -> "Order":
        return Order(dict.fromkeys((ADDED, *self.as_usual())))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(Score._fields[objective] for objective in self)

    @property
    def primary(self) -> int:
        """How many of the first ranks are felt outside the yard, and so deserve more effort."""
        return len([*takewhile((DELAY, MISSED, ONWARD).__contains__, self)])

    @property
    def has_wagons_first(self) -> bool:
        return MISSED not in self[self.primary :] and ONWARD not in self[self.primary :]

    def ranked(self, score: Score) -> tuple[int, ...]:
        """What two scores are compared by."""
        return tuple(score[objective] for objective in self)
