"""Curves between their nodes."""

import numpy as np
from numpy.polynomial import legendre

POINTS = 81  # in each segment; the yardstick takes 8 N + 1, which is no more up to degree 10


def between_nodes(times, values, segments):
    """The polynomials through `values` (nodes, variables), on segments given as slices that include both ends."""
    parts = []
    for nodes in segments:
        t = times[nodes]
        coefficients = legendre.legfit(2 * (t - t[0]) / (t[-1] - t[0]) - 1, values[nodes], len(t) - 1)
        parts.append(legendre.legval(np.linspace(-1, 1, POINTS), coefficients).T)
    return np.concatenate(parts)


def excess(values, lower, upper) -> float:
    """By how much the values leave their bounds at worst. A bound may be None."""
    below = 0.0 if lower is None else lower - values
    above = 0.0 if upper is None else values - upper
    return float(np.max(np.maximum(below, above), initial=0.0))
