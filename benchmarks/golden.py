"""Whether this checkout gives the very same results as another: plans, exports, pages, charts.

python benchmarks/golden.py OTHER_CHECKOUT

Run it after a change that should only move or rename code. Only public names are used. Solvers
repeat on one platform and not across platforms, so the results are compared, and never stored.
"""

import json
import os
import subprocess
import sys
import warnings
from dataclasses import replace
from datetime import timedelta
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
from python_calamine import CalamineWorkbook

import humpyard as hy
from humpyard import line


def yards():
    found = {name: hy.read_yard(hy.sample(name)) for name in ("tiny", "small", "week", "full")}
    for group in ("machines", "lengths", "calendar", "destinations", "crews"):
        found[group] = hy.generate_yard(days=2, trains_per_day=6, seed=3, features=group)
    found["busy"] = hy.generate_yard(days=2, trains_per_day=40, seed=1)
    return found


def written(write, name):
    """What a function writes, less the time stamps that a workbook holds."""
    write(path := Path(name))
    if path.suffix != ".xlsx":
        return path.read_bytes()
    with CalamineWorkbook.from_path(path) as book:
        return [
            book.get_sheet_by_name(sheet, load_merged_cells=False).to_python()
            for sheet in book.sheet_names
        ]


def told(result):
    """A result's figures, less the seconds, and its plan."""
    figures = {key: value for key, value in result.to_dict().items() if "seconds" not in key}
    plan = getattr(result, "plan", None)
    return figures, plan and written(lambda path: hy.write_plan(plan, path), "plan.xlsx")


def drawn(chart):
    chart.figure.canvas.draw()
    pixels = bytes(chart.figure.canvas.buffer_rgba())
    plt.close("all")
    return pixels


def events_for(plan):
    yard = plan.yard
    late, held = yard.arrivals[len(yard.arrivals) // 2], yard.departures[-1]
    now, hour = late.time, timedelta(hours=1)
    yield "late", now, [hy.LateArrival(late.id, now + 9 * hour)]
    yield "outage", now, [hy.Outage("DEG", now, now + 12 * hour)]
    yield "cancelled", now, [hy.CancelledArrival(late.id), hy.CancelledDeparture(held.id)]
    for shift in list(plan.by_shift)[-1:]:
        yield "absent", now, [hy.AgentAbsent(shift.roster, shift.day, shift.number)]


def planned(name, yard):
    yield "yard", written(lambda path: hy.write_yard(yard, path), f"{name}.xlsx")
    for milestone in (1, 2, 3):
        result = hy.solve(yard, milestone, **({"effort": 0.5} if milestone == 3 else {}))
        yield f"milestone {milestone}", told(result)
        if milestone > 1 and name not in ("week", "busy"):
            for kind, now, events in events_for(result.plan):
                replanned = hy.replan(result.plan, now, events, allow_delays=True)
                yield f"milestone {milestone}, {kind}", told(replanned)
    if name in ("small", "full"):
        plan = result.plan
        yield "report", written(lambda path: hy.write_report(plan, path), "report.html")
        yield "papers", written(lambda path: hy.write_papers(plan, path), "papers.html")
        yield "gantt", [drawn(hy.plot_gantt(plan, by)) for by in ("machine", "track", "shift")]
        yield "charts", [drawn(plot(plan)) for plot in (hy.plot_occupancy, hy.plot_staffing)]
        yield "changes", drawn(hy.plot_changes(replanned))
        yield "robustness", hy.robustness(plan).arrivals.to_csv()


def exported(name, yard):
    for formulation in ("indexed", "bigm", "plain")[: 3 if name == "tiny" else 2]:
        for milestone in (1, 2, 3):
            try:
                with hy.build_milp(yard, milestone, formulation=formulation) as milp:
                    yield f"{formulation} {milestone}", written(milp.write, "model.lp")
            except hy.InputError as refusal:
                yield f"{formulation} {milestone}", str(refusal)


def diagnosed(yard):
    cap = hy.solve(yard).peak - 1
    yield "explained", told(hy.explain(yard, max_peak=cap))
    yield "missed", told(hy.solve(yard, max_peak=cap, allow_missed=True))
    one_roster = replace(yard, rosters=[replace(roster, agents=1) for roster in yard.rosters[:2]])
    yield "short of agents", told(hy.explain(one_roster, 3))
    yield "booked", told(hy.book(yard))


def line_results():
    service = {"slow": 2, "fast": 1, "slots": 30, "window": 12, "journey": 12, "dwell": 2}
    results = {
        "dispatch": line.dispatch(hy.sample("line/valley.json"), workers=1),
        "reschedule": line.reschedule(line.read_steps(hy.sample("line/approach.csv")), workers=1),
        "resolve": line.resolve(line.read_graph(hy.sample("line/crossing.json")), workers=1),
        "timetable": line.timetable(line.read_map(hy.sample("line/loop.txt")), **service),
    }
    for name, result in results.items():
        yield name, (told(result), result.table.to_csv())


def results():
    for name, yard in (known := yards()).items():
        yield from ((f"{name}: {case}", found) for case, found in planned(name, yard))
        if name not in ("week", "busy", "small"):
            yield from ((f"{name}: {case}", found) for case, found in exported(name, yard))
        if name in ("tiny", "small", "full", "lengths"):
            yield from ((f"{name}: {case}", found) for case, found in diagnosed(yard))
    scenarios = [hy.Scenario("few", tracks={"Formation": 2}), hy.Scenario("as it is")]
    yield "sweep", hy.sweep(known["tiny"], scenarios, processes=1).to_csv()
    yield from line_results()


def digests_of(checkout):
    environment = os.environ | {"PYTHONPATH": str(Path(checkout).resolve() / "Code")}
    with TemporaryDirectory() as folder:
        command = [sys.executable, Path(__file__).resolve(), "--digests"]
        printed = subprocess.check_output(command, env=environment, cwd=folder)
    return json.loads(printed.splitlines()[-1])


def main(other):
    here, there = digests_of(Path(__file__).parents[1]), digests_of(other)
    different = [case for case in here | there if here.get(case) != there.get(case)]
    print(f"{len(here) - len(different)} of {len(here)} results are the same")
    sys.exit("\n".join(different) or None)


if __name__ == "__main__":
    if sys.argv[1] == "--digests":
        warnings.simplefilter("ignore")
        plt.switch_backend("Agg")
        print(json.dumps({case: sha256(repr(x).encode()).hexdigest() for case, x in results()}))
    else:
        main(sys.argv[1])
