"""Tiny random graphs, solved by trying both arcs of every pair."""

import random
from itertools import combinations, pairwise, product

import pytest

from humpyard import line


def random_graph(seed, listed):
    chance = random.Random(seed)
    # Listed pairs can only name a segment that the train uses once.
    draw = chance.sample if listed or seed % 2 else chance.choices
    unit = chance.choice([1, 0.5, 0.1, 1 / 3])
    trains = {
        train: line.Run(
            [(one, unit * chance.randint(0, 9)) for one in draw("wxyz", k=chance.randint(1, 3))],
            unit * chance.randint(0, 9),
        )
        for train in "ABC"
    }
    names = [f"{train}.{one}" for train, run in trains.items() for one, _ in run.operations]
    arcs = [(*chance.sample(names, 2), unit * chance.randint(-3, 6)) for _ in range(12)]
    pairs = list(zip(arcs[::2], arcs[1::2], strict=True)) if listed else None
    return line.Graph(trains, setup=unit * chance.randint(0, 3), pairs=pairs)


def brute_force(graph):
    releases, fixed, after = {}, [], {}
    for train, run in graph.trains.items():
        labels = [f"{train}.{segment}" for segment, _ in run.operations]
        names = [name + "'" * labels[:rank].count(name) for rank, name in enumerate(labels)] + [
            train
        ]
        releases |= dict.fromkeys(names, run.release)
        after |= dict(pairwise(names))
        fixed += zip(names, names[1:], (time for _, time in run.operations), strict=False)
    pairs = graph.pairs or [
        [(after[one], other, graph.setup), (after[other], one, graph.setup)]
        for one, other in combinations(after, 2)
        if one[2] == other[2] and one[0] != other[0]
    ]
    makespans = []
    for chosen in product(*pairs):
        starts = dict(releases)
        for _ in range(len(starts) + 1):
            late = [
                arc for arc in (*fixed, *chosen) if starts[arc[1]] < starts[arc[0]] + arc[2] - 1e-9
            ]
            for one, other, lag in late:
                starts[other] = max(starts[other], starts[one] + lag)
            if not late:
                makespans.append(max(starts.values()))
                break
    return min(makespans, default=None)


@pytest.mark.parametrize("engine", ["cpsat", "gurobi"])
@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.filterwarnings("ignore:setup has no effect")
def test_the_makespan_is_that_of_brute_force(engine, listed):
    statuses = set()
    for seed in range(40):
        graph = random_graph(seed, listed)
        result, optimum = line.resolve(graph, engine=engine, workers=1), brute_force(graph)
        assert result.objective == pytest.approx(optimum), seed
        statuses.add(result.status)
    assert statuses == ({"optimal", "infeasible"} if listed else {"optimal"})


def test_the_critical_path_has_no_slack_from_a_release_to_the_makespan():
    for seed in range(20):
        graph = random_graph(seed, False)
        result = line.resolve(graph, workers=1)
        path, starts, nodes = result.critical, result.starts, graph.nodes
        assert starts[path[0]] == pytest.approx(graph.trains[nodes[path[0]].train].release)
        assert starts[path[-1]] == result.objective
        for one, other in pairwise(path):
            lag = nodes[one].running if nodes[one].train == nodes[other].train else graph.setup
            assert starts[other] == pytest.approx(starts[one] + lag)
