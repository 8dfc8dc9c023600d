"""The line models: plan quality, encodings and growth. Prints Markdown in under three minutes.

The timetable uses ``line/four_towns.txt`` beside the folder that HUMPYARD_REFERENCE_DATA names,
or else the bundled map.
"""

import os
import time
from dataclasses import asdict, replace
from pathlib import Path

from ortools.sat.python import cp_model

import humpyard as hy
from humpyard import line
from humpyard.line.timetabling.encoding import Encoding
from humpyard.line.timetabling.network import Service, violations
from humpyard.line.timetabling.timetable import Cadical
from humpyard.results import Status
from humpyard.solvers.budget import Budget
from humpyard.solvers.cpsat.solver import run_cpsat
from line_cases import corridor, junctions
from line_direct import DirectEncoding

SECONDS = 10
SERVICE = Service(slow=3, fast=3, slots=60, window=20, journey=15, dwell=2)


def table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for row in rows:
        cells = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|", flush=True)


def share(value):
    return "-" if value is None else f"{value:.1%}"


def gain(result):
    return share(1 - result.objective / result.baseline if result.baseline else None)


def rescheduled(**size):
    traffic, delays = corridor(**size)
    return line.reschedule(traffic, delays=delays, free_start=True, time_limit=SECONDS)


def corridors():
    for seed in range(8):
        result = rescheduled(seed=seed)
        costs = result.baseline, result.objective, gain(result), result.bound, share(result.gap)
        yield seed, result.status, *costs, len(result.check()), f"{result.seconds:.1f}"


def on_cadical(formula, budget):
    solver, status = Cadical(formula), Status.UNKNOWN
    while status == Status.UNKNOWN and not budget.over:
        status = solver.advance(budget)
    return status, solver.true if status == Status.FEASIBLE else None


def on_cpsat(formula, budget):
    model = cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in range(formula.variables)]
    for clause in formula.clauses:
        model.add_bool_or(variables[one - 1] if one > 0 else ~variables[-one - 1] for one in clause)
    outcome = run_cpsat(model, budget, linearization_level=0)
    if not outcome.found:
        return outcome.status, None
    values = enumerate(outcome.solver.response_proto.solution, 1)
    return Status.FEASIBLE, {number for number, value in values if value}


def encodings(network):
    for window, journey in ((20, 15), (12, 10), (10, 5)):
        service, first = replace(SERVICE, window=window, journey=journey), None
        for name, solve in (
            ("humpyard", on_cadical),
            ("direct", on_cadical),
            ("humpyard", on_cpsat),
        ):
            began = time.perf_counter()
            if name == "direct":
                encoding = formula = DirectEncoding(network, service)
            else:
                encoding = Encoding(network, service, Budget())
                formula = encoding.formula
            status, true = solve(formula, Budget(SECONDS))
            seconds = time.perf_counter() - began
            if (name, solve) == ("humpyard", on_cadical) and status != Status.UNKNOWN:
                first = seconds
            if true and (broken := violations(network, service, encoding.runs(true))):
                raise RuntimeError(f"the {name} encoding gave a wrong timetable: {broken[0]}")
            solver = "CaDiCaL" if solve is on_cadical else "CP-SAT"
            ratio = f"{'> ' * (status == Status.UNKNOWN)}{seconds / first:.1f}" if first else "-"
            size = formula.variables, len(formula.clauses)
            yield window, journey, name, solver, *size, status, f"{seconds:.2f}", ratio


def growth(network):
    def zones(**size):
        result = rescheduled(**size)
        return result, f"{len(result.traffic.steps):,} steps", gain(result)

    def graph(trains):
        result = line.resolve(junctions(trains), time_limit=SECONDS)
        return result, f"{len(result.graph.alternatives):,} conflicts", "-"

    def sat(slots):
        service = replace(SERVICE, slots=slots)
        result = line.timetable(network, **asdict(service), time_limit=3 * SECONDS)
        return result, f"{len(Encoding(network, service, Budget()).formula.clauses):,} clauses", "-"

    first = {}
    for model, case, run in (
        ("reschedule", "20 trains, 40 zones", zones),
        ("reschedule", "200 trains, 40 zones", lambda: zones(trains=200)),
        ("reschedule", "20 trains, 400 zones", lambda: zones(zones=400)),
        ("resolve", "10 trains", lambda: graph(10)),
        ("resolve", "100 trains", lambda: graph(100)),
        ("timetable", "60 slots", lambda: sat(60)),
        ("timetable", "600 slots", lambda: sat(600)),
    ):
        result, size, gained = run()
        ratio = result.seconds / first.setdefault(model, result.seconds)
        yield (
            model,
            case,
            size,
            result.status,
            share(result.gap),
            gained,
            f"{result.seconds:.2f}",
            f"{ratio:.0f}",
        )


def main():
    reference = os.environ.get("HUMPYARD_REFERENCE_DATA")
    towns = Path(reference).resolve().parent / "line" / "four_towns.txt" if reference else None
    path = towns if towns and towns.is_file() else hy.sample("line/loop.txt")
    network = line.read_map(path)
    table(
        f"Rescheduling 20 trains on 40 zones, {SECONDS} s at most",
        ["seed", "status", "first come", "delay", "gain", "bound", "gap", "violations", "s"],
        corridors(),
    )
    table(
        f"Timetable of {path.name}, 6 trains, 60 slots: building, then {SECONDS} s at most",
        [
            "window",
            "journey",
            "encoding",
            "solver",
            "variables",
            "clauses",
            "status",
            "s",
            "time ratio",
        ],
        encodings(network),
    )
    table(
        f"Ten times the size, {SECONDS} s at most ({3 * SECONDS} s for a timetable)",
        ["model", "case", "size", "status", "gap", "gain", "s", "time ratio"],
        growth(network),
    )


if __name__ == "__main__":
    main()
