"""Waypoints, data and `where` stay at their times while free times and switches move past them."""

import math

import numpy as np
import pytest
from solver.support import solved, switch_times, text_of

LINE = "states: {x: {initial: 0, final: 3}}\ncontrols: {u: }\ndynamics: {x: u}\n"


def near(value):
    return pytest.approx(value, rel=2e-6)


def samples(times, values):
    return {"lab.csv": ("t,x\n" + "".join(f"{t},{x}\n" for t, x in zip(times, values, strict=True))).encode()}


@pytest.mark.parametrize("guess", [0.5, 1, 6])
def test_a_final_time_that_has_to_pass_a_change_of_price(guess):
    # The effort is 9 / (1 + 4 (tf - 1)) beyond t = 1.
    solution = solved(
        LINE + f"time: {{final: {{guess: {guess}}}}}\nminimize: tf + integral(where(t < 1, 1, 0.25) * u^2)"
    )
    assert (solution.objective, solution.tf) == (near(3.75), near(2.25))


def test_a_final_time_that_has_to_come_before_a_change_of_price():
    solution = solved(LINE + "time: {final: {guess: 6}}\nminimize: tf + integral(where(t < 4, 1, 2) * u^2)")
    assert (solution.objective, solution.tf) == (near(6), near(3))


@pytest.mark.parametrize(("guess", "best"), [(0.5, 1.5), (1.5, 0.5)])
def test_a_phase_boundary_that_has_to_pass_a_change_of_price(guess, best):
    solution = solved(
        LINE
        + f"phases: {{a: {{time: {{initial: 0, final: {{guess: {guess}}}}}}}, b: {{time: {{final: 2}}}}}}\n"
        + f"minimize: (a.tf - {best})^2 + integral(where(t < 1, 1, 0.5) * u^2)"
    )
    assert (solution.objective, solution.trajectory.boundaries[1]) == (near(3), near(best))


@pytest.mark.parametrize("guess", [1.2, 20])
def test_a_waypoint_with_a_free_final_time(guess):
    solution = solved(
        LINE + f"time: {{final: {{guess: {guess}}}}}\nconstraints: [x(1) == 2]\nminimize: tf + integral(u^2)"
    )
    assert (solution.objective, solution.tf) == (near(7), near(2))


def test_a_waypoint_keeps_a_free_final_time_from_coming_before_it():
    solution = solved(LINE + "time: {final: {guess: 9}}\nconstraints: [x(5) == 3]\nminimize: tf + integral(u^2)")
    assert (solution.objective, solution.tf) == (near(5 + 9 / 5), near(5))


@pytest.mark.parametrize("refine", [True, False])
def test_data_find_a_free_initial_time(refine):
    t = np.linspace(1, 3, 15)
    solution = solved(
        """
        data: {lab: {file: lab.csv, time: t}}
        time: {initial: {max: 1, guess: 0.9}, final: 3}
        states: {x: {initial: 1}}
        dynamics: {x: -x}
        minimize: 1 + 100 * lab.sum((x - lab.x)^2)""",
        files=samples(t, np.exp(-1 - t)),
        refine=refine,
    )
    assert (solution.objective, solution.t0) == (near(1), pytest.approx(-1, abs=1e-4))


def test_data_beside_a_free_switch():
    # Both terms pull x up, so u is +1 for as long as the final value allows, and then -1.
    t = np.linspace(0.05, 1.95, 20)
    solution = solved(
        """
        data: {lab: {file: lab.csv, time: t}}
        time: {final: 2}
        states: {x: {initial: 0, final: -0.54}}
        controls: {u: {min: -1, max: 1}}
        dynamics: {x: u}
        minimize: lab.sum((x - lab.x)^2) - integral(x)""",
        files=samples(t, np.full(20, 2.0)),
    )
    x = np.minimum(t, 1.46 - t)
    assert solution.objective == near(((x - 2) ** 2).sum() - (0.73**2 - 0.54**2 / 2))
    assert switch_times(solution, "u") == [near(0.73)]


def test_ten_thousand_rows_need_few_segments():
    t = np.linspace(0, 5, 10_000)
    shape, measured = np.exp(-t), 2 * np.exp(-t) + np.random.default_rng(0).normal(0, 0.01, len(t))
    best = shape @ measured / (shape @ shape)
    solution = solved(
        """
        data: {lab: {file: lab.csv, time: t}}
        time: {final: 5}
        states: {x: }
        dynamics: {x: -x}
        minimize: lab.sum((x - lab.x)^2)""",
        files=samples(t, measured),
    )
    assert solution.objective == near(((best * shape - measured) ** 2).sum())
    assert len(solution.trajectory.phases[0].knots) < 50


@pytest.mark.parametrize("time", [0.1, 1.09, 1.9])
def test_an_idle_waypoint_does_not_hold_a_switch_back(time):
    solution = solved(text_of("bang-bang") + f"constraints: [y({time}) >= 0]")
    assert switch_times(solution, "u") == [near(-math.log(3 - 39.392 / 2 / math.e**2))]
