"""Solutions built by hand, whose curves are known in closed form."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np

from cbsolve.bernstein.curve import Curve
from cbsolve.model.solution import (
    Arc,
    CertificateRow,
    ErrorEstimate,
    PhaseFindings,
    Round,
    Simulation,
    Solution,
    Switch,
)
from cbsolve.model.trajectory import PhaseCurves, Trajectory

PROBLEMS = Path(__file__).parents[1] / "problems"

TWO_PHASES = """
name: lander
constants: {g: 2, half_g: g/2}
parameters:
  p: {min: 0, max: 1}
states:
  x: {unit: m}
  m:
controls:
  u: {min: -1, max: 1}
definitions:
  weight: m * g
  root: sqrt(x - 0.25)
dynamics: {x: u, m: 0}
constraints:
  low: x^2 <= 9
phases:
  burn:
    time: {initial: 0, final: 2}
  coast:
    time: {final: 3}
    states: {z: {}}
    dynamics: {z: 1}
    jumps: {m: m - 1}
minimize: x(tf) + p
"""


def curve(knots, *segments):
    return Curve(np.array(knots, dtype=float), [np.array(points, dtype=float) for points in segments])


def two_phases():
    """For TWO_PHASES. x = t^2 until 1, then 2 - t until 2, then 0; u jumps at 1, m at 2; z exists from 2 on."""
    first, second = [0, 0.5, 1, 2], [2, 3]
    burn = PhaseCurves(
        "burn",
        np.array(first, dtype=float),
        {"x": curve(first, [0, 0, 0.25], [0.25, 0.5, 1], [1, 0]), "m": curve(first, [3, 3], [3, 3], [3, 3])},
        {"u": curve(first, [1, 1, 1, 1], [1 - 1e-7, 1], [-1])},
        {"x": curve(first, [1, 0.5], [0.5, 0], [0, -1])},
    )
    coast = PhaseCurves(
        "coast",
        np.array(second, dtype=float),
        {"x": curve(second, [0, 0]), "m": curve(second, [2, 2]), "z": curve(second, [0, 1])},
        {"u": curve(second, [0])},
    )
    findings = PhaseFindings(
        units={"x": "m"},
        bounds={"x": (-math.inf, math.inf), "m": (0.0, math.inf), "u": (-1.0, 1.0)},
        switches=(Switch("u", 1.0, 1.0, -1.0, "upper-lower", 1.1),),
        arcs=(Arc("u", "upper", 0.0, 1.0), Arc("u", "lower", 1.0, 2.0)),
        hamiltonian=curve(first, [4], [4], [4]),
        hamiltonian_variation=0.0,
    )
    return Solution(
        "lander",
        "optimal",
        1 / 3,
        Trajectory((burn, coast), {"p": 0.1}),
        (findings, PhaseFindings()),
        ErrorEstimate(3e-9, 1e-6, 3e-9, None),
        description="Two phases.",
        maximize=True,
        relaxation=1e-9,
        constants={"g": 2.0, "half_g": 1.0},
        certificate=(
            CertificateRow("u <= 1", "holds", 0.0, "burn", "bound", True, 0.0),
            CertificateRow("low", "holds", 8.0, "burn", "path", False, 1.0),
        ),
        simulation=Simulation(2e-9, None, False, "RK"),
        multipliers={"low": 0.0},
        sensitivities={"g": -0.5, "half_g": 0.0},
        warnings=("a warning",),
        rounds=(Round(1, "first mesh", 4, 12, True, 0.4, None, 0.01),),
        seconds=0.02,
    )


def many_variables(count, name="chain"):
    """`count` waves, of which the last three are controls with a switch each."""
    knots = np.linspace(0, 10, 6)
    waves = [
        Curve.approximant(lambda t, i=i: 10.0 ** (i % 9 - 4) * np.sin((1 + i % 7) * t / 4), knots, 6)
        for i in range(count - 3)
    ]
    states = {f"position_{i}": wave for i, wave in enumerate(waves)}
    controls = {f"u{i}": curve(knots, *([1 if k <= i else -1] for k in range(5))) for i in range(3)}
    findings = PhaseFindings(
        units=dict.fromkeys(states, "m/s"),
        bounds=dict.fromkeys(controls, (-1.0, 1.0)),
        switches=tuple(Switch(f"u{i}", knots[i + 1], 1.0, -1.0, "upper-lower", knots[i + 1]) for i in range(3)),
    )
    rows = [CertificateRow(f"separation_{i} >= 1", "holds", i / 7, "main", "path", i < 30) for i in range(count)]
    trajectory = Trajectory((PhaseCurves("main", knots, states, controls),), {f"p{i}": i / 3 for i in range(count)})
    return Solution(name, "optimal", 12.5, trajectory, (findings,), ErrorEstimate(1e-7, 1e-6), certificate=tuple(rows))


def launch(*arguments, **options):
    """The real command line, in a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.Popen([sys.executable, "-m", "cbsolve", *map(str, arguments)], **options)
