"""A shift as HTML: a strip of its hours over a table of its steps. The report has these too."""

from collections.abc import Iterator, Mapping
from html import escape

from humpyard.views import style
from humpyard.views.agenda import Agenda
from humpyard.views.bars import TEAM, stacked
from humpyard.views.lanes import step_bar, task_colours
from humpyard.views.markup import table
from humpyard.views.papers.lines import Lines
from humpyard.yard.clock import to_datetime
from humpyard.yard.plan import Plan

_HOUR = 60
# More hours than these would touch on a telephone.
_MOST_TICKS = 12


def shift_sections(plan: Plan, agendas: list[Agenda]) -> Iterator[str]:
    lines, colours = Lines(plan), task_colours(plan.yard)
    for agenda in agendas:
        rows = [lines.of(step, agenda.shift) for step in agenda.steps]
        kept = slice(None if any(row.who for row in rows) else -1)
        names = ("Time", "Task", "Train", "", "Site", "Track", "With")[kept]
        yield (
            '<section class="shift">'
            f"<h3>{escape(agenda.shift.label)} <span>{agenda.when}</span></h3>"
            f"{_strip(plan, agenda, colours)}{table(names, (row[kept] for row in rows))}</section>"
        )


def colour_key(plan: Plan, agendas: list[Agenda]) -> str:
    """What the strips' colours mean, for where their tables are not shown."""
    bars = [step_bar(plan, step, agenda.shift) for agenda in agendas for step in agenda.steps]
    kinds = {bar.kind for bar in bars}
    key = {kind: colour for kind, colour in task_colours(plan.yard).items() if kind in kinds}
    key |= {f"{TEAM} (underlined)": style.LIMIT for bar in bars if bar.team}
    marks = (f'<span style="--key:{colour}">{escape(kind)}</span>' for kind, colour in key.items())
    return f'<p class="key">{"".join(marks)}</p>'


def _strip(plan: Plan, agenda: Agenda, colours: Mapping[str, str]) -> str:
    """Places are shares of the strip, so it fits any page or screen with no script."""
    start, end = agenda.hours

    def share(minutes: int) -> str:
        return f"{minutes / (end - start):.2%}"

    marks = []
    for bar in stacked((step_bar(plan, step, agenda.shift) for step in agenda.steps), start, end):
        left, right = max(bar.start, start), min(bar.end, end)
        colour = colours.get(bar.kind, style.NEUTRAL)
        look = f"left:{share(left - start)};width:{share(right - left)};"
        look += f"background:{colour};color:{style.ink_on(colour)}"
        if bar.levels > 1:
            look += f";top:{bar.level / bar.levels:.0%};height:{1 / bar.levels:.0%}"
        kinds = "bar" + " team" * bar.team + " fault" * bar.fault
        marks.append(f'<div class="{kinds}" style="{look}"><span>{escape(bar.text)}</span></div>')
    every = _HOUR * -(-(end - start) // (_HOUR * _MOST_TICKS))
    marks += [
        f'<time style="left:{share(minute - start)}">{to_datetime(minute):%H:%M}</time>'
        for minute in range(-(-start // _HOUR) * _HOUR, end - every // 2, every)
    ]
    return f'<div class="strip">{"".join(marks)}</div>'
