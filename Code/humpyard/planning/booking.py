"""Give each unbooked wagon a train, and prove that no booking is better."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from humpyard.clock import WEEK
from humpyard.planning.diagnosis.conflicts import first_bad_period
from humpyard.planning.diagnosis.feasibility import Feasibility
from humpyard.planning.peak import PeakSearch
from humpyard.results import Status, status_of
from humpyard.scheduling.features import (
    ANY_YARD,
    CREW_RULES,
    INSTRUCTIONS,
    Feature,
    require_support,
)
from humpyard.scheduling.parts import NEVER
from humpyard.scheduling.schedule import Schedule
from humpyard.scheduling.subproblem import free_jobs
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model, Solution
from humpyard.solvers.cpsat.objectives import Sum
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import Assignment, trains_in_time, translate, unloading_job
from humpyard.yard.parts import TrainId, Wagon, centimetres
from humpyard.yard.stays import track_lengths
from humpyard.yard.trains import in_its_week, taking, weeks_on
from humpyard.yard.words import count, listed, named, sentence, timed
from humpyard.yard.yard import Yard

# The trains that each unbooked wagon could take, what a booking costs, and why one is left.


SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | {Feature.PRECEDENCE_LAGS, Feature.WAGON_CHOICES}
    | {Feature.STANDARD_WEEK}
)


@dataclass(frozen=True)
class BookingTuning:
    """The search for the best booking, tuned on the real week with ever fewer tracks."""

    relaxation_work: float = 0.5
    """Work for each objective of the relaxation. It doubles whenever that is not enough."""
    judging_rounds: int = 3
    """Rounds of the peak search for judging a booking, most of which are settled before any."""
    rounds: int = 4
    """Rounds of the relaxation between two passes of improvement, while it keeps learning."""
    group_trains: int = 8
    """Departures that are rebooked together: about half a day's."""
    group_work: float = 0.03
    """Work for such a group, so that a pass over a week takes a few seconds."""


class Cost(NamedTuple):
    """The objectives, in rank."""

    left_behind: int
    dwell: int


LONGEST_WAIT = 2 * WEEK
"""Minutes. In a standard week, a wagon is offered the runs that leave within so long."""


def _serving(yard: Yard, wagon: Wagon) -> list[TrainId]:
    """The runs that serve a wagon's destination, in time order."""
    trains = yard.serving.get(wagon.destination or "", [])
    if not yard.repeats:
        return trains
    runs = [weeks_on(train, weeks) for weeks in range(LONGEST_WAIT // WEEK + 1) for train in trains]
    return [run for run in runs if 0 < _leaves(yard, run) - yard.comes(wagon) <= LONGEST_WAIT]


def _leaves(yard: Yard, run: TrainId) -> int:
    train, weeks = in_its_week(run)
    return yard.times[train] + weeks * WEEK


def _own(run: TrainId) -> TrainId:
    """The yard's own train, of which this may be a later week's run."""
    return in_its_week(run)[0]


class BookingOptions:
    """``trains`` gives each unbooked wagon the departures that it could take if it were alone."""

    def __init__(self, yard: Yard, rules: Rules) -> None:
        self.yard = yard
        self._serving = {wagon: _serving(yard, wagon) for wagon in yard.unbooked}
        problem = translate(yard, rules, candidates=self._serving)
        self.horizon = problem.horizon
        require_support(problem.features, SUPPORTS, "booking")
        self._in_time = {
            wagon: trains_in_time(problem, yard, wagon, trains)
            for wagon, trains in self._serving.items()
        }
        self.trains = {
            wagon: [train for train in trains if self._has_room(yard, train, wagon)]
            for wagon, trains in self._in_time.items()
        }
        self.booked_dwell = sum(
            self.dwell(wagon, weeks_on(wagon.departure, wagon.weeks_later))
            for wagon in yard.wagons
            if wagon.departure
        )
        """That of the wagons that already have a train."""

    def dwell(self, wagon: Wagon, train: TrainId | None) -> int:
        return wagon.count * (_leaves(self.yard, train) - self.yard.comes(wagon)) if train else 0

    def cost(self, assignment: Assignment) -> Cost:
        """``assignment`` has every unbooked wagon."""
        left = sum(wagon.count for wagon, train in assignment.items() if train is None)
        return Cost(
            left,
            self.booked_dwell + sum(self.dwell(*train_taken) for train_taken in assignment.items()),
        )

    def least_dwell(self, left_behind: int) -> int:
        """A bound: each wagon takes its first train, but for so many of the longest waits."""
        spared = left_behind - sum(
            wagon.count for wagon, trains in self.trains.items() if not trains
        )
        waits = [
            (self.dwell(w, trains[0]) // w.count, w.count)
            for w, trains in self.trains.items()
            if trains
        ]
        total = self.booked_dwell
        for minutes, wagons in sorted(waits, reverse=True):
            total += minutes * max(0, wagons - spared)
            spared = max(0, spared - wagons)
        return total

    def booked(self, assignment: Assignment) -> Yard:
        wagons = [taking(w, assignment[w]) if w in assignment else w for w in self.yard.wagons]
        return replace(self.yard, wagons=tuple(wagons))

    def why_left(self, wagon: Wagon, booked: Yard, is_proved: bool) -> str:
        yard = self.yard
        serving = self._serving[wagon]
        # A standard week's train has the same room every week, so it is named once.
        in_time = list(dict.fromkeys(map(_own, self._in_time[wagon])))
        roomy = [train for train in in_time if self._has_room(booked, train, wagon)]
        if not serving:
            why = f"no departure serves {wagon.destination}"
        elif not in_time:
            last = timed(yard, _own(serving[-1]))
            why = f"the last departure for {wagon.destination}, {last}, leaves too soon"
        elif not roomy:
            trains = listed(
                f"{timed(yard, t)} has {self._spare_length(booked, t) / 100:g} m left"
                for t in in_time
            )
            why = (
                f"it is {wagon.length:g} m long, and no train that it could make has room: {trains}"
            )
        elif is_proved:
            first = timed(yard, roomy[0])
            trains = f"{count(len(roomy), 'train')} would have room, the first {first}"
            why = f"{trains}, but tracks and machines could take it only in place of others"
        else:
            why = "the search stopped before finding it a place; a longer one might"
        return sentence(f"{named(yard, wagon)} is left behind: {why}")

    def _has_room(self, yard: Yard, train: TrainId, wagon: Wagon) -> bool:
        return centimetres(wagon.length) <= self._spare_length(yard, train)

    def _spare_length(self, yard: Yard, train: TrainId) -> float:
        """The centimetres that a departure can still take, by its limit and the longest tracks."""
        train = _own(train)
        most = yard.by_id[train].max_length
        limits = [
            max(track_lengths(site), default=NEVER) for site in (yard.formation, yard.departure)
        ]
        return min(centimetres(most) if most else NEVER, *limits) - yard.lengths[train]


# Make a booking fit, and improve it a few hours at a time with other trains held in place.


def thinned(
    yard: Yard, schedule: Schedule, assignment: Assignment, tracks: int
) -> dict[Wagon, TrainId | None]:
    """The assignment, less the wagons that put the schedule's peak over so many ``tracks``.

    At each minute that is over, the train that can start to form later for the fewest wagons does.
    """
    problem, kept = schedule.problem, dict(assignment)
    assert problem.peak_resource
    sorted_at = {
        wagon: schedule.starts[unloading_job(problem, yard, wagon.arrival)]
        if wagon.arrival
        else yard.comes(wagon)
        for wagon in assignment
    }
    held = dict(zip(problem.peak_resource.uses, schedule.held(problem.peak_resource), strict=True))
    for minute in sorted({start for start, _ in held.values()}):
        present = [use for use, (start, end) in held.items() if start <= minute < end]
        while len(present) > tracks:
            early: dict[TrainId | None, list[Wagon]] = defaultdict(list)
            for wagon, train in kept.items():
                if sorted_at[wagon] <= minute:
                    early[train].append(wagon)
            if not (movable := [use for use in present if early[use.owner]]):
                break
            use = min(movable, key=lambda use: sum(wagon.count for wagon in early[use.owner]))
            kept |= dict.fromkeys(early[use.owner])
            later = [sorted_at[w] for w, train in kept.items() if train == use.owner]
            held[use] = min([*later, schedule.starts[problem.chain[use.owner][0]]]), held[use][1]
            present.remove(use)
    return kept


def better_bookings(
    options: BookingOptions, rules: Rules, best: Schedule, budget: Budget, patience: int
) -> Iterator[Schedule]:
    """One pass over the departures, in overlapping groups. More ``patience`` makes them larger."""
    departures = [train.id for train in options.yard.departures]
    size = budget.tuning(BookingTuning).group_trains + 2 * patience
    for first in range(0, len(departures), size // 2):
        if budget.over:
            return
        if better := _rebook(
            options, rules, best, set(departures[first : first + size]), budget, patience
        ):
            best = better
            yield best


def _rebook(
    options: BookingOptions,
    rules: Rules,
    best: Schedule,
    group: set[TrainId],
    budget: Budget,
    patience: int,
) -> Schedule | None:
    """Wagons may join these departures, or leave them for the next train that they could take."""
    yard, tuning = options.yard, budget.tuning(BookingTuning)
    choices = {}
    for wagon, trains in options.trains.items():
        near = [train for train in trains if _own(train) in group]
        if not near:
            continue
        taken = best.assignment[wagon]
        if taken and _own(taken) in group:
            near += trains[trains.index(near[-1]) + 1 :][:1]
        elif taken:
            near.append(taken)
        choices[wagon] = near
    if all(best.assignment[wagon] == trains[0] for wagon, trains in choices.items()):
        return None
    problem = translate(
        yard, rules, assignment=best.assignment, candidates=choices, horizon=options.horizon
    )
    freed = group | {_own(run) for runs in choices.values() for run in runs}
    freed |= {wagon.arrival for wagon in choices if wagon.arrival}
    jobs = [job for train in freed for job in problem.chain[train]]
    track_assignments = {
        key: assigned for key, assigned in best.track_assignments.items() if key[1] not in freed
    }
    starts = {job: best.starts[job] for chain in problem.chain.values() for job in chain}
    placed = Schedule(
        problem,
        starts,
        assignment=best.assignment,
        track_assignments=track_assignments,
        durations=best.durations,
    )
    model = Model(free_jobs(problem, jobs, problem.horizon, placed), budget)
    model.hint(best)
    model.hint_assignment(best.assignment)
    # One wagon left behind outweighs all the dwell.
    weight = 1 + sum(max(options.dwell(w, t) for t in trains) for w, trains in choices.items())

    def cost(wagon: Wagon, train: TrainId | None) -> int:
        return options.dwell(wagon, train) if train else weight * wagon.count

    now = sum(cost(wagon, best.assignment[wagon]) for wagon in choices)
    work = tuning.group_work * (1 + patience)
    found = model.solve(
        work, model.objectives.assignment(cost), seed=budget.seed + patience
    ).schedule
    if found is None or sum(cost(*train_taken) for train_taken in found.assignment.items()) >= now:
        return None
    return placed.updated(found)


# Find the best booking, and prove it.
#
# A relaxation books the wagons within the trains' lengths, and times only some trains: at first
# none. If the yard so booked has a plan, the booking is the best. If not, the trains at fault are
# timed in the relaxation too. Between rounds that settle nothing, the best booking so far is
# improved locally.


class BookingSearch:
    """Call ``run``; then ``best`` has the train of every unbooked wagon, and a plan for them."""

    def __init__(self, options: BookingOptions, rules: Rules, budget: Budget) -> None:
        self.options, self.rules, self.budget = options, rules, budget
        self.problem = translate(
            options.yard, rules, candidates=options.trains, horizon=options.horizon
        )
        self.best: Schedule | None = None
        self.cost: Cost | None = None
        self.fewest_left = sum(
            wagon.count for wagon, trains in options.trains.items() if not trains
        )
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
        return max([self.options.least_dwell(self.cost.left_behind), *proved])

    def run(self) -> Status:
        for round_ in itertools.count():
            if self._is_settled() or self.budget.over:
                break
            has_learnt = self._book_and_learn()
            self._patience += not has_learnt
            if not self._is_settled() and (
                not has_learnt or round_ % self.budget.tuning(BookingTuning).rounds == 0
            ):
                self._improve()
        return status_of(self.best is not None, self._is_settled())

    def _is_settled(self) -> bool:
        return self._is_refuted or self.cost == (self.fewest_left, self.dwell_bound)

    def _book_and_learn(self) -> bool:
        """Solve the relaxation. False if that was too hard, or its booking could not be judged."""
        problem, options = self.problem, self.options
        jobs = [job for train in self._timed for job in problem.chain[train]]
        model = Model(free_jobs(problem, jobs, problem.horizon), self.budget)
        if self.best:
            model.hint(self.best)
            model.hint_assignment(self.best.assignment)
        left_behind = model.objectives.left_behind()
        dwell = model.objectives.assignment(options.dwell)
        model.require(left_behind >= self.fewest_left)
        if self.cost and self.cost.left_behind == self.fewest_left:
            left = self.fewest_left
        else:
            first = self._solve(model, left_behind)
            self._is_refuted = first.status == Status.INFEASIBLE
            if first.schedule is None:
                return False
            self.fewest_left = max(self.fewest_left, first.bound)
            left = options.cost(first.schedule.assignment).left_behind
            model.hint(first.schedule)
            model.hint_assignment(first.schedule.assignment)
        model.require(left_behind <= left)
        if (second := self._solve(model, dwell)).schedule is None:
            return False
        bound = options.booked_dwell + second.bound
        self._dwell_bounds[left] = max(bound, self._dwell_bounds.get(left, bound))
        is_least = second.status == Status.OPTIMAL and left == self.fewest_left
        if self._timed >= problem.chain.keys():
            self._keep(second.schedule)
            return False
        return self._judge(second.schedule.assignment) and is_least

    def _solve(self, model: Model, objective: Sum) -> Solution:
        """A search that ends early repeats. Only one that has stalled uses more threads."""
        tuning = self.budget.tuning(BookingTuning)
        workers = self.budget.workers if self._patience > 1 else 1
        work = tuning.relaxation_work * 2 ** min(self._patience, 20)
        return model.solve(work, objective, with_lp=True, workers=workers)

    def _judge(self, assignment: Assignment) -> bool:
        """Keep the booking if it has a plan, or else time its trains at fault. False if neither."""
        status = self._try(assignment)
        if status in (Status.OPTIMAL, Status.FEASIBLE):
            return True
        if self.best is None and not self.options.yard.repeats:
            # Thinning follows the clock from an empty yard, which a standard week never has.
            self._try_thinned(assignment)
        known, booked = len(self._timed), self.options.booked(assignment)
        if status == Status.INFEASIBLE:
            trains = first_bad_period(Feasibility(self.budget, self.rules), booked)
            self._timed.update(trains, *(booked.feeders.get(train, ()) for train in trains))
        if len(self._timed) == known:
            self._timed.update(self.problem.chain)
        return status == Status.INFEASIBLE

    def _try(self, assignment: Assignment) -> Status:
        problem = translate(
            self.options.yard, self.rules, assignment=assignment, horizon=self.options.horizon
        )
        if problem.impossible or problem.too_large:
            return Status.INFEASIBLE
        search = PeakSearch(problem, self.budget, minimise=False)
        status = search.run(self.budget.tuning(BookingTuning).judging_rounds + self._patience)
        if search.best:
            search.best.assignment = dict(assignment)
            self._keep(search.best)
        return status

    def _try_thinned(self, assignment: Assignment) -> None:
        """Plan the booking on ample formation tracks, and keep as much as the real ones hold."""
        yard, resource = self.options.yard, self.problem.peak_resource
        assert resource
        ample = self.rules.capped(None).with_ample([(resource.kind, resource.name)])
        problem = translate(yard, ample, assignment=assignment, horizon=self.options.horizon)
        if not (problem.impossible or problem.too_large):
            search = PeakSearch(problem, self.budget.part())
            search.run(1)
            if search.best:
                self._try(thinned(yard, search.best, assignment, self.problem.peak_limit))

    def _improve(self) -> None:
        if self.best is None:
            self._try(dict.fromkeys(self.options.trains))
        if self.best:
            for better in better_bookings(
                self.options, self.rules, self.best, self.budget, self._patience
            ):
                self._keep(better)

    def _keep(self, schedule: Schedule) -> None:
        cost = self.options.cost(schedule.assignment)
        if self.cost is None or cost < self.cost:
            self.best, self.cost = schedule, cost
        if self.cost.left_behind > self.fewest_left:
            self.budget.record("left behind", self.cost.left_behind, self.fewest_left)
        else:
            self.budget.record("dwell", self.cost.dwell, self.dwell_bound)
