"""Measurements as Markdown, and their place in the docs."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace

from benchmarks.harness import Run

NOTHING = "–"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def target(what: str, value: float | None, unit: str, *, least: float | None = None, most: float | None = None) -> str:
    """A list item that holds a figure against its target. A figure that could not be measured misses it."""
    met = value is not None and (value >= least if most is None else value <= most)
    goal = f"at least {least:g}" if most is None else f"at most {most:g}"
    figure = "no figure" if value is None else f"{value:.{2 if value < 10 else 1}f}{unit}"
    return f"- {what}: **{figure}** (target: {goal}{unit}; {'met' if met else 'missed'})"


def mean_speed(pairs: Iterable[tuple[Run, Run]]) -> float | None:
    """The geometric mean of the peer's time over ours, for pairs (ours, peer) in which the peer gave an answer.

    None if cbsolve failed on any of those: leaving such a row out would reward failing on the hard ones.
    """
    counted = [(ours, peer) for ours, peer in pairs if not peer.failure]
    if not counted or any(ours.failure for ours, _ in counted):
        return None
    return statistics.geometric_mean(peer.seconds / ours.seconds for ours, peer in counted)


def error(run: Run, reference: float) -> float | None:
    objective = run.report.get("objective")
    return None if objective is None else abs(objective / reference - 1)


def held_to(run: Run, reference: float, rtol: float) -> Run:
    """An answer that misses the reference is a failure, whatever its status."""
    found = error(run, reference)
    return run if run.failure or (found is not None and found <= rtol) else replace(run, failure="off the reference")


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
