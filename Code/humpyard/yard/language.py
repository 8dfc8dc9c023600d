"""The languages in which a workbook names its sheets and columns."""

from typing import Literal

from humpyard.errors import InputError

Language = Literal["fr", "en"]
LANGUAGES: tuple[Language, ...] = ("fr", "en")

# Messages outside ``workbook`` send the reader to these two sheets.
ROSTERS_SHEET: dict[Language, str] = {"fr": "Roulements agents", "en": "Rosters"}
SHIFTS_SHEET: dict[Language, str] = {"fr": "Journees de service", "en": "Shifts"}


def as_language(lang: object) -> Language:
    for known in LANGUAGES:
        if lang == known:
            return known
    raise InputError(f"lang must be 'fr' or 'en', not {lang!r}")
