"""Short pulses in a model's explicit dependence on time, which may fall between all the points that a mesh samples."""

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.bernstein.curve import locate
from cbsolve.model.evaluation import evaluate
from cbsolve.model.expression import CONDITIONS, TIME, Expr, ordered
from cbsolve.refinement.sampling import Samples
from cbsolve.transcription.marks import of_time_alone

_POINTS = 20_000  # a phase


def unseen_pulses(samples: Samples) -> list[float]:
    """Times at which a function of time in the dynamics or integrals is far outside the values sampled nearby."""
    model, mesh, iterate = samples.model, samples.mesh, samples.iterate
    roots = [*model.dynamics, *model.integrands]
    graph = ordered(roots)
    timed = of_time_alone(graph)
    outermost = [argument for current in graph if current not in timed for argument in current.args]
    signals = [
        e for e in dict.fromkeys([*roots, *outermost]) if e in timed and e is not TIME and e.op not in CONDITIONS
    ]
    if not signals or mesh.duration <= 0:
        return []

    def values(times: Array) -> Array:
        def leaf(expr: Expr) -> Array | float:
            return (
                times
                if expr is TIME
                else model.problem.constants[expr.value].value
                if expr.fixed
                else iterate.scalar(expr)
            )

        return np.asarray(np.nan_to_num(evaluate(signals, leaf, model.problem.tables), posinf=0.0, neginf=0.0))

    dense = mesh.knots[0] + mesh.duration * (np.arange(_POINTS) + 0.5) / _POINTS
    seen, segment = values(samples.times), locate(mesh.knots, dense)[0]
    lowest, highest, found = seen.min(axis=2), seen.max(axis=2), values(dense)
    beyond = np.maximum(found - highest[:, segment], lowest[:, segment] - found)
    excess = (beyond - 0.5 * (highest - lowest)[:, segment]) / (np.abs(found).max(axis=1, keepdims=True) + 1e-300)
    worst = excess.max(axis=0)
    (unseen,) = np.nonzero(worst > 0.1 * model.phase.mesh.tolerance)
    pulses = np.split(unseen, np.flatnonzero(np.diff(unseen) > 1) + 1) if len(unseen) else []
    # A knot at the peak, and one on either side of the pulse.
    step = mesh.duration / _POINTS
    return [t for p in pulses for t in (dense[p[0]] - step, dense[p[worst[p].argmax()]], dense[p[-1]] + step)]
