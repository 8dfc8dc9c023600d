"""What the views share: words for a whole plan, the time that they show, and HTML."""

from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from html import escape
from importlib.resources import files
from itertools import compress
from pathlib import Path

from babel.dates import get_day_names

from humpyard.clock import (
    DAY,
    WEEK,
    Span,
    day_of,
    is_standard,
    midnight,
    show_span,
    standard_day,
    to_minute,
)
from humpyard.errors import InputError
from humpyard.io.deliverable.layout import CHANGES
from humpyard.io.files import whole_file
from humpyard.presentation.lanes import extent
from humpyard.presentation.language import tr, tr_count
from humpyard.yard.checker import Verdict
from humpyard.yard.parts import LANGUAGES
from humpyard.yard.plan import Plan


def is_replanned(plan: Plan) -> bool:
    """Older files have no ``now``, but list their changes."""
    return plan.now is not None or CHANGES in plan.sheets


def origin(plan: Plan) -> str:
    """The files that a plan comes from, and whether it is a re-plan."""
    files = " / ".join(source.name for source in (plan.yard.source, plan.source) if source)
    if not is_replanned(plan):
        return files
    made = tr("re-planned at {now:%d/%m/%Y %H:%M}", now=plan.now) if plan.now else tr("re-planned")
    return f"{files}, {made}" if files else made


def verdict_line(verdict: Verdict) -> str:
    """``Verdict.headline``, in the reader's language."""
    figures = [tr("formation peak {peak}", peak=verdict.peak)]
    if verdict.shifts is not None:
        figures.append(tr_count("{n} shift", "{n} shifts", verdict.shifts))
    if verdict.people is not None:
        figures.append(tr_count("{n} person", "{n} people", verdict.people))
    if verdict.rehumped is not None:
        figures.append(tr("wagons re-humped: {n}", n=verdict.rehumped))
    if verdict.missed:
        figures.append(tr("missed wagons: {n}", n=verdict.missed))
    if verdict.delay:
        figures.append(tr("minutes of delay: {n}", n=verdict.delay))
    if verdict.unstaffed_minutes and (verdict.valid or verdict.shifts):
        figures.append(tr("minutes of work with nobody: {n}", n=verdict.unstaffed_minutes))
    violations = tr_count("{n} violation", "{n} violations", len(verdict.violations))
    return tr(
        "{verdict} for milestone {milestone}: {figures}",
        verdict=tr("Valid") if verdict.valid else violations,
        milestone=verdict.milestone,
        figures=", ".join(figures),
    )


# The stretch of time that a chart shows.


Moment = datetime | date | str | None


def period(plan: Plan, start: Moment, end: Moment, shifts: bool = False) -> Span:
    """The minutes asked for, by default the plan's own, and at most a week beyond them."""
    first, last = extent(plan, shifts)
    since, until = parse_range(start, end)
    for name, minute in (("start", since), ("end", until)):
        if minute is not None:
            _require_its_kind(plan, day_of(minute), f"the {name} of the time range")
    since = first if since is None else since
    until = last if until is None else until
    if since >= last or until <= first:
        raise InputError(f"the time range misses the plan, which runs {show_span(first, last)}")
    return max(since, first - WEEK), min(until, last + WEEK)


def parse_range(start: Moment, end: Moment) -> tuple[int | None, int | None]:
    """Both ends as minutes. A day with no time is shown whole, whichever end it is.

    A range of weekdays may run past Sunday midnight, as from ``Sun 18:00`` to ``Mon 06:00``.
    """
    since, until = _minute(start, "start", 0), _minute(end, "end", DAY)
    if since is None or until is None:
        return since, until
    is_weekly = is_standard(day_of(since))
    if is_weekly != is_standard(day_of(until)):
        raise InputError("the time range must have two dates or two weekdays, not one of each")
    if is_weekly and until <= since:
        return since, since + WEEK - (since - until) % WEEK
    if until <= since:
        raise InputError(f"the time range must end after it starts, not run from {start} to {end}")
    return since, until


def parse_day(plan: Plan, given: date | str) -> date:
    """A date or, for a standard week, a weekday."""
    day = _parse(given) if isinstance(given, str) else given
    if not isinstance(day, date) or day != day:
        raise InputError(f"the day must be {_kind_of_day(plan)}, not {given!r}")
    _require_its_kind(plan, day, "the day")
    return day.date() if isinstance(day, datetime) else day


def _kind_of_day(plan: Plan) -> str:
    if plan.yard.repeats:
        return "a weekday, such as Tue, mardi or 2"
    return "a date, day first, such as 31/12/2027"


def _require_its_kind(plan: Plan, day: date, what: str) -> None:
    if is_standard(day) != plan.yard.repeats:
        why = "is of a standard week" if plan.yard.repeats else "has dates"
        raise InputError(f"{what} must be {_kind_of_day(plan)}, since this plan {why}")


def _minute(given: Moment, name: str, time_of_day: int) -> int | None:
    if given is None:
        return None
    moment = _parse(given) if isinstance(given, str) else given
    # Pandas' missing time is a datetime that differs from itself.
    if not isinstance(moment, date) or moment != moment:
        raise InputError(
            f"the {name} of the time range must be a date, day first, "
            f"such as 31/12/2027 or 31/12/2027 14:30, not {given!r}; "
            "a standard week takes a weekday, such as Tue or Tue 14:30"
        )
    if not isinstance(moment, datetime):
        return midnight(moment) + time_of_day
    if moment.tzinfo:
        raise InputError(f"the {name} of the time range is on the yard's clock: give no time zone")
    return to_minute(moment)


def _parse(text: str) -> date | None:
    for day in ("%d/%m/%Y", "%d-%m-%Y", "%d.%m.%Y", "%Y-%m-%d"):
        for hour in ("", " %H:%M", " %H:%M:%S", "T%H:%M", "T%H:%M:%S"):
            with suppress(ValueError):
                moment = datetime.strptime(text.strip(), day + hour)
                return moment if hour else moment.date()
    name, _, hour = text.strip().partition(" ")
    if weekday := _weekday(name):
        with suppress(ValueError):
            day_of_week = standard_day(weekday)
            if not hour:
                return day_of_week
            return datetime.combine(day_of_week, time.strptime(hour.strip(), "%H:%M"))
    return None


def _weekday(text: str) -> int | None:
    """From its number, or from three or more letters of its name in any of the languages."""
    start = text.casefold().removesuffix(".")
    for language in LANGUAGES:
        for rank, name in get_day_names("wide", locale=language).items():
            if text == str(rank + 1) or (len(start) >= 3 and name.casefold().startswith(start)):
                return int(rank) + 1
    return None


# What the HTML pages share.


def table(
    names: Sequence[str],
    rows: Iterable[Sequence[object]],
    marked: Container[int] = (),
    owner: str = "",
) -> str:
    """Cells are text. In print, its headings repeat on each page. Without rows it is nothing.

    ``marked`` has the ranks of the rows that are to stand out. ``owner`` is repeated above the
    headings, so that a second sheet says whose it is.
    """
    head = "<tr>" + "".join(f"<th>{name}</th>" for name in names) + "</tr>"
    if owner:
        head = f'<tr class="owner"><th colspan="{len(names)}">{escape(owner)}</th></tr>{head}'
    body = ""
    for rank, row in enumerate(rows):
        body += '<tr class="marked">' if rank in marked else "<tr>"
        body += "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>"
    return f"<table><thead>{head}</thead>{body}</table>" if body else ""


def filled_columns[Cell](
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
