"""Outputs are written whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from humpyard.errors import InputError

FilePath = str | os.PathLike[str]


def check_output(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> Path:
    """Raise InputError now if ``path`` is one of the inputs or could not be written."""
    target = Path(path)
    try:
        if any(source and _is_same_file(target, Path(source)) for source in inputs):
            raise InputError(f"cannot write {target}: it is an input; choose another name")
        if target.is_dir():
            raise InputError(f"cannot write {target}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {target}: there is no folder {target.parent}")
        if target.exists():
            if not target.is_file():
                raise InputError(f"cannot write {target}: it is not a regular file")
            target.open("r+b").close()
        probe = _scratch_beside(target)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(target, error) from error
    return target


@contextmanager
def whole_file(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> Iterator[Path]:
    """Yield a scratch path with the same suffix; it replaces ``path`` if the block succeeds."""
    target = check_output(path, inputs).resolve()
    scratch = _scratch_beside(target)
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise _unwritable(Path(path), error) from error
    finally:
        scratch.unlink(missing_ok=True)


def free_name_beside(path: FilePath) -> Path:
    """``plan (2).xlsx``, or the next number that is not taken."""
    target = Path(path)
    number = 2
    while (candidate := target.with_stem(f"{target.stem} ({number})")).exists():
        number += 1
    return candidate


def _is_same_file(target: Path, source: Path) -> bool:
    if not (target.exists() and source.exists()):
        return target.resolve() == source.resolve()
    sources = source.glob("*.csv") if source.is_dir() else [source]
    return any(target.samefile(file) for file in sources)


def _scratch_beside(target: Path) -> Path:
    return target.with_name(f".humpyard-{secrets.token_hex(4)}{''.join(target.suffixes[-2:])}")


def _unwritable(target: Path, error: OSError) -> InputError:
    hint = "; if it is open in Excel, close it" if isinstance(error, PermissionError) else ""
    return InputError(f"cannot write {target}: {error.strerror or error}{hint}")
