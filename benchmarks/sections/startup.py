"""`cbsolve --help` against the import of NumPy."""

import sys
from functools import partial

from benchmarks import figures
from benchmarks.harness import CBSOLVE, Bench, interleaved

COMMANDS = {
    "cbsolve --help": [CBSOLVE, "--help"],
    'python -c "import numpy"': [sys.executable, "-c", "import numpy"],
    "python -c pass": [sys.executable, "-c", "pass"],
}


def run(bench: Bench) -> str:
    repeats = 7 * bench.repeats  # these runs are short and noisy
    runs = interleaved({name: partial(bench.process, command) for name, command in COMMANDS.items()}, repeats)
    ours, numpy, _ = runs.values()
    share = None if ours.failure or numpy.failure else 100 * ours.seconds / numpy.seconds
    rows = [[f"`{name}`", found.failure or f"{1e3 * found.seconds:.0f}"] for name, found in runs.items()]
    verdict = figures.target("Help against the import of NumPy", share, "%", most=50)
    return f"{verdict}\n\n{figures.table(['command', f'ms, median of {repeats}'], rows)}"
