"""Large models: the time to derive them, and a whole run with many constraints."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from benchmarks import figures
from benchmarks.harness import PROBLEMS, Bench, Run, interleaved

RIGID_BODY = Path(__file__).parents[1] / "rigid-body.yaml"
VEHICLES = [PROBLEMS / "ten-vehicles.yaml", RIGID_BODY.with_name("ten-on-a-ring.yaml")]


def chain(count: int) -> dict[str, Any]:
    """Masses in a row, joined by stiffening springs. The first is tied to a wall, and the last is pushed."""
    states, definitions, dynamics = {}, {}, {}
    for i in range(1, count + 1):
        states |= {f"x{i}": {"initial": i / count}, f"v{i}": {"initial": 0}}
        definitions |= {f"d{i}": f"x{i} - x{i - 1}" if i > 1 else "x1", f"f{i}": f"k*d{i} + b*d{i}^3"}
        ahead = f"f{i + 1}" if i < count else "u"
        dynamics |= {f"x{i}": f"v{i}", f"v{i}": f"({ahead} - f{i} - c*v{i}) / m"}
    energy = " + ".join(f"d{i}^2 + v{i}^2" for i in range(1, count + 1))
    return {
        "constants": {"k": 4, "b": 1, "c": 0.1, "m": 1},
        "time": {"final": 10},
        "states": states,
        "controls": {"u": {"min": -1, "max": 1}},
        "definitions": definitions,
        "dynamics": dynamics,
        "minimize": f"integral(u^2 + {energy})",
    }


def derive(bench: Bench, problem: Path) -> Run:
    found = bench.child("children.derive", problem)
    return found if found.failure else replace(found, seconds=found.report["derive"])


def vehicles(bench: Bench, problem: Path) -> Run:
    found = bench.first_run(problem)
    proven = found.failure or all(row["verdict"] == "holds" for row in found.report["certificate"])
    return found if proven else replace(found, failure="unproven")


def fleet_item(name: str, found: Run) -> str:
    outcome = found.failure or f"{len(found.report['certificate'])} certificate rows proven"
    return figures.item(f"First run of `{name}`, {outcome}", None if found.failure else found.seconds, " s")


def run(bench: Bench) -> str:
    files = {"rigid body": RIGID_BODY}
    for count in (10, 100):
        path = files[f"chain of {count}"] = bench.folder() / "chain.yaml"
        path.write_text(yaml.safe_dump(chain(count), sort_keys=False))
    runs = interleaved({name: partial(derive, bench, path) for name, path in files.items()}, bench.repeats)
    fleets = interleaved({path.stem: partial(vehicles, bench, path) for path in VEHICLES}, bench.repeats)

    body, short, long = runs.values()
    growth = None if short.failure or long.failure else long.seconds / short.seconds
    rows = [
        [name, found.failure, *[figures.NOTHING] * 3]
        if found.failure
        else [name, found.report["states"], *(f"{1e3 * found.report[key]:.0f}" for key in ("read", "sympy", "derive"))]
        for name, found in runs.items()
    ]
    return "\n".join(
        [
            f"Runs of each: up to {bench.repeats}.\n",
            figures.item("Deriving the rigid body", None if body.failure else body.seconds, " s"),
            figures.item("Deriving a chain of 100 masses against one of 10", growth, "×"),
            *(fleet_item(name, found) for name, found in fleets.items()),
            "",
            figures.table(["model", "states", "reading, ms", "SymPy's import, ms", "deriving, ms"], rows),
        ]
    )
