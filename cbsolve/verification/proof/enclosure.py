"""Arithmetic on enclosures: a polynomial with an error bound, and an interval, for each of many pieces of time.

The polynomial keeps track of how quantities vary together, so that u^2 + v^2 - 1 comes out as nearly zero on an
active arc. The interval knows what the polynomial cannot: that a square is never negative, say.
Infinities and NaN arise freely here, so callers turn NumPy's warnings off.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cbsolve.bernstein.arrays import Array, Mask
from cbsolve.verification.proof import chebyshev
from cbsolve.verification.proof.chebyshev import SUM_ROUNDING, ULP

DEFINED, DOUBTFUL, UNDEFINED = 0, 1, 2  # on all of a piece, not known, on none of it

_LARGEST = float(np.finfo(float).max)
_GENEROUS = 1 + 2 * SUM_ROUNDING  # error bounds are themselves rounded


def down(x: Any, relative: float = ULP) -> Array:
    """Below the true value of a result with this relative error. Zero stays, so sqrt(x - 1) is defined for x >= 1."""
    return np.asarray(np.minimum(np.minimum(x * (1 - relative), x * (1 + relative)), _LARGEST))


def up(x: Any, relative: float = ULP) -> Array:
    return np.asarray(np.maximum(np.maximum(x * (1 - relative), x * (1 + relative)), -_LARGEST))


@dataclass(frozen=True, eq=False, slots=True)
class Enclosure:
    """Wherever on a piece the quantity is defined, it is within `error` of `series` and in lower .. upper.

    Arrays have one entry a piece, or a single one for all pieces.
    """

    series: Array
    error: Array
    lower: Array
    upper: Array
    radius: Array  # at least the norm of the series without its constant term
    doubt: Any  # DEFINED, DOUBTFUL or UNDEFINED

    @property
    def norm(self) -> Array:
        return np.asarray(np.abs(self.series[0]) + self.radius)

    @property
    def nearest(self) -> Array:
        """The least magnitude in the interval."""
        return nearest(self.lower, self.upper)

    def doubting(self, doubt: Any) -> "Enclosure":
        return replace(self, doubt=np.maximum(self.doubt, doubt))

    def within(self, lower: Any, upper: Any) -> "Enclosure":
        """With more that is known about the range."""
        return enclosure(self.series, self.error, np.fmax(self.lower, lower), np.fmin(self.upper, upper), self.doubt)

    def __neg__(self) -> "Enclosure":
        return Enclosure(-self.series, self.error, -self.upper, -self.lower, self.radius, self.doubt)

    def __add__(self, other: "Enclosure") -> "Enclosure":
        series = np.add(*chebyshev.aligned(self.series, other.series))
        error = self.error + other.error + ULP / 2 * chebyshev.norm(series)
        lower, upper = down(self.lower + other.lower), up(self.upper + other.upper)
        return enclosure(series, error, lower, upper, np.maximum(self.doubt, other.doubt))

    def __sub__(self, other: "Enclosure") -> "Enclosure":
        return self + -other

    def __mul__(self, other: "Enclosure") -> "Enclosure":
        if min(len(self.series), len(other.series)) == 1:
            series, rounding = self.series * other.series, ULP / 2
            cut: Array | float = 0.0
        else:
            (series, cut), rounding = chebyshev.product(self.series, other.series), SUM_ROUNDING
        mine, theirs = self.norm, other.norm
        error = cut + mine * (rounding * theirs + other.error) + self.error * (theirs + other.error)
        corners = np.array([a * b for a in (self.lower, self.upper) for b in (other.lower, other.upper)])
        lower, upper = down(corners.min(axis=0)), up(corners.max(axis=0))
        return enclosure(series, error, lower, upper, np.maximum(self.doubt, other.doubt))


def nearest(lower: Array, upper: Array) -> Array:
    return np.asarray(np.maximum(np.maximum(lower, -upper), 0.0))


def enclosure(series: Array, error: Any, lower: Any, upper: Any, doubt: Any = DEFINED) -> Enclosure:
    """Let the series and the interval improve each other. NaN in either stands for no knowledge."""
    radius, error = chebyshev.norm(series[1:]) * _GENEROUS, error * _GENEROUS
    reach = radius + error + ULP * np.abs(series[0])
    lower = np.fmax(np.fmax(lower, series[0] - reach), -np.inf)
    upper = np.fmin(np.fmin(upper, series[0] + reach), np.inf)
    useful = (2 * error <= upper - lower) & (reach < np.inf)
    if not useful.all():
        flat = between(lower, upper)
        series = np.where(useful, series, chebyshev.padded(flat.series, len(series)))
        error, radius = np.where(useful, error, flat.error), np.where(useful, radius, 0.0)
    return Enclosure(series, error, lower, upper, radius, doubt)


def between(lower: Array, upper: Array, doubt: Any = DEFINED) -> Enclosure:
    """Anything in an interval."""
    lower, upper = np.broadcast_arrays(lower, upper)
    middle = lower / 2 + upper / 2
    middle = np.where(np.isfinite(middle), middle, 0.0)
    error = up(np.maximum(upper - middle, middle - lower))
    return Enclosure(middle[None], error, lower, upper, np.zeros_like(middle), doubt)


def exactly(value: Array | float) -> Enclosure:
    """A number, or one for each piece."""
    values = np.atleast_1d(value)
    if np.isfinite(values).all():
        zeros = np.zeros(len(values))
        return Enclosure(values[None], zeros, values, values, zeros, DEFINED)
    missing = np.isnan(values)
    lower = np.where(missing, -np.inf, np.minimum(values, _LARGEST))
    upper = np.where(missing, np.inf, np.maximum(values, -_LARGEST))
    return between(lower, upper, UNDEFINED * missing)


def select(mask: Mask, chosen: Enclosure, other: Enclosure) -> Enclosure:
    """`chosen` on the pieces where the mask is true. What is not selected has no effect."""
    if mask.all() or not mask.any():
        return chosen if mask.all() else other
    return Enclosure(
        np.where(mask, *chebyshev.aligned(chosen.series, other.series)),
        np.where(mask, chosen.error, other.error),
        np.where(mask, chosen.lower, other.lower),
        np.where(mask, chosen.upper, other.upper),
        np.where(mask, chosen.radius, other.radius),
        np.where(mask, chosen.doubt, other.doubt),
    )


def either(first: Enclosure, second: Enclosure) -> Enclosure:
    """A quantity that at each instant is one of the two."""
    a, b = chebyshev.aligned(first.series, second.series)
    error = chebyshev.norm(a - b) / 2 + np.maximum(first.error, second.error) + ULP * (first.norm + second.norm)
    doubt = np.where(first.doubt == second.doubt, first.doubt, DOUBTFUL)
    lower, upper = np.minimum(first.lower, second.lower), np.maximum(first.upper, second.upper)
    return enclosure((a + b) / 2, error, lower, upper, doubt)


def maximum(first: Enclosure, second: Enclosure) -> Enclosure:
    lead = second - first
    result = select(lead.lower >= 0, second, first)
    crossing = (lead.lower < 0) & (lead.upper > 0)
    if crossing.any():
        # For any w in 0 .. 1, max(a, b) - (1 - w) a - w b lies in 0 .. gap. The chord's w makes the gap least.
        weight = lead.upper / (lead.upper - lead.lower)
        gap = np.maximum(-weight * lead.lower, (1 - weight) * lead.upper)
        a, b = chebyshev.aligned(first.series, second.series)
        series = (1 - weight) * a + weight * b
        series[0] += gap / 2
        error = gap / 2 + np.maximum(first.error, second.error) + 4 * ULP * (first.norm + second.norm + gap)
        result = select(crossing, enclosure(series, error, -np.inf, np.inf), result)
    return result.within(np.maximum(first.lower, second.lower), np.maximum(first.upper, second.upper)).doubting(
        lead.doubt
    )
