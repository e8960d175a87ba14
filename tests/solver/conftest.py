import json

import pytest

from cbsolve.cli import main

pytest.register_assert_rewrite("solver.support")


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Calls the command line with --json in an empty folder, and gives the exit code and the document."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = main([*map(str, arguments), "--json"])
        out, err = capfd.readouterr()
        assert out, err
        return code, json.loads(out)

    return call
