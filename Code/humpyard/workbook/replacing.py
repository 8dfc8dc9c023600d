"""Which existing files are only earlier versions of an output, and so need no backup."""

import io
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from humpyard.errors import InputError
from humpyard.workbook.sheets import fold, open_book

SEAL_PLACEHOLDER = "humpyard-seal"
"""What a workbook has as its identifier until `sealed` replaces it."""

_PROPERTIES = "docProps/core.xml"
# The properties that this package writes take about 600 bytes.
_MOST_PROPERTY_BYTES = 4096


def has_only_sheets(file: Path, first: str, others: Iterable[str]) -> bool:
    """Whether the workbook has the sheet ``first``, and no more except among ``others``."""
    try:
        found = set(map(fold, open_book(file)))
    except InputError:
        return False
    return fold(first) in found and found <= set(map(fold, (first, *others)))


def sealed(workbook: bytes, maker: str) -> bytes:
    """The xlsx file with its maker and a digest of its content as the document's identifier."""
    result = io.BytesIO()
    with ZipFile(io.BytesIO(workbook)) as source, ZipFile(result, "w", ZIP_DEFLATED) as archive:
        for name in source.namelist():
            content = source.read(name)
            if name == _PROPERTIES:
                content = content.replace(SEAL_PLACEHOLDER.encode(), _seal(source, maker))
            archive.writestr(name, content)
    return result.getvalue()


def is_untouched(file: Path, makers: Iterable[str]) -> bool:
    """Whether one of the makers sealed the workbook, and nobody has changed it since."""
    try:
        with ZipFile(file) as archive, archive.open(_PROPERTIES) as stream:
            properties = stream.read(_MOST_PROPERTY_BYTES)
            return any(_seal(archive, maker) in properties for maker in makers)
    except Exception:
        # A damaged archive fails in many ways, and in each it is safest to keep a copy.
        return False


def _seal(archive: ZipFile, maker: str) -> bytes:
    parts = [(part.filename, part.CRC) for part in archive.infolist()]
    digest = sha256(repr([part for part in parts if part[0] != _PROPERTIES]).encode())
    return f"humpyard {maker} {digest.hexdigest()}".encode()
