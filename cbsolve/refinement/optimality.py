"""Pinning a control to a bound is a hypothesis. The switching function tests it."""

from dataclasses import dataclass

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.refinement.sampling import Samples
from cbsolve.refinement.survey import runs_of
from cbsolve.transcription.mesh import Shape


@dataclass(frozen=True)
class Regret:
    """Between two times, another value of this control would lower the objective by about `gain`."""

    control: int
    start: float
    end: float
    gain: float


def wrong_pins(samples: Samples, sizes: Array) -> list[Regret]:
    """Where a control is pinned to a bound that its switching function dH/du pushes it away from."""
    mesh, found = samples.mesh, []
    if not mesh.pinned.any():
        return []
    switching, times = samples.duals.switching.on_segments(samples.s), samples.times.ravel()
    edges = np.concatenate([mesh.knots[:1], (times[:-1] + times[1:]) / 2, mesh.knots[-1:]])
    for control in np.flatnonzero(mesh.pinned.any(axis=0)).tolist():
        bounds, shapes = samples.model.controls[control].bounds, mesh.shapes[:, control, None]
        pull = switching[..., control] * ((shapes == Shape.UPPER) * 1.0 - (shapes == Shape.LOWER))
        travel = min(bounds.upper.value - bounds.lower.value, 2 * sizes[control])
        gains = (np.maximum(pull, 0.0) * samples.weights * mesh.widths[:, None] * travel).ravel()
        for run in runs_of((gains > 0).astype(np.intp)):
            if gains[run.first] > 0:
                found.append(Regret(control, edges[run.first], edges[run.end], float(gains[run.first : run.end].sum())))
    return found
