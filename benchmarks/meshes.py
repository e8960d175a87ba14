"""The meshes that the yardstick runs on."""

from typing import Any

from benchmarks.catalogue import LATE, UNREADABLE, Entry
from benchmarks.harness import Bench, Run

Mesh = dict[str, Any]

DEFAULT: Mesh = {"segments": 40, "degree": 5}  # enough for most smooth problems, and still quick
LADDER = [{"segments": 5 * 2**rung, "degree": 5} for rung in range(7)]


def yardstick(bench: Bench, entry: Entry, mesh: Mesh, timeout: float | None = None) -> Run:
    flags = ["--segments", mesh["segments"], "--degree", mesh["degree"], *["--flipped"] * mesh.get("flipped", False)]
    knots = ["--knots", *mesh["knots"]] if "knots" in mesh else []
    return bench.child("yardstick", entry.path, *flags, *knots, timeout=timeout)


def told(bench: Bench, entry: Entry) -> Mesh | None:
    """The mesh on record, or else the first of the ladder that reaches the reference in the time for a search."""
    if "peer" in entry.known or entry.objective is None:
        return entry.known.get("peer")
    left = bench.options.search
    for mesh in LADDER:
        run = yardstick(bench, entry, mesh, left)
        if entry.reached_by(run):
            return mesh
        left -= run.seconds
        if run.failure in (LATE, UNREADABLE) or left < run.seconds:  # a finer mesh takes longer still
            break
    return None
