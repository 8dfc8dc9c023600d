"""Choose the papers that are asked for, and write them as one file."""

from collections.abc import Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import Literal

from humpyard.clock import show_day
from humpyard.errors import InputError, suggestion
from humpyard.io.files import FilePath, check_output, whole_file
from humpyard.presentation.agenda import agendas, require_shifts
from humpyard.presentation.language import current_language, speaking, tr
from humpyard.views.papers.calendar import shift_calendar
from humpyard.views.papers.pages import (
    Page,
    Revision,
    contents,
    find_revisions,
    gap_pages,
    marked,
    order_pages,
    shift_css,
    shift_pages,
)
from humpyard.views.papers.wagon_lists import cut_lists, departure_lists
from humpyard.views.words import asset, origin, parse_day, save_page, verdict_line
from humpyard.yard.checker import check_as_made
from humpyard.yard.parts import Language
from humpyard.yard.plan import Plan, as_plan
from humpyard.yard.validation.faults import no_dates

_CALENDAR, _PAGES = (".ics",), (".html", ".htm")
# What ``only`` may name, for each kind of page.
_NAMED = {
    None: "roster, shift, machine or train",
    "shift": "roster or shift",
    "machine": "machine",
    "cut": "arrival",
    "departure": "departure",
}


def write_papers(
    plan: Plan,
    path: FilePath,
    by: Literal["shift", "machine", "cut", "departure"] | None = None,
    *,
    day: date | str | None = None,
    only: str | None = None,
    since: Plan | None = None,
    language: Language | None = None,
) -> Path:
    """Write the pages that a planner hands out, or the shifts as a calendar.

    There is a page for each shift, each machine's day, each hump task and each departure. If the
    plan breaks a rule, every page and entry says so. Tasks that lack agents are listed before the
    shifts, a day to a page.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    path : str or os.PathLike
        The file to write: ``.html`` for pages that print on A4, or ``.ics`` for iCalendar, which
        a standard week cannot have.
    by : {"shift", "machine", "cut", "departure"}, optional
        Write only the shifts' pages, the machines' running orders, the hump's cut lists, or the
        departures' lists of wagons. By default, all of them.
    day : datetime.date or str, optional
        Keep what starts on this day, and the departures that leave on it. Text is day first
        or, for a standard week, a weekday such as ``"Tue"``.
    only : str, optional
        Keep those of one roster, shift, machine or train. A shift is named as in
        ``crew_1_01/03/2027``, or without its date for that of every day. A train is its label, or
        its number for every run.
    since : Plan or result, optional
        The plan whose pages were handed out. Only the pages that are changed, new or withdrawn are
        written, each marked as such, after a list of them. A calendar cancels withdrawn shifts.
    language : {"fr", "en"}, optional
        The language of its words. By default it is the yard's.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        If there is no plan, nothing is as asked, or the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import humpyard as hy
    >>> result = hy.solve(hy.read_yard(hy.sample("tiny")))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hy.write_papers(result, f"{folder}/hump.html", only="DEB").name
    'hump.html'
    """
    write_pages(plan, path, by, day=day, only=only, since=since, language=language)
    return check_output(path)


def write_pages(
    plan: Plan,
    path: FilePath,
    by: str | None,
    *,
    day: date | str | None,
    only: str | None,
    since: Plan | None,
    language: Language | None,
) -> list[Revision]:
    """Do as `write_papers` says, and return the pages. Without ``since``, each is a new one."""
    plan = as_plan(plan)
    since = None if since is None else as_plan(since)
    inputs = [plan.source, plan.yard.source]
    if since:
        inputs += [since.source, since.yard.source]
    target = check_output(path, inputs)
    is_calendar = target.suffix.lower() in _CALENDAR
    if not is_calendar and target.suffix.lower() not in _PAGES:
        raise InputError(f"cannot write {path}: the papers' name must end in .html or .ics")
    if by not in tuple(_NAMED):
        raise InputError(f"papers are by shift, machine, cut or departure, not {by!r}")
    if is_calendar and by not in (None, "shift"):
        raise InputError(f"cannot write {path}: a calendar holds shifts; other pages need .html")
    if is_calendar and plan.yard.repeats:
        raise InputError(f"cannot write {path}: {no_dates('calendar')}")
    if since and since.yard.repeats != plan.yard.repeats:
        raise InputError("the pages of a standard week cannot be compared with a dated plan's")
    by = "shift" if is_calendar else by
    day = None if day is None else parse_day(plan, day)
    if by == "shift":
        require_shifts(plan)
    with speaking(language, plan.yard.lang):
        new, old = _pages(plan, by), _pages(since, by) if since else []
        if not (new and plan.activities):
            raise InputError("this plan has no tasks to print")
        wanted = {(page.kind, page.subject) for page in _chosen([*old, *new], by, day, only)}
        found = [
            one for one in find_revisions(old, new) if (one.page.kind, one.page.subject) in wanted
        ]
        verdict = check_as_made(plan)
        warning = ""
        if not verdict.valid:
            warning = tr("Not a valid plan. {verdict}.", verdict=verdict_line(verdict))
        if is_calendar:
            found = [one for one in found if one.page.kind == "shift"]
            with whole_file(target) as scratch:
                scratch.write_bytes(shift_calendar(plan, since, found, warning))
        else:
            is_whole = by is None and day is None and only is None
            save_page(_document(plan, since, found, warning, is_whole), target)
    return found


def _pages(plan: Plan, by: str | None) -> list[Page]:
    pages: list[Page] = []
    if by in (None, "shift"):
        pages += [*gap_pages(plan), *shift_pages(plan, agendas(plan))]
    if by in (None, "machine"):
        pages += order_pages(plan)
    if by in (None, "cut"):
        pages += cut_lists(plan)
    if by in (None, "departure"):
        pages += departure_lists(plan)
    return pages


def _chosen(pages: list[Page], by: str | None, day: date | None, only: str | None) -> list[Page]:
    if only is not None:
        known = {name for page in pages for name in page.names}
        if only not in known:
            hint = suggestion(str(only), sorted(known))
            raise InputError(f"no {_NAMED[by]} named {only!r} has a page in this plan{hint}")
        pages = [page for page in pages if only in page.names]
    if day is not None:
        days = {page.day for page in pages}
        if day not in days:
            raise InputError(
                f"nothing{f' of {only}' if only else ''} starts on {show_day(day)}; the first "
                f"day is {show_day(min(days))}, and the last {show_day(max(days))}"
            )
        pages = [page for page in pages if page.day == day]
    return pages


def _document(
    plan: Plan, since: Plan | None, found: Sequence[Revision], warning: str, is_whole: bool
) -> str:
    """Each page says which plan it is from, since pages are handed out singly."""
    head = f'<p class="source">{escape(origin(plan))}</p>'
    head += f'<p class="warning">{escape(warning)}</p>' if warning else ""
    if since:
        earlier = since.source.name if since.source else tr("the earlier plan")
        title = tr("Pages to replace")
        sections = [contents(found, earlier, is_whole), *(marked(one, earlier) for one in found)]
    else:
        title = tr("Papers for the ground")
        sections = [one.page.html() for one in found]
    return "\n".join(
        [
            f'<!doctype html><html lang="{current_language()}"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<link rel="icon" href="data:,"><title>{title}</title>',
            f"<style>{shift_css()}{asset('papers/pages.css')}</style></head><body>",
            *(f"<article>{head}{section}</article>" for section in sections),
            "</body></html>\n",
        ]
    )
