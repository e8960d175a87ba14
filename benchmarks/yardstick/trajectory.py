"""The model's expressions on the unknowns."""

import itertools
from types import SimpleNamespace as Record

import casadi as ca

from benchmarks.yardstick.expressions import INF, evaluate


class NeedsPath(Exception):
    """An expression uses a state, a control or t outside x(...) and integral(...)."""


class Trajectory:
    """Values of all unknowns, symbolic or numeric, and the evaluation of the model's expressions on them."""

    def __init__(self, model, meshes, times, parameters, values):
        self.model, self.meshes, self.times, self.parameters, self.values = model, meshes, times, parameters, values
        self.index = {p.name: i for i, p in enumerate(model.phases)}
        self.last = len(meshes) - 1

    def place(self, i, where):
        """Phase i's variables and t at "nodes", at "t0", at "tf", or at given local points of each segment."""
        mesh, found = self.meshes[i], {}
        for k, v in self.values[i].items():
            if not isinstance(where, str):
                found[k] = mesh.sample(v, where)
            elif k in self.model.phases[i].states:
                found[k] = v[{"t0": 0, "tf": -1, "nodes": mesh.inner}[where]]
            else:
                found[k] = v if where == "nodes" else mesh.sample(v, [-1, 1])[0 if where == "t0" else -1]
        s = (
            {"t0": 0, "tf": 1, "nodes": mesh.points[mesh.inner]}[where]
            if isinstance(where, str)
            else mesh.spread(where)
        )
        found["t"] = self.times[i] + (self.times[i + 1] - self.times[i]) * ca.DM(s)
        return Record(phase=i, known=found)

    def span(self, name, scope):
        prefix, _, word = name.rpartition(".")
        scope = self.index[prefix] if prefix else scope
        return (word, 0, self.last) if scope is None else (word, scope, scope)

    def value(self, tree, scope, place=None):
        """An expression written at `scope`: along `place` if one is given, otherwise as an endpoint expression."""
        i = place.phase if place else scope
        phase = self.model.phases[i or 0]
        constants = self.model.constants if i is None else phase.constants

        def name(s):
            word, first, last = self.span(s, scope)
            if word in ("t0", "tf"):
                return self.times[first if word == "t0" else last + 1]
            for known in (place.known if place else {}, self.parameters, constants):
                if s in known:
                    return known[s]
            if s in phase.definitions:
                return (place.known if place else {}).setdefault(s, self.value(*phase.definitions[s], place))
            if not place and (s == "t" or any(s in v for v in self.values)):
                raise NeedsPath(s)
            raise ValueError(f"unknown name {s}")

        def call(s, args):
            word, first, last = self.span(s, scope)
            if word == "integral":
                return sum(
                    (self.times[j + 1] - self.times[j])
                    * ca.sum1(ca.DM(self.meshes[j].weights) * self.value(args[0], scope, self.place(j, "nodes")))
                    for j in range(first, last + 1)
                )
            end = self.span(args[0][1], scope) if args[0][0] == "name" else (None,)
            if end[0] not in ("t0", "tf"):  # x(0): the number must be a fixed end time
                at, ends = self.value(args[0], scope), self.model.phases
                end = next(
                    (w, first, last)
                    for w, e in (("t0", ends[first].ends[0]), ("tf", ends[last].ends[1]))
                    if e.lo == e.hi == at
                )
            return self.value(("name", s), scope, self.place(end[1] if end[0] == "t0" else end[2], end[0]))

        return evaluate(tree, name, call)

    def rows(self, tree, scope, place=None):
        """A relation as a list of (value, lo, hi)."""
        terms = [self.value(t, scope, place) for t in tree[2]]
        found = []
        for op, (a, b) in zip(tree[1], itertools.pairwise(terms), strict=True):
            if isinstance(a, float):
                op, a, b = op.translate(str.maketrans("<>", "><")), b, a
            a, b = (a, b) if isinstance(b, float) else (a - b, 0.0)
            found.append((a, -INF if "<" in op else b, INF if ">" in op else b))
        return found
