"""Pin a release: ``PYTHONPATH=tests python -m release.record tests/release/VERSION``.

Run it once, on the release itself. The folder is never written again.
"""

import json
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import humpyard as hy
from release.surface import plan_content, signatures, verbs, yard_content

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

    plans = {name: hy.read_plan(folder / name, yard) for name in PLANS}
    disrupted = hy.apply_events(yard, hy.read_events(folder / "events.csv", yard))
    plans["replanned.xlsx"] = hy.read_plan(folder / "replanned.xlsx", disrupted)
    yards = {name: hy.read_yard(folder / name) for name in ("yard.xlsx", "template.xlsx")}
    contents = {
        "yards": {name: yard_content(read) for name, read in yards.items()},
        "plans": {name: plan_content(read) for name, read in plans.items()},
    }
    save("contents.json", contents)
    save("surface.json", {"signatures": signatures(), "verbs": verbs()})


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
