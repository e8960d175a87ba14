"""An assumed arc is a hypothesis. The minimum principle tests it."""

from collections.abc import Iterator

import numpy as np

from cbsolve.record import record
from cbsolve.refinement.sampling import Samples
from cbsolve.refinement.situation import Situation
from cbsolve.refinement.survey import runs_of
from cbsolve.transcription.iterate import Limit
from cbsolve.transcription.mesh import Shape
from cbsolve.transcription.scaling import Scales


@record
class Doubt:
    """Between two times, other values of this control would lower the objective by about `gain`."""

    control: int
    start: float
    end: float
    gain: float
    interior: bool = False  # of an interior arc, not of a pinned one


def wrong_pins(samples: Samples, scales: Scales) -> Iterator[Doubt]:
    """Where a control is pinned to a bound that its switching function dH/du pushes it away from."""
    mesh = samples.mesh
    if not mesh.pinned.any():
        return
    switching, times = samples.duals.switching.on_segments(samples.s), samples.times.ravel()
    edges = np.concatenate([mesh.knots[:1], (times[:-1] + times[1:]) / 2, mesh.knots[-1:]])
    for control in np.flatnonzero(mesh.pinned.any(axis=0)).tolist():
        spec, shapes = samples.model.controls[control], mesh.shapes[:, control, None]
        pull = switching[..., control] * ((shapes == Shape.UPPER) * 1.0 - (shapes == Shape.LOWER))
        travel = min(spec.bounds.upper.value - spec.bounds.lower.value, 2 * scales[spec.name])
        gains = (np.maximum(pull, 0.0) * samples.weights * mesh.widths[:, None] * travel).ravel()
        for run in (run for run in runs_of(gains > 0) if run.label):
            start, end = edges[[run.first, run.end]].tolist()
            margin = max(end - start, 1e-4 * mesh.duration)
            yield Doubt(control, start - margin, end + margin, float(gains[run.first : run.end].sum()))


def _leaning_arcs(now: Situation, least: float) -> Iterator[Doubt]:
    """Where an interior arc leans on a bound, and so holds a pinned one."""
    mesh, contacts = now.mesh, now.errors.samples.duals.contacts
    for control in np.flatnonzero((mesh.shapes == Shape.SMOOTH).any(axis=0)).tolist():
        for contact in filter(None, (contacts.get(Limit(len(now.model.states) + control, side)) for side in (-1, 1))):
            touching = contact.slack < 1e-4 * now.ranges[control]
            gains = np.bincount(contact.segment, contact.multiplier * touching, len(mesh)) * now.ranges[control]
            for run in (
                run for run in runs_of((mesh.shapes[:, control] == Shape.SMOOTH) & (gains > least)) if run.label
            ):
                start, end = mesh.knots[[run.first, run.end]].tolist()
                margin = 0.2 * (end - start)
                yield Doubt(
                    control, start - margin, end + margin, float(gains[run.first : run.end].sum()), interior=True
                )


def doubted_spans(now: Situation) -> list[Doubt]:
    """Where to survey again."""
    # On a coarse mesh the switching function's own error would raise false alarms.
    if now.surveys or not now.attempt.converged or now.estimate.dynamics > max(30 * now.tolerance, 1e-5):
        return []
    least = max(3e-3 * now.tolerance, 0.1 * now.estimate.quadrature) * now.attempt.size.reference
    pins = [doubt for doubt in wrong_pins(now.errors.samples, now.attempt.scales) if doubt.gain > least]
    return pins if now.settled else [*pins, *_leaning_arcs(now, 10 * least)]
