"""Faults in a yard's sites, machines, tasks and rosters."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, time
from typing import Any

from humpyard.clock import DAY, WEEK, daily_span
from humpyard.errors import nearest, suggestion
from humpyard.yard.parts import (
    ARR,
    DEP,
    FORM,
    HUMP,
    MACHINES,
    PASS,
    PULL,
    REP,
    Closure,
    Cycle,
    Machine,
    Person,
    Roster,
    Site,
    Task,
    Track,
    Train,
    Walk,
)
from humpyard.yard.validation.faults import (
    EXPECTED_METRES,
    EXPECTED_NAME,
    LARGEST_COUNT,
    PartFault,
    PartFaults,
    is_amount,
    is_name,
    is_wall_clock,
    is_whole,
    names_are_unique,
    no_dates,
    one_warning,
    repeats,
    unknown,
)
from humpyard.yard.validation.traffic import is_timetable

_COUNT = f"expected a whole number from 0 to {LARGEST_COUNT:,}"
_DURATION = f"expected a whole number of minutes from 1 to {WEEK:,}"
_WITHIN_A_WEEK = f"expected a whole number of minutes from 0 to {WEEK:,}"
_CLOSURES = "expected a tuple of Closure, each with a weekday from 1 to 7 and two times of day"


def sites_are_sound(sites: Sequence[Site]) -> PartFaults:
    yield from names_are_unique("sites", [site.name for site in sites])
    for row, site in enumerate(sites):
        if not is_whole(site.tracks, 0, LARGEST_COUNT):
            yield PartFault("sites", row, "tracks", _COUNT)
        if not all_are(site.closures, _is_closure):
            yield PartFault("sites", row, "closures", _CLOSURES)
        tracks = site.named_tracks
        if not (
            isinstance(tracks, tuple) and all_are(tracks, lambda track: isinstance(track, Track))
        ):
            yield PartFault("sites", row, "named_tracks", "expected a tuple of Track")
            continue
        if tracks and is_whole(site.tracks, 0, LARGEST_COUNT) and len(tracks) != site.tracks:
            message = f"expected {len(tracks)}, the number of named tracks that {site.name} has"
            yield PartFault("sites", row, "tracks", message, "tracks")
        for rank, _, message in track_faults(tracks):
            yield PartFault("sites", row, "named_tracks", f"track {tracks[rank].name!r}: {message}")


def track_faults(tracks: Sequence[Track]) -> Iterator[tuple[int, str, str]]:
    """Each fault of one site's tracks, with the track's position and field."""
    for fault in names_are_unique("tracks", [track.name for track in tracks]):
        yield fault.row or 0, "name", fault.message
    for rank, track in enumerate(tracks):
        if track.length is not None and not is_amount(track.length, zero=False):
            yield rank, "length", f"{EXPECTED_METRES}, more than 0"


def machines_are_sound(machines: Sequence[Machine]) -> PartFaults:
    names = [machine.name for machine in machines]
    yield from names_are_unique("machines", names)
    for row, machine in enumerate(machines):
        if is_name(machine.name) and not set(machine.name).isdisjoint(";="):
            yield PartFault("machines", row, "name", "a machine's name cannot hold ; or =")
        needs_duration = machine.name in MACHINES or machine.duration is not None
        if needs_duration and not is_whole(machine.duration, 1, WEEK):
            yield PartFault("machines", row, "duration", _DURATION)
        if not is_whole(machine.units, 1, LARGEST_COUNT):
            yield PartFault("machines", row, "units", _COUNT.replace("from 0", "from 1"))
        if machine.step is not None and not is_whole(machine.step, 1, DAY):
            yield PartFault("machines", row, "step", f"expected whole minutes from 1 to {DAY:,}")
        if not is_whole(machine.recovery, 0, WEEK):
            yield PartFault("machines", row, "recovery", _WITHIN_A_WEEK)
        if not all_are(machine.closures, _is_closure):
            yield PartFault("machines", row, "closures", _CLOSURES)
    # Other equipment seldom has a duration, so a row with one may be the machine that is missing.
    suspects = {
        machine.name: row
        for row, machine in enumerate(machines)
        if is_name(machine.name) and machine.name not in MACHINES and machine.duration is not None
    }
    for name in (name for name in MACHINES if name not in names):
        message = f"machine {name} is missing"
        near = nearest(name, suspects, likeness=0)
        if near is not None:
            message += f"; did you mean {name!r} here?"
        yield PartFault("machines", suspects.pop(near or "", None), "name", message, "machines")


def equipment_is_known(
    tasks: Sequence[Task], machines: Sequence[Machine], sites: Sequence[Site]
) -> PartFaults:
    others = [m.name for m in machines if is_name(m.name) and m.name not in MACHINES]
    unlinked = [name for name in MACHINES if linked_row(tasks, name) is None]
    for row, machine in enumerate(machines):
        if machine.name in others and machine.name in site_names(sites):
            yield PartFault("machines", row, "name", "a site has this name too")
    for row, task in enumerate(tasks):
        if not (isinstance(task.equipment, tuple) and all_are(task.equipment, is_name)):
            yield PartFault("tasks", row, "equipment", "expected a tuple of machine names")
            continue
        for rank, name in enumerate(task.equipment):
            if name in MACHINES:
                message = f"{name} is not other equipment: it has one task, whose machine it is"
                yield PartFault("tasks", row, "equipment", message)
            elif name not in others:
                meant = suggestion(name, unlinked)
                message = f"there is no machine {name!r}{meant}"
                message = message if meant else unknown("machine", name, [*MACHINES, *others])
                yield PartFault("tasks", row, "equipment", message, "machines")
            elif name in task.equipment[:rank]:
                yield PartFault("tasks", row, "equipment", f"{name} is listed twice")


def tasks_are_sound(tasks: Sequence[Task], sites: Sequence[Site]) -> PartFaults:
    known = site_names(sites)
    for row, task in enumerate(tasks):
        if task.direction not in (ARR, DEP, PASS, REP):
            yield PartFault("tasks", row, "direction", f"expected {ARR}, {DEP}, {PASS} or {REP}")
        if not is_name(task.name):
            yield PartFault("tasks", row, "name", EXPECTED_NAME)
        if not is_whole(task.order, 0, LARGEST_COUNT):
            yield PartFault("tasks", row, "order", _COUNT)
        if not is_whole(task.agents, 0, LARGEST_COUNT):
            yield PartFault("tasks", row, "agents", _COUNT)
        if not is_whole(task.duration, 1, WEEK):
            yield PartFault("tasks", row, "duration", _DURATION)
        if task.site not in known:
            yield PartFault("tasks", row, "site", unknown("site", task.site, known), "sites")
        if task.machine is not None and task.machine not in MACHINES:
            message = unknown("machine", task.machine, MACHINES)
            yield PartFault("tasks", row, "machine", f"{message} (others go in equipment)")
        if not is_amount(task.minutes_per_wagon) or task.minutes_per_wagon > DAY:
            yield PartFault(
                "tasks", row, "minutes_per_wagon", f"expected minutes from 0 to {DAY:,}"
            )
        elif task.minutes_per_wagon and task.direction == PASS:
            message = "a through train's wagons are not listed, so this cannot apply"
            yield PartFault("tasks", row, "minutes_per_wagon", message)
        if task.validity is not None and not is_whole(task.validity, 0, LARGEST_COUNT):
            yield PartFault("tasks", row, "validity", _COUNT)
        elif task.validity is not None and task.direction != DEP:
            yield PartFault("tasks", row, "validity", f"only a {DEP} task can lapse")
        if task.max_wait is not None and not is_whole(task.max_wait, 0, LARGEST_COUNT):
            yield PartFault("tasks", row, "max_wait", _COUNT)
        elif task.max_wait is not None and task.direction == DEP:
            message = f"a wait counts from a train's arrival, so a {DEP} task has none"
            yield PartFault("tasks", row, "max_wait", message)
    for field in ("name", "order"):
        keys = [
            f"{task.direction} {getattr(task, field)}" if task.direction else None for task in tasks
        ]
        for row in repeats(keys):
            message = f"another {tasks[row].direction} task has the same {field}"
            yield PartFault("tasks", row, field, message)


def each_machine_has_its_task(tasks: Sequence[Task], machines: Sequence[Machine]) -> PartFaults:
    for name in MACHINES:
        rows = _rows_linked(tasks, name)
        if not rows:
            yield PartFault(
                "tasks", None, "machine", f"no task is linked to machine {name}", "tasks"
            )
        for row in rows[1:]:
            yield PartFault("tasks", row, "machine", f"another task is already linked to {name}")
        direction = ARR if name == HUMP else DEP
        minutes = next((machine.duration for machine in machines if machine.name == name), 0)
        for row in rows[:1]:
            if tasks[row].direction != direction:
                message = f"expected {direction}, since the task is linked to {name}"
                yield PartFault("tasks", row, "direction", message)
            if is_whole(minutes, 1, WEEK) and tasks[row].duration != minutes:
                message = f"expected {minutes} minutes, the duration of its machine {name}"
                yield PartFault("tasks", row, "duration", message)
    form, pull = linked_row(tasks, FORM), linked_row(tasks, PULL)
    if form is not None and pull is not None:
        first, second = tasks[form].order, tasks[pull].order
        if all(is_whole(order, 0, LARGEST_COUNT) for order in (first, second)) and second < first:
            yield PartFault(
                "tasks", pull, "order", f"the {PULL} task must come after the {FORM} task"
            )


def sites_have_roles(tasks: Sequence[Task], sites: Sequence[Site]) -> PartFaults:
    known = site_names(sites)
    if len(known) < 3:
        message = f"expected three sites (reception, formation, departure), not {len(known)}"
        yield PartFault("sites", None, "name", message, "sites")
    hump, form = linked_row(tasks, HUMP), linked_row(tasks, FORM)
    if hump is None or form is None or any(task.site not in known for task in tasks):
        return
    others = set(known) - {tasks[hump].site, tasks[form].site}
    worked = others & {task.site for task in tasks if task.direction == DEP}
    if tasks[hump].site == tasks[form].site:
        message = f"expected another site than that of the {HUMP} task, which is reception"
        yield PartFault("tasks", form, "site", message)
    elif len(others) > 1 and len(worked) != 1:
        message = (
            f"cannot tell which of {', '.join(sorted(others))} is the departure site; "
            f"exactly one of them must have {DEP} tasks"
        )
        yield PartFault("sites", None, "name", message, "tasks")


_REST_RULES = {
    "daily_rest": (0, WEEK),
    "weekly_rest": (0, WEEK),
    "shifts_per_week": (1, 21),
    "days_in_a_row": (1, 366),
}


def people_are_sound(
    people: Sequence[Person], rosters: Sequence[Roster], trains: Sequence[Train]
) -> PartFaults:
    yield from names_are_unique("people", [person.name for person in people])
    known = [roster.name for roster in rosters if is_name(roster.name)]
    for row, person in enumerate(people):
        if person.roster not in known:
            message = unknown("roster", person.roster, known)
            yield PartFault("people", row, "roster", message, "rosters")
        if not all_are(person.absences, lambda day: type(day) is date):
            yield PartFault("people", row, "absences", "expected a tuple of dates")
        elif person.absences and is_timetable(trains):
            yield PartFault("people", row, "absences", no_dates("absences"))


def rosters_are_sound(rosters: Sequence[Roster], sites: Sequence[Site]) -> PartFaults:
    yield from names_are_unique("rosters", [roster.name for roster in rosters])
    known = site_names(sites)
    for row, roster in enumerate(rosters):
        if not (all_are(roster.weekdays, lambda day: is_whole(day, 1, 7)) and roster.weekdays):
            yield PartFault("rosters", row, "weekdays", "expected a tuple of weekdays from 1 to 7")
        if not is_whole(roster.agents, 0, LARGEST_COUNT):
            yield PartFault("rosters", row, "agents", _COUNT)
        if roster.max_work is not None and not is_whole(roster.max_work, 1, DAY):
            yield PartFault("rosters", row, "max_work", _WITHIN_A_DAY.replace("from 0", "from 1"))
        for field, (least, most) in _REST_RULES.items():
            if not is_whole(getattr(roster, field), least, most):
                message = f"expected a whole number from {least} to {most:,}"
                yield PartFault("rosters", row, field, message)
        if not has_cycles(roster):
            yield PartFault("rosters", row, "cycles", "expected a tuple of Cycle, on whole minutes")
        if not (all_are(roster.sites, is_name) and roster.sites):
            yield PartFault("rosters", row, "sites", "expected a tuple of site names")
            continue
        for site in roster.sites:
            if site not in known:
                yield PartFault("rosters", row, "sites", unknown("site", site, known), "sites")


def skills_are_known(rosters: Sequence[Roster], tasks: Sequence[Task]) -> PartFaults:
    known = list(dict.fromkeys(task.name for task in tasks if is_name(task.name)))
    for row, roster in enumerate(rosters):
        if not (isinstance(roster.tasks, tuple) and all_are(roster.tasks, is_name)):
            yield PartFault("rosters", row, "tasks", "expected a tuple of task names")
            continue
        for name in roster.tasks:
            if name not in known:
                yield PartFault("rosters", row, "tasks", unknown("task", name, known), "tasks")


def has_cycles(roster: Roster) -> bool:
    return all_are(roster.cycles, is_cycle) and bool(roster.cycles)


def site_names(sites: Sequence[Site]) -> list[str]:
    return list(dict.fromkeys(site.name for site in sites if is_name(site.name)))


def linked_row(tasks: Sequence[Task], machine: str) -> int | None:
    return next(iter(_rows_linked(tasks, machine)), None)


def _rows_linked(tasks: Sequence[Task], machine: str) -> list[int]:
    """A pull-back's task gives no machine or site its role."""
    ranked = enumerate(tasks)
    return [row for row, task in ranked if task.machine == machine and task.direction != REP]


def all_are(items: object, test: Callable[[Any], bool]) -> bool:
    return isinstance(items, tuple | list | range) and all(map(test, items))


def _is_closure(closure: object) -> bool:
    return isinstance(closure, Closure) and is_whole(closure.weekday, 1, 7) and _has_hours(closure)


def is_cycle(cycle: object) -> bool:
    return isinstance(cycle, Cycle) and _has_hours(cycle)


def _has_hours(period: Closure | Cycle) -> bool:
    return is_wall_clock(period.start, time) and is_wall_clock(period.end, time)


# Faults in the rosters' breaks, and in the walks between sites.


_WITHIN_A_DAY = f"expected a whole number of minutes from 0 to {DAY:,}"
_WINDOW = f"expected two whole numbers of minutes from 0 to {DAY:,}, the lesser first"


def breaks_fit_their_cycles(rosters: Sequence[Roster]) -> PartFaults:
    for row, roster in enumerate(rosters):
        minutes, window = roster.break_minutes, roster.break_window
        if not (has_minutes := is_whole(minutes, 0, DAY)):
            yield PartFault("rosters", row, "break_minutes", _WITHIN_A_DAY)
        if window is not None and not _is_window(window):
            yield PartFault("rosters", row, "break_window", _WINDOW)
        elif has_minutes and minutes and has_cycles(roster):
            opens, closes = window or (0, DAY)
            for cycle in roster.cycles:
                start, end = daily_span(cycle.start, cycle.end)
                if min(closes, end - start) - opens < minutes:
                    part = f"minutes {opens} to {closes} of " if window else ""
                    message = f"a break of {minutes} min does not fit in {part}the cycle {cycle}"
                    field = "break_window" if window else "break_minutes"
                    yield PartFault("rosters", row, field, message)
                    break


def walks_join_sites(walks: Sequence[Walk], sites: Sequence[Site]) -> PartFaults:
    known = site_names(sites)
    pairs: list[tuple[str, str] | None] = []
    for row, walk in enumerate(walks):
        ends = {"origin": walk.origin, "destination": walk.destination}
        strange = [field for field, site in ends.items() if site not in known]
        for field in strange:
            yield PartFault("walks", row, field, unknown("site", ends[field], known), "sites")
        if not is_whole(walk.minutes, 0, DAY):
            yield PartFault("walks", row, "minutes", _WITHIN_A_DAY)
        elif not strange and walk.origin == walk.destination:
            yield PartFault("walks", row, "destination", "expected two different sites")
        pairs.append(None if strange else (walk.origin, walk.destination))
    for row in repeats(pairs):
        message = "this walk is listed twice, in the same direction"
        yield PartFault("walks", row, "destination", message)


def crew_warnings(rosters: Sequence[Roster], tasks: Sequence[Task]) -> Iterator[str]:
    useless_skills = [
        f"{name!r} of roster {roster.name}"
        for roster in rosters
        for name in roster.tasks
        if not any(task.name == name and task.site in roster.sites for task in tasks)
    ]
    yield from one_warning(
        useless_skills,
        "the skill {} is not used, since the roster does not know that task's site",
        "skills are not used, since their rosters do not know the tasks' sites",
    )
    yield from one_warning(
        [roster.name for roster in rosters if roster.break_window and not roster.break_minutes],
        "roster {} has a window for its break, but no break",
        "rosters have a window for their break, but no break",
    )


def _is_window(window: object) -> bool:
    if not isinstance(window, tuple) or len(window) != 2:
        return False
    return all(is_whole(minute, 0, DAY) for minute in window) and bool(window[0] < window[1])
