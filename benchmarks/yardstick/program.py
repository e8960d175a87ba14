"""The nonlinear program on given meshes."""

import casadi as ca
import numpy as np

from benchmarks.yardstick.expressions import INF
from benchmarks.yardstick.trajectory import NeedsPath, Trajectory


def magnitude(guess, bounds):
    seen = float(np.max(np.abs(guess)))
    limit = max([abs(b) for b in (bounds.lo, bounds.hi) if abs(b) < INF], default=0)
    return seen if seen > 1e-3 * min(limit or 1, 1) else min(limit, 1e3) or 1.0


class Program:
    """`unknowns` holds (symbols, start, lo, hi), all scaled, and `rows` holds (values, lo, hi)."""

    def __init__(self, guess, flipped):
        self.model, self.flipped = guess.model, flipped
        self.unknowns, self.rows, self.path_constraints, self.scales = [], [], [], {}
        times = self._times(guess)
        parameters = {
            k: self._unknown(guess.parameters[k], v.lo, v.hi, magnitude(guess.parameters[k], v))
            for k, v in self.model.parameters.items()
        }
        values = [self._variables(guess, i) for i in range(len(guess.meshes))]
        self.path = Trajectory(self.model, guess.meshes, times, parameters, values)
        for i in range(len(values)):
            self._require_dynamics(i)
            self._require_controls(i)
        for _, tree, scope in self.model.constraints + [c for p in self.model.phases for c in p.constraints]:
            try:
                for row in self.path.rows(tree, scope):
                    self._require(*row)
            except NeedsPath:
                for i in range(len(values)) if scope is None else [scope]:
                    self._require_along(tree, scope, i)

    def _unknown(self, value, lo, hi, scale):
        value = ca.DM(value).full().ravel()
        symbol = ca.SX.sym("w", len(value))
        self.unknowns.append((symbol, *(np.broadcast_to(a, value.shape) / scale for a in (value, lo, hi))))
        return symbol * scale

    def _require(self, value, lo=0.0, hi=0.0):
        if lo > -INF or hi < INF:
            self.rows.append((value, np.full(value.shape[0], lo), np.full(value.shape[0], hi)))

    def _times(self, guess):
        phases = self.model.phases
        times, horizon = [], max(np.abs(guess.times))
        for i, value in enumerate(guess.times):
            ends = [p.ends[1] for p in phases[:i][-1:]] + [p.ends[0] for p in phases[i : i + 1]]
            lo, hi = max(e.lo for e in ends), min(e.hi for e in ends)
            times.append(lo if lo == hi else self._unknown(value, lo, hi, horizon))
        for a, b, d in [(0, -1, self.model.duration)] + [(i, i + 1, p.duration) for i, p in enumerate(phases)]:
            if isinstance(times[b] - times[a], ca.SX) and (b > 0 or d.lo > -INF or d.hi < INF):
                self._require((times[b] - times[a]) / horizon, max(d.lo, 0) / horizon, d.hi / horizon)
        return times

    def _variables(self, guess, i):
        p, values = self.model.phases[i], {}
        for k, v in {**p.states, **p.controls}.items():
            lo, hi = (np.full(guess.values[i][k].shape[0], b) for b in (v.bounds.lo, v.bounds.hi))
            for j, end in zip((0, -1), v.ends, strict=True) if k in p.states else ():
                lo[j], hi[j] = max(lo[j], end.lo), min(hi[j], end.hi)
            self.scales[i, k] = v.scale or magnitude(ca.vertcat(*(g[k] for g in guess.values if k in g)), v.bounds)
            values[k] = self._unknown(guess.values[i][k], lo, hi, self.scales[i, k])
        return values

    def _require_dynamics(self, i):
        path, phases = self.path, self.model.phases
        p, mesh, values = phases[i], path.meshes[i], path.values[i]
        nodes, length = path.place(i, "nodes"), path.times[i + 1] - path.times[i]
        width = ca.DM(np.repeat(np.diff(mesh.knots), mesh.N))
        for k in p.states:
            defect = mesh.sample(values[k], mesh.nodes, 1) - length * path.value(*p.dynamics[k], nodes)
            self._require(defect * width / self.scales[i, k])
            if i and k in phases[i - 1].states and (jump := p.jumps.get(k, ("name", k))):
                self._require((values[k][0] - path.value(jump, i, path.place(i - 1, "tf"))) / self.scales[i, k])

    def _require_controls(self, i):
        path, phases = self.path, self.model.phases
        p, mesh, values, length = phases[i], path.meshes[i], path.values[i], path.times[i + 1] - path.times[i]
        for k, v in p.controls.items():
            left, right = (mesh.sample(values[k], [side]) for side in (-1, 1))
            self._require(left[0], v.ends[0].lo, v.ends[0].hi)
            self._require(right[-1], v.ends[1].lo, v.ends[1].hi)
            if v.continuous:
                self._require((right[: mesh.K - 1, 0] - left[1 : mesh.K, 0]) / self.scales[i, k])
                self._require(left[0] if self.flipped else right[-1], v.bounds.lo, v.bounds.hi)
                if i and k in phases[i - 1].controls:
                    self._require((left[0] - path.place(i - 1, "tf").known[k]) / self.scales[i, k])
            if v.rate:
                self._require(mesh.sample(values[k], mesh.support, 1) / length, v.rate.lo, v.rate.hi)

    def _require_along(self, tree, scope, i):
        """At the nodes, and at the end of the phase that is no node unless that would need a control there."""
        path = self.path
        self.path_constraints.append((tree, scope, i))
        symbols = (ca.vertcat(*ca.symvar(path.values[i][k])) for k in self.model.phases[i].controls)
        controls = ca.vertcat(ca.SX(0, 1), *symbols)
        inner, ends = (path.rows(tree, scope, path.place(i, at)) for at in ("nodes", "t0" if self.flipped else "tf"))
        for row, end in zip(inner, ends, strict=True):
            self._require(*row)
            if row[1] < row[2] and not ca.depends_on(end[0], controls):
                self._require(*end)
