from contextlib import suppress

import psutil
import pytest
from batch_support import GLIDE, WELLS, Job

from cbsolve.cli import main


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "glide.yaml").write_text(GLIDE)
    (tmp_path / "wells.yaml").write_text(WELLS)


@pytest.fixture
def cli(capfd):
    """Calls the command line in this process, and gives the exit code and both outputs."""
    return lambda *arguments: (main(list(map(str, arguments))), *capfd.readouterr())


@pytest.fixture
def job():
    started = []

    def start(*arguments):
        started.append(Job(*arguments))
        return started[-1]

    yield start
    for process in started:
        with process, suppress(psutil.NoSuchProcess):
            process.kill()
