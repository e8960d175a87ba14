"""The usual step: the current solution's errors and structure give the next mesh."""

from dataclasses import replace

import numpy as np

from cbsolve.assessment.findings import Assessment
from cbsolve.assessment.impulse import impulse
from cbsolve.mesh.planner import CHECK, MOVING, SURVEY, next_meshes
from cbsolve.nlp.interface import Approach, Start
from cbsolve.strategy.history import History
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.mesh import Mesh, Role, Shape

_PATIENCE, _PROGRESS = 7, 0.5  # within so many rounds the error has to fall to this share
_CHATTER_ROUNDS = 4  # over which the gap in other valleys has not fallen to that share
_CHATTER_GAP = 100  # times the tolerance
_BULK = np.array([0.02, 0.98])  # of the gap, to say where it lies
_MOST_UNFINISHED = 4  # solves in one line that did not quite converge
_EARLY_ROUNDS = 2  # in which no segment is short yet
_LAST_STRETCH = 100  # times the tolerance: from here on the barrier's own error matters
_ROUGH = 1e-2  # an error from which one more mesh will not reach the tolerance
_OTHER_LIMITS, _WILD = 3e-2, 0.1  # errors of the dynamics at which the active limits may change, and mean nothing
_HULLS_NEEDED = 100  # times the allowed excess: refinement alone would not remove it
_LONGER_LEASH = 3  # each time that a free knot has gone as far as it may
_GOOD = 1e-4  # an error of the dynamics at which the active limits are known
AT_NODES = "at nodes"


def stagnation(history: History) -> str | None:
    """Why further meshes are no use, if they are not."""
    if sum(not solution.attempt.converged for solution in history.predecessors) >= _MOST_UNFINISHED:
        return "the solver does not converge on finer meshes"
    if chatter := _chatter(history.predecessors):
        return chatter
    line = history.predecessors
    if len(line) <= _PATIENCE or _has_fallen([solution.error for solution in line]):
        return None
    # While arcs are still being found the error comes and goes, but the gap falls.
    if _has_fallen([max(solution.gap, solution.tolerance) if solution.trusted else np.inf for solution in line]):
        return None
    return "refinement has stopped reducing the error"


def _has_fallen(measures: list[float]) -> bool:
    return min(measures[-_PATIENCE:]) < _PROGRESS * min(measures[:-_PATIENCE])


def _chatter(line: list[Assessment]) -> str | None:
    """Each finer mesh uses its room to jump between two valleys of H more often, and the gap stays."""
    recent = [solution for solution in line if solution.trusted][-_CHATTER_ROUNDS:]
    if not recent or (len(recent) < _CHATTER_ROUNDS and not recent[-1].accurate):
        return None
    if not any((model.adjustable & ~model.affine).any() for model in recent[-1].attempt.form.models):
        return None
    if recent[-1].valley_gap <= max(_PROGRESS * recent[0].gap, _CHATTER_GAP * recent[-1].tolerance):
        return None
    gap, model = max(zip(recent[-1].gaps, recent[-1].attempt.form.models, strict=True), key=lambda p: p[0].total)
    control = int(gap.gains.sum(axis=1).argmax())
    start, end = gap.edges[np.searchsorted(np.cumsum(gap.gains[control]), gap.gains[control].sum() * _BULK)]
    return (
        f"{model.controls[control].name} seems to chatter between t = {start:.4g} and {end:.4g}, "
        "where ever faster jumps between two values keep lowering the cost"
    )


def _plan_of(history: History, solution: Assessment) -> Plan:
    return next(outcome.plan for outcome in history.outcomes if outcome.attempt is solution.attempt)


def _damping(history: History, current: Assessment) -> float:
    """Once a singular arc has rung, enough to outweigh what ringing can gain from the mesh's error."""
    if not _plan_of(history, current).damping and not any(errors.rings for errors in current.phases):
        return 0.0
    return max(current.estimate.quadrature, current.tolerance) * current.attempt.size.reference


def onward(history: History, source: Assessment, purpose: str, meshes: list[Mesh], start: Iterate, how: Start) -> Plan:
    """A plan that goes on from a solution, with what the line has learnt about solving it."""
    estimate, rounds = source.estimate, len(history.line)
    earlier = _plan_of(history, source)
    tangent = any(Role.TOUCH in mesh.roles or Role.JUNCTION in mesh.roles for mesh in meshes)
    approach = Approach(
        how,
        early=rounds <= _EARLY_ROUNDS and not tangent,
        polishing=tangent or (source.error < _LAST_STRETCH * source.tolerance and rounds > _EARLY_ROUNDS),
        lagrangian=earlier.approach.lagrangian or bool(history.by_rule(AT_NODES)),
    )
    hulls = earlier.hulls or (estimate.total <= source.tolerance and estimate.excess > _HULLS_NEEDED)
    start_error = None if estimate.dynamics > _WILD else 1.0
    form, scales = source.attempt.form, source.attempt.scales
    return Plan(purpose, Aim.ADVANCE, form, meshes, start, scales, approach, hulls, start_error)


def _start_for(current: Assessment, changes: frozenset[str]) -> Start:
    """A window in a good solution leaves the other limits as they are, and a large barrier would only disturb them."""
    dynamics, meshes = current.estimate.dynamics, current.attempt.iterate.meshes
    whole = any((mesh.shapes == Shape.CONSTANT).all(axis=0).any() for mesh in meshes)
    reopened = changes & {SURVEY, CHECK} and (whole or dynamics > _GOOD)
    return Start.NEAR if reopened or dynamics > _OTHER_LIMITS else Start.WARM


def refine(history: History) -> Plan | None:
    if (current := history.current) is None or history.setback or impulse(history.predecessors):
        return None
    found = next_meshes(current, history.memory)
    if (not found.changes and (current.sound or stagnation(history))) or _chatter(history.predecessors):
        return None
    purpose = ", ".join(sorted(found.changes)) or "refine"
    plan = onward(history, current, purpose, found.meshes, found.start, _start_for(current, found.changes))
    rough = current.error > _ROUGH and not found.changes and not history.by_rule(AT_NODES)
    return replace(
        plan,
        approach=replace(plan.approach, rough=rough),
        start_error=plan.start_error and (1.0 if found.changes else current.error),
        leash=_LONGER_LEASH * _plan_of(history, current).leash if MOVING in found.changes else 1.0,
        damping=_damping(history, current),
        memory=found.memory,
        changes=found.changes,
    )
