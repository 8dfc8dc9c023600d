"""A yard: its sites, machines, tasks and rosters, and the traffic to plan."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from humpyard.clock import (
    DAY,
    STANDARD_WEEK,
    WEEK,
    Span,
    day_of,
    is_standard,
    midnight,
    show,
    to_datetime,
    to_minute,
)
from humpyard.errors import Fault, InputError, bounded
from humpyard.results import html_summary
from humpyard.yard.activity import Shift
from humpyard.yard.instructions import Instruction, Ruling, Runs, with_places
from humpyard.yard.parts import (
    ARR,
    DEP,
    FORM,
    HUMP,
    PASS,
    REP,
    Closure,
    Direction,
    Disruptions,
    Language,
    Machine,
    Person,
    PullBackWindows,
    Roster,
    Site,
    Task,
    Train,
    TrainId,
    Wagon,
    Walk,
    as_language,
    centimetres,
    periods_out,
)
from humpyard.yard.validation import KINDS, require_consistent
from humpyard.yard.validation.faults import no_dates, one_warning
from humpyard.yard.validation.mixing import block_warnings, mixing_warnings
from humpyard.yard.validation.resources import crew_warnings
from humpyard.yard.validation.traffic import (
    Referents,
    instruction_faults,
    instruction_warnings,
    traffic_warnings,
    work_until_faults,
)


@dataclass(frozen=True, repr=False)
class Yard:
    """Everything that a plan must respect. Make variants with ``dataclasses.replace``.

    Parameters
    ----------
    sites : sequence of Site
        At least three: reception, formation and departure.
    machines : sequence of Machine
        DEB, FOR and DEG, and any other equipment.
    tasks : sequence of Task
        Those of each kind of train, with one linked to each of DEB, FOR and DEG.
    trains : sequence of Train
        Arrivals, departures and through trains: at least one, over at most 1,100 days. If their
        times are ``weekly``, the yard is a standard week, which repeats for ever.
    wagons : sequence of Wagon
        The connections between those trains.
    rosters : sequence of Roster, default ()
        Only milestone 3 needs them.
    walks : sequence of Walk, default ()
        Between sites that are not listed, agents move in no time.
    instructions : sequence of Instruction, default ()
        What the planner lays down for single tasks and trains.
    people : sequence of Person, default ()
        Those who may be put on a rota. A roster that lists nobody has as many as it needs.
    pull_back_windows : sequence of PullBackWindows, default ()
        When the mixing track may be pulled back. Without them, no wagon is mixed.
    work_until : datetime.datetime, optional
        When all work is over, if that is later than a day after the last train.
    disruptions : Disruptions, optional
        Dated losses, as ``apply_events`` adds them.
    source : pathlib.Path, optional
        The file that it was read from, which no output may replace.
    lang : {"fr", "en"}, default "fr"
        The language of its workbook, in which it and its plans are written unless told otherwise.
    file_warnings : tuple of str, default ()
        What was left unread in that file, or is doubtful. ``warnings`` starts with these.
    file_events : tuple of events, default ()
        Those that the file lists. They are already applied, so ``read_events`` leaves them out.

    Raises
    ------
    InputError
        If the parts are malformed or disagree, with each fault named as in ``sites[1].tracks``.

    Examples
    --------
    >>> import humpyard as hy
    >>> from dataclasses import replace
    >>> yard = hy.read_yard(hy.sample("tiny"))
    >>> replace(yard, rosters=()).rosters
    ()
    """

    sites: tuple[Site, ...]
    machines: tuple[Machine, ...]
    tasks: tuple[Task, ...]
    trains: tuple[Train, ...]
    wagons: tuple[Wagon, ...]
    rosters: tuple[Roster, ...] = ()
    walks: tuple[Walk, ...] = field(default=(), kw_only=True)
    instructions: tuple[Instruction, ...] = field(default=(), kw_only=True)
    people: tuple[Person, ...] = field(default=(), kw_only=True)
    pull_back_windows: tuple[PullBackWindows, ...] = field(default=(), kw_only=True)
    work_until: datetime | None = field(default=None, kw_only=True)
    disruptions: Disruptions = field(default_factory=Disruptions, kw_only=True)
    source: Path | None = field(default=None, compare=False, kw_only=True)
    lang: Language = field(default="fr", compare=False, kw_only=True)
    file_warnings: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    # Events edit a yard, so their class cannot be named here.
    file_events: tuple[Any, ...] = field(default=(), compare=False, kw_only=True)

    def __post_init__(self) -> None:
        as_language(self.lang)
        for name in KINDS:
            object.__setattr__(self, name, tuple(getattr(self, name)))
        require_consistent({name: getattr(self, name) for name in KINDS})
        tasks = sorted(self.tasks, key=lambda task: (task.direction, task.order))
        trains = sorted(self.trains, key=lambda train: (train.time, train.id))
        object.__setattr__(self, "tasks", tuple(tasks))
        object.__setattr__(self, "trains", tuple(trains))
        object.__setattr__(self, "instructions", tuple(self.instructions))
        if faults := bounded([*self._instruction_faults(), *self._date_faults()]):
            raise InputError(faults)
        object.__setattr__(self, "instructions", with_places(self.instructions))

    def _instruction_faults(self) -> Iterator[Fault]:
        for rank, instruction in enumerate(self.instructions):
            position = f"instructions[{rank}]"
            if not isinstance(instruction, Instruction):
                yield Fault(f"expected an Instruction, not {instruction!r}", position)
                continue
            for name, message in instruction_faults(instruction, self.referents):
                place = instruction.place or f"{position}.{name}"
                yield Fault(message, place, value=str(getattr(instruction, name)))

    def _date_faults(self) -> Iterator[Fault]:
        if self.repeats and self.disruptions != Disruptions():
            yield Fault(no_dates("dated works and events"), "disruptions")
        if self.work_until is not None:
            for message in work_until_faults(self.work_until, self.trains):
                yield Fault(message, "work_until", value=str(self.work_until))

    @cached_property
    def repeats(self) -> bool:
        """Whether it is a standard week, which repeats for ever."""
        return any(is_standard(train.time) for train in self.trains[:1])

    @property
    def week(self) -> Span | None:
        """The minutes from Monday to Monday in which its trains run, if it repeats."""
        return STANDARD_WEEK if self.repeats else None

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is legal but may be an oversight: unread input, what is idle, empty trains.

        Each cause has one warning, with a count and the first few places.
        """
        used = {self.departure.name, *(task.site for task in self.tasks)}
        used |= {train.site or "" for train in self.through_trains}
        idle_sites = [site.name for site in self.sites if site.name not in used]
        held = {name for task in self.tasks for name in task.machines}
        idle_machines = [machine.name for machine in self.machines if machine.name not in held]
        return (
            *self.file_warnings,
            *one_warning(idle_sites, "site {} has no task", "sites have no task"),
            *one_warning(idle_machines, "machine {} has no task", "machines have no task"),
            *crew_warnings(self.rosters, self.tasks),
            *traffic_warnings(self.trains, self.wagons),
            *mixing_warnings(self.pull_back_windows, self.tasks, self.sites, self.lang),
            *block_warnings(self.trains, self.wagons),
            *instruction_warnings(self.instructions),
        )

    @cached_property
    def arrivals(self) -> tuple[Train, ...]:
        """The trains that arrive, in time order."""
        return tuple(train for train in self.trains if train.id.direction == ARR)

    @cached_property
    def departures(self) -> tuple[Train, ...]:
        """The trains that leave, in time order."""
        return tuple(train for train in self.trains if train.id.direction == DEP)

    @cached_property
    def through_trains(self) -> tuple[Train, ...]:
        """The trains that are not humped, in time order."""
        return tuple(train for train in self.trains if train.id.direction == PASS)

    @cached_property
    def pull_backs(self) -> dict[TrainId, Train]:
        """Each pull-back that a plan may make, in time order. Its times are those of its window."""
        if not self.pull_back_windows:
            return {}
        first, last = self.week or (min(self.opening, self.first_minute), self.last_minute)
        found = {}
        for day in map(
            day_of, range(first - first % DAY - (0 if self.repeats else DAY), last, DAY)
        ):
            rows = [row for row in self.pull_back_windows if day.isoweekday() in row.weekdays]
            spans = sorted(window.span(day) for row in rows for window in row.windows)
            for rank, (opens, closes) in enumerate(spans, 1):
                if first < closes and opens < last:
                    name = TrainId(str(rank), day, REP)
                    found[name] = Train(name, to_datetime(opens), leaves=to_datetime(closes))
        return found

    @cached_property
    def has_blocks(self) -> bool:
        """Whether any departure has an order of blocks."""
        return any(train.block_order for train in self.departures)

    @cached_property
    def unbooked(self) -> tuple[Wagon, ...]:
        """The wagons that have a destination but no departure."""
        return tuple(wagon for wagon in self.wagons if wagon.destination and not wagon.booked)

    @cached_property
    def by_id(self) -> dict[TrainId, Train]:
        """Every train."""
        return {train.id: train for train in self.trains}

    @cached_property
    def times(self) -> dict[TrainId, int]:
        """The minute at which each departure leaves, and each other train arrives."""
        return {train.id: train.minute for train in self.trains}

    @cached_property
    def feeders(self) -> dict[TrainId, tuple[TrainId, ...]]:
        """For each departure, the arrivals that bring it a wagon."""
        return {
            train.id: tuple(sorted({w.arrival for w in self.carried[train.id] if w.arrival}))
            for train in self.departures
        }

    @cached_property
    def feeder_runs(self) -> dict[TrainId, list[tuple[TrainId, int]]]:
        """The same, each with minutes to add to its times: below 0 for an earlier week's run."""
        return {train.id: feeder_runs(self.carried[train.id]) for train in self.departures}

    @cached_property
    def carried(self) -> dict[TrainId, list[Wagon]]:
        """For each train, the wagons that it brings or takes away."""
        found: dict[TrainId, list[Wagon]] = {train.id: [] for train in self.trains}
        for wagon in self.wagons:
            for train in filter(None, (wagon.arrival, wagon.departure)):
                found[train].append(wagon)
        return found

    @cached_property
    def lengths(self) -> dict[TrainId, int]:
        """Each train's length, in centimetres."""
        return {
            train.id: centimetres(train.length)
            + sum(centimetres(w.length) for w in self.carried[train.id])
            for train in self.trains
        }

    @cached_property
    def walk_minutes(self) -> dict[tuple[str, str], int]:
        """By origin and destination, the minutes of each walk that takes any."""
        ways_back = {(walk.destination, walk.origin): walk.minutes for walk in self.walks}
        listed = {(walk.origin, walk.destination): walk.minutes for walk in self.walks}
        return {pair: minutes for pair, minutes in (ways_back | listed).items() if minutes}

    @cached_property
    def has_instructions(self) -> bool:
        """Whether it has any, or a task with a greatest wait."""
        return bool(self.instructions) or any(task.max_wait is not None for task in self.tasks)

    @cached_property
    def runs(self) -> Runs:
        """Finds the trains and tasks that an instruction names."""
        return Runs(self.trains, self.tasks, self.pull_backs)

    @cached_property
    def referents(self) -> Referents:
        """What an instruction may name."""
        sites = {site.name: site for site in self.sites}
        stood_on = {ARR: [self.reception], DEP: [self.formation, self.departure]}
        return Referents(self.runs, self.trains, self.tasks, self.rosters, sites, stood_on)

    @cached_property
    def rulings(self) -> dict[tuple[TrainId, Task], list[Ruling]]:
        """By train and task, the instructions that apply to it."""
        found: dict[tuple[TrainId, Task], list[Ruling]] = {}
        for instruction in self.instructions:
            for ruling in self.runs.rulings_of(instruction):
                found.setdefault((ruling.train, ruling.task), []).append(ruling)
        return found

    @cached_property
    def track_pins(self) -> dict[tuple[str, TrainId], list[Instruction]]:
        """By site and train, the instructions that name its track."""
        found: dict[tuple[str, TrainId], list[Instruction]] = {}
        for (train, task), rulings in self.rulings.items():
            for ruling in rulings:
                if ruling.instruction.track:
                    found.setdefault((task.site, train), []).append(ruling.instruction)
        return found

    @cached_property
    def pinned_tracks(self) -> list[tuple[str, str]]:
        """The site and the name of each track that an instruction names."""
        pins = self.track_pins.items()
        return sorted({(site, pin.track or "") for (site, _), named in pins for pin in named})

    @cached_property
    def reported(self) -> dict[tuple[TrainId, str], Span]:
        """By train and name of task, when it is reported to have run."""
        return {(train, task): span for train, task, span in self.disruptions.done}

    @cached_property
    def leavers(self) -> dict[Shift, int]:
        """By shift whose agent goes home early, the minute of that."""
        leavers = self.disruptions.leavers
        return {Shift(day, roster, number): minute for roster, day, number, minute in leavers}

    @cached_property
    def opening(self) -> int:
        """When stock is there by default: 00:00 on the day of the first train, cancelled or not."""
        first = midnight(min(train.id.day for train in self.trains))
        return min(first, self.disruptions.stock_since or first)

    @cached_property
    def first_minute(self) -> int:
        """When the first train comes or leaves, or stock is there, whichever is sooner."""
        stock = [self.comes(wagon) for wagon in self.wagons if wagon.arrival is None]
        return min([self.trains[0].minute, *stock])

    @cached_property
    def last_minute(self) -> int:
        """When all work is over: a day after the last train, or ``work_until``.

        A standard week has no such rule. This then leaves each arrival's task a week to start in.
        """
        last = max(train.last_minute for train in (self.trains[-1], *self.through_trains)) + DAY
        if self.repeats:
            stay = max((wagon.weeks_later for wagon in self.wagons), default=0)
            return last + (stay + len(self.tasks_of(ARR))) * WEEK
        return max(last, to_minute(self.work_until)) if self.work_until else last

    def comes(self, wagon: Wagon) -> int:
        """Find the minute from which a wagon is in the yard.

        Parameters
        ----------
        wagon : Wagon
            One of the yard's wagons, which arrives or is stock.
        """
        if wagon.arrival:
            return self.times[wagon.arrival]
        return to_minute(wagon.since) if wagon.since else self.opening

    def minutes_of(self, train: TrainId, task: Task) -> int:
        """Work out how long a task lasts on a train, given its wagons or as it is reported.

        Parameters
        ----------
        train : TrainId
            The id of a train. One that the yard does not have counts as empty.
        task : Task
            One of the tasks of its direction.
        """
        if span := self.reported.get((train, task.name)):
            return span[1] - span[0]
        return task.minutes_for(sum(wagon.count for wagon in self.carried.get(train, ())))

    def later_trains(self, wagon: Wagon) -> list[TrainId]:
        """List the departures that a wagon may take if it misses its own.

        Parameters
        ----------
        wagon : Wagon
            One of the yard's wagons.

        Returns
        -------
        list of TrainId
            In time order, those that leave later and serve its destination, or have its train's
            number and do not say that they go elsewhere.
            A wagon that is booked on no departure has none.
        """
        if (booked := wagon.booked) is None:
            return []
        runs = self._runs.get(booked.number, [])
        if wagon.destination:
            runs = [train for train in runs if not self.by_id[train].destinations]
        alike = {*runs, *self.serving.get(wagon.destination or "", ())}
        due = wagon.cancelled.minute if wagon.cancelled else self.times[booked]
        later = [train for train in alike if self.times[train] > due and train != booked]
        return sorted(later, key=lambda train: (self.times[train], train))

    @cached_property
    def serving(self) -> dict[str, list[TrainId]]:
        """For each destination, the departures that serve it, in time order."""
        found: dict[str, list[TrainId]] = {}
        for train in self.departures:
            for destination in dict.fromkeys(train.destinations):
                found.setdefault(destination, []).append(train.id)
        return found

    @cached_property
    def _runs(self) -> dict[str, list[TrainId]]:
        found: dict[str, list[TrainId]] = {}
        for train in self.departures:
            found.setdefault(train.id.number, []).append(train.id)
        return found

    @cached_property
    def reception(self) -> Site:
        """The site of the DEB task."""
        return self.site(self.machine_task(HUMP).site)

    @cached_property
    def formation(self) -> Site:
        """The site of the FOR task."""
        return self.site(self.machine_task(FORM).site)

    @cached_property
    def departure(self) -> Site:
        """The remaining site or, if several remain, the one that has departure tasks."""
        others = [site for site in self.sites if site not in (self.reception, self.formation)]
        worked = {task.site for task in self.tasks_of(DEP)}
        return next((site for site in others if site.name in worked), others[0])

    def site(self, name: str) -> Site:
        """Look up a site.

        Parameters
        ----------
        name : str
            The name of one of the yard's sites. Any other raises KeyError.

        Returns
        -------
        Site
            The site of that name.
        """
        return {site.name: site for site in self.sites}[name]

    def machine(self, name: str) -> Machine:
        """Look up a machine.

        Parameters
        ----------
        name : str
            The name of one of the yard's machines. Any other raises KeyError.

        Returns
        -------
        Machine
            The machine of that name.
        """
        return {machine.name: machine for machine in self.machines}[name]

    def roster(self, name: str) -> Roster:
        """Look up a roster.

        Parameters
        ----------
        name : str
            The name of one of the yard's rosters. Any other raises KeyError.

        Returns
        -------
        Roster
            The roster of that name.
        """
        return {roster.name: roster for roster in self.rosters}[name]

    def tasks_of(self, direction: Direction) -> tuple[Task, ...]:
        """List a train's tasks.

        Parameters
        ----------
        direction : {"ARR", "DEP", "PASS", "REP"}
            Whether it arrives, leaves or passes through, or is a pull-back.

        Returns
        -------
        tuple of Task
            In their order.
        """
        return tuple(task for task in self.tasks if task.direction == direction)

    def machine_task(self, machine: str) -> Task:
        """Look up a machine's task.

        Parameters
        ----------
        machine : {"DEB", "FOR", "DEG"}
            Its name.

        Returns
        -------
        Task
            The task of a train that is linked to it.
        """
        return next(task for task in self.tasks if task.machine == machine)

    def site_closed(self, name: str, since: int, until: int) -> list[Span]:
        """List a site's weekly closures and dated outages that overlap ``[since, until)``.

        Parameters
        ----------
        name : str
            The name of one of the yard's sites.
        since, until : int
            Minutes of the yard's clock, as in ``Activity.start``.

        Returns
        -------
        list of (int, int)
            The start and end of each, in order.
        """
        outages = [span for site, span in self.disruptions.site_outages if site == name]
        return _closed(self.site(name).closures, outages, since, until)

    def machine_closed(self, name: str, since: int, until: int) -> list[Span]:
        """List a machine's weekly closures and dated outages that overlap ``[since, until)``.

        Parameters
        ----------
        name : str
            The name of one of the yard's machines.
        since, until : int
            Minutes of the yard's clock, as in ``Activity.start``.

        Returns
        -------
        list of (int, int)
            The start and end of each, in order.
        """
        outages = [span for machine, span in self.disruptions.machine_outages if machine == name]
        return _closed(self.machine(name).closures, outages, since, until)

    def lost_tracks(self, name: str) -> list[tuple[int, int, int]]:
        """List a site's dated losses of tracks, named or not.

        Parameters
        ----------
        name : str
            The name of one of the yard's sites.

        Returns
        -------
        list of (int, int, int)
            The start and end of each, and how many tracks are lost.
        """
        known = self.disruptions
        lost = [(*span, tracks) for site, span, tracks in known.lost_tracks if site == name]
        return lost + [(*span, 1) for _, span in periods_out(known.track_outages, name)]

    def agents_on(self, roster: Roster, day: date) -> int:
        """Count the shifts that a roster may start on a day.

        Parameters
        ----------
        roster : Roster
            One of the yard's rosters.
        day : datetime.date
            Any day.

        Returns
        -------
        int
            Its agents less those absent, or 0 on a weekday on which it does not work.
        """
        if day.isoweekday() not in roster.weekdays:
            return 0
        return max(0, roster.agents - self.disruptions.absences.count((roster.name, day)))

    def _figures(self) -> dict[str, object]:
        return {
            **({"repeats": "every week"} if self.repeats else {}),
            "from": show(self.trains[0].minute),
            "to": show(self.trains[-1].minute),
            "arrivals": len(self.arrivals),
            "departures": len(self.departures),
            **({"through trains": len(self.through_trains)} if self.through_trains else {}),
            "wagons": sum(wagon.count for wagon in self.wagons),
            "tracks": ", ".join(f"{site.name} {site.tracks}" for site in self.sites),
            "rosters": len(self.rosters),
            **({"people": len(self.people)} if self.people else {}),
            **({"pull-back windows": len(self.pull_backs)} if self.pull_backs else {}),
            **({"instructions": len(self.instructions)} if self.instructions else {}),
        }

    def __repr__(self) -> str:
        return f"<Yard {'; '.join(f'{name} {value}' for name, value in self._figures().items())}>"

    def _repr_html_(self) -> str:
        return html_summary(self._figures(), "Yard")


def _closed(weekly: tuple[Closure, ...], dated: list[Span], since: int, until: int) -> list[Span]:
    spans = [span for closure in weekly for span in closure.spans(since, until)]
    return sorted(spans + [(start, end) for start, end in dated if start < until and end > since])


def feeder_runs(wagons: Iterable[Wagon]) -> list[tuple[TrainId, int]]:
    """The arrivals that bring one departure's wagons, as in ``Yard.feeder_runs``, in order."""
    return sorted({(w.arrival, -w.weeks_later * WEEK) for w in wagons if w.arrival})
