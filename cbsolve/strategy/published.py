"""Rules for the scheme of MacLin et al.: its relaxation δ, its knotting method, and even refinement."""

import math
from dataclasses import replace

import numpy as np

from cbsolve.assessment.findings import Assessment
from cbsolve.bernstein.curve import Curve
from cbsolve.mesh import anchors
from cbsolve.mesh.first import first_meshes
from cbsolve.mesh.structure.knotting import discontinuities, threshold_for
from cbsolve.model.trajectory import Trajectory
from cbsolve.nlp.interface import Approach, Start
from cbsolve.strategy.history import History
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.transcription.first_scales import first_scales
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import first_iterate, nudged
from cbsolve.transcription.mesh import Mesh, Role

KNOTS, RELAX, EVEN = "knots", "relax", "refine evenly"
# To try in turn, since δ biases the cost. Relative to each state's size over the horizon.
_RELAXATIONS = (0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_FALSE_MINIMUM = 0.3  # an error of the cost beyond which the solution has hidden from the quadrature
_MOST_POINTS = 1000  # a phase; the error falls so slowly that more is seldom worth the wait
_GROWTH = 4  # of the number of segments in one round
_FEW_SEGMENTS = 4  # below this the error does not fall at its order yet, and says little of what is needed
_SAFETY = 1.2  # on the number of segments that the order predicts
_PROGRESS = 0.8  # the share of the error that a finer mesh must get below
_STILL = 1e-3  # of its size: a control that varies less has no jumps


def _relaxed(history: History, trajectory: Trajectory, relative: float) -> Formulation:
    form, stated = history.opening.form, history.problem.mesh.relaxation
    scales = first_scales(form, first_iterate(form, trajectory))
    names = [name for phase in history.problem.phases for name in phase.states]
    delta = {name: relative * scales[name] / scales.time if stated is None else stated for name in names}
    return Formulation(history.problem, form.lifts_dynamics, delta) if any(delta.values()) else form


def first_mesh(history: History) -> Plan | None:
    opening = history.opening
    guess = first_iterate(opening.form, opening.given).trajectory(opening.form.problem, history.problem)
    form = _relaxed(history, guess, _RELAXATIONS[0])
    start = first_iterate(form, opening.given)
    scales = opening.scales(start, form)
    start = nudged(form, start, scales)
    return Plan("first mesh", Aim.BEGIN, form, first_meshes(form, start), start, scales, Approach(Start.COLD))


def guide(history: History) -> Trajectory | None:
    """A solution by the default method. The scheme is too coarse to find its own way from a poor guess."""
    form = history.opening.by_default_method.form if len(history.outcomes) > 1 else None
    return next((o.attempt.trajectory for o in history.outcomes if o.plan.form is form and o.solved), None)


def lacks_footing(history: History) -> bool:
    if history.current is None:
        return True
    only_the_first = history.outcomes[history.line[-1]].plan.purpose == "first mesh"
    return only_the_first and history.current.estimate.quadrature >= _FALSE_MINIMUM


def relax(history: History) -> Plan | None:
    """From the guide, with the stated δ or else with ever larger ones."""
    tried = sum(not outcome.plan.repaired for outcome in history.by_rule(RELAX))
    choices = _RELAXATIONS if history.problem.mesh.relaxation is None else _RELAXATIONS[:1]
    if not lacks_footing(history) or tried >= len(choices) or (trajectory := guide(history)) is None:
        return None
    form = _relaxed(history, trajectory, choices[tried])
    start = first_iterate(form, trajectory)
    purpose = f"relaxation {max(form.delta.values()):.2g}" if form.delta else "no relaxation"
    scales = history.opening.scales(start, form)
    return Plan(purpose, Aim.BEGIN, form, first_meshes(form, start), start, scales, Approach(Start.GUIDED))


def _on(purpose: str, current: Assessment, meshes: list[Mesh]) -> Plan:
    attempt = current.attempt
    return Plan(purpose, Aim.REPLACE, attempt.form, meshes, attempt.iterate, attempt.scales, Approach(Start.NEAR))


def detections(solution: Assessment) -> list[list[tuple[int, float]]]:
    """For each phase, the control and the time of each discontinuity."""
    attempt, found = solution.attempt, list[list[tuple[int, float]]]()
    for model, phase in zip(attempt.form.models, attempt.iterate.phases, strict=True):
        found.append([])
        for index in np.flatnonzero(model.adjustable).tolist():
            name, curve = model.controls[index].name, Curve(phase.mesh.knots, phase.controls.uniform[:, :, index])
            if np.ptp(curve.uniform) > _STILL * attempt.scales[name]:
                found[-1] += [(index, t) for t in discontinuities(curve, threshold_for(model.phase.mesh, name, curve))]
    return found


def place_knots(history: History) -> Plan | None:
    if (current := history.current) is None or len(history.line) > 1:
        return None
    meshes, memory = current.attempt.iterate.meshes, history.memory.copy()
    for model, own, found in zip(current.attempt.form.models, memory.phases, detections(current), strict=True):
        own.detected += found
        for _, time in found:
            role = Role.CARRIED if model.phase.mesh.free_knots is False else Role.SWITCH
            meshes[model.index] = meshes[model.index].with_knot(time, role)
    if all(np.array_equal(a.roles, b.roles) for a, b in zip(meshes, current.attempt.iterate.meshes, strict=True)):
        return None
    return replace(_on(KNOTS, current, meshes), memory=memory)


def merge_knots(history: History) -> Plan | None:
    """Knots that have run together are one discontinuity."""
    if (current := history.current) is None or history.outcomes[history.line[-1]].plan.rule != KNOTS:
        return None
    planned, iterate, cleaned = history.outcomes[history.line[-1]].plan.meshes, current.attempt.iterate, []
    for before, mesh in zip(planned, iterate.meshes, strict=True):
        edges = mesh.anchors
        for arc in np.flatnonzero(anchors.collapsed_arcs(mesh, before, iterate.horizon))[::-1].tolist():
            mesh = anchors.without_arc(mesh, edges[arc], edges[arc + 1]) if len(mesh.anchors) > 2 else mesh
        cleaned.append(mesh)
    return _on(KNOTS, current, cleaned) if sum(map(len, cleaned)) < sum(map(len, planned)) else None


def _demand(current: Assessment) -> tuple[int, int, int]:
    """The segments that there are, that the tolerance needs, and that are allowed."""
    meshes, form = current.attempt.iterate.meshes, current.attempt.form
    segments, degree = sum(map(len, meshes)), max(int(mesh.degrees.max()) for mesh in meshes)
    needed = math.ceil(segments * (current.error / current.tolerance) ** (1 / form.method.order(degree)))
    return segments, needed, min(form.problem.mesh.max_segments, _MOST_POINTS * len(meshes) // degree)


def out_of_reach(current: Assessment) -> str | None:
    segments, needed, most = _demand(current)
    if segments * 2 > most or (needed > most and segments >= _FEW_SEGMENTS):
        return f"the control-points scheme would need about {needed} segments, and stops at {most}"
    return None


def did_no_better(history: History) -> bool:
    errors = [solution.error for solution in history.predecessors]
    return history.outcomes[history.line[-1]].plan.purpose == "refine" and errors[-1] > _PROGRESS * errors[-2]


def refine_evenly(history: History, tighten: bool) -> Plan | None:
    """With `tighten`, a δ of our own choice falls with the mesh, as the paper's theorems require."""
    current = history.current
    if current is None or current.error <= current.tolerance or out_of_reach(current) or did_no_better(history):
        return None
    (segments, needed, most), form = _demand(current), current.attempt.form
    pieces = min(_GROWTH, most // segments, math.ceil(_SAFETY * needed / segments))
    plan = _on("refine", current, [mesh.subdivided(pieces) for mesh in current.attempt.iterate.meshes])
    if not tighten:
        return plan
    if not form.delta or history.problem.mesh.relaxation is not None:
        return None
    delta = {name: size / pieces for name, size in form.delta.items()}
    return replace(plan, form=Formulation(form.original, form.lifts_dynamics, delta))
