"""What the HTML pages share."""

from collections.abc import Container, Iterable, Sequence
from html import escape
from importlib.resources import files
from itertools import compress
from pathlib import Path
from typing import TypeVar

from humpyard.io.files import whole_file

Cell = TypeVar("Cell")


def table(
    names: Sequence[str], rows: Iterable[Sequence[object]], marked: Container[int] = ()
) -> str:
    """Cells are text. In print, its headings repeat on each page. Without rows it is nothing.

    ``marked`` has the ranks of the rows that are to stand out.
    """
    head = "".join(f"<th>{name}</th>" for name in names)
    body = ""
    for rank, row in enumerate(rows):
        body += '<tr class="marked">' if rank in marked else "<tr>"
        body += "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>"
    return f"<table><thead><tr>{head}</tr></thead>{body}</table>" if body else ""


def filled_columns(
    names: Sequence[str], rows: Sequence[Sequence[Cell]]
) -> tuple[list[str], list[list[Cell]]]:
    """The headings and the rows, without the columns in which every cell is empty."""
    filled = [any(column) for column in zip(*rows, strict=True)]
    return [*compress(names, filled)], [[*compress(row, filled)] for row in rows]


def asset(name: str) -> str:
    """A file under ``views``, such as ``report/page.css``."""
    return files("humpyard.views").joinpath(name).read_text(encoding="utf-8")


def save_page(page: str, target: Path) -> None:
    with whole_file(target) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace", newline="\n")
