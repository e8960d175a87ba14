"""A guess whose states follow from its controls."""

from dataclasses import replace

import numpy as np

from cbsolve.bernstein.curve import Curve
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.scaling import Scales

_FARTHEST = 1e3  # times a state's scale; beyond it the motion has run away


def rolled_out(form: Formulation, guess: Iterate, scales: Scales) -> Iterate:
    """The guess, a polyline, with its states integrated by the linearly implicit Euler rule: rough, but stable."""
    phases, carried = [], dict[str, float]()
    for model, phase in zip(form.models, guess.phases, strict=True):
        count, inputs = len(model.states), guess.inputs_on_segments(model, np.array([0.0]))
        outputs, columns = model.rates.jacobian_pattern
        among_states = (outputs < count) & (columns < count)
        reach = np.array([_FARTHEST * scales[state.name] for state in model.states])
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
            path.append(np.clip(path[-1] + np.linalg.lstsq(matrix, width * rates, rcond=None)[0], lower, upper))
        carried = {state.name: value for state, value in zip(model.states, path[-1], strict=True)}
        phases.append(replace(phase, states=Curve.polyline(phase.mesh.knots, np.array(path))))
    return replace(guess, phases=tuple(phases))
