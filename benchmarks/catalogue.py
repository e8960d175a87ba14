"""Problems with known answers, and whether a run found the answer."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.harness import PROBLEMS, Run

SHIPPED, FURTHER = "shipped", "further"
LEAST_RTOL = 2e-6  # the default tolerance, and as much again for the reference
NEAR = 1e-3  # relative; a miss below this is put down to the mesh, not to another solution
VERDICTS = RIGHT, CLOSE, WRONG, UNSOLVED, LATE, UNREADABLE = (
    "right",
    "off by under 0.1%",
    "off by more",
    "no answer",
    "timed out",
    "cannot read",
)


@dataclass(frozen=True)
class Entry:
    name: str
    collection: str
    path: Path
    known: Mapping[str, Any]  # its record in the file of references

    @property
    def objective(self) -> float | None:
        """None if the problem has no optimum."""
        return self.known["objective"]

    @property
    def rtol(self) -> float:
        return max(self.known.get("rtol", 0.0), LEAST_RTOL)

    def reached_by(self, run: Run) -> bool:
        return not run.failure and self._miss(run) <= self.rtol

    def verdict(self, run: Run) -> str:
        if run.failure in (LATE, UNREADABLE):
            return run.failure
        if self.objective is None:
            # A crash leaves no status, and infeasibility is another claim than the lack of an optimum.
            declined = "status" in run.report and "infeasible" not in run.failure.lower()
            return WRONG if not run.failure else RIGHT if declined else UNSOLVED
        if run.failure:
            return UNSOLVED
        if self.reached_by(run) or (self.known.get("best_known") and self._is_bettered_by(run)):
            return RIGHT
        return CLOSE if self._miss(run) <= NEAR else WRONG

    def _miss(self, run: Run) -> float:
        return abs(run.report["objective"] - self.objective) / (abs(self.objective) or 1.0)

    def _is_bettered_by(self, run: Run) -> bool:
        return (run.report["objective"] > self.objective) == run.report["maximize"]


def shipped() -> dict[str, Entry]:
    known = _read(PROBLEMS / "references.json") | _read(PROBLEMS / "other-references.json")
    return {name: Entry(name, SHIPPED, PROBLEMS / f"{name}.yaml", known[name]) for name in sorted(known)}


def further(folder: Path) -> list[Entry]:
    """Those of the folder's expected.json. A problem lies in the subfolder that its `group` names, if it has one."""
    entries = [
        Entry(name, FURTHER, folder.resolve() / known.get("group", "") / f"{name}.yaml", known)
        for name, known in sorted(_read(folder / "expected.json").items())
    ]
    for entry in entries:
        if not entry.path.is_file():
            raise ValueError(f"{entry.path} is missing")
        if "objective" not in entry.known:
            raise ValueError(f"{entry.name} has no objective in expected.json")
    return entries


def _read(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text("utf-8"))
