"""Rounding by running sums: the schedule whose integral stays nearest to that of the relaxed controls.

It needs nothing of the dynamics, so it serves every problem. The states follow to first order in the distance.
"""

import math

import numpy as np

from cbsolve.bernstein import nodes
from cbsolve.bernstein.arrays import Array, Indices
from cbsolve.record import record
from cbsolve.reductions.listed import Mix, merged
from cbsolve.strategy.schedules.beam import ModeGrid, best_sequences
from cbsolve.strategy.schedules.grids import grid_for
from cbsolve.strategy.schedules.guide import Guide, path_gaps, rows_on_listed
from cbsolve.strategy.schedules.timetable import Key, Schedule, Timetable
from cbsolve.transcription.formulation import PhaseModel

_WIDTH = 300  # of the beam; the sums have only a dimension or two
_MOST_MODES = 256  # of controls that are rounded together because they share a constraint
_FORGIVEN = 1e-3  # of a constraint's range: the relaxed states may rest on it


@record
class _Sums:
    """The states are the integrals of features less targets, in units of the phase."""

    widths: Array
    features: Array  # (features, modes)
    targets: Array  # (features, cells)
    misses: Array  # (cells, modes)

    @property
    def start(self) -> Array:
        return np.zeros(len(self.features))

    def advance(self, cell: int, states: Array, modes: Indices) -> tuple[Array, Array, Array]:
        after = states + self.widths[cell] * (self.features[:, modes] - self.targets[:, cell, None])
        squares = (states**2 + states * after + after**2).sum(axis=0) / 3
        return after, self.widths[cell] * squares, self.misses[cell, modes]

    def outlook(self, cell: int, states: Array) -> Array:
        return np.asarray(self.widths[cell] * (states**2).sum(axis=0))

    def finish(self, states: Array, modes: Indices) -> tuple[Array, Array]:
        return self.outlook(-1, states), np.zeros(len(modes))


def rounded(guide: Guide, spare: int, count: int) -> list[Schedule]:
    """At least one schedule and at most `count`, the nearest first."""
    assert guide.blend is not None
    found: list[tuple[list[Key], list[list[Timetable]]]] = []
    for model, mixes in zip(guide.form.models, guide.blend.mixes, strict=True):
        for names in _together(model, mixes):
            positions = [i for i, control in enumerate(model.controls) if control.name in names]
            grid = grid_for(guide, model, positions, spare)
            sums = _sums(guide, model, positions, grid, [mix for mix in mixes if mix.names[0] in names])
            found.append(([(model.index, i) for i in positions], best_sequences(grid, sums, _WIDTH, count)))
    return [
        {key: table for keys, own in found for key, table in zip(keys, own[min(rank, len(own) - 1)], strict=True)}
        for rank in range(max(len(own) for _, own in found))
    ]


def _together(model: PhaseModel, mixes: list[Mix]) -> list[set[str]]:
    groups = merged(mix.names for mix in mixes)
    for positions in rows_on_listed(model).values():
        joined = merged([*groups, [model.controls[i].name for i in positions]])
        if all(math.prod(len(model.phase.controls[n].values) for n in names) <= _MOST_MODES for names in joined):
            groups = joined
    return groups


def _sums(guide: Guide, model: PhaseModel, positions: list[int], grid: ModeGrid, mixes: list[Mix]) -> _Sums:
    widths, (s, weights) = np.diff(grid.edges), nodes.gauss(4)
    times = (grid.edges[:-1, None] + widths[:, None] * s).ravel()
    targets = guide.values([target for mix in mixes for target in mix.targets], model, times, {})
    features = [feature for mix in mixes for feature in mix.features]
    levels = dict(zip(positions, grid.modes.T, strict=True))
    return _Sums(
        widths / (widths.sum() or 1.0),
        guide.values(features, model, np.full(len(grid.modes), grid.edges[0]), levels),
        np.nan_to_num(targets).reshape(len(targets), len(widths), len(s)) @ weights,
        _misses(guide, model, positions, grid),
    )


def _misses(guide: Guide, model: PhaseModel, positions: list[int], grid: ModeGrid) -> Array:
    """Of the constraints on these controls alone, along the guide's states."""
    rows = [row for row, used in rows_on_listed(model).items() if set(used) <= set(positions)]
    shape = len(grid.middles), len(grid.modes)
    if not rows:
        return np.zeros(shape)
    levels = {i: np.tile(own, shape[0]) for i, own in zip(positions, grid.modes.T, strict=True)}
    gaps = path_gaps(model, guide.inputs(model, np.repeat(grid.middles, shape[1]), levels))[rows]
    sizes = np.abs(np.nan_to_num(gaps, posinf=0.0, neginf=0.0)).max(axis=1, keepdims=True)
    misses = np.nan_to_num(gaps / np.where(sizes > 0, sizes, 1.0), nan=1.0, posinf=1.0)
    misses = np.maximum(misses - _FORGIVEN, 0.0).sum(axis=0).reshape(shape)
    return np.asarray(misses - misses.min(axis=1, keepdims=True))
