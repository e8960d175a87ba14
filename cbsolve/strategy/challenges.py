"""Solves that put a solution to the test before it is called optimal."""

from dataclasses import replace

import numpy as np

from cbsolve.assessment.findings import Assessment
from cbsolve.mesh.anchors import COLLAPSED_PHASE, marked
from cbsolve.mesh.first import first_meshes
from cbsolve.mesh.memory import MOST_SETBACKS
from cbsolve.mesh.planner import next_meshes
from cbsolve.mesh.structure.boundary_arcs import with_junctions
from cbsolve.mesh.structure.doubts import knots_for_gains
from cbsolve.mesh.structure.survey import without_ringing
from cbsolve.mesh.structure.valleys import valley_mesh, valley_start
from cbsolve.nlp.interface import Start
from cbsolve.strategy.advance import onward
from cbsolve.strategy.history import History, gain
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.strategy.recoveries import retreat
from cbsolve.transcription.guess import first_iterate, nudged
from cbsolve.transcription.mesh import Shape

VALLEY, RELEASE, JUNCTIONS = "lower valley", "release", "locate junctions"
# Exact junctions are a polish. It is given up after so many iterations, and not begun on more unknowns than these.
_JUNCTION_ITERATIONS, _MOST_TO_POLISH = 15, 10_000
_MOST_JUNCTION_ROUNDS = 3  # the first merges segments, which the others split again as needed
# Before the mesh is accurate, a valley must promise ten times the tolerance, and more than the costates' error.
_EARLY_VALLEY, _COSTATE_ERROR, _SURE_VALLEY = 10, 1.0, 1e-2
_EXCUSABLE_VALLEY = 100  # times the tolerance, which is how accurate costates are
_MOST_EARLY_VALLEYS, _MOST_VALLEYS = 3, 8  # trials
_REOPENED, _MOST_TAKEN = 0.05, 0.2  # a collapsed phase gets this share of the horizon, and at most that of another
_WORTH_REOPENING = 0.1  # of that share, which the bounds on times must leave


def _sound(history: History) -> Assessment | None:
    return history.current if history.current and history.current.sound else None


def is_refuted(history: History, solution: Assessment, rule: str) -> bool:
    """Whether a trial of this rule has gained nothing on this solution, or on one with the same objective."""
    for trial in history.by_rule(rule):
        base = history.outcomes[trial.plan.base or 0].assessment
        alike = base is solution or (rule == VALLEY and base and abs(gain(solution, base)) <= solution.tolerance)
        if alike and trial.assessment and trial.solved and gain(solution, trial.assessment) <= solution.tolerance:
            return True
    return False


def open_gap(history: History, solution: Assessment) -> float:
    """The part of the optimality gap that no trial has shown to be the costates' own error.

    A large gap always promises a gain, if only by chattering that no trial can follow. So it stays open, unless it may
    come from multipliers that the limits of the states, or a surplus of equalities, leave undetermined.
    """
    valleys, rest = solution.valley_gap, solution.gap - solution.valley_gap
    undetermined = solution.attempt.overdetermined or any(errors.samples.resting.any() for errors in solution.phases)
    if valleys < _EXCUSABLE_VALLEY * solution.tolerance and is_refuted(history, solution, VALLEY):
        valleys = 0.0
    # On a singular arc the loss is of the order of the gap's square.
    if (rest**2 < solution.tolerance or undetermined) and is_refuted(history, solution, RELEASE):
        rest = 0.0
    return valleys + rest


def lower_valley(history: History) -> Plan | None:
    """The controls that the minimum principle prefers, where they lie far from the present ones."""
    current = history.current
    if current is None or history.setback or not (current.trusted and current.attempt.converged):
        return None
    early = max(_EARLY_VALLEY * current.tolerance, min(_COSTATE_ERROR * current.estimate.objective, _SURE_VALLEY))
    least, most = (current.tolerance / 2, _MOST_VALLEYS) if current.accurate else (early, _MOST_EARLY_VALLEYS)
    attempt, trials = current.attempt, sum(not o.plan.repaired for o in history.by_rule(VALLEY))
    curved = any((model.adjustable & ~model.affine).any() for model in attempt.form.models)
    if not curved or trials >= most or current.valley_gap <= least or is_refuted(history, current, VALLEY):
        return None
    phases = tuple(map(valley_start, attempt.iterate.phases, current.gaps))
    meshes = list(map(valley_mesh, phases, attempt.form.models))
    plan = onward(history, current, "other controls", meshes, replace(attempt.iterate, phases=phases), Start.NEAR)
    return replace(plan, aim=Aim.CHALLENGE)


def release(history: History) -> Plan | None:
    """A finer mesh with no pins, and with knots where the gap is. If that gains nothing, the gap was not real."""
    if not (current := _sound(history)) or current.gap - current.valley_gap <= current.tolerance / 2:
        return None
    if open_gap(history, current) <= current.tolerance:
        return None
    iterate, meshes = current.attempt.iterate, []
    for mesh, gap in zip(iterate.meshes, current.gaps, strict=True):
        free = replace(mesh.unheld(), shapes=np.where(mesh.pinned, int(Shape.SMOOTH), mesh.shapes)).subdivided(2)
        meshes.append(free.split(knots_for_gains(free, gap, current.allowed)))
    return replace(onward(history, current, "test optimality", meshes, iterate, Start.WARM), aim=Aim.PROBE)


def give_way(history: History) -> Plan | None:
    """Back to a better solution that assumed less; or to fewer assumptions, while the gap stays open."""
    if not (current := _sound(history)) or history.memory.setbacks >= MOST_SETBACKS:
        return None
    if better := history.better_than(current):
        return retreat(history, better)
    probes = [o.assessment for o in history.by_rule(RELEASE) if o.plan.base == history.base and not o.flaw]
    if probes and not is_refuted(history, current, RELEASE):
        return retreat(history, probes[-1] if probes[-1] and probes[-1].trusted else current)
    return None


def reopen_phases(history: History) -> Plan | None:
    """In a phase of no length the controls have no effect, so they may rest at values that make a longer one worse."""
    if not (current := _sound(history)):
        return None
    attempt, iterate = current.attempt, current.attempt.iterate
    times = iterate.boundaries.copy()
    collapsed = np.diff(times) < COLLAPSED_PHASE * iterate.horizon
    if not collapsed.any() or np.diff(times).min() <= 0:
        return None
    lower, upper = np.array([(b.lower.value, b.upper.value) for b in attempt.form.problem.boundaries]).T
    shortest = np.diff(times)[~collapsed].min(initial=np.inf)
    step = min(_REOPENED * iterate.horizon, _MOST_TAKEN * shortest / collapsed.sum())
    moves = np.append(0.0, np.cumsum(collapsed * step))
    times = np.maximum.accumulate(np.clip(times + moves - moves[-1] / 2, lower, upper))
    if np.diff(times)[collapsed].max() < _WORTH_REOPENING * step or np.diff(times).min() <= 0:
        return None
    first_guess = nudged(attempt.form, first_iterate(attempt.form), attempt.scales)
    phases, meshes = [], first_meshes(attempt.form, first_guess, 1)
    for index, (own, guessed) in enumerate(zip(iterate.phases, first_guess.phases, strict=True)):
        phases.append(own.stretched(*times[index : index + 2]))
        meshes[index] = (meshes[index] if collapsed[index] else own.mesh).stretched(*times[index : index + 2])
        if collapsed[index]:
            phases[-1] = replace(phases[-1], controls=guessed.stretched(*times[index : index + 2]).controls)
    start = replace(iterate, phases=tuple(phases)).without_duals()
    plan = onward(history, current, "reopen phase", marked(attempt.form, meshes, start), start, Start.GUIDED)
    return replace(plan, aim=Aim.CHALLENGE)


def fewer_arcs(history: History) -> Plan | None:
    """The same optimum without switches that only stand in for ringing on a singular arc."""
    if not (current := _sound(history)) or history.outcomes[history.line[-1]].plan.aim == Aim.SIMPLIFY:
        return None
    if history.outcomes[history.line[-1]].plan.damping:
        return None
    iterate = current.attempt.iterate
    meshes = [without_ringing(errors.samples.mesh, errors.controls > current.tolerance) for errors in current.phases]
    if all(new is old for new, old in zip(meshes, iterate.meshes, strict=True)):
        return None
    return replace(onward(history, current, "fewer switches", meshes, iterate, Start.WARM), aim=Aim.SIMPLIFY)


def locate_junctions(history: History) -> Plan | None:
    """The same optimum with the states held on their limits, between free knots. That also mends the costates."""
    if not (current := _sound(history)) or len(tried := history.by_rule(JUNCTIONS)) >= _MOST_JUNCTION_ROUNDS:
        return None
    if tried:
        located = tried[-1].assessment
        if tried[-1] is not history.last or not located or located.accurate or not located.attempt.converged:
            return None
        found = next_meshes(located, history.memory)
        return _polish(onward(history, located, "refine", found.meshes, found.start, Start.WARM))
    if len(current.attempt.result.x) > _MOST_TO_POLISH:
        return None
    iterate, meshes = current.attempt.iterate, [with_junctions(errors.samples) for errors in current.phases]
    if all(new is old for new, old in zip(meshes, iterate.meshes, strict=True)):
        return None
    return _polish(onward(history, current, "locate where limits bind", meshes, iterate, Start.WARM))


def _polish(plan: Plan) -> Plan:
    return replace(plan, aim=Aim.SIMPLIFY, approach=replace(plan.approach, iterations=_JUNCTION_ITERATIONS))
