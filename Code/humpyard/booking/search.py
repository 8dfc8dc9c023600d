"""Find the best booking, and prove it.

A relaxation books the wagons within the trains' lengths, and times only some trains: at first none.
If the yard so booked has a plan, the booking is the best. If not, the trains at fault are timed in
the relaxation too. Between rounds that settle nothing, the best booking so far is improved locally.
"""

from itertools import count

from humpyard.booking.improve import better_bookings, thinned
from humpyard.booking.offers import Cost, Offers
from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.minimal_conflict import first_bad_period
from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model, Solution
from humpyard.engines.cpsat.objectives import Sum
from humpyard.problem.rules import Rules
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import free_jobs
from humpyard.problem.translate import Rides, translate
from humpyard.results import Status, status_of
from humpyard.search.peak import PeakSearch
from humpyard.yard.parts import TrainId


class BookingSearch:
    """Call ``run``; then ``best`` has the rides of every unbooked wagon, and a plan for them."""

    def __init__(self, offers: Offers, rules: Rules, budget: Budget) -> None:
        self.offers, self.rules, self.budget = offers, rules, budget
        self.problem = translate(offers.yard, rules, offers=offers.trains, horizon=offers.horizon)
        self.best: Schedule | None = None
        self.cost: Cost | None = None
        self.fewest_left = sum(wagon.count for wagon, trains in offers.trains.items() if not trains)
        """No booking leaves fewer behind."""
        self._dwell_bounds: dict[int, int] = {}
        """By a number of wagons left behind: no booking that leaves at most so many has less."""
        self._timed: set[TrainId] = set()
        self._patience = 0
        self._is_refuted = bool(self.problem.impossible or self.problem.too_large)

    @property
    def dwell_bound(self) -> int | None:
        """No booking that leaves as few behind as the best has less dwell."""
        if self.cost is None:
            return None
        proved = [
            bound for left, bound in self._dwell_bounds.items() if left >= self.cost.left_behind
        ]
        return max([self.offers.least_dwell(self.cost.left_behind), *proved])

    def run(self) -> Status:
        for round_ in count():
            if self._is_settled() or self.budget.over:
                break
            has_learnt = self._book_and_learn()
            self._patience += not has_learnt
            if not self._is_settled() and (
                not has_learnt or round_ % self.budget.tuning.booking.rounds == 0
            ):
                self._improve()
        return status_of(self.best is not None, self._is_settled())

    def _is_settled(self) -> bool:
        return self._is_refuted or self.cost == (self.fewest_left, self.dwell_bound)

    def _book_and_learn(self) -> bool:
        """Solve the relaxation. False if that was too hard, or its booking could not be judged."""
        problem, offers = self.problem, self.offers
        jobs = [job for train in self._timed for job in problem.chain[train]]
        model = Model(free_jobs(problem, jobs, problem.horizon), self.budget)
        if self.best:
            model.hint(self.best)
            model.hint_rides(self.best.rides)
        left_behind, dwell = model.objectives.left_behind(), model.objectives.rides(offers.dwell)
        model.require(left_behind >= self.fewest_left)
        if self.cost and self.cost.left_behind == self.fewest_left:
            left = self.fewest_left
        else:
            first = self._solve(model, left_behind)
            self._is_refuted = first.status == Status.INFEASIBLE
            if first.schedule is None:
                return False
            self.fewest_left = max(self.fewest_left, first.bound)
            left = offers.cost(first.schedule.rides).left_behind
            model.hint(first.schedule)
            model.hint_rides(first.schedule.rides)
        model.require(left_behind <= left)
        if (second := self._solve(model, dwell)).schedule is None:
            return False
        bound = offers.booked_dwell + second.bound
        self._dwell_bounds[left] = max(bound, self._dwell_bounds.get(left, bound))
        is_least = second.status == Status.OPTIMAL and left == self.fewest_left
        if self._timed >= problem.chain.keys():
            self._keep(second.schedule)
            return False
        return self._judge(second.schedule.rides) and is_least

    def _solve(self, model: Model, objective: Sum) -> Solution:
        """A search that ends early repeats. Only one that has stalled uses more threads."""
        tuning = self.budget.tuning.booking
        workers = self.budget.workers if self._patience > 1 else 1
        work = tuning.relaxation_work * 2 ** min(self._patience, 20)
        return model.solve(work, objective, with_lp=True, workers=workers)

    def _judge(self, rides: Rides) -> bool:
        """Keep the booking if it has a plan, or else time its trains at fault. False if neither."""
        status = self._try(rides)
        if status in (Status.OPTIMAL, Status.FEASIBLE):
            return True
        if self.best is None:
            self._try_thinned(rides)
        known, booked = len(self._timed), self.offers.booked(rides)
        if status == Status.INFEASIBLE:
            trains = first_bad_period(Feasibility(self.budget, self.rules), booked)
            self._timed.update(trains, *(booked.feeders.get(train, ()) for train in trains))
        if len(self._timed) == known:
            self._timed.update(self.problem.chain)
        return status == Status.INFEASIBLE

    def _try(self, rides: Rides) -> Status:
        problem = translate(self.offers.yard, self.rules, rides=rides, horizon=self.offers.horizon)
        if problem.impossible or problem.too_large:
            return Status.INFEASIBLE
        search = PeakSearch(problem, self.budget, minimise=False)
        status = search.run(self.budget.tuning.booking.judging_rounds + self._patience)
        if search.best:
            search.best.rides = dict(rides)
            self._keep(search.best)
        return status

    def _try_thinned(self, rides: Rides) -> None:
        """Plan the booking on ample formation tracks, and keep as much as the real ones hold."""
        yard, resource = self.offers.yard, self.problem.peak_resource
        assert resource
        ample = self.rules.capped(None).with_ample([(resource.kind, resource.name)])
        problem = translate(yard, ample, rides=rides, horizon=self.offers.horizon)
        if not (problem.impossible or problem.too_large):
            search = PeakSearch(problem, self.budget.part())
            search.run(1)
            if search.best:
                self._try(thinned(search.best, rides, self.problem.peak_limit))

    def _improve(self) -> None:
        if self.best is None:
            self._try(dict.fromkeys(self.offers.trains))
        if self.best:
            for better in better_bookings(
                self.offers, self.rules, self.best, self.budget, self._patience
            ):
                self._keep(better)

    def _keep(self, schedule: Schedule) -> None:
        cost = self.offers.cost(schedule.rides)
        if self.cost is None or cost < self.cost:
            self.best, self.cost = schedule, cost
        if self.cost.left_behind > self.fewest_left:
            self.budget.record("left behind", self.cost.left_behind, self.fewest_left)
        else:
            self.budget.record("dwell", self.cost.dwell, self.dwell_bound)
