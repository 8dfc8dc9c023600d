"""Rule 10 for the MILP of ``plain.py``: pull-backs, the mixing track and the order of blocks.

Each constraint stands under its formula, and the symbols are those of docs/milp.md. A row's times
are those that its arrival sees. In a standard week, the run k of a pull-back may be whole weeks
from the one whose jobs are stated.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import gurobipy as gp
from gurobipy import GRB, quicksum

from humpyard.clock import DAY
from humpyard.intervals import repeats
from humpyard.solvers.milp.plain import Plain, W
from humpyard.yard.activity import Mixed
from humpyard.yard.parts import Train, TrainId, Wagon, centimetres
from humpyard.yard.plan import Plan
from humpyard.yard.trains import weeks_on


class Run(NamedTuple):
    """A pull-back, so many weeks later. Runs sort in order of time."""

    opens: int
    pull_back: TrainId
    weeks: int


class PlainMixing(Plain):
    """The model of a yard that has windows for pull-backs, or blocks."""

    def pull_backs(self) -> list[Train]:
        """Those whose windows some row could use."""
        used = {run.pull_back for row in self.yard.wagons for run in self.runs_for(row)}
        return [window for name, window in self.yard.pull_backs.items() if name in used]

    def runs_for(self, row: Wagon) -> list[Run]:
        """The runs whose windows are long enough, and open while the row is in the yard."""
        yard = self.yard
        if row.arrival is None or row.departure is None:
            return []
        stay = yard.times[row.arrival], yard.times[row.departure] + W * row.weeks_later
        minutes = sum(task.duration for task in yard.tasks_of("REP"))
        return sorted(
            Run(window.minute + lag, name, lag // W)
            for name, window in yard.pull_backs.items()
            if window.last_minute - window.minute >= minutes
            for lag in repeats((window.minute, window.last_minute), stay, yard.week)
        )

    def add_mixing(self) -> None:
        """Rule 10."""
        self.rows = {a: row for a, row in enumerate(self.yard.wagons) if row.departure}
        # Row a goes over the hump at job h_a. It is delivered from c_a until e_a.
        self.h = {a: self.job_on[row.arrival, "DEB"] for a, row in self.rows.items() if row.arrival}
        self.xi: dict[int, dict[Run, gp.Var]] = {}
        self.c: dict[int, gp.Var] = {}
        self.e: dict[int, gp.LinExpr] = {}
        self.d_R = sum(task.duration for task in self.yard.tasks_of("REP") if task.machine)
        for a in self.rows:
            self.add_route(a)
        self.add_windows()
        self.add_blocks()
        if self.rules.milestone >= 2 and self.yard.pull_back_windows:
            self.add_mixing_track()
            self.rehumped = self.add_rides()

    def pulled_at(self, run: Run) -> gp.LinExpr:
        """s_k, the start of a run's job on the hump."""
        return self.s[self.job_on[run.pull_back, "DEB"]] + W * run.weeks

    def reach(self, a: int) -> int:
        """B_a, a big M: the row's time in the yard, and two days for a window on either side."""
        row = self.rows[a]
        assert row.arrival and row.departure
        return (
            abs(self.time[row.departure] + W * row.weeks_later - self.time[row.arrival]) + 2 * DAY
        )

    def add_route(self, a: int) -> None:
        """A row rolls straight to its train, or is delivered by one pull-back."""
        model, s, d, h, row = self.model, self.s, self.d, self.h[a], self.rows[a]
        assert row.departure
        B, L = self.reach(a), row.weeks_later
        c = model.addVar(self.first, self.last, vtype=GRB.INTEGER, name=f"delivery({a})")
        xi = {}
        for k, run in enumerate(self.runs_for(row)):
            xi[run] = model.addVar(vtype=GRB.BINARY, name=f"delivered_by({a},{k})")
            # ξ_ak <= ψ_k  and  |c_a - s_k| <= B_a (1 - ξ_ak)
            model.addConstr(xi[run] <= self.psi[run.pull_back], f"needs_pull_back({a},{k})")
            s_k = self.pulled_at(run)
            model.addConstr(c >= s_k - B * (1 - xi[run]), f"not_before_pull_back({a},{k})")
            model.addConstr(c <= s_k + B * (1 - xi[run]), f"not_after_pull_back({a},{k})")
        # X_a = Σ_k ξ_ak <= 1, which is 1 if the row is mixed
        X = quicksum(xi.values())
        if xi:
            model.addConstr(X <= 1, f"one_delivery({a})")
        # s_h + d_h X_a <= c_a <= s_h + B_a X_a
        model.addConstr(s[h] + d[h] * X <= c, f"humped_first({a})")
        model.addConstr(c <= s[h] + B * X, f"straight_in({a})")
        # e_a = c_a + d_h (1 - X_a) + d_R X_a, where d_R is a pull-back's time on the hump
        e = c + d[h] * (1 - X) + self.d_R * X
        # e_a - W L <= s_j, where j is the departure's first job
        model.addConstr(e - W * L <= s[self.chain[row.departure][0]], f"delivered_first({a})")
        self.xi[a], self.c[a], self.e[a] = xi, c, e

    def add_windows(self) -> None:
        """The jobs of a pull-back that is not made can all stand at the midnight before it."""
        model, s, d = self.model, self.s, self.d
        for n, psi in self.psi.items():
            first, last, h = self.chain[n][0], self.chain[n][-1], self.job_on[n, "DEB"]
            b, f = self.time[n], self.yard.pull_backs[n].last_minute - self.origin
            # s_first >= b_k - 1440 (1 - ψ_k)  and  s_last + d_last ψ_k <= f_k
            model.addConstr(s[first] >= b - DAY * (1 - psi), f"after_window_opens({first})")
            model.addConstr(s[last] + d[last] * psi <= f, f"before_window_closes({last})")
            # ψ_k <= Σ_a ξ_ak, since a pull-back that delivers nothing is of no use
            uses = [xi for runs in self.xi.values() for k, xi in runs.items() if k.pull_back == n]
            model.addConstr(psi <= quicksum(uses), f"delivers_something({h})")

    def add_blocks(self) -> None:
        for train in self.yard.departures:
            rows = {a: row for a, row in self.rows.items() if row.departure == train.id}
            blocks = [
                [(a, row.weeks_later) for a, row in rows.items() if row.destination == block]
                for block in train.block_order
            ]
            for ahead, behind in pairwise(block for block in blocks if block):
                for (a, L_a), (b, L_b) in product(ahead, behind):
                    # e_a - W L_a <= c_b - W L_b, where b is in the next block after that of a
                    in_order = self.e[a] - W * L_a <= self.c[b] - W * L_b
                    self.model.addConstr(in_order, f"block_order({a},{b})")

    def add_mixing_track(self) -> None:
        if (metres := self.yard.formation.mixing_length) is None:
            return
        # A row is on it from b_a = s_h to f_a = c_a + d_R X_a, which is no time unless it is mixed.
        stays = {
            a: (gp.LinExpr(self.s[self.h[a]]), self.c[a] + self.d_R * quicksum(xi.values()))
            for a, xi in self.xi.items()
            if xi and self.rows[a].length
        }
        present = self.add_runs_present if self.yard.repeats else self.add_presence
        # The track is fullest as a hump starts, so rows are counted at each t = s_h.
        for h in sorted({self.h[a] for a in stays}):
            t = gp.LinExpr(self.s[h])
            # Σ_a l_a p_at <= the track's length, in centimetres
            load = quicksum(
                centimetres(self.rows[a].length) * present(b, f, t, f"mixing,{a},{h}")
                for a, (b, f) in stays.items()
            )
            self.model.addConstr(load <= centimetres(metres), f"mixing_track_suffices({h})")

    def add_rides(self) -> gp.Var:
        """Returns the wagons re-humped, R."""
        model, s, d = self.model, self.s, self.d
        wagons = gp.LinExpr()
        for a, xi in self.xi.items():
            h, B, runs = self.h[a], self.reach(a), list(xi)
            for k, run in enumerate(runs):
                # s_k <= s_h + d_h - 1 + B_a (1 - η_ak): the run may start before the row is there
                eta = model.addVar(vtype=GRB.BINARY, name=f"too_soon({a},{k})")
                is_sooner = self.pulled_at(run) <= s[h] + d[h] - 1 + B * (1 - eta)
                model.addConstr(is_sooner, f"goes_without({a},{k})")
                # ζ_ak >= ψ_k - η_ak + Σ_{k' >= k} ξ_ak' - 1  and  ζ_ak >= ξ_ak
                zeta = model.addVar(vtype=GRB.BINARY, name=f"rides({a},{k})")
                waits = quicksum(xi[later] for later in runs[k:])
                taken = self.psi[run.pull_back] - eta + waits - 1
                model.addConstr(zeta >= taken, f"takes_everything({a},{k})")
                model.addConstr(zeta >= xi[run], f"rides_to_its_train({a},{k})")
                wagons += self.rows[a].count * zeta
        # R = Σ_ak q_a ζ_ak, where row a has q_a wagons
        R = model.addVar(vtype=GRB.INTEGER, name="rehumped")
        model.addConstr(wagons == R, "count_rehumped")
        self.most_rehumped = sum(self.rows[a].count * len(xi) for a, xi in self.xi.items())
        return R

    def first_wagons(self, n: TrainId) -> dict[str, gp.LinExpr]:
        """A track is taken by the first delivery, at c_a - W L."""
        rows = {a: row for a, row in self.rows.items() if row.departure == n}
        return {f"row{a}": self.c[a] - W * row.weeks_later for a, row in rows.items()}

    def choices(self, rows: Iterable[Mixed]) -> dict[int, float]:
        """By index, the values of the binaries that mix these rows and no others."""
        mixed = set(rows)
        return {
            chosen.index: int(self.mixed(a, run) in mixed)
            for a, xi in self.xi.items()
            for run, chosen in xi.items()
        }

    def mixed(self, a: int, run: Run) -> Mixed:
        row = self.rows[a]
        assert row.arrival
        return Mixed(row.id, row.arrival, weeks_on(run.pull_back, run.weeks))

    def plan(self, value: Callable[[gp.Var], float]) -> Plan:
        """Leave out the pull-backs that are not made, and read the routes."""
        plan = super().plan(value)
        idle = {n for n, psi in self.psi.items() if value(psi) < 0.5}
        activities = tuple(one for one in plan.activities if one.train not in idle)
        mixed = tuple(
            self.mixed(a, run)
            for a, xi in self.xi.items()
            for run, chosen in xi.items()
            if value(chosen) > 0.5
        )
        return replace(plan, activities=activities, mixed=mixed)
