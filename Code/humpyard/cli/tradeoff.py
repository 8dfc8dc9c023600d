"""``humpyard tradeoff``."""

from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli import common
from humpyard.cli.common import finish, plain_errors, records
from humpyard.cli.inputs import load_yard

verbs = typer.Typer()


@verbs.command()
def tradeoff(
    yard_path: common.YardPath,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the table: .xlsx or .csv.")
    ] = None,
    chart: common.ChartPath = None,
    caps: Annotated[
        list[int] | None,
        typer.Option("--max-peak", min=0, help="A cap to try; repeat it.", show_default="all"),
    ] = None,
    grid: common.Grid = 1,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for each cap.", show_default="30")
    ] = None,
    effort: common.Effort = None,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
) -> None:
    """The fewest shifts found for each cap on the formation peak."""
    from humpyard.views.style import check_chart_path, save_figure
    from humpyard.workbook.writing import check_table_output, write_table

    with plain_errors(as_json):
        if output:
            check_table_output(output, [yard_path])
        if chart:
            check_chart_path(chart, [yard_path])
        table = hy.tradeoff(
            load_yard(yard_path),
            caps=caps,
            grid=grid,
            time_limit=time_limit,
            effort=effort,
            seed=seed,
            workers=workers,
            progress=True,
        )
        found = bool(table["shifts"].notna().any())
        written = {"output": output, "chart": chart if found else None}
        if output:
            write_table(table, output)
        if chart and found:
            save_figure(hy.plot_tradeoff(table), chart)
    shown = table.assign(settled=table["settled"].map({True: "yes", False: "no"}))
    lines = [shown.astype("string").fillna("-").to_string(index=False)]
    if found and not table["settled"].all():
        lines.append("Rows that are not settled may still fall as far as their bound.")
    lines += [f"Wrote {path}" for path in written.values() if path]
    if not found:
        lines.append("No plan was found: humpyard explain --milestone 3 says why.")
    finish(as_json, {"rows": records(table), **written}, "\n".join(lines), found)
