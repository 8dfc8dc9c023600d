"""The MILP as it is to be read: each constraint stands under its formula.

It has the rules of the Woippy yard and no reductions, so it suits a few trains. It reads the yard
itself, and so checks the translation that every other model reads. The symbols are those of
docs/milp.md, and notebooks 1 to 3 build the same model cell by cell.

A standard week repeats for ever. Each run of a train is stated once, and its tasks may fall in
other weeks. Closures, machines and shifts then look only at a task's time of the week.

``plain_mixing.py`` adds the mixing track and blocks. The jobs of a pull-back are stated here, like
those of a train, but bind only if it is made.
"""

from collections.abc import Callable
from itertools import combinations, pairwise, permutations
from math import ceil

import gurobipy as gp
from gurobipy import GRB, quicksum

from humpyard.clock import DAY, WEEK, Span, day_of
from humpyard.scheduling.features import Feature, Features, require_support
from humpyard.translate.features import Rules, features_of
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.parts import Train, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

SUPPORTS: Features = frozenset({Feature.STANDARD_WEEK, Feature.MIXING, Feature.BLOCKS})
"""The basic rules, which are those of the Woippy yard, and these, which no other MILP has."""

W = WEEK


class Plain:
    """The model. It reads the yard itself, and takes only its first minute from the translation."""

    def __init__(self, model: gp.Model, yard: Yard, rules: Rules, first_minute: int) -> None:
        features = features_of(yard, rules.milestone)
        instead = "the default engine" if features & SUPPORTS else "'indexed' or 'bigm'"
        require_support(features, SUPPORTS, "the formulation 'plain'", f": use {instead}")
        self.model, self.yard, self.rules = model, yard, rules
        pull_backs = {window.id: window.minute for window in self.pull_backs()}
        if yard.week:
            # Time is in minutes from Monday 00:00. What starts within the week is over by M.
            self.origin, self.M = yard.week[0], W + max(DAY, *(t.duration for t in yard.tasks))
        else:
            # Time is in minutes from a midnight. No two times are more than M apart.
            self.origin = min([first_minute, *pull_backs.values()]) // DAY * DAY
            self.M = self.yard.last_minute - self.origin
        self.time = {n: minute - self.origin for n, minute in (yard.times | pull_backs).items()}
        # Job j is one task of one train, and lasts d_j.
        self.jobs = [(n, task) for n in self.time for task in self.yard.tasks_of(n.direction)]
        self.d = [task.duration for _, task in self.jobs]
        self.job_on = {(n, task.machine): j for j, (n, task) in enumerate(self.jobs)}
        self.chain: dict[TrainId, list[int]] = {n: [] for n in self.time}
        for j, (n, _) in enumerate(self.jobs):
            self.chain[n].append(j)

        # 0 <= s_j <= M - d_j  or, in a standard week,  -K W <= s_j <= K W - d_j
        self.K = weeks_needed(yard)
        self.first, self.last = (-self.K * W, self.K * W) if yard.repeats else (0, self.M)
        self.s = [
            model.addVar(self.first, self.last - d, vtype=GRB.INTEGER, name=f"start({j})")
            for j, d in enumerate(self.d)
        ]
        self.tau = self.add_weeks() if yard.repeats else self.s
        self.psi = {
            n: model.addVar(vtype=GRB.BINARY, name=f"made({self.job_on[n, 'DEB']})")
            for n in pull_backs
        }
        # I_j is 1 - ψ_k for a job of pull-back k, and 0 for a train's. It switches constraints off.
        self.idle = [1 - self.psi[n] if n in pull_backs else 0 for n, _ in self.jobs]
        self.rehumped: gp.Var | None = None
        self.most_rehumped = 0
        self.add_order()
        self.add_hours()
        self.add_machines()
        self.add_mixing()
        self.peak = self.add_tracks() if self.rules.milestone >= 2 else None
        self.shifts = self.add_crews() if self.rules.milestone == 3 else None

    def pull_backs(self) -> list[Train]:
        """The basic rules have none."""
        return []

    def add_mixing(self) -> None:
        """Rule 10, which is not among the basic rules."""

    def add_weeks(self) -> list[gp.Var]:
        """Returns each job's time of the week, τ_j."""
        model, s, K = self.model, self.s, self.K
        tau = []
        for j in range(len(s)):
            # s_j = W κ_j + τ_j, with 0 <= τ_j < W
            kappa = model.addVar(-K, K, vtype=GRB.INTEGER, name=f"week({j})")
            tau.append(model.addVar(ub=W - 1, vtype=GRB.INTEGER, name=f"time_of_week({j})"))
            model.addConstr(s[j] == W * kappa + tau[j], f"in_week({j})")
        return tau

    def humps_for(self, n: TrainId) -> list[tuple[int, int]]:
        """Each hump h that brings a departure a wagon, and the weeks L by which it is earlier."""
        return [(self.job_on[feeder, "DEB"], -lag // W) for feeder, lag in self.yard.feeder_runs[n]]

    def first_wagons(self, n: TrainId) -> dict[str, gp.LinExpr]:
        """By name, each s_h - W L at which some wagons roll onto a departure's track."""
        return {f"{h}{weeks_in_name(L)}": self.s[h] - W * L for h, L in self.humps_for(n)}

    def add_order(self) -> None:
        """Rules 1 and 2."""
        model, s, d, time = self.model, self.s, self.d, self.time
        for n, chain in self.chain.items():
            first, last = chain[0], chain[-1]
            # s_i + d_i <= s_j + M I_j, where j is the train's next job after i
            for i, j in pairwise(chain):
                model.addConstr(s[i] + d[i] <= s[j] + self.M * self.idle[j], f"task_order({i},{j})")
            if n.direction == "ARR":
                # s_first >= the time of arrival
                model.addConstr(s[first] >= time[n], f"after_arrival({first})")
            elif n.direction == "DEP":
                # s_last + d_last <= the time of departure
                model.addConstr(s[last] + d[last] <= time[n], f"before_departure({last})")
                # s_h + d_h - W L <= s_first, for each hump h that brings the train a wagon
                for h, L in self.humps_for(n):
                    name = f"wagons_first({h},{first}{weeks_in_name(L)})"
                    model.addConstr(s[h] + d[h] - W * L <= s[first], name)

    def add_hours(self) -> None:
        """Rules 4 and 5, and the slots of rule 3. In a standard week, τ_j stands for s_j."""
        model, yard, s, d, M, origin = self.model, self.yard, self.tau, self.d, self.M, self.origin
        for j, (_, task) in enumerate(self.jobs):
            # s_j = 1440 D_j + g_j q_j, with g_j q_j < 1440: a day, and whole steps from midnight
            g = yard.machine(task.machine).slot if task.machine else self.rules.grid
            if g > 1:
                D = model.addVar(ub=M // DAY, vtype=GRB.INTEGER, name=f"day({j})")
                q = model.addVar(ub=(DAY - 1) // g, vtype=GRB.INTEGER, name=f"steps({j})")
                model.addConstr(s[j] == DAY * D + g * q, f"on_grid({j})")

            closed = yard.site_closed(task.site, origin, origin + M)
            if task.machine:
                closed += yard.machine_closed(task.machine, origin, origin + M)
            for k, (begins, ends) in enumerate(closed):
                # s_j + d_j <= b_k + M (δ_jk + I_j)  and  s_j >= f_k δ_jk, if closed from b_k to f_k
                b, f = max(begins - origin, 0), min(ends - origin, M)
                delta = model.addVar(vtype=GRB.BINARY, name=f"after({j},{k})")
                off = M * (delta + self.idle[j])
                model.addConstr(s[j] + d[j] <= b + off, f"before_closure({j},{k})")
                model.addConstr(s[j] >= f * delta, f"after_closure({j},{k})")

    def add_machines(self) -> None:
        """Rule 3."""
        model, s, d, M = self.model, self.tau, self.d, self.M
        if self.yard.repeats:
            # With τ_j for s_j and W for M, the later job also ends before the other comes again.
            M = W
        for machine in ("DEB", "FOR", "DEG"):
            its_jobs = [j for j, (_, task) in enumerate(self.jobs) if task.machine == machine]
            for i, j in combinations(its_jobs, 2):
                # s_i + d_i <= s_j + M (1 - o_ij)  and  s_j + d_j <= s_i + M o_ij,
                # each with M (I_i + I_j) more on its right
                s_i, s_j = (s[k] + M * (self.idle[i] + self.idle[j]) for k in (i, j))
                o = model.addVar(vtype=GRB.BINARY, name=f"goes_first({i},{j})")
                model.addConstr(s[i] + d[i] <= s_j + M * (1 - o), f"machine_exclusion({i},{j})")
                model.addConstr(s[j] + d[j] <= s_i + M * o, f"machine_exclusion({j},{i})")

    def add_tracks(self) -> gp.Var:
        """Rule 6. Returns the peak P."""
        model, yard, s, d, time = self.model, self.yard, self.s, self.d, self.time
        # P <= the formation tracks
        P = model.addVar(vtype=GRB.INTEGER, name="peak")
        model.addConstr(yard.formation.tracks >= P, "formation_tracks")
        if self.rules.max_peak is not None:
            model.addConstr(self.rules.max_peak >= P, "max_peak")

        # A stay lasts from b_n to f_n. It is known by the train's DEB or DEG.
        reception, formation, departure = {}, {}, {}
        for train in yard.arrivals:
            h = self.job_on[train.id, "DEB"]
            reception[h] = gp.LinExpr(time[train.id]), s[h] + d[h]
        for train in yard.departures:
            c = self.job_on[train.id, "DEG"]
            # w_n <= s_h - W L, for each hump h that brings a wagon, or else for its first job
            w = model.addVar(self.first, self.last, name=f"first_wagon({c})")
            j = self.chain[train.id][0]
            for name, rolls in (self.first_wagons(train.id) or {f"{j}": s[j] + 0}).items():
                model.addConstr(w <= rolls, f"wagon_takes_track({c},{name})")
            formation[c] = gp.LinExpr(w), s[c] + d[c]
            departure[c] = gp.LinExpr(s[c]), gp.LinExpr(time[train.id])

        for site, stays, tracks, rule in (
            ("reception", reception, yard.reception.tracks, "tracks_suffice"),
            ("formation", formation, P, "below_peak"),
            ("departure", departure, yard.departure.tracks, "tracks_suffice"),
        ):
            # A site is fullest as a stay begins, so trains are counted at each t = b_m.
            for m, (t, _) in stays.items():
                if yard.repeats:
                    # Σ_n p_nt <= the site's tracks, or P. Earlier runs of m itself may be there.
                    trains = quicksum(
                        self.add_runs_present(b, f, t, f"{site},{n},{m}")
                        for n, (b, f) in stays.items()
                    )
                else:
                    # 1 + Σ_n p_nt <= the site's tracks, or P
                    trains = 1 + quicksum(
                        self.add_presence(b, f, t, f"{site},{n},{m}")
                        for n, (b, f) in stays.items()
                        if n != m
                    )
                model.addLConstr(trains, "<", tracks, f"{rule}({site},{m})")
        return P

    def add_presence(self, b: gp.LinExpr, f: gp.LinExpr, t: gp.LinExpr, at: str) -> gp.Var:
        """Returns p_nt, which is 1 if a stay from b_n to f_n holds a track at t."""
        model, M = self.model, self.M
        u = model.addVar(vtype=GRB.BINARY, name=f"entered({at})")
        v = model.addVar(vtype=GRB.BINARY, name=f"not_left({at})")
        p = model.addVar(vtype=GRB.BINARY, name=f"present({at})")
        # b_n >= t + 1 - M u_nt,  f_n <= t + M v_nt  and  p_nt >= u_nt + v_nt - 1
        model.addConstr(b >= t + 1 - M * u, f"counts_entry({at})")
        model.addConstr(f <= t + M * v, f"counts_exit({at})")
        model.addConstr(p >= u + v - 1, f"holds_track({at})")
        return p

    def add_runs_present(self, b: gp.LinExpr, f: gp.LinExpr, t: gp.LinExpr, at: str) -> gp.Var:
        """The same for a stay that repeats: p_nt counts its runs, of which several may be there."""
        model, weeks = self.model, 2 * self.K + 1
        # Runs are numbered by their weeks. Run u_nt has yet to enter at t, and run v_nt has left.
        u = model.addVar(-weeks, weeks, vtype=GRB.INTEGER, name=f"next_run({at})")
        v = model.addVar(-weeks, weeks, vtype=GRB.INTEGER, name=f"last_run({at})")
        p = model.addVar(vtype=GRB.INTEGER, name=f"present({at})")
        # b_n + W u_nt >= t + 1,  f_n + W v_nt <= t  and  p_nt >= u_nt - v_nt - 1
        model.addConstr(b + W * u >= t + 1, f"counts_entry({at})")
        model.addConstr(f + W * v <= t, f"counts_exit({at})")
        model.addConstr(p >= u - v - 1, f"holds_track({at})")
        return p

    def add_crews(self) -> gp.Var:
        """Rule 7. Returns the number of shifts S."""
        model, yard, d, M, origin = self.model, self.yard, self.d, self.M, self.origin
        s = self.add_sunday_night() if yard.repeats else self.s
        # Pool r is one cycle of one roster on one day, whose hours run from b_r to f_r.
        midnights = range(*(yard.week or (origin - DAY, origin + M)), DAY)
        pools = [
            (roster, day, cycle.span(day)[0] - origin, cycle.span(day)[1] - origin)
            for day in map(day_of, midnights)
            for roster in yard.rosters
            if yard.agents_on(roster, day)
            for cycle in roster.cycles
        ]
        x = {}
        for j, (n, task) in enumerate(self.jobs):
            # x_jr exists if pool r knows the site, and works while the train is in the yard.
            done, begins, ends = gp.LinExpr(), gp.LinExpr(), gp.LinExpr()
            for r, (roster, _, b, f) in enumerate(pools):
                if task.site in roster.sites and self.is_in_yard(n, (b, f)):
                    x[j, r] = model.addVar(vtype=GRB.BINARY, name=f"done_by({j},{r})")
                    done += x[j, r]
                    begins += b * x[j, r]
                    ends += f * x[j, r]
            # Σ_r x_jr = 1 - I_j  and  Σ_r b_r x_jr <= s_j <= Σ_r f_r x_jr - d_j + M I_j
            model.addConstr(done == 1 - self.idle[j], f"one_shift({j})")
            model.addConstr(s[j] >= begins, f"after_shift_begins({j})")
            model.addConstr(s[j] + d[j] <= ends + M * self.idle[j], f"before_shift_ends({j})")

        z = {}
        into, out_of = {key: gp.LinExpr() for key in x}, {key: gp.LinExpr() for key in x}
        for i, j in permutations(range(len(s)), 2):
            if shared := [r for r in range(len(pools)) if (i, r) in x and (j, r) in x]:
                for r in shared:
                    z[i, j, r] = model.addVar(vtype=GRB.BINARY, name=f"next({i},{j},{r})")
                    out_of[i, r] += z[i, j, r]
                    into[j, r] += z[i, j, r]
                # s_i + d_i <= s_j + M (1 - Σ_r z_ijr)
                apart = M * (1 - quicksum(z[i, j, r] for r in shared))
                model.addConstr(s[i] + d[i] <= s[j] + apart, f"one_task_at_a_time({i},{j})")
        for j, r in x:
            # Σ_i z_ijr <= x_jr  and  Σ_i z_jir <= x_jr
            model.addConstr(into[j, r] <= x[j, r], f"one_task_before({j},{r})")
            model.addConstr(out_of[j, r] <= x[j, r], f"one_task_after({j},{r})")

        A = [model.addVar(vtype=GRB.INTEGER, name=f"agents({r})") for r in range(len(pools))]
        for r, (_, _, b, f) in enumerate(pools):
            its_jobs = [j for j in range(len(s)) if (j, r) in x]
            # A_r = Σ_j x_jr - Σ_ij z_ijr
            chains = quicksum(x[j, r] - into[j, r] for j in its_jobs)
            model.addConstr(A[r] == chains, f"count_agents({r})")
            # Σ_j d_j x_jr <= (f_r - b_r) A_r  and  x_jr <= A_r, without which a proof is slow
            work = quicksum(d[j] * x[j, r] for j in its_jobs)
            model.addConstr(work <= (f - b) * A[r], f"workload({r})")
            for j in its_jobs:
                model.addConstr(x[j, r] <= A[r], f"needs_agent({j},{r})")
        for k, (roster, day) in enumerate(dict.fromkeys(pool[:2] for pool in pools)):
            # Σ_r A_r <= the roster's agents, over its pools of one day
            cycles = [A[r] for r, pool in enumerate(pools) if pool[:2] == (roster, day)]
            model.addConstr(quicksum(cycles) <= yard.agents_on(roster, day), f"roster_size({k})")
        # S = Σ_r A_r
        S = model.addVar(vtype=GRB.INTEGER, name="shifts")
        model.addConstr(quicksum(A) == S, "count_shifts")
        self.pools, self.x, self.z = pools, x, z
        return S

    def add_sunday_night(self) -> list[gp.Var]:
        """Returns φ_j, which stands for s_j among the crews of a standard week.

        Sunday night's shift runs past the end of the week, so it sees Monday's jobs a week later.
        """
        model = self.model
        phi = []
        for j, d in enumerate(self.d):
            # φ_j = τ_j + W y_j
            y = model.addVar(vtype=GRB.BINARY, name=f"by_sunday_night({j})")
            phi.append(model.addVar(ub=self.M - d, name=f"time_in_shift({j})"))
            model.addConstr(phi[j] == self.tau[j] + W * y, f"over_sunday_midnight({j})")
        return phi

    def is_in_yard(self, n: TrainId, hours: Span) -> bool:
        """Whether a train may be worked at some time within these hours, of any week."""
        yard, (b, f) = self.yard, hours
        since, until = self.time[n], self.last
        if n.direction == "REP":
            until = yard.pull_backs[n].last_minute - self.origin
        elif n.direction == "DEP":
            comes = [self.time[feeder] + lag for feeder, lag in yard.feeder_runs[n]]
            since, until = max(comes, default=self.first), self.time[n]
        return any(b + W * k < until and f + W * k > since for k in range(-self.K, self.K + 1))

    def plan(self, value: Callable[[gp.Var], float]) -> Plan:
        """Read the starts, and give each chain of jobs to an agent."""
        shift_of: dict[int, Shift] = {}
        if self.shifts is not None:
            following = {i: j for (i, j, _), link in self.z.items() if value(link) > 0.5}
            for (j, r), chosen in self.x.items():
                if value(chosen) > 0.5 and j not in following.values():
                    roster, day = self.pools[r][:2]
                    called = {
                        shift for shift in shift_of.values() if shift[:2] == (day, roster.name)
                    }
                    while j not in shift_of:
                        shift_of[j] = Shift(day, roster.name, len(called) + 1)
                        j = following.get(j, j)
        activities = tuple(
            Activity(n, task, round(value(self.s[j])) + self.origin, shift_of.get(j))
            for j, (n, task) in enumerate(self.jobs)
        )
        return Plan(self.yard, activities, self.rules.milestone, self.rules.grid)


def weeks_needed(yard: Yard) -> int:
    """K: some best plan has every job within so many weeks of Monday 00:00. 0 for a dated yard.

    A job that moves by a whole week meets the same closures, machines and shifts. So it need not
    wait for a week or more, unless that keeps its wagons off a track.
    """
    if not yard.repeats:
        return 0
    longest_stay = max((wagon.weeks_later for wagon in yard.wagons), default=0)
    waits = max(sum(W + task.duration for task in yard.tasks_of(way)) for way in ("ARR", "DEP"))
    return 1 + longest_stay + ceil(waits / W)


def weeks_in_name(weeks: int) -> str:
    """One hump may bring wagons for several weeks' runs of a departure."""
    return f",{weeks}" if weeks else ""
