"""The partial derivatives of each operation, from SymPy. No other module imports it.

SymPy sees one operation at a time, on its own symbols, and never a user's text or name. Given whole models it takes
seconds over nested definitions; joining its rules by the chain rule takes milliseconds.
As a script it writes them to standard output, so it imports nothing of ours.
"""

import marshal
import os
import sys
from typing import Any

if __name__ == "__main__":
    import gc

    gc.disable()  # this process lives for one import

import sympy

# "a" and "b" are the arguments, "self" is the operation's value; otherwise a float or (operation, *rules).
Rule = Any

_A, _B, _SELF = sympy.symbols("a b self")
_FORMS = {
    "add": lambda: _A + _B,
    "sub": lambda: _A - _B,
    "mul": lambda: _A * _B,
    "div": lambda: _A / _B,
    "pow": lambda: _A**_B,
    "neg": lambda: -_A,
    "log10": lambda: sympy.log(_A) / sympy.log(10),
    "hypot": lambda: sympy.sqrt(_A**2 + _B**2),
    "atan2": lambda: sympy.atan2(_A, _B, evaluate=False),
}
_NAMED = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log sqrt erf"


def all_rules() -> dict[str, tuple[Rule, Rule]]:
    return {op: _partials(op) for op in [*_FORMS, *_NAMED.split()]}


def _partials(op: str) -> tuple[Rule, Rule]:
    """d op / da and d op / db."""
    form = _FORMS[op]() if op in _FORMS else getattr(sympy, op)(_A)
    if op == "pow":  # b a^b / a, as SymPy first writes it, is undefined at a = 0
        return _rule(sympy.powsimp(form.diff(_A))), _rule(form.diff(_B).xreplace({form: _SELF}))
    known = {form: _SELF, 1 / form: 1 / _SELF} if op in ("exp", "sqrt", "hypot", "tan", "tanh") else {}
    return _rule(form.diff(_A).xreplace(known)), _rule(form.diff(_B).xreplace(known))


def _rule(term: Any) -> Rule:
    if term.is_Symbol:
        return term.name
    if term.is_number:
        return float(term)
    if term.is_Add or term.is_Mul:
        result, *others = map(_rule, term.args)
        for other in others:
            result = ("add" if term.is_Add else "mul", result, other)
        return result
    return ("pow" if term.is_Pow else type(term).__name__, *map(_rule, term.args))


if __name__ == "__main__":
    sys.stdout.buffer.write(marshal.dumps(all_rules()))
    sys.stdout.flush()
    os._exit(0)  # the reader is waiting, and SymPy is slow to unload
