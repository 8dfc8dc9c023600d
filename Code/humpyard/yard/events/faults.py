"""What in an event is malformed, or names something that the yard does not have."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache

from humpyard.clock import DAY, in_words, show, to_minute
from humpyard.errors import suggestion
from humpyard.yard.edits import Draft, place_named, task_named
from humpyard.yard.events import kinds
from humpyard.yard.events.kinds import Event, Problems
from humpyard.yard.parts import ARR, DEP, PASS, REP, Direction, TrainId, Wagon
from humpyard.yard.people import line_of, listed_people
from humpyard.yard.validation.faults import EXPECTED_NAME, is_name, is_wall_clock
from humpyard.yard.validation.traffic import (
    WORDS,
    TrainDays,
    no_such_pull_back,
    trains_have_their_details,
    wagons_name_trains,
)
from humpyard.yard.yard import Yard

# Under a month, so that a date written month first is caught.
_FURTHEST = 20 * DAY
_WORKED = {**WORDS, REP: "pull-back"}
_EXPECTED_TIME = "expected a datetime on a whole minute, with no time zone"


def problems_with(event: Event, draft: Draft) -> Problems:
    yard = draft.before
    match event:
        case kinds.CancelledArrival():
            yield from _unknown_timetabled_train(draft, event.train, ARR)
        case kinds.CancelledDeparture():
            yield from _unknown_timetabled_train(draft, event.train, DEP)
        case kinds.LateArrival():
            yield from _unknown_timetabled_train(draft, event.train, ARR)
            yield from _bad_time(yard, "time", event.time)
        case kinds.MovedDeparture():
            yield from _unknown_timetabled_train(draft, event.train, DEP)
            yield from _bad_departure_time(draft, event)
        case kinds.ExtraArrival() | kinds.ExtraDeparture():
            yield from _bad_extra_train(draft, event)
        case kinds.ExtraWagon():
            yield from _bad_extra_wagon(draft, event.wagon)
        case kinds.RebookedWagon():
            yield from _unknown_wagon(draft, event)
            yield from _unknown_train(draft, "departure", event.departure, DEP)
        case kinds.DefectiveWagon():
            yield from _unknown_wagon(draft, event)
        case kinds.Outage():
            yield from _unknown_place(yard, event.resource)
            yield from _bad_period(yard, event)
        case kinds.OutageEnded():
            yield from _bad_ending(draft, event)
        case kinds.TracksLost():
            sites = [site.name for site in yard.sites]
            yield from _unknown("site", event.site, sites, "site")
            most = yard.site(event.site).tracks if event.site in sites else None
            if most is not None and event.tracks not in range(1, most + 1):
                yield "tracks", f"expected from 1 to the {most} tracks that {event.site} has"
            yield from _bad_period(yard, event)
        case kinds.AgentAbsent():
            yield from _bad_absence(draft, event)
        case kinds.TaskDone():
            yield from _bad_report(draft, event)


def _bad_extra_train(draft: Draft, event: kinds.ExtraArrival | kinds.ExtraDeparture) -> Problems:
    if not isinstance(event.number, str | int) or not is_name(str(event.number)):
        yield "number", EXPECTED_NAME
    elif problems := list(_bad_time(draft.before, "time", event.time)):
        yield from problems
    elif not isinstance(getattr(event, "destinations", ()), tuple | list | str):
        yield "destinations", "expected a tuple of names"
    elif event.train in draft.trains:
        yield "number", f"the yard already has {event.train}; give the extra train another number"
    else:
        for fault in trains_have_their_details([event.added], ()):
            yield fault.field, fault.message


def _bad_extra_wagon(draft: Draft, wagon: Wagon) -> Problems:
    if not isinstance(wagon, Wagon):
        yield "wagon", "expected a Wagon"
        return
    namesakes = draft.wagons_named(wagon.id)
    for fault in wagons_name_trains([*namesakes, wagon], list(draft.trains.values())):
        yield "wagon", fault.message


def _unknown_wagon(draft: Draft, event: kinds.RebookedWagon | kinds.DefectiveWagon) -> Problems:
    namesakes = draft.wagons_named(event.wagon)
    trains = ", ".join(str(wagon.arrival or "the stock") for wagon in namesakes)
    if not namesakes:
        near = suggestion(str(event.wagon), [name for name, _ in draft.wagons])
        yield "wagon", f"the yard has no such wagon{near}"
    elif draft.wagon_meant(event.wagon, event.arrival) is None:
        yield "arrival", f"expected the train that brings wagon {event.wagon}: {trains}"


def _bad_ending(draft: Draft, event: kinds.OutageEnded) -> Problems:
    yard = draft.before
    if problems := [*_unknown_place(yard, event.resource), *_bad_time(yard, "time", event.time)]:
        yield from problems
    elif not event.losses_ended(draft):
        yield "time", f"{event.resource} has no outage at {show(to_minute(event.time))}"


def _bad_absence(draft: Draft, event: kinds.AgentAbsent) -> Problems:
    yard = draft.before
    rosters = [roster.name for roster in yard.rosters]
    problems = list(_unknown("roster", event.roster, rosters, "roster"))
    if type(event.day) is not date:
        problems.append(("day", "expected a date"))
    else:
        problems += _bad_time(yard, "day", datetime.combine(event.day, datetime.min.time()))
    if event.shift is not None and not (isinstance(event.shift, int) and event.shift > 0):
        problems.append(("shift", "expected the shift's number, 1 or more"))
    if event.leaves is not None:
        problems += _bad_time(yard, "leaves", event.leaves)
    if problems:
        yield from problems
    elif event.person is not None:
        yield from _bad_person(yard, event)
    elif (event.roster, event.day, event.shift) in draft.named_absences:
        yield "shift", "this shift's agent is already listed as absent"
    elif event.leaves and not event.shift:
        yield "leaves", "an agent who leaves in mid-shift must be named by the shift's id"
    elif event.leaves:
        cycles = (cycle.span(event.day) for cycle in yard.roster(event.roster).cycles)
        if not any(start <= to_minute(event.leaves) <= end for start, end in cycles):
            yield "leaves", f"no shift of {event.roster} on {event.day:%d/%m/%Y} runs at that time"


def _bad_person(yard: Yard, event: kinds.AgentAbsent) -> Problems:
    roster, person = event.roster, event.person
    if not isinstance(person, str):
        yield "person", EXPECTED_NAME
    elif event.leaves:
        yield "leaves", "an agent who leaves in mid-shift must be named by the shift's id alone"
    elif event.shift:
        yield "person", "name the person or the shift, not both"
    elif any(person == other.name for other in yard.rosters):
        yield "person", "a roster has the same name; give one of them another"
    elif names := listed_people(yard, roster):
        yield from _unknown("person", person, names, f"person in {roster}")
    elif line_of(yard, roster, person) is None:
        yield "person", f"{roster} lists nobody, so its people have names such as {roster} 1"


def _bad_report(draft: Draft, event: kinds.TaskDone) -> Problems:
    yard, train = draft.before, event.train
    if not isinstance(train, TrainId) or train.direction not in _WORKED:
        yield "train", "expected the id of one of the trains"
        return
    if train.direction != REP:
        yield from _unknown_train(draft, "train", train, train.direction)
    # An earlier event may have made the horizon longer, and so added windows.
    elif train not in yard.pull_backs and train not in draft.yard().pull_backs:
        yield "train", no_such_pull_back(train, yard.pull_backs)
        return
    if task_named(yard, train.direction, event.task) is None:
        names = [task.name for task in yard.tasks_of(train.direction)]
        yield from _unknown("task", event.task, names, f"task for {_WORKED[train.direction]}s")
    if problems := list(_bad_period(yard, event)):
        yield from problems
    elif event.end - event.start > timedelta(weeks=1):
        yield "end", "a task lasts at most a week"


def _bad_departure_time(draft: Draft, event: kinds.MovedDeparture) -> Problems:
    if problems := list(_bad_time(draft.before, "time", event.time)):
        yield from problems
    elif isinstance(event.train, TrainId) and event.train.direction == PASS:
        train = draft.trains.get(event.train)
        if train and event.time <= train.time:
            yield "time", f"the train must leave after it arrives, at {show(train.minute)}"


def _unknown_timetabled_train(draft: Draft, train: object, direction: Direction) -> Problems:
    """A through train both arrives and leaves. One that these events cancel is still known."""
    if isinstance(train, TrainId) and train.direction == PASS:
        direction = PASS
    if not (isinstance(train, TrainId) and train in draft.cancelled):
        yield from _unknown_train(draft, "train", train, direction)
    elif train.direction != direction:
        yield "train", f"expected the id of one of the {WORDS[direction]}s"


def _unknown_train(draft: Draft, name: str, train: object, direction: Direction) -> Problems:
    if not isinstance(train, TrainId) or train.direction != direction:
        yield name, f"expected the id of one of the {WORDS[direction]}s"
    elif train in draft.trains:
        return
    elif train in draft.cancelled or train in draft.before.disruptions.cancelled:
        yield name, f"{train} is already cancelled"
    else:
        yield name, _train_days(tuple(draft.trains)).why_not(train)


def _unknown_place(yard: Yard, name: str) -> Problems:
    if place_named(yard, name):
        return
    owner = str(name).partition("/")[0]
    machines = [m.name for m in yard.machines]
    sites = [site.name for site in yard.sites]
    if owner in machines:
        yield "resource", f"expected a unit of {owner} from 1 to {yard.machine(owner).units}"
    elif owner in sites and (tracks := yard.site(owner).named_tracks):
        yield from _unknown("resource", name, [f"{owner}/{t.name}" for t in tracks], "track")
    elif owner in sites:
        yield "resource", f"{owner} has no named tracks; say how many tracks are lost instead"
    else:
        yield from _unknown("resource", name, [*machines, *sites], "machine or site")


def _unknown(name: str, word: str, known: Sequence[str], kind: str) -> Problems:
    if word not in known:
        listed = f"; there are: {', '.join(known)}" if known else ""
        yield name, f"the yard has no such {kind}{suggestion(str(word), known) or listed}"


def _bad_time(yard: Yard, name: str, time: datetime) -> Problems:
    if not is_wall_clock(time, datetime):
        yield name, _EXPECTED_TIME
    elif message := too_far_from_the_trains(yard, time):
        yield name, message


def too_far_from_the_trains(yard: Yard, time: datetime) -> str | None:
    """The message for an event's time that is weeks away from the trains, or else None."""
    first, last = yard.trains[0].minute, yard.last_minute - DAY
    if first - _FURTHEST <= to_minute(time) <= last + _FURTHEST:
        return None
    trains = f"the trains, which run {show(first)} to {show(last)}"
    return f"{in_words(time)} is weeks away from {trains}"


def _bad_period(yard: Yard, event: kinds.Outage | kinds.TracksLost | kinds.TaskDone) -> Problems:
    if problems := list(_bad_time(yard, "start", event.start)):
        yield from problems
    elif event.end is None and isinstance(event, kinds.TracksLost):
        return
    elif event.end is None or not is_wall_clock(event.end, datetime):
        yield "end", _EXPECTED_TIME
    elif event.end <= event.start:
        yield "end", f"the period must end after it starts, at {event.start:%d/%m/%Y %H:%M}"


@lru_cache(maxsize=1)
def _train_days(trains: tuple[TrainId, ...]) -> TrainDays:
    """A file may name thousands of unknown trains, and sorting the known ones each time is slow."""
    return TrainDays(trains)
