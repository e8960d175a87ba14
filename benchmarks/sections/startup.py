"""What every run pays: Python, the imports, and the derivatives that the cache lacks."""

import sys
from functools import partial

from benchmarks import figures
from benchmarks.harness import CBSOLVE, PROBLEMS, Bench, interleaved

PROBLEM = PROBLEMS / "brachistochrone.yaml"
COMMANDS = {
    "python -c pass": [sys.executable, "-c", "pass"],
    'python -c "import numpy"': [sys.executable, "-c", "import numpy"],
    "cbsolve --help": [CBSOLVE, "--help"],
}


def run(bench: Bench) -> str:
    repeats, cache = 3 * bench.repeats, bench.folder()  # these runs are short and noisy
    bench.cbsolve(PROBLEM, cache)
    contenders = {f"`{name}`": partial(bench.process, command) for name, command in COMMANDS.items()} | {
        f"`{PROBLEM.stem}`, on a new installation": lambda: bench.cbsolve(PROBLEM, bench.folder()),
        f"`{PROBLEM.stem}`, first run": partial(bench.first_run, PROBLEM),
        f"`{PROBLEM.stem}`, again with another constant": partial(bench.cbsolve, PROBLEM, cache, "--set", "g=9.8"),
    }
    runs = interleaved(contenders, repeats, enough=repeats)
    rows = [[name, found.failure or f"{1e3 * found.seconds:.0f}"] for name, found in runs.items()]
    return figures.table(["command", f"ms, median of up to {repeats}"], rows)
