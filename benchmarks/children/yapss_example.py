"""yapss_example MODULE: solve one of `yapss.examples` as its `setup()` poses it."""

import importlib
import itertools
import json
import sys
from types import SimpleNamespace

import numpy as np

from benchmarks.children.no_plots import blank_matplotlib
from benchmarks.children.sampling import between_nodes, excess


def violation(problem, solution) -> float | None:
    if problem.spectral_method != "lgl":  # only then do states and controls have nodes at both ends of a segment
        return None
    phases = []
    for mesh, bounds, found in zip(problem.mesh.phase, problem.bounds.phase, solution.phase, strict=True):
        edges = np.cumsum([0, *(count - 1 for count in mesh.collocation_points)])
        segments = [slice(first, last + 1) for first, last in itertools.pairwise(edges)]
        time, state, control = (
            between_nodes(found.time, a.T, segments).T for a in (found.time, found.state, found.control)
        )
        path = np.zeros((len(bounds.path.lower), len(time)))
        phases.append(SimpleNamespace(time=time, state=state, control=control, path=path, dynamics=[0] * len(state)))
    # The example's own function fills in the path constraints.
    everywhere = SimpleNamespace(
        phase=phases, phase_list=range(len(phases)), parameter=solution.parameter, auxdata=problem.auxdata
    )
    problem.functions.continuous(everywhere)
    return max(
        excess(np.transpose(values), limits.lower, limits.upper)
        for phase, bounds in zip(phases, problem.bounds.phase, strict=True)
        for values, limits in ((phase.state, bounds.state), (phase.control, bounds.control), (phase.path, bounds.path))
    )


def main(name: str) -> None:
    blank_matplotlib()
    problem = importlib.import_module(f"yapss.examples.{name}").setup()
    problem.ipopt_options.print_level = 0
    solution = problem.solve()
    code = solution.nlp_info.ipopt_status
    status = "optimal" if code in (0, 1) else f"Ipopt's status {code}"
    print(json.dumps({"status": status, "objective": solution.objective, "violation": violation(problem, solution)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
