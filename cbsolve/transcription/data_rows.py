"""Sums over rows of data. A row is a point inside whichever segment holds it, so the mesh need not know of it."""

import numpy as np

from cbsolve.bernstein import polynomial
from cbsolve.bernstein.arrays import Array, Indices
from cbsolve.bernstein.curve import locate
from cbsolve.model.expression import TIME, Expr, node, ordered, substitute, variable
from cbsolve.model.problem import DataSet
from cbsolve.transcription.blocks import Block, Group, Link
from cbsolve.transcription.clock import Clock
from cbsolve.transcription.formulation import WIDTH, Formulation, scalars_in
from cbsolve.transcription.layout import Layout
from cbsolve.transcription.ledger import Ledger
from cbsolve.transcription.marks import MIDDLE

_ROW_TIME = node("column", value=None)


def add_sum(
    ledger: Ledger, form: Formulation, layout: Layout, clock: Clock, term: Expr, data: DataSet, rows: Indices, row: int
) -> None:
    """Adds `term`, summed over these rows of the data, to one row of the program."""
    values = [variable(spec.name) for spec in layout.model.variables]
    slopes = [node("slope", value=spec.name) for spec in layout.model.variables]
    replacements = {TIME: _ROW_TIME}
    if clock.moves:
        # When knots move, a row's local time does too. One Taylor term follows it, and is exact once they are at rest.
        lag = (_ROW_TIME - TIME) / WIDTH
        replacements |= {value: value + slope * lag for value, slope in zip(values, slopes, strict=True)}
    (output,) = substitute([term], replacements.get)
    columns, scalars = [leaf for leaf in ordered([output]) if leaf.op == "column"], scalars_in([output])
    kernel = form.kernel([output], [*values, *slopes, TIME, WIDTH, MIDDLE, *columns, *scalars])
    cells = [(data.times if leaf is _ROW_TIME else data.columns[leaf.value[1]])[rows] for leaf in columns]
    first_column = 2 * len(values) + 3
    holder, local = locate(layout.mesh.knots, data.times[rows], "left")

    groups = []
    for degree in sorted(set(layout.mesh.degrees[holder].tolist())):
        here = layout.mesh.degrees[holder] == degree
        segments, s, count = holder[here], local[here, None], int(here.sum())
        gathers = [*_curves(layout, segments, s), *clock.links(2 * len(values), segments, s)]
        one = np.full((1, count, 1), ledger.one)
        gathers += [Link(np.array([first_column + i]), one, cell[here, None, None]) for i, cell in enumerate(cells)]
        for link in ledger.scalar_links(scalars, first_column + len(columns)):
            gathers.append(Link(link.ports, np.repeat(link.targets, count, axis=1), link.matrix, link.shift))
        groups.append(Group(count, 1, gathers, [Link(np.array([0]), np.full((1, count, 1), row), np.ones((1, 1)))]))
    ledger.blocks.append(Block(kernel, groups))


def _curves(layout: Layout, segments: Indices, s: Array) -> list[Link]:
    """The variables, then their derivatives by local time."""
    degrees = [int(packing.counts[segments[0]]) - 1 for packing in (layout.state_packing, layout.control_packing)]
    values = [polynomial.basis(degree, s) for degree in degrees]
    slopes = [polynomial.basis(max(degree - 1, 0), s) @ polynomial.derivative(np.eye(degree + 1)) for degree in degrees]
    return [*layout.links(segments, values[0], values[1]), *layout.links(segments, slopes[0], slopes[1], len(layout.model.variables))]
