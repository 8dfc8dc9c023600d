"""Yards and events as people type them: each is read as it is meant, or the reader says so."""

import csv
import warnings
import zipfile
from dataclasses import replace
from datetime import datetime, timedelta

import openpyxl
import pytest

import humpyard as hy
from humpyard.errors import UnreadInputWarning
from humpyard.io import cells, lists
from humpyard.io.events import events_frame, read_new_events
from support.spreadsheets import Struck, write
from support.workbooks import grids_of, problems, save, save_csv
from support.yards import at, make_yard, roster

each_format = pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
HEADER = ("event", "what", "day", "time", "until", "task")


def night_yard():
    """Its trains run from Tuesday 2 March 2027 to Thursday, some of them around midnight."""
    plain = make_yard(
        {"a1": at("06:00", 1), "a2": at("23:30", 2)},
        {"d1": at("18:00", 1), "d2": at("00:30", 2), "d3": at("12:00", 3)},
        [("a1", "d1"), ("a1", "d2"), ("a2", "d3")],
        rosters=[roster(cycles=("05:00-13:00", "13:00-21:00", "21:00-05:00"), break_minutes=30)],
    )
    served = {"d1": ("Côte est", "Ouest"), "d2": ("Ouest",), "d3": ("Côte est",)}
    trains = [replace(t, destinations=served.get(t.id.number, ())) for t in plain.trains]
    through = hy.Train.through("p1", at("23:00", 1), at("00:30", 2), "OUT", length=400)
    bound_for = ("Côte est", "Ouest", "Côte est")
    wagons = [
        replace(wagon, destination=name, length=1250)
        for wagon, name in zip(plain.wagons, bound_for, strict=True)
    ]
    tasks = [replace(t, equipment=("Loco",)) if t.machine == "DEG" else t for t in plain.tasks]
    return replace(
        plain,
        trains=(*trains, through),
        wagons=wagons,
        machines=(*plain.machines, hy.Machine("Loco", None, recovery=5)),
        tasks=(*tasks, hy.Task("PASS", 1, "crew change", 10, "OUT")),
        walks=(hy.Walk("IN", "BOWL", 5),),
    )


YARD = night_yard()
TRAINS = {train.id.number: train.id for train in YARD.trains}


def typed(*changes):
    """The yard's grids, with each (sheet, row, heading, value) typed over its cell."""
    grids = grids_of(YARD)
    for sheet, row, heading, value in changes:
        grids[sheet][row][grids[sheet][0].index(heading)] = value
    return grids


@pytest.fixture
def read(tmp_path):
    return lambda *changes: hy.read_yard(save(typed(*changes), tmp_path / "yard.xlsx"))


@pytest.fixture
def table(tmp_path):
    def write_table(*rows):
        with (path := tmp_path / "events.csv").open("w", newline="") as file:
            csv.writer(file).writerows([HEADER, *rows])
        return path

    return write_table


def events_and_warnings(path, yard=YARD):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return list(hy.read_events(path, yard)), [str(warning.message) for warning in caught]


def refusal(path):
    with pytest.raises(hy.InputError) as caught, warnings.catch_warnings():
        warnings.simplefilter("ignore", UnreadInputWarning)
        hy.read_events(path, YARD)
    (fault,) = caught.value.problems
    return fault


def test_the_yard_as_written_has_no_warning(read):
    assert read() == YARD and read().warnings == ()


@pytest.mark.parametrize(
    ("row", "event", "is_told"),
    [
        (("moved departure", "d1", "02/03/2027", "01:10"), ("d1", at("01:10", 2)), True),
        (("moved departure", "d1", "02/03/2027", "16:00"), ("d1", at("16:00", 1)), False),
        (("moved departure", "d2", "03/03/2027", "23:50"), ("d2", at("23:50", 2)), True),
        (("moved departure", "p1", "02/03/2027", "01:00"), ("p1", at("01:00", 2)), False),
        (("moved departure", "p1", "02/03/2027", "23:50"), ("p1", at("23:50", 1)), False),
        (("late arrival", "a2", "03/03/2027", "00:20"), ("a2", at("00:20", 3)), True),
    ],
)
def test_a_new_time_may_be_past_midnight(row, event, is_told, table):
    (found,), told = events_and_warnings(table(row))
    assert (found.train.number, found.time) == event
    assert [message.split(":")[0] for message in told] == ["events.csv, D2"] * is_told


def test_a_departure_that_would_be_many_hours_early_needs_its_date(table):
    fault = refusal(table(("moved departure", "d1", "02/03/2027", "08:00")))
    assert fault.cell == "D2" and "write the new date" in fault.message


def test_a_yard_s_own_departure_past_midnight_counts_once(tmp_path):
    grids = typed() | {"Events": [HEADER, ("moved departure", "d1", "02/03/2027", "01:10")]}
    yard = hy.read_yard(path := save(grids, tmp_path / "yard.xlsx"))
    assert yard.by_id[TRAINS["d1"]].time == at("01:10", 2)
    assert "Events, D2: this is read as the next day" in yard.warnings[0]
    assert events_and_warnings(path, yard)[0] == []


@pytest.mark.parametrize(
    ("what", "day", "clock", "task", "start"),
    [
        ("a2", "03/03/2027", "00:20", "DEB", at("00:20", 3)),
        ("a2#03/03/2027#A", "", "00:20", "DEB", at("00:20", 3)),
        ("a2#03/03/2027#A", "04/03/2027", "00:20", "DEB", at("00:20", 3)),
        ("a2", "03/03/2027", "23:35", "inspect", at("23:35", 2)),
        ("d2", "03/03/2027", "23:00", "DEG", at("23:00", 1)),
        ("d1", "02/03/2027", "07:00", "FOR", at("07:00", 1)),
        ("p1", "02/03/2027", "00:05", "crew change", at("00:05", 2)),
    ],
)
def test_a_task_is_done_on_its_train_s_side_of_midnight(what, day, clock, task, start, table):
    end = start + timedelta(minutes=15)
    (done,), told = events_and_warnings(table(("task done", what, day, clock, end.time(), task)))
    assert (done.start, done.end, told) == (start, end, [])


@pytest.mark.parametrize("until", ["3/4/2027 06:00", datetime(2027, 4, 3, 6)])
def test_an_end_that_may_be_month_first_is_named(until, tmp_path):
    rows = [HEADER, ("outage", "DEB", "3/3/2027", "18:00", until)]
    _, (told,) = events_and_warnings(save({"Events": rows}, tmp_path / "events.xlsx"))
    assert "E2: this date is read as 3 April 2027" in told and "2027-03-04" in told


@pytest.mark.parametrize("until", ["2027-04-03 06:00", "20/04/2027 06:00", "01/05/2027 06:00"])
def test_long_works_raise_no_doubt(until, table):
    assert events_and_warnings(table(("outage", "DEB", "3/3/2027", "18:00", until)))[1] == []


def test_a_train_s_date_that_may_be_month_first_is_named(read):
    (told,) = read(("Passages", 1, "JARR", "3/2/2027")).warnings
    assert told.startswith("Passages, B2: this date is read as 3 February 2027")


def test_a_day_that_its_time_contradicts_is_refused(table):
    for kind in ("outage", "outage ended", "extra arrival"):
        until = "12:00" * (kind == "outage")
        fault = refusal(table((kind, "DEB", "03/03/2027", "02/03/2027 10:00", until)))
        assert fault.cell == "D2" and "03/03/2027" in fault.message and "C2" in fault.message
    assert refusal(table(("cancelled arrival", "a1#02/03/2027#A", "03/03/2027"))).cell == "C2"


def test_a_wrong_day_is_blamed_on_its_own_cell(table):
    fault = refusal(table(("outage", "DEB", "3/2/2027", "10:00", "12:00")))
    assert fault.cell == "C2" and "3 February 2027" in fault.message
    assert refusal(table(("late arrival", "a1", "3/2/2027", "10:00"))).cell == "C2"


def test_a_train_that_is_already_cancelled_is_said_to_be(table):
    row, first = ("cancelled arrival", "a2", "03/03/2027"), hy.CancelledArrival(TRAINS["a2"])
    events, (told,) = events_and_warnings(table(row, row))
    assert events == [first] and "B3: a2#03/03/2027#A is already cancelled" in told
    with pytest.warns(UnreadInputWarning, match="already cancelled"):
        assert read_new_events(table(row, row), YARD, [first]) == ()
    with pytest.raises(hy.InputError, match=r"a2#03/03/2027#A is already cancelled \(found"):
        hy.apply_events(hy.apply_events(YARD, [first]), [first])


@pytest.mark.parametrize(
    ("row", "stay"),
    [
        (("late arrival", "p1", "02/03/2027", "23:45"), (at("23:45", 1), at("00:30", 2))),
        (("late arrival", "p1", "02/03/2027", "00:25"), (at("00:25", 2), at("01:55", 2))),
        (("moved departure", "P1", "02/03/2027", "02:00"), (at("23:00", 1), at("02:00", 2))),
        (("cancelled arrival", "p1", "02/03/2027"), None),
        (("cancelled departure", "p1#02/03/2027#P"), None),
    ],
)
def test_a_through_train_may_be_late_moved_or_cancelled(row, stay, table, tmp_path):
    events, _ = events_and_warnings(table(row))
    result = hy.replan(hy.solve(YARD).plan, at("12:00", 1), events)
    after = result.plan.yard
    assert [(t.time, t.leaves) for t in after.through_trains] == [stay] * bool(stay)
    assert hy.check(result.plan).valid and TRAINS["p1"].label in set(result.changes.train)
    hy.write_yard(after, tmp_path / "after.xlsx")
    assert hy.read_yard(tmp_path / "after.xlsx") == after
    events_frame(events).to_csv(tmp_path / "again.csv", index=False)
    assert list(hy.read_events(tmp_path / "again.csv", YARD)) == events


def test_a_through_train_cannot_leave_before_it_comes_or_in_mid_task():
    with pytest.raises(hy.InputError, match="must leave after it arrives"):
        hy.apply_events(YARD, [hy.MovedDeparture(TRAINS["p1"], at("22:00", 1))])
    plan = hy.solve(YARD).plan
    (work,) = [done for done in plan.activities if done.train == TRAINS["p1"]]
    under_way = at("23:00", 1) + timedelta(minutes=work.start - YARD.times[work.train] + 5)
    with pytest.raises(hy.InputError, match="is not over by then"):
        hy.replan(plan, under_way, [hy.MovedDeparture(work.train, under_way)])


@pytest.mark.parametrize(
    "change",
    [
        ("Sillons depart", 1, "Destinations", "cote est;OUEST"),
        ("Sillons depart", 1, "Destinations", "Côte\xa0 est, Ouest"),
        ("Correspondances", 1, "Destination", "Côte-Est"),
        ("Correspondances", 1, "n°Train arrivee", "A1"),
        ("Taches humaines", 1, "Chantier", "in"),
        ("Taches humaines", 5, "Lien machine", "deg, LOCO"),
        ("Roulements agents", 1, "Connaissances chantiers", "In, Bowl, Out"),
        ("Roulements agents", 1, "Cycles horaires", "5:00-1:00 PM, 1:00-9:00 PM, 9 PM-5 AM"),
        ("Roulements agents", 1, "Pause", "30 Mins"),
        ("Passages", 1, "Chantier", "Out"),
        ("Passages", 1, "Longueur", "400 metres"),
        ("Trajets", 1, "Vers", "bowl"),
        ("Sillons depart", 2, "HDEP", "0.30"),
        ("Sillons arrivee", 2, "HARR", "23.30"),
        ("Correspondances", 1, "Longueur", "1,250.0"),
        ("Taches humaines", 4, "Durée", "1\xa0h\xa000"),
        ("Correspondances", 0, "Longueur", "Length (m)"),
        ("Roulements agents", 0, "Pause", "Pause en minutes"),
    ],
)
def test_another_spelling_gives_the_same_yard(change, read):
    yard = read(change)
    assert yard == YARD
    assert all("differs only in spelling" in told for told in yard.warnings)


def test_a_destination_may_hold_a_comma(read):
    name = "Ouest, port"
    yard = read(
        ("Sillons depart", 2, "Destinations", name), ("Correspondances", 2, "Destination", name)
    )
    assert yard.serving[name] == [TRAINS["d2"]]


def test_two_parts_whose_names_are_alike_are_named(tmp_path):
    grids = typed()
    grids["Roulements agents"].append(["Crew", *grids["Roulements agents"][1][1:]])
    (told,) = hy.read_yard(save(grids, tmp_path / "yard.xlsx")).warnings
    assert "A3: this is read as another roulement than 'crew'" in told


def test_a_heading_with_another_unit_is_not_read(read):
    yard = read(("Correspondances", 0, "Longueur", "Length (ft)"))
    assert yard.wagons[0].length == 0 and "'Length (ft)'" in yard.warnings[0]


@pytest.mark.parametrize(
    ("written", "minutes"),
    [("4 hours", 240), ("1,5 h", 90), ("1h30", 90), ("2 hrs 5 min", 125), ("45 minutes", 45)],
)
def test_a_duration_may_have_its_units(written, minutes):
    assert cells.duration(written) == minutes


@pytest.mark.parametrize("written", ["1.30 h", "30 s", "2 days"])
def test_a_doubtful_duration_is_refused(written):
    with pytest.raises(cells.CellError):
        cells.duration(written)


def test_am_or_pm_at_one_end_of_a_closure_tells_the_other():
    assert list(map(str, lists.closures("(3,2:00-4:00 PM);(4,11:00-1:00 PM)"))) == [
        "(3,14:00-16:00)",
        "(4,11:00-13:00)",
    ]


def test_a_time_that_may_be_a_fraction_of_a_day_is_named(read):
    yard = read(("Sillons depart", 2, "HDEP", 0.3))
    assert "B3: this could be hours and minutes or a fraction" in yard.warnings[0]


@each_format
def test_struck_out_text_is_named(suffix, tmp_path):
    grids = typed() | {"Events": [HEADER, (Struck("cancelled departure"), "d2", "03/03/2027")]}
    told = hy.read_yard(write(grids, tmp_path / f"yard.{suffix}")).warnings[0]
    assert told.startswith("Events: struck-out text is read like any other: cell A2")


def test_a_value_that_is_merged_across_columns_is_named(tmp_path):
    workbook = openpyxl.load_workbook(path := save(typed(), tmp_path / "yard.xlsx"))
    workbook["Machines"].merge_cells("C2:E2")
    workbook.save(path)
    (told,) = hy.read_yard(path).warnings
    assert "merged across columns" in told and "C2:E2" in told


@pytest.mark.parametrize(("days", "is_told"), [(25, True), (242, True), (60, False)])
def test_a_week_in_which_clocks_change_is_named(days, is_told):
    yard = make_yard({"a": at("06:00", days)}, {"d": at("12:00", days + 3)}, [("a", "d")])
    assert any("clocks in Europe change" in told for told in yard.warnings) == is_told


@pytest.mark.parametrize("table_name", ["Table 1", "Tableau 1"])
def test_a_folder_that_numbers_exports_is_read(table_name, tmp_path):
    grids = {f"{name}-{table_name}": rows for name, rows in typed().items()}
    yard = hy.read_yard(save_csv(grids, tmp_path / "export"))
    assert yard == YARD and yard.warnings == ()


def test_a_binary_workbook_is_named_with_what_to_do(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "yard.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", b"")
    (fault,) = problems(path)
    assert "xlsb" in fault.message and "save it as xlsx" in fault.message


def test_each_cause_has_one_warning_with_a_count():
    arrivals = {f"a{rank}": at(f"0{rank}:00") for rank in range(9)}
    (told,) = make_yard(arrivals, {"d": at("20:00")}, [("a0", "d")]).warnings
    assert told.startswith("8 arrivals have no onward wagons: a1#") and told.endswith("and 3 more")
