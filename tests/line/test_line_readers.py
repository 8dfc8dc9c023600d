import pandas as pd
import pytest

import humpyard as hy
from humpyard import line

HEADER = "train,zone,min_arrival,min_departure,min_duration,fixed,option,itinerary\n"


def faults(read, path, text):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(hy.InputError) as caught:
        read(path)
    assert {fault.sheet for fault in caught.value.problems} == {path.name}
    return {fault.cell: fault.message for fault in caught.value.problems}


def test_steps_read_alike_from_a_workbook_and_from_a_french_csv(tmp_path):
    sample = hy.sample("line/approach.csv")
    frame = pd.read_csv(sample).astype({"fixed": bool})
    frame.to_excel(tmp_path / "steps.xlsx", index=False)
    frame[frame.columns[::-1]].to_csv(tmp_path / "steps.csv", sep=";", encoding="utf-16")
    for name in ("steps.xlsx", "steps.csv"):
        assert line.read_steps(tmp_path / name) == line.read_steps(sample)


def test_every_fault_of_the_steps_is_located(tmp_path):
    rows = ["A,x,soon,5,5,,,", "A,,0,5,-5,2,,", "B,x,0,5,5,,o,", "B,X,0,5,5,,,", "B,z,0,5,5,,o,i"]
    found = faults(line.read_steps, tmp_path / "steps.csv", HEADER + "\n".join(rows))
    assert set(found) == {"C2", "B3", "E3", "F3", "H4", "B5", "G6"}
    assert "stand together" in found["G6"]
    assert "no steps" in faults(line.read_steps, tmp_path / "steps.csv", HEADER)[None]


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ('{"trains":\n {,}}', "line 2, column 3", "not JSON"),
        ("[]", None, "expected an object"),
        ('{"trains": []}', "trains", "expected an object"),
        ('{"trains": {}}', "trains", "no trains"),
        ('{"trains": {"a": RUN, "a": RUN}}', None, "twice"),
        ('{"trains": {"a": RUN}, "set_up": 1}', None, "did you mean 'setup'"),
        ('{"trains": {"a": RUN}, "setup": NaN}', "setup", "expected a number"),
        ('{"trains": {"a": {"operations": [["x"]]}}}', "trains.a.operations[0]", "running time"),
        ('{"trains": {"a": {"operations": [["x", -1]]}}}', "trains.a.operations[0]", "from 0"),
        ('{"trains": {"a": RUN}, "pairs": [[1, 2]]}', "pairs[0]", "two arcs"),
        (
            '{"trains": {"a": RUN}, "pairs": [[["a.x", "a.x", 0], ["a.X", "a.x", 0]]]}',
            "pairs[0][1]",
            "'a.x'",
        ),
    ],
)
def test_faults_of_a_graph_are_located(tmp_path, text, place, message):
    text = text.replace("RUN", '{"operations": [["x", 1]]}')
    assert message in faults(line.read_graph, tmp_path / "graph.json", text)[place]


def test_a_map_takes_tokens_in_any_order_and_has_defaults(tmp_path):
    (tmp_path / "map.txt").write_text("2:3\r\n\r\n#2\t1:1 @Bé S\r\n", encoding="utf-8-sig")
    stations = [line.Station("1"), line.Station("Bé", big=False, capacity=2)]
    segments = [line.Segment("1", "Bé", 3), line.Segment("Bé", "1", 1)]
    assert line.read_map(tmp_path / "map.txt") == line.Network(stations, segments)


def test_every_fault_of_a_map_is_located(tmp_path):
    lines = ["@A 9:1", "@New Town", "@A", "B S", "1:0", "6:1", "1:1 1:2"]
    found = faults(line.read_map, tmp_path / "map.txt", "\n".join(lines))
    causes = ["no such", "no space", "two stations", "twice", "1 or more", "must join", "twice"]
    for number, cause in enumerate(causes, 1):
        assert cause in found[f"line {number}"]
