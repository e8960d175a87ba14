"""A problem file together with the CSV files that it names, read once and loaded any number of times."""

import os
from collections.abc import Mapping
from dataclasses import field, replace
from pathlib import Path
from typing import Any

from cbsolve.model.problem import Problem, ProblemSource
from cbsolve.reader import limits
from cbsolve.reader.assembly import Reading, assemble
from cbsolve.reader.document import Fields, Text, parse_document
from cbsolve.reader.errors import InputError, LimitError, quoted
from cbsolve.reader.files import read_bytes
from cbsolve.reader.outline import Overrides
from cbsolve.record import frozen


@frozen
class Bundle:
    """Needs no file system, so it can be sent to another process or machine."""

    name: str  # the path of the problem file, for messages
    content: bytes = field(repr=False)
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)  # by the name that the problem gives
    unreadable: Mapping[str, str] = field(default_factory=dict)  # why, for the files that are not there

    @property
    def digest(self) -> str:
        """Changes with the content of any of the files, and not with where they are."""
        from hashlib import sha256

        parts = [self.content, *(self.files[name] for name in sorted(self.files))]
        return sha256(b"".join(sha256(part).digest() for part in parts)).hexdigest()

    def load(self, overrides: Overrides | None = None, mesh: Mapping[str, Any] | None = None) -> Problem:
        return self.read(overrides, mesh).problem

    def read(self, overrides: Overrides | None = None, mesh: Mapping[str, Any] | None = None) -> Reading:
        root, faults = parse_document(self.content, self.name)
        try:
            reading = assemble(root, faults, self._file, overrides or {}, mesh or {})
        except InputError as error:
            raise InputError.of(error.faults) from None
        settings = {name: str(value) for name, value in (overrides or {}).items()}
        source = ProblemSource(self.name, self.content, self.files, settings, dict(mesh or {}))
        return replace(reading, problem=replace(reading.problem, source=source))

    def _file(self, name: Text) -> tuple[str, bytes]:
        if name.text not in self.files:
            cause = self.unreadable.get(name.text, f"the file {quoted(name.text)} was not supplied")
            raise name.error(cause, "the path is relative to the problem file")
        return str(Path(self.name).parent / name.text), self.files[name.text]


def bundle(path: str | os.PathLike[str], content: bytes | None = None) -> Bundle:
    """With `content`, the problem file itself need not exist."""
    path = Path(path)
    content = read_bytes(path, limits.PROBLEM_BYTES) if content is None else content
    files: dict[str, bytes] = {}
    unreadable: dict[str, str] = {}
    total = 0
    for name in _file_names(parse_document(content, str(path))[0]):
        if name.text in files or name.text in unreadable:
            continue
        try:
            # Backslashes are how a path is written on Windows, and no part of a real file's name elsewhere.
            files[name.text] = read_bytes(path.parent / name.text.replace("\\", "/"), limits.CSV_BYTES, trusted=False)
        except LimitError as error:
            raise name.error(error.faults[0].message) from None
        except InputError as error:
            unreadable[name.text] = error.faults[0].message
        total += len(files.get(name.text, b""))
        if total > limits.CSV_BYTES:
            raise name.error(f"together, the CSV files are larger than the limit of {limits.CSV_BYTES / 1e6:g} MB")
    return Bundle(str(path), content, files, unreadable)


def load(
    path: str | os.PathLike[str], overrides: Overrides | None = None, mesh: Mapping[str, Any] | None = None
) -> Problem:
    """`overrides` replaces constants; `mesh` replaces mesh settings in every phase, and the solver's `time_limit`."""
    return bundle(path).load(overrides, mesh)


def loads(
    text: str,
    name: str = "problem.yaml",
    overrides: Overrides | None = None,
    mesh: Mapping[str, Any] | None = None,
    files: Mapping[str, bytes] | None = None,
) -> Problem:
    """Like `load`, for text. It reads nothing from disk: `files` holds the CSV files that the text names."""
    return Bundle(name, text.encode(errors="replace"), files or {}).load(overrides, mesh)


def _file_names(root: Fields) -> list[Text]:
    sections = [section for key in ("tables", "data") if isinstance(section := root.get(key), Fields)]
    entries = [entry for section in sections for entry in section.values.values() if isinstance(entry, Fields)]
    return [name for entry in entries if isinstance(name := entry.get("file"), Text)]
