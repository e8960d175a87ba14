"""Against YAPSS and Dymos, each on the examples that it ships."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from benchmarks import catalogue, figures
from benchmarks.harness import PROBLEMS, Bench, Run, interleaved, progress


@dataclass(frozen=True)
class Case:
    problem: str
    example: tuple[str, ...]  # the arguments of the peer's program in children/
    changes: dict[str, Any] = field(default_factory=dict)  # by dotted key; they turn our file into the peer's problem
    objective: float | None = None  # of the changed problem


def cycloid_time(across: float, down: float, g: float) -> float:
    low, high = 1e-3, 2 * math.pi
    for _ in range(60):
        angle = (low + high) / 2
        low, high = (angle, high) if (angle - math.sin(angle)) * down < (1 - math.cos(angle)) * across else (low, angle)
    return angle * math.sqrt(down / (1 - math.cos(angle)) / g)


def regulator_cost(start: float, end: float, horizon: float) -> float:
    """The least half integral of x² + u² with x' = u - x. There x'' = 2x, so it is the change of x (x + x') / 2."""
    rate = math.sqrt(2)
    span = rate * horizon
    ends = rate * ((start**2 + end**2) * math.cosh(span) - 2 * start * end) / math.sinh(span)
    return (ends + end**2 - start**2) / 2


YAPSS = [
    Case("brachistochrone", ("brachistochrone",), {"constants.g": 32.174}, math.sqrt(math.pi / 32.174)),
    Case("delta-iii-ascent", ("delta_iii_ascent",)),
    Case("dynamic-soaring", ("dynamic_soaring",)),
    Case("goddard", ("goddard_problem_1_phase",)),
    Case("goddard-three-phase", ("goddard_problem_3_phase",)),
    Case("orbit-raising", ("orbit_raising",)),
]
DYMOS = [
    Case(
        "brachistochrone",
        ("brachistochrone.doc.test_doc_brachistochrone", "test_brachistochrone_for_docs_radau", "time"),
        {"constants.g": 9.80665, "states.x.final": 10, "states.y.final": 5},
        cycloid_time(10, 5, 9.80665),
    ),
    Case(
        "bryson-denham",
        ("double_integrator.test.test_double_integrator_breakwell", "test_ex_double_integrator_radau_compressed", "J"),
        {"constants.wall": 0.1},
        4 / (9 * 0.1),
    ),
    Case("cart-pole", ("cart_pole.test.test_cartpole_opt", "test_optimization", "energy")),
    Case(
        "hypersensitive",
        ("hyper_sensitive.doc.test_doc_hyper_sensitive", "test_hyper_sensitive_for_docs", "xL"),
        {"constants.horizon": 10, "states.x.initial": 1.5, "states.x.final": 1, "dynamics.x": "u - x"},
        regulator_cost(1.5, 1, 10),
    ),
    Case("shuttle-reentry", ("shuttle_reentry.doc.test_doc_reentry", "test_reentry", "theta", "deg")),
]
PEERS = {"YAPSS": ("children.yapss_example", YAPSS), "Dymos": ("children.dymos_example", DYMOS)}
OPTIMISERS = {"YAPSS": "Ipopt", "Dymos": "SLSQP"}


def problem_file(case: Case, folder: Path) -> Path:
    path = PROBLEMS / f"{case.problem}.yaml"
    if not case.changes:
        return path
    document = yaml.safe_load(path.read_text("utf-8"))
    for key, value in case.changes.items():
        *parents, last = key.split(".")
        holder = document
        for parent in parents:
            holder = holder[parent]
        holder[last] = value
    changed = folder / path.name
    changed.write_text(yaml.safe_dump(document, sort_keys=False))
    return changed


def measure(bench: Bench, program: str, case: Case) -> tuple[Run, Run, float]:
    entry, problem = catalogue.shipped()[case.problem], problem_file(case, bench.folder())
    objective = case.objective or entry.objective
    entry = replace(entry, known={**entry.known, "objective": objective})
    contenders = {
        "ours": lambda: figures.held_to(bench.first_run(problem), entry),
        "peer": lambda: bench.child(program, *case.example),
    }
    runs = interleaved(contenders, bench.repeats)
    return bench.with_violation(problem, runs["ours"]), runs["peer"], objective


def run(bench: Bench) -> str:
    rows, means = [], []
    for name, (program, cases) in PEERS.items():
        pairs, chosen = {}, [case for case in cases if bench.wants(case.problem)]
        if not chosen:
            continue
        bench.child(program, *cases[0].example)  # brings the libraries into memory
        for case in chosen:
            ours, peer, objective = measure(bench, program, case)
            pairs[case.problem] = ours, peer
            row = [case.problem + " ‡" * bool(case.changes), figures.seconds(ours), *figures.accuracy(ours, objective)]
            rows.append(
                [
                    *row,
                    name + " §" * peer.report.get("replaced", False),
                    figures.seconds(peer),
                    *figures.accuracy(peer, objective),
                    figures.speed(ours, peer),
                ]
            )
            progress("  ".join(rows[-1]))
        means.append([f"{name}, on {OPTIMISERS[name]}", *figures.speeds(pairs)])
        fair = {problem: pair for problem, pair in pairs.items() if not pair[1].report.get("replaced")}
        if len(fair) < len(pairs):
            means.append([f"{name}, on {OPTIMISERS[name]}, without §", *figures.speeds(fair)])
    header = ["problem", "first run, s", "error", "violation", "peer", "s", "error", "violation", "speed"]
    title = f"Speed of a first run; runs of each: up to {bench.repeats}."
    return "\n\n".join([title, figures.table(["peer", *figures.SPEEDS], means), figures.table(header, rows)])
