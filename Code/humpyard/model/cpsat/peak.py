"""Milestones 1 and 2: roll through the horizon with the peak held at its lower bound.

Each step places a few days and keeps the first of them. When a step fails, the same days are
solved with the past left out. That is a relaxation, so a failure there raises the bound for the
whole problem; otherwise the past is to blame, and is undone. A pass that ends at the bound is
optimal. A pass gives up on hard steps, and the next one tries harder.

Every limit is counted in solver work, on one thread, so a search that ends by proof repeats.
"""

from bisect import bisect_left
from itertools import count

from humpyard.model.cpsat.schedule import LEAN, ScheduleModel
from humpyard.model.cpsat.snapshot import crowded_minutes, fewest_in_formation
from humpyard.model.first_plan import earliest_starts, releases
from humpyard.model.slicing import Part, Slicer
from humpyard.solving.cpsat import run_cpsat
from humpyard.solving.search import Search, Status
from humpyard.yard.clock import DAY, WEEK, Span
from humpyard.yard.parts import ARR

_STEP = 2 * DAY
_STEP_JOBS = 200
_LOOKAHEAD = DAY
# What the first pass allows; each later one allows more.
_WORK_PER_JOB = 1e-4
_MOST_UNDONE = 2 * DAY
_SNAPSHOTS = 16


class PeakSearch:
    """Call ``run``; then ``starts`` is the best schedule, ``peak`` its peak, ``bound`` proved.

    Crews are not looked at. Without ``minimise``, any plan within ``max_peak`` ends the search.
    """

    def __init__(
        self, slicer: Slicer, search: Search, max_peak: int | None = None, minimise: bool = True
    ) -> None:
        self.slicer, self.search, self.problem = slicer, search, slicer.problem
        self.site = self.problem.yard.formation
        self.limit = min(self.site.tracks, len(self.problem.yard.departures))
        if max_peak is not None:
            self.limit = min(self.limit, max_peak)
        self._counts_tracks = self.problem.milestone >= 2
        self._minimise = minimise and self._counts_tracks
        self.starts: dict[int, int] | None = None
        self.peak = self.limit + 1
        self.bound = slicer.whole().fewest_at_peak(self.site.name) if self._counts_tracks else 0
        release = releases(self.problem, slicer.windows)
        self._jobs = sorted(filter(self._is_searched, range(len(release))), key=release.__getitem__)
        self._releases = [release[job] for job in self._jobs]
        self._looked_at: set[int] = set()
        self._pass = 0

    def run(self, passes: int | None = None) -> Status:
        self._try_first_plan()
        for self._pass in count() if passes is None else range(passes):
            if self.search.over or self._is_settled():
                break
            self._roll()
        if self.starts is None:
            return Status.INFEASIBLE if self._is_settled() else Status.UNKNOWN
        return Status.OPTIMAL if self._is_settled() else Status.FEASIBLE

    def _is_settled(self) -> bool:
        return self.bound >= self.peak or (self.starts is not None and not self._minimise)

    def _try_first_plan(self) -> None:
        starts = earliest_starts(self.problem, self.slicer.windows)
        if starts and (not self._counts_tracks or self.slicer.fits(starts, self.limit)):
            self._keep(starts)

    def _roll(self) -> None:
        opens, closes = self.problem.horizon
        cap = self.bound if self._minimise else self.limit
        placed: dict[int, int] = {}
        done, undone, stride = opens, 0, 1
        while done < closes:
            if self.search.over or cap >= self.peak:
                return
            step_end = self._step_end(done)
            since, until = max(opens, done - undone), step_end + _LOOKAHEAD
            released = self._jobs[: bisect_left(self._releases, until)]
            free = [job for job in released if placed.get(job, since) >= since]
            part = self.slicer.part(free, placed, (since, until), within=(since, closes))
            status, starts = self._solve(part, cap)
            if starts is not None:
                done, undone = (step_end if until < closes else closes), 0
                stride = 1
                for job in free:
                    placed.pop(job, None)
                placed.update({job: start for job, start in starts.items() if start < done})
            elif self._rules_out(cap, (since - _LOOKAHEAD, until), status):
                cap = self.bound
            elif since > opens and undone < self._most_undone(status):
                undone = 2 * undone or DAY
            else:
                cap, undone = max(cap + 1, min(cap + stride, self.peak - 1)), 0
                stride *= 2
        self._keep(placed)

    def _most_undone(self, status: Status) -> int:
        """A step that was too hard gets no easier by growing, so the first pass moves on."""
        return 0 if status == Status.UNKNOWN and not self._pass else _MOST_UNDONE << self._pass

    def _step_end(self, start: int) -> int:
        """Dense traffic gets shorter steps."""
        beyond = bisect_left(self._releases, start) + _STEP_JOBS
        full = self._releases[beyond] if beyond < len(self._releases) else start + _STEP
        return max(start + _STEP // 6, min(start + _STEP, full))

    def _rules_out(self, cap: int, span: Span, status: Status) -> bool:
        """After a failed step, try to prove that the peak is over ``cap``."""
        has_past = span[0] + _LOOKAHEAD > self.problem.horizon[0]
        if status == Status.INFEASIBLE and has_past:
            jobs = filter(self._is_searched, self.slicer.jobs_near(*span))
            status, _ = self._solve(self.slicer.part(jobs, {}, span), cap)
        if status == Status.INFEASIBLE:
            self.bound = cap + 1
        elif status == Status.UNKNOWN and self._counts_tracks:
            # A higher bound from the days ahead makes this step easier too.
            self._take_snapshots((span[0], span[1] + WEEK))
        self._report()
        return self.bound > cap

    def _take_snapshots(self, span: Span) -> None:
        part = self.slicer.part((), {}, span)
        assert part is not None
        crowded = [pair for pair in crowded_minutes(part) if pair[1] not in self._looked_at]
        for estimate, minute in crowded[: _SNAPSHOTS * 2**self._pass]:
            if estimate >= self.bound and self.bound <= self.limit:
                self._looked_at.add(minute)
                fewest = fewest_in_formation(part, minute, self.search)
                self.bound = max(self.bound, self.limit + 1 if fewest is None else fewest)

    def _solve(self, part: Part | None, cap: int) -> tuple[Status, dict[int, int] | None]:
        if part is None:
            return Status.INFEASIBLE, None
        model = ScheduleModel(part)
        model.add_rules(cap)
        work = _WORK_PER_JOB * (len(part.free) + 20) * 4**self._pass
        # From the third pass on, every other one has presolve and the LP, for counting proofs.
        parameters = LEAN if self._pass < 2 or self._pass % 2 else {"linearization_level": 2}
        outcome = run_cpsat(model.model, self.search, workers=1, work=work, **parameters)
        return outcome.status, model.read(outcome.solver) if outcome.found else None

    def _is_searched(self, job: int) -> bool:
        """False for the jobs that lose nothing by starting as soon as they can."""
        train, task, _, _ = self.problem.jobs[job]
        if train.direction == ARR:
            return task.machine is not None
        rest = range(job, self.problem.chain[train].stop)
        return any(self.problem.jobs[later].task.machine for later in rest)

    def _keep(self, starts: dict[int, int]) -> None:
        problem, windows = self.problem, self.slicer.windows
        for job, (_, _, _, calendar) in enumerate(problem.jobs):
            if job not in starts:
                ends = [
                    starts[other] + problem.jobs[other].duration for other in problem.before[job]
                ]
                starts[job] = calendar.at_or_after(max([windows.earliest[job], *ends]))
        self.starts = starts
        if self._counts_tracks:
            self.peak = self.slicer.peak(self.site.name, starts)
        self._report()

    def _report(self) -> None:
        if self._minimise and self.problem.milestone == 2 and self.bound <= self.limit:
            self.search.record("peak", self.peak if self.starts else None, self.bound)
