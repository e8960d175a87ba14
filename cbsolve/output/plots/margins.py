"""How far each constraint is from being violated."""

import numpy as np
from matplotlib.axes import Axes

from cbsolve.model.solution import CertificateRow, Solution
from cbsolve.output import palette
from cbsolve.output.plots import canvas

_MAX_ROWS = 30
_COLORS = {"holds": palette.GREEN, "violated": palette.RED, "unproven": palette.ORANGE}


def table_height(solution: Solution) -> float:
    """In inches."""
    return 0.3 + 0.18 * min(len(_tightest(solution)), _MAX_ROWS) if solution.certificate else 0


def _tightest(solution: Solution) -> list[CertificateRow]:
    """Each constraint once, in the phase where it is tightest; the tightest of all first."""
    rows: dict[str, CertificateRow] = {}
    for row in sorted(solution.certificate, key=lambda row: (row.verdict == "holds", row.margin or 0)):
        rows.setdefault(row.constraint, row)
    return list(rows.values())


def draw_certificate(axes: Axes, solution: Solution) -> None:
    """A bar a row, the tightest first. Rows have their own units, so bars are logarithmic and carry a figure."""
    rows = (every := _tightest(solution))[:_MAX_ROWS]
    lengths = [0.0 if row.active and row.verdict == "holds" else row.margin or 0.0 for row in rows]
    smallest = min((abs(length) for length in lengths if length), default=1.0)
    scaled = np.sign(lengths) * np.log10(1 + 3 * np.abs(lengths) / smallest)
    axes.barh(range(len(rows)), scaled, 0.65, color=[_COLORS[row.verdict] for row in rows], alpha=0.75)
    several = len(solution.findings) > 1
    for position, (row, end) in enumerate(zip(rows, scaled, strict=True)):
        name = canvas.label(f"{row.constraint} ({row.phase})" if several else row.constraint)
        where, offset = (max(end, 0), position), (5, 0)
        axes.annotate(f"{name}:  {_verdict(row)}", where, offset, textcoords="offset points", va="center", size=8.5)
    reach = max(np.abs(scaled).max(), 1.0)
    axes.set(xlim=(min(scaled.min(), 0) - 0.02 * reach, 2.4 * reach), ylim=(len(rows) - 0.4, -0.6))
    axes.axvline(0, color=palette.GREY, linewidth=0.9)
    axes.set_axis_off()
    shown = f", the tightest {len(rows)} of {len(every)}" * (len(rows) < len(every))
    axes.set_title(f"proven margins (logarithmic{shown})")


def _verdict(row: CertificateRow) -> str:
    if row.verdict == "violated" and row.amount is not None and row.time is not None:
        return f"violated by {row.amount:.3g} at t = {row.time:.6g}"
    if row.verdict == "holds" and row.active:
        return "holds, active"
    return row.verdict + ("" if row.margin is None else f", margin {row.margin:.3g}")
