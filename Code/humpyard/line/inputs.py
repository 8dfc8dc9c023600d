"""Plain errors for arguments of the wrong kind."""

import os
from collections.abc import Callable, Iterable
from typing import TypeVar

from humpyard.errors import InputError
from humpyard.files import FilePath

T = TypeVar("T")


def given_or_read(given: object, kind: type[T], read: Callable[[FilePath], T]) -> T:
    """The object itself, or what ``read`` makes of the file that it names."""
    if isinstance(given, str | os.PathLike):
        return read(given)
    if not isinstance(given, kind):
        raise InputError(f"expected a {kind.__name__} or a path, not {type(given).__name__}")
    return given


def tuple_of(given: object, kind: type[T], reader: str) -> tuple[T, ...]:
    items = tuple(given) if isinstance(given, Iterable) else None
    if items is None or not all(isinstance(item, kind) for item in items):
        raise InputError(f"expected a list of {kind.__name__}; {reader} reads a file")
    return items


def require_result(given: object, kind: type, made_by: str) -> None:
    if not isinstance(given, kind):
        raise InputError(f"expected the result of {made_by}, not {type(given).__name__}")
