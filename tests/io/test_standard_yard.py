"""Workbooks with weekdays in place of dates."""

from dataclasses import replace
from datetime import date, time

import pytest

import humpyard as hy
from humpyard.io import cells, lists
from humpyard.io.sheets import open_book
from humpyard.io.yard_writer import write_booked_yard
from support.random_yards import seeds, standard_yard
from support.workbooks import grids_of, problems, save, save_csv, usual_yard
from support.yards import closure, roster, two_by_two

DAYS = "Jours de la semaine"
WAGONS = ["Id wagon", "n°Train arrivee", DAYS, "n°Train depart", "Jours apres"]
THROUGH = ["n°TRAIN", DAYS, "HARR", "HDEP", "Chantier"]


def timetable(*wagons, arrives="06:00", leaves="12:00", yard=None):
    """Train A arrives every day, and D leaves on Monday, Tuesday and Friday."""
    return grids_of(yard or two_by_two(rosters=[roster()])) | {
        "Sillons arrivee": [["n°TRAIN", "HARR", DAYS], ["A", arrives, "1-7"]],
        "Sillons depart": [["n°TRAIN", "HDEP", DAYS], ["D", leaves, "lun, mar, ven"]],
        "Correspondances": [WAGONS, *(wagons or [["w", "A", 1, "D", 0]])],
    }


@pytest.fixture
def read(tmp_path):
    return lambda grids: hy.read_yard(save_csv(grids, tmp_path / "yard"))


@pytest.fixture
def faults(tmp_path):
    def of(grids):
        found = problems(save_csv(grids, tmp_path / "yard"))
        return {(fault.sheet.removesuffix(".csv"), fault.cell): fault.message for fault in found}

    return of


def journeys(yard):
    return [(str(w.arrival), str(w.departure), w.weeks_later) for w in yard.wagons]


def test_days_after_give_the_run_and_the_sundays_between(read):
    rows = [["w", "A", "1;7", "D", 1], ["x", "A", 5, "D", 14], ["y", "A", 3, None, None]]
    assert journeys(read(timetable(*rows))) == [
        ("A#Mon#A", "D#Tue#D", 0),
        ("A#Sun#A", "D#Mon#D", 1),
        ("A#Fri#A", "D#Fri#D", 2),
        ("A#Wed#A", "None", 0),
    ]


@pytest.mark.parametrize(
    ("arrives", "leaves", "closed", "run"),
    [
        # The tasks take 45 minutes and then 110, and machines start on quarters of an hour.
        ("06:00", "08:35", {}, "Mon"),
        ("06:00", "08:34", {}, "Tue"),
        ("06:01", "08:49", {}, "Tue"),
        ("06:01", "08:50", {}, "Mon"),
        ("06:00", "12:00", {"DEB": [closure(1, "06:00", "10:00")]}, "Tue"),
        ("06:00", "12:00", {"BOWL": [closure(day, "06:00", "06:00") for day in (1, 2)]}, "Fri"),
        ("06:00", "12:00", {"OUT": [closure(day, "06:00", "06:00") for day in range(1, 8)]}, "Mon"),
    ],
)
def test_with_no_days_wagons_take_the_first_run_they_can_make(read, arrives, leaves, closed, run):
    hours = {"arrives": arrives, "leaves": leaves, "yard": two_by_two(closed=closed)}
    yard = read(timetable(["w", "A", 1, "D", None], ["x", "A", 6, "D", None], **hours))
    assert journeys(yard)[0] == ("A#Mon#A", f"D#{run}#D", 0)
    assert journeys(yard)[1][2] == 1


def test_the_first_run_counts_the_minutes_for_wagons(read):
    yard = two_by_two()
    tasks = [replace(t, minutes_per_wagon=15) if t.name == "couple" else t for t in yard.tasks]
    hours = {"leaves": "08:50", "yard": replace(yard, tasks=tasks)}
    first, booked = ["w", "A", 1, "D", None], ["x", "A", 7, "D", 1]
    assert journeys(read(timetable(first, **hours)))[0][1] == "D#Mon#D"
    assert journeys(read(timetable(first, booked, **hours)))[0][1] == "D#Tue#D"


def test_a_train_at_midnight_on_sunday_runs_on_monday(read):
    grids = timetable(["w", "A", "7", "D", 1], ["x", "A", "1", "D", 0])
    grids["Sillons arrivee"][1] = ["A", "24:00", "7"]
    assert journeys(read(grids)) == [("A#Mon#A", "D#Mon#D", 0)] * 2


@pytest.mark.parametrize(("leaves", "hours"), [("23:00", 1), ("01:00", 3), ("22:00", 24)])
def test_a_through_train_leaves_at_the_first_such_time(read, leaves, hours):
    yard = read(timetable() | {"Passages": [THROUGH, ["P", "6;7", "22:00", leaves, "IN"]]})
    assert [t.last_minute - t.minute for t in yard.through_trains] == [hours * 60] * 2


def test_a_train_that_does_not_run_is_told_with_its_days(faults):
    grids = timetable(["w", "A", "1;2", "D", 1], ["x", "A", 6, "D", 2], ["y", "A", "1-2", "E", 0])
    grids["Sillons arrivee"][1][2] = "1-3"
    found = faults(grids)
    assert found == {
        ("Correspondances", "E2"): "for the wagons that arrive on Tue, train D does not run on "
        "Wed; it runs on Mon, Tue, Fri",
        ("Correspondances", "C3"): "train A does not run on Sat; it runs on Mon, Tue, Wed",
        ("Correspondances", "D4"): "train E is not among the departures",
    }


@pytest.mark.parametrize(
    ("sheet", "rows", "cell"),
    [
        ("Correspondances", [WAGONS, ["w", None, None, "D", None]], "B2"),
        ("Correspondances", [[*WAGONS, "Jour depart"], ["w", "A", 1, "D", 0, "30/08/2027"]], "F2"),
        ("Sillons depart", [["n°TRAIN", "HDEP", "JDEP"], ["D", "12:00", "30/08/2027"]], "C2"),
        ("Consignes", [["Sillon", "Tache"], ["A#30/08/2027#A", "DEB"]], "A2"),
        ("Consignes", [["Sillon", "Tache", "Fin max"], ["A", "DEB", "30/08/2027 09:00"]], "C2"),
        ("Agents", [["Agent", "Roulement", "Absences"], ["Ana", "crew", "30/08/2027"]], "C2"),
        ("Horizon", [["Fin du travail"], ["30/08/2027"]], "A2"),
        ("Events", [["event", "what", "start", "end"], ["outage", "DEB", "", ""]], "A2"),
    ],
)
def test_what_needs_dates_is_refused_at_its_cell(faults, sheet, rows, cell):
    assert "humpyard unroll" in faults(timetable() | {sheet: rows})[sheet, cell]


@pytest.mark.filterwarnings("ignore:.*not read")
def test_weekdays_among_dated_trains_are_refused(faults):
    grids = grids_of(usual_yard()) | {"Correspondances": [WAGONS, ["w", "A1", 1, "D1", 0]]}
    assert "humpyard unroll" in faults(grids)["Correspondances", "C2"]


def test_weekdays_beside_dates_are_left_unread(read):
    grids = grids_of(usual_yard())
    for sheet in ("Sillons arrivee", "Sillons depart", "Correspondances"):
        header, *rows = grids[sheet]
        grids[sheet] = [[*header, DAYS], *([*row, "lundi"] for row in rows)]
    yard = read(grids)
    assert yard == usual_yard()
    assert sum(DAYS in warning for warning in yard.warnings) == 3


def test_an_instruction_names_a_run_by_its_weekday(read):
    labels = ["A#Tue#A", "a # mar # a", "A#02/01/2024#A", "A"]
    rows = [["Sillon", "Tache", "Fin max"], *([label, "DEB", "09:00"] for label in labels)]
    yard = read(timetable() | {"Consignes": rows})
    assert [str(instruction.train) for instruction in yard.instructions] == ["A#Tue#A"] * 3 + ["A"]


@pytest.mark.parametrize("seed", seeds(4))
def test_a_standard_yard_is_read_back(seed, tmp_path):
    yard = standard_yard(seed, "mixed crews instructed", days=1 + seed % 2 * 6)
    hy.write_yard(yard, tmp_path / "yard.xlsx", lang=("fr", "en")[seed // 2 % 2])
    assert hy.read_yard(tmp_path / "yard.xlsx") == yard


def test_like_runs_and_like_wagons_share_a_row(read):
    grids = timetable(["w", "A", "1;7", "D", 1], ["w", "A", "2", "D", 0])
    grids["Passages"] = [[*THROUGH, "Jours apres"], ["P", "sam-dim", "22:00", "23:00", "IN", 2]]
    yard = read(grids)
    frames = hy.yard_to_frames(yard, lang="en")
    days = {name: list(frame["Weekdays"]) for name, frame in frames.items() if "Weekdays" in frame}
    assert days["Arrivals"] == ["1;2;3;4;5;6;7"]
    assert days["Connections"] == ["1;7", "2"]
    assert days["Through trains"] == ["6;7"]
    assert hy.yard_from_frames(frames) == yard


def test_what_weekdays_cannot_say_is_not_written(read):
    yard = read(timetable(["w", "A", 7, "D", 1]))
    with pytest.raises(hy.InputError, match="before it arrives"):
        hy.yard_to_frames(replace(yard, wagons=[replace(yard.wagons[0], weeks_later=0)]))
    wish = hy.Instruction("A", "DEB", latest_end=hy.weekly(3, time(9)))
    with pytest.raises(hy.InputError, match="only times of day"):
        hy.yard_to_frames(replace(yard, instructions=[wish]))


@pytest.mark.filterwarnings("error")
def test_a_booked_copy_parts_a_row_whose_days_differ(tmp_path):
    grids = timetable()
    grids["Correspondances"] = [
        [*WAGONS[:4], "Destination", "Note"],
        ["w", "A", "1-3", None, "north", "mine"],
        ["x", "A", "1", "D", None, "other"],
    ]
    yard = hy.read_yard(save(grids, tmp_path / "yard.xlsx"))
    monday, tuesday, friday = (train.id for train in yard.departures)
    trains = [monday, tuesday, friday, monday]
    wagons = [replace(w, departure=train) for w, train in zip(yard.wagons, trains, strict=True)]
    write_booked_yard(replace(yard, wagons=wagons), tmp_path / "booked.xlsx")
    assert open_book(tmp_path / "booked.xlsx")["Correspondances"].rows[1:] == [
        ["w", "A", "1;2", "D", "north", "mine", 0],
        ["x", "A", "1", "D", "", "other", ""],
        ["w", "A", "3", "D", "north", "mine", 2],
    ]


@pytest.mark.parametrize("lang", ["fr", "en"])
def test_the_template_is_a_valid_standard_week(command, tmp_path, lang):
    command("template", tmp_path / "week.xlsx", "--standard", "--lang", lang)
    shown = command("validate", tmp_path / "week.xlsx").output
    assert shown.startswith("Valid: 5 arrivals, 5 departures")
    assert "Mon to Fri of a standard week" in shown


def test_the_real_timetable(reference):
    yard = hy.read_yard(reference / "beyond" / "standard.xlsx")
    assert (yard.repeats, len(yard.arrivals), yard.warnings) == (True, 111, ())


# Weekdays as people write them.


SPELLINGS = {
    (1, 2, 3, 4, 5): [
        *(
            "1;2;3;4;5",
            "1-5",
            "1 à 5",
            "lun-ven",
            "Lun. \u2013 Ven.",
            "du lundi au vendredi",
            "L-V",
        ),
        *("Monday to Friday", "Mo-Fr", "weekdays", "12345..", "12345--", 12345, "1-3, 4 et 5"),
        *("1111100", 1111100.0, "LMMJV..", "MTWTF__", "xxxxx.."),
    ],
    (1, 3): ["Mon, Wed", "Mo We", "lundis et mercredis", "lun/mer", "1,3", 1.3, "1.3\u2026.", 13],
    (1, 3, 5): ["1-3-5", "1 3 5", "1-3-5--", "1\n3\n5"],
    (2, 3, 4, 5, 6): ["0111110", 111110, ".23456."],
    (5, 6, 7, 1): ["ven-lun", "5-1", "Fri, weekend, Mon"],
    (1, 2, 3, 4, 5, 6, 7): ["tous les jours", "Daily", "7/7", 1234567],
    (7, 1, 7): ["7;1;7"],
    (1,): [1, 1.0, "1.0", "1,0", "1;"],
}


def test_weekdays_are_read_as_people_write_them():
    for days, spellings in SPELLINGS.items():
        assert {cell: lists.weekdays(cell) for cell in spellings} == dict.fromkeys(spellings, days)


def test_doubtful_weekdays_are_refused():
    dates = [date(2027, 5, 1), 46143, "01/05/2027", "1-mar", "1-Mar", "01-mai", "2027-05-01"]
    others = ["M-F", "S", "WE", "5/7", "1..4", "1-1", "0000000", 0, 8, "0-6", 531, 1.35, "1-", True]
    for cell in (*dates, *others, time(1, 5), "lun-ven sauf mer"):
        with pytest.raises(cells.CellError):
            lists.weekdays(cell)


def test_the_column_tells_whether_zeros_were_lost(read, faults):
    grids = timetable()
    grids["Sillons arrivee"] += [["B", "07:00", 11]]
    assert "0000011" in faults(grids)["Sillons arrivee", "C3"]
    grids["Sillons arrivee"][1][2] = 1111100
    runs = [str(train.id) for train in read(grids).arrivals if train.id.number == "B"]
    assert runs == ["B#Sat#A", "B#Sun#A"]
    grids["Sillons arrivee"][2][2] = 1
    assert "write Mon or Sun" in faults(grids)["Sillons arrivee", "C3"]


def test_a_weekday_that_is_there_twice_is_the_only_fault(faults):
    grids = timetable(["w", "A", "1-2;2", "D", 0])
    grids["Sillons arrivee"][1][2] = "1;2;2"
    cells_at_fault = [("Sillons arrivee", "C2"), ("Correspondances", "C2")]
    assert faults(grids) == dict.fromkeys(cells_at_fault, "Tue is there twice; give each day once")


def test_any_absence_and_a_dated_closure_point_to_unroll(faults):
    grids = timetable() | {"Agents": [["Agent", "Roulement", "Absences"], ["Ana", "crew", "mar"]]}
    grids["Machines"][1][3] = "(10/08/2022 06:00-10:00)"
    found = faults(grids)
    assert set(found) == {("Agents", "C2"), ("Machines", "D2")}
    assert all("humpyard unroll" in message for message in found.values())
    assert "no absences" in found["Agents", "C2"]
