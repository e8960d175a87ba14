import math
import re
import subprocess
import sys
from pathlib import Path

import pytest
from batch_support import PROBLEMS

import cbsolve


def test_the_examples_in_the_manual():
    Path("problems").symlink_to(PROBLEMS)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (PROBLEMS.parent / "docs/python.md").read_text(), re.DOTALL):
        exec(example, names)
    assert names["times"] == pytest.approx({g: math.sqrt(math.pi / g) for g in (2, 4, 8)})
    # On the cycloid the angle turns evenly, from straight down to level.
    angles = [math.pi / 2 * (1 - t / names["t"][-1]) for t in names["t"]]
    assert names["acceleration"] == pytest.approx([1.62 * math.sin(angle) for angle in angles], abs=1e-4)
    assert cbsolve.read_solution("results/moon/solution.json")(names["t"])["v"] == pytest.approx(names["speed"])


def test_importing_the_package_imports_nothing_else():
    script = "import sys; before = set(sys.modules); import cbsolve; print(*set(sys.modules) - before)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["cbsolve"]


def test_every_public_name_exists_and_no_other():
    assert all(getattr(cbsolve, name) and name in dir(cbsolve) for name in cbsolve.__all__)
    assert not hasattr(cbsolve, "slove")
    with pytest.raises(cbsolve.InputError, match="did you mean 'span'"):
        cbsolve.load("glide.yaml", {"spam": 1})
