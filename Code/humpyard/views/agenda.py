"""What each agent does, in order: tasks, the walks between them, and the break."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from humpyard.clock import Span, to_datetime
from humpyard.views.tables import duty
from humpyard.views.words import agent_name, crew, units_held
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.parts import ARR, PULL
from humpyard.yard.plan import Plan

WALK, BREAK = "walk", "break"


class AgendaStep(NamedTuple):
    """``name`` is a task's, or else ``WALK`` or ``BREAK``. A walk's ``place`` has both its ends."""

    start: int
    end: int
    name: str
    place: str = ""
    activity: Activity | None = None

    @classmethod
    def of_task(cls, activity: Activity) -> "AgendaStep":
        return cls(activity.start, activity.end, activity.task.name, activity.task.site, activity)


class Agenda(NamedTuple):
    """One shift, with its steps in order of time."""

    shift: Shift
    hours: Span
    steps: list[AgendaStep]

    @property
    def agent(self) -> str:
        return agent_name(self.shift)

    @property
    def when(self) -> str:
        start, end = map(to_datetime, self.hours)
        return f"{start:%a %d/%m %H:%M}-{end:%H:%M}"


def agendas(plan: Plan) -> list[Agenda]:
    """Every shift, in the order in which they start. One ends early if its agent goes home."""
    breaks: dict[Shift, list[AgendaStep]] = {}
    for shift, start, end in plan.all_breaks:
        breaks.setdefault(shift, []).append(AgendaStep(start, end, BREAK))
    found = []
    for shift, work in plan.by_shift.items():
        own_breaks = breaks.get(shift, [])
        steps = [*map(AgendaStep.of_task, work), *own_breaks, *_walks(plan, work, own_breaks)]
        start, end = duty(plan, shift)
        if start < plan.yard.leavers.get(shift, end) < end:
            end = plan.yard.leavers[shift]
        found.append(Agenda(shift, (start, end), sorted(steps, key=lambda step: step.start)))
    return sorted(found, key=lambda agenda: (agenda.hours, agenda.shift))


def _walks(
    plan: Plan, work: Sequence[Activity], breaks: Sequence[AgendaStep]
) -> Iterator[AgendaStep]:
    """A walk is shown as early as it fits in one piece, or else on both sides of the break."""
    for activity, following in pairwise(work):
        sites = activity.task.site, following.task.site
        if not (minutes := plan.yard.walk_minutes.get(sites)):
            continue
        route = " to ".join(sites)
        spans = [(activity.end, activity.end + minutes)]
        for break_ in breaks:
            before, after = break_.start - activity.end, following.start - break_.end
            if 0 <= before < minutes <= after:
                spans = [(break_.end, break_.end + minutes)]
            elif 0 < before < minutes and after > 0:
                spans = [(activity.end, break_.start), (break_.end, break_.end + minutes - before)]
        yield from (AgendaStep(*span, WALK, route) for span in spans)


# A step in words: a line of a shift's page, of a running order or of a calendar's entry.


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
        self._tracks = {(stay.train, stay.site): stay.track_name for stay in plan.stays}

    def of(self, step: AgendaStep, reader: Shift | None = None) -> PaperLine:
        hours = f"{to_datetime(step.start):%H:%M}-{to_datetime(step.end):%H:%M}"
        if (activity := step.activity) is None:
            return PaperLine(hours, step.name, site=step.place)
        held = units_held(self._plan, activity)
        return PaperLine(
            hours,
            f"{step.name} ({held})" if held else step.name,
            activity.train.number,
            self._due(activity),
            step.place,
            self._track(activity),
            crew(self._plan, activity, reader),
        )

    def _due(self, activity: Activity) -> str:
        """Numbers repeat daily, so a train needs its date too."""
        train = self._plan.yard.by_id.get(activity.train)
        if train is None:
            return f"of {activity.train.day:%d/%m}"
        event = "arrives" if train.id.direction == ARR else "leaves"
        return f"{event} {to_datetime(train.last_minute):%d/%m %H:%M}"

    def _track(self, activity: Activity) -> str:
        """A train that is pulled out goes from one track to another."""
        yard, sites = self._plan.yard, [activity.task.site]
        if activity.task.machine == PULL:
            sites = [yard.formation.name, yard.departure.name]
        tracks = [self._tracks.get((activity.train, site)) for site in sites]
        return " to ".join(track for track in tracks if track)
