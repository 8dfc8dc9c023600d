"""The plain one-shot CP-SAT model that humpyard is measured against.

A variable for each task, a no-overlap for each machine, a cumulative for each site and for each
pool of agents, and the solver's default settings. Each task's domain is cut to what its own train
allows, and closures are taken out of it.
"""

import time
from collections import defaultdict

from ortools.sat.python import cp_model

from humpyard.problem.rules import Rules
from humpyard.problem.translate import translate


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
    windows = problem.windows
    starts = schedule(model, problem, windows)
    peak = tracks(model, problem, windows, starts)
    model.minimize(peak if milestone == 2 else shifts(model, problem, windows, starts))
    solver, history = cp_model.CpSolver(), History(began)
    solver.parameters.random_seed = seed
    solver.parameters.num_workers = workers
    solver.parameters.max_time_in_seconds = time_limit
    proved = solver.solve(model, history) == cp_model.OPTIMAL
    return proved, round(solver.best_objective_bound), history.steps


def schedule(model, problem, windows):
    starts, machines = [], defaultdict(list)
    for index, (job, window) in enumerate(zip(problem.jobs, windows, strict=True)):
        slots = cp_model.Domain.from_intervals([list(run) for run in job.calendar.runs(*window)])
        slot = model.new_int_var_from_domain(slots, "")
        starts.append(slot * job.calendar.unit)
        for other in problem.before[index]:
            model.add(starts[other] + problem.jobs[other].duration <= starts[index])
        if job.task.machine:
            turn = model.new_fixed_size_interval_var(slot, job.duration // job.calendar.unit, "")
            machines[job.task.machine].append(turn)
    for turns in machines.values():
        model.add_no_overlap(turns)
    return starts


def tracks(model, problem, windows, starts):
    peak = model.new_int_var(0, problem.peak_resource.units, "")
    for site in problem.tracks:
        stays = []
        for use in site.uses:
            begin, (first, latest) = use.begins_by, use.begins(problem.window)
            if use.openers:
                unit = problem.jobs[use.openers[0]].calendar.unit
                begin = model.new_int_var(first // unit, latest // unit, "") * unit
                model.add_min_equality(begin, [starts[job] for job in use.openers])
            end = use.offset + (0 if use.closer is None else starts[use.closer])
            length = model.new_int_var(0, use.ends(problem.window)[1] - first, "")
            stays.append(model.new_interval_var(begin, length, end, ""))
        model.add_cumulative(
            stays, [1] * len(stays), peak if site is problem.peak_resource else site.units
        )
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
