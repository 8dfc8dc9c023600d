"""The smallest repairs of each kind, and a word on the kinds that gave none."""

from collections.abc import Mapping
from dataclasses import replace

from humpyard.planning.diagnosis.excerpt import delayed
from humpyard.planning.diagnosis.oracle import Oracle
from humpyard.planning.diagnosis.remedies import (
    LONGEST_DELAY,
    fewest_minutes,
    fewest_wagons,
    unavoidable_delays,
)
from humpyard.planning.explain import edits
from humpyard.planning.explain.findings import Repair
from humpyard.planning.explain.resources import Resources
from humpyard.yard.parts import TrainId
from humpyard.yard.yard import Yard

# Solver work for each call, by milestone: a unit takes much longer with crews.
_WORK = {1: 1.0, 2: 1.0, 3: 0.2}


def find_repairs(oracle: Oracle, yard: Yard) -> tuple[list[Repair], list[str]]:
    """The repairs, and notes."""
    repairs: list[Repair] = []
    notes: list[str] = []

    def none_by(means: str, hopeless: bool) -> None:
        if hopeless:
            notes.append(f"No plan can be had by {means} alone.")
        else:
            limit = "in time" if oracle.search.over else "with the effort allowed"
            notes.append(f"No repair by {means} was found {limit}; there may be one.")

    # Connections that no track or agent can save need their delays in any such repair.
    lenient, ample = _resources(oracle, yard, {}).unlimited()
    late = unavoidable_delays(lenient, ample) or {}
    repairs += _resources(oracle, yard, late).repairs()
    if not repairs and not late and oracle.milestone >= 2:
        means = "more tracks or agents" if oracle.milestone == 3 else "more tracks"
        none_by(means, lenient.refutes(ample))

    wagons = fewest_wagons(oracle, yard, _WORK[oracle.milestone])
    if wagons.plan and wagons.costs:
        changes, least = edits.misses(yard, wagons.costs), wagons.cost == wagons.bound
        repairs.append(edits.repair(changes, least, wagons.plan, oracle.max_peak))
    else:
        none_by("leaving wagons behind", wagons.hopeless)

    minutes = fewest_minutes(oracle, yard, _WORK[oracle.milestone])
    if minutes.plan and minutes.costs:
        changes, least = edits.delays(yard, minutes.costs), minutes.cost == minutes.bound
        repairs.append(edits.repair(changes, least, minutes.plan, oracle.max_peak))
    else:
        none_by(f"later departures (up to {LONGEST_DELAY // 60} hours in all)", minutes.hopeless)

    # Some faults may yield only to delays, and others only to tracks or agents.
    if not repairs and (both := fewest_minutes(lenient, ample, _WORK[oracle.milestone])).costs:
        mixed = _resources(oracle, yard, both.costs).repairs()
        repairs += [
            replace(one, smallest=one.smallest and both.cost == both.bound) for one in mixed
        ]
    return repairs, notes


def _resources(oracle: Oracle, yard: Yard, late: Mapping[TrainId, int]) -> Resources:
    return Resources(oracle, delayed(yard, late), edits.delays(yard, late))
