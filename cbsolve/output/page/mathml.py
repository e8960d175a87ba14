"""An expression as MathML, which browsers typeset by themselves.

It is made from the text as the user wrote it, and not from the graph, in which arrays and functions are expanded.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from markupsafe import Markup

from cbsolve.output.text import safe
from cbsolve.reader.syntax import ParseError, Tree, parse

_LOGIC, _RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(6)
_LETTERS = "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau phi chi psi omega"
_SYMBOLS = {
    spelt: unicodedata.lookup(f"GREEK {case} LETTER {name.replace('lambda', 'lamda')}")
    for name in (*_LETTERS.split(), "lambda")
    for spelt, case in ((name, "SMALL"), (name.title(), "CAPITAL"))
} | {"inf": "∞"}
_SIGNS = {"add": "+", "sub": "−", "mul": "·", "matmul": "@", "<=": "≤", ">=": "≥", "==": "="}
_SUBSCRIPTED = re.compile(r"([^\W\d_]+)(?:_(\w+)|(\d+))|(t)(f)")
_FENCES = {"abs": "||", "norm": "‖‖", "floor": "⌊⌋"}


def tag(name: str, *parts: str) -> Markup:
    """Parts that are not Markup are escaped."""
    return Markup("<{0}>{1}</{0}>").format(name, Markup().join(parts))


def operator(sign: str) -> Markup:
    return tag("mo", _SIGNS.get(sign, sign))


def words(text: str) -> Markup:
    return tag("mtext", safe(text).replace(" ", "\N{NO-BREAK SPACE}"))


def rate_of(base: Markup) -> Markup:
    """Not as a dot, which is lost over a long name."""
    return tag(
        "mfrac",
        tag("mrow", words("d"), Markup('<mspace width="0.1em"/>'), base),
        tag("mrow", words("d"), tag("mi", "t")),
    )


def number(value: float) -> Markup:
    digits, _, exponent = f"{abs(value):.10g}".replace("inf", "∞").partition("e")
    shown = tag("mn", "−" * (value < 0) + digits)
    if not exponent:
        return shown
    power = tag("msup", tag("mn", "10"), tag("mn", str(int(exponent)).replace("-", "−")))
    return power if digits == "1" and value > 0 else tag("mrow", shown, operator("×"), power)


def typeset(text: str) -> list[Markup]:
    """In pieces between which a line may break."""
    try:
        return _pieces(parse(text).tree)
    except (ParseError, RecursionError):
        return [words(text)]


def is_relation(text: str) -> bool:
    try:
        tree = parse(text).tree
    except ParseError:
        return False
    return (tree.args[0] if tree.kind == "for" else tree).kind == "relation"


def whole(text: str) -> Markup:
    return tag("mrow", *typeset(text))


def _pieces(tree: Tree) -> list[Markup]:
    if tree.kind == "relation":
        pieces = _pieces(tree.args[0])
        for sign, side in zip(tree.value, tree.args[1:], strict=True):
            first, *rest = _pieces(side)
            pieces += [operator(sign) + tag("mrow", first), *rest]
        return pieces
    if _binding(tree) == _SUM and tree.kind == "chain":
        later = zip(tree.value, tree.args[1:], strict=True)
        return [_within(tree.args[0], _SUM), *(operator(sign) + _within(term, _PRODUCT) for sign, term in later)]
    return [_typeset(tree)]


def _binding(tree: Tree) -> int:
    if tree.kind == "chain":
        return _SUM if tree.value[0] in ("add", "sub") else _PRODUCT
    if tree.kind == "number":
        return _PRODUCT if "e" in f"{tree.value:.10g}" else _ATOM
    if tree.kind == "call" and tree.value.rpartition(".")[2] in ("integral", "sum", "der", "transpose"):
        return _PRODUCT
    known = {"relation": _RELATION, "neg": _SUM, "pow": _POWER}
    return _LOGIC if tree.kind in ("and", "or", "not", "for") else known.get(tree.kind, _ATOM)


def _within(tree: Tree, binding: int) -> Markup:
    return _typeset(tree) if _binding(tree) >= binding else _fenced(_typeset(tree))


def _fenced(inner: Markup, pair: str = "()") -> Markup:
    return tag("mrow", tag("mo", pair[0]), inner, tag("mo", pair[1]))


def _listed(trees: Iterable[Tree]) -> Markup:
    return tag("mrow", operator(",").join(map(_typeset, trees)))


def _table(rows: Iterable[Iterable[Markup]]) -> Markup:
    return tag("mtable", *(tag("mtr", *(tag("mtd", cell) for cell in row)) for row in rows))


def _name(name: str) -> Markup:
    owner, point, name = name.rpartition(".")
    if point:
        return tag("msup", _name(name), words(owner))
    found = _SUBSCRIPTED.fullmatch(name)
    base, below = filter(None, found.groups()) if found else (name, "")
    if below and (len(base) == 1 or base in _SYMBOLS):
        return tag("msub", _name(base), tag("mn" if below.isdigit() else "mi", below))
    return tag("mi", _SYMBOLS.get(name, safe(name)))


def _typeset(tree: Tree) -> Markup:
    args = tree.args
    match tree.kind:
        case "number":
            return number(tree.value)
        case "name":
            return _name(tree.value)
        case "call":
            return _call(tree.value, args)
        case "chain" if _binding(tree) == _PRODUCT:
            return _product(tree)
        case "chain" | "relation":
            return tag("mrow", *_pieces(tree))
        case "neg":
            return tag("mrow", operator("sub"), _within(args[0], _PRODUCT))
        case "pow":
            return tag("msup", _within(args[0], _ATOM), _typeset(args[1]))
        case "not":
            return tag("mrow", words("not "), _within(args[0], _RELATION))
        case "and" | "or":
            return tag("mrow", words(f" {tree.kind} ").join(_within(part, _RELATION) for part in args))
        case "array" if args and all(row.kind == "array" for row in args):
            return _fenced(_table(map(_typeset, row.args) for row in args), "[]")
        case "array":
            return _fenced(_listed(args), "[]")
        case "index":
            return tag("msub", _within(args[0], _ATOM), _listed(args[1:]))
        case "slice":
            given = iter(args)
            return tag("mrow", tag("mtext", ":").join(_typeset(next(given)) if there else "" for there in tree.value))
        case "at":
            return tag("mrow", _typeset(args[0]), _fenced(_typeset(args[1])))
        case "for":
            return tag("mrow", _typeset(args[0]), words("  for "), _listed(args[1:]))
    return _range(tree)


def _range(tree: Tree) -> Markup:
    bounds = [*([number(0)] * (len(tree.args) == 1)), *map(_typeset, tree.args)]
    if len(bounds) == 3:  # it may count down
        return tag("mrow", _name(tree.value), words(" in range"), _fenced(_listed(tree.args)))
    return tag("mrow", bounds[0], operator("<="), _name(tree.value), operator("<"), bounds[1])


def _product(tree: Tree) -> Markup:
    first = tree.args[0]
    lone, shown = _typeset(first), _within(first, _SUM if first.kind == "neg" else _PRODUCT)
    for sign, factor in zip(tree.value, tree.args[1:], strict=True):
        if sign == "div":
            shown = tag("mfrac", lone, _typeset(factor))
        else:
            shown = tag("mrow", shown, operator(sign), _within(factor, _PRODUCT))
        lone = shown
    return shown


def _call(name: str, args: Sequence[Tree]) -> Markup:
    owner, _, function = name.rpartition(".")
    match function, args:
        case "sqrt", [inner]:
            return tag("msqrt", _typeset(inner))
        case _, [inner] if name in _FENCES:
            return _fenced(_typeset(inner), _FENCES[name])
        case "der", [inner]:
            return rate_of(_within(inner, _ATOM))
        case "transpose", [inner]:
            return tag("msup", _within(inner, _ATOM), words("T"))
        case "integral", [inner]:
            sign = tag("msub", operator("∫"), words(owner)) if owner else operator("∫")
            return tag("mrow", sign, _within(inner, _PRODUCT), words(" d"), tag("mi", "t"))
        case "sum", [inner] if owner:
            return tag("mrow", tag("munder", operator("∑"), words(owner)), _within(inner, _PRODUCT))
        case "sum", [inner] if inner.kind == "for":
            return tag("mrow", tag("munder", operator("∑"), _listed(inner.args[1:])), _within(inner.args[0], _PRODUCT))
        case "where", [_, _, _]:
            return _cases(args)
    return tag("mrow", _name(name), _fenced(_listed(args)))


def _cases(args: Sequence[Tree]) -> Markup:
    rows = []
    while True:
        condition, then, otherwise = args
        rows.append([_typeset(then), words("if ") + _typeset(condition)])
        if (otherwise.kind, otherwise.value, len(args := otherwise.args)) != ("call", "where", 3):
            return tag("mrow", tag("mo", "{"), _table([*rows, [_typeset(otherwise), words("otherwise")]]))
