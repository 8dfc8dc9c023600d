"""How the verbs of ``humpyard line`` write and print their results."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from humpyard import line
from humpyard.cli.common import finish, say
from humpyard.line.answer import Answer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS_PRINTED = 40


def check_outputs(source: Path, output: Path | None, chart: Path | None) -> None:
    if output:
        from humpyard.workbook.writing import check_table_output

        check_table_output(output, [source])
    if chart:
        from humpyard.views.style import check_chart_path

        check_chart_path(chart, [source])


def write_outputs(
    result: Answer, output: Path | None, chart: Path | None, plot: "Callable[[], Axes]"
) -> None:
    if output and result.found:
        line.write_result(result, output)
        say(f"wrote {output}")
    if chart and result.found:
        from humpyard.views.style import save_figure

        say(f"wrote {save_figure(plot(), chart)}")


def report(
    result: Answer,
    measure: str,
    as_json: bool,
    output: Path | None,
    notes: list[str],
    **more: object,
) -> None:
    headline = {
        "infeasible": "infeasible: no solution exists",
        "unknown": "unknown: stopped with no solution",
    }.get(result.status, str(result.status))
    if result.objective is not None:
        headline += (
            f": {measure} {result.objective:.15g}, bound {result.bound:.15g}, gap {result.gap:.1%}"
        )
    lines = [headline, *notes]
    if result.found and not (output or as_json):
        table = result.table
        if len(table) > MOST_ROWS_PRINTED:
            lines.append(f"The table has {len(table)} rows; -o writes it.")
        elif len(table):
            lines.append(table.loc[:, (table != "").any()].to_string(index=False))
    finish(as_json, result.figures | more, "\n".join(lines), result.found)
