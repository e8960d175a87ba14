"""SymPy's partial derivatives of every operation, from the cache if it has them."""

from functools import cache
from typing import Any

from cbsolve.kernels.cache import cached


@cache
def partial_rules() -> Any:
    """For each operation, its derivatives by its first and its second argument; see `symbolic.Rule`."""
    return cached("rules", _derive)


def _derive() -> Any:
    from cbsolve.kernels.symbolic import all_rules  # SymPy takes longer to import than a small problem to solve

    return all_rules()
