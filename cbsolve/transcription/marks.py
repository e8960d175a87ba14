"""Times that the problem itself states, each of which needs a knot: `where` on time, kinks in time, waypoints."""

from collections.abc import Iterable

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.model.evaluation import evaluate
from cbsolve.model.expression import KINKS, ONE, TIME, ZERO, Expr, node, number, ordered, substitute
from cbsolve.model.problem import Problem
from cbsolve.model.trajectory import Evaluator, PhaseCurves, Trajectory
from cbsolve.record import record

# The middle of the current segment. Conditions on time read it, so that each segment takes one side throughout.
MIDDLE = node("middle")

_COMPARISONS = ("less", "less_equal", "equal")
_SAMPLES = 2001
_MOST_TABLE_KNOTS = 200


@record
class Mark:
    time: float
    gap: Expr  # an expression of time that is zero here
    position: Expr | None  # the time as an expression of constants; None if it moves with parameters or boundaries


def of_time_alone(graph: list[Expr]) -> set[Expr]:
    uses_time, uses_path = set[Expr](), set[Expr]()
    for current in graph:
        if current is TIME or any(argument in uses_time for argument in current.args):
            uses_time.add(current)
        if current.op in ("variable", "column") or any(argument in uses_path for argument in current.args):
            uses_path.add(current)
    return uses_time - uses_path


def gaps_in(roots: Iterable[Expr], problem: Problem) -> list[Expr]:
    """Expressions of time at whose zeros the roots are not smooth."""
    graph = ordered(roots)
    timed, gaps = of_time_alone(graph), []
    for current in (current for current in graph if current in timed):
        if current.op in (*_COMPARISONS, *KINKS, "sign"):
            gaps.append(node("sub", *(*current.args, ZERO)[:2]))
        elif current.op == "table" and current.args == (TIME,):
            table = problem.tables[current.value[0]]
            if table.interpolation != "cubic" and len(table.axes[0]) <= _MOST_TABLE_KNOTS:
                gaps += [node("sub", TIME, number(time)) for time in table.axes[0][1:-1]]
    return list(dict.fromkeys(gaps))


def one_sided(roots: list[Expr]) -> list[Expr]:
    """The roots with their conditions on time taken at the middle of the segment."""
    timed = of_time_alone(ordered(roots))

    def at_middle(current: Expr) -> Expr | None:
        if current in timed and current.op in (*_COMPARISONS, "sign"):
            return substitute([current], {TIME: MIDDLE}.get)[0]
        return None

    return substitute(roots, at_middle) if timed else roots


def find_marks(gaps: list[Expr], evaluator: Evaluator, start: float, end: float) -> list[Mark]:
    """The zeros of the gaps strictly between two times, in order."""
    margin = max(1e-12 * (end - start), 4 * float(np.spacing(max(abs(start), abs(end)))))
    marks = sorted((mark for gap in gaps for mark in _zeros(gap, evaluator, start, end)), key=lambda mark: mark.time)
    distinct: list[Mark] = []
    for mark in marks:
        apart = not distinct or mark.time - distinct[-1].time > 1e-9 * (end - start)
        if apart and start + margin < mark.time < end - margin:
            distinct.append(mark)
    return distinct


def stated_time(gap: Expr) -> Expr | None:
    """c, for a gap of the form t - c or c - t."""
    others = [side for side in gap.args if side is not TIME]
    return others[0] if len(others) == 1 and TIME not in ordered(others) else None


def _zeros(gap: Expr, evaluator: Evaluator, start: float, end: float) -> list[Mark]:
    problem = evaluator.problem
    # Fixed boundaries are as good as constants.
    ends = {node("boundary", value=i): b.lower.expr for i, b in enumerate(problem.boundaries) if b.is_fixed}
    (gap,) = substitute([gap], ends.get)
    if stated := stated_time(gap):
        return [Mark(evaluator.once([stated])[0], gap, stated if stated.fixed else None)]

    def value(t: Array) -> Array:
        (values,) = evaluate([gap], lambda leaf: t if leaf is TIME else evaluator.once([leaf])[0], problem.tables)
        return np.asarray(values)

    grid = np.linspace(start, end, _SAMPLES)
    above = value(grid) > 0
    (changes,) = np.nonzero(above[:-1] != above[1:])
    low, high = grid[changes], grid[changes + 1]
    for _ in range(52):
        middle = (low + high) / 2
        passed = (value(middle) > 0) != above[changes]
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    step = 1e-6 * (end - start)
    slopes = (value(high + step) - value(high - step)) / (2 * step)
    marks = []
    for time, slope in zip(np.where(value(low) == 0, low, high).tolist(), slopes.tolist(), strict=True):
        (there,) = substitute([gap], {TIME: number(time)}.get)
        # One Newton step from the zero has its value and its derivative by every constant.
        position = number(time) - there / (number(slope) if slope else ONE)
        marks.append(Mark(time, gap, position if there.fixed else None))
    return marks


def timeless(problem: Problem, boundaries: Array, parameters: dict[str, float]) -> Evaluator:
    """An evaluator for expressions that use no state or control."""
    phases = tuple(PhaseCurves(p.name, boundaries[i : i + 2], {}, {}) for i, p in enumerate(problem.phases))
    return Evaluator(problem, Trajectory(phases, parameters))
