"""Phases together with the other features, each against its closed form."""

import math

import pytest
from solver.support import solved, text_of

LINE = "states: {x: {initial: 0, final: 3}}\ncontrols: {u: }\ndynamics: {x: u}\n"
EFFORT = "minimize: integral(u^2)\n"
HALVES = "phases: {a: {time: {initial: 0, final: 1}}, b: {time: {final: 2}}}\n"
LOOSE = "phases: {a: {time: {initial: 0, final: {min: 0.1, max: 1.9, guess: 0.5}}}, b: {time: {final: 2}}}\n"
# Alone, this cost would have u = 0 in the first phase and u = 1 in the second.
STEP = "states: {x: {initial: 0}}\ndynamics: {x: u}\nminimize: a.integral(u^2) + b.integral((u - 1)^2)\n" + HALVES


def near(value):
    return pytest.approx(value, rel=2e-6)


def test_a_free_initial_time():
    solution = solved(
        LINE + "phases: {a: {time: {initial: free, final: 1}}, b: {time: {final: 2}}}\nminimize: integral(u^2) - t0"
    )
    assert (solution.objective, solution.t0) == (near(4), near(-1))


def test_a_waypoint_that_the_phase_boundary_has_to_pass():
    solution = solved(LINE + LOOSE + "constraints: [x(1) == 1]\nminimize: integral(u^2) + (a.tf - 1.5)^2")
    assert (solution.objective, solution.trajectory.boundaries[1]) == (near(5), near(1.5))


def test_a_waypoint_on_a_phase_boundary():
    assert solved(LINE + HALVES + EFFORT + "constraints: [x(1) == 1]").objective == near(5)


@pytest.mark.parametrize("guess", [0.5, 1.23, 1.7])
def test_data_find_the_time_at_which_the_phases_change(guess):
    rows = "".join(f"{k / 10},{min(k / 10, 1.25 - 2 * (k / 10 - 1.25))}\n" for k in range(21))
    solution = solved(
        f"""
        data: {{lab: {{file: lab.csv, time: t}}}}
        parameters: {{fall: {{guess: 1}}}}
        states: {{x: {{initial: 0}}}}
        phases:
          up: {{time: {{initial: 0, final: {{min: 0.1, max: 1.9, guess: {guess}}}}}, dynamics: {{x: 1}}}}
          down: {{time: {{final: 2}}, dynamics: {{x: -fall}}}}
        minimize: 1 + lab.sum((x - lab.x)^2)""",
        files={"lab.csv": f"t,x\n{rows}".encode()},
    )
    assert (solution.trajectory.boundaries[1], solution.parameters["fall"]) == (near(1.25), near(2))


def test_a_link_between_phases_that_are_not_neighbours():
    solution = solved(
        LINE
        + EFFORT
        + "phases: {a: {time: {initial: 0, final: 1}}, b: {time: {final: 2}}, c: {time: {final: 3}}}\n"
        + "constraints: [x(c.t0) == x(a.t0)]"
    )
    assert solution.objective == near(9)


def test_a_free_jump_tied_by_a_link():
    phases = HALVES.replace("{final: 2}", "{final: 2}, jumps: {x: free}")
    assert solved(LINE + EFFORT + phases + "constraints: [x(b.t0) == x(a.tf) + 1]").objective == near(2)


def test_a_jump_by_a_parameter():
    phases = HALVES.replace("{final: 2}", "{final: 2}, jumps: {x: x + kick}")
    solution = solved(LINE + phases + "parameters: {kick: }\nminimize: integral(u^2) + kick^2")
    assert (solution.objective, solution.parameters["kick"]) == (near(3), near(1))


def test_a_whole_missions_duration_and_an_integral_of_one_phase():
    solution = solved(
        LINE
        + "time: {initial: 0, duration: {max: 4}}\nphases: {a: {time: {final: 1}}, b: }\n"
        + "constraints: [a.integral(u) >= 2]\n"
        + EFFORT
    )
    assert (solution.objective, solution.tf) == (near(4 + 1 / 3), near(4))


def test_a_rate_limit_holds_across_phases():
    # u ramps from 0 to 1 over the half unit of time around the change.
    solution = solved(STEP + "controls: {u: {rate: {min: -2, max: 2}}}")
    assert solution.objective == near(2 * 4 * 0.25**3 / 3)
    assert solution(1.0, "left")["u"] == pytest.approx(solution(1.0)["u"], abs=1e-9)


def test_a_continuous_control_is_so_across_phases():
    solution = solved(LINE.replace("{u: }", "{u: {continuous: true}}") + HALVES + "minimize: integral(u^2 + x^2)")
    assert solution.objective == near(9 / math.tanh(2))
    assert solution(1.0, "left")["u"] == pytest.approx(solution(1.0)["u"], abs=1e-12)


def test_a_control_may_jump_between_phases_and_that_is_no_switch():
    solution = solved(STEP + "controls: {u: }")
    assert [solution(1.0, side)["u"] for side in ("left", "right")] == pytest.approx([0, 1], abs=1e-6)
    assert solution.switches == []


def test_a_controls_end_values_belong_to_the_first_and_last_phase():
    # Up for a unit of time and down again: the area is that of a triangle.
    solution = solved(
        "states: {x: {initial: 0}}\ncontrols: {u: {initial: 0, final: 0, rate: {min: -1, max: 1}}}\ndynamics: {x: u}\n"
        + HALVES.replace("final: 1", "final: 0.6")
        + "maximize: x(tf)"
    )
    assert solution.objective == near(1)
    assert solution([0, 2])["u"] == pytest.approx([0, 0], abs=1e-9)


def test_a_controls_end_value_without_a_rate_is_met_and_costs_nothing_in_the_limit():
    solution = solved(LINE.replace("{u: }", "{u: {initial: 0}}") + HALVES + EFFORT)
    assert solution.objective == near(4.5)
    assert solution(0.0)["u"] == 0
    assert solution.warnings


def test_a_control_fixed_in_one_phase():
    phases = HALVES.replace("{final: 2}", "{final: 2}, controls: {u: {min: 1, max: 1}}")
    assert solved(LINE + EFFORT + phases).objective == near(5)


def test_a_phase_with_no_control_and_a_state_of_its_own():
    solution = solved("""
        states: {x: {initial: 0}}
        phases:
          drive: {time: {initial: 0, final: 1}, controls: {u: }, dynamics: {x: u}}
          drift: {time: {final: 2}, states: {y: {initial: 0}}, dynamics: {x: -x, y: x}}
        maximize: y(tf) - drive.integral(u^2)""")
    assert solution.objective == near((1 - math.exp(-1)) ** 2 / 4)


def test_no_control_and_nothing_to_choose():
    solution = solved("states: {x: {initial: 1}}\ndynamics: {x: -x^2}\nminimize: x(tf)\n" + HALVES)
    assert solution.objective == near(1 / 3)


def test_each_phase_has_its_own_mesh():
    phases = """phases:
      a: {time: {initial: 0, final: 1}, mesh: {segments: 2, degree: 3}}
      b: {time: {final: 2}, mesh: {knots: [0.25], degree: 4}}"""
    a, b = solved(LINE + EFFORT + phases, refine=False).trajectory.phases
    assert (a.knots.tolist(), b.knots.tolist()) == ([0, 0.5, 1], [1, 1.25, 2])
    assert [len(phase.states["x"].segments[0]) for phase in (a, b)] == [4, 5]


def test_phases_under_control_points():
    phases = HALVES.replace("{final: 2}", "{final: 2}, jumps: {x: x + 1}")
    assert solved(LINE + EFFORT + phases + "constraints: [x(0.5) == 0.5]", method="control-points").objective == near(2)


def test_a_mass_that_coasts_on_its_bound_has_modest_multipliers():
    """The bound at the end of the burn only repeats the final value, so it would have no unique multiplier."""
    solution = solved(text_of("goddard-three-phase"))
    assert len(solution.rounds) == 1
    assert solution.error.objective < 1e-8
