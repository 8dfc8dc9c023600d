"""Connections that a plan may make or miss, on top of the schedule or the crews.

The problem is that of the yard without the optional wagons::

    model = ConnectionModel(part)  # or CrewConnectionModel(part, staffing)
    model.offer({wagon: [wagon.departure, a_later_run] for wagon in optional})
    model.add_rules(peak)
    model.model.minimize(model.left_behind)
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntervalVar, LinearExpr, LinearExprT

from humpyard.model.cpsat.crews.model import CrewModel
from humpyard.model.cpsat.schedule import ScheduleModel, Values
from humpyard.model.problem import Hold
from humpyard.yard.activity import Missed
from humpyard.yard.parts import HUMP, TrainId, Wagon


class ConnectionModel(ScheduleModel):
    """A wagon that does not ride a departure neither delays it nor opens its formation track.

    Every job of the trains concerned must be free or placed.
    """

    rides: dict[Wagon, dict[TrainId, cp_model.IntVar]]
    """By wagon, then by departure that it could be in time for: whether it leaves on that one."""

    def offer(self, choices: Mapping[Wagon, Sequence[TrainId]]) -> None:
        """Let each wagon leave on one of its departures, or none. Call it before ``add_rules``."""
        self.rides = {}
        self._openers: dict[TrainId, list[tuple[int, cp_model.IntVar]]] = defaultdict(list)
        # Wagons with the same arrival and the same choices lose nothing by staying together.
        groups: dict[tuple[TrainId, ...], dict[TrainId, cp_model.IntVar]] = {}
        for wagon, departures in choices.items():
            key = (wagon.arrival, *departures)
            if key not in groups:
                groups[key] = self._choose(wagon.arrival, departures)
            self.rides[wagon] = groups[key]

    @property
    def left_behind(self) -> LinearExprT:
        """The wagons that leave on no train."""
        taken = [ride for rides in self.rides.values() for ride in rides.values()]
        return len(self.rides) - LinearExpr.sum(taken)

    @property
    def missed(self) -> LinearExprT:
        """The wagons that do not leave on their own train."""
        own = [rides[one.departure] for one, rides in self.rides.items() if one.departure in rides]
        return len(self.rides) - LinearExpr.sum(own)

    def read_missed(self, values: Values) -> tuple[Missed, ...]:
        """The wagons that do not leave on their own train in a solution, for ``Plan.missed``."""
        taken = {
            wagon: next((train for train, ride in rides.items() if values.value(ride)), None)
            for wagon, rides in self.rides.items()
        }
        return tuple(Missed(one, train) for one, train in taken.items() if train != one.departure)

    def tracks_suffice(self, site: str, peak: LinearExprT | None = None) -> None:
        formation = self.problem.yard.formation
        if site == formation.name and not isinstance(peak, int):
            # The part does not know of the optional wagons, so it may think that the site has room.
            super().tracks_suffice(site, formation.tracks)
            if peak is None:
                return
        elif site == formation.name and isinstance(peak, int):
            peak = min(peak, formation.tracks)
        super().tracks_suffice(site, peak)

    def stay(self, hold: Hold) -> IntervalVar | None:
        if hold.closer is None or hold.train not in self._openers:
            return super().stay(hold)
        model, part, optional = self.model, self.part, self._openers[hold.train]
        # Without a wagon, the hold's opener is the departure's own first task.
        sure_first, last = part.begins(hold)
        first = min(sure_first, *(part.window(hump)[0] for hump, _ in optional))
        begins = [self._start(job) for job in hold.openers]
        for hump, ride in optional:
            opens = model.new_int_var(part.window(hump)[0], max(last, part.window(hump)[1]), "")
            model.add(opens == self._start(hump)).only_enforce_if(ride)
            model.add(opens == max(last, part.window(hump)[1])).only_enforce_if(~ride)
            begins.append(opens)
        begin = model.new_int_var(first, last, "")
        model.add_min_equality(begin, begins)
        end = self._start(hold.closer) + self.problem.jobs[hold.closer].duration
        own = range(self.problem.chain[hold.train].start, hold.closer + 1)
        work = sum(self.problem.jobs[job].duration for job in own)
        size = model.new_int_var(work, max(work, part.ends(hold)[1] - first), "")
        return model.new_interval_var(begin, size, end, "")

    def _choose(
        self, arrival: TrainId, departures: Sequence[TrainId]
    ) -> dict[TrainId, cp_model.IntVar]:
        hump = self.problem.machine_job[arrival, HUMP]
        duration = self.problem.jobs[hump].duration
        rides = {}
        for departure in departures:
            first = self.problem.chain[departure].start
            if self.part.window(hump)[0] + duration <= self.part.window(first)[1]:
                ride = rides[departure] = self.model.new_bool_var("")
                in_time = self._start(hump) + duration <= self._start(first)
                self.model.add(in_time).only_enforce_if(ride)
                self._openers[departure].append((hump, ride))
        self.model.add_at_most_one(rides.values())
        return rides

    def _start(self, job: int) -> LinearExprT:
        return self.starts[job] if job in self.starts else self.part.placed[job]


class CrewConnectionModel(ConnectionModel, CrewModel):
    """The same, with rule 7."""
