"""``humpyard validate`` and ``humpyard template``."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from humpyard.cli.common import (
    AsJson,
    Lang,
    LangOption,
    YardPath,
    finish,
    plain_errors,
    say,
    warn_of_no_effect,
)

if TYPE_CHECKING:
    from humpyard.yard.yard import Yard

verbs = typer.Typer()


class TemplateOf(StrEnum):
    YARD = "yard"
    EVENTS = "events"
    SCENARIOS = "scenarios"


@verbs.command()
def validate(yard_path: YardPath, as_json: AsJson = False) -> None:
    """List every problem in a yard's workbook, with its sheet and cell."""
    from humpyard.workbook.yard_reader import read_yard

    with plain_errors(as_json):
        yard = read_yard(yard_path)
    for warning in yard.warnings:
        say(f"warning: {warning}")
    counts = {
        "arrivals": len(yard.arrivals),
        "departures": len(yard.departures),
        "wagons": sum(wagon.count for wagon in yard.wagons),
        "rosters": len(yard.rosters),
    }
    listed = ", ".join(
        f"{count} {name[: -1 if count == 1 else None]}" for name, count in counts.items()
    )
    text = f"Valid: {listed}, {yard.trains[0].time:%d/%m/%Y} to {yard.trains[-1].time:%d/%m/%Y}"
    extras = {name: count for name, count in _extras(yard).items() if count}
    lines = [f"  {name.replace('_', ' ')}: {count}" for name, count in extras.items()]
    found = {"status": "valid", "problems": [], "warnings": yard.warnings, **counts}
    if extras:
        found["extras"] = extras
    finish(as_json, found, "\n".join([text, *lines]))


def _extras(yard: "Yard") -> dict[str, int]:
    """Counts of what only some yards have, by which their owner sees that it was read."""
    wagons, machines, tasks = yard.wagons, yard.machines, yard.tasks
    unbooked = [wagon for wagon in wagons if not wagon.departure]
    return {
        "through_trains": len(yard.through_trains),
        "wagons_in_stock": sum(wagon.count for wagon in wagons if not wagon.arrival),
        "wagons_that_stay": sum(wagon.count for wagon in unbooked if not wagon.destination),
        "wagons_to_book": sum(wagon.count for wagon in unbooked if wagon.destination),
        "wagons_with_a_length": sum(wagon.count for wagon in wagons if wagon.length),
        "destinations_served": len(yard.serving),
        "departures_with_a_max_length": sum(bool(train.max_length) for train in yard.departures),
        "named_tracks": sum(len(site.named_tracks) for site in yard.sites),
        "machines_with_several_units": sum(machine.units > 1 for machine in machines),
        "machines_with_a_step": sum(machine.step is not None for machine in machines),
        "machines_with_a_return_time": sum(machine.recovery > 0 for machine in machines),
        "other_equipment": len({name for task in tasks for name in task.equipment}),
        "tasks_timed_by_wagon": sum(task.minutes_per_wagon > 0 for task in tasks),
        "tasks_that_lapse": sum(task.validity is not None for task in tasks),
        "tasks_for_several_agents": sum(task.agents > 1 for task in tasks),
        "tasks_for_no_agent": sum(task.agents == 0 for task in tasks),
        "rosters_with_a_break": sum(roster.break_minutes > 0 for roster in yard.rosters),
        "walks": len(yard.walks),
        "events": len(yard.file_events),
    }


@verbs.command()
def template(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The .xlsx workbook to create.")],
    as_json: AsJson = False,
    table: Annotated[TemplateOf, typer.Option(help="What it holds.")] = TemplateOf.YARD,
    lang: LangOption = Lang.FR,
) -> None:
    """Write a workbook to fill in, with example rows, notes and drop-down lists."""
    from humpyard.workbook.template import write_template

    if table != TemplateOf.YARD and lang == Lang.FR:
        warn_of_no_effect(context, f"on a table of {table}, which is in English", "--lang")
    with plain_errors(as_json):
        write_template(file, table=table.value, lang=lang.value)
    finish(as_json, {"output": file}, f"Wrote {file}")
