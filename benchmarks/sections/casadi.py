"""Against CasADi and Ipopt, told in advance the smallest mesh on which they reach the reference."""

import statistics
from functools import partial

from benchmarks import figures, meshes
from benchmarks.catalogue import UNREADABLE, Entry
from benchmarks.harness import Bench, Run, interleaved, progress

OURS = ["problem", "first run, s", "error", "violation"]
PEER = ["CasADi's mesh", "s", "build, s", "solve, s", "error", "violation"]


def measure(bench: Bench, entry: Entry, mesh: meshes.Mesh) -> tuple[Run, Run]:
    contenders = {
        "peer": partial(meshes.yardstick, bench, entry, mesh),
        "ours": lambda: figures.held_to(bench.first_run(entry.path), entry),
    }
    runs = interleaved(contenders, bench.repeats)
    return bench.with_violation(entry.path, runs["ours"]), runs["peer"]


def row(entry: Entry, mesh: meshes.Mesh, ours: Run, peer: Run) -> list[str]:
    parts = [f"{peer.report[part]:.2f}" if part in peer.report else figures.NOTHING for part in ("build", "solve")]
    return [
        *(entry.name, figures.seconds(ours), *figures.accuracy(ours, entry.objective)),
        *(f"{mesh['segments']} × {mesh['degree']}", figures.seconds(peer), *parts),
        *(*figures.accuracy(peer, entry.objective), figures.speed(ours, peer)),
    ]


def build_share(pairs: dict[str, tuple[Run, Run]]) -> str:
    shares = [peer.report["build"] / peer.seconds for _, peer in pairs.values() if not peer.failure]
    return f"{statistics.median(shares):.0%}" if shares else figures.NOTHING


def run(bench: Bench) -> str:
    told = bench.untimed(partial(meshes.told, bench), bench.entries)
    pairs: dict[str, dict[str, tuple[Run, Run]]] = {}
    tables = []
    for collection in dict.fromkeys(entry.collection for entry in bench.entries):
        rows, left_out, found = [], [], pairs.setdefault(collection, {})
        for entry, mesh in zip(bench.entries, told, strict=True):
            if entry.collection != collection:
                continue
            pair = mesh and measure(bench, entry, mesh)
            if not pair or pair[1].failure == UNREADABLE:
                left_out.append(entry.name)
                continue
            found[entry.name] = pair
            rows.append(row(entry, mesh, *pair))
            progress("  ".join(rows[-1]))
        tables += [f"The {collection} problems:", figures.table([*OURS, *PEER, "speed"], rows)]
        tables += [f"Left out: {', '.join(left_out)}."] * bool(left_out)
    if len(pairs) > 1:
        pairs["all"] = {f"{name} ({kind})": pair for kind, found in pairs.items() for name, pair in found.items()}
    summary = [[kind, *figures.speeds(found), build_share(found)] for kind, found in pairs.items()]
    header = ["problems", *figures.SPEEDS, "build's median share of CasADi's time"]
    title = f"Speed of a first run. Runs of each: up to {bench.repeats}. Search for a mesh: {bench.options.search} s."
    return "\n\n".join([title, figures.table(header, summary), *tables])
