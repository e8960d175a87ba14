"""The certificate's share of a first run."""

import statistics

from benchmarks import figures
from benchmarks.catalogue import SHIPPED
from benchmarks.harness import Bench

SHOWN = 5


def run(bench: Bench) -> str:
    found, failed = [], []
    # Once is enough for a share, whose two times come from one process.
    entries = [entry for entry in bench.entries if entry.collection == SHIPPED]
    runs = bench.untimed(lambda entry: bench.child("children.profiled", entry.path), entries)
    for name, whole in zip((entry.name for entry in entries), runs, strict=True):
        if whole.failure:
            failed.append([name, figures.seconds(whole), figures.NOTHING, figures.NOTHING])
        else:
            found.append((whole.report["certificate"] / whole.seconds, name, whole))
    rows = [
        [name, figures.seconds(whole), f"{1e3 * whole.report['certificate']:.0f}", f"{share:.1%}"]
        for share, name, whole in sorted(found, reverse=True)[:SHOWN]
    ]
    median = f"{statistics.median(share for share, _, _ in found):.1%}" if found else "no figure"
    title = f"Median share over {len(found)} problems: **{median}**, from one run of each. The largest:"
    return f"{title}\n\n{figures.table(['problem', 'run, s', 'certificate, ms', 'share'], rows + failed)}"
