"""Lookup tables as piecewise polynomials."""

from dataclasses import dataclass
from math import perm

import numpy as np
from numpy.typing import ArrayLike

from cbsolve.bernstein.arrays import Array


@dataclass(frozen=True, eq=False)
class Table:
    """A function of one or two arguments whose end pieces continue outside the axes.

    `axes` ascend. On piece i the value is the sum of coefficients[i, p] (x - axes[0][i])^p; in two dimensions,
    of coefficients[i, j, p, q] (x - axes[0][i])^p (y - axes[1][j])^q. A grid point belongs to the piece after it.
    """

    name: str
    axes: tuple[Array, ...]
    coefficients: Array
    interpolation: str

    def __call__(self, *arguments: ArrayLike, orders: tuple[int, ...] = (0, 0)) -> Array:
        """The value, or the derivative of the given order along each axis."""
        points = np.broadcast_arrays(*arguments)
        pieces = [np.searchsorted(axis[1:-1], x, side="right") for axis, x in zip(self.axes, points, strict=True)]
        value = self.coefficients[tuple(pieces)]
        for dimension in reversed(range(len(self.axes))):
            offset = np.asarray(points[dimension] - self.axes[dimension][pieces[dimension]])
            offset = offset.reshape(offset.shape + (1,) * dimension)
            total = np.zeros(value.shape[:-1])
            for power in reversed(range(orders[dimension], value.shape[-1])):
                total = total * offset + perm(power, orders[dimension]) * value[..., power]
            value = total
        return np.asarray(value)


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
