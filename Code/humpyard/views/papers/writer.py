"""Choose the papers that are asked for, and write them as one file."""

from datetime import date
from html import escape
from pathlib import Path
from typing import Literal

from humpyard.errors import InputError, suggestion
from humpyard.files import FilePath, check_output, whole_file
from humpyard.views.agenda import Agenda, agendas
from humpyard.views.markup import asset, save_page
from humpyard.views.papers.orders import Orders, order_sections, running_orders
from humpyard.views.papers.shifts import shift_sections
from humpyard.views.period import parse_day
from humpyard.views.tables import require_shifts
from humpyard.views.words import origin
from humpyard.yard.arguments import as_plan
from humpyard.yard.checker import check
from humpyard.yard.plan import Plan

_CALENDAR, _PAGES = (".ics",), (".html", ".htm")


def write_papers(
    plan: Plan,
    path: FilePath,
    by: Literal["shift", "machine"] | None = None,
    *,
    day: date | str | None = None,
    only: str | None = None,
) -> Path:
    """Write a page for each shift and for each machine's day, or the shifts as a calendar.

    If the plan breaks a rule, every page and entry says so.

    Parameters
    ----------
    plan : Plan or result
        A plan, or a result that has one, such as that of ``solve``.
    path : str or os.PathLike
        The file to write: ``.html`` for pages that print on A4, or ``.ics`` for iCalendar.
    by : {"shift", "machine"}, optional
        Write only the shifts' pages, or only the machines' running orders. By default, both.
    day : datetime.date or str, optional
        Keep the shifts and running orders that start on this day. Text is day first.
    only : str, optional
        Keep those of one roster, shift or machine. A shift is named as in ``crew_1_01/03/2027``,
        or without its date for that of every day.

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
    plan = as_plan(plan)
    target = check_output(path, (plan.source, plan.yard.source))
    is_calendar = target.suffix.lower() in _CALENDAR
    if not is_calendar and target.suffix.lower() not in _PAGES:
        raise InputError(f"cannot write {path}: the papers' name must end in .html or .ics")
    if by not in (None, "shift", "machine"):
        raise InputError(f"papers are by shift or by machine, not {by!r}")
    if is_calendar and by == "machine":
        raise InputError(f"cannot write {path}: a calendar holds shifts; machines need .html")
    shifts, orders = _chosen(plan, "shift" if is_calendar else by, day, only)
    verdict = check(plan)
    warning = "" if verdict.valid else f"Not a valid plan. {verdict.headline}."
    if is_calendar:
        from humpyard.views.papers.calendar import calendar

        with whole_file(target) as scratch:
            scratch.write_bytes(calendar(plan, shifts, warning))
    else:
        save_page(_document(plan, shifts, orders, warning), target)
    return target


def _chosen(
    plan: Plan, by: str | None, day: date | str | None, only: str | None
) -> tuple[list[Agenda], Orders]:
    if by == "shift":
        require_shifts(plan)
    shifts = [] if by == "machine" else agendas(plan)
    orders = {} if by == "shift" else running_orders(plan)
    if not (shifts or orders):
        raise InputError("this plan has no tasks to print")
    if only is not None:
        known = {name for agenda in shifts for name in _names(agenda)}
        known |= {machine.name for _, machine in orders}
        if only not in known:
            kinds = {"shift": "roster or shift", None: "roster, shift or machine"}.get(by, by)
            hint = suggestion(str(only), sorted(known))
            raise InputError(f"no {kinds} named {only!r} works in this plan{hint}")
        shifts = [agenda for agenda in shifts if only in _names(agenda)]
        orders = {key: work for key, work in orders.items() if key[1].name == only}
    if day is not None:
        wanted = parse_day(day)
        days = {agenda.shift.day for agenda in shifts} | {key[0] for key in orders}
        if wanted not in days:
            raise InputError(
                f"nothing{f' of {only}' if only else ''} starts on {wanted:%d/%m/%Y}; the first "
                f"day is {min(days):%d/%m/%Y}, and the last {max(days):%d/%m/%Y}"
            )
        shifts = [agenda for agenda in shifts if agenda.shift.day == wanted]
        orders = {key: work for key, work in orders.items() if key[0] == wanted}
    return shifts, orders


def _names(agenda: Agenda) -> tuple[str, ...]:
    return agenda.shift.roster, agenda.agent, agenda.shift.label


def _document(plan: Plan, shifts: list[Agenda], orders: Orders, warning: str) -> str:
    """Each page says which plan it is from, since pages are handed out singly."""
    head = f'<p class="source">{escape(origin(plan))}</p>'
    head += f'<p class="warning">{escape(warning)}</p>' * bool(warning)
    sections = (*shift_sections(plan, shifts), *order_sections(plan, orders))
    title = " and ".join(["shifts"] * bool(shifts) + ["running orders"] * bool(orders))
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<link rel="icon" href="data:,"><title>{title.capitalize()}</title>',
            f"<style>{asset('papers/shifts.css')}{asset('papers/pages.css')}</style></head><body>",
            *(f"<article>{head}{section}</article>" for section in sections),
            "</body></html>\n",
        ]
    )
