"""Rule 6 for named tracks. Those of one length are alike, so a stay only chooses a length."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import gurobipy as gp

from humpyard.engines.gurobi.timing import Term, Timing
from humpyard.problem.calendar import NEVER
from humpyard.problem.parts import Resource, Use


class Lengths:
    """The choices on one site, every train of which fits at least one of its tracks."""

    def __init__(self, timing: Timing, site: Resource) -> None:
        self._timing, self._site = timing, site
        self._options = {use: self._choose(use) for use in site.uses}

    def suffice(self, minute: int, uses: Sequence[Use], present: Callable[[Use], Term]) -> None:
        """Of the trains that may be there at that minute, no more take a length than it has."""
        timing, site = self._timing, self._site
        for size, tracks in site.sizes.items() if len(site.sizes) > 1 else ():
            if len(rivals := [use for use in uses if size in self._options[use]]) > tracks:
                trains = gp.quicksum(self._takes(use, size, minute, present(use)) for use in rivals)
                where = f"{timing.names.resource[site]},{minute - timing.origin},{_name(size)}"
                timing.model.addLConstr(trains <= tracks, name=f"length_suffices({where})")

    def chosen(self, value: Callable[[gp.Var], float]) -> Iterator[tuple[Use, int]]:
        """Each stay, with the length of its track."""
        for use, options in self._options.items():
            values = {size: 1 if flag is None else value(flag) for size, flag in options.items()}
            yield use, max(values, key=values.__getitem__)

    def _choose(self, use: Use) -> Mapping[int, gp.Var | None]:
        """By length that is enough, whether the stay has it, or None if it has no other."""
        timing = self._timing
        fitting = [size for size in self._site.sizes if size >= use.size]
        if len(fitting) == 1:
            return dict.fromkeys(fitting)
        name = f"{timing.names.resource[self._site]},{timing.names.train[use.train]}"
        flags = {size: timing.binary(f"on_length({name},{_name(size)})") for size in fitting}
        timing.model.addLConstr(gp.quicksum(flags.values()) == 1, name=f"one_length({name})")
        return flags

    def _takes(self, use: Use, size: int, minute: int, present: Term) -> Term:
        """At least 1 if the train is there, on a track of this length."""
        if (flag := self._options[use][size]) is None:
            return present
        if isinstance(present, int):
            return present * flag
        model = self._timing.model
        name = f"{self._timing.stay_name(self._site, use, minute)},{_name(size)}"
        takes = model.addVar(0, 1, name=f"present_on({name})")
        model.addLConstr(takes >= present + flag - 1, name=f"holds_length({name})")
        return takes


def _name(size: int) -> str:
    return "any" if size == NEVER else f"{size}cm"
