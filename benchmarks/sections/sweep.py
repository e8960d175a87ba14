"""A sweep against a shell loop, one worker against two, and peak memory at two sizes. Every answer is checked."""

import csv
import json
import math
import shlex
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks import figures
from benchmarks.harness import CBSOLVE, PROBLEMS, Bench

PROBLEM = PROBLEMS / "brachistochrone.yaml"
FIRST, LAST = 1, 20  # values of g


@dataclass(frozen=True)
class Measurement:
    cases: int
    seconds: float
    parent_mb: float = 0.0
    worker_mb: float = 0.0  # of the largest

    @property
    def each(self) -> float:
        return self.seconds / self.cases


def check(results: Iterable[tuple[float, str, float]], count: int) -> None:
    """The bead takes sqrt(pi/g) seconds."""
    right = sum(
        status == "optimal" and math.isclose(t, math.sqrt(math.pi / g), rel_tol=1e-6) for g, status, t in results
    )
    if right != count:
        sys.exit(f"only {right} of {count} cases gave the right answer")


def shell_loop(bench: Bench, count: int) -> Measurement:
    values = " ".join(repr(FIRST + (LAST - FIRST) * i / max(count - 1, 1)) for i in range(count))
    run = shlex.join([CBSOLVE, "run", str(PROBLEM), "--quiet"])
    script, folder = f"for g in {values}; do {run} --set g=$g --out $g; done", bench.folder()
    began = time.perf_counter()
    subprocess.run(["sh", "-ec", script], cwd=folder, env=bench.environment, check=True)
    seconds = time.perf_counter() - began
    solutions = (json.loads(path.read_text()) for path in folder.glob("*/solution.json"))
    check(((s["constants"]["g"], s["status"], s["objective"]) for s in solutions), count)
    return Measurement(count, seconds)


def sweep(bench: Bench, count: int, jobs: int) -> Measurement:
    folder = bench.folder()
    flags = ["--vary", f"g={FIRST}:{LAST}:{count}", "--jobs", str(jobs), "--out", str(folder), "--quiet"]
    peaks: dict[int, float] = {}
    began = time.perf_counter()
    with psutil.Popen([CBSOLVE, "sweep", str(PROBLEM), *flags], env=bench.environment) as process:
        while True:
            with suppress(psutil.Error, OSError):
                for member in (process, *process.children()):
                    peaks[member.pid] = max(peaks.get(member.pid, 0.0), resident_mb(member))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.25)
                break
    seconds = time.perf_counter() - began
    with (folder / "summary.csv").open(newline="") as file:
        check(((float(r["g"]), r["status"], float(r["objective"] or "nan")) for r in csv.DictReader(file)), count)
    return Measurement(count, seconds, peaks.pop(process.pid, 0.0), max(peaks.values(), default=0.0))


def resident_mb(process: psutil.Process) -> float:
    """The peak so far on Linux, which misses nothing between samples; elsewhere the present size."""
    if sys.platform == "linux":
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024 / 1e6
    return float(process.memory_info().rss / 1e6)


def run(bench: Bench) -> str:
    count = max(bench.options.cases, 2)
    shell_loop(bench, 1)  # these two fill the cache
    sweep(bench, 5, 1)
    # The loop's cases are independent, so a tenth of them, over the same range, gives the time of each.
    loop = shell_loop(bench, max(count // 10, 2))
    one, two, large = sweep(bench, count, 1), sweep(bench, count, 2), sweep(bench, 10 * count, 2)
    names = ["shell loop over `run`", "`sweep --jobs 1`", "`sweep --jobs 2`", "`sweep --jobs 2`"]
    rows = [
        [name, f"{found.cases:,}", f"{found.seconds:.1f}", f"{1e3 * found.each:.1f}", f"{loop.each / found.each:.1f}"]
        + [f"{mb:.1f}" if mb else figures.NOTHING for mb in (found.parent_mb, found.worker_mb)]
        for name, found in zip(names, (loop, one, two, large), strict=True)
    ]
    header = ["command", "cases", "s", "ms a case", "speed against the loop", "parent, MB", "worker, MB"]
    title = f"Two workers are **{one.seconds / two.seconds:.2f}** times as fast as one. Each row is one run."
    return f"{title}\n\n{figures.table(header, rows)}"
