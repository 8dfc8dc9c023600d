"""A first look at a workbook, for what calamine cannot tell.

Calamine holds a sheet as a full rectangle, so its extent must be known before it is loaded. It
returns error cells and some text as if they were empty, wraps a time that is outside the day, and
tells nothing of formulas, hidden rows, struck-out text or the date system.
"""

from dataclasses import dataclass, field

Position = tuple[int, int]
"""A row and a column, both counted from 0."""

SHIFT_OF_1904 = 1462
"""Days from the usual serial number 0 to that of a workbook in the 1904 date system."""

# A sum of times can fall short of a whole day by a rounding error. This is within a second of it.
_NEARLY_A_DAY = 0.99999


@dataclass(frozen=True)
class Unreadable:
    """A cell that is not empty but has no value."""

    reason: str
    shown: str | None = None


NO_STORED_VALUE = Unreadable(
    "this formula has no stored value; open the workbook in a spreadsheet program and save it"
)


class PasswordProtectedError(Exception):
    """The workbook is encrypted."""


def error_cell(shown: str | None) -> Unreadable:
    return Unreadable("this cell holds an error; expected a value", shown or None)


@dataclass
class Prescan:
    """What a prescan finds in one sheet. Rows and columns count from 0."""

    rows: int = 0
    columns: int = 0
    corrections: dict[Position, object] = field(default_factory=dict)
    """What the cells hold that calamine loses."""
    wrapping_numbers: dict[Position, float] = field(default_factory=dict)
    """Numbers that calamine would wrap into the day, if their cell is formatted as a time."""
    formulas: dict[int, list[int]] = field(default_factory=dict)
    """For each column, the rows that hold a formula."""
    never_calculated: bool = False
    """Whether the workbook asks to be calculated when opened, as libraries make it do."""
    merged: list[tuple[range, range]] = field(default_factory=list)
    """The rows and columns of each merged cell that calamine does not list."""
    struck_out: set[Position] = field(default_factory=set)
    """The cells whose text is struck out, in whole or in part."""
    hidden_rows: list[range] = field(default_factory=list)
    serial_shift: int = 0
    """Days to add to a bare serial date, to bring it into the usual date system."""

    def reach(self, row: int, column: int) -> None:
        self.rows = max(self.rows, row + 1)
        self.columns = max(self.columns, column + 1)

    def note_formula(self, row: int, column: int) -> None:
        self.formulas.setdefault(column, []).append(row)

    def note_number(self, row: int, column: int, number: float) -> None:
        if -1e6 < number < 0 or _NEARLY_A_DAY <= number < 1:
            self.wrapping_numbers[row, column] = number
