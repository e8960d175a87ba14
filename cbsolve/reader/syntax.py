"""The parser of expressions: from text to a tree. It knows no names.

relation = sum {("<" | "<=" | ">" | ">=" | "==") sum}
sum      = product {("+" | "-") product}
product  = factor {("*" | "/") factor}
factor   = ("+" | "-") factor | atom [superscript] ["^" factor]
atom     = number | name | name "(" relation {"," relation} ")" | "(" relation ")"
"""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from cbsolve.model.expression import FUNCTIONS
from cbsolve.reader import limits
from cbsolve.reader.errors import quoted

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED + "⁺⁻", "0123456789+-")
_TYPOGRAPHY = str.maketrans("−–‐‑×·⋅∙∗÷⁄∕", "----*****///")  # one for one, so that positions hold
_DIGITS = "[0-9]+(?:_[0-9]+)*"
_NAME = rf"[^\W\d{_RAISED}¼-¾](?:[^\W{_RAISED}¼-¾]|[\u0300-\u036f])*"
NAME = re.compile(_NAME)
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{_NAME}(?:\.{_NAME})?|\.(?:inf|Inf|INF)\b|∞)"
    rf"|(?P<raised>[⁺⁻]?[{_RAISED}]+)"
    r"|(?P<sign>\*\*|[<>=!]=|=[<>]|\S)"
)
_SPELLINGS = {"**": "^", "=": "==", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">="}
_SPELLINGS |= dict.fromkeys((".inf", ".Inf", ".INF", "∞"), "inf")
_RELATIONS = ("<", "<=", ">", ">=", "==")
_OPERATIONS = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_ADVICE = {
    ",": "write decimals with a point, and no thousands separators",
    ")": "no ( is open here",
    "°": "write 30*deg to turn degrees into radians",
    "√": "write sqrt(x)",
    "|": "write abs(x) for a magnitude",
    ".": "a point belongs in a number, or between two names as in burn.tf",
    "%": "write a fraction, such as 0.05",
    "'": "a derivative has no name of its own: make it a state or a control",
    "=<": "write <=",
    "=>": "write >=",
    "!=": "compare with <, <=, >, >= or ==",
    **dict.fromkeys("[]{}", "group with ( ); there are no vectors"),
    **dict.fromkeys(("and", "or", "&"), "write a < x < b, nest where(...), or state two constraints"),
    **dict.fromkeys(("if", "?"), "write where(condition, then, otherwise)"),
}


class Tree(NamedTuple):
    """By kind, `value` is: number, the float; name and call, the name; chain and relation, the operators."""

    kind: str  # one of those, or neg or pow
    start: int
    end: int  # of the name, for a call
    value: Any = None
    args: tuple["Tree", ...] = ()


class Parsed(NamedTuple):
    tree: Tree
    size: int  # tokens


class ParseError(Exception):
    def __init__(self, message: str, hint: str, start: int, end: int) -> None:
        super().__init__(message)
        self.message, self.hint, self.start, self.end = message, hint, start, end


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def parse(text: str) -> Parsed:
    if len(text) > limits.EXPRESSION_LENGTH:
        message = f"the expression is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters"
        raise ParseError(message, "split it into definitions", 0, 1)
    return _parse_short(text) if len(text) <= 200 else _parse_long(text)


def _parse(text: str) -> Parsed:
    parser = _Parser(text)
    tree = parser.relation()
    if parser.token.kind != "end":
        raise parser.unexpected()
    return Parsed(tree, len(parser.tokens) - 1)


# Two caches, so that what they hold is bounded in characters and not only in entries.
_parse_short = lru_cache(maxsize=8192)(_parse)
_parse_long = lru_cache(maxsize=64)(_parse)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = [
            _Token(found.lastgroup or "", _SPELLINGS.get(found[0], found[0]), *found.span())
            for found in _TOKEN.finditer(text.translate(_TYPOGRAPHY))
        ]
        last = self.tokens[-1] if self.tokens else _Token("", "", 0, 0)
        self.tokens.append(_Token("end", "", last.start, last.end))
        self.position, self.token, self.depth = 0, self.tokens[0], 0

    def take(self) -> _Token:
        taken = self.token
        self.position += 1
        self.token = self.tokens[self.position]
        return taken

    def relation(self) -> Tree:
        sides, operators = [self.chain(("+", "-"))], []
        while self.token.text in _RELATIONS:
            operators.append(self.take().text)
            sides.append(self.chain(("+", "-")))
        if not operators:
            return sides[0]
        return Tree("relation", sides[0].start, sides[-1].end, tuple(operators), tuple(sides))

    def chain(self, signs: tuple[str, str]) -> Tree:
        """A sum or a product, kept flat so that a thousand terms are not a thousand levels."""
        terms, operators = [], []
        while True:
            terms.append(self.chain(("*", "/")) if signs[0] == "+" else self.factor())
            if self.token.text not in signs:
                break
            operators.append(_OPERATIONS[self.take().text])
        return Tree("chain", terms[0].start, terms[-1].end, tuple(operators), tuple(terms)) if operators else terms[0]

    def factor(self) -> Tree:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            message = f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels"
            raise ParseError(message, "split it into definitions", self.token.start, self.token.end)
        if self.token.text in ("+", "-"):
            sign, tree = self.take(), self.factor()
            if sign.text == "-":
                tree = Tree("neg", sign.start, tree.end, None, (tree,))
        else:
            tree = self.atom()
            if self.token.kind == "raised":
                tree = Tree("pow", tree.start, self.token.end, None, (tree, self.number()))
            elif self.token.text == "^":
                self.take()
                exponent = self.factor()
                tree = Tree("pow", tree.start, exponent.end, None, (tree, exponent))
        self.depth -= 1
        return tree

    def number(self) -> Tree:
        token = self.take()
        value = float(token.text.translate(_LOWERED))
        if math.isinf(value):
            message = f"the number {quoted(token.text)} overflows"
            raise ParseError(message, "the largest is about 1.8e308; write inf for no bound", token.start, token.end)
        return Tree("number", token.start, token.end, value)

    def atom(self) -> Tree:
        token = self.token
        if token.kind == "number":
            return self.number()
        if token.kind == "name":
            self.take()
            if self.token.text != "(":
                return Tree("name", token.start, token.end, token.text)
            opening, arguments = self.take(), list[Tree]()
            while self.token.text != ")" or arguments:
                arguments.append(self.relation())
                if self.token.text != ",":
                    break
                self.take()
            self.close(opening)
            return Tree("call", token.start, token.end, token.text, tuple(arguments))
        if token.text == "(":
            self.take()
            inner = self.relation()
            self.close(token)
            return inner
        if token.kind == "end":
            message = f"the expression ends after {quoted(self.tokens[-2].text)}" if self.position else "it is empty"
            raise ParseError(message, "a number or a name is missing", token.start, token.end)
        hint = _ADVICE.get(token.text, "") if token.text not in ",)" else ""
        raise ParseError(f"unexpected {quoted(token.text)}", hint or "a number or a name must come here", *token[2:])

    def close(self, opening: _Token) -> None:
        if self.token.kind == "end":
            raise ParseError("this ( is never closed", "add the missing )", opening.start, opening.end)
        if self.token.text != ")":
            raise self.unexpected()
        self.take()

    def unexpected(self) -> ParseError:
        """For a token that stands where an operator should."""
        before, token = self.tokens[self.position - 1], self.token
        if token.text in _ADVICE or (token.kind not in ("name", "number") and token.text != "("):
            return ParseError(f"unexpected {quoted(token.text)}", _ADVICE.get(token.text, ""), token.start, token.end)
        if before.text in FUNCTIONS:
            message, hint = f"the function {before.text} needs parentheses", f"write {before.text}({token.text[:30]})"
        else:
            message = f"an operator is missing between {quoted(before.text)} and {quoted(token.text)}"
            hint = f"write {before.text[:30]}*{token.text[:30]} for a product"
            if before.kind == token.kind == "number":
                hint = "write a number without spaces or thousands separators"
            elif before.kind == "number" and before.end < token.start:
                hint += "; a number has no unit"
        return ParseError(message, hint, before.start, token.end)
