"""``humpyard demo``."""

from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import AsJson, finish, plain_errors
from humpyard.errors import InputError
from humpyard.files import check_output, whole_file

verbs = typer.Typer()


@verbs.command()
def demo(
    folder: Annotated[Path, typer.Option("--output", "-o", help="The folder to fill.")] = Path(
        "out"
    ),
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
            save_figure(hy.plot_gantt(result.plan), paths["gantt"])
            hy.write_report(result.plan, paths["report"])
    written = paths if result.plan else {"yard": paths["yard"]}
    lines = [str(result), *(f"{key}: {path}" for key, path in written.items())]
    finish(as_json, {**result.to_dict(), **written}, "\n".join(lines), result.plan is not None)
