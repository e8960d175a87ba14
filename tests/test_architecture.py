"""Imports point one way, so that each layer can be read and tested without those above it."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "cbsolve"
LAYERS = [
    "__main__",
    "cli",
    "__init__",
    "api",
    "batch",
    "output",
    "solver",
    "report",
    "refinement",
    "verification",
    "ipopt",
    "transcription",
    "kernels",
    "reader",
    "model",
    "bernstein",
    "record",
    "version",
]


def imported_layers(path):
    """Imports inside functions and for type checking count too."""
    for statement in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(statement, ast.Import):
            names = [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            assert statement.level == 0, f"{path}:{statement.lineno} has a relative import"
            names = [f"{statement.module}.{alias.name}" for alias in statement.names]
        for package, layer, *_ in ([*name.split("."), ""] for name in names):
            if package == "cbsolve":
                yield layer if layer in LAYERS else "__init__"


def files_of(layer):
    return sorted((PACKAGE / layer).rglob("*.py")) or [PACKAGE / f"{layer}.py"]


def test_every_module_belongs_to_a_layer():
    assert {path for layer in LAYERS for path in files_of(layer)} == set(PACKAGE.rglob("*.py"))


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_no_layer_imports_one_above_it(layer):
    above = LAYERS[: LAYERS.index(layer)]
    upward = [(path.name, used) for path in files_of(layer) for used in imported_layers(path) if used in above]
    assert upward == []
