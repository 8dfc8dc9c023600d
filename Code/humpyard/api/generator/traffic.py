"""A weekly timetable, and wagons that connect its trains."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from datetime import date
from random import Random

from humpyard.yard.clock import DAY, midnight, to_datetime
from humpyard.yard.parts import Train, TrainId, Wagon

_HOUR = 60
_RUSH_HOURS = (5 * _HOUR, 18 * _HOUR)
_WEEKEND_SHARES = (0.85, 0.7)
_LEAST_DWELL, _USUAL_DWELL, _LONGEST_DWELL = 6 * _HOUR, 30 * _HOUR, 54 * _HOUR
_LONG_DWELL_SHARE = 0.05
_FEEDER_WEIGHTS = (22, 24, 19, 13, 8, 5, 4, 2, 2, 1)
_MOST_FEEDERS = len(_FEEDER_WEIGHTS)


def timetable(start: date, days: int, trains_per_day: int, random: Random) -> list[Train]:
    """Each number keeps its time and its weekdays. An engine that arrives leaves hours later."""
    weekend = [round(trains_per_day * share) or 1 for share in _WEEKEND_SHARES]
    spare = 7 * trains_per_day - sum(weekend)
    runs = [(spare + weekday) // 5 for weekday in range(5)] + weekend
    services = range(max(runs) + 1 + trains_per_day // 10)
    arrive = sorted(_time_of_day(random) for _ in services)
    leave = [minute + random.randint(_LEAST_DWELL + _HOUR, 13 * _HOUR) for minute in arrive]
    running = [random.sample(services, count) for count in runs]
    trains = []
    for day in range(days):
        dawn = midnight(start) + day * DAY
        for service in running[(start.weekday() + day) % 7]:
            trains.append(Train.arrival(50001 + 2 * service, to_datetime(dawn + arrive[service])))
            trains.append(Train.departure(70002 + 2 * service, to_datetime(dawn + leave[service])))
    return trains


def connect(
    times: Mapping[TrainId, int],
    humped: Mapping[TrainId, int],
    begun: Mapping[TrainId, int],
    random: Random,
) -> list[Wagon]:
    """Wagons only from arrivals ``humped`` by the time that work on the departure has ``begun``.

    All three are in timetable order.
    """

    def between(trains: list[TrainId], first: int, last: int) -> list[TrainId]:
        low = bisect_left(trains, first, key=times.__getitem__)
        return trains[low : bisect_right(trains, last, key=times.__getitem__)]

    arrivals, departures = list(humped), list(begun)
    feeders: dict[TrainId, list[TrainId]] = {}
    for departure, ready in begun.items():
        leaves = times[departure]
        near = between(arrivals, leaves - _LONGEST_DWELL, leaves - _LEAST_DWELL)
        in_time = [arrival for arrival in near if humped[arrival] <= ready]
        usual = between(in_time, leaves - _USUAL_DWELL, leaves)
        early = in_time[: len(in_time) - len(usual)]
        (count,) = random.choices(range(1, _MOST_FEEDERS + 1), _FEEDER_WEIGHTS)
        chosen = random.sample(usual, min(count, len(usual)))
        if early and (not chosen or random.random() < _LONG_DWELL_SHARE * len(chosen)):
            chosen[-1:] = [random.choice(early)]
        feeders[departure] = chosen

    feeding = {arrival for chosen in feeders.values() for arrival in chosen}
    for arrival in (arrival for arrival in arrivals if arrival not in feeding):
        arrives = times[arrival]
        for departure in between(departures, arrives + _LEAST_DWELL, arrives + _LONGEST_DWELL):
            if humped[arrival] <= begun[departure] and len(feeders[departure]) < _MOST_FEEDERS:
                feeders[departure].append(arrival)
                break

    pairs = [(arrival, departure) for departure in feeders for arrival in feeders[departure]]
    pairs.sort(key=lambda pair: times[pair[0]])
    return [Wagon(f"W{rank:05}", *pair) for rank, pair in enumerate(pairs, 1)]


def _time_of_day(random: Random) -> int:
    if random.random() < 0.5:
        return random.randrange(DAY)
    return round(random.gauss(random.choice(_RUSH_HOURS), 1.5 * _HOUR)) % DAY
