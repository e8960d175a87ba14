"""A guess whose states follow from its controls."""

from dataclasses import replace

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.bernstein.curve import Curve
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.scaling import Scales

_FARTHEST = 1e3  # times a state's scale; beyond it the motion has run away
# An inferred scale comes from the rates along the guess, where a reaction, say, may be all but switched off.
_FARTHEST_INFERRED = 1e30


def rolled_out(form: Formulation, guess: Iterate, scales: Scales) -> Iterate:
    """The guess, a polyline, with its states integrated by the linearly implicit Euler rule: rough, but stable."""
    phases, carried = [], dict[str, float]()
    for model, phase in zip(form.models, guess.phases, strict=True):
        count, inputs = len(model.states), guess.inputs_on_segments(model, np.array([0.0]))
        outputs, columns = model.rates.jacobian_pattern
        among_states = (outputs < count) & (columns < count)
        names = [state.name for state in model.states]
        reach = np.array([scales[n] * (_FARTHEST_INFERRED if n in scales.inferred else _FARTHEST) for n in names])
        lower = np.maximum([state.bounds.lower.value for state in model.states], -reach)
        upper = np.minimum([state.bounds.upper.value for state in model.states], reach)
        guessed = zip(model.states, inputs[:count, 0], strict=True)
        path = [np.array([x if s.name in model.phase.jumps else carried.get(s.name, x) for s, x in guessed])]
        for step, width in enumerate(phase.mesh.widths):
            x, matrix = inputs[:, step : step + 1].copy(), np.eye(count)
            x[:count, 0] = path[-1]
            slopes = np.nan_to_num(model.rates.jacobian(x)[among_states, 0], posinf=0.0, neginf=0.0)
            matrix[outputs[among_states], columns[among_states]] -= width * slopes
            rates = np.nan_to_num(model.rates.values(x)[:count, 0], posinf=0.0, neginf=0.0)
            path.append(np.clip(path[-1] + _step(matrix, width * rates), lower, upper))
        carried = {state.name: value for state, value in zip(model.states, path[-1], strict=True)}
        phases.append(replace(phase, states=Curve.polyline(phase.mesh.knots, np.array(path))))
    return replace(guess, phases=tuple(phases))


def _step(matrix: Array, explicit: Array) -> Array:
    """By elimination, as a least-squares solver would take states in very different units for a loss of rank."""
    try:
        return np.asarray(np.nan_to_num(np.linalg.solve(matrix, explicit)))
    except np.linalg.LinAlgError:
        return explicit
