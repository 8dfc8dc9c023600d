"""The French catalogue, and the choice of a language."""

import re
from dataclasses import replace
from datetime import timedelta
from string import Formatter

import pandas as pd
import pytest
from babel.messages.pofile import read_po

import humpyard as hy
from humpyard.presentation.language import localised, speaking, tr, tr_count
from humpyard.views.words import verdict_line
from humpyard.yard.parts import LANGUAGES
from support.crew_plan import crew_plan
from support.drawn import words
from support.messages import PACKAGE, messages_in_source
from support.varied_plan import varied_plan
from support.yards import MONDAY

# None of these is French, or a name in the yards below.
ENGLISH = re.compile(
    r"\b(the|of|to|and|with|no|in|on|at|Mon|tracks?|shifts?|tasks?|leaves|arrives|walk|break)\b"
)


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def fields(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


@pytest.mark.parametrize("language", sorted(set(LANGUAGES) - {"en"}))
def test_the_catalogue_translates_every_message_and_no_other(language):
    with (PACKAGE / f"locale/{language}/LC_MESSAGES/humpyard.po").open("rb") as file:
        entries = [entry for entry in read_po(file, abort_invalid=True) if entry.id]
    translated = {entry.id for entry in entries if all(forms(entry.string)) and not entry.fuzzy}
    used = messages_in_source()
    assert {message: place for message, place in used.items() if message not in translated} == {}
    assert {entry.id for entry in entries} - used.keys() == set()
    for entry in entries:
        for text in forms(entry.string):
            assert fields(text) == fields(forms(entry.id)[0]), text
            # Our own words go into HTML and CSS as they are.
            assert not set(text) & set('<>&"\\'), text


def test_french_has_its_own_plurals_weekdays_and_numbers():
    def sample():
        counts = [tr_count("{n} wagon", "{n} wagons", n) for n in (0, 1, 2)]
        text = [*counts, localised(MONDAY, "%a %d/%m"), localised(1234.5, ",.1f")]
        return " ".join("; ".join([*text, localised(0.5, ".0%")]).split())

    with speaking("fr"):
        assert sample() == "0 wagon; 1 wagon; 2 wagons; lun. 01/03; 1 234,5; 50 %"
        assert tr("track {track}", track="1.5 {n}") == "voie 1.5 {n}"
    assert sample() == "0 wagons; 1 wagon; 2 wagons; Mon 01/03; 1,234.5; 50%"


def test_in_english_the_verdict_is_the_checkers_own(small):
    for plan in (small(), small(tracks=(3, 1, 3)), crew_plan(work={"inspect": ("06:00", [])})):
        verdict = hy.check(plan)
        assert verdict_line(verdict) == verdict.headline


@pytest.mark.parametrize("by", ["machine", "track", "shift", "occupancy", "staffing"])
def test_a_chart_follows_its_yard_unless_told_otherwise(by):
    others = {"occupancy": hy.plot_occupancy, "staffing": hy.plot_staffing}
    plot = others.get(by) or (lambda plan, **options: hy.plot_gantt(plan, by, **options))
    french, english = plot(crew_plan()), plot(crew_plan(), language="en")
    assert "lun. 01/03" in " ".join(words(french))
    assert ENGLISH.findall(" ".join(words(french))) == []
    assert "Mon 01/03" in " ".join(words(english))


def test_the_chart_of_changes_comes_in_french():
    plan = crew_plan()
    late = hy.LateArrival(
        plan.yard.arrivals[0].id, plan.yard.arrivals[0].time + timedelta(minutes=20)
    )
    text = " ".join(words(hy.plot_changes(hy.replan(plan, MONDAY, [late], allow_delays=True))))
    assert "Tâches déplacées" in text and ENGLISH.findall(text) == []


def test_the_charts_of_searches_and_studies_come_in_french():
    result = hy.solve(varied_plan().yard)
    assert hy.plot_history(result).get_title("left").startswith("Recherche")
    table = pd.DataFrame({"max_peak": [2], "status": "optimal", "shifts": 3, "shifts_bound": 3})
    assert hy.plot_tradeoff(table).get_ylabel() == "shifts"
    assert hy.plot_tradeoff(table, language="fr").get_ylabel() == "journées de service"


@pytest.mark.parametrize("name", ["papers.html", "shifts.ics", "report.html"])
@pytest.mark.parametrize("make", [crew_plan, varied_plan])
def test_no_english_is_left_in_french_pages(make, name, tmp_path):
    write = hy.write_report if name == "report.html" else hy.write_papers
    text = write(make(), tmp_path / name).read_text("utf-8")
    shown = re.sub(r"<(script|style).*?</\1>|<.*?>|PRODID.*?\n", " ", text, flags=re.DOTALL)
    assert "sillon" in shown.lower()
    assert ENGLISH.findall(shown) == []


def test_a_french_report_names_the_rule_and_keeps_the_checkers_message(small, tmp_path):
    page = hy.write_report(small(tracks=(3, 1, 3)), tmp_path / "report.html", language="fr")
    for text in ("1 anomalie pour le jalon 3", "6 (voies)", "en anglais", "BOWL holds up to 2"):
        assert text in page.read_text("utf-8")


@pytest.mark.parametrize(
    ("verb", "workbook", "flag"),
    [("papers", "fr", None), ("papers", "en", "fr"), ("report", "fr", "en")],
)
def test_the_commands_follow_the_workbook_or_the_flag(
    command, small, tmp_path, verb, workbook, flag
):
    plan = replace(small(), yard=replace(small().yard, lang=workbook))
    inputs, page = (tmp_path / "yard.xlsx", tmp_path / "plan.xlsx"), tmp_path / "page.html"
    hy.write_yard(plan.yard, inputs[0])
    hy.write_plan(plan, inputs[1])
    command(verb, *inputs, "-o", page, *(("--language", flag) if flag else ()))
    assert f'<html lang="{flag or workbook}">' in page.read_text("utf-8")


def test_an_unknown_language_is_refused(small, tmp_path):
    with pytest.raises(hy.InputError, match="language must be 'fr' or 'en', not 'de'"):
        hy.write_papers(small(), tmp_path / "papers.html", language="de")
    assert list(tmp_path.iterdir()) == []
