"""Solves whose outcome is made from formulas, for tests of the strategy that need no solver."""

from collections import defaultdict
from dataclasses import replace
from unittest import mock

import numpy as np
from made_curves import fitted

import cbsolve
from cbsolve.bernstein.curve import Curve
from cbsolve.nlp.interface import Approach, Ending, NlpResult, Start
from cbsolve.strategy import execution
from cbsolve.strategy.history import History
from cbsolve.strategy.opening import Opening
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.iterate import Iterate, PhaseDuals, PhaseIterate
from cbsolve.transcription.mesh import Mesh, Role, Shape

# The costate is zero, and the optimal u jumps from 1 to -1 at t = 1.
RAMP = """
time: {final: 2}
states: {x: {initial: 0}}
controls: {u: {min: -1, max: 1}}
dynamics: {x: u}
minimize: integral((t - 1)*u)
"""
# The optimum follows the wave exactly, so the costate is zero.
WAVE = """
constants: {w: 3}
time: {final: 2}
states: {x: {initial: 0}}
controls: {u: }
dynamics: {x: u}
minimize: integral(1 + (u - w*cos(w*t))^2)
"""


def begun(text, **overrides):
    """The history before any solve."""
    return History(Opening(Formulation(cbsolve.loads(text, overrides=overrides))))


def even(segments, degree=5, end=2.0, shape=Shape.FULL):
    return Mesh.plain(np.linspace(0, end, segments + 1), degree, 1).with_shape(0, shape)


def pinned(knots, shapes, degree=3):
    """With a free knot wherever the shape changes."""
    mesh = Mesh.plain(np.array(knots, dtype=float), degree, 1).with_shape(0, np.array(shapes))
    return mesh.with_role(1 + np.flatnonzero(np.diff(shapes)), Role.SWITCH)


def _side_by_side(shapes, mesh):
    curves = [fitted(shape, mesh.knots, int(mesh.degrees.max())).uniform for shape in shapes]
    return Curve(mesh.knots, np.stack(curves, axis=-1) if curves else np.zeros((len(mesh), 1, 0)))


def plan_at(history, mesh, aim=None, costates=None, **shapes):
    """A plan that starts at these functions of time. Costates without a shape are zero."""
    form = history.opening.form
    (model,) = form.models
    states, controls = (_side_by_side([shapes[v.name] for v in part], mesh) for part in (model.states, model.controls))
    adjoints = _side_by_side([(costates or {}).get(state.name, np.zeros_like) for state in model.states], mesh)
    phase = PhaseIterate(mesh, states, controls, PhaseDuals(adjoints, _side_by_side([], mesh), {}))
    start = Iterate((phase,), {}, np.eye(len(form.conditions))[0], defaultdict(float))
    aim = aim or (Aim.ADVANCE if history.line else Aim.BEGIN)
    return Plan("made", aim, form, [mesh], start, history.opening.scales(start), Approach(Start.WARM))


def standing_still(ending=Ending.CONVERGED, iterations=5):
    """A solver of programs that claims this ending at its start."""

    def solve_nlp(program, start, approach, settings, floor, observe):
        rows, bounds = start.duals or (np.zeros(len(program.row_bounds()[0])), np.zeros(len(start.x)))
        stopped = not all(observe(i, program.objective(start.x), 0.0) for i in range(iterations))
        residual = 0.0 if ending == Ending.CONVERGED and not stopped else 10.0
        return NlpResult(Ending.STOPPED if stopped else ending, start.x, rows, bounds, iterations, residual, residual)

    return solve_nlp


def after(history, plan, ending=Ending.CONVERGED, iterations=5):
    """The history once the plan has ended at its start. Formulas may miss the rows, which is let pass."""
    with np.errstate(all="ignore"), mock.patch.object(execution, "solve_nlp", standing_still(ending, iterations)):
        attempt = execution.attempt_plan(plan, False, lambda *_: True)
        attempt = replace(attempt, result=replace(attempt.result, ending=ending))
        return history.add(execution.assess(history, plan, attempt, lambda: len(history.outcomes)))


def at(history, mesh, **shapes):
    return after(history, plan_at(history, mesh, **shapes))


def on_the_wave(mesh, history=None, w=3):
    return at(history or begun(WAVE, w=w), mesh, x=lambda t: np.sin(w * t), u=lambda t: w * np.cos(w * t))


def in_steps(history, mesh, values, **options):
    """For x' = u, with these values of u on the segments."""
    x = np.append(0.0, np.cumsum(values * mesh.widths))
    u = [[value] for value in values]
    return at(history, mesh, x=lambda t: np.interp(t, mesh.knots, x), u=u, **options)
