"""One solve on given meshes."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from cbsolve.bernstein.arrays import Array, Mask
from cbsolve.ipopt import Ending, Option, Result, run_ipopt
from cbsolve.model.monitor import Monitor
from cbsolve.model.problem import Problem
from cbsolve.transcription.assembly import Transcription
from cbsolve.transcription.formulation import Formulation, PhaseModel
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.mesh import Mesh
from cbsolve.transcription.program import ObjectiveSize, Program
from cbsolve.transcription.readout import carried_multipliers, read_iterate
from cbsolve.transcription.rewrite import HIDDEN
from cbsolve.transcription.scaling import Scales, magnitudes


class Start(Enum):
    """How near the start is to the solution; the value is the first barrier parameter."""

    COLD = 0.1
    GUIDED = 0.01  # from a guess that should not be left for the middle of the bounds
    NEAR = 1e-3  # the same trajectory, but perhaps with other constraints active
    WARM = 1e-6

    @property
    def follows_solution(self) -> bool:
        return self in (Start.NEAR, Start.WARM)


@dataclass(frozen=True, eq=False)
class Attempt:
    transcription: Transcription
    program: Program
    result: Result
    iterate: Iterate
    size: ObjectiveSize
    row_excess: Array  # the relative violation of each row
    iterations: int

    @property
    def excess(self) -> float:
        return float(self.row_excess.max())

    @property
    def out_of_iterations(self) -> bool:
        return self.result.ending == Ending.ITERATIONS

    @property
    def form(self) -> Formulation:
        return self.transcription.form

    @property
    def converged(self) -> bool:
        return self.result.ending == Ending.CONVERGED

    @property
    def objective(self) -> float:
        """As a minimisation."""
        return self.size.value

    @property
    def scales(self) -> Scales:
        """Those of this solution."""
        return self.transcription.scales.following(self.form, self.iterate)


class Runner:
    """Runs Ipopt with one problem's settings, under one deadline."""

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self.problem, self.monitor, self.round = problem, monitor, 0
        self.began = time.perf_counter()
        self.tolerance = problem.solver.tolerance or float(np.clip(1e-3 * problem.mesh.tolerance, 1e-12, 1e-9))

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    @property
    def out_of_time(self) -> bool:
        return self.problem.solver.time_limit is not None and self.seconds > self.problem.solver.time_limit

    @property
    def must_stop(self) -> bool:
        return self.monitor.should_stop() or self.out_of_time

    def solve(self, form: Formulation, meshes: Sequence[Mesh], start: Iterate, scales: Scales, how: Start) -> Attempt:
        """Solves again while path constraints that were left out are violated, or the scales prove far off."""
        lazy = how.follows_solution
        watched = [_near_active(model, mesh, start, lazy) for model, mesh in zip(form.models, meshes, strict=True)]
        iterations = rescalings = 0
        while True:
            attempt = self._once(Transcription(form, meshes, start, scales, watched), how)
            iterations += attempt.iterations
            if self.must_stop:
                break
            found, ending = attempt.iterate, attempt.result.ending
            if any((_violated(model, found) & ~mask).any() for model, mask in zip(form.models, watched, strict=True)):
                watched = [
                    mask | _near_active(model, found.meshes[model.index], found, lazy and ending == Ending.CONVERGED)
                    for model, mask in zip(form.models, watched, strict=True)
                ]
                lazy = False
            elif ending in (Ending.CONVERGED, Ending.STALLED) and rescalings < 3 and _misscaled(attempt):
                meshes, start, scales, how = found.meshes, found, attempt.scales, Start.NEAR
                rescalings += 1
            else:
                break
        return replace(attempt, iterations=iterations)

    def _once(self, transcription: Transcription, how: Start) -> Attempt:
        # Multipliers are then of order one, whatever the number of nodes.
        weight = max(100.0, float(sum(phase.nodes.size for phase in transcription.phases)))
        program = Program(transcription.ledger, weight, at_solution=how.follows_solution)
        sign = -1.0 if self.problem.maximize else 1.0

        def watch(iteration: int, objective: float, infeasibility: float) -> bool:
            self.monitor.iteration(self.round, iteration, sign * objective / program.row_scale[0], infeasibility)
            return not self.must_stop

        has_duals = how.follows_solution and transcription.start.condition_multipliers is not None
        multipliers = carried_multipliers(transcription, program) if has_duals else None
        result = run_ipopt(program, self._options(how), watch, multipliers)
        row_excess = program.excess(result.x)
        excess = float(row_excess.max())
        feasible = excess <= max(1e2 * self.tolerance, 1e-9)
        if result.ending == Ending.STALLED and feasible and result.dual_infeasibility < 1e-6 and result.barrier < 1e-7:
            result = replace(result, ending=Ending.CONVERGED)  # rounding errors are all that is left
        elif result.ending == Ending.CONVERGED and not feasible:
            result = replace(result, ending=Ending.STALLED if excess < 1e-4 else Ending.INFEASIBLE)
        iterate = read_iterate(transcription, program, result.point)
        return Attempt(transcription, program, result, iterate, program.objective_size(result.x), row_excess, result.iterations)

    def _options(self, how: Start) -> dict[str, Option]:
        options: dict[str, Option] = {
            "print_level": 5 if self.monitor.verbose else 0,
            "tol": self.tolerance,
            "constr_viol_tol": self.tolerance,
            "compl_inf_tol": 10 * self.tolerance,
            "acceptable_tol": max(1e-7, self.tolerance),
            "acceptable_iter": 8,
            "max_iter": self.problem.solver.max_iterations or (200 if how.follows_solution else 400),
            "nlp_scaling_method": "none",
            "mu_init": how.value,
            "mu_min": self.tolerance / 100,
            "mu_strategy": "adaptive" if how == Start.COLD else "monotone",
            "diverging_iterates_tol": 1e14,
            "mumps_pivot_order": 6,
            "mumps_mem_percent": 100,
        }
        if how != Start.COLD:
            pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
            options |= {prefix + push: how.value for push in pushes for prefix in ("", "warm_start_")}
            options |= {"warm_start_mult_bound_push": how.value**2, "bound_mult_init_method": "mu-based"}
        import os, json
        options |= json.loads(os.environ.get("X_" + how.name, "{}")) | json.loads(os.environ.get("X_ALL", "{}"))
        return options | dict(self.problem.solver.ipopt)


def _gaps(model: PhaseModel, mesh: Mesh, iterate: Iterate) -> Array:
    """Every path inequality on every segment of the mesh, shape (inequalities, segments, samples)."""
    if model.limits is None:
        return np.empty((0, len(mesh), 1))
    times = mesh.knots[:-1, None] + mesh.widths[:, None] * np.linspace(1e-6, 1 - 1e-6, 13)
    return model.limits.values(iterate.inputs_at_times(model, times)).reshape(-1, *times.shape)


def _near_active(model: PhaseModel, mesh: Mesh, iterate: Iterate, lazy: bool) -> Mask:
    """Where each inequality needs rows. They are dense, and most are far from active."""
    if not lazy or model.limits is None:
        return np.ones((len(model.inequalities), len(mesh)), dtype=bool)
    gaps = _gaps(model, mesh, iterate)
    highest, lowest = gaps.max(axis=2), gaps.min(axis=2)
    near = ~(highest + (highest - lowest) + 0.02 * np.abs(gaps).mean(axis=(1, 2))[:, None] < 0)
    near[[row.constraint.label.startswith(HIDDEN) for row in model.inequalities]] = True
    return np.asarray(near)


def _violated(model: PhaseModel, iterate: Iterate) -> Mask:
    return np.asarray((_gaps(model, iterate.meshes[model.index], iterate) > 0).any(axis=2))


def _misscaled(attempt: Attempt) -> bool:
    """Whether a solution is so far from the sizes assumed that Ipopt's tolerances meant something else."""
    used, own = attempt.transcription.scales, attempt.scales
    ratios = [own[name] / used[name] for name in magnitudes(attempt.form, attempt.iterate)] + [own.time / used.time]
    rows_misled = attempt.result.ending == Ending.STALLED and attempt.excess > 1e-7
    return rows_misled or not 1e-3 < min(ratios) <= max(ratios) < 1e4 or attempt.program.is_misscaled(attempt.result.x)
