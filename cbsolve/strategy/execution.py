"""Carrying out a plan: transcribe, solve, assess."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cbsolve.assessment.attempt import Attempt
from cbsolve.assessment.estimate import estimate_errors, off_its_kinks
from cbsolve.assessment.findings import Assessment
from cbsolve.assessment.flaws import Flaw, flaw_of
from cbsolve.bernstein.arrays import among
from cbsolve.nlp.interface import Approach, Ending, NlpResult, NlpSettings, Observer, PrimalDual, Start
from cbsolve.nlp.ipopt import solve_nlp
from cbsolve.strategy.feasibility import FEASIBLE
from cbsolve.strategy.history import History, Solve, gain
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.transcription.active_set import ActiveSet, active_set_for, thinned
from cbsolve.transcription.assembly import Transcription
from cbsolve.transcription.program import Program
from cbsolve.transcription.readout import carried_multipliers, read_iterate

# The program is solved to this share of the mesh's tolerance, within what rounding allows and what switch times need.
_NLP_SHARE, _TIGHTEST, _LOOSEST = 1e-3, 1e-12, 1e-9
_ABOVE_ROUNDING = 100  # times the rounding of a variable that lies far from zero
_LEAST_WEIGHT = 100.0  # of the objective; otherwise the number of nodes, which makes multipliers of order one
_FREE_TIME_WEIGHT = 0.03  # or a cold start shrinks the horizon to nothing, long before the goal is reached
# An objective that falls by so many times its size has run away: from a solution, and from a guess.
_FALL_FROM_SOLUTION, _FALL_FROM_GUESS = 1e2, 1e9
# Limits get rows within ten times the start's error of being active, and within this range.
_REACH, _LEAST_REACH, _MOST_REACH = 10, 1e-4, 0.02
_ROW_MARGIN = 100  # times the solver's tolerance: rows are judged by their size at the solution, not at the start
_ONLY_ROUNDING = 1e-6, 1e-7  # the dual infeasibility and the barrier at which a stall is convergence
_NEAR_MISS = 1e-4  # a violation at a claimed solution, up to which it is a stall and beyond which infeasibility
# Two objectives within this share of the tolerance agree. So many earlier rounds must, to call the objective settled.
_AGREEMENT, _AGREEING_ROUNDS = 0.02, 2
_NEARLY_THERE = 30  # times the tolerance: objectives with larger errors may agree by chance
_CONVERGING = 0.3  # of the last error: a control that the problem determines does better in each round


def attempt_plan(plan: Plan, verbose: bool, observe: Observer) -> Attempt:
    """`observe` gets the objective in the user's units and sign."""
    problem, how = plan.form.original, plan.approach.how
    active = plan.active or _active_sets(plan)
    transcription = Transcription(plan.form, plan.meshes, plan.start, plan.scales, active, plan.leash, plan.damping)
    weight = max(_LEAST_WEIGHT, float(sum(phase.nodes.size for phase in transcription.phases)))
    if how == Start.COLD and any(phase.clock.moves for phase in transcription.phases):
        weight *= _FREE_TIME_WEIGHT
    program = Program(transcription.ledger, weight, at_solution=how.follows_solution)
    unit, fall = program.row_scale[0], _FALL_FROM_SOLUTION if how.follows_solution else _FALL_FROM_GUESS
    sign = -1.0 if problem.maximize else 1.0
    has_duals = how.follows_solution and plan.start.condition_multipliers is not None
    duals = program.scaled_multipliers(carried_multipliers(transcription, program)) if has_duals else None
    tolerance = problem.solver.tolerance or float(np.clip(_NLP_SHARE * problem.mesh.tolerance, _TIGHTEST, _LOOSEST))
    tolerance = max(tolerance, _ABOVE_ROUNDING * plan.scales.rounding)
    result = solve_nlp(
        program,
        PrimalDual(program.scaled(program.start), duals),
        _approach(plan, transcription, program),
        NlpSettings(tolerance, problem.solver.ipopt, verbose),
        program.size.value * unit - weight * fall,
        lambda iteration, objective, infeasibility: observe(iteration, sign * objective / unit, infeasibility),
    )
    point, row_excess = program.point(result.x, result.rows, result.bounds), program.excess(result.x)
    result = replace(result, ending=_judged(result, float(row_excess.max()), tolerance))
    iterate, size = read_iterate(transcription, program, point), program.objective_size(result.x)
    return Attempt(transcription, active, program, result, point, iterate, size, row_excess)


def _approach(plan: Plan, transcription: Transcription, program: Program) -> Approach:
    """Short cuts are only for solves that a finer mesh will follow, and the user's limits come first."""
    approach, settings = plan.approach, plan.form.original.solver
    has_hulls = plan.hulls and any(phase.hulls for phase in transcription.phases)
    # Where a guess contradicts its dynamics, the quickest way to meet them is a horizon of nothing.
    times = [unknown.first for leaf, unknown in transcription.ledger.scalars.items() if leaf.op == "boundary"]
    return replace(
        approach,
        braked=tuple(np.flatnonzero(among(program.free, times)).tolist()) if approach.how == Start.COLD else (),
        rough=approach.rough and plan.form.adapts and plan.aim != Aim.PREPARE,
        early=approach.early and plan.form.adapts and has_hulls and not settings.tolerance,
        iterations=settings.max_iterations or approach.iterations,
    )


def _active_sets(plan: Plan) -> list[ActiveSet]:
    reach = float(np.clip(_REACH * (plan.start_error or 0.0), _LEAST_REACH, _MOST_REACH))
    trusted = plan.approach.how.follows_solution and plan.start_error is not None
    found = [active_set_for(plan.form, m, plan.meshes[m.index], plan.start, trusted, reach) for m in plan.form.models]
    if plan.aim == Aim.BEGIN and plan.approach.how == Start.COLD:
        found = [thinned(found[m.index], m, plan.meshes[m.index], plan.start) for m in plan.form.models]
    return found if plan.hulls else [ActiveSet(np.ones_like(a.inequalities), a.nodal, hulls=False) for a in found]


def _judged(result: NlpResult, excess: float, tolerance: float) -> Ending:
    """The solver's ending, checked against the rows themselves."""
    feasible = excess <= max(_ROW_MARGIN * tolerance, _LOOSEST)
    stationary = result.dual_infeasibility < _ONLY_ROUNDING[0] and result.barrier < _ONLY_ROUNDING[1]
    if result.ending == Ending.STALLED and feasible and stationary:
        return Ending.CONVERGED
    if result.ending == Ending.CONVERGED and not feasible:
        return Ending.STALLED if excess < _NEAR_MISS else Ending.INFEASIBLE
    return result.ending


def assess(history: History, plan: Plan, attempt: Attempt, clock: Callable[[], float]) -> Solve:
    flaw, assessment = flaw_of(attempt), None
    if flaw == Flaw.MISSCALED and plan.gives is not None and attempt.objective < FEASIBLE**2:
        flaw = None  # a miss of nothing has no size
    if flaw == Flaw.MISLED and (flaw in plan.repaired or plan.approach.rough):
        flaw = None  # it has simply not converged
    if not flaw and plan.aim != Aim.PREPARE and (attempt.usable if plan.form.adapts else attempt.converged):
        assessment = Assessment(attempt, estimate_errors(attempt))
        if off_its_kinks(attempt, assessment.estimate):
            flaw, assessment = Flaw.OFF_KINKS, None
        elif assessment.error > assessment.tolerance and _has_settled(history, assessment):
            assessment = Assessment(attempt, replace(assessment.estimate, with_loose=False))
    return Solve(plan, attempt, flaw, assessment, clock())


def _has_settled(history: History, new: Assessment) -> bool:
    """Once the objective stands still, controls that it barely determines are refined no further."""
    near = _AGREEMENT * new.allowed
    agreeing = sum(abs(new.attempt.objective - old.attempt.objective) < near for old in history.predecessors)
    if agreeing >= _AGREEING_ROUNDS:
        return True
    if (old := history.current) is None:
        return False
    # Sooner, if a finer mesh has neither moved the objective by more than its error nor pinned those controls down.
    still = abs(gain(old, new)) < new.tolerance + old.estimate.quadrature < _NEARLY_THERE * new.tolerance
    return still and new.attempt.converged and (new.error > _CONVERGING * old.error or not old.estimate.with_loose)
