"""Expressions as trees of tuples, and their values in numbers or CasADi's symbols."""

import functools
import itertools
import math
import operator
import re

import casadi as ca

INF = math.inf
BUILTIN = {"pi": math.pi, "deg": math.pi / 180, "inf": INF}
OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
}
_SAME_NAME = "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp log log10 sqrt sign hypot erf"
FUNCTIONS = {name: getattr(ca, name) for name in _SAME_NAME.split()}
FUNCTIONS.update(
    abs=ca.fabs,
    where=ca.if_else,
    min=lambda *a: functools.reduce(ca.fmin, a),
    max=lambda *a: functools.reduce(ca.fmax, a),
)
TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d]\w*(?:\.[^\W\d]\w*)?|\*\*|[<>=]=|\S")


def parse(text):
    """Text to a tree of ("num", v), ("name", s), ("call", s, args), ("op", o, a, b), ("rel", ops, terms)."""
    text = re.sub(r"^([-+]?)\.inf$", r"\1inf", str(text))
    tokens = [{"**": "^", "=": "=="}.get(t, t) for t in TOKEN.findall(text)] + [None]

    def take(*wanted):
        return tokens.pop(0) if tokens[0] in wanted else None

    def relation():
        ops, terms = [], [chain()]
        while op := take("<", "<=", ">", ">=", "=="):
            ops.append(op)
            terms.append(chain())
        return ("rel", ops, terms) if ops else terms[0]

    def chain(ops="+-"):
        operand = (lambda: chain("*/")) if ops == "+-" else unary
        left = operand()
        while op := take(*ops):
            left = ("op", op, left, operand())
        return left

    def unary():
        if op := take("-", "+"):
            return ("op", op, ("num", 0.0), unary())
        base = atom()
        return ("op", "^", base, unary()) if take("^") else base

    def group():
        items = [relation()]
        while take(","):
            items.append(relation())
        if not take(")"):
            raise ValueError(f"missing ) in {text!r}")
        return items

    def atom():
        token = tokens.pop(0)
        if token == "(":
            (inner,) = group()
            return inner
        if token is None or not re.match(r"[\w.]", token):
            raise ValueError(f"unexpected {token or 'end'} in {text!r}")
        if token[0] in "0123456789.":
            return ("num", float(token))
        return ("call", token, group()) if take("(") else ("name", token)

    tree = relation()
    if tokens != [None]:
        raise ValueError(f"unexpected {tokens[0]} in {text!r}")
    return tree


def evaluate(tree, name, call):
    """name(s) gives a name's value; call(s, trees) handles every call that is not of a built-in function."""
    if tree[0] == "num":
        return tree[1]
    if tree[0] == "name":
        return BUILTIN[tree[1]] if tree[1] in BUILTIN else name(tree[1])
    if tree[0] == "op":
        return OPERATORS[tree[1]](evaluate(tree[2], name, call), evaluate(tree[3], name, call))
    if tree[0] == "rel":
        terms = [evaluate(t, name, call) for t in tree[2]]
        return math.prod(OPERATORS[o](a, b) for o, (a, b) in zip(tree[1], itertools.pairwise(terms), strict=True))
    if tree[1] in FUNCTIONS:
        return FUNCTIONS[tree[1]](*(evaluate(t, name, call) for t in tree[2]))
    return call(tree[1], tree[2])
