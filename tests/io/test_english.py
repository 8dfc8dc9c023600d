"""Workbooks in English, and French ones that hold English names of their own."""

import re
from dataclasses import replace
from datetime import date, time

import pandas as pd
import pytest

import humpyard as hy
from humpyard.errors import UnreadInputWarning
from humpyard.io import schema
from humpyard.io.deliverable import layout
from humpyard.io.event_rows import KINDS
from humpyard.io.scenarios import KINDS_OF_CHANGE
from humpyard.yard.activity import Missed
from support.crew_plan import crew_plan
from support.varied_plan import varied_plan
from support.workbooks import load_workbook

# Written out, so that a name whose translation is forgotten is still caught.
FRENCH = re.compile(
    r"[éèêàâçîôù°]|\b(chantiers?|voies?|sillons?|taches?|duree|nombre|jours?|heure|arrivee|depart"
    r"|correspondances?|roulements?|indisponibilites|longueur|lien|ordre|lieu|debut|fin|pause|pas"
    r"|retour|validite|fenetre|trajets|passages|vers|de|des|les|du|journees|manques|retards|unites"
    r"|indicateurs?|ressource|valeur|utilisation de|horaires|js|[hj](arr|dep))\b",
    re.IGNORECASE,
)


def all_words(path):
    """Sheet names, cells, notes and drop-down lists."""
    for sheet in load_workbook(path):
        yield sheet.title
        yield from (choice.formula1 for choice in sheet.data_validations.dataValidation)
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            yield f"{cell.value} {cell.comment.text if cell.comment else ''}"


def french_in(*texts):
    return {found[0] for text in texts for found in FRENCH.finditer(text)}


def edited(path, target, edit):
    book = load_workbook(path)
    edit(book)
    book.save(target)
    return target


def fill_in(book):
    day = date(2027, 8, 30)
    book["Arrivals"].append([1003, time(9, 30), day])
    book["Connections"].append(["2", day, 1003, day, 2002, 12, 240])
    book["Rosters"]["F2"] = 30
    book["Walks"].append(["RECEPTION", "FORMATION", 10])
    book["Tracks"].append(["DEPARTURE", "east", 700])
    book["Sites"]["B4"] = 1


def test_an_english_template_is_solved_checked_and_replanned_with_no_french(command, tmp_path):
    blank, yard, events, plan, new = (tmp_path / f"{name}.xlsx" for name in "abcde")
    report, papers = tmp_path / "report.html", tmp_path / "papers.html"
    said = []

    def run(*arguments, code=0):
        result = command(*arguments)
        assert result.exit_code == code, result.output
        said.append(result.output.replace(str(tmp_path), ""))
        return said[-1]

    run("template", blank, "--lang", "en")
    run("template", events, "--table", "events")
    edited(blank, yard, fill_in)
    assert "warning" not in run("validate", yard)
    run("solve", yard, "--milestone", 3, "--effort", 1, "--workers", 1, "-o", plan)
    assert "warning" not in run("check", yard, plan)
    run("replan", yard, plan, "--events", events, "--now", "30/08/2027 08:00", "-o", new)
    assert "warning" not in run("check", yard, new, "--events", new)
    run("report", yard, new, "--events", new, "-o", report)
    run("papers", yard, new, "--events", new, "-o", papers)

    run("validate", new, code=2)
    run("check", yard, yard, code=2)
    run(
        "solve",
        edited(yard, blank, lambda book: book.remove(book["Rosters"])),
        "--milestone",
        3,
        code=2,
    )
    assert "'Rosters'" in said[-1]
    run("solve", yard, "-o", plan)
    assert "'Shifts'" in run("check", yard, plan, "--milestone", 3, code=1)

    assert load_workbook(new).sheetnames[:4] == [
        "Machine tasks",
        "Track occupancy",
        "Shifts",
        "Shift counts",
    ]
    # The report's body ends with plotly's own code, which no reader sees.
    pages = [page.read_text("utf-8") for page in (report, papers)]
    shown = [page.split("<body")[1].split("<script>")[0] for page in pages]
    cells = [word for book in (yard, events, plan, new) for word in all_words(book)]
    assert french_in(*said, *shown, *cells) == set()


def slips(path):
    """The workbook's tables with a cell empty or wrong, or a heading or sheet misnamed or gone."""
    frames = pd.read_excel(path, sheet_name=None, dtype=object)
    for name, frame in frames.items():
        others = {other: table for other, table in frames.items() if other != name}
        yield others
        yield others | {f"{name}s": frame}
        yield others | {name: frame.rename(columns=lambda _: "?")}
        yield others | {name: frame.rename(columns=lambda heading: f"{heading}x")}
        yield others | {name: frame.drop(columns=frame.columns[-1]).iloc[:, 1:]}
        for value in (None, 7):
            damaged = pd.concat([frame.iloc[:1]] * len(frame.columns) + [frame.iloc[1:]])
            for place in range(len(frame.columns) * bool(len(frame))):
                damaged.iloc[place, place] = value
            yield others | {name: damaged}


def test_messages_about_an_english_yard_are_in_english(tmp_path, recwarn):
    yard = replace(varied_plan().yard, walks=crew_plan().yard.walks)
    hy.write_yard(yard, tmp_path / "yard.xlsx", lang="en")
    said = []
    for frames in slips(tmp_path / "yard.xlsx"):
        try:
            said += hy.yard_from_frames(frames).warnings
        except hy.InputError as error:
            said += map(str, error.problems)
    said += [str(warning.message) for warning in recwarn]
    assert "Sites, row 1: column 'Site' is missing" in said
    assert any("or clear 'Arrival train' too" in message for message in said)
    assert french_in(*said) == set()


def test_messages_about_an_english_plan_are_in_english(tmp_path, recwarn):
    plan, said = crew_plan(), []
    hy.write_plan(plan, tmp_path / "plan.xlsx", lang="en")
    for rank, frames in enumerate(slips(tmp_path / "plan.xlsx")):
        (folder := tmp_path / str(rank)).mkdir()
        for name, frame in frames.items():
            frame.to_csv(folder / f"{name}.csv", index=False)
        try:
            found = hy.read_plan(folder, replace(plan.yard, lang="en"))
            said += map(str, hy.check(found).violations)
        except hy.InputError as error:
            said += map(str, error.problems)
    said += [str(warning.message) for warning in recwarn]
    assert any("expected a value for 'Start time'" in message for message in said)
    assert any("Shifts has 2 such shifts" in message for message in said)
    assert french_in(*said) == set()


@pytest.mark.parametrize("plan", [crew_plan(), varied_plan()], ids=["crews", "varied"])
def test_a_plan_follows_its_yards_language_unless_told_otherwise(plan, tmp_path):
    hy.write_yard(plan.yard, tmp_path / "yard.xlsx", lang="en")
    yard = hy.read_yard(tmp_path / "yard.xlsx")
    assert (yard, yard.lang, yard.file_warnings) == (plan.yard, "en", ())
    assert "Arrivals" in hy.yard_to_frames(yard)
    plan = replace(plan, yard=yard, missed=(Missed(yard.wagons[0]),))
    for lang, first in ((None, "Machine tasks"), ("fr", "Taches machine")):
        hy.write_plan(plan, tmp_path / "plan.xlsx", lang=lang)
        assert load_workbook(tmp_path / "plan.xlsx").sheetnames[0] == first
        assert hy.read_plan(tmp_path / "plan.xlsx", yard) == plan
        assert bool(french_in(*all_words(tmp_path / "plan.xlsx"))) == (lang == "fr")
    assert len(list(tmp_path.iterdir())) == 2
    with pytest.raises(hy.InputError, match="'fr' or 'en'"):
        hy.write_plan(plan, tmp_path / "plan.xlsx", lang="de")


def test_every_name_has_an_english_one_that_tells_it_apart():
    sheets = (*schema.LAYOUTS, *layout.SHEETS)
    assert len({sheet.title("en") for sheet in sheets}) == len(sheets)
    for sheet in sheets:
        headings = sheet.headings("en") if hasattr(sheet, "columns") else ()
        assert len(set(headings)) == len(headings)
        assert french_in(sheet.title("en"), *headings) == set()


def test_sheets_of_both_languages_may_share_a_workbook():
    yard = crew_plan().yard
    french, english = hy.yard_to_frames(yard), hy.yard_to_frames(yard, lang="en")
    del french["Roulements agents"], french["Chantiers"]
    mixed = hy.yard_from_frames(french | {name: english[name] for name in ("Rosters", "Sites")})
    assert (mixed, mixed.lang, mixed.warnings) == (yard, "fr", ())


def test_english_notes_in_a_french_yard_stay_unread():
    yard = replace(crew_plan().yard, rosters=())
    frames, notes = hy.yard_to_frames(yard), pd.DataFrame({"Roster": ["to do"]})
    frames["Machines"]["Duration"] = "a quarter of an hour"
    sites = frames["Chantiers"]
    translation = ["Site", "Tracks", "Closures"]
    frames["Chantiers"] = pd.DataFrame([sites.columns, *sites.to_numpy()], columns=translation)
    found = hy.yard_from_frames(frames | {"Sites": notes, "Rosters": notes})
    assert found == yard
    for unread in ("'Sites'", "'Rosters'", "'Duration'", "above the header"):
        assert unread in " ".join(found.warnings)


def test_english_sheets_of_ones_own_in_a_french_plan_stay_ones_own(tmp_path):
    plan, path = replace(crew_plan(breaks=()), milestone=2), tmp_path / "plan.xlsx"
    notes = pd.DataFrame({"Task": ["ask"]})
    hy.write_plan(plan, path, extra_sheets={"Shifts": notes, "Indicateurs": notes})
    with pytest.warns(UnreadInputWarning, match="'Shifts'"):
        assert hy.read_plan(path, plan.yard).milestone == 2
    with pytest.warns(UserWarning, match="backup"):
        hy.write_plan(plan, path)


def test_the_tables_of_events_and_scenarios_offer_every_kind_and_fit_the_yard(command, tmp_path):
    yard, events, scenarios = (tmp_path / f"{name}.xlsx" for name in "abc")
    hy.write_template(yard)
    for path, table, kinds in (
        (events, "events", KINDS),
        (scenarios, "scenarios", KINDS_OF_CHANGE),
    ):
        hy.write_template(path, table=table)
        (choice,) = load_workbook(path).active.data_validations.dataValidation
        assert choice.formula1.strip('"').split(",") == list(kinds)
    assert len(hy.read_events(events, hy.read_yard(yard))) == 1
    result = command("sweep", yard, scenarios, "--processes", 1, "--json")
    assert [row["status"] for row in result.json["rows"]] == ["optimal"] * 3
