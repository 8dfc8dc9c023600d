from contextlib import suppress
from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from humpyard.io import cells, lists
from humpyard.io.cells import CellError
from support.yards import closure


@pytest.mark.parametrize(
    "cell",
    [
        *("09/08/2022", "9/8/22", "09.08.2022", "9-8-2022", "2022-08-09", "2022-08-09T00:00:00"),
        *("9 août 2022", "9-Aug-22", "44782", 44782, 44782.0),
        *(date(2022, 8, 9), datetime(2022, 8, 9)),
    ],
)
def test_dates(cell):
    assert cells.day(cell) == date(2022, 8, 9)


@pytest.mark.parametrize(
    "cell",
    [
        *("08/13/2022", "31/02/2022", "22-08-09", "9/8", "09/08/202", "9 jui 2022", 12, 1e300),
        *(True, time(9), datetime(2022, 8, 9, 10), "09/08/2022 x", float("nan")),
    ],
)
def test_not_dates(cell):
    with pytest.raises(CellError, match="expected"):
        cells.day(cell)


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        *(
            (text, 545)
            for text in ("9:05", "9.05", "09:05:00", "9h05", "9 H 05", "9:05 AM", "0,3784722")
        ),
        *((cell, 1440) for cell in ("24:00", 1.0, timedelta(days=1), date(1900, 1, 1))),
        (time(9, 4, 59, 999000), 545),
        (545 / 1440, 545),
        ("9h", 540),
        ("12:10 am", 10),
        ("12:10 PM", 730),
        (0, 0),
    ],
)
def test_times(cell, minutes):
    assert cells.clock(cell) == minutes


@pytest.mark.parametrize(
    "cell",
    [
        "13:000",
        "9:5",
        "24:01",
        "9:60",
        "09:05:30",
        "9.5",
        "1",
        905,
        -0.5,
        "13:00 pm",
        time(9, 0, 30),
    ],
)
def test_not_times(cell):
    with pytest.raises(CellError, match="expected"):
        cells.clock(cell)


def test_a_train_number_is_the_same_as_number_or_text():
    assert {cells.name(cell) for cell in (44806, 44806.0, "44806", "44806.0")} == {"44806"}
    assert cells.name("0042") == "0042"


@pytest.mark.parametrize("cell", [-1, 2.5, "1,000", "three", True, date(2022, 8, 9)])
def test_not_counts(cell):
    with pytest.raises(CellError, match="whole number"):
        cells.whole()(cell)


def test_closures_may_start_or_end_at_24():
    assert lists.closures("( 7 , 24:00 - 2h ) ; (1,22:00-24:00);") == (
        closure(1, "00:00", "02:00"),
        closure(1, "22:00", "00:00"),
    )


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.text("0123456789:/-.,;()hTe +²٣", max_size=20) | st.floats() | st.datetimes())
def test_no_cell_crashes_a_parser(cell):
    parsers = (cells.day, cells.moment, cells.clock, cells.duration, cells.whole(), cells.name)
    for parse in (*parsers, lists.closures, lists.cycles, lists.weekdays, lists.dates, lists.names):
        with suppress(CellError):
            assert parse(cell) is not None
