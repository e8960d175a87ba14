"""The status that a history earns, and that those who watch a run cannot change it."""

from dataclasses import replace

import numpy as np
import pytest
from made_solves import RAMP, WAVE, after, begun, even, in_steps, on_the_wave, pinned, plan_at, standing_still

import cbsolve
from cbsolve.nlp.interface import Ending
from cbsolve.report import interim_solution
from cbsolve.strategy import execution
from cbsolve.strategy.budget import Cut, RunBudget
from cbsolve.strategy.loop import search
from cbsolve.strategy.reporter import Reporter
from cbsolve.strategy.rule import Rule, Tries
from cbsolve.strategy.verdict import verdict
from cbsolve.transcription.mesh import Shape

LOWER, UPPER = Shape.LOWER, Shape.UPPER
FINE = even(10, 8)
ON_THE_WAVE = {"x": lambda t: np.sin(3 * t), "u": lambda t: 3 * np.cos(3 * t)}


def switching_at(time, history=None):
    return in_steps(history or begun(RAMP), pinned([0, time, 2], [UPPER, LOWER]), np.array([1.0, -1.0]))


def test_the_optimum_is_optimal():
    for history, objective in [(switching_at(1), -1), (on_the_wave(FINE), 2)]:
        ruling = verdict(history, None)
        assert (ruling.status, ruling.message, ruling.attempt.objective) == ("optimal", "", pytest.approx(objective))


@pytest.mark.parametrize(
    ("made", "says"),
    [
        (lambda: on_the_wave(even(4)), "over the tolerance"),
        (lambda: switching_at(1.1), "the optimality gap is 1.0e-02"),
        (lambda: on_the_wave(FINE, begun(WAVE + "constraints: [x^2 <= 0.99]")), "is violated by 0.01 "),
    ],
)
def test_a_converged_solve_is_not_optimal_while_anything_speaks_against_it(made, says):
    ruling = verdict(made(), None)
    assert ruling.status == "inaccurate"
    assert says in ruling.message


@pytest.mark.parametrize("ending", [ending for ending in Ending if ending != Ending.CONVERGED])
def test_no_other_ending_than_convergence_is_optimal_even_at_the_optimum(ending):
    history = begun(WAVE)
    assert verdict(after(history, plan_at(history, FINE, **ON_THE_WAVE), ending), None).status == "failed"


def test_the_best_solution_of_the_run_is_returned_and_not_the_last():
    good = switching_at(1)
    for history in (switching_at(1.1, good), after(good, replace(good.last.plan), Ending.BROKE_DOWN)):
        ruling = verdict(history, None)
        assert ruling.status == "optimal"
        assert ruling.attempt is good.last.attempt


@pytest.mark.parametrize(
    ("cut", "status"),
    [(Cut("Why.", by_signal=True), "interrupted"), (Cut("Why."), "limit"), (Cut("Why.", overdue=True), "limit")],
)
def test_a_run_that_is_cut_short_keeps_its_best_curve_and_is_not_optimal(cut, status):
    history = on_the_wave(FINE, on_the_wave(even(4)))
    ruling = verdict(history, cut)
    assert (ruling.status, ruling.message) == (status, "Why.")
    assert ruling.assessment is history.current


class Meddler(cbsolve.Monitor):
    """Answers every call as if it had a say, and builds each interim solution."""

    def __init__(self, answer):
        self.answer, self.statuses = answer, []

    def round_started(self, round_number, purpose):
        return self.answer

    def iteration(self, *figures):
        return self.answer

    def round_finished(self, summary, improved):
        self.statuses += [improved().status] if improved else []
        return self.answer


def watched(monitor, meshes):
    history = begun(WAVE)
    rules = [
        Rule(str(i), lambda h, mesh=mesh: plan_at(h, mesh, **ON_THE_WAVE), Tries.ONCE) for i, mesh in enumerate(meshes)
    ]
    budget = RunBudget(history.problem, monitor)
    with np.errstate(all="ignore"):
        history, ruling = search(history, rules, budget, Reporter(monitor, budget, interim_solution))
    return ruling.status, ruling.message, ruling.attempt.objective, len(history.outcomes)


@pytest.mark.parametrize(("meshes", "status"), [([even(6, 7), FINE], "optimal"), ([even(3, 6)], "inaccurate")])
@pytest.mark.parametrize("answer", [True, False, "optimal"])
def test_a_monitor_changes_nothing_and_sees_nothing_called_optimal(monkeypatch, meshes, status, answer):
    monkeypatch.setattr(execution, "solve_nlp", standing_still())
    monkeypatch.setattr(execution, "_judged", lambda result, *_: result.ending)
    meddler, unwatched = Meddler(answer), watched(cbsolve.Monitor(), meshes)
    assert watched(meddler, meshes) == unwatched
    assert unwatched[0] == status
    assert set(meddler.statuses) == {"interrupted"}


def test_a_monitor_may_ask_to_stop(monkeypatch):
    monkeypatch.setattr(execution, "solve_nlp", standing_still())
    monkeypatch.setattr(execution, "_judged", lambda result, *_: result.ending)
    meddler = Meddler(None)
    meddler.should_stop = lambda: bool(meddler.statuses)
    status, _, objective, solves = watched(meddler, [even(6, 7), FINE])
    assert (status, objective, solves) == ("interrupted", pytest.approx(2), 1)
