"""From the bytes of a CSV file to rows of cells, whatever its separator."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from cbsolve.model.problem import Place
from cbsolve.reader import limits
from cbsolve.reader.errors import InputError, LimitError
from cbsolve.reader.files import check_size, decode, encoding_warning
from cbsolve.reader.numerals import is_numeral

SAMPLE = 60  # rows in which the separator and the header are looked for


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and without empty cells at the end
    width: int  # the number of cells as written, with those empty ones


class SplitFile(NamedTuple):
    lines: list[str]
    separator: str
    rows: list[Row]  # at least one
    warnings: list[str]


@lru_cache(maxsize=8)
def split_rows(content: bytes, name: str) -> SplitFile:
    check_size(content, name, limits.CSV_BYTES)
    text, guessed = decode(content, name)
    if text.count("\n") > limits.CSV_ROWS + SAMPLE:
        raise LimitError(f"{name}: the file has more rows than the limit of {limits.CSV_ROWS:,}")
    lines = text.split("\n")
    separator = _separator(lines)
    # Counted before they are made: a cell takes many times its length in memory.
    widths = [
        len(line.split(None, limits.CSV_COLUMNS)) if separator == " " else line.count(separator) + 1 for line in lines
    ]
    for what, count, limit in (("cells", sum(widths), limits.CSV_CELLS), ("columns", max(widths), limits.CSV_COLUMNS)):
        if count > limit:
            raise LimitError(f"{name}: the file has more {what} than the limit of {limit:,}")
    rows = list(_rows(lines, separator, name))
    if not rows:
        raise InputError("the file is empty", Place(name, 1, 1), "it needs a row of column names, then rows of numbers")
    warnings = [encoding_warning(name, lines, guessed)] if guessed else []
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        warnings.append(f"{name}:{line}: NUL bytes in text are ignored; they can be a sign of a damaged file")
    return SplitFile(lines, separator, rows, warnings)


def _rows(lines: Sequence[str], separator: str, name: str) -> Iterator[Row]:
    """The rows that hold anything."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            cells = [(_without_nul(cell) if "\0" in cell else cell).strip() for cell in record]
            if reader.line_num > line and reader.line_num == len(lines) and record[-1].endswith("\n"):
                raise csv.Error("a quotation mark is never closed")
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells, len(record))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"this is not valid CSV: {error}", Place(name, line, 1), line=lines[line - 1]) from None


def _without_nul(cell: str) -> str:
    """In a number it may stand where a digit was, so there it stays, to be refused."""
    rest = cell.replace("\0", "")
    return cell if is_numeral(rest.strip()) else rest


def _separator(lines: Sequence[str]) -> str:
    """Of those that split most rows, the one that yields most numbers. `1,5;2,5` is a tie, which the order decides."""
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', lines[0]):
        return declared[1]
    sample = list(islice((line[:500] for line in lines if line.strip() and line[0] != "#"), SAMPLE))
    best, most = ",", -1
    for separator in "\t;,| ":
        split = [line for line in sample if separator in line.strip(" ")]
        if 2 * len(split) < len(sample) or not split:
            continue
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in split)
        count = sum(is_numeral(cell.strip()) for row in rows for cell in row)
        if count > most and (separator != " " or (most < 0 and count >= len(split))):
            best, most = separator, count
    return best
