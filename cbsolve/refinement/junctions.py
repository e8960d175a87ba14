"""Times at which a limit becomes active or inactive. The solution has a corner there, in some derivative."""

import numpy as np

from cbsolve.record import record
from cbsolve.refinement.sampling import Samples
from cbsolve.transcription.iterate import PATH, Limit


@record
class Junction:
    time: float
    precise: bool  # else it is only known to within a coefficient's spacing


def junctions(samples: Samples) -> list[Junction]:
    model, mesh, found = samples.model, samples.mesh, list[Junction]()
    mixed = {
        name
        for limit in samples.duals.contacts
        if limit.side == PATH
        for name in model.inequalities[limit.position].variables
    }
    for limit, contact in samples.duals.contacts.items():
        control = limit.position - len(model.states) if limit.side != PATH else -1
        if control >= 0 and model.affine[control]:
            continue
        alone = control >= 0 and model.adjustable[control] and model.controls[control].name not in mixed
        if alone and (times := _saturations(samples, limit)):
            found += [Junction(time, True) for time in times]
            continue
        # Each pair of multiplier and slack has one small member, and it is the slack where the limit is active.
        widths = mesh.widths[contact.segment]
        density = contact.multiplier / np.where(widths > 0, widths, np.inf)
        size = np.abs(
            samples.sides(model.inequalities[limit.position])
            if limit.side == PATH
            else samples.variables[limit.position]
        ).max()
        typical = contact.multiplier.sum() / mesh.duration
        (active,) = np.nonzero(density * max(size, contact.slack.max()) > 10 * typical * np.abs(contact.slack))
        active = active[np.abs(contact.slack[active]) < 1e-5 * max(size, contact.slack.max())]
        at = contact.times(mesh)
        for members in np.split(active, np.flatnonzero(np.diff(active) > 3) + 1) if len(active) else ():
            found += [
                Junction(time, False)
                for time in set(at[members[[0, -1]]].tolist())
                if mesh.knots[0] < time < mesh.knots[-1]
            ]
    return found


def _saturations(samples: Samples, limit: Limit) -> list[float]:
    """Where dH/du at the bound changes sign. The costates know that far better than the control's hull does."""
    model, times = samples.model, samples.times.ravel()
    x = samples.inputs.copy()
    x[limit.position] = bound = model.bounds[limit.position, int(limit.side > 0)]
    outputs, inputs = model.rates.jacobian_pattern
    own = inputs == limit.position
    slope = (model.rates.jacobian(x)[own] * samples.adjoints.reshape(len(samples.adjoints), -1)[outputs[own]]).sum(
        axis=0
    )
    values = samples.inputs[limit.position]
    (changes,) = np.nonzero((slope[:-1] * slope[1:] < 0) & (np.abs(values - bound)[1:] < 0.2 * np.ptp(values)))
    share = slope[changes] / (slope[changes] - slope[changes + 1])
    return list((times[changes] + share * np.diff(times)[changes]).tolist())
