"""From a path to text: bounded reading, and the encodings that editors and spreadsheets save in."""

import codecs
import os
import re
import stat
from collections.abc import Sequence
from pathlib import Path

from cbsolve.reader.errors import InputError, LimitError, quoted

_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")  # .xlsx, .gz and .xls
_MOST_STRAY_ZEROS = 1 / 8  # of a file's bytes; UTF-16 has up to a half, and still this if most of it is not Latin
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Invisible characters that come along when text is pasted, and other systems' line ends.
_PLAIN = (
    ("\r\n", "\n"),
    *((character, "\n") for character in "\r\x85\u2028\u2029"),
    *((character, " ") for character in "\xa0\u2009\u202f"),
    *((character, "") for character in "\ufeff\u200b\u2060"),
)


def read_bytes(path: Path, limit: int, trusted: bool = True) -> bytes:
    """A path that is not `trusted` comes from inside a file, and must not name a pipe or a device: they can block."""

    def without_waiting(name: str, flags: int) -> int:
        return os.open(name, flags | getattr(os, "O_NONBLOCK", 0))

    try:
        if not trusted and not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"cannot read {path}: it is not a regular file")
        with open(path, "rb", opener=None if trusted else without_waiting) as stream:
            content = stream.read(limit + 1) or b""
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    check_size(content, str(path), limit)
    return content


def check_size(content: bytes, name: str, limit: int) -> None:
    if len(content) > limit:
        raise LimitError(f"{name}: the file is larger than the limit of {limit / 1e6:g} MB")


def decode(content: bytes, name: str) -> tuple[str, str]:
    """The text, with plain newlines, and the encoding that was guessed if it is no valid Unicode."""
    encoding = next((found for mark, found in _MARKS if content.startswith(mark)), None) or _unmarked(content)
    try:
        text, guessed = content.decode(encoding), ""
    except UnicodeDecodeError:
        text, guessed = _legacy(content)
    text = text.rstrip("\0\x1a")
    if content.startswith(_ARCHIVES) or ("\0" in text and _is_binary(text)):
        raise InputError(f"{name}: this is not a text file", hint="save it as plain text (YAML or CSV) in UTF-8")
    for found, plain in _PLAIN:
        text = text.replace(found, plain)
    return text, guessed


def encoding_warning(name: str, lines: Sequence[str], guessed: str) -> str:
    """Shows the first word that depends on the guess, by which a person can judge it at a glance."""
    number, line = next(((i, line) for i, line in enumerate(lines, 1) if not line.isascii()), (1, ""))
    word = next((word for word in re.split(r"[\s,;|]", line) if not word.isascii()), "")
    sample = f", which gives {quoted(word)}" if word else ""
    return (
        f"{name}:{number}: the file is not UTF-8, and was read as {guessed}{sample}; if that is wrong, save it as UTF-8"
    )


def _unmarked(content: bytes) -> str:
    """In UTF-16 every digit and separator has a zero byte, always on the same side. A stray one proves nothing."""
    content = content.rstrip(b"\0")
    even, odd = content[::2].count(0), content[1::2].count(0)
    if abs(even - odd) <= _MOST_STRAY_ZEROS * len(content):
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_binary(text: str) -> bool:
    return text.count("\0") > _MOST_STRAY_ZEROS * len(text) or bool(re.search(r"[\x01-\x08\x0e-\x19]", text))


def _legacy(content: bytes) -> tuple[str, str]:
    """Windows-1252, unless it is mostly UTF-8 with a stray byte from another editor."""
    text = content.decode(errors="replace")
    damaged, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", errors="ignore"))
    if beyond_ascii > 2 * damaged:
        return text, "UTF-8 with damaged characters"
    return content.decode("cp1252", errors="replace"), "Windows-1252"
