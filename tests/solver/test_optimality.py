"""What only looks like an optimum is not called one, and the gap that says so is reported and can be checked."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from solver.support import attempt, solved

from cbsolve.cli import main

SALES = """
time: {final: 6}
states: {x: {initial: 0}}
controls: {u: {min: 0, max: 1}}
dynamics: {x: u * (cos(2*pi*t) - 0.6)}
maximize: x(tf)
"""
MOVE = """
time: {final: 1}
states: {x: {initial: 0, final: 1}, v: {initial: 0, final: 0}}
controls: {u: }
dynamics: {x: v, v: u}
minimize: integral(u^2)
"""
SAVED = Path("out/solution.json")


def run(command, text, *flags):
    Path("p.yaml").write_text(text)
    return command("run", "p.yaml", "--out", "out", *flags)


def failed_checks(command):
    code, report = command("verify", "out")
    return code, [check["check"] for check in report["checks"] if not check["passed"]], report["optimality_gap"]


def test_on_a_given_mesh_the_gap_is_the_loss_and_changes_no_exit_code(command, capfd):
    """The cost is linear in the control, so the first order is exact."""
    code, result = run(command, SALES, "--no-refine", "--segments", 12, "--degree", 4)
    best, error = 6 * (0.8 - 0.6 * math.acos(0.6)) / math.pi, result["error"]
    assert code == 0
    assert error["optimality_gap"] > 1e-2
    assert error["optimality_gap"] * error["objective_size"] == pytest.approx(best - result["objective"], rel=0.03)
    assert failed_checks(command) == (0, [], pytest.approx(error["optimality_gap"], rel=1e-6))
    assert main(["run", "p.yaml", "--no-refine", "--segments", "12", "--degree", "4"]) == 0
    assert f"gap {error['optimality_gap']:.0e}" in capfd.readouterr().out


@pytest.mark.parametrize(
    "text",
    [MOVE, MOVE.replace("dynamics: {x: v, v: u}", "dynamics: {x: v}\nequations: [(2 + x) * der(v) == u]")],
    ids=["explicit", "implicit"],
)
def test_verify_holds_a_file_to_the_gap_that_it_claims(command, text):
    _, result = run(command, text)
    assert failed_checks(command) == (0, [], pytest.approx(0, abs=1e-9))

    costates = result["phases"][0]["costates"]
    costates["v"] = [[1.5 * point for point in points] for points in costates["v"]]
    SAVED.write_text(json.dumps(result))
    wrong = pytest.approx(0.25, rel=0.01)  # H's minimum has moved by u/2, which gains (u/2)^2
    assert failed_checks(command) == (4, ["optimality"], wrong)

    del result["error"]["optimality_gap"]
    SAVED.write_text(json.dumps(result))
    assert failed_checks(command) == (0, [], wrong)


def test_a_control_that_jumps_between_phases_is_no_switch_but_is_shown(command, capfd):
    code, result = run(
        command,
        """
        states: {x: {initial: 0, final: 5}, y: {initial: 0, final: 1}}
        controls: {u: , steady: }
        dynamics: {x: u, y: steady}
        phases: {a: {time: {initial: 0, final: 1}}, b: {time: {final: 2}, jumps: {x: 2 * x}}}
        minimize: integral(u^2 + steady^2)""",
    )
    jump = {"control": "u", "time": 1, "before": pytest.approx(2), "after": pytest.approx(1)}
    assert code == 0
    assert [(phase["switches"], phase["phase_jumps"]) for phase in result["phases"]] == [([], []), ([], [jump])]
    assert command("knots", "p.yaml")[1]["phase_jumps"] == [jump | {"phase": "b"}]
    for name, shown in (("run", "phase jumps  u from 2 to 1 at 1\n"), ("knots", "1 jump between phases\n")):
        assert main([name, "p.yaml"]) == 0
        assert shown in capfd.readouterr().out


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (MOVE.replace("final: 1}\nstates", "final: free}\nstates"), "tf"),
        (MOVE.replace("(u^2)", "(u^2) + 1 / (1 + size)") + "parameters: {size: {min: 0}}", "size"),
        (MOVE.replace("{u: }", "{u: , w: {min: 1}}").replace("(u^2)", "(u^2 - log(w))"), "w"),
    ],
    ids=["time", "parameter", "control"],
)
def test_an_infimum_that_is_only_approached_names_what_runs_away(text, name):
    solution = attempt(text)
    assert solution.status == "failed"
    assert f"{name} runs away" in solution.message


@pytest.mark.parametrize("decay", [21, 30])
def test_a_tiny_objective_has_its_own_digits(decay):
    solution = solved(f"""
        time: {{final: {decay / 2}}}
        states: {{dose: {{initial: 3}}}}
        controls: {{flush: {{min: 0.5, max: 2}}}}
        dynamics: {{dose: -flush * dose}}
        minimize: dose(tf)""")
    assert solution.objective == pytest.approx(3 * math.exp(-decay), rel=2e-6, abs=0)


def test_so_has_one_in_tiny_units():
    assert solved(MOVE.replace("integral", "1e-14 * integral")).objective == pytest.approx(12e-14, rel=2e-6, abs=0)


@pytest.mark.parametrize("cost", ["(u - 6 + 12 * t)^2", "(x - 3 * t^2 + 2 * t^3)^2", "max(abs(u) - 8, 0)"])
def test_an_optimum_of_exactly_zero_is_optimal(cost):
    assert solved(MOVE.replace("u^2", cost)).objective == pytest.approx(0, abs=1e-9)


def test_a_control_that_is_only_stationary_is_moved_to_the_minimum_of_the_hamiltonian():
    """At u = 0, where the guess is, H has no slope whatever the costate."""
    solution = solved("""
        time: {final: 2}
        states: {x: {initial: 0}}
        controls: {u: }
        dynamics: {x: u^3}
        minimize: integral(u^4) - 2 * x(tf)""")
    assert solution.objective == pytest.approx(2 * (1.5**4 - 2 * 1.5**3), rel=2e-6)
    assert solution(np.linspace(0, 2, 1001))["u"] == pytest.approx(1.5, rel=1e-5)
