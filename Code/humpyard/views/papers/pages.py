"""What a page holds, and the pages of shifts, of gaps in the staff and of machines."""

from collections import Counter
from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from datetime import date
from html import escape
from itertools import compress
from typing import Literal, NamedTuple

from humpyard.clock import DAY, HOUR, day_of, midnight, to_datetime
from humpyard.presentation import palette
from humpyard.presentation.agenda import Agenda, AgendaStep, Lines, in_the_week
from humpyard.presentation.lanes import merged, stacked, step_bar, task_colours
from humpyard.presentation.language import (
    agent_name,
    agents_lacking,
    localised,
    machine_name,
    shift_label,
    tr,
    tr_count,
)
from humpyard.views.words import asset, table
from humpyard.yard.activity import Activity
from humpyard.yard.figures import machine_closures
from humpyard.yard.parts import Machine, periods_out
from humpyard.yard.plan import Plan


class Page(NamedTuple):
    """One page to hand out. All of it is plain text but ``strip``, which is HTML.

    Its ``kind`` and ``subject`` find the same page in another plan. A planner picks it by one
    of its ``days``, or by one of its ``names``. One that ``is_wide`` needs small print to fit A4.
    """

    kind: Literal["gaps", "person", "shift", "order", "cut", "departure"]
    subject: Hashable
    days: tuple[date, ...]
    names: tuple[str, ...]
    title: str
    subtitle: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: tuple[str, ...] = ()
    warning: str = ""
    strip: str = ""
    is_wide: bool = False

    def html(self, marked: Container[int] = ()) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        notes += f'<p class="warning">{escape(self.warning)}</p>' if self.warning else ""
        owner = self.title if self.kind == "person" else ""
        look = f"{self.kind} wide" if self.is_wide else self.kind
        return (
            f'<section class="{look}">'
            f"<h3>{escape(self.title)} <span>{escape(self.subtitle)}</span></h3>"
            f"{notes}{self.strip}{table(self.headings, self.rows, marked, owner)}</section>"
        )


# A shift: a strip of its hours over a table of its steps. The report has these too.


# More hours than these would touch on a telephone.
_MOST_TICKS = 12


def shift_pages(plan: Plan, agendas: list[Agenda]) -> Iterator[Page]:
    lines, colours = Lines(plan), task_colours(plan.yard)
    for agenda in agendas:
        shift = agenda.shift
        rows = [lines.of(step, shift) for step in agenda.steps]
        kept = slice(None if any(row.who for row in rows) else -1)
        yield Page(
            "shift",
            shift,
            (shift.day,),
            (shift.roster, agent_name(shift), agenda.agent, shift.label, shift_label(shift)),
            shift_label(shift),
            f"{agenda.person}, {agenda.when}" if agenda.person else agenda.when,
            (*step_headings(), tr("With"))[kept],
            [row[kept] for row in rows],
            strip=_strip(plan, agenda, colours),
        )


def shift_css() -> str:
    """The style of those pages, with the words that it adds on a telephone."""
    track, others = tr("track {track}", track=""), tr("with {others}", others="")
    return f'.shift {{ --track: "{track}"; --with: "{others}"; }}\n{asset("papers/shifts.css")}'


def gap_pages(plan: Plan) -> Iterator[Page]:
    """A page for each day on which tasks lack agents, for whoever must find the hands."""
    lines = Lines(plan)
    gaps: dict[date, list[Activity]] = {}
    for activity in in_the_week(plan, plan.unstaffed):
        gaps.setdefault(day_of(activity.start), []).append(activity)
    for day, work in gaps.items():
        minutes = sum(activity.duration * agents_lacking(plan, activity) for activity in work)
        yield Page(
            "gaps",
            day,
            (day,),
            (),
            tr("Tasks short of agents"),
            localised(day, "%a %d/%m/%Y"),
            (*step_headings(), tr("Agents")),
            [lines.of(AgendaStep.of_task(activity)) for activity in work],
            warning=tr_count(
                "{n:,} minute of work has nobody.", "{n:,} minutes of work have nobody.", minutes
            ),
        )


def step_headings() -> tuple[str, ...]:
    return tr("Time"), tr("Task"), tr("Train"), "", tr("Site"), tr("Track")


def colour_key(plan: Plan, agendas: list[Agenda]) -> str:
    """What the strips' colours mean, for where their tables are not shown."""
    bars = [step_bar(plan, step, agenda.shift) for agenda in agendas for step in agenda.steps]
    kinds = {bar.kind for bar in bars}
    key = {kind: colour for kind, colour in task_colours(plan.yard).items() if kind in kinds}
    key |= {tr("several agents (underlined)"): palette.LIMIT for bar in bars if bar.team}
    return key_of(key)


def key_of(key: Mapping[str, str]) -> str:
    """A line of colours, each with its meaning."""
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
        colour = colours.get(bar.kind, palette.NEUTRAL)
        look = f"left:{share(left - start)};width:{share(right - left)};"
        look += f"background:{colour};color:{palette.ink_on(colour)}"
        if bar.levels > 1:
            look += f";top:{bar.level / bar.levels:.0%};height:{1 / bar.levels:.0%}"
        kinds = "bar" + " team" * bar.team + " fault" * bar.fault
        marks.append(f'<div class="{kinds}" style="{look}"><span>{escape(bar.text)}</span></div>')
    every = HOUR * -(-(end - start) // (HOUR * _MOST_TICKS))
    marks += [
        f'<time style="left:{share(minute - start)}">{to_datetime(minute):%H:%M}</time>'
        for minute in range(-(-start // HOUR) * HOUR, end - every // 2, every)
    ]
    return f'<div class="strip">{"".join(marks)}</div>'


# A machine's running order for each day.


def _running_orders(plan: Plan) -> dict[tuple[date, Machine], list[Activity]]:
    """Each machine's tasks, by the day on which they start."""
    found: dict[tuple[date, Machine], list[Activity]] = {}
    work = in_the_week(plan, plan.all_activities)
    for machine in plan.yard.machines:
        for activity in work:
            if machine.name in activity.task.machines:
                found.setdefault((day_of(activity.start), machine), []).append(activity)
    return dict(sorted(found.items(), key=lambda order: order[0][0]))


def order_pages(plan: Plan) -> Iterator[Page]:
    lines = Lines(plan)
    names = (tr("Time"), tr("Train"), "", tr("Track"), tr("Task"), tr("Agents"))
    for (day, machine), work in _running_orders(plan).items():
        since, until = midnight(day), midnight(day) + DAY
        steps = [
            AgendaStep(max(start, since), min(end, until), tr("closed"))
            for start, end in merged(machine_closures(plan.yard, machine, since, until))
        ]
        steps += [
            AgendaStep(max(start, since), min(end, until), tr("unit {n} closed", n=unit))
            for unit, (start, end) in periods_out(plan.yard.disruptions.unit_outages, machine.name)
            if start < until and end > since
        ]
        steps = sorted([*steps, *map(AgendaStep.of_task, work)], key=lambda step: step.start)
        rows = [
            (line.hours, line.train or line.task, line.due, line.track or line.site)
            + ((line.task, line.who) if line.train else ("", ""))
            for line in map(lines.of, steps)
        ]
        # Where every row has the same task, it is named once, and the others fit on a line.
        tasks = {row[4] for row in rows} - {""}
        kept = (True, True, True, True, len(tasks) > 1, bool(plan.by_shift))
        if len(tasks) > 1:
            notes = [tr("Tasks: {n}", n=len(work))]
        else:
            notes = [tr("{task}: {n} to do", task=min(tasks), n=len(work))]
        if machine.recovery:
            notes.append(tr("{n} min of return after each", n=machine.recovery))
        yield Page(
            "order",
            (day, machine.name),
            (day,),
            (machine.name,),
            machine_name(machine),
            tr("Running order, {day:%a %d/%m/%Y}", day=day),
            [*compress(names, kept)],
            [[*compress(row, kept)] for row in rows],
            notes=tuple(notes),
        )


# Which pages differ between two plans, and how they are marked.


State = Literal["changed", "new", "withdrawn"]


class Revision(NamedTuple):
    """A page as it was handed out, and as it is now. One of the two may be missing."""

    old: Page | None
    new: Page | None

    @property
    def state(self) -> State:
        if self.new is None:
            return "withdrawn"
        return "new" if self.old is None else "changed"

    @property
    def versions(self) -> list[Page]:
        return [page for page in self if page is not None]

    @property
    def page(self) -> Page:
        """The latest version."""
        return self.versions[-1]


def find_revisions(old: Sequence[Page], new: Sequence[Page]) -> list[Revision]:
    """The pages that read differently, in the new plan's order, and then those that are gone."""
    before = {(page.kind, page.subject): page for page in old}
    found = []
    for page in new:
        earlier = before.pop((page.kind, page.subject), None)
        if earlier is None or _wording(earlier) != _wording(page):
            found.append(Revision(earlier, page))
    return found + [Revision(page, None) for page in before.values()]


def _wording(page: Page) -> tuple[object, ...]:
    return page.title, page.subtitle, page.notes, page.warning, [*map(_filled, page.rows)]


def _filled(row: Sequence[str]) -> tuple[str, ...]:
    """A row is the same whether or not its table has other columns, which it leaves empty."""
    return tuple(filter(None, row))


def contents(found: Sequence[Revision], earlier: str, is_whole: bool) -> str:
    """The first page, for whoever swaps the pages: what to hand out and what to take back."""
    states = {"changed": tr("changed"), "new": tr("new"), "withdrawn": tr("withdrawn")}
    rows = [(states[one.state], one.page.title, one.page.subtitle) for one in found]
    counts = Counter(one.state for one in found)
    summary = tr("No page has changed.")
    if found:
        summary = tr(
            "Changed: {changed}; new: {new}; withdrawn: {withdrawn}.",
            **{state: counts[state] for state in ("changed", "new", "withdrawn")},
        )
    scope = tr("Every other page still holds.") if found else ""
    if not is_whole:
        scope = tr("Only some of the pages were compared; others may have changed too.")
    return (
        f'<section class="contents"><h3>{tr("Pages to replace")} '
        f"<span>{escape(tr('since {plan}', plan=earlier))}</span></h3><p>{summary} {scope}</p>"
        f"{table((tr('State'), tr('Page'), ''), rows)}</section>"
    )


def marked(revision: Revision, earlier: str) -> str:
    """The page under a banner. Marks are words and signs, which show without colour."""
    old, new = revision
    page = revision.page
    if new is None:
        banner = tr("WITHDRAWN: this page of {plan} no longer holds. Take it back.", plan=earlier)
        body = page._replace(rows=(), notes=(), warning="", strip="").html()
    elif old is None:
        banner = tr("NEW: {plan} had no such page.", plan=earlier)
        body = page.html()
    else:
        banner = tr("CHANGED: this replaces the page of {plan}.", plan=earlier)
        body = _with_differences(old, new)
    return f'<p class="revision {revision.state}">{escape(banner)}</p>{body}'


def _with_differences(old: Page, new: Page) -> str:
    old_rows, new_rows = ({*map(_filled, page.rows)} for page in (old, new))
    fresh = {rank for rank, row in enumerate(new.rows) if _filled(row) not in old_rows}
    body = new.html(marked=fresh)
    lines = [line for line in (old.subtitle, *old.notes) if line not in (new.subtitle, *new.notes)]
    rows = [row for row in old.rows if _filled(row) not in new_rows]
    if lines or rows:
        struck = "".join(f"<p>{escape(line)}</p>" for line in lines) + table(old.headings, rows)
        body += f"<aside><h4>{tr('No longer holds')}</h4>{struck}</aside>"
    return body
