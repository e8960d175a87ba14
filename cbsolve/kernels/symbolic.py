"""The partial derivatives of each operation, from SymPy. A solve needs it for nothing else.

SymPy sees one operation at a time, on its own symbols, and never a user's text or name. Given whole models it takes
seconds over nested definitions; joining its rules by the chain rule takes milliseconds.
"""

from typing import Any

import sympy

# "a" and "b" are the arguments, "self" is the operation's value; otherwise a float or (operation, *rules).
Rule = Any

_A, _B, _SELF = sympy.symbols("a b self")
_FUNCTIONS = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log erf"


def all_rules() -> dict[str, tuple[Rule, Rule]]:
    power, root, norm = _A**_B, sympy.sqrt(_A), sympy.sqrt(_A**2 + _B**2)
    plain = {"add": _A + _B, "sub": _A - _B, "mul": _A * _B, "div": _A / _B, "neg": -_A}
    found = {op: (form.diff(_A), form.diff(_B)) for op, form in plain.items()}
    # b a^b / a, as SymPy first writes it, is undefined at a = 0.
    found["pow"] = sympy.powsimp(power.diff(_A)), power.diff(_B).xreplace({power: _SELF})
    for op, form in (("sqrt", root), ("hypot", norm)):
        found[op] = form.diff(_A).xreplace({1 / form: 1 / _SELF}), form.diff(_B).xreplace({1 / form: 1 / _SELF})
    with sympy.evaluate(False):  # looking for special values of a bare symbol takes a hundred times as long
        for op in _FUNCTIONS.split():
            form = getattr(sympy, op)(_A)
            found[op] = form.fdiff().xreplace({form: _SELF}), sympy.S.Zero
        found["log10"] = found["log"][0] / sympy.log(10), sympy.S.Zero
        found["atan2"] = sympy.atan2(_A, _B).fdiff(1), sympy.atan2(_A, _B).fdiff(2)
    return {op: (_rule(by_first), _rule(by_second)) for op, (by_first, by_second) in found.items()}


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
