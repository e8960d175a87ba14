"""The arithmetic and bookkeeping of the benchmarks. Nothing here is timed."""

import math
import sys
from pathlib import Path

import numpy as np
import pytest

import cbsolve

sys.path.append(str(Path(__file__).parents[1]))  # the benchmarks are not installed

from benchmarks import figures
from benchmarks.__main__ import PAGE, SECTIONS
from benchmarks.children.sampling import between_nodes, excess
from benchmarks.harness import Run, interleaved
from benchmarks.sections import packages


def test_runs_take_turns_and_a_failure_is_final():
    order, times = [], iter([3.0, 1.0, 1.5])

    def steady():
        order.append("steady")
        return Run(next(times))

    def flaky():
        order.append("flaky")
        return Run(1.0, "timed out" if len(order) > 2 else "")

    runs = interleaved({"steady": steady, "flaky": flaky}, 3)
    assert order == ["steady", "flaky", "steady", "flaky", "steady"]
    assert (runs["steady"].seconds, runs["flaky"].failure) == (1.5, "timed out")


def test_a_wrong_answer_cannot_improve_the_mean():
    pairs = [(Run(1.0), Run(8.0)), (Run(2.0), Run(1.0)), (Run(1.0), Run(90.0, "timed out"))]
    assert figures.mean_speed(pairs) == pytest.approx(2.0)
    quick = Run(0.1, report={"objective": 1.00001})
    assert not figures.held_to(quick, 1.0, 1e-4).failure
    assert figures.mean_speed([*pairs, (figures.held_to(quick, 1.0, 1e-6), Run(1.0))]) is None


@pytest.mark.parametrize(
    ("value", "goal", "verdict"),
    [
        (2, {"least": 1}, "met"),
        (0.5, {"least": 1}, "missed"),
        (2, {"most": 1}, "missed"),
        (None, {"most": 1}, "missed"),
    ],
)
def test_verdicts(value, goal, verdict):
    assert figures.target("speed", value, "×", **goal).endswith(f"; {verdict})")


@pytest.mark.parametrize("name", SECTIONS)
def test_each_section_rewrites_only_its_own_block(name):
    page = figures.with_block(PAGE.read_text("utf-8"), name, "OLD FIGURES")
    assert figures.with_block(page, name, "NEW") == page.replace("OLD FIGURES", "NEW")
    with pytest.raises(ValueError, match="lacks"):
        figures.with_block(page.replace(f"end: {name}", ""), name, "NEW")


def test_an_excess_between_nodes_is_found():
    t = np.array([0.0, 0.25, 1.0])
    values = (4 * t * (1 - t))[:, None]
    assert excess(values, 0.0, 0.75) == 0
    assert excess(between_nodes(t, values, [slice(0, 3)]), None, 0.75) == pytest.approx(0.25)


@pytest.mark.parametrize("case", [c for c in packages.YAPSS + packages.DYMOS if c.changes], ids=lambda c: c.problem)
def test_the_peers_versions_have_their_closed_forms(case, tmp_path):
    assert math.isclose(
        cbsolve.solve(cbsolve.load(packages.problem_file(case, tmp_path))).objective, case.objective, rel_tol=1e-6
    )
