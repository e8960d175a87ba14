"""A solution is put to the test before it is called optimal."""

import numpy as np
import pytest
from solver.support import attempt, solved, text_of

import cbsolve

# u = 0 is stationary in H, so Ipopt leaves stretches of it in what should be a constant.
CUBIC = """
time: {final: 1}
states: {x: {initial: 0}}
controls: {u: }
dynamics: {x: u^3}
minimize: integral(u^4) + (x(tf) - 1)^2
"""


def test_a_control_that_is_only_stationary_is_moved_to_the_minimum():
    solution = solved(CUBIC)
    assert np.ptp(solution(np.linspace(0, 1, 999))["u"]) < 1e-6


def test_an_infimum_that_only_chattering_reaches_is_not_optimal_and_is_named():
    solution = attempt("""
        time: {final: 1}
        states: {x: {initial: 0.2}}
        controls: {u: {min: -2, max: 2}}
        dynamics: {x: u}
        minimize: integral(100*x^2 + (u^2 - 1)^2)""")
    assert solution.status == "inaccurate"
    assert "u seems to chatter" in solution.message


def test_a_phase_that_collapsed_with_useless_controls_gets_another_chance():
    """Time in the second phase gains 1 at u = -1 and costs 1 at u = 1, where an earlier solution has left u."""
    text = """
        constants: {pull: 0}
        states: {x: {initial: 0}}
        controls: {u: {guess: -1}}
        dynamics: {x: u}
        time: {initial: 0, duration: {max: 4}}
        phases: {a: {time: {final: 1}}, b: }
        minimize: a.integral(1 + u^2) + b.integral(9*(u^2 - 1)^2 + (3*u - u^3)/2 + pull*(u - 1)^2)"""
    collapsed = solved(text, {"pull": 100})
    assert collapsed.tf == pytest.approx(1)
    solution = solved(text, guess=collapsed)
    assert "reopen phase" in [done.purpose for done in solution.rounds]
    assert (solution.objective, solution.tf) == pytest.approx((1 - 3, 4), rel=2e-6)


def test_a_solve_that_is_stopped_before_it_can_be_repeated_is_no_solution(monkeypatch):
    """Knots have moved under the rows of data, say, and the signal comes just as Ipopt converges."""
    monitor = cbsolve.Monitor()

    def outgrown(_):
        monitor.should_stop = lambda: True
        return True

    monkeypatch.setattr("cbsolve.assessment.flaws._outgrown", outgrown)
    solution = cbsolve.solve(cbsolve.loads(text_of("brachistochrone")), monitor=monitor)
    assert solution.status == "interrupted"
    assert [done.converged for done in solution.rounds] == [False]
