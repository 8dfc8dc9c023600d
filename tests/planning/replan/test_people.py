"""A re-plan keeps people on their shifts, and calls in only those who may lawfully come."""

from collections import Counter
from dataclasses import replace

import pytest

import humpyard as hy
from humpyard.api.replan import replan_within
from humpyard.clock import to_minute
from humpyard.studies.generator import generate_plan
from humpyard.yard.activity import Activity
from humpyard.yard.people import tallies
from support.random_events import Dispatcher
from support.random_yards import seeds
from support.rotas import posted, shift_plan
from support.tuned import tuned_budget
from support.yards import at

MONDAY, TUESDAY = (at("00:00", day).date() for day in (0, 1))
EARLY = at("00:00")
QUICK = {"crew_effort": 0.1, "wagon_effort": 0.3, "any_plan_effort": 3}


def crew(*names):
    return [hy.Person(name, "crew") for name in names]


def away(person, day=MONDAY):
    return hy.AgentAbsent("crew", day, person=person)


def who(result):
    return [result.plan.postings[shift].person for shift in result.plan.by_shift]


def two_mornings(names, people=(), **rules):
    """Monday morning, Monday night and Tuesday morning."""
    work = [(0, "06:00"), (0, "22:00"), (1, "06:00")]
    return posted(shift_plan(work, people=people, **rules), names)


def test_a_stand_in_is_one_of_those_who_may_come_and_no_task_changes():
    plan = two_mornings(["Ana", "Ben", "Cy"], crew("Ana", "Ben", "Cy", "Di"))
    result = hy.replan(plan, EARLY, [away("Ana")])
    assert (result.status, result.added_shifts, who(result)) == ("optimal", 0, ["Cy", "Ben", "Cy"])
    assert result.plan.activities == plan.activities
    assert result.stand_ins.values.tolist() == [["crew_1_01/03/2027", "Ana", ["Cy", "Di"], "Cy"]]
    assert result.changes[["change", "from", "to"]].values.tolist() == [
        ["person changed", "Ana", "Cy"]
    ]
    assert "Cy and Di may be called in; Cy takes it" in str(result)


def test_an_absence_in_the_list_of_people_needs_no_event():
    plan = two_mornings(["Ana", "Ben", "Ana"], crew("Ana", "Ben", "Cy"))
    people = [hy.Person("Ana", "crew", (TUESDAY,)), *crew("Ben", "Cy")]
    result = hy.replan(replace(plan, yard=replace(plan.yard, people=people)))
    assert (who(result), result.new_people) == (["Ana", "Ben", "Cy"], ("Cy",))


def test_a_roster_that_lists_nobody_calls_a_new_person_and_says_so():
    plan = two_mornings(["crew 1", "crew 2", "crew 1"])
    result = hy.replan(plan, EARLY, [away("crew 1")])
    assert (who(result), result.people) == (["crew 3", "crew 2", "crew 1"], 3)
    assert "crew 3 is new to the rota" in str(result)
    assert result.stand_ins.candidates[0] == ["crew 3"]
    again = hy.rota(result.plan)
    assert again.people == 2 and who(again)[0] != "crew 1"


def test_the_agent_of_a_named_shift_is_replaced_only_within_the_daily_limit():
    plan = two_mornings(["Ana", "Ben", "Cy"], crew("Ana", "Ben", "Cy"))
    absent = [hy.AgentAbsent("crew", MONDAY, 1)]
    result = hy.replan(plan, EARLY, absent)
    assert who(result) == ["Cy", "Ben", "Cy"]
    assert hy.replan(result.plan, EARLY, [away("Cy")]).stand_ins.candidates[0] == []
    yard = replace(plan.yard, rosters=[replace(plan.yard.rosters[0], agents=2)])
    assert who(hy.replan(replace(plan, yard=yard), EARLY, absent)) == ["Ben", "Cy"]
    assert who(hy.replan(replace(plan, yard=yard), EARLY, [away("Ana")])) == ["Cy", "Ben", "Cy"]


def test_with_no_stand_in_the_work_goes_to_the_other_shifts():
    plan = two_mornings(["Ana", "Ben", "Ana"], crew("Ana", "Ben"))
    result = hy.replan(plan, EARLY, [away("Ana")])
    assert (who(result), result.added_shifts, result.moved) == (["Ben", "Ana"], 0, 2)
    assert "nobody is free for those hours; the work is re-planned without that shift" in str(
        result
    )


def with_a_train_to_catch(names):
    """Sunday night, Monday morning, which alone can make up the train, and Monday night."""
    nights = shift_plan(
        [(-1, "22:00"), (0, "06:00"), (0, "22:00")], people=crew(*sorted(set(names)))
    )
    train = hy.Train.departure("D1", at("12:00"))
    wagon = hy.Wagon("w", nights.yard.trains[1].id, train.id)
    yard = replace(nights.yard, trains=(*nights.yard.trains, train), wagons=[wagon])
    morning, starts = list(nights.by_shift)[1], ("08:00", "08:15", "09:15", "09:30")
    tasks = zip(yard.tasks_of("DEP"), starts, strict=True)
    work = [Activity(train.id, task, to_minute(at(start)), morning) for task, start in tasks]
    return posted(replace(nights, yard=yard, activities=(*nights.activities, *work)), names)


def test_people_change_shift_only_to_save_a_train():
    result = hy.replan(with_a_train_to_catch(["Cy", "Ana", "Ben"]), EARLY, [away("Ana")])
    assert (who(result), result.missed, result.delay) == (["Cy", "Ben", "Cy"], 0, 0)
    assert "the shift of Ben, crew_2_01/03/2027, goes to Cy" in str(result)


def test_a_shift_that_swaps_save_keeps_its_id_and_its_tasks():
    plan = with_a_train_to_catch(["Cy", "Ana", "Ben"])
    result = hy.replan(plan, EARLY, [away("Ana")])
    assert (result.added_shifts, result.handed_over) == (0, 0)
    assert result.plan.activities == plan.activities
    assert set(result.changes.change) == {"person changed"}
    assert result.stand_ins.values.tolist() == [["crew_1_01/03/2027", "Ana", ["Ben"], "Ben"]]
    assert [line.strip() for line in str(result).splitlines()[1:]] == [
        "Ana is absent from crew_1_01/03/2027: nobody is free as the rota stands, "
        "but swaps between colleagues free Ben, who takes it",
        "the shift of Ben, crew_2_01/03/2027, goes to Cy",
    ]


def test_one_who_stands_in_elsewhere_is_not_said_to_be_free():
    work = [(0, "06:00"), (0, "07:00")]
    plan = posted(shift_plan(work, people=crew("Ana", "Ben", "Cy", "Di")), ["Ana", "Ben"])
    result = hy.replan(plan, EARLY, [away("Ana"), away("Ben")])
    assert sorted(result.stand_ins.person) == ["Cy", "Di"]
    assert list(result.stand_ins.candidates) == [[person] for person in result.stand_ins.person]


def test_nobody_swaps_where_moving_tasks_will_do():
    work = [(-1, "22:00"), (0, "06:00"), (0, "22:00")]
    plan = posted(shift_plan(work, people=crew("Ana", "Ben", "Cy")), ["Cy", "Ana", "Ben"])
    result = hy.replan(plan, EARLY, [away("Ana")])
    assert (who(result), result.moved) == (["Cy", "Ben"], 2)
    assert set(result.plan.rota) < set(plan.rota)


def test_a_swap_that_saves_a_train_brings_no_other_with_it():
    monday = with_a_train_to_catch(["Cy", "Ana", "Ben"])
    work = [(-1, "22:00"), (0, "06:00"), (0, "22:00"), (2, "22:00"), (3, "06:00"), (3, "22:00")]
    week = shift_plan(work)
    trains = (*monday.yard.trains, *week.yard.trains[3:])
    later = [one for one in week.activities if one.train not in monday.yard.times]
    yard = replace(monday.yard, trains=trains)
    plan = replace(monday, yard=yard, activities=(*monday.activities, *later), rota=())
    plan = posted(plan, ["Cy", "Ana", "Ben"] * 2)
    absences = [away("Ana"), away("Ana", at("00:00", 3).date())]
    result = hy.replan(plan, EARLY, absences, order="moved")
    assert (who(result), result.missed) == (["Cy", "Ben", "Cy", "Cy", "Ben"], 0)


def test_an_absence_on_a_day_off_gets_a_warning():
    plan = two_mornings(["Ana", "Ben", "Ana"], crew("Ana", "Ben"))
    with pytest.warns(UserWarning, match="Ben is absent on 02/03/2027, but starts no shift"):
        assert hy.replan(plan, EARLY, [away("Ben", TUESDAY)]).changes.empty


def test_no_plan_is_proved_where_everyone_is_absent_or_must_rest():
    result = hy.replan(with_a_train_to_catch(["Cy", "Ana", "Cy"]), at("05:30"), [away("Ana")])
    assert (result.status, result.plan) == ("infeasible", None)
    assert "Ana is absent from crew_1_01/03/2027: nobody is free for those hours" in str(result)


def test_a_shift_is_added_only_where_somebody_may_work_it():
    plan = posted(
        shift_plan([(0, "06:00"), (0, "07:00")], people=crew("Ana", "Ben")), ["Ana", "Ben"]
    )
    extra = [hy.ExtraArrival("X", at("14:00"))]
    unnamed = hy.replan(replace(plan, rota=()), at("13:00"), extra)
    result = hy.replan(plan, at("13:00"), extra)
    (added,) = result.plan.postings.keys() - plan.postings.keys()
    assert result.plan.shift_hours(added)[0] >= to_minute(at("05:00", 1))
    assert unnamed.plan.by_shift.keys() != result.plan.by_shift.keys()
    assert unnamed.added_shifts == result.added_shifts == 1
    assert f"call in {result.plan.postings[added].person} on {added.label}" in str(result)


def test_the_command_reads_a_person_s_absence_and_records_it(command, tmp_path):
    paths = [tmp_path / name for name in ("yard.xlsx", "plan.xlsx", "rota.xlsx", "new.xlsx")]
    yard, bare, rota, new = paths
    plan = shift_plan([(0, "06:00"), (1, "06:00")], people=crew("Ana", "Bén"))
    hy.write_yard(plan.yard, yard)
    hy.write_plan(plan, bare)
    found = command("rota", yard, bare, "-o", rota, "--json").json
    assert (found["people"], found["people_bound"], found["rota"][0]["person"]) == (1, 1, "Ana")
    events = tmp_path / "events.csv"
    events.write_text("event,what,day\nagent absent,ana,01/03/2027\n")
    options = ("--now", "01/03/2027 00:00", "--events", events, "--json")
    found = command("replan", yard, rota, "-o", new, *options).json
    assert found["new_people"] == found["stand_ins"][0]["candidates"] == ["Bén"]
    assert hy.read_events(new, plan.yard) == (away("Ana"),)
    assert command("check", yard, new, "--events", new, "--json").json["people"] == 2
    assert command("check", yard, rota, "--events", events).exit_code == 1
    hy.write_yard(hy.apply_events(plan.yard, [away("Ana"), away("Bén")]), tmp_path / "ill.xlsx")
    short = command("rota", tmp_path / "ill.xlsx", bare, "-o", tmp_path / "none.xlsx")
    assert short.exit_code == 1 and "crew is 1 person short on 01/03/2027" in short.stdout
    assert not (tmp_path / "none.xlsx").exists()


def test_an_absence_of_nobody_known_is_refused_and_one_without_a_rota_is_named():
    plan = two_mornings(["Ana", "Ben", "Ana"], crew("Ana", "Ben"))
    with pytest.raises(hy.InputError, match="did you mean 'Ana'"):
        hy.replan(plan, EARLY, [away("Anna")])
    with pytest.raises(hy.InputError, match="not both"):
        hy.replan(plan, EARLY, [replace(away("Ana"), shift=1)])
    with pytest.warns(UserWarning, match="has no rota"):
        assert hy.replan(replace(plan, rota=()), EARLY, [away("Ana")]).changes.empty


def test_a_marked_plan_keeps_its_rota_when_it_is_mended():
    plan = two_mornings(["Ana", "Ben", "Ana"], crew("Ana", "Ben"))
    marked = plan.marked(plan.yard.trains[0].id, "DEB", at("08:00"))
    assert marked.rota == hy.replan(marked).plan.rota == plan.rota


def with_rota(seed):
    """Every other plan lists its people, with nobody or one to spare in each roster."""
    plan = hy.rota(generate_plan(2, 3, seed)).plan
    if seed % 2:
        people = [hy.Person(tally.person, tally.roster) for tally in tallies(plan)]
        if seed % 4 == 1:
            people += [hy.Person(f"spare of {r.name}", r.name) for r in plan.yard.rosters]
        plan = replace(plan, yard=replace(plan.yard, people=people))
    return plan


def test_after_any_events_the_rota_is_lawful_and_people_keep_their_shifts():
    seen = Counter()
    for seed in seeds(4):
        plan = with_rota(seed)
        dispatcher = Dispatcher(plan, seed, steps=4)
        for step in range(4):
            now, events = dispatcher.report(plan)
            coming = [one for one in plan.rota if one.start >= to_minute(now)]
            if step % 2 and coming:
                person, shift, *_ = dispatcher.random.choice(coming)
                events = [*events, hy.AgentAbsent(shift.roster, shift.day, person=person)]
            try:
                result = replan_within(tuned_budget(replan=QUICK), plan, now, events, True)
            except hy.InputError:
                continue
            seen[result.status] += 1
            if not (new := result.plan):
                continue
            verdict = hy.check(new)
            assert verdict.valid and verdict.people == result.people >= 1, seed
            vacant = set(result.stand_ins["shift"])
            for shift in plan.postings.keys() & new.postings.keys():
                old = plan.postings[shift]
                if shift.label not in vacant and new.postings[shift] != old:
                    assert plan.yard.people and old.start >= to_minute(now), seed
                    seen["swapped"] += 1
            for _, _, candidates, person in result.stand_ins.values:
                seen["stand-ins" if person else "dropped"] += 1
                assert not person or person in candidates, seed
            seen["added"] += result.added_shifts
            seen["compared"] += 1
            plan = new
    assert seen["compared"] >= 10 and seen["stand-ins"] >= 2 and seen["added"] >= 1
