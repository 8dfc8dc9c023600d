"""A plan as the rows and bars of a Gantt chart, or as a rota's grid, whatever draws them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from humpyard.clock import DAY, HOUR, WEEK, Span, day_of, midnight, to_datetime
from humpyard.errors import InputError, suggestion
from humpyard.intervals import colour, pieces
from humpyard.presentation import palette
from humpyard.presentation.agenda import AgendaStep, agendas, repeats, require_shifts, stay_pieces
from humpyard.presentation.language import (
    agents_lacking,
    crew,
    hours_words,
    load,
    localised,
    machine_name,
    metres,
    shift_label,
    short_name,
    tr,
    tr_count,
    track_name,
    units_held,
    wagon_count,
)
from humpyard.presentation.mixing import mixing_gauge, pull_back_words, riders
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.figures import machine_closures
from humpyard.yard.parts import (
    FORM,
    HUMP,
    MACHINES,
    PASS,
    PULL,
    REP,
    Machine,
    Site,
    TrainId,
    periods_out,
)
from humpyard.yard.people import Tally, days_absent, is_night, tallies
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay, track_lengths
from humpyard.yard.yard import Yard

# What a Gantt chart is made of, whichever library draws it.


class Bar(NamedTuple):
    """``kind`` is its entry in the legend. It takes the ``level``-th of ``levels`` of its lane.

    A walk or a break has no train. ``name`` is written on it where there is room, and so is
    ``run``, which tells its train from the others of that number. ``task`` is its task's name.
    ``whole`` is the span of which it is a piece, if it is cut at Sunday midnight.
    On the mixing track, ``share`` is how full that is, from 0 to 1, unless it is overfull.
    """

    start: int
    end: int
    train: TrainId | None
    kind: str
    detail: str
    fault: bool = False
    level: int = 0
    levels: int = 1
    shifts: tuple[Shift, ...] = ()
    name: str = ""
    run: str = ""
    task: str = ""
    whole: Span | None = None
    share: float | None = None

    @property
    def team(self) -> bool:
        return len(self.shifts) > 1

    @property
    def text(self) -> str:
        return self.name + self.run

    def moved(self, minutes: int) -> Bar:
        return self._replace(start=self.start + minutes, end=self.end + minutes)


class Lane(NamedTuple):
    """One unit of a machine, one track or shift. ``hours`` are a shift's."""

    label: str
    group: str
    bars: list[Bar]
    closed: list[Span]
    hours: Span | None = None

    @property
    def span(self) -> Span:
        """A shift's hours or, in a row of tasks that lack agents, the time that they take."""
        return self.hours or (self.bars[0].start, self.bars[-1].end)


class Gantt(NamedTuple):
    """``colours`` go by kind of bar; ``closed`` and ``fault`` say what those marks mean here."""

    title: str
    lanes: list[Lane]
    colours: dict[str, str]
    closed: str
    fault: str


def extent(plan: Plan, shifts: bool) -> Span:
    """The whole hours that hold a plan's trains, stock and tasks and, if asked, its shifts.

    Those of a standard week are Monday to Sunday, since all else repeats within them.
    """
    yard = plan.yard
    if yard.week:
        return yard.week
    times = [*yard.times.values(), *(train.last_minute for train in yard.through_trains)]
    times += [yard.comes(wagon) for wagon in yard.wagons if wagon.arrival is None]
    spans = [(activity.start, activity.end) for activity in plan.all_activities]
    if shifts:
        spans += [hours for shift in plan.by_shift if (hours := plan.shift_hours(shift))]
    # A task with a mistyped year must not squeeze the rest of the plan out of sight.
    first, last = min(times) - WEEK, max(times) + WEEK
    edges = [*times, *(edge for span in spans for edge in span if first <= edge <= last)]
    start = min(edges) // HOUR * HOUR
    return start, max(start + HOUR, -(-max(edges) // HOUR) * HOUR)


def stacked(bars: Iterable[Bar], since: int, until: int) -> list[Bar]:
    """The bars in view. Those that overlap share their lane's height, so that none is hidden."""
    runs: list[list[Bar]] = []
    busy_until = 0
    for bar in sorted(bars, key=lambda bar: bar.start):
        if bar.start < until and bar.end > since:
            if not runs or bar.start >= busy_until:
                runs.append([])
                busy_until = bar.end
            runs[-1].append(bar)
            busy_until = max(busy_until, bar.end)
    placed = []
    for run in runs:
        levels = colour([(bar.start, bar.end) for bar in run])
        count = max(levels) + 1
        placed += [
            bar._replace(fault=bar.fault or count > 1, level=level, levels=count)
            for bar, level in zip(run, levels, strict=True)
        ]
    return placed


def _in_view(plan: Plan, bars: Iterable[Bar], since: int, until: int) -> list[Bar]:
    """The bars, stacked. Those of a standard week are there each time that they come round."""
    seen = [bar.moved(lag) for bar in bars for lag in repeats(plan, bar[:2], since, until)]
    return stacked(seen, since, until)


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


# A plan as the rows and bars of a Gantt chart: by machine, by track or by shift.


_MACHINE_COLOURS = {HUMP: palette.RECEPTION, FORM: palette.FORMATION, PULL: palette.DEPARTURE}
# A machine may have a million units. Beyond so many, only those that work get a row.
_MOST_IDLE_ROWS = 12
GAUGE_COLOUR = palette.tint(palette.MIXING, 0.65)
_GAP_ROW_MINUTES = 8 * HOUR
_DAY_SHIFT, _NIGHT_SHIFT = palette.tint(palette.RESULT, 0.15), palette.tint(palette.RESULT, 0.8)


def gantt(plan: Plan, by: str, since: int, until: int) -> Gantt:
    """The lanes by machine, track or shift, with what overlaps ``[since, until)``."""
    if by not in _BUILDERS:
        hint = suggestion(str(by), _BUILDERS)
        raise InputError(f"a Gantt chart is by machine, track or shift, not {by!r}{hint}")
    chart = _BUILDERS[by](plan, since, until)
    runs = Counter(train.id.number for train in plan.yard.trains)
    loads = {train: pull_back_words(rows) for train, rows in riders(plan).items()}
    for lane in chart.lanes:
        for rank, bar in enumerate(lane.bars):
            if bar.train in loads:
                lane.bars[rank] = bar._replace(detail=f"{bar.detail}, {loads[bar.train]}")
            elif bar.name and bar.train and runs[bar.train.number] > 1:
                # This is how the train's label goes on, and the bar's place tells the month.
                lane.bars[rank] = bar._replace(run=localised(bar.train.day, "#%d"))
    return chart


def run_key(lanes: Iterable[Lane]) -> str:
    """A line for the legend that explains the runs by an example, or nothing if there are none."""
    for lane in lanes:
        for bar in lane.bars:
            if bar.run and bar.train:
                return tr("{label}: the run of {day:%d/%m}", label=bar.text, day=bar.train.day)
    return ""


def site_colours(yard: Yard) -> dict[str, str]:
    """Each site's colour, as wagons pass through them. Those of through trains alone come last."""
    colours = {
        yard.reception.name: palette.RECEPTION,
        yard.formation.name: palette.FORMATION,
        yard.departure.name: palette.DEPARTURE,
    }
    stops = {train.site for train in yard.through_trains} - colours.keys()
    return colours | {site.name: palette.THROUGH for site in yard.sites if site.name in stops}


def _by_machine(plan: Plan, since: int, until: int) -> Gantt:
    yard, lanes = plan.yard, []
    equipment = [machine for machine in yard.machines if machine.name not in MACHINES]
    several = any(machine.units > 1 for machine in yard.machines)
    for machine in (*map(yard.machine, MACHINES), *equipment):
        closed = machine_closures(yard, machine, since, until)
        outages = periods_out(yard.disruptions.unit_outages, machine.name)
        for unit, bars in enumerate(_unit_bars(plan, machine), 1):
            label = machine_name(machine, unit)
            group = machine.name if several else ""
            out = [span for number, span in outages if number == unit]
            seen = _in_view(plan, bars, since, until)
            lanes.append(Lane(label, group, seen, merged(closed + out)))
        if machine.name == HUMP:
            lanes += _mixing_lanes(plan, "mixing" if several else "", since, until)
    colours = task_colours(yard) | {tr("return time"): palette.RETURN} | _mixing_colours()
    return Gantt(
        tr("Machine tasks"), lanes, colours, tr("machine or its site closed"), tr("overlap")
    )


def _unit_bars(plan: Plan, machine: Machine) -> list[list[Bar]]:
    """Each unit's tasks and returns. A task for which no unit is free overlaps on the last."""
    units: list[list[Bar]] = [[] for _ in range(min(machine.units, _MOST_IDLE_ROWS))]
    carried: list[tuple[int, list[Bar]]] = []
    for activity in plan.activities:
        if machine.name in activity.task.machines:
            unit = min(plan.units[activity.train, activity.task][machine.name], machine.units)
            units += [[] for _ in range(len(units), unit)]
            bars = [_task_bar(plan, activity)]
            if machine.recovery:
                back = activity.end, activity.end + machine.recovery
                detail = tr(
                    "{machine} returns after {task}", machine=machine.name, task=activity.task.name
                )
                bars.append(Bar(*back, activity.train, tr("return time"), detail))
            first, *later = _by_week(bars, plan.yard.week)
            units[unit - 1] += first
            carried += [(unit, part) for part in later]
    # Units may swap their numbers at Sunday midnight. The longest is the hardest to place.
    for unit, part in sorted(carried, key=lambda entry: -entry[1][-1].end):
        choices = [units[unit - 1], *units]
        if len(units) < machine.units:
            choices.append([])
        free = [bars for bars in choices if all(bar.start >= part[-1].end for bar in bars)]
        chosen = (free or choices)[0]
        chosen += part
        if all(chosen is not bars for bars in units):
            units.append(chosen)
    return units


def _by_week(bars: list[Bar], week: Span | None) -> list[list[Bar]]:
    """Bars that follow one another, cut at each Sunday midnight and moved into the week."""
    if week is None:
        return [bars]
    parts: dict[int, list[Bar]] = {}
    for bar in bars:
        for number, (start, end) in enumerate(pieces(bar[:2], week), bar.start // WEEK):
            parts.setdefault(number, []).append(bar._replace(start=start, end=end, whole=bar[:2]))
    return list(parts.values())


def _mixing_lanes(plan: Plan, group: str, since: int, until: int) -> list[Lane]:
    """The mixing track, if there is one. With no length, it is full at the plan's peak."""
    if (gauge := mixing_gauge(plan)) is None:
        return []
    within, beyond = _mixing_colours()
    full, bars = gauge.limit or gauge.peak or 1, []
    for level in gauge.levels:
        amount = gauge.amount(level)
        kind = beyond if gauge.limit is not None and amount > gauge.limit else within
        detail = wagon_count(level.wagons)
        if gauge.is_length:
            detail += f", {metres(level.length)}"
        name, share = gauge.words(amount), amount / full if kind == within else None
        bars.append(Bar(level.start, level.end, None, kind, detail, name=name, share=share))
    label = tr("Mixing track")
    if gauge.limit is not None:
        label += f" ({metres(gauge.limit)})"
    return [Lane(label, group, _in_view(plan, bars, since, until), [])]


def _mixing_colours() -> dict[str, str]:
    return {
        tr("on the mixing track"): palette.tint(palette.MIXING, 0.2),
        tr("mixing track overfull"): palette.TROUBLE,
    }


def gauge_name() -> str:
    """In the legend, the lower part of a bar of the mixing track, which shows its ``share``."""
    return tr("how full it is")


def _by_track(plan: Plan, since: int, until: int) -> Gantt:
    colours, lanes = site_colours(plan.yard), []
    stays = [(stay, piece) for stay, cut in stay_pieces(plan).items() for piece in cut]
    for site in map(plan.yard.site, colours):
        tracks: dict[int, list[Bar]] = {}
        for stay, piece in stays:
            if stay.site == site.name and repeats(plan, (piece.start, piece.end), since, until):
                bar = _stay_bar(plan, site, piece)._replace(whole=(stay.start, stay.end))
                tracks.setdefault(piece.track, []).append(bar)
        closed = plan.yard.site_closed(site.name, since, until)
        numbers = {track.name: number for number, track in enumerate(site.named_tracks, 1)}
        outages = periods_out(plan.yard.disruptions.track_outages, site.name)
        for number, label in _track_rows(site, set(tracks)):
            out = [span for name, span in outages if numbers.get(name) == number]
            bars = _in_view(plan, tracks.get(number, []), since, until)
            lanes.append(Lane(label, site.name, bars, merged(closed + out)))
        if site.name == plan.yard.formation.name:
            lanes += _mixing_lanes(plan, site.name, since, until)
    colours |= {
        tr("starts with stock"): palette.tint(palette.FORMATION),
        tr("through train"): palette.THROUGH,
        **_mixing_colours(),
    }
    named = any(site.named_tracks for site in plan.yard.sites)
    fault = tr("no free track that fits") if named else tr("beyond the site's tracks")
    return Gantt(tr("Trains on tracks"), lanes, colours, tr("site closed"), fault)


def _track_rows(site: Site, used: set[int]) -> Iterator[tuple[int, str]]:
    """Every named track, and a row for trains that have none; or else as many as are used."""
    if not site.named_tracks:
        yield from (
            (number, f"{site.name}_{number}") for number in range(1, max(used, default=1) + 1)
        )
        return
    for number in (*range(1, site.tracks + 1), *used & {0}):
        yield number, track_name(site, number)


def _stay_bar(plan: Plan, site: Site, stay: Stay) -> Bar:
    yard, kind = plan.served_yard, site.name
    if stay.train.direction == PASS:
        kind = tr("through train")
    elif site.name == yard.formation.name and any(not w.arrival for w in yard.carried[stay.train]):
        kind = tr("starts with stock")
    if site.named_tracks:
        fault = not stay.track or yard.lengths[stay.train] > track_lengths(site)[stay.track - 1]
    else:
        fault = stay.track > site.tracks
    place = tr("on {track}", track=track_name(site, stay.track))
    detail = ", ".join(filter(None, (place, load(yard, stay.train))))
    return Bar(stay.start, stay.end, stay.train, kind, detail, fault, name=stay.train.number)


def _by_shift(plan: Plan, since: int, until: int) -> Gantt:
    if not plan.unstaffed:
        require_shifts(plan)
    known = {roster.name: roster.sites for roster in plan.yard.rosters}
    sites, lanes = [site.name for site in plan.yard.sites], []
    for agenda in agendas(plan):
        shift = agenda.shift
        for lag in repeats(plan, agenda.hours, since, until):
            start, end = agenda.hours[0] + lag, agenda.hours[1] + lag
            closed = [
                (max(first, start), min(last, end))
                for site in sites
                if site in known.get(shift.roster, ())
                for first, last in plan.yard.site_closed(site, start, end)
            ]
            label = f"{agenda.agent}  {agenda.when}"
            steps = [step_bar(plan, step, shift).moved(lag) for step in agenda.steps]
            bars, day = stacked(steps, since, until), day_of(midnight(shift.day) + lag)
            lanes.append(Lane(label, str(day), bars, merged(closed), (start, end)))
    lanes += _gap_lanes(plan, since, until)
    lanes.sort(key=lambda lane: (lane.group, lane.hours is None))
    loose = [
        activity.task.agents > 0
        for activity in plan.activities
        if not activity.shifts and activity not in plan.unstaffed
    ]
    notes = []
    if count := loose.count(True):
        notes.append(tr("{n} of the tasks, in no shift", n=count))
    if count := loose.count(False):
        notes.append(tr("{n} of the tasks, for which no agent is needed", n=count))
    title = tr("Shifts (not shown: {notes})", notes="; ".join(notes)) if notes else tr("Shifts")
    return Gantt(
        title, lanes, task_colours(plan.yard), tr("a site of the roster closed"), tr("overlap")
    )


def _gap_lanes(plan: Plan, since: int, until: int) -> Iterator[Lane]:
    """The tasks that lack agents, in rows that are no longer than a shift."""
    rows: list[list[Activity]] = []
    gaps = [
        replace(activity, start=activity.start + lag)
        for activity in plan.unstaffed
        for lag in repeats(plan, (activity.start, activity.end), since, until)
    ]
    for activity in sorted(gaps, key=lambda activity: activity.start):
        for row in rows:
            if row[-1].end <= activity.start and activity.end <= row[0].start + _GAP_ROW_MINUTES:
                row.append(activity)
                break
        else:
            rows.append([activity])
    for row in rows:
        label = f"{tr('NOBODY')}  {hours_words(row[0].start, row[-1].end)}"
        bars = [_task_bar(plan, activity) for activity in row]
        yield Lane(label, str(day_of(row[0].start)), bars, [])


def task_colours(yard: Yard) -> dict[str, str]:
    paler = {_work_on(site): palette.tint(hue) for site, hue in site_colours(yard).items()}
    machines = {machine_name(yard.machine(name)): hue for name, hue in _MACHINE_COLOURS.items()}
    others = {
        tr("through train"): palette.THROUGH,
        _pull_back_kind(): palette.MIXING,
        tr("walk"): palette.WALK,
        tr("break"): palette.BREAK,
    }
    return machines | paler | others | {tr("short of agents"): palette.TROUBLE}


def step_bar(plan: Plan, step: AgendaStep, shift: Shift) -> Bar:
    if step.activity:
        return _task_bar(plan, step.activity)
    whose = tr_count("shift {names}", "shifts {names}", 1, names=shift_label(shift))
    detail = ", ".join(filter(None, (step.place, whose)))
    return Bar(step.start, step.end, None, step.name, detail, shifts=(shift,), name=step.name)


def _pull_back_kind() -> str:
    return tr("pull-back (Rn: in the day's nth window)")


def _work_on(site: str) -> str:
    return tr("other work on {site}", site=site)


def _task_bar(plan: Plan, activity: Activity) -> Bar:
    task = activity.task
    kind = tr("through train") if task.direction == PASS else _work_on(task.site)
    if task.direction == REP:
        kind = _pull_back_kind()
    elif task.machine:
        kind = machine_name(plan.yard.machine(task.machine))
    if plan.unstaffed and agents_lacking(plan, activity):
        kind = tr("short of agents")
    held = units_held(plan, activity)
    notes = [tr("{task} on {site}", task=task.name, site=task.site)]
    if held not in ("", task.machine):
        notes.append(tr("with {others}", others=held))
    if (activity.train, task.name) in plan.yard.reported:
        notes.append(tr("as reported"))
    elif activity.extra:
        notes.append(
            tr("{n} min, {extra} of them for its wagons", n=activity.duration, extra=activity.extra)
        )
    if activity.shifts and not plan.postings:
        agents, names = len(activity.shifts), crew(plan, activity)
        notes.append(tr_count("shift {names}", "shifts {names}", agents, names=names))
    else:
        notes.append(crew(plan, activity))
    detail = ", ".join(filter(None, notes))
    span, train = (activity.start, activity.end), activity.train
    return Bar(
        *span, train, kind, detail, shifts=activity.shifts, name=short_name(train), task=task.name
    )


_BUILDERS: dict[str, Callable[[Plan, int, int], Gantt]] = {
    "machine": _by_machine,
    "track": _by_track,
    "shift": _by_shift,
}


# A rota as a grid of people by days.


class RotaCell(NamedTuple):
    """The hours of the shifts that a person starts on a day. A day off has no ``text``."""

    text: str
    colour: str | None = None


class RotaRow(NamedTuple):
    """``totals`` go with ``rota_headings``, and ``cells`` with ``rota_days``."""

    tally: Tally
    totals: tuple[float, ...]
    cells: list[RotaCell]


def rota_days(plan: Plan) -> list[date]:
    """Every day from the first train or task to the last, and any other on which a shift starts."""
    start, end = extent(plan, shifts=False)
    days = {day_of(zero) for zero in range(start // DAY * DAY, end, DAY)}
    return sorted(days | {posting.shift.day for posting in plan.rota})


def rota_headings() -> tuple[str, ...]:
    return tr("Shifts"), tr("Hours"), tr("Nights"), tr("Weekend shifts")


def rota_note(plan: Plan) -> str:
    if plan.yard.repeats:
        return tr(
            "Each roster has a rotating grid: whoever works a line goes on to the next one "
            "the week after, and from the last to the first."
        )
    return tr("A shift is on the day on which it starts. The totals are those of the whole plan.")


def rota_key() -> dict[str, str]:
    """What the colours of the cells mean."""
    return {tr("day shift"): _DAY_SHIFT, tr("night shift"): _NIGHT_SHIFT}


def rota_rows(plan: Plan) -> Iterator[RotaRow]:
    """By roster, each person or, in a standard week, each line of the grid, even an empty one."""
    days = rota_days(plan)
    for tally in tallies(plan):
        cells = dict.fromkeys(days_absent(plan.yard, tally.person), RotaCell(tr("absent")))
        for _, shift, start, end in tally.postings:
            text = f"{to_datetime(start):%H:%M}-{to_datetime(end):%H:%M}"
            if earlier := cells.get(shift.day):
                text = f"{earlier.text}, {text}"
            cells[shift.day] = RotaCell(text, _NIGHT_SHIFT if is_night(start, end) else _DAY_SHIFT)
        totals = len(tally.postings), round(tally.minutes / 60, 2), tally.nights, tally.weekends
        yield RotaRow(tally, totals, [cells.get(day, RotaCell("")) for day in days])
