"""Imports SymPy in about half the time, by leaving out the parts that differentiation never uses.

That spoils SymPy for any other purpose, so it is only for a process that derives the rules and ends.
"""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import NoReturn

_UNUSED = {  # by package
    "sympy": "algebras calculus combinatorics concrete discrete geometry integrals interactive matrices parsing "
    "plotting polys printing series solvers strategies tensor",
    "sympy.functions": "combinatorial",
    "sympy.functions.special": "bessel beta_functions delta_functions elliptic_integrals gamma_functions hyper "
    "mathieu_functions polynomials singularity_functions spherical_harmonics tensor_functions zeta_functions",
    "sympy.ntheory": "factor_ generate residue_ntheory",
    "sympy.simplify": "cse_main fu gammasimp hyperexpand ratsimp simplify trigsimp",
    "sympy.utilities": "lambdify",
}
_PREFIXES = tuple(f"{package}.{name}." for package, names in _UNUSED.items() for name in names.split())


class _Absent:
    """Can be imported, and asked about with `isinstance`. To call it ends the process, which SymPy cannot overlook."""

    def __new__(cls, *_: object, **__: object) -> NoReturn:
        raise SystemExit(f"this version of SymPy needs {cls.__name__}")


def _absent(name: str) -> type:
    if name.startswith("__"):
        raise AttributeError(name)
    return type(name, (_Absent,), {})


class _EmptyModules:
    """The import system's finder and loader for those parts."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        # Deriving from importlib.abc.Loader would cost more imports than a few of these parts do.
        return ModuleSpec(name, self, is_package=True) if f"{name}.".startswith(_PREFIXES) else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _absent


def leave_out_unused_parts() -> None:
    sys.meta_path.insert(0, _EmptyModules())
