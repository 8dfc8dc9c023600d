"""What the HTML pages share."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

from humpyard.io.files import whole_file


def table(names: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Cells are text. In print, its headings repeat on each page. Without rows it is nothing."""
    head = "".join(f"<th>{name}</th>" for name in names)
    body = "".join(
        f"<tr>{''.join(f'<td>{escape(str(cell))}</td>' for cell in row)}</tr>" for row in rows
    )
    return f"<table><thead><tr>{head}</tr></thead>{body}</table>" if body else ""


def asset(name: str) -> str:
    """A file under ``views``, such as ``report/page.css``."""
    return files("humpyard.views").joinpath(name).read_text(encoding="utf-8")


def save_page(page: str, target: Path) -> None:
    with whole_file(target) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace", newline="\n")
