"""What a user is told after changing a model from ``build_milp``."""

import gc
import inspect
from dataclasses import replace

import pytest
from gurobipy import GRB

import humpyard as hy
from humpyard.planning.solve import solve_problem
from humpyard.solvers.budget import Budget
from humpyard.solvers.milp import highs
from humpyard.solvers.milp.build import YardModel
from humpyard.solvers.milp.clash import RULE_OF
from humpyard.solvers.milp.engine import find_start
from humpyard.solvers.milp.gurobi import PIP_LICENCE_LIMIT, gurobi_model
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate
from support.random_yards import with_crew_rules
from support.yards import at, closure, roster, two_by_two

YARD = two_by_two(rosters=[roster()])
FIRST, SECOND = YARD.arrivals
SMALL = hy.read_yard(hy.sample("small"))
both_solvers = pytest.mark.parametrize("solver", ["gurobi", "highs"])
every_formulation = pytest.mark.parametrize("formulation", ["indexed", "bigm", "plain"])


def family(row):
    return row.ConstrName.partition("(")[0]


def remove(milp, name):
    milp.model.remove([row for row in milp.model.getConstrs() if family(row) == name])


def hump_together(milp):
    for train, name in ((FIRST, "early"), (SECOND, "late")):
        milp.model.addConstr(milp.start(train, "DEB") == milp.time(at("08:00")), name)


def test_a_model_needs_no_with_block_and_outlives_its_wrapper():
    milp = hy.build_milp(YARD)
    assert repr(milp).startswith("<Milp milestone 2; indexed; ")
    assert milp.solve().objective == 2
    model = milp.model
    del milp
    gc.collect()
    model.optimize()
    assert model.ObjVal == 2


def test_a_model_is_freed_when_its_block_ends_and_says_so():
    with hy.build_milp(YARD) as milp:
        result = milp.solve()
    assert hy.check(result).valid
    with pytest.raises(hy.InputError, match="when its with block ended"):
        milp.solve()


@both_solvers
@pytest.mark.parametrize("milestone", [1, 2, 3])
def test_the_milestones_objective(solver, milestone):
    result = hy.build_milp(YARD, milestone).solve(solver=solver, workers=milestone)
    expected = hy.solve(YARD, milestone, engine="gurobi", buffer=0)
    assert (result.status, result.engine, result.violations) == ("optimal", solver, ())
    assert result.objective == expected.objective == (None, 2, expected.shifts)[milestone - 1]
    assert (result.peak, result.peak_bound) == (expected.peak, expected.peak_bound)


@both_solvers
@pytest.mark.parametrize("milestone", [1, 2])
def test_a_users_objective_is_reported_in_place_of_the_peak(solver, milestone):
    milp = hy.build_milp(YARD, milestone)
    wait = milp.model.addVar(name="wait before the hump")
    milp.model.addConstr(wait == milp.start(FIRST, "DEB") - milp.time(FIRST.time))
    milp.model.setObjective(100 - wait / 4, GRB.MAXIMIZE)
    result = milp.solve(solver=solver)
    assert result.values["wait before the hump"] == pytest.approx(30)
    assert (result.objective, result.objective_bound, result.gap) == (92.5, 92.5, 0)
    assert str(result).startswith(f"optimal: your objective is 92.5 (proved) ({solver} indexed, ")
    assert "peak" not in str(result) + result._repr_html_()
    assert result.plan.proof.status == "feasible"


@both_solvers
@pytest.mark.parametrize(("has_plan", "status"), [(True, "unbounded"), (False, "infeasible")])
def test_unbounded_is_told_from_infeasible(solver, has_plan, status):
    milp = hy.build_milp(YARD)
    milp.model.setObjective(milp.model.addVar(), GRB.MAXIMIZE)
    if not has_plan:
        hump_together(milp)
    result = milp.solve(solver=solver)
    assert (result.status, result.plan, result.objective) == (status, None, None)
    assert ("can be made ever better" in str(result)) == has_plan == (result.explanation is None)


@pytest.fixture(scope="module")
def hasty():
    """Work that starts as early as it can, which takes a track more than is needed."""
    milp = hy.build_milp(SMALL, formulation="bigm")
    milp.model.setObjective(sum(milp.start(train, "DEB") for train in SMALL.arrivals))
    return milp.solve(workers=1).values


@both_solvers
@pytest.mark.parametrize("parameter", ["MIPGap", "MIPGapAbs"])
@pytest.mark.parametrize("is_users", [False, True])
def test_a_gap_that_the_user_allows_is_not_called_proved(hasty, solver, parameter, is_users):
    milp = hy.build_milp(SMALL, formulation="bigm")
    for name, value in hasty.items():
        milp.model.getVarByName(name).Start = value
    if is_users:
        milp.model.setObjective(2 * milp.peak)
    milp.model.setParam(parameter, 100)
    result = milp.solve(solver=solver, workers=1)
    assert result.status == "feasible" and result.gap > 0
    assert "proved" not in str(result) and "gap" in str(result)
    milp.model.setParam(parameter, 0)
    assert "(proved)" in str(milp.solve(workers=1))


@both_solvers
def test_a_gap_is_not_overlooked_in_a_small_objective(hasty, solver):
    milp = hy.build_milp(SMALL, formulation="bigm")
    for name, value in hasty.items():
        milp.model.getVarByName(name).Start = value
    milp.model.setObjective(3e-5 * milp.peak)
    milp.model.Params.MIPGap = 100
    result = milp.solve(solver=solver, workers=1)
    assert (result.status == "optimal") == (result.peak == 5)


def test_a_gap_on_one_of_several_objectives_is_not_called_proved(hasty):
    milp = hy.build_milp(SMALL, formulation="bigm")
    for name, value in hasty.items():
        milp.model.getVarByName(name).Start = value
    milp.model.setObjectiveN(milp.peak, 0, priority=2)
    milp.model.setObjectiveN(milp.start(SMALL.arrivals[0], "DEB"), 1, priority=1)
    milp.model.getMultiobjEnv(0).setParam("MIPGap", 100)
    assert milp.solve(workers=1).status == "feasible"
    milp.model.discardMultiobjEnvs()
    assert str(milp.solve(workers=1)).startswith("optimal: your objective is 5 (proved)")


def test_a_piecewise_linear_objective_is_the_users():
    milp = hy.build_milp(YARD)
    hump, best = milp.start(FIRST, "DEB"), milp.time(at("07:00"))
    milp.model.setPWLObj(hump, [best - 100, best, best + 100], [100, 0, 100])
    result = milp.solve()
    assert "your objective is 2 (proved)" in str(result)
    assert result.values[hump.VarName] == pytest.approx(best)
    assert result.plan.proof.status == "feasible"


@both_solvers
def test_a_relaxation_has_its_own_value_as_its_bound(solver):
    milp = hy.build_milp(YARD, formulation="plain")
    milp.model.setAttr("VType", milp.model.getVars(), GRB.CONTINUOUS)
    milp.model.setObjective(milp.start(FIRST, "DEB"), GRB.MAXIMIZE)
    result = milp.solve(solver=solver)
    assert result.status == "optimal" and result.objective == result.objective_bound > 0


@both_solvers
def test_a_proof_about_a_changed_model_is_not_written_as_one_about_the_yard(solver, tmp_path):
    def proof_in_file():
        result = milp.solve(solver=solver, workers=1)
        assert result.status == "optimal"
        hy.write_plan(result.plan, tmp_path / "plan.xlsx")
        proof = hy.read_plan(tmp_path / "plan.xlsx", tiny).proof
        return result.peak, proof.status, proof.peak_bound

    tiny = hy.read_yard(hy.sample("tiny"))
    milp = hy.build_milp(tiny)
    assert proof_in_file() == (2, "optimal", 2)
    pull, hump = milp.start(tiny.departures[0], "DEG"), milp.start(tiny.arrivals[1], "DEB")
    held = milp.model.addConstr(pull >= hump)
    assert proof_in_file() == (3, "feasible", None)
    milp.model.remove(held)
    assert proof_in_file() == (2, "optimal", 2)


def test_a_peak_that_is_held_up_proves_nothing():
    milp = hy.build_milp(YARD, formulation="plain")
    milp.model.addConstr(milp.peak >= 3)
    result = milp.solve()
    assert (result.status, result.peak, result.peak_bound) == ("feasible", 2, None)


@both_solvers
@every_formulation
def test_constraints_that_leave_no_plan_are_named_with_their_rule(solver, formulation):
    milp = hy.build_milp(YARD, formulation=formulation)
    hump_together(milp)
    milp.model.addConstr(milp.peak <= 50, "harmless")
    why = milp.solve(solver=solver).explanation
    milp.close()
    assert str(why).startswith(
        "Your constraints leave no plan.\nYour constraints:\n  early: start("
    )
    assert [line.partition(":")[0] for line in why.constraints] == ["early", "late"]
    assert "rule 3, a machine does one task at a time: machine_exclusion(" in str(why)
    assert "machine_exclusion" in why._repr_html_() and why.to_dict()["narrowed"]
    assert (f"start(1) is hump of {FIRST.id}" in str(why)) == (formulation == "plain")
    assert why.notes == ()


def test_a_clash_with_a_window_says_when_the_task_can_start():
    milp = hy.build_milp(YARD)
    milp.start(FIRST, "DEB").UB = milp.time(at("06:10"))
    why = milp.solve().explanation
    assert why.constraints == ("start(AA1_20270301,DEB) <= 10",)
    assert why.rules == (f"rules 1 to 5: hump of {FIRST.id} cannot start before 01/03/2027 06:30",)


def test_constraints_of_any_kind_that_contradict_each_other():
    milp = hy.build_milp(YARD)
    flag = milp.model.addVar(1, 1, vtype=GRB.BINARY, name="flag")
    spare = milp.model.addVar(name="spare")
    milp.model.addGenConstrIndicator(flag, True, spare <= -1, name="if flag")
    why = milp.solve().explanation
    assert "they contradict each other" in str(why)
    assert set(why.constraints) == {"flag >= 1", "spare >= 0", "if flag (general constraint)"}
    with pytest.raises(hy.SolverError, match="but the model has general constraints"):
        milp.solve(solver="highs")


def test_a_clash_is_named_beyond_the_pip_licence():
    milp = hy.build_milp(SMALL)
    milp.model.addVars(PIP_LICENCE_LIMIT)
    first, second = SMALL.arrivals[1:3]
    milp.model.addConstr(milp.start(first, "DEB") == milp.start(second, "DEB"), "together")
    milp.model.addConstr(milp.peak <= 50, "harmless")
    why = milp.solve(solver="highs", workers=1).explanation
    assert [line.partition(":")[0] for line in why.constraints] == ["together"]
    assert "rule 3, a machine does one task at a time" in str(why)


def test_a_trial_that_is_stopped_does_not_stop_those_after_it(monkeypatch):
    run, endings = highs.run_highs, []

    def stop_the_first(highs, budget):
        if inspect.stack()[1].function == "run":
            return run(highs, budget)
        if not endings:
            highs.cancelSolve()
        # Presolve would settle so small a model without ever looking for a request to stop.
        highs.setOptionValue("presolve", "off")
        endings.append(run(highs, budget).name)
        return highs.getModelStatus()

    monkeypatch.setattr(highs, "run_highs", stop_the_first)
    milp = hy.build_milp(YARD)
    milp.model.addVars(PIP_LICENCE_LIMIT)
    hump_together(milp)
    assert milp.solve(solver="highs", workers=1).explanation.narrowed
    assert "kInterrupt" not in endings[1:]


def test_a_clash_names_the_bound_of_a_semi_continuous_variable():
    milp = hy.build_milp(YARD)
    milp.model.addVars(PIP_LICENCE_LIMIT)
    load = milp.model.addVar(5, 9, vtype=GRB.SEMICONT, name="load")
    milp.model.addConstr(load >= 200_000, "heavy")
    why = milp.solve(solver="highs", workers=1).explanation
    assert why.constraints == ("heavy: load >= 200000", "load <= 9")


def with_variable(lb=0, ub=1e13, vtype="C", factor=1, sense="<", side=5e5, cost=1):
    """A model that maximises a variable of the user's, which one constraint limits."""
    milp = hy.build_milp(YARD)
    load = milp.model.addVar(lb, ub, vtype=vtype, name="load")
    milp.model.addLConstr(factor * load, sense, side, "limit")
    milp.model.setObjective(cost * load, GRB.MAXIMIZE)
    return milp


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        ({"vtype": "S", "lb": 5, "ub": 1e6}, "load is semi-continuous up to 1,000,000, but"),
        ({"vtype": "N", "lb": 5, "ub": GRB.INFINITY}, "load is semi-integer with no upper bound"),
        ({"vtype": "S", "lb": -5, "ub": 9}, "load is semi-continuous from -5, but"),
        ({"vtype": "B", "lb": 2, "ub": 5}, "load is binary, so HiGHS would lose its bounds"),
        ({"factor": 1e-10, "side": 1}, "limit has the term 1e-10 load, but HiGHS drops"),
        ({"factor": -1e-9}, "limit has the term -1e-09 load, but HiGHS drops"),
        ({"factor": 1e15}, "limit has the term 1e+15 load, but"),
        ({"cost": 1e-10}, "load costs 1e-10, but"),
        ({"cost": -1e20}, "load costs -1e+20, but"),
        ({"lb": 1e20, "ub": 1e21}, "load must be 1e+20 or more in size"),
        ({"sense": "=", "side": 1e20}, "limit must reach 1e+20"),
        ({"side": -1e20}, "limit must reach -1e+20"),
    ],
)
def test_what_highs_would_change_is_refused_by_name(numbers, words):
    with pytest.raises(hy.SolverError) as caught:
        with_variable(**numbers).solve(solver="highs")
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("numbers", "most"),
    [
        ({"vtype": "S", "lb": 5, "ub": 1e5}, 1e5),
        ({"vtype": "N", "lb": 5, "ub": 9, "side": 3}, 0),
        ({"vtype": "S", "ub": 1e6}, 5e5),
        ({"factor": 2e-9, "side": 1}, 5e8),
        ({"ub": 1e30}, 5e5),
        ({"ub": 7, "side": 1e30}, 7),
    ],
)
def test_numbers_within_the_limits_of_highs_are_solved(numbers, most):
    result = with_variable(**numbers).solve(solver="highs", workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(most))


def test_a_cap_that_is_too_low_is_named_in_a_large_model():
    milp = hy.build_milp(SMALL)
    milp.model.addVars(PIP_LICENCE_LIMIT)
    milp.model.addConstr(milp.peak <= 4, "fewer")
    milp.model.addConstr(milp.start(SMALL.arrivals[0], "DEB") >= 0, "harmless")
    why = milp.solve(solver="highs", workers=1).explanation
    assert why.constraints == ("fewer: peak <= 4",)
    assert why.rules == ("rule 6: however the tasks are timed, the peak is over 4",)


def test_a_constraint_that_can_never_be_met():
    milp = hy.build_milp(YARD, formulation="plain")
    milp.model.addConstr(milp.peak == 2.5)
    assert "this one can never be met" in str(milp.solve().explanation)


def test_the_user_is_not_left_to_blame_for_a_yard_that_has_no_plan():
    yard = two_by_two(closed={"DEB": [closure(1, "05:00", "13:00")]})
    milp = hy.build_milp(yard, formulation="plain")
    milp.model.addConstr(milp.start(FIRST, "DEB") <= -1, "too soon")
    why = milp.solve().explanation
    assert "no plan even without your constraints" in str(why)
    assert "no plan even without your constraints" in why._repr_html_()


def test_a_yard_that_has_no_plan_of_its_own_is_explained_as_ever():
    milp = hy.build_milp(two_by_two(closed={"DEB": [closure(1, "05:00", "13:00")]}))
    milp.model.addConstr(milp.peak <= 50, "harmless")
    why = milp.solve().explanation
    assert why.conflicts and str(why).startswith("There is no plan for milestone 2")


def test_a_change_that_cannot_be_named_is_not_answered_with_a_plan():
    milp = hy.build_milp(YARD, formulation="plain")
    milp.model.chgCoeff(milp.model.getConstrByName("formation_tracks"), milp.peak, 1000)
    assert str(milp.solve().explanation).startswith("Your changes to the model leave no plan.")


@both_solvers
@every_formulation
def test_a_removed_rule_gives_the_plan_and_its_violations(solver, formulation):
    milp = hy.build_milp(YARD, formulation=formulation)
    remove(milp, "machine_exclusion")
    hump_together(milp)
    result = milp.solve(solver=solver)
    assert result.violations == hy.check(result.plan).violations
    assert {violation.rule for violation in result.violations} == {3}
    assert "the plan solves your model, but has " in str(result) and "overlaps DEB" in str(result)
    assert "overlaps DEB" in result._repr_html_() and result.plan.proof is None


@every_formulation
def test_every_family_of_constraints_has_its_rule_and_can_be_removed(formulation):
    yard = two_by_two(rosters=[roster()], closed={"IN": [closure(1, "07:00", "07:10")]})
    if formulation != "plain":
        tracks = hy.Track("long", 500), hy.Track("short", 100), hy.Track("other", 100)
        sites = [replace(site, tracks=3, named_tracks=tracks) for site in yard.sites]
        yard = with_crew_rules(replace(yard, sites=sites), 1)
    with hy.build_milp(yard, 3, formulation=formulation) as whole:
        families = set(map(family, whole.model.getConstrs()))
    assert families <= RULE_OF.keys()
    # The two fast formulations read their plans back in the same way.
    for name in sorted(families) if formulation != "indexed" else ():
        milp = hy.build_milp(yard, 3, formulation=formulation)
        remove(milp, name)
        milp.model.setObjective(0)
        assert milp.solve(workers=1).plan, name


def test_an_unknown_solver_is_refused():
    with pytest.raises(hy.InputError, match="did you mean 'highs'"):
        hy.build_milp(YARD).solve(solver="HiGHS")


@both_solvers
def test_the_models_own_time_limit_is_kept(solver):
    milp = hy.build_milp(SMALL)
    milp.model.Params.TimeLimit = 1e-9
    assert milp.solve(solver=solver).status == "unknown"
    assert milp.solve(solver=solver, time_limit=60).status == "unknown"
    assert milp.model.Params.TimeLimit == 1e-9


def start_for(constrain, milestone=2, yard=SMALL):
    with gurobi_model("yard") as model:
        built = YardModel(
            model, yard, Rules(milestone), translate(yard, Rules(milestone)), "indexed", Budget()
        )
        humps = [start for (_, task), start in built.start.items() if task.machine == "DEB"]
        rows = [model.addConstr(rule) for rule in constrain(humps)]
        model.update()
        start = find_start(built, rows, solve_problem, Budget(workers=1))
        for column, value in start.items():
            model.getVars()[column].LB = model.getVars()[column].UB = value
        model.optimize()
        assert model.SolCount
        return len(start) / len(built.start), model.ObjVal


def test_the_start_keeps_a_users_limits_on_single_tasks():
    share, peak = start_for(
        lambda humps: [-2 * humps[0] <= -2 * humps[0].UB, humps[5] == humps[5].LB]
    )
    assert (share, peak) == (1, 5)


def test_the_start_leaves_out_the_jobs_near_a_constraint_that_it_breaks():
    in_order, _ = start_for(lambda humps: [humps[1] <= humps[2]])
    reversed_, _ = start_for(lambda humps: [humps[2] <= humps[1]])
    assert 0.5 < min(in_order, reversed_) < max(in_order, reversed_) == 1


def test_the_start_has_the_crews():
    share, _ = start_for(lambda _: [], 3, YARD)
    assert share > 2


def test_highs_is_given_the_default_engines_plan_for_a_large_model():
    milp = hy.build_milp(SMALL, formulation="plain")
    milp.model.addConstr(milp.peak >= 5)
    result = milp.solve(solver="highs", workers=1)
    assert result.history.best.iloc[0] == result.peak == hy.solve(SMALL, buffer=0).peak
