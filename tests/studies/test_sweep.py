"""A sweep's table: what is in it, and that it does not depend on where or in how many goes."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import humpyard as hy
from humpyard.errors import HumpyardError
from humpyard.studies.sweep.study import Processes
from humpyard.yard.instructions import Instruction
from humpyard.yard.scenario import vary
from support.scenarios import scenarios_from
from support.yards import at, closure, roster, two_by_two

YARD = two_by_two(rosters=[roster()])
SCENARIOS = [
    hy.Scenario("as it is"),
    hy.Scenario("one track", tracks={"BOWL": 1}),
    hy.Scenario("slow", durations={"couple": 400}),
    hy.Scenario("slow hump", durations={"DEB": 30}),
    hy.Scenario("no hump", closures={"DEB": [closure(1, "00:00", "00:00")]}),
    hy.Scenario("typo", tracks={"BOLW": 1}),
    hy.Scenario("late", late_arrivals=2, max_delay=300, seed=1),
    hy.Scenario("late again", late_arrivals=2, max_delay=300, seed=2),
]


class Counting(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(1)
        self.asked = []

    def submit(self, function, scenario, workers):
        self.asked.append(scenario.name)
        return super().submit(function, scenario, workers)


def in_threads(yard, scenarios, **options):
    """The table, and the scenarios that had to be solved for it."""
    with Counting() as executor:
        return hy.sweep(yard, scenarios, executor=executor, **options), executor.asked


@pytest.fixture(scope="module")
def plan():
    return hy.solve(YARD).plan


@pytest.fixture(scope="module")
def expected(plan):
    return in_threads(YARD, SCENARIOS, plan=plan)[0]


def test_each_scenario_is_a_row_even_if_it_fails(expected):
    rows = expected.set_index("scenario")
    assert list(rows.index) == [one.name for one in SCENARIOS]
    assert list(rows.status[:6]) == [
        "optimal",
        "infeasible",
        "infeasible",
        "optimal",
        "infeasible",
        "error",
    ]
    assert "did you mean 'BOWL'" in rows.error["typo"]
    assert (rows.peak["as it is"], rows["tracks:BOWL"]["one track"]) == (2, 1)
    assert 0 < rows.minutes_moved["late"] != rows.minutes_moved["late again"]


@pytest.mark.parametrize("processes", [1, 2])
def test_processes_give_the_same_table(expected, plan, processes):
    assert_frame_equal(hy.sweep(YARD, SCENARIOS, plan=plan, processes=processes), expected)


def test_dask_gives_the_same_table(expected, plan):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        table = hy.sweep(YARD, SCENARIOS, plan=plan, scheduler=cluster.scheduler_address)
    assert_frame_equal(table, expected)


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(HumpyardError, match=r"humpyard\[dask\]"):
        hy.sweep(YARD, SCENARIOS[:1], scheduler="")


def test_crews_do_not_depend_on_the_threads():
    scenarios = [hy.Scenario("as it is"), hy.Scenario("nobody", agents={"crew": 0})]
    one, two = (in_threads(YARD, scenarios, milestone=3, effort=1, workers=n)[0] for n in (1, 2))
    assert_frame_equal(one, two)
    assert (one.shifts[0], one.status[1]) == (1, "infeasible")


def test_cores_are_shared_out(monkeypatch):
    module, asked = sys.modules[hy.sweep.__module__], []

    class Recording(ThreadPoolExecutor):
        def submit(self, function, scenario, workers):
            asked.append((self._max_workers, workers))
            return super().submit(function, scenario, 1)

    monkeypatch.setattr(module, "usable_cores", lambda: 8)
    monkeypatch.setattr(module, "Processes", Recording)
    for options, shares in (({}, (4, 2)), ({"processes": 2}, (2, 4)), ({"workers": 8}, (1, 8))):
        hy.sweep(YARD, SCENARIOS[:4], **options)
        assert asked[-1] == shares


def test_a_process_that_dies_fails_its_own_task_only():
    with Processes(1) as processes:
        doomed, following = processes.submit(os._exit, 1), processes.submit(abs, -2)
        assert "died" in str(doomed.exception())
        assert following.result() == 2


def test_an_executor_that_refuses_work_gives_rows():
    with ThreadPoolExecutor(1) as closed:
        pass
    assert list(hy.sweep(YARD, SCENARIOS[:2], executor=closed).status) == ["error", "error"]


def test_a_journal_is_reused_only_for_the_same_question(expected, plan, tmp_path):
    journal = tmp_path / "journal"
    in_threads(YARD, SCENARIOS, plan=plan, journal=journal)
    journal.write_bytes(journal.read_bytes()[:-20])
    for left in (2, 1):
        table, asked = in_threads(YARD, SCENARIOS, plan=plan, journal=journal)
        assert (len(asked), "typo" in asked) == (left, True)
        assert_frame_equal(table, expected)

    other_plan = replace(plan, activities=[one for one in plan.activities if one.task.machine])
    assert in_threads(YARD, SCENARIOS, plan=other_plan, journal=journal)[1] == [
        "typo",
        "late",
        "late again",
    ]
    base = SCENARIOS[:1]
    assert in_threads(YARD, base, journal=journal, grid=15)[1]
    instructed = replace(YARD, instructions=[Instruction("A1", "DEB", track="IN_2")])
    assert in_threads(instructed, base, journal=journal)[1]
    assert in_threads(two_by_two(tracks=(3, 2, 3)), base, journal=journal)[1]
    assert in_threads(YARD, [hy.Scenario("as it is", tracks={"IN": 2})], journal=journal)[1]


def test_another_file_is_not_taken_for_a_journal(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("keep me")
    with pytest.raises(hy.InputError, match="not a sweep's journal"):
        hy.sweep(YARD, SCENARIOS[:1], journal=notes)
    assert notes.read_text() == "keep me"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_killed_sweep_resumes_to_the_same_table(command, tmp_path):
    scenarios, output = tmp_path / "scenarios.csv", tmp_path / "table.csv"
    scenarios.write_text("scenario,change,what,value\ncoupling,duration,coupling,61..120\n")
    arguments = ["sweep", hy.sample("small"), scenarios, "-o", output, "--processes", "1"]
    journal = tmp_path / "table.csv.journal"
    with subprocess.Popen(
        [sys.executable, "-m", "humpyard", *arguments], stderr=subprocess.PIPE
    ) as run:
        assert run.stderr.readline().startswith(b"[1/60]")
        run.send_signal(signal.SIGKILL)
        # The pipe closes only once the orphaned worker has ended too.
        run.stderr.read()
    saved = len(journal.read_bytes().splitlines()) - 1
    assert 0 < saved < 60 and not output.exists()

    done = command(*arguments, "--chart", tmp_path / "chart.svg", "--json")
    assert (done.exit_code, done.json["failed"]) == (0, 0)
    assert f"[{60 - saved}/{60 - saved}]" in done.stderr
    whole, _ = in_threads(hy.read_yard(hy.sample("small")), scenarios)
    assert_frame_equal(pd.read_csv(output).astype(whole.dtypes), whole)


@pytest.mark.parametrize(
    ("scenarios", "options", "words"),
    [
        (SCENARIOS, {}, "give a plan"),
        (SCENARIOS[:1] * 2, {}, "same name"),
        (SCENARIOS[:1], {"processes": 0}, "1 or more"),
        (SCENARIOS[:1], {"effort": 5}, "only to milestone 3"),
    ],
)
def test_what_would_fail_every_row_is_an_error(scenarios, options, words):
    with pytest.raises(hy.InputError, match=words):
        hy.sweep(YARD, scenarios, **options)


def test_the_chart_has_a_bar_or_a_reason_for_each_row(expected):
    ax = hy.plot_sweep(expected)
    assert [bar.get_width() for bar in ax.patches] == list(expected.peak.dropna())
    notes = [text.get_text().strip() for text in ax.texts]
    assert (notes.count("no plan exists"), notes.count("failed")) == (3, 1)
    assert hy.plot_sweep(expected.tail(2)).get_xlabel() == "moved tasks"


def test_a_standard_week_takes_each_change_and_keeps_its_people():
    yard = replace(hy.fold(YARD).yard, people=[hy.Person("Ada", "crew")])
    others = [
        hy.Scenario("few", agents={"crew": 1}, units={"DEB": 2}),
        hy.Scenario("short", track_lengths={"BOWL": 300}, max_lengths={"all": 200}),
    ]
    table, _ = in_threads(yard, [*SCENARIOS[:5], *others])
    assert list(table.index[table["status"] == "infeasible"]) == [1, 2, 4]
    assert list(table["peak"].dropna()) == [2] * 4
    assert "1855" not in table.to_csv()
    assert vary(yard, others[0]).people == yard.people


def test_a_standard_week_is_refused_late_arrivals(tmp_path):
    yard = hy.fold(YARD).yard
    with pytest.raises(hy.InputError, match=r"late.*unroll"):
        in_threads(yard, SCENARIOS[-1:])
    with pytest.raises(hy.InputError, match=r"B3.*unroll"):
        scenarios_from(yard, tmp_path, "base,,,", "late,late arrivals,,1")


def test_the_tradeoff_of_a_standard_week():
    table = hy.tradeoff(hy.fold(YARD).yard, caps=[1, 2], effort=0.2, workers=1)
    assert list(table["status"]) == ["infeasible", "optimal"]


def test_a_later_end_of_the_work_is_not_answered_from_the_journal(tmp_path):
    later = replace(YARD, work_until=at("12:00", 3))
    for yard in (YARD, later):
        assert in_threads(yard, SCENARIOS[:1], journal=tmp_path / "journal")[1] == ["as it is"]
