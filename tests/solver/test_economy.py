"""Refinement spends its segments where they are needed."""

import math

import numpy as np
import pytest
from solver.support import REFERENCES, solved, text_of


def test_a_knot_goes_where_a_constraint_on_a_control_begins():
    """u follows t until exp(u) reaches 2."""
    solution = solved("""
        time: {final: 1}
        states: {x: {initial: 0}}
        controls: {u: }
        dynamics: {x: u}
        constraints: [exp(u) <= 2]
        minimize: integral((u - t)^2)""")
    assert solution.objective == pytest.approx((1 - math.log(2)) ** 3 / 3, rel=1e-6)
    assert np.abs(solution.trajectory.phases[0].knots - math.log(2)).min() < 1e-7


LANDING = """
    time: {final: 1}
    states: {x: {initial: 1, final: 0}, v: }
    controls: {u: }
    dynamics: {x: v, v: u}
    constraints: [x + x^2 >= 0]
    minimize: integral(u^2) - 7 * v(tf)"""


@pytest.mark.parametrize("text", [LANDING, LANDING.replace("final: 0", "final: 0, min: 0").replace("x + x^2 >= 0", "")])
def test_an_end_on_a_limit_with_a_free_slope_needs_no_refinement(text):
    """The cost would have it arrive from below. So it arrives at rest, and u = 3 t."""
    solution = solved(text)
    assert solution.objective == pytest.approx(3, rel=1e-6)
    assert len(solution.rounds) == 1


def test_at_the_start_the_same_is_still_refined():
    """The dynamics are not collocated there, so the first segment can hide a slope that points beyond the limit."""
    text = LANDING.replace("initial: 1, final: 0", "initial: 0, final: 1").replace("- 7 * v(tf)", "+ 7 * v(t0)")
    assert solved(text).objective == pytest.approx(3, rel=2e-6)


def test_crowded_touches_get_free_knots_once_they_are_told_apart():
    solution = solved(text_of("vehicle-swap"), tolerance=1e-9)
    assert solution.objective == pytest.approx(REFERENCES["vehicle-swap"]["objective"], rel=1e-9)
    assert solution.rounds[1].purpose == "refine"
    assert solution.rounds[-1].segments < 30


def test_a_limit_among_many_holds_although_the_guess_is_far_from_it():
    """A clamped beam under the load q = 50 sags by q/384. A support holds its middle at 1/16, with stiffness 192."""
    solution = solved("""
        time: {final: 1}
        states: {x: {initial: 0, final: 0}, v: {initial: 0, final: 0}}
        controls: {u: }
        dynamics: {x: v, v: u}
        constraints:
          ceiling: x + x^3 <= 1/16 + 1/16^3 + i for i in range(20)
        minimize: integral(u^2 - 100*x)""")
    assert solution.objective == pytest.approx(192 * (50 / 384 - 1 / 16) ** 2 - 50**2 / 720, rel=1e-6)


def test_touches_that_are_told_apart_get_their_free_knots_at_once():
    """A beam under an even load rests on two stops that are nearer to each other than two of the first segments."""
    solution = solved("""
        time: {final: 1}
        states:
          x: {initial: 0, final: 0, max: 0.05}
          v: {initial: 0, final: 0}
          y: {initial: 0, final: 0, max: 0.05}
          w: {initial: 0, final: 0}
        controls: {a: , b: }
        dynamics: {x: v, v: a, y: w, w: b}
        minimize: integral(a^2 + b^2 - 200*t*x - 200*(1 - t)*y)""")
    assert solution.rounds[1].purpose == "locate contact with a limit"


def test_no_other_valley_is_sought_where_the_hamiltonian_is_convex():
    """On the first mesh, the limit makes the costates of the first instants wrong by more than their size."""
    solution = solved("""
        constants: {k: 36}
        time: {final: 0.5}
        states: {T: {size: 5, initial: 0, max: 1.05}}
        controls: {u: {min: 0, max: 3}}
        dynamics:
          T[0]: k * (u - 2*T[0] + T[1])
          T[1:-1]: k * (T[:-2] - 2*T[1:-1] + T[2:])
          T[-1]: k * (T[-2] - T[-1])
        minimize: integral(sum((T - 1)^2)/5 + 0.01*u^2)""")
    assert "other controls" not in [done.purpose for done in solution.rounds]
