"""The arcs that a control is reported to follow."""

import numpy as np
import pytest
from solver.support import shipped, solved, text_of


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("bang-bang", ["upper", "lower"]),
        ("moon-lander", ["lower", "upper"]),
        ("goddard", ["upper", "singular", "lower"]),
        ("catalyst-mixing", ["upper", "singular", "lower"]),
        ("bryson-denham", ["free", "constrained", "free"]),
        ("linear-quadratic", ["free"]),
    ],
)
def test_arcs_have_the_kinds_that_theory_gives_and_cover_the_horizon(name, kinds):
    solution = shipped(name)
    arcs = solution.findings[0].arcs
    assert [arc.kind for arc in arcs] == kinds
    assert [solution.t0, *(arc.end for arc in arcs)] == pytest.approx([*(arc.start for arc in arcs), solution.tf])


@pytest.mark.parametrize("name", ["bang-bang", "double-integrator", "moon-lander", "minimum-fuel"])
def test_a_bang_bang_solution_takes_about_a_dozen_segments(name):
    assert len(shipped(name).trajectory.phases[0].knots) <= 16


def test_the_junctions_of_a_nonlinear_arc_are_located_to_the_tolerance():
    """An arc that ended at the nearest knot would leave v off by 5e-4, under an estimate of 4e-7."""
    usual, tight = shipped("van-der-pol-state-bound"), solved(text_of("van-der-pol-state-bound"), tolerance=1e-8)
    t = np.linspace(0, 5, 2001)
    assert usual(t)["v"] == pytest.approx(tight(t)["v"], rel=0, abs=1e-6)
