"""The scheme of MacLin et al.: the paper's results, and problems beyond its examples."""

import math

import numpy as np
import pytest
from solver.support import PROBLEMS, REFERENCES, assert_no_excess, attempt, bpoly, dense_times, text_of

import cbsolve

BANG_BANG = PROBLEMS / "bang-bang.yaml"
PAPER = ("--method", "control-points")
ONCE = {"method": "control-points", "refine": False}
DECAY = "time: {final: 1}\nstates: {x: {initial: 1}}\ndynamics: {x: -x^2}\nminimize: x(tf)"


@pytest.mark.parametrize(("degree", "cost"), [(10, -59.35), (15, -59.50), (30, -59.67), (55, -59.74)])
def test_table_1(command, degree, cost):
    code, result = command("run", BANG_BANG, *PAPER, "--no-refine", "--segments", 1, "--degree", degree)
    assert code == 0
    assert result["objective"] == pytest.approx(cost, abs=0.005)


def test_table_1_with_a_free_knot(command):
    code, result = command("run", BANG_BANG, *PAPER, "--no-refine", "--segments", 2, "--degree", 10, "--free-knots")
    assert code == 0
    assert result["objective"] == pytest.approx(-59.8309, abs=5e-5)
    assert result["phases"][0]["knots"] == pytest.approx([0, 1.0953, 2], abs=5e-5)


def test_the_knotting_method(command):
    code, report = command("knots", BANG_BANG, *PAPER, "--degree", 10, "--threshold", 2)
    (jump,) = report["discontinuities"]
    assert (code, report["segments"], jump["control"]) == (0, 2, "u")
    assert [jump[key] for key in ("detected", "time", "before", "after")] == pytest.approx(
        [1.2, 1.095309, 2, 0], abs=1e-6
    )


def separation_slack(result):
    (phase,) = result["phases"]
    t = dense_times(phase["knots"])
    x, y, z = (bpoly(phase["knots"], phase["states"][name])(t) for name in "xyz")
    return ((x + 14000 - 150 * t) ** 2 + (y + 3300) ** 2 + (z - 650) ** 2 - 500**2).min()


@pytest.mark.parametrize("mesh", [(), ("--segments", 4, "--degree", 8), ("--segments", 1, "--degree", 20)], ids=str)
def test_example_2_solves_and_its_certificate_tells_the_truth(command, mesh):
    code, result = command("run", PROBLEMS / "aircraft.yaml", *PAPER, "--no-refine", *mesh)
    assert result["objective"] == pytest.approx(REFERENCES["aircraft"]["objective"], rel=0.1), result["message"]
    (row,) = (row for row in result["certificate"] if row["constraint"] == "keep_clear")
    slack = separation_slack(result)
    assert (code, row["verdict"]) == ((4, "violated") if slack < -1 else (0, "holds"))
    assert row["margin"] <= slack


def test_example_2_keeps_its_distance_between_the_nodes_under_the_default_method(command):
    code, result = command("run", PROBLEMS / "aircraft.yaml")
    assert code == 0
    assert -1e-8 * 500**2 <= separation_slack(result) < 1e-2 * 500**2


def test_a_slip_through_a_thin_wall_is_reported():
    solution = attempt(text_of("thin-wall"), **ONCE, segments=1, degree=7)
    assert solution.status == "inaccurate"
    assert "violated" in solution.message
    assert "violated" in [row.verdict for row in solution.certificate]
    with pytest.raises(AssertionError, match="wall"):
        assert_no_excess(cbsolve.loads(text_of("thin-wall")), solution)


@pytest.mark.parametrize("name", ["brachistochrone", "cart-pole", "van-der-pol-min-time", "orbit-raising"])
@pytest.mark.slow
def test_nonlinear_problems_come_near_their_optima(name):
    solution = attempt(text_of(name), **ONCE, segments=20, degree=5)
    assert solution.status == "optimal", solution.message
    assert solution.objective == pytest.approx(REFERENCES[name]["objective"], rel=0.03)


@pytest.mark.slow
def test_a_false_minimum_of_the_scheme_is_not_called_optimal():
    """A chain can hide its length in single control points, where the scheme's quadrature undercounts its weight."""
    solution = attempt(text_of("hanging-chain"), **ONCE, segments=6, degree=6)
    assert solution.objective < 0.9 * REFERENCES["hanging-chain"]["objective"]
    assert solution.status == "inaccurate"
    assert "too coarse" in solution.message


def test_without_a_control_a_relaxation_is_chosen_and_reported():
    solution = attempt(DECAY, **ONCE, segments=8, degree=3)
    assert solution.status == "optimal", solution.message
    assert 0 < solution.relaxation < 0.02
    assert abs(solution.objective - 0.5) < 0.02
    assert abs(solution.objective - 0.5) / 0.5 < 10 * solution.error.estimate


@pytest.mark.parametrize("delta", [0.01, 0.1])
def test_a_stated_relaxation_is_the_slack_of_the_dynamics(delta):
    text = "time: {final: 2}\nstates: {x: {initial: 0}}\ncontrols: {u: {max: 1}}\ndynamics: {x: u}\nmaximize: x(tf)"
    solution = attempt(text, **ONCE, relaxation=delta)
    assert (solution.status, solution.relaxation) == ("optimal", delta)
    assert solution.objective == pytest.approx(2 * (1 + delta), rel=1e-7)


def test_a_relaxation_too_small_for_the_mesh_is_named_as_the_cause():
    solution = attempt(DECAY, **ONCE, segments=1, degree=3, relaxation=1e-9)
    assert solution.status in ("infeasible", "failed")
    assert "relaxation" in solution.message


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["linear-quadratic", "brachistochrone", "double-integrator", "bryson-denham", "moon-lander", "cart-pole"]
)
def test_refinement_ends_by_itself_and_claims_no_more_than_it_has(command, name):
    code, result = command("run", PROBLEMS / f"{name}.yaml", *PAPER)
    error = abs(result["objective"] / REFERENCES[name]["objective"] - 1)
    assert code in (0, 4), result["message"]
    assert error < (2e-6 if code == 0 else 10 * result["error"]["estimate"])


def test_refinement_reaches_a_loose_tolerance_without_a_control():
    solution = attempt(DECAY, method="control-points", tolerance=1e-2)
    assert solution.status == "optimal", solution.message
    assert solution.objective == pytest.approx(0.5, rel=1e-2)


@pytest.mark.parametrize(
    ("method", "degree", "segments", "order"),
    [
        ("collocation", 2, [4, 8, 16], 3),
        ("collocation", 3, [2, 4, 8], 5),
        ("collocation", 4, [2, 3, 4], 7),
        ("control-points", 3, [4, 8, 16], 2),
        ("control-points", 6, [4, 8, 16], 2),
    ],
)
def test_the_objectives_error_falls_at_the_methods_order(method, degree, segments, order):
    text = """
        time: {final: 2}
        states: {x: {initial: 1}}
        controls: {u: }
        dynamics: {x: u - x}
        minimize: integral(x^2 + u^2)
        solver: {tolerance: 1e-12}"""
    exact = 1 / (1 + math.sqrt(2) / math.tanh(2 * math.sqrt(2)))  # from the Riccati equation
    errors = [
        abs(attempt(text, method=method, refine=False, segments=k, degree=degree).objective - exact) for k in segments
    ]
    assert -np.polyfit(np.log(segments), np.log(errors), 1)[0] == pytest.approx(order, abs=0.4)
