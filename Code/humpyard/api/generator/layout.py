"""The generated yard without its traffic: sites, machines, tasks, closures and rosters."""

from datetime import time
from random import Random

from humpyard.yard.clock import WEEK
from humpyard.yard.parts import (
    ARR,
    DEP,
    FORM,
    HUMP,
    PULL,
    Closure,
    Cycle,
    Machine,
    Roster,
    Site,
    Task,
    Train,
)
from humpyard.yard.yard import Yard

RECEPTION, FORMATION, DEPARTURE = "Reception", "Formation", "Departure"
_MACHINE_MINUTES = 15
_SITE_CLOSED_HOURS = 6
_MACHINE_CLOSED_HOURS = 3
_OPEN_MINUTES = WEEK - 60 * (_SITE_CLOSED_HOURS + _MACHINE_CLOSED_HOURS)
MOST_TRAINS_PER_DAY = _OPEN_MINUTES // _MACHINE_MINUTES // 7

_TASKS = (
    Task(ARR, 1, "inspection", 20, RECEPTION),
    Task(ARR, 2, "uncoupling", 40, RECEPTION),
    Task(ARR, 3, "humping", _MACHINE_MINUTES, RECEPTION, HUMP),
    Task(DEP, 1, "closing up", _MACHINE_MINUTES, FORMATION, FORM),
    Task(DEP, 2, "coupling", 135, FORMATION),
    Task(DEP, 3, "pulling out", _MACHINE_MINUTES, FORMATION, PULL),
    Task(DEP, 4, "brake test", 25, DEPARTURE),
)
_MACHINES = {HUMP: "humping", FORM: "closing up", PULL: "pulling out"}


def lay_out(trains: list[Train], random: Random) -> Yard:
    """A yard with one track a site and one agent a roster, to be sized once a plan is known."""
    # Track works fall at the weekend and machine servicing in the week, so they never overlap.
    sites = [
        Site(RECEPTION, 1, (_closure(7, random.randint(6, 12), _SITE_CLOSED_HOURS),)),
        Site(FORMATION, 1, (_closure(random.choice((6, 7)), 20, _SITE_CLOSED_HOURS),)),
        Site(DEPARTURE, 1),
    ]
    weekdays = random.sample(range(2, 6), len(_MACHINES))
    machines = [
        Machine(
            name,
            _MACHINE_MINUTES,
            (_closure(weekday, random.randint(9, 14), _MACHINE_CLOSED_HOURS),),
            description,
        )
        for (name, description), weekday in zip(_MACHINES.items(), weekdays, strict=True)
    ]
    return Yard(tuple(sites), tuple(machines), _TASKS, tuple(trains), (), _rosters(random))


def _rosters(random: Random) -> tuple[Roster, ...]:
    """The first three keep every site staffed round the clock; the others relieve them."""
    dawn = random.randint(4, 6)
    round_the_clock = _cycles(dawn, dawn + 8, dawn + 16)
    every_day = (1, 2, 3, 4, 5, 6, 7)
    return (
        Roster("hump", every_day, 1, round_the_clock, (RECEPTION,)),
        Roster("bowl", every_day, 1, round_the_clock, (FORMATION,)),
        Roster("dispatch", every_day, 1, round_the_clock, (FORMATION, DEPARTURE)),
        Roster(
            "inspectors", every_day[:6], 1, _cycles(dawn + 2, dawn + 10), (RECEPTION, DEPARTURE)
        ),
        Roster("relief", every_day[:5], 1, _cycles(dawn + 4), (RECEPTION, FORMATION, DEPARTURE)),
    )


def _cycles(*hours: int) -> tuple[Cycle, ...]:
    return tuple(Cycle(time(hour % 24), time((hour + 8) % 24)) for hour in hours)


def _closure(weekday: int, hour: int, hours: int) -> Closure:
    return Closure(weekday, time(hour), time((hour + hours) % 24))
