"""Make a booking fit, and improve it a few hours at a time with other trains held in place."""

from collections import defaultdict
from collections.abc import Iterator

from humpyard.booking.offers import Offers
from humpyard.engines.budget import Budget
from humpyard.engines.cpsat.model import Model
from humpyard.problem.rules import Rules
from humpyard.problem.schedule import Schedule
from humpyard.problem.subproblem import free_jobs
from humpyard.problem.translate import Rides, translate
from humpyard.yard.parts import TrainId, Wagon


def thinned(schedule: Schedule, rides: Rides, room: int) -> dict[Wagon, TrainId | None]:
    """The rides, less the wagons that put the schedule's peak over ``room``.

    At each minute that is over, the train that can start to form later for the fewest wagons does.
    """
    problem, kept = schedule.problem, dict(rides)
    assert problem.peak_resource
    sorted_at = {
        wagon: schedule.starts[problem.unloading[wagon.arrival]] for wagon in rides if wagon.arrival
    }
    held = dict(zip(problem.peak_resource.uses, schedule.held(problem.peak_resource), strict=True))
    for minute in sorted({start for start, _ in held.values()}):
        present = [use for use, (start, end) in held.items() if start <= minute < end]
        while len(present) > room:
            early: dict[TrainId | None, list[Wagon]] = defaultdict(list)
            for wagon, train in kept.items():
                if sorted_at.get(wagon, minute) <= minute:
                    early[train].append(wagon)
            if not (movable := [use for use in present if early[use.train]]):
                break
            use = min(movable, key=lambda use: sum(wagon.count for wagon in early[use.train]))
            kept |= dict.fromkeys(early[use.train])
            later = [sorted_at[w] for w, train in kept.items() if train == use.train]
            held[use] = min([*later, schedule.starts[problem.chain[use.train][0]]]), held[use][1]
            present.remove(use)
    return kept


def better_bookings(
    offers: Offers, rules: Rules, best: Schedule, budget: Budget, patience: int
) -> Iterator[Schedule]:
    """One pass over the departures, in overlapping groups. More ``patience`` makes them larger."""
    departures = [train.id for train in offers.yard.departures]
    size = budget.tuning.booking.group_trains + 2 * patience
    for first in range(0, len(departures), size // 2):
        if budget.over:
            return
        if better := _rebook(
            offers, rules, best, set(departures[first : first + size]), budget, patience
        ):
            best = better
            yield best


def _rebook(
    offers: Offers, rules: Rules, best: Schedule, group: set[TrainId], budget: Budget, patience: int
) -> Schedule | None:
    """Wagons may join these departures, or leave them for the next train that they could take."""
    yard, tuning = offers.yard, budget.tuning.booking
    choices = {}
    for wagon, trains in offers.trains.items():
        if near := [train for train in trains if train in group]:
            ride = best.rides[wagon]
            following = trains[trains.index(near[-1]) + 1 :][: ride in group]
            choices[wagon] = list(dict.fromkeys([*near, *following, *filter(None, [ride])]))
    if all(best.rides[wagon] == trains[0] for wagon, trains in choices.items()):
        return None
    problem = translate(yard, rules, rides=best.rides, offers=choices, horizon=offers.horizon)
    freed = group.union(*choices.values(), filter(None, (wagon.arrival for wagon in choices)))
    jobs = [job for train in freed for job in problem.chain[train]]
    stands = {key: stand for key, stand in best.stands.items() if key[1] not in freed}
    starts = {job: best.starts[job] for chain in problem.chain.values() for job in chain}
    placed = Schedule(problem, starts, None, best.rides, stands, best.durations)
    model = Model(free_jobs(problem, jobs, problem.horizon, placed), budget)
    model.hint(best)
    model.hint_rides(best.rides)
    # One wagon left behind outweighs all the dwell.
    weight = 1 + sum(max(offers.dwell(w, t) for t in trains) for w, trains in choices.items())

    def cost(wagon: Wagon, train: TrainId | None) -> int:
        return offers.dwell(wagon, train) if train else weight * wagon.count

    now, work = (
        sum(cost(wagon, best.rides[wagon]) for wagon in choices),
        tuning.group_work * (1 + patience),
    )
    found = model.solve(work, model.objectives.rides(cost), seed=budget.seed + patience).schedule
    if found is None or sum(cost(*ride) for ride in found.rides.items()) >= now:
        return None
    return placed.updated(found)
