"""Users' text stays text: it never becomes a terminal command or a spreadsheet formula."""

from unicodedata import category, combining, east_asian_width


def safe(text: object, *, lines: bool = False) -> str:
    """The text with escape codes and other invisible characters spelt out. Line breaks stay only with `lines`."""
    text = str(text)
    if text.isprintable():
        return text
    if lines:
        return "\n".join(safe(line) for line in text.split("\n"))
    return "".join(_visible(character) for character in text)


def _visible(character: str) -> str:
    if character.isprintable():
        return character
    return " " if character in "\t\n" or category(character) == "Zs" else ascii(character)[1:-1]


def csv_cell(text: object) -> str:
    """Text for a `csv.writer`, with an apostrophe before what a spreadsheet would run. Not for numbers."""
    cell = safe(text)
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def width(text: str) -> int:
    """The columns that safe text takes in a terminal."""
    if text.isascii():
        return len(text)
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def shortened(text: str, columns: int) -> str:
    if width(text) <= columns:
        return text
    text = text[:columns]
    while text and width(text) > columns - 3:
        text = text[:-1]
    return text + "..."


def padded(text: str, columns: int) -> str:
    """Exactly so many columns."""
    text = shortened(text, columns)
    return text + " " * (columns - width(text))


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"
