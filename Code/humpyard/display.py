"""How results show in Jupyter."""

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS_SHOWN = 60
MOST_ROWS_PREVIEWED = 16
"""For a long list of times, which a chart shows better."""


def html_table(frame: "pd.DataFrame", caption: str = "", *, rows: int = MOST_ROWS_SHOWN) -> str:
    """A frame as HTML in which users' text is neither markup nor mathematics."""
    heading = f"<p><b>{escape(caption)}</b></p>" if caption else ""
    filled = frame.astype(object).where(frame.notna(), "")
    is_cut = len(frame) > rows
    table = (
        "" if frame.empty else filled.to_html(index=False, max_rows=rows, show_dimensions=is_cut)
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{table}</div>'


def html_summary(figures: dict[str, object], caption: str = "") -> str:
    """Named figures as a one-row table; those that are None are left out."""
    import pandas as pd

    known = {name: value for name, value in figures.items() if value is not None}
    return html_table(pd.DataFrame([known]), caption)
