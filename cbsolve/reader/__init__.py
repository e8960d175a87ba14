"""Problem files: YAML with positions, the expression parser, CSV files, and the checks on all of them."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cbsolve.reader.loading import Bundle, bundle, load, loads

__all__ = ["Bundle", "bundle", "load", "loads"]


def __getattr__(name: str) -> Any:
    # On demand, so that importing `cbsolve.reader.errors` brings in neither NumPy nor PyYAML.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from cbsolve.reader import loading

    return getattr(loading, name)
