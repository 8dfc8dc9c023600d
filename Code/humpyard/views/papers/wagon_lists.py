"""The cut list of each hump task, and the list of wagons of each departure."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from humpyard.clock import WEEK, day_of, to_datetime
from humpyard.presentation.agenda import AgendaStep, Lines, due, in_the_week
from humpyard.presentation.language import (
    days_apart,
    destinations,
    hours_words,
    load,
    localised,
    tr,
    train_label,
    wagon_count,
)
from humpyard.views.papers.pages import Page
from humpyard.views.words import filled_columns
from humpyard.yard.activity import Activity, Missed
from humpyard.yard.parts import HUMP, PULL, Train, TrainId, Wagon
from humpyard.yard.plan import Plan


def cut_lists(plan: Plan) -> Iterator[Page]:
    """Each arrival's wagons, in the workbook's order, with the track that each rolls to."""
    yard, lines = plan.yard, Lines(plan)
    missed = {lost.wagon: lost for lost in plan.missed}
    humps = _machine_tasks(plan, HUMP)
    for hump in in_the_week(plan, humps.values()):
        train, rows = hump.train, []
        for wagon in yard.carried[train]:
            departure = missed[wagon].onward if wagon in missed else wagon.departure
            # The rules give no track to a wagon that leaves on no train.
            place = tr("no track planned"), "", ""
            if departure is not None and departure in yard.feeders:
                humped = humps[train].start - wagon.weeks_later * WEEK
                track = lines.track_of(departure, yard.formation.name, humped) or place[0]
                leaves = due(yard.by_id[departure]) + days_apart(humped, yard.times[departure])
                place = track, departure.number, leaves
            rows.append((wagon.id, *place, *_details(wagon), _fate(wagon, missed.get(wagon))))
        names = (tr("Wagon"), tr("To track"), tr("For train"), "", *_detail_names(), tr("Note"))
        facts = (due(yard.by_id[train]), _size(plan, train))
        yield Page(
            "cut",
            train,
            (day_of(hump.start),),
            (train.number, train.label, train_label(train)),
            tr("Cut list, train {train}", train=train_label(train)),
            hours_words(hump.start, hump.end),
            *filled_columns(names, rows),
            notes=(_task_note(lines, hump), ", ".join(facts)),
        )


def departure_lists(plan: Plan) -> Iterator[Page]:
    """Each departure's wagons, as they reach its track, and then those that miss it."""
    yard, served, lines = plan.yard, plan.served_yard, Lines(plan)
    humps, pulls = _machine_tasks(plan, HUMP), _machine_tasks(plan, PULL)
    # A wagon that changes train is another object in the served yard, but keeps these two.
    missed = {(lost.wagon.id, lost.wagon.arrival): lost for lost in plan.missed}

    def arrives_on_track(wagon: Wagon) -> int:
        if wagon.arrival is None:
            return yard.comes(wagon) - 1
        minute = humps[wagon.arrival].start if wagon.arrival in humps else yard.comes(wagon)
        return minute - wagon.weeks_later * WEEK

    def row(wagon: Wagon, is_taken: bool) -> tuple[str, ...]:
        lost = missed.get((wagon.id, wagon.arrival))
        source = train_label(wagon.arrival) if wagon.arrival else tr("stock")
        humped = note = ""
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
        return wagon.id, source, humped, *_details(wagon), note

    for train in yard.departures:
        taken = served.carried[train.id]
        keys = {(wagon.id, wagon.arrival) for wagon in taken}
        left = [wagon for wagon in yard.carried[train.id] if (wagon.id, wagon.arrival) not in keys]
        rows = [row(wagon, True) for wagon in sorted(taken, key=arrives_on_track)]
        rows += [row(wagon, False) for wagon in left]
        names = (tr("Wagon"), tr("Arrives on"), tr("Humped"), *_detail_names(), tr("Note"))
        yield Page(
            "departure",
            train.id,
            (train.time.date(),),
            (train.id.number, train.id.label, train_label(train.id)),
            tr("Wagons of train {train}", train=train_label(train.id)),
            due(train),
            *filled_columns(names, rows),
            notes=_departure_notes(plan, lines, train, pulls.get(train.id)),
        )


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
    notes = [_size(plan, train.id), destinations(train)]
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
