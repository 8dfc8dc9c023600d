"""Tiny random maps, solved by trying every way in which the trains can run."""

import random
from dataclasses import asdict, replace
from itertools import combinations_with_replacement, permutations, product

import pytest
from pysat.solvers import Cadical195

from humpyard import line
from humpyard.line.timetabling.encoding import Encoding
from humpyard.line.timetabling.network import Service, TimetabledRun, _reached
from humpyard.solvers.budget import Budget


def random_map(chance, size):
    names = "ABCD"[:size]
    stations = [
        line.Station(one, big=chance.random() < 0.4, capacity=chance.choice([1, 2, 2]))
        for one in names
    ]
    ways = {(names[rank - 1], names[rank]) for rank in range(size)}
    ways |= {way for way in permutations(names, 2) if chance.random() < 0.25}
    return line.Network(
        stations, [line.Segment(*way, chance.choice([1, 1, 1, 2])) for way in sorted(ways)]
    )


def continuations(network, service, fast, path):
    """Where a train that has run this path may be in the next slot."""
    if not path:
        return list(network.places)
    here = path[-1]
    spent = next((back for back, place in enumerate(reversed(path)) if place != here), len(path))
    if isinstance(here, line.Station):
        least, stay = service.dwell, [here]
        onward = [way for way in network.segments if way.start == here.name]
    else:
        least, stay = here.time, [] if service.max_delay and spent == 2 * here.time else [here]
        onward = [station for station in network.stations if station.name == here.end]
        if fast and not onward[0].big:
            onward += [way for way in network.segments if way.start == here.end]
    return stay + onward * (spent >= least or spent == len(path))


def every_path(network, service, fast):
    paths = [()]
    for _ in range(service.slots):
        paths = [
            (*path, to) for path in paths for to in continuations(network, service, fast, path)
        ]
    return paths


def fits(spots):
    return all(spots.count(place) <= getattr(place, "capacity", 1) for place in spots)


def travels(paths, origin, boarded, goal, deadline, legs):
    for path in (path for path in paths if path[boarded] is origin):
        for slot in range(boarded + 1, deadline + 1):
            if path[slot] is goal:
                return True
            if legs > 1 and path[slot] is not origin and isinstance(path[slot], line.Station):
                for later in range(slot + 1, deadline):
                    if travels(paths, path[slot], later, goal, deadline, legs - 1):
                        return True
    return False


def offered(service, paths, origin, slot, goal):
    deadline = min(service.slots - 1, slot + service.journey)
    return travels(paths, origin, slot, goal, deadline, service.changes + 1)


def serves(network, service, paths):
    return all(
        any(offered(service, paths, origin, start + slot, goal) for slot in range(service.window))
        for start in range(service.slots - service.window)
        if service.sliding or start % service.window == 0
        for origin, goal in permutations(network.stations, 2)
    )


def brute_force(network, service):
    fleets = (
        combinations_with_replacement(every_path(network, service, fast), count)
        for fast, count in ((False, service.slow), (True, service.fast))
    )
    return any(
        serves(network, service, slow + fast) and all(map(fits, zip(*slow, *fast, strict=True)))
        for slow, fast in product(*fleets)
    )


def random_case(seed, **options):
    chance = random.Random(seed)
    trains = chance.randint(1, 2)
    fast, slots = chance.randint(0, trains), 8 if trains == 1 else 5
    service = Service(
        slow=trains - fast, fast=fast, slots=slots, window=chance.randint(slots // 2, slots - 1),
        journey=chance.randint(2, 6), dwell=chance.randint(1, 3), **options,
    )  # fmt: skip
    return random_map(chance, chance.randint(2, 4 - trains)), service


@pytest.mark.parametrize(
    "options", [{}, {"sliding": True}, {"max_delay": True}, {"changes": 1}], ids=str
)
def test_feasibility_is_that_of_brute_force(options):
    answers = set()
    for seed in range(20):
        network, service = random_case(f"{seed} {options}", **options)
        expected = "feasible" if brute_force(network, service) else "infeasible"
        assert line.timetable(network, **asdict(service)).status == expected, seed
        answers.add(expected)
    assert len(answers) == 2


def test_the_fewest_trains_are_those_of_brute_force():
    answers = set()
    for seed in range(12):
        network, service = random_case(seed)
        service = replace(service, slow=1, fast=1, slots=6, window=seed % 3 + 3)
        network = random_map(random.Random(seed), 2)
        fleets = [(1, 0), (0, 1), (1, 1)]
        fewest = next(
            (s + f for s, f in fleets if brute_force(network, replace(service, slow=s, fast=f))),
            None,
        )
        result = line.timetable(network, **asdict(service), min_fleet=True)
        assert (result.objective, result.bound) == (fewest, fewest), seed
        answers.add(fewest)
    assert answers == {None, 1, 2}


def random_paths(chance, network, service):
    """Three trains that keep out of each other's way and mostly move on when they can."""
    paths = [()] * 3
    for _ in range(service.slots):
        ways = [continuations(network, service, rank == 2, path) for rank, path in enumerate(paths)]
        spots = [one for one in product(*ways) if fits(one)]
        moves = [sum(a[-1:] != (b,) for a, b in zip(paths, one, strict=True)) for one in spots]
        (chosen,) = chance.choices(spots, [4**count for count in moves])
        paths = [(*path, to) for path, to in zip(paths, chosen, strict=True)]
    return [*sorted(paths[:2], key=lambda path: list(map(network.places.index, path))), paths[2]]


@pytest.mark.parametrize("changes", [0, 1, 2])
def test_the_formula_and_the_checker_find_just_the_journeys_that_given_runs_offer(changes):
    """Changes of train matter only on cases too large to enumerate, so these fix the runs."""
    need_every_change = 0
    for seed in range(15):
        chance = random.Random(seed)
        ways = [line.Segment(*way, 1) for way in ("AB", "BA", "BC", "CB", "CD", "DC")]
        network = replace(random_map(chance, 4), segments=ways)
        service = Service(
            slow=2, fast=1, slots=16, window=16, journey=chance.randint(9, 13),
            dwell=chance.randint(1, 2), changes=changes,
        )  # fmt: skip
        paths = random_paths(chance, network, service)
        runs = [TimetabledRun(str(rank), rank == 2, path) for rank, path in enumerate(paths)]
        encoding, fewer = (
            Encoding(network, service, Budget()),
            replace(service, changes=max(0, changes - 1)),
        )
        journeys = {key: encoding._journeys(*key) for key in product(range(4), range(0, 8, 2))}
        fixed = [
            now[network.places.index(place)]
            for at, path in zip(encoding.at, paths, strict=True)
            for now, place in zip(at, path, strict=True)
        ]
        with Cadical195(
            bootstrap_with=[[one] for one in fixed] + encoding.formula.clauses
        ) as solver:
            for (one, other), slot in product(permutations(range(4), 2), range(0, 8, 2)):
                origin, goal = network.stations[one], network.stations[other]
                expected = offered(service, paths, origin, slot, goal)
                assert solver.solve([journeys[one, slot][other]]) == expected, seed
                assert (goal in _reached(service, runs, origin, slot)) == expected, seed
                need_every_change += expected and not (
                    changes and offered(fewer, paths, origin, slot, goal)
                )
    assert need_every_change
