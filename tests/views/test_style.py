import os
import subprocess
import sys
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import humpyard as hy
from humpyard.views import style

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
