"""Trial solves that challenge a solution before it is called optimal."""

from dataclasses import replace

import numpy as np

from cbsolve.refinement.anchors import COLLAPSED_PHASE, marked
from cbsolve.refinement.approach import Approach, Start
from cbsolve.refinement.attempt import Attempt
from cbsolve.refinement.first_mesh import first_meshes
from cbsolve.refinement.optimality import wrong_pins
from cbsolve.refinement.search import Result, Search
from cbsolve.refinement.survey import without_ringing
from cbsolve.refinement.valleys import valley_mesh, valley_start
from cbsolve.transcription.guess import first_iterate, nudged
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.mesh import Shape
from cbsolve.transcription.rewrite import HIDDEN
from cbsolve.verification.certificate import Certificate, examine


def examined(result: Result) -> Certificate:
    return examine(result.attempt.form.original, result.attempt.trajectory)


def _trial(attempt: Attempt, how: Start, aside: bool = True) -> Approach:
    return replace(attempt.approach, how=how, aside=aside, rough=False)


def valley_guess(current: Result, least_gain: float) -> Iterate | None:
    """The solution with the controls that the minimum principle prefers; None if it prefers these."""
    attempt = current.attempt
    found = [valley_start(errors.samples, attempt.scales) for errors in current.phases]
    if sum(gain for _, gain in found) <= least_gain:
        return None
    return replace(attempt.iterate, phases=tuple(phase for phase, _ in found))


def other_valley(search: Search, current: Result, start: Iterate) -> Attempt:
    attempt = current.attempt
    meshes = [valley_mesh(phase, model) for phase, model in zip(start.phases, attempt.form.models, strict=True)]
    return search.solve(
        "other valley", attempt.form, meshes, start, attempt.scales, _trial(attempt, Start.NEAR)
    ).attempt


def reopened(search: Search, current: Result) -> Attempt | None:
    """A solve in which collapsed phases get time again; None if there are none, or no time for them.

    In a phase of no length the controls have no effect, so they can rest at values that make any longer one look worse.
    """
    attempt, iterate = current.attempt, current.attempt.iterate
    times, step = iterate.boundaries.copy(), 0.05 * iterate.horizon
    collapsed = np.diff(times) < COLLAPSED_PHASE * iterate.horizon
    if not collapsed.any() or np.diff(times).min() <= 0:
        return None
    lower, upper = np.array([(b.lower.value, b.upper.value) for b in attempt.form.problem.boundaries]).T
    step = min(step, 0.2 * np.diff(times)[~collapsed].min(initial=np.inf) / collapsed.sum())
    moves = np.append(0.0, np.cumsum(collapsed * step))
    times = np.maximum.accumulate(np.clip(times + moves - moves[-1] / 2, lower, upper))
    if np.diff(times)[collapsed].max() < 0.1 * step or np.diff(times).min() <= 0:
        return None
    first_guess = nudged(attempt.form, first_iterate(attempt.form), attempt.scales)
    phases, meshes = [], first_meshes(attempt.form, first_guess, 1)
    for index, (own, guessed) in enumerate(zip(iterate.phases, first_guess.phases, strict=True)):
        phases.append(own.stretched(*times[index : index + 2]))
        meshes[index] = (meshes[index] if collapsed[index] else own.mesh).stretched(*times[index : index + 2])
        if collapsed[index]:
            phases[-1] = replace(phases[-1], controls=guessed.stretched(*times[index : index + 2]).controls)
    start = replace(iterate, phases=tuple(phases)).without_duals()
    meshes, approach = marked(attempt.form, meshes, start), _trial(attempt, Start.GUIDED)
    return search.solve("reopen phase", attempt.form, meshes, start, attempt.scales, approach).attempt


def pins_cost(search: Search, current: Result) -> bool:
    """Whether the switching function still speaks against some pins, and releasing them all does not clear them."""
    attempt, allowed = current.attempt, search.problem.mesh.tolerance * current.attempt.size.reference
    if sum(doubt.gain for errors in current.phases for doubt in wrong_pins(errors.samples, attempt.scales)) <= allowed:
        return False
    meshes = [
        replace(m, shapes=np.where(m.pinned, int(Shape.SMOOTH), m.shapes)).subdivided(2) for m in attempt.iterate.meshes
    ]
    trial = search.solve(
        "release", attempt.form, meshes, attempt.iterate, attempt.scales, _trial(attempt, Start.WARM)
    ).attempt
    return not trial.usable or trial.objective < attempt.objective - allowed


def simpler(search: Search, current: Result) -> tuple[Result, Certificate] | None:
    """The same optimum without switches that only stand in for ringing on a singular arc."""
    attempt, tolerance = current.attempt, search.problem.mesh.tolerance
    meshes = [without_ringing(errors.samples.mesh, errors.controls > tolerance) for errors in current.phases]
    if all(new is old for new, old in zip(meshes, attempt.iterate.meshes, strict=True)):
        return None
    trial = search.solve(
        "fewer arcs", attempt.form, meshes, attempt.iterate, attempt.scales, _trial(attempt, Start.WARM, aside=False)
    )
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
