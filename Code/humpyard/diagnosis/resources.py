"""Repairs that leave the traffic alone: more tracks, more agents, a higher cap on the peak."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from humpyard.diagnosis import edits
from humpyard.diagnosis.feasibility import Feasibility
from humpyard.diagnosis.findings import Repair
from humpyard.diagnosis.variants import with_agents, with_tracks
from humpyard.engines.answer import Answer
from humpyard.results import Status
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


class Dial(NamedTuple):
    """A figure that can be raised by up to ``most``; a roster learns ``site`` by a step of one."""

    kind: str
    name: str
    now: int
    most: int
    site: str = ""


Steps = Mapping[Dial, int]


@dataclass(frozen=True)
class Resources:
    """``made`` are changes that the yard has had already, and that every repair includes."""

    feasibility: Feasibility
    yard: Yard
    made: list[edits.Worded]

    def repairs(self) -> Iterator[Repair]:
        """One for each figure that is enough alone; if none is, one that raises several."""
        if self.ask({}).plan is not None:
            return
        dials = list(self._dials())
        alone = False
        for dial in dials:
            if found := self._least([dial]):
                alone = True
                yield found
        if not alone and (found := self._least(dials)):
            yield found

    def unlimited(self) -> tuple[Feasibility, Yard]:
        """The rules and the yard with every figure raised past any need."""
        return self._with({dial: dial.most for dial in self._dials()})

    def ask(self, steps: Steps) -> Answer:
        feasibility, yard = self._with(steps)
        return feasibility.ask(yard)

    def _with(self, steps: Steps) -> tuple[Feasibility, Yard]:
        def raised(kind: str) -> dict[str, int]:
            return {dial.name: dial.now + step for dial, step in steps.items() if dial.kind == kind}

        taught = [dial for dial, step in steps.items() if step and dial.kind == "training"]
        rosters = [
            replace(
                roster, sites=(*roster.sites, *(d.site for d in taught if d.name == roster.name))
            )
            for roster in self.yard.rosters
        ]
        yard = replace(self.yard, rosters=tuple(rosters))
        yard = with_agents(with_tracks(yard, raised("tracks")), raised("agents"))
        return self.feasibility.capped(self._cap(steps)), yard

    def _dials(self) -> Iterator[Dial]:
        yard, cap = self.yard, self.feasibility.rules.max_peak
        if cap is not None:
            yield Dial("max_peak", yard.formation.name, cap, len(yard.departures))
        for site in yard.sites if self.feasibility.rules.counts_tracks else ():
            lost = sum(tracks for _, _, tracks in yard.lost_tracks(site.name))
            yield Dial("tracks", site.name, site.tracks, len(yard.trains) + lost)
        known = {site for roster in yard.rosters for site in roster.sites}
        for roster in yard.rosters if self.feasibility.rules.has_crews else ():
            yield Dial("agents", roster.name, roster.agents, len(yard.trains) * len(yard.tasks))
            for name in sorted({task.site for task in yard.tasks} - known):
                yield Dial("training", roster.name, 0, 1, name)

    def _least(self, dials: list[Dial]) -> Repair | None:
        """Raise these together until there is a plan, then lower each as far as it will go."""
        if (steps := self._enough({dial: dial.most for dial in dials})) is None:
            return None
        for dial in dials:
            low = -1
            while steps[dial] - low > 1:
                # Most repairs are small, so small steps are tried first.
                step = min(max(low + 1, 2 * low), (low + steps[dial]) // 2)
                if (fewer := self._enough({**steps, dial: step})) is None:
                    low = step
                else:
                    steps = fewer
        changed = [dial for dial in dials if steps[dial]]
        plan = self.ask(steps).plan
        if plan is None or not changed:
            return None
        less = (self.ask({**steps, dial: steps[dial] - 1}) for dial in changed)
        smallest = all(answer.status == Status.INFEASIBLE for answer in less)
        changes = [
            edits.training(dial.name, dial.site)
            if dial.site
            else edits.increase(dial.kind, dial.name, dial.now, dial.now + steps[dial])
            for dial in changed
        ]
        return edits.repair(self.made + changes, smallest, plan, self._cap(steps))

    def _enough(self, steps: Steps) -> dict[Dial, int] | None:
        """If the steps give a plan: the same, less whatever that plan leaves unused."""
        answer = self.ask(steps)
        if answer.plan is None:
            return None
        used = {
            dial: min(step, max(0, _in_use(answer.plan, dial) - dial.now))
            for dial, step in steps.items()
        }
        feasibility, yard = self._with(used)
        feasibility.learn(yard, replace(answer, plan=replace(answer.plan, yard=yard)))
        return used

    def _cap(self, steps: Steps) -> int | None:
        caps = (dial.now + step for dial, step in steps.items() if dial.kind == "max_peak")
        return next(caps, self.feasibility.rules.max_peak)


def _in_use(plan: Plan, dial: Dial) -> int:
    """A figure that is high enough for the plan."""
    if dial.kind == "agents":
        days = [shift.day for shift in plan.by_shift if shift.roster == dial.name]
        days += [day for roster, day in plan.yard.disruptions.absences if roster == dial.name]
        return max(Counter(days).values(), default=0)
    if dial.kind == "training":
        crew = (done for done in plan.activities if done.shift and done.shift.roster == dial.name)
        return int(any(done.task.site == dial.site for done in crew))
    lost = plan.yard.lost_tracks(dial.name) if dial.kind == "tracks" else []
    return plan.peaks[dial.name] + sum(tracks for _, _, tracks in lost)
