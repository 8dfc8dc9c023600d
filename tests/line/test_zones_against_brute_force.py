"""Tiny random lines, solved by trying every itinerary and every order of trains in every zone."""

import random
from dataclasses import replace
from itertools import combinations, pairwise, permutations, product

import pytest

from humpyard import line
from humpyard.line.zones.checker import total_delay, violations
from humpyard.line.zones.groups import annealed_plan
from humpyard.line.zones.model import StepWindows, improve
from humpyard.line.zones.steps import ZoneRules
from humpyard.solvers.budget import Budget


def random_steps(seed, itineraries, shortest=1, spread=8):
    chance, steps = random.Random(seed), []
    for train in "ABC":
        clock = chance.randint(0, spread)
        zones = chance.sample("wxyz", chance.randint(2, 3))
        for rank, zone in enumerate(zones):
            ways = [[zone]]
            if itineraries and chance.random() < 0.35:
                ways.append(chance.choices("vwxyz", k=chance.randint(1, 2)))
            for way, places in enumerate(ways):
                for place in places:
                    duration = chance.randint(shortest, 4)
                    named = {"option": f"o{rank}", "itinerary": f"i{way}"} if len(ways) > 1 else {}
                    fixed, overlap = chance.random() < 0.2, int(chance.random() < 0.2 * shortest)
                    leaves = clock + duration + chance.randint(-1, 1 - fixed)
                    steps.append(
                        line.Step(
                            train, place, clock, max(0, leaves), duration,
                            fixed=fixed, overlap=overlap, weight=chance.randint(0, 3), **named,
                        )
                    )  # fmt: skip
            clock += chance.randint(1, 4)
    return steps


def every_routing(steps):
    options = sorted({(step.train, step.option) for step in steps if step.option})
    for choice in product(("i0", "i1"), repeat=len(options)):
        chosen = dict(zip(options, choice, strict=True))
        yield [one for one in steps if chosen.get((one.train, one.option), "") == one.itinerary]


def earliest(run, lags, pinned):
    """Bellman and Ford: arrivals at even places, departures at odd ones."""
    times = [time for step in run for time in (step.min_arrival, step.min_departure)]
    for _ in range(len(times) + 1):
        before = list(times)
        for one, other, length in lags:
            times[other] = max(times[other], times[one] + length)
        if any(times[2 * index] != run[index].min_arrival for index in pinned):
            return None
        if times == before:
            return times
    return None


def costs(run, rules):
    moves = [(i, i + 1) for i in range(len(run) - 1) if run[i].train == run[i + 1].train]
    onward = {left: run[entered].zone for left, entered in moves}
    pinned = [] if rules.free_start else set(range(len(run))) - {entered for _, entered in moves}
    own = [(2 * i, 2 * i + 1, step.min_duration) for i, step in enumerate(run)]
    own += [(2 * i + 1, 2 * i, -step.min_duration) for i, step in enumerate(run) if step.fixed]
    for left, entered in moves:
        own += [(2 * left + 1, 2 * entered, -run[entered].overlap)]
        own += [(2 * entered, 2 * left + 1, run[entered].overlap)]

    def lags_of(order):
        for one, other in permutations(order, 2):
            if run[one].train != run[other].train:
                if order.index(one) < order.index(other):
                    yield 2 * one + 1, 2 * other, 0
                if rules.keep_order and run[one].min_arrival < run[other].min_arrival:
                    yield 2 * one, 2 * other, 1
        for one, other in pairwise(order):
            ways = {onward.get(one), onward.get(other)}
            if run[one].train != run[other].train and len(ways) == 2 and None not in ways:
                yield 2 * one + 1, 2 * other, rules.setup

    choices = [
        [
            list(lags_of(order))
            for order in permutations(i for i, step in enumerate(run) if step.zone == zone)
            if all(a < b for a, b in combinations(order, 2) if run[a].train == run[b].train)
        ]
        for zone in sorted({step.zone for step in run})
    ]
    for (a, b), (c, d) in combinations(moves, 2):
        opposite = run[a].zone == run[d].zone != run[b].zone == run[c].zone
        if opposite and run[a].train != run[c].train and not run[b].overlap + run[d].overlap:
            choices.append([[(2 * b, 2 * d, 1)], [(2 * d, 2 * b, 1)]])

    def explore(lags, depth):
        if (times := earliest(run, lags, pinned)) and depth < len(choices):
            for choice in choices[depth]:
                yield from explore(lags + choice, depth + 1)
        elif times:
            counted = times[rules.objective == "departure" :: 2]
            due = [getattr(step, f"min_{rules.objective}") for step in run]
            yield sum(s.weight * (t - d) for s, t, d in zip(run, counted, due, strict=True))

    return explore(own, 0)


def brute_force(steps, rules):
    return min((cost for run in every_routing(steps) for cost in costs(run, rules)), default=None)


CASES = {
    "pinned": {},
    "free": {"free_start": True},
    "departure": {"objective": "departure", "free_start": True},
    "setup": {"setup": 3, "free_start": True},
    "setup pinned": {"setup": 2},
    "order": {"keep_order": True, "free_start": True},
    "all": {"objective": "departure", "setup": 2, "keep_order": True, "free_start": True},
}
SEEDS = 12


@pytest.mark.parametrize("itineraries", [False, True])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.filterwarnings("ignore:setup has no effect")
def test_the_optimum_is_that_of_brute_force(case, itineraries):
    optima = set()
    for seed in range(SEEDS):
        steps = random_steps(
            f"{case} {seed}", itineraries, spread=8 if CASES[case].get("free_start") else 16
        )
        result = line.reschedule(line.Traffic(steps), **CASES[case], workers=1)
        optimum = brute_force(steps, ZoneRules(**CASES[case]))
        status = "infeasible" if optimum is None else "optimal"
        assert (result.status, result.objective) == (status, optimum), seed
        optima.add(optimum)
    assert len(optima) > 2


def annealed_gaps(case, **changes):
    """How far above the optimum the dispatching search ends, wherever it finds a plan."""
    rules = ZoneRules(**CASES[case])
    for seed in range(SEEDS):
        steps = random_steps(seed, True, spread=8 if rules.free_start else 16)
        traffic = line.Traffic([replace(step, **changes) for step in steps])
        if times := annealed_plan(traffic, rules, StepWindows(traffic, rules, {}, None), Budget()):
            assert violations(traffic, rules, times) == [], seed
            yield total_delay(traffic, rules, times) - brute_force(traffic.steps, rules)


@pytest.mark.parametrize("case", ["pinned", "free"])
def test_the_dispatching_search_finds_the_optimum_where_its_rules_are_the_same(case):
    assert set(annealed_gaps(case, fixed=False, overlap=0)) == {0}


@pytest.mark.parametrize("case", ["pinned", "departure", "setup"])
def test_its_plans_are_mended_to_obey_the_other_rules(case):
    assert min(annealed_gaps(case)) == 0


def test_a_long_queue_turns_to_the_dispatching_search():
    """On one zone, the least weighted wait has the heaviest train first."""
    steps = [line.Step(f"T{weight}", "bridge", 0, 10, 10, weight=weight) for weight in range(1, 41)]
    result = line.reschedule(line.Traffic(steps), free_start=True, workers=1, time_limit=3)
    assert result.engine == "annealing+cpsat"
    assert result.bound <= sum(10 * (40 - weight) * weight for weight in range(1, 41))
    assert result.objective <= result.baseline


@pytest.mark.parametrize("case", ["free", "order"])
def test_steps_that_take_no_time(case):
    for seed in range(SEEDS):
        steps = random_steps(seed, True, shortest=0)
        result = line.reschedule(line.Traffic(steps), **CASES[case], workers=1)
        assert result.objective == brute_force(steps, ZoneRules(**CASES[case])), seed


@pytest.mark.parametrize("case", CASES)
def test_the_model_alone_with_no_groups_and_no_first_plan(case):
    rules = ZoneRules(**CASES[case])
    for seed in range(SEEDS // 2):
        traffic = line.Traffic(random_steps(seed, True))
        floors = {
            (train,): cost for train, cost in StepWindows(traffic, rules, {}, None).alone.items()
        }
        _, times, bound = improve(traffic, rules, floors, None, Budget(workers=1), 60)
        assert (bound if times else None) == brute_force(traffic.steps, rules), seed
