"""The verbs that make or read a yard: validate, template, generate, fold, unroll and more."""

from datetime import date
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import humpyard as hy
from humpyard.cli.common import (
    AsJson,
    Ids,
    IdsOption,
    Lang,
    LangOption,
    LanguageOption,
    YardPath,
    finish,
    language_code,
    load_yard,
    plain_errors,
    say,
    warn_of_no_effect,
)
from humpyard.clock import show_day
from humpyard.errors import Fault, InputError
from humpyard.io.files import check_output, whole_file

if TYPE_CHECKING:
    from humpyard.yard.yard import Yard


# ``humpyard validate`` and ``humpyard template``.


verbs = typer.Typer()

Standard = Annotated[
    bool, typer.Option("--standard", help="A week that repeats, with weekdays for dates.")
]


class TemplateOf(StrEnum):
    YARD = "yard"
    EVENTS = "events"
    SCENARIOS = "scenarios"


@verbs.command()
def validate(yard_path: YardPath, as_json: AsJson = False) -> None:
    """List every problem in a yard's workbook, with its sheet and cell."""
    from humpyard.io.yard_reader import read_yard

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
    first, last = show_day(yard.trains[0].time), show_day(yard.trains[-1].time)
    days = f"on {first}" if first == last else f"{first} to {last}"
    text = f"Valid: {listed}, {days}"
    if yard.repeats:
        text += " of a standard week, which repeats"
    extras = {name: count for name, count in _extras(yard).items() if count}
    lines = [f"  {_in_words(name)}: {count:.10g}" for name, count in extras.items()]
    found = {"status": "valid", "problems": [], "warnings": yard.warnings, **counts}
    if yard.repeats:
        found["repeats"] = True
    if extras:
        found["extras"] = extras
    finish(as_json, found, "\n".join([text, *lines]))


def _in_words(key: str) -> str:
    return key.replace("pull_back", "pull-back").replace("_", " ")


def _extras(yard: "Yard") -> dict[str, float]:
    """Counts of what only some yards have, by which their owner sees that it was read."""
    wagons, machines, tasks = yard.wagons, yard.machines, yard.tasks
    unbooked = [wagon for wagon in wagons if not wagon.departure]
    return {
        "through_trains": len(yard.through_trains),
        "wagons_in_stock": sum(wagon.count for wagon in wagons if not wagon.arrival),
        "wagons_in_stock_since_a_time": sum(wagon.count for wagon in wagons if wagon.since),
        "wagons_over_a_sunday_midnight": sum(wagon.count for wagon in wagons if wagon.weeks_later),
        "wagons_that_stay": sum(wagon.count for wagon in unbooked if not wagon.destination),
        "wagons_to_book": sum(wagon.count for wagon in unbooked if wagon.destination),
        "wagons_with_a_length": sum(wagon.count for wagon in wagons if wagon.length),
        "destinations_served": len(yard.serving),
        "departures_with_a_max_length": sum(bool(train.max_length) for train in yard.departures),
        "departures_with_blocks": sum(bool(train.block_order) for train in yard.departures),
        "pull_back_windows": len(yard.pull_backs),
        "metres_of_mixing_track": yard.formation.mixing_length or 0,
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
        "people": len(yard.people),
        "days_of_absence": sum(len(set(person.absences)) for person in yard.people),
        "walks": len(yard.walks),
        "instructions": len(yard.instructions),
        "tasks_with_a_max_wait": sum(task.max_wait is not None for task in tasks),
        "events": len(yard.file_events),
    }


@verbs.command()
def template(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The .xlsx workbook to create.")],
    as_json: AsJson = False,
    table: Annotated[TemplateOf, typer.Option(help="What it holds.")] = TemplateOf.YARD,
    lang: LangOption = Lang.FR,
    standard: Standard = False,
) -> None:
    """Write a workbook to fill in, with example rows, notes and drop-down lists."""
    from humpyard.io.template import write_template

    if table != TemplateOf.YARD and lang == Lang.FR:
        warn_of_no_effect(context, f"on a table of {table}, which is in English", "--lang")
    if table == TemplateOf.SCENARIOS:
        warn_of_no_effect(context, "on a table of scenarios", "--standard")
    with plain_errors(as_json):
        write_template(file, table=table.value, lang=lang.value, standard=standard)
    finish(as_json, {"output": file}, f"Wrote {file}")


# ``humpyard generate``


@verbs.command()
def generate(
    context: typer.Context,
    output: Annotated[Path, typer.Option("--output", "-o", help="The workbook to write.")],
    days: Annotated[int, typer.Option(help="For how many days trains arrive.")] = 7,
    trains_per_day: Annotated[int, typer.Option(help="Trains each way on an average day.")] = 16,
    seed: Annotated[int, typer.Option(help="The same seed gives the same yard.")] = 0,
    as_json: AsJson = False,
    features: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Further rules, with commas: machines, lengths, calendar, destinations, crews, "
            "or all of these; also mixing, blocks.",
        ),
    ] = None,
    lang: LangOption = Lang.FR,
    standard: Standard = False,
) -> None:
    """Make up a realistic yard that has a plan at every milestone."""
    from humpyard.io.writing import check_table_output
    from humpyard.io.yard_writer import write_generated_yard

    if standard:
        warn_of_no_effect(context, "on a standard week", "--days")
    with plain_errors(as_json):
        check_table_output(output, suffixes=(".xlsx",))
        yard = hy.generate_yard(
            days=7 if standard else days,
            trains_per_day=trains_per_day,
            seed=seed,
            features=features or (),
            standard=standard,
        )
        write_generated_yard(yard, output, lang.value)
    counts = {
        "arrivals": len(yard.arrivals),
        "departures": len(yard.departures),
        "wagons": sum(wagon.count for wagon in yard.wagons),
    }
    listed = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    finish(as_json, {"output": output, **counts}, f"Wrote {output}: {listed}")


# ``humpyard demo``.


@verbs.command()
def demo(
    folder: Annotated[Path, typer.Option("--output", "-o", help="The folder to fill.")] = Path(
        "out"
    ),
    language: LanguageOption = None,
    as_json: AsJson = False,
) -> None:
    """Plan the bundled sample week; write its workbook, plan, Gantt chart and report."""
    from humpyard.views.style import save_figure

    names = {
        "yard": "week.xlsx",
        "output": "plan.xlsx",
        "gantt": "gantt.png",
        "report": "report.html",
    }
    paths = {key: folder / f"demo_{name}" for key, name in names.items()}
    with plain_errors(as_json):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
        for path in paths.values():
            check_output(path)
        # The copy is there to be edited and planned again, so one that exists is left alone.
        if not paths["yard"].exists():
            with whole_file(paths["yard"]) as scratch:
                scratch.write_bytes(hy.sample("week").read_bytes())
        result = hy.solve(hy.read_yard(paths["yard"]), progress=True)
        if result.plan:
            hy.write_plan(result.plan, paths["output"])
            code = language_code(language)
            save_figure(hy.plot_gantt(result.plan, language=code), paths["gantt"])
            hy.write_report(result.plan, paths["report"], language=code)
    written = paths if result.plan else {"yard": paths["yard"]}
    lines = [str(result), *(f"{key}: {path}" for key, path in written.items())]
    finish(as_json, {**result.to_dict(), **written}, "\n".join(lines), result.plan is not None)


# ``humpyard warm-up``.


@verbs.command("warm-up")
def warm_up(as_json: AsJson = False) -> None:
    """Compile the searches now, so that no later run waits for that. Use it to build an image."""
    from humpyard.api.solve import compiled_searches
    from humpyard.line.dispatching.core.compiled import MACHINE_CODE as DISPATCH_CODE

    files = {}
    with plain_errors(as_json):
        for code in (*compiled_searches(), DISPATCH_CODE):
            code.load()
            if code.file is None:
                raise InputError(
                    "the compiled code could not be kept; "
                    "set NUMBA_CACHE_DIR to a folder that can be written"
                )
            files[code.name] = code.file
    lines = [f"{name}: {path}" for name, path in files.items()]
    finish(as_json, files, "\n".join(lines), True)


# The verbs between a standard week and dated yards: fold and unroll.


@verbs.command()
def fold(
    yard_path: YardPath,
    output: Annotated[Path, typer.Option("--output", "-o", help="The standard workbook to write.")],
    as_json: AsJson = False,
) -> None:
    """Turn a dated yard into a standard week, and say what did not fit the pattern.

    The first few misfits of each kind are printed. --json lists them all.
    """
    from humpyard.io.writing import check_table_output

    with plain_errors(as_json):
        check_table_output(output, [yard_path], (".xlsx",))
        folded = hy.fold(load_yard(yard_path))
        hy.write_yard(folded.yard, output)
    misfits = [misfit._asdict() for misfit in folded.misfits]
    figures = {"output": output, **_counts(folded.yard), "misfits": misfits}
    finish(as_json, figures, f"{folded}\nWrote {output}")


@verbs.command()
def unroll(
    context: typer.Context,
    yard_path: Annotated[Path, typer.Argument(metavar="STANDARD", help="A standard week.")],
    start: Annotated[str, typer.Option(help="The first day, day first, such as 31/08/2027.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The dated yard to write.")],
    plan_path: Annotated[
        Path | None, typer.Argument(metavar="PLAN", help="A valid plan for that week.")
    ] = None,
    weeks: Annotated[int, typer.Option(help="How many weeks.")] = 1,
    plan_output: Annotated[Path | None, typer.Option(help="The dated plan to write.")] = None,
    ids: IdsOption = Ids.EDITION_2025,
    as_json: AsJson = False,
) -> None:
    """Give dates to a standard week and to its plan, for works, events and replan."""
    from humpyard.io.writing import check_table_output, is_untouched

    if not plan_output:
        warn_of_no_effect(context, "without --plan-output", "--ids")
    with plain_errors(as_json):
        if plan_output and not plan_path:
            raise InputError("--plan-output needs the standard plan: humpyard unroll STANDARD PLAN")
        if plan_output and plan_output.resolve() == output.resolve():
            raise InputError(f"-o and --plan-output are both {output}; choose two names")
        for path in filter(None, (output, plan_output)):
            check_table_output(path, (yard_path, plan_path), (".xlsx",))
        first_day, yard = _day(start), load_yard(yard_path)
        standard = hy.read_plan(plan_path, yard) if plan_path and yard.repeats else yard
        dated = hy.unroll(standard, first_day, weeks=weeks)
        # The yard takes its name last, so that a plan that cannot be written leaves neither file.
        expendable = partial(is_untouched, makers=["write_yard", "generate"])
        with whole_file(output, expendable=expendable) as scratch:
            hy.write_yard(dated.yard, scratch)
            if dated.plan and plan_output:
                hy.write_plan(dated.plan, plan_output, ids=int(ids))
    if dated.plan and not plan_output:
        say("The dated plan was not saved: name its workbook with --plan-output plan.xlsx")
    figures = {"output": output, "plan_output": plan_output, **_counts(dated.yard)}
    figures["peak"] = dated.plan.peak if dated.plan else None
    figures["shifts"] = dated.plan.shifts if dated.plan else None
    may_mix = bool(dated.yard.pull_back_windows)
    figures["rehumped"] = dated.plan.rehumped if dated.plan and may_mix else None
    written = f"{output} and {plan_output}" if plan_output else output
    finish(as_json, {**figures, "notes": dated.notes}, f"{dated}\nWrote {written}")


def _day(typed: str) -> date:
    from humpyard.io import cells

    try:
        # A bare number would be read as a spreadsheet's count of days.
        if typed.strip().isdecimal():
            raise cells.CellError("expected a date such as 31/08/2027, day first")
        return cells.day(typed)
    except cells.CellError as error:
        raise InputError(Fault(str(error), "--start", value=typed)) from None


def _counts(yard: "hy.Yard") -> dict[str, object]:
    return {
        "arrivals": len(yard.arrivals),
        "departures": len(yard.departures),
        "wagons": sum(wagon.count for wagon in yard.wagons),
    }
