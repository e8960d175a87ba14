"""Finding where a function of time changes its sign, even if only for an instant."""

from collections.abc import Callable

import numpy as np

from cbsolve.bernstein.arrays import Array, Mask

_HALVINGS = 52  # as a float has bits
_ZOOMS, _PARTS = 12, 16  # each zoom keeps two of these parts, so that 1e-11 of the first bracket is left
_MOST_TURNS = 5000  # a function with more is noise


def bisected(has_passed: Callable[[Array], Mask], low: Array, high: Array) -> tuple[Array, Array]:
    """The brackets, shrunk to rounding. The test must fail at `low` and hold at `high`."""
    for _ in range(_HALVINGS if len(low) else 0):
        middle = (low + high) / 2
        passed = has_passed(middle)
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return low, high


def with_turning_points(value: Callable[[Array], Array], times: Array) -> Array:
    """These ascending times, and those of the peaks and dips between them, where two zeros may lie close together."""
    slopes = np.sign(np.diff(value(times)))
    (turns,) = np.nonzero((slopes[:-1] * slopes[1:] <= 0) & (slopes[:-1] != 0))
    # A peak in the first or last step has no sample beyond it to show it.
    turns, last = turns[:_MOST_TURNS], len(slopes) - 1
    low, high = times[np.append(turns, [0, last])], times[np.append(turns + 2, [1, last + 1])]
    upwards, rows = np.append(slopes[turns], [-slopes[min(1, last)], slopes[last - 1]]), np.arange(len(low))
    for _ in range(_ZOOMS):
        grid = np.linspace(low, high, _PARTS + 1, axis=1)
        best = np.nan_to_num(value(grid) * upwards[:, None], nan=-np.inf).argmax(axis=1)
        low, high = grid[rows, np.maximum(best - 1, 0)], grid[rows, np.minimum(best + 1, _PARTS)]
    found = grid[rows, best]
    found = np.sort(np.append(times, found))
    return np.asarray(found[np.append(True, np.diff(found) > 0)])
