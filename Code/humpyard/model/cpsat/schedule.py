"""Rules 1 to 6 as a CP-SAT model, for a whole problem or a part of it."""

from collections.abc import Mapping
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntervalVar, LinearExprT

from humpyard.model.problem import Hold
from humpyard.model.slicing import Part

LEAN: dict[str, Any] = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "linearization_level": 0,
    "symmetry_level": 0,
    "use_disjunctive_constraint_in_cumulative": False,
    "max_size_to_create_precedence_literals_in_disjunctive": 0,
}
"""Parameters for small parts, where presolve and the LP cost more than the search they save."""

Values = cp_model.CpSolver | cp_model.CpSolverSolutionCallback


class ScheduleModel:
    """A start for each free job. Its domain carries rules 4 and 5, and the grid of rule 3."""

    def __init__(self, part: Part) -> None:
        self.part, self.problem = part, part.problem
        self.model = cp_model.CpModel()
        self.slots: dict[int, cp_model.IntVar] = {}
        self.starts: dict[int, LinearExprT] = {}
        for job, window in part.free.items():
            calendar = self.problem.jobs[job].calendar
            domain = cp_model.Domain.from_intervals([list(run) for run in calendar.runs(*window)])
            self.slots[job] = self.model.new_int_var_from_domain(domain, "")
            self.starts[job] = self.slots[job] * calendar.unit

    def add_rules(self, peak: LinearExprT | None = None) -> None:
        """``peak`` is a limit on the trains in formation, besides that of the tracks."""
        self.jobs_in_order()
        self.machines_take_turns()
        if self.problem.milestone >= 2:
            formation = self.problem.yard.formation.name
            for site in self.problem.holds:
                self.tracks_suffice(site, peak if site == formation else None)

    def jobs_in_order(self) -> None:
        free, jobs = self.part.free, self.problem.jobs
        for job, (earliest, _) in free.items():
            for other in self.problem.before[job]:
                if other in free and free[other][1] + jobs[other].duration > earliest:
                    self.model.add(self.starts[other] + jobs[other].duration <= self.starts[job])

    def machines_take_turns(self) -> None:
        turns: dict[str, list[IntervalVar]] = {}
        for job in (*self.part.free, *self.part.neighbours):
            _, task, duration, calendar = self.problem.jobs[job]
            if task.machine:
                unit = calendar.unit
                slot = self.slots[job] if job in self.slots else self.part.placed[job] // unit
                turn = self.model.new_fixed_size_interval_var(slot, duration // unit, "")
                turns.setdefault(task.machine, []).append(turn)
        for intervals in turns.values():
            self.model.add_no_overlap(intervals)

    def tracks_suffice(self, site: str, peak: LinearExprT | None = None) -> None:
        lost = self.problem.lost_tracks(site)
        tracks = self.problem.yard.site(site).tracks
        may_fill = bool(lost) or self.part.most_at_once(site) > tracks
        if peak is None and not may_fill:
            return
        stays = self.stays(site)
        if peak is not None:
            self.model.add_cumulative(stays, [1] * len(stays), peak)
        if may_fill and (lost or not isinstance(peak, int) or peak > tracks):
            gone = [self.period(start, end) for start, end, _ in lost]
            demands = [1] * len(stays) + [count for _, _, count in lost]
            self.model.add_cumulative(stays + gone, demands, tracks)

    def stays(self, site: str) -> list[IntervalVar]:
        return [stay for hold in self.part.holds[site] if (stay := self.stay(hold)) is not None]

    def stay(self, hold: Hold) -> IntervalVar | None:
        """The time for which a hold surely lasts, given the starts of the free jobs."""
        part, model = self.part, self.model
        last, (soonest, latest) = part.begins(hold)[1], part.ends(hold)
        movers = [job for job in hold.openers if job in part.free and part.free[job][0] < last]
        if movers:
            first, begin = min(part.free[job][0] for job in movers), self._first_of(movers, last)
        else:
            first = last = begin = max(last, part.span[0])
        closer = hold.closer if hold.closer in part.free else None
        if closer is not None:
            end = self.starts[closer] + self.problem.jobs[closer].duration
        else:
            soonest = latest = end = min(soonest, part.span[1])
        if latest <= first:
            return None
        if not movers and closer is None:
            return self.period(first, latest)
        if soonest < last and not (movers and closer is not None):
            # With one end left out or cut off, the stay may be empty.
            latest = max(latest, last)
            later = model.new_int_var(soonest, latest, "")
            model.add_max_equality(later, [begin, end])
            end = later
        size = model.new_int_var(max(0, soonest - last), latest - first, "")
        return model.new_interval_var(begin, size, end, "")

    def hint(self, starts: Mapping[int, int]) -> None:
        for job, slot in self.slots.items():
            if job in starts:
                self.model.add_hint(slot, starts[job] // self.problem.jobs[job].calendar.unit)

    def read(self, values: Values) -> dict[int, int]:
        """The start of each free job in a solution."""
        jobs = self.problem.jobs
        return {j: values.value(slot) * jobs[j].calendar.unit for j, slot in self.slots.items()}

    def _first_of(self, jobs: list[int], at_latest: int) -> LinearExprT:
        if len(jobs) == 1 and self.part.free[jobs[0]][1] == at_latest:
            return self.starts[jobs[0]]
        unit = self.problem.jobs[jobs[0]].calendar.unit
        earliest = min(self.part.free[job][0] for job in jobs)
        slot = self.model.new_int_var(earliest // unit, at_latest // unit, "")
        self.model.add_min_equality(slot, [*(self.slots[job] for job in jobs), at_latest // unit])
        return slot * unit

    def period(self, start: int, end: int) -> IntervalVar:
        return self.model.new_fixed_size_interval_var(start, end - start, "")
