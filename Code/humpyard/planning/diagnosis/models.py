"""One CP-SAT model for all of a small yard or an excerpt, under an oracle's rules."""

from collections.abc import Container
from dataclasses import replace
from typing import TypeVar

from humpyard.model.cpsat.connections import ConnectionModel, CrewConnectionModel
from humpyard.model.cpsat.crews.model import CrewModel
from humpyard.model.cpsat.delays import CrewDelayModel, DelayModel
from humpyard.model.cpsat.schedule import LEAN, ScheduleModel
from humpyard.model.cpsat.snapshot import crowded_minutes, fewest_in_formation
from humpyard.model.problem import Problem
from humpyard.model.slicing import Slicer
from humpyard.model.staffing import Staffing
from humpyard.model.windows import find_windows
from humpyard.planning.diagnosis.excerpt import delayed
from humpyard.planning.diagnosis.oracle import Oracle
from humpyard.solving.cpsat import run_cpsat
from humpyard.solving.search import Status
from humpyard.yard.yard import Yard

M = TypeVar("M", bound=ScheduleModel)
_SNAPSHOTS = 8


def optional_wagons(oracle: Oracle, yard: Yard) -> ConnectionModel | None:
    """Every connection is optional. None if there is no plan even without wagons."""
    model = _start(oracle.problem(replace(yard, wagons=())), ConnectionModel, CrewConnectionModel)
    if model is not None:
        model.offer({wagon: [wagon.departure] for wagon in yard.wagons})
        _add_rules(oracle, model)
    return model


def late_departures(oracle: Oracle, yard: Yard, most: int) -> DelayModel | None:
    """Each departure may leave up to ``most`` minutes late. None if even that is too soon."""
    booked = {train: yard.times[train] for train in yard.feeders}
    problem = _LateProblem(oracle.problem(yard), delayed(yard, dict.fromkeys(booked, most)))
    model = _start(problem, DelayModel, CrewDelayModel)
    if model is not None:
        model.may_be_late(booked)
        _add_rules(oracle, model)
    return model


def without_queues(oracle: Oracle, yard: Yard, machines: Container[str], work: float) -> Status:
    """Whether there would be a plan if these machines could do many tasks at once."""
    problem = oracle.problem(yard)
    problem.jobs = [
        job._replace(task=replace(job.task, machine=None)) if job.task.machine in machines else job
        for job in problem.jobs
    ]
    if (model := _start(problem, ScheduleModel, CrewModel)) is None:
        return Status.INFEASIBLE
    _add_rules(oracle, model)
    status = run_cpsat(model.model, oracle.search, workers=1, work=work, **LEAN).status
    if status == Status.UNKNOWN and oracle.milestone >= 2:
        for _, minute in crowded_minutes(model.part)[:_SNAPSHOTS]:
            fewest = fewest_in_formation(model.part, minute, oracle.search)
            if fewest is None or (oracle.max_peak is not None and fewest > oracle.max_peak):
                return Status.INFEASIBLE
    return status


class _LateProblem(Problem):
    """Work may begin as early as it could before the departures were moved."""

    def __init__(self, on_time: Problem, late: Yard) -> None:
        self._opens = on_time.horizon[0]
        super().__init__(late, on_time.milestone, on_time.grid)

    def _first_minute(self) -> int:
        return self._opens


def _start(problem: Problem, plain: type[M], crewed: type[CrewModel]) -> M | None:
    windows = find_windows(problem)
    if windows.impossible:
        return None
    part = Slicer(problem, windows).whole()
    model = crewed(part, Staffing(problem, {}, {})) if problem.milestone == 3 else plain(part)
    assert isinstance(model, plain)
    return model


def _add_rules(oracle: Oracle, model: ScheduleModel) -> None:
    model.add_rules(oracle.max_peak)
    if isinstance(model, CrewModel):
        model.rosters_within_limits()
