"""The language of papers, charts and the report.

Messages are written in English, as the literal arguments of `tr` and `tr_count`, and are looked up
in ``locale/*/LC_MESSAGES/humpyard.po``. Each public view chooses its language with `speaking`.
"""

from collections.abc import Iterator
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

from humpyard.errors import InputError
from humpyard.yard.parts import LANGUAGES, Language

_SOURCE_LANGUAGE: Language = "en"
_current: ContextVar[Language] = ContextVar("language", default=_SOURCE_LANGUAGE)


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
    """As ``format``, with the language's weekdays for ``%a``, and its signs in numbers."""
    if isinstance(value, str):
        return format(value, spec)
    known = conventions(current_language())
    if isinstance(value, date):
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
