"""One phase: its variables, definitions, dynamics and jumps, with the top level inherited."""

from collections.abc import Sequence

from cbsolve.model.problem import Formula, Phase, Variable
from cbsolve.reader.context import Context
from cbsolve.reader.document import Node, Text, as_text
from cbsolve.reader.errors import AbsentError, InputError, quoted, suggestion
from cbsolve.reader.intervals import fitted, is_free, shown
from cbsolve.reader.scope import Scope
from cbsolve.reader.variables import read_variables


def read_formula(context: Context, found: Node, what: str, scope: Scope, on_path: bool) -> Formula:
    lowering, tree = context.begin(found, what, scope)
    expr = lowering.lower(tree)
    if on_path:
        lowering.require_path()
    else:
        lowering.require_endpoint()
    if expr.fixed:
        context.value(expr, lowering.text, what)
    context.check_defined([expr], lowering.text, what)
    return Formula(expr, " ".join(lowering.text.text.split()), lowering.text.place)


def resolve_all(context: Context, section: str) -> None:
    """Every constant or every definition. One at the top level need only make sense somewhere."""
    outline = context.outline
    for level in (outline.top, *outline.phases):
        for name in level[section].values:
            if level.kinds.get(name) != section[:-1]:
                continue  # its name has been refused
            heirs = [p.index for p in outline.phases if name not in p[section].values] if level is outline.top else []
            failures = []
            places = heirs if heirs and section == "definitions" else [level.index, *heirs]
            for phase in places:
                with context.report:
                    try:
                        context.named(name, phase)
                    except AbsentError as error:
                        failures.append(error)
            if len(failures) == len(places):
                context.report.add(failures[0])


def read_phase(context: Context, index: int) -> Phase:
    """Without constraints, duration and mesh, which are read for all phases together."""
    outline = context.outline
    level = outline.phases[index]
    states, controls = read_variables(context, "states", index), read_variables(context, "controls", index)
    if not (outline.top["states"].values or level["states"].values):
        whole = f"the phase {quoted(level.name)}" if outline.has_phases else "the problem"
        context.report.add(level.key.error(f"{whole} has no 'states'", "write states: {x: {initial: 0}}"))
    dynamics = _dynamics(context, index)
    return Phase(level.name, states, controls, _definitions(context, index), dynamics, jumps=_jumps(context, index))


def _definitions(context: Context, index: int) -> dict[str, Formula]:
    level, definitions = context.outline.phases[index], {}
    for name in {**context.outline.top["definitions"].values, **level["definitions"].values}:
        if level.kinds.get(name) != "definition":
            continue
        try:
            term = context.named(name, index)
        except InputError:
            continue  # it does not apply here, or `resolve_all` has reported it
        if not term.at_ends:
            text = as_text(context.written("definitions", name, index)[0], name)
            definitions[name] = Formula(term.expr, " ".join(text.text.split()), text.place)
    return definitions


def _not_a_state(context: Context, key: Text, section: str, phase: int | None) -> InputError:
    levels = context.outline.phases if phase is None else [context.outline.phases[phase]]
    kinds = {name: kind for level in levels for name, kind in level.kinds.items()}
    hint = suggestion(key.text, [name for name, kind in kinds.items() if kind == "state"])
    if key.text in kinds:
        hint = f"it is a {kinds[key.text]}"
    message = f"'{section}' has an entry for {quoted(key.text)}, which is not a state{context.outline.within(phase)}"
    return key.error(message, hint or "each key here is the plain name of a state")


def _dynamics(context: Context, index: int) -> dict[str, Formula]:
    outline, report = context.outline, context.report
    top, level = outline.top, outline.phases[index]
    declared = {**top["states"].keys, **level["states"].keys}
    strays = [(key, index) for name, key in level["dynamics"].keys.items() if name not in declared]
    for key, phase in strays if declared else ():
        report.add(_not_a_state(context, key, "dynamics", phase))
    if index == 0 and declared:
        anywhere = {name for other in (top, *outline.phases) for name in other["states"].values}
        for name in top["dynamics"].values.keys() - anywhere:
            report.add(_not_a_state(context, top["dynamics"].keys[name], "dynamics", None))
    dynamics = {}
    for name, key in declared.items():
        with report:
            if name not in level["dynamics"].values and name not in top["dynamics"].values:
                hint = f"add its time derivative under 'dynamics'; {name}: 0 keeps it constant"
                raise key.error(f"the state {quoted(name)} has no dynamics{outline.within(index)}", hint)
            found, written = context.written("dynamics", name, index)
            dynamics[name] = read_formula(context, found, f"the dynamics of {name}", Scope(index, written), True)
    return dynamics


def _jumps(context: Context, index: int) -> dict[str, Formula | None]:
    level = context.outline.phases[index]
    jumps: dict[str, Formula | None] = {}
    for key, found in level["jumps"].entries():
        with context.report:
            if index == 0:
                raise key.error("the first phase cannot have jumps", "a jump belongs to the phase that it leads into")
            if level.kinds.get(key.text) != "state":
                raise _not_a_state(context, key, "jumps", index)
            scope, what = Scope(index, index, jump=True), f"the jump of {key.text}"
            jumps[key.text] = None if is_free(found) else read_formula(context, found, what, scope, False)
    return jumps


def check_continuity(context: Context, phases: Sequence[Phase]) -> None:
    """A state that passes unchanged from one phase to the next needs a value that both allow."""
    for index, phase in enumerate(phases[1:], 1):
        level = context.outline.phases[index]
        for name, state in phase.states.items():
            before: Variable | None = phases[index - 1].states.get(name)
            if before is None or name in level["jumps"].values:
                continue
            leaving, entering = before.final & before.bounds, state.initial & state.bounds
            if fitted(entering, leaving) is None:
                message = f"{quoted(name)} is {shown(entering)} at the start of {quoted(phase.name)}"
                message += f", but {shown(leaving)} at the end of the phase before"
                at = level["states"].keys.get(name, level.key)
                context.report.add(at.error(message, f"to let it jump, add jumps: {{{name}: free}}"))
