"""Controls that rest on the bound at which a root of theirs vanishes."""

import math

import numpy as np
import pytest
from solver.support import assert_no_excess, solved

import cbsolve

EFFORT = """
constants: {{p: 0.5, k: 2}}
time: {{final: 3}}
states: {{x: {{initial: 0}}}}
controls: {{u: {{{bounds}}}}}
dynamics: {{x: '(1 - t/2)*{root}'}}
maximize: x(tf) - integral({distance})
"""


def best_gain(p, k=1.0):
    """Until t = 2 the distance from the bound is (p k^p (1 - t/2))^(1/(1 - p)), and then zero."""
    return 2 * (1 - p) ** 2 / (2 - p) * (p * k) ** (p / (1 - p))


@pytest.mark.parametrize(
    ("root", "p", "bounds", "distance"),
    [
        ("sqrt(u)", 0.5, "min: 0", "u"),
        ("u^0.3", 0.3, "min: 0, guess: [1, 0]", "u"),
        ("(3 - u)^(1/3)", 1 / 3, "min: 1, max: 3, guess: 3 - t/9", "3 - u"),
    ],
)
def test_a_control_comes_to_rest_where_its_root_vanishes(root, p, bounds, distance):
    text = EFFORT.format(root=root, bounds=bounds, distance=distance)
    solution, times = solved(text), np.array([0.5, 1.5, 2.5])
    assert solution.objective == pytest.approx(best_gain(p), rel=1e-6)
    wanted = np.maximum(p * (1 - times / 2), 0) ** (1 / (1 - p))
    assert solution(times)["u"] == pytest.approx(wanted if distance == "u" else 3 - wanted, abs=1e-5)
    assert_no_excess(cbsolve.loads(text), solution)


def test_constants_under_a_root_and_in_its_exponent_keep_their_sensitivities():
    solution = solved(EFFORT.format(root="(k*u)^p", bounds="min: 0", distance="u"))
    by_exponent = (best_gain(0.5001, 2) - best_gain(0.4999, 2)) / 2e-4
    assert solution.sensitivities == pytest.approx({"p": by_exponent, "k": best_gain(0.5)}, rel=1e-5)


def test_switches_and_multipliers_are_those_of_the_control_as_written():
    """The cost is concave, so the pump runs at its limit, and as late as it can."""
    solution = solved("""
        constants: {most: 4}
        time: {final: 3}
        states: {x: {initial: 0, final: 2}}
        controls: {u: {min: 0}}
        dynamics: {x: u - x}
        constraints: {pump: u <= most}
        minimize: integral(sqrt(u))""")
    (switch,) = solution.switches
    assert (switch.time, switch.before, switch.after) == pytest.approx((3 - math.log(2), 0, 4), abs=1e-6)
    slope = math.log(2) / 4 - 0.5  # of J = -sqrt(most) log(1 - 2/most)
    assert (solution.sensitivities["most"], solution.multipliers["pump"]) == pytest.approx((slope, -slope), rel=1e-5)
