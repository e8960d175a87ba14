"""Lookup tables as piecewise polynomials."""

from dataclasses import field

import numpy as np
from numpy.typing import ArrayLike

from cbsolve.bernstein.arrays import Array, Indices
from cbsolve.record import record


@record
class Table:
    """A function of one or two arguments whose end pieces continue outside the axes.

    `axes` ascend. On piece i the value is the sum of coefficients[i, p] (x - axes[0][i])^p; in two dimensions,
    of coefficients[i, j, p, q] (x - axes[0][i])^p (y - axes[1][j])^q. A grid point belongs to the piece after it.
    """

    name: str
    axes: tuple[Array, ...]
    coefficients: Array
    interpolation: str
    _derived: dict[tuple[int, ...], Array] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, *arguments: ArrayLike, orders: tuple[int, ...] = (0, 0)) -> Array:
        """The value, or the derivative of the given order along each axis."""
        if len(arguments) == 1:
            piece, offset = _locate(self.axes[0], arguments[0])
            return _horner(self._powers(orders).take(piece, axis=-1), offset)
        x, y = arguments if np.shape(arguments[0]) == np.shape(arguments[1]) else np.broadcast_arrays(*arguments)
        (row, across), (column, along) = _locate(self.axes[0], x), _locate(self.axes[1], y)
        cells = self._powers(orders).take(row * (len(self.axes[1]) - 1) + column, axis=-1)
        return _horner(_horner(cells, across), along)

    def _powers(self, orders: tuple[int, ...]) -> Array:
        """A derivative's coefficients as [p, piece] or [p, q, cell], so that Horner's rule runs on contiguous rows."""
        if (found := self._derived.get(orders)) is None:
            from numpy.polynomial.polynomial import polyder

            count = len(self.axes)
            found = np.moveaxis(self.coefficients.reshape(-1, *self.coefficients.shape[count:]), 0, -1)
            for dimension, order in enumerate(orders[:count]):
                found = np.asarray(polyder(found, order, axis=dimension), dtype=float)
            found = self._derived[orders] = np.ascontiguousarray(found)
        return found


def _locate(axis: Array, x: ArrayLike) -> tuple[Indices, Array]:
    piece = axis[1:-1].searchsorted(x, side="right")
    return np.asarray(piece), np.subtract(x, axis.take(piece))


def _horner(powers: Array, offset: Array) -> Array:
    """Works in place on `powers`, which is a fresh copy."""
    total = powers[-1]
    for power in range(len(powers) - 2, -1, -1):
        total *= offset
        total += powers[power]
    return np.asarray(total)


def interpolate(name: str, axes: tuple[Array, ...], values: Array, interpolation: str) -> Table:
    """The table through `values`, which has a dimension for each ascending axis. ValueError if it overflows."""
    with np.errstate(all="ignore"):
        if interpolation == "pchip" and len(axes) == 2:
            pieces = _pchip_surface(axes[0], axes[1], values)
        else:
            pieces = values
            for axis in axes:
                pieces = _pieces(axis, pieces, interpolation)
    if not np.isfinite(pieces).all():
        raise ValueError(f"the table {name} overflows")
    return Table(name, axes, np.ascontiguousarray(pieces.swapaxes(1, 2) if len(axes) == 2 else pieces), interpolation)


def _pieces(axis: Array, values: Array, interpolation: str) -> Array:
    """Interpolates along the first dimension, which turns into two last ones: piece and ascending power."""
    if interpolation == "linear":
        along = np.moveaxis(values, 0, -1)
        return np.stack([along[..., :-1], np.diff(along) / np.diff(axis)], axis=-1)
    from scipy.interpolate import CubicSpline, PchipInterpolator

    return _rearranged((PchipInterpolator if interpolation == "pchip" else CubicSpline)(axis, values).c)


def _rearranged(scipy_coefficients: Array) -> Array:
    return np.moveaxis(scipy_coefficients[::-1], (1, 0), (-2, -1))


def _pchip_surface(x: Array, y: Array, values: Array) -> Array:
    """Bicubic Hermite pieces with PCHIP's slopes at the grid points.

    PCHIP is not linear in its data, so applying it along one axis and then the other would leave steps between cells.
    """
    from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

    def slope(axis: Array, of: Array, dimension: int) -> Array:
        return np.asarray(PchipInterpolator(axis, of, axis=dimension)(axis, 1))

    def hermite(axis: Array, of: Array, slopes: Array) -> Array:
        return _rearranged(CubicHermiteSpline(axis, of, slopes).c)

    along_x, along_y = slope(x, values, 0), slope(y, values, 1)
    twist = (slope(y, along_x, 1) + slope(x, along_y, 0)) / 2
    return hermite(y, hermite(x, values, along_x), hermite(x, along_y, twist))
