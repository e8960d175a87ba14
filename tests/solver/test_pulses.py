import math

import pytest

import cbsolve

KICK = """
constants: {width: 1e-3, at: 3.337}
time: {final: 10}
states: {x: {initial: 0, final: 0}}
controls: {u: }
dynamics: {x: u + exp(-((t - at)/width)^2) / width}
minimize: integral(u^2)
"""


@pytest.mark.parametrize(("width", "at"), [(0.03, 3.337), (1e-3, 3.337), (3e-4, 7.4619)])
def test_a_pulse_between_all_samples_is_found(width, at):
    solution = cbsolve.solve(cbsolve.loads(KICK.replace("1e-3", str(width)).replace("3.337", str(at))))
    assert solution.status == "optimal", solution.message
    assert solution.objective == pytest.approx(math.pi / 10, rel=2e-6)
