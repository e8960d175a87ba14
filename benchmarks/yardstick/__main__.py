"""Solve a problem file on one mesh, and print one line of JSON."""

import argparse
import json
import time

import casadi as ca
import numpy as np

from benchmarks.yardstick.guess import first_guess
from benchmarks.yardstick.mesh import Mesh
from benchmarks.yardstick.program import Program
from benchmarks.yardstick.reading import load
from benchmarks.yardstick.trajectory import NeedsPath, Trajectory

IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-10,
    "acceptable_tol": 1e-8,
    "max_iter": 1500,
    "bound_relax_factor": 1e-11,
    "nlp_scaling_max_gradient": 10.0,
    "mumps_pivtol": 1e-4,
}
CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")


def solve(model, meshes, program, objective, began):
    path = program.path
    w, w0, lbw, ubw = (ca.vertcat(*column) for column in zip(*program.unknowns, strict=True))
    g, lbg, ubg = (ca.vertcat(*column) for column in zip(*program.rows, strict=True))
    slope = float(ca.norm_inf(ca.Function("slope", [w], [ca.gradient(objective, w)])(w0)))
    ipopt = {**IPOPT, "obj_scaling_factor": min(1 / slope, 1e3) if 1e-9 < slope < 1 else 1.0}
    options = {"print_time": False, "show_eval_warnings": False, "ipopt": ipopt}
    solver = ca.nlpsol("peer", "ipopt", {"x": w, "f": model.sign * objective, "g": g}, options)
    built = time.perf_counter()
    answer = solver(x0=w0, lbx=lbw, ubx=ubw, lbg=lbg, ubg=ubg)
    solved = time.perf_counter()

    def numeric(e):
        return ca.Function("numeric", [w], [ca.SX(e)])(answer["x"])

    times = [float(numeric(t)) for t in path.times]
    parameters = {k: float(numeric(v)) for k, v in path.parameters.items()}
    values = [{k: numeric(v) for k, v in known.items()} for known in path.values]
    stats = solver.stats()
    return {
        "status": "optimal" if stats["return_status"] in CONVERGED else stats["return_status"],
        "objective": model.sign * float(answer["f"]),
        "maximize": model.sign < 0,
        "build": built - began,
        "solve": solved - built,
        "iterations": stats["iter_count"],
        "violation": violation(Trajectory(model, meshes, times, parameters, values), program.path_constraints),
    }


def violation(result, path_constraints):
    """The largest excess over a bound or path constraint at 8 N + 1 points of each segment, in the user's units."""
    places = [result.place(i, np.linspace(-1, 1, 8 * mesh.N + 1)) for i, mesh in enumerate(result.meshes)]
    rows = [row for tree, scope, i in path_constraints for row in result.rows(tree, scope, places[i])]
    for p, at in zip(result.model.phases, places, strict=True):
        rows += [(at.known[k], v.bounds.lo, v.bounds.hi) for k, v in {**p.states, **p.controls}.items()]
    return max(0.0, *(float(ca.mmax(ca.fmax(lo - v, v - hi))) for v, lo, hi in rows))


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.yardstick", description=__doc__)
    parser.add_argument("problem")
    parser.add_argument("--segments", type=int, default=10, help="in each phase")
    parser.add_argument("--degree", type=int, default=5, help="nodes in each segment")
    parser.add_argument("--flipped", action="store_true", help="a node at each segment's right end, not its left")
    parser.add_argument("--knots", type=float, nargs="+", help="in place of mesh.knots; the segments subdivide them")
    args = parser.parse_args()
    began = time.perf_counter()
    try:
        model = load(args.problem)
        meshes = [Mesh(args.knots or phase.knots, args.segments, args.degree, args.flipped) for phase in model.phases]
        program = Program(first_guess(model, meshes), args.flipped)
        objective = ca.SX(program.path.value(model.objective, None))
    except (ValueError, LookupError, StopIteration, NeedsPath) as error:  # how it meets a form that it does not know
        print(json.dumps({"status": "cannot read", "message": repr(error)}))
    else:
        print(json.dumps(solve(model, meshes, program, objective, began)))


if __name__ == "__main__":
    main()
