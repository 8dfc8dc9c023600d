"""Move one job at a time to its best start, with all the others where they are."""

from collections.abc import Iterator, Mapping

from humpyard.engines.budget import Budget
from humpyard.problem.calendar import NEVER
from humpyard.problem.margins import Wish
from humpyard.problem.schedule import Schedule
from humpyard.search.polish.duties import Duties
from humpyard.search.polish.room import Room
from humpyard.yard.clock import Span


class Slides:
    """The best start leaves the fewest wishes unmet, and then is nearest to the job's ideal.

    With crews, a job may pass to another agent on duty, and a change of site counts as distance.
    """

    def __init__(
        self,
        schedule: Schedule,
        cap: int,
        wishes: Mapping[int, list[Wish]],
        ideal: Mapping[int, int],
        budget: Budget,
    ) -> None:
        self.problem, self._wishes, self._ideal = schedule.problem, wishes, ideal
        self._budget, self._tuning = budget, budget.tuning.polish
        self._stands, self._room = schedule.stands, Room(schedule, cap)
        self.starts = self._room.starts
        self._duties = Duties(schedule, self.starts)

    def run(self) -> Schedule:
        """Jobs that come sooner make way in the order of work, and the others in reverse."""
        jobs, budget = sorted({*self._ideal, *self._wishes}), self._budget
        for _ in range(self._tuning.slide_passes):
            moves = self._duties.exchange(budget) if self._ideal else 0
            moves += sum(self._slide(job) for job in budget.in_time([*jobs, *reversed(jobs)]))
            budget.charge(2 * len(jobs) * budget.tuning.effort.per_slide)
            if not moves or not budget.left:
                break
        schedule = Schedule.of_duties(self.problem, self.starts, self._duties.listed())
        schedule.stands = dict(self._stands)
        return schedule

    def _slide(self, job: int) -> bool:
        old, room = self.starts[job], self._room
        earliest, latest = self._window(job)
        if earliest == latest:
            return False
        ideal, wanted = self._ideal.get(job, old), [*self._wanted(job)]

        def cost(start: int, added_changes: int = 0) -> tuple[int, int, int]:
            unmet = [comes_first for (a, b), comes_first in wanted if not a <= start <= b]
            walking = added_changes * self._tuning.site_change
            return sum(unmet), len(unmet), abs(start - ideal) + walking

        edges = {ideal, *(edge for span, _ in wanted for edge in span if abs(edge) != NEVER)}
        old_cost, aims = cost(old), {min(max(edge, earliest), latest) for edge in edges}
        if not (aims := {aim for aim in aims if cost(aim) < old_cost}):
            return False
        openings = self._duties.openings(job, room.reach(job, earliest, latest))
        room.lift(job)
        places = sorted(
            (cost(start, added_changes), start, agents)
            for window, agents, added_changes in openings
            for aim in aims
            for start in self._nearest(job, aim, window)
        )
        for new_cost, start, agents in places:
            if new_cost < old_cost and self._duties.give(job, start, agents):
                room.put_down(job, start)
                return True
        room.put_down(job, old)
        return False

    def _window(self, job: int) -> Span:
        problem, starts, jobs = self.problem, self.starts, self.problem.jobs
        earliest, latest = problem.windows[job]
        for before in problem.before[job]:
            earliest = max(earliest, starts[before] + jobs[before].duration)
        for after in problem.after[job]:
            latest = min(latest, starts[after] - jobs[job].duration)
        return jobs[job].calendar.at_or_after(earliest), jobs[job].calendar.at_or_before(latest)

    def _wanted(self, job: int) -> Iterator[tuple[Span, bool]]:
        """For each wish that depends on this job alone: the starts that meet it, and its rank."""
        starts = self.starts
        for wish in self._wishes.get(job, ()):
            first, last = -NEVER, NEVER
            for gap in wish.gaps:
                if job == gap.later:
                    first = max(first, starts[job] - gap.spare(starts))
                elif job == gap.earlier:
                    last = min(last, starts[job] + gap.spare(starts))
                elif gap.spare(starts) < 0:
                    break
            else:
                yield (first, last), wish.comes_first

    def _nearest(self, job: int, aim: int, window: Span) -> Iterator[int]:
        """The nearest possible start on each side of a minute."""
        calendar, (earliest, latest) = self.problem.jobs[job].calendar, window
        aim = min(max(aim, earliest), latest)
        for way, allowed in ((1, calendar.at_or_after), (-1, calendar.at_or_before)):
            start = allowed(aim)
            while earliest <= start <= latest:
                if (chance := self._room.next_chance(job, start, way)) == start:
                    yield start
                    break
                start = allowed(chance)
            if start == aim:
                return
