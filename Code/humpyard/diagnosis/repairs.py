"""The smallest repairs of each kind, and a word on the kinds that gave none."""

from collections.abc import Mapping
from dataclasses import replace

from humpyard.diagnosis import edits
from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.findings import Repair
from humpyard.diagnosis.remedies import (
    fewest_minutes,
    fewest_wagons,
    unavoidable_delays,
)
from humpyard.diagnosis.resources import Resources
from humpyard.diagnosis.variants import delayed
from humpyard.yard.parts import TrainId
from humpyard.yard.yard import Yard


def find_repairs(feasibility: Feasibility, yard: Yard) -> tuple[list[Repair], list[str]]:
    """The repairs, and notes."""
    repairs: list[Repair] = []
    notes: list[str] = []
    work = feasibility.tuning.repair_work[feasibility.rules.has_crews]

    def none_by(means: str, hopeless: bool) -> None:
        if hopeless:
            notes.append(f"No plan can be had by {means} alone.")
        else:
            limit = "in time" if feasibility.budget.over else "with the effort allowed"
            notes.append(f"No repair by {means} was found {limit}; there may be one.")

    # Connections that no track or agent can save need their delays in any such repair.
    lenient, ample = _resources(feasibility, yard, {}).unlimited()
    late = unavoidable_delays(lenient, ample) or {}
    repairs += _resources(feasibility, yard, late).repairs()
    if (
        all(repair.kind == "units" for repair in repairs)
        and not late
        and feasibility.rules.counts_tracks
    ):
        means = "more tracks or agents" if feasibility.rules.has_crews else "more tracks"
        none_by(means, lenient.refutes(ample))

    wagons = fewest_wagons(feasibility, yard, work)
    if wagons.plan and wagons.costs:
        changes, least = edits.misses(yard, wagons.costs), wagons.cost == wagons.bound
        repairs.append(edits.repair(changes, least, wagons.plan, feasibility.rules.max_peak))
    else:
        none_by("leaving wagons behind", wagons.hopeless)

    minutes = fewest_minutes(feasibility, yard, work)
    if minutes.plan and minutes.costs:
        changes, least = edits.delays(yard, minutes.costs), minutes.cost == minutes.bound
        repairs.append(edits.repair(changes, least, minutes.plan, feasibility.rules.max_peak))
    else:
        hours = feasibility.tuning.longest_delay // 60
        none_by(f"later departures (up to {hours} hours in all)", minutes.hopeless)

    # Some faults may yield only to delays, and others only to tracks or agents.
    if not repairs and (both := fewest_minutes(lenient, ample, work)).costs:
        mixed = _resources(feasibility, yard, both.costs).repairs()
        least = both.cost == both.bound
        repairs += [replace(repair, smallest=repair.smallest and least) for repair in mixed]
    if not repairs and (resort := _resources(feasibility, yard, late).last_resort()):
        repairs.append(resort)
    return repairs, notes


def _resources(feasibility: Feasibility, yard: Yard, late: Mapping[TrainId, int]) -> Resources:
    return Resources(feasibility, delayed(yard, late), edits.delays(yard, late))
