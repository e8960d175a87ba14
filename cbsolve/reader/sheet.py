"""The one CSV reader: for tables, data, cases and guesses, as people and spreadsheets write them."""

import math
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import field
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.model.problem import Place
from cbsolve.reader import limits
from cbsolve.reader.errors import InputError, listing, quoted, suggestion
from cbsolve.reader.files import read_bytes
from cbsolve.reader.footers import footer_length
from cbsolve.reader.numerals import decimal_marks, is_numeral, readings
from cbsolve.reader.rows import SAMPLE, Row, split_rows
from cbsolve.record import record

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null"})
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_PLAIN = re.compile(r"[-+]?[0-9]{1,30}(?:([.,])[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?")


@record
class Sheet:
    """A header and the rows under it. A column is given by its name or its index."""

    name: str
    head: Row
    rows: Sequence[Row]
    separator: str
    lines: Sequence[str] = field(repr=False)
    warnings: Sequence[str] = ()  # what had to be guessed or skipped
    _numbers: dict[int, Array | InputError] = field(default_factory=dict, repr=False)

    @property
    def header(self) -> list[str]:
        return self.head.cells

    def find(self, name: str) -> int | None:
        """The column of that name; failing that, of that name in other letter case, spacing, or with a (unit)."""
        for spelling in (str, _folded, _without_unit):
            wanted = name if spelling is str else _folded(name)
            found = [index for index, title in enumerate(self.header) if spelling(title) == wanted]
            if len(found) > 1:
                raise self.error(f"more than one column is called {quoted(name)}", self.head, found[1], "rename one")
            if found:
                return found[0]
        return None

    def index(self, column: str | int) -> int:
        found = self.find(column) if isinstance(column, str) else column
        if found is None:
            hint = suggestion(str(column), self.header, "columns")
            raise self.error(f"there is no column {quoted(str(column))}", self.head, 0, hint)
        return found

    def numbers(self, column: str | int) -> Array:
        """Finite numbers, and NaN for an empty cell. The array is shared, so it is read-only."""
        index = self.index(column)
        if index not in self._numbers:
            try:
                values = self._numbers[index] = np.array([self.number(row, index) for row in self.rows], dtype=float)
                values.flags.writeable = False
            except InputError as error:
                self._numbers[index] = error
        if isinstance(found := self._numbers[index], InputError):
            raise found.with_traceback(None)
        return found

    def texts(self, column: str | int) -> list[str]:
        """The cells as text, for a column that may hold expressions. Numbers come with a decimal point."""
        index = self.index(column)
        cells = [(row, _cell(row, index)) for row in self.rows]
        return [f"{self.number(row, index)!r}".removesuffix(".0") if is_numeral(c) else c for row, c in cells]

    def number(self, row: Row, index: int) -> float:
        cell = _cell(row, index)
        if (plain := _PLAIN.fullmatch(cell)) and plain[1] in (None, self._mark):
            return float(cell.replace(",", "."))
        if is_missing(cell):
            return math.nan
        found = readings(cell)
        if not found:
            title = _cell(self.head, index)
            hint = "write a plain number such as -1.5e3, without a unit"
            if row is self.rows[0] and not any(map(is_numeral, row.cells)):
                hint = "if this is a row of units, delete it or put each in brackets, as in [m]"
            raise self.error(f"{quoted(cell)} in the column {quoted(title)} is not a number", row, index, hint)
        if len(set(found.values())) > 1:
            # A lone point in a file of decimal commas is as likely a slip as a thousands separator.
            if self._mark is None or (self._mark == "," and "." in cell) or (self._mark == "." and not self._marks):
                low, high = sorted(found.values(), key=abs)
                hint = "use one decimal mark and no thousands separators; a further 0 at the end marks a decimal"
                raise self.error(f"{quoted(cell)} could be {low:g} or {high:g}", row, index, hint)
            return found[self._mark]
        value = next(iter(found.values()))
        if math.isinf(value):
            raise self.error(f"{quoted(cell)} is too large a number", row, index)
        return value

    def error(self, message: str, row: Row, index: int = 0, hint: str = "") -> InputError:
        """An error that points at one cell."""
        line, at = self.lines[row.line - 1], 0
        for cell in row.cells[:index]:
            at = line.find(self.separator, max(line.find(cell, at), at) + len(cell)) + 1 or len(line)
        at = max(line.find(_cell(row, index), at), at) if index < len(row.cells) else len(line)
        return InputError(message, Place(self.name, row.line, at + 1), hint, line, len(_cell(row, index)))

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for row in (self.head, *self.rows) for cell in row.cells)

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark: the one that the cells show, or else the one that goes with the separator."""
        if self._marks:
            return next(iter(self._marks)) if len(self._marks) == 1 else None
        return "," if self.separator == ";" else "."


def read_sheet(path: str | os.PathLike[str], expect: Iterable[str] = ()) -> Sheet:
    """`expect` holds names that the header may have, which tell it from a title above it."""
    return parse_sheet(read_bytes(Path(path), limits.CSV_BYTES), str(path), tuple(expect))


@lru_cache(maxsize=16)
def parse_sheet(content: bytes, name: str, expect: tuple[str, ...] = (), grid: bool = False) -> Sheet:
    """The header of a `grid` holds numbers, after its first cell."""
    lines, separator, rows, warnings = split_rows(content, name)
    start = _grid_header(rows) if grid else _header(rows, {_folded(word) for word in expect})
    head, body = rows[start], [row for row in rows[start + 1 :] if not _is_comment(row)]
    if body and all(_UNIT.fullmatch(cell) for cell in body[0].cells if cell):
        body = body[1:]
    head = head._replace(cells=[head.cells[0].lstrip("# "), *head.cells[1:]])
    if notes := footer_length(body, len(head.cells), lines):
        body, first = body[:-notes], body[-notes]
        what = quoted(lines[first.line - 1].strip(f" {separator}")) + " with what follows" * (notes > 1)
        warnings = [*warnings, f"{name}:{first.line}: {what} is taken for a note under the rows, and skipped"]
    sheet = Sheet(name, head, body, separator, lines, warnings)
    if not grid and all(map(is_numeral, head.cells)):
        raise sheet.error("the file has no header", head, 0, "add a first row with the names of the columns")
    for row in body:
        if len(row.cells) > len(head.cells):
            hint = "with decimal commas, separate the columns by semicolons" if separator == "," else ""
            message = f"this row has {len(row.cells)} cells, but the header ({listing(head.cells)}) has"
            raise sheet.error(f"{message} {len(head.cells)}", row, len(head.cells), hint)
    if not body:
        raise sheet.error("there are no rows under the header", head)
    return sheet


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _folded(title: str) -> str:
    return "_".join(unicodedata.normalize("NFKC", title).casefold().replace("-", " ").split())


def _without_unit(title: str) -> str:
    return _folded(_UNIT.sub("", title))


def _is_comment(row: Row) -> bool:
    """`#1,0.5` and `#N/A,0.5` are rows: to drop them as comments could lose data without a word."""
    return bool(re.match(r"#(\s|#|$)" if len(row.cells) > 1 else "#", row.cells[0]))


def _header(rows: Sequence[Row], expected: set[str]) -> int:
    """Among the rows above the first of numbers, the one that looks most like a list of names."""
    ranks: list[tuple[tuple[int, ...], int]] = []
    for index, row in enumerate(rows[:SAMPLE]):
        filled = [cell[:100].lstrip("# ") for cell in row.cells[:200] if cell]
        numerals = sum(map(is_numeral, filled))
        # "Date, 2024" above the header is a title, but "heavy, 2, 3" below it is a row.
        if numerals == len(filled) or (2 * numerals > len(filled) and ranks):
            break
        known = any(_without_unit(cell) in expected or _folded(cell) in expected for cell in filled)
        words = sum(bool(re.fullmatch(r"[^\W\d][\w .-]*", _UNIT.sub("", cell))) for cell in filled)
        # Of equals, the last is under the titles. But under a header that is known, names are values of cases.
        ranks.append(((known, not _is_comment(row), not numerals, words, -index if known else index), index))
    return max(ranks)[1] if ranks else 0


def _grid_header(rows: Sequence[Row]) -> int:
    for index, row in enumerate(rows[:SAMPLE]):
        if len(row.cells) > 2 and all(map(is_numeral, row.cells[1:])):
            # Numbers under a full row of names are columns, not a grid.
            is_first_of_columns = index and len(rows[index - 1].cells) == len(row.cells) and is_numeral(row.cells[0])
            return index - 1 if is_first_of_columns else index
    return 0
