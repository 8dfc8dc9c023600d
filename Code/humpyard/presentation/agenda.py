"""What each agent does, in order: tasks, the walks between them, and the break."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from humpyard.clock import WEEK, Span, to_datetime
from humpyard.errors import InputError
from humpyard.intervals import into, pieces
from humpyard.presentation.language import (
    agent_name,
    crew,
    hours_words,
    route,
    short_name,
    tr,
    units_held,
)
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.parts import ARR, PULL, REP, Train, TrainId
from humpyard.yard.plan import Plan
from humpyard.yard.stays import Stay


class AgendaStep(NamedTuple):
    """``name`` is a task's, or the word for a walk or a break. A walk's ``place`` has both ends."""

    start: int
    end: int
    name: str
    place: str = ""
    activity: Activity | None = None

    @classmethod
    def of_task(cls, activity: Activity) -> "AgendaStep":
        return cls(activity.start, activity.end, activity.task.name, activity.task.site, activity)


class Agenda(NamedTuple):
    """One shift, with its steps in order of time. It has a ``person`` if there is a rota."""

    shift: Shift
    hours: Span
    steps: list[AgendaStep]
    person: str = ""

    @property
    def agent(self) -> str:
        return self.person or agent_name(self.shift)

    @property
    def when(self) -> str:
        return hours_words(*self.hours)


def agendas(plan: Plan) -> list[Agenda]:
    """Every shift, in the order in which they start. One ends early if its agent goes home."""
    breaks: dict[Shift, list[AgendaStep]] = {}
    for shift, start, end in plan.all_breaks:
        breaks.setdefault(shift, []).append(AgendaStep(start, end, tr("break")))
    found = []
    for shift, work in plan.by_shift.items():
        own_breaks = breaks.get(shift, [])
        steps = [*map(AgendaStep.of_task, work), *own_breaks, *_walks(plan, work, own_breaks)]
        start, end = duty(plan, shift)
        if start < plan.yard.leavers.get(shift, end) < end:
            end = plan.yard.leavers[shift]
        steps.sort(key=lambda step: step.start)
        posting = plan.postings.get(shift)
        found.append(Agenda(shift, (start, end), steps, posting.person if posting else ""))
    return sorted(found, key=lambda agenda: (agenda.hours, agenda.shift))


def duty(plan: Plan, shift: Shift) -> Span:
    """A shift's hours or, if its work fits no cycle, the time that its work spans."""
    work = plan.by_shift[shift]
    return plan.shift_hours(shift) or (work[0].start, max(activity.end for activity in work))


def require_shifts(plan: Plan) -> None:
    if not plan.by_shift:
        raise InputError("this plan has no shifts to show; they come with milestone 3")


def _walks(
    plan: Plan, work: Sequence[Activity], breaks: Sequence[AgendaStep]
) -> Iterator[AgendaStep]:
    """A walk is shown as early as it fits in one piece, or else on both sides of the break."""
    for activity, following in pairwise(work):
        sites = activity.task.site, following.task.site
        if not (minutes := plan.yard.walk_minutes.get(sites)):
            continue
        spans = [(activity.end, activity.end + minutes)]
        for break_ in breaks:
            before, after = break_.start - activity.end, following.start - break_.end
            if 0 <= before < minutes <= after:
                spans = [(break_.end, break_.end + minutes)]
            elif 0 < before < minutes and after > 0:
                spans = [(activity.end, break_.start), (break_.end, break_.end + minutes - before)]
        yield from (AgendaStep(*span, tr("walk"), route(*sites)) for span in spans)


# A standard week, as it is seen from Monday to Sunday. A dated plan passes through unchanged.


def repeats(plan: Plan, span: Span, since: int, until: int) -> range:
    """The minutes to add to a span for each time that it overlaps ``[since, until)``."""
    start, end = span
    if not plan.yard.repeats:
        return range(1 if start < until and end > since else 0)
    return range(((since - end) // WEEK + 1) * WEEK, until - start, WEEK)


def in_the_week(plan: Plan, activities: Iterable[Activity]) -> list[Activity]:
    """The repeat of each activity that starts from Monday to Sunday, in order of time."""
    if (week := plan.yard.week) is None:
        return list(activities)
    moved = [replace(activity, start=into(activity.start, week)) for activity in activities]
    return sorted(moved, key=lambda activity: activity.start)


def stay_pieces(plan: Plan) -> dict[Stay, list[Stay]]:
    """Each stay's pieces among ``plan.folded_stays``, from that in which it begins."""
    alike: dict[tuple[str, TrainId, Span], list[Stay]] = {}
    for piece in plan.folded_stays:
        alike.setdefault((piece.site, piece.train, (piece.start, piece.end)), []).append(piece)
    found = {}
    for stay in plan.stays:
        spans = pieces((stay.start, stay.end), plan.yard.week)
        # A stay of several weeks has pieces with the same times, so each is taken only once.
        found[stay] = [alike[stay.site, stay.train, span].pop() for span in spans]
    return found


# A step in words: a line of a shift's page, of a running order or of a calendar's entry.


def due(train: Train) -> str:
    time = to_datetime(train.last_minute)
    if train.id.direction == REP:
        return tr("window {opens:%d/%m %H:%M}-{closes:%H:%M}", opens=train.time, closes=time)
    if train.id.direction == ARR:
        return tr("arrives {time:%d/%m %H:%M}", time=time)
    return tr("leaves {time:%d/%m %H:%M}", time=time)


class PaperLine(NamedTuple):
    """``who`` leaves out the agent whose page it is."""

    hours: str
    task: str
    train: str = ""
    due: str = ""
    site: str = ""
    track: str = ""
    who: str = ""


class Lines:
    """Puts the steps of one plan into words."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._stays = {
            (stay.train, stay.site): (stay.start, [piece.track_name for piece in cut])
            for stay, cut in stay_pieces(plan).items()
        }
        self._starts = {(one.train, one.task): one.start for one in plan.all_activities}

    def of(self, step: AgendaStep, reader: Shift | None = None) -> PaperLine:
        hours = f"{to_datetime(step.start):%H:%M}-{to_datetime(step.end):%H:%M}"
        if (activity := step.activity) is None:
            return PaperLine(hours, step.name, site=step.place)
        held = units_held(self._plan, activity)
        return PaperLine(
            hours,
            f"{step.name} ({held})" if held else step.name,
            short_name(activity.train),
            self._due(activity),
            step.place,
            self._track(activity),
            crew(self._plan, activity, reader),
        )

    def tracks_of(self, train: TrainId, site: str) -> list[str]:
        """The name of a train's track in each week of its stay, since it may change on Monday."""
        return self._stays.get((train, site), (0, [""]))[1]

    def track_of(self, train: TrainId, site: str, minute: int) -> str:
        """Its name at that time of the train's run. It is empty if the plan gives none there."""
        start, names = self._stays.get((train, site), (minute, [""]))
        weeks = minute // WEEK - start // WEEK
        return names[min(max(weeks, 0), len(names) - 1)]

    def _due(self, activity: Activity) -> str:
        """Numbers repeat daily, so a train needs its date too."""
        yard = self._plan.yard
        train = yard.by_id.get(activity.train) or yard.pull_backs.get(activity.train)
        if train is None:
            return tr("of {day:%d/%m}", day=activity.train.day)
        return due(train)

    def _track(self, activity: Activity) -> str:
        """A train that is pulled out goes from one track to another."""
        yard, sites = self._plan.yard, [activity.task.site]
        if activity.train.direction == REP and activity.task.site == yard.formation.name:
            return tr("{site} mixing", site=yard.formation.name)
        if activity.task.machine == PULL:
            sites = [yard.formation.name, yard.departure.name]
        start = self._starts[activity.train, activity.task]
        tracks = [self.track_of(activity.train, site, start) for site in sites]
        known = [track for track in tracks if track]
        return route(*known) if len(known) > 1 else "".join(known)
