"""What the reader understood of a problem, as plain text for `cbsolve check`."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cbsolve.model.expression import KINKS, Expr, ordered
from cbsolve.model.problem import Constraint, Formula, Interval, Phase, Problem, Variable
from cbsolve.reader.assembly import Reading
from cbsolve.reader.errors import printable

Row = tuple[str, ...]
_LONGEST = 70  # characters of a formula that are shown


def describe(reading: Reading) -> str:
    problem = reading.problem
    lines = [f"{problem.name}: {problem.description}" if problem.description else problem.name]
    sense = "maximize" if problem.maximize else "minimize"
    lines += _section("Objective", [(sense, _short(problem.objective.text))])
    lines += _section("Time", _times(problem))
    lines += _section("Constants", _constants(problem))
    lines += _section("Parameters", [_variable(parameter) for parameter in problem.parameters.values()])
    lines += _section("Tables", _tables(problem))
    lines += _section("Data", _data(problem))
    for phase in problem.phases:
        where = f" in {phase.name}" if len(problem.phases) > 1 else ""
        lines += _section(f"States{where}", [_variable(state, phase) for state in phase.states.values()])
        lines += _section(f"Controls{where}", [_variable(control) for control in phase.controls.values()])
        lines += _section(f"Definitions{where}", [(name, _short(f.text)) for name, f in phase.definitions.items()])
        lines += _section(f"Path constraints{where} (at all times)", map(_constraint, phase.constraints))
    lines += _section("Endpoint constraints (once)", map(_constraint, problem.constraints))
    lines += _section("Non-smooth terms", dict.fromkeys(_non_smooth(problem)))
    lines += _section("Unused names", [(name, kind) for name, kind in reading.unused.items()])
    return "\n".join(map(printable, lines))


def _section(title: str, entries: Iterable[Row]) -> list[str]:
    rows = list(entries)
    if not rows:
        return []
    widths = [min(max(map(len, column)), 32) for column in zip(*rows, strict=True)]
    aligned = ("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width) for row in rows)
    return ["", title, *(f"  {line}".rstrip() for line in aligned)]


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."


def _range(interval: Interval) -> str:
    lower, upper = interval.lower.value, interval.upper.value
    if interval.is_free or interval.is_fixed:
        return "free" if interval.is_free else f"{lower:.9g}"
    if math.isinf(lower) or math.isinf(upper):
        return f"<= {upper:.9g}" if math.isinf(lower) else f">= {lower:.9g}"
    return f"[{lower:.9g}, {upper:.9g}]"


def _times(problem: Problem) -> Iterator[Row]:
    spans = [(phase.name, i, i + 1, phase.duration) for i, phase in enumerate(problem.phases)]
    if len(spans) == 1:
        spans = [("", 0, 1, problem.duration & problem.phases[0].duration)]
    elif not problem.duration.is_free:
        spans.append(("(whole)", 0, len(spans), problem.duration))
    for name, start, end, duration in spans:
        length = "" if duration.is_free else f"duration {_range(duration)}"
        yield name, f"initial {_range(problem.boundaries[start])}", f"final {_range(problem.boundaries[end])}", length


def _constants(problem: Problem) -> Iterator[Row]:
    for (name, phase), quantity in problem.constants.items():
        label = name if phase is None else f"{problem.phases[phase].name}.{name}"
        yield label, f"{quantity.value:.9g}", "" if quantity.expr.op == "number" else f"= {_short(quantity.text)}"


def _tables(problem: Problem) -> Iterator[Row]:
    for name, table in problem.tables.items():
        size = " x ".join(str(len(axis)) for axis in table.axes)
        extent = " x ".join(f"[{axis[0]:.9g}, {axis[-1]:.9g}]" for axis in table.axes)
        values = np.array(
            [table(x, *np.ix_(*table.axes[1:])) for x in table.axes[0]] if table.axes[1:] else table(*table.axes)
        )
        yield name, table.interpolation, f"{size} points on {extent}", f"values {values.min():g} to {values.max():g}"


def _data(problem: Problem) -> Iterator[Row]:
    for name, data in problem.data.items():
        yield name, f"{len(data.times)} rows", f"t {data.times[0]:.9g} to {data.times[-1]:.9g}", ", ".join(data.columns)


def _variable(variable: Variable, phase: Phase | None = None) -> Row:
    notes = []
    if phase and variable.name in phase.jumps:
        jump = phase.jumps[variable.name]
        notes.append(f"jumps to {_short(jump.text)}" if jump else "jumps freely")
    if variable.continuous:
        notes.append(f"rate {_range(variable.rate)}" if variable.rate else "continuous")
    bounds = variable.bounds
    return (
        variable.name + (f" ({variable.unit})" if variable.unit else ""),
        "unbounded" if bounds.is_free else f"fixed at {_range(bounds)}" if bounds.is_fixed else _range(bounds),
        "" if variable.initial.is_free else f"initial {_range(variable.initial)}",
        "" if variable.final.is_free else f"final {_range(variable.final)}",
        ", ".join(notes),
    )


def _sides(constraint: Constraint) -> list[Expr]:
    return [side for comparison in constraint.comparisons for side in (comparison.smaller, comparison.larger)]


def _constraint(constraint: Constraint) -> Row:
    operations = {expr.op for expr in ordered(_sides(constraint))}
    named = (("waypoint", "waypoint"), ("integral", "integral"), ("sum", "data"))
    kinds = [word for operation, word in named if operation in operations]
    kinds.append("equality" if constraint.comparisons[0].equality else "inequality")
    return "" if constraint.label == constraint.text else constraint.label, " ".join(kinds), _short(constraint.text)


def _formulas(problem: Problem) -> Iterator[tuple[str, Formula | Constraint]]:
    """Definitions come first, so that a term is put down to the one in which it is written."""
    for phase in problem.phases:
        yield from ((f"the definition {name}", formula) for name, formula in phase.definitions.items())
    yield "the objective", problem.objective
    for phase in problem.phases:
        yield from ((f"the dynamics of {name}", formula) for name, formula in phase.dynamics.items())
        yield from ((f"the jump of {name}", formula) for name, formula in phase.jumps.items() if formula)
    for constraints in (*(phase.constraints for phase in problem.phases), problem.constraints):
        yield from ((f"the constraint {_short(constraint.label)}", constraint) for constraint in constraints)


def _non_smooth(problem: Problem) -> Iterator[Row]:
    for what, formula in _formulas(problem):
        roots = [formula.expr] if isinstance(formula, Formula) else _sides(formula)
        written = formula.text.replace(" ", "")
        if not any(f"{name}(" in written for name in (*KINKS, "sign", "where", *problem.tables)):
            continue
        for expr in ordered(roots):
            name = expr.value[0] if expr.op == "table" else expr.op
            if not expr.fixed and f"{name}(" in written and (effect := _roughness(problem, expr)):
                yield name, effect, f"in {what}" + (f", line {formula.place.line}" if formula.place else "")


def _roughness(problem: Problem, expr: Expr) -> str:
    if expr.op == "where" and not expr.args[0].fixed:
        return "a switch on " + ("a variable" if _has_variable(expr.args[:1]) else "time")
    if expr.op == "table" and problem.tables[expr.value[0]].interpolation == "linear":
        return "a kink at each point"
    if expr.op == "table" and problem.tables[expr.value[0]].is_stepped:
        return "a step at each point"
    return "a kink" if expr.op in KINKS else "a step" if expr.op == "sign" else ""


def _has_variable(roots: Sequence[Expr]) -> bool:
    return any(expr.op in ("variable", "parameter", "column") for expr in ordered(roots))
