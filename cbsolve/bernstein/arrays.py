"""The array types used throughout."""

from collections.abc import Sequence
from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[np.float64]]
Indices = np.ndarray[Any, np.dtype[np.intp]]
Mask = np.ndarray[Any, np.dtype[np.bool_]]


def among(values: Array | Indices, allowed: Sequence[float] | Array | Indices) -> Mask:
    """`numpy.isin` for short lists. That one imports `numpy.ma`, which takes as long as a small solve."""
    return np.asarray((values[..., None] == np.asarray(allowed)).any(axis=-1))
