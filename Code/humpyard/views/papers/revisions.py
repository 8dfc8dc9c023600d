"""Which pages differ between two plans, and how they are marked."""

from collections import Counter
from collections.abc import Sequence
from html import escape
from typing import Literal, NamedTuple

from humpyard.presentation.language import tr
from humpyard.views.markup import table
from humpyard.views.papers.pages import Page

State = Literal["changed", "new", "withdrawn"]


class Revision(NamedTuple):
    """A page as it was handed out, and as it is now. One of the two may be missing."""

    old: Page | None
    new: Page | None

    @property
    def state(self) -> State:
        if self.new is None:
            return "withdrawn"
        return "new" if self.old is None else "changed"

    @property
    def versions(self) -> list[Page]:
        return [page for page in self if page is not None]

    @property
    def page(self) -> Page:
        """The latest version."""
        return self.versions[-1]


def find_revisions(old: Sequence[Page], new: Sequence[Page]) -> list[Revision]:
    """The pages that read differently, in the new plan's order, and then those that are gone."""
    before = {(page.kind, page.subject): page for page in old}
    found = []
    for page in new:
        earlier = before.pop((page.kind, page.subject), None)
        if earlier is None or _wording(earlier) != _wording(page):
            found.append(Revision(earlier, page))
    return found + [Revision(page, None) for page in before.values()]


def _wording(page: Page) -> tuple[object, ...]:
    return page.title, page.subtitle, page.notes, page.warning, [*map(_filled, page.rows)]


def _filled(row: Sequence[str]) -> tuple[str, ...]:
    """A row is the same whether or not its table has other columns, which it leaves empty."""
    return tuple(filter(None, row))


def contents(found: Sequence[Revision], earlier: str, is_whole: bool) -> str:
    """The first page, for whoever swaps the pages: what to hand out and what to take back."""
    states = {"changed": tr("changed"), "new": tr("new"), "withdrawn": tr("withdrawn")}
    rows = [(states[one.state], one.page.title, one.page.subtitle) for one in found]
    counts = Counter(one.state for one in found)
    summary = tr("No page has changed.")
    if found:
        summary = tr(
            "Changed: {changed}; new: {new}; withdrawn: {withdrawn}.",
            **{state: counts[state] for state in ("changed", "new", "withdrawn")},
        )
    scope = tr("Every other page still holds.") if found else ""
    if not is_whole:
        scope = tr("Only some of the pages were compared; others may have changed too.")
    return (
        f'<section class="contents"><h3>{tr("Pages to replace")} '
        f"<span>{escape(tr('since {plan}', plan=earlier))}</span></h3><p>{summary} {scope}</p>"
        f"{table((tr('State'), tr('Page'), ''), rows)}</section>"
    )


def marked(revision: Revision, earlier: str) -> str:
    """The page under a banner. Marks are words and signs, which show without colour."""
    old, new = revision
    page = revision.page
    if new is None:
        banner = tr("WITHDRAWN: this page of {plan} no longer holds. Take it back.", plan=earlier)
        body = page._replace(rows=(), notes=(), warning="", strip="").html()
    elif old is None:
        banner = tr("NEW: {plan} had no such page.", plan=earlier)
        body = page.html()
    else:
        banner = tr("CHANGED: this replaces the page of {plan}.", plan=earlier)
        body = _with_differences(old, new)
    return f'<p class="revision {revision.state}">{escape(banner)}</p>{body}'


def _with_differences(old: Page, new: Page) -> str:
    old_rows, new_rows = ({*map(_filled, page.rows)} for page in (old, new))
    fresh = {rank for rank, row in enumerate(new.rows) if _filled(row) not in old_rows}
    body = new.html(marked=fresh)
    lines = [line for line in (old.subtitle, *old.notes) if line not in (new.subtitle, *new.notes)]
    rows = [row for row in old.rows if _filled(row) not in new_rows]
    if lines or rows:
        struck = "".join(f"<p>{escape(line)}</p>" for line in lines) + table(old.headings, rows)
        body += f"<aside><h4>{tr('No longer holds')}</h4>{struck}</aside>"
    return body
