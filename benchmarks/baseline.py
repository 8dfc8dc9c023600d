"""The plain one-shot CP-SAT model that humpyard is measured against.

A variable for each task, a no-overlap for each machine, a cumulative for each site, each length of
track and each pool of agents, and the solver's default settings. Each task's domain is cut to what
its own train allows, and closures are taken out of it.
"""

import time
from collections import defaultdict
from math import gcd, inf

from ortools.sat.python import cp_model

from humpyard.scheduling.subproblem import whole
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.model import Model
from humpyard.translate.features import Rules
from humpyard.translate.to_problem import translate


class History(cp_model.CpSolverSolutionCallback):
    def __init__(self, began):
        super().__init__()
        self.began, self.steps = began, []

    def on_solution_callback(self):
        self.steps.append((time.perf_counter() - self.began, round(self.objective_value)))


def solve_plainly(yard, milestone, seed, time_limit, workers):
    """Returns (proved, bound, [(seconds, best), ...])."""
    began = time.perf_counter()
    problem, model = translate(yard, Rules(milestone)), cp_model.CpModel()
    if problem.tells_agents_apart:
        return each_agent(problem, began, seed, time_limit, workers)
    starts = schedule(model, problem)
    peak = tracks(model, problem, starts, {})
    model.minimize(peak if milestone == 2 else shifts(model, problem, problem.windows, starts))
    return run(model, began, seed, time_limit, workers)


def each_agent(problem, began, seed, time_limit, workers):
    """Pools cannot say breaks or walks, so this is humpyard's own exact model, all at once."""
    model = Model(whole(problem), Budget(time_limit, seed))
    found = model.solve(inf, model.objectives.shifts(), with_lp=True, workers=workers)
    steps = [(time.perf_counter() - began, found.schedule.shifts)] if found.schedule else []
    return found.status == "optimal", found.bound, steps


def book_plainly(yard, seed, time_limit, workers):
    """The least dwell with no wagon left behind, where durations and tracks ignore the load."""
    began, model = time.perf_counter(), cp_model.CpModel()
    candidates = {wagon: yard.serving[wagon.destination] for wagon in yard.unbooked}
    horizon = yard.opening - 24 * 60, yard.last_minute
    problem = translate(yard, Rules(2), candidates=candidates, horizon=horizon)
    starts, assignment, loads, dwell = schedule(model, problem), {}, defaultdict(int), 0
    for index, choice in enumerate(problem.choices):
        ready = starts[choice.before] + problem.jobs[choice.before].duration
        for train, first in choice.after.items():
            ride = assignment[index, train] = model.new_bool_var("")
            model.add(ready <= starts[first]).only_enforce_if(ride)
            loads[train] += choice.size * ride
            wait = yard.times[train] - yard.times[choice.wagons[0].arrival]
            dwell += choice.wagon_count * wait * ride
        model.add_exactly_one(assignment[index, train] for train in choice.after)
    for train, room in problem.spare_length.items():
        model.add(loads[train] <= room)
    tracks(model, problem, starts, assignment)
    model.minimize(dwell)
    return run(model, began, seed, time_limit, workers)


def run(model, began, seed, time_limit, workers):
    solver, history = cp_model.CpSolver(), History(began)
    solver.parameters.random_seed = seed
    solver.parameters.num_workers = workers
    solver.parameters.max_time_in_seconds = time_limit
    proved = solver.solve(model, history) == cp_model.OPTIMAL
    return proved, round(solver.best_objective_bound), history.steps


def schedule(model, problem):
    slots, starts = [], []
    for index, (job, window) in enumerate(zip(problem.jobs, problem.windows, strict=True)):
        domain = cp_model.Domain.from_intervals([list(run) for run in job.calendar.runs(*window)])
        slots.append(model.new_int_var_from_domain(domain, ""))
        starts.append(slots[-1] * job.calendar.unit)
        for before in problem.before[index]:
            model.add(starts[before] + problem.jobs[before].duration <= starts[index])
    for machine in problem.resources:
        if machine.kind == "machine":
            units = {job: problem.jobs[job].calendar.unit for job in machine.jobs}
            unit = gcd(*units.values(), *machine.jobs.values())
            turns = [
                model.new_fixed_size_interval_var(
                    slots[job] * (units[job] // unit), minutes // unit, ""
                )
                for job, minutes in machine.jobs.items()
            ]
            if machine.units == 1:
                model.add_no_overlap(turns)
            else:
                model.add_cumulative(turns, [1] * len(turns), machine.units)
    return starts


def tracks(model, problem, starts, assignment):
    peak = model.new_int_var(0, problem.peak_resource.units, "")
    for site in problem.tracks:
        stays, by_size = [], defaultdict(list)
        for use in site.uses:
            begin, (first, latest) = use.begins_by, use.begins(problem.window)
            if use.openers:
                unit = problem.jobs[use.openers[0]].calendar.unit
                begin = model.new_int_var(first // unit, latest // unit, "") * unit
                if use.optional_openers:
                    model.add(begin <= starts[use.openers[0]])
                else:
                    model.add_min_equality(begin, [latest, *(starts[job] for job in use.openers)])
            for job, choice in use.optional_openers:
                model.add(begin <= starts[job]).only_enforce_if(assignment[choice, use.owner])
            end = use.offset + (0 if use.closer is None else starts[use.closer])
            length = model.new_int_var(0, use.ends(problem.window)[1] - first, "")
            stays.append(model.new_interval_var(begin, length, end, ""))
            chosen = {size: model.new_bool_var("") for size in site.sizes if size >= use.size}
            for size, flag in chosen.items():
                by_size[size].append(model.new_optional_interval_var(begin, length, end, flag, ""))
            if site.sizes:
                model.add_exactly_one(chosen.values())
        capacity = peak if site is problem.peak_resource else site.units
        model.add_cumulative(stays, [1] * len(stays), capacity)
        for size, alike in by_size.items():
            model.add_cumulative(alike, [1] * len(alike), site.sizes[size])
    return peak


def shifts(model, problem, windows, starts):
    busy, minutes, days = defaultdict(list), defaultdict(int), defaultdict(list)
    for index, (job, start) in enumerate(zip(problem.jobs, starts, strict=True)):
        choices = []
        for pool in (problem.pools[rank] for rank in problem.pools_for(index, *windows[index])):
            choices.append(chosen := model.new_bool_var(""))
            model.add(start >= pool.start).only_enforce_if(chosen)
            model.add(start + job.duration <= pool.end).only_enforce_if(chosen)
            busy[pool].append(
                model.new_optional_fixed_size_interval_var(start, job.duration, chosen, "")
            )
            minutes[pool] += job.duration * chosen
        model.add_exactly_one(choices)
    for pool, intervals in busy.items():
        agents = model.new_int_var(0, pool.agents, "")
        model.add_cumulative(intervals, [1] * len(intervals), agents)
        model.add(minutes[pool] <= (pool.end - pool.start) * agents)
        days[pool.roster_day, pool.agents].append(agents)
    for (_, limit), counts in days.items():
        model.add(sum(counts) <= limit)
    return sum(agents for counts in days.values() for agents in counts)
