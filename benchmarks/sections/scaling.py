"""Large fixed meshes: the callbacks' share of Ipopt's time, and how time and memory grow."""

from functools import partial

from benchmarks import figures
from benchmarks.harness import PROBLEMS, Bench, Run, interleaved

GROWING, SMALL, LARGE = "shuttle-reentry", 200, 2000
MESHES = [
    *((name, 100) for name in ("brachistochrone", "cart-pole", "orbit-raising", "robot-arm", "quadrotor", GROWING)),
    (GROWING, SMALL),
    (GROWING, LARGE),
]


def callback_share(run: Run) -> float:
    return 100 * run.report["callbacks"] / run.report["ipopt"]


def iteration_ms(run: Run) -> float:
    return 1e3 * run.report["ipopt"] / max(run.report["iterations"], 1)


def cells(run: Run) -> list[object]:
    if run.failure:
        return [figures.NOTHING] * 4
    return [
        run.report["iterations"],
        f"{iteration_ms(run):.1f}",
        f"{callback_share(run):.0f}%",
        f"{run.report['mb']:.0f}",
    ]


def run(bench: Bench) -> str:
    def probe(name: str, segments: int) -> Run:
        return bench.child("children.profiled", PROBLEMS / f"{name}.yaml", "--no-refine", "--segments", segments)

    chosen = [mesh for mesh in MESHES if bench.wants(mesh[0])]
    runs = interleaved({mesh: partial(probe, *mesh) for mesh in chosen}, bench.repeats)
    worst = None if any(r.failure for r in runs.values()) else max(map(callback_share, runs.values()), default=None)
    lines = [f"Runs of each: up to {bench.repeats}.\n", figures.item("Callbacks' largest share", worst, "%")]
    if bench.wants(GROWING):
        small, large = runs[GROWING, SMALL], runs[GROWING, LARGE]
        time = memory = peak = None
        if not (small.failure or large.failure):
            time, peak = iteration_ms(large) / iteration_ms(small), large.report["mb"]
            memory = peak / small.report["mb"]
        lines += [
            figures.item(f"Time of an iteration, from {SMALL} to {LARGE:,} segments", time, "×"),
            figures.item("Peak memory, likewise", memory, "×"),
            figures.item(f"Peak memory at {LARGE:,} segments", peak, " MB"),
        ]
    header = ["problem", "segments", "run, s", "iterations", "ms an iteration", "callbacks", "peak MB"]
    rows = [[name, f"{segments:,}", figures.seconds(found), *cells(found)] for (name, segments), found in runs.items()]
    return "\n".join([*lines, "", figures.table(header, rows)])
