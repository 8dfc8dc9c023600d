"""A step in words: a line of a shift's page, of a running order or of a calendar's entry."""

from typing import NamedTuple

from humpyard.views.agenda import Step
from humpyard.views.words import crew, units_held
from humpyard.yard.activity import Activity, Shift
from humpyard.yard.clock import to_datetime
from humpyard.yard.parts import ARR, PULL
from humpyard.yard.plan import Plan


class Line(NamedTuple):
    """``who`` leaves out the agent whose page it is."""

    hours: str
    task: str
    train: str = ""
    due: str = ""
    site: str = ""
    track: str = ""
    who: str = ""


class Lines:
    """Words the steps of one plan."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._tracks = {(stay.train, stay.site): stay.track_name for stay in plan.stays}

    def of(self, step: Step, reader: Shift | None = None) -> Line:
        hours = f"{to_datetime(step.start):%H:%M}-{to_datetime(step.end):%H:%M}"
        if (activity := step.activity) is None:
            return Line(hours, step.name, site=step.place)
        held = units_held(self._plan, activity)
        return Line(
            hours,
            f"{step.name} ({held})" if held else step.name,
            activity.train.number,
            self._due(activity),
            step.place,
            self._track(activity),
            crew(activity, reader),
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
        return " to ".join(filter(None, (self._tracks.get((activity.train, s)) for s in sites)))
