"""Solutions as lines to draw."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cbsolve.bernstein.arrays import Array
from cbsolve.bernstein.curve import Curve
from cbsolve.model.solution import Solution
from cbsolve.model.trajectory import PhaseCurves
from cbsolve.output.tabulation import Grid
from cbsolve.record import record

_INTERVALS = 600
_VISIBLE_STEP = 0.01  # of the curve's range

Pick = Callable[[Solution, int], Curve | None]  # a curve in the phase with this index, if it has one there


@record
class Trace:
    """Values against time. A repeated time is a knot, where the values may jump."""

    t: Array
    values: Array

    @classmethod
    def joined(cls, pieces: Sequence["Trace"]) -> "Trace":
        """One after the other, with a gap where a phase in between lacks the curve."""
        parts = [np.empty((2, 0))]
        for before, piece in zip([None, *pieces], pieces, strict=False):
            if before and piece.t[0] > before.t[-1]:
                parts.append(np.full((2, 1), np.nan))
            parts.append(np.array([piece.t, piece.values]))
        t, values = np.hstack(parts)
        return cls(t, np.where(np.abs(values) < 1e300, values, np.nan))

    @classmethod
    def of(cls, solution: Solution, pick: Pick) -> "Trace":
        curves = [(grid, pick(solution, index)) for index, _, grid in grids(solution)]
        return cls.joined([cls(grid.t, grid.values([curve])[0]) for grid, curve in curves if curve])

    def draw(self, axes: Axes, **style: Any) -> None:
        """A solid line, broken at each jump, where a dotted one joins the two sides."""
        finite = self.values[np.isfinite(self.values)]
        least = _VISIBLE_STEP * np.ptp(finite) + 1e-6 * np.abs(finite).max() if len(finite) else 0
        jumps = np.flatnonzero((np.diff(self.t) == 0) & (np.abs(np.diff(self.values)) > least))
        axes.plot(np.insert(self.t, jumps + 1, np.nan), np.insert(self.values, jumps + 1, np.nan), zorder=3, **style)
        axes.vlines(self.t[jumps], self.values[jumps], self.values[jumps + 1], style["color"], ":", lw=1.2, zorder=3)


def grids(solution: Solution) -> Iterator[tuple[int, PhaseCurves, Grid]]:
    for index, phase in enumerate(solution.trajectory.phases):
        yield index, phase, Grid.dense(phase, (solution.tf - solution.t0) / _INTERVALS)


def variable(name: str) -> Pick:
    return lambda solution, index: solution.trajectory.phases[index].variables.get(name)


def control_polygon(curve: Curve) -> Trace:
    """The control points at their even times, with a gap between segments."""
    pieces = []
    for start, end, points in zip(curve.knots, curve.knots[1:], curve.segments, strict=False):
        times = np.linspace(start, end, len(points)) if len(points) > 1 else [(start + end) / 2]
        pieces.append([np.append(times, np.nan), np.append(points, np.nan)])
    return Trace(*np.hstack(pieces))


def unit_of(solutions: Sequence[Solution], name: str) -> str | None:
    return next((f.units[name] for solution in solutions for f in solution.findings if f.units.get(name)), None)
