"""Random guesses for a multi-start, varied from the problem's own."""

import math
from dataclasses import replace

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.bernstein.curve import Curve
from cbsolve.model.problem import Interval, Problem, Variable
from cbsolve.model.trajectory import PhaseCurves, Trajectory

_WAVES = 3  # routes differ in their first few bends; faster wiggles only slow the solver down
_STRENGTHS = (0.15, 0.4, 0.8)  # in turn, so that a few starts already try both near and far
_VAST = 100.0  # bounds so many times wider than a guess's own values only stand for "unbounded"


def varied_guess(problem: Problem, seed: int, start: int) -> Trajectory:
    """Depends on nothing but its arguments, so start k is the same for any number of starts and of jobs.

    Even starts forget the shape of the file's guess and keep only its ends: that shape is what picked the optimum
    of the plain run. Starts come in pairs whose waves have opposite signs, to pass an obstacle on both sides.
    """
    from cbsolve.transcription.guess import default_guess, guessed_boundaries

    group, position = divmod(start - 2, 4)
    random = np.random.default_rng([seed, group, position % 2])
    strength = _STRENGTHS[(2 * group + position % 2) % len(_STRENGTHS)] * (1 if position < 2 else -1)
    guess = default_guess(problem, guessed_boundaries(problem, math.exp(strength * random.uniform(-1, 1))))
    shaker = _Shaker(guess, random, strength, straighten=start % 2 == 0)
    phases = []
    for phase, curves in zip(problem.phases, guess.phases, strict=True):
        states = {name: shaker.curve(spec, curves) for name, spec in phase.states.items()}
        controls = {name: shaker.curve(spec, curves) for name, spec in phase.controls.items()}
        phases.append(replace(curves, states=states, controls=controls))
    parameters = {
        name: _parameter(problem.parameters[name], v, random, strength) for name, v in guess.parameters.items()
    }
    return Trajectory(tuple(phases), parameters)


class _Shaker:
    """Adds slow waves that span all phases, so that a variable stays continuous, and that keep its fixed ends."""

    def __init__(self, guess: Trajectory, random: np.random.Generator, strength: float, straighten: bool) -> None:
        self._guess, self._strength, self._straighten = guess, strength, straighten
        names = dict.fromkeys(name for phase in guess.phases for name in phase.variables)
        self._weights = {name: random.normal(size=_WAVES + 2) for name in names}
        self._travel = max(np.ptp(curve.uniform) for phase in guess.phases for curve in phase.states.values())

    def curve(self, spec: Variable, phase: PhaseCurves) -> Curve:
        t, weights = phase.knots, self._weights[spec.name]
        values = np.append(phase.variables[spec.name].uniform[:, 0], phase.variables[spec.name].uniform[-1, -1])
        local = np.linspace(0, 1, len(t))
        if self._straighten:
            values = values[0] + (values[-1] - values[0]) * local
        first, last = self._guess.boundaries[[0, -1]]
        s = (t - first) / (last - first) if last > first else local
        orders = np.arange(1, _WAVES + 1)
        wave: Array = np.sin(np.pi * s[:, None] * orders) @ (weights[:_WAVES] / orders)
        wave += (weights[-2] * (1 - s) + weights[-1] * s) / 2
        # A fixed end stays where it is.
        wave -= spec.initial.is_fixed * wave[0] * (1 - local) + spec.final.is_fixed * wave[-1] * local
        moved = values + self._strength * self._reach(spec, spec.name in phase.states) * wave
        return Curve.polyline(t, np.clip(moved, spec.bounds.lower.value, spec.bounds.upper.value))

    def _reach(self, spec: Variable, is_state: bool) -> float:
        """How far the variable may plausibly stray."""
        values = np.concatenate(
            [p.variables[spec.name].uniform for p in self._guess.phases if spec.name in p.variables]
        )
        width, size = _width(spec.bounds), float(np.abs(values).max())
        if is_state and np.ptp(values) > 1e-9 * size:
            return min(float(np.ptp(values)), width)
        if width < _VAST * size or (not size and width < math.inf and not is_state):
            return width / 2
        # A state that starts and ends at zero, like the sideways position, may stray as far as the others travel.
        return min(spec.scale or size / 2 or (self._travel / 2 if is_state else 0.0) or 1.0, width / 2)


def _width(bounds: Interval) -> float:
    return bounds.upper.value - bounds.lower.value


def _parameter(spec: Variable, value: float, random: np.random.Generator, strength: float) -> float:
    lower, upper = spec.bounds.lower.value, spec.bounds.upper.value
    share, step = random.uniform(), 2 * strength * random.normal()
    share = share if strength > 0 else 1 - share
    if 0 < lower < upper / _VAST < math.inf:  # a wide range speaks of orders of magnitude
        return float(lower * (upper / lower) ** share)
    if upper - lower < (_VAST * abs(value) or math.inf):
        return lower + share * (upper - lower)
    keeps_sign = value and (lower >= 0 or upper <= 0)
    moved = value * math.exp(step) if keeps_sign else value + 2 * step * (spec.scale or abs(value) or 1.0)
    return min(max(moved, lower), upper)
