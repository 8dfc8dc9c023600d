"""The cut list of each hump task, and the list of wagons of each departure."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from humpyard.clock import WEEK, day_of, to_datetime
from humpyard.presentation.agenda import AgendaStep, Lines, due, in_the_week
from humpyard.presentation.language import (
    block_order,
    days_apart,
    destinations,
    hours_words,
    load,
    localised,
    short_name,
    tr,
    train_label,
    wagon_count,
)
from humpyard.presentation.mixing import pull_back_words, riders, run_start
from humpyard.views.papers.pages import Page
from humpyard.views.words import filled_columns
from humpyard.yard.activity import Activity, Missed
from humpyard.yard.mixing import row_key
from humpyard.yard.parts import HUMP, PULL, REP, Train, TrainId, Wagon
from humpyard.yard.plan import Plan


def cut_lists(plan: Plan) -> Iterator[Page]:
    """For each arrival and pull-back, its wagons, with the track that each rolls to."""
    lists = _CutLists(plan)
    for hump in in_the_week(plan, plan.humps.values()):
        if hump.train in plan.yard.by_id:
            yield lists.of_arrival(hump)
        elif hump.train.direction == REP:
            yield lists.of_pull_back(hump)


class _CutLists:
    """Each hump task is given as the week sees it, and ``plan.humps`` has it as its train does."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._lines, self._riders = plan, Lines(plan), riders(plan)
        self._missed = {row_key(lost.wagon): lost for lost in plan.missed}
        self._mixed = {row_key(stay.wagon): stay for stay in plan.mixing_stays}

    def of_arrival(self, hump: Activity) -> Page:
        """Its wagons are in the workbook's order."""
        plan, train, rows = self._plan, hump.train, []
        start = plan.humps[train].start
        for wagon in plan.yard.carried[train]:
            lost, stay = self._missed.get(row_key(wagon)), self._mixed.get(row_key(wagon))
            departure = lost.onward if lost else wagon.departure
            track, *leaves = self._place(departure, start - wagon.weeks_later * WEEK)
            comes_back = ""
            if stay:
                last = stay.rides[-1]
                track, comes_back = tr("MIXING TRACK"), _by(last, run_start(plan, last), start)
            rows.append((wagon.id, track, comes_back, *leaves, *self._rest(wagon)))
        facts = (due(plan.yard.by_id[train]), _size(plan, train))
        title = tr("Cut list, train {train}", train=train_label(train))
        return self._page(hump, title, facts, rows)

    def of_pull_back(self, hump: Activity) -> Page:
        train, rows = hump.train, []
        for wagon, is_delivered, last, wait, delivered in self._riders[train]:
            track, *leaves = self._place(wagon.departure, delivered - wait)
            comes_back = ""
            if not is_delivered:
                track, comes_back = tr("MIXING TRACK"), _by(last, hump.start + wait, hump.start)
            rows.append((wagon.id, track, comes_back, *leaves, *self._rest(wagon)))
        window = self._plan.yard.pull_backs.get(train)
        facts = (due(window) if window else "", pull_back_words(self._riders[train]))
        title = tr("Cut list, pull-back {train}", train=train_label(train))
        # Two arrivals may each bring a row of one name.
        wagons = [rider.wagon for rider in self._riders[train]]
        if len({wagon.id for wagon in wagons}) < len(set(map(row_key, wagons))):
            names = [f"{wagon.id} ({_source(wagon)})" for wagon in wagons]
            rows = [(name, *row[1:]) for name, row in zip(names, rows, strict=True)]
        return self._page(hump, title, facts, rows)

    def _place(self, departure: TrainId | None, minute: int) -> tuple[str, str, str]:
        """A departure's track at a minute of its run, its number, and when it leaves."""
        yard = self._plan.yard
        # The rules give no track to a wagon that leaves on no train.
        if departure is None or departure not in yard.feeders:
            return tr("no track planned"), "", ""
        track = self._lines.track_of(departure, yard.formation.name, minute)
        leaves = due(yard.by_id[departure]) + days_apart(minute, yard.times[departure])
        return track or tr("no track planned"), departure.number, leaves

    def _rest(self, wagon: Wagon) -> tuple[str, ...]:
        lost = self._missed.get(row_key(wagon))
        return *_details(wagon), _fate(lost.wagon if lost else wagon, lost)

    def _page(
        self, hump: Activity, title: str, facts: Sequence[str], rows: Sequence[Sequence[str]]
    ) -> Page:
        names = [tr("Wagon"), tr("To track"), tr("Comes back by"), tr("For train"), ""]
        names += [*_detail_names(), tr("Note")]
        headings, cells = filled_columns(names, rows)
        return Page(
            "cut",
            hump.train,
            (day_of(hump.start),),
            (short_name(hump.train), hump.train.label, train_label(hump.train)),
            title,
            hours_words(hump.start, hump.end),
            headings,
            cells,
            notes=(_task_note(self._lines, hump), ", ".join(filter(None, facts))),
            is_wide=tr("Comes back by") in headings,
        )


def _by(pull_back: TrainId, start: int, now: int) -> str:
    when = localised(to_datetime(start), "%a %d/%m %H:%M")
    return f"{short_name(pull_back)}, {when}{days_apart(now, start)}"


def _source(wagon: Wagon) -> str:
    return train_label(wagon.arrival) if wagon.arrival else tr("stock")


def departure_lists(plan: Plan) -> Iterator[Page]:
    """Each departure's wagons, as they reach its track, and then those that miss it."""
    yard, served, lines = plan.yard, plan.served_yard, Lines(plan)
    humps, pulls = _machine_tasks(plan, HUMP), _machine_tasks(plan, PULL)
    missed = {row_key(lost.wagon): lost for lost in plan.missed}
    pull_backs = {row_key(stay.wagon): stay.rides[-1] for stay in plan.mixing_stays}

    def arrives_on_track(wagon: Wagon) -> int:
        if wagon.arrival is None:
            return yard.comes(wagon) - 1
        minute = humps[wagon.arrival].start if wagon.arrival in humps else yard.comes(wagon)
        if pull_back := pull_backs.get(row_key(wagon)):
            minute = run_start(plan, pull_back)
        return minute - wagon.weeks_later * WEEK

    def row(wagon: Wagon, is_taken: bool, block: int = 0) -> tuple[str, ...]:
        lost = missed.get(row_key(wagon))
        humped = by = note = ""
        if is_taken and (pull_back := pull_backs.get(row_key(wagon))):
            by = short_name(pull_back)
        if is_taken and wagon.departure and wagon.arrival in humps:
            minute = arrives_on_track(wagon)
            humped = localised(to_datetime(minute), "%a %d/%m %H:%M")
            humped += days_apart(yard.times[wagon.departure], minute)
        if lost and is_taken:
            note = _fate(lost.wagon, lost)
        elif lost and lost.onward:
            note = tr("NOT ON THIS TRAIN: takes {train}", train=lost.onward.label)
        elif lost:
            note = tr("NOT ON THIS TRAIN: left behind")
        return wagon.id, str(block or ""), _source(wagon), humped, by, *_details(wagon), note

    for train in yard.departures:
        taken = served.carried[train.id]
        keys = set(map(row_key, taken))
        left = [wagon for wagon in yard.carried[train.id] if row_key(wagon) not in keys]
        blocks = {wagon: _block(train, wagon) for wagon in taken}
        # Stock is all there at once, and stands in the order of its blocks.
        in_order = sorted(sorted(taken, key=blocks.__getitem__), key=arrives_on_track)
        rows = [row(wagon, True, blocks[wagon]) for wagon in in_order]
        rows += [row(wagon, False) for wagon in left]
        names = [tr("Wagon"), tr("Block"), tr("Arrives on"), tr("Humped"), tr("Pull-back")]
        names += [*_detail_names(), tr("Note")]
        headings, cells = filled_columns(names, rows)
        yield Page(
            "departure",
            train.id,
            (train.time.date(),),
            (train.id.number, train.id.label, train_label(train.id)),
            tr("Wagons of train {train}", train=train_label(train.id)),
            due(train),
            headings,
            cells,
            notes=_departure_notes(plan, lines, train, pulls.get(train.id)),
            is_wide=tr("Block") in headings or tr("Pull-back") in headings,
        )


def _block(train: Train, wagon: Wagon) -> int:
    """The rank of a row's block, from 1, or 0 if it may stand anywhere."""
    order = train.block_order
    return order.index(wagon.destination) + 1 if wagon.destination in order else 0


def _machine_tasks(plan: Plan, machine: str) -> dict[TrainId, Activity]:
    """In order of time, for the trains that the yard has."""
    return {
        activity.train: activity
        for activity in plan.activities
        if activity.task.machine == machine and activity.train in plan.yard.by_id
    }


def _departure_notes(
    plan: Plan, lines: Lines, train: Train, pull: Activity | None
) -> tuple[str, ...]:
    notes = [_size(plan, train.id), destinations(train), block_order(train)]
    if pull:
        notes.insert(0, f"{_task_note(lines, pull)}, {hours_words(pull.start, pull.end)}")
    for site in (plan.yard.formation, plan.yard.departure):
        for old, new in pairwise(lines.tracks_of(train.id, site.name)):
            if old and new and old != new:
                note = tr("At Sunday midnight, its track {old} becomes {new}.", old=old, new=new)
                notes.append(note)
    return tuple(filter(None, notes))


def _task_note(lines: Lines, activity: Activity) -> str:
    """Its agents are left out, so that a change of agent does not outdate the list."""
    line = lines.of(AgendaStep.of_task(activity))
    return f"{line.task}, {tr('track {track}', track=line.track)}" if line.track else line.task


def _size(plan: Plan, train: TrainId) -> str:
    served = plan.served_yard
    return load(served, train) or wagon_count(sum(wagon.count for wagon in served.carried[train]))


def _detail_names() -> Sequence[str]:
    return tr("Wagons"), tr("Metres"), tr("Destination")


def _details(wagon: Wagon) -> Sequence[str]:
    count = str(wagon.count) if wagon.count > 1 else ""
    return count, localised(wagon.length, "g") if wagon.length else "", wagon.destination or ""


def _fate(wagon: Wagon, lost: Missed | None) -> str:
    """What is unusual about where a wagon goes."""
    booked = wagon.booked
    if booked is None:
        return tr("not booked yet") if wagon.destination else tr("stays in the yard")
    notes = []
    if wagon.cancelled:
        notes.append(tr("{train} is cancelled", train=booked.label))
    elif lost:
        notes.append(tr("misses {train}", train=booked.label))
    if notes and not (lost and lost.onward):
        notes.append(tr("left behind"))
    return ", ".join(notes)
