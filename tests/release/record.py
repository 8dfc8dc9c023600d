"""Pin a release: ``PYTHONPATH=tests python -m release.record tests/release/VERSION``.

Run it once, on the release itself. The folder is never written again.
"""

import json
import re
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import humpyard as hy
from release.surface import plan_content, results, shape_of, signatures, verbs, yard_content

_MANUAL = Path(hy.__file__).parents[2] / "docs"
PLANS = {
    "milestone_1.xlsx": "--milestone 1",
    "milestone_2.xlsx": "--milestone 2 --grid 15",
    "milestone_2_ids_2024.xlsx": "--ids 2024",
    "milestone_3.xlsx": "--milestone 3 --effort 1",
    "missed.xlsx": "--max-peak 4 --allow-missed",
}


def record(folder):
    folder.mkdir(exist_ok=True)

    def run(line, *more):
        command = [sys.executable, "-m", "humpyard", *line.split(), *more]
        subprocess.run(command, cwd=folder, check=True)

    def save(name, content):
        (folder / name).write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")

    run("template template.xlsx")
    run("generate --days 3 --trains-per-day 5 --seed 200 -o yard.xlsx")
    for name, options in PLANS.items():
        run(f"solve yard.xlsx -o {name} {options}")
    yard = hy.read_yard(folder / "yard.xlsx")
    (folder / "events.csv").write_text(_events(yard), encoding="utf-8")
    now = f"{yard.arrivals[0].time:%d/%m/%Y %H:%M}"
    run("replan yard.xlsx milestone_3.xlsx --events events.csv -o replanned.xlsx --now", now)

    run("generate --days 2 --trains-per-day 5 --seed 1 --features all --lang en -o full.xlsx")
    run("solve full.xlsx -o full_plan.xlsx --milestone 3 --effort 1")
    full = hy.read_yard(folder / "full.xlsx")
    (folder / "full_events.csv").write_text(_delaying_events(full), encoding="utf-8")
    delaying = "replan full.xlsx full_plan.xlsx --events full_events.csv --allow-delays"
    run(f"{delaying} -o full_delayed.xlsx --now", f"{full.arrivals[2].time:%d/%m/%Y %H:%M}")

    plans = {name: hy.read_plan(folder / name, yard) for name in PLANS}
    disrupted = hy.apply_events(yard, hy.read_events(folder / "events.csv", yard))
    plans["replanned.xlsx"] = hy.read_plan(folder / "replanned.xlsx", disrupted)
    plans["full_plan.xlsx"] = hy.read_plan(folder / "full_plan.xlsx", full)
    disrupted = hy.apply_events(full, hy.read_events(folder / "full_events.csv", full))
    plans["full_delayed.xlsx"] = hy.read_plan(folder / "full_delayed.xlsx", disrupted)
    assert plans["full_delayed.xlsx"].delays
    names = ("yard.xlsx", "template.xlsx", "full.xlsx")
    yards = {name: hy.read_yard(folder / name) for name in names}
    contents = {
        "yards": {name: yard_content(read) for name, read in yards.items()},
        "plans": {name: plan_content(read) for name, read in plans.items()},
    }
    save("contents.json", contents)
    save("surface.json", {"signatures": signatures(), "verbs": verbs(), "results": _shapes()})


def _shapes():
    """The members that the release's manual names, or that a class's own docstring does."""
    manual = " ".join(page.read_text("utf-8") for page in _MANUAL.glob("*.md"))
    in_code_font = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", manual))))
    shapes = {}
    for name, result in results().items():
        named = in_code_font.union(re.findall(r"\w+", type(result).__doc__ or ""))
        members = [member for member in dir(result) if member in named and member[0] != "_"]
        shapes[name] = shape_of(result, members)
    return shapes


def _delaying_events(yard):
    """Kinds that the first release lacked, and an outage that makes trains late."""
    now, wagon = yard.arrivals[2].time, next(w for w in reversed(yard.wagons) if w.arrival)
    start, end = (f"{now + timedelta(hours=hours):%d/%m/%Y %H:%M}" for hours in (1, 14))
    rows = [
        "event,what,day,time,until,arrival",
        f"outage,DEG,,{start},{end},",
        f"outage,DEB/2,,{start},{end},",
        f"extra arrival,99,,{end},,",
        f"defective wagon,{wagon.id},,,,{wagon.arrival}",
    ]
    return "\n".join(rows) + "\n"


def _events(yard):
    """One event of each kind."""
    late, cancelled, moved = yard.arrivals[2], yard.arrivals[-1], yard.departures[-1]
    day = f"{yard.arrivals[7].time:%d/%m/%Y}"

    def retimed(train, hours):
        new_time = train.time + timedelta(hours=hours)
        return f"{train.id.number},{train.id.day:%d/%m/%Y},{new_time:%d/%m/%Y %H:%M},,"

    rows = [
        "event,what,day,time,until,tracks",
        f"late arrival,{retimed(late, 14)}",
        f"moved departure,{retimed(moved, 1)}",
        f"cancelled arrival,{cancelled.id.number},{cancelled.id.day:%d/%m/%Y},,,",
        f"outage,DEB,{day},18:00,19:00,",
        f"tracks lost,{yard.formation.name},{day},06:00,12:00,1",
        f"agent absent,{yard.rosters[0].name},{day},,,",
    ]
    return "\n".join(rows) + "\n"


if __name__ == "__main__":
    record(Path(sys.argv[1]))
