import os
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import humpyard as hy
from humpyard.views import style
from support.drawn import shown

# Viénot, Brettel and Mollon (1999): what is seen without red or green cones, in linear RGB.
SIGHT = {
    "protanopia": [[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.004, -0.004, 1]],
    "deuteranopia": [[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]],
}


@pytest.mark.parametrize("sight", SIGHT)
def test_colours_that_share_a_chart_differ_for_the_colour_blind(sight):
    stages = [style.RECEPTION, style.FORMATION, style.DEPARTURE]
    colours = [*stages, *map(style.tint, stages), style.TROUBLE, style.ON_DUTY]
    linear = np.array([to_rgb(colour) for colour in colours]) ** 2.2
    seen = (linear @ np.array(SIGHT[sight]).T).clip(0, 1) ** (1 / 2.2)
    assert min(np.linalg.norm(one - other) for one, other in combinations(seen, 2)) > 0.15


@pytest.mark.parametrize(
    ("name", "magic"), [("a.png", b"PNG"), ("a.SVG", b"<svg"), ("a.pdf", b"%PDF")]
)
def test_a_chart_is_saved_with_the_same_bytes_each_time(small, tmp_path, name, magic):
    settings = matplotlib.rcParams.copy()
    first, second = (
        style.save_figure(hy.plot_occupancy(small()), tmp_path / name).read_bytes() for _ in "12"
    )
    assert magic in first[:300]
    assert first == second
    assert b"CreationDate" not in first
    assert matplotlib.rcParams == settings
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_other_formats_and_inputs_are_refused(tmp_path):
    with pytest.raises(hy.InputError, match=r"\.png, \.svg or \.pdf"):
        style.check_chart_path(tmp_path / "chart.jpg")
    source = tmp_path / "yard.png"
    source.write_text("kept")
    with pytest.raises(hy.InputError, match="is an input"):
        style.save_figure(style.axes().figure, source, [source])
    assert source.read_text() == "kept"


def test_a_name_with_a_leading_underscore_stays_in_the_legend():
    ax = style.axes()
    ax.plot([0, 1], label=style.literal("_night"))
    assert [text.get_text()[-6:] for text in ax.legend().get_texts()] == ["_night"]


def test_a_script_needs_no_display_whatever_its_backend(tmp_path):
    script = (
        "import sys; from humpyard.views import style; style.save_figure(style.axes(), 'a.png');"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    blind = {**os.environ, "MPLBACKEND": "TkAgg", "DISPLAY": ""}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=blind, check=True)
    assert (tmp_path / "a.png").stat().st_size > 0


@pytest.mark.parametrize("chart", ["machine", "track", "shift", "occupancy", "staffing"])
def test_very_long_names_leave_room_for_the_chart(small, chart):
    def long(name):
        return f"{name}{' of the yard' * 33}"

    plan = small([long(number) for number in ("A1", "A2", "D1", "D2")], long("crew"))
    tasks = {task: replace(task, site=long(task.site)) for task in plan.yard.tasks}
    sites = [replace(site, name=long(site.name)) for site in plan.yard.sites]
    yard = replace(
        plan.yard,
        sites=sites,
        tasks=list(tasks.values()),
        machines=[replace(one, description=long(one.name)) for one in plan.yard.machines],
        rosters=[replace(plan.yard.rosters[0], sites=tuple(site.name for site in sites))],
    )
    work = [replace(done, task=tasks[done.task]) for done in plan.activities]
    plan = replace(plan, yard=yard, activities=work)
    others = {"occupancy": hy.plot_occupancy, "staffing": hy.plot_staffing}
    ax = others[chart](plan) if chart in others else hy.plot_gantt(plan, chart)
    right = max(text.get_window_extent().x1 for text in shown(ax))
    assert right < ax.figure.bbox.width
    assert ax.bbox.width > ax.figure.bbox.width / 2
