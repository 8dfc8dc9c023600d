"""A rule that a solver has not heard of stops that solver, and never yields a false proof."""

from dataclasses import field, fields, make_dataclass, replace
from datetime import time

import pytest

import humpyard as hy
from humpyard.api.request import Request
from humpyard.api.result import conclude
from humpyard.clock import to_minute
from humpyard.planning.solve import solve_problem
from humpyard.scheduling.features import ANY_YARD, CREW_RULES, INSTRUCTIONS, REPORTS, Feature
from humpyard.solvers.bounds.peak import peak_at, unavoidable_peak
from humpyard.solvers.bounds.shifts import bound_from_idle, bound_from_work, find_shortages
from humpyard.solvers.budget import Budget
from humpyard.solvers.list_scheduler import list_schedule
from humpyard.translate import features as signs
from humpyard.translate.features import BASIC_FIELDS, SIGNS, Rules, features_of, unlisted_fields
from humpyard.translate.plans import Answer
from humpyard.translate.to_problem import translate
from support.mixing import blocked_yard
from support.random_yards import random_yard
from support.yards import at, make_yard, roster, two_by_two

YARD = two_by_two(rosters=[roster()])


@pytest.mark.parametrize("part", BASIC_FIELDS, ids=lambda part: part.__name__)
def test_every_field_has_a_feature_or_is_listed_as_basic(part):
    assert unlisted_fields(part) == []
    listed = [
        *BASIC_FIELDS[part].split(),
        *(n for s in SIGNS if s.part is part for n in s.fields.split()),
    ]
    assert set(listed) == {one.name for one in fields(part)}


@pytest.mark.parametrize("part", BASIC_FIELDS, ids=lambda part: part.__name__)
def test_a_new_field_with_no_feature_stops_every_plan(part, monkeypatch):
    new_field = ("curfew", int, field(default=0, kw_only=True))
    grown = make_dataclass("Grown", [new_field], bases=(part,), frozen=True)
    monkeypatch.setattr(part, "__dataclass_fields__", grown.__dataclass_fields__)
    signs._require_every_field_listed.cache_clear()
    with pytest.raises(NotImplementedError, match=rf"{part.__name__}\.curfew has no feature"):
        hy.solve(YARD)


def test_the_basic_rules_have_no_feature_and_each_other_rule_shows_its_own():
    assert features_of(YARD, 3) == set()
    shown, features = set(), "mixed crews skills caps directed instructed"
    for seed in range(12):
        yard = random_yard(seed, features, rosters=True, disruptions=True)
        shown |= features_of(yard, 3)
    shift = next(iter(hy.solve(YARD, 3).plan.by_shift))
    full = hy.read_yard(hy.sample("full"))
    start, end = full.arrivals[0].time, full.arrivals[1].time
    track = f"{full.formation.name}/{full.formation.named_tracks[0].name}"
    outages = [hy.Outage("DEB/2", start, end), hy.Outage(track, start, end)]
    reports = [
        hy.AgentAbsent(shift.roster, shift.day, shift.number, leaves=at("08:00")),
        hy.TaskDone(YARD.arrivals[0].id, "inspect", at("06:00"), at("06:30")),
    ]
    shown |= features_of(hy.apply_events(full, outages), 3)
    shown |= features_of(hy.apply_events(YARD, reports), 3)
    trains = [hy.Train.arrival("A", hy.weekly(1, time(6)))]
    shown |= features_of(replace(YARD, trains=trains, wagons=()), 3)
    shown |= features_of(blocked_yard(), 3)
    assert shown == {sign.feature for sign in SIGNS}


def unsupported(problem):
    """Only the CP-SAT model and the re-planner know this feature."""
    return replace(problem, features=problem.features | {Feature.REPORTED_TASKS})


def test_bounds_and_heuristics_stand_aside():
    # This train has no time to spare, so it surely stands on a formation track at 07:30.
    yard = make_yard({"A": at("06:00")}, {"D": at("08:35")}, [("A", "D")], rosters=[roster()])
    short_handed = two_by_two(rosters=[roster(agents=1, cycles=("06:00-09:00",))])
    problem, short = translate(yard, Rules(3)), translate(short_handed, Rules(3))
    claims = [
        lambda problem: bound_from_work(problem),
        lambda problem: bound_from_idle(problem, Budget(), depth=0, allowance=5),
        lambda problem: unavoidable_peak(problem),
        lambda problem: peak_at(problem, to_minute(at("07:30")), Budget()),
        lambda problem: list_schedule(problem),
    ]
    for claim in claims:
        assert claim(problem) and not claim(unsupported(problem))
    assert any(find_shortages(short, Budget()))
    assert not any(find_shortages(unsupported(short), Budget()))


@pytest.mark.parametrize("milestone", [2, 3])
def test_the_default_engine_still_proves_the_same_without_them(milestone):
    problem = translate(YARD, Rules(milestone))
    usual, alone = (solve_problem(one, Budget()) for one in (problem, unsupported(problem)))
    assert usual.status == alone.status == "optimal"
    assert (usual.schedule.shifts, usual.schedule.peak) == (
        alone.schedule.shifts,
        alone.schedule.peak,
    )


@pytest.mark.parametrize(
    ("module", "verb", "who"),
    [
        ("solvers.cpsat.model", lambda yard: hy.solve(yard, 3), "the default engine"),
        ("solvers.milp.build", hy.build_milp, "the formulation 'indexed'"),
        ("planning.booking", hy.book, "booking"),
        ("planning.diagnosis.feasibility", hy.explain, "the search for reasons"),
        (
            "planning.replan.state",
            lambda y: hy.replan(hy.solve(y).plan, at("06:00")),
            "re-planning",
        ),
    ],
)
def test_an_engine_refuses_by_name_what_it_does_not_support(module, verb, who, monkeypatch):
    yard = replace(YARD, machines=[replace(machine, recovery=1) for machine in YARD.machines])
    monkeypatch.setattr(f"humpyard.{module}.SUPPORTS", frozenset())
    with pytest.raises(
        hy.InputError, match=f"{who} cannot be used, since this yard has return times"
    ):
        verb(yard)


def test_the_groups_of_features_are_closed():
    """A feature that joined one would be admitted by solvers that have never heard of it."""
    assert (len(ANY_YARD), len(CREW_RULES), len(INSTRUCTIONS), len(REPORTS)) == (14, 3, 4, 4)


def test_the_horizon_refuses_a_rule_that_it_leaves_no_time_for(monkeypatch):
    monkeypatch.setattr("humpyard.translate.hours.HORIZON_SUPPORTS", frozenset())
    yard = replace(YARD, machines=[replace(m, recovery=5) for m in YARD.machines])
    assert hy.solve(yard).plan
    with pytest.raises(hy.InputError, match=r"without wagons .* has return times"):
        hy.solve(replace(yard, wagons=yard.wagons[:1]))


def test_a_skipped_polish_is_named(monkeypatch):
    monkeypatch.setattr("humpyard.planning.polish.SUPPORTS", frozenset())
    with pytest.warns(UserWarning, match="the polish is skipped, since this yard has return times"):
        hy.solve(replace(YARD, machines=[replace(m, recovery=5) for m in YARD.machines]))


def test_a_bound_that_the_plan_beats_is_not_passed_off_as_a_proof():
    plan = hy.solve(YARD).plan
    answer = Answer(hy.Status.OPTIMAL, plan, peak_bound=plan.peak + 1)
    with pytest.raises(RuntimeError, match="beats its own bound"):
        conclude(YARD, Request(), answer, Budget())
