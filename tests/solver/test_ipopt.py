"""What Ipopt refuses, and what a solve leaves behind for others who use cyipopt."""

import subprocess
import sys

import pytest

import cbsolve

CART = (
    "time: {final: 1}\nstates: {x: {initial: 0, final: 1}}\ncontrols: {u: }\ndynamics: {x: u}\nminimize: integral(u^2)"
)
APPLICATION = f"""
import logging
logging.basicConfig(level=logging.INFO)
import cbsolve
assert cbsolve.solve(cbsolve.loads({CART!r})).status == "optimal"
assert logging.getLogger("cyipopt").level == logging.NOTSET
"""
NAMES = """
import cyipopt.exceptions
from cyipopt import minimize_ipopt
assert cyipopt.CyIpoptEvaluationError is cyipopt.exceptions.CyIpoptEvaluationError
print(dir(cyipopt), cyipopt.__version__, cyipopt.__file__, cyipopt.__doc__)
"""


def test_options_that_clash_are_bad_input_and_the_culprit_is_named():
    problem = cbsolve.loads(CART + "\nsolver: {ipopt: {s_max: 50, mehrotra_algorithm: yes, recalc_y: no}}")
    with pytest.raises(cbsolve.InputError, match="option mehrotra_algorithm: yes clashes"):
        cbsolve.solve(problem)


@pytest.mark.slow
def test_an_application_finds_cyipopt_whole_and_its_log_quiet():
    alone, after_a_solve = (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        for script in (NAMES, APPLICATION + NAMES)
    )
    assert (after_a_solve.returncode, after_a_solve.stderr) == (0, "")
    assert after_a_solve.stdout == alone.stdout
