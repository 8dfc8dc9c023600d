"""Search for few people: Python chooses who works when, and the compiled search fits the work.

Every line of shifts is lawful at all times, so only the work may not fit. A *trial* changes a few
lines. The compiled search then moves the jobs, says whether the overloads have shrunk enough to
keep the change, and prices each pool: the ``worth`` of one more agent, and the ``loss`` of one.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from random import Random
from typing import Literal

from humpyard.clock import HOUR
from humpyard.scheduling.problem import Problem
from humpyard.scheduling.schedule import Lineup, Schedule
from humpyard.solvers.budget import Budget
from humpyard.solvers.local.crews.crew_search import CODE, CrewLocalSearch, crew_grid
from humpyard.solvers.local.crews.staffing import NO_ROOM, OUTSIDE_THE_PERIOD, PERIOD_DONE, improve
from humpyard.solvers.local.crews.tables import CrewGrid

type Aim = Literal["people", "shifts", "peak"]
"""What to lower next. Those that come earlier in this list may not get worse."""


@dataclass(frozen=True)
class LinesTuning:
    """The choice of each trial, tuned on the real week."""

    focused: float = 0.7
    """The share of trials that add a shift near an overload."""
    focus: int = 2 * HOUR
    """Minutes that count as near it. They are doubled up to three times, by chance."""
    unchanged: float = 0.1
    """The share of trials that keep the lines, in case it is the timing that needs longer."""
    transferred: float = 0.05
    """The share in which one roster loses a person, and another gains one."""
    noise: float = 0.25
    """The share by which prices are blurred, so that close rivals take turns."""
    tabu: int = 3
    """Trials for which a pool that has just changed is left alone."""
    swaps: int = 3
    """Tries at swapping shifts between colleagues before each trial, which frees other days."""
    patience: int = 60
    """Trials with no smaller overload after which the search goes back to its best plan."""
    failures_per_patience: int = 4
    """Returns to the best plan after which that patience grows by as much again."""
    transfer_after_failure: float = 0.5
    """The share of those returns that also move a person to another roster, to try other mixes."""
    most_dismissal_noise: int = 4
    """Each such return blurs the choice of who goes by one more factor, up to so many."""
    tabu_cost: int = 100
    """The factor on the loss of a shift that has only just been added."""
    jobs_a_shift: int = 1000
    """Jobs for each shift that is taken away at once: a week's, or a little more."""
    effort_per_trial: float = 1e-3
    """Effort for choosing a trial, beside that of its moves."""


class PeopleLocalSearch(CrewLocalSearch):
    """One of a team's searches. ``fitted`` is the lineup of its best schedule, if it has one."""

    def __init__(
        self, shared: CrewGrid, budget: Budget, number: int, start: Schedule, lineup: Lineup
    ) -> None:
        super().__init__(shared, budget, number, start)
        self.problem, self.tuning = shared.grid.problem, budget.tuning(LinesTuning)
        self.lineup = lineup
        self.fitted: Lineup | None = None
        self._chance = Random(f"{budget.seed} {number}")
        self._pools = self._search.crews.pools
        self._cells = [shared.grid.row_of(pool.hours)[1] for pool in self.problem.pools]
        self._worth: list[int] = []
        self._loss: list[int] = []
        self._changed_at: dict[int, int] = {}
        self._trials = self._waited = self._failures = self._least_excess = 0
        self._aim: Aim | None = None
        self._most_shifts: int | None = None
        self._progress["is_steered"] = True

    def seek(self, moves: int, aim: Aim) -> bool:
        """Search for about so many moves. True as soon as the work fits with one fewer."""
        first, trials = int(self._progress["moves"]), self._trials
        has_fitted = False
        while not (has_fitted or self.budget.over) and self._progress["moves"] < first + moves:
            has_fitted = self._step(aim)
        effort = int(self._progress["moves"] - first) * self.budget.prices.per_move
        self.budget.charge(effort + (self._trials - trials) * self.tuning.effort_per_trial)
        return has_fitted

    def adopt(self, leader: "PeopleLocalSearch") -> None:
        """Take another search's best plan as this one's."""
        assert leader.fitted
        self.copy_best(leader)
        self.fitted, self._aim, self._failures = leader.fitted.copy(), None, 0

    def _step(self, aim: Aim) -> bool:
        patience = self.tuning.patience * (1 + self._failures // self.tuning.failures_per_patience)
        if self.fitted and (aim != self._aim or self._waited > patience):
            self._failures = self._failures + 1 if aim == self._aim else 0
            self._begin_again(aim)
        elif self._waited > patience:
            self._try(self._with_a_newcomer(), is_forced=True)
        elif self._progress["kept_excess"] == PERIOD_DONE:
            # This period fits, so turn to the next overload, or find that none is left.
            self._try(self.lineup)
        else:
            self._try(self._varied())
        if self._progress["has_fitted"]:
            self.fitted, self._aim, self._failures = self.lineup.copy(), None, 0
        return bool(self._progress["has_fitted"])

    def _try(self, lineup: Lineup, is_forced: bool = False) -> None:
        progress, agents = self._progress, lineup.agents()
        if is_forced:
            progress["kept_excess"] = PERIOD_DONE
        is_fresh = progress["kept_excess"] == PERIOD_DONE
        self._pools["wanted"] = [agents[pool] for pool in range(len(self._pools))]
        CODE.functions[improve](self._search, 0, 1)
        self._trials += 1
        self._waited += 1
        if progress["is_kept"]:
            before = self.lineup.agents()
            changed = (agents - before) + (before - agents)
            self._changed_at |= dict.fromkeys(changed, self._trials)
            self.lineup = lineup
        if is_fresh or progress["kept_excess"] < self._least_excess:
            self._least_excess, self._waited = int(progress["kept_excess"]), 0
        self._worth, self._loss = self._pools["worth"].tolist(), self._pools["loss"].tolist()

    def _begin_again(self, aim: Aim) -> None:
        """Go back to the best plan, and take a person, a shift or a track away."""
        assert self.fitted
        best, self._aim = self.best(), aim
        self._return_to_best(best.peak if aim == "peak" else None)
        lineup = self.fitted.copy() if aim == "people" else self.fitted.cut_to(best)
        # The work fits as it is, so this trial only prices the pools.
        self._try(lineup, is_forced=True)
        lineup = lineup.copy()
        self._most_shifts = None
        if aim == "people" and any(lineup.beyond_the_list().values()):
            self._keep_to_the_list(lineup)
        elif aim == "people":
            self._dismiss(lineup, lineup.everyone())
            if self._failures and self._chance.random() < self.tuning.transfer_after_failure:
                self._transfer(lineup)
        elif aim == "shifts":
            # A long horizon loses several at once, for as long as that works.
            at_once = 0 if self._failures else len(self.problem.jobs) // self.tuning.jobs_a_shift
            self._most_shifts = best.shifts - max(1, at_once)
        else:
            self._most_shifts = best.shifts
            self._return_to_best(best.peak - 1)
        self._balance(lineup, lineup.lines)
        self._try(lineup, is_forced=True)

    def _return_to_best(self, cap: int | None) -> None:
        self.follow(self, cap)

    # Changes to the lines.

    def _varied(self) -> Lineup:
        lineup, tuning = self.lineup.copy(), self.tuning
        kind = self._chance.random()
        if kind < tuning.unchanged:
            return lineup
        if kind < tuning.unchanged + tuning.transferred:
            self._transfer(lineup)
            self._balance(lineup, lineup.lines)
            return lineup
        for pool in self._pools_to_add():
            roster = self.problem.pools[pool].roster
            for _ in range(tuning.swaps):
                self._swap(lineup, roster)
            if self._add(lineup, pool):
                self._balance(lineup, [roster], added=pool)
                break
        return lineup

    def _pools_to_add(self) -> list[int]:
        """Those of the period in hand, or near one of its overloads, the best first."""
        progress, chance = self._progress, self._chance
        since, until = int(progress["since"]), int(progress["until"])
        if chance.random() < self.tuning.focused:
            radius = (self.tuning.focus << chance.randrange(4)) // self.shared.grid.cell
            since, until = int(progress["focus"]) - radius, int(progress["focus"]) + radius
        pools = [
            pool
            for pool, (first, last) in enumerate(self._cells)
            if since < last and first < until and self._can_gain(pool) and not self._is_tabu(pool)
        ]
        return sorted(pools, key=lambda pool: -self._blurred(self._worth[pool]))

    def _add(self, lineup: Lineup, pool: int) -> bool:
        """Give a pool to whoever must give up least for it. False if nobody can."""
        roster = self.problem.pools[pool].roster
        ways = [
            (self._cost(given_up), person, given_up)
            for person in lineup.lines[roster]
            for given_up in lineup.ways_to_take(roster, person, pool)
        ]
        if not ways:
            return False
        _, person, given_up = min(ways)
        for old in given_up:
            lineup.take_off(roster, person, old)
        if rivals := lineup.rivals(pool):
            lineup.take_off(roster, *min(rivals, key=lambda rival: self._cost([rival[1]])))
        lineup.put_on(roster, person, pool)
        return True

    def _balance(self, lineup: Lineup, rosters: Iterable[str], added: int | None = None) -> None:
        """Cut the shifts down to the most allowed, and then fill these rosters' lines up to it."""
        most, rosters = self._most_shifts, set(rosters)
        while most is not None and lineup.shifts > most:
            shifts = [shift for shift in lineup.postings() if shift.pool != added]
            near = [shift for shift in shifts if self._worth[shift.pool] != OUTSIDE_THE_PERIOD]
            choices = near or shifts or lineup.postings()
            lineup.take_off(*min(choices, key=lambda shift: self._cost([shift.pool])))
        missed = self.lineup.agents() - lineup.agents()

        def gain(pool: int) -> float:
            return self._blurred(self._loss[pool] if missed[pool] else self._worth[pool])

        pools = [
            number
            for number, pool in enumerate(self.problem.pools)
            if pool.roster in rosters and (self._can_gain(number) or missed[number])
        ]
        for pool in sorted(pools, key=gain, reverse=True):
            if most is not None and lineup.shifts >= most:
                break
            lineup.offer(pool)

    def _swap(self, lineup: Lineup, roster: str) -> None:
        """Two colleagues exchange their shifts between two times, if both may."""
        if len(lineup.lines[roster]) > 1:
            one, other = self._chance.sample(list(lineup.lines[roster]), 2)
            if near := list(self._within_period(lineup.lines[roster][one])):
                first, last = sorted(self._chance.choices(near, k=2))
                lineup.exchange(roster, one, other, first, last)

    def _dismiss(self, lineup: Lineup, people: list[tuple[str, int]]) -> None:
        """Whoever would be missed least goes. After failures, chance has more say."""

        def missed(who: tuple[str, int]) -> float:
            noise = min(self._failures, self.tuning.most_dismissal_noise)
            chance = self._chance.uniform(1, 1 + noise)
            return chance * sum(self._loss[pool] for pool in lineup.lines[who[0]][who[1]])

        if people:
            lineup.dismiss(*min(people, key=missed))

    def _keep_to_the_list(self, lineup: Lineup) -> None:
        """A roster that has more people than it lists loses one. Others call all whom they list."""
        beyond = lineup.beyond_the_list()
        self._dismiss(lineup, [who for who in lineup.everyone() if beyond.get(who[0])])
        for roster in beyond:
            while self._has_room_on_its_list(lineup, roster):
                self._hire(lineup, roster)

    def _has_room_on_its_list(self, lineup: Lineup, roster: str) -> bool:
        length = self.problem.workforces[roster].list_length
        return length is None or len(lineup.lines[roster]) < length

    def _transfer(self, lineup: Lineup) -> None:
        """The roster of a pool that is worth much gains a person, and another loses one."""
        for pool in self._pools_to_add():
            roster = self.problem.pools[pool].roster
            others = [who for who in lineup.everyone() if who[0] != roster]
            may_grow = self._has_room_on_its_list(lineup, roster) and not lineup.rivals(pool)
            if others and may_grow and self._hire(lineup, roster):
                self._dismiss(lineup, others)
                return

    def _with_a_newcomer(self) -> Lineup:
        """While the work has never fitted, more people are called where there are any."""
        lineup = self.lineup.copy()
        for pool in self._pools_to_add():
            if self._hire(lineup, self.problem.pools[pool].roster):
                break
        self._balance(lineup, lineup.lines)
        return lineup

    def _hire(self, lineup: Lineup, roster: str) -> bool:
        if candidates := lineup.candidates(roster):
            lineup.lines[roster][self._chance.choice(candidates)] = ()
        return bool(candidates)

    def _can_gain(self, pool: int) -> bool:
        return self._worth[pool] not in (NO_ROOM, OUTSIDE_THE_PERIOD)

    def _within_period(self, pools: Iterable[int]) -> Iterator[int]:
        return (pool for pool in pools if self._worth[pool] != OUTSIDE_THE_PERIOD)

    def _cost(self, pools: Iterable[int]) -> float:
        """That of giving these shifts up. One that has only just come costs more."""
        total = 1
        for pool in pools:
            total += self._loss[pool] * (self.tuning.tabu_cost if self._is_tabu(pool) else 1)
        return self._blurred(total)

    def _is_tabu(self, pool: int) -> bool:
        return pool in self._changed_at and self._trials - self._changed_at[pool] < self.tuning.tabu

    def _blurred(self, price: float) -> float:
        return price * self._chance.uniform(1, 1 + self.tuning.noise)


class PeopleTeam:
    """Searches side by side, which all go on from the first plan that any of them finds.

    Without a ``lineup``, they begin with every listed person, and as many shifts as those may work.
    """

    def __init__(
        self, problem: Problem, budget: Budget, cell: int, start: Schedule, lineup: Lineup | None
    ) -> None:
        self.budget, shared = budget, crew_grid(problem, budget, cell)
        lineup = lineup or Lineup.for_most_of(start)
        self._searches = [
            PeopleLocalSearch(shared, budget, number, start, lineup.copy())
            for number in range(budget.batch)
        ]

    def run_round(self, moves: int, aim: Aim) -> tuple[Schedule, Lineup] | None:
        with ThreadPoolExecutor(min(self.budget.workers, len(self._searches))) as threads:
            results = list(threads.map(lambda search: search.seek(moves, aim), self._searches))
        if not any(results):
            return None
        leader = self._searches[results.index(True)]
        for search in self._searches:
            if search is not leader:
                search.adopt(leader)
        assert leader.fitted
        return leader.best(), leader.fitted
