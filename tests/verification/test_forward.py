"""`cbsolve simulate` against closed forms."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from cbsolve.cli import main


@pytest.fixture
def simulate(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def run(text, *flags, code=0):
        Path("model.yaml").write_text(text)
        capfd.readouterr()
        assert main(["simulate", "model.yaml", "--json", *flags]) == code, capfd.readouterr().err
        return json.loads(capfd.readouterr().out)

    return run


def model(dynamics, end, more="", **initial):
    states = {name: {"initial": initial.get(name, 0)} for name in dynamics}
    return f"time: {{final: {end}}}\nstates: {states}\ndynamics: {dynamics}\n{more}"


def table():
    with Path("results/model-simulation/trajectory.csv").open() as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0] if name != "phase"}


def events(result):
    return [(approx(event["time"], abs=1e-8), event["condition"]) for event in result["events"]]


def test_a_model_needs_no_objective_and_follows_its_guess_exactly(simulate):
    more = "constants: {w: 1}\ncontrols: {u: {guess: cos(w*t)}}\ndefinitions: {twice: 2*x}"
    result, columns = simulate(model({"x": "u"}, 2, more), "--set", "w=40"), table()
    assert (result["status"], result["objective"], result["warnings"]) == ("completed", None, [])
    assert list(columns) == ["t", "x", "u", "twice"]
    assert columns["twice"] == approx(np.sin(40 * columns["t"]) / 20, abs=1e-9)


def test_objective_and_misses(simulate):
    result = simulate("""
time: {final: {guess: 3}}
parameters: {gain: {guess: 2}}
states: {x: {initial: {guess: 1}, final: 3.5, max: 4}}
controls: {u: {guess: 2*cos(t), min: -1}}
dynamics: {x: gain*u}
constraints: {low: x <= 4.5, roomy: x >= -9, effort: integral(abs(cos(t))) <= 1}
maximize: x(1) - peak(x)
""")
    turn = 2 * np.pi / 3  # where the guess is clipped
    final = 1 + 4 * np.sin(turn) - 2 * (3 - turn)
    assert result["objective"] == approx(4 * np.sin(1) - 4, abs=1e-8)
    wanted = {"x(tf)": 3.5 - final, "effort": 1 - np.sin(3), "low": 0.5, "roomy": 0, "x <= 4": 1, "u >= -1": 0}
    assert result["misses"] == approx(wanted, abs=1e-8)


def test_what_has_no_guess_is_named(simulate):
    text = "time: {final: free}\nstates: {x: }\ncontrols: {u: {min: 1, max: 3}}\ndynamics: {x: u}"
    assert simulate(text)["warnings"] == ["With no guess, the simulation takes tf = 1, x(t0) = 0, u = 2."]


def test_robertsons_stiff_reaction(simulate):
    rates = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    result = simulate(model(rates, 40, a=1))
    assert "Radau" in result["integrator"]
    assert list(result["final"].values()) == approx([0.7158270687, 9.185534765e-6, 0.2841637457], rel=1e-7)


def test_a_stiff_state_is_right_between_the_steps_too(simulate):
    simulate(model({"x": "-1e8*(x - sin(t))"}, 20))
    assert table()["x"] == approx(np.sin(table()["t"]), abs=2e-7)


def test_a_relaxation_oscillation_is_no_singularity(simulate):
    """It follows its slow branch until t = (3/2 - ln 2) mu, and then jumps to -2."""
    result = simulate(model({"x": "v", "v": "1e4*(1 - x^2)*v - x"}, 8070, "mesh: {tolerance: 1e-4}", x=2))
    assert result["final"]["x"] == approx(-2, abs=1e-3)


def test_a_tiny_state_is_as_accurate_as_a_large_one(simulate):
    result = simulate(model({"x": "1e-12*cos(300*t)", "y": "0"}, 2, "", x=1e-14, y=1e6))
    assert result["final"]["x"] == approx(1e-14 + 1e-12 * np.sin(600) / 300, rel=1e-7, abs=0)


def test_friction_holds_a_mass_until_the_push_is_too_strong(simulate):
    more = "definitions: {friction: -sign(v)}"
    result, columns = simulate(model({"v": "t/2 + friction"}, 4, more, v=0.75)), table()
    assert events(result) == [(1, "v == 0"), (2, "v > 0")]
    assert result["final"]["v"] == approx(1, abs=1e-9)
    held = (columns["t"] > 1.001) & (columns["t"] < 1.999)
    assert columns["v"][held] == approx(0, abs=1e-14)
    assert columns["friction"][held] == approx(-columns["t"][held] / 2)


def test_a_spring_with_friction_loses_the_same_each_swing_and_then_stops(simulate):
    result = simulate(model({"x": "v", "v": "-x - where(v > 0, 1, -1)"}, 20, x=6.5))
    assert events(result) == [(np.pi, "v > 0"), (2 * np.pi, "v < 0"), (3 * np.pi, "v == 0")]
    assert result["final"] == approx({"x": -0.5, "v": 0}, abs=1e-8)


def test_two_masses_stick_at_once(simulate):
    rates = {"v": "0.2 - sign(v) + 0.5*sign(w - v)", "w": "0.1 - 0.5*sign(w - v)"}
    result = simulate(model(rates, 9, v=0.3, w=1.4))
    assert events(result) == [(1, "v == 0"), (3.5, "w - v == 0")]
    assert result["final"] == approx({"v": 0, "w": 0}, abs=1e-10)


def test_a_model_of_static_friction_keeps_its_own_threshold(simulate):
    rate = "where(v == 0 and t < 3, 0, t - sign(v))"
    assert simulate(model({"v": rate}, 4))["final"]["v"] == approx(2.5)


def test_an_ideal_tracker_slides_along_a_control(simulate):
    result = simulate(model({"x": "(2 + x^2)*sign(u - x)"}, 1, "controls: {u: {guess: [1, 0]}}"))
    assert result["final"]["x"] == approx(0, abs=1e-8) and result["events"][0]["condition"] == "u - x == 0"


def test_sliding_along_a_moving_surface(simulate):
    result = simulate(model({"x": "2*sign(sin(t) - x)"}, 6, x=3))
    assert result["final"]["x"] == approx(np.sin(6), abs=1e-8) and len(result["events"]) == 1


@pytest.mark.parametrize(
    ("rate", "final"),
    [
        ("where(abs(x - 0.437) < 1e-5, 0.01, 1)", 1 - 2e-5 * 99),
        ("where((x - 0.437)^2 < 1e-8, 0.1, 1)", 1 - 2e-4 * 9),
        ("where(0.3 < t < 0.30001, 1e5, 0)", 1),
        ("where(x > 0, 1, 0)", 0),
        ("where(x >= 0, 1, 0)", 1),
        ("where(x < 0.16, sqrt(0.16 - x), 0)", 0.16),
        ("floor(4*t)", 1.5),
        ("steps(t)", 0.5),
    ],
)
def test_no_branch_is_missed_or_taken_too_far(simulate, rate, final):
    more = "tables: {steps: {x: [0, 0.71, 0.7101, 1], values: [0, 5000, 0, 0], interpolation: previous}}"
    assert simulate(model({"x": rate}, 1, more))["final"]["x"] == approx(final, abs=1e-8)


def test_phases_jump_and_add_states(simulate):
    result = simulate("""
states: {m: {initial: 3}}
dynamics: {m: -1}
phases:
  burn: {time: {final: {guess: 1}}, states: {m: {final: 1.5}}}
  coast: {time: {final: 3}, jumps: {m: m/2}, states: {y: {initial: 7}}, dynamics: {m: 0, y: m}}
minimize: burn.integral(m)
""")
    assert result["final"] == approx({"m": 1, "y": 9})
    assert (result["objective"], result["misses"]) == (approx(2.5), {"m(burn.tf)": approx(0.5)})


def test_arrays_and_implicit_equations(simulate):
    """A conical pendulum seen from above: the tension keeps it on its circle."""
    result = simulate("""
time: {final: 2}
states: {q: {size: 2, initial: [1, 0]}, v: {size: 2, initial: [0, 3]}}
algebraic: {tension: {guess: 1}}
dynamics: {q: v}
equations: ["der(v) + 0.1*der(v)^3 == -tension*q - 0.1*(tension*q)^3", "dot(q, der(v)) + dot(v, v) == 0"]
""")
    assert [result["final"][name] for name in ("q[0]", "q[1]")] == approx([np.cos(6), np.sin(6)], abs=1e-8)
    columns = table()
    assert list(columns) == ["t", "q[0]", "q[1]", "v[0]", "v[1]", "tension"] and columns["tension"] == approx(9)


CART = """
time: {final: {min: 0.1}}
states: {x: {initial: 0, final: 1}, v: {initial: 0, final: 0}}
controls: {u: {min: -1, max: 1}}
dynamics: {x: v, v: u}
minimize: tf
"""


@pytest.mark.parametrize("name", ["solution.json", "trajectory.csv"])
def test_a_solution_replayed_misses_nothing(simulate, name):
    Path("cart.yaml").write_text(CART)
    assert main(["run", "cart.yaml", "-q"]) == 0
    result = simulate(CART, "--controls", f"results/cart/{name}")
    assert result["objective"] == approx(2) and max(result["misses"].values()) < 1e-6 and not result["warnings"]
    assert result["misses"]["u <= 1"] == result["misses"]["u >= -1"] == 0


def test_controls_from_a_file_are_not_clipped_and_are_held_past_its_end(simulate):
    Path("u.csv").write_text("t,u\n0,0\n1,2\n1,-1\n2,-1\n")
    result = simulate(CART.replace("{min: 0.1}", "3"), "--controls", "u.csv")
    assert (result["final"]["v"], result["misses"]["u <= 1"]) == approx((-1, 1))
    assert "keep their values" in result["warnings"][0]


@pytest.mark.parametrize(
    ("text", "time", "words"),
    [
        (model({"y": "1", "x": "x^2"}, 3, x=0.5), 2, ["fastest state is x", "(model.yaml:3): x^2"]),
        (model({"x": "-1", "y": "s"}, 3, "definitions: {s: sqrt(x)}", x=1.5), 1.5, ["definition of s", "sqrt(-"]),
        (model({"x": "-1"}, 3, "algebraic: {z: {guess: 1}}\nequations: [z^2 == x]", x=1), 1, ["z^2 == x"]),
        (
            model({"x": "v", "v": "-2*sign(x) - sign(v)"}, 9, x=1),
            2**0.5 * (4 / 3) / (1 - 3**-0.5),
            ["too fast", "sign(x)"],
        ),
    ],
)
def test_a_failure_says_when_and_where_and_keeps_the_rows_before(simulate, text, time, words):
    result = simulate(text, code=1)
    assert (result["status"], result["misses"], result["tf"]) == ("failed", None, approx(time, abs=1e-3))
    assert all(word in result["message"] for word in [*words, "t = "]), result["message"]
    assert table()["t"][-1] == result["tf"]


def test_a_failure_at_the_start_leaves_no_earlier_result_standing(simulate):
    simulate(model({"x": "1"}, 1), "--plot")
    assert "1 / 0" in simulate(model({"x": "1/x"}, 1), code=1)["message"]
    assert [path.name for path in Path("results/model-simulation").iterdir()] == ["simulation.png.outdated"]
