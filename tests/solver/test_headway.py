"""Solves that go nowhere are cut short, and resumed by other means."""

import pytest
from solver.support import shipped, text_of

import cbsolve
from cbsolve.nlp.headway import Headway
from cbsolve.nlp.interface import Ending
from cbsolve.solver import solve_without


@pytest.mark.parametrize(
    ("infeasibility", "trials", "ending"),
    [(1e-8, [14, 14, 1], Ending.CRAWLED), (1e-8, [14, 1, 1], None), (0.05, [14], None)],
)
def test_a_crawl_is_many_cut_steps_between_feasible_points(infeasibility, trials, ending):
    headway = Headway(floor=-1.0, may_jam=True, may_crawl=True)
    all(headway.goes_on(iteration, 0.0, infeasibility, count) for iteration, count in enumerate(trials * 30))
    assert headway.ending == ending


@pytest.mark.parametrize("name", ["two-obstacles", "cart-pole"])
def test_a_solve_resumed_with_the_lagrangian_has_the_same_solution_and_multipliers(monkeypatch, name):
    class Impatient(Headway):
        def goes_on(self, iteration, *_):
            self.ending = Ending.CRAWLED if self.may_crawl and iteration == 8 else None
            return self.ending is None

    plain = shipped(name)
    monkeypatch.setattr("cbsolve.nlp.ipopt.Headway", Impatient)
    resumed, history = solve_without((), cbsolve.loads(text_of(name)))
    assert [entry.plan.approach.lagrangian for entry in history.outcomes[:2]] == [False, True]
    assert resumed.status == "optimal"
    assert resumed.objective == pytest.approx(plain.objective, rel=1e-6)
    assert resumed.sensitivities == pytest.approx(plain.sensitivities, rel=1e-3, abs=1e-6)
