"""A curve in a row of characters."""

import numpy as np

from cbsolve.bernstein.arrays import Array

BLOCKS = "▁▂▃▄▅▆▇█"
ASCII_LEVELS = "_.-=*^"


def sparkline(values: Array, low: float, high: float, levels: str = BLOCKS) -> str:
    """One character a value, blank for NaN. A range that is only solver noise is drawn flat."""
    flat = not high - low > 1e-7 * max(abs(low), abs(high)) + 1e-12
    with np.errstate(all="ignore"):
        heights = np.where(flat, 0 * values, (values - low) / np.float64(high - low) * (len(levels) - 1))
    top = len(levels) - 1
    return "".join(levels[min(max(round(h), 0), top)] if np.isfinite(h) else " " for h in heights.tolist())
