"""Departures that may leave late, on top of the schedule or the crews."""

from collections.abc import Mapping

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntervalVar, LinearExpr, LinearExprT

from humpyard.model.cpsat.crews.model import CrewModel
from humpyard.model.cpsat.schedule import ScheduleModel, Values
from humpyard.model.problem import Hold
from humpyard.yard.parts import TrainId


class DelayModel(ScheduleModel):
    """The problem has each departure at the latest time allowed, and every job is free."""

    def may_be_late(self, booked: Mapping[TrainId, int]) -> None:
        """Give each departure the minute at which it should leave. Call it before ``add_rules``."""
        self._booked = booked
        self.delays: dict[TrainId, cp_model.IntVar] = {}
        for train, minute in booked.items():
            last = self.problem.chain[train][-1]
            ready = self.starts[last] + self.problem.jobs[last].duration
            delay = self.model.new_int_var(0, self.problem.yard.times[train] - minute, "")
            self.model.add_max_equality(delay, [0, ready - minute])
            self.delays[train] = delay

    @property
    def total_delay(self) -> LinearExprT:
        return LinearExpr.sum(list(self.delays.values()))

    def read_delays(self, values: Values) -> dict[TrainId, int]:
        """The minutes by which each late train leaves late in a solution."""
        return {
            train: late for train, delay in self.delays.items() if (late := values.value(delay))
        }

    def stay(self, hold: Hold) -> IntervalVar | None:
        if hold.closer is not None:
            return super().stay(hold)
        pull = hold.openers[0]
        size = self.model.new_int_var(0, hold.time - self.part.free[pull][0], "")
        leaves = self.delays[hold.train] + self._booked[hold.train]
        return self.model.new_interval_var(self.starts[pull], size, leaves, "")


class CrewDelayModel(DelayModel, CrewModel):
    """The same, with rule 7."""
