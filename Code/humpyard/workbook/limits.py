"""How large an input may be. Each limit is far above a year of a large yard."""

from humpyard.errors import Fault, InputError

MEGABYTE = 1_000_000
MOST_FILE_BYTES = 50 * MEGABYTE
MOST_UNPACKED_BYTES = 400 * MEGABYTE
MOST_ROWS = 500_000
MOST_CELLS = 6_000_000
"""In the rectangle from A1 to a sheet's last filled row and column, which is held in memory."""


def column_letters(column: int) -> str:
    """``A`` for column 0."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def address(row: int, column: int) -> str:
    """``A1`` for row 0 and column 0."""
    return f"{column_letters(column)}{row + 1}"


def require_extent(sheet: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        message = (
            f"the sheet reaches this far, past the limit of {MOST_ROWS:,} rows and "
            f"{MOST_CELLS:,} cells; delete any stray cells below or beside the table"
        )
        raise InputError(Fault(message, sheet, address(rows - 1, columns - 1)))


def require_size(name: str, what: str, size: int, limit: int) -> None:
    if size > limit:
        message = f"{what} {size / MEGABYTE:,.1f} MB; the limit is {limit // MEGABYTE} MB"
        raise InputError(Fault(message, name))
