"""Models as people write them, each against its closed form."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from solver.support import solved, switch_times


def move(time="{final: 1}", distance=1, control="", cost="integral(u^2)", rest=""):
    """From rest to rest; the least effort is 12 distance^2 / duration^3."""
    return f"""
time: {time}
states: {{x: {{initial: 0, final: {distance}}}, v: {{initial: 0, final: 0}}}}
controls: {{u: {control}}}
dynamics: {{x: v, v: u}}
minimize: {cost}
{rest}"""


def assert_cost(text, expected):
    assert solved(text).objective == pytest.approx(expected, rel=2e-6, abs=0)


@pytest.mark.parametrize("start", [-5, -2, 1e6])
def test_any_start_time(start):
    assert_cost(move(f"{{initial: {start}, final: {start + 2}}}"), 1.5)
    solution = solved(move(f"{{initial: {start}, final: free}}", control="{min: -1, max: 1}", cost="tf - t0"))
    assert solution.objective == pytest.approx(2, rel=2e-6)
    assert switch_times(solution, "u") == pytest.approx([start + 1], rel=0, abs=2e-6)


@pytest.mark.parametrize("metre", [1e-3, 1e6])
def test_any_unit_of_length(metre):
    assert_cost(move(distance=metre), 12 * metre**2)
    assert_cost(move("{final: free}", metre, f"{{min: {-metre}, max: {metre}}}", "tf"), 2)


def test_a_speed_that_starts_from_rest():
    # Along a straight line with quadratic drag, the distance is log(cosh(t)).
    assert_cost(
        """
        time: {final: 2}
        states: {x: {initial: 0}, y: {initial: 0}, vx: {initial: 0}, vy: {initial: 0}}
        controls: {angle: }
        definitions: {speed: sqrt(vx^2 + vy^2)}
        dynamics: {x: vx, y: vy, vx: cos(angle) - speed * vx, vy: sin(angle) - speed * vy}
        maximize: 0.6 * x(tf) + 0.8 * y(tf)""",
        math.log(math.cosh(2)),
    )


def scalar(rate, objective, ends="initial: 0, final: 8"):
    return f"time: {{final: 1}}\nstates: {{x: {{{ends}}}}}\ncontrols: {{u: }}\ndynamics: {{x: '{rate}'}}\n{objective}"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param(scalar("u", "maximize: integral(log(u))"), math.log(8), id="log-of-a-free-control"),
        pytest.param(scalar("-u", "maximize: integral(log(-u))"), math.log(8), id="log-of-a-negative-control"),
        pytest.param(scalar("u", "maximize: integral(log(u - 5))"), math.log(3), id="log-of-a-shifted-control"),
        pytest.param(scalar("u^3", "minimize: integral(u^6)"), 64, id="stationary-zero-guess"),
        pytest.param(scalar("u^3", "minimize: integral(u^4)", "initial: 0, final: -8"), 16, id="stationary-downwards"),
        pytest.param(
            scalar("u + where(t > 0.5, (t - 0.5)^2.5, 0)", "minimize: integral(u^2)"),
            (8 - 0.5**3.5 / 3.5) ** 2,
            id="undefined-branch-in-time",
        ),
        pytest.param(
            scalar("where(x > -1, u, log(-x - 1))", "minimize: integral(u^2)"), 64, id="undefined-branch-in-a-state"
        ),
        pytest.param(move(rest="constraints: [x(tf) == 1, 2 * x(tf) == 2]"), 12, id="end-condition-twice"),
        pytest.param(move(rest="constraints: [x(0.5) == 0.5, x(0.5) == 0.5]"), 12, id="waypoint-twice"),
        pytest.param(move(rest="constraints: [u == 6 - 12*t, u + 12*t == 6]"), 12, id="path-equality-twice"),
        pytest.param(move("{final: free}", cost="tf + integral(u^2)"), 4 / 3 * math.sqrt(6), id="unbounded-final-time"),
        pytest.param(
            move().replace("states: {", "states: {idle: , ").replace("dynamics: {", "dynamics: {idle: v^2, "),
            12,
            id="state-that-nothing-depends-on",
        ),
        pytest.param(move().replace("controls: {", "controls: {idle: , "), 12, id="control-that-nothing-depends-on"),
        pytest.param(move(rest="parameters: {idle: }"), 12, id="parameter-that-nothing-depends-on"),
    ],
)
def test_awkward_models(text, expected):
    assert_cost(text, expected)


def test_a_stray_options_file_is_ignored(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 0\noutput_file stray.txt\n")
    monkeypatch.chdir(tmp_path)
    assert_cost(move(), 12)
    assert [path.name for path in tmp_path.iterdir()] == ["ipopt.opt"]


def test_equalities_and_a_timed_limit_far_from_time_zero():
    solution = solved("""
        time: {initial: 1e6, final: 1e6+3}
        states: {x: {initial: 0}, y: {initial: 0, final: 1}, z: {initial: 0}}
        controls: {a: {guess: 1}, b: , c: }
        dynamics: {x: a, y: b + 0.2*sin(t), z: c}
        constraints: ["a^2 + b^2 - 1 == 0", "z == 0", "b <= where(t < 1e6+1, 0.1, 1)"]
        maximize: x(tf) - integral(c^2)""")
    late = (1 - 0.1 - 0.2 * quad(np.sin, 1e6, 1e6 + 3)[0]) / 2
    assert solution.objective == pytest.approx(math.sqrt(1 - 0.1**2) + 2 * math.sqrt(1 - late**2), rel=2e-6)
    assert switch_times(solution, "b") == pytest.approx([1e6 + 1], rel=0, abs=1e-6)
