"""Checks of a solution against the minimum principle, which the program itself cannot make."""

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


def better_controls(samples: Samples, sizes: Array) -> tuple[Array, float]:
    """The controls with each, in turn, moved to a distant and lower valley of the Hamiltonian; and the gain.

    Ipopt only sees the valley that it is in. The result has shape (controls, segments, points).
    """
    model, mesh = samples.model, samples.mesh
    first, count = len(model.states), len(model.states) + len(model.integrands)
    stride = max(1, samples.inputs.shape[1] // 150)
    x = samples.inputs[:, ::stride].copy()
    adjoints = samples.adjoints.reshape(len(samples.adjoints), -1)[:count, ::stride]
    durations = np.gradient(samples.times.ravel()[::stride]) if x.shape[1] > 1 else np.array([mesh.duration])
    tied = {name for row in model.equalities for name in row.variables}
    gain = 0.0
    for control in np.flatnonzero(model.adjustable & ~model.affine).tolist():
        spec, current = model.controls[control], x[first + control]
        if spec.name in tied or any(spec.name in row.variables for row in model.inequalities if row.constraint.label[0] == "#"):
            continue
        grid = np.linspace(max(spec.bounds.lower.value, -2 * sizes[control]), min(spec.bounds.upper.value, 2 * sizes[control]), 13)
        if np.isfinite(spec.bounds.upper.value - spec.bounds.lower.value):
            grid = np.linspace(spec.bounds.lower.value, spec.bounds.upper.value, 13)
        values = np.sort(np.vstack([np.repeat(grid[:, None], len(current), axis=1), current]), axis=0)
        trial = np.tile(x, len(values))
        trial[first + control] = values.ravel()
        heights = (model.rates.values(trial)[:count].reshape(count, *values.shape) * adjoints[:, None]).sum(axis=0)
        if model.limits is not None:
            gaps = model.limits.values(trial).reshape(-1, *values.shape)
            heights[(gaps > np.maximum(model.limits.values(x), 0.0)[:, None]).any(axis=0)] = np.inf
        heights[np.isnan(heights)] = np.inf
        columns, here, best = np.arange(len(current)), (values == current).argmax(axis=0), heights.argmin(axis=0)
        order = np.arange(len(values))[:, None]
        between = (order > np.minimum(here, best)) & (order < np.maximum(here, best))
        drop = heights[here, columns] - heights[best, columns]
        ridge = np.where(between, heights, -np.inf).max(axis=0) >= heights[here, columns]
        moves = ridge & (drop > 1e-3 * np.ptp(np.where(np.isfinite(heights), heights, heights[here, columns]), axis=0))
        x[first + control] = np.where(moves, values[best, columns], current)
        gain += float(np.where(moves, drop, 0.0) @ durations)
    return np.vstack([samples.times.ravel()[::stride], x[first : len(model.variables)]]), gain
