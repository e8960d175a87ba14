"""Against CasADi and Ipopt, told in advance the smallest mesh on which they reach the reference."""

from pathlib import Path
from typing import Any

import yaml

from benchmarks import figures
from benchmarks.harness import PROBLEMS, Bench, Run, interleaved, progress, references

LARGE_MESH = {"segments": 256, "degree": 4}  # where no mesh is known to reach the reference
HEADER = ["problem", "first, s", "later, s", "error", "violation", "CasADi's mesh", "s", "error", "violation"]


def mesh_flags(mesh: dict[str, Any]) -> list[Any]:
    flags = ["--segments", mesh["segments"], "--degree", mesh["degree"], *["--flipped"] * mesh.get("flipped", False)]
    return [*flags, "--knots", *mesh["knots"]] if "knots" in mesh else flags


def nudge(problem: Path) -> list[str]:
    """A `--set` that gives a constant a value which the cache has not seen, and leaves the reference standing."""
    constants = yaml.load(problem.read_text("utf-8"), yaml.BaseLoader).get("constants") or {}
    return next((["--set", f"{name}=({value})*(1+1e-12)"] for name, value in constants.items()), [])


def measure(bench: Bench, name: str, entry: dict[str, Any], repeats: int) -> dict[str, Run]:
    problem, caches = PROBLEMS / f"{name}.yaml", []

    def ours(*flags: str) -> Run:
        return figures.held_to(bench.cbsolve(problem, caches[-1], *flags), entry["objective"], entry["rtol"])

    def first() -> Run:
        caches.append(bench.folder())
        return ours()

    def peer() -> Run:
        return bench.child("yardstick", problem, *mesh_flags(entry["peer"] or LARGE_MESH))

    runs = interleaved({"first": first, "peer": peer, "later": lambda: ours(*nudge(problem))}, repeats)
    return {**runs, "first": bench.with_violation(problem, runs["first"])}


def run(bench: Bench) -> str:
    chosen = {name: entry for name, entry in references().items() if bench.wants(name)}
    measure(bench, "brachistochrone", references()["brachistochrone"], 1)  # brings the libraries into memory
    rows, counted = [], []
    for name, entry in sorted(chosen.items(), key=lambda item: not item[1]["peer"]):
        runs, mesh = measure(bench, name, entry, bench.repeats), entry["peer"] or LARGE_MESH
        first, later, peer = runs["first"], runs["later"], runs["peer"]
        row = [name if entry["peer"] else f"{name} †", figures.seconds(first), figures.seconds(later)]
        row += [*figures.accuracy(first, entry["objective"]), f"{mesh['segments']} × {mesh['degree']}"]
        row += [figures.seconds(peer), *figures.accuracy(peer, entry["objective"])]
        row += [figures.speed(ours, peer) if entry["peer"] else figures.NOTHING for ours in (first, later)]
        rows.append(row)
        progress("  ".join(row))
        if entry["peer"] and not peer.failure:
            counted.append(runs)

    def mean(kind: str) -> float | None:
        return figures.mean_speed((runs[kind], runs["peer"]) for runs in counted)

    return "\n".join(
        [
            f"Speed against CasADi, as a geometric mean over {len(counted)} problems; runs of each: {bench.repeats}.\n",
            figures.target("First run", mean("first"), "×", least=1),
            figures.target("Later run", mean("later"), "×", least=1.5),
            "",
            figures.table([*HEADER, "speed, first", "speed, later"], rows),
        ]
    )
