"""Choose the papers that are asked for, and write them as one file, or as files for each person."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import Literal, NamedTuple

from humpyard.clock import show_day
from humpyard.errors import InputError, suggestion
from humpyard.io.files import FilePath, check_output, whole_file
from humpyard.presentation.agenda import agendas, require_shifts
from humpyard.presentation.language import current_language, speaking, tr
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
from humpyard.views.papers.people import (
    everyone,
    file_stems,
    is_person,
    person_for_place,
    person_pages,
    personal_calendars,
    shift_calendar,
    with_rota,
)
from humpyard.views.papers.wagon_lists import cut_lists, departure_lists
from humpyard.views.words import asset, origin, parse_day, save_page, verdict_line
from humpyard.yard.checker import check_as_made
from humpyard.yard.parts import Language
from humpyard.yard.plan import Plan, as_plan
from humpyard.yard.validation.faults import no_dates
from humpyard.yard.words import listed

_CALENDAR, _PAGES = (".ics",), (".html", ".htm")
# What ``only`` may name, for each kind of page.
_NAMED = {
    None: "person, roster, shift, machine or train",
    "person": "person or roster",
    "shift": "person, roster or shift",
    "machine": "machine",
    "cut": "arrival or pull-back",
    "departure": "departure",
}


def write_papers(
    plan: Plan,
    path: FilePath,
    by: Literal["shift", "machine", "cut", "departure", "person"] | None = None,
    *,
    day: date | str | None = None,
    only: str | None = None,
    since: Plan | None = None,
    language: Language | None = None,
) -> Path:
    """Write the pages that a planner hands out, or the shifts as a calendar.

    There is a page for each person of a rota, each shift, each machine's day, each hump task and
    each departure. If the plan breaks a rule, every page and entry says so. Tasks that lack agents
    are listed first, a day to a page.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    path : str or os.PathLike
        The file to write: ``.html`` for pages that print on A4, or ``.ics`` for iCalendar, which
        a standard week cannot have. With ``by="person"`` it may be a folder, which gets a page and
        a calendar for each person.
    by : {"shift", "machine", "cut", "departure", "person"}, optional
        Write only the shifts' pages, the machines' running orders, the hump's cut lists, the
        departures' lists of wagons, or the people's pages. By default, all of them.
    day : datetime.date or str, optional
        Keep what starts on this day, and the departures that leave on it. Text is day first
        or, for a standard week, a weekday such as ``"Tue"``.
    only : str, optional
        Keep those of one person, roster, shift, machine or train. A shift is named as in
        ``crew_1_01/03/2027``; without a day, ``crew_1`` is the roster's first person. A train is
        its label, or its number for every run. So is a pull-back, whose number is as in ``R2``.
    since : Plan or result, optional
        The plan whose pages were handed out. Only the pages that are changed, new or withdrawn are
        written, each marked as such, after a list of them. A calendar cancels withdrawn shifts.
    language : {"fr", "en"}, optional
        The language of its words. By default it is the yard's.

    Returns
    -------
    pathlib.Path
        The file or folder written.

    Raises
    ------
    InputError
        If there is no plan, nothing is as asked, or the file cannot be written.

    Warns
    -----
    UserWarning
        If a person's papers are asked of a plan with no rota. One is then made, as by ``rota``.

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
    return Path(path)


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
    is_calendar = _check_request(plan, since, path, by, inputs)
    day = None if day is None else parse_day(plan, day)
    if only is not None and day is None and by in (None, "shift", "person"):
        person = person_for_place(plan, only)
        if person != only and not is_calendar:
            by = by or "shift"
        only = person
    names_a_person = only is not None and by in (None, "shift") and is_person(plan, only)
    if is_calendar:
        by = "person" if names_a_person else by or "shift"
    if by in ("shift", "person"):
        require_shifts(plan)
    has_own_rota = bool(plan.postings)
    if by == "person" or (names_a_person and plan.by_shift):
        plan, since = with_rota(plan), since and with_rota(since)
    with speaking(language, plan.yard.lang):
        found = _revisions(plan, since, by, day, only)
        notes, warning = [origin(plan)], ""
        if plan.postings and not has_own_rota:
            notes.append(tr("rota made for these papers, and not saved in the plan"))
        if not (verdict := check_as_made(plan)).valid:
            warning = tr("Not a valid plan. {verdict}.", verdict=verdict_line(verdict))
        head = _Head(", ".join(filter(None, notes)), warning)
        if is_folder(path, by):
            _write_folder(Path(path), _files(plan, since, found, day, head), inputs)
        elif not is_calendar:
            is_whole = by is None and day is None and only is None
            save_page(_document(since, found, head, is_whole), Path(path))
        elif by == "shift":
            found = [one for one in found if one.page.kind == "shift"]
            _save(shift_calendar(plan, since, found, warning), Path(path))
        elif only is not None and is_person(plan, only):
            _save(personal_calendars(plan, since, [only], day, warning)[only], Path(path))
        else:
            advice = "name one with --only, or give a folder to get a calendar for each"
            raise InputError(f"cannot write {path}: it holds one person's days; {advice}")
    return found


def is_folder(path: FilePath, by: str | None) -> bool:
    """Whether each person is to get files of their own, in this folder."""
    return by == "person" and (not Path(path).suffix or Path(path).is_dir())


def _check_request(
    plan: Plan, since: Plan | None, path: FilePath, by: str | None, inputs: Sequence[Path | None]
) -> bool:
    """Refuse what cannot be written, and say whether it is a calendar."""
    if by not in tuple(_NAMED):
        raise InputError(
            f"papers are by shift, machine, cut or departure, or by person, not {by!r}"
        )
    if since and since.yard.repeats != plan.yard.repeats:
        raise InputError("the pages of a standard week cannot be compared with a dated plan's")
    if is_folder(path, by):
        return False
    suffix = check_output(path, inputs).suffix.lower()
    if suffix in _PAGES:
        return False
    if suffix not in _CALENDAR:
        raise InputError(f"cannot write {path}: the papers' name must end in .html or .ics")
    if by not in (None, "shift", "person"):
        raise InputError(f"cannot write {path}: a calendar holds shifts; other pages need .html")
    if plan.yard.repeats:
        raise InputError(f"cannot write {path}: {no_dates('calendar')}")
    return True


def _revisions(
    plan: Plan, since: Plan | None, by: str | None, day: date | None, only: str | None
) -> list[Revision]:
    new, old = _pages(plan, by), _pages(since, by) if since else []
    if not (new and plan.activities):
        raise InputError("this plan has no tasks to print")
    wanted = {(page.kind, page.subject) for page in _chosen([*old, *new], by, day, only)}
    return [one for one in find_revisions(old, new) if (one.page.kind, one.page.subject) in wanted]


def _pages(plan: Plan, by: str | None) -> list[Page]:
    pages: list[Page] = []
    if by in (None, "shift"):
        pages += gap_pages(plan)
    if by in (None, "person"):
        pages += person_pages(plan)
    if by in (None, "shift"):
        pages += shift_pages(plan, agendas(plan))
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
        days = {its_day for page in pages for its_day in page.days}
        if day not in days:
            message = f"nothing{f' of {only}' if only else ''} starts on {show_day(day)}"
            if days:
                first, last = show_day(min(days)), show_day(max(days))
                message += f"; the first day is {first}, and the last {last}"
            raise InputError(message)
        # A person's page has every day, so it is no part of one day's papers.
        pages = [page for page in pages if by == "person" or page.kind != "person"]
        pages = [page for page in pages if day in page.days]
    return pages


class _Head(NamedTuple):
    """What each page says of its plan, since pages are handed out singly."""

    source: str
    warning: str


def _files(
    plan: Plan, since: Plan | None, found: Sequence[Revision], day: date | None, head: _Head
) -> dict[str, bytes]:
    """By name of file, the page and the calendar of each person."""
    people = [str(one.page.subject) for one in found]
    # Everyone is named, so that a person's files are called the same whoever else is asked for.
    stems = file_stems([*people, *(tally.person for tally in everyone(plan))])
    files = {}
    for person, revision in zip(people, found, strict=True):
        section = marked(revision, _name_of(since)) if since else revision.page.html()
        files[f"{stems[person]}.html"] = _html(person, [section], head).encode(errors="replace")
    if plan.yard.repeats:
        warnings.warn(f"only pages are written: {no_dates('calendars')}", stacklevel=4)
        return files
    calendars = personal_calendars(plan, since, people, day, head.warning)
    return files | {f"{stems[person]}.ics": content for person, content in calendars.items()}


def _write_folder(folder: Path, files: Mapping[str, bytes], inputs: Sequence[Path | None]) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    targets = [check_output(folder / name, inputs) for name in files]
    for target in targets:
        _save(files[target.name], target)
    papers = [file.name for file in folder.iterdir() if file.suffix in (*_PAGES, *_CALENDAR)]
    if older := sorted(set(papers) - files.keys()):
        warnings.warn(
            f"{folder} also has earlier files, left as they were: {listed(older)}", stacklevel=4
        )


def _save(content: bytes, target: Path) -> None:
    with whole_file(target) as scratch:
        scratch.write_bytes(content)


def _name_of(since: Plan) -> str:
    return since.source.name if since.source else tr("the earlier plan")


def _document(since: Plan | None, found: Sequence[Revision], head: _Head, is_whole: bool) -> str:
    if since is None:
        return _html(tr("Papers for the ground"), [one.page.html() for one in found], head)
    earlier = _name_of(since)
    sections = [contents(found, earlier, is_whole), *(marked(one, earlier) for one in found)]
    return _html(tr("Pages to replace"), sections, head)


def _html(title: str, sections: Sequence[str], head: _Head) -> str:
    top = f'<p class="source">{escape(head.source)}</p>'
    top += f'<p class="warning">{escape(head.warning)}</p>' if head.warning else ""
    return "\n".join(
        [
            f'<!doctype html><html lang="{current_language()}"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<link rel="icon" href="data:,"><title>{escape(title)}</title>',
            f"<style>{shift_css()}{asset('papers/pages.css')}</style></head><body>",
            *(f"<article>{top}{section}</article>" for section in sections),
            "</body></html>\n",
        ]
    )
