"""From a parsed file to a Problem: the order in which the parts are read."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from cbsolve.model.expression import ZERO, ordered
from cbsolve.model.problem import Formula, Problem
from cbsolve.model.table import Table
from cbsolve.reader.constraints import Constraints
from cbsolve.reader.context import Context, FileLookup
from cbsolve.reader.crossed_limits import crossed_limits
from cbsolve.reader.document import Fields, as_text
from cbsolve.reader.errors import InputError, Report
from cbsolve.reader.files import encoding_warning
from cbsolve.reader.intervals import read_horizon
from cbsolve.reader.outline import Outline, Overrides
from cbsolve.reader.phases import check_continuity, read_formula, read_phase, resolve_all
from cbsolve.reader.scope import Scope
from cbsolve.reader.settings import as_options, read_meshes, read_solver
from cbsolve.reader.variables import read_parameters
from cbsolve.record import frozen


@frozen
class Reading:
    problem: Problem
    unused: Mapping[str, str]  # the kind of each name that no expression mentions; states need no mention


def assemble(
    root: Fields, earlier: InputError, files: FileLookup, overrides: Overrides, flags: Mapping[str, Any]
) -> Reading:
    """`earlier` holds the faults that the YAML itself showed, to be reported with the rest."""
    report = Report()
    report.add(earlier)
    if root.source.guessed_encoding:
        report.warn(encoding_warning(root.source.name, root.source.lines, root.source.guessed_encoding))
    options = as_options(flags)
    outline = Outline(root, overrides, report)
    context = Context(outline, files, report)
    resolve_all(context, "constants")
    for name, kind in outline.top.kinds.items():
        if kind in ("table", "data set"):
            with report:
                _ = context.table(name) if kind == "table" else context.samples(name)
    horizon = context.horizon = read_horizon(context)
    resolve_all(context, "definitions")
    parameters = read_parameters(context)
    phases = [read_phase(context, index) for index in range(len(outline.phases))]
    check_continuity(context, phases)
    constraints = Constraints(context)
    objective = Formula(ZERO)
    with report:
        objective = _objective(context, root)
    meshes, solver = read_meshes(context, options), read_solver(context, options)
    labels = {"name": PurePath(root.source.name).stem, "description": ""}
    for key in labels:
        if found := root.get(key):
            with report:
                labels[key] = as_text(found, f"'{key}'").text.strip() or labels[key]
    report.raise_if_any()

    def tables_with(constants: Mapping[str, float]) -> Mapping[str, Table]:
        # Only the tables: a nudged constant might well put a boundary value outside its bounds.
        again = Context(Outline(root, {**overrides, **constants}, Report()), files, Report())
        for name in context.tables:
            again.table(name)
        return again.tables

    table_constants = _table_constants(context)
    problem = Problem(
        name=labels["name"],
        description=labels["description"],
        phases=tuple(
            replace(phase, constraints=tuple(path), duration=duration, mesh=mesh)
            for phase, path, duration, mesh in zip(phases, constraints.path, horizon.durations, meshes, strict=True)
        ),
        boundaries=horizon.boundaries,
        objective=objective,
        maximize="maximize" in root.values,
        constants=context.constants,
        parameters=parameters,
        constraints=tuple(constraints.endpoint),
        duration=horizon.whole,
        tables=context.tables,
        table_constants=table_constants,
        tables_with=tables_with if table_constants else None,
        data={name: samples.data_set for name, samples in context.data.items()},
        solver=solver,
        warnings=tuple(report.warnings),
    )
    problem = replace(problem, warnings=(*problem.warnings, *dict.fromkeys(crossed_limits(problem))))
    kinds = {name: kind for phase in outline.phases for name, kind in phase.kinds.items()}
    return Reading(
        problem, {name: kind for name, kind in kinds.items() if name not in context.used and kind != "state"}
    )


def _objective(context: Context, root: Fields) -> Formula:
    given = [key for key in root.values if key in ("minimize", "maximize")]
    if not given:
        raise root.error("the problem has no objective", "add 'minimize' or 'maximize', as in minimize: integral(u^2)")
    if len(given) > 1:
        raise root.keys[given[1]].error("the problem has both 'minimize' and 'maximize'", "keep one: minimize: a - b")
    return read_formula(context, root.values[given[0]], "the objective", Scope(None, None), on_path=False)


def _table_constants(context: Context) -> frozenset[str]:
    keys = {leaf.value for leaf in ordered(context.table_inputs) if leaf.op == "constant"}
    for key, quantity in reversed(context.constants.items()) if keys else ():
        if key in keys:
            keys.update(leaf.value for leaf in ordered([quantity.expr]) if leaf.op == "constant")
    return frozenset(name for name, _ in keys)
