"""Relations, sorted by their form into those that hold at all times and those that hold once."""

import math
from collections.abc import Iterator

from cbsolve.model.problem import Comparison, Constraint
from cbsolve.reader.context import Context
from cbsolve.reader.document import Fields, Items, Node, Text
from cbsolve.reader.errors import AbsentError, quoted
from cbsolve.reader.horizon import same
from cbsolve.reader.lowering import Lowering
from cbsolve.reader.outline import Level
from cbsolve.reader.scope import Scope
from cbsolve.reader.syntax import Tree


class Constraints:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.path: list[list[Constraint]] = [[] for _ in context.outline.phases]
        self.endpoint: list[Constraint] = []
        for level in (context.outline.top, *context.outline.phases):
            for name, found in _entries(level):
                with context.report:
                    self._read(name, found, level.index)

    def _read(self, name: str | None, found: Node, written: int | None) -> None:
        what = f"the constraint {quoted(name)}" if name else "a constraint"
        absent = None
        try:
            lowering, comparisons = self._lower(found, what, Scope(written, written))
            # A definition may differ from phase to phase, even one that does not change with time.
            if written is not None or lowering.end_use or not (lowering.path_use or lowering.uses_definition):
                self._add(name, lowering, comparisons)
                return
        except AbsentError as error:
            if written is not None:
                raise
            absent = error
        applies = False
        for phase in range(len(self.path)):
            try:
                lowering, comparisons = self._lower(found, what, Scope(phase, None))
            except AbsentError as error:
                absent = absent or error
                continue
            if absent and lowering.end_use:
                raise absent
            self._add(name, lowering, comparisons)
            applies = True
        if absent and not applies:
            raise absent

    def _lower(self, found: Node, what: str, scope: Scope) -> tuple[Lowering, list[Comparison]]:
        lowering, tree = self._context.begin(found, what, scope)
        _check_form(lowering, tree)
        sides = [lowering.lower(side) for side in tree.args]
        if lowering.path_use and lowering.end_use:
            always, once = lowering.shown(lowering.path_use), lowering.shown(lowering.end_use)
            message = f"{what} mixes {always}, which changes with time, and {once}, which is a single value"
            hint = "give each variable a time, as in x(tf); or put a parameter p for the value and add p == ..."
            raise lowering.error(lowering.path_use, message, hint)
        return lowering, [
            Comparison(right, left) if ">" in sign else Comparison(left, right, sign == "==")
            for sign, left, right in zip(tree.value, sides, sides[1:], strict=False)
        ]

    def _add(self, name: str | None, lowering: Lowering, comparisons: list[Comparison]) -> None:
        kept = tuple(comparison for comparison in comparisons if self._restricts(lowering, comparison))
        if not kept:
            return
        sides = [side for comparison in kept for side in (comparison.smaller, comparison.larger)]
        self._context.check_defined(sides, lowering.text, lowering.what)
        text = " ".join(lowering.text.text.split())
        constraint = Constraint(name or text, kept, text, lowering.text.place)
        if lowering.path_use and lowering.scope.phase is not None:
            self.path[lowering.scope.phase].append(constraint)
        elif constraint not in self.endpoint[-len(self.path) :]:
            self.endpoint.append(constraint)

    def _restricts(self, lowering: Lowering, comparison: Comparison) -> bool:
        """False if it holds whatever the solution is; an error if it never can."""
        smaller, larger = (
            self._context.value(side, lowering.text, f"a side of {lowering.what}", True) if side.fixed else None
            for side in (comparison.smaller, comparison.larger)
        )
        if smaller is not None and larger is not None:
            if same(smaller, larger) or (smaller < larger and not comparison.equality):
                return False
            hint = (
                f"it uses only constants, and says {smaller:.15g} {'==' if comparison.equality else '<='} {larger:.15g}"
            )
            raise lowering.text.error(f"{lowering.what} can never hold", hint)
        open_ended = smaller == -math.inf or larger == math.inf
        if smaller == math.inf or larger == -math.inf or (open_ended and comparison.equality):
            raise lowering.text.error(f"{lowering.what} can never hold", "one of its sides is infinite")
        return not open_ended


def _entries(level: Level) -> Iterator[tuple[str | None, Node]]:
    found = level.own.get("constraints")
    for item in found.items if isinstance(found, Items) else [found] if found else []:
        if isinstance(item, Fields):
            yield from item.values.items()
        elif not (isinstance(item, Text) and item.is_null):
            yield None, item


def _check_form(lowering: Lowering, tree: Tree) -> None:
    if tree.kind != "relation":
        raise lowering.text.error(f"{lowering.what} compares nothing", "write a <= b, a >= b, a == b or lo <= a <= hi")
    directions = {sign[0] for sign in tree.value}
    if len(directions) > 1 or (len(tree.value) > 2 and directions != {"="}):
        message = f"{lowering.what} chains comparisons that do not form a range"
        raise lowering.text.error(message, "write lo <= a <= hi, or separate constraints")
