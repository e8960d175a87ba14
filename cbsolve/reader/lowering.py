"""From the tree of one expression to the model's graph, with its names resolved in one phase."""

import math
from collections.abc import Callable
from functools import reduce

from cbsolve.model.expression import FUNCTIONS, TIME, ZERO, Expr, boundary, node, number, parameter, variable
from cbsolve.model.table_steps import branch_count, table_call
from cbsolve.reader import functionals
from cbsolve.reader.document import Text
from cbsolve.reader.errors import AbsentError, InputError, closest, listing, quoted
from cbsolve.reader.outline import BUILT_IN
from cbsolve.reader.scope import CALLS, Names, Scope, Term
from cbsolve.reader.syntax import Tree
from cbsolve.record import mutable

_NUMBERS = {"pi": math.pi, "deg": math.pi / 180, "inf": math.inf}
_OTHER_SPELLINGS = {"ln": "log", "fabs": "abs", "sgn": "sign", "if": "where", "if_else": "where", "int": "integral"}
_OTHER_SPELLINGS |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
_ADVICE = {"e": "write exp(1)", "time": "time is called t", "pow": "write a^b", "free": "leave the key out instead"}


@mutable
class Lowering:
    """Remembers the first use of each kind, by which the caller judges the expression and points at the cause."""

    context: Names
    text: Text
    what: str  # as in "the dynamics of v"
    scope: Scope
    path_use: Tree | None = None
    end_use: Tree | None = None
    unknown_use: Tree | None = None  # of anything that is no constant
    uses_definition: bool = False

    def error(self, tree: Tree, message: str, hint: str = "") -> InputError:
        return self.text.error(message, hint, tree.start, tree.end)

    def lower(self, tree: Tree) -> Expr:
        match tree.kind:
            case "number":
                return number(tree.value)
            case "name":
                return self._noted(tree, self.name(tree))
            case "chain":
                result = self.lower(tree.args[0])
                for operation, term in zip(tree.value, tree.args[1:], strict=True):
                    result = node(operation, result, self.lower(term))
                return result
            case "neg":
                inner = self.lower(tree.args[0])
                return number(-inner.value) if inner.op == "number" else node("neg", inner)
            case "pow":
                return node("pow", self.lower(tree.args[0]), self.lower(tree.args[1]))
            case "call":
                return self._call(tree)
        hint = "a comparison belongs in a constraint, or in where(a < b, then, otherwise)"
        raise self.error(tree, f"a comparison cannot stand here in {self.what}", hint)

    def path_in(self, phase: int, tree: Tree, data: str | None = None) -> Expr:
        """A part of this text as a path expression of the given phase."""
        self.context.budget.spend("terms", _size(tree), self.text)
        inner = Lowering(self.context, self.text, self.what, Scope(phase, self.scope.written, data))
        expr = inner.lower(tree)
        inner.require_path()
        return expr

    def require_path(self) -> None:
        if use := self.end_use:
            message = f"{self.shown(use)} is one value for the whole trajectory, but {self.what} needs one at each time"
            raise self.error(use, message, "make it a parameter p, and add a constraint such as p == x(tf)")

    def require_endpoint(self) -> None:
        if use := self.path_use:
            hint = f"write {use.value}(tf), or put it inside integral(...)" if use.value != "t" else "write tf or t0"
            raise self.error(use, f"{quoted(use.value)} changes with time, but {self.what} is a single number", hint)

    def shown(self, tree: Tree) -> str:
        return quoted(tree.value + ("(...)" if tree.kind == "call" else ""))

    def span(self, tree: Tree) -> tuple[str, int, int] | None:
        """The last word of a name such as tf or burn.tf, and the first and last phase that it refers to."""
        prefix, _, word = tree.value.rpartition(".")
        phase = self.context.outline.index.get(prefix) if prefix else self.scope.written
        if phase is None:
            return None if prefix else (word, 0, len(self.context.outline.phases) - 1)
        return word, phase, phase

    def name(self, tree: Tree) -> Term:
        name, context, phase = tree.value, self.context, self.scope.phase
        if self.scope.jump and phase and (before := self._before_jump(tree, phase)):
            return before
        kind = context.outline.level(phase).kinds.get(name)
        context.used.add(name)
        if phase is None and name in context.phase_paths:
            return Term(variable(name), on_path=True)  # only its kind matters: each phase reads the text again
        match kind:
            case "state" | "control":
                return Term(variable(name), on_path=True)
            case "constant" | "definition":
                self.uses_definition |= kind == "definition"
                return context.named(name, phase)
            case "parameter":
                return Term(parameter(name))
            case "table" | "data set":
                use = f"{name}(x)" if kind == "table" else f"{name}.sum(...)"
                raise self.error(tree, f"{quoted(name)} is a {kind}, not a value", f"write {use}")
        if name == "t":
            return Term(TIME, on_path=True)
        if name in _NUMBERS or (name == "π" and not context.owners(name)):
            return Term(number(_NUMBERS.get(name, math.pi)))
        if span := self.span(tree):
            word, first, last = span
            if word in ("t0", "tf"):
                return Term(boundary(first if word == "t0" else last + 1))
            if word != name and context.outline.phases[first].kinds.get(word) == "constant":
                context.used.add(word)
                return context.named(word, first)
        prefix, _, column = name.rpartition(".")
        if prefix in context.outline.top["data"].values:
            if self.scope.data != prefix:
                raise self.error(tree, f"{quoted(name)} has a value only inside {prefix}.sum(...)")
            return Term(context.samples(prefix).column(column, lambda m, h: self.error(tree, m, h)), on_path=True)
        raise self._unknown(tree)

    def _noted(self, tree: Tree, term: Term) -> Expr:
        if not term.expr.fixed:
            self.unknown_use = self.unknown_use or tree
            self.path_use = self.path_use or (tree if term.on_path else None)
            self.end_use = self.end_use or (tree if term.at_ends else None)
        return term.expr

    def _before_jump(self, tree: Tree, phase: int) -> Term | None:
        if tree.value == "t":
            return Term(boundary(phase))
        kinds = [self.context.outline.phases[p].kinds.get(tree.value) for p in (phase - 1, phase)]
        if kinds[0] in ("state", "control", "definition") or kinds[1] in ("state", "control"):
            return Term(node("end", self.path_in(phase - 1, tree), value=phase - 1), at_ends=True)
        return None

    def _call(self, tree: Tree) -> Expr:
        name, context = tree.value, self.context
        kind = context.outline.level(self.scope.phase).kinds.get(name)
        is_variable = kind in ("state", "control", "definition") or name in context.phase_paths
        word = tree.args[0].value if len(tree.args) == 1 and tree.args[0].kind == "name" else ""
        # A state may be called `sign` or `log`. Then log(tf) is its final value, and log(2) still the function.
        if is_variable and (name not in CALLS or word.rpartition(".")[2] in ("t0", "tf")):
            self._count(tree, 1)
            itself = tree._replace(kind="name", args=())
            if word == "t":
                return self.lower(itself)
            return self._noted(tree, Term(functionals.value_at(self, itself, tree.args[0]), at_ends=True))
        if kind == "table":
            context.used.add(name)
            table = context.table(name)
            if not table:
                return ZERO
            self._count(tree, len(table.axes))
            arguments = list(map(self.lower, tree.args))
            context.budget.spend("terms", branch_count(table, arguments) - 1, self.text)
            return table_call(table, arguments)
        if name in FUNCTIONS:
            self._count(tree, FUNCTIONS[name], or_more=name in ("min", "max", "hypot"))
            arguments = list(map(self.lower, tree.args))
            return node(name, *arguments) if len(arguments) == 1 else reduce(_pairing(name), arguments)
        if name == "where":
            self._count(tree, 3)
            return node("where", self._condition(tree.args[0]), self.lower(tree.args[1]), self.lower(tree.args[2]))
        prefix, _, word = name.rpartition(".")
        if word == "integral" and (span := self.span(tree)):
            self._count(tree, 1)
            parts = [node("integral", self.path_in(p, tree.args[0]), value=p) for p in range(span[1], span[2] + 1)]
            return self._noted(tree, Term(reduce(_pairing("add"), parts), at_ends=True))
        if word == "sum" and prefix in context.outline.top["data"].values:
            self._count(tree, 1)
            context.used.add(prefix)
            return self._noted(tree, Term(functionals.sum_over(self, tree, prefix), at_ends=True))
        if kind or name in BUILT_IN:
            message = f"{quoted(name)} is a {kind or 'built-in name'}, not a function"
            raise self.error(tree, message, f"write {name}*(...) for a product")
        raise self._unknown(tree)

    def _count(self, call: Tree, wanted: int, or_more: bool = False) -> None:
        given = len(call.args)
        if given < wanted or (given > wanted and not or_more):
            needs = f"{wanted}{' or more' if or_more else ''} argument{'s' if wanted > 1 else ''}"
            raise self.error(call, f"{self.shown(call)} takes {needs}, not {given}")

    def _condition(self, tree: Tree) -> Expr:
        if tree.kind != "relation":
            raise self.error(tree, "the first argument of where must be a comparison", "write where(a < b, then, else)")
        sides = list(map(self.lower, tree.args))
        parts = []
        for sign, left, right in zip(tree.value, sides, sides[1:], strict=False):
            operation = "equal" if sign == "==" else "less_equal" if "=" in sign else "less"
            parts.append(node(operation, right, left) if ">" in sign else node(operation, left, right))
        return reduce(_pairing("both"), parts)

    def _unknown(self, tree: Tree) -> InputError:
        name, outline, phase = tree.value, self.context.outline, self.scope.phase
        self.context.budget.spend("terms", 20 + len(outline.phases) // 4, self.text)  # about what this search costs
        if owners := self.context.owners(name):
            hint = f"only these phases have it: {listing(owners)}; refer to one as in "
            constant = outline.phases[outline.index[owners[0]]].kinds[name] == "constant"
            hint += f"{owners[0]}.{name}" if constant else f"{name}({owners[0]}.tf) or {owners[0]}.integral(...)"
            message = (
                f"{self.what} uses {quoted(name)}, which does not exist{outline.within(phase) or ' at the top level'}"
            )
            return AbsentError.of(self.error(tree, message, hint).faults)
        if name in CALLS:
            return self.error(tree, f"the function {name} needs an argument", f"write {name}(...)")
        kinds = {n: kind for level in (*outline.phases, outline.level(phase)) for n, kind in level.kinds.items()}
        if tree.kind == "call":
            known = [
                *CALLS,
                *(f"{p}.integral" for p in outline.index),
                *(f"{d}.sum" for d in outline.top["data"].values),
            ]
        else:
            known = [*BUILT_IN, *(f"{p}.{end}" for p in outline.index for end in ("t0", "tf"))]
        hint = _ADVICE.get(name, "")
        if not hint and (match := _OTHER_SPELLINGS.get(name) or closest(name, [*known, *kinds])):
            hint = f"did you mean {f'the {kinds[match]} ' if match in kinds else ''}{quoted(match)}?"
        if tree.kind == "call":
            return self.error(tree, f"unknown function {quoted(name)} in {self.what}", hint)
        hint = hint or "declare it under constants, parameters, states, controls or definitions"
        return self.error(tree, f"unknown name {quoted(name)} in {self.what}", hint)


def _pairing(operation: str) -> Callable[[Expr, Expr], Expr]:
    return lambda left, right: node(operation, left, right)


def _size(tree: Tree) -> int:
    return 1 + len(tree.args) + sum(map(_size, tree.args))
