"""Timed processes, in an environment that is the same for cbsolve and its peers."""

import compileall
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PROBLEMS = ROOT / "problems"
CBSOLVE = str(Path(sys.executable).with_name("cbsolve"))
ENOUGH_SECONDS = 2.0  # a contender whose runs add up to more is not run again: noise is then a small part of its time
# Solved once, to make an installation that has been used. No benchmark has its dynamics or its cost.
EARLIER_MODEL = """
time: {final: 1}
states: {x: {initial: 1}}
controls: {u: {min: -2, max: 2}}
dynamics: {x: u - 0.37*tanh(x)}
minimize: integral(cosh(u) + 0.37*x^2)
"""
THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True)
class Run:
    seconds: float
    failure: str = ""  # empty if the process gave an optimal answer
    report: Mapping[str, Any] = field(default_factory=dict)


def median_run(runs: Sequence[Run]) -> Run:
    """The median time, with the report of the middle run. One failure makes the whole a failure."""
    if failed := [run for run in runs if run.failure]:
        return failed[0]
    middle = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    return Run(statistics.median(run.seconds for run in runs), report=middle.report)


def interleaved(
    contenders: Mapping[Any, Callable[[], Run]], repeats: int, enough: float = ENOUGH_SECONDS
) -> dict[Any, Run]:
    """Medians of runs taken in turn, so that a drift in the machine's speed meets all alike. No failure is repeated."""
    runs: dict[Any, list[Run]] = {name: [] for name in contenders}
    for _ in range(repeats):
        for name, contender in contenders.items():
            if not any(run.failure for run in runs[name]) and sum(run.seconds for run in runs[name]) <= enough:
                runs[name].append(contender())
    return {name: median_run(found) for name, found in runs.items()}


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class Bench:
    def __init__(self, scratch: Path, options: Any, entries: Sequence[Any]) -> None:
        self.scratch, self.options, self.repeats = scratch, options, options.repeats
        self.entries = [entry for entry in entries if self.wants(entry.name)]
        self.first_runs: dict[Path, Run] = {}  # the last of each problem
        # Children get a compiled copy of this package. With the checkout on their path they would import cbsolve from
        # there, and not the installed one.
        library = scratch / "library"
        shutil.copytree(ROOT / "benchmarks", library / "benchmarks", ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(library, quiet=1)
        kept = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "CBSOLVE_"))}
        own = {"PYTHONPATH": str(library), "XDG_CACHE_HOME": str(self.folder()), "OPENMDAO_REPORTS": "0"}
        self.environment = kept | own | dict.fromkeys(THREADS, "1")

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def wants(self, problem: str) -> bool:
        return not self.options.problems or problem in self.options.problems

    def untimed(self, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Work whose time is not a figure may use every core."""
        with ThreadPoolExecutor(self.options.jobs) as pool:
            return list(pool.map(work, items))

    @cached_property
    def _used_cache(self) -> Path:
        cache, model = self.folder(), self.folder() / "earlier.yaml"
        model.write_text(EARLIER_MODEL)
        if failure := self.cbsolve(model, cache).failure:
            sys.exit(f"cbsolve does not work: {failure}")
        return cache

    def used_cache(self) -> Path:
        """A new cache folder that has seen one other model."""
        return shutil.copytree(self._used_cache, self.folder() / "cache")

    def first_run(self, problem: Path, timeout: float | None = None) -> Run:
        run = self.first_runs[problem] = self.cbsolve(problem, self.used_cache(), timeout=timeout)
        return run

    def process(self, command: Sequence[Any], cache: Path | None = None, timeout: float | None = None) -> Run:
        """From the start of a process to its end. The report holds its standard output."""
        environment = self.environment | ({"XDG_CACHE_HOME": str(cache)} if cache else {})
        arguments, folder, pipe = [str(part) for part in command], self.folder(), subprocess.PIPE
        timeout = timeout or self.options.timeout
        began = time.perf_counter()
        with subprocess.Popen(arguments, cwd=folder, env=environment, stdout=pipe, stderr=pipe, text=True) as process:
            # The `timeout` of subprocess would wait by polling, which adds to the time of a short run.
            alarm = threading.Timer(timeout, process.kill)
            alarm.start()
            try:
                output, errors = process.communicate()
            finally:
                alarm.cancel()
        seconds = time.perf_counter() - began
        if seconds >= timeout:
            return Run(seconds, "timed out")
        if process.returncode:
            progress(f"{' '.join(arguments)}\n{errors[-1500:]}")
        return Run(seconds, f"exit {process.returncode}" if process.returncode else "", {"output": output})

    def child(self, module: str, *arguments: Any, timeout: float | None = None) -> Run:
        """A module of this package. The report is its last line of output."""
        run = self.process([sys.executable, "-m", f"benchmarks.{module}", *arguments], self.used_cache(), timeout)
        return run if run.failure else _with_report(run, json.loads(run.report["output"].splitlines()[-1]))

    def cbsolve(self, problem: Path, cache: Path, *flags: str, timeout: float | None = None) -> Run:
        """`cbsolve run`. The report is its solution.json, with that file's `path`."""
        path = self.folder() / "solution.json"
        run = self.process([CBSOLVE, "run", problem, "--out", path.parent, *flags], cache, timeout)
        if run.failure == "timed out" or not path.exists():
            return Run(run.seconds, run.failure or "no solution")
        return _with_report(run, {**json.loads(path.read_text()), "path": path})

    def with_violation(self, problem: Path, run: Run) -> Run:
        """A run of cbsolve, with its curves sampled as those of the peers are."""
        if "path" not in run.report:
            return run
        sampled = self.child("children.violation", problem, run.report["path"])
        return Run(run.seconds, run.failure, {**run.report, **sampled.report})


def _with_report(run: Run, report: Mapping[str, Any]) -> Run:
    status = report.get("status", "optimal")
    return Run(run.seconds, run.failure if status == "optimal" else status, report)
