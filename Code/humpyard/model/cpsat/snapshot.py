"""A lower bound on the peak from one instant: who must be in formation at that minute?

Full reception and departure sites push trains into formation. That is a counting argument, which
a linear relaxation sees at once, and a search over start times only by enumeration.
"""

from itertools import pairwise

from ortools.sat.python import cp_model

from humpyard.model.cpsat.schedule import LEAN
from humpyard.model.problem import Hold
from humpyard.model.slicing import Part
from humpyard.solving.cpsat import run_cpsat
from humpyard.solving.search import Search, Status


def crowded_minutes(part: Part) -> list[tuple[int, int]]:
    """``(estimate, minute)`` over the part's span, the most crowded first: where to look."""
    yard = part.problem.yard
    arriving = [(hold, part.ends(hold)[1]) for hold in part.holds[yard.reception.name]]
    forming = [
        (hold, *part.begins(hold), *part.ends(hold)) for hold in part.holds[yard.formation.name]
    ]

    def estimate(minute: int) -> int:
        """Trains in formation if all hump late and pull early, as far as the tracks allow."""
        begun = [row for row in forming if row[1] <= minute < row[0].time]
        unopened = [hold for hold, _, last, _, _ in begun if last > minute]
        waiting = [hold.closer for hold, until in arriving if hold.time <= minute < until]
        for _ in range(len(waiting) - yard.reception.tracks):
            hump = min(waiting, key=lambda job: sum(job in hold.openers for hold in unopened))
            waiting.remove(hump)
            unopened = [hold for hold in unopened if hump not in hold.openers]
        ready = [hold for hold, _, _, soonest, _ in begun if soonest <= minute]
        pulled = sum(set(waiting).isdisjoint(hold.openers) for hold in ready)
        return len(begun) - len(unopened) - min(pulled, yard.departure.tracks)

    rises = {hold.time for hold, _ in arriving} | {last for _, _, last, _, _ in forming}
    minutes = sorted(minute for minute in rises if part.span[0] <= minute < part.span[1])
    return sorted(((estimate(minute), minute) for minute in minutes), key=lambda pair: -pair[0])


def fewest_in_formation(part: Part, minute: int, search: Search) -> int | None:
    """No plan has fewer trains in formation at that minute. None if there is no plan at all."""
    snapshot = _Snapshot(part, minute)
    parameters = {**LEAN, "linearization_level": 2}
    outcome = run_cpsat(snapshot.model, search, workers=1, work=0.1, **parameters)
    if outcome.status == Status.INFEASIBLE:
        return None
    return round(outcome.solver.best_objective_bound) if outcome.found else 0


class _Snapshot:
    def __init__(self, part: Part, minute: int) -> None:
        self.part, self.problem, self.minute = part, part.problem, minute
        self.model = cp_model.CpModel()
        self._started: dict[tuple[int, int], cp_model.IntVar] = {}
        for site, holds in part.holds.items():
            near = [hold for hold in holds if part.begins(hold)[0] <= minute < part.ends(hold)[1]]
            trains = cp_model.LinearExpr.sum([self._present(hold) for hold in near])
            losses = self.problem.lost_tracks(site)
            lost = sum(count for start, end, count in losses if start <= minute < end)
            self.model.add(trains <= self.problem.yard.site(site).tracks - lost)
            if site == self.problem.yard.formation.name:
                self.model.minimize(trains)
        for sooner, later in pairwise(sorted(self._started)):
            if sooner[0] == later[0]:
                self.model.add(self._started[sooner] <= self._started[later])

    def _present(self, hold: Hold) -> cp_model.IntVar:
        present = self.model.new_bool_var("")
        gone: cp_model.IntVar | int = 0
        if hold.closer is not None:
            gone = self._by(hold.closer, self.minute - self.problem.jobs[hold.closer].duration)
        for came in [self._by(job, self.minute) for job in hold.openers] or [1]:
            self.model.add(present >= came - gone)
        return present

    def _by(self, job: int, minute: int) -> cp_model.IntVar | int:
        """Whether the job has started by that minute."""
        earliest, latest = self.part.window(job)
        minute = self.problem.jobs[job].calendar.at_or_before(minute)
        if not earliest <= minute < latest:
            return int(minute >= latest)
        if (job, minute) not in self._started:
            started = self._started[job, minute] = self.model.new_bool_var("")
            for other in self.problem.before[job]:
                self.model.add(
                    started <= self._by(other, minute - self.problem.jobs[other].duration)
                )
        return self._started[job, minute]
