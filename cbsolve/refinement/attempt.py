"""One solve on given meshes."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.ipopt import Ending, Result, run_ipopt
from cbsolve.model.monitor import Monitor
from cbsolve.model.problem import Problem
from cbsolve.model.trajectory import Trajectory
from cbsolve.record import record
from cbsolve.refinement.anchors import has_marks, marked
from cbsolve.refinement.approach import Approach, Start
from cbsolve.refinement.headway import Headway
from cbsolve.transcription.assembly import Transcription, marks_of
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.mesh import Mesh
from cbsolve.transcription.program import ObjectiveSize, Program
from cbsolve.transcription.readout import carried_multipliers, read_iterate
from cbsolve.transcription.scaling import Scales
from cbsolve.transcription.watch import Watch, overlooked, watch_for

_MOST_MOVES = 25


@record
class Attempt:
    transcription: Transcription
    approach: Approach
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

    @property
    def trajectory(self) -> Trajectory:
        """In the user's own variables."""
        return self.iterate.trajectory(self.form.problem, self.form.original)

    @cached_property
    def scales(self) -> Scales:
        """Those of this solution."""
        return self.transcription.scales.following(self.form, self.iterate)


class Runner:
    """Runs Ipopt with one problem's settings, under one deadline."""

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self.problem, self.monitor, self.round = problem, monitor, 1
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
        self, form: Formulation, meshes: Sequence[Mesh], start: Iterate, scales: Scales, approach: Approach
    ) -> Attempt:
        """Solves again while limits that were left out are broken, knots have passed stated times, the scales
        prove far off, or Ipopt crawls."""
        watched = _watched(form, meshes, start, approach)
        iterations = moves = oversights = rescalings = crawls = 0
        while True:
            attempt = self._once(Transcription(form, meshes, start, scales, watched), approach, crawls < 2)
            iterations += attempt.iterations
            found, ending = attempt.iterate, attempt.result.ending
            arrived = ending in (Ending.CONVERGED, Ending.STALLED)
            overshooting = [rows.layout.overshooting(attempt.result.point.w) for rows in attempt.transcription.phases]
            if any(overlooked(model, found, watched[model.index]) for model in form.models):
                oversights += 1
                trusted = arrived and oversights == 1
                watched = [
                    watched[m.index] | watch_for(form, m, found.meshes[m.index], found, trusted) for m in form.models
                ]
            elif ending == Ending.CRAWLED:
                meshes, start, approach = found.meshes, found, replace(approach, how=Start.WARM, lagrangian=True)
                crawls += 1
            elif arrived and any(mask.any() for mask in overshooting):
                watched = [
                    replace(watch, nodal=watch.nodal & ~mask) for watch, mask in zip(watched, overshooting, strict=True)
                ]
                meshes, start, approach = found.meshes, found, replace(approach, how=Start.NEAR)
            elif arrived and _outgrown(attempt):
                meshes, start, approach = marked(form, found.meshes, found), found, replace(approach, how=Start.WARM)
                watched = _watched(form, meshes, start, approach)
                moves += 1
            elif arrived and rescalings < 3 and _misscaled(attempt):
                meshes, start, scales, approach = found.meshes, found, attempt.scales, replace(approach, how=Start.NEAR)
                rescalings += 1
            else:
                return replace(attempt, iterations=iterations)
            if self.must_stop or moves > _MOST_MOVES:  # what Ipopt converged to is not yet the problem's solution
                ending = Ending.STOPPED if self.must_stop else Ending.STALLED
                return replace(attempt, iterations=iterations, result=replace(attempt.result, ending=ending))

    def _once(self, transcription: Transcription, approach: Approach, may_crawl: bool) -> Attempt:
        how, settings = approach.how, self.problem.solver
        # Multipliers are then of order one, whatever the number of nodes.
        weight = max(100.0, float(sum(phase.nodes.size for phase in transcription.phases)))
        if how == Start.COLD and any(phase.clock.moves for phase in transcription.phases):
            weight *= 0.03  # or the first steps shrink the horizon to nothing, long before the goal is reached
        program = Program(transcription.ledger, weight, at_solution=how.follows_solution)
        sign = -1.0 if self.problem.maximize else 1.0
        floor = program.size.value * program.row_scale[0] - weight * (1e2 if how.follows_solution else 1e9)
        headway = Headway(floor, may_jam=how == Start.COLD and approach.rough, may_crawl=may_crawl)

        def watch(iteration: int, objective: float, infeasibility: float, trials: int) -> bool:
            self.monitor.iteration(self.round, iteration, sign * objective / program.row_scale[0], infeasibility)
            return not self.must_stop and headway.goes_on(iteration, objective, infeasibility, trials)

        has_hulls = approach.hulls and any(phase.hulls for phase in transcription.phases)
        options = approach.options(self.tolerance, len(program.free), has_hulls)
        options["print_level"] = 5 if self.monitor.verbose else 0
        options["max_iter"] = settings.max_iterations or options["max_iter"]
        has_duals = how.follows_solution and transcription.start.condition_multipliers is not None
        multipliers = carried_multipliers(transcription, program) if has_duals else None
        result = run_ipopt(program, options | dict(settings.ipopt), watch, multipliers, approach.lagrangian)
        row_excess = program.excess(result.x)
        result = replace(result, ending=self._judged(result, float(row_excess.max()), headway))
        iterate, size = read_iterate(transcription, program, result.point), program.objective_size(result.x)
        return Attempt(transcription, approach, program, result, iterate, size, row_excess, result.iterations)

    def _judged(self, result: Result, excess: float, headway: Headway) -> Ending:
        """Ipopt's ending, checked against the rows themselves."""
        ending, feasible = result.ending, excess <= max(1e2 * self.tolerance, 1e-9)
        if ending == Ending.STOPPED:
            return headway.ending or ending
        if ending == Ending.STALLED and feasible and result.dual_infeasibility < 1e-6 and result.barrier < 1e-7:
            return Ending.CONVERGED  # rounding errors are all that is left
        if ending == Ending.CONVERGED and not feasible:
            return Ending.STALLED if excess < 1e-4 else Ending.INFEASIBLE
        return ending


def _watched(form: Formulation, meshes: Sequence[Mesh], start: Iterate, approach: Approach) -> list[Watch]:
    reach = float(np.clip(10 * approach.start_error, 1e-4, 0.02))
    trusted = approach.how.follows_solution and not approach.wild_start
    watched = [watch_for(form, model, meshes[model.index], start, trusted, reach) for model in form.models]
    return watched if approach.hulls else [Watch(np.ones_like(w.inequalities), w.nodal, hulls=False) for w in watched]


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
