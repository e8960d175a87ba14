"""Where an expression stands, and what it can ask about the names in it."""

from typing import NamedTuple, Protocol

from cbsolve.model.expression import FUNCTIONS, Expr
from cbsolve.model.table import Table
from cbsolve.reader.document import Text
from cbsolve.reader.errors import InputError
from cbsolve.reader.horizon import Horizon
from cbsolve.reader.samples import Samples
from cbsolve.reader.supplies import Supplies
from cbsolve.reader.syntax import Tree

CALLS = (*FUNCTIONS, "where", "integral")


class Scope(NamedTuple):
    phase: int | None  # whose constants, variables and definitions the names mean
    written: int | None  # the level at which the text stands, which decides what t0, tf and integral span
    data: str | None = None  # inside the sum of this data set
    jump: bool = False  # variables mean their values at the end of the phase before


class Term(NamedTuple):
    """What a name or a whole text stands for."""

    expr: Expr
    on_path: bool = False  # it uses a variable or t
    at_ends: bool = False  # it uses x(...), an integral or a sum


class Names(Supplies, Protocol):
    """The meanings of a problem's names, each of which is found by reading other expressions."""

    used: set[str]
    phase_paths: set[str]
    horizon: Horizon | None

    def owners(self, name: str) -> list[str]: ...

    def named(self, name: str, phase: int | None) -> Term: ...

    def table(self, name: str) -> Table | None: ...

    def samples(self, name: str) -> Samples: ...

    def value(self, expr: Expr, text: Text, what: str) -> float: ...


class Site(Protocol):
    """One text while it is read."""

    context: Names
    text: Text
    what: str
    scope: Scope

    def error(self, tree: Tree, message: str, hint: str = "") -> InputError: ...

    def lower(self, tree: Tree) -> Expr: ...

    def path_in(self, phase: int, tree: Tree, data: str | None = None) -> Expr: ...

    def span(self, tree: Tree) -> tuple[str, int, int] | None: ...
