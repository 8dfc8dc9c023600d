"""Generated cases for the line benchmarks."""

import random
from dataclasses import replace

from humpyard.line import Graph, Run, Step, Traffic

OVERLAP = 5
LOOP_PENALTY = 30


def corridor(trains=20, zones=40, seed=0):
    """A valid timetable on a corridor, and delays of 5 to 20 minutes for a quarter of its trains.

    The line is double track, but for a fifth of its zones: a single-track section in the middle,
    with a switch at each end. A station on each side has a loop each way, for overtaking.
    Every third train is a freight, slower and of half the weight.
    """
    chance = random.Random(seed)
    each_side = zones // 5 - 1
    single = zones - 4 * each_side - 4
    places = [f"W{n}" for n in range(each_side)] + [f"S{n}" for n in range(single)]
    places += [f"E{n}" for n in range(each_side)]
    switches, stations = {"S0", f"S{single - 1}"}, {f"W{each_side - 2}", "E1"}
    lengths = {place: 20 if place in switches else chance.randint(50, 90) for place in places}
    steps, free_from = [], {}
    for number in range(trains):
        way, freight = ("up", "down")[number // 2 % 2], number % 3 == 0
        route, clock = [], 0
        for place in places if way == "up" else places[::-1]:
            running = round(lengths[place] * (1.4 if freight else 1))
            zone = place if place.startswith("S") else f"{place} {way}"
            route.append((place, zone, clock, running + OVERLAP))
            clock += running
        # The train takes the first path that is clear of those before it, with a margin.
        start = max(0, *(free_from.get(zone, 0) - offset for _, zone, offset, _ in route))
        start += chance.randint(20, 120)
        for place, zone, offset, stay in route:
            arrival = start + offset
            free_from[zone] = arrival + stay
            step = Step(f"T{number}", zone, arrival, arrival + stay, stay, overlap=OVERLAP)
            step = replace(step, fixed=place in switches, weight=1 if freight else 2)
            if place in stations:
                step = replace(step, option=place, itinerary="main")
                slower = stay + LOOP_PENALTY
                loop = replace(step, zone=f"{zone} loop", itinerary="loop", min_duration=slower)
                steps += [step, loop]
            else:
                steps.append(step)
    late = chance.sample(range(trains), trains // 4)
    return Traffic(steps), {f"T{number}": chance.randint(300, 1200) for number in sorted(late)}


def junctions(trains=10, seed=0):
    """Trains that each cross six of eight segments, one way or the other, released at random."""
    chance = random.Random(seed)
    runs = {}
    for number in range(trains):
        segments = sorted(chance.sample(range(8), 6), reverse=number % 2 == 1)
        operations = [(f"s{segment}", chance.randint(4, 20) / 2) for segment in segments]
        runs[f"T{number}"] = Run(operations, chance.randint(0, 20 * trains))
    return Graph(runs, setup=1)
