"""SymPy's partial derivatives of every operation: from the cache, from a second process, or derived here."""

import gc
import marshal
import os
import sys
from functools import cache
from typing import Any

from cbsolve.kernels.cache import cached, is_cached

_KEY = "rules"
_under_way: list[int] = []  # the pipe from the second process


def prefetch() -> None:
    """Starts deriving in a second process, since importing SymPy takes longer than all other imports together.

    That process is a fork, so call this before anything has started a thread.
    """
    if not hasattr(os, "fork") or "sympy" in sys.modules or _under_way or is_cached(_KEY):
        return
    try:
        reading, writing = os.pipe()
        child = os.fork()
    except OSError:
        return
    if child:
        os.close(writing)
        _under_way.append(reading)
        return
    try:
        gc.disable()
        # Whoever reads our output would otherwise wait for this process too.
        for descriptor in {0, 1, 2, reading} - {writing}:
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        from cbsolve.kernels.slim_sympy import leave_out_unused_parts

        leave_out_unused_parts()
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(marshal.dumps(_derive_here()))
    finally:
        os._exit(0)


@cache
def partial_rules() -> Any:
    """For each operation, its derivatives by its first and its second argument; see `symbolic.Rule`."""
    return cached(_KEY, _derive)


def _derive() -> Any:
    if _under_way:
        try:
            with os.fdopen(_under_way.pop(), "rb") as pipe:
                return marshal.loads(pipe.read())
        except (EOFError, ValueError, OSError):
            pass  # it was only a short cut
    return _derive_here()


def _derive_here() -> Any:
    from cbsolve.kernels.symbolic import all_rules

    return all_rules()
