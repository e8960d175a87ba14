"""The product as users install it: outside the checkout, in a new environment with only its declared dependencies."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.network


def built_wheel(folder: Path) -> str:
    # By way of the source distribution, so that a file missing there shows too.
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT], check=True)
    (wheel,) = (folder / "dist").glob("*.whl")
    return str(wheel)


def git_url(folder: Path) -> str:
    if not (ROOT / ".git").exists():
        pytest.skip("not a git clone")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_an_installed_copy_solves_its_examples(source, tmp_path):
    scripts = tmp_path / "environment" / "bin"
    environment = {**os.environ, "PATH": f"{scripts}{os.pathsep}{os.defpath}", "PYTHONPATH": ""}

    def shell(command: str) -> str:
        done = subprocess.run(command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    subprocess.run([sys.executable, "-m", "venv", scripts.parent], check=True)
    subprocess.run([scripts / "pip", "install", "--quiet", source(tmp_path)], check=True)
    assert shell("python -c 'import cbsolve; print(cbsolve.__file__)'").startswith(str(scripts.parent))

    shell("cbsolve example bang-bang > b.yaml && cbsolve run b.yaml")
    solution = json.loads((tmp_path / "results/b/solution.json").read_text())
    assert solution["objective"] == pytest.approx(-59.8309, abs=1e-4)

    # Data files, SciPy and matplotlib are each needed only by some runs.
    shell("cbsolve example parameter-fit --out fit && cbsolve run fit/parameter-fit.yaml --out fit --plot")
    shell("cbsolve verify fit/parameter-fit.yaml fit/solution.json")
    assert (tmp_path / "fit/solution.png").read_bytes().startswith(b"\x89PNG")
