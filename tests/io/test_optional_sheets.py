"""The optional sheets and columns of a yard: read, written, refused and named."""

import warnings
from dataclasses import replace

import openpyxl
import pytest

import humpyard as hy
from humpyard.errors import UnreadInputWarning
from humpyard.io import schema
from humpyard.yard.instructions import Instruction
from humpyard.yard.parts import Person
from support.crew_plan import crew_yard
from support.mixing import with_mixing
from support.varied_yard import A1, A2, D1, changed, varied_plan, varied_yard
from support.workbooks import edit, grids_of, problems, save, save_csv, usual_yard
from support.yards import MONDAY, at

YARD = varied_yard()
REST = {"daily_rest": 0, "weekly_rest": 2880, "shifts_per_week": 4, "days_in_a_row": 3}
_WITHOUT_MIXING = replace(
    changed(changed(YARD, "tasks", "couple", agents=2), "tasks", "inspect", max_wait=90),
    rosters=crew_yard(tasks=("couple",), max_work=300, **REST).rosters,
    people=[Person("Ana", "crew", (MONDAY.date(),))],
    wagons=[w if w.arrival else replace(w, since=at("01:00")) for w in YARD.wagons],
    work_until=at("09:30", 3),
    walks=crew_yard().walks,
    instructions=[
        Instruction(A1.id, "DEB", earliest_start=at("07:00"), latest_end=at("09:00").time()),
        Instruction(D1.id.number, "DEG", roster="crew"),
        Instruction(A2.id, "inspect", track="IN_2"),
    ],
)
EVERYTHING = with_mixing(
    replace(
        _WITHOUT_MIXING,
        trains=[replace(t, block_order=t.destinations) for t in _WITHOUT_MIXING.trains],
    ),
    length=412.5,
)
EVENTS = ["event", "what", "day", "time"]


@pytest.fixture
def path(tmp_path):
    hy.write_yard(YARD, tmp_path / "yard.xlsx")
    return tmp_path / "yard.xlsx"


def disrupted():
    events = [
        hy.LateArrival(A2.id, at("01:00", 1)),
        hy.MovedDeparture(D1.id, at("23:00", -1)),
        hy.Outage("IN", at("22:00"), at("02:00", 2)),
        hy.TracksLost("BOWL", 1, at("05:00")),
        hy.TracksLost("OUT", 2, at("05:00"), at("06:00")),
        *[hy.AgentAbsent("crew", MONDAY.date())] * 2,
    ]
    return hy.apply_events(YARD, events)


@pytest.mark.parametrize("yard", [EVERYTHING, disrupted()])
def test_every_form_reads_back_equal(yard, tmp_path):
    hy.write_yard(yard, tmp_path / "yard.xlsx")
    for read in (
        hy.read_yard(tmp_path / "yard.xlsx"),
        hy.read_yard(save_csv(grids_of(yard), tmp_path / "csv", separator=";")),
        hy.yard_from_frames(hy.yard_to_frames(yard)),
    ):
        assert (read, read.file_warnings) == (yard, ())


def test_a_yard_that_uses_nothing_optional_has_only_the_operators_columns():
    assert {name: len(rows[0]) for name, rows in grids_of(usual_yard()).items()} == {
        "Chantiers": 3,
        "Machines": 4,
        "Sillons arrivee": 3,
        "Sillons depart": 3,
        "Correspondances": 5,
        "Taches humaines": 6,
        "Roulements agents": 5,
    }


def test_english_names_are_read(tmp_path):
    grids = grids_of(EVERYTHING)
    for layout in schema.LAYOUTS:
        english = {column.name: column.title("en") for column in layout.columns}
        assert english.keys() >= {column.name for column in layout.columns if column.optional}
        header, *rows = grids.pop(layout.name)
        grids[layout.names[-1]] = [[english.get(name, name) for name in header], *rows]
    assert {"Tracks", "Through trains", "Walks"} < grids.keys()
    read = hy.read_yard(save(grids, tmp_path / "yard.xlsx"))
    assert (read, read.file_warnings) == (EVERYTHING, ())


def test_other_spellings(path):
    spellings = {
        ("Taches humaines", "C4"): " LOCO = ; for= ",
        ("Taches humaines", "C6"): "DEG=, LOCO=",
        ("Taches humaines", "G3"): "0,5",
        ("Taches humaines", "H7"): "03:00",
        ("Correspondances", "G3"): "120,5 m",
        ("Sillons depart", "E3"): "north ;\nsouth;",
        ("Machines", "A2"): "deb",
    }
    assert hy.read_yard(edit(path, spellings)) == YARD


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "words"),
    [
        ("Chantiers", "B3", 4, "expected 3, the number of named tracks"),
        ("Voies", "A2", "BOLW", "did you mean 'BOWL'"),
        ("Voies", "B3", "long", "listed twice"),
        ("Voies", "B3", None, "empty"),
        ("Voies", "C2", 0, "more than 0"),
        ("Voies", "C2", "1,200", "decimal or thousands"),
        ("Passages", "E2", "11:00", "must leave after it arrives"),
        ("Passages", "D2", "28/02/2027", "must leave after it arrives"),
        ("Passages", "E2", "noon", "time of day"),
        ("Passages", "B2", None, "empty"),
        ("Passages", "F2", "OUTT", "did you mean 'OUT'"),
        ("Passages", "G2", -1, "metres"),
        ("Correspondances", "B2", None, "in the yard from the start"),
        ("Correspondances", "C2", None, "in the yard from the start"),
        ("Correspondances", "D2", None, "a wagon that stays"),
        ("Correspondances", "E2", None, "a wagon that stays"),
        ("Correspondances", "F2", 0, "1 or more"),
        ("Correspondances", "G2", "long", "metres"),
        ("Correspondances", "H2", "north;south", "one name"),
        ("Sillons depart", "D2", 0, "more than 0"),
        ("Machines", "A2", "DBE", "did you mean 'DEB'"),
        ("Machines", "A2", "hump", "did you mean 'DEB'"),
        ("Machines", "C2", None, "minutes"),
        ("Machines", "E2", 0, "1 or more"),
        ("Machines", "F2", 1441, "from 1 to 1,440"),
        ("Taches humaines", "C3", "DBE=", "did you mean 'DEB'"),
        ("Taches humaines", "C4", "FOR=;LOKO=", "did you mean 'LOCO'"),
        ("Taches humaines", "C4", "FOR=;DEG=", "at most one"),
        ("Taches humaines", "C4", "FOR=;LOCO=;LOCO=", "listed twice"),
        ("Taches humaines", "G8", 1, "through train's wagons"),
        ("Taches humaines", "H2", 60, "only a DEP task"),
        ("Events", "B2", "LOKO", "did you mean 'LOCO'"),
        ("Events", "A2", "outtage", "did you mean 'outage'"),
    ],
)
def test_one_slip_is_one_located_fault(path, sheet, cell, value, words):
    (fault,) = problems(edit(path, {(sheet, cell): value}))
    assert (fault.sheet, fault.cell) == (sheet, cell) and words in fault.message


def test_a_wagon_whose_arrival_is_mistyped_is_not_taken_for_stock(path):
    slips = {("Correspondances", "A2"): "stock", ("Correspondances", "B2"): "Monday"}
    assert [fault.cell for fault in problems(edit(path, slips))] == ["B2"]


def test_what_is_not_known_or_only_looks_known_is_named(tmp_path):
    grids = grids_of(usual_yard())
    for sheet, heading in [
        ("Roulements agents", "Pauses"),
        ("Correspondances", "Longueurs"),
    ]:
        grids[sheet] = [[*grids[sheet][0], heading], *([*row, 2] for row in grids[sheet][1:])]
    grids |= {"Trajets": [["De", "Km"]], "Events": [["time"], ["party"]], "Voies": []}
    yard = hy.read_yard(save(grids, tmp_path / "yard.xlsx"))
    assert yard == usual_yard()
    said = "\n".join(yard.warnings)
    for name in ("'Pauses' (nearest known: 'Pause')", "Trajets: sheet not", "Events: sheet not"):
        assert name in said
    assert "'Longueurs' (nearest known: 'Longueur')" in said and "Voies: sheet not" in said


def test_oversights_are_warned_of():
    lost = replace(YARD.wagons[-1], destination="suoth")
    yard = replace(
        YARD, wagons=(*YARD.wagons[:-1], lost), machines=(*YARD.machines, hy.Machine("X", None))
    )
    assert yard.warnings == (
        "machine X has no task",
        "1 wagon has a destination but no departure, and stays; book would place it",
        "no departure serves destination 'suoth'; did you mean 'south'?",
    )


def test_names_that_would_read_back_otherwise_are_not_written(tmp_path):
    yard = replace(YARD, machines=(*YARD.machines, hy.Machine("deb", None)))
    with pytest.raises(hy.InputError, match="cannot name a machine 'deb'"):
        hy.write_yard(yard, tmp_path / "yard.xlsx")


def test_events_that_the_yard_lists_are_not_applied_again(tmp_path):
    absent = ["agent absent", "crew", "01/03/2027", None]
    listed = [
        ["cancelled arrival", "A2", "01/03/2027", None],
        ["late arrival", "A1", "01/03/2027", "06:10"],
        ["late arrival", "A1", "01/03/2027", "06:20"],
        absent,
    ]
    path = save(grids_of(YARD) | {"Events": [EVENTS, *listed]}, tmp_path / "yard.xlsx")
    yard = hy.read_yard(path)
    assert [(train.id, train.time) for train in yard.arrivals] == [(A1.id, at("06:20"))]
    with pytest.warns(UnreadInputWarning, match="count once: 4"):
        assert hy.read_events(path, yard) == ()
    more = save({"Events": [EVENTS, absent, absent]}, tmp_path / "events.xlsx")
    with pytest.warns(UnreadInputWarning, match="count once: 1"):
        assert hy.read_events(more, yard) == (hy.AgentAbsent("crew", MONDAY.date()),)


@pytest.mark.parametrize(("agents", "valid"), [(3, True), (2, False)])
def test_a_replanned_plan_counts_each_absence_once(agents, valid, tmp_path, command):
    absent = ["agent absent", "crew", "01/03/2027", None]

    def yard_file(name, agents):
        grids = grids_of(changed(YARD, "rosters", "crew", agents=agents))
        return save(grids | {"Events": [EVENTS, absent]}, tmp_path / name)

    yard, old, new = yard_file("yard.xlsx", 3), tmp_path / "old.xlsx", tmp_path / "new.xlsx"
    hy.write_plan(varied_plan(hy.read_yard(yard), milestone=3), old)
    events = save({"Events": [EVENTS, absent, absent]}, tmp_path / "events.xlsx")
    run = command("replan", yard, old, "--now", "01/03/2027 05:00", "--events", events, "-o", new)
    assert run.exit_code == 0
    checked = command("check", yard_file("other.xlsx", agents), new, "--events", new)
    assert (checked.exit_code == 0) == valid
    assert checked.stderr.count("\n") == 1 and "book would place it" in checked.stderr


def test_validate_counts_what_was_read(path, command):
    said = command("validate", path).stdout
    for words in ("15 wagons", "through trains: 1", "in stock: 2", "named tracks: 3", "events: 1"):
        assert words in said


def test_the_template_offers_everything_and_needs_none_of_it(tmp_path):
    hy.write_template(path := tmp_path / "template.xlsx")
    workbook = openpyxl.load_workbook(path)
    assert {sheet.title: [cell.value for cell in sheet[1]] for sheet in workbook}.items() >= {
        name: rows[0] for name, rows in grids_of(EVERYTHING).items() if name != "Events"
    }.items()
    grey = [sheet.title for sheet in workbook if sheet.sheet_properties.tabColor]
    assert " ".join(grey) == "Voies Passages Trajets Consignes Agents Reprises Horizon Events"
    assert not workbook["Machines"].data_validations.dataValidation[0].showErrorMessage
    with warnings.catch_warnings(action="error"):
        assert hy.solve(hy.read_yard(path)).plan.peak == 1
