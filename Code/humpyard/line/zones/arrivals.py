"""From a rescheduled line to late arrivals at the yard."""

from datetime import datetime, timedelta

from humpyard.errors import InputError, suggestion
from humpyard.line.inputs import require_result
from humpyard.line.zones.reschedule import Rescheduling
from humpyard.yard.arguments import as_yard
from humpyard.yard.events import LateArrival
from humpyard.yard.parts import Train
from humpyard.yard.yard import Yard

_FARTHEST_MATCH = timedelta(hours=12)


def late_arrivals(
    result: Rescheduling, yard: Yard, *, origin: datetime, zone: str | None = None
) -> list[LateArrival]:
    """Events for ``replan``: one for each arrival of the yard that the line now brings in late.

    A train is the yard's arrival with the same number or label that is nearest to its timetable,
    within 12 hours. Other trains are left out.

    Parameters
    ----------
    result : Rescheduling
        A result that has a solution.
    yard : Yard
        The yard that the line feeds.
    origin : datetime
        The moment of the line's second 0, with no time zone.
    zone : str, optional
        A train reaches the yard as it enters this zone, rounded up to the minute. By default it is
        the train's last zone.

    Returns
    -------
    list of LateArrival
        In order of time.

    Raises
    ------
    InputError
        If no train of the line is an arrival of the yard.

    Examples
    --------
    >>> import humpyard as hy
    >>> steps, yard = hy.sample("line/approach.csv"), hy.read_yard(hy.sample("week"))
    >>> result = hy.line.reschedule(steps, delays={"50003": 1500}, free_start=True)
    >>> events = hy.line.late_arrivals(result, yard, origin=datetime(2027, 3, 2, 3, 0))
    >>> [event.train.number for event in events]
    ['50003', '50005', '50007']
    """
    require_result(result, Rescheduling, "reschedule")
    yard = as_yard(yard)
    result.require_solution("turn into events")
    if not isinstance(origin, datetime) or origin.tzinfo:
        raise InputError("origin must be a datetime on the yard's wall clock, with no time zone")
    steps = result.traffic.steps
    zones = {step.zone for step in steps}
    if zone is not None and zone not in zones:
        raise InputError(f"the line has no zone {zone!r}{suggestion(zone, zones)}")
    entries = {steps[i].train: i for i in sorted(result.times) if zone in (None, steps[i].zone)}
    reached: dict[Train, datetime] = {}
    for name, index in entries.items():
        train = _arrival(yard, name, origin + timedelta(seconds=steps[index].min_arrival))
        if train in reached:
            raise InputError(f"two trains of the line are both the yard's arrival {train.id}")
        if train:
            reached[train] = _next_minute(origin + timedelta(seconds=result.times[index][0]))
    if not reached:
        raise InputError(
            "no train of the line is an arrival of the yard within 12 hours of its timetable; "
            f"check the trains' numbers, and that second 0 is {origin:%d/%m/%Y %H:%M}"
        )
    events = [LateArrival(train.id, time) for train, time in reached.items() if time > train.time]
    return sorted(events, key=lambda event: (event.time, event.train))


def _arrival(yard: Yard, name: str, due: datetime) -> Train | None:
    named = (train for train in yard.arrivals if name in (train.id.number, train.id.label))
    near = (train for train in named if abs(train.time - due) < _FARTHEST_MATCH)
    return min(near, key=lambda train: abs(train.time - due), default=None)


def _next_minute(moment: datetime) -> datetime:
    return moment + (datetime.min - moment) % timedelta(minutes=1)
