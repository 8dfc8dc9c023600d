"""The sheet of instructions, as people type it."""

from dataclasses import replace
from datetime import time

import pandas as pd
import pytest

import humpyard as hy
from humpyard.io.events import events_frame
from humpyard.yard.instructions import Instruction
from support.random_yards import random_yard, seeds
from support.yards import at, roster, two_by_two

YARD = two_by_two(rosters=[roster("Équipe A")])
A1, A2, D1, D2 = (train.id for train in YARD.trains)
HEADER = ["Sillon", "Tâche", "Début min", "Fin max", "Voie", "Roulement"]


def read(*rows, header=HEADER, **sheets):
    frames = hy.yard_to_frames(YARD) | {"Consignes": pd.DataFrame(rows, columns=header)}
    return hy.yard_from_frames(frames | sheets)


def test_cells_are_read_as_typed():
    yard = read(
        [" a1 # 1/3/2027 # a", "deb=", "7h30", "01/03/2027 09:00", 3.0, "equipe a"],
        ["d1", "Close Up", None, "24:00", "bowl_2", None],
    )
    first = {"earliest_start": time(7, 30), "latest_end": at("09:00")}
    assert yard.instructions == (
        Instruction(A1, "DEB", **first, track="IN_3", roster="Équipe A"),
        Instruction("D1", "close up", latest_end=time(0), track="BOWL_2"),
    )
    assert [one.place for one in yard.instructions] == ["Consignes row 2", "Consignes row 3"]


def test_each_fault_is_at_its_cell():
    with pytest.raises(hy.InputError) as caught:
        read(
            ["A1#02/03/2027#A", "DEB", None, None, None, None],
            ["A1", "DEG", None, None, None, None],
            ["A1", "DEB", None, "01/03/2020 09:00", 4, "nobody"],
        )
    places = [(fault.sheet, fault.cell) for fault in caught.value.problems]
    assert places == [("Consignes", cell) for cell in ("A2", "B3", "D4", "E4", "F4")]


def test_a_heading_that_is_nearly_right_does_not_drop_its_column():
    with pytest.raises(hy.InputError, match="column 'Fin max' is missing; if this is it"):
        read(["A1", "DEB", "09:00"], header=["Sillon", "Tache", "Fin maxi"])


def test_a_row_may_name_a_train_that_the_events_cancel():
    events = [hy.CancelledArrival(A2)]
    rows = [[train, "DEB", "09:00", None, None, None] for train in ("A2", "A1")]
    yard = read(*rows, Events=events_frame(events))
    assert [(one.train, one.place) for one in yard.instructions] == [("A1", "Consignes row 3")]


@pytest.mark.parametrize("seed", seeds(4))
def test_instructions_survive_a_round_trip(seed, tmp_path):
    yard = random_yard(seed, "mixed instructed", rosters=True)
    late = yard.arrivals[0]
    yard = hy.apply_events(yard, [hy.LateArrival(late.id, late.time + pd.Timedelta(days=1))])
    hy.write_yard(yard, tmp_path / "yard.xlsx", lang=("fr", "en")[seed % 2])
    assert hy.read_yard(tmp_path / "yard.xlsx") == yard


def test_a_track_without_a_name_survives_the_deliverable(tmp_path):
    pins = [Instruction(A1, "DEB", track="IN_3"), Instruction(D2, "brake test", track="OUT_2")]
    yard = replace(YARD, instructions=pins)
    hy.write_plan(hy.solve(yard).plan, tmp_path / "plan.xlsx")
    plan = hy.read_plan(tmp_path / "plan.xlsx", yard)
    tracks = {(stay.train, stay.track_name) for stay in plan.stays}
    assert {(A1, "IN_3"), (D2, "OUT_2")} <= tracks
    assert hy.check(plan).valid
