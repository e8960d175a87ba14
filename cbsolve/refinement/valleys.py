"""The minimum principle asks for the Hamiltonian's lowest point. Ipopt only sees the valley that it is in."""

from dataclasses import replace

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.bernstein.curve import Curve
from cbsolve.refinement.sampling import Samples
from cbsolve.transcription.formulation import PhaseModel
from cbsolve.transcription.iterate import PhaseIterate
from cbsolve.transcription.mesh import Mesh, Role, Shape
from cbsolve.transcription.rewrite import HIDDEN
from cbsolve.transcription.scaling import Scales

_TRIALS = 13  # values of each control
_POINTS = 150  # in time
_MOST_JUMPS = 20


def valley_start(samples: Samples, scales: Scales) -> tuple[PhaseIterate, float]:
    """The phase with each control, in turn, moved to a distant and lower valley; and the gain to first order."""
    model, mesh, phase = samples.model, samples.mesh, samples.iterate.phases[samples.model.index]
    held = model.equalities + [row for row in model.inequalities if row.constraint.label.startswith(HIDDEN)]
    movable = (
        model.adjustable
        & ~model.affine
        & np.array([all(c.name not in row.variables for row in held) for c in model.controls], dtype=bool)
    )
    if not movable.any() or mesh.duration <= 0:
        return phase, 0.0
    stride = max(1, samples.times.size // _POINTS)
    x, times = samples.inputs[:, ::stride].copy(), samples.times.ravel()[::stride]
    adjoints = samples.adjoints.reshape(len(samples.adjoints), -1)[
        : len(model.states) + len(model.integrands), ::stride
    ]
    edges, gain = np.concatenate([mesh.knots[:1], (times[1:] + times[:-1]) / 2, mesh.knots[-1:]]), 0.0
    for position in (len(model.states) + np.flatnonzero(movable)).tolist():
        bounds, reach = model.bounds[position], 2 * scales[model.variables[position].name]
        lowest, highest = bounds if np.isfinite(bounds).all() else np.clip(bounds, -reach, reach)
        grid = np.linspace(lowest, highest, _TRIALS)
        x[position], drop = _lowest(model, x, adjoints, position, grid)
        gain += float(drop @ np.diff(edges))
    controls = Curve(edges, x[len(model.states) : len(model.variables)].T[:, None])
    return (replace(phase, controls=controls), gain) if gain > 0 else (phase, 0.0)


def _lowest(model: PhaseModel, x: Array, adjoints: Array, position: int, grid: Array) -> tuple[Array, Array]:
    """At each point, the best value of one control and how much lower the Hamiltonian is there."""
    current = x[position]
    values = np.sort(np.vstack([np.repeat(grid[:, None], len(current), axis=1), current]), axis=0)
    trial = np.tile(x, len(values))
    trial[position] = values.ravel()
    heights = (model.rates.values(trial)[: len(adjoints)].reshape(-1, *values.shape) * adjoints[:, None]).sum(axis=0)
    if model.limits is not None:
        gaps = model.limits.values(trial).reshape(-1, *values.shape)
        heights[(gaps > np.maximum(model.limits.values(x), 0.0)[:, None]).any(axis=0)] = np.inf
    heights[np.isnan(heights)] = np.inf
    points, here, best = np.arange(len(current)), (values == current).argmax(axis=0), heights.argmin(axis=0)
    order, own = np.arange(len(values))[:, None], heights[here, points]
    between = (order > np.minimum(here, best)) & (order < np.maximum(here, best))
    # A lower point down the same slope only shows the costates' error, unless it is far away.
    apart = (np.where(between, heights, -np.inf).max(axis=0) >= own) | (np.abs(here - best) > 3)
    drop = own - heights[best, points]
    moves = apart & (drop > 1e-3 * np.ptp(np.where(np.isfinite(heights), heights, own), axis=0))
    return np.where(moves, values[best, points], current), np.where(moves, drop, 0.0)


def valley_mesh(start: PhaseIterate, model: PhaseModel) -> Mesh:
    """A mesh for such a start, with a free knot wherever its controls jump."""
    mesh = start.mesh
    if np.array_equal(start.controls.knots, mesh.knots):
        return mesh
    values = start.controls.uniform[:, 0]
    jumps = start.controls.knots[1:-1][(np.abs(np.diff(values, axis=0)) > 0.3 * np.ptp(values, axis=0)).any(axis=1)]
    # Knots that crowd around the old jumps would hold them in place.
    crowded = np.diff(np.floor((mesh.knots - mesh.knots[0]) * 16 / mesh.duration), prepend=-1.0) == 0
    mesh = replace(mesh, shapes=np.full_like(mesh.shapes, Shape.FULL)).with_role(
        mesh.roles >= Role.SWITCH, Role.CARRIED
    )
    mesh = mesh.without(crowded & (mesh.roles == Role.CARRIED))
    mesh = replace(mesh, degrees=np.full(len(mesh), 5))
    for time in jumps if len(jumps) <= _MOST_JUMPS and model.phase.mesh.free_knots is not False else ():
        mesh = mesh.with_knot(time, Role.SWITCH)
    return mesh
