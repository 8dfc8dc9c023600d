"""What a survey finds in one sheet."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Unreadable:
    """A cell that is not empty but has no value."""

    reason: str
    shown: str | None = None


NO_STORED_VALUE = Unreadable(
    "this formula has no stored value; open the workbook in a spreadsheet program and save it"
)


def error_cell(shown: str | None) -> Unreadable:
    return Unreadable("this cell holds an error; expected a value", shown or None)


@dataclass
class Findings:
    """Rows and columns count from 0; ``merged`` holds (first row, last row, column)."""

    rows: int = 0
    columns: int = 0
    unreadable: dict[tuple[int, int], Unreadable] = field(default_factory=dict)
    merged: list[tuple[int, int, int]] = field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
