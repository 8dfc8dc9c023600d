"""``humpyard export``"""

from pathlib import Path
from typing import Annotated

import typer

import humpyard as hy
from humpyard.cli.common import (
    AsJson,
    Formulation,
    FormulationOption,
    Grid,
    MaxPeak,
    Milestone,
    YardPath,
    finish,
    plain_errors,
    say,
)
from humpyard.cli.inputs import load_yard

verbs = typer.Typer()


@verbs.command()
def export(
    yard_path: YardPath,
    output: Annotated[Path, typer.Option("--output", "-o", help="The .mps or .lp file to write.")],
    milestone: Milestone = 2,
    formulation: FormulationOption = Formulation.INDEXED,
    grid: Grid = 1,
    max_peak: MaxPeak = None,
    as_json: AsJson = False,
) -> None:
    """Write the yard's MILP for any solver. Gurobi's pip licence writes models of any size."""
    from humpyard.api.milp import check_model_file, why_infeasible

    with plain_errors(as_json):
        check_model_file(output, yard_path)
        yard = load_yard(yard_path)
        with hy.build_milp(
            yard, milestone, formulation=formulation.value, grid=grid, max_peak=max_peak
        ) as milp:
            milp.write(output)
            variables, constraints = milp.model.NumVars, milp.model.NumConstrs
            if cause := why_infeasible(milp):
                say(f"warning: {cause}, so the model is infeasible; `humpyard explain` says why")
    figures = {"output": output, "variables": variables, "constraints": constraints}
    finish(
        as_json, figures, f"Wrote {output}: {variables:,} variables, {constraints:,} constraints"
    )
