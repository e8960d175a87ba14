"""The arcs that a control is reported to follow."""

import pytest
from solver.support import shipped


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
