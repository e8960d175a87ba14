"""The variables that a phase's equalities determine, as functions of the rest, for the solver's first guesses."""

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.transcription.formulation import PhaseModel

_NEWTON_STEPS = 30
_SETTLED = 1e-6  # of the unknowns' size: Newton's next step is then far below what a guess needs
_SLOPES_AT_ONCE = 5_000_000


class Elimination:
    """Points are the kernel's inputs, of shape (inputs, points)."""

    def __init__(self, model: PhaseModel) -> None:
        self._model, first = model, len(model.states) + len(model.integrands)
        self.unknowns, rows = model.determined
        self._rows = [first + model.equalities.index(row) for row in rows]

    def solved(self, start: Array) -> Array:
        """By Newton's method. A point at which that fails stays as it is."""
        if not self.unknowns:
            return start
        parts = min(1 + start.shape[1] * self._model.rates.output_count * len(start) // _SLOPES_AT_ONCE, start.shape[1])
        return np.hstack([self._newton(part) for part in np.array_split(start, parts, axis=1)])

    def _newton(self, start: Array) -> Array:
        x, bounds = start.copy(), self._model.bounds[self.unknowns].T
        for _ in range(_NEWTON_STEPS):
            own, misses = x[self.unknowns].T, self._model.rates.values(x)[self._rows].T
            step = _divided(self._slopes(x)[:, self._rows][..., self.unknowns], misses[..., None])[..., 0]
            x[self.unknowns] = np.clip(own - step, *bounds).T
            moving = np.abs(x[self.unknowns].T - own).max(axis=1) > _SETTLED * np.abs(own).max(axis=1)
            if len(self._model.followers) == len(self.unknowns) or not moving.any():  # followers enter linearly
                return np.where(np.isfinite(step).all(axis=1), x, start)
        return np.where(~moving & np.isfinite(step).all(axis=1), x, start)

    def slopes(self, x: Array) -> Array:
        """Of the rates by the inputs, with the unknowns following; shape (points, rates, inputs)."""
        slopes = self._slopes(x)
        if not self.unknowns:
            return slopes
        following = _divided(slopes[:, self._rows][..., self.unknowns], slopes[:, self._rows])
        return np.asarray(slopes - slopes[..., self.unknowns] @ np.nan_to_num(following, posinf=0, neginf=0))

    def stationary(self, x: Array, weights: Array) -> Array:
        """Weights of the rates, with the equations' chosen so that the weighted sum has no slope by the unknowns."""
        slopes, found = self._slopes(x)[..., self.unknowns].swapaxes(1, 2), weights.copy()
        found[self._rows] -= _divided(slopes[..., self._rows], slopes @ weights.T[..., None])[..., 0].T
        return found

    def _slopes(self, x: Array) -> Array:
        rates = self._model.rates
        slopes = np.zeros((x.shape[1], rates.output_count, len(x)))
        slopes[:, *rates.jacobian_pattern] = np.nan_to_num(rates.jacobian(x).T, posinf=0, neginf=0)
        return slopes


def _divided(matrices: Array, right: Array) -> Array:
    try:
        return np.asarray(np.linalg.solve(matrices, right))
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.pinv(matrices) @ right)
