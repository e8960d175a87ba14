"""States, controls and parameters."""

from cbsolve.model.expression import ordered
from cbsolve.model.problem import FREE, Formula, Guess, Interval, Variable
from cbsolve.reader import keys
from cbsolve.reader.context import Context
from cbsolve.reader.document import NOTHING, Fields, Items, Node, Text, as_fields, as_text, check_keys
from cbsolve.reader.errors import quoted
from cbsolve.reader.intervals import fitted, inherited, is_free, read_bounds, read_range, shown
from cbsolve.reader.scope import Scope
from cbsolve.reader.settings import positive, truth

_KINDS = {
    "states": ("state", keys.STATE, "{initial: 0, min: -1, max: 1}"),
    "controls": ("control", keys.CONTROL, "{min: -1, max: 1}"),
    "parameters": ("parameter", keys.PARAMETER, "{min: 0, max: 2, guess: 1}; a known value belongs under constants"),
}


def read_parameters(context: Context) -> dict[str, Variable]:
    parameters = {}
    for key, found in context.outline.top["parameters"].entries():
        with context.report:
            fields, what = _fields(context, "parameters", key.text, found), quoted(key.text)
            bounds = read_bounds(context, fields, what, None, guess=True)
            scale = _scale(context, fields, what, None)
            parameters[key.text] = Variable(key.text, bounds, scale=scale, unit=_unit(fields), place=key.place)
    return parameters


def read_variables(context: Context, section: str, phase: int) -> dict[str, Variable]:
    outer, inner = context.outline.top[section], context.outline.phases[phase][section]
    variables = {}
    for name, key in {**outer.keys, **inner.keys}.items():
        context.budget.spend("terms", 2, key)
        with context.report:
            above, own = (_fields(context, section, name, level.get(name)) for level in (outer, inner))
            fields = inherited(above, own, phase, len(context.outline.phases))
            variables[name] = _variable(context, key, fields, phase, phase if own.get("guess") else None)
            if section == "controls" and not variables[name].rate:
                for end in ("initial", "final"):
                    if (found := fields.get(end)) and not getattr(variables[name], end).is_free:
                        cause = f"the {end} value of the control {quoted(name)} has no effect as the mesh is refined"
                        context.report.warn(f"{cause}; give the control a 'rate', or make it a state", found.place)
    return variables


def _fields(context: Context, section: str, name: str, found: Node | None) -> Fields:
    kind, known, example = _KINDS[section]
    if found is None or is_free(found):
        return NOTHING
    fields = as_fields(found, f"the {kind} {quoted(name)}", f"{name}: {example}")
    if unknown := fields.values.keys() - known.keys():
        check_keys(fields, known, f"the {kind} {quoted(name)}", context.report)
        return fields.without(unknown)
    return fields


def _variable(context: Context, key: Text, fields: Fields, phase: int, guess_level: int | None) -> Variable:
    what, report = quoted(key.text), context.report
    bounds, ends, guess, rate = FREE, [FREE, FREE], None, None
    with report:
        bounds = read_bounds(context, fields, what, phase)
    for index, end in enumerate(("initial", "final")):
        if found := fields.get(end):
            with report:
                ends[index] = _end(context, found, f"the {end} value of {what}", bounds, phase)
    if found := fields.get("guess"):
        with report:
            guess = _guess(context, found, f"the guess of {what}", Scope(phase, guess_level))
    if found := fields.get("rate"):
        limits = as_fields(found, f"the rate of {what}", "rate: {min: -1, max: 1}")
        check_keys(limits, keys.BOUNDS, f"the rate of {what}", report)
        rate = read_bounds(context, limits, f"the rate of {what}", phase)
    continuous = bool((found := fields.get("continuous")) and truth(found, "'continuous'")) or rate is not None
    scale = _scale(context, fields, what, phase)
    return Variable(key.text, bounds, ends[0], ends[1], guess, scale, _unit(fields), continuous, rate, key.place)


def _end(context: Context, found: Node, what: str, bounds: Interval, phase: int) -> Interval:
    given = read_range(context, found, what, phase)
    if (fitting := fitted(given, bounds)) is None:
        message = f"{what}, {shown(given)}, is outside its bounds{context.outline.within(phase)}, {shown(bounds)}"
        raise found.error(message, "change the value, or widen min and max")
    return fitting


def _guess(context: Context, found: Node, what: str, scope: Scope) -> Guess:
    span = (0, len(context.outline.phases)) if scope.written is None else (scope.written, scope.written + 1)
    if isinstance(found, Items):
        if not found.items:
            raise found.error(f"{what} is an empty list", "write values that are spread over the horizon: [0, 5, 0]")
        values = tuple(context.quantity(item, what, scope.phase).value for item in found.items)
        return Guess(values * 2 if len(values) == 1 else values, span)
    lowering, tree = context.begin(found, what, scope)
    expr, text = lowering.lower(tree), lowering.text
    if expr.fixed:
        return Guess((context.value(expr, text, what),) * 2, span)
    if lowering.end_use or any(leaf.op in ("variable", "parameter") for leaf in ordered([expr])):
        raise text.error(f"{what} can use only constants, t, t0 and tf")
    return Guess(Formula(expr, " ".join(text.text.split()), text.place), span)


def _scale(context: Context, fields: Fields, what: str, phase: int | None) -> float | None:
    found = fields.get("scale")
    return positive(context, found, f"the scale of {what}", phase) if found else None


def _unit(fields: Fields) -> str:
    found = fields.get("unit")
    if isinstance(found, Items) and len(found.items) == 1:  # unit: [m], as units are often written
        found = found.items[0]
    return as_text(found, "a unit").text.strip() if found else ""
