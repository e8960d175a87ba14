from pathlib import Path
from types import SimpleNamespace

import pytest
from solver.support import attempt, solved, text_of

import cbsolve
from cbsolve.refinement import confirmation
from cbsolve.refinement.optimality import Doubt
from cbsolve.refinement.search import Search

BANG_BANG = Path(__file__).parents[2] / "problems" / "bang-bang.yaml"


@pytest.mark.parametrize("release_fails", [False, True])
def test_doubted_pins_stand_only_if_releasing_them_was_seen_to_gain_nothing(monkeypatch, release_fails):
    real = Search.solve

    def solve(search, purpose, *args, **kwargs):
        if purpose == "release" and release_fails:
            return SimpleNamespace(attempt=SimpleNamespace(usable=False))
        return real(search, purpose, *args, **kwargs)

    doubts = [Doubt(0, 0.0, 1.0, gain=1.0)]
    monkeypatch.setattr(Search, "solve", solve)
    monkeypatch.setattr(confirmation, "wrong_pins", lambda *_: [doubts.pop()] if doubts else [])
    solution = cbsolve.solve(cbsolve.load(BANG_BANG))
    assert any(done.purpose == "fewer assumptions" for done in solution.rounds) == release_fails
    assert solution.objective == pytest.approx(-59.8309103347, rel=1e-9)


@pytest.mark.parametrize("trials_fail", [False, True])
def test_a_lower_hamiltonian_that_no_solve_has_settled_is_not_optimal(monkeypatch, trials_fail):
    real = confirmation.other_valley
    failure = SimpleNamespace(converged=False)
    monkeypatch.setattr(confirmation, "valley_guess", lambda current, _: current.attempt.iterate)
    monkeypatch.setattr(confirmation, "other_valley", lambda *args: failure if trials_fail else real(*args))
    solution = attempt(text_of("brachistochrone"))
    assert solution.status == ("inaccurate" if trials_fail else "optimal")
    assert ("lower the Hamiltonian" in solution.message) == trials_fail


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

    monkeypatch.setattr("cbsolve.refinement.attempt._outgrown", outgrown)
    solution = cbsolve.solve(cbsolve.loads(text_of("brachistochrone")), monitor=monitor)
    assert solution.status == "interrupted"
    assert [done.converged for done in solution.rounds] == [False]
