"""Conflicts and repairs, on yards that can be worked out by hand."""

import json
from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.api import result as verb
from support.yards import TASKS, at, closure, make_yard, roster, two_by_two, with_tracks


def one_wagon(leaves, **options):
    """It comes in at 06:00 and needs 155 minutes."""
    return make_yard({"A": at("06:00")}, {"D": at(leaves)}, [("A", "D")], **options)


def changes(explanation):
    return {one.kind: [tuple(edit[1:]) for edit in one.changes] for one in explanation.repairs}


def test_a_short_connection():
    explanation = hy.solve(one_wagon("08:00")).explanation
    assert (
        "wagon w1 of A (in at 06:00) has 120 minutes to make D (out at 08:00), and needs 155."
    ) in str(explanation)
    assert changes(explanation) == {
        "wagons": [("w1", "D#01/03/2027#D", None)],
        "delay": [("D#01/03/2027#D", "2027-03-01T08:00:00", "2027-03-01T08:35:00")],
    }


def test_stock_that_is_there_too_late_for_its_train():
    yard = one_wagon("12:00")
    stock = hy.Wagon("s", None, yard.departures[0].id, since=at("11:00"))
    why = hy.explain(replace(yard, wagons=[*yard.wagons, stock]))
    assert "wagon s of the stock (there at 11:00) has 60 minutes to make D" in str(why)
    assert changes(why)["delay"][0][2] == "2027-03-01T12:50:00"
    assert all(repair.yard.wagons[-1].since == stock.since for repair in why.repairs[1:])


def test_a_departure_before_its_wagon_comes():
    assert "comes in 60 minutes after D (out at 05:00) has left" in str(
        hy.explain(one_wagon("05:00"))
    )


def test_a_connection_that_a_closure_makes_too_short():
    yard = one_wagon("09:00", closed={"DEB": [closure(1, "06:00", "08:00")]})
    (conflict,) = hy.explain(yard).conflicts
    assert "needs 245: 155 of work" in conflict.message
    assert conflict.closures == ("the closure of DEB (01/03/2027 06:00 to 08:00)",)


def test_a_machine_that_two_trains_need_at_once():
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("06:00"), "idle": at("15:00")},
        {"D": at("08:35")},
        [("A1", "D"), ("A2", "D")],
        closed={"FOR": [closure(1, "20:00", "21:00")]},
    )
    (conflict,) = hy.explain(yard, 1).conflicts
    assert (conflict.kind, conflict.machines, conflict.closures) == ("machines", ("DEB",), ())
    assert (conflict.start, conflict.end) == (at("06:30"), at("06:45"))
    assert [train.id.number for train in conflict.trains] == ["A1", "A2", "D"]


def test_a_closure_that_fills_the_reception():
    arrivals = {"A1": at("06:00"), "A2": at("09:00")}
    closed = {"DEB": [closure(1, "06:00", "10:00")]}
    explanation = hy.explain(make_yard(arrivals, {}, [], tracks=(1, 1, 1), closed=closed))
    (conflict,) = explanation.conflicts
    assert (conflict.sites, conflict.start, conflict.end) == (("IN",), at("09:00"), at("10:15"))
    assert "machine DEB is closed from 01/03/2027 06:00 to 10:00" in conflict.message
    assert changes(explanation) == {"tracks": [("IN", 1, 2)]}
    assert "No plan can be had by leaving wagons behind alone." in explanation.notes


def test_independent_faults_are_all_named_and_all_repaired():
    yard = make_yard(
        {"A1": at("06:00"), "A2": at("06:00", 1), "A3": at("06:00", 2), "A4": at("06:10", 2)},
        {"D1": at("08:00"), "D2": at("12:00", 1), "D3": at("15:00", 1)},
        [("A1", "D1"), ("A2", "D2"), ("A2", "D3")],
        tracks=(1, 1, 3),
    )
    explanation = hy.explain(yard)
    found = [(one.kind, one.sites) for one in explanation.conflicts]
    assert found == [("connection", ()), ("tracks", ("BOWL",)), ("tracks", ("IN",))]
    (repair,) = explanation.repairs
    assert [change.name for change in repair.changes] == ["D1#01/03/2027#D", "IN", "BOWL"]
    assert hy.solve(repair.yard).status == "optimal"


def test_a_busy_machine_and_a_full_site_need_a_delay_and_a_track():
    arrivals = {"A1": at("06:00"), "A2": at("06:00")}
    yard = make_yard(arrivals, {"D": at("08:35")}, [("A1", "D"), ("A2", "D")], tracks=(1, 1, 1))
    assert changes(hy.explain(yard)) == {
        "mixed": [("D#01/03/2027#D", "2027-03-01T08:35:00", "2027-03-01T08:50:00"), ("IN", 1, 2)]
    }


def test_a_cap_that_is_too_low():
    explanation = hy.explain(two_by_two(), max_peak=1)
    assert changes(explanation)["max_peak"] == [("BOWL", 1, 2)]
    assert explanation.repairs[0].max_peak == 2
    assert "tracks" not in changes(explanation)


def test_a_proved_peak():
    explanation = hy.explain(two_by_two())
    assert (explanation.status, explanation.peak, explanation.repairs) == ("optimal", 2, ())
    assert [train.id.number for train in explanation.conflicts[0].trains] == ["A1", "D1", "D2"]
    assert str(hy.explain(two_by_two(), 1)) == "There is a plan for milestone 1."


def test_a_site_that_is_never_open():
    closed = {"OUT": [closure(day, "00:00", "00:00") for day in range(1, 8)]}
    explanation = hy.explain(two_by_two(closed=closed))
    assert "The task 'brake test' (20 minutes on OUT) can never be done" in str(explanation)
    assert not explanation.repairs


@pytest.mark.parametrize(
    ("crew", "reason", "repaired"),
    [
        (roster(sites=("IN", "BOWL")), "none of them knows OUT", {"training"}),
        (roster(cycles=("06:00-06:45",)), "the longest shift on that site lasts 45 minutes", set()),
        (roster(agents=0), "no agent works in crew", {"agents"}),
    ],
)
def test_a_task_that_no_roster_can_do(crew, reason, repaired):
    explanation = hy.explain(two_by_two(rosters=[crew]), 3)
    assert {conflict.kind for conflict in explanation.conflicts} == {"task"}
    assert "No roster can ever do the task" in str(explanation)
    assert reason in str(explanation)
    assert set(changes(explanation)) == repaired


def test_too_few_agents_with_the_day_and_the_site():
    arrivals = {"A": at("06:00", 2)}
    departures = {f"D{rank}": at("14:00", 2) for rank in range(6)}
    crews = [
        roster("ends", sites=("IN", "OUT")),
        roster("bowl", 1, cycles=("06:00-14:00",), sites=("BOWL",)),
    ]
    wagons = [("A", number) for number in departures]
    explanation = hy.explain(make_yard(arrivals, departures, wagons, (9, 9, 9), rosters=crews), 3)
    (conflict,) = explanation.conflicts
    assert (conflict.kind, conflict.sites, conflict.rosters) == ("agents", ("BOWL",), ("bowl",))
    assert at("06:00", 2) <= conflict.start < conflict.end <= at("14:00", 2)
    assert "Too few agents on BOWL from 03/03/2027" in conflict.message
    assert changes(explanation)["agents"] == [("bowl", 1, 2)]


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    def find_conflicts_then_stop(feasibility, yard, find=verb.find_conflicts):
        found = find(feasibility, yard)
        feasibility.budget.interrupt()
        return found

    monkeypatch.setattr(verb, "find_conflicts", find_conflicts_then_stop)
    explanation = hy.explain(two_by_two(tracks=(3, 1, 3)))
    assert explanation.conflicts and not explanation.repairs
    assert all("in time; there may be one" in note for note in explanation.notes)
    assert len(explanation.notes) == 3


def test_names_stay_text_and_the_answer_repeats():
    departures = {"<b>": at("12:00"), "$x$": at("15:00")}
    yard = make_yard({"A": at("06:00")}, departures, [("A", "<b>"), ("A", "$x$")], (1, 1, 1))
    explanation = hy.explain(yard)
    assert "&lt;b&gt;#01/03/2027#D" in explanation._repr_html_()
    assert explanation.conflicts[0].message in explanation._repr_html_()
    assert json.loads(json.dumps(explanation.to_dict())) == hy.explain(yard).to_dict()


def test_the_command(command, tmp_path):
    path = tmp_path / "yard.xlsx"
    hy.write_yard(two_by_two(), path)
    assert command("explain", path).exit_code == 0
    result = command("explain", path, "--max-peak", 1, "--json")
    assert (result.exit_code, result.json["status"]) == (1, "infeasible")
    assert result.json["conflicts"][0]["sites"] == ["BOWL"]
    result = command("explain", path, "--milestone", 3)
    assert result.exit_code == 2
    assert "no rosters" in result.stderr


@pytest.mark.parametrize("name", ["mini_tight_connection", "mini_2023_layout"])
def test_the_real_short_connection(reference, name):
    (conflict,) = hy.explain(hy.read_yard(reference / "faulty" / f"{name}.xlsx")).conflicts
    assert "wagon 6 of sillon3 (in at 16:00)" in conflict.message
    if name == "mini_tight_connection":
        assert "170 minutes to make sillon4 (out at 18:50), and needs 275." in conflict.message


def test_the_real_week_on_twelve_formation_tracks(reference):
    week = hy.read_yard(reference / "week.xlsx")
    site = week.formation.name
    explanation = hy.explain(with_tracks(week, {site: 12}), time_limit=None)
    (conflict,) = explanation.conflicts
    assert conflict.sites == (site,) and conflict.irreducible
    assert hy.solve(replace(conflict.yard, sites=week.sites)).peak == 13
    assert changes(explanation)["tracks"] == [(site, 12, 13)]
    assert [one.smallest for one in explanation.repairs] == [True] * 3


def changes_by_kind(explanation):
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
    assert changes_by_kind(explanation)["length"] == [("BOWL/F2", 300, 321)]
    assert [name for name, *_ in changes_by_kind(explanation)["wagons"]] in (["w2"], ["w3"])


def test_two_long_trains_and_one_long_track():
    explanation = hy.explain(with_bowl(two_by_two(), 100, 300, metres=(150, 100, 100)))
    assert "the tracks of BOWL are 1 of 100 m and 1 of 300 m" in explanation.conflicts[0].message
    assert changes_by_kind(explanation)["length"] == [("BOWL/F1", 100, 150)]
    assert changes_by_kind(explanation)["tracks"] == [("BOWL", 2, 3)]


def test_a_departure_booked_over_its_limit():
    yard = with_bowl(two_by_two(), 900, 900, metres=(50, 200, 120))
    yard = replace(
        yard, trains=[replace(t, max_length=300) if t.id.number == "D2" else t for t in yard.trains]
    )
    explanation = hy.explain(yard, 1)
    assert "is 320 m long, but may take only 300 m" in str(explanation)
    assert changes_by_kind(explanation)["max_length"] == [("D2#01/03/2027#D", 300, 320)]


def test_one_more_hump():
    arrivals = {"A1": at("06:00"), "A2": at("06:00")}
    explanation = hy.explain(make_yard(arrivals, {"D": at("08:35")}, [("A1", "D"), ("A2", "D")]))
    assert changes_by_kind(explanation)["units"] == [("DEB", 1, 2)]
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
