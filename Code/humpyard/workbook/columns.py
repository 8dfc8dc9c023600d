"""Sheets and columns as data, with their names in French and in English."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from humpyard.yard.language import LANGUAGES, Language

REQUIRED = object()


@dataclass(frozen=True)
class Name:
    """Code knows a sheet or column by its ``name``, which is the operator's where they have one."""

    name: str
    _: KW_ONLY
    english: str = ""

    def title(self, lang: Language) -> str:
        return self.english if lang == "en" and self.english else self.name

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(self.title, LANGUAGES)))


@dataclass(frozen=True)
class Column(Name):
    """A column's heading and how to read its cells."""

    parse: Callable[[object], Any]
    blank: object = REQUIRED
    """The value of an empty cell. By default an empty cell is a fault."""
    optional: bool = False
    """Whether the column may be absent, all its cells being ``blank``."""
    aliases: tuple[str, ...] = ()
    guessed: bool = True
    """Whether a heading that is nearly its name is a fault. If not, that one is named as unread."""
    mistaken: tuple[str, ...] = ()
    """Faults in a French header, under which to go on reading so as to find the other faults."""
    note: str = ""
    """For the template, which translates the ``{name}`` of a sheet or column in it."""
    field: str = ""
    """Where a sheet's rows are parts of the yard, the part's field that the column holds."""
    write: Callable[[Any], object] = lambda value: value
    """Turns that field into a cell."""


@dataclass(frozen=True)
class Layout(Name):
    """A sheet's name and columns."""

    columns: tuple[Column, ...]

    @cached_property
    def header(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def headings(self, lang: Language) -> tuple[str, ...]:
        return tuple(column.title(lang) for column in self.columns)

    @cached_property
    def fields(self) -> Mapping[str, str]:
        """For each field of a part that a column holds, that column's name."""
        return {column.field: column.name for column in self.columns if column.field}
