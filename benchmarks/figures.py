"""Measurements as Markdown, and their place in the docs."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from benchmarks.catalogue import RIGHT, Entry
from benchmarks.harness import Run

NOTHING = "–"
SPEEDS = ("rows", "geometric mean", "median", "worst", "rows lost")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def item(what: str, value: float | None, unit: str) -> str:
    figure = "no figure" if value is None else f"{value:.{2 if value < 10 else 1}f}{unit}"
    return f"- {what}: **{figure}**"


def speeds(pairs: Mapping[str, tuple[Run, Run]]) -> list[object]:
    """The columns `SPEEDS`, over the named pairs (ours, peer) in which the peer gave an answer.

    Where cbsolve failed the speed is 0, and there is no mean: leaving the row out would reward failing on hard ones.
    """
    found = {
        name: 0.0 if ours.failure else peer.seconds / ours.seconds
        for name, (ours, peer) in pairs.items()
        if not peer.failure
    }
    if not found:
        return [0, *[NOTHING] * (len(SPEEDS) - 1)]
    worst, values = min(found, key=found.__getitem__), found.values()
    mean = f"**{statistics.geometric_mean(values):.2f}**" if found[worst] else NOTHING
    lost = sum(value < 1 for value in values)
    return [len(found), mean, f"**{statistics.median(values):.2f}**", f"{found[worst]:.2f}, {worst}", lost]


def error(run: Run, reference: float) -> float | None:
    objective = run.report.get("objective")
    return None if objective is None else abs(objective - reference) / (abs(reference) or 1.0)


def held_to(run: Run, entry: Entry) -> Run:
    """An answer that misses the reference is a failure, whatever its status."""
    return run if run.failure or entry.verdict(run) == RIGHT else replace(run, failure="off the reference")


def seconds(run: Run) -> str:
    return f"{run.seconds:.2f}" + (f" ({run.failure})" if run.failure else "")


def speed(ours: Run, peer: Run) -> str:
    return NOTHING if ours.failure or peer.failure else f"{peer.seconds / ours.seconds:.2f}"


def small(value: float | None) -> str:
    if value is None or math.isnan(value):
        return NOTHING
    return f"{value:.1e}".replace("e-0", "e-").replace("e+0", "e") if value else "0"


def accuracy(run: Run, reference: float) -> list[str]:
    return [small(error(run, reference)), small(run.report.get("violation"))]


def with_block(page: str, name: str, block: str) -> str:
    """The page with `block` between the two marks of this name."""
    opening, closing = f"<!-- figures: {name} -->", f"<!-- end: {name} -->"
    before, _, rest = page.partition(opening)
    _, found, after = rest.partition(closing)
    if not found:
        raise ValueError(f"the page lacks {opening} or {closing}")
    return f"{before}{opening}\n{block}\n{closing}{after}"
