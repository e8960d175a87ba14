"""The names of an array's components, such as r[0] and p[3][1]. Past the reader, each is a scalar of its own."""

import re
from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np

from cbsolve.bernstein.arrays import Array

Shape = tuple[int, ...]
AUXILIARY = "#"  # starts the name of an unknown that the file does not declare; no name in a file can

_COMPONENT = re.compile(r"([^\[\]]+)((?:\[[0-9]{1,9}\])+)")


def subscripts(index: Iterable[int]) -> str:
    return "".join(f"[{position}]" for position in index)


def component_names(name: str, shape: Shape) -> list[str]:
    """Row by row. A scalar is its own one component."""
    return [name + subscripts(index) for index in product(*map(range, shape))]


def split_name(name: str) -> tuple[str, tuple[int, ...]]:
    """The array's name and the component's index, which is empty for a scalar."""
    found = _COMPONENT.fullmatch(name)
    return (found[1], tuple(map(int, found[2][1:-1].split("][")))) if found else (name, ())


def selected(wanted: str, names: Iterable[str]) -> list[str]:
    """Those of the names that `wanted` stands for: itself, or all components of that array or row."""
    return [name for name in names if name == wanted or name.startswith(wanted + "[")]


def whole_arrays(values: Mapping[str, Array | float]) -> dict[str, Array]:
    """Each array whose components are all there, with its own axes after those of a component's value."""
    groups: dict[str, dict[tuple[int, ...], Array | float]] = {}
    for name, value in values.items():
        array, index = split_name(name)
        if index:
            groups.setdefault(array, {})[index] = value
    arrays = {}
    for array, parts in groups.items():
        shape = tuple(position + 1 for position in max(parts))
        if len(parts) == np.prod(shape, dtype=float):
            joined = np.stack([parts[index] for index in sorted(parts)], axis=-1)
            arrays[array] = joined.reshape(joined.shape[:-1] + shape)
    return arrays
