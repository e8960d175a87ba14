"""The starting point."""

import casadi as ca
import numpy as np

from benchmarks.yardstick.expressions import INF
from benchmarks.yardstick.trajectory import Trajectory


def middle(bounds, default=0.0):
    if bounds.guess is not None:
        return bounds.guess
    return (bounds.lo + bounds.hi) / 2 if bounds.hi - bounds.lo < INF else min(max(default, bounds.lo), bounds.hi)


def first_guess(model, meshes):
    """The file's guesses; elsewhere straight lines through the boundary values, or the middle of the bounds."""
    phases, times = model.phases, [middle(model.phases[0].ends[0])]
    for i, p in enumerate(phases):
        ahead = [(q.ends[1].guess, j + 1) for j, q in enumerate(phases[i:]) if q.ends[1].guess is not None]
        step = (
            (ahead[0][0] - times[-1]) / ahead[0][1]
            if ahead
            else middle(p.duration if i or phases[1:] else model.duration, 1.0)
        )
        end = middle(p.ends[1], times[-1] + step)
        times.append(end if end > times[-1] else times[-1] + step)
    values = []
    for i, (p, mesh) in enumerate(zip(phases, meshes, strict=True)):
        values.append({})
        for k, v in {**p.states, **p.controls}.items():
            t = times[i] + (times[i + 1] - times[i]) * (mesh.points if k in p.states else mesh.points[mesh.inner])
            t0, tf = (times[0], times[-1]) if v.guess_scope is None else times[i : i + 2]
            anchors = [
                (times[j + e], end.guess)
                for j, q in enumerate(phases)
                if k in q.states
                for e, end in enumerate(q.states[k].ends)
                if end.guess is not None
            ]
            if isinstance(v.guess, list):
                g = np.interp(t, np.linspace(t0, tf, len(v.guess)), [p.number(s) for s in v.guess])
            elif v.guess is not None:
                g = [p.number(v.guess, t=float(s), t0=t0, tf=tf) for s in t]
            else:
                g = np.interp(t, *zip(*anchors, strict=True)) if anchors else np.full(len(t), middle(v.bounds))
            values[i][k] = ca.DM(np.clip(g, v.bounds.lo, v.bounds.hi))
    return Trajectory(model, meshes, times, {k: middle(v) for k, v in model.parameters.items()}, values)
