"""What to try when a step from the current solution has failed, or that solution is an artefact of its mesh."""

from dataclasses import replace

import numpy as np

from cbsolve.assessment.findings import Assessment
from cbsolve.mesh.anchors import marked
from cbsolve.mesh.first import as_survey, surveys
from cbsolve.mesh.memory import MOST_SETBACKS
from cbsolve.mesh.structure.turns import unwound
from cbsolve.nlp.interface import Ending, Start
from cbsolve.strategy.advance import onward
from cbsolve.strategy.history import History
from cbsolve.strategy.plan import Aim, Plan, assumes_arcs
from cbsolve.transcription.mesh import Mesh, Role, Shape

_JAMMED_AFTER = 60  # iterations; a step that is merely hard takes fewer
_EXPLOITED, _KEPT = 0.02, 1e-3  # errors of the integrals and of the dynamics that mark a false minimum
_FINER = 3  # times the segments, to leave a false minimum no room
_FINEST_SURVEY = 4  # times the usual cells


def _from_the_guess(history: History, purpose: str, meshes: list[Mesh], how: Start) -> Plan:
    """A solve from the guess that the current line began with."""
    assert history.current is not None
    first = history.predecessors[0].attempt.transcription
    spans = zip(meshes, first.start.meshes, strict=True)
    meshes = marked(first.form, [mesh.stretched(*own.knots[[0, -1]]) for mesh, own in spans], first.start)
    return replace(onward(history, history.current, purpose, meshes, first.start, how), scales=first.scales)


def at_nodes(history: History) -> Plan | None:
    """Hull rows outnumber the unknowns, and along a flat, curved valley the solver jams among them.

    So the solution is sought at the nodes alone, afresh, and gets its hulls back only if the final mesh needs them.
    """
    if not history.line or history.last.plan.aim != Aim.ADVANCE or any(o.trusted for o in history.outcomes[:-1]):
        return None
    attempt, iterations = history.last.attempt, sum(o.attempt.result.iterations for o in history.last_round)
    slow = attempt.ending in (Ending.ITERATIONS, Ending.STALLED) and iterations >= _JAMMED_AFTER
    if not slow or assumes_arcs(attempt.iterate.meshes) or not any(model.inequalities for model in attempt.form.models):
        return None
    return replace(_from_the_guess(history, "looser constraints", history.last.plan.meshes, Start.COLD), hulls=False)


def unwind(history: History) -> Plan | None:
    if (current := history.current) is None or history.setback or current.accurate:
        return None
    iterate, found = current.attempt.iterate, [unwound(errors.samples) for errors in current.phases]
    if not any(found):
        return None
    start = replace(iterate, phases=tuple(new or old for new, old in zip(found, iterate.phases, strict=True)))
    return replace(onward(history, current, "unwind angles", iterate.meshes, start, Start.NEAR), aim=Aim.REPLACE)


def leave_false_minimum(history: History) -> Plan | None:
    """A finer mesh only deepens a minimum that lives on the errors of the integrals. So it starts from the guess."""
    if (current := history.current) is None:
        return None
    size, estimate = current.attempt.size, current.estimate
    hidden = estimate.quadrature * size.reference > _EXPLOITED * max(size.slope, size.reference)
    exploits = len(history.line) == 1 and hidden and estimate.dynamics < _KEPT
    if not (not current.trusted if history.setback else exploits):
        return None
    meshes = [mesh.subdivided(_FINER) for mesh in history.predecessors[0].attempt.iterate.meshes]
    plan = _from_the_guess(history, "finer mesh", meshes, Start.GUIDED)
    return plan if history.setback else replace(plan, aim=Aim.SUPPLANT)


def without_multipliers(history: History) -> Plan | None:
    """Those of another mesh can mislead more than they help."""
    if not (failed := history.setback) or history.current is None or not history.current.trusted:
        return None
    plan = history.last_round[0].plan
    return replace(
        failed.plan,
        purpose="again",
        meshes=plan.meshes,
        start=plan.start.without_duals(),
        approach=replace(plan.approach, how=Start.GUIDED, rough=False),
    )


def step_back(history: History) -> Plan | None:
    """Fewer assumptions about the arcs; or, with none left, a finer mesh."""
    failed, current, memory = history.setback, history.current, history.memory
    if not failed or current is None or not current.trusted or memory.setbacks >= MOST_SETBACKS:
        return None
    if assumes_arcs(failed.plan.meshes):
        return retreat(history, current)
    plan = history.last_round[0].plan
    meshes = [mesh.subdivided(2) for mesh in plan.meshes]
    finer = onward(history, current, "finer mesh", meshes, plan.start, Start.NEAR)
    return replace(finer, memory=replace(memory, setbacks=memory.setbacks + 1))


def retreat(history: History, source: Assessment) -> Plan:
    """First a finer survey, then no pinned controls, then no free knots either."""
    memory = replace(history.memory, setbacks=history.memory.setbacks + 1)
    iterate, meshes, fineness = source.attempt.iterate, [], min(2**memory.setbacks, _FINEST_SURVEY)
    for model, mesh in zip(source.attempt.form.models, iterate.meshes, strict=True):
        if mesh.widths.min() > 0:
            mesh = replace(mesh, shapes=np.full_like(mesh.shapes, Shape.FULL))
            mesh = mesh.with_role(mesh.roles >= Role.SWITCH, Role.CARRIED)
            mesh = as_survey(model, mesh, fineness) if surveys(model) else mesh.subdivided(2)
        meshes.append(mesh)
    return replace(onward(history, source, "fewer assumptions", meshes, iterate, Start.NEAR), memory=memory)
