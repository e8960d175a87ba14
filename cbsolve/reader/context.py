"""The meaning of every name in one reading of a problem: constants, definitions, tables and data."""

import math
from collections.abc import Callable, Iterable

from cbsolve.model.evaluation import evaluate_all
from cbsolve.model.expression import ZERO, Expr, node, ordered
from cbsolve.model.problem import ConstantKey, Quantity
from cbsolve.model.table import Table
from cbsolve.reader.document import Node, Text, as_text
from cbsolve.reader.errors import AbsentError, InputError, Report, listing, quoted
from cbsolve.reader.horizon import Horizon
from cbsolve.reader.lowering import Lowering
from cbsolve.reader.outline import Outline
from cbsolve.reader.resolver import Resolver
from cbsolve.reader.samples import Samples, read_samples
from cbsolve.reader.scope import CALLS, Scope, Term
from cbsolve.reader.sheet import Sheet, parse_sheet
from cbsolve.reader.syntax import ParseError, Tree, parse
from cbsolve.reader.tables import read_table

# From the name of a file, as the problem gives it, to the name to show and the content.
FileLookup = Callable[[Text], tuple[str, bytes]]


class Context:
    def __init__(self, outline: Outline, files: FileLookup, report: Report) -> None:
        self.outline, self.report, self._files = outline, report, files
        self.budget = outline.budget
        self.constants: dict[ConstantKey, Quantity] = {}
        self.tables: dict[str, Table] = {}
        self.table_inputs: list[Expr] = []
        self.data: dict[str, Samples] = {}
        self.used: set[str] = set()
        self.horizon: Horizon | None = None
        # Names that a phase declares as changing with time; the top level can only use them phase by phase.
        sections = ("states", "controls", "definitions")
        self.phase_paths = {name for phase in outline.phases for key in sections for name in phase[key].values}
        self._resolver: Resolver[ConstantKey, Term] = Resolver(self._build, self._cycle_error)
        self._broken_files: dict[str, InputError] = {}
        self._defined: set[Expr] = set()

    @property
    def is_waiting(self) -> bool:
        """Whether the expression in hand holds stand-ins for names that are not resolved yet."""
        return bool(self._resolver.waiting)

    def owners(self, name: str) -> list[str]:
        return [phase.name for phase in self.outline.phases if name in phase.kinds]

    def begin(self, found: Node, what: str, scope: Scope) -> tuple[Lowering, Tree]:
        text = as_text(found, what)
        if not text.text.strip():
            raise text.error(f"{what} is empty", "write a number or an expression")
        try:
            tree, size = parse(text.text)
        except ParseError as error:
            self.budget.spend("terms", len(text.text) // 2, text)
            raise text.error(f"{error.message} in {what}", error.hint, error.start, error.end) from None
        self.budget.spend("terms", size, text)
        return Lowering(self, text, what, scope), tree

    def quantity(self, found: Node, what: str, phase: int | None = None, infinite: bool = False) -> Quantity:
        """A number, or an expression of the constants of that phase."""
        lowering, tree = self.begin(found, what, Scope(phase, phase))
        expr = lowering.lower(tree)
        if use := lowering.unknown_use:
            hint = "a quantity that varies belongs under definitions, a limit that varies under constraints"
            raise lowering.error(use, f"{what} can use only constants, and {lowering.shown(use)} is none", hint)
        text = lowering.text
        value = 0.0 if self.is_waiting else self.value(expr, text, what, infinite)
        return Quantity(value, expr, " ".join(text.text.split()), text.place if text.source.is_file else None)

    def value(self, expr: Expr, text: Text, what: str, infinite: bool = False) -> float:
        if expr.op == "number":
            values = {expr: expr.value}
        elif expr.op == "constant":
            values = {expr: self.constants[expr.value].value}
        else:
            values = evaluate_all([expr], lambda leaf: self.constants[leaf.value].value, self.tables)
        value = float(values[expr])
        if math.isnan(value):
            raise text.error(f"{what} is undefined", "look for 0/0, or a root or logarithm of a negative number")
        if math.isinf(value):
            if not any(math.isinf(values[leaf]) for leaf in values if not leaf.args):
                raise text.error(f"{what} overflows or divides by zero", "the largest number is about 1.8e308")
            if not infinite:
                raise text.error(f"{what} must be finite")
        return value

    def check_defined(self, roots: Iterable[Expr], text: Text, what: str) -> None:
        """Refuses constant parts that are undefined, which would leave the solver with a NaN and no place to show."""
        parts = []
        # A branch of `where` may be undefined, as long as it is not taken.
        visited = ordered(roots, lambda expr: expr.fixed or expr.op == "where" or expr in self._defined)
        for current in visited:
            if not (current.fixed or current.op == "where" or current in self._defined):
                parts += [(current, position) for position, part in enumerate(current.args) if part.fixed]
        for parent, position in parts:
            may_be_infinite = parent.op in ("min", "max") or (parent.op, position) == ("div", 1)
            value = self.value(parent.args[position], text, f"a constant part of {what}", may_be_infinite)
            if value == 0 and (parent.op, position) == ("div", 1):
                raise text.error(f"{what} divides by zero", "a constant in a denominator is 0")
        self._defined.update(visited)

    def named(self, name: str, phase: int | None) -> Term:
        """A constant or a definition, as that phase sees it."""
        level = self.outline.level(phase)
        if level.kinds[name] == "constant" and not (level["constants"].values or level["definitions"].values):
            phase = None
        return self._resolver.get((name, phase)) or Term(ZERO)

    def table(self, name: str) -> Table | None:
        self._resolver.get((name, None))
        return self.tables.get(name)

    def sheet(self, file: Node, expect: tuple[str, ...], grid: bool = False) -> Sheet:
        name, content = self._files(as_text(file, "the name of a file"))
        if name not in self._broken_files:
            try:
                sheet = parse_sheet(content, name, expect, grid)
                for text in sheet.warnings:
                    self.report.warn(text)
                return sheet
            except InputError as error:
                self._broken_files[name] = error
        raise self._broken_files[name]

    def samples(self, name: str) -> Samples:
        if name not in self.data:
            self.data[name] = read_samples(self, name)
        return self.data[name]

    def written(self, section: str, name: str, phase: int | None) -> tuple[Node, int | None]:
        """The entry that holds in a phase, and the level at which it stands."""
        own = self.outline.level(phase)[section].values
        return (own[name], phase) if name in own else (self.outline.top[section].values[name], None)

    def _build(self, key: ConstantKey) -> Term:
        name, phase = key
        kind = self.outline.level(phase).kinds[name]
        if kind == "table":
            if name in CALLS:
                at = self.outline.top["tables"].keys[name]
                raise at.error(f"{quoted(name)} is a built-in function", "give the table another name")
            if table := read_table(self, name):
                self.tables[name] = table
            return Term(ZERO)
        found, written = self.written(f"{kind}s", name, phase)
        what = f"the {kind} {quoted(name)}"
        if kind == "definition":
            lowering, tree = self.begin(found, what, Scope(phase, written))
            expr = lowering.lower(tree)
            if lowering.path_use:
                lowering.require_path()
            return Term(expr, bool(lowering.path_use), bool(lowering.end_use))
        quantity = self.quantity(found, what, phase, infinite=True)
        if written != phase:
            try:
                inherited = self.named(name, None)
                if self.is_waiting or self.constants[name, None].expr is quantity.expr:
                    return inherited
            except AbsentError:
                pass
        if not self.is_waiting:
            self.constants[key] = quantity
        return Term(node("constant", value=key))

    def _cycle_error(self, cycle: list[ConstantKey]) -> InputError:
        name, phase = cycle[0]
        kind = self.outline.level(phase).kinds[name]
        found, written = self.written(f"{kind}s", name, phase)
        hint = "one of them must be given without the others"
        if len(cycle) == 1:
            hint = "an override cannot use the value that it replaces" if written is not None else "use another name"
        chain = listing([*(name for name, _ in cycle), name]).replace(", ", " -> ")
        return found.error(f"the {kind} {quoted(name)} depends on itself, in the cycle {chain}", hint)
