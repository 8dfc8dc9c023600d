"""The manual's examples run, its links lead somewhere, and it covers the whole interface."""

import re
import shlex
import shutil
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import nbformat
import pytest
import typer
from markdown_it import MarkdownIt

import humpyard as hy
from humpyard.cli.app import app
from support.mixing import blocked_yard, one_track_yard
from support.random_yards import standard_yard
from support.yards import roster

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def manual(name):
    return (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")


def code_in(text):
    return set(re.findall(r"`([^`\n]+)`", text))


@cache
def tokens(page):
    if page.suffix == ".ipynb":
        cells = nbformat.read(page, as_version=4).cells
        text = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    else:
        text = page.read_text(encoding="utf-8")
    return MarkdownIt().enable("table").parse(text)


def blocks(page, language):
    return [one for one in tokens(page) if one.type == "fence" and one.info == language]


def command_lines(page):
    lines = [line for block in blocks(page, "console") for line in block.content.splitlines()]
    return [line for line in lines if line.startswith("$ humpyard")]


def anchors(page):
    parsed = tokens(page)
    titles = [parsed[at + 1].content for at, one in enumerate(parsed) if one.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def verbs(group, prefix=""):
    for name, verb in group.commands.items():
        if hasattr(verb, "commands"):
            yield from verbs(verb, f"{prefix}{name} ")
        else:
            yield f"{prefix}{name}", verb


VERBS = dict(verbs(typer.main.get_command(app)))


def listed_for(verb, section):
    """The words in backquotes in the last cell of a verb's row, in a section of command.md."""
    table = manual("command").split(f"\n## {section}\n")[1].split("\n## ")[0]
    row = re.search(rf"^\| `{verb}[ A-Z]*` .*", table, re.MULTILINE)
    assert row, f"docs/command.md has no row for {verb} under {section}"
    return code_in(row[0].split("|")[-2])


def each_of(pages):
    return pytest.mark.parametrize("page", list(pages), ids=lambda page: page.name)


@each_of(page for page in PAGES if blocks(page, "python"))
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    try:
        for block in blocks(page, "python"):
            # The padding makes a traceback point at the page's own line.
            exec(compile("\n" * (block.map[0] + 1) + block.content, page, "exec"), namespace)
    finally:
        plt.close("all")


@each_of(filter(command_lines, PAGES))
def test_commands_exit_as_shown_and_print_the_listed_keys(page, command, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for line in command_lines(page):
        arguments = shlex.split(line, comments=True)[2:]
        verb = next((name for name in VERBS if line.startswith(f"$ humpyard {name}")), None)
        stated = re.search(r"# exit (\d)$", line)
        has_keys = verb and "--help" not in arguments
        result = command(*arguments, *(["--json"] if has_keys else []))
        assert result.exit_code == (int(stated[1]) if stated else 0), f"{line}\n{result.output}"
        if has_keys and result.exit_code != 2:
            assert set(result.json) == listed_for(verb, "JSON"), line
    plt.close("all")


@each_of([*PAGES, *sorted(ROOT.glob("notebooks/*.ipynb"))])
def test_relative_links_resolve(page):
    inline = [child for token in tokens(page) for child in token.children or ()]
    broken = []
    for link in filter(None, (one.attrGet("href") or one.attrGet("src") for one in inline)):
        parts = urlsplit(unquote(link))
        target = page.parent / parts.path if parts.path else page
        if not parts.scheme and not (
            target.exists() and (not parts.fragment or parts.fragment in anchors(target))
        ):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize("name", VERBS)
def test_each_verb_is_documented_with_its_options(name):
    options = [one.opts for one in VERBS[name].params if one.param_type_name == "option"]
    assert listed_for(name, "Verbs") | {"--json"} == {min(flags, key=len) for flags in options}
    assert listed_for(name, "JSON")


@pytest.mark.parametrize("module", [hy, hy.line], ids=lambda module: module.__name__)
def test_each_public_name_is_documented(module):
    names = set(module.__all__) - {"line"}
    assert names - code_in(manual("api")) == set()


@pytest.mark.parametrize("lang", ["fr", "en"])
def test_each_sheet_and_column_is_documented(lang):
    sheets = hy.yard_to_frames(hy.read_yard(hy.sample("full")), lang=lang)
    del sheets["Events"]
    names = {*sheets, *(column for sheet in sheets.values() for column in sheet)}
    assert names - code_in(manual("yard-workbook")) == set()


def test_the_plain_model_is_documented_name_for_name():
    section = manual("milp").split("\n## `plain`\n")[1].split("\n## ")[0]
    rows = [line for line in section.splitlines() if line.startswith("|")]
    documented = {name for name in code_in("\n".join(rows)) if name.islower()}
    names = []
    mixing, blocks = one_track_yard(rosters=[roster()]), blocked_yard(rosters=[roster()])
    for yard in (hy.read_yard(hy.sample("small")), standard_yard(0, rosters=True), mixing, blocks):
        with hy.build_milp(yard, 3, formulation="plain", max_peak=9) as milp:
            model = milp.model
            model.update()
            names += [*model.getAttr("VarName"), *model.getAttr("ConstrName")]
    assert {name.split("(")[0] for name in names} == documented
