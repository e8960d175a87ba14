"""The times at which curves are tabulated, for the CSV and for plots."""

from collections.abc import Sequence

import numpy as np

from cbsolve.bernstein import polynomial
from cbsolve.bernstein.arrays import Array, Indices
from cbsolve.bernstein.curve import Curve
from cbsolve.model.trajectory import PhaseCurves
from cbsolve.record import record


@record
class Grid:
    """Rows in one phase: the time of each, its segment and its local time there."""

    t: Array
    segment: Indices
    s: Array

    @classmethod
    def dense(cls, phase: PhaseCurves, step: float) -> "Grid":
        """Rows at most `step` apart, and more of them on a segment than its degree. Every interior knot has two."""
        widths = np.diff(phase.knots)
        points = np.max([list(map(len, curve.segments)) for curve in phase.variables.values()], axis=0)
        intervals = np.maximum(np.ceil(widths / step - 1e-9).astype(int) if step > 0 else 1, points)
        intervals[~(widths > 0)] = 1
        segment = np.repeat(np.arange(len(widths)), intervals + 1)
        first_row = np.cumsum(intervals + 1) - (intervals + 1)
        s = (np.arange(len(segment)) - first_row[segment]) / intervals[segment]
        return cls(np.where(s == 1, phase.knots[segment + 1], phase.knots[segment] + s * widths[segment]), segment, s)

    def values(self, curves: Sequence[Curve]) -> list[Array]:
        """Each curve at the rows. Rounding never takes a value past its control points, and so past a bound."""
        bases: dict[int, Array] = {}
        columns = []
        for curve in curves:
            points = _padded(curve)
            size = points.shape[1]
            if size not in bases:
                bases[size] = polynomial.basis(size - 1, self.s)
            column = np.einsum("ij,ij->i", points[self.segment], bases[size])
            columns.append(column.clip(points.min(axis=1)[self.segment], points.max(axis=1)[self.segment]) + 0.0)
        return columns


def _padded(curve: Curve) -> Array:
    """`curve.uniform`, with the rounding of degree elevation kept inside the original control points' range."""
    if isinstance(curve.segments, np.ndarray):
        return curve.segments
    flat, starts = np.concatenate(curve.segments), np.cumsum([0, *map(len, curve.segments[:-1])])
    lowest, highest = np.minimum.reduceat(flat, starts), np.maximum.reduceat(flat, starts)
    return np.asarray(curve.uniform.clip(lowest[:, None], highest[:, None]))
