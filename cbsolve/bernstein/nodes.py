"""Node sets and quadrature rules on [0, 1]. The arrays are shared: do not write to them."""

from functools import cache

import numpy as np

from cbsolve.bernstein.arrays import Array


def _rule(count: int, right_end: bool) -> tuple[Array, Array]:
    # Golub and Welsch: the nodes are the eigenvalues of the Legendre recurrence.
    k = np.arange(1, count)
    recurrence = np.diag(k / np.sqrt(4.0 * k * k - 1), -1)
    if right_end:
        recurrence[-1, -1] = count / (2 * count - 1)
    roots, vectors = np.linalg.eigh(recurrence)
    if right_end:
        roots[-1] = 1.0
    return (roots + 1) / 2, vectors[0] ** 2


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights, exact to degree 2 count - 1."""
    return _rule(count, right_end=False)


@cache
def radau(count: int) -> tuple[Array, Array]:
    """Radau nodes that include the right end, and their weights; exact to degree 2 count - 2."""
    return _rule(count, right_end=True)


@cache
def lobatto(count: int) -> Array:
    """Chebyshev-Lobatto points, both ends included; the middle alone if count is 1."""
    if count == 1:
        return np.array([0.5])
    return np.asarray((1 - np.cos(np.pi * np.arange(count) / (count - 1))) / 2)


def legendre(degree: int, s: Array) -> Array:
    """The Legendre polynomials up to `degree`, shifted to [0, 1], shape (len(s), degree + 1)."""
    x = 2 * s - 1
    columns = [np.ones_like(x), x]
    for n in range(1, degree):
        columns.append(((2 * n + 1) * x * columns[n] - n * columns[n - 1]) / (n + 1))
    return np.stack(columns[: degree + 1], axis=-1)
