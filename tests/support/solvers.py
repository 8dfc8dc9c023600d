"""A proved and checked plan from any solver, or None where it proves that there is none."""

from pathlib import Path
from tempfile import TemporaryDirectory

import humpyard as hy
from humpyard.scheduling.subproblem import whole
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.highs import solve_file

FORMULATIONS = ("indexed", "bigm")
LICENCE = 2000
"""The variables, and the constraints, that the licence from pip solves."""


def proved(yard, milestone, solver="cpsat", **options):
    """``solver`` is the default engine or a formulation. HiGHS takes those too large for Gurobi."""
    if solver == "cpsat":
        result = hy.solve(yard, milestone, buffer=0, time_limit=300, **options)
    else:
        with hy.build_milp(yard, milestone, formulation=solver, **options) as milp:
            if max(milp.model.NumVars, milp.model.NumConstrs) > LICENCE:
                return _by_highs(milp)
            result = milp.solve(workers=1, time_limit=300)
    assert result.status == ("optimal" if result.plan else "infeasible"), solver
    may_lack = options.get("allow_unstaffed", False)
    assert result.plan is None or hy.check(result.plan, allow_unstaffed=may_lack).valid, solver
    return result.plan


def by_export(yard, milestone, formulation):
    with hy.build_milp(yard, milestone, formulation=formulation) as milp:
        return _by_highs(milp)


def _by_highs(milp):
    for parts, name in ((milp.model.getVars(), "VarName"), (milp.model.getConstrs(), "ConstrName")):
        assert len({getattr(part, name) for part in parts}) == len(parts)
    with TemporaryDirectory() as folder:
        milp.write(Path(folder) / "yard.mps")
        status, _, values = solve_file(Path(folder) / "yard.mps")
    assert status in ("Optimal", "Infeasible")
    return milp.plan_from(values) if status == "Optimal" else None


def in_one_model(yard, milestone=2, work=1e6):
    """The best peak, or shifts, that CP-SAT finds with so much work and no search around it."""
    problem = translate(yard, Rules(milestone))
    model = Model(whole(problem), Budget())
    goal = (
        model.objectives.shifts() if milestone == 3 else model.objectives.peak(0, len(yard.trains))
    )
    best = model.solve(work, goal).schedule
    return best and (best.shifts if milestone == 3 else best.peak)
