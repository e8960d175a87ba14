"""From a path to text: bounded reading, and the encodings that editors and spreadsheets save in."""

import codecs
import os
import stat
from pathlib import Path

from cbsolve.reader.errors import InputError, LimitError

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


def decode(content: bytes, name: str) -> tuple[str, bool]:
    """The text, with plain newlines, and whether its encoding is a guess because it is no valid Unicode."""
    encoding = next((found for mark, found in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:200]:
        encoding = "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    try:
        text, guessed = content.decode(encoding), False
    except UnicodeDecodeError:
        text, guessed = _legacy(content), True
    text = text.rstrip("\0\x1a")
    if "\0" in text or content.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name}: this is not a text file", hint="save it as plain text (YAML or CSV) in UTF-8")
    for found, plain in _PLAIN:
        text = text.replace(found, plain)
    return text, guessed


def _legacy(content: bytes) -> str:
    """Windows-1252, unless it is mostly UTF-8 with a stray byte from another editor."""
    text = content.decode(errors="replace")
    damaged, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", errors="ignore"))
    return text if beyond_ascii > 2 * damaged else content.decode("cp1252", errors="replace")
