"""The figures that a yard is judged on, for anyone's plan."""

from dataclasses import dataclass
from itertools import pairwise

from humpyard.display import html_summary, html_table
from humpyard.yard.margins import BUFFER, find_margins, require_buffer
from humpyard.yard.plan import Plan
from humpyard.yard.usage import Usage, find_usage


@dataclass(frozen=True)
class Figures:
    """What a plan is judged on, beside its peak and its shifts. A group counts for all its wagons.

    Attributes
    ----------
    buffer : int
        The minutes under which a margin is tight.
    tight_margins : int
        How many are.
    stale_departures : int
        The departures whose last task ends more than 24 hours before they leave.
    mean_dwell : float or None
        Minutes from arrival to departure, over the wagons that both arrive and leave, if any do.
    connections, connections_made : int
        The wagons that are booked on a departure, and those of them that leave on it.
    usage : tuple of Usage
        Each machine, site and, if the plan has shifts, roster.
    shift_use : float or None
        The share of the shifts' minutes that is spent on tasks, if there are shifts.
    site_changes : int or None
        How often an agent's next task is on another site, if there are shifts.
    binding : Usage or None
        The formation site, if the run proved that no plan does without one of its tracks.
    """

    buffer: int
    tight_margins: int
    stale_departures: int
    mean_dwell: float | None
    connections: int
    connections_made: int
    usage: tuple[Usage, ...]
    shift_use: float | None
    site_changes: int | None
    binding: Usage | None = None

    @property
    def bottleneck(self) -> Usage | None:
        """The busiest on average, unless nothing is used. It need not bind: see ``binding``."""
        busiest = max(self.usage, key=lambda usage: usage.share)
        return busiest if busiest.share else None

    def to_dict(self) -> dict[str, object]:
        """The figures, as ``--json`` prints them."""
        return {
            "buffer": self.buffer,
            "tight_margins": self.tight_margins,
            "stale_departures": self.stale_departures,
            "mean_dwell": None if self.mean_dwell is None else round(self.mean_dwell, 1),
            "connections": self.connections,
            "connections_made": self.connections_made,
            "shift_use": None if self.shift_use is None else round(self.shift_use, 4),
            "site_changes": self.site_changes,
            "bottleneck": self.bottleneck.label if self.bottleneck else None,
            "binding": self.binding.label if self.binding else None,
            "usage": [{**usage._asdict(), "share": round(usage.share, 4)} for usage in self.usage],
        }

    def __str__(self) -> str:
        margins = [f"Stale departures: {self.stale_departures}"]
        if self.buffer:
            margins.append(f"margins under {self.buffer} minutes: {self.tight_margins}")
        wagons = [f"Connections made: {self.connections_made} of {self.connections}"]
        if self.mean_dwell is not None:
            wagons.append(f"mean wagon dwell: {self.mean_dwell / 60:.1f} hours")
        lines = [margins, wagons]
        if self.shift_use is not None:
            changes = f"changes of site: {self.site_changes}"
            lines.append([f"Shifts at work: {self.shift_use:.0%}", changes])
        if busiest := self.bottleneck:
            lines.append([f"Busiest: {busiest.label}, {busiest.share:.0%} in use"])
        if self.binding:
            lines.append([f"Bottleneck: {self.binding.label}, all of which every plan needs"])
        return "\n".join("; ".join(line) for line in lines)

    def _repr_html_(self) -> str:
        import pandas as pd

        figures = self.to_dict()
        del figures["usage"]
        # In JSON the key "bottleneck" is the busiest, but a reader is told that only of what binds.
        figures["busiest"] = figures.pop("bottleneck")
        figures["bottleneck"] = figures.pop("binding")
        rows = [(usage.label, f"{usage.share:.0%}") for usage in self.usage]
        return html_summary(figures, "Figures") + html_table(
            pd.DataFrame(rows, columns=["resource", "in use"])
        )


def count_figures(plan: Plan, buffer: int | None = None) -> Figures:
    """The plan need not be valid. By default the buffer is that of the run that made it, or 15."""
    if buffer is None:
        buffer = BUFFER if plan.proof is None or plan.proof.buffer is None else plan.proof.buffer
    require_buffer(buffer)
    margins = list(find_margins(plan))
    booked = [wagon for wagon in plan.yard.wagons if wagon.booked]
    missed = {missed.wagon for missed in plan.missed}
    steps = (pair for work in plan.by_shift.values() for pair in pairwise(work))
    site_changes = sum(done.task.site != following.task.site for done, following in steps)
    usage = tuple(find_usage(plan))
    return Figures(
        buffer=buffer,
        tight_margins=sum(margin.is_tight(buffer) for margin in margins),
        stale_departures=sum(margin.is_stale for margin in margins),
        mean_dwell=_mean_dwell(plan),
        connections=sum(wagon.count for wagon in booked),
        connections_made=sum(wagon.count for wagon in booked if wagon not in missed),
        usage=usage,
        shift_use=_shift_use(plan),
        site_changes=site_changes if plan.by_shift else None,
        binding=_binding(plan, usage),
    )


def _binding(plan: Plan, usage: tuple[Usage, ...]) -> Usage | None:
    """A share of the minutes proves nothing, and nor does a site that this one plan fills.

    With crews, the bound on the peak may hold only of the plans with the fewest shifts.
    """
    site = plan.yard.formation
    if plan.milestone != 2 or plan.proof is None:
        return None
    if not plan.proof.peak_bound == plan.peak == site.tracks:
        return None
    return next(use for use in usage if (use.kind, use.name) == ("tracks", site.name))


def _mean_dwell(plan: Plan) -> float | None:
    """Stock is left out, since nobody knows how long it has been in the yard."""
    times, minutes, wagons = plan.yard.times, 0, 0
    for wagon in plan.served_yard.wagons:
        if wagon.arrival and wagon.departure:
            minutes += wagon.count * (times[wagon.departure] - times[wagon.arrival])
            wagons += wagon.count
    return minutes / wagons if wagons else None


def _shift_use(plan: Plan) -> float | None:
    """A shift whose work fits no cycle counts for the time that its work spans."""
    worked = on_duty = 0
    for shift, work in plan.by_shift.items():
        start, end = plan.shift_hours(shift) or (work[0].start, max(done.end for done in work))
        worked += sum(done.duration for done in work)
        on_duty += end - start
    return worked / on_duty if on_duty else None
