"""Starts that keep clear of the poor local optima to which the usual ones are known to lead."""

from dataclasses import replace

import numpy as np

from cbsolve.mesh.anchors import COLLAPSED_PHASE
from cbsolve.mesh.first import first_meshes
from cbsolve.nlp.interface import Approach, Start
from cbsolve.strategy.continuation import towards_the_goal
from cbsolve.strategy.history import History
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.strategy.starts import from_rollout, has_aims, straight_lines
from cbsolve.transcription.guess import nudged
from cbsolve.transcription.response import Linearisation
from cbsolve.transcription.rollout import Rollout, rolled_out
from cbsolve.transcription.targets import on_target

_SWINGS = 4  # half waves: a state that goes so many times its range has been to and fro twice
_TO_TARGET = 200  # iterations; where the controls are strong enough to hold the target, tens will do
_AT_REST = 1e-2  # of the size that a steady control is measured against
_STIR = 0.2  # of each size: enough for a gain of second order to show


def targets_first(history: History) -> Plan | None:
    """Each number of swings that an oscillator is left to make is a local optimum, and the solver keeps its start's."""
    opening, form = history.opening, history.opening.form
    if not opening.steered or has_aims(opening) or not (motion := opening.simulation) or not _swings(motion):
        return None
    if (guess := on_target(form, opening.default)) is None:
        return None
    scales = opening.scales(motion.guess)
    start = nudged(form, guess, scales)
    steps = [np.linspace(0, 1, len(own)) for own in motion.steps]  # as many, but the bursts will be elsewhere
    approach = Approach(Start.GUIDED, early=True, iterations=_TO_TARGET)
    return Plan("states on target", Aim.BEGIN, form, first_meshes(form, start, None, steps), start, scales, approach)


def steps_first(history: History) -> Plan | None:
    """Straight lines cut across the turns of an orbit, and lead to an optimum that forces its way along them."""
    opening, form = history.opening, history.opening.form
    if form.is_linear or any(state.guess for model in form.models for state in model.states):
        return None
    guess = opening.default  # its modes are quicker to ask than a simulation
    if sum(Linearisation(model, guess, {}).half_waves(guess.horizon) for model in form.models) < _SWINGS:
        return None
    return towards_the_goal(history) if opening.simulation and _swings(opening.simulation) else None


def do_something(history: History) -> Plan | None:
    """To leave the controls at rest, or to take no time, is a local optimum wherever a gain is slow to set in."""
    if (current := history.current) is None or not current.attempt.converged:
        return None
    opening, form = history.opening, history.opening.form
    chosen = {c.name for model in form.models for c, free in zip(model.controls, model.adjustable, strict=True) if free}
    scales = current.attempt.scales
    is_idle = bool(chosen) and all(n in scales.noise and abs(scales.centres[n]) < _AT_REST * scales[n] for n in chosen)
    is_instant = current.attempt.iterate.horizon < COLLAPSED_PHASE * opening.default.horizon
    if not (is_instant or is_idle) or form.is_linear:
        return None
    if is_instant and history.last_round[0].plan.approach.how != Start.COLD:  # which would have held the time back
        plan = straight_lines(history)
    else:
        motion = rolled_out(form, nudged(form, opening.default, opening.default_scales, _STIR), opening.default_scales)
        plan = from_rollout(opening, "livelier controls", motion, Start.GUIDED) if motion else None
    return plan and replace(plan, aim=Aim.CHALLENGE)


def _swings(motion: Rollout) -> bool:
    curves = [phase.states.uniform for phase in motion.guess.phases]
    return any((np.abs(np.diff(c, axis=1)).sum(axis=(0, 1)) > _SWINGS * np.ptp(c, axis=(0, 1))).any() for c in curves)
