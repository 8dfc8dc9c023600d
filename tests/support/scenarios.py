"""A table of scenarios, written out and read back."""

from humpyard.io.scenarios import read_scenarios


def scenarios_from(yard, folder, *rows):
    path = folder / "scenarios.csv"
    path.write_text("\n".join(["scenario,change,what,value", *rows]), encoding="utf-8")
    return read_scenarios(path, yard)
