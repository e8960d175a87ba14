"""Bounds on |f^(n)| / n! over lower .. upper, for n >= 1. They are infinite or NaN where there is none."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.verification.proof.enclosure import nearest

Steepness = Callable[[int, Array, Array], Any]


def farthest(lower: Array, upper: Array) -> Array:
    return np.asarray(np.maximum(-lower, upper))


def _room(distance: Array) -> Array:
    """The distance to a singularity; none if the range goes past it."""
    return np.asarray(np.maximum(distance, 0.0))


# The derivatives of log, atan and atanh are sums of simple poles. Those of asin, acos, asinh and acosh are
# generating functions of the Legendre polynomials, whose k-th Taylor coefficient is at most |f'| / distance^k.
def of_log(n: int, lower: Array, upper: Array) -> Any:
    return 1 / (n * _room(lower) ** n)


def of_atan(n: int, lower: Array, upper: Array) -> Any:
    return 1 / (n * np.hypot(1, nearest(lower, upper)) ** n)


def of_atanh(n: int, lower: Array, upper: Array) -> Any:
    return 1 / (n * _room(1 - farthest(lower, upper)) ** n)


def of_asin(n: int, lower: Array, upper: Array) -> Any:
    far = farthest(lower, upper)
    return 1 / (n * np.sqrt(1 + far) * _room(1 - far) ** (n - 0.5))


def of_acosh(n: int, lower: Array, upper: Array) -> Any:
    return 1 / (n * np.sqrt(lower + 1) * _room(lower - 1) ** (n - 0.5))


def of_exp(n: int, lower: Array, upper: Array) -> Any:
    return np.exp(upper) / math.factorial(n)


def of_cosh(n: int, lower: Array, upper: Array) -> Any:
    return np.cosh(farthest(lower, upper)) / math.factorial(n)


def of_wave(n: int, lower: Array, upper: Array) -> Any:
    return 1 / math.factorial(n)


def of_tanh(n: int, lower: Array, upper: Array) -> Any:
    """A sum over the poles i (k + 1/2) pi, whose inverse square distances add up to tanh(x) / x <= 1."""
    return np.hypot(np.pi / 2, nearest(lower, upper)) ** (1 - n)


def of_erf(n: int, lower: Array, upper: Array) -> Any:
    """Cramér's inequality for Hermite functions; 1.23 is its constant times 2 / sqrt(pi)."""
    hermite = 1.23 * math.sqrt(2 ** (n - 1) * math.factorial(n - 1))
    return hermite * np.exp(-(nearest(lower, upper) ** 2) / 2) / math.factorial(n)
