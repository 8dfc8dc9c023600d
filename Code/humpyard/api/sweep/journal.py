"""Results saved as they arrive: a line of JSON each, after a line that marks the file as ours."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from humpyard.api.sweep.study import FIGURES, Figures
from humpyard.errors import InputError
from humpyard.files import FilePath, check_output

_MARK = b'{"humpyard sweep journal": 1}'


class Journal:
    """Without a path it keeps nothing. A failure is not saved, so that it is tried again."""

    def __init__(self, path: FilePath | None, inputs: Iterable[FilePath | None]) -> None:
        self.results: dict[str, Figures] = {}
        self._file = None
        if path is None:
            return
        self._path = check_output(path, inputs)
        content = self._path.read_bytes() if self._path.exists() else b""
        if not (content.startswith(_MARK) or _MARK.startswith(content)):
            raise InputError(f"cannot resume from {path}: it is not a sweep's journal")
        for line in content.splitlines()[1:]:
            # A kill can leave half a line; that scenario is solved again.
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                self.results[entry["key"]] = {name: entry[name] for name in ("status", *FIGURES)}
        self._file = self._path.open("ab", buffering=0)
        if not content.endswith(b"\n"):
            self._write(_MARK[len(content) :])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()

    def add(self, key: str, figures: Figures) -> None:
        if figures["status"] not in ("error", "unknown"):
            self._write(json.dumps({"key": key, **figures}).encode())

    def _write(self, line: bytes) -> None:
        if self._file:
            try:
                self._file.write(line + b"\n")
                os.fsync(self._file.fileno())
            except OSError as error:
                raise InputError(f"cannot write {self._path}: {error.strerror}") from error
