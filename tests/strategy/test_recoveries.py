"""When each recovery has a plan, and what it is, after solves whose outcomes are made."""

import numpy as np
import pytest
from made_solves import RAMP, WAVE, after, at, begun, even, in_steps, on_the_wave, pinned

from cbsolve.mesh.memory import MOST_SETBACKS
from cbsolve.nlp.interface import Ending, Start
from cbsolve.strategy import recoveries
from cbsolve.strategy.advance import onward
from cbsolve.strategy.plan import Aim, assumes_arcs
from cbsolve.strategy.rule import next_plan
from cbsolve.strategy.rules import REFINEMENT
from cbsolve.transcription.mesh import Shape

RECOVERIES = [
    recoveries.at_nodes,
    recoveries.unwind,
    recoveries.leave_false_minimum,
    recoveries.without_multipliers,
    recoveries.step_back,
]
ARCS = pinned([0, 1, 2], [Shape.UPPER, Shape.LOWER])
HEADING = """
time: {final: 2}
states: {x: {initial: 0}}
controls: {u: }
dynamics: {x: cos(u)}
minimize: integral(1 - cos(u - t/4))
"""


def failed_on(mesh, history, ending=Ending.BROKE_DOWN, iterations=5):
    plan = onward(history, history.current, "refine", [mesh], history.current.attempt.iterate, Start.WARM)
    return after(history, plan, ending, iterations)


def surveyed():
    return in_steps(begun(RAMP), even(16, 3, shape=Shape.CONSTANT), np.repeat([1.0, -1.0], 8))


def untrusted(text=WAVE):
    """Its state does not follow its control."""
    return at(begun(text), even(4), x=lambda t: t / 2, u=np.zeros_like)


@pytest.mark.parametrize("recovery", RECOVERIES)
def test_none_has_a_plan_while_all_goes_well(recovery):
    first = on_the_wave(even(4))
    assert [recovery(history) for history in (begun(WAVE), first, on_the_wave(even(8), first))] == [None] * 3


def test_a_jam_among_hulls_is_solved_afresh_at_the_nodes():
    history = failed_on(even(8), untrusted(WAVE + "constraints: [x^2 + u^2 <= 20]"), Ending.ITERATIONS, 200)
    plan = recoveries.at_nodes(history)
    assert (plan.hulls, plan.approach.how, plan.segments) == (False, Start.COLD, 8)
    assert plan.start is history.outcomes[0].plan.start


@pytest.mark.parametrize(
    ("constraints", "ending", "iterations"),
    [
        pytest.param("", Ending.ITERATIONS, 200, id="no hulls"),
        pytest.param("constraints: [x^2 + u^2 <= 20]", Ending.ITERATIONS, 20, id="few iterations"),
        pytest.param("constraints: [x^2 + u^2 <= 20]", Ending.INFEASIBLE, 200, id="another ending"),
    ],
)
def test_other_failures_are_no_jam(constraints, ending, iterations):
    assert recoveries.at_nodes(failed_on(even(8), untrusted(WAVE + constraints), ending, iterations)) is None


def test_whole_turns_are_taken_out_of_an_angle():
    u = [[k / 8 + turns * 2 * np.pi, (k + 1) / 8 + turns * 2 * np.pi] for k, turns in enumerate([0, 0, 2, 0])]
    history = at(begun(HEADING), even(4), x=lambda t: t, u=u)
    plan, t = recoveries.unwind(history), np.linspace(0.1, 2, 20)
    assert plan.aim == Aim.REPLACE
    assert plan.start.phases[0].controls(t)[:, 0] == pytest.approx(t / 4)


def test_a_turn_that_changes_the_cost_is_left():
    history = at(begun(HEADING.replace("1 - cos", "u^2 - cos")), even(2), x=lambda t: t, u=[[0], [2 * np.pi]])
    assert recoveries.unwind(history) is None


def test_a_minimum_that_lives_on_the_errors_of_its_integral_is_left_for_the_guess_on_a_finer_mesh():
    history = at(begun(WAVE, w=40), even(2, 3), x=lambda t: t, u=np.ones_like)
    plan = recoveries.leave_false_minimum(history)
    assert history.current.estimate.dynamics < 1e-12
    assert (plan.aim, plan.segments) == (Aim.SUPPLANT, 6)
    assert plan.start is history.last.plan.start


def test_after_a_failed_step_an_untrusted_solution_is_left_and_a_trusted_one_kept():
    doubtful, good = failed_on(even(8), untrusted()), failed_on(even(8), on_the_wave(even(4)))
    assert [r for r in RECOVERIES if r(doubtful)] == [recoveries.leave_false_minimum]
    assert [r for r in RECOVERIES if r(good)] == [recoveries.without_multipliers, recoveries.step_back]
    assert recoveries.leave_false_minimum(doubtful).start is doubtful.outcomes[0].plan.start


def test_a_failed_step_is_tried_again_on_its_mesh_without_multipliers():
    history = failed_on(even(8), on_the_wave(even(4)))
    plan = recoveries.without_multipliers(history)
    assert plan.meshes == history.last.plan.meshes
    assert (plan.start.condition_multipliers, plan.start.phases[0].duals) == (None, None)
    assert not plan.approach.how.follows_solution


def test_a_step_back_from_a_plain_mesh_halves_its_segments():
    plan = recoveries.step_back(failed_on(even(8), on_the_wave(even(4))))
    assert plan.meshes[0].knots == pytest.approx(even(16).knots)
    assert plan.memory.setbacks == 1


def test_a_step_back_from_assumed_arcs_is_a_finer_survey():
    plan = recoveries.step_back(failed_on(ARCS, surveyed()))
    assert not assumes_arcs(plan.meshes)
    assert set(plan.meshes[0].shapes[:, 0]) == {Shape.CONSTANT}
    assert plan.segments >= 80
    assert plan.memory.setbacks == 1


def test_a_retreat_drops_the_arcs_of_the_solution_itself():
    history = in_steps(begun(RAMP), ARCS, np.array([1.0, -1.0]))
    assert not assumes_arcs(recoveries.retreat(history, history.current).meshes)


@pytest.mark.parametrize("first", [surveyed, lambda: on_the_wave(even(4))])
def test_if_every_step_fails_the_recoveries_run_out_and_repeat_no_plan(first):
    history, plans = first(), []
    current = history.current
    while (plan := next_plan(history, REFINEMENT)) and len(plans) < 20:
        plans.append(plan)
        history = after(history, plan, Ending.BROKE_DOWN)
    assert [plan.rule for plan in plans[:3]] == ["refine", "without multipliers", "step back"]
    assert len({plan.fingerprint for plan in plans}) == len(plans) <= 2 + MOST_SETBACKS
    assert history.current is current
