"""A part of the plan as a CP-SAT model, with a sum for each of the ranked objectives."""

from collections.abc import Mapping, Sequence

from ortools.sat.python.cp_model import LinearExpr, LinearExprT

from humpyard.model.cpsat.connections import ConnectionModel, CrewConnectionModel
from humpyard.model.cpsat.replan.situation import Repair, Situation
from humpyard.model.cpsat.schedule import Values
from humpyard.model.slicing import Part
from humpyard.model.staffing import Staffing
from humpyard.yard.parts import TrainId, Wagon

Offers = Mapping[Wagon, Sequence[TrainId]]


class RepairModel:
    """``costs`` follows ``Score``. Wagons that are not on offer take the first run that they could.

    A ``relaxed`` model charges a wagon that takes none of its offers for the best run that it was
    not offered, so that its costs bound those of the whole.
    """

    def __init__(
        self, situation: Situation, part: Part, offers: Offers, relaxed: bool = False
    ) -> None:
        self.situation, self.part = situation, part
        self.crews: CrewConnectionModel | None = None
        if part.problem.milestone == 3:
            self.crews = CrewConnectionModel(part, self._staffing())
        self.rules = self.crews or ConnectionModel(part)
        self.model = self.rules.model
        self.rules.offer(offers)
        self.rules.add_rules()
        self.costs = (*self._wagon_costs(offers, relaxed), self._added(), *self._moves())

    def can_vary(self, rank: int) -> bool:
        """False for an objective that this model has no say in."""
        wagons = bool(self.rules.rides)
        return (wagons, wagons, self.crews is not None, True, True)[rank]

    def hint(self, starts: Mapping[int, int], pool_of: Mapping[int, int]) -> None:
        self.model.clear_hints()  # type: ignore[no-untyped-call]
        self.rules.hint(
            {j: starts[j] for j, (a, b) in self.part.free.items() if a <= starts[j] <= b}
        )
        for pool, joins in self.crews.joins.items() if self.crews else ():
            for job, joined in joins.items():
                if pool_of.get(job) == pool:
                    self.model.add_hint(joined, True)

    def read(self, values: Values) -> Repair:
        rides = self.situation.best_rides | {
            wagon: next((train for train, ride in runs.items() if values.value(ride)), None)
            for wagon, runs in self.rules.rides.items()
        }
        pool_of = self.crews.read_pools(values) if self.crews else {}
        return self.situation.repair(self.rules.read(values), pool_of, rides)

    def handovers(self) -> LinearExprT:
        """The free jobs that leave their pool."""
        assert self.crews
        pools, joins = self.situation.pool_of, self.crews.joins
        kept = [joins[pools[j]][j] for j in self.part.free if j in joins.get(pools.get(j, -1), ())]
        return len(self.part.free) - LinearExpr.sum(kept)

    def _staffing(self) -> Staffing:
        situation, placed = self.situation, self.part.placed
        staffing = Staffing(self.part.problem, placed, {j: situation.pool_of[j] for j in placed})
        # Two shifts that have begun stay two, even if one agent could have done their work.
        for pool, more in (situation.begun - staffing.agents).items():
            staffing.agents[pool] += more
            staffing.used[self.part.problem.pools[pool].roster_day] += more
        return staffing

    def _wagon_costs(self, offers: Offers, relaxed: bool) -> tuple[LinearExprT, LinearExprT]:
        situation = self.situation
        missed: list[LinearExprT] = []
        skipped: list[LinearExprT] = []
        for wagon, otherwise in situation.best_rides.items():
            if wagon in offers:
                others = (run for run in situation.choices[wagon] if run not in offers[wagon])
                otherwise = next(others, None) if relaxed else None
            worst = situation.skipped(wagon, otherwise)
            missed.append(min(worst, 1))
            skipped.append(worst)
            for run, ride in self.rules.rides.get(wagon, {}).items():
                runs = situation.skipped(wagon, run)
                missed.append((min(runs, 1) - min(worst, 1)) * ride)
                skipped.append((runs - worst) * ride)
        return LinearExpr.sum(missed), LinearExpr.sum(skipped)

    def _added(self) -> LinearExprT:
        if not self.crews:
            return 0
        self.crews.rosters_within_limits()
        added = []
        for pool, agents in self.crews.agents.items():
            added.append(self.model.new_int_var(0, self.part.problem.pools[pool].agents, ""))
            self.model.add(agents - added[-1] <= self.situation.rostered[pool])
            self.model.add(agents >= self.situation.begun[pool])
        return LinearExpr.sum(added)

    def _moves(self) -> tuple[LinearExprT, LinearExprT]:
        model = self.model
        moved: list[LinearExprT] = []
        minutes: list[LinearExprT] = []
        for job, (earliest, latest) in self.part.free.items():
            old, start = self.situation.starts[job], self.rules.starts[job]
            if self.situation.old[job].implied:
                continue
            if not earliest <= old <= latest:
                moved.append(1)
                minutes.append(start - old if old < earliest else old - start)
                continue
            moves = model.new_bool_var("")
            far = model.new_int_var(0, max(old - earliest, latest - old), "")
            model.add(far >= start - old)
            model.add(far >= old - start)
            model.add(far == 0).only_enforce_if(~moves)
            model.add(far >= self.part.problem.jobs[job].calendar.unit).only_enforce_if(moves)
            moved.append(moves)
            minutes.append(far)
        return LinearExpr.sum(moved), LinearExpr.sum(minutes)
