"""SymPy's partial derivatives of every operation: from the cache, from a second process, or derived here."""

import marshal
import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cbsolve.kernels.cache import cached, is_cached

if TYPE_CHECKING:
    from subprocess import Popen

_KEY = "rules"
_PATIENCE = 60  # seconds
_under_way: list["Popen[bytes]"] = []


def prefetch() -> None:
    """Starts deriving in a second process. Importing SymPy takes as long as all other imports together."""
    if "sympy" in sys.modules or _under_way or is_cached(_KEY):
        return
    import atexit
    from contextlib import suppress
    from subprocess import DEVNULL, PIPE, Popen

    with suppress(OSError):
        # -P keeps the script's folder and the working directory off the import path.
        script = Path(__file__).with_name("symbolic.py")
        _under_way.append(Popen([sys.executable, "-P", script], stdin=DEVNULL, stdout=PIPE, stderr=DEVNULL))
        atexit.register(_under_way[0].kill)


@cache
def partial_rules() -> Any:
    """For each operation, its derivatives by its first and its second argument; see `symbolic.Rule`."""
    return cached(_KEY, _derive)


def _derive() -> Any:
    if _under_way:
        from subprocess import TimeoutExpired

        try:
            return marshal.loads(_under_way[0].communicate(timeout=_PATIENCE)[0])
        except (EOFError, ValueError, OSError, TimeoutExpired):
            pass  # it was only a short cut
    from cbsolve.kernels.symbolic import all_rules

    return all_rules()
