"""Write outputs whole or not at all, never over an input, and with a backup of other work."""

import errno
import os
import secrets
import shutil
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from humpyard.errors import InputError

FilePath = str | os.PathLike[str]

# How a zip archive (xlsx, xlsm, ods) and a compound file (xls, or a password) begin.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAME_OWNER = -1


def check_output(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> Path:
    """Refuse now, before any work is done, a file that could not be written afterwards.

    Parameters
    ----------
    path : str or path
        The file to write. A link stands for the file that it leads to.
    inputs : iterable of str, path or None, optional
        Files, or folders of CSV files, that must not be replaced.

    Returns
    -------
    pathlib.Path
        ``path`` as it was given.

    Raises
    ------
    InputError
        If it is an input, is no regular file, or cannot be written.
    """
    target = Path(path)
    try:
        real = target.resolve()
        if any(source and _is_same_file(real, Path(source)) for source in inputs):
            raise InputError(f"cannot write {target}: it is an input; choose another name")
        if target.is_dir():
            raise InputError(f"cannot write {target}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {target}: there is no folder {target.parent}")
        if target.exists():
            if not target.is_file():
                raise InputError(f"cannot write {target}: it is not a regular file")
            target.open("r+b").close()
        elif real.is_symlink():
            raise InputError(f"cannot write {target}: it is a link that leads round in a loop")
        elif not real.parent.is_dir():
            reason = f"it is a link into {real.parent}, and there is no such folder"
            raise InputError(f"cannot write {target}: {reason}")
        with _scratch_beside(real) as probe:
            probe.touch()
    except OSError as error:
        raise _unwritable(target, error) from error
    return target


def _is_no_workbook(file: Path) -> bool:
    with file.open("rb") as stream:
        return not stream.read(4).startswith(_WORKBOOK_SIGNATURES)


@contextmanager
def whole_file(
    path: FilePath,
    inputs: Iterable[FilePath | None] = (),
    *,
    expendable: Callable[[Path], bool] = _is_no_workbook,
) -> Iterator[Path]:
    """Yield a scratch path with the same suffix; it replaces ``path`` if the block succeeds.

    Parameters
    ----------
    path : str or path
        The file to write. If it exists, its permissions are kept.
    inputs : iterable of str, path or None, optional
        As for `check_output`.
    expendable : callable, optional
        Given the file that is about to be replaced, whether it may be lost. If not, it is first
        copied to ``NAME (backup)``, with a warning. By default only workbooks are copied.

    Raises
    ------
    InputError
        If the file cannot be written. What was there is then left as it was.
    """
    target = check_output(path, inputs).resolve()
    backup = None
    try:
        with _scratch_beside(target) as scratch:
            if target.exists():
                _create_like(scratch, target)
            yield scratch
            _flush_to_disk(scratch)
            if target.exists() and target.stat().st_size and not expendable(target):
                backup = _back_up(target)
            scratch.replace(target)
    except OSError as error:
        raise _unwritable(Path(path), error) from error
    if backup:
        shown = backup if Path(path).is_symlink() else Path(path).with_name(backup.name)
        warnings.warn(f"{path} held other work, which is kept as {shown}", stacklevel=3)


def free_name_beside(path: FilePath) -> Path:
    """``plan (2).xlsx`` for ``plan.xlsx``, or the next number that is not taken.

    Parameters
    ----------
    path : str or path
        The name that cannot be used.
    """
    return _first_free(Path(path), map(str, count(2)))


def _first_free(target: Path, labels: Iterable[str]) -> Path:
    names = (target.with_stem(f"{target.stem} ({label})") for label in labels)
    return next(name for name in names if not os.path.lexists(name))


def _back_up(target: Path) -> Path:
    backup = _first_free(target, (f"backup {n}" if n > 1 else "backup" for n in count(1)))
    with _scratch_beside(target) as scratch:
        _create_like(scratch, target)
        shutil.copyfile(target, scratch)
        _flush_to_disk(scratch)
        scratch.replace(backup)
    return backup


def _create_like(scratch: Path, model: Path) -> None:
    """Permissions are set while the file is empty, so that a private one is never exposed."""
    scratch.touch(0o600)
    if sys.platform != "win32":
        status = model.stat()
        # Only root may give a file away, but a member of its group may keep the group.
        for owner in (_SAME_OWNER, status.st_uid):
            with suppress(OSError):
                os.chown(scratch, owner, status.st_gid)
    # Some file systems have no permissions to set.
    with suppress(OSError):
        shutil.copystat(model, scratch)


def _flush_to_disk(file: Path) -> None:
    """A network drive may report that it is full only now."""
    with file.open("r+b") as stream:
        try:
            os.fsync(stream.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise


def _is_same_file(target: Path, source: Path) -> bool:
    if not (target.exists() and source.exists()):
        return target == source.resolve()
    sources = source.glob("*.[cCtT][sS][vV]") if source.is_dir() else [source]
    return any(file.exists() and target.samefile(file) for file in sources)


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    scratch = target.with_name(f".humpyard-{secrets.token_hex(4)}{''.join(target.suffixes[-2:])}")
    try:
        yield scratch
    finally:
        with suppress(OSError):
            scratch.unlink()


def _unwritable(target: Path, error: OSError) -> InputError:
    hint = "; if it is open in Excel, close it" if isinstance(error, PermissionError) else ""
    return InputError(f"cannot write {target}: {error.strerror or error}{hint}")
