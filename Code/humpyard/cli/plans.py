"""The verbs that take a plan: check, report, papers and robustness."""

from collections import Counter
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import (
    AllowUnstaffed,
    AsJson,
    Buffer,
    EventsPath,
    LanguageOption,
    PlanPath,
    YardPath,
    finish,
    language_code,
    load_yard,
    name_unread_events,
    plain_errors,
    records,
    say,
)
from humpyard.io.files import check_output
from humpyard.yard.checker import check_as_made

# ``humpyard check``.


verbs = typer.Typer()


@verbs.command()
def check(
    yard_path: YardPath,
    plan_path: PlanPath,
    milestone: Annotated[
        int | None, typer.Option(min=1, max=3, help="Whose rules.", show_default="the plan's")
    ] = None,
    grid: Annotated[
        int | None, typer.Option(min=1, help="The grid of rule 4.", show_default="the plan's")
    ] = None,
    allow_unstaffed: AllowUnstaffed = False,
    events: EventsPath = None,
    buffer: Buffer = None,
    as_json: AsJson = False,
) -> None:
    """Check anyone's plan, and list every violation by rule, train and time."""
    from humpyard.yard.figures import count_figures

    with plain_errors(as_json):
        yard = load_yard(yard_path)
        name_unread_events(plan_path, events)
        if events:
            yard = hy.apply_events(yard, hy.read_events(events, yard))
        plan = hy.read_plan(plan_path, yard)
        verdict = hy.check(plan, milestone=milestone, grid=grid, allow_unstaffed=allow_unstaffed)
        figures = count_figures(plan, buffer)
    if plan.allows_unstaffed and verdict.milestone == 3 and not allow_unstaffed:
        say("This plan lists tasks that lack agents, which only --allow-unstaffed lets pass.")
    found = {**asdict(verdict), "valid": verdict.valid, "figures": figures.to_dict()}
    # The violations of an invalid plan are what its reader needs, and they stand alone.
    text = f"{verdict}\n{figures}" if verdict.valid else str(verdict)
    finish(as_json, found, text, verdict.valid)


# ``humpyard report`` and ``humpyard papers``.


class By(StrEnum):
    SHIFT = "shift"
    MACHINE = "machine"
    CUT = "cut"
    DEPARTURE = "departure"
    PERSON = "person"


@verbs.command()
def report(
    yard_path: YardPath,
    plan_path: PlanPath,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    events: EventsPath = None,
    buffer: Buffer = None,
    language: LanguageOption = None,
    as_json: AsJson = False,
) -> None:
    """Write a plan's figures, verdict and charts as one HTML page that works offline."""
    with plain_errors(as_json):
        check_output(output, (yard_path, plan_path, events))
        plan = _load_plan(yard_path, plan_path, events)
        hy.write_report(plan, output, buffer=buffer, language=language_code(language))
    _finish(plan, output, as_json)


@verbs.command()
def papers(
    yard_path: YardPath,
    plan_path: PlanPath,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="Pages as .html, or shifts as .ics. --by person takes a folder too.",
        ),
    ],
    by: Annotated[By | None, typer.Option(help="Which pages.", show_default="all")] = None,
    day: Annotated[
        str | None,
        typer.Option(help="Keep what starts on this day or, in a standard week, weekday."),
    ] = None,
    only: Annotated[
        str | None,
        typer.Option(help="Keep one person, roster, shift, machine, train or pull-back."),
    ] = None,
    since: Annotated[
        Path | None,
        typer.Option(help="The plan that was handed out: write only the pages that differ."),
    ] = None,
    events: EventsPath = None,
    language: LanguageOption = None,
    as_json: AsJson = False,
) -> None:
    """Write pages to print for people, shifts, machines, the hump and departures, or calendars."""
    from humpyard.views.papers import is_folder, write_pages

    with plain_errors(as_json):
        kind, code = by.value if by else None, language_code(language)
        if not is_folder(output, kind):
            check_output(output, (yard_path, plan_path, since, events))
        if since:
            yard = load_yard(yard_path)
            plan, old = _plan_as_made(plan_path, yard, events), _plan_as_made(since, yard, None)
        else:
            plan, old = _load_plan(yard_path, plan_path, events), None
        pages = write_pages(plan, output, kind, day=day, only=only, since=old, language=code)
    counts, notes = None, []
    if since:
        states = Counter(page.state for page in pages)
        counts = {str(state): states[state] for state in ("changed", "new", "withdrawn")}
        notes.append("Pages " + ", ".join(f"{state}: {n}" for state, n in counts.items()))
    _finish(plan, output, as_json, *notes, pages=len(pages), revisions=counts)


def _plan_as_made(path: Path, yard: "hy.Yard", events: Path | None) -> "hy.Plan":
    """Two plans were made for different events, so each is read with those that it records."""
    from humpyard.io.events import read_new_events, recorded_events

    known = recorded_events(path, yard)
    if events:
        known += read_new_events(events, yard, known)
    return hy.read_plan(path, hy.apply_events(yard, known))


def _load_plan(yard_path: Path, plan_path: Path, events: Path | None) -> "hy.Plan":
    yard = load_yard(yard_path)
    name_unread_events(plan_path, events)
    if events:
        yard = hy.apply_events(yard, hy.read_events(events, yard))
    return hy.read_plan(plan_path, yard)


def _finish(plan: "hy.Plan", output: Path, as_json: bool, *notes: str, **more: object) -> None:
    verdict = check_as_made(plan)
    figures = {**asdict(verdict), "valid": verdict.valid, "output": output, **more}
    finish(
        as_json, figures, "\n".join([verdict.headline, *notes, f"Wrote {output}"]), verdict.valid
    )


# ``humpyard robustness``.


@verbs.command()
def robustness(
    yard_path: YardPath,
    plan_path: PlanPath,
    events: EventsPath = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A workbook for the four whole tables.")
    ] = None,
    buffer: Buffer = None,
    as_json: AsJson = False,
) -> None:
    """Show a plan's margins and figures, how late its arrivals may be, and its wagons' dwell."""
    from humpyard.io.writing import check_table_output, frame_table, write_book

    with plain_errors(as_json):
        if output:
            check_table_output(output, (yard_path, plan_path, events), (".xlsx",))
        plan = _load_plan(yard_path, plan_path, events)
        if not (verdict := check_as_made(plan)).valid:
            say(f"warning: {verdict.headline}; see humpyard check")
        found = hy.robustness(plan, buffer=buffer)
        names = ("connections", "arrivals", "dwell", "margins")
        tables = {name: getattr(found, name) for name in names}
        if output:
            write_book([frame_table(name.title(), rows) for name, rows in tables.items()], output)
    figures = {name: records(rows) for name, rows in tables.items()}
    figures |= {"figures": found.figures.to_dict(), "output": output}
    finish(as_json, figures, f"{found}\nWrote {output}" if output else f"{found}")
