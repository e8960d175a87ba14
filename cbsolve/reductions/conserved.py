"""Where the dynamics keep a sum of squares, as of a quaternion, one of its final values follows from the others.

A mesh keeps that sum only nearly. Asked for all the values, the solver would bend the motion to cancel that error.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.bernstein.curve import Curve
from cbsolve.model.evaluation import evaluate
from cbsolve.model.expression import Expr, node, number, ordered, substitute, variable
from cbsolve.model.problem import Interval, Problem, Quantity, Variable
from cbsolve.model.trajectory import Trajectory
from cbsolve.record import record
from cbsolve.reductions.reduction import Reduction
from cbsolve.reductions.zones import rough_nodes

_ROUNDING = 1e-10  # of the terms of a sum's rate
_SPARE_POINTS = 8  # beyond one for each state, so that no sum is steady by chance
_MARGIN = 10  # times the tolerance: an error estimate is no bound
_ARITHMETIC = frozenset({"add", "sub", "mul", "div", "neg"})
_VAST = 1e30  # more than any two units are apart
_OWN_SIDE = 0.5  # of a released value: the sum leaves only its sign open


@record
class Conservation(Reduction):
    released: tuple[tuple[int, str], ...]  # the phase and the state

    def invert(self, trajectory: Trajectory) -> Trajectory:
        """With the released values met exactly, where only the mesh's error is in the way."""
        phases = list(trajectory.phases)
        for index, name in set(self.released) - set(self.unmet(trajectory)):
            curve = phases[index].states[name]
            last = np.append(curve.segments[-1][:-1], self._wanted(index, name))
            states = {**phases[index].states, name: Curve(curve.knots, [*curve.segments[:-1], last])}
            phases[index] = replace(phases[index], states=states)
        return replace(trajectory, phases=tuple(phases))

    def unmet(self, trajectory: Trajectory) -> list[tuple[int, str]]:
        ends = {key: trajectory.phases[key[0]].states[key[1]].segments[-1][-1] for key in self.released}
        allowed = _MARGIN * self.source.mesh.tolerance
        return [key for key, end in ends.items() if not abs(end / self._wanted(*key) - 1) <= allowed]

    def _wanted(self, index: int, name: str) -> float:
        return self.source.phases[index].states[name].final.lower.value


def without_implied_ends(problem: Problem) -> Conservation | None:
    phases, released = list(problem.phases), list[tuple[int, str]]()
    for index, phase in enumerate(problem.phases):
        for weights in _steady_sums(problem, index):
            if found := _released([phase.states[name] for name in weights], weights, problem.mesh.tolerance):
                phases[index] = replace(phases[index], states={**phases[index].states, **{s.name: s for s in found}})
                released.append((index, found[0].name))
    return Conservation(problem, replace(problem, phases=tuple(phases)), tuple(released)) if released else None


def _steady_sums(problem: Problem, index: int) -> Iterator[dict[str, float]]:
    """Positive weights w with Σ w x x′ = 0 at scattered points, for sets of states that have none in common."""
    phase = problem.phases[index]
    if not any(spec.final.is_fixed and spec.final.lower.value for spec in phase.states.values()):
        return
    rough = set(rough_nodes(problem, index))  # points say nothing of a branch that they do not take
    smooth = [name for name, rate in phase.dynamics.items() if rough.isdisjoint(ordered([rate.expr]))]
    names = [name for name in smooth if phase.states[name].initial.is_fixed]
    if len(names) < 2:
        return
    products = {name: node("mul", variable(name), phase.dynamics[name].expr) for name in names}
    terms = _at_points(problem, list(products.values()), _scattered(products.values(), len(names) + _SPARE_POINTS))
    sizes = np.abs(terms).max(axis=1)
    (moving,) = np.nonzero((sizes > 0) & np.isfinite(sizes))
    vectors, lengths, _ = np.linalg.svd(terms[moving] / sizes[moving, None], full_matrices=False)
    steady = vectors[:, lengths < _ROUNDING]
    # The projector onto those sums has a block of rank one for each that shares no state with another.
    projector = steady @ steady.T
    for members in dict.fromkeys(tuple(np.flatnonzero(np.abs(row) > np.sqrt(_ROUNDING))) for row in projector):
        block = projector[np.ix_(members, members)]
        if len(members) > 1 and round(float(np.trace(block))) == 1 and (block > 0).all():
            own, weights = [names[i] for i in moving[list(members)]], block[0] / sizes[moving[list(members)]]
            # A released end is checked afterwards. A free one that is fixed at zero is not.
            is_checked = all(phase.states[name].final.is_fixed for name in own)
            if is_checked or _cancel_everywhere(problem, [products[name] for name in own], weights):
                yield dict(zip(own, weights.tolist(), strict=True))


def _scattered(roots: Iterable[Expr], count: int) -> dict[Expr, Array]:
    """So many values of ordinary size for each leaf."""
    leaves = [expr for expr in ordered(roots) if not (expr.args or expr.fixed)]
    return {leaf: 0.5 + 0.4 * np.cos((count * i + np.arange(1, count + 1)) ** 2.0) for i, leaf in enumerate(leaves)}


def _at_points(problem: Problem, roots: list[Expr], points: Mapping[Expr, Array]) -> Array:
    def leaf(expr: Expr) -> Array | float:
        return problem.constants[expr.value].value if expr.op == "constant" else points[expr]

    return np.array(evaluate(roots, leaf, problem.tables))


def _cancel_everywhere(problem: Problem, products: list[Expr], weights: Array) -> bool:
    """Whatever the functions in them return, and with each leaf in turn so large that a tiny coefficient shows."""
    roots = substitute(products, _as_unknown)
    count = len(_scattered(roots, 1))
    points = _scattered(roots, count)
    for position, values in enumerate(points.values()):
        values[position] *= _VAST
    terms = weights[:, None] * _at_points(problem, roots, points)
    return bool((np.abs(terms.sum(axis=0)) <= _ROUNDING * np.abs(terms).sum(axis=0)).all())


def _as_unknown(expr: Expr) -> Expr | None:
    """A leaf in the place of a function, which may vanish at all the points and still have a peak elsewhere."""
    is_arithmetic = expr.op in _ARITHMETIC or (expr.op == "pow" and expr.args[1] is number(2))
    return node("argument", value=(expr, 0)) if expr.args and not (expr.fixed or is_arithmetic) else None


def _released(specs: list[Variable], weights: dict[str, float], tolerance: float) -> list[Variable]:
    """If the stated final values use up the whole sum: the largest, held only to its side; then the others, fixed."""
    total = sum(weights[spec.name] * spec.initial.lower.value**2 for spec in specs)
    shares = {spec.name: weights[spec.name] * spec.final.lower.value**2 for spec in specs if spec.final.is_fixed}
    if not total or abs(sum(shares.values()) / total - 1) > tolerance:
        return []
    largest, *others = sorted(specs, key=lambda spec: -shares.get(spec.name, 0.0))
    if not all(spec.final.is_fixed or spec.final.is_free for spec in others):
        return []
    end = largest.final.lower
    label = f"{largest.name}(tf) == {end.text}"
    limit = replace(end, value=_OWN_SIDE * end.value, expr=number(_OWN_SIDE) * end.expr, constraint=label)
    side = Interval(lower=limit, guess=end.value) if end.value > 0 else Interval(upper=limit, guess=end.value)
    zero = Interval.fixed_at(Quantity.of(0))
    return [replace(largest, final=side), *(replace(spec, final=zero) for spec in others if spec.final.is_free)]
