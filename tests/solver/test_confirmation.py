from pathlib import Path
from types import SimpleNamespace

import pytest

import cbsolve
from cbsolve.refinement import confirmation
from cbsolve.refinement.optimality import Doubt
from cbsolve.refinement.search import Search

BANG_BANG = Path(__file__).parents[2] / "problems" / "bang-bang.yaml"


@pytest.mark.parametrize("release_fails", [False, True])
def test_doubted_pins_stand_only_if_releasing_them_was_seen_to_gain_nothing(monkeypatch, release_fails):
    real = Search.solve

    def solve(search, purpose, *args, **kwargs):
        if purpose == "release" and release_fails:
            return SimpleNamespace(attempt=SimpleNamespace(usable=False))
        return real(search, purpose, *args, **kwargs)

    doubts = [Doubt(0, 0.0, 1.0, gain=1.0)]
    monkeypatch.setattr(Search, "solve", solve)
    monkeypatch.setattr(confirmation, "wrong_pins", lambda *_: [doubts.pop()] if doubts else [])
    solution = cbsolve.solve(cbsolve.load(BANG_BANG))
    assert any(done.purpose == "fewer assumptions" for done in solution.rounds) == release_fails
    assert solution.objective == pytest.approx(-59.8309103347, rel=1e-9)
