"""Small random dispatching problems, and their optima by trying every order of events."""

import random

from humpyard.line import DelayCost, DispatchProblem, Operation


def random_problem(seed, trains=3, most_operations=5, resources="abc", deadlines=0.1):
    """With branches, repeated resources, deadlines, steps, and much that takes no time."""
    chance = random.Random(seed)
    durations = chance.choice([(0, 0, 1), (0, 2, 5), (1, 3, 4)])
    releases = chance.choice([(0,), (0,), (0, 1, 6)])
    runs, objective = [], []
    for train in range(trains):
        last = chance.randint(2, most_operations - 1)
        onward = [{chance.randint(at + 1, min(last, at + 2))} for at in range(last)] + [set()]
        for at in range(1, last):
            if not any(at in successors for successors in onward):
                onward[chance.randrange(max(0, at - 2), at)].add(at)
        run = []
        for at, successors in enumerate(onward):
            is_used = chance.random() < {0: 4 * deadlines, last: deadlines / 2}.get(at, 1)
            names = chance.sample(resources, chance.choice((1, 1, 2)) * is_used)
            uses = [(name, chance.choice(releases)) for name in names]
            start_lb = chance.choice((0, 0, chance.randint(0, 8))) if at else 0
            deadline = chance.randint(4, 20) if chance.random() < deadlines else None
            start_ub = 0 if at == 0 and chance.random() < 0.7 else deadline
            run.append(
                Operation(sorted(successors), chance.choice(durations), uses, start_lb, start_ub)
            )
        runs.append(run)
        for at in (last, chance.randint(0, last)):
            rates = chance.randint(0, 3), chance.choice((0, 0, 7))
            objective.append(DelayCost(train, at, chance.randint(0, 8), *rates))
    return DispatchProblem(runs, objective)


def brute_force(problem):
    """The least cost, or None. In a given order of events, the earliest times are the best."""
    trains, least, seen = problem.trains, None, {}

    def explore(now, cost, places, releases):
        nonlocal least
        state = now, places, frozenset(release for release in releases if release[2] > now)
        if (least is not None and cost >= least) or seen.get(state, cost + 1) <= cost:
            return
        seen[state] = cost
        holding = [
            trains[train][at].resources if at >= 0 else () for train, (at, _) in enumerate(places)
        ]
        if all(at == len(run) - 1 for run, (at, _) in zip(trains, places, strict=True)):
            least = cost
        for train, (at, ready) in enumerate(places):
            taken = {
                name for rival, uses in enumerate(holding) if rival != train for name, _ in uses
            }
            for index in trains[train][at].successors if at >= 0 else [0]:
                operation = trains[train][index]
                wanted = {name for name, _ in operation.resources}
                waits = [
                    until for rival, name, until in releases if rival != train and name in wanted
                ]
                time = max(now, ready, operation.start_lb, *waits)
                if wanted & taken or (operation.start_ub is not None and time > operation.start_ub):
                    continue
                added = sum(
                    term.coeff * (time - term.threshold) + term.increment
                    for term in problem.objective
                    if (term.train, term.operation) == (train, index) and time >= term.threshold
                )
                moved = (
                    *places[:train],
                    (index, time + operation.min_duration),
                    *places[train + 1 :],
                )
                freed = [(train, name, time + release) for name, release in holding[train]]
                explore(time, cost + added, moved, [*releases, *freed])

    explore(0, 0, ((-1, 0),) * len(trains), [])
    return least
