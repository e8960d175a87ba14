"""Trajectories made from formulas, for checks that need no solver."""

import numpy as np

from cbsolve.bernstein import nodes, polynomial
from cbsolve.bernstein.curve import Curve
from cbsolve.model.trajectory import PhaseCurves, Trajectory


def fitted(shape, knots, degree):
    """The interpolant of a function of time, or the curve with a list of segments' control points."""
    if not callable(shape):
        return Curve(knots, [np.array(points, dtype=float) for points in shape])
    s = nodes.lobatto(degree + 1)
    times = knots[:-1, None] + np.diff(knots)[:, None] * s
    return Curve(knots, (shape(times) + 0 * times) @ polynomial.fit_matrix(degree, s).T)


def phase_curves(phase, knots, degree=7, **shapes):
    """Variables without a shape are zero."""
    knots = np.asarray(knots, dtype=float)
    curves = {name: fitted(shapes.get(name, np.zeros_like), knots, degree) for name in phase.variables}
    return PhaseCurves(
        phase.name, knots, *({name: curves[name] for name in part} for part in (phase.states, phase.controls))
    )


def made(problem, knots, degree=7, parameters=None, **shapes):
    return Trajectory((phase_curves(problem.phases[0], knots, degree, **shapes),), parameters or {})
