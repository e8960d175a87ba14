"""dymos_example MODULE TEST OBJECTIVE [UNITS]: run a test of `dymos.examples` up to the end of its optimisation.

Dymos ships its examples as tests. Most ask for pyOptSparse, which pip cannot install, so they get SciPy's SLSQP.
"""

import importlib
import json
import sys

from benchmarks.children.no_plots import blank_matplotlib
from benchmarks.children.sampling import between_nodes, excess


class Solved(Exception):
    """Carries the problem out of the test, before that simulates, plots and asserts."""


def prepare(dm, om) -> None:
    from openmdao.utils import testing_utils

    class Slsqp(om.ScipyOptimizeDriver):
        """Takes the options meant for pyOptSparse, and drops them."""

        def __init__(self, **_):
            super().__init__(maxiter=500)
            self.options.declare("optimizer", default="SLSQP")
            self.options.declare("print_results", default=False)

        def _setup_driver(self, problem):
            vars(self).setdefault("asked_for", self.options["optimizer"])
            self.options["optimizer"] = "SLSQP"
            self.opt_settings.clear()
            super()._setup_driver(problem)

    run_problem, setup = dm.run_problem, om.Problem.setup

    def solve(problem, **options):
        run_problem(problem, **{**options, "run_driver": True, "simulate": False, "make_plots": False})
        raise Solved(problem)

    def setup_for_use(problem, **options):
        """Without the checks and complex vectors that only a test needs."""
        return setup(problem, **{**options, "check": False, "force_alloc_complex": False})

    testing_utils.require_pyoptsparse = lambda optimizer=None: lambda test: test
    om.pyOptSparseDriver, om.Problem.setup, dm.run_problem = Slsqp, setup_for_use, solve


def violation(phase) -> float:
    segments = [slice(*ends) for ends in phase.options["transcription"].grid_data.segment_indices]
    times = phase.get_val("timeseries.time").ravel()
    limited = [*phase.state_options.items(), *phase.control_options.items()]
    limited += [(options["name"], options) for options in phase._path_constraints]
    return max(
        excess(between_nodes(times, phase.get_val(f"timeseries.{name}"), segments), options["lower"], options["upper"])
        for name, options in limited
    )


def main(module_name: str, test: str, objective: str, units: str | None = None) -> None:
    blank_matplotlib()
    import dymos as dm
    import openmdao.api as om

    prepare(dm, om)
    module = importlib.import_module(f"dymos.examples.{module_name}")
    (case,) = (found for found in vars(module).values() if isinstance(found, type) and test in vars(found))
    try:
        getattr(case(test), test)()
    except Solved as solved:
        (problem,) = solved.args
    else:
        sys.exit(f"{test} solved nothing")
    phase = next(problem.model.system_iter(typ=dm.Phase))
    value = phase.get_val(f"timeseries.{objective}", units=units)[-1].item()
    status = "optimal" if problem.driver.result.success else "not converged"
    replaced = getattr(problem.driver, "asked_for", "SLSQP") != "SLSQP"
    print(json.dumps({"status": status, "replaced": replaced, "objective": value, "violation": violation(phase)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
