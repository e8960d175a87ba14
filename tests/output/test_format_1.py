"""format_1/ holds files as version 0.1.0 wrote them. Never regenerate them: users have files like these."""

import json
import math
from pathlib import Path

import pytest

from cbsolve.output.solution_file import read_solution, to_document

SAMPLE = Path(__file__).parent / "format_1"
# At t = 1, x = 1/2 and v = 1. Full force, then full braking, covers the remaining 5/2 with a peak speed of sqrt(11/2).
FINAL_TIME = 1 + (2 * math.sqrt(5.5) - 1) / 2


def keys(node, path=""):
    if isinstance(node, list):
        return {key for item in node for key in keys(item, path)}
    items = node.items() if isinstance(node, dict) else ()
    return {path} | {key for name, item in items for key in keys(item, f"{path}.{name}")}


def test_the_sample_is_read_with_nothing_lost():
    solution, stored = read_solution(SAMPLE / "solution.json"), json.loads((SAMPLE / "solution.json").read_text())
    assert solution.tf == pytest.approx(FINAL_TIME, rel=1e-6)
    assert [solution(1.0, side)["m"] for side in ("left", "right")] == pytest.approx([2, 1])
    assert keys(stored) <= keys(to_document(solution))


def test_the_sample_verifies(cli):
    assert cli("verify", SAMPLE / "hop.yaml", SAMPLE / "solution.json").code == 0


def test_a_run_from_the_sample_still_writes_all_its_keys(cli):
    written = json.loads(cli("run", SAMPLE / "hop.yaml", "--guess", SAMPLE / "solution.json", "--json").out)
    assert written["objective"] == pytest.approx(FINAL_TIME, rel=1e-6)
    assert keys(json.loads((SAMPLE / "solution.json").read_text())) <= keys(written)
