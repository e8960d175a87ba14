"""The shipped problems, unchanged and with no flags; and further problems of the same kinds."""

import json
from pathlib import Path

import pytest
from solver.support import (
    PROBLEMS,
    REFERENCES,
    assert_no_excess,
    assert_objective,
    assert_proven,
    assert_switches,
    shipped,
    solved,
    switch_times,
    text_of,
)

import cbsolve

# Waypoints and parameter-fit are derived in their files' opening comments.
SHIPPED = {name: reference for name, reference in REFERENCES.items() if name != "ten-vehicles"} | {
    "waypoints": {"objective": 55.2, "how": "analytic"},
    "fishing-on-off": {"objective": 1.34460828, "how": "arc lengths optimised around a Runge-Kutta integration"},
    "dry-friction": {"objective": 0.24, "how": "analytic"},
    "parameter-fit": {"objective": 0.04, "how": "analytic", "parameters": {"absorption": 0.8, "elimination": 0.2}},
}
# These use arrays, which the benchmarks' CasADi solver cannot read, so it was given them component by component.
SHIPPED |= {
    "five-link-biped": {"objective": 469.65012, "how": "CasADi, 100 segments of degree 4"},
    "gfold-mars-landing": {"objective": 399.3532, "rtol": 1e-5, "how": "CasADi on the planar convex form, 50 by 4"},
    "heated-rod": {"objective": 0.0969215, "rtol": 5e-6, "how": "Radau IIA on graded knots, 240 by 4"},
    "six-dof-landing": {"objective": 29.6804553, "how": "CasADi, 120 segments of degree 4"},
}
LONG = ["gfold-mars-landing", "six-dof-landing"]  # `make test` solves these to a looser tolerance
SHIPPED_CASES = [pytest.param(name, marks=[pytest.mark.families] * (name in LONG)) for name in SHIPPED]
# These problems and their values were made by a language model, from closed forms or other solvers; `how` says which.
FURTHER_FOLDER = Path(__file__).parent / "problems"
FURTHER = json.loads((FURTHER_FOLDER / "references.json").read_text())
EXACT = [
    "bang-bang",
    "brachistochrone",
    "double-integrator",
    "hanging-chain",
    "hypersensitive",
    "linear-quadratic",
    "linear-tangent-steering",
    "minimum-fuel",
    "moon-lander",
    "robot-arm",
    "thrust-steering",
    "van-der-pol-min-time",
]


def assert_matches(problem, solution, reference):
    assert_proven(solution)
    assert_objective(solution, reference)
    assert_switches(solution, reference)
    assert_no_excess(problem, solution)
    for name, value in reference.get("parameters", {}).items():
        assert solution.parameters[name] == pytest.approx(value, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED_CASES)
def test_shipped_problem(name):
    assert_matches(cbsolve.load(PROBLEMS / f"{name}.yaml"), shipped(name), SHIPPED[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED_CASES)
def test_the_true_error_is_within_ten_times_the_estimate_or_under_the_tolerance(name):
    solution, reference = shipped(name), SHIPPED[name]
    error = abs(solution.objective / reference["objective"] - 1)
    # A reference whose rtol is wider than the tolerance is itself known no better than that.
    doubt = reference["rtol"] if reference.get("rtol", 0) > solution.error.tolerance else 0
    assert solution.error.estimate <= solution.error.tolerance
    assert error - doubt <= max(10 * solution.error.estimate, solution.error.tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("name", LONG)
def test_a_long_problem_to_three_digits(name):
    solution = solved(text_of(name), tolerance=1e-3)
    assert_proven(solution)
    assert solution.objective == pytest.approx(SHIPPED[name]["objective"], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", FURTHER)
def test_further_problem(name):
    problem = cbsolve.load(FURTHER_FOLDER / f"{name}.yaml")
    assert_matches(problem, cbsolve.solve(problem), FURTHER[name])


@pytest.mark.parametrize("name", EXACT)
def test_a_tolerance_of_1e_9_is_delivered(name):
    solution, reference = solved(text_of(name), tolerance=1e-9), REFERENCES[name]
    assert solution.objective == pytest.approx(reference["objective"], rel=1e-9)
    for control, times in reference.get("switches", {}).items():
        assert switch_times(solution, control) == pytest.approx(times, rel=0, abs=1e-7 * solution.tf)
