import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reader_samples import marked, problem, refusal, value, values


def defined(written, **sections):
    model = problem(definitions=json.dumps({"d": written, "energy": "x^2*v"}), **sections)
    return model, {name: formula for name, formula in model.phases[0].definitions.items() if name != "energy"}


def test_functions_use_arguments_constants_parameters_tables_and_each_other():
    sections = {
        "constants": "{k: 2, c: inner(3)}",
        "parameters": "{p: }",
        "tables": "{line: {x: [0, 1], values: [0, 10], interpolation: linear}}",
        "functions": "\n  outer(x, t): p*inner(x) + line(t)\n  inner(k2): k*k2\n  pair(a): [a, -a]",
    }
    model, d = defined("outer(pair(v), u) + c", **sections)
    assert values(model, d, v=1, u=0.5, p=3) == [17, 5]


def test_a_function_sees_the_constants_of_the_phase_that_calls_it():
    phases = "{a: {time: {final: 1}}, b: {constants: {k: 5}}}"
    model = problem(constants="{k: 2}", functions="{f(a): k*a}", dynamics="{x: v, v: f(u)}", phases=phases)
    assert [value(model, phase.dynamics["v"].expr, u=1) for phase in model.phases] == [2, 5]


@pytest.mark.parametrize(
    ("functions", "at", "words"),
    [
        ("{f(a): a*x}", "x", "cannot use 'x'"),
        ("{f(a): a*t}", "t", "cannot use 't'"),
        ("{f(a): a*nothing}", "nothing", "unknown name"),
        ("{f(a): g(a), g(a): f(a)}", "g(a)", "f -> g -> f"),
        ('{"f(a, b)": a}', "f", "takes 2 arguments, not 1"),
    ],
)
def test_bad_functions_are_refused(functions, at, words):
    (fault,) = refusal(functions=functions, dynamics="{x: v, v: f(u)}").faults
    assert marked(fault) == at and words in str(fault)


def test_calls_that_multiply_are_refused():
    functions = {f"f{i}(a)": f"f{i + 1}(a + 1)*f{i + 1}(2*a)" for i in range(40)} | {"f40(a)": "a"}
    assert "more terms than the limit" in str(refusal(functions=json.dumps(functions), dynamics="{x: v, v: f0(u)}"))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("diff(energy, x)", [12]),
        ("diff(diff(energy, x), v)", [4]),
        ("diff(x*t^2, t)", [2]),
        ("diff(energy, u)", [0]),
        ("diff(dot(q, q)*x, q)", [4, 20]),
        ("diff([q[0]*q[1], q[1], x], q)", [5, 1, 0, 1, 0, 0]),
        ("diff(q[1]^3, q[1])", [75]),
        ("slope(x, x)", [8]),
        ("slope(2*x, 1)", [8]),
        ("slope(3, 1)", [6]),
    ],
)
def test_diff(written, expected):
    model, d = defined(written, controls="{u: , q: {size: 2}}", functions='{"slope(a, b)": "diff(a^2*b, a)"}')
    assert values(model, d, x=2, v=3, u=7, t=0.5, q=[1, 5]) == expected


@pytest.mark.parametrize("written", ["diff(x, energy)", "diff(x, 2*x)", "diff(x(tf), x)"])
def test_diff_refuses_what_has_no_partial_derivative(written):
    assert "diff" in refusal(definitions=json.dumps({"d": written, "energy": "v"})).faults[0].message


def test_and_or_not_agree_with_python():
    condition = "x < 0 or not v < 0 and (u < 0 or not x < 2)"
    model, d = defined(f"where({condition}, 1, 0)")
    for x, v, u in np.ndindex(4, 2, 2):
        point = {"x": x - 1, "v": v - 1, "u": u - 1}
        assert values(model, d, **point) == [x < 1 or (not v < 1 and (u < 1 or not x < 3))]


@pytest.mark.parametrize(
    ("written", "function"),
    [
        ("floor(3*t)", lambda t: math.floor(3 * t)),
        ("floor(-t/0.3)", lambda t: math.floor(-t / 0.3)),
        ("floor(t^2)", lambda t: math.floor(t**2)),
        ("mod(t + 0.1, 0.7)", lambda t: (t + 0.1) % 0.7),
        ("floor(4*mod(t, 0.7))", lambda t: math.floor(4 * (t % 0.7))),
        ("mod(-7, 3) + floor(0.3/0.1)", lambda t: 5),
    ],
)
def test_floor_and_mod(written, function):
    model, d = defined(written)
    times = np.random.default_rng(0).uniform(0, 2, 30)
    assert_allclose([values(model, d, t=t)[0] for t in times], list(map(function, times)))


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"dynamics": "{x: v, v: floor(u)}"}, "only constants and time"),
        ({"dynamics": "{x: v, v: floor(t)}", "time": "{final: free}"}, "give the final time a max"),
        ({"dynamics": "{x: v, v: floor(1e9*t)}"}, "more steps"),
        ({"minimize": "-peak(x)"}, "can only be minimised or bounded above"),
        ({"minimize": "x(tf)*peak(x)"}, "can only be minimised or bounded above"),
        ({"minimize": "peak(x)^2"}, "can only be minimised or bounded above"),
        ({"constraints": "[peak(x) >= 1]"}, "can only be minimised or bounded above"),
        ({"constraints": "[peak(x) == 1]"}, "can only be minimised or bounded above"),
        ({"definitions": "{d: {unit: W}}"}, "has no 'value'"),
    ],
)
def test_refusals(sections, words):
    assert words in str(refusal(**sections))


@pytest.mark.parametrize("objective", ["peak(abs(u))^2", "tf*peak(u)", "sqrt(peak(u^2)) + 2*peak(x)"])
def test_a_peak_may_stand_wherever_less_is_better(objective):
    assert problem(minimize=objective).peaks


def test_units_of_time_and_definitions():
    phases = "{a: {time: {final: 1}}, b: {definitions: {power: u}}, c: {definitions: {power: {unit: kW}}}}"
    model = problem(time="{final: 3, unit: s}", definitions="{power: {value: u*v, unit: W}}", phases=phases)
    powers = [phase.definitions["power"] for phase in model.phases]
    assert model.time_unit == "s"
    assert [(power.text, power.unit) for power in powers] == [("u*v", "W"), ("u", "W"), ("u*v", "kW")]
