"""Many Chebyshev series on [-1, 1] at once: coefficients have shape (terms, pieces).

|T_k| <= 1, so the sum of the coefficients' magnitudes bounds a series, and also the error of dropping terms.
"""

from functools import cache
from math import comb

import numpy as np

from cbsolve.bernstein import nodes, polynomial
from cbsolve.bernstein.arrays import Array

TERMS = 13  # more make products dearer than the subdivisions they save
ULP = 2.0**-52  # twice the relative error of one operation
SUM_ROUNDING = 32 * ULP  # of a sum of up to 60 products, relative to the sum of their magnitudes

SAMPLES = nodes.lobatto(33)  # as fractions of a piece


def norm(series: Array) -> Array:
    return np.asarray(np.abs(series).sum(axis=0))


def padded(series: Array, terms: int) -> Array:
    if len(series) == terms:
        return series
    result = np.zeros((terms, series.shape[1]))
    result[: len(series)] = series
    return result


def aligned(first: Array, second: Array) -> tuple[Array, Array]:
    terms = max(len(first), len(second))
    return padded(first, terms), padded(second, terms)


def truncated(series: Array) -> tuple[Array, Array | float]:
    """The first TERMS terms, and a bound on the rest."""
    return (series[:TERMS], norm(series[TERMS:])) if len(series) > TERMS else (series, 0.0)


@cache
def _product_matrix(m: int, n: int) -> Array:
    """T_i T_j = (T_(i+j) + T_|i-j|) / 2."""
    i, j = np.divmod(np.arange(m * n), n)
    matrix = np.zeros((m + n - 1, m * n))
    matrix[i + j, i * n + j] += 0.5
    matrix[np.abs(i - j), i * n + j] += 0.5
    return matrix


def product(first: Array, second: Array) -> tuple[Array, Array | float]:
    """The truncated product and a bound on what was cut. Rounding adds SUM_ROUNDING norm(first) norm(second)."""
    pairs = (first[:, None] * second).reshape(len(first) * len(second), -1)
    return truncated(_product_matrix(len(first), len(second)) @ pairs)


@cache
def interpolation(count: int) -> tuple[Array, Array]:
    """The roots of T_count as a column, and the matrix from values there to coefficients."""
    odd = 2 * np.arange(count) + 1
    # Reducing the angle in integers keeps every cosine within a few ULP.
    matrix = np.cos(np.outer(np.arange(count), odd) % (4 * count) * (np.pi / (2 * count))) * (2 / count)
    matrix[0] /= 2
    return np.cos(odd * (np.pi / (2 * count)))[:, None], matrix


@cache
def _control_point_matrix() -> Array:
    """From coefficients to the Bernstein control points on each eighth of [-1, 1]."""
    degree = TERMS - 1
    whole = np.zeros((TERMS, TERMS))
    for k in range(TERMS):
        own = [(-1) ** (k - j) * comb(2 * k, 2 * j) / comb(k, j) for j in range(k + 1)]
        whole[:, k] = polynomial.elevation_matrix(k, degree) @ own
    parts = whole[:, None]
    for _ in range(3):
        parts = np.concatenate(polynomial.subdivide(parts), axis=1)
    return parts.reshape(-1, TERMS)


# The control points of T_k stay below 2^k, and each has been through fewer than 70 roundings.
_CONTROL_POINT_ROUNDING = 2 * SUM_ROUNDING * 2.0 ** np.arange(1, TERMS)
_SAMPLE_MATRIX = np.cos(np.outer(np.linspace(np.pi, 0, len(SAMPLES)), np.arange(TERMS)))


def lower_bound(series: Array) -> Array:
    """Below the series everywhere, and much closer to it than its norm says."""
    varying = series[1:]
    least = (_control_point_matrix()[:, 1 : len(series)] @ varying).min(axis=0)
    rounding = _CONTROL_POINT_ROUNDING[: len(varying)] @ np.abs(varying) + 2 * ULP * np.abs(series[0])
    return np.asarray(series[0] + least - rounding)


def sampled(series: Array) -> tuple[Array, Array]:
    """Values at SAMPLES, shape (samples, pieces), and a bound on their rounding errors."""
    return _SAMPLE_MATRIX[:, : len(series)] @ series, 8 * SUM_ROUNDING * norm(series)
