"""The PROBLEM argument: a path, or `-` for standard input."""

import sys
from pathlib import Path

from cbsolve.cli.options import STANDARD_INPUT, STANDARD_INPUT_NAME
from cbsolve.reader import limits
from cbsolve.reader.errors import InputError
from cbsolve.reader.files import check_size
from cbsolve.reader.loading import Bundle, bundle


def problem_files(path: Path) -> Bundle:
    """The problem and the files that it names. For standard input, those are found from the working folder."""
    if path != STANDARD_INPUT:
        return bundle(path)
    content = sys.stdin.buffer.read(limits.PROBLEM_BYTES + 1) if sys.stdin else b""
    if not content.strip():
        raise InputError("there is no problem on standard input", hint="pipe one in: cbsolve run - < problem.yaml")
    check_size(content, STANDARD_INPUT_NAME, limits.PROBLEM_BYTES)
    return bundle(STANDARD_INPUT_NAME, content)
