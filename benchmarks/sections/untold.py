"""How many problems each solver gets right from the file alone."""

from collections import Counter

from benchmarks import figures, meshes
from benchmarks.catalogue import LATE, RIGHT, VERDICTS, Entry
from benchmarks.harness import Bench, progress

SOLVERS = ("cbsolve", f"CasADi, {meshes.DEFAULT['segments']} × {meshes.DEFAULT['degree']}")


def verdicts(bench: Bench, entry: Entry) -> list[str]:
    limit = bench.options.patience
    ours = bench.first_runs.get(entry.path) or bench.first_run(entry.path, limit)
    peer = meshes.yardstick(bench, entry, meshes.DEFAULT, limit)
    found = [LATE if run.seconds > limit else entry.verdict(run) for run in (ours, peer)]
    progress(f"{entry.name}  {found[0]} ({ours.seconds:.1f} s)  {found[1]} ({peer.seconds:.1f} s)")
    return found


def run(bench: Bench) -> str:
    judged = list(zip(bench.entries, bench.untimed(lambda entry: verdicts(bench, entry), bench.entries), strict=True))
    rows = []
    for collection in dict.fromkeys(entry.collection for entry in bench.entries):
        for index, solver in enumerate(SOLVERS):
            counts = Counter(found[index] for entry, found in judged if entry.collection == collection)
            rows.append([f"{counts.total()} {collection}", solver, *(counts[verdict] for verdict in VERDICTS)])
    missed = [f"{entry.name} ({entry.collection}; {ours})" for entry, (ours, _) in judged if ours != RIGHT]
    return "\n\n".join(
        [
            f"Each run has {bench.options.patience} s.",
            figures.table(["problems", "solver", *VERDICTS], rows),
            f"cbsolve misses: {', '.join(missed) or 'none'}.",
        ]
    )
