"""Trial solves that challenge a solution before it is called optimal."""

from dataclasses import replace

import numpy as np

from cbsolve.refinement.attempt import Attempt, Start
from cbsolve.refinement.optimality import wrong_pins
from cbsolve.refinement.search import Result, Search
from cbsolve.refinement.survey import without_ringing
from cbsolve.refinement.valleys import valley_mesh, valley_start
from cbsolve.transcription.mesh import Shape
from cbsolve.transcription.rewrite import HIDDEN
from cbsolve.verification.certificate import Certificate, examine


def examined(result: Result) -> Certificate:
    form = result.attempt.form
    return examine(form.original, result.attempt.iterate.trajectory(form.problem, form.original))


def other_valley(search: Search, current: Result, least_gain: float) -> Attempt | None:
    """A solve from the controls that the minimum principle prefers; None if it prefers these."""
    attempt = current.attempt
    found = [valley_start(errors.samples, attempt.scales) for errors in current.phases]
    if sum(gain for _, gain in found) <= least_gain:
        return None
    start = replace(attempt.iterate, phases=tuple(phase for phase, _ in found))
    meshes = [valley_mesh(phase, model) for phase, model in zip(start.phases, attempt.form.models, strict=True)]
    return search.solve("other valley", attempt.form, meshes, start, attempt.scales, Start.NEAR, aside=True).attempt


def pins_cost(search: Search, current: Result) -> bool:
    """Whether the switching function still speaks against some pins, and releasing them all does not clear them."""
    attempt, allowed = current.attempt, search.problem.mesh.tolerance * current.attempt.size.reference
    if sum(doubt.gain for errors in current.phases for doubt in wrong_pins(errors.samples, attempt.scales)) <= allowed:
        return False
    meshes = [
        replace(m, shapes=np.where(m.pinned, int(Shape.SMOOTH), m.shapes)).subdivided(2) for m in attempt.iterate.meshes
    ]
    trial = search.solve(
        "release", attempt.form, meshes, attempt.iterate, attempt.scales, Start.WARM, aside=True
    ).attempt
    return not trial.usable or trial.objective < attempt.objective - allowed


def simpler(search: Search, current: Result) -> tuple[Result, Certificate] | None:
    """The same optimum without switches that only stand in for ringing on a singular arc."""
    attempt, tolerance = current.attempt, search.problem.mesh.tolerance
    meshes = [without_ringing(errors.samples.mesh, errors.controls > tolerance) for errors in current.phases]
    if all(new is old for new, old in zip(meshes, attempt.iterate.meshes, strict=True)):
        return None
    trial = search.solve("fewer arcs", attempt.form, meshes, attempt.iterate, attempt.scales, Start.WARM)
    if (
        not trial.attempt.converged
        or trial.attempt.objective - attempt.objective > 1e-2 * tolerance * attempt.size.reference
    ):
        return None
    trial = search.waive_loose_controls(trial) if trial.error > tolerance else trial
    certificate = examined(trial)
    return (trial, certificate) if trial.error <= tolerance and not certificate.violations else None


def impulse(history: list[Result]) -> str | None:
    """A control that enters linearly and grows as the mesh gets finer has no optimum, only an impulse as its limit."""
    attempt = history[-1].attempt
    for model, phase in zip(attempt.form.models, attempt.iterate.phases, strict=True) if history[1:] else ():
        for index in np.flatnonzero(model.affine & np.isinf(model.bounds[len(model.states) :]).any(axis=1)).tolist():
            name, sizes = model.controls[index].name, np.abs(phase.controls.uniform[:, :, index])
            peaks = [result.attempt.scales.seen[name] for result in history]
            typical = sizes.mean(axis=1) @ phase.mesh.widths / (phase.mesh.duration or 1.0)
            if peaks[-1] > max(1.2 * peaks[-2], 20 * min(peaks), 1e3 * typical):
                name, time = name.removeprefix(HIDDEN), phase.mesh.middles[sizes.max(axis=1).argmax()]
                return (
                    f"The control {name} runs away near t = {time:.6g}: it grew from {min(peaks):.3g} to "
                    f"{peaks[-1]:.3g} as the mesh got finer, so the optimum seems to be an impulse.\n"
                    f"Give {name} a min and a max, or a cost on its square."
                )
    return None
