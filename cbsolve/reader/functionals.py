"""Values at given times: x(tf), waypoints such as x(2.5), and sums over the rows of a data set."""

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.model.expression import ZERO, Expr, node, ordered, substitute
from cbsolve.reader.errors import AbsentError, InputError, quoted
from cbsolve.reader.horizon import Horizon
from cbsolve.reader.scope import Site
from cbsolve.reader.syntax import Tree


def value_at(lowering: Site, name: Tree, when: Tree) -> Expr:
    span = lowering.span(when) if when.kind == "name" else None
    if span and span[0] in ("t0", "tf"):
        end, phase = ("start", span[1]) if span[0] == "t0" else ("end", span[2])
        return node(end, lowering.path_in(phase, name), value=phase)
    horizon = _horizon(lowering, name)

    def fixed_boundary(expr: Expr) -> Expr | None:
        known = expr.op == "boundary" and horizon.boundaries[expr.value].is_fixed
        return horizon.boundaries[expr.value].lower.expr if known else None

    (moment,) = substitute([lowering.lower(when)], fixed_boundary)
    if not moment.fixed:
        hint = "write t0, tf or an expression of constants; for a free time, end a phase there"
        raise lowering.error(when, f"the time in {name.value}(...) must be fixed", hint)
    if lowering.context.is_waiting:
        return ZERO
    time = lowering.context.value(moment, lowering.text, f"the time in {name.value}(...)")
    phases = _phases(lowering)
    for end, phase, edge in (("start", phases[0], phases[0]), ("end", phases[-1], phases[-1] + 1)):
        if horizon.is_at(edge, time):
            return node(end, lowering.path_in(phase, name), value=phase)
    paths = _paths(lowering, name, np.array([time]))
    if not any(horizon.can_hold(phase, np.array(time)) for phase in paths):
        raise lowering.error(when, f"the time {time:.15g} is outside {_extent(lowering, horizon)}")
    return node("waypoint", moment, *paths.values(), value=tuple(paths))


def sum_over(lowering: Site, call: Tree, data: str) -> Expr:
    context, horizon = lowering.context, _horizon(lowering, call)
    samples = context.samples(data)
    paths = _paths(lowering, call.args[0], samples.times, data)
    if context.is_waiting:
        return ZERO
    usable = samples.rows_with({leaf.value[1] for leaf in ordered(paths.values()) if leaf.op == "column"})
    outside = usable.copy()
    for phase in paths:
        outside &= ~horizon.can_hold(phase, samples.times)
    if outside.any():
        first = int(np.argmax(outside))
        message = f"the time {samples.times[first]:.15g} of {quoted(data)} is outside {_extent(lowering, horizon)}"
        raise samples.error(first, message, "widen the horizon, or remove the row")
    if not usable.any():
        raise lowering.error(call, f"no row of {quoted(data)} has all the cells that this sum needs")
    if left_out := len(samples.sheet.rows) - int(usable.sum()):
        rows = f"{left_out} of the {len(samples.sheet.rows)} rows"
        context.report.warn(f"{data}.sum leaves out {rows}: a cell that it needs is empty", lowering.text.place)
    return node("sum", *paths.values(), value=(data, tuple(paths)))


def _horizon(lowering: Site, at: Tree) -> Horizon:
    if lowering.context.horizon is None:
        raise lowering.error(at, f"{lowering.what} must be a number or an expression of constants")
    return lowering.context.horizon


def _phases(lowering: Site) -> range:
    written = lowering.scope.written
    return range(len(lowering.context.outline.phases)) if written is None else range(written, written + 1)


def _extent(lowering: Site, horizon: Horizon) -> str:
    phases = _phases(lowering)
    limits = f"{horizon.earliest[phases[0]]:.15g} to {horizon.latest[phases[-1] + 1]:.15g}"
    return f"the horizon{lowering.context.outline.within(lowering.scope.written)}, {limits}"


def _paths(lowering: Site, tree: Tree, times: Array, data: str | None = None) -> dict[int, Expr]:
    """The path expression in each phase that can hold one of the times and has the names."""
    horizon = _horizon(lowering, tree)
    paths: dict[int, Expr] = {}
    lacking: dict[int, InputError] = {}
    held = np.zeros(len(times), dtype=bool)
    for phase in _phases(lowering):
        lowering.context.budget.spend("terms", 2, lowering.text)
        lowering.context.budget.spend("summed rows", len(times), lowering.text)
        if (here := horizon.can_hold(phase, times)).any():
            try:
                paths[phase] = lowering.path_in(phase, tree, data)
                held |= here
            except AbsentError as error:
                lacking[phase] = error
    if data and paths and not lowering.context.is_waiting:
        columns = {leaf.value[1] for leaf in ordered(paths.values()) if leaf.op == "column"}
        held |= ~lowering.context.samples(data).rows_with(columns)
    for phase, absent in lacking.items():
        if (horizon.can_hold(phase, times) & ~held).any():
            raise InputError.of(absent.faults)
    return paths
