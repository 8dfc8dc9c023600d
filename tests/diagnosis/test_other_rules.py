"""Conflicts and repairs for the rules beyond Woippy's."""

from dataclasses import replace

import humpyard as hy
from support.yards import TASKS, at, make_yard, roster, two_by_two


def changes(explanation):
    return {one.kind: [tuple(edit[1:]) for edit in one.changes] for one in explanation.repairs}


def with_bowl(yard, *lengths, metres):
    tracks = tuple(hy.Track(f"F{rank}", length) for rank, length in enumerate(lengths, 1))
    sites = [
        replace(s, tracks=len(tracks), named_tracks=tracks) if s.name == "BOWL" else s
        for s in yard.sites
    ]
    wagons = [replace(wagon, length=m) for wagon, m in zip(yard.wagons, metres, strict=True)]
    return replace(yard, sites=sites, wagons=wagons)


def test_a_train_longer_than_every_track():
    explanation = hy.explain(with_bowl(two_by_two(), 100, 300, metres=(50, 200, 120.5)))
    (conflict,) = explanation.conflicts
    assert (conflict.kind, conflict.sites) == ("length", ("BOWL",))
    assert "is 320.5 m long, but the longest track of BOWL has 300 m" in conflict.message
    assert changes(explanation)["length"] == [("BOWL/F2", 300, 321)]
    assert [name for name, *_ in changes(explanation)["wagons"]] in (["w2"], ["w3"])


def test_two_long_trains_and_one_long_track():
    explanation = hy.explain(with_bowl(two_by_two(), 100, 300, metres=(150, 100, 100)))
    assert "the tracks of BOWL are 1 of 100 m and 1 of 300 m" in explanation.conflicts[0].message
    assert changes(explanation)["length"] == [("BOWL/F1", 100, 150)]
    assert changes(explanation)["tracks"] == [("BOWL", 2, 3)]


def test_a_departure_booked_over_its_limit():
    yard = with_bowl(two_by_two(), 900, 900, metres=(50, 200, 120))
    yard = replace(
        yard, trains=[replace(t, max_length=300) if t.id.number == "D2" else t for t in yard.trains]
    )
    explanation = hy.explain(yard, 1)
    assert "is 320 m long, but may take only 300 m" in str(explanation)
    assert changes(explanation)["max_length"] == [("D2#01/03/2027#D", 300, 320)]


def test_one_more_hump():
    arrivals = {"A1": at("06:00"), "A2": at("06:00")}
    explanation = hy.explain(make_yard(arrivals, {"D": at("08:35")}, [("A1", "D"), ("A2", "D")]))
    assert changes(explanation)["units"] == [("DEB", 1, 2)]
    assert all(repair.smallest for repair in explanation.repairs)


def test_a_through_train_that_fills_the_departure_site():
    yard = two_by_two(tracks=(3, 3, 1))
    through = hy.Train.through("T", at("11:00"), at("12:30"), "OUT")
    (conflict,) = hy.explain(replace(yard, trains=(*yard.trains, through))).conflicts
    assert [train.id.number for train in conflict.trains] == ["T", "D1"]
    assert "T (through from 01/03/2027 11:00 to 12:30)" in str(hy.explain(conflict.yard))


def test_a_brake_test_that_lapses_during_a_closure():
    yard = two_by_two(closed={"OUT": [hy.Closure(1, at("10:30").time(), at("12:00").time())]})
    yard = replace(yard, tasks=[*TASKS[:-1], replace(TASKS[-1], validity=60)])
    (conflict,) = hy.explain(yard).conflicts
    assert "'brake test' lapses after 60 minutes" in conflict.message
    assert "site OUT is closed" in conflict.message


def test_missing_wagons_does_not_hide_that_agents_are_short():
    yard = hy.generate_yard(days=3, seed=3)
    yard = replace(yard, rosters=[roster(agents=1, sites=tuple(site.name for site in yard.sites))])
    result = hy.solve(yard, 3, allow_missed=True, time_limit=2)
    assert result.plan is None
    assert "there is no plan" in str(result)
