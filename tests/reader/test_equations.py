import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reader_samples import marked, problem, refusal, value, values

PENDULUM = {
    "states": "{q: {size: 2}, v: {size: 2}}",
    "algebraic": "{tension: {guess: 1}}",
    "dynamics": "{q: v}",
}
NEWTON = "der(v) == [u, -9.81] - tension*q"


def test_a_small_linear_system_becomes_explicit_dynamics():
    equations = ["[[2, q[0]], [q[0], 3]] @ der(der(q)) + v == [u, 1]"]
    model = problem(**PENDULUM | {"algebraic": None}, equations=json.dumps(equations))
    (phase,) = model.phases
    assert list(phase.controls) == ["u"] and not phase.constraints
    expected = np.linalg.solve([[2, 0.5], [0.5, 3]], [7 - 3, 1 - 4])
    assert_allclose(values(model, phase.dynamics, q=[0.5, 0], v=[3, 4], u=7)[2:], expected)


@pytest.mark.parametrize("equation", ["der(v)^3 + der(v) == u", "der(v) + sign(der(v)) == u", "abs(der(v)) == u"])
def test_a_nonlinear_equation_is_kept(equation):
    (phase,) = problem(dynamics="{x: v}", equations=f"[{equation}]").phases
    assert [one.text for one in phase.equations] == [equation] and phase.constraints == phase.equations
    assert phase.controls[phase.dynamics["v"].expr.value].algebraic


def test_der_stands_for_the_dynamics_of_its_phase():
    model = problem(
        definitions="{jerk: 2*der(v)}",
        dynamics="{x: v + der(v), v: u}",
        constraints="[der(x) <= 1]",
        minimize="integral(jerk)",
        phases="{a: {time: {final: 1}}, b: {dynamics: {v: -u}}}",
    )
    assert [value(model, p.constraints[0].comparisons[0].smaller, v=1, u=3) for p in model.phases] == [4, -2]
    assert [value(model, part.args[0], u=3) for part in model.objective.expr.args] == [6, -6]


def test_a_phase_has_its_own_unknowns_and_replaces_an_equation_by_name():
    phases = """
  a: {time: {final: 1}}
  b: {algebraic: {load: }, equations: {newton: der(v) == u - load, contact: load^3 + load == x}}"""
    a, b = problem(dynamics="{x: v}", equations="{newton: 2*der(v) == u}", phases=phases).phases
    assert (list(a.controls), list(b.controls)) == (["u"], ["u", "load"])
    assert [one.label for one in b.equations] == ["contact"]


@pytest.mark.parametrize(
    ("equations", "at", "words"),
    [
        ({"newton": NEWTON}, "equations", "2 scalar equations for 3 unknowns"),
        ({"newton": NEWTON, "a": "tension == 1", "b": "u == 1"}, "equations", "4 scalar equations for 3 unknowns"),
        ({"newton": NEWTON, "rod": "dot(q, q) == 1"}, "dot(q, q) == 1", "the equation 'rod' decides no"),
        ({"newton": NEWTON, "rod": "dot(q, der(q)) == 0"}, "dot(q, der(q)) == 0", "differentiate it"),
        ({"newton": NEWTON, "again": "2*der(v[0]) == -2*tension*q[0]"}, "2*der(v[0]) == -2*tension*q[0]", "'again'"),
        ({"newton": NEWTON, "rod": "tension >= 0"}, "tension >= 0", "the form a == b"),
        ({"newton": NEWTON, "rod": "der(tension) == 0"}, "tension", "der takes a state"),
    ],
)
def test_wrong_counts_and_higher_indices_are_refused(equations, at, words):
    (fault,) = refusal(**PENDULUM, equations=json.dumps(equations)).faults
    assert marked(fault) == at and words in str(fault)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"algebraic": "{z: }"}, "0 scalar equations for 1 unknown"),
        ({"dynamics": "{x: v, v: u - der(v)}"}, "the dynamics of v depend on der(v)"),
        ({"minimize": "integral(der(der(v))^2)"}, "needs a state that is the derivative of v"),
        ({"controls": "{u: {guess: der(x)}}"}, "can use only constants"),
        ({"dynamics": "{x: v}", "equations": "[]"}, "states without dynamics: der(v)"),
    ],
)
def test_other_refusals(sections, words):
    assert words in str(refusal(**sections))
