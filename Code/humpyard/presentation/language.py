"""The language of papers, charts and the report.

Messages are written in English, as the literal arguments of `tr` and `tr_count`, and are looked up
in ``locale/*/LC_MESSAGES/humpyard.po``. Each public view chooses its language with `speaking`.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import cache
from gettext import GNUTranslations, NullTranslations
from importlib.resources import files
from io import BytesIO
from numbers import Real
from string import Formatter
from typing import Any, NamedTuple

from babel.dates import get_day_names
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.numbers import format_percent, get_decimal_symbol, get_group_symbol

from humpyard.clock import DAY, STANDARD_WEEK, day_of, is_standard, to_datetime
from humpyard.errors import InputError
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.figures import Usage
from humpyard.yard.parts import LANGUAGES, REP, Language, Machine, Site, Train, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard

_SOURCE_LANGUAGE: Language = "en"
_current: ContextVar[Language] = ContextVar("language", default=_SOURCE_LANGUAGE)
# The date in a format, with any weekday that stands before it.
_DATE = re.compile(r"(%a\s)?%d(/%m(/%Y)?)?")


@contextmanager
def speaking(language: Language | None, default: Language = _SOURCE_LANGUAGE) -> Iterator[None]:
    """Within the block, and in this thread alone, messages come in ``language`` or ``default``."""
    chosen = default if language is None else language
    if chosen not in LANGUAGES:
        known = " or ".join(map(repr, LANGUAGES))
        raise InputError(f"language must be {known}, not {language!r}")
    token = _current.set(chosen)
    try:
        yield
    finally:
        _current.reset(token)


def current_language() -> Language:
    return _current.get()


def tr(message: str, /, **values: object) -> str:
    """Translate a message, and fill its ``{fields}`` as `localised` would."""
    translated = _translations(current_language()).gettext(message)
    return _FIELDS.format(translated, **values) if values else translated


def tr_count(singular: str, plural: str, n: int, /, **values: object) -> str:
    """As `tr`, in the form that the language has for ``n``, which fills the field ``{n}``."""
    translated = _translations(current_language()).ngettext(singular, plural, int(n))
    return _FIELDS.format(translated, n=n, **values)


def localised(value: object, spec: str = "") -> str:
    """As ``format``, with the language's weekdays for ``%a``, and its signs in numbers.

    A day of the standard week has its weekday in place of its date.
    """
    if isinstance(value, str):
        return format(value, spec)
    known = conventions(current_language())
    if isinstance(value, date):
        if is_standard(value):
            spec = _DATE.sub("%a", spec)
        return format(value, spec.replace("%a", known.weekdays[value.weekday()]))
    if isinstance(value, Real):
        signs = {".": known.decimal, ",": known.thousands, "%": known.percent}
        return format(value, spec).translate(str.maketrans(signs))
    return format(value, spec)


class Conventions(NamedTuple):
    """``weekdays`` are abbreviated, from Monday. ``percent`` has any space that comes before it."""

    weekdays: tuple[str, ...]
    decimal: str
    thousands: str
    percent: str


@cache
def conventions(language: Language) -> Conventions:
    names = get_day_names("abbreviated", locale=language)
    return Conventions(
        weekdays=tuple(names[weekday] for weekday in range(7)),
        decimal=get_decimal_symbol(language),
        thousands=get_group_symbol(language),
        percent=format_percent(0, locale=language).removeprefix("0"),
    )


class _Fields(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return localised(value, format_spec)


_FIELDS = _Fields()


@cache
def _translations(language: Language) -> NullTranslations:
    """The catalogue is compiled in memory, so the package needs no build step and no binary."""
    if language == _SOURCE_LANGUAGE:
        return NullTranslations()
    source = files("humpyard").joinpath(f"locale/{language}/LC_MESSAGES/humpyard.po")
    compiled = BytesIO()
    with source.open("rb") as stream:
        write_mo(compiled, read_po(stream))
    compiled.seek(0)
    return GNUTranslations(compiled)


# How a yard's parts are worded, in the reader's language.


def time_words(minute: int) -> str:
    """As ``clock.show``, with the language's weekdays."""
    return localised(to_datetime(minute), "%d/%m/%Y %H:%M")


def train_label(train: TrainId) -> str:
    """As ``TrainId.label``, with the language's weekdays."""
    return f"{train.number}#{localised(train.day, '%d/%m/%Y')}#{train.direction[0]}"


def short_name(train: TrainId) -> str:
    """A train's number. A pull-back's is only the rank of its window, so it gets a letter."""
    return f"R{train.number}" if train.direction == REP else train.number


def shift_label(shift: Shift) -> str:
    """As ``Shift.label``, with the language's weekdays."""
    return f"{agent_name(shift)}_{localised(shift.day, '%d/%m/%Y')}"


def period_words(start: int, end: int) -> str:
    if (start, end) == STANDARD_WEEK:
        return tr("standard week, Monday to Sunday")
    if start // DAY == end // DAY:
        return tr("{start} to {time:%H:%M}", start=time_words(start), time=to_datetime(end))
    period = tr("{start} to {end}", start=time_words(start), end=time_words(end))
    return period + days_apart(start, end)


def days_apart(known: int, other: int) -> str:
    """What must follow the ``other`` time where its weekday does not tell how far away it is."""
    days = other // DAY - known // DAY
    if abs(days) < 7 or not is_standard(day_of(known)):
        return ""
    words = tr("{n} days later", n=days) if days > 0 else tr("{n} days before", n=-days)
    return f" ({words})"


def hours_words(start: int, end: int) -> str:
    """The hours of a shift, after the day on which they start."""
    return f"{localised(to_datetime(start), '%a %d/%m %H:%M')}-{to_datetime(end):%H:%M}"


def route(origin: str, destination: str) -> str:
    return tr("{origin} to {destination}", origin=origin, destination=destination)


def together(names: Iterable[str]) -> str:
    return f" {tr('and')} ".join(names)


def wagon_count(count: int) -> str:
    return tr_count("{n} wagon", "{n} wagons", count)


def metres(length: int) -> str:
    """Centimetres, as a reader is shown them."""
    return f"{localised(length / 100, 'g')} m"


def track_name(site: Site, number: int) -> str:
    """A track as ``Stay.track`` numbers it, with its site and any length."""
    if not site.named_tracks:
        return f"{site.name}_{number}"
    if not number:
        return tr("{site}, no track", site=site.name)
    track = site.named_tracks[number - 1]
    name = track.name if track.name.startswith(site.name) else f"{site.name} {track.name}"
    return name if track.length is None else f"{name} ({localised(track.length, 'g')} m)"


def load(yard: Yard, train: TrainId) -> str:
    """A train's wagons, length and limit. It is empty for a train that has no length or limit."""
    length, limit = yard.lengths[train], yard.by_id[train].max_length
    if not (length or limit):
        return ""
    size = metres(length)
    if limit:
        size = tr("{length} of {limit:g} m allowed", length=size, limit=limit)
    count = sum(wagon.count for wagon in yard.carried[train])
    return f"{wagon_count(count)}, {size}" if count else size


def destinations(train: Train) -> str:
    """It is empty for a train that names none."""
    return tr("Serves {places}", places=", ".join(train.destinations)) if train.destinations else ""


def block_order(train: Train) -> str:
    """It is empty for a train whose wagons may stand in any order."""
    blocks = ", ".join(f"{rank}. {name}" for rank, name in enumerate(train.block_order, 1))
    return tr("Blocks, in order: {blocks}", blocks=blocks) if blocks else ""


def units_held(plan: Plan, activity: Activity) -> str:
    """The machines that a task holds, each with its unit if it has several."""
    units = plan.units.get((activity.train, activity.task), {})
    return together(
        f"{name} {units[name]}" if name in units and plan.yard.machine(name).units > 1 else name
        for name in activity.task.machines
    )


def machine_name(machine: Machine, unit: int | None = None) -> str:
    """The workbook's own words for a machine, if it has any, with the name that plans use."""
    name = f"{machine.name} {unit}" if unit and machine.units > 1 else machine.name
    words = " ".join(machine.description.split())
    return f"{words} ({name})" if words and words.casefold() != machine.name.casefold() else name


def usage_name(yard: Yard, usage: Usage) -> str:
    if usage.kind == "machine":
        return machine_name(yard.machine(usage.name))
    if usage.kind == "tracks":
        return tr("tracks of {site}", site=usage.name)
    return tr("agents of {roster}", roster=usage.name)


def agent_name(shift: Shift) -> str:
    """A shift's label without its date."""
    return f"{shift.roster}_{shift.number}"


def _worker(plan: Plan, shift: Shift, reader: Shift | None) -> str:
    if posting := plan.postings.get(shift):
        return posting.person
    return agent_name(shift) if reader and shift.day == reader.day else shift_label(shift)


def agents_lacking(plan: Plan, activity: Activity) -> int:
    """As ``plan.unstaffed`` says, even of an activity that has been moved by whole weeks."""
    if plan.yard.repeats and plan.unstaffed:
        return max(0, activity.task.agents - len(activity.shifts))
    return plan.unstaffed.get(activity, 0)


def crew(plan: Plan, activity: Activity, reader: Shift | None = None) -> str:
    """Who works on a task. One of its agents is told of the others, without the date they share."""
    if not activity.task.agents and not activity.shifts:
        return tr("no agent needed")
    names = [_worker(plan, shift, reader) for shift in activity.shifts if shift != reader]
    if lacking := agents_lacking(plan, activity):
        gap = tr_count("{n} agent lacking", "{n} agents lacking", lacking)
        names.append(gap if activity.shifts else tr("NOBODY"))
    return together(names)
