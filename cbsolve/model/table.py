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
