"""The sign of a Bernstein polynomial in integer arithmetic, for bounds, which have no tolerance to absorb rounding."""

from itertools import pairwise

from cbsolve.bernstein.arrays import Array

_HALVINGS = 300  # a curve that touches its bound at an instant that is no binary fraction would take them all


def dip_below(points: Array, bound: float) -> tuple[float, float] | bool:
    """A local time at which the polynomial is below the bound, and by how much; False if never; True if undecided."""
    ratios = [float(value).as_integer_ratio() for value in (bound, *points)]
    denominator = max(own for _, own in ratios)  # powers of two, so this is a common one
    limit, *numerators = (numerator * (denominator // own) for numerator, own in ratios)
    degree = len(points) - 1
    queue = [([numerator - limit for numerator in numerators], 0, 0)]
    for halvings, (row, depth, position) in enumerate(queue):
        for end, value in enumerate((row[0], row[-1])):
            if value < 0:
                return (position + end) / 2**depth, -value / (denominator << degree * depth)
        if min(row) >= 0:
            continue
        if halvings > _HALVINGS:
            return True
        left, right = [], []
        for shift in range(degree, -1, -1):  # de Casteljau's algorithm, with both halves multiplied by 2^degree
            left.append(row[0] << shift)
            right.append(row[-1] << shift)
            row = [a + b for a, b in pairwise(row)]
        queue += [(left, depth + 1, 2 * position), (right[::-1], depth + 1, 2 * position + 1)]
    return False
