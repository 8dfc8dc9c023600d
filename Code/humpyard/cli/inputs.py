"""What the verbs say about their input files: whatever was left unread, or is doubtful.

The readers of plans, events, scenarios and line files issue Python warnings, which the command
prints. A yard keeps its own in ``warnings``, so they are printed here.
"""

from pathlib import Path
from textwrap import shorten

import humpyard as hy
from humpyard.cli.common import say
from humpyard.yard.consistency.traffic import booking_warnings

# Characters: room for a dozen columns, in a few lines of a terminal.
_LONGEST_WARNING = 400


def load_yard(path: Path, booking: bool = False) -> "hy.Yard":
    """Read a yard and print its warnings, less those that ``booking`` is about to mend."""
    yard = hy.read_yard(path)
    mended = set(booking_warnings(yard.trains, yard.wagons)) if booking else set()
    for warning in yard.warnings:
        if warning not in mended:
            brief = shorten(warning, _LONGEST_WARNING, placeholder=" ... (see humpyard validate)")
            say(f"warning: {brief}")
    return yard


def name_unread_events(plan_path: Path, events: Path | None) -> None:
    """A re-planned plan lists its events, but only ``replan`` reads them unasked."""
    if not events:
        from humpyard.workbook.events import SHEET, has_recorded_events

        if has_recorded_events(plan_path):
            say(
                f"warning: {plan_path.name}: sheet not read: {SHEET!r}; the plan is judged on "
                "the yard without these events, unless the plan's file is also given as --events"
            )
