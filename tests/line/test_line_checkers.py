"""Each rule of each checker, broken alone; and the rules that are easiest to get wrong."""

from dataclasses import replace

import pytest

from humpyard import InputError, line
from humpyard.line import Graph, Network, Run, Segment, Station, Step, Traffic
from humpyard.line.graph import graph as graph_checker
from humpyard.line.timetabling import network as sat
from humpyard.line.timetabling import network as sat_checker
from humpyard.line.zones import checker as zone_checker
from humpyard.line.zones.steps import ZoneRules


def broken(violations):
    return {violation.partition(":")[0] for violation in violations}


def run_of(train, start, zones, **options):
    return [
        Step(train, zone, start + 10 * rank, start + 10 * rank + 10, 10, **options)
        for rank, zone in enumerate(zones)
    ]


FOLLOWING = run_of("A", 0, "xy") + run_of("B", 10, "xz", fixed=True)
ON_TIME = {0: (0, 10), 1: (10, 20), 2: (10, 20), 3: (20, 30)}
FREE = ZoneRules(free_start=True)


@pytest.mark.parametrize(
    ("rule", "rules", "changed"),
    [
        (None, ZoneRules(), {}),
        ("route", ZoneRules(), {3: None}),
        ("early", FREE, {0: (-1, 10)}),
        ("duration", FREE, {0: (1, 10)}),
        ("duration", ZoneRules(), {3: (20, 31)}),
        ("start", ZoneRules(), {2: (11, 21), 3: (21, 31)}),
        ("continuity", ZoneRules(), {1: (11, 21)}),
        ("collision", ZoneRules(), {0: (0, 11), 1: (11, 21)}),
        ("setup", ZoneRules(setup=1), {}),
        ("order", ZoneRules(keep_order=True, free_start=True), {0: (20, 30), 1: (30, 40)}),
    ],
)
def test_zone_rules(rule, rules, changed):
    times = {index: stay for index, stay in (ON_TIME | changed).items() if stay}
    assert broken(zone_checker.violations(Traffic(FOLLOWING), rules, times)) == {rule} - {None}


def test_trains_cannot_swap_zones():
    traffic = Traffic(run_of("A", 0, "xy") + run_of("B", 0, "yx"))
    times = {0: (0, 10), 1: (10, 20), 2: (0, 10), 3: (10, 20)}
    assert broken(zone_checker.violations(traffic, ZoneRules(), times)) == {"swap"}
    assert line.reschedule(traffic).status == "infeasible"
    assert line.reschedule(traffic, free_start=True).objective == 40


def test_a_train_that_ends_in_a_zone_spares_the_setup_between_its_neighbours():
    diverging = run_of("A", 0, "xy") + run_of("C", 20, "xz")
    assert line.reschedule(Traffic(diverging), setup=60).status == "infeasible"
    assert line.reschedule(Traffic(diverging + run_of("B", 10, "x")), setup=60).objective == 0


def test_a_delay_holds_the_train_in_its_first_zone():
    result = line.reschedule(Traffic(run_of("A", 5, "xyz")), delays={"A": 7})
    assert list(result.table["arrival"]) == [5, 22, 32]
    with pytest.raises(InputError, match="did you mean 'A'"):
        line.reschedule(result.traffic, delays={"a": 7})


TWO = {"A": Run([("x", 2), ("y", 1)]), "B": Run([("x", 3)], release=1)}


@pytest.mark.parametrize(
    ("rule", "pairs", "starts"),
    [
        (None, None, [0, 2, 3, 3, 6]),
        ("release", [], [0, 2, 3, 0.5, 6]),
        ("running", None, [0, 2, 2.5, 3, 6]),
        ("conflict", None, [0, 2, 3, 2.5, 6]),
        ("conflict", [[("A.y", "B.x", 2), ("B.x", "A.x", 0)]], [0, 2, 3, 3, 6]),
    ],
)
def test_graph_rules(rule, pairs, starts):
    graph = Graph(TWO, setup=1, pairs=pairs)
    assert broken(graph_checker.violations(graph, starts)) == {rule} - {None}


def test_each_big_m_is_just_enough():
    from humpyard.line.graph.gurobi import build
    from humpyard.line.graph.problem import TickGraph
    from humpyard.solvers.budget import Budget
    from humpyard.solvers.milp.gurobi import gurobi_model

    problem = TickGraph(Graph(TWO, setup=1))
    with gurobi_model("test") as model:
        (second,) = build(model, problem, problem.windows(8, Budget()), Budget())
        model.update()
        rows = [model.getConstrByName(f"conflict[0,{side}]") for side in (0, 1)]
        # A can leave x as late as 7 while B enters at 1; B can leave at 8 while A enters at 0.
        assert [abs(model.getCoeff(row, second)) for row in rows] == [7 + 1 - 1, 8 + 1 - 0]


PLACES = {
    "A": Station("A"),
    "B": Station("B", big=False),
    ">": Segment("A", "B", 1),
    "<": Segment("B", "A", 2),
}
SHUTTLE = Network([PLACES["A"], PLACES["B"]], [PLACES[">"], PLACES["<"]])


@pytest.mark.parametrize(
    ("rule", "paths", "changed"),
    [
        (None, ["A>BB<<AAA"], {}),
        ("fleet", ["A>BB<<AAA"], {"slow": 2}),
        ("place", ["A>BB<<AA"], {}),
        ("move", ["A>BB<<AAB"], {}),
        ("stop", ["A>BB<<A><"], {"dwell": 1}),
        ("minimum", ["A>B<<AAAA"], {}),
        ("minimum", ["A>BB<AAAA"], {}),
        ("delay", ["A>B<<A>>>"], {"max_delay": True, "dwell": 1}),
        ("capacity", ["A>BB<<AAA", "AAAAAAAAA"], {}),
        ("service", ["A>BB<<AAA"], {"journey": 2}),
        ("service", ["A>BB<<AAA"], {"sliding": True}),
    ],
)
def test_timetable_rules(rule, paths, changed):
    service = sat.Service(slow=len(paths), fast=0, slots=9, window=5, journey=3, dwell=2)
    runs = [sat.TimetabledRun(path, False, [PLACES[letter] for letter in path]) for path in paths]
    found = sat_checker.violations(SHUTTLE, replace(service, **changed), runs)
    assert broken(found) == {rule} - {None}


def test_a_change_of_train_beats_a_long_stop():
    stations = [Station(name, capacity=2) for name in "ABC"]
    network = Network(stations, [Segment(*way, 1) for way in ("AB", "BA", "BC", "CB")])
    asked = {"slow": 3, "fast": 0, "slots": 16, "window": 10, "journey": 5, "dwell": 3}
    assert line.timetable(network, **asked).status == "infeasible"
    assert line.timetable(network, **asked, changes=1).status == "feasible"


@pytest.mark.filterwarnings("ignore:no journey is required")
def test_the_limit_on_delay_can_leave_a_train_nowhere_to_wait():
    network = Network([Station("A", capacity=0), Station("B", capacity=0)], [Segment("A", "B", 2)])
    asked = {"slow": 1, "fast": 0, "window": 9, "journey": 1, "dwell": 1}
    statuses = [
        line.timetable(network, **asked, slots=slots, max_delay=limited).status
        for slots, limited in ((5, False), (4, True), (5, True))
    ]
    assert statuses == ["feasible", "feasible", "infeasible"]
