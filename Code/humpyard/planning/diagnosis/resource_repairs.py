"""Repairs that leave the traffic alone: more or longer tracks, more agents or machines."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import ceil, floor
from typing import NamedTuple

from humpyard.planning.diagnosis import variants
from humpyard.planning.diagnosis.feasibility import Feasibility
from humpyard.planning.diagnosis.findings import Repair
from humpyard.planning.diagnosis.variants import ample_agents, with_agents, with_tracks
from humpyard.results import Status
from humpyard.solvers.answer import Answer
from humpyard.solvers.bounds.shifts import find_shortages
from humpyard.yard.changes import with_track_length
from humpyard.yard.checker import check
from humpyard.yard.parts import Roster, Site
from humpyard.yard.plan import Plan
from humpyard.yard.yard import Yard


class Dial(NamedTuple):
    """A figure that can be raised by up to ``most``.

    A roster learns ``site`` by a step of one. A track of ``site`` is lengthened to whole metres.
    """

    kind: str
    name: str
    now: float
    most: int
    site: str = ""

    def after(self, step: int) -> int:
        return floor(self.now) + step


Steps = Mapping[Dial, int]


@dataclass(frozen=True)
class Resources:
    """``made`` are changes that the yard has had already, and that every repair includes."""

    feasibility: Feasibility
    yard: Yard
    made: list[variants.Worded]

    def repairs(self) -> Iterator[Repair]:
        """One for each figure that is enough alone; if none is, one that raises several.

        Machines are dear, so one is only offered alone.
        """
        if self.ask({}).plan is not None:
            return
        alone = [found for dial in self._dials() if (found := self._least([dial]))]
        alone += filter(None, map(self._least_lengthening, self.yard.sites))
        yield from alone or filter(None, [self._more_agents() or self._least(self._joint_dials())])
        yield from filter(None, (self._least([dial]) for dial in self._unit_dials()))

    def last_resort(self) -> Repair | None:
        """A repair that may raise every figure, the machines' too."""
        return self._least([*self._unit_dials(), *self._joint_dials()])

    def unlimited(self) -> tuple[Feasibility, Yard]:
        """The rules and the yard with every figure but the machines' raised past any need."""
        return self._with({dial: dial.most for dial in self._joint_dials()})

    def ask(self, steps: Steps) -> Answer:
        feasibility, yard = self._with(steps)
        return feasibility.ask(yard)

    def _with(self, steps: Steps) -> tuple[Feasibility, Yard]:
        yard = self.yard
        for dial, step in steps.items():
            if step:
                yard = _raised(yard, dial, dial.after(step))
        return self.feasibility.capped(self._cap(steps)), yard

    def _joint_dials(self) -> list[Dial]:
        """Lengths come first, since tracks that are added are as long as the longest."""
        longest = [dial for site in self.yard.sites for dial in self._length_dials(site)[-1:]]
        return [*longest, *self._dials()]

    def _unit_dials(self) -> list[Dial]:
        jobs = len(self.yard.trains) * len(self.yard.tasks)
        return [Dial("units", machine.name, machine.units, jobs) for machine in self.yard.machines]

    def _length_dials(self, site: Site) -> list[Dial]:
        """One for a track of each length that is too short for some train, the shortest first."""
        longest = (
            ceil(max(self.yard.lengths.values()) / 100)
            if self.feasibility.rules.counts_tracks
            else 0
        )
        tracks = {t.length: t.name for t in site.named_tracks if t.length and t.length < longest}
        return [Dial("length", tracks[m], m, longest - floor(m), site.name) for m in sorted(tracks)]

    def _least_lengthening(self, site: Site) -> Repair | None:
        """The track that needs the fewest metres."""
        found = filter(None, (self._least([dial]) for dial in self._length_dials(site)))
        return min(found, key=_metres_added, default=None)

    def _dials(self) -> Iterator[Dial]:
        yard, cap = self.yard, self.feasibility.rules.max_peak
        if cap is not None:
            yield Dial("max_peak", yard.formation.name, cap, len(yard.departures))
        for site in yard.sites if self.feasibility.rules.counts_tracks else ():
            lost = sum(tracks for _, _, tracks in yard.lost_tracks(site.name))
            yield Dial("tracks", site.name, site.tracks, len(yard.trains) + lost)
        for train in yard.departures:
            if (most := train.max_length) and (metres := ceil(yard.lengths[train.id] / 100)) > most:
                yield Dial("max_length", train.id.label, most, metres - floor(most))
        known = {site for roster in yard.rosters for site in roster.sites}
        for roster in yard.rosters if self.feasibility.rules.has_crews else ():
            yield Dial("agents", roster.name, roster.agents, ample_agents(yard))
            for name in sorted({task.site for task in yard.tasks if task.agents} - known):
                yield Dial("training", roster.name, 0, 1, name)

    def _more_agents(self) -> Repair | None:
        """Start from what counting calls for, since there is time for only a few crew searches."""
        lacking = agents_lacking(self.feasibility, self.yard)
        dials = [dial for dial in self._dials() if dial.kind == "agents" and lacking[dial.name]]
        for spare in self.feasibility.tuning.spare_agents if dials else ():
            steps = {dial: lacking[dial.name] + spare for dial in dials}
            if self.ask(steps).plan is not None:
                return self._least(dials, steps)
        return None

    def _least(self, dials: list[Dial], start: Steps | None = None) -> Repair | None:
        """Raise these together until there is a plan, then lower each as far as it will go."""
        if (steps := self._enough(start or {dial: dial.most for dial in dials})) is None:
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
        changes = [_worded(dial, dial.after(steps[dial])) for dial in changed]
        return variants.repair(self.made + changes, smallest, plan, self._cap(steps))

    def _enough(self, steps: Steps) -> dict[Dial, int] | None:
        """If the steps give a plan: the same, less whatever that plan leaves unused."""
        answer = self.ask(steps)
        if answer.plan is None:
            return None
        used = {
            dial: min(step, max(0, _in_use(answer.plan, dial) - dial.after(0)))
            for dial, step in steps.items()
        }
        feasibility, yard = self._with(used)
        plan = replace(answer.plan, yard=yard)
        # With named tracks, the plan may use those that were added though it has others to spare.
        if any(site.named_tracks for site in yard.sites) and not check(plan).valid:
            return dict(steps)
        feasibility.learn(yard, replace(answer, plan=plan))
        return used

    def _cap(self, steps: Steps) -> int | None:
        caps = (dial.after(step) for dial, step in steps.items() if dial.kind == "max_peak")
        return next(caps, self.feasibility.rules.max_peak)


def _raised(yard: Yard, dial: Dial, figure: int) -> Yard:
    name = dial.name
    match dial.kind:
        case "tracks":
            return with_tracks(yard, {name: figure})
        case "agents":
            return with_agents(yard, {name: figure})
        case "training":
            rosters = [
                replace(r, sites=(*r.sites, dial.site)) if r.name == name else r
                for r in yard.rosters
            ]
            return replace(yard, rosters=tuple(rosters))
        case "units":
            machines = [replace(m, units=figure) if m.name == name else m for m in yard.machines]
            return replace(yard, machines=tuple(machines))
        case "length":
            sites = [
                with_track_length(s, name, figure) if s.name == dial.site else s for s in yard.sites
            ]
            return replace(yard, sites=tuple(sites))
        case "max_length":
            trains = [
                replace(t, max_length=figure) if t.id.label == name else t for t in yard.trains
            ]
            return replace(yard, trains=tuple(trains))
    return yard


def _worded(dial: Dial, figure: int) -> variants.Worded:
    match dial.kind:
        case "training":
            return variants.training(dial.name, dial.site)
        case "length":
            return variants.longer_track(dial.site, dial.name, dial.now, figure)
        case "max_length":
            return variants.longer_train(dial.name, dial.now, figure)
    return variants.increase(dial.kind, dial.name, dial.after(0), figure)


def _metres_added(repair: Repair) -> float:
    _, _, before, after = repair.changes[-1]
    return float(after or 0) - float(before or 0)


def _in_use(plan: Plan, dial: Dial) -> int:
    """A figure that is high enough for the plan."""
    if dial.kind == "agents":
        days = [shift.day for shift in plan.by_shift if shift.roster == dial.name]
        days += [day for roster, day in plan.yard.disruptions.absences if roster == dial.name]
        return max(Counter(days).values(), default=0)
    if dial.kind == "training":
        crew = (
            a for shift, work in plan.by_shift.items() if shift.roster == dial.name for a in work
        )
        return int(any(done.task.site == dial.site for done in crew))
    if dial.kind == "units":
        return max((units.get(dial.name, 0) for units in plan.units.values()), default=0)
    if dial.kind in ("length", "max_length"):
        return dial.after(dial.most)
    lost = plan.yard.lost_tracks(dial.name) if dial.kind == "tracks" else []
    return plan.peaks[dial.name] + sum(tracks for _, _, tracks in lost)


# A first guess at the agents that a yard lacks, made by counting, which costs no search.


def agents_lacking(feasibility: Feasibility, yard: Yard) -> Counter[str]:
    """By roster, so many more agents a day that counting shows no shortage. A plan may need more.

    Each shortage is made up by the roster that can be called on most widely.
    """
    added: Counter[str] = Counter()
    while not feasibility.budget.over:
        agents = {roster.name: roster.agents + added[roster.name] for roster in yard.rosters}
        problem = feasibility.problem(with_agents(yard, agents))
        shortages = [] if problem.impossible else list(find_shortages(problem, feasibility.budget))
        short = {max(map(yard.roster, s.rosters), key=_reach).name for s in shortages if s.rosters}
        if not short:
            break
        added.update(short)
    return added


def _reach(roster: Roster) -> tuple[int, int]:
    return len(roster.weekdays) * len(roster.cycles), len(roster.sites)
