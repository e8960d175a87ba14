"""One solve on given meshes."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.ipopt import Ending, Option, Result, run_ipopt
from cbsolve.model.monitor import Monitor
from cbsolve.model.problem import Problem
from cbsolve.record import record
from cbsolve.refinement.anchors import has_marks, with_marks
from cbsolve.transcription.assembly import Transcription, marks_of
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.mesh import Mesh
from cbsolve.transcription.program import ObjectiveSize, Program
from cbsolve.transcription.readout import carried_multipliers, read_iterate
from cbsolve.transcription.scaling import Scales
from cbsolve.transcription.watch import Watch, overlooked, watch_for

_MOST_MOVES = 25


class Start(Enum):
    """How near the start is to the solution; the value is the first barrier parameter."""

    COLD = 0.1
    RESTORING = 0.09  # from a guess far from feasible, which is mended first
    GUIDED = 0.01  # from a guess that should not be left for the middle of the bounds
    NEAR = 1e-3  # the same trajectory, but perhaps with other constraints active
    WARM = 1e-6
    HOT = 1e-9  # the same mesh, and nearly the same constants

    @property
    def follows_solution(self) -> bool:
        return self in (Start.NEAR, Start.WARM, Start.HOT)


@record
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
    def usable(self) -> bool:
        """Whether it is near enough to a solution to choose the next mesh by."""
        nearly = self.result.ending in (Ending.STALLED, Ending.ITERATIONS) and self.excess < 1e-3
        return self.converged or (nearly and self.result.dual_infeasibility < 1.0 and self.result.barrier < 1e-3)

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

    @cached_property
    def scales(self) -> Scales:
        """Those of this solution."""
        return self.transcription.scales.following(self.form, self.iterate)


@dataclass
class _Progress:
    """Gives up on a solve that has run away, since another start is quicker than its way back."""

    floor: float  # of the scaled objective
    may_jam: bool  # whether to give up, too, when the first steps hardly reduce the infeasibility
    first: float = 0.0
    least: float = np.inf  # infeasibility so far
    astray: int = 0

    def goes_on(self, iteration: int, objective: float, infeasibility: float) -> bool:
        self.first = self.first if iteration else infeasibility
        self.least = min(self.least, infeasibility)
        self.astray = self.astray + 1 if infeasibility > max(10.0, 10 * self.least) else 0
        jammed = self.may_jam and iteration == 20 and self.least > max(0.6 * self.first, 0.1)
        return self.astray < 25 and not jammed and not objective < self.floor


class Runner:
    """Runs Ipopt with one problem's settings, under one deadline."""

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self.problem, self.monitor, self.round = problem, monitor, 0
        self.hulls = True  # False imposes path inequalities at the nodes only
        # Short segments need a smaller last barrier, as its push is not weighted by width. So do touches, whose
        # three dependent rows let it move the solution by its square root.
        self.polishing = False
        self.start_error = 1.0  # the estimate for the solution that the next solve starts from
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

    def solve(
        self, form: Formulation, meshes: Sequence[Mesh], start: Iterate, scales: Scales, how: Start, rough: bool = False
    ) -> Attempt:
        """With `rough`, a finer mesh is expected to follow, and a solve that crawls is not seen through.

        Solves again while limits that were left out are broken, knots have passed stated times, or the scales
        prove far off.
        """
        watched = self._watched(form, meshes, start, how)
        iterations = moves = oversights = rescalings = 0
        while True:
            attempt = self._once(Transcription(form, meshes, start, scales, watched), how, rough)
            iterations += attempt.iterations
            found, ending = attempt.iterate, attempt.result.ending
            arrived = ending in (Ending.CONVERGED, Ending.STALLED)
            overshooting = [rows.layout.overshooting(attempt.result.point.w) for rows in attempt.transcription.phases]
            if self.must_stop:
                break
            if any(overlooked(model, found, watched[model.index]) for model in form.models):
                oversights += 1
                trusted = arrived and oversights == 1
                watched = [
                    watched[m.index] | watch_for(form, m, found.meshes[m.index], found, trusted) for m in form.models
                ]
            elif arrived and any(mask.any() for mask in overshooting):
                watched = [
                    replace(watch, nodal=watch.nodal & ~mask) for watch, mask in zip(watched, overshooting, strict=True)
                ]
                meshes, start, how = found.meshes, found, Start.NEAR
            elif arrived and _outgrown(attempt):
                if (moves := moves + 1) > _MOST_MOVES:
                    attempt = replace(attempt, result=replace(attempt.result, ending=Ending.STALLED))
                    break
                meshes = [
                    with_marks(mesh, marks) for mesh, marks in zip(found.meshes, marks_of(form, found), strict=True)
                ]
                start, how = found, Start.WARM
                watched = self._watched(form, meshes, start, how)
            elif arrived and rescalings < 3 and _misscaled(attempt):
                meshes, start, scales, how = found.meshes, found, attempt.scales, Start.NEAR
                rescalings += 1
            else:
                break
        return replace(attempt, iterations=iterations)

    def _watched(self, form: Formulation, meshes: Sequence[Mesh], start: Iterate, how: Start) -> list[Watch]:
        reach = float(np.clip(10 * self.start_error, 1e-4, 0.02))
        watched = [
            watch_for(form, model, meshes[model.index], start, how.follows_solution, reach) for model in form.models
        ]
        return watched if self.hulls else [Watch(np.ones_like(w.inequalities), w.nodal, hulls=False) for w in watched]

    def _once(self, transcription: Transcription, how: Start, rough: bool) -> Attempt:
        # Multipliers are then of order one, whatever the number of nodes.
        weight = max(100.0, float(sum(phase.nodes.size for phase in transcription.phases)))
        if how == Start.COLD and any(phase.clock.moves for phase in transcription.phases):
            weight *= 0.03  # or the first steps shrink the horizon to nothing, long before the goal is reached
        program = Program(transcription.ledger, weight, at_solution=how.follows_solution)
        sign = -1.0 if self.problem.maximize else 1.0

        progress = _Progress(
            program.size.value * program.row_scale[0] - weight * (1e2 if how.follows_solution else 1e9),
            may_jam=how == Start.COLD and rough,
        )

        def watch(iteration: int, objective: float, infeasibility: float) -> bool:
            self.monitor.iteration(self.round, iteration, sign * objective / program.row_scale[0], infeasibility)
            return not self.must_stop and progress.goes_on(iteration, objective, infeasibility)

        has_duals = how.follows_solution and transcription.start.condition_multipliers is not None
        multipliers = carried_multipliers(transcription, program) if has_duals else None
        result = run_ipopt(program, self._options(how, rough, len(program.free)), watch, multipliers)
        row_excess = program.excess(result.x)
        excess = float(row_excess.max())
        feasible = excess <= max(1e2 * self.tolerance, 1e-9)
        if result.ending == Ending.STOPPED and not self.must_stop:
            result = replace(result, ending=Ending.DIVERGED)
        elif (
            result.ending == Ending.STALLED and feasible and result.dual_infeasibility < 1e-6 and result.barrier < 1e-7
        ):
            result = replace(result, ending=Ending.CONVERGED)  # rounding errors are all that is left
        elif result.ending == Ending.CONVERGED and not feasible:
            result = replace(result, ending=Ending.STALLED if excess < 1e-4 else Ending.INFEASIBLE)
        iterate = read_iterate(transcription, program, result.point)
        return Attempt(
            transcription, program, result, iterate, program.objective_size(result.x), row_excess, result.iterations
        )

    def _options(self, how: Start, rough: bool, unknowns: int) -> dict[str, Option]:
        options: dict[str, Option] = {
            "print_level": 5 if self.monitor.verbose else 0,
            "tol": self.tolerance,
            "constr_viol_tol": max(self.tolerance / 10, 1e-12),
            "compl_inf_tol": self.tolerance * (0.01 if self.polishing else 10),
            "acceptable_tol": max(1e-7, self.tolerance),
            "acceptable_iter": 8,
            "max_iter": self.problem.solver.max_iterations
            or ((100 if rough else 200) if how.follows_solution else 400),
            "nlp_scaling_method": "none",
            "mu_init": how.value,
            "mu_min": self.tolerance / 1e4,
            "mu_strategy": "adaptive" if how in (Start.COLD, Start.RESTORING) else "monotone",
            "adaptive_mu_globalization": "kkt-error",
            "theta_max_fact": 1.5,  # never trade the start's feasibility for a lower objective
            "diverging_iterates_tol": 1e14,
            # Minimum fill is up to three times faster here, but its analysis is quadratic in a dense column's length.
            "mumps_pivot_order": 2 if unknowns < 30_000 else 6,
            "mumps_pivtol": 1e-8,
            "min_refinement_steps": 0,
        }
        if how.follows_solution:
            # In a flat, curved valley the line search cuts every step short, unless it may look a few steps ahead.
            options |= {"watchdog_shortened_iter_trigger": 2, "watchdog_trial_iter_max": 12}
        if rough:
            options |= {
                "acceptable_tol": 1e-2,
                "acceptable_constr_viol_tol": 1e-4,
                "acceptable_compl_inf_tol": 1e-4,
                "acceptable_iter": 15,
            }
        if how == Start.RESTORING:
            options["start_with_resto"] = "yes"
        elif how != Start.COLD:
            pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
            options |= {prefix + push: how.value for push in pushes for prefix in ("", "warm_start_")}
            options |= {"warm_start_mult_bound_push": how.value**2, "bound_mult_init_method": "mu-based"}
        return options | dict(self.problem.solver.ipopt)


def _outgrown(attempt: Attempt) -> bool:
    """Whether knots have moved so that stated times, or rows of data, no longer lie where the program took them to."""
    form, found, transcription = attempt.form, attempt.iterate, attempt.transcription
    if not all(has_marks(mesh, marks) for mesh, marks in zip(found.meshes, marks_of(form, found), strict=True)):
        return True
    moves = [
        np.abs(mesh.knots - rows.layout.mesh.knots).max()
        for mesh, rows in zip(found.meshes, transcription.phases, strict=True)
    ]
    return any(c.sums for c in form.conditions) and max(moves) > 0.1 * form.problem.mesh.tolerance * found.horizon


def _misscaled(attempt: Attempt) -> bool:
    """Whether a solution is so far from the sizes assumed that Ipopt's tolerances meant something else."""
    used, own = attempt.transcription.scales, attempt.scales
    ratios = [own[name] / used[name] for name in own.seen] + [own.time / used.time]
    rows_misled = attempt.result.ending == Ending.STALLED and attempt.excess > 1e-7
    return rows_misled or not 1e-3 < min(ratios) <= max(ratios) < 1e4 or attempt.program.is_misscaled(attempt.result.x)
