"""A sweep against a shell loop, one worker against two, and peak memory at two sizes.

    python benchmarks/sweep.py                        # 1,000 cases; memory at 1,000 and 10,000
    python benchmarks/sweep.py --cases 40 --large 200 # a quick look

It times the `cbsolve` beside this Python, with a warm cache of its own, and checks every objective against the closed
form. Run it on an idle machine with at least two cores. It needs a POSIX shell and psutil.
"""

import argparse
import csv
import json
import math
import os
import platform
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

PROBLEM = Path(__file__).resolve().parents[1] / "problems" / "brachistochrone.yaml"
CBSOLVE = str(Path(sys.executable).with_name("cbsolve"))
FIRST, LAST = 1, 20  # values of g


@dataclass(frozen=True)
class Measurement:
    seconds: float
    parent_mb: float = 0.0
    worker_mb: float = 0.0  # of the largest


def check(results: Iterable[tuple[float, str, float]], count: int) -> None:
    """The bead takes sqrt(pi/g) seconds."""
    right = sum(
        status == "optimal" and math.isclose(t, math.sqrt(math.pi / g), rel_tol=1e-6) for g, status, t in results
    )
    if right != count:
        sys.exit(f"only {right} of {count} cases gave the right answer")


def shell_loop(count: int, folder: Path) -> Measurement:
    values = " ".join(repr(FIRST + (LAST - FIRST) * i / max(count - 1, 1)) for i in range(count))
    run = shlex.join([CBSOLVE, "run", str(PROBLEM), "--quiet"])
    folder.mkdir()
    began = time.perf_counter()
    subprocess.run(["sh", "-ec", f"for g in {values}; do {run} --set g=$g --out $g; done"], cwd=folder, check=True)
    seconds = time.perf_counter() - began
    solutions = (json.loads(path.read_text()) for path in folder.glob("*/solution.json"))
    check(((s["constants"]["g"], s["status"], s["objective"]) for s in solutions), count)
    return Measurement(seconds)


def sweep(count: int, jobs: int, folder: Path) -> Measurement:
    flags = ["--vary", f"g={FIRST}:{LAST}:{count}", "--jobs", str(jobs), "--out", str(folder), "--quiet"]
    peaks: dict[int, float] = {}
    began = time.perf_counter()
    with psutil.Popen([CBSOLVE, "sweep", str(PROBLEM), *flags]) as process:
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
    return Measurement(seconds, peaks.pop(process.pid), max(peaks.values(), default=0.0))


def resident_mb(process: psutil.Process) -> float:
    """The peak so far on Linux, which misses nothing between samples; elsewhere the present size."""
    if sys.platform == "linux":
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024 / 1e6
    return float(process.memory_info().rss / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=int, default=1000, help="size of the timed sweeps and of the shell loop")
    parser.add_argument("--large", type=int, default=10_000, help="size of the second sweep for memory")
    arguments = parser.parse_args()
    count, large = arguments.cases, arguments.large
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        os.environ["XDG_CACHE_HOME"] = str(root / "cache")
        # Byte code is cached as in an ordinary install; without it every start of the shell loop is slower.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        shell_loop(1, root / "warm-up-loop")
        sweep(5, 1, root / "warm-up-sweep")
        loop = shell_loop(count, root / "loop")
        one, two = (sweep(count, jobs, root / f"jobs-{jobs}") for jobs in (1, 2))
        big = sweep(large, 2, root / "large")

    print(f"{PROBLEM.stem}, {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| command | cases | seconds | ms a case | against the loop | parent, MB | worker, MB |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    rows = [("shell loop over `run`", count, loop), ("`sweep --jobs 1`", count, one)]
    for name, cases, found in [*rows, ("`sweep --jobs 2`", count, two), ("`sweep --jobs 2`", large, big)]:
        each = found.seconds / cases
        memory = f"{found.parent_mb:.1f} | {found.worker_mb:.1f}" if found.parent_mb else " | "
        speed = loop.seconds / count / each
        print(f"| {name} | {cases:,} | {found.seconds:.1f} | {1e3 * each:.1f} | {speed:.1f}x | {memory} |")
    print(f"\nTwo workers are {one.seconds / two.seconds:.2f} times as fast as one.")


if __name__ == "__main__":
    main()
